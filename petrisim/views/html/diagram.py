"""The net as a diagram. Graphviz computes the layout."""

import html
import shutil
import subprocess
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from petrisim import limits
from petrisim.errors import PetrisimError, shortened
from petrisim.files import FilePath, write_atomically
from petrisim.language import syntax
from petrisim.language.writer import expression_text, law_text
from petrisim.model.expressions.formula_text import formula_text
from petrisim.model.expressions.tree import ONE, ZERO, Expr, tokens
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.option_names import option
from petrisim.views.text.layout import one_line

# The fill and the text colour of each kind of transition. They differ in lightness, for printing in grey.
_KINDS = {"immediate": ("#222222", "white"), "fixed delay": ("#c9ced4", "black"), "random delay": ("white", "black")}
_PLACE_FILL, _LINE = "#e3f0fa", "#44505c"
_MAX_DOTS = 4  # more tokens than this are shown as a number
_WIDTH, _LINES = 34, 5  # of one clause in a label
_NAME_WIDTH = 44
_MAX_NOTES = 12


class NotDrawnError(PetrisimError):
    """The net cannot be drawn. The report and the notebook show this message in place of the diagram."""


def write_diagram(net: FlatNet, path: FilePath) -> None:
    """Writes a `.dot` or an `.svg` file, depending on the extension."""
    write_atomically(path, dot_text(net) if Path(path).suffix.lower() == ".dot" else svg_text(net))


def svg_text(net: FlatNet) -> str:
    nodes, arcs = len(net.places) + len(net.transitions), sum(len(t.inputs) + len(t.outputs) for t in net.transitions)
    advice = "write a .dot file and lay it out yourself"
    if nodes > limits.DIAGRAM_NODES or arcs > limits.DIAGRAM_ARCS:
        raise NotDrawnError(
            f"{net.name} is too large to draw: it has {nodes:,} places and transitions and {arcs:,} arcs, and the "
            f"limits are {limits.DIAGRAM_NODES:,} and {limits.DIAGRAM_ARCS:,}; "
            f"make it smaller with {option('params')}, or {advice}"
        )
    if (program := shutil.which("dot")) is None:
        raise NotDrawnError(
            "a diagram needs Graphviz, and its program dot is not on the PATH; install it with `apt install graphviz`, "
            "`brew install graphviz` or `winget install graphviz`. A .dot file can be written without it"
        )
    try:
        done = subprocess.run(
            [program, "-Tsvg"], input=dot_text(net).encode(), capture_output=True, timeout=limits.LAYOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise NotDrawnError(
            f"{net.name} is too large to draw: Graphviz found no layout in {limits.LAYOUT_SECONDS} s; {advice}"
        ) from None
    except OSError as error:
        raise NotDrawnError(f"Graphviz's {program} cannot be run: {error.strerror}; reinstall Graphviz") from None
    if done.returncode or b"</svg>" not in done.stdout:
        reason = (
            shortened(done.stderr.decode(errors="replace").strip(), 300) or f"it ended with status {done.returncode}"
        )
        raise NotDrawnError(f"Graphviz could not draw {net.name}: {reason}")
    return done.stdout.decode(errors="replace")


def dot_text(net: FlatNet) -> str:
    """Nodes are numbered, so that a user's text appears only in labels, where it is escaped."""
    node_of = {place: f"p{index}" for index, place in enumerate(net.places)}
    lines = [
        "digraph net {",
        '  graph [rankdir=LR, nodesep=0.22, ranksep=0.4, pad=0.15, nslimit=20, fontname="Helvetica", fontsize=10];',
        f"  graph [labelloc=b, labeljust=l, label=<{_legend(net)}>];",
        f'  node [fontname="Helvetica", fontsize=11, style=filled, color="{_LINE}"];',
        f'  edge [fontname="Helvetica", fontsize=9, arrowsize=0.7, color="{_LINE}"];',
    ]
    for place, count in net.places.items():
        marking = "●" * count if count <= _MAX_DOTS else f"{count:,} ●"
        label = _stacked(filter(None, [*_wrapped(place, _NAME_WIDTH), marking]))
        lines.append(f'  {node_of[place]} [shape=ellipse, margin=0, fillcolor="{_PLACE_FILL}", label=<{label}>];')
    # Marked places go to the left, so that channels with a common cause are drawn side by side.
    lines.append(f"  {{ rank=min; {' '.join(node_of[place] for place, count in net.places.items() if count)} }}")
    for index, transition in enumerate(net.transitions):
        law = transition.law
        fill, ink = _KINDS["immediate" if law.is_immediate else "random delay" if law.is_random else "fixed delay"]
        clauses = (line for clause in _clauses(net, transition) for line in _wrapped(clause))
        name = (f"<b>{line}</b>" for line in _wrapped(transition.name, _NAME_WIDTH))
        label = _stacked([*name, *(f'<font point-size="9">{line}</font>' for line in clauses)])
        lines.append(f'  t{index} [shape=box, fillcolor="{fill}", fontcolor="{ink}", label=<{label}>];')
        for place, weight in transition.inputs.items():
            lines += _arc(node_of[place], f"t{index}", weight, "all" if weight == tokens(place) else None)
        for place, weight in transition.outputs.items():
            lines += _arc(f"t{index}", node_of[place], weight)
    return "\n".join([*lines, "}\n"])


def _clauses(net: FlatNet, transition: Transition) -> list[str]:
    """The law of a transition, then its other clauses, as the author wrote them."""
    written, counters = net.origins[transition.name].statement, net.origins[transition.name].counters
    assert isinstance(written, syntax.Transition)
    text = partial(expression_text, counters=counters)
    clauses = {
        "??": ", ".join(map(text, written.guards)),
        "!!": ", ".join(f"{text(name)} = {text(value)}" for name, value in written.assignments),
        "priority": written.priority and f"{transition.priority:g}",
        "weight": written.weight and text(written.weight),
        "reset": ", ".join(map(text, written.reset)),
        "speed": written.speed and text(written.speed),
        "servers": written.servers and text(written.servers),
    }
    lines = [law_text(written.law, counters), *(f"{word} {value}" for word, value in clauses.items() if value)]
    return [*lines, *(word for word in ("memory", "restart") if getattr(written, word))]


def _arc(start: str, end: str, weight: Expr, text: str | None = None) -> list[str]:
    label = "" if weight == ONE else f" [label=<{_stacked(_wrapped(text or formula_text(weight)))}>]"
    return [] if weight == ZERO else [f"  {start} -> {end}{label};"]


def _legend(net: FlatNet) -> str:
    """Explains the kinds of transition, and lists the variables and `let`s that guards refer to."""
    notes = []
    for name, origin in net.origins.items():
        node = origin.statement
        if isinstance(node, syntax.Declaration) and node.value and (node.kind == "let" or name in net.variables):
            notes.append(f"{node.kind} {name} = {expression_text(node.value, origin.counters)}")
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES:] = [f"and {len(notes) - _MAX_NOTES:,} more"]
    kinds = "".join(
        f'<td border="1" color="{_LINE}" bgcolor="{fill}"><font color="{ink}">{kind}</font></td>'
        for kind, (fill, ink) in _KINDS.items()
    )
    signs = "<td>● token, ?? guard, !! assignment</td>"
    key = f'<table border="0" cellpadding="3" cellspacing="3"><tr>{kinds}{signs}</tr></table>'
    lines = [line for note in notes for line in _wrapped(note, 90)]
    return _stacked([key, f"<b>{_wrapped(net.name, 90)[0]}</b>", *lines], "left")


def _stacked(lines: Iterable[str], align: str = "center") -> str:
    # With <br/>, Graphviz sets lines so close that the next line hides an underscore.
    rows = "".join(f'<tr><td align="{align}">{line}</td></tr>' for line in lines)
    return f'<table border="0" cellpadding="1" cellspacing="0">{rows}</table>'


def _wrapped(text: str, width: int = _WIDTH) -> list[str]:
    """The lines of a label, escaped."""
    lines = textwrap.wrap(one_line(text[: 2 * width * _LINES]), width, break_on_hyphens=False) or ["\u00a0"]
    if len(lines) > _LINES:
        lines[_LINES - 1 :] = [lines[_LINES - 1] + " …"]
    # Graphviz expands escapes such as \N even here, and drops a ] that is alone on its line.
    return ["&#93;" if line == "]" else html.escape(line).replace("\\", "\\\\") for line in lines]
