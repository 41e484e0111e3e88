"""The study of sensitivities behind the tornado plot of a report. It may take only a little time."""

import time
from dataclasses import replace

from petrisim.errors import Interrupted, PetrisimError
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import command
from petrisim.results.result import Result
from petrisim.safety.assessment.verdict import Verdict, simulation_of
from petrisim.simulation.sampling.job import DEFAULT_HISTORIES, RunOptions, StoppingRule
from petrisim.studies.cases.model_adapter import MISSION_KEY
from petrisim.studies.sensitivity.analysis import default_parameters, run_sensitivity
from petrisim.studies.sensitivity.by_simulation import NEEDS_RUNS, Effort
from petrisim.studies.sensitivity.parameters import Parameters
from petrisim.studies.sensitivity.result import Sensitivity
from petrisim.studies.study import Study

_MEASURES = 2
_EFFORT = Effort(blocks=256, most_runs=30)
_SECONDS = 20.0  # as estimated for the solutions, or for reading the model once for each parameter
_SHARE_OF_TRIAL = 0.5  # a trial with one parameter also evaluates the unchanged model


def sensitivity_for_report(options: RunOptions, found: Verdict | Result) -> Sensitivity | str:
    """By the method of the main result. If there is none, it says why, unless the model has no parameter."""
    run = found if isinstance(found, Result) else None if found.basis == "exact" else simulation_of(found)
    if isinstance(found, Verdict) and found.basis not in ("exact", "simulation"):
        return "it needs the method exact or simulation"
    deciding = [*dict.fromkeys(block.measure for block in found.blocks)] if isinstance(found, Verdict) else []
    measures = [name for name in deciding if name in found] or [*found.measures][:_MEASURES]
    job = replace(options.job, method=run.method if run else "exact", points=0)
    rule = StoppingRule((run and run.histories) or DEFAULT_HISTORIES, confidence=options.rule.confidence)
    options = replace(options, job=job, rule=rule, given={})
    advice = f"{command('sensitivity')} draws one for the parameters that you choose"
    try:
        if not (names := _parameters(Study("sensitivity", options))) or not measures:
            return ""
        if _seconds_for_each(options, measures, names[0]) * len(names) > _SECONDS:
            return f"with {counted(len(names), 'parameter')} it would take too long here; {advice}"
        study = run_sensitivity(options, measures, names, _EFFORT)
    except PetrisimError as error:
        return str(error).partition("\n")[0].rstrip(".")
    except Interrupted:
        raise Interrupted from None
    warnings = [warning for warning in study.warnings if warning not in found.warnings]
    if left_out := [name for name, reason in study.skipped.items() if reason == NEEDS_RUNS]:
        text = f"The plot leaves out the parameters that need simulations of their own: {listed(left_out, 4)}"
        warnings.insert(0, Notice("not-explained", f"{text}; {advice}"))
    return replace(study, warnings=tuple(warnings))


def _parameters(study: Study) -> list[str]:
    """Without the mission, and without those that are known to have no elasticity."""
    numbers = study.adapter.numbers(study.shared)
    names = (name for name in default_parameters(study, numbers) if name != MISSION_KEY)
    return [name for name in names if numbers[name] and study.adapter.is_quantity(name)]


def _seconds_for_each(options: RunOptions, measures: list[str], name: str) -> float:
    """To solve the cases of one parameter, or else to read the model with two other values of it."""
    start, study = time.perf_counter(), Study("sensitivity", options)
    if study.is_exact:
        run_sensitivity(options, measures, [name])
    else:
        Parameters(study, [name], study.adapter.numbers(study.shared))
    return (time.perf_counter() - start) * _SHARE_OF_TRIAL
