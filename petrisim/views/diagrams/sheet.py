"""Draws statements as they are written: each once, however many times a loop or a component repeats it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from petrisim.errors import shortened
from petrisim.language import syntax
from petrisim.language.writer import expression_text
from petrisim.laws import LAWS, NOT_RANDOM, law_number
from petrisim.notice import listed
from petrisim.views.diagrams import shapes
from petrisim.views.diagrams.shapes import FIXED, IMMEDIATE, RANDOM, Panel

_NAMES_SHOWN, _NAMES_WIDTH = 16, 30
_ARC, _SHARES, _READS = "", "dir=none", "style=dashed"  # the kinds of edge, as their styles
_NOTES = ("let", "var", "measure")


@dataclass(eq=False)
class _Node:
    kind: str  # that of its statement, or box for instances and for a section
    title: str
    statements: list[syntax.Named]
    names: list[str] = field(default_factory=list)  # the full names that it stands for
    notes: Sequence[str] = ()
    is_argument: bool = False


class Sheet:
    """The nodes and edges of one panel. In an overview, a `let` that joins instances is a node, and not a note."""

    def __init__(
        self,
        components: Mapping[syntax.Named, syntax.Component],
        *,
        is_overview: bool = False,
        reached: Iterable[tuple[syntax.Name, syntax.Named]] = (),
        prefix: str = "",
    ) -> None:
        self.components, self.is_overview, self.nodes = components, is_overview, list[_Node]()
        self.by_base = defaultdict[str, list[_Node]](list)
        self.edges = defaultdict[tuple[_Node, _Node, str], dict[str, None]](dict)  # with their labels
        self.reached = defaultdict[syntax.Name, set[syntax.Named]](set)
        for name, statement in reached:
            self.reached[name].add(statement)
        # The parameters of a section may have only the end of the prefix that its other names have.
        ends = [re.escape(prefix[found.start() :]) for found in re.finditer(r"(?<![^_])[^_]", prefix)]
        self.prefix = re.compile(rf"\b(?:{'|'.join(ends)})(?=\w)") if ends else None

    def add_arguments(self, component: syntax.Component) -> None:
        for name, argument in component.arguments.items():
            if argument.kind in ("place", "instance"):
                self._add(_Node("place" if argument.kind == "place" else "box", name, [argument], is_argument=True))

    def add_section(self, title: str, statements: list[syntax.Named], size: str) -> None:
        self._add(_Node("box", title, [s for s in statements if s.kind != "param"] or statements, notes=[size]))

    def add(self, statement: syntax.Named, names: Sequence[str] = (), notes: Sequence[str] = ()) -> None:
        written = expression_text(statement.name)
        if isinstance(statement, syntax.Use):
            self._add(_Node("box", statement.component.base, [statement], list(names or [written]), notes))
        elif statement.kind == "place" and (twins := self.by_base[statement.name.base]) and twins[0].kind == "place":
            twins[0].statements.append(statement)
            twins[0].names += names
        elif statement.kind in ("place", "transition", *_NOTES):
            self._add(_Node(statement.kind, written, [statement], list(names), notes))

    def _add(self, node: _Node) -> None:
        self.nodes.append(node)
        for base in dict.fromkeys(statement.name.base for statement in node.statements):
            self.by_base[base].append(node)

    def panel(self, prefix: str, title: str, notes: list[str], width: int) -> Panel:
        for node in self.nodes:
            for statement in () if node.is_argument else node.statements:
                self._connect(node, statement)
        nodes = self._with_alike_boxes_merged()
        edges = {key: labels for key, labels in self.edges.items() if key[0] in nodes and key[1] in nodes}
        linked = {node for start, end, _ in edges for node in (start, end)}
        drawn = (node for node in nodes if node in linked or not (node.is_argument or node.kind in _NOTES))
        keys = {node: f"{prefix}{number}" for number, node in enumerate(drawn)}
        lines = [self._shape(node, key, width) for node, key in keys.items()]
        for (start, end, style), labels in edges.items():
            texts = [label for label in labels if label]
            # The arcs of one transition to all the places of a family differ only in their indices.
            is_each = style == _ARC and len(texts) > 1 and len({re.sub(r"\[.*?\]", "", text) for text in texts}) == 1
            lines.append(
                shapes.edge(keys[start], keys[end], "each" if is_each else self._short(listed(texts, 3)), style)
            )
        for node in (node for node in nodes if node.kind in ("let", "var") and node not in keys):
            notes = [*notes, self._short(" ".join([node.kind, node.title, _value_text(node), *node.notes]))]
        legend = shapes.legend(title, notes, any(node.kind == "transition" for node in keys))
        return Panel(title, legend, lines, len(keys), len(edges))

    def _named(self, name: syntax.Name) -> list[_Node]:
        nodes = self.by_base.get(name.base, [])
        return [node for node in nodes if node.statements[0] in self.reached.get(name, ())] or nodes

    def _connect(self, node: _Node, statement: syntax.Named) -> None:
        if isinstance(statement, syntax.Use):
            for key, argument in statement.arguments.items():
                is_read = self.components[statement].arguments[key].kind in ("param", "let")
                self._link(node, [argument.value], _READS if is_read else _SHARES, key)
        elif isinstance(statement, syntax.Transition) and node.kind == "transition":
            for is_input, arcs in ((True, statement.inputs), (False, statement.outputs)):
                for arc, place in ((each, found) for each in arcs for found in self._named(each.place)):
                    self.edges[(place, node, _ARC) if is_input else (node, place, _ARC)][_arc_label(arc, place)] = None
            if self.is_overview:
                self._link(node, [*statement.guards, *statement.law.arguments.values(), statement.speed], _READS)
                self._link(node, [name for name, _ in statement.assignments], _SHARES)
        elif self.is_overview and node.kind in ("let", "measure"):
            self._link(node, syntax.nodes_read(statement), _READS)

    def _link(self, node: _Node, read: Iterable[syntax.Node | None], style: str, label: str = "") -> None:
        # A measure is shown only where it reads an instance or a section directly.
        kinds = ("box",) if node.kind == "measure" else ("place", "box", *(("let", "var") if self.is_overview else ()))
        for name in (part for part in syntax.parts(*filter(None, read)) if isinstance(part, syntax.Name)):
            for other in (other for other in self._named(name) if other.kind in kinds):
                self.edges[other, node, style]["" if label == name.base else label] = None

    def _with_alike_boxes_merged(self) -> dict[_Node, None]:
        """Instances of one component that are joined to the same things share a box."""
        joined = defaultdict[_Node, set[object]](set)
        for (start, end, style), labels in self.edges.items():
            joined[start].add((None, end, style, *labels))
            joined[end].add((start, None, style, *labels))
        first: dict[object, _Node] = {}
        for node in self.nodes:
            component = self.components.get(node.statements[0])
            key = (component, frozenset(joined[node]), *node.notes) if component else node
            if (kept := first.setdefault(key, node)) is not node:
                kept.names += node.names
        return dict.fromkeys(first.values())

    def _short(self, text: str) -> str:
        return self.prefix.sub("", text) if self.prefix else text

    def _shape(self, node: _Node, key: str, width: int) -> str:
        statement = node.statements[0]
        if node.kind == "box":
            shown, hidden = node.names[:_NAMES_SHOWN], len(node.names) - _NAMES_SHOWN
            details = [
                *_packed(shown, ", ", _NAMES_WIDTH),
                *([f"and {hidden:,} more"] if hidden > 0 else []),
                *node.notes,
            ]
            style = "rounded,filled,dashed" if node.is_argument else "rounded,filled"
            label = shapes.titled(node.title, details)
            return f'{key} [shape=box, style="{style}", fillcolor="{shapes.BOX_FILL}", label=<{label}>];'
        title = self._short(node.title if len(node.statements) == 1 else f"{statement.name.base}[…]")
        title += f" ×\u00a0{len(node.names):,}" if len(node.names) > 1 else ""
        if isinstance(statement, syntax.Transition):
            clauses = [*_packed(map(self._short, shapes.clause_texts(statement, {})), "; ", width), *node.notes]
            return shapes.transition_node(key, title, _kind_of(statement.law), clauses, width)
        if node.kind == "place":
            markings = dict.fromkeys(filter(None, () if node.is_argument else map(_marking, node.statements)))
            return shapes.place_node(key, title, "; ".join(markings), node.notes, node.is_argument)
        label = shapes.titled(title, [shortened(_value_text(node), 90)], max(width, 24))
        return f'{key} [shape=note, fillcolor="{shapes.NOTE_FILL}", label=<{label}>];'


def _packed(texts: Iterable[str], separator: str, width: int) -> list[str]:
    """Short texts share a line."""
    lines: list[str] = []
    for text in texts:
        if lines and len(joined := f"{lines[-1]}{separator}{text}") <= width:
            lines[-1] = joined
        else:
            lines.append(text)
    return lines


def _value_text(node: _Node) -> str:
    statement = node.statements[0]
    return (
        f"= {expression_text(statement.value)}" if isinstance(statement, syntax.Declaration) and statement.value else ""
    )


def _marking(statement: syntax.Named) -> str:
    if not isinstance(statement, syntax.Declaration) or statement.value is None:
        return ""
    text = expression_text(statement.value)
    return shapes.marking_text(int(text)) if re.fullmatch("[0-9]{1,12}", text) else f"{text} ●"


def _arc_label(arc: syntax.Arc, node: _Node) -> str:
    """Its weight, and which place it means if the node does not show that."""
    place, weight = expression_text(arc.place), expression_text(arc.weight) if arc.weight else ""
    if node.kind == "box" and not arc.place.members:
        return ""
    if weight == f"#{place}":
        return "all"
    is_shown = node.kind == "place" and place == node.title and len(node.statements) == 1
    which = "" if is_shown else place.removeprefix(arc.place.base).removeprefix(".")
    return f"{weight} × {which}" if weight and which else weight or which


def _kind_of(law: syntax.Law) -> str:
    if LAWS[law_number(law.name, law.arguments)].variate != NOT_RANDOM:
        return RANDOM
    delay = law.arguments.get("delay")
    return IMMEDIATE if isinstance(delay, syntax.Number) and not delay.value else FIXED
