"""The inputs of a safety function as tables, with every default filled in and with their sources."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from petrisim.language.units import YEAR
from petrisim.results.numbers import number
from petrisim.safety.spec.description import Certified, Description, Device, Group, Test, Texts
from petrisim.safety.spec.gates import text_of
from petrisim.safety.spec.values import rounded, time_text
from petrisim.views.text.parts import Part, TextTable

_RULES = {"failed": "counts as failed", "trip": "votes to trip", "remove": "leaves the vote"}


def input_parts(function: Description) -> Iterator[Part]:
    yield TextTable(list(_of_function(function)), has_header=False)
    groups, certified = function.modelled, [group for group in function.groups if isinstance(group, Certified)]
    devices = {device.name: device for group in groups for device in group.devices}
    header = ["device or group", "type", "λDU (FIT)", "λDD (FIT)", "λS (FIT)", "coverage", "SC", "service", "source"]
    yield from _table(header, [*map(_of_device, devices.values()), *map(_rates_of_group, groups)])
    yield from _table(["certified group", "PFDavg", "PFH (/h)", "STR (/h)", "max SIL", "SC", "source"], [
        [g.name, *map(_number, (g.pfd, g.pfh, g.trip_rate, g.max_sil)), str(g.sc or ""), _source(g.texts)]
        for g in certified
    ])  # fmt: skip
    header = ["group", "vote", "devices", "β", "βD", "βS", "MTTR", "MRT", "detected failure", "max SIL"]
    yield from _table(header, [_of_group(group) for group in groups])
    tests = [(group, test) for group in groups for test in sorted(group.tests, key=lambda test: test.number)]
    yield from _table(["test", "interval", "first", "coverage", "duration", "details"], [_of_test(*t) for t in tests])
    yield from _table(["common cause", "groups", "rate (FIT)", "β", "source"], [
        [c.name, ", ".join(c.groups), _fit(c.rate), "" if c.beta is None else _percent(c.beta), _source(c.texts)]
        for c in function.common_causes
    ])  # fmt: skip
    yield from _table(["cost of", "amount"], [*_costs(function)])
    items: list[Any] = [*function.groups, *devices.values(), *function.common_causes]
    rows = [[item.name, item.texts.get("tag", ""), item.texts.get("description", "")] for item in items]
    yield from _table(["item", "tag", "description"], [row for row in rows if any(row[1:])])


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Part]:
    """A column that is empty in every row is left out."""
    if rows:
        kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
        yield TextTable([[row[column] or "-" for column in kept] for row in (header, *rows)])


def _number(value: float | None) -> str:
    return "" if value is None else number(value, 6)


def _fit(per_hour: float) -> str:
    return f"{rounded(per_hour * 1e9):.10g}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def _each(values: Sequence[Any], text: Callable[[Any], str]) -> str:
    """One value for all channels, or one for each."""
    return text(values[0]) if len(set(values)) == 1 else "; ".join(map(text, values))


def _source(texts: Texts) -> str:
    return texts.get("source", "not given")


def _service(item: Device | Group) -> str:
    times = (("useful life", item.useful_life), ("replaced every", item.replace_every))
    return ", ".join(f"{what} {time_text(hours)}" for what, hours in times if hours)


def _of_function(function: Description) -> Iterator[list[str]]:
    yield ["mission", time_text(function.mission)]
    yield ["demand mode", function.mode]
    if demand := function.demand:
        yield [
            "demands",
            f"{number(demand.rate * YEAR, 6)} per year, with a mean duration of {time_text(demand.duration)}",
        ]
    yield ["fails when (| is or, & is and)", text_of(function.fails_when, lambda at: function.groups[at].name)]
    if others := [f"{group.name}: {group.mode}" for group in function.groups if group.mode != function.mode]:
        yield ["groups with another mode", "; ".join(others)]
    yield ["route of the architectural constraints", function.route or "not given"]


def _costs(function: Description) -> Iterator[list[str]]:
    costs = [(f"{group.name}, a channel installed", group.cost) for group in function.groups]
    costs += [(f"{g.name}, {_name_of(t)} of a channel", t.cost) for g in function.modelled for t in g.tests]
    for what, cost in (*costs, ("a spurious trip", function.trip_cost)):
        yield from () if cost is None else [[what, number(cost)]]


def _name_of(test: Test) -> str:
    return test.name or f"test[{test.number}]"


def _of_device(device: Device) -> list[str]:
    rates = _fit(device.lambda_du), _fit(device.lambda_dd), _fit(device.lambda_s) if device.gives_lambda_s else ""
    coverage = ", ".join(f"{test} {_percent(fraction)}" for test, fraction in device.coverage.items())
    return [
        device.name,
        device.type or "",
        *rates,
        coverage,
        str(device.sc or ""),
        _service(device),
        _source(device.texts),
    ]


def _rates_of_group(group: Group) -> list[str]:
    rates = [_each(own, _fit) for own in (group.lambda_du, group.lambda_dd, group.lambda_s)]
    rates[2] = rates[2] if group.gives_lambda_s or any(group.lambda_s) else ""
    source = group.texts.get("source", "sum of its devices") if group.channels else _source(group.texts)
    kind = _each(group.types, str) if group.types else ""
    return [f"{group.name}, per channel", kind, *rates, "", str(group.sc or ""), _service(group), source]


def _of_group(group: Group) -> list[str]:
    sets = ", ".join("+".join(str(channel + 1) for channel in own) for own in group.structure.cut_sets)
    vote = group.vote_text if group.structure.needed else f"cut sets {sets}"
    devices = (
        _each([" + ".join(device.name for device in own) for own in group.channels], str) if group.channels else ""
    )
    pairs = ((group.beta, group.lambda_du), (group.beta_d, group.lambda_dd), (group.beta_s, group.lambda_s))
    betas = [_percent(beta) if group.size > 1 and any(rates) else "" for beta, rates in pairs]
    betas[0] = betas[0] if group.lambda_ccf is None else f"{_fit(group.lambda_ccf)} FIT"
    law = ", fixed" if group.fixed_repair else ""
    rule = "stops the process if the vote is lost" if group.detected_trips else _RULES[group.on_detected]
    times = (_each(hours, time_text) + law for hours in (group.mttr, group.mrt))
    return [group.name, vote, devices, *betas, *times, rule if any(group.lambda_dd) else "", _number(group.max_sil)]


def _of_test(group: Group, test: Test) -> list[str]:
    details = ["offline" if test.offline else f"channel {_RULES[test.bypass]}"] if test.duration else []
    details += ["one channel at a time"] if test.in_turn else []
    details += ["checks the other channels"] if test.check_others else []
    keys = ("causes_failure", "leaves_failed", "misses")
    details += [f"{key} {_percent(getattr(test, key))}" for key in keys if getattr(test, key)]
    return [
        f"{group.name}, {_name_of(test)}",
        _each(test.intervals, time_text),
        _each(test.first, lambda hours: time_text(rounded(hours))),
        _each(test.coverage, _percent) + (", from the devices" if test.is_by_device else ""),
        time_text(test.duration) if test.duration else "",
        ", ".join(details),
    ]
