"""The tornado plot: the elasticities of a measure, with the largest at the top."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from petrisim.results.numbers import level_text
from petrisim.views.plots.canvas import BLUE, GREY, INK, VERMILION, Picture, label, new_figure, number_ticks
from petrisim.views.plots.request import measures_to_draw
from petrisim.views.text.sensitivity import MEANING, shown_elasticities, source_text

if TYPE_CHECKING:
    from petrisim.studies.sensitivity.result import Elasticity, Sensitivity

_MAX_MEASURES, _MAX_BARS = 3, 12


def tornado_figure(study: Sensitivity, measures: Sequence[str] | None, has_title: bool = True) -> Picture:
    names, notes = measures_to_draw(measures, list(study.sensitivities), _MAX_MEASURES)
    each = {name: shown_elasticities(study, name) for name in names}
    bars = {name: dict(islice(own.items(), _MAX_BARS)) for name, own in each.items()}
    lines = f" Lines are {level_text(study.confidence)} intervals." if study.confidence else ""
    notes = [f"{MEANING} Method: {source_text(study)}.{lines}", *notes]
    if any(found.below is not None for own in bars.values() for found in own.values()):
        notes.append("At a kink, the bar is the mean of the two sides. The triangles show a fall (◁) and a rise (▷).")
    heights = [0.75 + 0.22 * max(len(own), 1) for own in bars.values()]
    figure = new_figure(sum(heights), study.name if has_title else "", notes)
    panels = figure.subplots(len(names), squeeze=False, height_ratios=[max(len(own), 1) for own in bars.values()])
    for axes, name in zip(panels.flat, names, strict=True):
        _draw_bars(axes, bars[name])
        part = f", the largest {_MAX_BARS} of {len(each[name]):,}" if len(each[name]) > _MAX_BARS else ""
        axes.set_title(f"Elasticities of {label(name, 44)}{part}")
    return figure


def _draw_bars(axes: Axes, bars: Mapping[str, Elasticity]) -> None:
    values = [found.estimate for found in bars.values()]
    sides = [side for found in bars.values() for side in (found.below, found.above) if side is not None]
    ends = [end for found in bars.values() for end in (found.low, found.high) if math.isfinite(end)]
    # One rough estimate must not shrink all bars, so an interval may leave the plot.
    reach = 2 * max(map(abs, [*values, *sides]), default=0.0) or 1.0
    shown = [0.0, *values, *sides, *np.clip(ends, -reach, reach)]
    margin = 0.04 * (max(shown) - min(shown)) or 1.0
    limits = axes.set_xlim(min(shown) - margin, max(shown) + margin)
    axes.barh(range(len(bars)), values, 0.65, color=[VERMILION if value > 0 else BLUE for value in values])
    for row, found in enumerate(bars.values()):
        if found.low != found.high:
            axes.plot(np.clip([found.low, found.high], *limits), [row, row], color=INK, linewidth=1)
        for side, marker in ((found.below, "<"), (found.above, ">")) if found.below is not None else ():
            axes.plot(side or 0.0, row, marker, color=INK, markerfacecolor="white", markersize=5)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(bars)), [label(name, 38) for name in bars])
    axes.set_ylim(max(len(bars), 1) - 0.5, -0.5)
    axes.grid(axis="x")
    number_ticks(axes.xaxis)
    if not bars:
        axes.text(
            0.5, 0.5, "no effect was found, or none was computed", transform=axes.transAxes, ha="center", color=GREY
        )
