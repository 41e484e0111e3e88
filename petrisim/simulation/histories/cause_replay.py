"""Follows one history, and finds the causes of each entry into a condition and of each hour in it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.replaying import Replayer
from petrisim.engine.kernel.machine import NONE
from petrisim.errors import PetrisimError
from petrisim.model.expressions.tree import Expr, Statistic, names_read
from petrisim.model.flat.dependencies import Dependencies
from petrisim.model.flat.net import FlatNet
from petrisim.option_names import option
from petrisim.simulation.histories.cause_tracking import CauseTracker, random_transitions
from petrisim.simulation.histories.firing_logs import HistoryLogger

Way: TypeAlias = tuple[str, ...]  # one cause: the sorted names of the transitions, repeated for each firing
_MOST_WORK = 60_000_000  # for one history


@dataclass
class HistoryCauses:
    entries: Counter[Way] = field(default_factory=Counter)
    hours: dict[Way, float] = field(default_factory=dict)
    # The entries with no random cause, by the firings that made them.
    planned: Counter[str] = field(default_factory=Counter)
    stays: int = 0  # stretches of time with one cause


class CauseReplay:
    def __init__(self, logger: HistoryLogger, condition: Expr) -> None:
        net, self._tables = logger.sampler.net, logger.sampler.tables
        self._logger, self._condition, self._read = logger, condition, set(names_read(condition))
        self._tracker, self._replayer = CauseTracker(net), Replayer(self._tables, [condition])
        relevant = {transition.name for transition in Dependencies(net).on([Statistic("ever", condition)])}
        self._calendars, self._random = _calendar_variables(net) - self._read, random_transitions(net)
        self._is_relevant = np.array([t.name in relevant for t in self._tables.transitions])
        self._is_calendar = np.array([name in self._calendars for name in self._tables.cell_names])

    @property
    def work(self) -> int:
        return self._tracker.work

    def of(self, history: int) -> HistoryCauses:
        log, tables, tracker, found = self._logger.log(history), self._tables, self._tracker, HistoryCauses()
        text = f"history {history + 1:,} has {log.firings:,} firings, which is too many for {option('causes')}"
        too_long, most = PetrisimError(f"{text}; shorten the mission"), self.work + _MOST_WORK
        if log.firings > len(log.entries):
            raise too_long
        times, fired = log.entries["time"], log.entries["transition"]
        held, since, moves = None, 0.0, dict[tuple[str, bool], int]()
        returned: Way = ()
        way: Way | None = None  # None once a firing has changed what the condition reads

        def names(steps: Iterable[int]) -> Way:
            return tuple(sorted(tables.transitions[fired[step]].name for step in steps))

        tracker.restart()
        tracker.work += log.firings // 20
        for step, notes in groupby(chain(self._notes(log.entries), [(len(times), ~0, 0.0)]), itemgetter(0)):
            now = 0.0 if step == NONE else float(times[step]) if step < len(times) else log.end
            if held and now > since:
                found.stays += way is None
                way = names(tracker.behind(self._condition)) or returned if way is None else way
                found.hours[way] = found.hours.get(way, 0.0) + now - since
            moves = moves if now == since else {}
            since, values = now, {index: value for _, index, value in notes}
            holds, changes = values.pop(~0, None), {tables.cell_names[cell]: value for cell, value in values.items()}
            if changes and changes.keys() <= self._calendars:
                tracker.update(changes)
            elif changes:
                if not self._read.isdisjoint(changes):
                    way, moves = None, moves | tracker.moves(step, changes)
                tracker.fire(step, now, tables.transitions[fired[step]], changes)
            if holds and held is False:
                way, found.stays = names(tracker.behind(self._condition)), found.stays + 1
                starts = () if way else names(tracker.just_behind(self._condition, moves))
                # A firing that restores the initial marking carries no cause, but the condition may hold there.
                returned = tuple(name for name in starts if name in self._random)
                way = way or returned
                found.entries[way] += 1
                found.planned.update(() if way else starts)
            held = held if holds is None else bool(holds)
            if self.work > most:
                raise too_long
        return found

    def _notes(self, log: NDArray[Any]) -> Iterator[tuple[int, int, float]]:
        """Most firings of a plant only change its shifts. Of those, the last before each other firing is enough."""
        for notes in self._replayer.batches(log):
            is_cell = notes["index"] >= 0
            is_kept = ~is_cell
            is_kept[is_cell] = self._is_relevant[log["transition"][notes["step"][is_cell]]]
            notes = notes[is_kept]
            is_kept = (notes["index"] < 0) | ~self._is_calendar[notes["index"].clip(0)]
            calendar = np.flatnonzero(~is_kept)[::-1]
            keys = np.cumsum(is_kept)[calendar] * len(self._is_calendar) + notes["index"][calendar]
            is_kept[calendar[np.unique(keys, return_index=True)[1]]] = True
            yield from notes[is_kept].tolist()


def _calendar_variables(net: FlatNet) -> set[str]:
    """Those that never carry a cause: they are set to constants, by transitions that do nothing else."""
    random, found = random_transitions(net), set(net.variables)
    for t in net.transitions:
        is_plain = not (t.name in random or t.inputs or t.outputs or t.guards or t.assignments[1:])
        found -= {name for name, value in t.assignments if not (is_plain and value.is_constant)}
    return found
