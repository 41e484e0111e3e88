"""What the test plan alone does to a group in which nothing has failed."""

import math
from collections.abc import Iterator

from petrisim.safety.spec.description import Group, Test

_TIMES_SEARCHED = 800  # test times in all the schedules of a group. If tests ever overlap, they do so early.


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
    """The times at which an online test starts, each with the channels that are then under such a test."""
    online = [test for test in group.tests if test.duration and not test.offline]
    schedules = {schedule for test in online for schedule in zip(test.first, test.intervals, strict=True)}
    starts = {first + k * every for first, every in schedules for k in range(_TIMES_SEARCHED // len(schedules))}
    for time in sorted(start for start in starts if start <= mission):
        yield time, {channel: test for channel in range(group.size) if (test := _running(group, channel, time))}


def _running(group: Group, channel: int, time: float) -> Test | None:
    def start(test: Test) -> float:
        first, every = test.first[channel], test.intervals[channel]
        rounds = math.floor((time - first) / every + 1e-9)
        return round(first + rounds * every, 6) if rounds >= 0 else -math.inf

    # If several tests start at the same time, only the strongest one runs. A channel under test misses a later one.
    began = {start(test): test for test in group.tests}
    running = (began[at] for at in sorted(began) if time < at + began[at].duration - 1e-6)
    return next((test for test in running if not test.offline), None)
