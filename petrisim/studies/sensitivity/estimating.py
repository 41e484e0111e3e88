"""What the score function and paired histories share: their job, and formulas of the means of their columns."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from functools import partial

from petrisim.engine.crude.moments import FOURTHS, MEAN, SQUARES
from petrisim.model.expressions.analysis import derivatives
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.tree import Expr, apply, constant, statistics_of
from petrisim.model.flat.dependencies import with_only
from petrisim.results.result import Estimate
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.statistics.intervals import longer_side
from petrisim.simulation.statistics.moments import Moments
from petrisim.studies.common_random_numbers import placeholder


def measuring_only(job: Job, measures: Collection[str]) -> Job:
    return job.changing_net(partial(with_only, measures=frozenset(measures)))


def are_precise(found: Sequence[Estimate], precision: float, largest: float = 0.0) -> bool:
    """Whether each interval is narrow beside the largest elasticity. An elasticity of 0 has no precision of its own."""
    largest = max([largest, *(abs(each.estimate) for each in found)])
    return all(longer_side(each) <= precision * largest for each in found)


def mean_of(column: int) -> Expr:
    return placeholder(column).leaf


def mean_plus(column: int, factor: float, other: int | None) -> Expr:
    own = mean_of(column)
    return own if other is None else apply("+", own, apply("*", constant(factor), mean_of(other)))


def minus(one: Expr, other: Expr) -> Expr:
    return apply("+", one, apply("neg", other))


def value_at(formula: Expr, moments: Moments) -> float:
    return value_of(formula, {s: float(moments.columns[MEAN, int(s.time)]) for s in statistics_of(formula)})


def typical_change(level: Expr, moments: Moments, whole: Estimate) -> float:
    """By how much one history with an event differs from the others, relative to the measure.

    If none had an event, it follows from the interval of the `whole` measure.
    """
    if not (value := abs(value_at(level, moments))) > 0 or value == math.inf:
        return math.nan
    slopes, sums = derivatives(level, lambda leaf: float(moments.columns[MEAN, int(leaf.value.time)])), moments.columns
    columns = {s: int(s.time) for s in statistics_of(level) if sums[SQUARES, int(s.time)] > 0}
    sizes = [abs(slopes[s.leaf]) * math.sqrt(sums[FOURTHS, c] / sums[SQUARES, c]) for s, c in columns.items()]
    return (max(sizes) if sizes else (whole.high - whole.low) * moments.count / 3) / value
