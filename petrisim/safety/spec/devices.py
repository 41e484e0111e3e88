"""The failure rates of a channel: the group's own, or the sums over its devices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from petrisim.notice import counted
from petrisim.safety.spec import keys
from petrisim.safety.spec.description import Device, PerChannel
from petrisim.safety.spec.library import Entry, Library
from petrisim.safety.spec.tables import TableReader, ValidationState, one_or_list
from petrisim.safety.spec.values import lookup_key, rounded

Channels = tuple[tuple[Device, ...], ...]


class Rates(NamedTuple):
    lambda_du: PerChannel
    lambda_dd: PerChannel
    lambda_s: PerChannel
    gives_lambda_s: bool


class Devices:
    """Checks a device when a channel first names it. `changed` has the keys of those that settings changed."""

    def __init__(self, state: ValidationState, library: Library, changed: Mapping[str, Any]) -> None:
        self.state, self.library, self.changed = state, library, changed
        self.readers: dict[str, TableReader] = {}
        self._checked: dict[str, Device | None] = {}

    def channels(self, group: TableReader, size: int) -> Channels | None:
        """None if there is an error."""
        key = "channel" if "channel" in group else "channels"
        for rate in (rate for rate in keys.RATES if rate in group):
            group.error(rate, f"cannot be given together with {key}", "give it in a device, whose rates are added")
        if key not in group.values:
            return None
        names = [group.values[key]] * size if key == "channel" else group.values[key]
        if len(names) != size:
            message = f"lists {counted(len(names), 'channel')}, but the group has {counted(size, 'channel')}"
            group.error(key, message, f'give a vote such as "1oo{len(names)}"' if size == 1 else "")
            return None
        found = {name: self._device(group, key, name) for name in dict.fromkeys(n for own in names for n in own)}
        if not (valid := {name: device for name, device in found.items() if device}) or len(valid) < len(found):
            return None
        return _with_types(group, tuple(tuple(valid[name] for name in own) for own in names))

    def _device(self, group: TableReader, key: str, name: str) -> Device | None:
        if (entry := self.library.device.get(wanted := lookup_key(name))) is None:
            group.error(key, f"names an unknown device, {name}", self.library.hint("device", name))
            return None
        if wanted not in self._checked:
            table = replace(entry.table, content=self.changed.get(wanted, entry.table.content))
            self.readers[entry.name] = reader = TableReader(self.state, table, keys.DEVICE, f"device.{entry.name}.")
            self._checked[wanted] = _device(reader, entry)
            self.state.warnings += entry.warnings
        return self._checked[wanted]


def _device(table: TableReader, entry: Entry) -> Device | None:
    (undetected,), (detected,), (safe,), gives_lambda_s = own_rates(table, 1)
    coverage: dict[str, float] = table.get("coverage", {})
    for test, fraction in coverage.items():
        table.record(f"coverage.{test}", fraction)
    device = Device(
        entry.name, undetected, detected, safe, gives_lambda_s, table.get("type", None), coverage,
        table.get("sc", None), table.get("useful_life", None), table.get("replace_every", None), table.texts(),
        entry.empty_coverages,
    )  # fmt: skip
    return device if table.is_valid else None


def _with_types(group: TableReader, channels: Channels) -> Channels:
    """The group's type is that of its devices that give none."""
    if "type" not in group.values:
        return channels
    pairs = list(zip(channels, group.per_channel("type", len(channels)), strict=True))
    if group.is_own("type") and all(device.type for channel in channels for device in channel):
        for device in (device for channel, kind in pairs for device in channel if device.type != kind):
            group.error("type", f"differs from the type of the device {device.name}", "remove it from the group")
            break
    return tuple(tuple(replace(device, type=device.type or kind) for device in channel) for channel, kind in pairs)


def summed_rates(group: TableReader, channels: Channels) -> Rates:
    def total(key: str) -> PerChannel:
        sums = tuple(rounded(math.fsum(getattr(device, key) for device in channel)) for channel in channels)
        group.record(key, one_or_list(sums))
        return sums

    gives_lambda_s = all(any(device.gives_lambda_s for device in channel) for channel in channels)
    return Rates(total("lambda_du"), total("lambda_dd"), total("lambda_s"), gives_lambda_s)


def own_rates(table: TableReader, size: int) -> Rates:
    by_detection = [key for key in keys.BY_DETECTION if key in table]
    by_coverage = [key for key in keys.BY_COVERAGE if key in table]
    usage = "give lambda_du and lambda_dd, or lambda_d and dc"
    if by_detection and by_coverage:
        table.error(by_coverage[0], f"cannot be given together with {by_detection[0]}", usage)
    elif not by_detection and "lambda_d" not in table:
        others = "" if table.known is keys.DEVICE else ", or the devices of a channel, or a certified pfd or pfh"
        instead = (*keys.BY_DETECTION, "lambda_d", "channel", "channels")
        table.require("lambda_d" if by_coverage else "lambda_du", usage + others, instead)
    elif by_detection == ["lambda_dd"] and table.known is keys.DEVICE:
        table.require("lambda_du", "give the rate, or write 0")
    if by_coverage:
        total, coverage = table.per_channel("lambda_d", size), table.per_channel("dc", size, assumed="0")
        undetected = tuple(rounded(rate * rounded(1 - dc)) for rate, dc in zip(total, coverage, strict=True))
        detected = tuple(rounded(rate * dc) for rate, dc in zip(total, coverage, strict=True))
        table.record("lambda_du", one_or_list(undetected))
        table.record("lambda_dd", one_or_list(detected))
    else:
        undetected, detected = (table.per_channel(key, size, assumed="0") for key in keys.BY_DETECTION)
    parts = [key for key in keys.SAFE_PARTS if key in table]
    return Rates(undetected, detected, _safe_rates(table, size, parts), bool(parts) or "lambda_s" in table)


def _safe_rates(table: TableReader, size: int, parts: Sequence[str]) -> PerChannel:
    if not parts:
        return table.per_channel("lambda_s", size, assumed="0" if "type" in table else "")
    if "lambda_s" in table:
        table.error(parts[0], "cannot be given together with lambda_s", "give lambda_s, or lambda_sd and lambda_su")
    columns = (table.per_channel(key, size, assumed="0") for key in keys.SAFE_PARTS)
    sums = tuple(rounded(detected + undetected) for detected, undetected in zip(*columns, strict=True))
    table.record("lambda_s", one_or_list(sums))
    return sums
