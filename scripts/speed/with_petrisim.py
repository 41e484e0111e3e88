"""petrisim, on the files of scripts/workloads/."""

from __future__ import annotations

import time

import petrisim
from speed.timing import Run, Runner
from speed.workloads import FOLDER, Workload


def runner(workload: Workload, workers: int = 1, whole_call: bool = False) -> Runner:
    """`whole_call` times by the wall clock, which also sees workers that wait; else reading the net is left out."""
    model = petrisim.load(FOLDER / workload.file)

    def run(histories: int, seed: int) -> Run:
        start = time.perf_counter()
        result = petrisim.simulate(model, histories=histories, seed=seed, params=workload.params, workers=workers)
        seconds = time.perf_counter() - start if whole_call else result.seconds["run"]
        estimates = {name: result.measures[name].estimate for name in workload.answers}
        errors = {name: result.measures[name].std_error for name in workload.answers}
        return Run(result.histories, seconds, estimates, errors, result.firings)

    return run
