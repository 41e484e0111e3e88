"""Reads names and expressions from tokens, by precedence climbing."""

from __future__ import annotations

import math

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.hints import decimal_comma, hint_at
from petrisim.language.source import Position, Source
from petrisim.language.syntax import COMPARISON, NEGATION, NOT, POWER, PRECEDENCE, RESERVED, Node
from petrisim.language.tokens import END, NAME, NEWLINE, NUMBER, QUOTED, Token, tokenize
from petrisim.language.units import find_unit


class ExpressionParser:
    def __init__(self, source: Source, *, inside_statement: bool = False) -> None:
        self.source = source
        self.tokens = tokenize(source, inside_statement=inside_statement)
        self.index = 1
        self.token = self.tokens[1]
        self.nesting = 0
        self.brackets = 0

    def advance(self) -> Token:
        token = self.token
        self.index = min(self.index + 1, len(self.tokens) - 1)
        self.token = self.tokens[self.index]
        return token

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def accept(self, kind: str) -> bool:
        if self.token.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, hint: str = "") -> None:
        if not self.accept(kind):
            raise self.unexpected(f"'{kind}'", hint)

    def here(self) -> Position:
        return Position(self.source, self.token.start)

    def unexpected(self, wanted: str, hint: str = "") -> ModelError:
        token, before = self.token, self.peek(-1)
        starts_line = "\n" in self.source.text[before.end : token.start]
        if starts_line and before.kind != NEWLINE and token.kind in syntax.STATEMENT_WORDS and token.kind != "for":
            # The next statement is not at fault: the line before it has gone on into it.
            message = f"expected {wanted} after {before.text[:40]!r}, found the next statement"
            return Position(self.source, before.start).error(message)
        found = "the end of the line" if token.kind in (NEWLINE, END) else repr(token.text[:40])
        hint = hint_at(before, token, self.peek(), hint)
        return self.here().error(f"expected {wanted}, found {found}", hint)

    def enter(self) -> None:
        self.nesting += 1
        if self.nesting > limits.NESTING:
            raise self.here().error(f"this is nested more than {limits.NESTING} deep")

    def comma(self) -> bool:
        """Takes a comma between two items."""
        if self.token.kind != ",":
            return False
        before, after = self.peek(-1), self.peek()
        if not self.brackets and (hint := decimal_comma(before, self.token, after)):
            raise self.here().error(f"{before.text[:40]},{after.text[:40]} looks like a decimal comma", hint)
        return self.accept(",")

    def name(self, *, numbered: bool = False) -> syntax.Name:
        """A name with its indices. A place may be `numbered`: a bare whole number."""
        at, token = self.here(), self.token
        if token.kind not in (NAME, QUOTED) and not (numbered and token.kind == NUMBER and token.text.isdigit()):
            reserved = f"{token.text} is a reserved word; as a name it needs backticks"
            raise self.unexpected("a name", reserved if token.text in RESERVED else "")
        if token.kind == NUMBER and self.peek().kind == NAME and self.peek().start == token.end:
            raise at.error("this is a number with a unit, not a name", "as a name it needs backticks")
        if len(token.text) > limits.NAME_LENGTH:
            raise at.error(f"this name is longer than {limits.NAME_LENGTH:,} characters")
        self.advance()
        return syntax.Name(at, token.text, self.items("]") if self.accept("[") else ())

    def expression(self, loosest: int = 0) -> Node:
        left = self.operand()
        while (level := PRECEDENCE.get(self.token.kind, -1)) > loosest:
            operands = [left]
            signs: list[str] = []
            while PRECEDENCE.get(self.token.kind) == level:
                if signs and level == COMPARISON:
                    raise self.here().error("comparisons do not chain", "write a < b & b < c")
                signs.append(self.advance().kind)
                operands.append(self.nested(NEGATION) if level == POWER else self.expression(level))
            left = syntax.Chain(left.at, tuple(operands), tuple(signs))
        return left

    def nested(self, loosest: int = 0) -> Node:
        self.enter()
        node = self.expression(loosest)
        self.nesting -= 1
        return node

    def operand(self) -> Node:
        at, kind = self.here(), self.token.kind
        if kind == NUMBER:
            return self.number()
        if kind in (NAME, "exp") and self.peek().kind == "(":
            function = self.advance().text
            self.advance()
            return syntax.Call(at, function, self.items(")"))
        if kind in (NAME, QUOTED):
            return self.name()
        if kind in ("true", "false", "time", "mission"):
            return syntax.Keyword(at, self.advance().kind)
        if self.accept("#"):
            return syntax.Marking(at, self.name(numbered=True))
        if kind in ("!", "-", "+"):
            self.advance()
            return syntax.Unary(at, kind, self.nested(NOT if kind == "!" else NEGATION))
        if self.accept("("):
            inner = self.nested()
            self.close(")", at)
            if isinstance(inner, syntax.Chain):
                inner.at, inner.is_bracketed = at, True
            # A bracketed number keeps its brackets, so that `(2) / y` and `1 / (2) / y` divide from the left.
            return syntax.Unary(at, "+", inner) if isinstance(inner, syntax.Number) else inner
        raise self.unexpected("a value")

    def number(self) -> syntax.Number:
        at, text = self.here(), self.advance().text
        value, dimension = float(text), 0
        if value == 0 and text.lower().partition("e")[0].strip("0._"):
            raise at.error("this number is too small to tell from zero")
        unit = find_unit(self.token.text) if self.token.kind in (NAME, "%") else None
        if unit:
            value, dimension = unit.scale(value), unit.dimension
            text += "%" if self.token.kind == "%" else f" {self.token.text}"
            self.advance()
        if not math.isfinite(value):
            raise at.error("this number is too large")
        return syntax.Number(at, value, dimension, text)

    def items(self, closing: str) -> tuple[Node, ...]:
        """What stands between brackets, once the opening one is taken."""
        opened = Position(self.source, self.peek(-1).start)
        self.brackets += 1
        items = [self.item()]
        while self.comma():
            items.append(self.item())
        self.brackets -= 1
        self.close(closing, opened)
        return tuple(items)

    def item(self) -> Node:
        node, ranges = self.nested(), list[syntax.Range]()
        while self.token.kind == "for":
            if len(ranges) == limits.NESTING:
                raise self.here().error(f"this is nested more than {limits.NESTING} deep")
            ranges.append(self.range())
        return syntax.Comprehension(node.at, node, tuple(ranges)) if ranges else node

    def close(self, closing: str, opened: Position) -> None:
        if self.accept(closing):
            return
        if self.token.kind == NEWLINE or self.token.kind in syntax.STATEMENT_WORDS:
            raise opened.error(f"this bracket is never closed with '{closing}'")
        raise self.unexpected(f"'{closing}'")

    def range(self) -> syntax.Range:
        self.expect("for")
        at = self.here()
        if self.token.kind != NAME:
            raise self.unexpected("the name of a counter")
        counter, hint = self.advance().text, "a loop reads: for i in 1..N"
        self.expect("in", hint)
        first = self.nested()
        self.expect("..", hint)
        return syntax.Range(at, counter, first, self.nested())

    def finish(self) -> None:
        """Refuses whatever is left of the text."""
        at = self.here()
        if self.comma():
            raise at.error("expected the end of the value, found ','")
        self.accept(NEWLINE)
        self.accept(NEWLINE)
        if self.token.kind != END:
            raise self.unexpected("the end of the value")


def parse_expression(text: str, origin: str, *, is_value: bool = False) -> Node:
    """One expression on its own. `origin` stands for the file in messages: `--set T1`."""
    parser = ExpressionParser(Source(origin, text, is_value), inside_statement=True)
    node = parser.expression()
    parser.finish()
    return node
