"""Lowers a flat net to the tables of a machine."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.structs import dtype_of, table
from petrisim.engine.kernel import machine as mc
from petrisim.engine.kernel.machine import NONE
from petrisim.engine.lowering.assembler import Assembler
from petrisim.engine.lowering.clock_tables import ClockTables
from petrisim.engine.lowering.conditions import Conditions, checked
from petrisim.engine.lowering.dependency_graph import DependencyGraph
from petrisim.engine.lowering.rate_tables import NO_RACE, RateTables
from petrisim.engine.lowering.score_tables import score_tables
from petrisim.engine.lowering.sharing.grouping import Member, Sharing
from petrisim.engine.lowering.shortcuts import LARGEST_FIELD, EffectTable, flag_changes, single_places
from petrisim.engine.lowering.statistic_tables import StatisticTables
from petrisim.laws import law_number
from petrisim.model.expressions.tree import ONE, ZERO, Expr, Statistic, apply, constant, names_read, tokens
from petrisim.model.flat.laws import Law
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.score_terms import ScoreTerm

_LARGEST_EFFECT = 10_000  # a heavier arc has its place checked for overflow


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
    outer_pools: int
    outer_leaves: int
    score_count: int
    spare_columns: int = 0  # at the end of each row, for the caller to fill

    @property
    def width(self) -> int:
        return len(self.statistics) + len(self.samples) + self.spare_columns


def lower(
    net: FlatNet,
    statistics: Sequence[Statistic],
    samples: Sequence[Sample] = (),
    extra: Sequence[Expr] = (),
    for_simulation: bool = True,
    scored: Sequence[Sequence[ScoreTerm]] = (),
) -> Tables:
    """`extra` are expressions that the caller wants formulas for. `scored` has the terms of each parameter.

    Tables that are not for simulation have no fast paths that would hide the state of a clock.
    """
    return _Lowering(net, tuple(statistics), for_simulation).tables(tuple(samples), extra, scored)


def _whole_cells(net: FlatNet) -> set[str]:
    """The places, and the variables that only ever hold a small whole constant or a truth value."""
    values = [(name, constant(value)) for name, value in net.variables.items()]
    values += [assignment for transition in net.transitions for assignment in transition.assignments]
    real = {name for name, v in values if not (v.is_condition or (v.is_constant and v.value in range(-100, 101)))}
    return {*net.places, *net.variables} - real


class _Lowering:
    def __init__(self, net: FlatNet, statistics: tuple[Statistic, ...], for_simulation: bool) -> None:
        self.net, self.statistics, self.for_simulation = net, statistics, for_simulation
        # In order of name, so that the order of lines does not even change the digits.
        self.transitions = tuple(sorted(net.transitions, key=lambda t: (t.law.name == "exp", t.name)))
        initial = dict(sorted(net.variables.items())) | dict(sorted(net.places.items()))
        self.whole = _whole_cells(net)
        self.graph = DependencyGraph(initial, self.whole)
        self.assembler = Assembler(self.graph)
        self.zero, self.one = self.graph.constant(0), self.graph.constant(1)  # most formulas are one of these
        self.clocks = ClockTables(net, self.transitions, self.assembler)
        self.timed = self.clocks.timed
        self.rank_of = {priority: 2 * i for i, priority in enumerate(sorted({t.priority for t in self.timed}))}
        self.passive_assembler = Assembler(self.graph, self.assembler)
        self.sharing = Sharing(net, self.transitions, self.graph, self.clocks.crowded, for_simulation)
        self.count = len(self.sharing.members)  # with the channels
        self.rates = RateTables(self.sharing, for_simulation)
        self.counters: dict[str, list[int]] = defaultdict(list)
        for column, statistic in enumerate(statistics):
            for name in statistic.transitions:
                self.counters[name].append(column)
        owners = [(m.guards, {} if m.shares_guards else m.transition.inputs) for m in self.sharing.members]
        self.conditions = Conditions(self.assembler, [*owners, *((group.guards, {}) for group in self.sharing.groups)])
        self.rows: dict[str, list[Any]] = defaultdict(list)

    def formula(self, expr: Expr) -> int:
        return self.zero if expr is ZERO else self.one if expr is ONE else self.assembler.formula(expr).number

    def passive_formula(self, expr: Expr) -> int:
        """It is computed when it is read, and costs nothing at other times."""
        return self.passive_assembler.formula(expr).number

    def incremental(self, expr: Expr) -> Expr:
        return self.sharing.factoring.with_whole_sums(expr) if self.for_simulation else expr

    def tables(
        self, samples: tuple[Sample, ...], extra: Sequence[Expr], scored: Sequence[Sequence[ScoreTerm]]
    ) -> Tables:
        for t, member in enumerate(self.sharing.members):
            self.add_transition(t, member)
        groups = self.add_groups()
        observing = StatisticTables(
            self.statistics, self.assembler, self.incremental, self.net.mission, self.for_simulation
        )
        for column, sample in enumerate(samples, len(self.statistics)):
            observing.add_probe(column, *sample)
        extra_formulas, rows = tuple(map(self.formula, extra)), self.rows
        of_scores = score_tables(scored, self.transitions, self.passive_formula) if scored else {}
        flags = self.whole & self.net.variables.keys()
        single = {self.graph.cell_of[name] for name in single_places(self.net) | flags}
        effects = EffectTable(rows["effects"], self.graph.dependencies(), self.conditions.followers, single)
        self.add_shortcuts(effects)
        dependencies = [effects.add_dependencies(cell) for cell in range(len(self.graph.values))]
        shared = {
            "transitions": table(mc.TransitionSummary, rows["transitions"]),
            "details": table(mc.Detail, rows["details"]),
            "effects": table(mc.Effect, rows["effects"]),
            "actions": table(mc.Action, rows["actions"]),
            "dependencies": table(mc.Dependency, chain.from_iterable(dependencies)),
            "code": table(mc.Instruction, self.assembler.code),
            **observing.shared(),
            "first_dependency": np.array([0, *accumulate(map(len, dependencies))], np.int32),
            "first_checks": np.array(self.clocks.first_checks, np.int32),
            "lists": np.array(rows["lists"], np.int32),
            "leaf_owners": np.array(self.rates.leaf_owners, np.int32),
            "shares": self.rates.shares,
            "starters": np.array(self.starting(in_pools=False), np.int32),
            **of_scores,
        }
        own = self.state(groups, observing) | self.workspace(effects.most_changes)
        own["end_dependency"] = shared["first_dependency"][1:]
        names = tuple(self.graph.cell_of)
        sizes = self.clocks.most_servers, self.rates.outer_pools, self.rates.outer_leaves, len(scored)
        return Tables(self.net, self.transitions, names, self.statistics, samples, shared, own, extra_formulas, *sizes)

    def add_shortcuts(self, effects: EffectTable) -> None:
        cell_of, flags = self.graph.cell_of, flag_changes(self.net)
        for name, first, end, pool, extras, only_assigns in self.rows["general_effects"]:
            changes = self.rows["effects"][first:end]
            if only_assigns and name in flags:
                flag, change = flags[name]
                if effects.is_predictable(cell_of[flag]):
                    changes.append((cell_of[flag], change, NONE))
                    extras = mc.NO_EXTRAS if self.net.by_name[name].law.name == "exp" else mc.ONE_CLOCK_AND_FLAGS
            self.rows["transitions"].append((*effects.add_shortcut(changes), pool, extras))

    def add_groups(self) -> dict[str, int | NDArray[Any]]:
        """Call it after the transitions. Returns the arrays of the groups at the start of a history."""
        (bases, heap), rows = self.clocks.time_bases(self.sharing), []
        for g, group in enumerate(self.sharing.groups):
            guard = self.conditions.add(mc.REGROUP, mc.REGROUPS, g)
            factor = self.assembler.watched_formula(self.incremental(group.factor), mc.REGROUPS, g)
            pauses = group.has_clocks and bool(group.guards)
            race = self.rates.races.get(g, NO_RACE)
            rows.append((0, 0, mc.UNREAD, mc.IDLE, mc.IDLE, group.parent, guard, factor, NONE, pauses, bases[g], race))
        waiting = np.full(self.count if rows else 0, mc.NOT_WAITING, np.int32)
        return {"groups": table(mc.Group, rows), "next_waiting": waiting, "heap": heap}

    def starting(self, in_pools: bool) -> list[int]:
        """The transitions whose watched conditions hold at the start."""
        unmet, followers = self.conditions.unmet, self.conditions.followers
        return [
            t
            for t in range(self.count)
            if unmet[t] == 0 and (followers[t] >= 0 or followers[t] == mc.JOIN_GROUP) == in_pools
        ]

    def state(self, groups: dict[str, int | NDArray[Any]], observing: StatisticTables) -> dict[str, int | NDArray[Any]]:
        """The arrays of a history's state at its start, in the order in which they lie in memory."""
        enabling = table(mc.Enabling, [(unmet, NONE) for unmet in self.conditions.unmet])
        return {
            "cells": np.array(self.graph.values, float),
            "enabling": enabling,
            "ready": self.count // 32 + 1,
            **self.clocks.state(),
            **groups,
            **self.rates.state(self.starting(in_pools=True), enabling),
            **observing.state(),
        }

    def due_pools(self) -> NDArray[Any]:
        pools = np.zeros(2 * len(self.rank_of), dtype_of(mc.DuePool))
        sizes, weights = [0] * len(pools), [set[Expr | None]() for _ in pools]
        for transition in self.timed:
            rank, law = self.rank_of[transition.priority], transition.law
            # If it is known whether the delay is zero, the other pool keeps its fast choice without weights.
            fixed = law.is_constant and not law.is_random and not transition.memory
            for pool in (rank, rank + 1):
                sizes[pool] += 1
                if not fixed or pool == rank + law.is_immediate:
                    weights[pool].add(transition.weight)
        pools["start"], pools["weights"] = np.cumsum(sizes) - sizes, list(map(_kind_of_weights, weights))
        return pools

    def workspace(self, changes: int) -> dict[str, int | NDArray[Any]]:
        count, owners, due_pools = self.count, self.count + len(self.sharing.groups), self.due_pools()
        readings = len(self.statistics) + owners
        arcs = max((len(t.inputs) + len(t.outputs) for t in self.transitions), default=0)
        return {
            "is_touched": owners, "touched": owners, "is_stale": readings, "stale": readings,
            "due_pools": due_pools, "due_members": 2 * len(self.timed), "due_ranks": len(due_pools) // 64 + 1,
            "conflict_states": table(mc.ConflictState, [(NONE, 0, 0)] * len(self.timed)),
            "readers": len(self.net.variables), "writers": len(self.net.variables),
            "changes": changes + 1, "scratch": max(arcs, len(self.timed)), "findings": count, "bad_values": 4,
            "warned": count // 32 + 1,
        }  # fmt: skip

    def follower(self, transition: Transition, pool: int, rank: int) -> int:
        if pool != NONE:
            return pool if pool < self.rates.outer_pools else mc.JOIN_GROUP
        is_due_at_once = transition.law.is_immediate and not transition.memory and self.for_simulation
        return mc.DUE - (rank + 1) if is_due_at_once and rank < LARGEST_FIELD else mc.REVIEW

    def add_transition(self, t: int, member: Member) -> None:
        rows, transition, law = self.rows, member.transition, member.transition.law
        pool, leaf = self.rates.pool_of[t], self.rates.leaf_of[t]
        rank = self.rank_of.get(transition.priority, 0)
        guard = self.conditions.add(self.follower(transition, pool, rank), mc.WAKES, t)
        first_effect, first_move = len(rows["effects"]), len(rows["actions"])
        self.add_arcs(transition)
        first_assignment, first_counter = len(rows["actions"]), len(rows["lists"])
        cell_of = self.graph.cell_of
        rows["lists"] += self.counters.get(transition.name, [])
        first_read = len(rows["lists"])
        if transition.assignments:
            rows["actions"] += [(cell_of[name], self.formula(value), 0) for name, value in transition.assignments]
            read = names_read(*(value for _, value in transition.assignments))
            rows["lists"] += [cell_of[name] for name in read if name in self.net.variables]
        first_reset, clocks = len(rows["lists"]), self.clocks
        rows["lists"] += clocks.resets.get(transition.name, [])
        end_reset = len(rows["lists"])
        leftover, checks = _leaves_tokens(transition), clocks.add_checks(t, member)
        extras = mc.NO_EXTRAS if law.name == "exp" else mc.ONE_CLOCK
        has_more = (
            first_move < first_assignment or first_counter < end_reset or leftover is not ZERO or transition.has_servers
        )
        if has_more or transition.assignments:
            extras = mc.MORE_EXTRAS
        rows["general_effects"].append(
            (transition.name, first_effect, len(rows["effects"]), pool, extras, not has_more)
        )
        arguments, whole = [0, 0, 0], 0
        if law.name != "exp":
            arguments = [self.formula(expr) for expr in [*self.law_arguments(law), ZERO, ZERO][:3]]
        elif pool == NONE:
            arguments[0] = self.assembler.watched_formula(law.arguments["rate"], mc.WAKES, t)
        if member.group != NONE:
            product = law.arguments["rate"] if law.name == "exp" else transition.speed or ONE
            whole = self.passive_formula(product)
        kind = law_number(law.name, law.arguments)
        is_random = kind > mc.PERIODIC
        weight = self.formula(transition.weight or ONE)
        rows["details"].append((
            kind, *arguments, transition.name in clocks.drawn_with, transition.memory, law.is_immediate, is_random,
            is_random and (transition.memory or bool(checks & mc.AGE_LOST)), member.group, member.base,
            member.shares_guards and law.name != "exp", transition.has_speed, whole, member.owner, member.next_channel,
            clocks.station_of.get(transition.name, NONE), checks, guard, rank, weight,
            transition.weight is not None, leaf, self.formula(leftover),
            first_effect, len(rows["effects"]), extras,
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

    def add_arcs(self, transition: Transition) -> None:
        for place in sorted(transition.inputs.keys() | transition.outputs.keys()):
            cell = self.graph.cell_of[place]
            taken, given = transition.inputs.get(place, ZERO), transition.outputs.get(place, ZERO)
            if taken.is_constant and given.is_constant and abs(given.value - taken.value) <= _LARGEST_EFFECT:
                if given.value != taken.value:
                    self.rows["effects"].append((cell, int(given.value - taken.value), NONE))
            else:
                moves = [(weight, sign) for weight, sign in ((taken, -1), (given, 1)) if weight != ZERO]
                self.rows["actions"] += [(cell, self.formula(checked(weight)), sign) for weight, sign in moves]


def _kind_of_weights(weights: set[Expr | None]) -> int:
    if weights <= {None}:
        return mc.NO_WEIGHTS
    first, *others = {weight or ONE for weight in weights}
    return mc.EQUAL_WEIGHTS if not others and first.is_constant and 0 < first.value < 1e300 else mc.ANY_WEIGHTS


def _leaves_tokens(transition: Transition) -> Expr:
    """Whether a periodic transition with constant arc weights has left enough tokens to fire again."""
    inputs = transition.inputs
    if transition.law.name != "periodic" or not all(weight.is_constant for weight in inputs.values()):
        return ZERO
    if all(weight in (ZERO, transition.outputs.get(place)) for place, weight in inputs.items()):
        return ZERO
    # A product is bytecode, which runs on demand. A condition would be updated at every change.
    return Expr("*", (*(Expr("floor", (apply("/", tokens(p), w),)) for p, w in inputs.items() if w != ZERO), ONE))
