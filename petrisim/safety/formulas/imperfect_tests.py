"""Gabriel, Hildebrandt and Menck (2016), eq. 4, 10 and 11: diverse channels under three levels of test.

From "PFD Calculation Considering Imperfect Proof Tests". Detected failures and repair times are neglected.

    pfd_1oo2([1e-6, 2e-6], ptc_a=[0.5, 0], ptc_b=[0.9, 0.8], intervals=[2190, 8760, 131400], beta=0.05)
"""

import math
from collections.abc import Sequence

from petrisim.errors import OptionError
from petrisim.safety.formulas.channel import require

Numbers = Sequence[float]
VOTING_FACTOR_2OO3 = 1.5


def pfd_1oo1(lambda_du: float, ptc_a: float, ptc_b: float, intervals: Numbers) -> float:
    """The PFDavg of one channel (eq. 10).

    Args:
        lambda_du: The rate of dangerous undetected failures, per hour.
        ptc_a: The coverage of the test at Tα.
        ptc_b: The coverage of the test at Tβ.
        intervals: The three test intervals Tα, Tβ and Tγ, in hours. The last test covers 100%.
    """
    if len(intervals) != 3:
        raise OptionError("intervals must have three values: Tα, Tβ and Tγ")
    require(math.inf, lambda_du=lambda_du, intervals=min(intervals), **{"ptc_b − ptc_a": ptc_b - ptc_a})
    require(1, ptc_a=ptc_a, ptc_b=ptc_b)
    rates = ptc_a * lambda_du, (ptc_b - ptc_a) * lambda_du, (1 - ptc_b) * lambda_du
    return sum(rate * interval / 2 for rate, interval in zip(rates, intervals, strict=True))


def pfd_1oo2(lambda_du: Numbers, ptc_a: Numbers, ptc_b: Numbers, intervals: Numbers, beta: float) -> float:
    """The PFDavg of a 1oo2 group (eq. 4).

    Args:
        lambda_du: The rate of dangerous undetected failures of each channel, per hour.
        ptc_a: The coverage of the test at Tα, for each channel.
        ptc_b: The coverage of the test at Tβ, for each channel.
        intervals: The three test intervals Tα, Tβ and Tγ, in hours. The last test covers 100%.
        beta: The beta factor.
    """
    require(1, beta=beta)
    alone, common = _channels(2, lambda_du, ptc_a, ptc_b, intervals)
    p_k1, p_k2 = ((1 - beta) * pfd for pfd in alone)
    return (1 - beta) * (p_k1 * _second(alone[1]) + p_k2 * _second(alone[0])) + beta * common


def pfd_2oo3(lambda_du: Numbers, ptc_a: Numbers, ptc_b: Numbers, intervals: Numbers, beta: float) -> float:
    """The PFDavg of a 2oo3 group (eq. 11).

    Args:
        lambda_du: The rate of dangerous undetected failures of each channel, per hour.
        ptc_a: The coverage of the test at Tα, for each channel.
        ptc_b: The coverage of the test at Tβ, for each channel.
        intervals: The three test intervals Tα, Tβ and Tγ, in hours. The last test covers 100%.
        beta: The beta factor of a 1oo2. The formula applies the voting factor itself.
    """
    require(1, **{"1.5 times beta": VOTING_FACTOR_2OO3 * beta})
    alone, common = _channels(3, lambda_du, ptc_a, ptc_b, intervals)
    voted = VOTING_FACTOR_2OO3 * beta
    p_k23, p_k13, p_k12 = ((1 - voted) * (alone[i] + alone[j]) for i, j in ((1, 2), (0, 2), (0, 1)))
    independent = p_k23 * _second(alone[0]) + p_k13 * _second(alone[1]) + p_k12 * _second(alone[2])
    return (1 - voted) * independent + voted * common


def _second(pfd: float) -> float:
    """λα·Tα/3 + λβ·Tβ/3 + λγ·Tγ/3 of the channel that fails second, from its eq. 10."""
    return pfd * 2 / 3


def _channels(size: int, rates: Numbers, a: Numbers, b: Numbers, intervals: Numbers) -> tuple[list[float], float]:
    """Eq. 10 for each channel, and for the common cause: the smallest rate with the mean coverages."""
    if {len(rates), len(a), len(b)} != {size}:
        raise OptionError(f"lambda_du, ptc_a and ptc_b must each list {size} channels")
    alone = [pfd_1oo1(*channel, intervals) for channel in zip(rates, a, b, strict=True)]
    return alone, pfd_1oo1(min(rates), sum(a) / size, sum(b) / size, intervals)
