"""Splits measures into their linear parts. Each part then needs one column, however many statistics it sums."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from petrisim.model.expressions.analysis import derivatives
from petrisim.model.expressions.tree import READS_STATISTIC, Expr, Statistic, evaluate, is_linear, statistics_of
from petrisim.simulation.statistics.columns import SHAPE_KINDS
from petrisim.simulation.statistics.per_history import Floats


def is_of_means(measure: Expr) -> bool:
    """A quantile or a standard deviation is not a mean, so it has no value in a single history."""
    return all(statistic.kind not in SHAPE_KINDS for statistic in statistics_of(measure))


def parts_of(measure: Expr) -> list[Expr]:
    if not measure.flags & READS_STATISTIC:
        return []
    if is_linear(measure):
        return [measure]
    return list(dict.fromkeys(part for operand in measure.args for part in parts_of(operand)))


def with_parts(measure: Expr, new: Callable[[Expr], Expr]) -> Expr:
    """The measure with `new` of each linear part in place of it."""
    if not measure.flags & READS_STATISTIC:
        return measure
    return new(measure) if is_linear(measure) else Expr(measure.op, tuple(with_parts(a, new) for a in measure.args))


class LinearParts:
    """Computes the value of some parts in each history."""

    def __init__(self, parts: Sequence[Expr], column_of: Mapping[Statistic, int]) -> None:
        slopes = [derivatives(part, lambda _: 0.0) for part in parts]
        terms = [[(column_of[s], of[s.leaf]) for s in statistics_of(p)] for p, of in zip(parts, slopes, strict=True)]
        self.columns = np.array([column for own in terms for column, _ in own], int)
        self.factors = np.array([factor for own in terms for _, factor in own], float)
        self.offsets = np.array([evaluate(part, lambda _: 0.0) for part in parts], float)
        self.starts = np.array([0, *accumulate(map(len, terms))][:-1], int)

    def sums(self, rows: Floats, factors: Floats) -> Floats:
        return np.add.reduceat(rows[:, self.columns] * factors, self.starts, axis=1) if len(factors) else rows[:, :0]

    def values(self, rows: Floats) -> Floats:
        values: Floats = self.sums(rows, self.factors) + self.offsets
        return values
