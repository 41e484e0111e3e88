"""Draws each place and each transition of a net."""

from petrisim.language import syntax
from petrisim.language.writer import expression_text
from petrisim.model.expressions.formula_text import formula_text
from petrisim.model.expressions.tree import ONE, ZERO, Expr, tokens
from petrisim.model.flat.net import FlatNet
from petrisim.views.diagrams import shapes
from petrisim.views.diagrams.shapes import FIXED, IMMEDIATE, RANDOM, Panel


def flat_panel(net: FlatNet) -> Panel:
    node_of = {place: f"p{index}" for index, place in enumerate(net.places)}
    lines = [shapes.place_node(node_of[place], place, shapes.marking_text(n)) for place, n in net.places.items()]
    # Marked places go to the left, so that channels with a common cause are drawn side by side.
    lines.append(f"{{ rank=min; {' '.join(node_of[place] for place, count in net.places.items() if count)} }}")
    for index, transition in enumerate(net.transitions):
        law, origin = transition.law, net.origins[transition.name]
        assert isinstance(origin.statement, syntax.Transition)
        kind = IMMEDIATE if law.is_immediate else RANDOM if law.is_random else FIXED
        clauses = shapes.clause_texts(origin.statement, origin.counters, f"{transition.priority:g}")
        lines.append(shapes.transition_node(f"t{index}", transition.name, kind, clauses))
        for place, weight in transition.inputs.items():
            lines += _arc(node_of[place], f"t{index}", weight, "all" if weight == tokens(place) else None)
        for place, weight in transition.outputs.items():
            lines += _arc(f"t{index}", node_of[place], weight)
    arcs = sum(len(t.inputs) + len(t.outputs) for t in net.transitions)
    return Panel("", shapes.legend(net.name, _notes(net)), lines, len(net.places) + len(net.transitions), arcs)


def _arc(start: str, end: str, weight: Expr, text: str | None = None) -> list[str]:
    return [] if weight == ZERO else [shapes.edge(start, end, "" if weight == ONE else text or formula_text(weight))]


def _notes(net: FlatNet) -> list[str]:
    return [
        f"{node.kind} {name} = {expression_text(node.value, origin.counters)}"
        for name, origin in net.origins.items()
        if isinstance(node := origin.statement, syntax.Declaration) and node.value and not origin.instance
        and (node.kind == "let" or name in net.variables)
    ]  # fmt: skip
