"""Numbers as people write them in one country or another."""

from __future__ import annotations

import re
from collections.abc import Iterable

DIGITS = r"(?:\d+(?:\.\d*)?|\.\d+)"
START = r"(?<![\w.])"  # of a number, and not the digits in a name
_GROUP_MARKS = " \u00a0\u202f\u2009'’"
_NUMBER = re.compile(rf"(?<![\w.,])(?:\d(?:[\d.,]|[{_GROUP_MARKS}](?=\d{{3}}(?!\d)))*|[.,]\d+)")
_UNCLEAR = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"\d*([.,])\d+")
_GROUPED = re.compile(rf"[1-9]\d{{0,2}}([.,{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*(?:(?!\1)([.,])\d+)?")
_EXPONENT = re.compile(r"[eE][-+−]?\d")
_AS_TYPED = ""


class UnclearNumberError(Exception):
    """The message says what the number might be."""


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """The one mark that the cells of a table show to be its decimal mark, if they show one."""
    marks = set()
    for text in texts:
        for found in _numbers(text):
            if not _is_unclear(found) and (decimal := _DECIMAL.fullmatch(found[0])):
                marks.add(decimal[1])
    if not marks and delimiter != ";":
        return "."
    return marks.pop() if len(marks) == 1 else None


def with_points(text: str, mark: str | None = _AS_TYPED) -> str:
    """`text` with decimal points and no thousands marks. A table's `mark` settles what `8.760` and `8,760` are.

    Outside a table, `8.760` stays as it is: its unit shows whether it is in doubt.
    """
    for found in reversed(_numbers(text)):
        if not (mark == _AS_TYPED and _is_unclear(found) and "." in found[0]):
            text = text[: found.start()] + _plain(found, mark) + text[found.end() :]
    return text


def _numbers(text: str) -> list[re.Match[str]]:
    # In a list or a call, commas part the items.
    return [] if "[" in text or re.search(r"\w\(", text) else list(_NUMBER.finditer(text))


def _is_unclear(found: re.Match[str]) -> bool:
    return bool(_UNCLEAR.fullmatch(found[0])) and not _EXPONENT.match(found.string, found.end())


def _plain(found: re.Match[str], mark: str | None) -> str:
    number = found[0]
    if _is_unclear(found) and number[-4] != mark:
        small, large = f"{number[:-4]}.{number[-3:]}", number[:-4] + number[-3:]
        raise UnclearNumberError(
            f"{number} may be {small} or {large}, as its mark may be that of decimals or of thousands; "
            f"write {large}, or add a decimal: {number}0"
        )
    if _is_unclear(found):
        # Without its last zeros, so that nothing that reads it later is in doubt again.
        return number.replace(",", ".").rstrip("0").removesuffix(".")
    if _DECIMAL.fullmatch(number):
        return number.replace(",", ".")
    if grouped := _GROUPED.fullmatch(number):
        return number.replace(grouped[1], "").replace(",", ".")
    return number
