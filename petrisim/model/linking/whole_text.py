"""Writes a net, its imports and its tables as one text. The lines of the net itself keep their numbers."""

from collections.abc import Iterable, Sequence
from textwrap import indent

from petrisim.language import syntax
from petrisim.language.writer import quote
from petrisim.model.linking.linker import every_statement
from petrisim.model.tables.table_text import table_text


def whole_text(
    text: str, statements: Sequence[syntax.Statement], imported: Sequence[syntax.Library], given: Iterable[str]
) -> str:
    """`given` names the tables that the caller has replaced."""
    blocks = []
    for library in imported:
        body = indent(_with_files(library.at.source.text, library.body, ()), "  ").rstrip()
        blocks.append(f"library {quote(library.name)} {{\n{body}\n}}\n")
    own = _with_files(text, statements, tuple(given))
    return "\n".join([own.rstrip("\n") + "\n", *blocks]) if blocks else own


def _with_files(text: str, statements: Sequence[syntax.Statement], given: tuple[str, ...]) -> str:
    edits, appended, top_level = [], [], set(statements)
    for statement in every_statement(statements):
        if isinstance(statement, syntax.Import) and statement.library:
            edits.append((statement.source.at.offset, statement.end, quote(statement.library.name)))
        elif isinstance(statement, syntax.Library) and statement.name_end:
            edits.append((statement.at.offset, statement.name_end, quote(statement.name)))
        elif isinstance(statement, syntax.Table) and statement.data:
            name = statement.name.base
            if statement.rows and name not in given:
                continue
            new = table_text(name, statement.data)
            if statement in top_level and not statement.rows:
                appended.append(new + "\n")
                new = f"// The table {quote(name)} follows at the end."
            edits.append((statement.at.offset, statement.end, new))
    edited = with_edits(text, edits)
    return "\n".join([edited.rstrip("\n") + "\n", *appended]) if appended else edited


def with_edits(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """Each edit has a start, an end, and the new text for that part."""
    pieces, done = list[str](), 0
    for start, end, new in sorted(edits):
        pieces += (text[done:start], new)
        done = end
    return "".join([*pieces, text[done:]])
