"""Draws a fault tree with the usual gate symbols, as SVG panels that each fit a page. It needs no Graphviz."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from markupsafe import escape
from rich.cells import cell_len

from petrisim import limits
from petrisim.errors import shortened
from petrisim.fault_trees.tree import Tree
from petrisim.option_names import option
from petrisim.views.diagrams.drawing import Figure, NotDrawnError
from petrisim.views.diagrams.shapes import BOX_FILL, LINE, titled
from petrisim.views.text.layout import one_line

_COLUMNS, _ROWS = 7, 5  # of one panel
_WIDTH, _BOX, _SYMBOL, _STEP, _ROW = 96, 62, 30, 102, 118
_LETTERS, _LINES = 18, 5
_AND = "M-17 30V15A17 15 0 0 1 17 15V30Z"
_OR = "M-17 30Q-17 9 0 0Q17 9 17 30Q0 21 -17 30Z"
_SQUARE = "M-22 0H22V30H-22Z"
_BUBBLE = "M0 -6a3 3 0 1 0 .01 0Z"
_CIRCLE = "M0 0a15 15 0 1 0 .01 0Z"
# The outline of each symbol, which hangs from the origin, and its text.
_SYMBOLS = {
    "and": (_AND, "AND"), "or": (_OR, "OR"), "nand": (_AND + _BUBBLE, "NAND"), "nor": (_OR + _BUBBLE, "NOR"),
    "xor": (_OR + "M-17 34Q0 25 17 34", "XOR"), "atleast": (_OR, ""), "not": ("M0 0L-20 30H20Z" + _BUBBLE, "NOT"),
    "pand": (_AND + "M-17 26H17", "PAND"), "por": (_OR + "M-17 33H17", "POR"), "event": (_CIRCLE, ""),
    "house": ("M0 0L-15 11V30H15V11Z", ""), "transfer": ("M0 0L-17 30H17Z", ""),
}  # fmt: skip
KEY = (
    "A circle is a basic event, a house is a switch, and k/n is true if k of its n inputs have failed. "
    "A triangle stands for a gate that is drawn in the panel of that number. "
    "The first input of FDEP is its trigger."
)


@dataclass
class _Node:
    name: str
    inputs: tuple[str, ...]
    is_rest: bool = False  # it stands for further inputs of a wide gate
    children: list[_Node] = field(default_factory=list)
    panel: int = 0  # where a further part is drawn


def _elements(tree: Tree) -> dict[str, tuple[str, tuple[str, ...]]]:
    """The kind and the inputs of all that has inputs."""
    found = {name: (gate.kind, gate.inputs) for name, gate in tree.gates.items()}
    found |= {name: ("fdep", (each.trigger, *each.dependents)) for name, each in tree.dependencies.items()}
    return found | {name: (each.kind, each.inputs) for name, each in tree.restrictions.items()}


def tree_figures(tree: Tree) -> list[Figure]:
    elements = _elements(tree)
    if (size := 1 + sum(len(inputs) for _, inputs in elements.values())) > limits.TREE_SYMBOLS:
        problem = f"the tree is too large to draw: it has {size:,} symbols, and the limit is {limits.TREE_SYMBOLS:,}"
        raise NotDrawnError(f"{problem}; draw a part of it with {option('top')}")
    return list(_Drawing(tree, elements).figures())


class _Drawing:
    def __init__(self, tree: Tree, elements: dict[str, tuple[str, tuple[str, ...]]]) -> None:
        self.tree, self.elements = tree, elements
        self.panel_of: dict[str, int] = {}
        self.roots: list[_Node] = []

    def node(self, name: str) -> _Node:
        return _Node(name, self.elements.get(name, ("", ()))[1])

    def add_panel(self, node: _Node) -> int:
        self.roots.append(_Node(node.name, node.inputs, node.is_rest))
        self.panel_of.setdefault(node.name, len(self.roots))
        return len(self.roots)

    def figures(self) -> Iterator[Figure]:
        for name in (self.tree.top, *self.tree.dependencies, *self.tree.restrictions):
            self.add_panel(self.node(name))
        for number, root in enumerate(self.roots, 1):  # the list grows
            self.grow(root, number)
        for number, root in enumerate(self.roots, 1):
            yield self.figure(root, number if self.roots[1:] else 0)

    def grow(self, root: _Node, number: int) -> None:
        """Each gate is drawn once, in the first panel that has room for it."""
        waiting, columns = deque([(root, 1)]), 1
        while waiting:
            node, row = waiting.popleft()
            if node is not root and not node.is_rest and node.name in self.panel_of:
                node.panel = self.panel_of[node.name]
            elif node is root or (row < _ROWS and not node.is_rest and columns + len(node.inputs) - 1 <= _COLUMNS):
                self.panel_of.setdefault(node.name, number)
                shown = node.inputs if len(node.inputs) <= _COLUMNS else node.inputs[: _COLUMNS - 1]
                rest = [_Node(node.name, node.inputs[len(shown) :], True)] if shown != node.inputs else []
                node.children = [*map(self.node, shown), *rest]
                columns += len(node.children) - 1
                waiting += ((child, row + 1) for child in node.children if child.inputs)
            else:
                node.panel = self.add_panel(node)

    def figure(self, root: _Node, number: int) -> Figure:
        parts, columns, rows = list[str](), count(), [0]

        def place(node: _Node, row: int) -> float:
            below = [place(child, row + 1) for child in node.children]
            x, y = (below[0] + below[-1]) / 2 if below else _STEP * (next(columns) + 0.5), 18 + _ROW * row
            if below:
                bus = y + _ROW - 9
                drops = "".join(f"M{own:g} {bus}v9" for own in below)
                parts.append(f'<path d="M{x:g} {y + _BOX + _SYMBOL}V{bus}M{below[0]:g} {bus}H{below[-1]:g}{drops}"/>')
            parts.append(f'<g transform="translate({x:g} {y})">{self.box(node, not row)}{self.symbol(node)}</g>')
            rows.append(row)
            return x

        place(root, 0)
        title = f"Panel {number}: {shortened(one_line(root.name))}" if number else ""
        width, height = max(_STEP * next(columns), 2 * _STEP), 18 + _ROW * (max(rows) + 1)
        heading = _text(f"Panel {number}", 4, 12, 'text-anchor="start" font-weight="bold"') if number else ""
        size = f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}"'
        style = f'font-family="sans-serif" font-size="9" text-anchor="middle" fill="none" stroke="{LINE}"'
        body = f'<rect width="100%" height="100%" fill="white" stroke="none"/>{heading}{"".join(parts)}'
        return Figure(title, f'<svg {size} xmlns="http://www.w3.org/2000/svg" {style}>{body}</svg>\n', width, height)

    def box(self, node: _Node, is_root: bool) -> str:
        gate, label = self.tree.gates.get(node.name), self.tree.labels.get(node.name, "")
        is_shown = not gate or gate.is_named or node.panel or is_root
        name = f"more inputs of {node.name}" if node.is_rest else node.name if is_shown else ""
        # A name that only repeats the label with underscores would leave no room for it.
        names = [] if label and not node.is_rest and _plain(label) == _plain(name) else _lines(name, _LETTERS - 2)
        lines = [*names, *_lines("" if node.is_rest else label, _LETTERS)]
        lines = [*lines[: _LINES - 1], lines[_LINES - 1][:-1] + "…"] if lines[_LINES:] else lines
        top = _BOX / 2 + 3 - 5.5 * (len(lines) - 1)
        texts = (_text(t, 0, top + 11 * i, 'font-weight="bold"' if i < len(names) else "") for i, t in enumerate(lines))
        fill = BOX_FILL if node.name in self.elements else "white"
        outline = f'<rect x="{-_WIDTH / 2:g}" width="{_WIDTH}" height="{_BOX}" fill="{fill}"/>' if name else ""
        tip = f"<title>{escape(one_line(f'{name}: {label}' if label else name))}</title>"
        return f'<path d="M0 0V{_BOX + 10}"/>{tip}{outline}{"".join(texts)}'

    def symbol(self, node: _Node) -> str:
        if node.is_rest and not node.panel:
            return ""
        kind = "house" if node.name in self.tree.houses else self.elements.get(node.name, ("event",))[0]
        outline, words = _SYMBOLS["transfer"] if node.panel else _SYMBOLS.get(kind, (_SQUARE, ""))
        words = str(node.panel) if node.panel else _words(self.tree, node.name, kind) or words
        if node.name in self.tree.gates and not node.inputs:
            outline = _SYMBOLS["house"][0]
        text = _text(words, 0, 26 if node.panel or kind == "not" else 20, 'font-size="8"')
        return f'<g transform="translate(0 {_BOX + 10})"><path d="{outline}" fill="white"/>{text}</g>'


def _words(tree: Tree, name: str, kind: str) -> str:
    """The text of a symbol that has no fixed one."""
    if gate := tree.gates.get(name):
        votes = {"atleast": f"{gate.least}/{len(gate.inputs)}", "cardinality": f"{gate.least} to {gate.most}"}
        if kind in votes or not gate.inputs:
            return votes.get(kind) or str(kind == "and").lower()
    return "" if kind in _SYMBOLS else kind.upper()


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def _lines(text: str, letters: int) -> list[str]:
    """A name has no spaces, so it may also break after a sign."""
    text, lines = one_line(text[:200]), [""]
    width = max(letters * len(text) // max(cell_len(text) + sum(map(str.isupper, text)) // 3, 1), 1)
    for piece in re.findall(rf"[^ _.,\[-]{{0,{width}}}[ _.,\[-]?", text):
        if len((lines[-1] + piece).rstrip()) > width and lines[-1]:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]


def _text(words: str, x: float, y: float, style: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" fill="#1c2630" stroke="none" {style}>{escape(words)}</text>' if words else ""


def tree_dot(tree: Tree) -> str:
    """The whole tree for Graphviz, which has no gate symbols. Nodes are numbered, so a name appears only in a label."""
    elements = _elements(tree)
    numbers = {name: number for number, name in enumerate([*elements, *tree.events, *tree.houses])}
    lines = ["digraph tree {", '  graph [ordering=out]; node [fontname="Helvetica", fontsize=11]; edge [dir=none];']
    for name, number in numbers.items():
        kind, inputs = elements.get(name, ("house" if name in tree.houses else "event", ()))
        details = filter(None, [_words(tree, name, kind) or _SYMBOLS[kind][1], tree.labels.get(name)])
        shape = {"event": "ellipse", "house": "house"}.get(kind, "box")
        lines.append(f"  n{number} [shape={shape}, label=<{titled(name, details)}>];")
        lines += (f"  n{number} -> n{numbers[each]};" for each in inputs)
    return "\n".join([*lines, "}\n"])
