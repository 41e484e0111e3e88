"""Checks the tests of a group, and takes their coverages from its devices."""

import math
from collections.abc import Sequence
from itertools import pairwise

from petrisim import limits
from petrisim.errors import did_you_mean
from petrisim.notice import Notice, listed
from petrisim.safety.spec import keys
from petrisim.safety.spec.description import Device, PerChannel, Test
from petrisim.safety.spec.devices import Channels
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.tables import TableReader, one_or_list
from petrisim.safety.spec.values import fraction_text, lookup_key, rounded, staggered_times, time_text

_NESTED = "a less frequent test must cover at least as much"


def read_tests(
    group: TableReader, written: list[Table], size: int, channels: Channels, mission: float
) -> tuple[Test, ...]:
    """From the weakest to the strongest."""
    tables = [
        TableReader(group.state, table, keys.TEST, f"{group.path}test[{number}].")
        for number, table in enumerate(written, 1)
    ]
    tests = [_test(table, number, size, channels, mission) for number, table in enumerate(tables, 1)]
    for table, test in zip(tables, tests, strict=True):
        if test.changes_vote and test.bypass == "remove" and "cut_sets" in group:
            table.error("bypass", 'cannot be "remove" in a group with cut_sets', "only a KooN vote can lose a channel")
    tests.sort(key=lambda test: (sum(test.intervals), sum(test.coverage)))
    if all(table.is_valid for table in tables):
        for weaker, stronger in pairwise(tests):
            _require_nested(tables[weaker.number - 1], weaker, stronger, channels)
    return tuple(tests)


def coverage_of(device: Device, test: Test, channel: int) -> float:
    """The fraction of the device's undetected failures that the test reveals."""
    if not test.is_by_device:
        return test.coverage[channel]
    return 1.0 if (own := device.coverage_of(test.name)) is None else own


def _require_nested(table: TableReader, weaker: Test, stronger: Test, channels: Channels) -> None:
    def refuse(less: float, more: float, where: str, hint: str) -> None:
        is_close = round(less, 6) == round(more, 6)
        own, other = (fraction_text(value if is_close else round(value, 6)) for value in (less, more))
        table.error("coverage", f"is {own}{where}, above the {other} of test[{stronger.number}]", hint)

    for channel, devices in enumerate(channels if weaker.is_by_device and stronger.is_by_device else ()):
        for device in (device for device in devices if device.lambda_du):
            less, more = (coverage_of(device, test, channel) for test in (weaker, stronger))
            if less > more:
                return refuse(less, more, f" for the device {device.name}", _NESTED)
    for channel, (less, more) in enumerate(zip(weaker.coverage, stronger.coverage, strict=True), 1):
        if less > more:
            where = f" in channel {channel}" if len(set(weaker.coverage + stronger.coverage)) > 2 else ""
            hint = f"{_NESTED}, and coverage is 100% by default"
            if stronger.is_by_device and not weaker.is_by_device and "coverage" not in table:
                known = list({name: None for devices in channels for device in devices for name in device.coverage})
                hint = f"the devices give a coverage only for {listed(known)}, so check the name of this test"
            return refuse(less, more, where, hint)
    return None


def _test(table: TableReader, number: int, size: int, channels: Channels, mission: float) -> Test:
    table.require("interval", 'for example, write interval = "1 y"')
    intervals, duration = table.per_channel("interval", size), table.get("duration", 0.0)
    in_turn, by_device = table.get("in_turn", False), _coverage_by_device(table, channels)
    if table.get("stagger", False):
        first = staggered_times(intervals)
    else:
        assumed = ", ".join(map(time_text, dict.fromkeys(intervals))) + (", no stagger" if size > 1 else "")
        first = table.per_channel("first", size, one_or_list(intervals), assumed)
    test = Test(
        number,
        intervals,
        by_device or table.per_channel("coverage", size, 1.0, "100%"),
        tuple(time + channel * duration for channel, time in enumerate(first)) if in_turn else first,
        duration,
        table.get("offline", False, "false" if duration else ""),
        table.get("causes_failure", 0.0),
        table.get("leaves_failed", 0.0),
        table.get("misses", 0.0),
        table.get("check_others", False),
        table.get("bypass", "failed", "failed" if duration and not table.values.get("offline") else ""),
        in_turn and bool(duration) and size > 1,
        table.get("name", ""),
        bool(by_device),
        table.get("cost", None),
    )
    if (shortest := min(intervals)) and (count := mission / shortest) > limits.TEST_TIMES:
        table.error("interval", f"gives {count:.3g} tests within the mission; the limit is {limits.TEST_TIMES:,}")
    if duration >= shortest > 0:
        table.error("duration", f"is {time_text(duration)}, but must be shorter than the interval")
    if rounded(test.causes_failure + test.leaves_failed) > 1:
        table.error("leaves_failed", "and causes_failure add up to more than 100%")
    if test.offline and test.bypass != "failed":
        table.error(
            "bypass", "cannot be given for an offline test", "the process is stopped, so the vote has no effect"
        )
    for key in ("bypass", "in_turn"):
        if table.values.get(key) and "duration" not in table:
            table.warn("no-effect", key, "has no effect, because the test takes no time; give its duration")
    return test


def _coverage_by_device(table: TableReader, channels: Channels) -> PerChannel | None:
    """The mean coverage of each channel's devices, weighted by their rates, unless the test gives its own."""
    devices = list(dict.fromkeys(device for channel in channels for device in channel if device.lambda_du))
    if "coverage" in table or not any(device.coverage or device.empty_coverages for device in devices):
        return None
    name = lookup_key(table.values.get("name", ""))
    naming = [device for device in devices if device.coverage_of(name) is not None]
    if not naming:
        _warn_of_full_coverage(table, devices)
        return None
    if silent := [device.name for device in devices if device not in naming]:
        problem = f"is {name}, for which {naming[0].name} gives a coverage, but there is none for {listed(silent)}"
        table.error("name", problem, f'add {name} = "…%" to the coverage of each device, or give the test a coverage')
        return None

    def mean(channel: Sequence[Device]) -> float:
        total = math.fsum(device.lambda_du for device in channel)
        covered = math.fsum(device.lambda_du * (device.coverage_of(name) or 0.0) for device in channel)
        return rounded(covered / total) if total else 1.0

    table.record("coverage", one_or_list(means := tuple(map(mean, channels))))
    return means


def _warn_of_full_coverage(table: TableReader, devices: Sequence[Device]) -> None:
    known = list(dict.fromkeys(name for device in devices for name in device.coverage))
    name = table.values.get("name", "")
    cause = f"no device gives a coverage for {name}" if name else "it has no name"
    if not known:
        advice = f"the cells for the coverage of {listed([device.name for device in devices])} are empty"
    else:
        advice = did_you_mean(name, known) or f"the devices give a coverage for {listed(known)}"
    message = f"{table.path[:-1]} is assumed to find 100% of the undetected failures, because {cause}; {advice}"
    table.state.warnings.append(Notice("coverage-assumed", message))
