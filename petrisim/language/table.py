"""The content of a table that a net reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from petrisim.notice import Notice


class Cell(NamedTuple):
    """A filled cell. `101` is a number, and also the text of a key; `pump` is only a text."""

    text: str
    number: float | None = None  # in hours, per hour or as a fraction
    dimension: float = 0
    remark: str = ""  # why it is not a number, or what is doubtful about the number


@dataclass(eq=False)
class Column:
    name: str  # the field: its heading less the unit
    heading: str  # it keeps a unit that was not applied to the cells
    letters: str  # as a spreadsheet shows them
    cells: Sequence[Cell | None]
    error: str = ""  # why it cannot be read at all
    remark: str = ""  # what is doubtful about all its numbers


@dataclass(eq=False)
class TableData:
    source: str  # the file, and its sheet
    columns: Sequence[Column]  # the first one holds the keys
    keys: Sequence[str]
    row_numbers: Sequence[int]
    header_number: int
    warnings: list[Notice] = field(default_factory=list)

    def text(self, column: Column, row: int) -> str:
        """Empty for an empty cell. A key stays as it is written, even under a heading with a unit."""
        cell = column.cells[row]
        return "" if cell is None else self.keys[row] if column is self.columns[0] else cell.text

    def place(self, column: Column, row: int | None = None) -> str:
        """Where a cell is, or the heading if there is no `row`."""
        return f"{self.source}, cell {column.letters}{self.header_number if row is None else self.row_numbers[row]}"


@dataclass(slots=True, eq=False)
class TableRow:
    """The value of the counter of a loop over a table."""

    table: str  # its full name in the net
    key: str
    data: TableData
    position: int

    def cell_name(self, column: Column) -> str:
        return f"{self.table}.{column.name}[{self.key}]"

    def __str__(self) -> str:
        return self.key
