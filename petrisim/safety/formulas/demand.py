"""Innal, Dutuit, Rauzy and Signoret (2010), section 2: the mode of operation, and the frequency of accidents.

From Proc. IMechE Part O, doi:10.1243/1748006XJRR278.
"""

import math

from petrisim.safety.formulas.channel import require

CONTINUOUS_FROM = 100  # how we interpret Table 1's "much greater than 1"


def mode_by_criterion(rate: float, mdt: float) -> str:
    """The mode by Table 1, which compares the demand rate times the mean down time of undetected failures with 1.

    Args:
        rate: The rate of demands, per hour.
        mdt: The mean down time of undetected failures, in hours.
    """
    require(math.inf, rate=rate, mdt=mdt)
    criterion = rate * mdt
    return "low" if criterion < 1 else "high" if criterion < CONTINUOUS_FROM else "continuous"


def accident_frequency_eq2(rate: float, pfd_avg: float, pfh: float) -> float:
    """Accidents per hour if demands take no time: λd / (λd + μ) · w_SIS, with μ = 1/MDT = PFH/PFDavg.

    Args:
        rate: The rate of demands, per hour.
        pfd_avg: The PFDavg of the safety function.
        pfh: Its PFH, per hour.
    """
    require(math.inf, rate=rate, pfh=pfh)
    require(1, pfd_avg=pfd_avg)
    return unchecked_eq2(rate, pfd_avg, pfh)


def accident_frequency_eq13(rate: float, duration: float, pfd_avg: float, pfh: float) -> float:
    """Accidents per hour: PFD · w_d + PFH · p(demand). Eq. 14 is the first term, and eq. 15 the second with p = 1.

    Args:
        rate: The rate of demands, per hour.
        duration: The mean length of a demand, in hours.
        pfd_avg: The PFDavg of the safety function.
        pfh: Its PFH, per hour.
    """
    require(math.inf, rate=rate, duration=duration, pfh=pfh)
    require(1, pfd_avg=pfd_avg)
    return unchecked_eq13(rate, duration, pfd_avg, pfh)


# A verdict uses these two. Its method may lack a measure, which is then NaN, or may overestimate PFDavg beyond 1.


def unchecked_eq2(rate: float, pfd_avg: float, pfh: float) -> float:
    return rate * pfd_avg * pfh / (rate * pfd_avg + pfh) if rate * pfd_avg else 0.0


def unchecked_eq13(rate: float, duration: float, pfd_avg: float, pfh: float) -> float:
    no_demand = 1 / (1 + rate * duration)
    return pfd_avg * rate * no_demand + pfh * rate * duration * no_demand
