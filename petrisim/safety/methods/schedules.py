"""The times of all tests, for a method that follows a function in time."""

from collections.abc import Iterable

from petrisim import limits
from petrisim.fault_trees.quadrature import Floats, distinct_times
from petrisim.safety.methods.outcome import DoesNotApplyError


def merged(schedules: Iterable[Floats], mission: float) -> Floats:
    times = distinct_times(schedules, mission)
    check_time_count(len(times))
    return times


def check_time_count(count: float) -> None:
    if count > limits.FOLLOWED_TIMES:
        raise DoesNotApplyError(f"the mission has more than {limits.FOLLOWED_TIMES:,} test times", too_large=True)
