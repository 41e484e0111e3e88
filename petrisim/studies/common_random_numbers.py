"""The difference between a case and the baseline, from pairs of histories with common random numbers.

See Glasserman and Yao (1992), "Some guidelines and guarantees for common random numbers", Management Science 38(6).
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from petrisim.engine.crude.moments import MEAN, SQUARES, THIRDS
from petrisim.model.expressions.interval_arithmetic import ANY
from petrisim.model.expressions.tree import Expr, Statistic, evaluate, statistics_of, with_statistics
from petrisim.notice import Notice
from petrisim.results.result import Estimate, Result
from petrisim.simulation.sampling.job import StoppingRule
from petrisim.simulation.source import Simulation
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import UNDEFINED, combine, mean_interval
from petrisim.simulation.statistics.linear_parts import is_of_means
from petrisim.simulation.statistics.moments import Moments, sum_block

FEW_DIFFERENCES = "few-differences"


class PairedSimulation:
    """A block source that runs each history in both cases. Its result has each measure's difference.

    Its columns are the statistics of the case, those of the baseline, and one for each measure. That one holds the
    difference if the measure is proportional to one statistic, and otherwise whether the two histories differ.
    """

    def __init__(self, case: Simulation, baseline: Simulation) -> None:
        self.samplers = case.sampler, baseline.sampler
        self.block_size = min(case.block_size, baseline.block_size)
        self.pilot_seconds = case.pilot_seconds + baseline.pilot_seconds
        first, second = (sampler.net for sampler in self.samplers)
        shared = [name for name in first.measures if name in second.measures]
        self.names = [name for name in shared if all(is_of_means(net.measures[name]) for net in (first, second))]
        self.width = len(first.statistics) + len(second.statistics)
        self.sides = [
            {statistic: start + column for column, statistic in enumerate(net.statistics)}
            for net, start in ((first, 0), (second, len(first.statistics)))
        ]
        self.columns: dict[str, list[list[int]]] = {}  # the columns that each measure reads, in each case
        self.factors: dict[str, tuple[float, float]] = {}
        for name in self.names:
            sides = zip((first, second), self.sides, strict=True)
            self.columns[name] = [[side[s] for s in statistics_of(net.measures[name])] for net, side in sides]
            if (own := _factor(first.measures[name])) and (other := _factor(second.measures[name])):
                self.factors[name] = own, other
        joined = (sorted(own + other) for name, (own, other) in self.columns.items() if name not in self.factors)
        self.of_pair = {pair: i for i, pair in enumerate(sorted({p for c in joined for p in combinations(c, 2)}))}
        self.pairs = np.array(list(self.of_pair), np.int64).reshape(-1, 2)

    def run_block(self, first: int, count: int, deadline: float) -> Moments:
        """Pairs are run with no time limit."""
        rows = np.empty((count, self.width + len(self.names)))
        for sampler, side in zip(self.samplers, self.sides, strict=True):
            own = sampler.rows(first, count)
            for statistic, column in side.items():
                rows[:, column] = own[:, sampler.columns.of_statistic[statistic]]
        for column, name in enumerate(self.names, self.width):
            ours, theirs = (rows[:, columns] for columns in self.columns[name])
            if name in self.factors:
                ours, theirs = ours * self.factors[name][0], theirs * self.factors[name][1]
            is_same = _same(ours, theirs)
            rows[:, column] = np.where(is_same, 0.0, (ours - theirs)[:, 0]) if name in self.factors else ~is_same
        return sum_block(rows, self.pairs)

    def is_precise(self, moments: Moments, rule: StoppingRule) -> bool:
        return False

    def result(self, moments: Moments, rule: StoppingRule) -> Result:
        """If too few pairs of histories differ, the difference is undefined here, and has a warning."""
        measures, warnings, net = {}, [], self.samplers[0].net
        for column, name in enumerate(self.names, self.width):
            if name in self.factors:
                differing = moments.differing(column)
            else:
                events = max((moments.differing(c) for side in self.columns[name] for c in side), default=0)
                differing = min(round(moments.columns[MEAN, column] * moments.count), events)
            if differing < FEW:
                measures[name] = UNDEFINED
                warnings.append(Notice(FEW_DIFFERENCES, f"{differing} of {moments.count:,}", name))
            elif name in self.factors:
                measures[name] = column_mean(moments, column, rule.confidence)
            else:
                measures[name] = self._by_delta_method(name, moments, rule.confidence)
        return Result(
            name=net.name, sha256=net.sha256, method="paired", mission=net.mission, parameters={}, measures=measures,
            warnings=tuple(warnings), histories=moments.count,
        )  # fmt: skip

    def _by_delta_method(self, name: str, moments: Moments, confidence: float) -> Estimate:
        """Treats the difference as one measure of the statistics of both cases, including their covariances."""
        ours, theirs = (
            _renamed(sampler.net.measures[name], side) for sampler, side in zip(self.samplers, self.sides, strict=True)
        )
        return of_columns(Expr("+", (ours, Expr("neg", (theirs,)))), moments, self.of_pair, confidence)


def of_columns(formula: Expr, moments: Moments, of_pair: Mapping[tuple[int, int], int], confidence: float) -> Estimate:
    """A function of the means of some columns, each of which stands in it as its `placeholder`."""
    parts = {column: column_mean(moments, int(column.time), confidence) for column in statistics_of(formula)}

    def covariance(a: Statistic, b: Statistic) -> float:
        low, high = sorted((int(a.time), int(b.time)))
        return moments.covariance(of_pair[low, high])

    return combine(formula, parts, covariance, lambda _: ANY)


def difference(case: Estimate, baseline: Estimate, paired: Estimate | None) -> Estimate:
    """Without a paired estimate, the interval covers every difference that the two intervals allow."""
    gap = case.estimate - baseline.estimate
    is_unbounded = math.inf in (case.high, baseline.high, -case.low, -baseline.low)
    if paired is None or math.isnan(paired.estimate) or is_unbounded:
        return Estimate(gap, case.std_error + baseline.std_error, case.low - baseline.high, case.high - baseline.low)
    return replace(paired, estimate=gap) if math.isclose(gap, paired.estimate, rel_tol=1e-6) else paired


def _same(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """For each history, whether the two are equal apart from rounding."""
    if ours.shape != theirs.shape:
        return np.zeros(len(ours), bool)
    return np.asarray((abs(ours - theirs) <= 1e-12 * abs(ours)).all(axis=1))


def _factor(measure: Expr) -> float | None:
    """The constant c if the measure is c times one statistic, otherwise None."""
    node = measure
    while node.op in ("*", "/") and len(varying := [arg for arg in node.args if not arg.is_constant]) == 1:
        if node.op == "/" and node.args[0].is_constant:
            return None
        node = varying[0]
    return evaluate(measure, lambda _: 1.0) if node.op == "statistic" else None


def placeholder(column: int) -> Statistic:
    """A placeholder for a column. The two cases have equal statistics, which must be kept distinct."""
    return Statistic("at", time=column)


def _renamed(measure: Expr, columns: dict[Statistic, int]) -> Expr:
    return with_statistics([measure], lambda statistic: placeholder(columns[statistic]).leaf)[0]


def column_mean(moments: Moments, column: int, confidence: float) -> Estimate:
    mean, squares, thirds = (float(moments.columns[sums, column]) for sums in (MEAN, SQUARES, THIRDS))
    if not math.isfinite(squares):
        return UNDEFINED
    return mean_interval(moments.count, mean, squares, thirds, confidence) if squares else Estimate.exact(mean)
