"""The statistics that depend on the past, over the whole mission: `ever`, `time_to`, `maximum` and `minimum`.

Each is solved on its own Markov chain, whose states include the extreme value so far.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from petrisim.engine.markov.chain_steps import Floats
from petrisim.exact.state_space.budget import Budget
from petrisim.exact.state_space.explorer import Explorer, ExtremeRule
from petrisim.exact.state_space.planning import plan
from petrisim.exact.state_space.prepared import PreparedNet
from petrisim.exact.transient import squaring
from petrisim.exact.transient.probabilities import Transient
from petrisim.model.expressions.tree import Expr

_FEW_STATES = 30
_MOST_LEVELS = 32


class ExtremeSolution(NamedTuple):
    mean: float
    size: float  # the sum of the absolute terms of the mean
    never: float  # for a condition, the probability that it never holds
    wait: float  # for a condition, the mean time until it holds


class Extreme:
    """`seen` has the value of `expr` in each state. `sign` is -1 for a minimum. May raise `NotSolvableError`."""

    def __init__(self, prepared: PreparedNet, expr: Expr, sign: int, seen: Floats, max_states: int) -> None:
        self._prepared, self._expr, self._sign, self._max_states = prepared, expr, sign, max_states
        self._levels: list[float] = np.unique(sign * seen).tolist()
        # Squaring costs the cube of a chain's size, so one chain for each level is cheaper than one for all levels.
        by_levels = 2 < len(self._levels) <= _MOST_LEVELS and _FEW_STATES < len(seen) <= squaring.MOST_STATES
        # Once the extreme has reached the limit over all states, the rest of the history cannot change it.
        self._whole = None if by_levels else self._transient(ExtremeRule(sign, sign * self._levels[-1]))

    def solve(self) -> ExtremeSolution:
        if self._whole:
            return _outcome(self._whole)
        rules = (ExtremeRule(1, 1.0, self._sign, level) for level in self._levels[1:])
        return from_levels(self._levels, self._sign, (_outcome(self._transient(rule)) for rule in rules))

    def _transient(self, rule: ExtremeRule) -> Transient:
        explorer = Explorer(self._prepared, [self._expr, self._expr], 2, Budget(self._max_states), rule)
        return Transient(explorer, plan(self._prepared.tables.net, explorer))


def from_levels(levels: Sequence[float], sign: int, outcomes: Iterable[ExtremeSolution]) -> ExtremeSolution:
    """The extreme, from the outcome of the condition `sign * value >= level` for each level but the lowest."""
    # Sum from zero outwards, so that a value of one sign has only terms of that sign, and nothing cancels.
    terms = [max(levels[0], 0.0), min(levels[-1], 0.0)]
    for below, level, reached in zip(levels, levels[1:], outcomes, strict=False):
        terms.append((max(level, 0.0) - max(below, 0.0)) * reached.mean)
        terms.append((min(below, 0.0) - min(level, 0.0)) * reached.never)
    return ExtremeSolution(sign * math.fsum(terms) + 0.0, math.fsum(map(abs, terms)), math.nan, math.nan)


def _outcome(transient: Transient) -> ExtremeSolution:
    waits = []
    for solved in transient.solutions():
        waits.append(solved.integrals[1])
    ends = np.concatenate(solved.ends)
    extremes, rests = np.concatenate([cohort.chain.rewards[:, :2] for cohort in transient.phases[-1].cohorts]).T
    return ExtremeSolution(float(ends @ extremes), float(ends @ abs(extremes)), float(ends @ rests), math.fsum(waits))
