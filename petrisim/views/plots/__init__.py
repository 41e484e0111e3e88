"""Plots of every kind of result. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from petrisim.errors import OptionError, short_traceback
from petrisim.files import FilePath, write_atomically
from petrisim.option_names import option
from petrisim.results.result import Result
from petrisim.results.trace import Trace
from petrisim.views.plots.request import picture_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@short_traceback
def plot(found: object, path: FilePath | None = None, *, measures: str | Sequence[str] | None = None) -> Figure:
    """Draws a result, and returns the matplotlib figure.

    Args:
        found: What `simulate`, `solve`, `verify`, `trace`, or a study such as `sweep` returned.
        path: A `.png`, `.svg` or `.pdf` file in which the figure is also saved.
        measures: The name or names to draw; by default the first few. A verdict and a trace do not take it.
    """
    from petrisim.views.plots.canvas import rendered, styled

    kind = None if path is None else picture_kind(path)
    with styled():
        figure = _figure(found, [measures] if isinstance(measures, str) else measures)
    if path is not None and kind is not None:
        write_atomically(path, rendered(figure, kind))
    return figure


def _figure(found: object, measures: Sequence[str] | None) -> Figure:
    from petrisim.safety.assessment.verdict import Verdict
    from petrisim.views.plots import results, timeline

    if isinstance(found, Result):
        return results.result_figure(found, measures)
    if isinstance(found, Verdict | Trace):
        if measures:
            raise OptionError(f"{option('measures')} is for results and studies, not a {type(found).__name__.lower()}")
        return results.verdict_figure(found) if isinstance(found, Verdict) else timeline.trace_figure(found)
    # pandas is slow to import, and only studies need it.
    import pandas as pd

    from petrisim.studies.optimization.result import Optimum
    from petrisim.studies.sensitivity.result import Sensitivity
    from petrisim.studies.spread import Uncertainty
    from petrisim.views.plots import searches, spreads, sweeps, tornado

    if isinstance(found, Sensitivity):
        return tornado.tornado_figure(found, measures)
    if isinstance(found, Optimum):
        if measures:
            raise OptionError(f"the plot of a search shows its objective, and takes no {option('measures')}")
        return searches.search_figure(found)
    if isinstance(found, Uncertainty):
        return spreads.spread_figure(found, measures)
    if isinstance(found, pd.DataFrame) and found.attrs.get("study") == "sweep":
        return sweeps.sweep_figure(found, measures)
    raise OptionError(
        f"plot takes what simulate, solve, verify, trace or a study returns, not this {type(found).__name__}"
    )
