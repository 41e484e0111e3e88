"""A measure over time. Periodic tests give it the shape of a sawtooth, with one tooth for each test."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from petrisim.notice import counted
from petrisim.option_names import option
from petrisim.results.numbers import estimate_text, level_text, number
from petrisim.results.result import Curve, Estimate, Result
from petrisim.views.plots.bands import draw_bands
from petrisim.views.plots.canvas import BLUE, VERMILION, label, number_ticks, spans_decades, time_axis
from petrisim.views.text.units import with_unit

_SAME_TIME = 1e-9  # relative tolerance
_POINTS_PER_TOOTH = 10  # with fewer, a short repair after a test is drawn as a slope
_FINE_ENOUGH = 4000  # points; this gives several for each pixel
_MANY_TEETH, _TEETH_CLOSE_UP = 60, 12
_SPIKE_TIME, _SPIKE_HEIGHT = 0.05, 3  # spikes last less than this fraction of the time, and are this many times as high


def with_jumps(result: Result, name: str) -> Curve:
    """A result's curve with the values just before and after each fixed time, which a simulation stores apart."""
    curve, stored = result.curves[name], result.extras.get("jumps", {}).get(name)
    if not stored:
        return curve
    even, jumps = (np.array(list(vars(part).values())) for part in (curve, Curve.from_dict(stored)))
    following = np.searchsorted(jumps[0], even[0] * (1 - _SAME_TIME)).clip(max=jumps.shape[1] - 1)
    points = np.hstack([even[:, abs(jumps[0, following] - even[0]) > _SAME_TIME * even[0]], jumps])
    return Curve(*map(tuple, points[:, np.argsort(points[0], kind="stable")].tolist()))


def _jumps(curve: Curve) -> list[int]:
    """The indices at which a time occurs twice."""
    return [index for index, (time, following) in enumerate(pairwise(curve.time)) if time == following]


def is_dense(curve: Curve) -> bool:
    return len(_jumps(curve)) > _MANY_TEETH


def resolution_note(curve: Curve) -> list[str]:
    """A note for the reader, where straight lines between the points could mislead."""
    points, teeth = len(set(curve.time)), len(_jumps(curve))
    if not teeth:
        return [f"The curve joins {points:,} evenly spaced times with straight lines."] if points > 1 else []
    if points < min(_POINTS_PER_TOOTH * teeth, _FINE_ENOUGH):
        problem = f"{points:,} time points are too few for the shape of a curve with {counted(teeth, 'jump')}"
        return [f"{problem}; use {option('points', _FINE_ENOUGH)}."]
    return []


def draw_curve(
    axes: Axes, name: str, curve: Curve, mission: float, overall: Estimate, confidence: float | None, bands: bool
) -> None:
    """`overall` is the measure itself, over the whole mission."""
    time = np.array(curve.time) / time_axis(axes, mission)
    value, low, high = (np.where(np.isfinite(v), v, np.nan) for v in (curve.estimate, curve.low, curve.high))
    shown = {"PFDavg": "PFD(t)", "Q_avg": "Q(t)"}.get(name, name)
    width, marker = 0.6 if is_dense(curve) else 1.3, "o" if len(time) < 3 else ""
    handles: list[Artist] = [*axes.plot(time, value, color=BLUE, linewidth=width, marker=marker)]
    texts = [label(shown, 24)]
    if confidence and (low < high).any():
        handles.append(axes.fill_between(time, low, high, color=BLUE, alpha=0.25, linewidth=0))
        texts.append(f"{level_text(confidence)} interval")
    if np.isfinite(overall.estimate):
        handles.append(axes.axhline(overall.estimate, color=VERMILION, linestyle="--", linewidth=1.5, zorder=3))
        texts.append(f"{'PFDavg' if name == 'PFDavg' else 'over the mission'} {estimate_text(overall)}")
    # An inverse, such as RRF, is very large after each test. On a linear scale the rest would look flat.
    typical = float(np.nanmedian(value)) if np.isfinite(value).any() else 0.0
    if not bands and spans_decades(value.tolist()) and np.nanmax(value) > 30 * typical:
        axes.set_yscale("log")
    elif top := name == "PFDavg" and _level_below_spikes(time, value):
        axes.set_ylim(0, 1.25 * max(top, overall.estimate))
        if np.nanmax(value) > axes.get_ylim()[1]:
            handles.append(Line2D([], [], linestyle=""))
            texts.append(f"short spikes, up to {number(np.nanmax(value), 2)}, are cut off")
    elif not (value < 0).any():
        axes.set_ylim(0, 1.08 * np.nanmax([*high, *value, overall.estimate, 0]) or 1)
    axes.set_ylabel(label(with_unit(shown), 28))
    number_ticks(axes.yaxis, 6)
    if bands:
        draw_bands(axes, "PFDavg")
    else:
        axes.grid(axis="y")
    axes.legend(handles, texts, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.1, borderpad=0.2)


def _level_below_spikes(time: NDArray[np.float64], value: NDArray[np.float64]) -> float:
    """The highest value apart from short spikes, such as those to 1 during a test. 0 if there are none."""
    highest, lengths = np.fmax(value[1:], value[:-1]), np.diff(time)
    if not lengths.sum() > 0 or np.isnan(highest).any():
        return 0.0
    level = float(np.quantile(highest, 1 - _SPIKE_TIME, weights=lengths, method="inverted_cdf"))
    return float(highest[highest <= _SPIKE_HEIGHT * level].max()) if highest.max() > _SPIKE_HEIGHT * level else 0.0


def share_scale(panels: Sequence[Axes]) -> None:
    """Gives one scale to panels that are drawn. It is logarithmic only if each of them is."""
    ends = [end for axes in panels for end in axes.get_ylim()]
    is_logarithmic = all(axes.get_yscale() == "log" for axes in panels)
    for axes in panels:
        axes.set_yscale("log" if is_logarithmic else "linear")
        axes.set_ylim(min(ends), max(ends))
        number_ticks(axes.yaxis, 6)


def last_teeth(curve: Curve) -> Curve:
    """The end of a curve that has too many teeth for their shape to be visible."""
    first = _jumps(curve)[-_TEETH_CLOSE_UP - 1]
    return Curve(*(part[first:] for part in vars(curve).values()))
