"""Which undetected failures a replacement removes, and how one common cause strikes unlike channels."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

from petrisim.safety.spec.description import Device, Group, Replacement, Shares
from petrisim.safety.spec.proof_tests import coverage_of
from petrisim.safety.spec.values import BadValueError, rounded

T = TypeVar("T")


def replacement_of(group: Group, device: Device | None, mission: float) -> Replacement:
    """A device is replaced at its own interval, and also with its whole group."""
    given = {group.replace_every, device and device.replace_every}
    first, *others = sorted(interval for interval in given if interval and interval < mission) or [0.0]
    return (first, *(other for other in others if rounded(other / first) % 1)) if first else ()


def shares_of(group: Group, mission: float) -> tuple[tuple[Shares, ...], ...]:
    """The value of `Group.shares`. A failure belongs to a device in proportion to its rate in that class."""
    if not any(replacement_of(group, device, mission) for device in (None, *group.devices)):
        return ()
    levels = range(len(group.tests) + 1)
    return tuple(tuple(_shares(group, channel, level, mission) for level in levels) for channel in range(group.size))


def _shares(group: Group, channel: int, level: int, mission: float) -> Shares:
    if not group.channels:
        return ((replacement_of(group, None, mission), 1.0),)
    in_class, in_all = defaultdict[Replacement, float](float), defaultdict[Replacement, float](float)
    for device in group.channels[channel]:
        bounds = [0.0, *(coverage_of(device, test, channel) for test in group.tests), 1.0]
        replacement = replacement_of(group, device, mission)
        in_class[replacement] += device.lambda_du * rounded(bounds[level + 1] - bounds[level])
        in_all[replacement] += device.lambda_du
    if min(in_class.values()) < -1e-12 * sum(in_all.values()):
        problem = f"has a coverage below that of test[{group.tests[level - 1].number}] for some of the devices"
        hint = "devices are replaced at different times, so give both tests' coverages in each device"
        raise BadValueError(f"test[{group.tests[level].number}] {problem}", hint)
    # A common cause or a test can put a failure into a class in which the channel has no rate of its own.
    rates = next((of for of in (in_class, in_all) if sum(of.values()) > 0), dict.fromkeys(in_all, 1.0))
    ordered = sorted(rates, key=lambda replacement: replacement or (math.inf,))
    return tuple((key, rounded(rates[key] / sum(rates.values()))) for key in ordered if rates[key] > 0)


def together(choices: Sequence[Sequence[tuple[T, float]]]) -> Iterator[tuple[float, float, list[T]]]:
    """One random number from 0 to 1 makes all the choices. Yields each range of it, with what is chosen there."""
    ends = [[*(round(end, 12) for end in accumulate(part for _, part in own[:-1])), 1.0] for own in choices]
    for low, high in pairwise(sorted({0.0, *(end for own in ends for end in own)})):
        yield low, high, [own[sum(end <= low for end in last)][0] for own, last in zip(choices, ends, strict=True)]
