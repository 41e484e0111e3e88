"""The reliability block diagram of a safety function, as SVG. It needs no Graphviz."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import escape
from rich.cells import cell_len

from petrisim.errors import shortened
from petrisim.results.numbers import DIGITS, number
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import Block
from petrisim.views.text.layout import one_line

MOST_BLOCKS = 48
_MOST_CHANNELS, _LONGEST_LABEL, _DEVICES_IN_ROW = 4, 24, 6
_LETTER, _BOX_HEIGHT, _GAP, _ROW_WIDTH = 6.6, 24, 10, 820
_INK, _GREY = "#1c2630", "#5a6672"


class _Shape(NamedTuple):
    """A drawing whose line enters at the left and leaves at the right, both at the height `axis`."""

    width: float
    height: float
    axis: float
    svg: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.svg}</g>'


def block_count(block: Block) -> int:
    return 1 if isinstance(block, int) else sum(map(block_count, block.inputs))


def block_diagram(function: Description) -> str:
    """The groups are drawn in the order of the file, or of `fails_when`."""
    top = function.fails_when
    parts = [
        _block(function, block) for block in (top.inputs if not isinstance(top, int) and top.sign == "|" else [top])
    ]
    rows = [[_label("demand")]]
    for part in parts:
        if len(rows[-1]) > 1 and _series([*rows[-1], part]).width > _ROW_WIDTH:
            rows[-1].append(_label("…"))
            rows.append([_label("…")])
        rows[-1].append(part)
    rows[-1].append(_label("safe state"))
    lines, svg, height = [_series(row) for row in rows], "", 1.0
    for line in lines:
        svg, height = svg + line.at(1, height), height + line.height + _GAP
    width = max(line.width for line in lines) + 2
    size = f'width="{width:g}" height="{height:g}" viewBox="0 0 {width:g} {height:g}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11">{svg}</svg>'


def _block(function: Description, block: Block) -> _Shape:
    if not isinstance(block, int):
        return (_series if block.sign == "|" else _parallel)([_block(function, inner) for inner in block.inputs])
    group = function.groups[block]
    if isinstance(group, Certified):
        figures = (
            f"PFH {number(group.pfh or 0, DIGITS)} /h" if group.pfd is None else f"PFDavg {number(group.pfd, DIGITS)}"
        )
        return _frame(group.name, "certified", _box("bypassed" if group.is_bypassed else figures))
    causes = [_box("common cause", is_cause=True)] if group.size > 1 and (group.beta or group.beta_d) else []
    causes += [_box(cause.name, is_cause=True) for cause in function.causes_of(group)]
    vote = group.vote_text if group.structure.needed else "cut sets"
    return _frame(group.name, vote, _series([_parallel(_channels(group)), *causes]))


def _channels(group: Group) -> list[_Shape]:
    def channel(i: int) -> _Shape:
        names = [device.name for device in group.channels[i]] if group.channels else [f"channel {i + 1}"]
        if len(names) > _DEVICES_IN_ROW:
            names[_DEVICES_IN_ROW - 1 :] = [f"{len(names) - _DEVICES_IN_ROW + 1} more"]
        return _series([_box(name) for name in names])

    if group.size <= _MOST_CHANNELS:
        return [channel(i) for i in range(group.size)]
    return [*map(channel, range(_MOST_CHANNELS - 1)), _box(f"{group.size - _MOST_CHANNELS + 1} more channels")]


def _text(words: str, x: float, y: float, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="middle" fill="{_INK}" {style}>{escape(words)}</text>'


def _short(words: str) -> str:
    return shortened(one_line(words), _LONGEST_LABEL)


def _width(words: str) -> float:
    # Capitals, as in tags, are wider than other letters.
    return _LETTER * cell_len(words) + 1.5 * sum(map(str.isupper, words)) + _GAP


def _line(*points: tuple[float, float]) -> str:
    return f'<polyline points="{" ".join(f"{x:g},{y:g}" for x, y in points)}" fill="none" stroke="{_INK}"/>'


def _label(words: str) -> _Shape:
    width = _width(words)
    return _Shape(width, _BOX_HEIGHT, _BOX_HEIGHT / 2, _text(words, width / 2, 16, 'font-style="italic"'))


def _box(words: str, is_cause: bool = False) -> _Shape:
    width = _width(words := _short(words))
    style = 'fill="#fcf0e6" stroke-dasharray="3 2"' if is_cause else 'fill="white"'
    outline = f'<rect width="{width:g}" height="{_BOX_HEIGHT}" stroke="{_INK}" {style}/>'
    return _Shape(width, _BOX_HEIGHT, _BOX_HEIGHT / 2, outline + _text(words, width / 2, 16))


def _frame(name: str, vote: str, inner: _Shape) -> _Shape:
    title = f"{_short(name)}, {vote}"
    width, top = max(inner.width + 2 * _GAP, 1.1 * _width(title)), _BOX_HEIGHT
    height, axis, left = top + inner.height + _GAP, top + inner.axis, (width - inner.width) / 2
    svg = f'<rect width="{width:g}" height="{height:g}" rx="4" fill="#eef5fa" stroke="{_GREY}"/>'
    svg += _text(title, width / 2, 16, 'font-weight="bold"') + inner.at(left, top)
    return _Shape(
        width, height, axis, svg + _line((0, axis), (left, axis)) + _line((width - left, axis), (width, axis))
    )


def _series(shapes: Sequence[_Shape]) -> _Shape:
    axis, svg, x = max(shape.axis for shape in shapes), "", 0.0
    for shape in shapes:
        svg += (_line((x - _GAP, axis), (x, axis)) if x else "") + shape.at(x, axis - shape.axis)
        x += shape.width + _GAP
    return _Shape(x - _GAP, axis + max(shape.height - shape.axis for shape in shapes), axis, svg)


def _parallel(shapes: Sequence[_Shape]) -> _Shape:
    if len(shapes) == 1:
        return shapes[0]
    width, svg, y, axes = max(shape.width for shape in shapes) + 2 * _GAP, "", 0.0, list[float]()
    for shape in shapes:
        axes.append(axis := y + shape.axis)
        svg += shape.at(_GAP, y) + _line((0, axis), (_GAP, axis)) + _line((_GAP + shape.width, axis), (width, axis))
        y += shape.height + _GAP / 2
    svg += "".join(_line((x, axes[0]), (x, axes[-1])) for x in (0, width))
    return _Shape(width, y - _GAP / 2, (axes[0] + axes[-1]) / 2, svg)
