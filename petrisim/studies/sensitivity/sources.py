"""The two kinds of simulation that estimate elasticities: the score function, and paired histories."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from petrisim.engine.crude.building import Stop
from petrisim.engine.crude.moments import FOURTHS, MEAN, SQUARES
from petrisim.model.expressions.analysis import derivatives
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.tree import ONE, Expr, apply, constant, statistics_of
from petrisim.model.flat.enabling_degree import constant_needs
from petrisim.model.flat.net import FlatNet, Model, Quantity
from petrisim.model.flat.score_terms import ScoreTerm
from petrisim.results.result import Estimate, Result
from petrisim.simulation.sampling.job import Job, StoppingRule
from petrisim.simulation.source import Simulation
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import UNDEFINED, widened
from petrisim.simulation.statistics.linear_parts import LinearParts, parts_of, with_parts
from petrisim.simulation.statistics.moments import Moments, sum_block
from petrisim.studies.common_random_numbers import of_columns, placeholder

_SMALL = 1e-5  # the step by which the formula of a measure is differentiated
_SAME = 1e-12  # relative; two histories that differ by less differ by rounding alone


@dataclass(frozen=True)
class WithMeasures:
    """A model with only some of its measures."""

    model: Model
    kept: Collection[str]

    @property
    def name(self) -> str:
        return self.model.name

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        net, kept = self.model.flatten(params, mission, measures), set(self.kept)
        return replace(net, measures={name: measure for name, measure in net.measures.items() if name in kept})


@dataclass(frozen=True)
class ScoreRequest:
    measures: tuple[str, ...]
    scored: tuple[tuple[ScoreTerm, ...], ...]

    def __str__(self) -> str:
        return "score"

    def begin(self, job_with: Callable[[dict[str, Any]], Job], stop: Stop, kept: dict[Any, Any]) -> ScoredSimulation:
        job = job_with({})
        return ScoredSimulation(replace(job, model=WithMeasures(job.model, self.measures), scored=self.scored), stop)


class ScoredSimulation(Simulation):
    """The model as it is. `extras["elasticities"]` of its result has a list for each measure, by parameter."""

    def is_precise(self, moments: Moments, rule: StoppingRule) -> bool:
        if rule.precision is None or not self.sampler.products:
            return super().is_precise(moments, rule)
        levels = {
            name: self.sampler.estimator.measure(name, moments, rule.confidence) for name in self.sampler.products.parts
        }
        found = (self._elasticities(name, moments, rule.confidence) for name, x in levels.items() if x.low != x.high)
        return all(are_precise(own, rule.precision) for own in found)

    def result(self, moments: Moments, rule: StoppingRule) -> Result:
        found, products = super().result(moments, replace(rule, precision=None)), self.sampler.products
        each = {name: self._elasticities(name, moments, rule.confidence) for name in products.parts} if products else {}
        return replace(found, extras={"elasticities": each})

    @cached_property
    def _fires_once(self) -> list[bool]:
        """For each parameter, whether it enters only one transition, which uses up the one token that it needs."""
        net, scored = self.sampler.net, self.sampler.job.scored
        filled = {place for t in net.transitions for place in t.outputs}
        once = {
            t.name for t in net.transitions if any(net.places[p] == 1 and p not in filled for p in constant_needs(t))
        }
        return [len(terms) == 1 and terms[0].transition in once for terms in scored]

    def _elasticities(self, name: str, moments: Moments, confidence: float) -> list[Estimate]:
        sampler, products = self.sampler, self.sampler.products
        assert products
        measure = sampler.net.measures[name]
        level = with_parts(measure, lambda part: _column(products.of_part[part]))
        loss = _typical_change(level, moments, sampler.estimator.measure(name, moments, confidence))

        def elasticity(parameter: int) -> Estimate:
            slopes = {p: products.of_product.get((p, parameter)) for p in products.parts[name]}
            if all(column is None for column in slopes.values()):
                return Estimate.exact(0.0)

            def moved(step: float) -> Expr:
                return with_parts(measure, lambda part: _sum(products.of_part[part], step, slopes[part]))

            own = slopes.get(measure)
            slope = _column(own) if own else apply("/", _minus(moved(_SMALL), moved(-_SMALL)), constant(2 * _SMALL))
            found = of_columns(apply("/", slope, level), moments, sampler.columns.of_pair, confidence)
            # A history with an event of the measure and one more firing may be too rare to have occurred.
            is_seen = abs(found.estimate) * moments.count >= FEW * loss and self._fires_once[parameter]
            return found if is_seen else widened(found, loss, moments.count, confidence)

        return list(map(elasticity, range(len(sampler.job.scored))))


def are_precise(found: Sequence[Estimate], precision: float, largest: float = 0.0) -> bool:
    """Whether each interval is narrow beside the largest elasticity. An elasticity of 0 has no precision of its own."""
    largest = max([largest, *(abs(each.estimate) for each in found)])
    return all(max(each.high - each.estimate, each.estimate - each.low) <= precision * largest for each in found)


class Steps(NamedTuple):
    """Two changes of the logarithm of a parameter: one to each side, or both to the side that is valid."""

    first: float
    second: float

    @property
    def weights(self) -> tuple[float, float]:
        """Of the two changes of a measure, in the slope of the parabola through all three points."""
        first, second = self
        return second / first / (second - first), first / second / (first - second)

    @property
    def side(self) -> str:
        return "both" if self.first * self.second < 0 else "above" if self.first > 0 else "below"

    def allowing_for_curvature(self, found: Estimate, slopes: Sequence[float]) -> Estimate:
        """The steps leave a bias of their product times a sixth of the third derivative, which is guessed here."""
        curvature = 2 * (slopes[1] - slopes[0]) / (self.second - self.first)
        bias = abs(self.first * self.second * curvature) / 6 * (1 + 2 * abs(found.estimate))
        return replace(found, low=found.low - bias, high=found.high + bias)


class Paired(NamedTuple):
    elasticity: Estimate
    slopes: tuple[float, float]  # over each of the steps
    gap: Estimate  # between them
    differing: int  # histories


@dataclass(frozen=True)
class PairRequest:
    steps: Steps
    settings: tuple[dict[str, Any], ...]  # for each step
    largest: Mapping[str, float]  # the measures, each with its largest elasticity so far

    def __str__(self) -> str:
        return f"pairs {self.settings}"

    def begin(self, job_with: Callable[[dict[str, Any]], Job], stop: Stop, kept: dict[Any, Any]) -> SteppedSimulation:
        def simulation(settings: dict[str, Any]) -> Simulation:
            job = job_with(settings)
            return Simulation(replace(job, model=WithMeasures(job.model, measures)), stop)

        measures, last = tuple(self.largest), kept.get("unchanged")
        if last is None or last[0] != measures:
            kept["unchanged"] = last = measures, simulation({})
        return SteppedSimulation([last[1], *map(simulation, self.settings)], self)


class SteppedSimulation:
    """Runs each history with three values of a parameter. `extras["elasticities"]` has a `Paired` for each measure.

    Its columns are the linear parts of the measures, and then their changes at each of the two steps.
    """

    def __init__(self, runs: Sequence[Simulation], request: PairRequest) -> None:
        self.request, self.samplers = request, [run.sampler for run in runs]
        self.block_size = max(min(run.block_size for run in runs) // 2, 1)
        self.pilot_seconds = sum(run.pilot_seconds for run in runs)
        # A step may change the formula of a measure, so each case has its own parts. They are paired by position.
        self._parts = [{name: parts_of(s.net.measures[name]) for name in request.largest} for s in self.samplers]
        self._columns: dict[str, range] = {}
        self._width = 0
        for name in request.largest:
            self._columns[name] = range(self._width, self._width + max(len(own[name]) for own in self._parts))
            self._width = self._columns[name].stop
        self._linear = [
            (
                LinearParts([part for parts in own.values() for part in parts], sampler.columns.of_statistic),
                [column for name, parts in own.items() for column in self._columns[name][: len(parts)]],
            )
            for sampler, own in zip(self.samplers, self._parts, strict=True)
        ]
        joined = ([case * self._width + c for case in range(3) for c in own] for own in self._columns.values())
        self._of_pair = {pair: i for i, pair in enumerate(pair for own in joined for pair in combinations(own, 2))}
        self.pairs = np.array(list(self._of_pair), np.int64).reshape(-1, 2)

    def run_block(self, first: int, count: int, deadline: float) -> Moments:
        rows = np.zeros((count, 3, self._width))
        for case, (sampler, (linear, columns)) in enumerate(zip(self.samplers, self._linear, strict=True)):
            rows[:, case, columns] = linear.values(sampler.rows(first, count))
        changes = rows[:, 1:] - rows[:, :1]
        rows[:, 1:] = np.where(abs(changes) <= _SAME * abs(rows[:, :1]), 0.0, changes)
        return sum_block(rows.reshape(count, -1), self.pairs)

    def is_precise(self, moments: Moments, rule: StoppingRule) -> bool:
        return rule.precision is not None and all(
            are_precise([self._paired(name, moments, rule.confidence).elasticity], rule.precision, largest)
            for name, largest in self.request.largest.items()
        )

    def result(self, moments: Moments, rule: StoppingRule) -> Result:
        net, each = self.samplers[0].net, {n: self._paired(n, moments, rule.confidence) for n in self._columns}
        return Result(
            name=net.name, sha256=net.sha256, method="paired", mission=net.mission, parameters={}, measures={},
            histories=moments.count, extras={"elasticities": each},
        )  # fmt: skip

    def _level(self, name: str, case: int) -> Expr:
        column_of = dict(zip(self._parts[case][name], self._columns[name], strict=False))
        changes = {part: case * self._width + column if case else None for part, column in column_of.items()}
        return with_parts(self.samplers[case].net.measures[name], lambda p: _sum(column_of[p], 1.0, changes[p]))

    def _paired(self, name: str, moments: Moments, confidence: float) -> Paired:
        steps, (level, *moved) = self.request.steps, (self._level(name, case) for case in range(3))
        ratios = [apply("/", each, level) for each in moved]
        # Most measures are close to a power of the parameter, and the logarithm then leaves no bias.
        is_logarithmic = all(0.5 < _value(ratio, moments) < 2 for ratio in ratios)
        changes = [apply("log", ratio) if is_logarithmic else _minus(ratio, ONE) for ratio in ratios]
        slopes = [apply("/", change, constant(step)) for change, step in zip(changes, steps, strict=True)]
        slope = apply("+", *(apply("*", constant(w), c) for w, c in zip(steps.weights, changes, strict=True)))
        found, gap = (of_columns(f, moments, self._of_pair, confidence) for f in (slope, _minus(*slopes[::-1])))
        values = _value(slopes[0], moments), _value(slopes[1], moments)
        columns = (case * self._width + column for case in (1, 2) for column in self._columns[name])
        differing = max(map(moments.differing, columns), default=0)
        if differing < FEW and not self._has_no_effect_on_histories():
            loss = _typical_change(level, moments, UNDEFINED) * max(map(abs, steps.weights))
            found = widened(found, math.inf if math.isnan(loss) else loss, moments.count, confidence)
        else:
            differing = moments.count
        return Paired(steps.allowing_for_curvature(found, values), values, gap, differing)

    def _has_no_effect_on_histories(self) -> bool:
        """Whether only the formulas of the measures change, or nothing in them is random."""
        first, *others = (sampler.net for sampler in self.samplers)
        same = all(
            (net.transitions, net.initial_state, net.statistics, net.mission)
            == (first.transitions, first.initial_state, first.statistics, first.mission)
            for net in others
        )
        return same or not any(t.law.is_random or t.weight for t in first.transitions)


def _column(column: int) -> Expr:
    return placeholder(column).leaf


def _sum(column: int, factor: float, other: int | None) -> Expr:
    own = _column(column)
    return own if other is None else apply("+", own, apply("*", constant(factor), _column(other)))


def _minus(one: Expr, other: Expr) -> Expr:
    return apply("+", one, apply("neg", other))


def _value(formula: Expr, moments: Moments) -> float:
    return value_of(formula, {s: float(moments.columns[MEAN, int(s.time)]) for s in statistics_of(formula)})


def _typical_change(level: Expr, moments: Moments, whole: Estimate) -> float:
    """By how much one history with an event differs from the others, relative to the measure.

    If none had an event, it follows from the interval of the `whole` measure.
    """
    if not (value := abs(_value(level, moments))) > 0 or value == math.inf:
        return math.nan
    slopes, sums = derivatives(level, lambda leaf: float(moments.columns[MEAN, int(leaf.value.time)])), moments.columns
    columns = {s: int(s.time) for s in statistics_of(level) if sums[SQUARES, int(s.time)] > 0}
    sizes = [abs(slopes[s.leaf]) * math.sqrt(sums[FOURTHS, c] / sums[SQUARES, c]) for s, c in columns.items()]
    return (max(sizes) if sizes else (whole.high - whole.low) * moments.count / 3) / value
