"""Estimates with their intervals: measures, the comparison of methods, contributions, and convergence."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from petrisim.results.numbers import estimate_text, level_text, percent
from petrisim.results.result import Estimate, Result
from petrisim.safety.assessment.verdict import Verdict, simulation_of
from petrisim.safety.spec.bands import BOUNDS
from petrisim.views.plots.bands import draw_bands
from petrisim.views.plots.canvas import BLUE, GREY, INK, VERMILION, label, number_ticks
from petrisim.views.plots.request import in_same_family
from petrisim.views.text.units import with_unit
from petrisim.views.text.verdict import applying_methods


def _draw_estimate(axes: Axes, found: Estimate, row: int, colour: str = BLUE, marker: str = "o") -> None:
    """Call it after the limits are set: an unbounded interval is drawn to the edge."""
    ends = np.clip([found.low, found.high], *axes.get_xlim())
    axes.plot(ends, [row, row], color=colour, linewidth=2, solid_capstyle="butt")
    axes.plot(found.estimate, row, marker, color=colour, markersize=6, clip_on=False)


def _finite(estimates: Sequence[Estimate]) -> list[float]:
    return [value for found in estimates for value in (found.low, found.estimate, found.high) if math.isfinite(value)]


def draw_measures(figure: FigureBase, measures: Mapping[str, Estimate]) -> None:
    """Each family of measures gets its own scale from zero, since their units differ."""
    for axes, (name, found) in zip(figure.subplots(len(measures), squeeze=False).flat, measures.items(), strict=True):
        values = [0.0, *_finite([measures[member] for member in in_same_family(name, measures)])]
        axes.set_xlim(1.1 * min(values), 1.1 * max(values) or float(min(values) == 0))
        _draw_estimate(axes, found, 0)
        axes.set_title(label(with_unit(name), 48), fontsize=9, pad=2)
        axes.set_title(estimate_text(found), loc="right", fontsize=9, fontweight="normal", pad=2)
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        number_ticks(axes.xaxis)


def decides_sil(verdict: Verdict, measure: str) -> bool:
    """Whether the SIL bands of this measure apply to the whole function."""
    return [block.measure for block in verdict.blocks] == [measure]


def methods_height(verdict: Verdict) -> float:
    return 1.2 + 0.25 * len(applying_methods(verdict))


def draw_methods(figure: FigureBase, verdict: Verdict) -> None:
    methods = applying_methods(verdict)
    measures = [measure for measure in BOUNDS if any(measure in method.measures for method in methods.values())]
    panels = figure.subplots(1, max(len(measures), 1), sharey=True, squeeze=False)[0]
    for axes, measure in zip(panels, measures, strict=False):
        values = _finite([method.measures[measure] for method in methods.values() if measure in method.measures])
        if min(values, default=0) > 0 and max(values) > 8 * min(values):
            axes.set(xscale="log", xlim=(min(values) / 1.5, max(values) * 1.5))
        else:
            axes.set_xlim(0, 1.15 * max(values, default=0) or 1)
        for row, method in enumerate(methods.values()):
            if measure in method.measures:
                style = (VERMILION, "<") if measure in method.optimistic else (BLUE, "o")
                _draw_estimate(axes, method.measures[measure], row, *style)
            else:
                axes.text(0.02, row, "not computed", transform=axes.get_yaxis_transform(), va="center", color=GREY)
        if measure in verdict.measures:
            axes.axvline(verdict[measure].estimate, color=INK, linewidth=0.8, linestyle=":", zorder=1)
        axes.set_xlabel(with_unit(measure))
        axes.grid(axis="y", alpha=0.6)
        number_ticks(axes.xaxis, 5)
        if decides_sil(verdict, measure):
            draw_bands(axes, measure, vertical=False)
    panels[0].set_yticks(range(len(methods)), list(methods))
    panels[0].set_ylim(len(methods) - 0.5, -0.5)
    legend = [Line2D([], [], color=INK, linewidth=0.8, linestyle=":", label=f"{verdict.basis} (basis of the verdict)")]
    if any(set(method.optimistic) & set(measures) for method in methods.values()):
        legend.append(Line2D([], [], color=VERMILION, marker="<", linestyle="", label="optimistic"))
    if run := simulation_of(verdict):
        legend.append(Line2D([], [], color=BLUE, linewidth=2, label=f"{level_text(run.confidence)} interval"))
    figure.legend(handles=legend, loc="outside upper right", ncols=3)


def draw_shares(axes: Axes, shares: Mapping[str, float], of: str, longest: int = 40) -> None:
    bars = axes.barh(range(len(shares)), np.nan_to_num(list(shares.values())), 0.6, color=BLUE)
    axes.bar_label(bars, [percent(share) for share in shares.values()], padding=3)
    axes.set_yticks(range(len(shares)), [label(name, longest) for name in shares])
    axes.set(xlim=(0, 1.1), ylim=(len(shares) - 0.5, -0.5), xlabel=f"contribution to {of}")
    axes.xaxis.set_major_formatter(PercentFormatter(1))


def draw_convergence(axes: Axes, name: str, runs: Sequence[Result], exact: Estimate | None) -> None:
    counts = [run.histories or 0 for run in runs]
    value, low, high = np.array([(run[name].estimate, run[name].low, run[name].high) for run in runs]).T
    axes.set(xscale="log", xlim=(counts[0] / 1.5, counts[-1] * 1.5), xlabel="histories")
    axes.plot(counts, value, "o-", color=BLUE, markersize=4, label="estimate")
    if exact and math.isfinite(exact.estimate):
        axes.axhline(exact.estimate, color=VERMILION, linestyle="--", label="exact")
    # The first intervals may be so wide that the last ones would be invisible, so they may leave the plot.
    axes.update_datalim([(counts[-1], end) for end in _finite([run[name] for run in runs[-4:]])])
    axes.autoscale_view(scalex=False)
    limits = axes.set_ylim(axes.get_ylim())
    level = f"{level_text(runs[-1].confidence)} interval"
    axes.fill_between(counts, low.clip(*limits), high.clip(*limits), color=BLUE, alpha=0.2, linewidth=0, label=level)
    axes.set_title(label(with_unit(name), 34))
    axes.grid(axis="y")
    number_ticks(axes.xaxis, 5)
    number_ticks(axes.yaxis, 5)
