"""Lays out parts as HTML. All text is escaped here, except that of a `Drawing`, which is escaped already."""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from petrisim.model.flat.net import FlatNet
from petrisim.views.diagrams.drawing import NotDrawnError, figures, with_unique_ids
from petrisim.views.html.highlighting import highlighted
from petrisim.views.text.layout import printable
from petrisim.views.text.parts import Part

if TYPE_CHECKING:
    from petrisim.views.plots.canvas import Picture

_NUMBER = re.compile(r"\d[\d.]*e-\d+")
_QUANTITY = re.compile(r"\d[\d.]*(?:e-\d+(?: /h\b)?| (?:y|mo|h)\b)")


class Drawing(NamedTuple):
    svg: Markup
    caption: str
    kind: str  # plot or diagram


class Listing(NamedTuple):
    listing: str
    is_net: bool = False


PagePart: TypeAlias = Part | Drawing | Listing


def drawing(svg: str, key: str, caption: str, kind: str) -> Drawing:
    """`key` is put before each id in the SVG, so that the ids of a page's drawings are unique."""
    return Drawing(Markup(with_unique_ids(svg, key)), caption, kind)


def plot_drawing(figure: Picture | None, key: str, caption: str) -> list[PagePart]:
    if figure is None:
        return []
    from petrisim.views.plots.canvas import rendered

    return [drawing(rendered(figure, "svg").decode(), key, caption, "plot")]


def diagram(net: FlatNet, caption: str) -> list[PagePart]:
    """The panels of the diagram, or a sentence that says why there is none."""
    try:
        drawn = figures(net)
    except NotDrawnError as reason:
        return [f"There is no diagram: {reason}."]
    return [
        drawing(figure.svg, f"net-{net.sha256[:8]}-{number}", figure.title if number else caption, "diagram")
        for number, figure in enumerate(drawn)
    ]


def _visible(text: str) -> str:
    return printable(text.expandtabs(4))


def _sanitised(value: object) -> object:
    return _visible(value) if type(value) is str else value


def _prose(text: str, is_cell: bool = False) -> Markup:
    """Escapes text, and stops a browser from breaking a line in an exponent, or in a cell before a unit."""
    return Markup(
        (_QUANTITY if is_cell else _NUMBER).sub(r'<span class="number">\g<0></span>', str(escape(printable(text))))
    )


@cache
def _templates() -> Environment:
    loader = PackageLoader("petrisim.views.html")
    templates = Environment(loader=loader, autoescape=True, finalize=_sanitised, trim_blocks=True, lstrip_blocks=True)
    templates.filters["prose"] = _prose
    templates.filters["net"] = lambda text: highlighted(_visible(text))
    return templates


def filled(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values)
