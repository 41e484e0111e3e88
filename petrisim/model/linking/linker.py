"""Links the statements `import` and `table` to what they name."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError, did_you_mean
from petrisim.files import decode, read_bytes, read_text
from petrisim.language import syntax
from petrisim.language.parser import parse_statements
from petrisim.language.source import Position, Source
from petrisim.language.syntax import STANDARD, Statement
from petrisim.language.table import TableData
from petrisim.model.tables.fields import Fields
from petrisim.model.tables.files import read_table
from petrisim.model.tables.keyed_table import keyed_table
from petrisim.model.tables.table import RawTable, Row, Sought, filled_rows
from petrisim.option_names import option_item

STANDARD_FILE = Path(__file__).with_name("standard.pn")


@dataclass(frozen=True)
class File:
    name: str  # for messages
    path: str  # the real, absolute one
    data: bytes

    @property
    def folder(self) -> str:
        return os.path.dirname(self.name)


@dataclass(frozen=True)
class GivenTable:
    """A table from the caller. It takes the place of that in the net."""

    content: File | RawTable
    sheet: str | None = None


@dataclass
class Inputs:
    """What a net reads besides its own text. Each file is read once and kept, so a copy of the net needs no disk."""

    folder: str | None = None  # of the net's own text; None if it may open no file
    path: str = ""  # of the net's own file
    files: dict[tuple[str, str], File] = field(default_factory=dict)  # by the file that names it, and that name
    tables: dict[str, GivenTable] = field(default_factory=dict)

    def copy(self) -> "Inputs":
        return replace(self, files=dict(self.files), tables=dict(self.tables))

    @property
    def is_empty(self) -> bool:
        return not (self.files or self.tables)

    @property
    def paths(self) -> list[str]:
        given = (table.content for table in self.tables.values())
        return [file.path for file in (*self.files.values(), *given) if isinstance(file, File)]


def open_file(name: str) -> File:
    if os.path.exists(name) and not os.path.isfile(name):  # reading a pipe or a terminal would wait for ever
        raise ModelError([Fault(name, "this is not a file")])
    data = read_bytes(name)
    return File(name, os.path.realpath(name), data)


@cache
def standard_library() -> syntax.Library:
    source = Source(STANDARD_FILE.name, read_text(STANDARD_FILE))
    return syntax.Library(Position(source, 0), STANDARD, parse_statements(source))


def link(statements: Sequence[Statement], inputs: Inputs) -> list[syntax.Library]:
    """Fills in the `library` of each import and the `data` of each table. Returns the imported files."""
    linker = _Linker(inputs)
    linker.link(statements, None)
    return list(linker.imported.values())


def read_files(statements: Sequence[Statement], inputs: Inputs) -> None:
    """Adds the files that a part of a net names to `inputs`."""
    linker = _Linker(inputs)
    for statement in every_statement(statements):
        if isinstance(statement, syntax.Import) and isinstance(statement.source, syntax.Text):
            linker.library(statement.source, None)
        elif isinstance(statement, syntax.Table) and statement.file and statement.name.base not in inputs.tables:
            linker.file(statement.file, None)


def every_statement(statements: Sequence[Statement]) -> Iterator[Statement]:
    """All statements of one text."""
    for statement in syntax.all_statements(statements, in_components=True):
        yield statement
        if isinstance(statement, syntax.Library):
            yield from every_statement(statement.body)


class _Linker:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.imported: dict[str, syntax.Library] = {}  # by path
        self.open: dict[str, str] = {inputs.path: os.path.basename(inputs.path)}  # the files that are being linked
        self.names = {STANDARD}  # of libraries
        self.size = self.cells = 0

    def link(self, statements: Sequence[Statement], file: File | None) -> None:
        everything = list(every_statement(statements))
        blocks: dict[str, syntax.Library] = {}
        for block in (s for s in everything if isinstance(s, syntax.Library)):
            if block.name == STANDARD or blocks.setdefault(block.name, block) is not block:
                raise block.at.error(f"there is already a library {block.name}")
            block.name = self.unique(block.name)
        for statement in (s for s in everything if isinstance(s, syntax.Import)):
            source = statement.source
            if isinstance(source, syntax.Text):
                statement.library = self.library(source, file)
            elif source.base == STANDARD:
                statement.library = standard_library()
            elif not (found := blocks.get(source.base)):
                hint = did_you_mean(source.base, [STANDARD, *blocks]) or f'for a file, write import "{source.base}.pn"'
                raise source.at.error(f"there is no library {source.base}", hint)
            else:
                statement.library = found
        tables = [s for s in everything if isinstance(s, syntax.Table)]
        given = self.inputs.tables if file is None else {}
        for name in sorted(given.keys() - {table.name.base for table in tables}):
            hint = did_you_mean(name, [table.name.base for table in tables]) or f"write table {name} in the net"
            raise OptionError(f"{option_item('tables', name)}: the net has no table {name}; {hint}")
        mentioned = _mentioned_fields(everything) if tables else {}
        for table in tables:
            fields = Fields(mentioned.get(table.name.base, ()))
            table.data = self.table(table, given.get(table.name.base), fields, file)
            self.cells += len(table.data.keys) * len(table.data.columns)
            if self.cells > limits.TABLE_CELLS:
                raise table.at.error(f"the net's tables have more than {limits.TABLE_CELLS:,} cells")

    def unique(self, name: str) -> str:
        found = next(
            new for n in range(1, len(self.names) + 2) if (new := f"{name}_{n}" if n > 1 else name) not in self.names
        )
        self.names.add(found)
        return found

    def file(self, named: syntax.Text, by: File | None) -> File:
        files, key = self.inputs.files, (by.path if by else "", named.value)
        if key not in files:
            folder = by.folder if by else self.inputs.folder
            if folder is None:
                hint = "give parse a `folder`, or use load; a Net also has the methods import_ and table"
                raise named.at.error(f"{named.value} is not read, because this text may open no file", hint)
            if len(files) >= limits.NAMED_FILES:
                raise named.at.error(f"the net and its imports name more than {limits.NAMED_FILES:,} files")
            try:
                found = open_file(os.path.join(folder, named.value.strip().replace("\\", "/")))
            except ModelError as error:
                raise named.at.error(
                    f"{error.faults[0].file}: {error.faults[0].message}", error.faults[0].hint
                ) from None
            files[key] = next((known for known in files.values() if known.path == found.path), found)
        return files[key]

    def count(self, file: File, at: Position) -> None:
        self.size += len(file.data)
        if self.size > limits.NAMED_BYTES:
            raise at.error(f"the files that the net reads have more than {limits.NAMED_BYTES // 10**6} MB together")

    def library(self, named: syntax.Text, by: File | None) -> syntax.Library:
        file = self.file(named, by)
        if file.path in self.open:
            circle = [*list(self.open.values())[list(self.open).index(file.path) :], self.open[file.path]]
            raise named.at.error(f"these imports are circular: {' -> '.join(circle)}")
        if file.path not in self.imported:
            if len(self.open) > limits.NESTING:
                raise named.at.error(f"the imports are nested more than {limits.NESTING} levels deep")
            if Path(file.name).suffix.lower() in (".csv", ".xlsx"):
                raise named.at.error(f"{named.value} is a table", f'write table NAME = "{named.value}"')
            self.count(file, named.at)
            source = Source(file.name, decode(file.data, file.name))
            statements = parse_statements(source)
            self.open[file.path] = os.path.basename(file.name)
            self.link(statements, file)
            del self.open[file.path]
            name = self.unique(re.sub(r"\W+", "_", Path(file.name).stem) or "library")
            self.imported[file.path] = syntax.Library(Position(source, 0), name, statements)
        return self.imported[file.path]

    def table(self, table: syntax.Table, given: GivenTable | None, fields: Fields, by: File | None) -> TableData:
        name = table.name.base
        try:
            if not given and table.rows:
                source = f"{table.at.source.file}, table {name}"
                header, *rows = (Row(row[0].at.line, [cell.value for cell in row]) for row in table.rows)
                return keyed_table(RawTable(source, header, filled_rows(rows, source)), fields, ".")
            if not given and not table.file:
                hint = f'write table {name} = "FILE", or give {option_item("tables", name, "FRAME")} in Python'
                raise table.name.at.error(f"the table {name} has no rows", hint)
            content = given.content if given else self.file(table.file, by) if table.file else None
            if isinstance(content, File):
                self.count(content, table.at)
                sheet, how = (given and given.sheet) or None, 'sheet "NAME" after the name of the file'
                if sheet is None and (not given or content.data.startswith(b"PK")):
                    sheet = table.sheet
                content = read_table(content.data, content.name, Sought(fields.is_heading, sheet, "the table", how))
            assert content
            return keyed_table(content, fields)
        except OptionError as error:
            # Each line names a cell, or the table's file.
            lines = (line.partition(": ") if ", cell " in line else ("", "", line) for line in str(error).split("\n"))
            raise ModelError(
                [Fault(at, text) if at else table.at.error_record(text) for at, _, text in lines]
            ) from None


def _mentioned_fields(statements: Sequence[Statement]) -> dict[str, list[str]]:
    """For each table, the fields that are read by its name, or by the counter of a loop over it."""
    loops = [statement.range for statement in statements if isinstance(statement, syntax.Loop)]
    members: dict[str, list[str]] = {}
    for node in (part for statement in statements for part in syntax.parts(*syntax.nodes_read(statement))):
        if isinstance(node, syntax.Comprehension):
            loops += node.ranges
        elif isinstance(node, syntax.Name):
            for owner, member in zip((node, *node.members), node.members, strict=False):
                members.setdefault(owner.base, []).append(member.base)
    pairs = {
        ((r.first, *r.first.members)[-1].base, r.counter): None
        for r in loops
        if isinstance(r.first, syntax.Name) and not r.last
    }
    fields = {owner: list(names) for owner, names in members.items()}
    for table, counter in pairs:
        fields.setdefault(table, []).extend(members.get(counter, ()))
    return fields
