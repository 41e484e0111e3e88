"""An uncertainty study: the distribution of each measure, and the contribution of each parameter to its variance."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from petrisim.results.numbers import number
from petrisim.safety.spec.bands import BOUNDS
from petrisim.studies.spread import Spread, Uncertainty
from petrisim.views.plots.bands import bands_note, draw_bands
from petrisim.views.plots.canvas import BLUE, INK, VERMILION, Picture, label, new_figure, number_ticks, spans_decades
from petrisim.views.plots.estimates import draw_shares
from petrisim.views.plots.request import in_same_family, measures_to_draw
from petrisim.views.text.result import METHOD_NAMES
from petrisim.views.text.units import with_unit

_MAX_MEASURES, _MAX_DRIVERS = 3, 6
_MIN_NOISE = 0.005


def spread_figure(study: Uncertainty, measures: Sequence[str] | None) -> Picture:
    names, notes = measures_to_draw(measures, list(study.measures), _MAX_MEASURES)
    source = f"{study.samples:,} samples, {METHOD_NAMES[study.method]}, seed {study.seed}."
    figure, frame = new_figure(2.5 * len(names), study.name, [source, *notes, *bands_note(names)]), study.to_frame()
    panels = figure.subplots(len(names), 2, squeeze=False, width_ratios=(2.4, 1))
    for (left, right), name in zip(panels, names, strict=True):
        spread, family = study[name], in_same_family(name, names)
        _draw_histogram(left, name, frame[name].to_numpy(float), frame[family].to_numpy(float), spread)
        shares = {key: driver.share for key, driver in islice(spread.drivers.items(), _MAX_DRIVERS)}
        if spread.noise_share >= _MIN_NOISE:
            shares["(sampling noise)"] = spread.noise_share
        if shares:
            draw_shares(right, shares, "the variance", longest=22)
            right.set(xlim=(0, 1.35), xticks=(0, 0.5, 1), ylim=(max(len(shares), 4) - 0.5, -0.5))
        else:
            right.set_axis_off()
    return figure


def _draw_histogram(
    axes: Axes, name: str, values: NDArray[np.float64], of_family: NDArray[np.float64], spread: Spread
) -> None:
    known, shared = values[np.isfinite(values)], of_family[np.isfinite(of_family)]
    axes.set(xlabel=label(with_unit(name), 50), ylabel="samples")
    if not np.isfinite(spread.mean):
        what = "are infinite" if np.isinf(values).any() else "have no value"
        axes.text(0.5, 0.5, f"some samples {what}", transform=axes.transAxes, ha="center")
        return
    low, high, count = shared.min(), shared.max(), int(np.clip(np.sqrt(len(known)), 6, 40)) + 1
    if high - low <= 1e-9 * abs(high):
        low, high = low - (0.1 * abs(low) or 1), high + (0.1 * abs(high) or 1)
    is_logarithmic = spans_decades([low, high], 10)
    edges = (np.geomspace if is_logarithmic else np.linspace)(low, high, count)
    axes.hist(known, edges.tolist(), color=BLUE, rwidth=0.92)
    axes.set_xscale("log" if is_logarithmic else "linear")
    axes.axvline(spread.mean, color=VERMILION, linestyle="--", label=f"mean: {number(spread.mean, 3)}")
    axes.axvline(spread.p05, color=INK, linestyle=":", label=f"5%: {number(spread.p05, 3)}")
    axes.axvline(spread.p95, color=INK, linestyle=":", label=f"95%: {number(spread.p95, 3)}")
    number_ticks(axes.xaxis, 6)
    if name in BOUNDS:
        draw_bands(axes, name, vertical=False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1.07), ncols=3, borderaxespad=0.1, borderpad=0.1)
