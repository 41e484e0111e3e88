"""Evaluates the cases that a search asks for, each only once."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from petrisim.errors import ModelError, OptionError
from petrisim.progress import Progress
from petrisim.results.result import Estimate
from petrisim.simulation.parallel.tasks import CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import StoppingRule
from petrisim.simulation.statistics.intervals import UNDEFINED
from petrisim.studies.evaluation import CaseRequest
from petrisim.studies.optimization.goals import Check, Goals
from petrisim.studies.optimization.space import Point, Space


class SearchEndedError(Exception):
    """The search has reached one of its limits. The argument is the keyword of that limit."""


@dataclass(frozen=True)
class Trial:
    point: Point
    status: CaseStatus
    objective: Estimate = UNDEFINED
    loss: float = math.nan  # the objective, with the sign that makes lower better
    checks: Sequence[Check] = ()

    @property
    def is_invalid(self) -> bool:
        """Its values do not fit together. Any other error means that a valid case could not be evaluated."""
        return isinstance(self.status.error, ModelError | OptionError)

    @property
    def has_value(self) -> bool:
        return not math.isnan(self.loss)

    @property
    def is_feasible(self) -> bool:
        return self.has_value and all(check.met for check in self.checks)

    @cached_property
    def excesses(self) -> list[float]:
        return [excess for check in self.checks for excess in check.excesses]

    @cached_property
    def rank(self) -> tuple[int, float, float]:
        """Lower is better. Of two cases that cost the same, the better has more room within its constraints."""
        if self.is_feasible:
            return 0, float(f"{self.loss:.12g}"), max((check.excesses[0] for check in self.checks), default=0.0)
        return (1, sum(max(excess, 0.0) for excess in self.excesses), self.loss) if self.has_value else (2, 0.0, 0.0)


def best_of(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: (trial.rank, trial.point))


class Trials:
    def __init__(self, space: Space, goals: Goals, workers: Workers, bar: Progress, rule: StoppingRule) -> None:
        self.space, self.goals, self.workers, self.bar, self.rule = space, goals, workers, bar, rule
        self.study = space.study
        self.found: dict[Point, Trial] = {}  # in the order in which the search asked for them
        self.most, self.deadline = 0, math.inf
        self.skips_accidents = self.study.can_skip_accidents(goals.measures)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def of(self, points: Iterable[Point]) -> list[Trial]:
        asked = list(points)
        new = [point for point in dict.fromkeys(asked) if point not in self.found]
        while new:
            if len(self.found) >= self.most:
                raise SearchEndedError("max_evaluations")
            if self.found and self.seconds_left <= 0:
                raise SearchEndedError("time_limit")
            count = min(
                self.most - len(self.found), len(new) if self.deadline == math.inf else 4 * self.workers.pool_size
            )
            ended: dict[Point, Trial] = {}
            try:
                self._run(new[:count], self.study.job.seed, [self.rule] * count, self.skips_accidents, ended)
            finally:
                self.found |= {point: ended[point] for point in new[:count] if point in ended}
            new = new[count:]
        return [self.found[point] for point in asked]

    def again(self, points: Sequence[Point], seed: int, rules: Sequence[StoppingRule]) -> list[Trial]:
        """With all measures. These runs are not a part of the search."""
        ended: dict[Point, Trial] = {}
        self._run(points, seed, rules, False, ended)
        return [ended[point] for point in points]

    def _run(
        self, points: Sequence[Point], seed: int, rules: Sequence[StoppingRule], skips: bool, ended: dict[Point, Trial]
    ) -> None:
        def take(status: CaseStatus) -> None:
            ended[points[status.case.number]] = self._trial(points[status.case.number], status)

        requests = (CaseRequest(self.space.settings(point), seed, skips_accidents=skips) for point in points)
        numbered = zip(range(len(points)), requests, rules, strict=False)
        self.study.batch(self.workers, numbered, len(points), take).run(
            lambda: self.bar.show(len(self.found) + len(ended))
        )

    def _trial(self, point: Point, status: CaseStatus) -> Trial:
        if status.result is None:
            return Trial(point, status)
        settings = self.space.settings(point)
        objective, checks = self.goals.value(status.result, settings), self.goals.checks(status.result, settings)
        return Trial(point, status, objective, self.goals.sign * objective.estimate, checks)
