"""`petrisim.sensitivity`: the elasticity of each measure to each parameter."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from petrisim import limits
from petrisim.errors import Interrupted, OptionError, short_traceback
from petrisim.model.flat.net import Model, Quantity
from petrisim.model.given_names import measure_key
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import option
from petrisim.simulation.parallel.tasks import CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import RunOptions, read_options
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import UNDEFINED
from petrisim.studies.cases.model_adapter import MISSION_KEY, FunctionAdapter
from petrisim.studies.common_random_numbers import FEW_DIFFERENCES
from petrisim.studies.sensitivity.by_simulation import USUAL, Effort, Simulating
from petrisim.studies.sensitivity.by_solving import Solving, request_for
from petrisim.studies.sensitivity.estimating import are_precise
from petrisim.studies.sensitivity.findings import Findings
from petrisim.studies.sensitivity.parameters import Parameters, matching
from petrisim.studies.sensitivity.result import Elasticity, Sensitivity, by_rank, elasticity_of, proven_size
from petrisim.studies.study import STUDY_METHODS, Study


@short_traceback
def sensitivity(
    model: Model,
    *,
    of: str | Sequence[str] | None = None,
    to: str | Sequence[str] | None = None,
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
    progress: bool = False,
) -> Sensitivity:
    """Finds the elasticity (p / M) · dM/dp of each measure M of a model to each parameter p.

    What depends on a parameter changes with it, as it does under `params`. Ctrl-C raises `Interrupted`, with the
    elasticities so far.

    Args:
        model: A net, a safety function or a fault tree.
        of: The names of the measures; all by default. `*` stands for any text.
        to: The names of the parameters; all by default. `*` stands for any text.
        method: `"plain"`, `"rare"` or `"auto"` to simulate, or `"exact"` to solve.
        params: New values of parameters, by name. The elasticities are those at these values.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        histories: Of each simulation. By default a million, or fewer if the study would take more than about a minute.
        precision: Stop when each interval is within this fraction of the largest elasticity of its measure.
        time_limit: The seconds of real time for the whole study.
        seed: The same seed gives the same digits with any number of workers. By default it is chosen at random.
        confidence: The level of the confidence intervals.
        rare_transitions: Importance sampling forces only the transitions with these names.
        importance: An importance function: an expression that rises by 1 with each step towards failure.
        max_firings: More firings than this in one history are an error, or end its `mean_time_to`; 1e8 by default.
        max_states: The most states that the exact solver may explore; a million by default.
        workers: How many threads to use; all usable cores by default.
        scheduler: The address of a Dask scheduler, whose workers are used instead of threads.
        executor: A Dask client or a `concurrent.futures` executor, which is used instead of threads.
        progress: Whether to show a progress bar on standard error.
    """
    return run_sensitivity(read_options(model, locals(), STUDY_METHODS), of, to)


def run_sensitivity(options: RunOptions, of: object, to: object, effort: Effort = USUAL) -> Sensitivity:
    """`sensitivity`, for options that are already checked."""
    started, study = time.perf_counter(), Study("sensitivity", options)
    numbers = study.adapter.numbers(study.shared)
    names, found = _chosen_parameters(study, to, numbers), Findings(_chosen_measures(study, of))
    if len(names) * len(found.measures) > limits.ELASTICITIES:
        size = f"{counted(len(found.measures), 'measure')} and {counted(len(names), 'parameter')}"
        problem = f"{size} give more than {limits.ELASTICITIES:,} elasticities"
        raise OptionError(f"{problem}; choose fewer with {option('of')} or {option('to')}")
    parameters = Parameters(study, names, numbers)
    with study.running() as workers:
        if study.is_exact:
            _solve_base(study, found, workers)
            Solving(study, parameters, found).run(workers)
        else:
            Simulating(study, parameters, found, started, effort).run(workers)
    if found.base is None:
        raise Interrupted
    result = _result(study, parameters, found, names)
    if study.was_interrupted:
        raise Interrupted(result)
    return result


def default_parameters(study: Study, numbers: Mapping[str, float]) -> list[str]:
    """All but the targets of a data sheet, and the mission of a net, which is not one of its parameters."""
    if isinstance(study.adapter, FunctionAdapter):
        return [name for name in numbers if not name.startswith("target_")]
    return [name for name in numbers if name != MISSION_KEY]


def _chosen_parameters(study: Study, to: object, numbers: Mapping[str, float]) -> list[str]:
    """The mission of a net must be named."""
    adapter, is_function = study.adapter, isinstance(study.adapter, FunctionAdapter)
    if to is not None:
        found = matching(to, numbers, option("to"), adapter.key)
        return [name for name in found if is_function or name != MISSION_KEY or MISSION_KEY in str(to)]
    if not (names := default_parameters(study, numbers)):
        hint = "declare one, as in param RATE = 1e-4, and use it in a law"
        raise OptionError(f"{adapter.model.name} has no numeric parameter; {hint}")
    return names


def _chosen_measures(study: Study, of: object) -> list[str]:
    known = list(study.adapter.measure_names(study.shared))
    return known if of is None else matching(of, known, option("of"), measure_key)


def _solve_base(study: Study, found: Findings, workers: Workers) -> None:
    ended = list[CaseStatus]()
    study.run(workers, [(0, request_for(study, found, {}), study.rule)], 1, "cases", ended.append)
    found.base = ended[0].required_result()


def _result(study: Study, parameters: Parameters, found: Findings, names: Sequence[str]) -> Sensitivity:
    base, same_as = found.base, parameters.same_as
    assert base
    failed = {name: found.failed[own] for name in names if (own := same_as.get(name, name)) in found.failed}
    failed = {name: " ".join(reason.split()) for name, reason in failed.items()}
    kept = [name for name in names if name not in parameters.skipped]
    each: dict[str, dict[str, Elasticity]] = {}
    for measure in (measure for measure in found.measures if measure in base):
        undefined = None if found.has_elasticities(measure) else elasticity_of(UNDEFINED, study.job.method)
        own_values = ((name, undefined or found.elasticities.get((measure, same_as.get(name, name)))) for name in kept)
        each[measure] = by_rank({name: e for name, e in own_values if e})
    used = {name for own in each.values() for name in own}
    lost = {name: f"its change failed: {why}" for name, why in failed.items() if name not in used}
    warnings = [w for w in base.warnings if w.code != "interrupted" and w.measure in (None, *found.measures)]
    warnings += _warnings(study, found, failed)
    return Sensitivity(
        name=base.name, sha256=study.adapter.sha256, method=base.method, seed=base.seed, confidence=base.confidence,
        histories=base.histories, parameters={name: parameters.numbers[name] for name in names if name in used},
        measures={measure: base[measure] for measure in each}, sensitivities=each,
        same_as={name: other for name, other in same_as.items() if name in used},
        skipped=parameters.skipped | lost, warnings=(*study.notes, *warnings),
    )  # fmt: skip


def _warnings(study: Study, found: Findings, failed: Mapping[str, str]) -> Iterator[Notice]:
    assert found.base
    for measure in found.measures:
        if found.has_elasticities(measure):
            yield from _warnings_on(measure, found, study.rule.precision)
        elif measure in found.base:
            value = "0" if found.base[measure].estimate == 0 else "not a finite number"
            yield Notice("undefined", f"{measure} has no elasticities, because it is {value}", measure)
    if failed:
        text = f"the elasticities to {listed(list(failed))} could not be computed"
        yield Notice("failed-cases", f"{text}; the first reason: {next(iter(failed.values()))}")
    if study.was_interrupted:
        yield Notice("interrupted", "interrupted before all elasticities were computed")


def _warnings_on(measure: str, found: Findings, precision: float | None) -> Iterator[Notice]:
    own = by_rank({name: e for (of, name), e in found.elasticities.items() if of == measure})
    # Each test interval of a data sheet usually has a kink, so one warning names them all.
    if means := [name for name, elasticity in own.items() if elasticity.below is not None]:
        others = f"; it is also the mean for {listed(means[1:], 4)}" if means[1:] else ""
        yield Notice("kink", found.kinks[measure, means[0]] + others, measure)
    for name in (name for name in own if (measure, name) in found.kinks and name not in means):
        yield Notice("kink", found.kinks[measure, name], measure)
    if seldom := [name for name in own if (measure, name) in found.seldom]:
        text = f"a change of {listed(seldom, 3)} changed {measure} in fewer than {FEW} histories"
        yield Notice(FEW_DIFFERENCES, f"{text}, so the elasticity is rough; run more histories", measure)
    largest = max(map(proven_size, own.values()), default=0.0)
    if rough := [name for name, e in own.items() if not proven_size(e) and e.high - e.low > 2 * largest]:
        text = f"the effect of {listed(rough, 3)} on {measure} is lost in noise, and may be the largest of all"
        yield Notice("rough-elasticities", f"{text}; run more histories, if need be for fewer parameters", measure)
    if precision and not are_precise(list(own.values()), precision):
        text = f"the intervals for {measure} are not all within {100 * precision:g}% of its largest elasticity"
        yield Notice("precision-missed", f"{text}; raise {option('time_limit')} or {option('histories')}", measure)
