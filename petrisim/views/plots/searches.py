"""A search: the objective of each case that was tried, against each parameter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from petrisim.studies.optimization.result import Optimum
from petrisim.views.plots.canvas import BLUE, GREY, VERMILION, Picture, label, new_figure, number_ticks, spans_decades
from petrisim.views.text.optimum import question_text

_MAX_PANELS, _COLUMNS = 12, 3


def search_figure(found: Optimum) -> Picture:
    frame = found.to_frame()
    names, (objective, feasible) = frame.attrs["parameters"][:_MAX_PANELS], frame.attrs["carried"]
    frame = frame[np.isfinite(frame[objective].to_numpy(float))]
    columns = min(len(names), _COLUMNS)
    rows = -(-len(names) // columns)
    figure = new_figure(0.4 + (2.2 if names[1:] else 3.2) * rows, question_text(found), [found.search])
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    if spans_decades(frame[objective].tolist()):
        panels[0].set_yscale("log")
    for axes, name in zip(panels, names, strict=False):
        x, best = _positions(axes, frame, name, found.best.parameters[name] if found.best else None)
        y, meets = frame[objective].to_numpy(float), frame[feasible].to_numpy(bool)
        for own, marker, colour, text in (
            (~meets, "x", GREY, "not shown to be feasible"),
            (meets, "o", BLUE, "feasible"),
        ):
            if own.any():
                axes.plot(x[own], y[own], marker, color=colour, markersize=3, alpha=0.6, label=text)
        if found.best:
            axes.plot(best, found.best.objective, "*", color=VERMILION, markersize=13, label="best found")
        unit = frame.attrs["units"].get(name)
        axes.set_xlabel(label(name, 32) + (f" ({unit})" if unit else ""))
        if frame[name].dtype.kind == "f":
            number_ticks(axes.xaxis, 4 if names[1:] else 8)
    for axes in panels[len(names) :]:
        axes.set_axis_off()
    for axes in panels[::columns]:
        axes.set_ylabel(label(found.objective, 30))
    number_ticks(panels[0].yaxis)
    if len(frame):
        panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.1).set_in_layout(False)
        panels[0].set_title(" ")
    return figure


def _positions(axes: Axes, frame: pd.DataFrame, name: str, best: object) -> tuple[np.ndarray, float]:
    """Of each case, and of the best one. Values that are not numbers get evenly spaced positions."""
    if frame[name].dtype.kind == "f":
        axes.set_xscale("log" if name in frame.attrs["logarithmic"] else "linear")
        return frame[name].to_numpy(float), best if isinstance(best, float) else np.nan
    texts = sorted(set(map(str, frame[name])))
    axes.set_xticks(range(len(texts)), [label(text, 12) for text in texts])
    axes.set_xlim(-0.5, len(texts) - 0.5)
    return np.array([texts.index(str(value)) for value in frame[name]]), texts.index(
        str(best)
    ) if best is not None else np.nan
