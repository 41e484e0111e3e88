"""`petrisim.uncertainty`: propagates the uncertainty of parameters to the measures, by sampling."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from petrisim import limits
from petrisim.errors import Interrupted, OptionError, PetrisimError, short_traceback
from petrisim.files import FilePath
from petrisim.model.flat.net import Model, Quantity
from petrisim.model.options import read_count
from petrisim.notice import Notice, counted
from petrisim.option_names import option, option_item
from petrisim.safety.spec.bands import BOUNDS, sil_for
from petrisim.simulation.sampling.job import read_options
from petrisim.studies.cases.deviates import deviate_draws, deviates_of
from petrisim.studies.cases.model_adapter import UNITS, keyed
from petrisim.studies.cases.parameter_sampling import SAMPLINGS, Samples, read_draw
from petrisim.studies.sobol_indices import drivers_of
from petrisim.studies.spread import Spread, Uncertainty, sil_probabilities, spread_of
from petrisim.studies.study import STUDY_METHODS, Study

DEFAULT_SAMPLES = 256
_FEW_SAMPLES = 60  # with fewer, p95 is based on two samples or fewer
_NOISY = 0.1  # noise of this fraction of the variance widens the spread by 5%
_UNSURE = 0.02  # warn if the SIL is unclear in more than this fraction of the samples


@short_traceback
def uncertainty(
    model: Model,
    draw: Mapping[str, str] | None = None,
    *,
    samples: int | str = DEFAULT_SAMPLES,
    sampling: str = "sobol",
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
) -> Uncertainty:
    """Finds the spread of each measure of a model when its parameters are uncertain.

    Ctrl-C raises `Interrupted`, with the result of the finished samples.

    Args:
        model: A net, a safety function or a fault tree.
        draw: A law for each uncertain parameter, as in `{"LAMBDA": "lognormal(mean = 5e-6, error_factor = 3)"}`. The
            deviates of an Open-PSA model are drawn too, unless `draw` or `params` names them.
        samples: How many sets of parameters to draw. The parameters are drawn independently of each other.
        sampling: `"sobol"` for scrambled Sobol points, or `"lhs"` for a Latin hypercube.
        method: `"plain"`, `"rare"` or `"auto"` to simulate each sample, or `"exact"` to solve it.
        params: New values of parameters, by name, for every sample.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        histories: How many histories to run in each sample; a million by default, unless another limit is given.
        precision: Stop a sample when each of its intervals is within this fraction of its estimate.
        time_limit: Stop a sample after this many seconds of real time.
        seed: The seed of the samples and of their simulations. By default it is chosen at random.
        confidence: The level of the confidence intervals.
        rare_transitions: Importance sampling forces only the transitions with these names.
        importance: An importance function: an expression that rises by 1 with each step towards failure.
        max_firings: More firings than this in one history are an error, or end its `mean_time_to`; 1e8 by default.
        max_states: The most states that the exact solver may explore in one sample; a million by default.
        workers: How many threads to use; all usable cores by default.
        scheduler: The address of a Dask scheduler, whose workers are used instead of threads.
        executor: A Dask client or a `concurrent.futures` executor, which is used instead of threads.
        checkpoint: A file in which finished work is saved. If it exists, the work continues from it.
        progress: Whether to show a progress bar on standard error.
    """
    study = Study("uncertainty", read_options(model, locals(), STUDY_METHODS))
    adapter, laws = study.adapter, keyed(study.adapter, draw, option("draw"))
    deviates = deviates_of(model, study.shared | laws)
    if not 0 < len(laws) + len(deviates) <= limits.DRAWN_PARAMETERS:
        example = option_item("draw", "LAMBDA", "'lognormal(mean = 5e-6, error_factor = 3)'")
        raise OptionError(f"give a law for 1 to {limits.DRAWN_PARAMETERS:,} parameters, as in {example}")
    if (sampling := str(sampling).strip().lower()) not in SAMPLINGS:
        raise OptionError(f"{option('sampling')} must be sobol, or lhs for a Latin hypercube, not {sampling}")
    count = read_count(samples, option("samples"), limits.CASES, least=2)
    draws = {name: read_draw(adapter, name, law, study.shared) for name, law in laws.items()}
    draws |= deviate_draws(adapter, deviates, study.shared, laws)
    laws |= {name: str(deviate) for name, deviate in deviates.items()}
    with study.opened() as common_seed:
        plan = Samples(adapter, draws, count, sampling, common_seed)
        try:
            study.check(plan)
        except PetrisimError as error:
            if not deviates:
                raise
            remedy = f"give it another law with {option('draw')}, or a fixed value with {option('params')}"
            raise OptionError(f"{error}\nA deviate is not truncated. If it gives an invalid value, {remedy}.") from None
        with study.running() as pool:
            study.run_cases(pool, plan.seed_of)
        found = _summary(study, plan, laws, sampling)
        if study.was_interrupted:
            raise Interrupted(found)
    return found


def _summary(study: Study, plan: Samples, laws: Mapping[str, str], sampling: str) -> Uncertainty:
    outcomes, warnings, measures = study.outcomes, study.notices(), {}
    ended = np.array([not error for error in outcomes.errors])
    for name in outcomes.measures:
        values, errors, lows, highs = outcomes.estimates[name][:, ended]
        # A sample that saw no event has no standard error, but it has a bound.
        with np.errstate(invalid="ignore"):  # both ends may be infinite
            noise = np.where(errors > 0, errors, (highs - lows) / 2 / ndtri((1 + study.rule.confidence) / 2))
        drivers = drivers_of(plan.names, plan.values[ended], plan.probabilities[ended], values)
        bands = sil_probabilities(_bands(name, highs)) if name in BOUNDS else None
        measures[name] = spread_of(values, noise, drivers, bands)
        warnings += _warnings(name, measures[name], values, highs)
    if not ended.all():
        text = f"the results are based on the {ended.sum():,} samples that ended, which may differ from the others"
        warnings.append(Notice("samples-missing", text))
    elif len(plan) < _FEW_SAMPLES:
        text = f"{len(plan)} samples give only rough percentiles; raise {option('samples')}"
        warnings.append(Notice("few-samples", text))
    frame = study.frame([plan.seed_of(number) for number in range(len(plan))])
    frame.attrs["warnings"] = [asdict(notice) for notice in warnings]
    frame.attrs["logarithmic"] = [name for name, draw in plan.draws.items() if draw.law == "lognormal"]
    frame.attrs["units"] |= {name: UNITS[d.dimension] for name, d in plan.draws.items() if d.dimension in UNITS}
    sil, met = study.verdicts[:, ended]
    has_target = len(sil) and not np.isnan(sil + met).any()
    return Uncertainty(
        name=study.adapter.model.name, sha256=study.adapter.sha256, method=study.job.method, sampling=sampling,
        samples=len(plan), seed=plan.seed, draws=laws, measures=measures, sil=sil_probabilities(sil),
        chance_of_target=float(np.mean(met)) if has_target else None, warnings=tuple(warnings), _frame=frame,
    )  # fmt: skip


def _bands(measure: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.array([sil_for(measure, value) for value in values.tolist()], np.float64)


def _warnings(name: str, spread: Spread, values: NDArray[np.float64], highs: NDArray[np.float64]) -> Iterator[Notice]:
    advice = f"run more histories, or use {option('method', 'rare')} or {option('method', 'exact')}"
    if not np.isfinite(values).all():
        counts = {"is infinite": int(np.isinf(values).sum()), "has no value": int(np.isnan(values).sum())}
        why = " and ".join(f"{what} in {counted(count, 'sample')}" for what, count in counts.items() if count)
        yield Notice("undefined", f"{name} has no mean or percentiles, because it {why}", name)
    elif spread.noise_share > _NOISY:
        wider = 1 / math.sqrt(1 - spread.noise_share) - 1 if spread.noise_share < 0.8 else None
        effect = f"widens the spread of {name} by about {wider:.0%}" if wider else f"dominates the spread of {name}"
        yield Notice("sampling-noise", f"sampling noise {effect}; {advice}", name)
    if spread.sil and (lowered := float(np.mean(_bands(name, highs) < _bands(name, values)))) > _UNSURE:
        text = f"in {lowered:.0%} of the samples the interval of {name} extends into a lower SIL, which is counted"
        yield Notice("spans-two-sils", f"{text}; {advice}", name)
