"""The study of sensitivities behind the tornado plot of a report. It may take only a little time."""

import time
from dataclasses import replace

from petrisim.errors import Interrupted, PetrisimError
from petrisim.notice import counted
from petrisim.option_names import command
from petrisim.results.result import Result
from petrisim.safety.assessment.verdict import Verdict, simulation_of
from petrisim.simulation.sampling.job import DEFAULT_HISTORIES, RunOptions, StoppingRule
from petrisim.studies.cases.model_adapter import MISSION_KEY
from petrisim.studies.sensitivity.analysis import run_sensitivity
from petrisim.studies.sensitivity.result import Sensitivity
from petrisim.studies.study import Study

_MEASURES = 2
_BLOCKS = 256  # of work, for a simulation
_SECONDS = 20.0  # as estimated for the solutions, or for reading the model once for each parameter
_SOLUTIONS = 3  # for each parameter, on average
_MOST_SIMULATED = 60  # parameters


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
        if (len(names) > _MOST_SIMULATED and job.method != "exact") or _is_slow(options, measures, names):
            return f"with {counted(len(names), 'parameter')} it would take too long here; {advice}"
        study = run_sensitivity(options, measures, names, _BLOCKS)
    except PetrisimError as error:
        return str(error).partition("\n")[0].rstrip(".")
    except Interrupted:
        raise Interrupted from None
    return replace(study, warnings=tuple(warning for warning in study.warnings if warning not in found.warnings))


def _parameters(study: Study) -> list[str]:
    adapter, numbers = study.adapter, study.adapter.numbers(study.shared, study.is_exact)
    names = [name for name, value in numbers.items() if value and adapter.is_quantity(name)]
    return [name for name in names if name != MISSION_KEY and not name.startswith("target_")]


def _is_slow(options: RunOptions, measures: list[str], names: list[str]) -> bool:
    if options.job.method != "exact":
        return False
    start = time.perf_counter()
    run_sensitivity(options, measures, names[:1])
    return (time.perf_counter() - start) / 3 * _SOLUTIONS * len(names) > _SECONDS
