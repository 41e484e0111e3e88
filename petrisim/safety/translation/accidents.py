"""Writes the demands on a function, and the accidents that they cause."""

from petrisim.notice import Notice
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import members
from petrisim.safety.spec.values import rate_text, time_text
from petrisim.safety.translation.net_text import transition
from petrisim.safety.translation.net_writer import NetWriter, given_certified, product_text, sum_text


def why_no_accidents(function: Description) -> str:
    """Why the accident frequency of a function with demands cannot be computed. Empty if it can."""
    assert function.demand is not None
    for group in (function.groups[position] for position in members(function.fails_when)):
        if not isinstance(group, Certified) or _has_two_states(group) or group.is_bypassed:
            continue
        if group.pfd is None or (function.demand.duration and (group.pfd, group.pfh) != (0, 0)):
            return f"the group {group.name} needs both a pfd and a pfh, and both must be above zero"
    return ""


def accident_warnings(function: Description) -> list[Notice]:
    if not function.demand or not (reason := why_no_accidents(function)):
        return []
    return [
        Notice("no-accident-frequency", f"the accident frequency cannot be computed: {reason}", "accident_frequency")
    ]


def _has_two_states(group: Certified) -> bool:
    return bool(group.pfd and group.pfh)


def write_accidents(writer: NetWriter, prefix: str) -> None:
    function, demand, text = writer.function, writer.function.demand, writer.text
    assert demand is not None
    if prefix and function.modelled:
        text.heading("An accident renews every channel, which PFDavg and PFH must not be credited with.")
        text.add(["// So the demands meet a second copy of each group."])
    emptied, filled, constants = list[str](), list[str](), list[int]()
    groups = {position: function.groups[position] for position in members(function.fails_when)}
    nets = writer.linked((group for group in groups.values() if isinstance(group, Group)), prefix)
    for position, group in groups.items():
        if isinstance(group, Group):
            net = nets[group.name]
            emptied += [place for name in net.places for place in net.each(name)]
            filled += [f"{group.size}*{ok}" if group.size > net.copies else ok for ok in net.each(net.name("ok"))]
        elif _has_two_states(group):
            emptied += _two_states(writer, position, prefix)
            filled.append(emptied[-2])
        else:
            constants.append(position)
    inputs, outputs = " + ".join(f"(#{place})*{place}" for place in emptied), " + ".join(filled)
    text.heading("Demands")
    text.add([f"param demand_rate = {rate_text(demand.rate)}"])
    down = writer.condition(given_certified(function, constants), prefix)
    if demand.duration:
        arcs = f"{sum_text('demand', inputs or '0')} -> {sum_text('calm', outputs or '0')}"
        text.add([
            f"param demand_duration = {time_text(demand.duration)}",
            "place calm = 1, demand",
            transition("demand_comes", "calm -> demand", "exp demand_rate"),
            transition("demand_ends", "demand -> calm", "exp 1 / demand_duration"),
            transition("accident", arcs, "drc 0", f"?? {down}"),
        ])  # fmt: skip
    else:
        p_down = writer.probability(function.fails_when, lambda b: f"({writer.condition(b, prefix)})", constants)
        law = [f"exp {product_text('demand_rate', p_down)}"] if constants else ["exp demand_rate", f"?? {down}"]
        text.add([transition("accident", inputs and f"{inputs} -> {outputs}", *law)])
    text.add(["measure accident_frequency = firings(accident) / mission"])


def _two_states(writer: NetWriter, position: int, prefix: str) -> list[str]:
    """Writes a certified group as a repairable component with two states, which starts in its steady state."""
    name = writer.certified[position].name
    new, ok, failed = (writer.text.name(name, suffix, prefix) for suffix in ("new", "ok", "failed"))
    writer.text.heading(f"{name}, certified", is_part=True)
    pfd, pfh = writer.certified_param(position, "pfd"), writer.certified_param(position, "pfh")
    first = f"priority {writer.text.priorities(1, 1)[0]}"
    moves = {
        "starts_ok": (f"{new} -> {ok}", "drc 0", first, f"weight 1 - {pfd}"),
        "starts_failed": (f"{new} -> {failed}", "drc 0", first, f"weight {pfd}"),
        "fails": (f"{ok} -> {failed}", f"exp {pfh} / (1 - {pfd})"),
        "restored": (f"{failed} -> {ok}", f"exp {pfh} / {pfd}"),
    }
    writer.text.add([
        f"place {new} = 1, {ok}, {failed}",
        *(transition(writer.text.name(name, verb, prefix), *parts) for verb, parts in moves.items()),
        f"let {writer.text.name(name, 'down', prefix)} = #{failed} > 0",
    ])  # fmt: skip
    return [ok, failed]
