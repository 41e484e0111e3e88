"""The units that the names of measures imply."""

# A net does not give the units of its measures, so only the names that safety functions use have a unit.
_UNITS = {"PFH": "/h", "MDT": "h", "STR": "/h", "accident_frequency": "/h"}
_IN_WORDS = {"/h": "per hour", "h": "hours"}


def quantity_text(measure: str, value: str) -> str:
    """A value of the measure, followed by its unit."""
    return f"{value} {_UNITS[measure]}" if measure in _UNITS else value


def with_unit(measure: str) -> str:
    """The name of a measure with its unit, as the label of an axis."""
    unit = "probability" if measure in ("PFDavg", "PFD(t)") else _IN_WORDS.get(_UNITS.get(measure, ""))
    return f"{measure} ({unit})" if unit else measure
