"""Complete figures for a result or a verdict."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import FigureBase

from petrisim.results.numbers import level_text
from petrisim.results.result import Curve, Result
from petrisim.safety.assessment.verdict import Verdict
from petrisim.views.plots.canvas import Picture, new_figure, time_axis
from petrisim.views.plots.curves import draw_curve, is_dense, last_teeth, resolution_note, share_scale, with_jumps
from petrisim.views.plots.distributions import PANEL_HEIGHT, distribution_panels, draw_distributions
from petrisim.views.plots.estimates import (
    decides_sil,
    draw_convergence,
    draw_measures,
    draw_methods,
    draw_shares,
    methods_height,
)
from petrisim.views.plots.request import in_same_family, measures_to_draw
from petrisim.views.text.result import METHOD_NAMES, histories_text, over_mission
from petrisim.views.text.verdict import applying_methods

_MAX_CURVES, _MAX_MEASURES, _MAX_CONVERGING = 4, 12, 4
_CURVE_HEIGHT, _EXTRA_HEIGHT = 3.4, 1.9
_NO_BANDS = "No SIL bands are shown, because PFDavg alone does not decide the SIL."
_LOW_DEMAND = "The SIL bands assume low demand. The SIL depends on PFDavg, not on PFD(t)."


class _Part(NamedTuple):
    height: float
    notes: Sequence[str]
    draw: Callable[[FigureBase], None]


def _source(result: Result) -> str:
    if result.method == "exact":
        return f"Solved exactly{over_mission(result)}."
    how = f"{histories_text(result)}{over_mission(result)}, {METHOD_NAMES[result.method]}"
    cut = " The run was interrupted." if any(warning.code == "interrupted" for warning in result.warnings) else ""
    return f"{how}, seed {result.seed}, {level_text(result.confidence)} intervals.{cut}"


def result_figure(result: Result, measures: Sequence[str] | None = None) -> Picture:
    """The curves or the values, and below them the distribution behind each quantile."""
    return _stacked(result, result.name, [_main_part(result, measures), *_distribution_part(result, measures)])


def curves_figure(result: Result) -> Picture | None:
    return _stacked(result, "", [_main_part(result, None)]) if result.curves else None


def distributions_figure(result: Result) -> Picture | None:
    return _stacked(result, "", parts) if (parts := _distribution_part(result, None)) else None


def _stacked(result: Result, title: str, parts: Sequence[_Part]) -> Picture:
    heights = [part.height for part in parts]
    figure = new_figure(sum(heights), title, [_source(result), *(note for part in parts for note in part.notes)])
    grid = figure.add_gridspec(len(parts), height_ratios=heights)
    for index, part in enumerate(parts):
        part.draw(figure.add_subfigure(grid[index]) if len(parts) > 1 else figure)
    return figure


def _main_part(result: Result, measures: Sequence[str] | None) -> _Part:
    """The curves. If one of the requested measures has no curve, the values with their intervals."""
    if not result.curves or not set(measures or ()) <= set(result.curves):
        names, notes = measures_to_draw(measures, list(result.measures), _MAX_MEASURES)
        return _Part(0.2 + 0.72 * len(names), notes, partial(draw_measures, measures={n: result[n] for n in names}))
    names, notes = measures_to_draw(measures, list(result.curves), _MAX_CURVES)
    curves = {name: with_jumps(result, name) for name in names}
    notes = [*resolution_note(curves[names[0]]), *([_LOW_DEMAND] if "PFDavg" in names else []), *notes]
    draw = partial(_draw_curves, curves=curves, found=result, confidence=result.confidence, bands=True)
    return _Part(_curves_height(curves), notes, draw)


def _distribution_part(result: Result, measures: Sequence[str] | None) -> list[_Part]:
    panels, notes = distribution_panels(result, measures)
    draw = partial(draw_distributions, result=result, panels=panels)
    return [_Part(PANEL_HEIGHT * len(panels), notes, draw)] if panels else []


def _curves_height(curves: Mapping[str, Curve]) -> float:
    return _CURVE_HEIGHT + _EXTRA_HEIGHT * (len(curves) - 1 + is_dense(next(iter(curves.values()))))


def _draw_curves(
    figure: FigureBase, curves: Mapping[str, Curve], found: Result | Verdict, confidence: float | None, bands: bool
) -> None:
    """One panel for each curve. A dense first curve is followed by a close-up of its end."""
    panels = [(name, curve, False) for name, curve in curves.items()]
    first, curve, _ = panels[0]
    if is_dense(curve):
        panels.insert(1, (first, last_teeth(curve), True))
    heights = [0.55 if is_close_up else 1 for *_, is_close_up in panels]
    column = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (name, curve, is_close_up) in zip(column, panels, strict=True):
        draw_curve(axes, name, curve, found.mission, found[name], confidence, bands and name == "PFDavg")
        if is_close_up:
            time_axis(axes, found.mission, curve.time[0])
            axes.legend([], []).remove()
            axes.set(ylabel="", title="close-up of the end of the mission")
        if axes is not column[-1]:
            axes.set_xlabel("")
    whole = {name: axes for axes, (name, _, is_close_up) in zip(column, panels, strict=True) if not is_close_up}
    for name in whole:
        if len(family := in_same_family(name, whole)) > 1 and name == family[0]:
            share_scale([whole[member] for member in family])


def verdict_figure(verdict: Verdict) -> Picture:
    """PFD(t), if the verdict has that curve, and below it the comparison of methods, if there are several."""
    title = f"{verdict.name}: {verdict.headline}"
    has_several = len(applying_methods(verdict)) > 1
    return sawtooth_figure(verdict, title, with_methods=has_several) or methods_figure(verdict, title)


def sawtooth_figure(verdict: Verdict, title: str = "", with_methods: bool = False) -> Picture | None:
    run, bands = verdict.methods[verdict.basis].result, decides_sil(verdict, "PFDavg")
    curve = with_jumps(run, "PFDavg") if run and "PFDavg" in run.curves else verdict.curves.get("PFDavg")
    if curve is None:
        return None
    source = f"PFD(t) was computed by the method {verdict.basis}. {_LOW_DEMAND if bands else _NO_BANDS}"
    heights = _curves_height({"PFDavg": curve}), methods_height(verdict) if with_methods else 0
    figure = new_figure(sum(heights), title, [source, *resolution_note(curve)])
    grid = figure.add_gridspec(2, height_ratios=heights) if with_methods else None
    above = figure.add_subfigure(grid[0]) if grid else figure
    _draw_curves(above, {"PFDavg": curve}, verdict, run.confidence if run else None, bands)
    if grid:
        draw_methods(figure.add_subfigure(grid[1]), verdict)
    return figure


def methods_figure(verdict: Verdict, title: str = "") -> Picture:
    figure = new_figure(methods_height(verdict), title)
    draw_methods(figure, verdict)
    return figure


def shares_figure(verdict: Verdict) -> Picture:
    figure = new_figure(0.6 + 0.28 * len(verdict.shares))
    of = verdict.blocks[0].measure if len(verdict.blocks) == 1 else "the measure that decides the SIL of its block"
    draw_shares(figure.subplots(), verdict.shares, of)
    return figure


def convergence_figure(runs: Sequence[Result], exact: Result | Verdict | None) -> Picture:
    """`runs` holds one run after more and more of its histories."""
    names, notes = measures_to_draw(None, list(runs[0].measures), _MAX_CONVERGING)
    rows, columns = math.ceil(len(names) / 2), min(len(names), 2)
    figure = new_figure(0.3 + 2.2 * rows, notes=notes)
    for index, name in enumerate(names, 1):
        axes = figure.add_subplot(rows, columns, index)
        draw_convergence(axes, name, runs, exact[name] if exact and name in exact else None)
    # The first measure may have no exact value.
    keys = max((axes.get_legend_handles_labels() for axes in figure.axes), key=lambda found: len(found[1]))
    figure.legend(*keys, loc="outside upper right", ncols=3)
    return figure
