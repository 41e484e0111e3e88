"""The units that may follow a number."""

from __future__ import annotations

from typing import NamedTuple

YEAR = 8760.0


class Unit(NamedTuple):
    """`times / over` hours to the power `dimension`. Dividing keeps `60%` and `30 min` correctly rounded."""

    times: float
    over: float
    dimension: int

    def scale(self, number: float) -> float:
        return number * self.times / self.over


_SECOND, _MINUTE, _HOUR = Unit(1, 3600, 1), Unit(1, 60, 1), Unit(1, 1, 1)
_DAY, _WEEK, _MONTH, _YEAR = Unit(24, 1, 1), Unit(168, 1, 1), Unit(730, 1, 1), Unit(YEAR, 1, 1)

SYMBOLS = {
    "s": _SECOND, "min": _MINUTE, "h": _HOUR, "d": _DAY, "wk": _WEEK, "mo": _MONTH, "y": _YEAR,
    "FIT": Unit(1, 1e9, -1), "%": Unit(1, 100, 0),
}  # fmt: skip
_WORDS = {
    "second": _SECOND, "sec": _SECOND, "minute": _MINUTE, "min": _MINUTE, "hour": _HOUR, "hr": _HOUR,
    "day": _DAY, "week": _WEEK, "month": _MONTH, "year": _YEAR, "yr": _YEAR, "fit": SYMBOLS["FIT"],
}  # fmt: skip


def find_unit(word: str) -> Unit | None:
    """The unit that `word` spells, in any letter case."""
    lower = word.lower()
    return SYMBOLS.get(lower) or _WORDS.get(lower.removesuffix("s"))


def is_attached_unit(word: str) -> bool:
    """Whether `word` is a unit even with no space before it. `2D` stays free as a name."""
    return word in SYMBOLS or (len(word) > 1 and find_unit(word) is not None)
