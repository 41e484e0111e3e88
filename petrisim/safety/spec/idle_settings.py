"""Finds the settings of devices, shared groups and defaults that reach no group."""

import re
from collections.abc import Collection, Iterator

from petrisim.notice import Notice
from petrisim.safety.spec.description import Description, Group
from petrisim.safety.spec.paths import Address, address_of
from petrisim.safety.spec.sheet import Sheet
from petrisim.safety.spec.values import lookup_key


def idle_settings(sheet: Sheet, settings: Collection[str], function: Description) -> Iterator[Notice]:
    for path in sorted(path for path in settings if path.startswith(("device.", "shared.", "defaults."))):
        address = address_of(sheet, path)
        if address.is_inherited and not _is_taken(sheet, address, function):
            yield Notice(
                "no-effect", f"the setting of {path} has no effect, because no group takes this key from there"
            )
        elif address.owner[0] == "device" and (reason := _why_idle(address, function)):
            yield Notice("no-effect", f"the setting of {path} has no effect, because {reason}")


def _is_taken(sheet: Sheet, address: Address, function: Description) -> bool:
    key = address.key if address.inner is None else "test"
    prefix = re.sub(r"(?:test\[\d+\]\.)?\w+$", "", address.path)
    table = sheet.top.content["defaults"] if prefix == "defaults." else sheet.changed["shared"][address.owner[1]]
    pairs = zip(sheet.groups, function.groups, strict=True)
    taking = [group for written, group in pairs if key in written.origins and written.origins[key].path == prefix]
    if key == "type":
        taking = [group for group in taking if not (isinstance(group, Group) and _has_typed_devices(sheet, group))]
    return bool(taking) or key not in table


def _has_typed_devices(sheet: Sheet, group: Group) -> bool:
    entries = [sheet.entry("device", device.name) for device in group.devices]
    return bool(entries) and all(entry and "type" in entry.table.content for entry in entries)


def _why_idle(address: Address, function: Description) -> str:
    groups = [g for g in function.modelled if address.owner[1] in (lookup_key(device.name) for device in g.devices)]
    if not groups:
        return "no channel has this device"
    tests = {lookup_key(test.name) for group in groups for test in group.tests if test.is_by_device}
    if (address.inner == "coverage" and address.key not in tests) or (address.key == "coverage" and not tests):
        return "no test takes this coverage from the device"
    return ""
