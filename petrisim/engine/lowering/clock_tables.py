"""Lowers what clocks need beyond their laws: time bases, stations of servers, resets, and the checks for warnings."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any

from numpy.typing import NDArray

from petrisim import limits
from petrisim.engine.jit.structs import table
from petrisim.engine.kernel import machine as mc
from petrisim.engine.kernel.machine import NONE
from petrisim.engine.lowering.assembler import Assembler
from petrisim.engine.lowering.conditions import has_enough
from petrisim.engine.lowering.sharing.grouping import Member, Sharing
from petrisim.model.expressions.analysis import span
from petrisim.model.expressions.interval_arithmetic import ANY, NOT_NEGATIVE
from petrisim.model.expressions.tree import READS_STATE, Expr
from petrisim.model.flat.dependencies import Dependencies
from petrisim.model.flat.enabling_degree import TokenBounds, constant_needs, enabling_degree, may_serve_one_at_a_time
from petrisim.model.flat.net import FlatNet, Transition


class ClockTables:
    def __init__(self, net: FlatNet, transitions: Sequence[Transition], assembler: Assembler) -> None:
        """`transitions` are in the machine's order."""
        self.net, self.assembler, self.graph = net, assembler, assembler.graph
        self.timed = [t for t in transitions if t.law.name != "exp"]
        self.station_of = _numbered([t.name for t in self.timed if t.has_servers])
        self.drawn_with = _numbered([t.name for t in self.timed if t.has_speed or not t.law.is_constant])
        self.resets: dict[str, list[int]] = defaultdict(list)
        for index, t in enumerate(self.timed):
            for name in t.reset_by or ():
                self.resets[name].append(index)
        self.bounds = TokenBounds(net)
        self.crowded = {t.name for t in may_serve_one_at_a_time(net, self.bounds)}
        self.first_checks: list[int] = []
        self._signals: dict[int, int] = {}

    @property
    def most_servers(self) -> int:
        counts = (t.servers for t in self.timed if t.servers and t.has_servers)
        most = sum(span(count, lambda leaf: NOT_NEGATIVE if leaf.op == "tokens" else ANY).high for count in counts)
        return math.ceil(min(most, limits.SERVER_CLOCKS))

    def degree(self, index: int, t: Transition) -> int:
        """The formula for `Detail.degree`."""
        if t.servers and t.has_servers:
            return self.assembler.watched_formula(t.servers, mc.WAKES, index)
        return self.assembler.formula(enabling_degree(t.inputs)).number if t.name in self.crowded else 0

    def add_checks(self, index: int, member: Member) -> int:
        """Watches what can lead to a warning about a transition, and returns these warnings."""
        checks, t, law = 0, member.transition, member.transition.law
        if t.name in self.crowded:
            checks |= mc.ONE_AT_A_TIME
            weights = constant_needs(t)
            for place, weight in weights.items():
                self.graph.watch_for_check(self.graph.cell_of[place], index, 2 * weight, False)
            if len(weights) < len(t.inputs):
                self._check_on_change(index, self._cells([enabling_degree(t.inputs)]), False)
            arcs = has_enough(t.inputs)  # in a group they are among its guards, but they are watched above
            self._check_on_change(index, self._cells([guard for guard in member.guards if guard not in arcs]), False)
            if all(self.net.places[place] >= 2 * weight for place, weight in weights.items()):
                self.first_checks.append(index)
        if law.name == "exp":
            return checks
        if t.speed is None and t.reset_by is None and any(expr.flags & READS_STATE for expr in law.expressions):
            checks |= mc.STALE_DELAY
            # A clock that pauses with its group is not checked when it continues.
            cells = [c for c in self._cells(law.expressions) if member.shares_guards or self._may_change(c, t)]
            self._check_on_change(index, cells, True)
        return checks | (mc.AGE_LOST if law.is_random and not t.memory and not t.restart else 0)

    def _cells(self, exprs: Sequence[Expr]) -> set[int]:
        return {cell for expr in exprs for cell in self.assembler.formula(expr).reads}

    @cached_property
    def _changers(self) -> dict[int, list[Transition]]:
        changers = Dependencies(self.net).changers
        return {cell: changers[name] for name, cell in self.graph.cell_of.items()}

    def _may_change(self, cell: int, t: Transition) -> bool:
        """While a clock of `t` runs."""
        return cell not in self._changers or any(
            t.has_servers if other is t else not self.bounds.exclude_each_other(t, other)
            for other in self._changers[cell]
        )

    def _check_on_change(self, index: int, cells: Iterable[int], only_if_ready: bool) -> None:
        for cell in cells:
            # Through a signal, a place keeps its shortcuts.
            if len(self.net.variables) <= cell < len(self.graph.cell_of) and cell not in self._signals:
                self._signals[cell] = self.graph.signal([cell])
            self.graph.watch_for_check(self._signals.get(cell, cell), index, -math.inf, only_if_ready)

    def time_bases(self, sharing: Sharing) -> tuple[list[tuple[float, ...]], int]:
        """A row of `TimeBase` for each group, and the room that all heaps need."""
        sizes = Counter(member.base for member in sharing.members[: len(self.timed)])
        sizes.update(group.parent for group in sharing.groups if group.has_clocks)
        *starts, room = accumulate(sizes[g] for g in range(NONE, len(sharing.groups)))
        return [(0, 0, 0, 0, 0, start, 0) for start in starts], room

    def state(self) -> dict[str, int | NDArray[Any]]:
        """The arrays of a history's state at its start."""
        return {
            "clocks": table(mc.Clock, [(math.inf, 0, NONE, 0, self.net.initial_age(t)) for t in self.timed]),
            "drawn_with": len(self.drawn_with),
            "stations": table(mc.Station, [(0, NONE, NONE, NONE)] * len(self.station_of)),
        }


def _numbered(names: Sequence[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}
