"""What to settle before a plot is drawn. It does not import matplotlib, so a refusal is quick."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from petrisim.errors import OptionError, did_you_mean
from petrisim.formats.files import FilePath, require_writable
from petrisim.model.curves import curve_measures
from petrisim.model.expressions import statistics_of
from petrisim.model.flat import FlatNet

_KINDS = ("png", "svg", "pdf")
_MOST_PANELS = 24
_POINTS_A_TOOTH, _FEWEST_POINTS, _MOST_POINTS = 100, 400, 4800
_MOST_VALUES = 20_000  # over all the averages


def picture_kind(path: FilePath) -> str:
    """png, svg or pdf. It refuses a path that cannot be written, so call it before the work."""
    require_writable(path)
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in _KINDS:
        raise OptionError(f"cannot draw {path}: a plot's extension must be .png, .svg or .pdf")
    return kind


def plot_points(net: FlatNet) -> int | None:
    """Enough even dates for the short repair after each test to show as a sharp drop. None where there is no curve."""
    if not (averages := len(statistics_of(*curve_measures(net).values()))):
        return None
    calendars = set()
    for law in (transition.law for transition in net.transitions if not transition.law.is_random):
        step = law.arguments["every" if law.name == "periodic" else "delay"]
        # A short fixed delay is a repair or an outage, which makes no teeth of its own.
        if step.is_constant and step.value > (0 if law.name == "periodic" else net.mission / 500):
            calendars.add(net.mission / step.value)
    points = min(max(_POINTS_A_TOOTH * max(calendars, default=0), _FEWEST_POINTS), _MOST_POINTS)
    return max(min(round(points), _MOST_VALUES // averages), 10) + 1


def points_for(net: FlatNet, points: str | None, path: FilePath | None) -> int | str | None:
    """The `--points` of a command, which a `--plot` needs even where none are given. It refuses a bad path."""
    if path is None:
        return points
    picture_kind(path)
    return plot_points(net) if points is None else points


def first_of(asked: Sequence[str] | None, known: Sequence[str], most: int) -> tuple[list[str], list[str]]:
    """The measures to draw, and a note if some are left out."""
    if not known:
        raise OptionError("there is no measure to draw")
    if not asked:
        return list(known[:most]), [f"These are the first {most} of {len(known):,} measures."] * (len(known) > most)
    for name in asked:
        if name not in known:
            raise OptionError(f"there is no measure {name}; {did_you_mean(str(name), known)}".removesuffix("; "))
    if len(asked) > _MOST_PANELS:
        raise OptionError(f"one plot holds at most {_MOST_PANELS} measures, not {len(asked):,}")
    return list(dict.fromkeys(asked)), []
