"""Which measures have a curve in time, and at which times."""

from petrisim import limits
from petrisim.errors import OptionError
from petrisim.model.expressions.tree import Expr, statistics_of
from petrisim.model.flat.net import FlatNet
from petrisim.notice import Notice
from petrisim.option_names import option

NO_CURVES = Notice("no-curves", "there is no curve, because only a measure made of averages over the mission has one")
NO_JUMPS = Notice(
    "no-jumps", "there are too many fixed times, so the curves do not show the values just before and after each"
)


def curve_measures(net: FlatNet) -> dict[str, Expr]:
    """The measures made only of `average`s over the mission. In a curve, each average is read as `at` that time."""
    return {
        name: measure
        for name, measure in net.measures.items()
        if {(s.kind, s.window, s.is_long_run) for s in statistics_of(measure)} == {("average", None, False)}
    }


def even_times(mission: float, points: int) -> list[float]:
    """From 0 to the mission, both included. A single point lies at the end."""
    return [mission * index / (points - 1) for index in range(points - 1)] + [mission]


def require_few_values(points: int, averages: int) -> None:
    if points * averages > limits.CURVE_VALUES:
        raise OptionError(
            f"{option('points', points)} with {averages:,} averages gives more than {limits.CURVE_VALUES:,} values"
        )
