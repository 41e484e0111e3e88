"""Which numbers each history produces, and which pairs of them need a covariance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, count

import numpy as np

from petrisim import limits
from petrisim.engine.lowering.tables import Sample
from petrisim.errors import PetrisimError
from petrisim.model.expressions.tree import Statistic, history_statistics, statistics_of
from petrisim.model.flat.curves import curve_measures, even_times, require_few_values
from petrisim.model.flat.net import FlatNet
from petrisim.model.flat.typical_delays import typical_delay

SHAPE_KINDS = ("stdev", "quantile")  # they are not means
_DELAYS_TO_HORIZON = 1e10  # later than this, the shortest delay would be near the rounding error of a time


@dataclass(frozen=True)
class LongRun:
    """`earlier` is the same statistic over an earlier part of the mission, to see whether it still drifts."""

    statistic: Statistic
    earlier: Statistic
    doubt: str  # why the mission is too short, whatever the run shows; it may be empty


class Columns:
    """A row has the `statistics`, the `samples`, the `derived` expressions, and two columns for each `mean_time_to`."""

    def __init__(
        self,
        net: FlatNet,
        points: int = 0,
        fixed_times: Sequence[float] = (),
        long_runs: Sequence[LongRun] = (),
        scores: int = 0,
    ) -> None:
        """Curves are read at `points` evenly spaced times, and on both sides of each of `fixed_times`.

        A run without curves may have `scores` columns for the score function in their place.
        """
        over_histories = [s for s in net.statistics if s.per_history]
        own = [s for s in net.statistics if not s.per_history]
        inner = history_statistics(*(s.leaf for s in over_histories))
        # For each `time_to`, a warning needs to know how often its condition was never reached.
        reached = [replace(s, kind="ever") for s in (*own, *inner) if s.kind == "time_to"]
        self.long_runs = long_runs
        # Those whose means are used. The others are needed only in each history.
        self.averaged = tuple(dict.fromkeys([*own, *reached, *(run.earlier for run in long_runs)]))
        self.statistics = tuple(dict.fromkeys([*self.averaged, *inner]))
        self.of_statistic = {statistic: column for column, statistic in enumerate(self.statistics)}
        self.curves = curve_measures(net) if points else {}
        self.averages = {statistic: index for index, statistic in enumerate(statistics_of(*self.curves.values()))}
        require_few_values(points, len(self.averages))
        self.points = points if self.curves else 0
        self.times = [(time, False) for time in even_times(net.mission, points)] if self.curves else []
        if self.curves and (points + 2 * len(fixed_times)) * len(self.averages) <= limits.CURVE_VALUES:
            self.times += [(time, before) for time in fixed_times for before in (True, False)]
        self.samples = tuple(Sample(s.observed, *time) for time in self.times for s in self.averages if s.observed)
        self.simulated_width = len(self.statistics) + len(self.samples)
        self.width = self.simulated_width + scores
        self._add_derived(over_histories)
        self.horizon = latest_time(net) if self.of_stop else net.mission
        formulas = [statistics_of(measure) for measure in net.measures.values() if measure.args]
        self.shapes = [s for s in over_histories if s.kind in SHAPE_KINDS]
        mixed = (parts for parts in formulas if len(parts) > 1 and any(s.kind in SHAPE_KINDS for s in parts))
        self.correlated = sorted({self.of_statistic[s] for parts in mixed for s in parts})
        formulas += [[run.statistic, run.earlier] for run in long_runs]
        means = ({self.of_statistic[s] for s in parts if s.kind not in SHAPE_KINDS} for parts in formulas)
        groups = {tuple(sorted(group)) for group in means}
        for measure in self.curves.values():
            if len(averages := statistics_of(measure)) > 1:
                groups |= {tuple(sorted(self.at(d, s) for s in averages)) for d in range(len(self.times))}
        if sum(len(group) ** 2 // 2 for group in groups) > limits.COVARIANCES:
            raise PetrisimError(
                f"the measures need more than {limits.COVARIANCES:,} covariances between statistics; "
                "write average(sum(...)) in place of sum(average(...))"
            )
        self.of_pair = {pair: i for i, pair in enumerate(sorted({p for g in groups for p in combinations(g, 2)}))}
        self.pairs = np.array(list(self.of_pair), np.int64).reshape(-1, 2)

    def _add_derived(self, over_histories: list[Statistic]) -> None:
        # A statistic has a column already, but importance sampling may weight that one.
        arguments = dict.fromkeys(s.per_history for s in over_histories if s.per_history)
        alone = {s.leaf: self.of_statistic[s] for s in self.statistics[len(self.averaged) :]}
        self.derived = dict(zip((expr for expr in arguments if expr not in alone), count(self.width)))
        column_of = alone | self.derived
        self.of_statistic |= {s: column_of[s.per_history] for s in over_histories if s.per_history}
        self.width += len(self.derived)
        # For a history that ended before the condition held: 1 over the time of its end, and whether it never will.
        waits = [s for s in self.statistics if s.kind == "mean_time_to"]
        self.of_stop = {wait: self.width + 2 * index for index, wait in enumerate(waits)}
        self.width += 2 * len(waits)

    def append(self, count: int, pairs: Iterable[tuple[int, int]]) -> None:
        """Adds columns for the caller to fill, with the covariances of some pairs of them."""
        self.width += count
        for pair in pairs:
            self.of_pair.setdefault(pair, len(self.of_pair))
        self.pairs = np.array(list(self.of_pair), np.int64).reshape(-1, 2)

    def at(self, time: int, average: Statistic) -> int:
        """The column of an average's value at one of `times`."""
        return len(self.statistics) + time * len(self.averages) + self.averages[average]


def latest_time(net: FlatNet) -> float:
    """When a history that goes on past the mission is stopped."""
    delays = filter(None, (typical_delay(t, net) for t in net.transitions if t.law.name != "exp"))
    horizon = min([limits.LONGEST_TIME, *(_DELAYS_TO_HORIZON * delay for delay in delays)])
    return max(horizon, net.mission) if net.has_mission else horizon
