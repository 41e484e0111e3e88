"""Reduced forms of a net, for export and diagrams. They work even if the mission or some rates have no value."""

from dataclasses import replace

from petrisim.language import syntax
from petrisim.language.source import Position, Source
from petrisim.language.tokens import tokenize
from petrisim.model.elaboration.flattening import Flattener, flatten
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.expressions.tree import ONE
from petrisim.model.flat.laws import Law
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.net import Net, statements_of

_ONE = syntax.Number(Position(Source("", ""), 0), 1.0, 0, "1")
_ANY_LAW = Law("exp", {"rate": ONE})


def skeleton_of(net: Net, file: str) -> FlatNet:
    """The places and arcs of the net, without laws or clauses. The parameters that they use must have values."""
    flattener = Flattener(Position(Source(file, ""), 0), {})
    with flattener.stopping_at_limits():
        kinds = flattener.names_by_kind(statements_of(net))
        places = flattener.initial_marking(kinds["place"])
        transitions = tuple(flattener.all_of(lambda key: _bare(flattener, key), kinds["transition"]).values())
    if flattener.errors:
        flattener.raise_errors()
    return FlatNet(
        net.name, "", 1, {}, places, {}, transitions, {}, (), flattener.origins, frozenset(), flattener.instances
    )


def _bare(flattener: Flattener, name: str) -> Transition:
    statement, scope = flattener.origins[name].statement, flattener.scope_of(name)
    assert isinstance(statement, syntax.Transition)
    inputs, outputs = (flattener.arcs(name, arcs, scope, False) for arcs in (statement.inputs, statement.outputs))
    return Transition(name, inputs, outputs, _ANY_LAW, (), (), 0, None, False)


def sketch_of(net: Net) -> FlatNet:
    """The net without its measures, for a diagram. Parameters with no value stay as names."""
    statements, source = statements_of(net), Source(net.name, net.to_text())
    if any(isinstance(statement, syntax.Use) for statement in syntax.all_statements(statements)):
        return skeleton_of(net, net.name)  # components are drawn from their text, which needs no values
    overrides = {} if any(token.kind == "mission" for token in tokenize(source)) else {MISSION: _ONE}
    flat = flatten(_sketched(statements), overrides, Position(source, 0), net.name, "")
    declared = {s.name.base for s in syntax.declarations(statements) if s.kind == "var"}
    names = [name for name in flat.variables if flat.origins[name].statement.name.base in declared]
    return replace(flat, variables={name: flat.variables[name] for name in names})


def _sketched(statements: tuple[syntax.Statement, ...]) -> tuple[syntax.Statement, ...]:
    def sketched(statement: syntax.Statement) -> syntax.Statement | None:
        match statement:
            case syntax.Loop():
                return replace(statement, body=_sketched(statement.body))
            case syntax.If():
                return replace(statement, body=_sketched(statement.body), otherwise=_sketched(statement.otherwise))
            case syntax.Declaration(kind="param", value=None):
                # Unlike a parameter, a variable is not replaced by its value, and cannot be used as a constant.
                return replace(statement, kind="var", value=_ONE)
            case syntax.Declaration(kind="measure") | syntax.Require():
                return None
        return statement

    return tuple(filter(None, map(sketched, statements)))
