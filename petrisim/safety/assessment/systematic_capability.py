"""The systematic capability: the highest SIL that the design process of the devices supports."""

from dataclasses import dataclass

from petrisim.safety.spec.description import Description, Group
from petrisim.safety.spec.gates import members
from petrisim.safety.spec.values import PRIOR_USE


@dataclass(frozen=True)
class Capability:
    """Each list has names of groups and devices."""

    limit: int | None  # the lowest `sc`; None if there is no number
    lowest: tuple[str, ...]
    prior_use: tuple[str, ...]
    unassessed: tuple[str, ...]


def capability_of(function: Description) -> Capability:
    claims: list[tuple[str, int | str | None]] = []
    for group in (function.groups[position] for position in members(function.fails_when)):
        devices = group.devices if isinstance(group, Group) else []
        if group.sc or not devices:
            claims.append((group.name, group.sc))
        # The claim of a group also stands for those of its devices that have none.
        claims += [(device.name, device.sc) for device in devices if device.sc or not group.sc]

    def having(wanted: int | str | None) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, claim in claims if claim == wanted))

    limit = min((claim for _, claim in claims if isinstance(claim, int)), default=None)
    return Capability(limit, having(limit) if limit else (), having(PRIOR_USE), having(None))
