"""Draws a net: whole, or as an overview and one panel for each kind of component."""

import re
import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import PetrisimError, shortened
from petrisim.files import FilePath, write_atomically
from petrisim.model.flat.net import FlatNet
from petrisim.option_names import option
from petrisim.views.diagrams.flat import flat_panel
from petrisim.views.diagrams.folded import folded_panels
from petrisim.views.diagrams.shapes import LINE, NARROW, WIDE, Panel

_PAGE = 500, 630  # the room for a figure on A4 or Letter, in points
_FOLDED = "labelloc=t, ranksep=0.25, nodesep=0.15"
_ADVICE = "write a .dot file and lay it out yourself"
_GOOD_SCALE = 0.9
_GAP = 24  # between panels
_SIZE = re.compile(r'<svg width="([\d.]+)pt" height="([\d.]+)pt"')
_TAG = re.compile(r"<[^<>]*>")
_ID = re.compile(r'( id="|url\(#|href="#)')


class NotDrawnError(PetrisimError):
    """The net cannot be drawn. The report and the notebook show this message in place of the diagram."""


class Figure(NamedTuple):
    title: str
    svg: str
    width: float  # in points
    height: float

    @property
    def scale(self) -> float:
        """By which it must shrink to fit on a page."""
        return min(_PAGE[0] / self.width, _PAGE[1] / self.height, 1)


def write_diagram(net: FlatNet, path: FilePath) -> None:
    """Writes a `.dot` or an `.svg` file, depending on the extension."""
    write_atomically(path, dot_text(net) if Path(path).suffix.lower() == ".dot" else svg_text(net))


def _panels(net: FlatNet, width: int = WIDE) -> list[Panel]:
    return folded_panels(net, width) if net.instances or net.sections else [flat_panel(net)]


def dot_text(net: FlatNet) -> str:
    return _graph(_panels(net), "LR")


def _graph(panels: Sequence[Panel], direction: str) -> str:
    """Nodes are numbered, so that a user's text appears only in labels, where it is escaped."""
    lines = [
        "digraph net {",
        f"  graph [rankdir={direction}, nodesep=0.22, ranksep=0.4, pad=0.15, nslimit=20];",
        '  graph [fontname="Helvetica", fontsize=10];',
        f'  node [fontname="Helvetica", fontsize=11, style=filled, color="{LINE}"];',
        f'  edge [fontname="Helvetica", fontsize=9, arrowsize=0.7, color="{LINE}"];',
    ]
    for number, panel in enumerate(panels):
        body = [
            f"graph [{_FOLDED if panel.title else 'labelloc=b'}, labeljust=l, label=<{panel.legend}>];",
            *panel.lines,
        ]
        if len(panels) > 1:
            body = [f"subgraph cluster{number} {{", *(f"  {line}" for line in body), "}"]
        lines += (f"  {line}" for line in body)
    return "\n".join([*lines, "}\n"])


def figures(net: FlatNet) -> list[Figure]:
    """A figure for each panel. A folded one is turned, or gets narrow labels, if it then fits a page better."""
    panels = _panels(net)
    nodes, arcs = sum(panel.nodes for panel in panels), sum(panel.arcs for panel in panels)
    if nodes > limits.DIAGRAM_NODES or arcs > limits.DIAGRAM_ARCS:
        raise NotDrawnError(
            f"{net.name} is too large to draw: it has {nodes:,} places and transitions and {arcs:,} arcs, and the "
            f"limits are {limits.DIAGRAM_NODES:,} and {limits.DIAGRAM_ARCS:,}; "
            f"make it smaller with {option('params')}, or {_ADVICE}"
        )
    found, deadline = [], time.monotonic() + limits.LAYOUT_SECONDS
    for panel, narrow in zip(panels, _panels(net, NARROW) if panels[0].title else panels, strict=True):
        figure = _laid_out(net.name, panel, "LR", deadline)
        for other in ((panel, "TB"), (narrow, "TB"), (narrow, "LR")) if panel.title else ():
            if figure.scale < _GOOD_SCALE:
                figure = max(figure, _laid_out(net.name, *other, deadline), key=lambda layout: layout.scale)
        found.append(figure)
    return found


def svg_text(net: FlatNet) -> str:
    return in_one_picture(figures(net))


def in_one_picture(drawn: Sequence[Figure]) -> str:
    """The panels, one below the other."""
    if len(drawn) == 1:
        return drawn[0].svg
    parts, top = [], 0.0
    for number, figure in enumerate(drawn):
        box = f'<svg y="{top:g}" width="{figure.width:g}" height="{figure.height:g}"'
        parts.append(_SIZE.sub(box, with_unique_ids(figure.svg, f"panel{number}"), count=1))
        top += figure.height + _GAP
    width, height = max(figure.width for figure in drawn), top - _GAP
    size = f'width="{width:g}pt" height="{height:g}pt" viewBox="0 0 {width:g} {height:g}"'
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<svg {size} xmlns="http://www.w3.org/2000/svg">\n'
    return "".join([head, '<rect width="100%" height="100%" fill="white"/>\n', *parts, "</svg>\n"])


def with_unique_ids(svg: str, key: str) -> str:
    """The `svg` element alone, with `key` before each id, so that several can stand in one document."""
    return _TAG.sub(lambda tag: _ID.sub(rf"\g<0>{key}-", tag[0]), svg[svg.index("<svg") :])


def _laid_out(name: str, panel: Panel, direction: str, deadline: float) -> Figure:
    if (program := shutil.which("dot")) is None:
        raise NotDrawnError(
            "a diagram needs Graphviz, and its program dot is not on the PATH; install it with `apt install graphviz`, "
            "`brew install graphviz` or `winget install graphviz`. A .dot file can be written without it"
        )
    graph, seconds = _graph([panel], direction).encode(), max(deadline - time.monotonic(), 0)
    try:
        done = subprocess.run([program, "-Tsvg"], input=graph, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise NotDrawnError(
            f"{name} is too large to draw: Graphviz found no layout in {limits.LAYOUT_SECONDS} s; {_ADVICE}"
        ) from None
    except OSError as error:
        raise NotDrawnError(f"Graphviz's {program} cannot be run: {error.strerror}; reinstall Graphviz") from None
    svg = done.stdout.decode(errors="replace")
    if done.returncode or "</svg>" not in svg or not (size := _SIZE.search(svg)):
        reason = (
            shortened(done.stderr.decode(errors="replace").strip(), 300) or f"it ended with status {done.returncode}"
        )
        raise NotDrawnError(f"Graphviz could not draw {name}: {reason}")
    return Figure(panel.title, svg, float(size[1]), float(size[2]))
