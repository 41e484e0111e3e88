"""Reads a table for a net: a key in the first column, and a field in each other one."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from petrisim import limits
from petrisim.errors import OptionError, shortened
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit
from petrisim.language.numerals import decimal_mark
from petrisim.language.spelling import folded
from petrisim.language.table import Column, TableData
from petrisim.language.tokens import plain_text
from petrisim.model.tables import cell_values
from petrisim.model.tables.cell_reader import CellReader, cell_text
from petrisim.model.tables.cell_values import fits_header, is_value, text_of
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.fields import ColumnUnit, Fields, is_other_unit, stated_unit
from petrisim.model.tables.table import RawTable, Row, Uncalculated, column_letters, width_of
from petrisim.model.tables.table_doubts import mark_doubtful_numbers, unit_mentioned, why_no_item
from petrisim.model.tables.table_units import UNIT_WORD, TableUnits
from petrisim.notice import Notice, listed

_NUMERAL = re.compile(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)? ?[^\d\s]{0,8}")


def keyed_table(table: RawTable, fields: Fields, mark: str | None = None, key_names: Sequence[str] = ()) -> TableData:
    """A cell that cannot be read is no error yet, since the net may never read it. `mark` is the decimal mark.

    The keys are in the first column, unless another has one of the `key_names` as its heading.
    """
    errors, header = CollectedErrors(), table.header
    first_column = _first_column(table)
    for row in table.rows:
        fits_header(table, row, errors)
    errors.refuse()
    key_column, headings = _headings(header, first_column, key_names)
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
    marks = dict.fromkeys(names, mark) if mark else _decimal_marks(table, names, read)
    for c, name in names.items():
        raw = [row.cell(c) for row in table.rows]
        row_units = (units.at(row, name) if name in units.of_columns else stated[c].unit for row in table.rows)
        cells = list(map(CellReader(marks[c]).read, raw, row_units))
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
    row_numbers = [row.number for row in table.rows]
    return TableData(table.source, columns, keys, row_numbers, header.number, list(_warnings(table, keys)))


def _headings(header: Row, first_column: int, key_names: Sequence[str]) -> tuple[int, dict[int, str]]:
    """The column of the keys, and the heading of each column that has one. That of the keys comes first."""
    texts = {c: plain_text(text_of(header.cell(c))) for c in range(first_column, width_of(header))}
    key_column = next((c for name in key_names for c in texts if folded(texts[c]) == name), first_column)
    return key_column, {key_column: texts.get(key_column) or "key"} | {c: text for c, text in texts.items() if text}


def _warnings(table: RawTable, keys: Sequence[str]) -> Iterator[Notice]:
    if table.hidden_sheets:
        text = f"the hidden sheet {listed(table.hidden_sheets)} has such a table too, which is not read"
        yield Notice("hidden-sheet", f"the table comes from {table.source}; {text}")
    if struck := [key for key, row in zip(keys, table.rows, strict=True) if row.number in table.struck_rows]:
        text = f"{table.source}: a row that is struck through is still read, as for {listed(struck)}"
        yield Notice("struck-row", f"{text}; delete it, or remove the line through it")


def _decimal_marks(table: RawTable, columns: Collection[int], read: Collection[int]) -> Mapping[int, str | None]:
    """The mark of each column. That of the columns which are `read` applies to all, if it fits the delimiter."""
    usual = decimal_mark(_numerals(table, read), table.delimiter)
    if (usual == ",") == (table.delimiter == ";"):
        return dict.fromkeys(columns, usual)
    # Codes such as 1.1 must not decide what 8.760 means in another column of a file with semicolons.
    return {column: decimal_mark(_numerals(table, [column]), ";") for column in columns}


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
            errors.add(f"{place}: this row has no key, which is its name in this column; if it is a note, remove it")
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
