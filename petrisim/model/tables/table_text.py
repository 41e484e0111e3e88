"""Writes a table as a statement of the net language, which reads back as the same table."""

from functools import cache

from petrisim.language.table import Cell, TableData
from petrisim.language.writer import number_text, quote, text_literal
from petrisim.model.tables.cell_reader import PLAIN_QUANTITY, CellReader

_WIDEST = 100  # the columns of a wider table are not aligned, since its lines will wrap


def table_text(name: str, data: TableData) -> str:
    reader = CellReader(".")

    @cache
    def written(cell: Cell | None) -> str:
        if cell is None:
            return '""'
        text, again = cell.text, reader.read(cell.text)
        if again and (again.number, again.dimension) != (cell.number, cell.dimension):
            # Its table gave it another meaning than the text alone has.
            text = f"{text} ?" if cell.number is None else number_text(cell.number) + _in_hours(cell.dimension)
        return text if PLAIN_QUANTITY.fullmatch(text) else text_literal(text)

    keys, *fields = data.columns
    columns = [[text_literal(keys.heading), *map(text_literal, data.keys)]]
    columns += ([text_literal(column.heading), *map(written, column.cells)] for column in fields)
    widths = [max(map(len, column)) + 2 for column in columns]
    widths = widths if sum(widths) <= _WIDEST else [0] * len(widths)
    rows = (
        "".join(f"{cell}, ".ljust(width) for cell, width in zip(row[:-1], widths, strict=False)) + row[-1]
        for row in zip(*columns, strict=True)
    )
    return "\n  ".join([f"table {quote(name)} {{", *rows]) + "\n}"


def _in_hours(dimension: float) -> str:
    return {0: "", 1: " h", -1: " /h"}.get(round(dimension), "")
