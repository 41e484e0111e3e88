"""Fires the log of a history again, and records what each firing changes.

The crude loop skips along the failure-free path, so only that loop can tell which firings a history has. Here
no transition is ever enabled and no number is drawn: the log alone decides.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import new_machine
from petrisim.engine.jit.compiling import entry, inlined
from petrisim.engine.jit.structs import Array, Int32, Struct
from petrisim.engine.kernel.bytecode import read
from petrisim.engine.kernel.firing import fire_once, open_history, schedule_check
from petrisim.engine.kernel.machine import NONE, RUNNING, Entry, Machine
from petrisim.engine.kernel.timing.event_queue import open_random_instant
from petrisim.engine.lowering.tables import Tables, lower
from petrisim.model.expressions.tree import ZERO, Expr

_NOTES_AT_ONCE = 2**14


class Note(Struct):
    step: int  # the position in the log, or NONE before the first firing
    index: int  # a cell or, when negative, the complement of a watched expression
    value: float


class Replay(Struct):
    log: Array[Entry]
    own_number: Array[Int32]  # of each logged transition, in the machine that replays
    first_cell: Array[Int32]
    cells: Array[Int32]  # those that each logged transition can change
    formulas: Array[Int32]
    seen: Array[float]
    notes: Array[Note]
    note_count: int
    most_per_step: int
    step: int
    ends_settled: int


@inlined
def _note(r: Replay, index: int, value: float) -> None:
    note = r.notes[r.note_count]
    note.step, note.index, note.value = r.step, index, value
    r.note_count += 1


@entry
def _replay(m: Machine, r: Replay) -> None:
    """Goes on from `r.step`, until the log ends or the notes are full."""
    r.note_count = 0
    while r.step < len(r.log) and r.note_count + r.most_per_step <= len(r.notes):
        if r.step == NONE:
            open_history(m)
            schedule_check(m)
            for watched in range(len(r.seen)):
                r.seen[watched] = math.nan
        else:
            t = r.log[r.step].transition
            open_random_instant(m, r.log[r.step].time)
            fire_once(m, r.own_number[t])
            for index in range(r.first_cell[t], r.first_cell[t + 1]):
                _note(r, r.cells[index], m.cells[r.cells[index]])
        is_tangible = r.log[r.step + 1].time > m.now if r.step + 1 < len(r.log) else r.ends_settled != 0
        for watched in range(len(r.formulas) if is_tangible else 0):
            value = read(m, r.formulas[watched], NONE)
            # An undefined value here is not an error of the history, unless the crude loop has reported one.
            if m.status != RUNNING:
                m.status = RUNNING
            elif value != r.seen[watched]:
                r.seen[watched] = value
                _note(r, ~watched, value)
        r.step += 1


class Replayer:
    def __init__(self, logged: Tables, watched: Sequence[Expr]) -> None:
        """`logged` are the tables of the machine that writes the logs. Cells are numbered as they are there."""
        idle = tuple(replace(t.as_exponential(), guards=(ZERO,), weight=None) for t in logged.transitions)
        tables = lower(replace(logged.net, transitions=idle), (), extra=watched)
        number_of = {transition.name: t for t, transition in enumerate(tables.transitions)}
        cell_of = {name: cell for cell, name in enumerate(tables.cell_names)}
        changed = [[cell_of[name] for name in dict.fromkeys(transition.changes)] for transition in idle]
        most = max(map(len, changed), default=0) + len(watched)
        self._machine = new_machine(tables, max_firings=2**62)
        self._replay = Replay(
            own_number=np.array([number_of[transition.name] for transition in idle], np.int32),
            first_cell=np.array([0, *accumulate(map(len, changed))], np.int32),
            cells=np.array([cell for cells in changed for cell in cells], np.int32),
            formulas=np.array(tables.extra_formulas, np.int32),
            seen=len(watched),
            notes=most + _NOTES_AT_ONCE,
        )
        self._replay.most_per_step = most

    def notes(self, log: NDArray[Any], ends_settled: bool = True) -> Iterator[tuple[int, int, float]]:
        """The fields of each `Note`, in order. Watched expressions are read in tangible markings."""
        return (note for notes in self.batches(log, ends_settled) for note in notes.tolist())

    def batches(self, log: NDArray[Any], ends_settled: bool = True) -> Iterator[NDArray[Any]]:
        """The same as arrays. Each overwrites the one before it."""
        r = self._replay
        r.bind("log", log)
        r.step, r.ends_settled = NONE, ends_settled
        while True:
            _replay(self._machine, r)
            yield r.array("notes")[: r.note_count]
            if r.step == len(log):
                return
