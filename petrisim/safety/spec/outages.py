"""What the test plan alone does to a group in which nothing has failed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from petrisim.safety.spec.description import Group, Test

if TYPE_CHECKING:
    import numpy as np

_TIMES_AT_ONCE = 20_000  # of the most frequent test


def first_outage(group: Group, mission: float) -> float | None:
    """The first time at which the channels under test fail the vote."""
    for time, under_test in _plan(group, mission):
        failed = [channel for channel, test in under_test.items() if test.bypass == "failed"]
        if left := _left_in_vote(group, under_test):
            is_down = left[1] - len(failed) < left[0]
        else:
            is_down = group.structure.fails(failed)
        if is_down:
            return time
    return None


def first_trip_by_bypass(group: Group, mission: float) -> tuple[float, Test] | None:
    """The first time at which the channels under test trip the process, and one of their tests."""
    for time, under_test in _plan(group, mission) if any(test.changes_vote for test in group.tests) else ():
        voting = {channel for channel, test in under_test.items() if test.bypass == "trip"}
        if left := _left_in_vote(group, under_test):
            trips = len(voting) >= left[0]
        else:
            trips = all(voting.intersection(cut_set) for cut_set in group.structure.cut_sets)
        if trips:
            return time, next(test for test in under_test.values() if test.changes_vote)
    return None


def _left_in_vote(group: Group, under_test: dict[int, Test]) -> tuple[int, int] | None:
    """K and N of the vote without the removed channels. None for cut sets."""
    left = group.size - sum(test.bypass == "remove" for test in under_test.values())
    return None if group.structure.needed is None else (min(group.structure.needed, left), left)


def _plan(group: Group, mission: float) -> Iterator[tuple[float, dict[int, Test]]]:
    """Each combination of channels under an online test, with the time at which it first occurs, in that order."""
    online = [test for test in group.tests if test.duration and not test.offline]
    schedules = {schedule for test in online for schedule in zip(test.first, test.intervals, strict=True)}
    if not schedules:
        return
    import numpy as np

    end, step = _end_of_first_cycle(group, mission), _TIMES_AT_ONCE * min(every for _, every in schedules)
    seen = set[bytes]()
    for start in (step * count for count in range(int(end / step) + 1)):
        rounds = [(f, e, max((start - f) // e, 0), (min(start + step, end) - f) // e + 2) for f, e in schedules]
        times = np.unique(np.concatenate([first + every * np.arange(low, high) for first, every, low, high in rounds]))
        times = times[(start <= times) & (times < start + step) & (times <= end)]
        running = np.column_stack([_running(group, channel, times) for channel in range(group.size)])
        for row in np.sort(np.unique(running.view(f"V{group.size}"), return_index=True)[1]):
            if running[row].tobytes() not in seen:
                seen.add(running[row].tobytes())
                yield float(times[row]), {i: group.tests[rank] for i, rank in enumerate(running[row]) if rank >= 0}


def _end_of_first_cycle(group: Group, mission: float) -> float:
    """After this time, the plan only repeats itself or the mission is over."""
    intervals = [Fraction(every) for test in group.tests for every in test.intervals]
    cycle = Fraction(math.lcm(*(i.numerator for i in intervals)), math.gcd(*(i.denominator for i in intervals)))
    return min(mission, max(max(test.first) for test in group.tests) + 2 * float(min(cycle, Fraction(mission))))


def _running(group: Group, channel: int, times: np.ndarray) -> np.ndarray:
    """At each time, the position of the online test that the channel is under, or else -1."""
    import numpy as np

    starts = []
    for test in group.tests:
        first, every = test.first[channel], test.intervals[channel]
        rounds = np.floor((times - first) / every + 1e-9)
        starts.append(np.where(rounds >= 0, np.round(first + rounds * every, 6), -np.inf))
    running, since = np.full(len(times), -1, np.int8), np.full(len(times), np.inf)
    # If several tests start at the same time, only the strongest one runs. A channel under test misses a later one.
    for rank, (test, start) in enumerate(zip(group.tests, starts, strict=True)):
        runs = (times < start + test.duration - 1e-6) & (start < since) & (not test.offline)
        for stronger in starts[rank + 1 :]:
            runs &= start != stronger
        running[runs], since[runs] = rank, start[runs]
    return running
