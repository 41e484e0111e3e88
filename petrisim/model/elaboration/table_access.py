"""Looks up the rows and cells of a net's tables."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from petrisim.errors import Fault, ModelError, did_you_mean, shortened
from petrisim.language import syntax
from petrisim.language.spelling import TRUTH_WORDS, folded
from petrisim.language.table import Column, TableData, TableRow
from petrisim.model.elaboration.scope import Datum, Scope, Value
from petrisim.model.elaboration.spelling import Speller
from petrisim.model.expressions.tree import ZERO, constant
from petrisim.notice import listed


class OpenTable:
    """A table under its full name in the net."""

    def __init__(self, name: str, data: TableData) -> None:
        self.name, self.data = name, data
        self.rows = {key: TableRow(name, key, data, position) for position, key in enumerate(data.keys)}
        self.columns = {column.name: column for column in reversed(data.columns)}
        self.set_columns: set[Column] = set()  # those with a cell that is overridden
        self._indexes: dict[Column, dict[object, list[TableRow]]] = {}

    def column(self, field: syntax.Name) -> Column:
        if (column := self.columns.get(field.base)) is None:
            column = next((c for c in self.data.columns if folded(c.name) == folded(field.base)), None)
        if column is None:
            names, data = [column.name for column in self.data.columns], self.data
            known = f"its header, in row {data.header_number}, has {listed([shortened(name) for name in names], 20)}"
            message = f"the table {self.name} ({data.source}) has no field {field.base}"
            raise field.at.error(message, did_you_mean(field.base, names[:500]) or known)
        if column.error:
            raise ModelError([Fault(self.data.place(column), column.error)])
        return column

    def row(self, key: str, at: syntax.Node) -> TableRow:
        if key not in self.rows:
            raise at.at.error(f"the table {self.name} ({self.data.source}) has no key {key}", self.speller.similar(key))
        return self.rows[key]

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.rows)

    def cell_named(self, name: str) -> tuple[Column, TableRow] | None:
        field, _, key = name.removeprefix(f"{self.name}.").removesuffix("]").partition("[")
        column, row = self.columns.get(field), self.rows.get(key)
        is_cell = column and row and column is not self.data.columns[0] and name == row.cell_name(column)
        return (column, row) if column and row and is_cell else None

    def value(self, column: Column, row: TableRow) -> Datum:
        if (cell := column.cells[row.position]) is None:
            return Datum(ZERO, 0, "", False, row, column)
        text = self.data.text(column, row.position)
        return Datum(constant(cell.number or 0), cell.dimension, text, cell.number is not None, row, column)

    def cells(self) -> Iterator[tuple[str, float | None]]:
        """The name of each cell that is not a key, and its number if it has one."""
        for column in (column for column in self.data.columns[1:] if not column.error):
            for row, cell in zip(self.rows.values(), column.cells, strict=True):
                yield row.cell_name(column), cell.number if cell else None

    def rows_like(self, column: Column, value: Value, with_empty: bool) -> list[TableRow]:
        """The rows whose cell may equal `value`, or cannot be compared with it. The others need not be tried."""
        if column not in self._indexes:
            index = self._indexes[column] = defaultdict(list)
            for row, cell in zip(self.rows.values(), column.cells, strict=True):
                index[self.data.text(column, row.position)].append(row)
                if cell:
                    index[cell.number].append(row)
        keys: list[object] = [None, value.expr.value]
        if isinstance(value, Datum):
            keys = [value.text, value.expr.value] if value.is_number else [value.text]
            if (truth := TRUTH_WORDS.get(value.text.lower())) is not None:
                keys.append(truth)
        found = {row for key in (*keys, *([""] if with_empty else [])) for row in self._indexes[column].get(key, ())}
        return sorted(found, key=lambda row: row.position)


def unusable(value: Datum, node: syntax.Node, context: Scope, use: str) -> ModelError:
    """The error for a text that is used as a number, or for a value that is missing."""
    written = node.at.file_and_line
    if context.instance and (origin := context.instance.origin):
        at = origin.outermost_statement.name.at
        written = f"the instance {context.instance.name} (from {at.file_and_line}, at {written})"
    if not (value.row and value.column):
        name = node.base if isinstance(node, syntax.Name) else ""
        if not value.text:
            return node.at.error(
                f"{name or 'this'} has no value", f"give it one, or test it with given({name or '...'})"
            )
        text = f'"{shortened(value.text)}"'
        what = f"{name} is the text {text}" if name else f"{text} is a text"
        return node.at.error(
            f"{what}, but a number is needed here",
            "a text can be compared with == and !=, or be an index; quote a name with backticks",
        )
    row, column = value.row, value.column
    place, name = row.data.place(column, row.position), row.cell_name(column)
    if not value.text:
        hint = "fill in the cell, or test it first with given(...)"
        if len(row.data.columns) > 2 and not any(other.cells[row.position] for other in row.data.columns[1:]):
            hint = "this row has only its first cell; if it is a note or a title, delete it"
        return ModelError([Fault(place, f"{name} is empty, but {written} {use}", hint=hint)])
    cell = column.cells[row.position]
    message = f'{name} is the text "{shortened(value.text)}", but {written} needs a number'
    if cell and cell.remark:
        message = f"{name} cannot be read as a number, which {written} needs: {cell.remark}"
    return ModelError([Fault(place, message)])
