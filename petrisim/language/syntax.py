"""The statements of a net as they were written, with their loops."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from petrisim.language.source import Position

# Nodes are never changed. They are not frozen, because frozen ones take three times as long to build.


@dataclass(slots=True, eq=False)
class Number:
    at: Position
    value: float  # in hours, once its unit is applied
    dimension: int  # the power of hours
    text: str


@dataclass(slots=True, eq=False)
class Keyword:
    """`true`, `false`, `time` or `mission`."""

    at: Position
    word: str


@dataclass(slots=True, eq=False)
class Name:
    at: Position
    base: str
    indices: tuple[Node, ...] = ()


@dataclass(slots=True, eq=False)
class Marking:
    at: Position
    place: Name


@dataclass(slots=True, eq=False)
class Unary:
    at: Position
    sign: str
    operand: Node


@dataclass(slots=True, eq=False)
class Chain:
    """Operands of one precedence with the signs between them. Flat, so that a long sum is not a deep tree."""

    at: Position
    operands: tuple[Node, ...]
    signs: tuple[str, ...]
    is_bracketed: bool = False


@dataclass(slots=True, eq=False)
class Range:
    at: Position
    counter: str
    first: Node
    last: Node


@dataclass(slots=True, eq=False)
class Comprehension:
    at: Position
    item: Node
    ranges: tuple[Range, ...]


@dataclass(slots=True, eq=False)
class Call:
    at: Position
    function: str
    arguments: tuple[Node, ...]


Node: TypeAlias = Number | Keyword | Name | Marking | Unary | Chain | Comprehension | Call


@dataclass(slots=True, eq=False)
class Mission:
    at: Position
    value: Node


@dataclass(slots=True, eq=False)
class Declaration:
    """A `param`, `var`, `place`, `let` or `measure`. `value_end` is the offset just past the value."""

    kind: str
    name: Name
    value: Node | None
    value_end: int = 0


@dataclass(slots=True, eq=False)
class Arc:
    place: Name
    weight: Node | None


@dataclass(slots=True, eq=False)
class Law:
    at: Position
    name: str
    arguments: dict[str, Node]
    age: Node | None = None


@dataclass(slots=True, eq=False)
class Transition:
    name: Name
    inputs: tuple[Arc, ...]
    outputs: tuple[Arc, ...]
    law: Law
    guards: tuple[Node, ...]
    assignments: tuple[tuple[Name, Node], ...]
    priority: Node | None = None
    weight: Node | None = None
    memory: bool = False
    restart: bool = False
    reset: tuple[Node, ...] = ()  # names, or loops of names
    speed: Node | None = None
    servers: Node | None = None
    kind: str = "transition"


@dataclass(slots=True, eq=False)
class Loop:
    range: Range
    body: tuple[Statement, ...]


Statement: TypeAlias = Mission | Declaration | Transition | Loop

STATEMENT_WORDS = ("mission", "param", "var", "place", "let", "transition", "measure", "for")
RESERVED = frozenset(
    (*STATEMENT_WORDS, "exp", "drc", "priority", "weight", "memory", "time", "true", "false", "and", "or", "not", "in")
)
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
NOT, COMPARISON, NEGATION, POWER = 3, 4, 7, 8
PRECEDENCE = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, COMPARISON), "+": 5, "-": 5, "*": 6, "/": 6, "^": POWER}


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Name():
            return node.indices
        case Marking():
            return (node.place,)
        case Unary():
            return (node.operand,)
        case Chain():
            return node.operands
        case Call():
            return node.arguments
        case Comprehension():
            return (node.item, *(end for loop in node.ranges for end in (loop.first, loop.last)))
    return ()


def negates_arithmetic(node: Unary) -> bool:
    """Whether it is a `!` before a sum or a product that has no brackets."""
    inner = node.operand
    return node.sign == "!" and isinstance(inner, Chain) and inner.signs[0] in "+-*/" and not inner.is_bracketed


def parts(*roots: Node) -> Iterator[Node]:
    """`roots` and all the nodes under them, from left to right."""
    waiting = list(reversed(roots))
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(children(part))


def has_unit(node: Node) -> bool:
    """Whether it is a number with a unit, % included."""
    return isinstance(node, Number) and (" " in node.text or node.text.endswith("%"))


def declared_names(statements: Iterable[Statement]) -> frozenset[str]:
    """Without their indices."""
    return frozenset(s.name.base for s in all_statements(statements) if isinstance(s, Declaration | Transition))


def all_statements(statements: Iterable[Statement]) -> Iterator[Statement]:
    """Each statement once, those inside loops too."""
    for statement in statements:
        yield statement
        if isinstance(statement, Loop):
            yield from all_statements(statement.body)


def nodes_read(statement: Statement) -> list[Node]:
    """The expressions and names in a statement, but not the name that it declares, nor the body of a loop."""
    nodes: list[Node | None]
    match statement:
        case Loop():
            nodes = [statement.range.first, statement.range.last]
        case Mission():
            nodes = [statement.value]
        case Declaration():
            nodes = [*statement.name.indices, statement.value]
        case Transition():
            nodes = [*statement.name.indices, *statement.law.arguments.values(), *statement.guards]
            nodes += [node for arc in statement.inputs + statement.outputs for node in (arc.place, arc.weight)]
            nodes += [*(node for pair in statement.assignments for node in pair), statement.priority, statement.weight]
            nodes += [statement.law.age, *statement.reset, statement.speed, statement.servers]
    return [node for node in nodes if node]
