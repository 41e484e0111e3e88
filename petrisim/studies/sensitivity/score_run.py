"""The simulation of the model as it is, with the elasticities by the score function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from petrisim.engine.crude.building import Stop
from petrisim.model.expressions.tree import Expr, apply, constant
from petrisim.model.flat.enabling_degree import constant_needs
from petrisim.model.flat.score_terms import ScoreTerm
from petrisim.results.result import Estimate, Result
from petrisim.simulation.sampling.job import Job, StoppingRule
from petrisim.simulation.source import Simulation
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import widened
from petrisim.simulation.statistics.linear_parts import with_parts
from petrisim.simulation.statistics.moments import Moments
from petrisim.studies.common_random_numbers import of_columns
from petrisim.studies.sensitivity.estimating import (
    are_precise,
    mean_of,
    mean_plus,
    measuring_only,
    minus,
    typical_change,
)

_SMALL = 1e-5  # the step by which the formula of a measure is differentiated


@dataclass(frozen=True)
class ScoreRequest:
    measures: tuple[str, ...]
    scored: tuple[tuple[ScoreTerm, ...], ...]

    def __str__(self) -> str:
        return "score"

    def begin(self, job_with: Callable[[dict[str, Any]], Job], stop: Stop, kept: dict[Any, Any]) -> ScoredSimulation:
        return ScoredSimulation(replace(measuring_only(job_with({}), self.measures), scored=self.scored), stop)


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
        level = with_parts(measure, lambda part: mean_of(products.of_part[part]))
        loss = typical_change(level, moments, sampler.estimator.measure(name, moments, confidence))

        def elasticity(parameter: int) -> Estimate:
            slopes = {p: products.of_product.get((p, parameter)) for p in products.parts[name]}
            if all(column is None for column in slopes.values()):
                return Estimate.exact(0.0)

            def moved(step: float) -> Expr:
                return with_parts(measure, lambda part: mean_plus(products.of_part[part], step, slopes[part]))

            own = slopes.get(measure)
            slope = mean_of(own) if own else apply("/", minus(moved(_SMALL), moved(-_SMALL)), constant(2 * _SMALL))
            found = of_columns(apply("/", slope, level), moments, sampler.columns.of_pair, confidence)
            # A history with an event of the measure and one more firing may be too rare to have occurred.
            is_seen = abs(found.estimate) * moments.count >= FEW * loss and self._fires_once[parameter]
            return found if is_seen else widened(found, loss, moments.count, confidence)

        return list(map(elasticity, range(len(sampler.job.scored))))
