"""The units that may follow a number."""

from __future__ import annotations

import re
from typing import NamedTuple

YEAR = 8760.0
FEWEST_FIT = 1e-3  # no data sheet goes lower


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


def doubt_of_digits(digits: str, word: str) -> str | None:
    """Why a number does not seem to be meant as it reads before this unit."""
    unit = find_unit(word)
    # Nobody ends decimals in a zero, and every number of months in hours ends in one.
    # Whole weeks in hours, and whole years in days, are no decimals either.
    step = {_HOUR: 168, _DAY: 365, SYMBOLS["FIT"]: 10}.get(unit) if unit else None
    if (
        step
        and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits)
        and (digits[-1] == "0" or int(digits.replace(".", "")) % step == 0)
    ):
        return f"its point may mark decimals or thousands; write {float(digits):g} or {digits.replace('.', '')}"
    if unit == SYMBOLS["FIT"] and 0 < float(digits) < FEWEST_FIT:
        return f"a FIT is 1e-9 per hour, and {digits} looks like a rate per hour already; write {digits} /h if it is"
    return None
