"""Runs the compiled search of the reachability graph, and enlarges its arrays when they are full."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import allocate, new_machine
from petrisim.engine.jit.structs import Struct
from petrisim.engine.kernel import bytecode
from petrisim.engine.kernel.machine import PERIODIC
from petrisim.engine.lowering.diagnostics import run_error
from petrisim.engine.lowering.run_warnings import RunWarning, take_run_warnings
from petrisim.engine.markov import reachability
from petrisim.engine.markov.row_set import RowSet, fetch_row
from petrisim.engine.markov.state_encoding import RIVALS, SOME_TIME, Search
from petrisim.errors import RunError
from petrisim.exact.state_space.applicability import PAUSES, READS_TIME, STARTS, Reason
from petrisim.exact.state_space.budget import Budget, OverBudgetError
from petrisim.exact.state_space.prepared import PreparedNet
from petrisim.exact.state_space.symmetry import with_images
from petrisim.exact.state_space.vanishing import EndlessLoopError, Moves, eliminate_vanishing
from petrisim.model.expressions.tree import Expr
from petrisim.notice import listed

_SLICE = 100_000_000  # the work between two checks for Ctrl-C
_WORK_PER_TASK = 300_000  # the overhead of Python
_FIRST_CAPACITY = 64
_MOST_IMAGES = 2_000  # of the conflicts between like components; the others add no name to a warning
_KINDS = (STARTS, PAUSES, READS_TIME)  # in the order of `state_encoding`


class ExtremeRule(NamedTuple):
    """Adds the extreme so far of the first observed value to the state. The second value is then 1 minus that."""

    sign: int  # 1 for the highest, -1 for the lowest
    end: float  # a value that the extreme cannot pass, or NaN
    level_sign: int = 0  # if not 0, the extreme is that of the condition `level_sign * value >= level`
    level: float = 0.0


class Explorer:
    def __init__(
        self, net: PreparedNet, observed: Sequence[Expr], strict: int, budget: Budget, rule: ExtremeRule | None = None
    ) -> None:
        """Records the `observed` values in each state. After the first `strict`, an undefined value becomes NaN."""
        self.tables, self.budget, self.width, self.counters = net.tables, budget, len(observed), len(net.counted)
        self._families = net.families
        self.m = m = new_machine(self.tables)
        # The warnings need their own array, because the search resets the machine's memory for each marking.
        allocate(m, "findings", len(self.tables.transitions))
        self._code = m.array("code").copy()
        m.bind("code", self._code)
        self._reads_time = np.flatnonzero(self._code["op"] == bytecode.TIME)
        self._code["a"][self._reads_time] = self.tables.extra_formulas[-1]
        details, timed, kept = m.array("details"), len(m.array("clocks")), len(net.kept)
        varying = np.flatnonzero((details["law"] == PERIODIC) & (details["varies"] != 0))
        self.depends_on_time = bool(len(varying) or len(self._reads_time))
        lists: dict[str, Any] = {
            "kept": net.kept, "varying": varying, "groups": net.groups, "counted": net.counted,
            "formulas": [net.formula_of[expr] for expr in observed],
            "error_sources": [~net.column_of[expr] for expr in observed],
        }  # fmt: skip
        self.x = x = Search(
            **{name: np.array(items, np.int32) for name, items in lists.items()},
            **net.layout,
            calendars=2 * timed, loaded_calendars=2 * timed, runs_out=timed, violations=3 * len(details),
            rivals=RIVALS * timed,
            choices=len(details) + timed + 1, weights=len(details) + timed + 1, chances=len(details),
            lowest=np.full(kept, math.inf), highest=np.full(kept, -math.inf), widened_at=kept,
        )  # fmt: skip
        for name, array in (("memory", m.block()), ("blank", m.block().copy()), ("loaded", m.block().copy())):
            x.bind(name, array)
        for name in ("moves", "impulses", "values", "queue", "seen_in", "vanishing_causes"):
            allocate(x, name, 0)
        x.strict = strict
        x.extreme_sign, x.extreme_limit, x.level_sign, x.level = rule or ExtremeRule(0, math.nan)
        widths = net.width, net.width, 3 * timed, 2
        sets = (RowSet(row=width, packed=0, starts=1, hashes=0, slots=0) for width in widths)
        self.states, self._vanishing, self.clock_updates, self._calendars = sets
        self._sets = self.states, self._vanishing, self.clock_updates, self._calendars
        self._grow_arrays()

    def begin(self) -> Moves:
        """The firings at time 0, as moves from one source."""
        return self._explore(reachability.BEGIN, np.zeros(1, np.int32), 0.0)

    def jump(self, states: NDArray[Any], time: float, running_out: Sequence[int]) -> Moves:
        """The firings at a fixed time. The sources of the moves are positions in `states`."""
        self.x.array("runs_out")[list(running_out)] = 1
        moves = self._explore(reachability.JUMP, states, time)
        self.x.array("runs_out")[:] = 0
        return moves

    def spread(self, states: NDArray[Any], time: float) -> tuple[NDArray[Any], Moves, list[tuple[float, ...]]]:
        """The states that exponential firings reach from `states`, the moves, and the calendars that they wait for."""
        x = self.x
        x.batch += 1
        x.array("seen_in")[states] = x.batch
        _empty(self._calendars)
        moves = self._explore(reachability.SPREAD, states, time)
        calendars = [tuple(read_row(self._calendars, number)) for number in range(self._calendars.count)]
        return x.array("queue")[: x.queued].copy(), moves, calendars

    def values(self, states: NDArray[Any]) -> NDArray[np.float64]:
        count = self.states.count
        return np.take(self.x.array("values")[: count * self.width].reshape(count, self.width), states, axis=0)

    def cells(self, state: int) -> dict[str, float]:
        net, names = self.tables.net, self.tables.cell_names
        kept = {
            names[cell]: value for cell, value in zip(self.x.array("kept"), read_row(self.states, state), strict=False)
        }
        return {**net.initial_state, **kept}

    def run_warnings(self) -> frozenset[RunWarning]:
        """What holds for one of several like components holds for the others too."""
        self.m.has_findings = 1
        rivals, names = self.x.array("rivals").tolist(), [t.name for t in self.tables.transitions]
        found, number = defaultdict[str, list[tuple[int, ...]]](list), {name: t for t, name in enumerate(names)}
        found["unmeant-lot"] = [(i // RIVALS, rival - 1) for i, rival in enumerate(rivals) if rival]
        for warning in sorted(take_run_warnings(self.m, self.tables)):
            found[warning.code].append(tuple(number[name] for name in warning.names))
        return frozenset(
            RunWarning(code, tuple(sorted(names[t] for t in item)))
            for code, items in found.items()
            for item in with_images(items, self._families, _MOST_IMAGES)
        )

    def violations(self) -> list[Reason]:
        """Why the states found so far do not form a Markov chain. The search does not continue past a violation."""
        causes, transitions, found = self.x.array("violations").reshape(-1, 3), self.tables.transitions, []
        for kind in np.flatnonzero(causes.any(axis=0)).tolist():
            pairs = [(t, cause - 1) for t, cause in enumerate(causes[:, kind].tolist()) if cause]
            found += [(t, kind, cause) for t, cause in with_images(pairs, self._families)]
        found.sort(key=lambda violation: violation[:2])
        return [Reason(_KINDS[kind], transitions[t], transitions[cause]) for t, kind, cause in found]

    def top_rate(self) -> str:
        """Names the transition that makes the solution slow."""
        return f"rates up to {self.x.top_rate:.4g} per hour (transition {self.tables.transitions[self.x.fastest].name})"

    def growth(self) -> str:
        """Names the places and variables that cause the large number of states."""
        x = self.x
        names = [self.tables.cell_names[cell] for cell in x.array("kept")]
        low, high = x.array("lowest"), x.array("highest")
        declared = {name: order for order, name in enumerate([*self.tables.net.places, *self.tables.net.variables])}
        widest = sorted(np.flatnonzero(high > low).tolist(), key=lambda i: (low[i] - high[i], declared[names[i]]))
        growing = [i for i in widest if x.array("widened_at")[i] > x.found / 4 and high[i] - low[i] != 1]
        ranges = listed([f"{names[i]} ({low[i]:.6g} to {high[i]:.6g})" for i in growing or widest], 8)
        if growing:
            return f"these values are still growing: {ranges}; bound them with a guard, or count with firings(...)"
        parts, advice = [], []
        if widest:
            parts.append(f"the values of {ranges}")
            advice.append(
                "identical components are merged only if no rate, priority, guard or measure tells them apart; "
                "model identical components as tokens in one place"
            )
        if staged := [self.tables.transitions[t].name for t in x.array("staged")["transition"]]:
            parts.append(f"the stages of {listed(staged)}")
            advice.append("use fewer stages")
        return f"the states are combinations of {' and of '.join(parts)}; {', or '.join(advice)}" if parts else ""

    def _explore(self, task: int, roots: NDArray[Any], time: float) -> Moves:
        x = self.x
        _empty(self._vanishing)
        x.array("queue")[: len(roots)] = roots
        x.task, x.time, x.queued = task, SOME_TIME if task == reachability.SPREAD else time, len(roots)
        x.next_root = x.next_vanishing = x.move_count = x.impulse_count = 0
        if len(self._reads_time):
            # A random firing has no known time. The square root of a negative number stops any formula that reads it.
            self._code["op"][self._reads_time] = bytecode.SQRT if task == reachability.SPREAD else bytecode.TIME
        self.budget.spend(_WORK_PER_TASK)
        while (outcome := self._run_slice()) == reachability.UNFINISHED:
            self._grow_arrays()
        if outcome == reachability.ERROR:
            raise self._run_error(time)
        moves, impulses = x.array("moves")[: x.move_count], x.array("impulses")[: x.impulse_count]
        try:
            return eliminate_vanishing(moves, impulses, (x.queued, self.counters), self._vanishing.count, self.budget)
        except EndlessLoopError as loop:
            # Simulate the loop, so that the engine reports the error and names the transitions.
            x.task, x.next_vanishing = reachability.REPLAY, loop.marking
            self._run_slice()
            raise self._run_error(time) from None

    def _run_slice(self) -> int:
        self.x.work = 0
        outcome = reachability.explore(self.m, self.x, *self._sets, _SLICE)
        if outcome != reachability.ERROR:
            if self.states.count > self.budget.max_states:
                raise OverBudgetError(f"it has more than {self.budget.max_states:,} states")
            if self._vanishing.count > (most := 2 * self.budget.scale):
                raise OverBudgetError(f"the firings at one instant pass through more than {most:,} vanishing markings")
            self.budget.spend(self.x.work)
            self.budget.show_states(self.states.count)
        return outcome

    def _run_error(self, time: float) -> RunError:
        when = "after a random firing in the phase that starts at" if self.x.time == SOME_TIME else "at"
        return run_error(self.m, self.tables, when=f"{when} {time:.12g} h")

    def _grow_arrays(self) -> None:
        x = self.x
        for rows in self._sets:
            more = len(x.array("runs_out")) + 1 if rows is self._calendars else 1
            self._reserve(rows, "packed", int(rows.array("starts")[rows.count]) + 2 * more * len(rows.array("row")))
            if self._reserve(rows, "hashes", rows.count + more):
                room = len(rows.array("hashes"))
                self._reserve(rows, "starts", 2 * room)
                rows.bind("slots", np.zeros(2 * room, np.int32))
                rows.slotted = 0
        states = len(self.states.array("hashes"))
        needs = {
            "moves": x.move_count + 1, "impulses": x.impulse_count + self.counters, "queue": states,
            "seen_in": states, "values": states * self.width, "vanishing_causes": len(self._vanishing.array("hashes")),
        }  # fmt: skip
        for name, length in needs.items():
            self._reserve(x, name, length)

    def _reserve(self, owner: Struct, name: str, length: int) -> bool:
        """Lengthens an array to a power of two, if it is too short."""
        old = owner.array(name)
        if length <= len(old):
            return False
        new = np.zeros(max(1 << (length - 1).bit_length(), _FIRST_CAPACITY * (8 if name == "moves" else 1)), old.dtype)
        self.budget.spend(0, new.nbytes - old.nbytes)
        new[: len(old)] = old
        owner.bind(name, new)
        return True


def _empty(rows: RowSet) -> None:
    if rows.count:
        rows.count = rows.slotted = 0
        rows.array("slots")[:] = 0


def read_row(rows: RowSet, number: int) -> list[float]:
    fetch_row(rows, number)
    return list(rows.array("row").tolist())
