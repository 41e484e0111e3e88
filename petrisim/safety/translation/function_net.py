"""The nets of a safety function: the complete one, and the smaller ones that the methods use."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from petrisim.model.expressions.tree import looks_past_mission
from petrisim.model.flat.net import FlatNet
from petrisim.model.given_names import measure_key
from petrisim.model.net import Net
from petrisim.model.quantities import as_pairs
from petrisim.notice import Notice, listed
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import members
from petrisim.safety.translation.accidents import accident_warnings, why_no_accidents, write_accidents
from petrisim.safety.translation.net_writer import NetWriter, block_measure
from petrisim.safety.translation.trips import SafeNet


def own_measures(function: Description) -> list[str]:
    """The names of the measures of the complete net, which may be too large to write."""
    blocks = dict.fromkeys([function.fails_when, *function.blocks])
    names = [block_measure(function, block, name) for block in blocks for name in function.measures_of(block)]
    has_accidents = function.demand and not why_no_accidents(function)
    others = {"STR": function.has_trip_rate, "cost": function.has_costs, "accident_frequency": has_accidents}
    return [*names, *(name for name, is_there in others.items() if is_there)]


def net_of(function: Description) -> Net:
    """The complete net, which is used when a safety function is given in place of a net."""
    writer = NetWriter(function, counts_trips=True)
    writer.readable_failures()
    writer.function_measures()
    writer.trips()
    writer.cost()
    if function.demand and not why_no_accidents(function):
        write_accidents(writer, "exposed_")
    return writer.net([*function.warnings, *accident_warnings(function)])


def flat_net_of(function: Description, measures: Mapping[str, str] | None) -> FlatNet:
    """The complete net with the user's own `measures`."""
    flat = net_of(function).flatten(measures=measures)
    if not measures:
        return flat
    return replace(flat, warnings=(*flat.warnings, *_left_out(function, measures), *_not_renewed(function, flat)))


def _left_out(function: Description, measures: Mapping[str, str]) -> list[Notice]:
    groups = (function.groups[position] for position in members(function.fails_when))
    certified = [g.name for g in groups if isinstance(g, Certified) and (g.pfd or g.pfh) and not g.is_bypassed]
    texts = as_pairs(measures, "measures") if certified else ()
    readers = [measure_key(key) for key, text in texts if re.search(r"\bdown\b", str(text))]
    problem = f"leaves out {listed(certified)}, so it is optimistic: a certified group has no state in `down`"
    advice = "give that group failure rates instead, or use PFDavg and PFH, which include it"
    return [Notice("certified-left-out", f"{name} {problem}; {advice}", name) for name in readers]


def _not_renewed(function: Description, flat: FlatNet) -> list[Notice]:
    """A data sheet renews all equipment at the end of the mission, but its net does not."""
    groups = [g.name for g in function.modelled if g.has_uncovered_part and any(g.lambda_du) and not _is_replaced(g)]
    if not groups:
        return []
    endless = [name for name, measure in flat.measures.items() if looks_past_mission(measure)]
    problem = "looks past the mission, and assumes that the equipment is never renewed"
    effect = f"so the failures of {listed(groups)} that no test reveals stay for ever"
    return [Notice("not-renewed", f"{name} {problem}, {effect}", name) for name in endless]


def _is_replaced(group: Group) -> bool:
    """Whether a replacement removes every failure that no test covers."""
    return all(kind for channel in range(group.size) for kind, _ in group.shares_of(channel, len(group.tests)))


def failure_net(function: Description, *, by_group: bool = False) -> Net:
    """A net of the dangerous failures only. With `by_group`, its measures are PFDavg_K and PFH_K for each group K."""
    writer = NetWriter(function)
    writer.failures()
    if not by_group:
        writer.function_measures()
    for position, group in enumerate(function.groups):
        if by_group and isinstance(group, Group):
            writer.measures(position, f"_{position}")
    return writer.net()


def groups_net(function: Description, groups: Sequence[Group]) -> Net:
    """These groups alone, with as few states as possible. Its measures are PFDavg_K and PFH_K for each of them."""
    writer = NetWriter(function.part(groups), pooling=True)
    writer.failures()
    for position in range(len(groups)):
        writer.measures(position, f"_{position}" if groups[1:] else "")
    return writer.net()


def trip_net(function: Description, *, by_group: bool = False, pooling: bool = False) -> Net:
    """A net that measures only the spurious trip rate STR. With `by_group`, it measures STR_K for each group K."""
    writer = NetWriter(function, pooling, counts_trips=True)
    writer.failures(g for g in function.modelled if g.can_trip and (g.detected_trips or g.changes_vote))
    writer.trips(by_group)
    return writer.net()


def counting_net(function: Description, safe: bool) -> Net:
    """For a function of one group, how many channels have failed `safe`, or else follow the rule `trip` or `remove`."""
    writer, (group,) = NetWriter(function, pooling=True), function.modelled
    if safe:
        (net := SafeNet(writer.text, group, pooled=True)).write(None, "")
        counts = {"safe": net.total(net.existing("safe"))}
    else:
        writer.failures()
        own = writer.nets[group.name]
        counts = {rule: own.total(places) for rule in ("trip", "remove") if (places := own.out_of_service(rule))}
    writer.text.add([f"measure {name} = average({count})" for name, count in counts.items()])
    return writer.net()


def accident_net(function: Description, *, pooling: bool) -> Net:
    """A net of the function with its demands, which measures only accident_frequency."""
    writer = NetWriter(function, pooling)
    write_accidents(writer, "")
    return writer.net()
