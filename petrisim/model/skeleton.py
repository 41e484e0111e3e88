"""Reduced forms of a net, for export and diagrams. They work even if the mission or some rates have no value."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.source import Position, Source
from petrisim.language.syntax import all_statements
from petrisim.language.tokens import tokenize
from petrisim.model.elaboration.flattening import flatten
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.flat.net import FlatNet
from petrisim.model.net import Net, statements_of

_Simple: TypeAlias = syntax.Mission | syntax.Declaration | syntax.Transition
_NOWHERE = Position(Source("", ""), 0)
_ONE = syntax.Number(_NOWHERE, 1.0, 0, "1")
# This guard turns off the checks of arc weights, as any guard does that the parameters make false.
_NEVER = syntax.Keyword(_NOWHERE, "false")


def skeleton_of(net: Net, file: str) -> FlatNet:
    """The places and arcs of the net, without laws or clauses. The parameters that they use must have values."""
    statements = statements_of(net)
    needed = _needed_names(statements)
    stripped = _mapped(statements, lambda statement: _stripped(statement, needed))
    return flatten(stripped, {} if MISSION in needed else {MISSION: _ONE}, Position(Source(file, ""), 0), net.name, "")


def sketch_of(net: Net) -> FlatNet | None:
    """The net without its measures, for a diagram. Parameters with no value stay as names. None if that fails."""
    statements, source = statements_of(net), Source(net.name, net.to_text())
    overrides = {} if any(token.kind == "mission" for token in tokenize(source)) else {MISSION: _ONE}
    try:
        flat = flatten(_mapped(statements, _sketched), overrides, Position(source, 0), net.name, "")
    except ModelError:
        return None
    declarations = (s for s in all_statements(statements) if isinstance(s, syntax.Declaration))
    declared = {s.name.base for s in declarations if s.kind == "var"}
    names = [name for name in flat.variables if flat.origins[name].statement.name.base in declared]
    return replace(flat, variables={name: flat.variables[name] for name in names})


def _mapped(
    statements: tuple[syntax.Statement, ...], change: Callable[[_Simple], _Simple | None]
) -> tuple[syntax.Statement, ...]:
    """Applies `change` to each statement, also inside loops. None removes the statement."""
    new = (replace(s, body=_mapped(s.body, change)) if isinstance(s, syntax.Loop) else change(s) for s in statements)
    return tuple(filter(None, new))


def _sketched(statement: _Simple) -> _Simple | None:
    match statement:
        case syntax.Declaration(kind="param", value=None):
            # Unlike a parameter, a variable is not replaced by its value, and cannot be used as a constant.
            return replace(statement, kind="var", value=_ONE)
        case syntax.Declaration(kind="measure"):
            return None
    return statement


def _needed_names(statements: tuple[syntax.Statement, ...]) -> set[str]:
    waiting: list[syntax.Node | None] = []
    definitions: dict[str, list[syntax.Node | None]] = defaultdict(list)
    for statement in all_statements(statements):
        match statement:
            case syntax.Loop():
                waiting += (statement.range.first, statement.range.last)
            case syntax.Mission():
                definitions[MISSION].append(statement.value)
            case syntax.Transition():
                arcs = statement.inputs + statement.outputs
                waiting += (statement.name, *(arc.place for arc in arcs), *(arc.weight for arc in arcs))
            case syntax.Declaration(kind="place"):
                waiting += (statement.name, statement.value)
            case syntax.Declaration():
                definitions[statement.name.base] += (statement.name, statement.value)
    needed = set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, syntax.Name) or (isinstance(node, syntax.Keyword) and node.word == "mission"):
            name = node.base if isinstance(node, syntax.Name) else MISSION
            needed.add(name)
            waiting += definitions.pop(name, ())
        if node:
            waiting += syntax.children(node)
    return needed


def _stripped(statement: _Simple, needed: set[str]) -> _Simple | None:
    if isinstance(statement, syntax.Transition):
        law = syntax.Law(statement.law.at, "exp", {"rate": _ONE})
        return syntax.Transition(statement.name, statement.inputs, statement.outputs, law, (_NEVER,), ())
    name = MISSION if isinstance(statement, syntax.Mission) else statement.name.base
    return statement if name in needed else None
