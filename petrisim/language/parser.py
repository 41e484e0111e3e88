"""Parses the statements of a net by recursive descent. docs/reference/grammar.md gives the grammar."""

from typing import Any

from petrisim.errors import did_you_mean, shortened
from petrisim.language import syntax
from petrisim.language.source import Position, Source
from petrisim.language.structure_parser import StructureParser
from petrisim.language.syntax import STATEMENT_WORDS, STRUCTURE_WORDS, Node, Statement
from petrisim.language.tokens import END, NAME, NEWLINE, NUMBER, QUOTED

_VALUE_CLAUSES = ("priority", "weight", "speed", "servers")
# The words that are not reserved are known by their position, after the law.
_WORD_CLAUSES = (*_VALUE_CLAUSES, "memory", "restart", "reset")
_CLAUSES = ("??", "!!", *_WORD_CLAUSES)
_OTHER_WORDS = {
    "else": "else must follow the } of an if", "elif": "write else if", "include": 'write import "FILE"',
    "assert": "write require CONDITION",
}  # fmt: skip


def parse_statements(source: Source) -> tuple[Statement, ...]:
    return _StatementParser(source).block(END)


class _StatementParser(StructureParser):
    def block(self, closing: str) -> tuple[Statement, ...]:
        statements: list[Statement] = []
        while True:
            while self.accept(NEWLINE):
                pass
            if self.token.kind in (closing, END):
                return tuple(statements)
            statements += self.statement()
            if self.token.kind not in (NEWLINE, closing):
                clause = did_you_mean(self.token.text, _WORD_CLAUSES) if self.token.kind == NAME else ""
                raise self.expected_end("statement", clause)

    def statement(self) -> list[Statement]:
        start, word = self.token.start, self.token.kind
        if word == "for":
            return [syntax.Loop(self.range(), self.body("loop"))]
        if word == NAME and self.token.text in STRUCTURE_WORDS:
            return self.structure()
        if word not in STATEMENT_WORDS:
            hint = did_you_mean(self.token.text, (*STATEMENT_WORDS, *STRUCTURE_WORDS))
            hint = _OTHER_WORDS.get(self.token.text, hint)
            if self.word() in _CLAUSES or word in ("exp", "drc", "+", "-", "->"):
                hint = "a line continues the previous statement only if it starts with ??, !!, & or |"
            raise self.unexpected(f"a statement ({', '.join((*STATEMENT_WORDS, *STRUCTURE_WORDS))})", hint)
        self.advance()
        if word == "mission":
            if "component" in self.around:
                hint = "write the mission outside it; the component can read it as mission"
                raise Position(self.source, start).error("a component cannot hold the mission", hint)
            if self.token.kind == "=":
                raise self.here().error("mission is written without =", "write: mission 10 y")
            return [syntax.Mission(Position(self.source, start), self.expression())]
        if word == "transition":
            return [self.transition()]
        return self.comma_list(lambda: self.declaration(word))

    def declaration(self, kind: str) -> syntax.Declaration:
        name, value = self.own_name(numbered=kind == "place"), None
        if self.token.text in (".", "-") or (self.token.kind == NAME and self.peek().kind in ("=", ",", NEWLINE)):
            raise self.unexpected("'='", "a name that contains a space or a symbol needs backticks: `Valve open`")
        if self.accept("="):
            value = self.expression()
        elif kind not in ("place", "param"):
            raise self.unexpected("'='", f"write: {kind} NAME = VALUE")
        return syntax.Declaration(kind, name, value, self.peek(-1).end)

    def transition(self) -> syntax.Transition:
        name, hint = self.own_name(), "write: transition NAME: INPUTS -> OUTPUTS  LAW"
        self.expect(":", hint)
        inputs: tuple[syntax.Arc, ...] = ()
        outputs = inputs
        if not self.at_law():
            inputs = self.arcs()
            self.expect("->", hint)
            outputs = self.arcs()
        law = self.law()
        guards: list[Node] = []
        assignments: list[tuple[syntax.Name, Node]] = []
        once: dict[str, Any] = {}
        while (clause := self.word()) in _CLAUSES:
            if clause in once:
                raise self.here().error(f"{clause} is given twice")
            self.advance()
            if self.token.kind == "=" and clause in (*_VALUE_CLAUSES, "reset"):
                example = "TRANSITION" if clause == "reset" else "2"
                raise self.here().error(f"{clause} is written without =", f"write: {clause} {example}")
            if clause == "??":
                guards += self.comma_list(self.expression)
            elif clause == "!!":
                assignments += self.comma_list(self.assignment)
            elif clause == "reset":
                once[clause] = tuple(self.comma_list(self.resetting))
            else:
                once[clause] = self.expression() if clause in _VALUE_CLAUSES else True
        if clause == "age":
            raise self.here().error(
                "age is an argument of a random law", "write weibull(shape = 2, scale = 5 y, age = 1 y)"
            )
        return syntax.Transition(name, inputs, outputs, law, tuple(guards), tuple(assignments), **once)

    def word(self) -> str:
        return self.token.text if self.token.kind == NAME else self.token.kind

    def resetting(self) -> Node:
        hint = "write reset T1, T2 to drop the clock when T1 or T2 fires"
        if self.token.kind not in (NAME, QUOTED):
            raise self.unexpected("the name of a transition", hint)
        node = self.item()
        if not isinstance(node.item if isinstance(node, syntax.Comprehension) else node, syntax.Name):
            raise node.at.error("reset takes only the names of transitions", hint)
        return node

    def assignment(self) -> tuple[syntax.Name, Node]:
        if self.token.kind == "#":
            raise self.here().error("only a variable can be assigned", "use arcs to move tokens: P -> Q")
        target = self.name()
        self.expect("=", "write an assignment as: !! X = VALUE")
        return target, self.expression()

    def at_law(self) -> bool:
        return self.token.kind in ("exp", "drc") or (self.token.kind == NAME and self.peek().kind == "(")

    def arcs(self) -> tuple[syntax.Arc, ...]:
        if self.token.kind in ("->", NEWLINE) or self.at_law():
            return ()
        arcs = [self.arc()]
        while self.accept("+"):
            arcs.append(self.arc())
        if self.token.kind == NAME and self.peek(-1).kind == NUMBER and self.peek().kind != "(":
            raise self.unexpected("'*'", f"write the arc as {self.peek(-1).text}*{shortened(self.token.text, 40)}")
        if self.token.kind == ",":
            raise self.here().error("places are joined with +", "write: P + Q -> R")
        return tuple(arcs)

    def arc(self) -> syntax.Arc:
        weight: Node
        if self.token.kind in ("(", "#") or (self.token.kind == NUMBER and self.peek().kind == "*"):
            weight = self.operand()
            self.expect("*", "write a weighted arc as (WEIGHT)*PLACE")
        elif self.token.kind in (NAME, QUOTED, NUMBER):
            weight = self.name(numbered=True)
            if not self.accept("*"):
                return syntax.Arc(weight, None)
        else:
            raise self.unexpected("a place")
        return syntax.Arc(self.name(numbered=True), weight)
