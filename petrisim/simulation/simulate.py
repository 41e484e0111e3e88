"""`petrisim.simulate`."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence

from petrisim.model.flat import Model, Quantity
from petrisim.model.result import Interrupted, Result
from petrisim.model.settings import read_points
from petrisim.simulation.job import Job, read_goal, read_max_firings, read_seed, read_workers
from petrisim.simulation.methods import sampler_for
from petrisim.simulation.running import Run
from petrisim.simulation.threads import threaded_blocks


def simulate(
    model: Model,
    *,
    histories: float | str | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    seed: int | str | None = None,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    method: str = "plain",
    confidence: float | str = 0.95,
    points: int | str | None = None,
    workers: int | str | None = None,
    max_firings: float | str | None = None,
    rare_transitions: Sequence[str] | None = None,
    importance: str | None = None,
    progress: bool = False,
) -> Result:
    """Estimates the measures of a net or a safety function. The keywords are the options of `petrisim run`.

    It runs a million histories, unless `histories`, `precision` or `time_limit` (in seconds) says otherwise.
    Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    start = time.perf_counter()
    goal, threads = read_goal(histories, precision, time_limit, confidence), read_workers(workers)
    chosen = [rare_transitions] if isinstance(rare_transitions, str) else rare_transitions
    job = Job(
        model,
        read_seed(seed),
        params=dict(params or {}),
        mission=mission,
        measures=dict(measures or {}),
        method=method,
        points=read_points(points),
        max_firings=read_max_firings(max_firings),
        rare_transitions=None if chosen is None else tuple(chosen),
        importance=importance,
    )
    run = Run(sampler_for(job), goal)
    try:
        run.sampler.calibrate()
        run.consume(threaded_blocks(run.sampler, 0, goal.histories, threads), progress)
    except KeyboardInterrupt:
        raise Interrupted(run.result(run.start - start, interrupted=True) if run.tally else None) from None
    return run.result(run.start - start)
