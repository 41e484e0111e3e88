"""Counts and ranks the minimal cut sets of a static tree, and computes the importance of each event.

The cut sets of the tree are those of its top module, with one cut set of each inner module in the place of that
module. They are never listed in full.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import count
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from petrisim import limits
from petrisim.fault_trees.analysis.modules import Decomposition, Module
from petrisim.fault_trees.diagrams.bdd import Diagram
from petrisim.fault_trees.diagrams.families import coherent_hull, completing, minimal_sets
from petrisim.fault_trees.diagrams.pairs import FALSE, TRUE, TooLargeError
from petrisim.results.cut_sets import CutSet, Importance

_IMPOSSIBLE = 1e6  # in place of -log(0), so that cut sets with the probability 0 still have an order
_RESOLVED = 1e-6  # a Birnbaum importance below this fraction of the probability needs more than a difference


class _Context(NamedTuple):
    """What the top event is, given the state of one module or event."""

    birnbaum: float
    if_up: float
    if_down: float
    completed: float  # the probability that the rest of one of its cut sets has failed; NaN if it is not known


class CutSetAnalysis:
    def __init__(self, parts: Decomposition, states: Mapping[str, tuple[float, float]]) -> None:
        """`states` has the probabilities that each basic event is down, and that it is up."""
        self.parts, self.states = parts, dict(states)
        self._held = {name: down for name, (down, _) in states.items()}  # that one of its cut sets has failed
        self._sets: dict[str, Diagram] = {}
        hull_of, sets_of = cache(coherent_hull), cache(minimal_sets)
        for name, module in parts.modules.items():
            down, up = self._inputs(module)
            self.states[name] = module.diagram.probability(down, up), module.diagram.probability(down, up, failed=False)
            hull = hull_of(module.diagram) if module.negated_variables else module.diagram
            held = [self._held[each] for each in module.variables]
            self._held[name], self._sets[name] = hull.probability(held, [1 - p for p in held]), sets_of(hull)
        self.probability = self.states[parts.top][0]
        self.is_coherent = not any(module.negated_variables for module in parts.modules.values())

    def _inputs(self, module: Module) -> tuple[list[float], list[float]]:
        return [self.states[each][0] for each in module.variables], [self.states[each][1] for each in module.variables]

    def by_order(self) -> dict[int, int]:
        counts = {name: {1: 1} for name in self.parts.leaves}
        for name, module in self.parts.modules.items():
            # A deep tree has thousands of orders, so each count is kept only until its last use.
            inner, rows = [counts.pop(each) for each in module.variables], list(enumerate(self._sets[name].rows(), 2))
            last_use = {child: node for node, (_, low, high) in rows for child in (low, high)}
            made: dict[int, dict[int, int]] = {FALSE: {}, TRUE: {0: 1}}
            for node, (variable, low, high) in rows:
                made[node] = total = dict(made[low])
                for own, ways in inner[variable].items():
                    for order, others in made[high].items():
                        total[own + order] = total.get(own + order, 0) + ways * others
                for child in (child for child in {low, high} if last_use[child] == node):
                    del made[child]
            counts[name] = made[self._sets[name].root]
        return dict(sorted(counts[self.parts.top].items()))

    def likeliest(self) -> Iterator[CutSet]:
        """A best-first search. It knows the best end of each path, so each path that it takes is the next result."""
        costs = {name: -math.log(down) if down else _IMPOSSIBLE for name, (down, _) in self.states.items()}
        rows, best = dict[str, list[tuple[int, int, int]]](), dict[str, list[float]]()
        for name, module in self.parts.modules.items():
            rows[name], own = [(0, 0, 0)] * 2 + [*self._sets[name].rows()], [math.inf, 0.0]
            for variable, low, high in rows[name][2:]:
                own.append(min(own[low], costs[module.variables[variable]] + own[high]))
            best[name], costs[name] = own, own[self._sets[name].root]
        # The events so far, and the elements that remain, are linked lists. Each element is a name and a node.
        ties, top = count(), self.parts.top
        waiting: list[tuple[float, int, Any, Any]] = [(costs[top], 0, None, (top, None, None))]
        while waiting and waiting[0][0] < math.inf:
            cost, _, chosen, remaining = heapq.heappop(waiting)
            while remaining:
                name, node, remaining = remaining
                if name not in rows:
                    chosen = name, chosen
                elif (node := self._sets[name].root if node is None else node) != TRUE:
                    variable, low, high = rows[name][node]
                    inner = self.parts.modules[name].variables[variable]
                    without = best[name][low], (name, low, remaining)
                    within = costs[inner] + best[name][high], (inner, None, (name, high, remaining))
                    (taken, remaining), (other, rest) = sorted((within, without), key=itemgetter(0))
                    if other < math.inf:
                        heapq.heappush(waiting, (cost + other - taken, -next(ties), chosen, rest))
            events = []
            while chosen:
                events.append(chosen[0])
                chosen = chosen[1]
            yield CutSet(tuple(sorted(events)), math.prod(sorted(self.states[event][0] for event in events)))

    def importance(self) -> dict[str, Importance]:
        contexts = defaultdict[str, _Context](lambda: _Context(0.0, self.probability, self.probability, 0.0))
        contexts[self.parts.top] = _Context(1.0, 0.0, 1.0, 1.0)
        completing_of = cache(completing)
        for name, module in reversed(self.parts.modules.items()):
            outer, (down, up) = contexts[name], self._inputs(module)
            true, false = (module.diagram.conditional(down, up, failed=side) for side in (True, False))
            given = (true * outer.if_down + false * outer.if_up).tolist()
            rests = completing_of(self._sets[name], tuple(self._held[each] for each in module.variables))
            for each, slope, sides, rest in zip(module.variables, self._slopes(module), given, rests, strict=True):
                completed = outer.completed * (math.nan if rest is None else rest)
                contexts[each] = _Context(outer.birnbaum * slope, sides[0], sides[1], completed)
        events = (name for name in self.states if name not in self.parts.modules)
        return {name: self._importance(self.states[name][0], contexts[name]) for name in events}

    def _slopes(self, module: Module) -> list[float]:
        diagram, (down, up) = module.diagram, self._inputs(module)
        slopes = diagram.slopes(down, up)
        scale = min(self.states[module.name])
        if any(abs(slopes[level.variable]) < _RESOLVED * scale for level in diagram.levels):
            try:
                rises = diagram.critical(down, up, "rise", limits.BDD_PAIRS)
                falls = diagram.critical(down, up, "fall", limits.BDD_PAIRS) if module.negated_variables else 0.0
            except TooLargeError:
                return slopes
            return list(np.subtract(rises, falls).tolist())
        return slopes

    def _importance(self, down: float, context: _Context) -> Importance:
        top = self.probability or math.nan
        return Importance(
            probability=down,
            birnbaum=context.birnbaum,
            criticality=context.birnbaum * down / top,
            fussell_vesely=context.completed * down / top,
            raw=context.if_down / top,
            rrw=top / context.if_up if context.if_up else top * math.inf,
        )
