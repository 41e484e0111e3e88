"""Innal, Dutuit, Rauzy and Signoret (2010), section 2: the mode of operation, and the frequency of accidents."""

from __future__ import annotations

CONTINUOUS_FROM = 100  # our reading of Table 1's "much greater than 1"


def mode_by_criterion(rate: float, mdt: float) -> str:
    """Table 1: the demand rate times the mean down time of undetected failures, against 1."""
    criterion = rate * mdt
    return "low" if criterion < 1 else "high" if criterion < CONTINUOUS_FROM else "continuous"


def accident_frequency_eq2(rate: float, pfd_avg: float, pfh: float) -> float:
    """λd / (λd + μ) · w_SIS, with μ = 1/MDT = PFH/PFDavg. Demands take no time."""
    return rate * pfd_avg * pfh / (rate * pfd_avg + pfh) if pfd_avg else 0.0


def accident_frequency_eq13(rate: float, duration: float, pfd_avg: float, pfh: float) -> float:
    """PFD · w_d + PFH · p(demand). Eq. 14 is its first term, and eq. 15 its second with p = 1."""
    calm = 1 / (1 + rate * duration)
    return pfd_avg * rate * calm + pfh * rate * duration * calm
