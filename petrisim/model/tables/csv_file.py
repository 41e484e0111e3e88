"""Reads CSV with any usual delimiter, and writes it with commas."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from petrisim import limits
from petrisim.errors import OptionError
from petrisim.model.tables.table import IsHeading, RawTable, Row, filled_rows, find_header, is_empty, table_of

_DELIMITERS = ",;\t|"
_NO_DELIMITER = "\x1f"  # for a single column, whose commas are then part of its cells
_HEAD = 200_000  # the number of characters that are searched for the header
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+]\d+([.,]\d+)?([eE][-+]?\d+)?")


def read_csv(text: str, file: str, is_heading: IsHeading) -> RawTable:
    if stated := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        text, delimiter = text[stated.end() - 1 :], stated[1]
    else:
        delimiter = max(_NO_DELIMITER + _DELIMITERS, key=lambda mark: _header_score(text[:_HEAD], mark, is_heading))
    return table_of(file, filled_rows(_rows(text, delimiter, file), file), is_heading, delimiter)


def _header_score(head: str, delimiter: str, is_heading: IsHeading) -> tuple[int, int, int]:
    rows = []
    with suppress(csv.Error):
        filled = (cells for cells in _reader(io.StringIO(head), delimiter) if not all(map(is_empty, cells)))
        for cells in islice(filled, limits.HEADER_ROWS):
            rows.append(Row(0, cells))
    headings, texts = find_header(rows, is_heading)[1]
    if headings:
        return headings, texts, 0
    # Prefer the delimiter that splits the most rows into the same number of cells. A comma may be a decimal mark.
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(((0, 2 * count - (delimiter == ","), width) for width, count in widths.items()), default=(0, 0, 0))


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _rows(text: str, delimiter: str, file: str) -> Iterator[Row]:
    number, record = 0, list[str]()

    def lines() -> Iterator[str]:
        for line in io.StringIO(text):
            record.append(line)
            yield line

    try:
        for number, cells in enumerate(_reader(lines(), delimiter), 1):
            if len(record) > 1 and not _is_well_quoted(record, delimiter):
                # Otherwise the following rows would silently become part of this cell.
                raise OptionError(f"{file}, row {number}: a cell starts with a quote, but has no closing quote")
            record.clear()
            yield Row(number, cells)
    except csv.Error:
        raise OptionError(f"{file}, row {number + 1}: a cell is too long; is a closing quote missing?") from None


def _is_well_quoted(record: list[str], delimiter: str) -> bool:
    try:
        return len(list(_reader(record, delimiter, strict=True))) == 1
    except csv.Error:
        return False


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """The rows as CSV, with commas and decimal points. None becomes an empty cell."""
    out = io.StringIO()
    csv.writer(out).writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return out.getvalue()


def _as_text(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and text != "-" and not _SIGNED_NUMBER.fullmatch(text) else text
