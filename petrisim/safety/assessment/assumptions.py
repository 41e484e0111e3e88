"""The assumptions behind a verdict, as sentences for the report."""

from collections.abc import Iterator

from petrisim.notice import listed
from petrisim.results.numbers import DIGITS, number
from petrisim.safety.assessment.systematic_capability import capability_of
from petrisim.safety.assessment.targets import left_out_of_str
from petrisim.safety.spec.description import Description, Group


def assumptions(function: Description) -> Iterator[str]:
    groups = function.modelled
    tests = [test for group in groups for test in group.tests]
    yield "PFDavg is the fraction of the mission time in which the function is down. Demands do not reveal failures."
    pfh = "PFH is how often the function goes down, per hour. It counts detected and undetected dangerous failures."
    if any(test.duration and not test.offline and not test.changes_vote for test in tests):
        pfh += " It also counts outages caused by tests."
    if any(group.detected_trips for group in groups):
        pfh += " A group that has tripped the process (detected_trips) does not count as down."
    elif any(any(group.lambda_dd) and group.on_detected == "failed" for group in groups):
        pfh += " If a detected failure stops your process, set detected_trips = true."
    yield pfh
    if groups:
        yield "Failure rates are constant, and all channels are new at time 0."
        yield "Each channel is repaired independently of the others, and is then as good as new."
    if tests:
        yield "By default, a test takes no time, does no damage, finds all failures it covers and starts no other test."
    if any(group.channels for group in groups):
        yield "The devices of a channel are in series. Their rates are added, and beta applies to the sum."
    if any(test.is_by_device for test in tests):
        yield "The coverage of a test is the mean of the devices' coverages, weighted by their lambda_du."
    is_replaced = any(group.shares for group in groups)
    if any(group.tests and group.has_uncovered_part and any(group.lambda_du) for group in groups):
        end = "its device is replaced, or the mission ends" if is_replaced else "the end of the mission"
        yield f"A dangerous undetected failure that no test covers remains until {end}."
    if any(min(test.coverage) < 1 for test in tests):
        yield "Only a working channel can fail, so a failure that waits for its test excludes a second one."
        yield "Independent failure modes, as in a fault tree, would give a slightly higher PFDavg."
    if any(group.size > 1 and group.beta and group.structure.needed == group.size for group in groups):
        yield "Beta also applies to a NooN vote, and lowers its result. IEC 61508-6 takes no such credit."
    if is_replaced:
        yield "A replacement takes no time, and removes the undetected failures of the replaced device."
    for group in groups:
        yield from _vote_rules(group)
    if any(group.size > 1 and (group.beta or group.beta_d) for group in groups):
        yield "A common cause fails all working channels of a group. Its rate is beta times the lowest channel rate."
    if any(test.offline and test.duration for test in tests):
        yield "During an offline test, a working channel still counts as working, and a failed channel as failed."
    for cause in function.common_causes:
        rate = f"{number(cause.rate, DIGITS)} /h"
        yield f"A common cause of {rate} fails all working channels of {listed(cause.groups)}, undetected."
    if function.common_causes:
        yield "Apart from this, the groups are independent."
    elif len(function.groups) > 1:
        yield "The groups are independent: no common cause affects more than one group."
    if len(groups) < len(function.groups):
        yield "The pfd and pfh of a certified group are constant over the whole mission."
    if function.has_trip_rate:
        yield "STR is the sum of the spurious trip rates of the groups. It does not count failures that tests find."
        if omitted := left_out_of_str(function):
            yield f"The spurious trips of {listed(omitted)} are not counted, because no lambda_s or str is given."
    if function.demand:
        yield "An accident occurs if the function is down when a demand arrives, or goes down during a demand."
        yield "After an accident, all channels are as good as new."
    if function.route == "2H":
        yield "The constraints of route 2H follow IEC 61511. They have not been checked against the standard's text."
    capability = capability_of(function)
    if capability.prior_use:
        yield f"Prior use is claimed for {listed(capability.prior_use)}. The evidence for it is not checked here."
    if capability.unassessed:
        is_partial = capability.limit or capability.prior_use
        yield f"Systematic capability is not assessed{f' for {listed(capability.unassessed)}' if is_partial else ''}."


def _vote_rules(group: Group) -> Iterator[str]:
    effects = {"trip": "votes to trip", "remove": "leaves the vote, and the group trips if no channel is left"}
    if group.is_1oo2d:
        yield f"The 1oo2D of {group.name} has a perfect switch, which never fails to remove a channel."
    if group.detected_changes_vote:
        yield f"In {group.name}, a channel with a detected failure {effects[group.on_detected]}."
    for test in (test for test in group.tests if test.changes_vote):
        yield f"In {group.name}, a channel under test[{test.number}] {effects[test.bypass]}."
