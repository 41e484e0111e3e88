"""Writes the common causes between groups."""

from collections.abc import Sequence

from petrisim.language.writer import number_text
from petrisim.notice import listed
from petrisim.safety.spec.description import CommonCause
from petrisim.safety.spec.replacement import together
from petrisim.safety.spec.values import fraction_text, rate_text, rounded
from petrisim.safety.translation.channels import joined_arcs
from petrisim.safety.translation.group_net import GroupNet
from petrisim.safety.translation.group_parameters import range_factor
from petrisim.safety.translation.net_text import NetText, transition


def write_common_cause(text: NetText, cause: CommonCause, nets: Sequence[GroupNet], prefix: str) -> None:
    """`nets` are those of its groups that the net has."""
    text.heading(
        f"{cause.name}: one event fails every working channel of {listed(cause.groups)}", is_part=len(nets) > 1
    )
    rate, channels = _rate(text, cause, nets), [(net, i) for net in nets for i in range(net.copies)]
    guard, number = f"?? {' + '.join(net.total([net.name('ok')]) for net in nets)} > 0", 0
    bounds = {0.0: "0", 1.0: "1"}
    for net, i in channels:
        for test in net.group.tests:
            bounds.setdefault(round(test.coverage[i], 12), net.params.coverage(test).replace("[i]", f"[{i + 1}]"))
    classes = [list(zip(net.levels, net.group.fractions(i), strict=False)) for net, i in channels]
    # One random number sets the class of coverage in all channels, and a second one sets the device.
    for low, high, levels in together(classes):
        factor = range_factor(*(bounds.get(bound, number_text(bound)) for bound in (low, high)))
        struck = list(zip(channels, levels, strict=True))
        for start, end, kinds in together([net.group.shares_of(i, level) for (net, i), level in struck]):
            targets = [(net, net.hidden(level, kind)) for ((net, _), level), kind in zip(struck, kinds, strict=True)]
            moves = [m for net in nets for m in net.moves_of_all("ok", [to for own, to in targets if own is net])]
            share = f" * {number_text(rounded(end - start))}" if end - start < 1 else ""
            number += 1
            name = text.name(cause.name, f"strikes{number}" if factor or share else "strikes", prefix)
            text.add([transition(name, joined_arcs(moves), f"exp {rate}{factor}{share}", guard)])


def _rate(text: NetText, cause: CommonCause, nets: Sequence[GroupNet]) -> str:
    name, value = text.name(cause.name, "rate"), rate_text(cause.rate)
    if text.is_new(name):
        if cause.beta is not None and len(nets) == len(cause.groups):
            beta, rates = text.name(cause.name, "beta"), (n.params.lowest(n.params.rate("lambda_du")) for n in nets)
            text.add([f"param {beta} = {fraction_text(cause.beta)}"])
            value = f"{beta} * min({', '.join(rates)})"
        text.add([f"param {name} = {value}"])
    return name
