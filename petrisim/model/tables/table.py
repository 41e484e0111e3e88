"""A table as it was saved: a header, perhaps under a title, and rows of cells."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from petrisim import limits
from petrisim.errors import OptionError

IsHeading: TypeAlias = Callable[[str], bool]


class Sought(NamedTuple):
    """What to look for in a file, and how messages speak of it."""

    is_heading: IsHeading  # recognises the texts of the header row
    sheet: str | None
    content: str  # such as "cases"
    sheet_option: str  # how the user chooses a sheet


class Formatted(NamedTuple):
    """A value whose number format shows it as a percentage, or with a text that may be its unit."""

    value: float | str
    text: str
    is_percent: bool = False  # the value is then the fraction
    is_shown: bool = True  # False for text in a cell with a number format, which a spreadsheet then ignores


class Uncalculated(str):
    """A formula that was saved without a value, or with a value that may be out of date."""


class Total(Uncalculated):
    """A formula that sums the column above it."""


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: Sequence[object]

    def cell(self, column: int) -> object:
        return self.cells[column] if column < len(self.cells) else None


@dataclass(frozen=True)
class RawTable:
    source: str  # the file, and its sheet
    header: Row
    rows: Sequence[Row]  # none of them empty
    above: Sequence[Row] = ()
    delimiter: str = ""  # of a CSV file
    hidden_sheets: Sequence[str] = ()  # hidden sheets that have cases too, but are not read
    struck_rows: Collection[int] = ()  # the numbers of those whose first cell is struck through

    def place(self, row: Row, column: int) -> str:
        return f"{self.source}, cell {column_letters(column)}{row.number}"


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip().strip("\u200b\ufeff"))


def column_letters(column: int) -> str:
    """The spreadsheet name of a column: A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def width_of(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if not is_empty(cell)), default=0)


def filled_rows(rows: Iterable[Row], source: str) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += max(len(row.cells), 1)
        if cells > limits.TABLE_CELLS:
            raise OptionError(f"{source} has more than {limits.TABLE_CELLS:,} cells, empty ones included")
        if not all(map(is_empty, row.cells)):
            kept.append(row)
    return kept


def find_header(rows: Sequence[Row], is_heading: IsHeading) -> tuple[int, tuple[int, int]]:
    """The index and score of the first row with the most headings. Text cells break ties, since a title has few.

    If no row has a heading, it is the first row with two different cells. A merged title has several equal ones.
    """
    scores = []
    for row in rows[: limits.HEADER_ROWS]:
        texts = [cell for cell in row.cells if isinstance(cell, str) and not is_empty(cell)]
        headings = sum(map(is_heading, texts))
        scores.append((headings, sum(not text.strip()[0].isdigit() for text in texts) if headings else 0))
    best = max(scores, default=(0, 0))
    if best[0]:
        return scores.index(best), best
    widths = (len({str(cell) for cell in row.cells if not is_empty(cell)}) for row in rows[: limits.HEADER_ROWS])
    return next((index for index, width in enumerate(widths) if width > 1), 0), best


def table_of(source: str, rows: Sequence[Row], is_heading: IsHeading, delimiter: str = "") -> RawTable:
    if not rows:
        raise OptionError(f"{source} is empty")
    at = find_header(rows, is_heading)[0]
    return RawTable(source, rows[at], rows[at + 1 :], rows[:at], delimiter)
