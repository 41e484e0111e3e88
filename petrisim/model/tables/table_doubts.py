"""Finds the rows of a net's table that are no items, and the numbers whose unit is doubtful."""

import re
from collections.abc import Collection, Sequence

from petrisim.errors import shortened
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit
from petrisim.language.spelling import folded
from petrisim.language.table import Cell, Column
from petrisim.model.tables.cell_values import is_bare, is_total, is_value, percent_warning, text_of
from petrisim.model.tables.fields import ColumnUnit
from petrisim.model.tables.table import RawTable, Row, column_letters, width_of
from petrisim.model.tables.table_units import FOREIGN_UNITS, UNIT_WORD

_SUMMARY = re.compile(r"(?i)(?:(?:grand |sub[- ]?)?totals?|summe|sum of) .*|gesamt\w*|average|mean|mittelwert|moyenne")
_MENTIONS_UNIT = re.compile(
    r"(?i)(?<!\d )\b(?:(?:in|per) (?:minute|day|week|month|year)s?|FIT|FPMH|per million|p\.a)\b|"
    r"(?:per|/|x|×) ?10[\^⁶⁹⁻]|\b1e-?\d"
)
_IN_HOURS = re.compile(r"(?i).*\d ?/? ?(?:h|hrs?|hours?)")


def is_unit_word(text: str) -> bool:
    return not is_value(text) and (
        read_unit(text) not in (None, NO_UNIT) or text.lower().strip("()[]") in FOREIGN_UNITS
    )


def why_no_item(table: RawTable, row: Row, key_column: int, of_numbers: Collection[int]) -> str:
    key = text_of(row.cell(key_column))
    if is_total(key) or _SUMMARY.fullmatch(key):
        return "this row is a total, not an item; delete the row, or rename it"
    if any(is_value(row.cell(column)) for column in of_numbers):
        return ""
    if folded(key) == folded(text_of(table.header.cell(key_column))) and width_of(row) > key_column + 1:
        return "this row repeats the header; delete it, and give each column one meaning and one unit"
    if any(is_unit_word(text_of(row.cell(column))) for column in of_numbers):
        return (
            "this row seems to give units; write them in the headings, or directly under them with an empty first cell"
        )
    return ""


def unit_mentioned(table: RawTable, key_column: int, unread: Collection[int]) -> str:
    """A title, a footnote or a column that states a unit, although no column of numbers was given it."""
    notes = [*table.above, *(row for row in table.rows if width_of(row) == key_column + 1 < width_of(table.header))]
    for row in notes:
        if text := next(filter(_MENTIONS_UNIT.search, (text_of(cell)[:1000] for cell in row.cells)), ""):
            return f'row {row.number} says "{shortened(text)}"'
    for column in unread:
        texts = {text for row in table.rows if (text := text_of(row.cell(column)))}
        # D and S may also stand for duty and standby.
        is_named = UNIT_WORD.search(text_of(table.header.cell(column))) or any(len(text) > 1 for text in texts)
        is_scaled = not all(_IN_HOURS.fullmatch(f"1 {text}") for text in texts)
        if is_named and is_scaled and all(map(is_unit_word, texts)):
            return f"column {column_letters(column)} holds units"
    return ""


def mark_doubtful_numbers(
    column: Column, stated: ColumnUnit, unit: StatedUnit | None, raw: Sequence[object], mention: str
) -> None:
    """Concerns the numbers that have no unit of their own. `mention` is from `unit_mentioned`."""
    cells = list(column.cells)
    if unit and unit.suffix == "%":
        percent = [cell.number * 100 for cell, r in zip(cells, raw, strict=True) if cell and cell.number and is_bare(r)]
        column.remark = percent_warning(column.name, [float(f"{p:.12g}") for p in percent])
        return
    numbers = {i: cell for i, cell in enumerate(cells) if cell and cell.number}
    bare = {i: cell for i, cell in numbers.items() if not cell.dimension and "%" not in cell.text}
    other = next((c for i, c in numbers.items() if i not in bare and not _IN_HOURS.fullmatch(c.text)), None)
    for i, cell in bare.items():
        if stated.error:
            cells[i] = Cell(cell.text, remark=f"in its heading, {stated.error}")
        elif other and (other.dimension or abs(cell.number or 0) > 1):
            cells[i] = cell._replace(
                remark=f"it has no unit, but {other.text} in the same column has one; write its unit"
            )
    if mention and not stated.is_stated and not column.remark:
        cure = "write its unit in its heading, or (-) if it has none"
        column.remark = (
            f"{column.name} has no unit, so a time is read in hours and a rate per hour, but {mention}; {cure}"
        )
    column.cells, column.remark = cells, column.remark if bare else ""
