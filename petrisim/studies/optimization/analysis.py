"""`petrisim.optimize`: searches for the values of some parameters that give the best objective."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from petrisim import limits
from petrisim.errors import Interrupted, short_traceback
from petrisim.files import FilePath
from petrisim.model.flat.net import Model, Quantity
from petrisim.model.options import read_count
from petrisim.option_names import option
from petrisim.progress import Progress
from petrisim.simulation.sampling.job import StoppingRule, read_options
from petrisim.studies.optimization.goals import Goals
from petrisim.studies.optimization.result import Optimum
from petrisim.studies.optimization.search import search
from petrisim.studies.optimization.selection import LAST_STAGES, Selection, select
from petrisim.studies.optimization.space import Point, Space
from petrisim.studies.optimization.summary import Summary
from petrisim.studies.optimization.trials import SearchEndedError, Trials, best_of
from petrisim.studies.study import STUDY_METHODS, Study

_EXACT_EVALUATIONS, _SIMULATED_EVALUATIONS = 3000, 120  # the second for each parameter
_EXACT_GRID, _SIMULATED_GRID = 256, 64  # a grid with no more cases is not searched, but listed
_BLOCKS, _LEAST_HISTORIES = 8, 100  # the work of one case by default
_CASES_IN_TIME_LIMIT = 50


@short_traceback
def optimize(
    model: Model,
    vary: Mapping[str, Iterable[Any] | Quantity] | None = None,
    *,
    range: Mapping[str, str | tuple[Quantity, Quantity]] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Sequence[str] | None = None,
    max_evaluations: int | str | None = None,
    method: str = "plain",
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    histories: float | str | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    seed: int | str | None = None,
    confidence: float | str = 0.95,
    rare_transitions: Sequence[str] | None = None,
    importance: str | None = None,
    max_firings: float | str | None = None,
    max_states: float | str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Optimum:
    """Searches for the case of a model that has the best objective.

    If no case meets the constraints, `best` of the result is None. Ctrl-C raises `Interrupted`, with the cases so far.

    Args:
        model: A net, a safety function or a fault tree.
        vary: The choices for each parameter: a list, or a range such as `"lin(1 y, 4 y, 4)"`.
        range: The two ends for each parameter that is continuous, as in `{"AGE": "100 h..2000 h"}` or `{"P": (0, 1)}`.
        minimize: An expression of measures and parameters. A data sheet minimizes its `cost` by default.
        maximize: Such an expression, in place of `minimize`.
        subject_to: One or more comparisons, such as `"PFDavg <= 1e-3"`. The targets of a data sheet must be met too.
        max_evaluations: The most cases to try: by default 3,000 exact ones, or 120 simulated ones for each parameter.
        method: `"plain"`, `"rare"` or `"auto"` to simulate each case, or `"exact"` to solve it.
        params: New values of parameters, by name, for every case.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        histories: Of each case in the search. The best cases then run again with more histories.
        precision: Of each case in the search, as a fraction of each estimate.
        time_limit: The seconds of real time for the whole study.
        seed: The seed of the search and of its simulations.
        confidence: The level of the confidence intervals.
        rare_transitions: Importance sampling forces only the transitions with these names.
        importance: An importance function: an expression that rises by 1 with each step towards failure.
        max_firings: More firings than this in one history are an error, or end its `mean_time_to`; 1e8 by default.
        max_states: The most states that the exact solver may explore in one case; a million by default.
        workers: How many threads to use; all usable cores by default.
        scheduler: The address of a Dask scheduler, whose workers are used instead of threads.
        executor: A Dask client or a `concurrent.futures` executor, which is used instead of threads.
        checkpoint: A file in which finished work is saved. If it exists, the work continues from it.
        progress: Whether to show a progress bar on standard error.
    """
    started, study = time.perf_counter(), Study("optimize", read_options(model, locals(), STUDY_METHODS))
    space = Space(study, vary, range)
    most = _EXACT_EVALUATIONS if study.is_exact else _SIMULATED_EVALUATIONS * len(space.axes)
    is_listed = (space.size or limits.CASES + 1) <= (_EXACT_GRID if study.is_exact else _SIMULATED_GRID)
    if max_evaluations is not None:
        most = read_count(max_evaluations, option("max_evaluations"), limits.CASES)
        is_listed = (space.size or most + 1) <= most
    valid = space.check()
    goals = Goals(study, study.shared | space.settings(valid), minimize, maximize, subject_to)
    summary = None
    with (
        study.opened() as common_seed,
        closing(Progress(study.options.progress, space.size if is_listed else None, "cases")) as bar,
    ):
        with study.running() as pool:
            trials = Trials(space, goals, pool, bar, _rule_of_cases(study, space, valid))
            summary, trials.most = Summary(trials, is_listed), most
            if (limit := study.options.rule.time_limit) and (not study.is_exact or time_limit is not None):
                trials.deadline = started + limit * (1 if study.is_exact else 1 - LAST_STAGES)
            # An exact search gives the same result each time, unless a seed asks for another.
            _explore(summary, valid, 0 if study.is_exact and seed is None else common_seed)
        if summary is None or not summary.trials.found:
            raise Interrupted
        if study.was_interrupted:
            raise Interrupted(summary.optimum())
    return summary.optimum()


def _rule_of_cases(study: Study, space: Space, valid: Point) -> StoppingRule:
    rule = replace(study.rule, time_limit=study.rule.time_limit and study.rule.time_limit / _CASES_IN_TIME_LIMIT)
    if study.is_exact or study.options.given.keys() & {"histories", "precision"}:
        return rule
    return replace(rule, histories=study.histories_for(_BLOCKS, space.settings(valid), _LEAST_HISTORIES))


def _explore(summary: Summary, valid: Point, seed: int) -> None:
    trials = summary.trials
    try:
        if summary.is_listed:
            trials.of(trials.space.points())
        else:
            trials.of([valid])
            search(trials, seed)
    except SearchEndedError as limit:
        summary.limit = str(limit)
    summary.require_values()
    if not trials.study.is_exact:
        summary.selection = select(trials)
    elif (best := best_of(trials.found.values())).is_feasible:
        whole = trials.again([best.point], trials.study.job.seed, [trials.rule])[0] if trials.skips_accidents else best
        summary.selection = Selection(whole if whole.is_feasible else best)
    else:
        summary.selection = Selection(None)
