"""Elasticities from histories that run with three values of a parameter, on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from petrisim.engine.crude.building import Stop
from petrisim.model.expressions.tree import ONE, Expr, apply, constant
from petrisim.results.result import Estimate, Result
from petrisim.simulation.sampling.job import Job, StoppingRule
from petrisim.simulation.source import Simulation
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import UNDEFINED, widened
from petrisim.simulation.statistics.linear_parts import LinearParts, parts_of, with_parts
from petrisim.simulation.statistics.moments import Moments, sum_block
from petrisim.studies.common_random_numbers import of_columns
from petrisim.studies.sensitivity.estimating import (
    are_precise,
    mean_plus,
    measuring_only,
    minus,
    typical_change,
    value_at,
)

_SAME = 1e-12  # relative; two histories that differ by less differ by rounding alone
_LEAST_FLIPS = 5  # histories in which an event moves across a fixed time, as about the fraction `step` of all do


@dataclass(frozen=True)
class Steps:
    """Two changes of the logarithm of a parameter: one to each side, or both to the side that is valid."""

    first: float
    second: float
    moved_times: int = 0  # the fixed times that they move; with more, the measure bends over a shorter range

    def __iter__(self) -> Iterator[float]:
        return iter((self.first, self.second))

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
        bias = abs(self.first * self.second * curvature) / 6 * (1 + 2 * abs(found.estimate) + self.moved_times)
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
            return Simulation(measuring_only(job_with(settings), measures), stop)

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
        return with_parts(self.samplers[case].net.measures[name], lambda p: mean_plus(column_of[p], 1.0, changes[p]))

    def _paired(self, name: str, moments: Moments, confidence: float) -> Paired:
        steps, (level, *moved) = self.request.steps, (self._level(name, case) for case in range(3))
        ratios = [apply("/", each, level) for each in moved]
        # Most measures are close to a power of the parameter, and the logarithm then leaves no bias.
        is_logarithmic = all(0.5 < value_at(ratio, moments) < 2 for ratio in ratios)
        changes = [apply("log", ratio) if is_logarithmic else minus(ratio, ONE) for ratio in ratios]
        slopes = [apply("/", change, constant(step)) for change, step in zip(changes, steps, strict=True)]
        slope = apply("+", *(apply("*", constant(w), c) for w, c in zip(steps.weights, changes, strict=True)))
        found, gap = (of_columns(f, moments, self._of_pair, confidence) for f in (slope, minus(*slopes[::-1])))
        values = value_at(slopes[0], moments), value_at(slopes[1], moments)
        columns = (case * self._width + column for case in (1, 2) for column in self._columns[name])
        differing = max(map(moments.differing, columns), default=0)
        is_few = differing < FEW or differing * abs(steps.second) < _LEAST_FLIPS
        if is_few and not self._has_no_effect_on_histories():
            loss = typical_change(level, moments, UNDEFINED) * max(map(abs, steps.weights))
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
