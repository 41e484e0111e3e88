"""How the cases of a study are evaluated. This is what a worker is sent."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from petrisim.engine.crude.building import Stop
from petrisim.results.result import Result
from petrisim.safety.function import SafetyFunction
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.source import BlockSource, Simulation
from petrisim.studies.cases.model_adapter import split
from petrisim.studies.common_random_numbers import PairedSimulation


class SourceRequest(Protocol):
    """A special kind of simulation. Its `str` tells it from the others of the same study."""

    def begin(self, job_with: Callable[[dict[str, Any]], Job], stop: Stop, kept: dict[Any, Any]) -> BlockSource:
        """`job_with` gives the job of some settings. `kept` is for what the cases of one process share."""


class CaseRequest(NamedTuple):
    """One case, or its difference from a baseline."""

    settings: dict[str, Any]
    seed: int
    baseline: dict[str, Any] | None = None
    source: SourceRequest | None = None
    skips_accidents: bool = False  # their exact frequency takes far longer than the other measures of a function


@dataclass(frozen=True)
class Evaluation:
    job: Job
    shared: dict[str, Any]  # the settings of all cases, including the mission
    max_states: int | None
    _kept: dict[Any, Any] = field(default_factory=dict, compare=False)  # what the cases of one process share

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}

    def begin(self, request: CaseRequest, stop: Stop) -> BlockSource | Result:
        job = self._job(request.settings, request.seed)
        if job.method == "exact":
            return self._solve(job, request.skips_accidents)
        if request.source:
            return request.source.begin(lambda settings: self._job(settings, request.seed), stop, self._kept)
        if request.baseline is None:
            return Simulation(job, stop, is_in_batch=True)
        return PairedSimulation(Simulation(job, stop), Simulation(self._job(request.baseline, request.seed), stop))

    def _solve(self, job: Job, skips_accidents: bool) -> Result:
        from petrisim.solving import solve, solve_function

        if not isinstance(job.model, SafetyFunction):
            return solve(job.model, **job.settings, max_states=self.max_states)
        from petrisim.exact.state_space.budget import read_max_states
        from petrisim.safety.methods.exact import Solver

        solver = self._kept.setdefault("solver", Solver(read_max_states(self.max_states)))
        return solve_function(job.model, job.settings, 0, solver, skips_accidents)

    def _job(self, settings: dict[str, Any], seed: int) -> Job:
        params, mission = split({**self.shared, **settings})
        return replace(self.job, params=params, mission=mission, seed=seed)
