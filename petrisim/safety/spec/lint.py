"""Warnings about inputs of a safety function that are valid, but are likely mistakes."""

from collections.abc import Iterator
from itertools import pairwise

from petrisim.notice import Notice, listed
from petrisim.safety.spec.bands import MODES, TARGET_MEASURES
from petrisim.safety.spec.description import Description, Device, Group
from petrisim.safety.spec.outages import first_outage
from petrisim.safety.spec.replacement import replacement_of
from petrisim.safety.spec.values import time_text


def lint_warnings(function: Description) -> Iterator[Notice]:
    cut_sets = function.structure.cut_sets
    for position, group in enumerate(function.groups):
        sets = [cut_set for cut_set in cut_sets if position in cut_set]
        if not sets:
            yield Notice("unused-group", f"{group.name} has no effect on fails_when, so its failures are not counted")
        if isinstance(group, Group):
            yield from _of_group(group, function.mission)
        elif group.pfd not in (0, 1) and any(len(cut_set) > 1 for cut_set in sets):
            yield Notice(
                "certified-in-parallel",
                f"{group.name} is in parallel, and its certified PFDavg and PFH are treated as constant. That is "
                "optimistic, by a factor of 7/6 or more, if the layers are tested at the same times; "
                "give its failure rates and tests if you can",
            )
    if function.is_always_down(function.fails_when):
        yield Notice(
            "always-down",
            "a layer with pfd = 1 keeps the function down at all times, so it has no SIL; "
            "its PFH is 0 only because it cannot fail again",
        )
    yield from _target_warnings(function)


def _of_group(group: Group, mission: float) -> Iterator[Notice]:
    untested = [
        str(channel + 1)
        for channel, rate in enumerate(group.lambda_du)
        if rate and not any(t.coverage[channel] and t.first[channel] <= mission and t.misses < 1 for t in group.tests)
    ]
    if untested:
        which = f" in channel {listed(untested)}" if len(untested) < group.size else ""
        end = "a replacement, or the end of the mission" if group.shares else "the mission ends"
        failures = f"the undetected failures of {group.name}{which}"
        yield Notice("no-test", f"no test within the mission finds {failures}, so they remain until {end}")
    for weaker, stronger in pairwise(group.tests):
        is_perfect = not (weaker.misses or weaker.leaves_failed)
        if is_perfect and weaker.interval < stronger.interval and weaker.coverage == stronger.coverage:
            yield Notice(
                "idle-test",
                f"{group.name}.test[{stronger.number}] finds no more failures than test[{weaker.number}], which is "
                "more frequent; if that one is a partial test, give its coverage, which is 100% by default",
            )
    if group.lambda_ccf is None and group.beta and max(group.lambda_du) > 3 * min(group.lambda_du) * (1 + 1e-12):
        yield Notice(
            "diverse-rates",
            f"the lambda_du values of {group.name} differ by more than a factor of 3, and beta applies to the smallest "
            "one; consider giving the common-cause failure rate directly, as lambda_ccf",
        )
    yield from _outage_warnings(group, mission)
    yield from _past_useful_life(group, mission)


def _outage_warnings(group: Group, mission: float) -> Iterator[Notice]:
    online = [test for test in group.tests if test.duration and not test.offline]
    if (time := first_outage(group, mission)) is not None:
        advice = "set offline = true if the process is stopped during them"
        if group.structure.tolerance and not all(test.is_staggered for test in online):
            advice = f"stagger the tests, or test one channel at a time with in_turn = true, or {advice}"
        elif group.structure.tolerance:
            advice = f"move the tests apart with first, or {advice}"
        elif group.size > 1 and group.structure.needed:
            advice = f"give bypass if the logic changes the vote during a test, or {advice}"
        yield Notice(
            "test-outage",
            f"the whole group {group.name} is out of service during its tests, first at {time_text(time)}, and this "
            f"counts as a failure; {advice}",
        )
    elif any(test.check_others and test.is_staggered for test in online):
        yield Notice(
            "test-outage",
            f"when a test finds a failure, check_others takes the whole group {group.name} out of service for the "
            "duration of the test, and this counts as a failure",
        )


def _past_useful_life(group: Group, mission: float) -> Iterator[Notice]:
    devices: list[Device | None] = [*group.devices]
    for device in devices or [None]:
        service = min([mission, *replacement_of(group, device, mission)])
        life = min(filter(None, (group.useful_life, device.useful_life if device else None)), default=service)
        if service > life:
            subject = f"the device {device.name} in {group.name}" if device else f"the group {group.name}"
            yield Notice(
                "past-useful-life",
                f"{subject} serves for {time_text(service)}, but its failure rates hold only for its useful life of "
                f"{time_text(life)}, so the result may be optimistic; set replace_every to that time or less",
            )


def _target_warnings(function: Description) -> Iterator[Notice]:
    counted = (
        [group for group in function.modelled if group.has_all_trips] if "target_mttfs" in function.targets else []
    )
    if silent := list({device.name: None for g in counted for device in g.devices if not device.gives_lambda_s}):
        yield Notice(
            "safe-rate-assumed",
            f"no rate of safe failures is given for {listed(silent)}, so it is assumed to be 0 and MTTFS may be "
            "optimistic; give lambda_s, or write lambda_s = 0",
        )
    deciding = function.deciding_measures(function.fails_when)
    for key, measure in TARGET_MEASURES.items():
        if key in function.targets and measure not in deciding:
            yield Notice(
                "target-mode",
                f"{key} is a target for {MODES[measure]}, but the SIL of this function depends on "
                f"{next(iter(deciding))}; check the key mode",
            )
