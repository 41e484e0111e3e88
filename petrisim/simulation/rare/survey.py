"""A short crude Monte Carlo run that finds the usual value of what each statistic observes."""

from collections.abc import Sequence

import numpy as np

from petrisim.engine.crude.building import new_machine
from petrisim.engine.crude.loop import run_histories
from petrisim.engine.kernel.machine import RUNNING
from petrisim.engine.kernel.rng import stream_key
from petrisim.engine.lowering.tables import Sample, lower
from petrisim.model.expressions.tree import Statistic, Window
from petrisim.simulation.rare.planning.plan import Task
from petrisim.simulation.sampling.sampler import Sampler
from petrisim.simulation.statistics.per_history import Floats

LONGEST_HISTORY = 2**20  # firings; with longer histories, the pilot run would take longer than the main run
_TIMES, _HISTORIES, _FIRINGS, _VALUES = 16, 32, 2**16, 2**21
_GOLDEN = 0.6180339887498949  # the multiples of the golden ratio avoid the round times of periodic tests


def task_for(sampler: Sampler, statistics: Sequence[Statistic]) -> Task | None:
    """Returns None if there are no `usual_values`."""
    if (usual := usual_values(sampler, statistics)) is None:
        return None
    reaches = {statistic: sampler.estimator.ranges.reach(statistic) for statistic in usual}
    return Task(sampler.net, usual, reaches, sampler.job.max_firings, sampler.stop)


def usual_values(sampler: Sampler, statistics: Sequence[Statistic]) -> dict[Statistic, float] | None:
    """Returns None if a history is too long, or ends with an error."""
    net, key, most = sampler.net, stream_key(~sampler.job.seed), min(sampler.job.max_firings, LONGEST_HISTORY)

    def time_for(statistic: Statistic, index: int) -> float:
        window = statistic.window or Window(None, net.mission)
        # An expression that `at` reads may be undefined at other times.
        return statistic.time if statistic.kind == "at" else (window.start or 0) + window.length * (index * _GOLDEN % 1)

    # After `until` nothing counts, so the usual value is 0.
    watched = [(s, s.observed) for s in statistics if s.observed and not (s.window and s.window.until)]
    tables = lower(net, (), [Sample(expr, time_for(s, i)) for i in range(1, _TIMES + 1) for s, expr in watched])
    m, firings, rows = new_machine(tables, most, sampler.stop), 0, list[Floats]()
    while len(rows) < 2 or (len(rows) < _HISTORIES and firings < _FIRINGS and len(rows) * m.width < _VALUES):
        run_histories(m, key, len(rows), 1, False)
        if m.status != RUNNING:
            return None
        rows.append(m.array("rows").copy())
        firings += m.total_firings
    values = np.sort(np.array(rows).reshape(len(rows) * _TIMES, len(watched)), axis=0)
    medians = dict(zip((statistic for statistic, _ in watched), values[len(values) // 2].tolist(), strict=True))
    return {statistic: medians.get(statistic, 0.0) for statistic in statistics}
