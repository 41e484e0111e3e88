"""Figures in a few characters, and the units that their names imply."""

from __future__ import annotations

import math

from petrisim.model.result import Estimate
from petrisim.views.table import number, rounded

# A net does not say what its measures are in, so only the names that safety functions use have a unit.
UNITS = {"PFH": "/h", "MDT": "h", "STR": "/h", "accident_frequency": "/h"}
MODES = {"PFDavg": "low demand", "PFH": "high demand"}  # in which each decides the SIL
DIGITS = 4
_IN_WORDS = {"/h": "per hour", "h": "hours"}


def with_unit(measure: str) -> str:
    """As an axis names it."""
    unit = "probability" if measure in ("PFDavg", "PFD(t)") else _IN_WORDS.get(UNITS.get(measure, ""))
    return f"{measure} ({unit})" if unit else measure


def figure_text(found: Estimate | None) -> str:
    if found is None:
        return "-"
    if found.low == found.high or math.isnan(found.estimate):
        return number(found.estimate, DIGITS)
    return "{} ({} to {})".format(*rounded(found))


def percent(share: float) -> str:
    return "-" if math.isnan(share) else "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"
