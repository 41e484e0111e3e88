"""A sweep: lines over one parameter, a heat map over a fine grid, or a dot for each case of a table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from petrisim.errors import OptionError
from petrisim.notice import counted
from petrisim.results.numbers import number
from petrisim.safety.spec.bands import BOUNDS, sil_for
from petrisim.views.plots.bands import bands_note, draw_bands
from petrisim.views.plots.canvas import (
    BLUE,
    COLOURS,
    MARKERS,
    Picture,
    label,
    new_figure,
    number_ticks,
    spans_decades,
    time_unit,
)
from petrisim.views.plots.request import in_same_family, measures_to_draw
from petrisim.views.text.batches import sweep_headline
from petrisim.views.text.units import with_unit

Floats: TypeAlias = NDArray[np.float64]  # the estimates, the lower ends and the upper ends

_MAX_MEASURES = 3
_FINE = 5  # two parameters with at least this many values each are drawn as a heat map
_MAX_NAMED_CASES, _MAX_MARKED = 40, 30
_MAX_WRITTEN_CELLS = 12  # in a row or a column


class _Dimension(NamedTuple):
    """One parameter, or a combination of several."""

    title: str
    texts: list[str]  # of its distinct values, in order
    numbers: list[float] | None  # None where they are not numbers
    position: NDArray[np.intp]  # of each case's value
    is_logarithmic: bool = False


def _parameter(frame: pd.DataFrame, name: str) -> _Dimension:
    column, unit = frame[name], frame.attrs["units"].get(name, "")
    if not pd.api.types.is_numeric_dtype(column) or column.isna().any():
        index, texts = pd.factorize(column.map(lambda v: number(v, 4) if isinstance(v, float) else str(v)))
        return _Dimension(name, list(texts), None, index)
    values, index = np.unique(column.to_numpy(float), return_inverse=True)
    hours, words = time_unit(2 * values.max()) if unit == "h" else (1.0, "per hour" if unit == "/h" else "")
    numbers = (values / hours).tolist()
    digits = next(d for d in range(3, 18) if len({number(value, d) for value in numbers}) == len(numbers))
    is_logarithmic = spans_decades(numbers, 1.01 if name in frame.attrs["logarithmic"] else 100)
    texts_ = [number(value, digits) for value in numbers]
    return _Dimension(f"{name} ({words})" if words else name, texts_, numbers, index, is_logarithmic)


def _joined(dimensions: Sequence[_Dimension], cases: int) -> _Dimension:
    if not dimensions:
        return _Dimension("", [""], None, np.zeros(cases, np.intp))
    combinations, index = np.unique(np.array([d.position for d in dimensions]).T, axis=0, return_inverse=True)
    texts = [", ".join(d.texts[i] for d, i in zip(dimensions, row, strict=True)) for row in combinations]
    return _Dimension(", ".join(d.title for d in dimensions), texts, None, index.ravel())


def sweep_figure(frame: pd.DataFrame, measures: Sequence[str] | None) -> Picture:
    about = frame.attrs
    names, notes = measures_to_draw(measures, [name for name in about["measures"] if name in frame], _MAX_MEASURES)
    if not len(frame) or any(f"{name}_{end}" not in frame for name in names for end in ("low", "high")):
        raise OptionError("cannot draw this sweep: it needs a row, and the columns M_low and M_high for each measure M")
    found = {name: frame[[name, f"{name}_low", f"{name}_high"]].to_numpy(float).T for name in names}
    notes.insert(0, f"{sweep_headline(frame)}.")
    if missing := int(np.isnan([values[0] for values in found.values()]).any(axis=0).sum()):
        notes.append(f"A value is missing in {counted(missing, 'case')}, which leaves a gap.")
    varied = [d for name in about["parameters"] if name in frame and len((d := _parameter(frame, name)).texts) > 1]
    is_grid = math.prod(len(d.texts) for d in varied) == len(_joined(varied, len(frame)).texts) == len(frame)
    is_named = bool(about["carried"]) and len(frame) <= _MAX_NAMED_CASES and frame[about["carried"][0]].is_unique
    if not varied or not is_grid or is_named:
        return _cases_figure(frame, varied, is_named, found, [*notes, *bands_note(names)])
    across = max(reversed(varied), key=lambda d: (d.numbers is not None, len(d.texts)))
    series = _joined([d for d in varied if d is not across], len(frame))
    grids = {name: np.empty((3, len(series.texts), len(across.texts))) for name in names}
    for name, grid in grids.items():
        grid[:, series.position, across.position] = found[name]
    is_fine = len(varied) == 2 and min(len(d.texts) for d in varied) >= _FINE
    if is_fine or len(series.texts) > len(COLOURS):
        return _heat_maps(about["model"]["name"], across, series, grids, notes)
    figure = new_figure(0.9 + 2.3 * len(names), about["model"]["name"], [*notes, *bands_note(names)])
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False).flat, names, strict=True):
        _draw_lines(axes, across, grids[name])
        _value_axis(axes, name, grids)
        axes.label_outer()
    if series.title:
        texts = [label(text, 36) for text in series.texts]
        lines, columns = figure.axes[0].get_lines()[: len(texts)], max(1, min(7, 85 // (max(map(len, texts)) + 8)))
        key: dict[str, Any] = {"title": label(series.title, 100), "ncols": columns, "alignment": "left"}
        figure.axes[0].legend(lines, texts, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1, **key)
    return figure


def _of_family(name: str, found: dict[str, Floats]) -> Floats:
    return np.concatenate([found[member] for member in in_same_family(name, found)], axis=1)


def _value_axis(axes: Axes, name: str, found: dict[str, Floats], vertical: bool = True) -> None:
    values = _of_family(name, found)
    estimates, ends = values[0][np.isfinite(values[0])], values[np.isfinite(values)]
    if spans_decades(estimates.tolist()):
        scale, limits = "log", (max(ends.min(), estimates.min() / 10) / 1.4, ends.max() * 1.4)
    else:
        low, high = 1.08 * ends.min(initial=0), 1.08 * ends.max(initial=0)
        scale, limits = "linear", (low, high if high > low else 1)
    side = "y" if vertical else "x"
    axes.set(**{f"{side}scale": scale, f"{side}label": label(with_unit(name), 30)})
    axes.set(**{f"{side}lim": limits})
    number_ticks(axes.yaxis if vertical else axes.xaxis, 6 if vertical else 3)
    if name in BOUNDS:
        draw_bands(axes, name, vertical)


def _draw_lines(axes: Axes, across: _Dimension, grid: Floats) -> None:
    x, rows = np.array(across.numbers or range(len(across.texts)), float), grid.shape[1]
    for row, (value, low, high) in enumerate(grid.transpose(1, 0, 2)):
        colour, marker = COLOURS[row], MARKERS[row]
        if across.numbers:
            every = -(-len(x) // _MAX_MARKED)
            axes.plot(x, value, color=colour, marker=marker, markersize=4, markevery=every)
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            aside = x + 0.08 * (row - (rows - 1) / 2)
            axes.plot(aside, value, marker, color=colour, markersize=5)
            axes.vlines(aside, low, high, color=colour)
    if across.numbers:
        axes.set_xscale("log" if across.is_logarithmic else "linear")
        number_ticks(axes.xaxis, 8)
    else:
        _name_ticks(axes.xaxis, across.texts, 10)
        axes.set_xlim(-0.5, len(x) - 0.5)
    axes.set_xlabel(label(across.title, 90))
    axes.grid(axis="x")


def _name_ticks(axis: Axis, texts: Sequence[str], limit: int, length: int | None = None) -> None:
    """Labels at most `limit` ticks. Without a `length` for each, the labels must fit on one line together."""
    shown = range(0, len(texts), -(-len(texts) // limit))
    axis.set_ticks(shown, [label(texts[index], length or max(80 // len(shown), 8)) for index in shown])


def _heat_maps(title: str, across: _Dimension, down: _Dimension, grids: dict[str, Floats], notes: list[str]) -> Picture:
    if any(name in BOUNDS for name in grids):
        has_intervals = any((grid[1] < grid[2]).any() for grid in grids.values())
        basis = ", based on the upper bound of each interval" if has_intervals else ""
        notes = [*notes, f"Lines separate the SIL bands{basis}.", *bands_note(list(grids))]
    if any(((grid[0] == 0) & (grid[2] > 0)).any() for grid in grids.values()):
        notes = [*notes, "In a blank cell no event occurred, so only an upper bound is known."]
    figure = new_figure(0.3 + len(grids) * min(1.3 + 0.22 * len(down.texts), 3.6), title, notes)
    for axes, (name, grid) in zip(figure.subplots(len(grids), squeeze=False).flat, grids.items(), strict=True):
        values, of_family = (
            np.ma.masked_invalid(np.where((cells[0] == 0) & (cells[2] > 0), np.nan, cells[0]))
            for cells in (grid, _of_family(name, grids))
        )
        known = of_family.compressed().tolist() or [0.0, 1.0]
        scale = (LogNorm if spans_decades(known, 10) else Normalize)(min(known), max(known))
        colours = colormaps["cividis_r"].with_extremes(bad="white")
        image = axes.imshow(values, cmap=colours, norm=scale, origin="lower", aspect="auto", interpolation="none")
        bar = figure.colorbar(image, label=label(with_unit(name), 30), pad=0.02)
        number_ticks(bar.ax.yaxis, 6)
        if max(values.shape) <= _MAX_WRITTEN_CELLS:
            for (row, column), value in np.ndenumerate(grid[0]):
                is_blank = np.ma.is_masked(values[row, column])
                text = f"<{number(grid[2, row, column], 2)}" if is_blank and value == 0 else number(value, 3)
                ink = "white" if not is_blank and scale(value) > 0.45 else "black"
                axes.text(column, row, text, ha="center", va="center", fontsize=7, color=ink)
        if name in BOUNDS:
            _draw_borders(axes, name, grid[2])
            for bound in (bound for bound in BOUNDS[name] if min(known) < bound <= max(known)):
                bar.ax.axhline(bound, color="white", path_effects=[withStroke(linewidth=3, foreground="black")])
        _name_ticks(axes.xaxis, across.texts, 10)
        _name_ticks(axes.yaxis, down.texts, 14, 30)
        axes.set(xlabel=label(across.title, 80), ylabel=label(down.title, 34))
    return figure


def _draw_borders(axes: Axes, measure: str, values: Floats) -> None:
    """Separates the SIL bands along the edges of cells. A smooth contour would suggest values between the cases."""
    levels = np.vectorize(lambda value: math.nan if math.isnan(value) else sil_for(measure, value), "d")(values)
    edges = [[(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(abs(np.diff(levels, axis=1)) > 0)]
    edges += [[(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(abs(np.diff(levels, axis=0)) > 0)]
    for colour, width in (("black", 3.0), ("white", 1.4)):
        axes.add_collection(LineCollection(edges, colors=colour, linewidths=width, capstyle="projecting"))


def _cases_figure(
    frame: pd.DataFrame, varied: list[_Dimension], is_named: bool, found: dict[str, Floats], notes: list[str]
) -> Picture:
    title, rows = frame.attrs["model"]["name"], np.arange(len(frame))
    if len(frame) > _MAX_NAMED_CASES:
        figure = new_figure(0.6 + 2.2 * len(found), title, notes)
        for axes, (name, values) in zip(figure.subplots(len(found), squeeze=False).flat, found.items(), strict=True):
            axes.vlines(rows + 1, values[1], values[2], color=BLUE, alpha=0.4, linewidth=1)
            axes.plot(rows + 1, values[0], ".", color=BLUE, markersize=4)
            axes.set_xlabel("case")
            _value_axis(axes, name, found)
        return figure
    cases = _joined(varied, len(frame))
    texts = [f"{row + 1}: {cases.texts[index]}".removesuffix(": ") for row, index in enumerate(cases.position)]
    if cases.title and not is_named:
        notes.append(f"Each case is labelled with its {cases.title}.")
    figure = new_figure(1.0 + 0.22 * len(frame), title, notes)
    panels = figure.subplots(1, len(found), sharey=True, squeeze=False)[0]
    for axes, (name, values) in zip(panels, found.items(), strict=True):
        axes.hlines(rows, values[1], values[2], color=BLUE, linewidth=2)
        axes.plot(values[0], rows, "o", color=BLUE, markersize=5, clip_on=False)
        axes.grid(axis="y")
        _value_axis(axes, name, found, vertical=False)
    names = [str(cell) for cell in frame[frame.attrs["carried"][0]]] if is_named else texts
    _name_ticks(panels[0].yaxis, names, _MAX_NAMED_CASES, 30)
    panels[0].set_ylim(len(frame) - 0.5, -0.5)
    return figure
