"""Resolves what may be a text and not a number: a cell of a table, a key, or an argument of a component."""

from collections.abc import Iterator

from petrisim.errors import shortened
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.language.spelling import TRUTH_WORDS
from petrisim.language.syntax import Node
from petrisim.language.table import Column, TableData, TableRow
from petrisim.language.units import find_unit
from petrisim.model.elaboration.names import Names
from petrisim.model.elaboration.scope import Datum, Scope, Value
from petrisim.model.elaboration.table_access import OpenTable, unusable
from petrisim.model.elaboration.text_lint import Side
from petrisim.model.elaboration.thresholds import Thresholds
from petrisim.model.expressions.tree import ONE, ZERO
from petrisim.notice import Notice, listed


class Data(Names):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, OpenTable] = {}
        self.set_cells: dict[str, Datum] = {}  # the cells that are overridden, with their own values
        self.set_members: set[str] = set()  # all overridden names in tables and instances
        self.settings_read: set[str] = set()  # those of them that the net has read
        self.thresholds = Thresholds()
        self.compared: dict[tuple[Side, Side], Position] = {}

    def open_table(self, name: str, data: TableData) -> OpenTable:
        self.tables[name] = OpenTable(name, data)
        self.warnings.update((notice, notice) for notice in data.warnings)
        return self.tables[name]

    def field(self, row: TableRow, node: syntax.Name) -> Value:
        """`e` or `e.mtbf`, where `e` stands for `row`."""
        table = self.tables[row.table]
        if node.indices or len(node.members) > 1 or (node.members and node.members[0].indices):
            hint = (
                f"write {node.base}.FIELD; to name an instance by a cell, use the cell as its index: P[{node.base}].ok"
            )
            raise node.at.error(f"{node.base} is a row of the table {row.table}, which has only fields", hint)
        column = table.column(node.members[0]) if node.members else table.data.columns[0]
        return self.cell_value(table, column, row, node.at)

    def cell_value(self, table: OpenTable, column: Column, row: TableRow, at: Position) -> Value:
        if column not in table.set_columns or (name := row.cell_name(column)) not in self.set_cells:
            return table.value(column, row)
        self.settings_read.add(name)
        return self.definition(name, at)

    def cell(self, node: syntax.Name, scope: Scope) -> Value | None:
        """`eq.mtbf["P-101A"]`, or None if the name is not that of a field."""
        owner, field = syntax.Name(node.at, node.base, node.indices, node.members[:-1]), node.members[-1]
        if not (table := self.tables.get(self.full_name(owner, scope))):
            return None
        if len(field.indices) != 1:
            example = f'{node.base}.{field.base}["{shortened(table.data.keys[0])}"]'
            raise field.at.error(
                "a field needs one key, to say which row is meant",
                f"write {example}, or e.{field.base} in a loop: for e in {node.base}",
            )
        self.names_used.add(node.base)
        self.rows_used.add(row := table.row(self.index(field.indices[0], scope), field.indices[0]))
        return self.cell_value(table, table.column(field), row, node.at)

    def as_number(self, value: Datum, node: Node) -> Value:
        if not value.is_number:
            raise unusable(value, node, self.context, "needs a number")
        if (row := value.row) and (column := value.column) and (cell := column.cells[row.position]):
            for remark, position in ((cell.remark, row.position), (column.remark, None)):
                if remark and (column, remark) not in self.warnings:
                    self.warnings[column, remark] = Notice("units", f"{row.data.place(column, position)}: {remark}")
        return value

    def as_key(self, value: Datum, node: Node) -> str:
        if not value.text:
            raise unusable(value, node, self.context, "uses it as an index")
        return value.text

    def is_none(self, node: Node, scope: Scope) -> bool:
        """Whether it is the word for an argument that has no value. It is not reserved, so a net may declare it."""
        is_word = isinstance(node, syntax.Name) and node.base == "none" and not (node.indices or node.members)
        return is_word and not self.is_declared("none", scope)

    def is_given(self, node: Node, scope: Scope) -> Value:
        if not isinstance(node, syntax.Name):
            raise node.at.error("given takes a cell of a table, or an argument of a component", "write given(e.FIELD)")
        if node.base not in scope.counters:
            name = self.full_name(node, scope, may_be_missing=True)
            if not name or (name in self.origins and self.origins[name].statement.kind not in ("param", "let")):
                return Value(ONE if name else ZERO)
        value = self.resolve_any(node, scope)
        return Value(ZERO if isinstance(value, Datum) and not value.text else ONE)

    def texts_are_equal(self, values: list[Value], nodes: tuple[Node, ...]) -> bool | None:
        """The result of `==`, or None if the two values must be compared as numbers."""
        data = [value for value in values if isinstance(value, Datum)]
        for value, node in zip(values, nodes, strict=True):
            if isinstance(value, Datum) and not value.text:
                raise unusable(value, node, self.context, "compares it")
        if len(data) == 2:
            # A spreadsheet saves the same truth value as TRUE, WAHR or yes.
            if None not in (truths := [_truth(value) for value in data]) and not any(v.is_key for v in data):
                return truths[0] == truths[1]
            is_text = not all(value.is_number for value in data) or any(value.is_key for value in data)
            if is_text or (data[0].text != data[1].text and data[0].expr == data[1].expr and not data[0].dimension):
                self.note_comparison(_side(data[0]), _side(data[1]), nodes[0].at)
            if is_text:
                return data[0].text == data[1].text
        if len(data) == 1 and data[0].is_key and not data[0].is_number and all(v.expr.is_constant for v in values):
            return False  # P[101] is P["101"], so a key can be compared with a number
        for value, node in zip(values, nodes, strict=True):
            if isinstance(value, Datum):
                self.as_number(value, node)
        return None

    def check_compared_unit(self, cell: Value, other: Node) -> None:
        """Under `mtbf (y)`, the 2 in `e.mtbf > 2` is probably meant as years, but it is read as hours."""
        if isinstance(cell, Datum) and isinstance(other, syntax.Number) and other.value and not syntax.has_unit(other):
            word = cell.text.rpartition(" ")[2] if " " in cell.text else cell.text[-1:]
            unit = find_unit(word.removeprefix("/")) if cell.is_number else None
            if (
                unit
                and unit.dimension >= 0
                and word[0] != "/"
                and unit.scale(1) != 1
                and (unit.dimension or other.value > 1)
            ):
                message = f"{other.text} has no unit, but it is compared with {cell.text}; write its unit"
                self.warn(other.at, "units", message)

    def note_comparison(self, left: Side, right: Side, at: Position) -> None:
        self.compared.setdefault((left, right), at)

    def rows_of(self, loop: syntax.Range, scope: Scope) -> list[TableRow]:
        assert isinstance(loop.first, syntax.Name)
        table = self.tables[self.lookup(loop.first, scope, "table")]
        # Without a search by value, a loop over the partners of each row would take a time that grows with N².
        if (search := _search_in(loop)) and (column := table.column(search[0])) not in table.set_columns:
            value = self.resolve_any(search[1], scope)
            if value.expr.is_constant and not (isinstance(value, Datum) and not value.text):
                filled = (row for row in table.rows.values() if column.cells[row.position])
                if isinstance(search[1], syntax.Number) and (example := next(filled, None)):
                    self.check_compared_unit(table.value(column, example), search[1])
                if isinstance(value, Datum) and (not value.is_number or value.is_key) and _truth(value) is None:
                    self.note_comparison((table.data, column), _side(value), search[0].at)
                return table.rows_like(column, value, with_empty=not search[2])
        return list(table.rows.values())

    def unused_rows(self) -> Iterator[Notice]:
        """If no loop takes a row, its item is probably missing from the model."""
        for table in self.tables.values():
            if keys := [key for key, row in table.rows.items() if row not in self.rows_used]:
                what = "is a row that no loop takes" if len(keys) == 1 else "are rows that no loop takes"
                yield Notice("unused-row", f"{table.data.source}: {listed(keys)} {what}")

    def unread_settings(self) -> Iterator[Notice]:
        for name in sorted(self.set_members - self.settings_read):
            if name in self.set_cells or (name in self.origins and self.origins[name].argument_of):
                yield Notice("unread-setting", f"{name} is set, but the net does not read it, so that has no effect")

    def table_parameters(self) -> Iterator[tuple[str, float | None]]:
        return (cell for table in self.tables.values() for cell in table.cells())


def _truth(value: Datum) -> bool | None:
    return (
        bool(value.expr.value) if value.is_number and value.text in ("0", "1") else TRUTH_WORDS.get(value.text.lower())
    )


def _side(value: Datum) -> Side:
    return (value.row.data, value.column) if value.row and value.column else value.text


def _search_in(loop: syntax.Range) -> tuple[syntax.Name, Node, bool] | None:
    """The field and the value of a filter that starts with `e.FIELD == VALUE`, and whether `given` comes before."""

    def field(node: Node) -> syntax.Name | None:
        is_field = isinstance(node, syntax.Name) and node.base == loop.counter and len(node.members) == 1
        return node.members[0] if is_field and isinstance(node, syntax.Name) and not syntax.children(node) else None

    whole, tested = loop.condition, None
    first, *others = whole.operands if isinstance(whole, syntax.Chain) and whole.signs[0] == "&" else (whole,)
    if others and isinstance(first, syntax.Call) and first.function == "given" and len(first.arguments) == 1:
        tested, first = field(first.arguments[0]), others[0]
        if tested is None:
            return None
    if isinstance(first, syntax.Chain) and first.signs == ("==",):
        for one, other in (first.operands, first.operands[::-1]):
            reads_row = any(isinstance(part, syntax.Name) and part.base == loop.counter for part in syntax.parts(other))
            if (found := field(one)) and not reads_row and (tested is None or tested.base == found.base):
                return found, other, tested is not None
    return None
