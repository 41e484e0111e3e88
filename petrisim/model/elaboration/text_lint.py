"""Finds comparisons of texts that fail by a spelling mistake. Such a mistake leaves an item out of the model."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from petrisim.errors import did_you_mean, shortened
from petrisim.language.source import Position
from petrisim.language.spelling import folded, is_within
from petrisim.language.table import Column, TableData
from petrisim.notice import Notice, listed

Side: TypeAlias = tuple[TableData, Column] | str  # of a comparison: the cells of a column, or one text
_MOST_PAIRS = 100_000  # of words that are tried for a misspelling


def text_mismatches(compared: Mapping[tuple[Side, Side], Position]) -> Iterator[Notice]:
    wanted = defaultdict[tuple[TableData, Column], dict[str, Position]](dict)
    references: dict[tuple[TableData, Column], TableData] = {}
    for pair, at in compared.items():
        if isinstance(pair[0], str) and isinstance(pair[1], str) and _is_misspelt(pair[0], pair[1]):
            message = f'"{pair[0]}" is not equal to "{pair[1]}"; spell both in the same way'
            yield _notice(at.place, message)
        for one, other in (pair, pair[::-1]):
            if isinstance(one, str):
                continue
            if isinstance(other, str):
                wanted[one].setdefault(other, at)
            elif other[1] is other[0].columns[0] and one[1] is not one[0].columns[0]:
                references[one] = other[0]
            elif one[1] is not one[0].columns[0]:
                # Two fields are compared, or one with itself: only a slight difference is suspect.
                yield from _near_misses(*one, dict.fromkeys(_texts(*other), at), is_literal=False)
                yield from _equal_codes(*one, at)
    for (data, column), texts in wanted.items():
        near = list(_near_misses(data, column, texts, is_literal=True))
        yield from near
        present = _texts(data, column)
        for text, at in texts.items():
            if text not in present and not any(f'"{text}"' in notice.message for notice in near):
                hint = did_you_mean(text, list(present)[:500]) or f"it has {listed([shortened(t) for t in present])}"
                yield _notice(at.place, f'no row of {data.source} has "{text}" as its {column.name}; {hint}')
    for (data, column), target in references.items():
        keys = set(target.keys)
        if unknown := [(text, row) for text, row in _texts(data, column).items() if text not in keys]:
            text, row = unknown[0]
            others = f"; the same applies to {listed([text for text, _ in unknown[1:]])}" if unknown[1:] else ""
            message = f'"{text}" is compared with the keys of {target.source}, but it is none of them'
            yield _notice(data.place(column, row), f"{message}; correct it, or leave the cell empty{others}")


def _texts(data: TableData, column: Column) -> dict[str, int]:
    """Each text of a column, with its first row."""
    found: dict[str, int] = {}
    for row, cell in enumerate(column.cells):
        if cell:
            found.setdefault(data.text(column, row), row)
    return found


def _is_misspelt(one: str, other: str) -> bool:
    """Tags, and names that end in a letter such as `train A`, differ by one character on purpose."""
    first, second = sorted((folded(one), folded(other)), key=len)
    if first == second:
        return one != other and bool(re.search(r"[^\W\d]", one))
    is_word = first.isalpha() and second.isalpha() and not re.search(r"\b\w$|[a-z][A-Z]$", one)
    return is_word and (second == f"{first}s" or (len(first) > 3 and is_within(first, second, 1))) and len(first) > 2


def _near_misses(data: TableData, column: Column, wanted: Mapping[str, Position], is_literal: bool) -> Iterator[Notice]:
    alike = defaultdict[str, list[str]](list)
    for text in wanted:
        alike[folded(text)].append(text)
    present = _texts(data, column)
    words = [text for text in wanted if folded(text).isalpha()][: _MOST_PAIRS // max(len(present), 1)]
    reported: set[str] = set()
    for text, row in reversed(present.items()):
        candidates = (
            ()
            if is_literal and text in wanted
            else (*alike.get(folded(text), ()), *(words if folded(text).isalpha() else ()))
        )
        if (meant := next((other for other in candidates if _is_misspelt(text, other)), None)) and text not in reported:
            reported.add(meant)
            at = wanted[meant]
            message = f'"{text}" is not equal to "{meant}", with which {at.file_and_line} compares it'
            cure = "compare with this text too" if is_literal else "make them differ more"
            yield _notice(data.place(column, row), f"{message}; spell both in the same way, or {cure}")


def _equal_codes(data: TableData, column: Column, at: Position) -> Iterator[Notice]:
    """1.1 and 1.10 may be two codes, but they are one number."""
    first: dict[float, str] = {}
    for text, row in _texts(data, column).items():
        cell = column.cells[row]
        is_code = cell and not cell.dimension and text[0].isdigit() and "%" not in text
        if cell and cell.number is not None and is_code and (other := first.setdefault(cell.number, text)) != text:
            message = f"{text} and {other} are compared as numbers at {at.file_and_line}, so they are equal"
            yield _notice(data.place(column, row), f"{message}; if they are two codes, put a letter in front")


def _notice(place: str, message: str) -> Notice:
    return Notice("text-mismatch", f"{place}: {message}")
