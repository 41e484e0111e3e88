"""What a cell's number format adds to its value: a percent sign, or a unit as in `0" d"` (ECMA-376-1, 18.8.31)."""

import operator
import re
from functools import lru_cache
from typing import NamedTuple

from petrisim.model.tables.table import Formatted

_TOKEN = re.compile(r'"[^"]*"?|\\.?|[_*].?|\[[^\]]*\]?|General|Standard|[eE][-+][0#?]+|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) ?(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_MONEY = re.compile(r"EUR|USD|GBP|CHF|NOK|SEK|DKK|CAD|AUD|JPY|CNY|kr\.?|zł|Fr\.")


class _FormatSection(NamedTuple):
    text: str  # shown next to the number
    is_percent: bool
    is_scaled: bool  # it shows thousands or millions
    is_for_text: bool
    has_digits: bool
    condition: tuple[str, float] | None


def formatted(value: float | str, number_format: str) -> object:
    """The value itself, or a `Formatted` if its format shows a unit or a percent sign."""
    sections = _sections(number_format)
    for_numbers = [section for section in sections if not section.is_for_text]
    if isinstance(value, str):
        if own := next((section.text for section in sections if section.is_for_text), ""):
            return Formatted(value, own)
        not_shown = for_numbers[0].text if for_numbers else ""
        return Formatted(value, not_shown, is_shown=False) if not_shown else value
    section = _section_for(value, for_numbers or sections)
    if not section.has_digits or not (section.text or section.is_percent):
        return value
    return Formatted(value, f"thousand {section.text}" if section.is_scaled else section.text, section.is_percent)


def _section_for(value: float, sections: list[_FormatSection]) -> _FormatSection:
    if any(section.condition for section in sections):
        fitting = (s for s in sections if s.condition is None or _COMPARE[s.condition[0]](value, s.condition[1]))
        return next(fitting, sections[-1])
    index = 0 if value > 0 else 1 if value < 0 else 2
    return sections[index if index < len(sections) else 0]


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[_FormatSection]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format[:1000]):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return [_section(tokens) for tokens in groups]


def _section(tokens: list[str]) -> _FormatSection:
    text, signs, condition = "", "", None
    for token in tokens:
        if token[0] in '"\\':
            text += token[1:].removesuffix('"')
        elif found := _CONDITION.fullmatch(token):
            condition = found[1], float(found[2])
        elif token.lower() in ("general", "standard") or re.fullmatch(r"[0#?]|[eE][-+].+", token):
            signs += "0"
        elif token in (".", ",", "%", "@"):
            signs += token
        elif token == "/" and "?" in tokens:
            continue  # a fraction
        elif token[0] not in "_*[":
            text += token
    text = text.strip()
    # Signs, brackets and currencies are not units of a time or a rate.
    is_unit = re.search(r"[^\W_]|[%‰]", text) and not _MONEY.fullmatch(text.strip("-() "))
    is_scaled = bool(re.search(r"0,+(?![0,])", signs))
    return _FormatSection(text if is_unit else "", "%" in signs, is_scaled, "@" in signs, "0" in signs, condition)
