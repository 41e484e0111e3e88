"""Splits the heading of a column into the field that a net reads and its unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import did_you_mean
from petrisim.language.notation import NO_UNIT, UNIT_HINT, StatedUnit, read_unit
from petrisim.language.spelling import folded
from petrisim.model.tables.table_units import FOREIGN_UNITS

SUBSCRIPTS = ("min", "d", "s", "a", "w")  # after only a space or _, these may be subscripts and not units
_BRACKETED = re.compile(r"(.+?) ?(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])")
_BEFORE_UNIT = re.compile(r"(?<!per)(?<!\bin)[ _]|, ?|(?=[/%])")
# Amounts of other things than time. Their numbers are read as they are, also per day or per year.
# A single J, T or W is not among them: in German these are years, days and weeks.
_OTHER_UNIT = re.compile(
    r"(?:Pa|[kMG](?:J|Pa)|[kM]?t|(?i:[kMG]W|[kMG]?(?:Wh|VA|V|N|Hz|g|€|\$|£|¥|EUR|USD|GBP|CHF|NOK|SEK|DKK|CAD|AUD|JPY|CNY)|"
    r"[SN]?m[23²³]|[kcm]m|m?bar[ag]?|psi[ag]?|°[CF]|rpm|hp|bbl|l|tons?|tonnes?))(?: ?/ ?\w+)?|(?i:y/n|yes/no)"
)
_COUNT = re.compile(r"(?i)(?:pcs|pieces|items|units|count|no\.?|n|#) ?(?=/|per |$)")
_LIKE_A_TIME = re.compile(r"(?i)mt[bt][fr]|mrt|time|interval|duration|period|life|age")
_TIME_WORDS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years")
_MENTIONS_TIME = re.compile(r"(?i)hour|hrs?\b|day|week|month|year|yrs?\b|fit\b|[\d/ ][hy]\b|^k?h\b|\d")


class ColumnUnit(NamedTuple):
    unit: StatedUnit = NO_UNIT
    error: str = ""  # why its numbers cannot be read
    remark: str = ""  # why they may be misread
    is_stated: bool = True  # False if the heading says nothing about it


class Fields:
    """The fields that the text of a net mentions. They show which row is the header, and how it is meant."""

    net_names = ()

    def __init__(self, mentioned: Iterable[str]) -> None:
        self.spellings = {folded(name): name for name in reversed(list(mentioned))}

    def is_read(self, name: str) -> bool:
        return folded(name) in self.spellings

    def is_heading(self, text: str) -> bool:
        return self.is_read(self.split(text)[0])

    def name_of(self, heading: str) -> str:
        """The field, as the net spells it."""
        name = self.split(heading)[0]
        return self.spellings.get(folded(name), name)

    def dimension(self, name: str) -> float | None:
        """Unknown for a field that the net reads. For any other, one that fits no unit, since it does not matter."""
        return None if self.is_read(name) else float("inf")

    def split(self, heading: str) -> tuple[str, ColumnUnit]:
        heading = " ".join(heading[: limits.VALUE_LENGTH].split())
        if bracketed := _BRACKETED.fullmatch(heading):
            return bracketed[1].rstrip("_ ,"), stated_unit(bracketed[2][1:-1].strip())
        for gap in _BEFORE_UNIT.finditer(heading, 1):
            name, rest = heading[: gap.start()], heading[gap.end() :].replace("_", " ")
            is_subscript = rest.lower() in SUBSCRIPTS and gap[0] in (" ", "_")
            if (
                is_subscript and (rest.lower() == "min" or not _LIKE_A_TIME.search(name) or rest.isupper())
            ) or rest.isdigit():
                continue
            if (unit := read_unit(rest)) in (None, NO_UNIT) and rest.lower().removeprefix("in ") not in FOREIGN_UNITS:
                continue
            if self.is_read(heading) or (gap[0] == "_" and not self.is_read(name)):
                is_scaled = unit is None or (unit.size != 1 and not re.search(r"(?i)hours$|days$", name))
                cause = (
                    f"the net reads the whole heading as the field, so the unit {rest} is not applied to its numbers"
                )
                return heading, ColumnUnit(remark=f"{cause}; name it {name} ({rest})" if is_scaled else "")
            if rest.startswith("/") and unit:
                cure = f"write ({rest[1:]}) or (1{rest}) after the name"
                return name, ColumnUnit(error="" if unit.size == 1 else f"{heading} may be a time or a rate; {cure}")
            return name, stated_unit(rest)
        return heading, ColumnUnit(is_stated=False)


def is_other_unit(text: str) -> bool:
    return bool(_OTHER_UNIT.fullmatch(text) or _COUNT.fullmatch(text))


def stated_unit(text: str) -> ColumnUnit:
    if count := _COUNT.match(text):
        text = text[count.end() :]
    if not text or (unit := read_unit(text)) == NO_UNIT:
        return ColumnUnit()
    if unit:
        return ColumnUnit(unit)
    if is_other_unit(text):
        return ColumnUnit()
    is_foreign = FOREIGN_UNITS.intersection(re.split(r"\W+", text.lower()))
    if is_foreign or _MENTIONS_TIME.search(text) or did_you_mean(text, _TIME_WORDS):
        return ColumnUnit(error=f"{text} is not a unit; {UNIT_HINT}")
    cause = f"{text} is not a unit that petrisim knows, so the numbers are read as they are, and a time as hours"
    return ColumnUnit(remark=f"{cause}; if that is right, remove it from the heading")
