"""Lowers a flat net to the tables of a machine."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.structs import dtype_of, table
from petrisim.engine.kernel import machine as mc
from petrisim.engine.kernel.machine import NONE, ONE_INSTANT
from petrisim.engine.lowering.assembler import Assembler
from petrisim.engine.lowering.clock_tables import ClockTables
from petrisim.engine.lowering.dependency_graph import CellRange, DependencyGraph, RangeTest
from petrisim.engine.lowering.shortcuts import DependencyRow, shortcut, single_places
from petrisim.laws import law_number
from petrisim.model.expressions.tree import CAN_FAIL, ONE, ZERO, Expr, Statistic, apply, constant, names_read, tokens
from petrisim.model.flat.laws import Law
from petrisim.model.flat.net import FlatNet, Transition

_MOST_POOLS = 12  # each costs a little at every firing; further rates go to the tree
_POPULAR_FROM = 16  # transitions with one condition
_LARGEST_EFFECT = 10_000  # a heavier arc has its place checked for overflow
# The kind and the initial accumulator of each statistic. `count` does not count a condition that is true at time 0.
_ACCUMULATORS = {
    "average": (mc.AVERAGE, 0, 0), "count": (mc.COUNT, 0, 1), "ever": (mc.MAXIMUM, 0, 0),
    "maximum": (mc.MAXIMUM, -math.inf, 0), "minimum": (mc.MINIMUM, math.inf, 0),
    "time_to": (mc.TIME_TO, math.inf, 0), "firings": (mc.FIRINGS, 0, 0), "at": (mc.PROBED, 0, 0),
}  # fmt: skip


class Sample(NamedTuple):
    """A point of a curve: `observed` at `time`, or just `before` its firings."""

    observed: Expr
    time: float
    before: bool = False


@dataclass(frozen=True)
class Tables:
    """All that the machines of one net share. A row has a column for each statistic, then for each sample."""

    net: FlatNet
    transitions: tuple[Transition, ...]  # in the machine's order
    cell_names: tuple[str, ...]  # of the first cells: the variables, then the places
    statistics: tuple[Statistic, ...]
    samples: tuple[Sample, ...]
    shared: dict[str, NDArray[Any]]
    own: dict[str, int | NDArray[Any]]
    extra_formulas: tuple[int, ...]
    most_servers: int  # that can be busy at once


def lower(
    net: FlatNet, statistics: Sequence[Statistic], samples: Sequence[Sample] = (), extra: Sequence[Expr] = ()
) -> Tables:
    """`extra` are expressions that the caller wants formulas for."""
    return _Lowering(net, tuple(statistics)).tables(tuple(samples), extra)


def _has_fixed_rate(transition: Transition) -> bool:
    return transition.law.name == "exp" and transition.law.is_constant and transition.law.arguments["rate"].value > 0


def _whole_cells(net: FlatNet) -> set[str]:
    """The places, and the variables that only ever hold a small whole constant or a truth value."""
    values = [(name, Expr("constant", value=value)) for name, value in net.variables.items()]
    values += [assignment for transition in net.transitions for assignment in transition.assignments]
    real = {name for name, v in values if not (v.is_condition or (v.is_constant and v.value in range(-100, 101)))}
    return {*net.places, *net.variables} - real


class _Lowering:
    def __init__(self, net: FlatNet, statistics: tuple[Statistic, ...]) -> None:
        self.net, self.statistics = net, statistics
        # In order of name, so that the order of lines does not even change the digits.
        self.transitions = tuple(sorted(net.transitions, key=lambda t: (t.law.name == "exp", t.name)))
        self.timed = [transition for transition in self.transitions if transition.law.name != "exp"]
        initial = dict(sorted(net.variables.items())) | dict(sorted(net.places.items()))
        self.graph = DependencyGraph(initial, _whole_cells(net))
        self.assembler = Assembler(self.graph)
        self.clocks = ClockTables(net, self.transitions, self.assembler)
        self.rank_of = {priority: 2 * i for i, priority in enumerate(sorted({t.priority for t in self.timed}))}
        self.rate_counts = Counter(t.law.arguments["rate"].value for t in self.transitions if _has_fixed_rate(t))
        pooled = sorted(self.rate_counts, key=lambda rate: (self.rate_counts[rate], rate))[-_MOST_POOLS:]
        self.pool_of = {rate: pool for pool, rate in enumerate(sorted(pooled, reverse=True))}
        self.counters: dict[str, list[int]] = defaultdict(list)
        for column, statistic in enumerate(statistics):
            for name in statistic.transitions:
                self.counters[name].append(column)
        self.conditions = [self.split_conditions(transition) for transition in self.transitions]
        self.popularity = Counter(test.range for tests, _ in self.conditions for test in tests.values())
        self.rows: dict[str, list[Any]] = defaultdict(list)

    def formula(self, expr: Expr) -> int:
        return self.assembler.formula(expr).number

    def watched_formula(self, expr: Expr, kind: int, target: int) -> int:
        formula = self.assembler.formula(expr)
        for cell in formula.reads:
            self.graph.watch_change(cell, kind, target)
        return formula.number

    def tables(self, samples: tuple[Sample, ...], extra: Sequence[Expr]) -> Tables:
        for t, transition in enumerate(self.transitions):
            self.add_transition(t, transition)
        self.add_statistics(samples)
        extra_formulas, rows = tuple(map(self.formula, extra)), self.rows
        clock_state = self.clocks.state(len(self.statistics) + len(self.transitions))
        self.graph.constant(0)
        dependencies = self.graph.dependencies()
        self.add_shortcuts(dependencies)
        shared = {
            "transitions": table(mc.TransitionSummary, rows["transitions"]),
            "details": table(mc.Detail, rows["details"]),
            "effects": table(mc.Effect, rows["effects"]),
            "actions": table(mc.Action, rows["actions"]),
            "dependencies": table(mc.Dependency, chain.from_iterable(dependencies)),
            "code": table(mc.Instruction, self.assembler.code),
            "observers": table(mc.Observer, rows["observers"]),
            "probes": table(mc.Probe, [*sorted(rows["probes"]), (math.inf, 0, 0)]),
            "first_dependency": np.array([0, *accumulate(map(len, dependencies))], np.int32),
            "first_checks": np.array(self.clocks.first_checks, np.int32),
            **{name: np.array(rows[name], np.int32) for name in ("lists", "leaf_owners", "starters")},
        }
        own = self.state(clock_state) | self.workspace(len(shared["dependencies"]))
        own["end_dependency"] = shared["first_dependency"][1:]
        names, servers = tuple(self.graph.cell_of), self.clocks.most_servers
        return Tables(self.net, self.transitions, names, self.statistics, samples, shared, own, extra_formulas, servers)

    def add_shortcuts(self, dependencies: Sequence[Sequence[DependencyRow]]) -> None:
        rows, single = self.rows, {self.graph.cell_of[place] for place in single_places(self.net)}
        for first, end, pool, extras in rows["general_effects"]:
            parts = shortcut(rows["effects"][first:end], single, dependencies, rows["direct_pools"])
            rows["transitions"].append((*accumulate(map(len, parts), initial=len(rows["effects"])), pool, extras))
            rows["effects"] += chain(*parts)

    def state(self, clocks: dict[str, int | NDArray[Any]]) -> dict[str, int | NDArray[Any]]:
        """The arrays of a history's state at its start, in the order in which they lie in memory."""
        pools, members = table(mc.RatePool, []), np.zeros(0, np.int32)
        enabling = table(mc.Enabling, [(unmet, NONE) for unmet in self.rows["unmet"] + [0] * len(self.clocks.speeds)])
        if self.pool_of:
            starts = [0, *accumulate(self.rate_counts[rate] for rate in self.pool_of)]
            counts, members = [0] * len(self.pool_of), np.zeros(starts[-1], np.int32)
            for t, pool in self.rows["pooled_at_start"]:
                members[starts[pool] + counts[pool]] = t
                enabling["slot"][t] = starts[pool] + counts[pool]
                counts[pool] += 1
            pools = table(mc.RatePool, zip(self.pool_of, starts, counts, strict=False))
        return {
            "cells": np.array(self.graph.values, float),
            "enabling": enabling,
            "ready": len(self.transitions) // 32 + 1,
            **clocks,
            "pools": pools,
            "members": members,
            "tree": 2 << max(len(self.rows["leaf_owners"]) - 1, 0).bit_length(),
            "accumulators": table(mc.Accumulator, self.rows["accumulators"]),
        }

    def workspace(self, dependencies: int) -> dict[str, int | NDArray[Any]]:
        due_pools = np.zeros(2 * len(self.rank_of), dtype_of(mc.DuePool))
        sizes = np.zeros(len(due_pools), int)
        for transition in self.timed:
            rank = self.rank_of[transition.priority]
            sizes[rank : rank + 2] += 1
            if transition.weight is not None:
                # If it is known whether the delay is zero, the other pool keeps its fast choice without weights.
                fixed = transition.law.is_constant and not transition.law.is_random and not transition.memory
                due_pools["has_weights"][rank + transition.law.is_immediate if fixed else slice(rank, rank + 2)] = 1
        due_pools["start"] = np.cumsum(sizes) - sizes
        count, readings = len(self.transitions), len(self.statistics) + len(self.transitions) + len(self.clocks.speeds)
        arcs = max((len(t.inputs) + len(t.outputs) for t in self.transitions), default=0)
        return {
            "is_touched": count, "touched": count, "is_stale": readings, "stale": readings,
            "due_pools": due_pools, "due_members": 2 * len(self.timed), "due_ranks": len(due_pools) // 64 + 1,
            "conflict_states": table(mc.ConflictState, [(NONE, 0, 0)] * len(self.timed)),
            "readers": len(self.net.variables), "writers": len(self.net.variables),
            "changes": dependencies + 1, "scratch": max(arcs, len(self.timed)), "findings": count, "bad_values": 4,
            "warned": count // 32 + 1,
        }  # fmt: skip

    def add_statistics(self, samples: tuple[Sample, ...]) -> None:
        for column, statistic in enumerate(self.statistics):
            kind, total, seen = _ACCUMULATORS[statistic.kind]
            observed = statistic.observed or ZERO
            is_cell = kind == mc.AVERAGE and self.formula(observed) >= 0
            dependency = mc.AVERAGES if is_cell else mc.OBSERVES
            formula = self.watched_formula(observed, dependency, column) if kind < mc.FIRINGS else 0
            self.rows["observers"].append((kind, formula))
            self.rows["accumulators"].append((total, seen, 0))
            if kind == mc.PROBED:
                self.add_probe(column, Sample(observed, statistic.time))
        for column, sample in enumerate(samples, len(self.statistics)):
            self.add_probe(column, sample)

    def add_probe(self, column: int, sample: Sample) -> None:
        after = sample.time * (1 - 2 * ONE_INSTANT if sample.before else 1 + ONE_INSTANT)
        self.rows["probes"].append((after, self.formula(sample.observed), column))

    def add_transition(self, t: int, transition: Transition) -> None:
        rows, law = self.rows, transition.law
        pool = self.pool_of.get(law.arguments["rate"].value, NONE) if _has_fixed_rate(transition) else NONE
        guard = self.add_conditions(t, transition, pool)
        first_effect, first_move = len(rows["effects"]), len(rows["actions"])
        self.add_arcs(transition)
        first_assignment, first_counter = len(rows["actions"]), len(rows["lists"])
        cell_of = self.graph.cell_of
        rows["actions"] += [(cell_of[name], self.formula(value), 0) for name, value in transition.assignments]
        rows["lists"] += self.counters.get(transition.name, [])
        first_read = len(rows["lists"])
        read = names_read(*(value for _, value in transition.assignments))
        rows["lists"] += [cell_of[name] for name in read if name in self.net.variables]
        first_reset, clocks = len(rows["lists"]), self.clocks
        rows["lists"] += clocks.resets.get(transition.name, [])
        end_reset = len(rows["lists"])
        leftover, checks = _leaves_tokens(transition), clocks.add_checks(t, transition)
        extras = mc.NO_EXTRAS if law.name == "exp" else mc.ONE_CLOCK
        if first_move < len(rows["actions"]) or first_counter < end_reset or leftover != ZERO or transition.has_servers:
            extras = mc.MORE_EXTRAS
        rows["general_effects"].append((first_effect, len(rows["effects"]), pool, extras))
        arguments, leaf = [0, 0, 0], NONE
        if law.name != "exp":
            arguments = [self.formula(expr) for expr in [*self.law_arguments(law), ZERO, ZERO][:3]]
        elif pool == NONE:
            arguments[0], leaf = self.watched_formula(law.arguments["rate"], mc.WAKES, t), len(rows["leaf_owners"])
            rows["leaf_owners"].append(t)
        kind = law_number(law.name, law.arguments)
        is_random = kind > mc.PERIODIC
        rank, weight = self.rank_of.get(transition.priority, 0), self.formula(transition.weight or ONE)
        rows["details"].append((
            kind, *arguments, transition.name in clocks.drawn_with, transition.memory, law.is_immediate, is_random,
            is_random and (transition.memory or bool(checks & mc.AGE_LOST)), clocks.base(transition),
            clocks.station_of.get(transition.name, NONE), checks, guard, rank, weight,
            transition.weight is not None, leaf, self.formula(leftover),
            first_effect, len(rows["effects"]),
            first_move, first_assignment, len(rows["actions"]), first_counter, first_read, first_reset, end_reset,
            self.formula(law.age or ZERO), clocks.degree(t, transition), clocks.drawn_with.get(transition.name, NONE),
        ))  # fmt: skip

    def law_arguments(self, law: Law) -> list[Expr]:
        """A list of values goes into `lists`. Its checksum shows when one of them changes."""
        values = list(law.arguments.values())
        if not law.definition.takes_list:
            return values
        start = len(self.rows["lists"])
        self.rows["lists"] += map(self.formula, values)
        terms = [apply("*", v, constant(1 / (math.pi + i))) for i, v in enumerate(values) if not v.is_constant]
        return [constant(start), constant(len(values)), apply("+", *terms) if terms else ZERO]

    def split_conditions(self, transition: Transition) -> tuple[dict[Expr, RangeTest], list[Expr]]:
        """The conditions that the dependency graph can keep up to date, and the others."""
        tests, others, in_order = dict[Expr, RangeTest](), list[Expr](), False
        for guard in chain.from_iterable(g.args if g.op == "&" else (g,) for g in transition.guards):
            # After a guard that can fail, the order counts: a later one must not hide that error.
            in_order = in_order or bool(guard.flags & CAN_FAIL)
            if test := None if in_order else self.graph.test(guard):
                tests[guard] = test
            else:
                others.append(guard)
        for place, weight in transition.inputs.items():
            if weight.is_constant and weight.value > 0:
                enough = CellRange(self.graph.cell_of[place], weight.value, math.inf)
                tests[Expr(">=", (tokens(place), weight))] = RangeTest(enough, True)
            elif weight not in (ZERO, tokens(place)):
                others.append(apply(">=", tokens(place), _checked(weight)))
        return tests, others

    def add_conditions(self, t: int, transition: Transition, pool: int) -> int:
        """Adds a dependency for each condition that can have one, and returns a formula for the others."""
        watchable, others = self.conditions[t]
        own = {expr: test for expr, test in watchable.items() if self.popularity[test.range] < _POPULAR_FROM}
        # A crew that a hundred machines may need is read as a guard, so that it wakes only those that wait for it.
        if any(self.graph.holds(watched) != inside for watched, inside in own.values()):
            watchable, others = own, [*(expr for expr in watchable if expr not in own), *others]
        tests, is_direct = watchable.values(), pool != NONE and not others
        self.rows["direct_pools"].append(pool if is_direct else NONE)
        for watched, inside in tests:
            self.graph.watch_range(watched, mc.POOLS if is_direct else mc.ENABLES, t, 1 if inside else -1)
        unmet = sum(self.graph.holds(watched) != inside for watched, inside in tests)
        self.rows["unmet"].append(unmet)
        if unmet == 0:
            self.rows["pooled_at_start" if is_direct else "starters"].append((t, pool) if is_direct else t)
        return self.watched_formula(apply("&", *others), mc.WAKES, t)

    def add_arcs(self, transition: Transition) -> None:
        for place in sorted({*transition.inputs, *transition.outputs}):
            cell = self.graph.cell_of[place]
            taken, given = transition.inputs.get(place, ZERO), transition.outputs.get(place, ZERO)
            if taken.is_constant and given.is_constant and abs(given.value - taken.value) <= _LARGEST_EFFECT:
                if given != taken:
                    self.rows["effects"].append((cell, int(given.value - taken.value), NONE))
            else:
                moves = [(weight, sign) for weight, sign in ((taken, -1), (given, 1)) if weight != ZERO]
                self.rows["actions"] += [(cell, self.formula(_checked(weight)), sign) for weight, sign in moves]


def _checked(weight: Expr) -> Expr:
    """An arc weight, made to fail unless it is a whole number of tokens."""
    return weight if weight.op in ("tokens", "constant") or weight.is_condition else Expr("whole", (weight,))


def _leaves_tokens(transition: Transition) -> Expr:
    """Whether a periodic transition with constant arc weights has left enough tokens to fire again."""
    inputs = transition.inputs
    if transition.law.name != "periodic" or not all(weight.is_constant for weight in inputs.values()):
        return ZERO
    if all(weight in (ZERO, transition.outputs.get(place)) for place, weight in inputs.items()):
        return ZERO
    # A product is bytecode, which runs on demand. A condition would be updated at every change.
    return Expr("*", (*(Expr("floor", (apply("/", tokens(p), w),)) for p, w in inputs.items() if w != ZERO), ONE))
