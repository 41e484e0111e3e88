"""The architectural constraints: the highest SIL that the hardware allows, however low PFDavg and PFH are."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field

from petrisim.safety.spec.bands import SILS
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import Block

_SFF_BOUNDS = (0.6, 0.9, 0.99)
# IEC 61508-2, route 1H: the highest SIL by type, by safe failure fraction (SFF), and by fault tolerance (0, 1, 2).
_ROUTE_1H = {"A": ((1, 2, 3), (2, 3, 4), (3, 4, 4), (3, 4, 4)), "B": ((0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4, 4))}


@dataclass(frozen=True)
class DeviceLimit:
    type: str | None
    sff: float
    limit: int | None


@dataclass(frozen=True)
class GroupLimit:
    tolerance: int | None  # the hardware fault tolerance. This and `sff` are None for a certified group.
    sff: float | None
    limit: int | None  # None when it was not assessed
    devices: Mapping[str, DeviceLimit] = field(default_factory=dict)


@dataclass(frozen=True)
class Architecture:
    route: str | None
    limit: int | None  # None when no group was assessed
    binds: bool  # whether `limit` is lower than the SIL from PFDavg or PFH
    groups: Mapping[str, GroupLimit]

    @property
    def unassessed(self) -> list[str]:
        return [name for name, group in self.groups.items() if group.limit is None]


def assess(function: Description, sil_by_measures: int | None) -> Architecture:
    limits = [_of_group(group, function.route) for group in function.groups]

    def of(block: Block) -> int | None:
        if isinstance(block, int):
            # A layer that is bypassed adds no hardware to the layers in parallel with it.
            group = function.groups[block]
            return 0 if isinstance(group, Certified) and group.is_bypassed else limits[block].limit
        inputs = [of(inner) for inner in block.inputs]
        known = [limit for limit in inputs if limit is not None]
        if block.sign == "|":
            return min(known, default=None)
        # A parallel layer that was not assessed might allow any SIL, so the limit is then unknown.
        return max(known) if len(known) == len(inputs) or SILS[-1] in known else None

    limit = of(function.fails_when) if any(group.limit is not None for group in limits) else None
    binds = limit is not None and sil_by_measures is not None and limit < sil_by_measures
    return Architecture(function.route, limit, binds, dict(zip((g.name for g in function.groups), limits, strict=True)))


def _of_group(group: Group | Certified, route: str | None) -> GroupLimit:
    if isinstance(group, Certified):
        return GroupLimit(None, None, group.max_sil)
    tolerance = group.structure.tolerance

    def of(kind: str | None, safe: float, detected: float, undetected: float) -> DeviceLimit:
        sff = round((safe + detected) / (safe + detected + undetected) if undetected else 1.0, 12)
        if route == "2H":
            return DeviceLimit(kind, sff, (2 if group.mode == "low" else 1, 3, 4)[min(tolerance, 2)])
        limit = _ROUTE_1H[kind][bisect_right(_SFF_BOUNDS, sff)][min(tolerance, 2)] if route and kind else None
        return DeviceLimit(kind, sff, limit)

    # Each device is judged alone, so that the safe failures of one do not hide the low SFF of another.
    elements = [of(device.type, device.lambda_s, device.lambda_dd, device.lambda_du) for device in group.devices]
    worst_last = sorted(zip(group.devices, elements, strict=True), key=lambda pair: -(pair[1].limit or 0))
    devices = dict.fromkeys(device.name for device in group.devices) | {d.name: limit for d, limit in worst_last}
    kinds = group.types or (None,) * group.size
    elements = elements or list(map(of, kinds, group.lambda_s, group.lambda_dd, group.lambda_du))
    limits = [limit for limit in (group.max_sil, *(element.limit for element in elements)) if limit is not None]
    sff = min(element.sff for element in elements)
    return GroupLimit(tolerance, sff, min(limits, default=None), {name: own for name, own in devices.items() if own})
