"""Solves the cases from which `differences` computes the elasticities."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from petrisim.results.result import Estimate
from petrisim.simulation.parallel.tasks import CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.studies.evaluation import CaseRequest
from petrisim.studies.sensitivity.differences import STEPS, finding, is_plainly_smooth
from petrisim.studies.sensitivity.findings import Findings
from petrisim.studies.sensitivity.parameters import Parameters
from petrisim.studies.sensitivity.result import elasticity_of
from petrisim.studies.study import Study


class Solving:
    def __init__(self, study: Study, parameters: Parameters, found: Findings) -> None:
        self.study, self.parameters, self.found = study, parameters, found
        self._slopes = defaultdict[tuple[str, str], dict[float, float]](dict)
        self._errors: dict[str, str] = {}
        self._measures = list(filter(found.has_elasticities, found.measures))

    def run(self, workers: Workers) -> None:
        names = [parameter.name for parameter in self.parameters.varied if parameter.changed and self._measures]
        for parameter in self.parameters.varied:
            for measure in () if parameter.changed else self._measures:
                self.found.elasticities[measure, parameter.name] = elasticity_of(Estimate.exact(0.0), "exact")
        try:
            self._solve(workers, names, STEPS[:1])
            rough = [n for n in names if not all(is_plainly_smooth(self._slopes[m, n]) for m in self._measures)]
            self._solve(workers, rough, STEPS[1:])
        except KeyboardInterrupt:
            self._conclude(n for n in names if all(is_plainly_smooth(self._slopes[m, n]) for m in self._measures))
            raise
        self._conclude(names)

    def _solve(self, workers: Workers, names: list[str], steps: tuple[float, ...]) -> None:
        cases = [(name, sign * step) for name in names for step in steps for sign in (-1, 1)]

        def take(status: CaseStatus) -> None:
            (name, step), base = cases[status.case.number], self.found.base
            assert base
            if status.result is None:
                self._errors[name] = max(str(status.error), self._errors.get(name, ""))
            for measure in (m for m in self._measures if status.result and m in status.result):
                assert status.result
                change = status.result[measure].estimate - base[measure].estimate
                self._slopes[measure, name][step] = change / base[measure].estimate / step

        settings = (self.parameters.moved(*case) for case in cases)
        requests = ((n, request_for(self.study, self.found, s), self.study.rule) for n, s in enumerate(settings))
        self.study.run(workers, requests, len(cases), "cases", take)

    def _conclude(self, names: Iterable[str]) -> None:
        for name in names:
            for measure in self._measures:
                if (own := finding(self._slopes[measure, name])) is None:
                    self.found.failed[name] = self._errors.get(name, f"{measure} then has no exact value")
                    continue
                self.found.elasticities[measure, name] = own.elasticity
                if own.remark:
                    self.found.kinks[measure, name] = own.remark(measure, name)


def request_for(study: Study, found: Findings, settings: dict[str, Any]) -> CaseRequest:
    return CaseRequest(settings, study.job.seed, skips_accidents=study.can_skip_accidents(found.measures))
