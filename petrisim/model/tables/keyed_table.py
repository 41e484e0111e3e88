"""Reads a table for a net: a key in the first column, and a field in each other one."""

import datetime
import numbers
import re
from collections import Counter
from collections.abc import Collection, Sequence

from petrisim import limits
from petrisim.errors import OptionError, PetrisimError, shortened
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit
from petrisim.language.numerals import decimal_mark, with_decimal_points
from petrisim.language.spelling import folded
from petrisim.language.table import Cell, Column, TableData
from petrisim.language.tokens import plain_text
from petrisim.language.units import SYMBOLS, digits_warning
from petrisim.language.writer import expression_text, number_text
from petrisim.model.quantities import evaluated, setting_node
from petrisim.model.tables import cell_values
from petrisim.model.tables.cell_values import BadCellError, fits_header, is_value, text_of
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.fields import ColumnUnit, Fields, is_other_unit, stated_unit
from petrisim.model.tables.table import Formatted, RawTable, Row, Uncalculated, column_letters, is_empty, width_of
from petrisim.model.tables.table_doubts import mark_doubtful_numbers, unit_mentioned, why_no_item
from petrisim.model.tables.table_units import UNIT_WORD, TableUnits
from petrisim.notice import Notice, listed

PLAIN_QUANTITY = re.compile(
    r"((?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?)(?: (/?(?:h|d|wk|mo|y)|FIT|%))?"
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\b")
_NUMERAL = re.compile(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)? ?[^\d\s]{0,8}")
_WHOLE = re.compile(r"(-?[0-9]+)\.(?!000$)0+")


def keyed_table(table: RawTable, fields: Fields, mark: str | None = None, key_names: Sequence[str] = ()) -> TableData:
    """A cell that cannot be read is no error yet, since the net may never read it. `mark` is the decimal mark.

    The keys are in the first column, unless another has one of the `key_names` as its heading.
    """
    errors, header = CollectedErrors(), table.header
    first_column = _first_column(table)
    for row in table.rows:
        fits_header(table, row, errors)
    errors.refuse()
    headings = {c: plain_text(text_of(header.cell(c))) for c in range(first_column, width_of(header))}
    key_column = next((c for name in key_names for c in headings if folded(headings[c]) == name), first_column)
    headings = {key_column: headings.get(key_column) or "key"} | {c: text for c, text in headings.items() if text}
    names = {c: fields.name_of(heading) for c, heading in headings.items()}
    stated = {c: fields.split(heading)[1] for c, heading in headings.items()}
    counts = Counter(map(folded, names.values()))
    of_numbers = {
        name: c
        for c, name in names.items()
        if c != key_column and counts[folded(name)] == 1 and any(is_value(row.cell(c)) for row in table.rows)
    }
    units = _Units(table, key_column, of_numbers, stated, fields, errors)
    table = units.table
    keys = _keys(table, key_column, of_numbers.values(), errors)
    unread = [c for c, name in names.items() if not fields.is_read(name) and c not in units.unit_columns.values()]
    mention, columns = unit_mentioned(table, key_column, [c for c in unread if c != key_column]), []
    read = [c for c in of_numbers.values() if c not in unread] or of_numbers.values()
    usual_mark = decimal_mark(_numerals(table, read), table.delimiter)
    is_as_expected = (usual_mark == ",") == (table.delimiter == ";")
    for c, name in names.items():
        # Codes such as 1.1 must not decide what 8.760 means in another column of a file with semicolons.
        # If the table has an unexpected mark, no mark is assumed: each column must show its own.
        reader = CellReader(mark or (usual_mark if is_as_expected else decimal_mark(_numerals(table, [c]), ";")))
        raw = [row.cell(c) for row in table.rows]
        row_units = (units.at(row, name) if name in units.of_columns else stated[c].unit for row in table.rows)
        cells = list(map(reader.read, raw, row_units))
        column = Column(name, name, column_letters(c), cells, remark=stated[c].remark)
        if counts[folded(name)] > 1 and c != key_column:
            twins = listed([column_letters(other) for other in names if folded(names[other]) == folded(name)])
            column.error = f"the columns {twins} have the same name, {name}; rename all but one"
        else:
            mark_doubtful_numbers(column, stated[c], units.of_columns.get(name), raw, mention)
        if c == key_column or (column.remark and stated[c].remark):
            column.heading = units.headings_with_units.get(c, headings[c])
        columns.append(column)
    errors.refuse()
    data = TableData(table.source, columns, keys, [row.number for row in table.rows], header.number)
    if table.hidden_sheets:
        text = f"the hidden sheet {listed(table.hidden_sheets)} has such a table too, which is not read"
        data.warnings.append(Notice("hidden-sheet", f"the table comes from {table.source}; {text}"))
    if struck := [key for key, row in zip(keys, table.rows, strict=True) if row.number in table.struck_rows]:
        text = f"{table.source}: a row that is struck through is still read, as for {listed(struck)}"
        data.warnings.append(Notice("struck-row", f"{text}; delete it, or remove the line through it"))
    return data


def _numerals(table: RawTable, columns: Collection[int]) -> list[str]:
    texts = {cell for row in table.rows for column in columns if isinstance(cell := row.cell(column), str)}
    return list(filter(_NUMERAL.fullmatch, texts))


def _first_column(table: RawTable) -> int:
    """The first column that is not empty, and is not the row numbers that pandas writes with no heading."""
    for column in range(width_of(table.header)):
        texts = [text_of(row.cell(column)) for row in table.rows]
        if text_of(table.header.cell(column)) or (any(texts) and not all(map(str.isdigit, filter(None, texts)))):
            return column
    raise OptionError(f"{table.source} has no column")


def _keys(table: RawTable, column: int, of_numbers: Collection[int], errors: CollectedErrors) -> list[str]:
    rows: dict[str, Row] = {}
    for row in table.rows:
        cell, place = row.cell(column), table.place(row, column)
        key = cell_text(cell)
        if isinstance(cell, Uncalculated):
            errors.add(f"{place}: {cell_values.uncalculated_text(cell)}")
        elif not key:
            errors.add(f"{place}: this row has no key; the first column must name each row")
        elif len(key) > limits.NAME_LENGTH:
            errors.add(f"{place}: this key is longer than {limits.NAME_LENGTH:,} characters")
        elif reason := why_no_item(table, row, column, of_numbers):
            errors.add(f"{place}: {reason}")
        elif (first := rows.setdefault(key, row)) is not row:
            twice = f"the key {shortened(key)} is a duplicate of that in cell {column_letters(column)}{first.number}"
            errors.add(f"{place}: {twice}; the first column must give each row its own key")
    errors.refuse()
    if not rows:
        raise OptionError(f"{table.source} has a header in row {table.header.number}, but no row under it")
    return list(rows)


class _Units(TableUnits):
    """Such a table may also have units like kW, and each of its rows has a key."""

    def __init__(
        self,
        table: RawTable,
        key_column: int,
        columns: dict[str, int],
        stated: dict[int, ColumnUnit],
        fields: Fields,
        errors: CollectedErrors,
    ) -> None:
        self.key_column, self.stated, self.headings_with_units = key_column, stated, dict[int, str]()
        super().__init__(table, columns, {name: stated[c].unit for name, c in columns.items()}, fields, errors)

    def is_unit_row_below(self, row: Row) -> bool:
        key = self.own_text(row, self.key_column).strip("()[]:-")
        texts = [text for column in self.columns.values() if (text := self.own_text(row, column))]
        if key and not (UNIT_WORD.fullmatch(key) and key.isalpha()):
            return False
        return bool(texts) and not any(is_value(text) and not read_unit(text) for text in texts)

    def with_column_unit(self, name: str, text: str, place: str) -> StatedUnit:
        if name not in self.unit_columns and read_unit(text):
            self.stated[self.columns[name]] = self.stated[self.columns[name]]._replace(is_stated=True)
        if read_unit(text) or (name in self.unit_columns and not is_other_unit(text)):
            return super().with_column_unit(name, text, place)
        if (rate := stated_unit(text.strip("()[]")).unit) != NO_UNIT:
            return rate
        if name not in self.unit_columns:
            self.stated[self.columns[name]] = stated_unit(text.strip("()[]"))
            self.headings_with_units[self.columns[name]] = f"{name} ({text.strip('()[]')})"
        return self.of_columns[name]


def cell_text(cell: object) -> str:
    """The same text whether a spreadsheet stored 101, 101.0 or "101"."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if isinstance(value, bool):
        return str(value).upper()
    text = number_text(value) if isinstance(value, float) else plain_text(str(cell_values.label(value)))
    return "" if is_empty(value) else whole[1] if (whole := _WHOLE.fullmatch(text)) else text


class CellReader:
    def __init__(self, mark: str | None) -> None:
        self.mark = mark
        self.known: dict[tuple[str, StatedUnit], Cell] = {}

    def read(self, cell: object, unit: StatedUnit = NO_UNIT) -> Cell | None:
        if is_empty(cell):
            return None
        key = repr(cell) + type(cell).__name__, unit
        if (found := self.known.get(key)) is None:
            found = self.known[key] = self._plain(cell, unit) or self._any(cell, unit)
        return found

    def _plain(self, cell: object, unit: StatedUnit) -> Cell | None:
        """Most cells are plain numbers. They get the same value as from `_any`, but need no parser."""
        if type(cell) is str:
            if _AMBIGUOUS.match(cell) and (self.mark != "." or "," in cell):
                return None
            text = cell.replace(",", ".")
        elif type(cell) in (int, float):
            text = cell_text(cell)
        else:
            return None
        if not (found := PLAIN_QUANTITY.fullmatch(text)) or unit.factor != 1 or (found[2] and unit.suffix):
            return None
        digits, suffix = found[1], found[2] or unit.suffix
        if not suffix:
            return Cell(cell_text(digits), float(digits))
        if not (scale := SYMBOLS.get(suffix.removeprefix("/"))):
            return None
        digits = number_text(float(digits))
        if suffix[0] == "/":
            return Cell(f"{digits} {suffix}", float(digits) / scale.scale(1), -scale.dimension)
        return Cell(
            f"{digits} {suffix}", scale.scale(float(digits)), scale.dimension, digits_warning(digits, suffix) or ""
        )

    def _any(self, cell: object, unit: StatedUnit) -> Cell:
        if type(cell).__name__ == "timedelta64":
            return Cell(str(cell), remark="use datetime.timedelta or pandas.Timedelta")
        text = cell_text(cell)
        is_stored = not isinstance(cell, str | Formatted) and isinstance(cell, numbers.Real | datetime.timedelta)
        if not (
            is_stored or isinstance(cell, Uncalculated) or is_value(text.lstrip("'−")) or cell_values.is_truth(cell)
        ):
            return Cell(text)
        if isinstance(cell, Formatted) and cell.is_shown and is_other_unit(cell.text) and not read_unit(cell.text):
            cell = cell.value
        try:
            node = setting_node(cell_values.setting(cell, unit, self.mark, ()), "the value", ())
            number, dimension, warnings = evaluated(node)
        except BadCellError as error:
            return Cell(text, remark=str(error).replace(f", or write {cell_values.KEEP} to keep the model's value", ""))
        except PetrisimError:
            return Cell(text)
        if unit != NO_UNIT or not isinstance(cell, str | int | float):
            text = expression_text(node)
        elif isinstance(cell, str):
            text = cell_text(with_decimal_points(text, self.mark))
        return Cell(text, number, dimension, warnings[0] if warnings else "")
