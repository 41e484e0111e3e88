"""The simplified equations of IEC 61508-6 Annex B, for any KooN vote.

For example:

    pfd_avg(1, 2, lambda_du=1e-6, lambda_dd=1.5e-6, beta=0.1, interval=8760, mttr=8)
"""

import math
from typing import Any

from petrisim.errors import OptionError
from petrisim.safety.formulas.channel import Channel


def pfd_avg(k: int, n: int, **channel: Any) -> float:
    """The PFDavg of a group that works while `k` of its `n` channels work.

    Args:
        k: How many channels must work.
        n: The number of channels.
        channel: The keywords of `Channel`.
    """
    c, m = Channel(**channel), _cut_set_order(k, n)
    if m == 1:
        return n * c.lambda_d * c.down_time(1)
    return math.perm(n, m) * c.independent**m * c.down_times(m) + c.common_cause_pfd


def pfh(k: int, n: int, **channel: Any) -> float:
    """The PFH by the 2010 edition. The last failure must be undetected, because a detected one stops the process.

    Args:
        k: How many channels must work.
        n: The number of channels.
        channel: The keywords of `Channel`.
    """
    c, m = Channel(**channel), _cut_set_order(k, n)
    if m == 1:
        return n * c.lambda_du
    return math.perm(n, m) * c.independent ** (m - 1) * (c.lambda_du - c.common_du) * c.down_times(m - 1) + c.common_du


def pfh_2000(k: int, n: int, **channel: Any) -> float:
    """The PFH by the first edition (2000), which also counts the detected failures of a redundant group.

    Args:
        k: How many channels must work.
        n: The number of channels.
        channel: The keywords of `Channel`.
    """
    c, m = Channel(**channel), _cut_set_order(k, n)
    if m == 1:
        return n * c.lambda_du
    return math.perm(n, m) * c.independent**m * c.down_times(m - 1) + c.common_du + c.common_dd


def _cut_set_order(k: int, n: int) -> int:
    if not 1 <= k <= n:
        raise OptionError(f"a KooN vote needs 1 ≤ K ≤ N, not {k}oo{n}")
    return n - k + 1
