"""Plans and runs the simulations of a study of sensitivities."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from petrisim.model.expressions.tree import statistics_of
from petrisim.model.flat.dependencies import Dependencies
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.score_terms import ScoreTerm, score_terms
from petrisim.results.numbers import number
from petrisim.results.result import Estimate, Result
from petrisim.simulation.parallel.tasks import CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import StoppingRule
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import UNDEFINED, longer_side
from petrisim.simulation.statistics.linear_parts import is_of_means
from petrisim.studies.evaluation import CaseRequest
from petrisim.studies.sensitivity.findings import Findings
from petrisim.studies.sensitivity.paired_runs import Paired, PairRequest, Steps
from petrisim.studies.sensitivity.parameters import Change, Parameter, Parameters
from petrisim.studies.sensitivity.result import elasticity_of
from petrisim.studies.sensitivity.score_run import ScoreRequest
from petrisim.studies.sensitivity.steps import ChosenSteps, StepChooser
from petrisim.studies.study import Study

_LEAST_HISTORIES = 64
_STEEP = math.log(2)  # a change of a measure within one step that is too large for the slope to be a derivative
_KINK = 0.5  # the part of the larger slope by which the two sides must differ, beyond doubt


class Effort(NamedTuple):
    blocks: int  # the work of the first run if no option limits it; all other runs together get a quarter of it
    most_runs: float = math.inf  # if more parameters need runs of their own, all of these are left out


USUAL = Effort(2048)
NEEDS_RUNS = "it needs simulations of its own"


class Simulating:
    def __init__(self, study: Study, parameters: Parameters, found: Findings, started: float, effort: Effort) -> None:
        self.study, self.parameters, self.found = study, parameters, found
        self.started, self.blocks = started, effort.blocks
        self.net = net = study.job.flatten()
        self._chooser, self._steps = StepChooser(parameters, net), dict[str, ChosenSteps | None]()
        dependencies = Dependencies(net)
        self._causes = {m: {t.name for t in dependencies.on(statistics_of(net.measures[m]))} for m in found.measures}
        self._affected = {parameter.name: self._affected_by(parameter) for parameter in parameters.varied}
        self._of_means = {name for name in found.measures if is_of_means(net.measures[name])}
        terms = {p.name: self._terms(p) for p in parameters.varied if self._of_means & {*self._affected[p.name]}}
        self._scored = {name: own for name, own in terms.items() if own}
        self._paired = [p for p in parameters.varied if p.name in terms and p.name not in self._scored]
        self._separate = [p for p in parameters.varied if {*self._affected[p.name]} - self._of_means]
        if len(self._paired) + len(self._separate) > effort.most_runs:
            left_out = {p.name for p in (*self._paired, *self._separate)} - self._scored.keys()
            parameters.skip([p.name for p in parameters.varied if p.name in left_out], NEEDS_RUNS)
            self._paired, self._separate = [], []

    def _affected_by(self, parameter: Parameter) -> list[str]:
        """The measures that the parameter may have an effect on."""
        keys, new = parameter.changed, {**(parameter.below or {}), **(parameter.above or {})}
        named = {
            kind: {k[1] for k in keys if isinstance(k, tuple) and k[0] == kind} for kind in ("transition", "measure")
        }
        is_local = len(keys) == sum(map(len, named.values())) and all(
            isinstance(t := new["transition", name], Transition)
            and name in self.net.by_name
            and t.changes == self.net.by_name[name].changes
            for name in named["transition"]
        )
        causes = self._causes.items()
        return [
            m for m, own in causes if not is_local or m in named["measure"] or not own.isdisjoint(named["transition"])
        ]

    def _terms(self, parameter: Parameter) -> tuple[ScoreTerm, ...] | None:
        """None if the score function does not apply."""
        ignored = {("measure", name) for name in self.net.measures if name not in self._of_means}
        sides = [_transitions_in(change, ignored, self.net) for change in (parameter.below, parameter.above)]
        return None if sides[0] is None or sides[1] is None else score_terms(self.net, sides[0], sides[1])

    def run(self, workers: Workers) -> None:
        others = len(self._paired) + len(self._separate)
        self._run_scored(workers, self._rule(1, (0.6 if self._scored else 0.2) if others else 1.0, self.blocks))
        if pairs := self._with_steps(self._paired, of_means=True):
            self._run_paired(workers, pairs, self._rule(len(pairs), len(self._paired) / others, self._other_blocks))
        if separate := self._with_steps(self._separate, of_means=False):
            self._run_separate(workers, separate, self._rule(2 * len(separate), 1.0, self._other_blocks))

    @property
    def _other_blocks(self) -> float:
        return self.blocks / 4 / (3 * len(self._paired) + 2 * len(self._separate))

    @cached_property
    def _trial(self) -> tuple[int, float]:
        """The histories in a block, and the seconds that it takes to prepare a run."""
        start = time.perf_counter()
        return self.study.histories_for(1, {}, 1), time.perf_counter() - start

    def _rule(self, runs: int, share: float, blocks: float) -> StoppingRule:
        """For each of some `runs`, which together get a `share` of the time that is left."""
        rule = self.study.rule
        if rule.time_limit is not None:
            setup = 2 * runs * self._trial[1] if runs > 1 else 0.0
            left = max(rule.time_limit - (time.perf_counter() - self.started) - setup, rule.time_limit / 20)
            return replace(rule, time_limit=share * left / runs)
        if "histories" in self.study.options.given:
            return rule
        return replace(rule, histories=min(max(int(blocks * self._trial[0]), _LEAST_HISTORIES), rule.histories))

    def _run_scored(self, workers: Workers, rule: StoppingRule) -> None:
        source, ended = ScoreRequest(tuple(self.found.measures), tuple(self._scored.values())), list[CaseStatus]()
        request = CaseRequest({}, self.study.job.seed, source=source)
        batch = self.study.batch(workers, [(0, request, rule)], 1, ended.append)
        try:
            batch.run_alone(rule, self.study.options.progress)
        except KeyboardInterrupt:
            if (shared := batch.shared.get(0)) and (so_far := shared.run.result(interrupted=True)):
                self._take_scored(so_far)
            raise
        self._take_scored(ended[0].required_result())

    def _take_scored(self, result: Result) -> None:
        self.found.base = result
        for measure in filter(self.found.has_elasticities, self.found.measures):
            for name, found in zip(self._scored, result.extras["elasticities"].get(measure, ()), strict=False):
                self._put(measure, name, found, "score")
            for name in (name for name, affected in self._affected.items() if measure not in affected):
                self.found.elasticities[measure, name] = elasticity_of(Estimate.exact(0.0), "exact")

    def _put(self, measure: str, name: str, found: Estimate, method: str, **more: object) -> None:
        assert self.found.base
        if math.isinf(self.found.base[measure].high - self.found.base[measure].low):
            found = replace(found, low=-math.inf, high=math.inf)
        self.found.elasticities[measure, name] = elasticity_of(found, method, **more)

    def _wanted(self, name: str, of_means: bool) -> list[str]:
        affected = filter(self.found.has_elasticities, self._affected[name])
        return [measure for measure in affected if (measure in self._of_means) == of_means]

    def _with_steps(self, parameters: Sequence[Parameter], of_means: bool) -> list[tuple[str, ChosenSteps]]:
        found = []
        for parameter in (p for p in parameters if self._wanted(p.name, of_means)):
            if parameter.name not in self._steps:
                self._steps[parameter.name] = self._chooser.choose(parameter)
            if steps := self._steps[parameter.name]:
                found.append((parameter.name, steps))
            else:
                self.found.failed[parameter.name] = "the model is not valid if it changes by 0.6%"
        return found

    def _run_paired(self, workers: Workers, pairs: Sequence[tuple[str, ChosenSteps]], rule: StoppingRule) -> None:
        largest = dict.fromkeys(self.found.measures, 0.0)
        for (measure, _), found in self.found.elasticities.items():
            largest[measure] = max(largest[measure], abs(found.estimate))

        def request(name: str, steps: Steps) -> CaseRequest:
            settings = tuple(self.parameters.moved(name, step) for step in steps)
            source = PairRequest(steps, settings, {measure: largest[measure] for measure in self._wanted(name, True)})
            return CaseRequest({}, self.study.job.seed, source=source)

        def take(status: CaseStatus) -> None:
            name, chosen = pairs[status.case.number]
            if status.result is None:
                self.found.failed[name] = str(status.error)
            for measure, found in status.result.extras["elasticities"].items() if status.result else ():
                self._take_paired(measure, name, chosen, found, "paired")

        requests = ((number, request(name, chosen.steps), rule) for number, (name, chosen) in enumerate(pairs))
        self.study.run(workers, requests, len(pairs), "parameters", take)

    def _take_paired(self, measure: str, name: str, chosen: ChosenSteps, found: Paired, method: str) -> None:
        steps, (below, above), gap = chosen.steps, found.slopes, found.gap
        is_evident = abs(gap.estimate) - 4 * gap.std_error > _KINK * max(abs(below), abs(above))
        is_possible = chosen.crosses_fixed_time and abs(gap.estimate) + 2 * gap.std_error > _KINK * abs(
            found.elasticity.estimate
        )
        if steps.side == "both" and (is_evident or is_possible):
            self._put(measure, name, found.elasticity, method, below=below, above=above)
            passing = ", because a fixed time may pass another one, or an end of the mission or of a window"
            cause = "" if is_evident else passing
            kink = f"{measure} {'has' if is_evident else 'may have'} a kink or a jump at this value of {name}{cause}"
            sides = f"about {number(below, 2)} if {name} falls by {100 * steps.second:.2g}%, and {number(above, 2)}"
            self.found.kinks[measure, name] = f"{kink}: the elasticity is {sides} if it rises; the result is their mean"
        else:
            self._put(measure, name, found.elasticity, method, side=steps.side)
            if (abs(found.elasticity.estimate) - 2 * found.elasticity.std_error) * abs(steps.second) > _STEEP:
                steep = (
                    f"{measure} changes steeply or jumps within {100 * abs(steps.second):.2g}% of this value of {name}"
                )
                meaning = "the result is the mean slope over that step, and the derivative may be far from it"
                self.found.kinks[measure, name] = f"{steep}; {meaning}"
        if found.differing < FEW:
            self.found.seldom.add((measure, name))

    def _run_separate(self, workers: Workers, moved: Sequence[tuple[str, ChosenSteps]], rule: StoppingRule) -> None:
        """For a quantile or a standard deviation, which has no value in a single history."""
        results: dict[int, Result] = {}

        def take(status: CaseStatus) -> None:
            number, (name, chosen) = status.case.number, moved[status.case.number // 2]
            if status.result is None:
                self.found.failed[name] = str(status.error)
                return
            results[number], base = status.result, self.found.base
            for measure in self._wanted(name, False) if number ^ 1 in results and base else ():
                assert base
                own = results[number & ~1][measure], results[number | 1][measure]
                if (
                    all(each.estimate == base[measure].estimate for each in own)
                    and base[measure].low == base[measure].high
                ):
                    self._put(measure, name, UNDEFINED, "separate")
                    stays = f"{measure} stays the same if {name} changes by {100 * abs(chosen.steps.second):.2g}%"
                    self.found.kinks[measure, name] = f"{stays}; it can only jump, so it has no elasticity"
                else:
                    found = _from_separate(base[measure], own, chosen.steps)
                    self._take_paired(measure, name, chosen, found, "separate")

        settings = (self.parameters.moved(name, step) for name, chosen in moved for step in chosen.steps)
        requests = ((n, CaseRequest(own, self.study.job.seed), rule) for n, own in enumerate(settings))
        self.study.run(workers, requests, 2 * len(moved), "cases", take)


def _transitions_in(change: Change | None, ignored: set[tuple[str, str]], net: FlatNet) -> dict[str, Transition] | None:
    """The changed transitions, or None if the change does more than that."""
    if change is None:
        return None
    found = {t.name: t for t in change.values() if isinstance(t, Transition) and t.name in net.by_name}
    return found if len(found) == len(change.keys() - ignored) else None


def _from_separate(base: Estimate, moved: Sequence[Estimate], steps: Steps) -> Paired:
    """The runs are taken as independent. They have the same seed, so the interval is wider than it need be."""
    changes = [each.estimate / base.estimate - 1 for each in moved]
    value = sum(weight * change for weight, change in zip(steps.weights, changes, strict=True))
    weighted = list(zip((*steps.weights, sum(steps.weights) + value), (*moved, base), strict=True))
    error = math.hypot(*(weight * each.std_error for weight, each in weighted)) / abs(base.estimate)
    widths = (weight * longer_side(each) for weight, each in weighted)
    half, slopes = math.hypot(*widths) / abs(base.estimate), (changes[0] / steps.first, changes[1] / steps.second)
    found = steps.allowing_for_curvature(Estimate(value, error, value - half, value + half), slopes)
    return Paired(found, slopes, replace(UNDEFINED, estimate=slopes[1] - slopes[0], std_error=4 * error), FEW)
