"""Runs the analyses that a report shows for each safety function."""

from dataclasses import replace
from functools import partial

from petrisim.errors import Interrupted, PetrisimError
from petrisim.safety.assessment.pfd_parts import pfd_parts
from petrisim.safety.assessment.register_verdict import RegisterVerdict
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.function import SafetyFunction, Settings
from petrisim.safety.register import Register
from petrisim.safety.register_runs import for_each_function, register_verdict
from petrisim.safety.runner import Runner, chosen_methods
from petrisim.safety.spec.description import Description
from petrisim.safety.verification import options_for, verified
from petrisim.simulation.sampling.job import RunOptions
from petrisim.views.html.function_report import FunctionPart, PfdSplit, function_part
from petrisim.views.plots.request import function_points


def verdict_and_part(
    function: SafetyFunction, options: RunOptions, methods: list[str], is_brief: bool
) -> tuple[Verdict, FunctionPart]:
    job, names = options.job, chosen_methods(methods) if methods else None
    description = function.describe(job.params, job.mission)
    with_curve = replace(options, job=replace(job, points=job.points or function_points(description)))
    verdict = verified(function, with_curve, names, fewest=is_brief and not methods)
    split = _split(verdict, description, replace(options, job=replace(job, points=0)))
    return verdict, function_part(verdict, description, split, is_brief)


def _split(verdict: Verdict, function: Description, options: RunOptions) -> PfdSplit | str:
    if "PFDavg" not in verdict:
        return ""
    if verdict.basis not in ("exact", "simulation"):
        return "PFDavg is split by its causes only if the verdict is based on the method exact or simulation."
    runner = Runner(options)

    def evaluate(changed: Description) -> float:
        return runner.pfd_alone(changed, verdict.basis)

    try:
        return PfdSplit(pfd_parts(function, verdict["PFDavg"].estimate, evaluate), verdict.basis)
    except PetrisimError as error:
        return f"PFDavg could not be split by its causes: {error}"


def register_parts(
    register: Register, options: RunOptions, methods: list[str]
) -> tuple[RegisterVerdict, dict[str, FunctionPart]]:
    chosen_methods(methods)  # an unknown name is one error, and not one for each function
    found = for_each_function(register, partial(_of_function, options, methods), options)
    if any(notice.code == "interrupted" for notice in found.notices):
        raise Interrupted
    verdicts = {name: verdict for name, (verdict, _) in found.results.items()}
    return register_verdict(register, found, verdicts), {name: part for name, (_, part) in found.results.items()}


def _of_function(
    options: RunOptions, methods: list[str], function: SafetyFunction, params: Settings, threads: int
) -> tuple[Verdict, FunctionPart]:
    return verdict_and_part(function, options_for(options, function, params, threads), methods, is_brief=True)
