"""Reads one cell of a table, as the value of a parameter or as a label."""

import datetime
import numbers
import re
from collections.abc import Collection, Sequence
from typing import Any

from petrisim.errors import ModelError, OptionError, shortened, with_hint
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit, refuse_date_or_range
from petrisim.language.numerals import UnclearNumberError, with_decimal_points
from petrisim.language.spelling import TRUTH_WORDS
from petrisim.model.quantities import with_unit
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.table import Formatted, RawTable, Row, Uncalculated, is_empty, width_of

KEEP = "default"  # a cell with this text keeps the model's own value
_BOOLEANS = {word: str(truth).lower() for word, truth in TRUTH_WORDS.items()}
_STARTS_AS_NUMBER = re.compile(r"\s*[-+(]?[.,]?\d")
_NO_VALUE = re.compile(r"(?i)[-–—?]+|n/?a|n\.a\.|nan|tbd|#[A-Z/0]+[!?]|#N/A")
_TOTAL = re.compile(r"(?i)(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|somme|Σ|∑)(?: ?:| \(.*\))?")
_BARE = re.compile(r"[-+*/^()\d.,\s]+(?:[eE][-+]?\d+)?\s*")


class BadCellError(Exception):
    """An error in one cell. The code that catches it adds the cell's address."""


def text_of(cell: object) -> str:
    value = cell.value if isinstance(cell, Formatted) else cell
    return "" if is_empty(value) else " ".join(str(value).split())


def is_value(cell: object) -> bool:
    """Whether it looks like a number or a Boolean, and not like a label."""
    return bool(_STARTS_AS_NUMBER.match(text := text_of(cell))) or text.lower() in ("true", "false")


def is_truth(cell: object) -> bool:
    return text_of(cell).lower() in _BOOLEANS


def is_total(cell: object) -> bool:
    """Whether it is the label of a row of totals."""
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(text_of(cell)))


def is_bare(cell: object) -> bool:
    """Whether it is a number without a unit."""
    return not (isinstance(cell, Formatted) and cell.is_shown) and bool(_BARE.fullmatch(text_of(cell)[:200]))


def setting(cell: Any, unit: StatedUnit, mark: str | None, names: Collection[str] | None) -> Any:
    """The cell's value, given its column's `unit` and the table's decimal `mark`. None keeps the model's value."""
    try:
        return _setting(cell, unit, mark, names)
    except (UnclearNumberError, OptionError) as error:
        raise BadCellError(str(error)) from None
    except ModelError as error:
        entry = error.faults[0]
        raise BadCellError(with_hint(f"in {shortened(text_of(cell))}, {entry.message}", entry.hint)) from None


def _setting(cell: Any, unit: StatedUnit, mark: str | None, names: Collection[str] | None) -> Any:
    if isinstance(cell, Formatted) and not cell.text:
        # A percentage is saved as a fraction.
        return with_unit(f"{float(cell.value) * 100:.15g}%", unit) if unit.dimension else cell.value
    if isinstance(cell, Formatted):
        cell = _as_shown(cell, unit, mark, names)
    if is_empty(cell):
        raise BadCellError(f"it is empty; give a value, or write {KEEP} to keep the model's value")
    if isinstance(cell, Uncalculated):
        raise BadCellError(uncalculated_text(cell))
    if isinstance(cell, datetime.date | datetime.time):
        raise BadCellError(f"it holds the date or time {cell}; write a number, or text such as '6 mo'")
    if isinstance(cell, str):
        cell = " ".join(with_decimal_points(cell.strip().strip("\u200b\ufeff").removeprefix("'"), mark).split())
        refuse_date_or_range(cell)
        if _NO_VALUE.fullmatch(cell) and cell not in (names or ()):
            raise BadCellError(f"{cell} is not a value; give one, or write {KEEP} to keep the model's value")
        if cell.lower() == KEEP:
            return None
        cell = _BOOLEANS.get(cell.lower(), cell).removeprefix("+")
    if unit == NO_UNIT:
        return cell
    if names is None and (items := _items(cell)):
        return [with_unit(item, unit) for item in items]
    return with_unit(cell, unit, names)


def uncalculated_text(formula: Uncalculated) -> str:
    return (
        f"the formula {shortened(formula)} has no saved value, or one that was never calculated; open the workbook, "
        "calculate it (in LibreOffice with Ctrl+Shift+F9) and save it again, or type the value"
    )


def _as_shown(cell: Formatted, unit: StatedUnit, mark: str | None, names: Collection[str] | None) -> Any:
    """The cell's value, with the unit that its number format shows."""
    shown = read_unit(cell.text)
    if not cell.is_shown:
        if is_bare(cell.value) and not (shown and shown.is_same(unit)):
            raise BadCellError(f"{cell.value} is text, so its format does not show {cell.text}; write the unit")
        return cell.value
    if shown is None or (cell.is_percent and shown.dimension != -1):
        raise BadCellError(f"its number format adds {shortened(cell.text)!r}, which is not a unit; remove that text")
    if unit != NO_UNIT and not shown.is_same(unit):
        raise BadCellError(f"its number format has the unit {shown}, but its column has {unit}; make them agree")
    return _setting(cell.value, shown, mark, names) or KEEP


def _items(cell: object) -> list[Any]:
    """The items of a list that has a value for each channel. Empty if the cell is not a list."""
    if isinstance(cell, str) and (inner := re.fullmatch(r"\[(.*)\]", cell)):
        return [item.strip(" \"'") for item in inner[1].split(",")]
    return list(cell) if isinstance(cell, list | tuple) else []


def percent_warning(name: str, bare: Sequence[float]) -> str:
    """Under `BETA (%)`, a column of 0.05 and 0.1 probably holds fractions that lost their percent format."""
    if bare and max(bare) <= 1 and (part := next((number for number in bare if 0 < number < 1), None)):
        text = f"{name} is in %, so {part:g} is read as {part:g}%, not as {part * 100:g}%"
        return f"{text}; if the column holds fractions, remove the % from its heading"
    return ""


def fits_header(table: RawTable, row: Row, errors: CollectedErrors) -> bool:
    # In a file with commas, 0,6 is two cells, and the rest of the row moves to the right.
    has_split_number = table.delimiter == "," and len(row.cells) > len(table.header.cells)
    has_split_number = has_split_number and bool(re.search(r"(^|,) *-?\d+,\d", ",".join(map(str, row.cells))))
    if (width := width_of(row)) <= width_of(table.header) and not has_split_number:
        return True
    hint = "; if a decimal comma splits a number, save the file with semicolons" if table.delimiter == "," else ""
    hint = hint or "; all headings must stand in one row"
    column = len(table.header.cells) if has_split_number else width - 1
    errors.add(f"{table.place(row, column)}: this cell has no heading in row {table.header.number}{hint}")
    return False


def label(cell: object) -> Any:
    """The value of a cell that is only copied to the results."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if is_empty(value):
        return None
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bool | numbers.Integral) and type(value).__name__ != "timedelta64":
        return value if isinstance(value, bool) else int(value)
    return float(value) if isinstance(value, float) else str(value).strip()
