"""Which numbers each history produces, and which pairs of them need a covariance."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from petrisim import limits
from petrisim.engine.lowering.tables import Sample
from petrisim.errors import PetrisimError
from petrisim.model.expressions.tree import Statistic, statistics_of
from petrisim.model.flat.curves import curve_measures, even_times, require_few_values
from petrisim.model.flat.net import FlatNet


class Columns:
    def __init__(self, net: FlatNet, points: int = 0, fixed_times: Sequence[float] = ()) -> None:
        """Curves are read at `points` evenly spaced times, and on both sides of each of `fixed_times`."""
        # For each `time_to`, a warning needs to know how often its condition was never reached.
        reached = [Statistic("ever", s.observed) for s in net.statistics if s.kind == "time_to"]
        self.statistics = tuple(dict.fromkeys([*net.statistics, *reached]))
        self.of_statistic = {statistic: column for column, statistic in enumerate(self.statistics)}
        self.curves = curve_measures(net) if points else {}
        self.averages = {statistic: index for index, statistic in enumerate(statistics_of(*self.curves.values()))}
        require_few_values(points, len(self.averages))
        self.points = points if self.curves else 0
        self.times = [(time, False) for time in even_times(net.mission, points)] if self.curves else []
        if self.curves and (points + 2 * len(fixed_times)) * len(self.averages) <= limits.CURVE_VALUES:
            self.times += [(time, before) for time in fixed_times for before in (True, False)]
        self.samples = tuple(Sample(s.observed, *time) for time in self.times for s in self.averages if s.observed)
        self.width = len(self.statistics) + len(self.samples)
        formulas = (measure for measure in net.measures.values() if measure.args)
        groups = {tuple(sorted(self.of_statistic[s] for s in statistics_of(measure))) for measure in formulas}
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

    def at(self, time: int, average: Statistic) -> int:
        """The column of an average's value at one of `times`."""
        return len(self.statistics) + time * len(self.averages) + self.averages[average]
