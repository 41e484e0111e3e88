"""The bands of the safety integrity levels."""

SILS = range(5)  # 0 is no SIL
# The upper bounds of each measure for SIL 1, 2, 3 and 4. A value on a bound does not meet that SIL.
BOUNDS = {"PFDavg": (1e-1, 1e-2, 1e-3, 1e-4), "PFH": (1e-5, 1e-6, 1e-7, 1e-8)}
MODES = {"PFDavg": "low demand", "PFH": "high demand"}  # the mode in which each measure decides the SIL
TARGET_MEASURES = {"target_rrf": "PFDavg", "target_pfd": "PFDavg", "target_pfh": "PFH"}  # the targets that imply a SIL
# A factor on the bounds. A value on a bound, such as a certified 1e-3, must not pass because of a rounding error.
MARGIN = 1 - 1e-9


def sil_for(measure: str, value: float) -> int:
    """The SIL that a value meets: 0 if it is too high for SIL 1, or is not a number."""
    return sum(value < bound * MARGIN for bound in BOUNDS[measure])
