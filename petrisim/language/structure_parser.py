"""Parses the statements that give a net its structure: components, imports, tables and conditions."""

from collections.abc import Callable

from petrisim.errors import shortened
from petrisim.language import syntax
from petrisim.language.law_parser import LawParser
from petrisim.language.source import Position
from petrisim.language.syntax import RESERVED, Statement
from petrisim.language.tokens import END, NAME, NEWLINE, QUOTED, TEXT
from petrisim.language.writer import expression_text

_AT_TOP_LEVEL = ("component", "import", "library", "set")
_BLOCKS = {"loop": "a loop", "if": "an if", "component": "a component"}
_ARGUMENT_KINDS = {"param": "param", "let": "let", "place": "place", "var": "var", "use": "instance"}


class StructureParser(LawParser):
    around: tuple[str, ...] = ()  # the kinds of the blocks that are open

    def block(self, closing: str) -> tuple[Statement, ...]:
        raise NotImplementedError

    def body(self, kind: str) -> tuple[Statement, ...]:
        self.accept(NEWLINE)
        opened, outside = self.here(), self.around
        self.expect("{", "write == to compare" if self.token.kind == "=" else "")
        self.enter()
        self.around = (*outside, kind)
        statements = self.block("}")
        self.around = outside
        self.nesting -= 1
        if not self.accept("}"):
            raise opened.error(f"this {kind} is never closed with '}}'")
        return statements

    def structure(self) -> list[Statement]:
        at, word = self.here(), self.advance().text
        if word in _AT_TOP_LEVEL and self.around and self.around[-1] != "library":
            raise at.error(f"{word} cannot stand inside {_BLOCKS[self.around[-1]]}", "move it to the top level")
        if word == "set":
            return self.comma_list(self.setting)
        parsers: dict[str, Callable[[Position], Statement]] = {
            "component": self.component, "use": self.use, "import": self.import_, "library": self.library,
            "table": self.table, "if": self.if_, "require": self.require,
        }  # fmt: skip
        return [parsers[word](at)]

    def plain_name(self, what: str) -> syntax.Name:
        name = self.own_name()
        if name.indices:
            raise name.at.error(f"the name of {what} cannot have an index")
        return name

    def if_(self, at: Position) -> syntax.If:
        condition, body = self.expression(), self.body("if")
        if self.token.kind == NEWLINE and (self.peek().kind, self.peek().text) == (NAME, "else"):
            self.advance()
        if not self.accept_word("else"):
            return syntax.If(at, condition, body, ())
        following = self.here()
        if not self.accept_word("if"):
            return syntax.If(at, condition, body, self.body("if"))
        self.enter()
        otherwise = self.if_(following)
        self.nesting -= 1
        return syntax.If(at, condition, body, (otherwise,))

    def require(self, at: Position) -> syntax.Require:
        condition = self.expression()
        if not self.comma():
            return syntax.Require(at, condition, f"{shortened(expression_text(condition), 200)} is required")
        return syntax.Require(at, condition, self.text('write: require CONDITION, "MESSAGE"').value)

    def setting(self) -> Statement:
        name = self.name()
        if not all(isinstance(index, syntax.Number | syntax.Text | syntax.Unary) for index in syntax.children(name)):
            raise name.at.error("each index in a set must be a number, or a key in double quotes")
        self.expect("=", "write: set NAME = VALUE")
        return syntax.Declaration("set", name, self.expression(), self.peek(-1).end)

    def text(self, hint: str) -> syntax.Text:
        at = self.here()
        if self.token.kind != TEXT or not self.token.text.strip():
            raise self.unexpected("a text in double quotes", hint)
        return syntax.Text(at, self.advance().text)

    def import_(self, _: Position) -> syntax.Import:
        is_named = self.token.kind in (NAME, QUOTED) and self.peek().kind not in (".", "/")
        source = self.plain_name("a library") if is_named else self.text('write: import "FILE", or import standard')
        return syntax.Import(source, self.peek(-1).end)

    def library(self, _: Position) -> syntax.Library:
        name, end = self.plain_name("a library"), self.peek(-1).end
        return syntax.Library(name.at, name.base, self.body("library"), end)

    def component(self, _: Position) -> syntax.Component:
        name = self.plain_name("a component")
        return syntax.Component(name, self.arguments(self.declared_argument), self.body("component"))

    def use(self, _: Position) -> syntax.Use:
        name = self.own_name()
        self.expect(":", "write: use NAME: COMPONENT(ARGUMENT = VALUE)")
        return syntax.Use(name, self.plain_name("a component"), self.arguments(self.given_argument))

    def arguments(self, argument: Callable[[], syntax.Declaration]) -> dict[str, syntax.Declaration]:
        opened, found = self.here(), dict[str, syntax.Declaration]()
        if not self.accept("("):
            return found
        while self.token.kind not in (")", NEWLINE):
            entry = argument()
            if found.setdefault(entry.name.base, entry) is not entry:
                raise entry.name.at.error(f"the argument {entry.name.base} is given twice")
            if not self.comma():
                break
        self.close(")", opened)
        return found

    def declared_argument(self) -> syntax.Declaration:
        has_kind = self.token.kind in _ARGUMENT_KINDS or (
            (self.token.kind, self.token.text) == (NAME, "use") and self.peek().kind in (NAME, QUOTED)
        )
        kind = _ARGUMENT_KINDS[self.advance().text] if has_kind else "param"
        name = self.plain_name("an argument")
        return syntax.Declaration(kind, name, self.expression() if self.accept("=") else None)

    def given_argument(self) -> syntax.Declaration:
        if self.peek().kind != "=" and self.token.text not in RESERVED:
            raise self.here().error("a component takes its arguments by name", "write: ARGUMENT = VALUE")
        name = self.plain_name("an argument")
        self.expect("=")
        return syntax.Declaration("param", name, self.expression())

    def table(self, at: Position) -> syntax.Table:
        name, hint = self.plain_name("a table"), 'write: table NAME = "FILE"'
        if self.token.kind == "{":
            rows = self.rows()
            return syntax.Table(at, self.peek(-1).end, name, rows=rows)
        if self.token.kind in (NEWLINE, "}"):
            return syntax.Table(at, self.peek(-1).end, name)
        self.expect("=", hint)
        file = self.text(hint)
        sheet = self.text('write: sheet "NAME"').value if self.accept_word("sheet") else None
        return syntax.Table(at, self.peek(-1).end, name, file, sheet)

    def rows(self) -> tuple[tuple[syntax.Text, ...], ...]:
        opened, rows = self.here(), []
        self.expect("{")
        self.accept(NEWLINE)
        while not self.accept("}"):
            if self.token.kind == END:
                raise opened.error("this table is never closed with '}'")
            rows.append(tuple(self.comma_list(self.cell)))
            if self.token.kind != "}" and not self.accept(NEWLINE):
                raise self.expected_end("row", "put a text in double quotes")
        return tuple(rows)

    def cell(self) -> syntax.Text:
        """Its text, which is then read as that of a CSV file is."""
        at, node = self.here(), self.expression()
        written = self.source.text[at.offset : self.peek(-1).end]
        return node if isinstance(node, syntax.Text) else syntax.Text(at, written)
