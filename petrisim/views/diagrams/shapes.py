"""The shapes and labels of a diagram, in the language of Graphviz."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from petrisim.language import syntax
from petrisim.language.writer import Replacements, expression_text, law_text
from petrisim.views.text.layout import one_line

IMMEDIATE, FIXED, RANDOM = "immediate", "fixed delay", "random delay"
# The fill and the text colour of each kind of transition. They differ in lightness, for printing in grey.
_KINDS = {IMMEDIATE: ("#222222", "white"), FIXED: ("#c9ced4", "black"), RANDOM: ("white", "black")}
_PLACE_FILL, LINE = "#e3f0fa", "#44505c"
BOX_FILL, NOTE_FILL = "#fdf3dc", "#f3f3f3"
_MAX_DOTS = 4  # more tokens than this are shown as a number
_WIDTH, _LINES = 34, 6  # of one clause in a label
WIDE, NARROW = 28, 18  # the widths that are tried for a folded panel
_NAME_WIDTH = 44
_MAX_NOTES = 12


class Panel(NamedTuple):
    """A part of a diagram that is laid out by itself."""

    title: str  # empty if it is the whole net
    legend: str
    lines: list[str]
    nodes: int
    arcs: int


def marking_text(count: int) -> str:
    return "●" * count if count <= _MAX_DOTS else f"{count:,} ●"


def place_node(key: str, name: str, marking: str, notes: Sequence[str] = (), is_argument: bool = False) -> str:
    label = stacked([*wrapped(name, _NAME_WIDTH), *(wrapped(marking) if marking else ()), *_small(notes)])
    style = ', style="filled,dashed"' if is_argument else ""
    return f'{key} [shape=ellipse, margin=0, fillcolor="{_PLACE_FILL}"{style}, label=<{label}>];'


def transition_node(key: str, name: str, kind: str, clauses: Iterable[str], width: int = _WIDTH) -> str:
    fill, ink = _KINDS[kind]
    return f'{key} [shape=box, fillcolor="{fill}", fontcolor="{ink}", label=<{titled(name, clauses, width)}>];'


def titled(name: str, details: Iterable[str], width: int = _WIDTH) -> str:
    if width > NARROW:
        return stacked([*(f"<b>{line}</b>" for line in wrapped(name, _NAME_WIDTH)), *_small(details, width)])
    # A narrow label has a smaller name, which may break before its number of copies.
    title = (f'<font point-size="9"><b>{line}</b></font>' for line in wrapped(name, 24))
    return stacked([*title, *_small(details, width)])


def _small(texts: Iterable[str], width: int = _WIDTH) -> list[str]:
    return [f'<font point-size="9">{line}</font>' for text in texts for line in wrapped(text, width)]


def edge(start: str, end: str, label: str = "", style: str = "") -> str:
    attributes = ", ".join(filter(None, [label and f"label=<{stacked(wrapped(label))}>", style]))
    return f"{start} -> {end} [{attributes}];" if attributes else f"{start} -> {end};"


def clause_texts(written: syntax.Transition, counters: Replacements, priority: str | None = None) -> list[str]:
    """The law of a transition, then its other clauses, as the author wrote them."""
    text = partial(expression_text, counters=counters)
    clauses = {
        "??": ", ".join(map(text, written.guards)),
        "!!": ", ".join(f"{text(name)} = {text(value)}" for name, value in written.assignments),
        "priority": written.priority and (priority or text(written.priority)),
        "weight": written.weight and text(written.weight),
        "reset": ", ".join(map(text, written.reset)),
        "speed": written.speed and text(written.speed),
        "servers": written.servers and text(written.servers),
    }
    lines = [law_text(written.law, counters), *(f"{word} {value}" for word, value in clauses.items() if value)]
    return [*lines, *(word for word in ("memory", "restart") if getattr(written, word))]


def legend(title: str, notes: Sequence[str], has_transitions: bool = True) -> str:
    """Explains the kinds of transition, and lists `notes`, such as the `let`s that guards refer to."""
    shown = [*notes[:_MAX_NOTES], *([f"and {len(notes) - _MAX_NOTES:,} more"] if len(notes) > _MAX_NOTES else [])]
    kinds = "".join(
        f'<td border="1" color="{LINE}" bgcolor="{fill}"><font color="{ink}">{kind}</font></td>'
        for kind, (fill, ink) in _KINDS.items()
    )
    signs = "<td>● token, ?? guard, !! assignment</td>"
    key = f'<table border="0" cellpadding="3" cellspacing="3"><tr>{kinds}{signs}</tr></table>'
    lines = [line for note in shown for line in wrapped(note, 90)]
    return stacked([f"<b>{wrapped(title, 90)[0]}</b>", *lines, *([key] if has_transitions else [])], "left")


def stacked(lines: Iterable[str], align: str = "center") -> str:
    # With <br/>, Graphviz sets lines so close that the next line hides an underscore.
    rows = "".join(f'<tr><td align="{align}">{line}</td></tr>' for line in lines)
    return f'<table border="0" cellpadding="1" cellspacing="0">{rows}</table>'


def wrapped(text: str, width: int = _WIDTH) -> list[str]:
    """The lines of a label, escaped."""
    text = one_line(text[: 2 * width * _LINES])
    has_long_word = any(len(word) > _WIDTH for word in text.split())
    lines = textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=has_long_word) or ["\u00a0"]
    if len(lines) > _LINES:
        lines[_LINES - 1 :] = [lines[_LINES - 1] + " …"]
    # Graphviz expands escapes such as \N even here, and drops a ] that is alone on its line.
    return ["&#93;" if line == "]" else html.escape(line).replace("\\", "\\\\") for line in lines]
