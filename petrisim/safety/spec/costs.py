"""The cost of a safety function per year."""

import math
from collections.abc import Iterator

from petrisim.language.units import YEAR
from petrisim.laws import ONE_INSTANT
from petrisim.notice import Notice, listed
from petrisim.safety.spec.description import Certified, Description, Group


def planned_cost(function: Description) -> float:
    """That of the equipment and of the tests. The spurious trips are not included."""
    mission = function.mission
    equipment = sum((group.cost or 0.0) * _channels_installed(group, mission) for group in function.groups) / mission
    # A rate and not a count, so that an interval gains nothing by pushing its last test just past the mission.
    tests = sum(
        (test.cost or 0.0) / interval
        for group in function.modelled
        for test in group.tests
        for interval, first in zip(test.intervals, test.first, strict=True)
        if first <= mission * (1 + ONE_INSTANT)
    )
    return float(equipment + tests) * YEAR


def _channels_installed(group: Group | Certified, mission: float) -> int:
    if isinstance(group, Certified):
        return 1
    return group.size * math.ceil(mission / (group.replace_every or mission) * (1 - ONE_INSTANT))


def cost_warnings(function: Description) -> Iterator[Notice]:
    for group in function.modelled if function.has_costs else ():
        own = group.replace_every or function.mission
        if replaced := [device.name for device in group.devices if (device.replace_every or own) < own]:
            advice = "to charge whole channels, give the group a cost and a replace_every"
            yield Notice("partial-cost", f"cost leaves out the replacements of {listed(replaced)}; {advice}", "cost")
    if function.trip_cost and (missing := [group.name for group in function.groups if not group.has_all_trips]):
        advice = "give the rate of safe failures, lambda_s, or the str of a certificate, even if it is 0"
        yield Notice("partial-cost", f"cost leaves out the spurious trips of {listed(missing)}; {advice}", "cost")
