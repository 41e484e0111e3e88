"""Thiemthummawong, Numsomran, Tipsuwanporn and Chumuang (2017), eq. 3 to 7: a 1ooM term for each minimal cut set.

From "PFDavg Calculation based on Minimal Cut Set with Safety Condition".

    pfd_avg([[1, 2], [3, 4]], lambda_du=2.5e-6, lambda_dd=2.25e-5, beta=0.1, interval=8640, mttr=8)
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.safety.formulas.channel import Channel, from_one


def pfd_independent(cut_sets: Sequence[Sequence[int]], **channel: Any) -> float:
    """The PFDavg of independent failures (eq. 5). As in Table III, a set of one channel uses its full rate (eq. 3).

    Args:
        cut_sets: The minimal cut sets, as lists of channels, which are counted from 1.
        channel: The keywords of `Channel`.
    """
    c = Channel(**channel)
    return sum(
        count * math.factorial(m) * (c.independent if m > 1 else c.lambda_d) ** m * c.down_times(m)
        for m, count in Counter(map(len, _minimal(cut_sets))).items()
    )


def pfd_common_cause(**channel: Any) -> float:
    """The PFDavg of common-cause failures (eq. 4).

    Args:
        channel: The keywords of `Channel`.
    """
    return Channel(**channel).common_cause_pfd


def pfd_avg(cut_sets: Sequence[Sequence[int]], **channel: Any) -> float:
    """The total PFDavg (eq. 6 and 7). The common cause is counted once, and only if there is redundancy.

    Args:
        cut_sets: The minimal cut sets, as lists of channels, which are counted from 1.
        channel: The keywords of `Channel`.
    """
    redundant = any(len(members) > 1 for members in _minimal(cut_sets))
    return pfd_independent(cut_sets, **channel) + (pfd_common_cause(**channel) if redundant else 0.0)


def _minimal(cut_sets: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    size = max((channel for members in cut_sets for channel in members), default=1)
    return Structure.of(size, from_one(cut_sets, size)).cut_sets
