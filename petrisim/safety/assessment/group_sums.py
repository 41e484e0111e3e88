"""Sums the groups' PFDavg or PFH over the cut sets, to get each group's contribution and to check a simulation."""

import math
from collections.abc import Iterator

from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.notice import Notice
from petrisim.results.result import Estimate
from petrisim.safety.methods.outcome import MethodResult
from petrisim.safety.spec.bands import sil_for
from petrisim.safety.spec.description import CommonCause, Description, Group
from petrisim.safety.spec.gates import members, structure_of

FAR_APART = 5  # standard errors


def contributions(function: Description, result: MethodResult) -> dict[str, float]:
    """For each group, the fraction of its block's PFDavg or PFH that comes from the cut sets that contain the group."""
    found: dict[str, float] = {}
    pfd, pfh = _of_groups(function, result, "PFDavg"), _of_groups(function, result, "PFH")
    for block, measures in zip(function.blocks, result.blocks, strict=True):
        structure, (name,) = structure_of(block, len(pfd)), function.deciding_measures(block)
        total, causes = _cut_set_sum(structure, name, pfd, pfh), _causes_in_parallel(function, structure)
        # The sum takes the groups as independent. What the block has above it is due to these common causes.
        excess = max(0.0, measures[name].estimate - total) if causes and name in measures else 0.0
        for position in members(block):
            own = Structure(len(pfd), tuple(cut_set for cut_set in structure.cut_sets if position in cut_set))
            part, group = _cut_set_sum(own, name, pfd, pfh), function.groups[position].name
            if excess:
                part += excess * sum(c.rate for c in causes if group in c.groups) / sum(c.rate for c in causes)
            found.setdefault(group, part / (total + excess) if total + excess else math.nan)
    return found


def _causes_in_parallel(function: Description, structure: Structure) -> list[CommonCause]:
    """The common causes that fail two or more groups of one cut set."""
    return [
        cause
        for cause in function.common_causes
        if any(sum(function.groups[i].name in cause.groups for i in cut_set) > 1 for cut_set in structure.cut_sets)
    ]


def contradictions(function: Description, result: MethodResult) -> Iterator[Notice]:
    """Warns of each block whose groups combine to a lower SIL, or to a clearly higher value, than the block has."""
    pfd, pfh = _of_groups(function, result, "PFDavg"), _of_groups(function, result, "PFH")
    for block, measures in zip(function.blocks, result.blocks, strict=True):
        (name,) = function.deciding_measures(block)
        if name not in measures:
            continue
        found, structure = measures[name], structure_of(block, len(function.groups))
        combined = _cut_set_sum(structure, name, pfd, pfh)
        least = _lower_bound(function, structure, pfh if name == "PFH" else pfd, pfd)
        is_too_low = least > max(found.high, found.estimate + FAR_APART * found.std_error)
        if is_too_low or sil_for(name, combined) < sil_for(name, found.high):
            yield Notice(
                "groups-disagree",
                f"the groups, simulated separately, combine to a {name} of {combined:.4g} "
                f"(SIL {sil_for(name, combined)}), but the simulation of the whole function gave {found.estimate:.4g}. "
                "Unless the test schedule explains the difference, that simulation has missed a failure scenario and "
                "the SIL may be too high; simulate for longer, and compare with the method fault-tree",
                name,
            )


def _of_groups(function: Description, result: MethodResult, measure: str) -> list[Estimate]:
    return [result.groups.get(group.name, {}).get(measure, Estimate.exact(0.0)) for group in function.groups]


def _cut_set_sum(structure: Structure, measure: str, pfd: list[Estimate], pfh: list[Estimate]) -> float:
    pfd_sum, pfh_sum = structure.sum_of_products([part.estimate for part in pfd], [part.estimate for part in pfh])
    return float(pfh_sum if measure == "PFH" else pfd_sum)


def _lower_bound(function: Description, structure: Structure, values: list[Estimate], pfd: list[Estimate]) -> float:
    """A lower bound on the block's measure, from its groups in series and allowing for their sampling error."""
    series = [cut_set[0] for cut_set in structure.cut_sets if len(cut_set) == 1]
    # Tests and common causes may take several groups down at once, so only the largest of these groups is counted.
    modelled = {i: group for i in series if isinstance(group := function.groups[i], Group)}
    scheduled = [i for i, group in modelled.items() if group.can_fail_at_fixed_time or function.causes_of(group)]
    largest = max(scheduled, key=lambda i: values[i].estimate, default=None)
    counted = [values[i] for i in series if i not in scheduled or i == largest]
    total = sum(part.estimate for part in counted) - FAR_APART * math.hypot(*(part.std_error for part in counted))
    # Random down times also overlap. PFD(t) peaks at about twice its mean; at worst all groups peak together.
    return total * max(0.0, 1 - 2 * sum(part.high for part in pfd))
