"""Checks and choices made before a plot is drawn. It does not import matplotlib, so errors are reported quickly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from petrisim import limits
from petrisim.errors import OptionError, did_you_mean, with_hint
from petrisim.files import FilePath, require_writable
from petrisim.model.expressions.tree import statistics_of
from petrisim.model.flat.curves import curve_measures
from petrisim.model.flat.net import FlatNet
from petrisim.model.flat.origins import family_of

if TYPE_CHECKING:
    from petrisim.safety.spec.description import Description

_KINDS = ("png", "svg", "pdf")
_POINTS_PER_TOOTH, _MIN_POINTS, _MAX_POINTS = 100, 400, 4800
_MAX_VALUES = 10_000  # over all the averages


def picture_kind(path: FilePath) -> str:
    """Returns png, svg or pdf. It rejects a path that cannot be written, so call it before a long computation."""
    require_writable(path)
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in _KINDS:
        raise OptionError(f"cannot draw {path}: a plot's extension must be .png, .svg or .pdf")
    return kind


def plot_points(net: FlatNet) -> int | None:
    """Enough time points to show the short repair after each test as a sharp drop. None if there is no curve."""
    if not (averages := len(statistics_of(*curve_measures(net).values()))):
        return None
    laws = [t.law for t in net.transitions if not t.law.is_random and t.law.is_constant]
    periods = [law.arguments["every"].value for law in laws if law.name == "periodic"]
    # In a net without `periodic`, tests are fixed delays. A short delay is a repair, which adds no teeth.
    delays = [law.arguments["delay"].value for law in laws if law.name == "drc"]
    points = _points(net.mission, periods or [delay for delay in delays if delay > net.mission / 500])
    return min(points, max(_MAX_VALUES // averages, 20) + 1)


def function_points(function: Description) -> int:
    return _points(function.mission, [test.interval for group in function.modelled for test in group.tests])


def _points(mission: float, intervals: Sequence[float]) -> int:
    teeth = mission / min((interval for interval in intervals if interval > 0), default=mission)
    return round(min(max(_POINTS_PER_TOOTH * teeth, _MIN_POINTS), _MAX_POINTS)) + 1


def points_for(net: FlatNet, points: str | None, path: FilePath | None) -> int | str | None:
    """The number of time points for a command: a plot needs some even if none are given. It rejects a bad path."""
    if path is None:
        return points
    picture_kind(path)
    return plot_points(net) if points is None else points


def in_same_family(name: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that differ from `name` only in an index. They share a scale, so that a trend is visible."""
    return [other for other in names if family_of(other) == family_of(name)]


def measures_to_draw(asked: Sequence[str] | None, known: Sequence[str], limit: int) -> tuple[list[str], list[str]]:
    """The measures to draw, and a note if some are left out."""
    if not known:
        raise OptionError("there is no measure to draw")
    if not asked:
        notes = [f"Only the first {limit} of {len(known):,} measures are shown."] if len(known) > limit else []
        return list(known[:limit]), notes
    for name in asked:
        if name not in known:
            raise OptionError(with_hint(f"there is no measure {name}", did_you_mean(str(name), known)))
    if len(asked) > limits.PLOT_MEASURES:
        raise OptionError(f"one plot can show at most {limits.PLOT_MEASURES} measures, not {len(asked):,}")
    return list(dict.fromkeys(asked)), []
