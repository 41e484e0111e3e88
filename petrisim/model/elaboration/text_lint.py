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
_MOST_WORDS = 200  # that are compared with each cell for a misspelling


def text_mismatches(compared: Mapping[tuple[Side, Side], Position]) -> Iterator[Notice]:
    wanted = defaultdict[tuple[TableData, Column], dict[str, Position]](dict)
    references: dict[tuple[TableData, Column], TableData] = {}
    for pair, at in compared.items():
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
    for (data, column), texts in wanted.items():
        near = list(_near_misses(data, column, texts, is_literal=True))
        yield from near
        present = _texts(data, column)
        for text, at in texts.items():
            if text not in present and not any(f'"{text}"' in notice.message for notice in near):
                hint = did_you_mean(text, list(present)[:500]) or f"it has {listed([shortened(t) for t in present])}"
                yield _notice(
                    at.error_record("").place, f'no row of {data.source} has "{text}" as its {column.name}; {hint}'
                )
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
            found.setdefault(data.keys[row] if column is data.columns[0] else cell.text, row)
    return found


def _near_misses(data: TableData, column: Column, wanted: Mapping[str, Position], is_literal: bool) -> Iterator[Notice]:
    alike = {folded(text): text for text in reversed(list(wanted))}
    # Tags and short words differ by one letter on purpose.
    words = [word for word in alike if is_literal and re.fullmatch(r"[^\W\d]{4,}", word)][:_MOST_WORDS]
    for text, row in _texts(data, column).items():
        if is_literal and text in wanted:
            continue
        typed = folded(text)
        if not re.search(r"\d|\b\w$", text):
            typed = next((word for word in words if typed not in alike and is_within(typed, word, 1)), typed)
        if (meant := alike.get(typed, text)) != text and re.search(r"[^\W\d]", text):
            at = wanted[meant]
            message = f'"{text}" is not equal to "{meant}", with which {at.source.file}:{at.line} compares it'
            cure = ", or compare with this text too if it is another kind" if is_literal else ""
            yield _notice(data.place(column, row), f"{message}; spell both in the same way{cure}")


def _notice(place: str, message: str) -> Notice:
    return Notice("text-mismatch", f"{place}: {message}")
