"""`petrisim.simulate`: one Monte Carlo run of one model."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from petrisim.engine.crude.building import Stop
from petrisim.errors import Interrupted, OptionError, PetrisimError, short_traceback
from petrisim.files import FilePath
from petrisim.model.flat.net import Model, Quantity
from petrisim.notice import Notice
from petrisim.option_names import option
from petrisim.results.result import Result
from petrisim.simulation.histories.causes import CauseFinder
from petrisim.simulation.histories.details import measuring_details, with_details
from petrisim.simulation.histories.samples import SampleTable
from petrisim.simulation.parallel.backend import open_workers
from petrisim.simulation.parallel.batch import Batch
from petrisim.simulation.parallel.checkpoint import Checkpoint, identity_of, open_checkpoint, with_stored_seed
from petrisim.simulation.parallel.tasks import Case, CaseStatus
from petrisim.simulation.sampling.job import Job, RunOptions, StoppingRule, read_options
from petrisim.simulation.source import Simulation


@short_traceback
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
    causes: str | None = None,
    details: bool = False,
    checkpoint: FilePath | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: bool = False,
    samples: bool = False,
) -> Result:
    """Estimates the measures of a model by Monte Carlo simulation.

    A number may also be text, such as `"1e7"`, `"1%"` or `"6 mo"`. Ctrl-C raises `Interrupted`, with the result so far.

    Args:
        model: A net, a safety function or a fault tree.
        histories: How many histories to run; a million by default. With `precision` or `time_limit`, it is an upper
            limit.
        precision: Stop when each confidence interval is within this fraction of its estimate.
        time_limit: Stop after this many seconds of real time. With `precision`, it is 10 minutes by default.
        seed: The same seed gives the same digits with any number of workers. By default it is chosen at random.
        params: New values of parameters, by name, as in `{"T1": "6 mo"}`.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        method: `"plain"` (crude Monte Carlo), `"rare"` (importance sampling with splitting), or `"auto"` for the better
            one.
        confidence: The level of the confidence intervals.
        points: Also estimate curves over the mission, at this many evenly spaced times.
        workers: How many threads to use; all usable cores by default.
        max_firings: More firings than this in one history are an error, or end its `mean_time_to`; 1e8 by default.
        rare_transitions: Importance sampling forces only the transitions with these names.
        importance: An importance function: an expression that rises by 1 with each step towards failure.
        causes: A condition. `extras["causes"]` of the result ranks its causes, by time and by how often they occur.
        details: Whether `extras["details"]` of the result has the mean marking of each place and the firings of each
            transition.
        checkpoint: A file in which finished work is saved. If it exists, the work continues from it.
        scheduler: The address of a Dask scheduler, whose workers are used instead of threads.
        executor: A Dask client or a `concurrent.futures` executor, which is used instead of threads.
        progress: Whether to show a progress bar on standard error.
        samples: Whether `samples` of the result is a DataFrame, with a row for each history and a column for each
            statistic.
    """
    return run_simulation(read_options(model, locals()), causes, details, samples)


def run_simulation(
    options: RunOptions, causes: str | None = None, details: bool = False, samples: bool = False
) -> Result:
    """`simulate`, for options that are already checked."""
    start = time.perf_counter()
    with open_checkpoint(options.checkpoint) as checkpoint:
        job = with_stored_seed(options, checkpoint)
        net = job.flatten()
        if job.method != "plain" and (causes is not None or details):
            both, chosen = f"{option('causes')} and {option('details')}", option("method", job.method)
            raise OptionError(f"{both} need crude Monte Carlo, so they cannot be used with {chosen}")
        if job.method != "plain" and samples:
            chosen = option("method", job.method)
            raise OptionError(f"{option('samples')} needs crude Monte Carlo, so it cannot be used with {chosen}")
        if not isinstance(samples, int | None):
            raise OptionError(f"{option('samples')} takes True or False; write the table with result.samples.to_csv")
        if causes is not None or details:
            net.require_mission(option("details" if details else "causes"))
        table = SampleTable(job, options) if samples else None
        finder = None if causes is None else CauseFinder(job, causes, options.workers)
        if checkpoint:
            settings = {"parameters": dict(net.parameters), "mission": net.mission if net.has_mission else None}
            checkpoint.claim({"command": "run", "model": net.sha256, **settings, **identity_of(job, net.goes_on)})
        result, run_seconds = _run(job, options.rule, options, checkpoint)
    # A checkpoint identifies the model by its text, so the file may have been renamed.
    seconds = {**result.seconds, "prepare": max(time.perf_counter() - start - run_seconds, 0.0)}
    result = replace(result, name=net.name, seconds=seconds)
    if any(notice.code == "interrupted" for notice in result.warnings):
        raise Interrupted(result)
    try:
        result = table.added_to(result) if table else result
        result = finder.explain(result) if finder else result
        if details:
            rule = replace(options.rule, histories=result.histories or 0, precision=None)
            detailed, _ = _run(replace(job.changing_net(measuring_details), points=0), rule, options, None)
            result = with_details(result, net, detailed)
    except KeyboardInterrupt:
        notice = Notice("interrupted", "interrupted after the main run, so the samples, causes or details are missing")
        raise Interrupted(replace(result, warnings=(*result.warnings, notice))) from None
    except PetrisimError as error:
        # The result of the main run is valid, and must not be lost.
        return replace(result, warnings=(*result.warnings, Notice("not-explained", str(error))))
    return result


@dataclass(frozen=True)
class _OneJob:
    job: Job

    def begin(self, settings: None, stop: Stop) -> Simulation:
        return Simulation(self.job, stop)


def _run(job: Job, rule: StoppingRule, options: RunOptions, checkpoint: Checkpoint | None) -> tuple[Result, float]:
    """The result, and the seconds of simulation that this call spent on it."""
    ended: list[CaseStatus] = []
    with open_workers(_OneJob(job), options) as workers:
        batch = Batch([Case(0, "", None, rule)], 1, workers, checkpoint, ended.append)
        try:
            batch.run_alone(rule, options.progress)
        except KeyboardInterrupt:
            if (shared := batch.shared.get(0)) and (so_far := shared.run.result(interrupted=True)):
                return so_far, shared.case.spent
            if not ended:
                raise Interrupted from None
    return ended[0].required_result(), ended[0].case.spent
