"""Confidence intervals that hold their level when failures are few and down times are skewed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

from scipy.special import gammaincinv, stdtrit

from petrisim.model.expressions.analysis import derivatives, span
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.interval_arithmetic import ANY, Span
from petrisim.model.expressions.tree import Expr, Statistic, walk
from petrisim.results.result import Estimate

UNDEFINED = Estimate(math.nan, math.nan, math.nan, math.nan)
_NEARLY_NORMAL = 1e10  # from this count on, the normal interval is used
_EVALUATED_ENDS = 8  # statistics in one measure; with more, the measure is linearised
_MARGIN = 1.5  # on an amount that a short run has estimated


def longer_side(found: Estimate) -> float:
    """The distance from the estimate to the farther end of its interval. A precision limits this."""
    return max(found.high - found.estimate, found.estimate - found.low)


@lru_cache(maxsize=64)
def t_quantile(confidence: float, freedom: float) -> float:
    """The half-width of Student's two-sided interval, in standard errors."""
    return -float(stdtrit(freedom, (1 - confidence) / 2))


def mean_interval(count: int, mean: float, squares: float, thirds: float, confidence: float) -> Estimate:
    """From the sums of the squared and cubed deviations from the mean.

    The sum over histories is approximated by a shifted, scaled Poisson count with the same variance and skewness. The
    count gets the exact interval of Garwood (1936), which tends to the normal interval when the count is large.
    """
    error = math.sqrt(squares / (count - 1) / count)
    below = above = normal = t_quantile(confidence, math.inf)
    skew = thirds / squares / math.sqrt(squares)
    if skew * skew * _NEARLY_NORMAL > 1:
        events, tail = 1 / (skew * skew), (1 - confidence) / 2
        below = (events - float(gammaincinv(events, tail))) * abs(skew)
        above = (float(gammaincinv(events + 1, 1 - tail)) - events) * abs(skew)
        below, above = (below, above) if skew > 0 else (above, below)
    unit = error * t_quantile(confidence, count - 1) / normal
    return Estimate(mean, error, mean - below * unit, mean + above * unit)


def unseen_interval(count: int, value: float, reach: Span, confidence: float) -> Estimate:
    """For a statistic that was `value` in every history: the bound of Clopper and Pearson (1934) on any other value."""
    bound = -math.expm1(math.log((1 - confidence) / 2) / count)
    return Estimate(value, 0.0, value - bound * (value - reach.low), value + bound * (reach.high - value))


def widened(found: Estimate, loss: float, count: int, confidence: float) -> Estimate:
    """Allows for a type of history that differs by `loss`, and that did not occur in `count` histories."""
    value, unseen = found.estimate, unseen_interval(count, 0.0, Span(0.0, loss), confidence).high
    below, above = math.hypot(value - found.low, unseen), math.hypot(found.high - value, unseen)
    return Estimate(value, math.hypot(found.std_error, loss / count), value - below, value + above)


def extended(found: Estimate, amount: float, error: float) -> Estimate:
    """Allows for histories that the run never met, and that change the mean by about `amount`."""
    most = _MARGIN * abs(amount) + 2 * error
    return replace(found, high=found.high + most) if amount > 0 else replace(found, low=found.low - most)


def combine(
    measure: Expr,
    parts: Mapping[Statistic, Estimate],
    covariance: Callable[[Statistic, Statistic], float],
    bounds: Callable[[Statistic], Span],
) -> Estimate:
    """The interval of a function of statistics. Each statistic is moved to the ends of its own interval, and the
    effects are combined like standard errors, with their covariance. For one statistic this is exact. A
    covariance that is NaN is not known, and is taken at its worst."""
    centre = {statistic: part.estimate for statistic, part in parts.items()}
    if math.isnan(value := value_of(measure, centre)):
        return UNDEFINED
    if any(math.isinf(part) for part in centre.values()):
        is_certain = all(part.low == part.high for part in parts.values())
        low, high = (value, value) if is_certain else _span_of(measure, parts)
        return Estimate(value, math.nan, min(low, value), max(high, value))
    gradient = derivatives(measure, _reader(centre))
    slopes = {statistic: gradient[Expr("statistic", value=statistic)] for statistic in centre}
    sampled = [s for s, part in parts.items() if part.std_error != 0]
    independent = sum(move * move for move in (slopes[s] * parts[s].std_error for s in sampled))

    def term(a: Statistic, b: Statistic) -> float:
        known = slopes[a] * slopes[b] * covariance(a, b)
        return abs(slopes[a] * slopes[b]) * parts[a].std_error * parts[b].std_error if math.isnan(known) else known

    joint = sum(2 * term(a, b) for i, a in enumerate(sampled) for b in sampled[:i])
    variance = max(independent + joint, 0.0)
    shrink = math.sqrt(variance / independent) if 0 < independent < math.inf else 1.0
    squares, unseen = [0.0, 0.0], [0.0, 0.0]
    for statistic, part in parts.items():
        moves = [0.0]
        for end in (part.low, part.high):
            if len(parts) > _EVALUATED_ENDS:
                moves.append(slopes[statistic] * (end - part.estimate) if slopes[statistic] else 0.0)
                continue
            move = value_of(measure, {**centre, statistic: end}) - value
            moves += [-math.inf, math.inf] if math.isnan(move) else [move]
        for side, move in enumerate((-min(moves), max(moves))):
            if part.std_error == 0 or move == math.inf:
                unseen[side] += move
            else:
                squares[side] += move * move
    below, above = (shrink * math.sqrt(square) + move for square, move in zip(squares, unseen, strict=True))
    if _may_divide_by_zero(measure, parts):
        below = above = math.inf
    limit = span(measure, lambda leaf: bounds(leaf.value)) if math.isfinite(value) else ANY
    error = math.sqrt(variance) if math.isfinite(independent + joint) else math.nan
    return Estimate(value, error, min(value, max(value - below, limit.low)), max(value, min(value + above, limit.high)))


def _reader(values: Mapping[Statistic, float]) -> Callable[[Expr], float]:
    return lambda leaf: values[leaf.value]


def _may_divide_by_zero(measure: Expr, parts: Mapping[Statistic, Estimate]) -> bool:
    divisors = [node.args[1] for node in walk(measure) if node.op == "/"]
    return any(low < 0 < high for low, high in (_span_of(divisor, parts) for divisor in divisors))


def _span_of(expr: Expr, parts: Mapping[Statistic, Estimate]) -> Span:
    return span(expr, lambda leaf: Span(parts[leaf.value].low, parts[leaf.value].high))
