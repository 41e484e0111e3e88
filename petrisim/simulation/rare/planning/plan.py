"""Builds the tables of the importance sampling loop for one way to fail, and a tree of paths for each machine."""

import math
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import Stop, allocate, new_machine
from petrisim.engine.jit.structs import dtype_of, table
from petrisim.engine.kernel.machine import NONE, Machine
from petrisim.engine.lowering.tables import Sample, lower
from petrisim.engine.rare import tree as tr
from petrisim.exact.state_space.reduction import names_that_matter
from petrisim.model.expressions.formula_text import formula_text
from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.tree import CAN_FAIL, READS_TIME, Expr, Statistic
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.origins import family_of
from petrisim.model.flat.score_terms import ScoreTerm, total_rate_slope
from petrisim.model.flat.time_stamps import time_stamps
from petrisim.model.flat.typical_delays import typical_life
from petrisim.simulation.forcing_rules import can_be_forced
from petrisim.simulation.rare.allowance import Allowance
from petrisim.simulation.rare.planning.candidates import kinds
from petrisim.simulation.rare.planning.importance_graph import ImportanceGraph
from petrisim.simulation.rare.planning.timescales import bands, late_rate, shortest_delay, wear_scale
from petrisim.simulation.rare.planning.ways import Way

_MAX_DEPTH, _SAVED_WORDS, _SAVED_SERVERS = 1024, 2**20, 2**16
_MOST_ZONES, _MOST_EXITS, _MOST_KINDS = 2**13, 2**17, 32
_MOST_SURVEYED = 2**15


class Detail(IntEnum):
    """What a zone knows. The pilot run takes the first of these that gives few enough zones."""

    CALENDAR = 0  # the marking, and how far away the next time of each `periodic` law is
    MARKING = 1  # from here on, only the time until the next of all these times is known
    SYMMETRY = 2  # the level, and the marking without the indices and digits in its names
    LEVEL = 3


@dataclass(frozen=True)
class Task:
    """What to estimate by importance sampling."""

    net: FlatNet
    usual: Mapping[Statistic, float]  # the statistics, each with the usual value of its expression
    reaches: Mapping[Statistic, float]  # how far each can be from its usual value in one history
    max_firings: int
    stop: Stop
    samples: Sequence[tuple[Sample, Statistic]] = ()  # the points of curves, each with its average
    chosen: frozenset[str] | None = None  # the only transitions to force
    importance: Expr | None = None
    scored: Sequence[Sequence[ScoreTerm]] = ()  # the terms of the score function, for each parameter
    seen: Mapping[Statistic, Span] = field(default_factory=dict)  # only what lies outside these ranges is estimated
    allowance: Allowance = field(default_factory=Allowance)  # for all ways to fail together

    def offset(self, statistic: Statistic) -> float:
        """Scores are differences from this value."""
        return self.usual[statistic] if statistic.kind in ("average", "at") else 0.0


def _without_numbers(name: str) -> str:
    return re.sub(r"(?<=\D)\d+", "", family_of(name))


class Plan:
    """The pilot run writes the zones and their importance into `shared`. The main run only reads them."""

    def __init__(self, task: Task, way: Way, detail: Detail = Detail.CALENDAR) -> None:
        net, self.task, self.way, self.statistics = way.own_net(task.net), task, way, list(way.owners)
        self.transitions = transitions = [t for t in net.transitions if t.name in way.transitions]
        self.candidates = [t for t in transitions if can_be_forced(t) and t.name in (task.chosen or way.transitions)]
        reads = [expr for alternative in way.alternatives for expr in alternative.reads]
        names = names_that_matter(replace(net, transitions=tuple(transitions)), reads)
        self.stamps = time_stamps(transitions, reads, names)
        self.detail = max(detail, Detail.SYMMETRY) if len(self.candidates) > _MOST_KINDS else detail
        # A comparison that could cause an error is read only where the net reads it.
        self.comparisons = [(c, t) for c, t in self.stamps.comparisons if not c.flags & CAN_FAIL]

        graph = ImportanceGraph(net, transitions)
        targets = graph.targets(way, task.usual, task.importance) if self.detail > Detail.MARKING else []
        self.targets = table(tr.Target, [(node, 0) for node in targets])
        own = [index for index, (_, average) in enumerate(task.samples) if average in way.owners]
        position = {statistic: index for index, statistic in enumerate(task.usual)}
        self.positions = np.array([*map(position.get, self.statistics), *(len(position) + index for index in own)])
        extra = [*way.owners.values(), *(c for c, _ in self.comparisons), *(node.formula for node in graph.nodes)]
        # A transition of another way has a score here too, since it can take a failure away from this one.
        slopes = [total_rate_slope(terms, net) for terms in task.scored]
        samples = [task.samples[index][0] for index in own]
        self.tables = lower(net, self.statistics, samples, [*extra, *slopes], scored=task.scored)
        owners = dict(zip(self.statistics, self.tables.extra_formulas, strict=False))
        parents = [*self.statistics, *(task.samples[index][1] for index in own)]
        self.columns = table(tr.Column, [(task.offset(s), *self._unscored(s), owners[s], 0, 0, 0) for s in parents])

        self.shared = self._key_tables(sorted(names - self.stamps.times)) | self._kind_tables()
        formulas = self.tables.extra_formulas[len(owners) : len(extra)]
        self.shared["rate_slopes"] = np.array(self.tables.extra_formulas[len(extra) :], np.int32)
        self.shared["comparisons"] = self._comparison_table(formulas)
        self.shared |= graph.tables(formulas[len(self.comparisons) :])
        zones = min(_MOST_ZONES, 1 << int(math.log2(_MOST_EXITS / len(self.shared["kinds"]))))
        self.shared |= {
            "zone_keys": np.zeros(zones, np.int64),
            "zone_slots": np.zeros(2 * zones, np.int32),
            "zones": np.zeros(zones, dtype_of(tr.Zone)),
            "exits": np.zeros(zones * len(self.shared["kinds"]), dtype_of(tr.Exit)),
        }
        self.shared["exits"]["boost"] = 1.0
        self.shortest, self.probability, self.work_budget = shortest_delay(transitions, net), 1.0, 2**22

    def coarser(self) -> "Plan":
        plan = Plan(self.task, self.way, Detail(self.detail + 1))
        labels, before = (len(np.unique(each.shared["bands"]["label"])) for each in (plan, self))
        return plan.coarser() if plan.detail == Detail.MARKING and 2 * labels > before else plan

    def _unscored(self, statistic: Statistic) -> tuple[float, float]:
        offset = self.task.offset(statistic)
        low, high = self.task.seen.get(statistic, (offset, offset))
        return min(low - offset, 0.0), max(high - offset, 0.0)

    def _salt(self, name: str) -> int:
        return zlib.crc32((name if self.detail <= Detail.MARKING else _without_numbers(name)).encode())

    def _key_tables(self, names: Sequence[str]) -> dict[str, NDArray[Any]]:
        net, cell_of = self.task.net, {name: cell for cell, name in enumerate(self.tables.cell_names)}
        features = [
            (cell_of[n], self._salt(n), n in self.stamps.durations) for n in names if self.detail != Detail.LEVEL
        ]
        timers = [
            self._timer(index, t)
            for index, t in enumerate(self.tables.transitions)
            if t.name in self.way.transitions and t.law.name != "exp" and not t.law.is_immediate
            if t.law.is_random or t.law.name == "drc" or (t.law.name == "periodic" and not t.law.is_constant)
        ]
        probes = [statistic.time for statistic in self.statistics if statistic.kind == "at"]
        # How much a state matters depends on whether the window is still to come, open, or past.
        probes += sorted({end for s in self.statistics if s.window for end in (s.window.start, s.window.end) if end})
        return {
            "features": table(tr.Feature, features),
            "timers": table(tr.Timer, timers),
            "surveyed": np.zeros(_MOST_SURVEYED, np.int64),
            "surveyed_slots": np.zeros(2 * _MOST_SURVEYED, np.int32),
            "bands": table(tr.Band, bands(self.transitions, probes, net, self.detail == Detail.CALENDAR)),
        }

    def _timer(self, index: int, t: Transition) -> tuple[float, ...]:
        net = self.task.net
        typical, late = (typical_life(t, net), late_rate(t, net)) if t.law.is_random else (0, 0)
        family = 0 if self.detail == Detail.LEVEL else zlib.crc32(_without_numbers(t.name).encode())
        return index, self._salt(t.name), typical, late, *wear_scale(t, net), family

    def _comparison_table(self, formulas: Sequence[int]) -> NDArray[Any]:
        index_of = {t.name: index for index, t in enumerate(self.tables.transitions)}
        rows = [
            (formula, index_of[t.name] if t and c.flags & READS_TIME else NONE, self._salt(formula_text(c)))
            for (c, t), formula in zip(self.comparisons, formulas, strict=False)
        ]
        return table(tr.Comparison, rows)

    def _kind_tables(self) -> dict[str, NDArray[Any]]:
        of = kinds(self.candidates, self.task.net, _MOST_KINDS, self._salt)
        kind_of = np.full(len(self.tables.transitions), NONE, np.int32)
        members: list[list[int]] = [[] for _ in range(tr.FIRST_KIND + max(of.values(), default=-1) + 1)]
        for index, t in enumerate(self.tables.transitions):
            if t.name in self.way.transitions:
                kind_of[index] = tr.FIRST_KIND + of[t.name] if t.name in of else tr.OTHER
                members[kind_of[index]] += [index] if t.name in of and t.law.is_random else []
        return {
            "kind_of": kind_of,
            "kinds": table(tr.Kind, zip([0, *accumulate(map(len, members))], map(len, members), strict=False)),
            "members": np.array(list(chain.from_iterable(members)), np.int32),
        }

    def new_tree(self, rows: int) -> tuple[Machine, tr.PathTree]:
        """A machine with room for `rows` histories, and its tree."""
        m = new_machine(self.tables, self.task.max_firings, self.task.stop, rows)
        state = m.words("instant", "writers")
        depth = min(max(_SAVED_WORDS // len(state), 32), _MAX_DEPTH)
        allocate(m, "scores", (depth + 1) * m.score_count)
        tree = tr.PathTree(
            targets=self.targets,
            visits=len(self.shared["nodes"]),
            columns=self.columns,
            paths=depth,
            totals=depth * len(self.statistics),
            saved_states=depth * len(state),
            saved_servers=min(depth * len(m.servers), len(m.servers) + _SAVED_SERVERS),
        )
        tree.bind("state", state)
        for name, array in self.shared.items():
            tree.bind(name, array)
        tree.shortest, tree.probability, tree.work_budget = self.shortest, self.probability, self.work_budget
        tree.has_durations = bool(self.stamps.durations or self.stamps.comparisons)
        return m, tree
