"""`petrisim.verify`: runs the methods on a safety function or a register, and returns the verdict."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, overload

from petrisim.errors import Interrupted, OptionError, short_traceback
from petrisim.model.flat.net import Quantity
from petrisim.model.net import Net
from petrisim.option_names import option
from petrisim.results.result import Result
from petrisim.safety.assessment.max_test_interval import find_test, search_interval
from petrisim.safety.assessment.register_verdict import RegisterVerdict
from petrisim.safety.assessment.sil import final_sil, sil_by_measures
from petrisim.safety.assessment.targets import all_met, judged_targets
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.function import SafetyFunction, Settings
from petrisim.safety.methods.outcome import MethodResult
from petrisim.safety.methods.simulated import block_estimates, with_default_rule
from petrisim.safety.register import Register, as_register
from petrisim.safety.register_runs import for_each_function, register_verdict
from petrisim.safety.runner import METHODS, Runner, chosen_methods
from petrisim.safety.spec.description import Description
from petrisim.safety.verdict_building import verdict_of
from petrisim.simulation.sampling.job import RunOptions, read_options


@overload
def verify(function: SafetyFunction, **keywords: Any) -> Verdict: ...
@overload
def verify(function: Register | Sequence[SafetyFunction], **keywords: Any) -> RegisterVerdict: ...
@short_traceback  # type: ignore[misc]
def verify(
    function: SafetyFunction | Register | Sequence[SafetyFunction],
    *,
    methods: str | Iterable[str] | None = None,
    params: Settings | None = None,
    mission: Quantity | None = None,
    points: int | str | None = None,
    longest_interval: str | None = None,
    max_states: int | str | None = None,
    histories: float | str | None = None,
    precision: Quantity | None = None,
    time_limit: Quantity | None = None,
    seed: int | str | None = None,
    confidence: Quantity = 0.95,
    workers: int | str | None = None,
    progress: bool = False,
) -> Verdict | RegisterVerdict:
    """Evaluates a safety function with every method that applies, and returns its SIL as a `Verdict`.

    Args:
        function: The safety function, from `load("function.toml")` or `SafetyFunction(...)`. A register or a list of
            functions gives a `RegisterVerdict`, in which a function with an error does not stop the others.
        methods: The names of the methods to run; all by default. `["exact"]` is quick. For a register, the default is
            `exact` alone, or `simulation` where that does not apply.
        params: New values of keys, by path, as in `{"valves.beta": "5%"}`.
        mission: A new mission time, such as `"15 y"`.
        points: Also compute PFD(t), at this many evenly spaced times and just before and after each test.
        longest_interval: A test, as in `"valves.test[2]"`, or a group, which means its strongest test. The longest
            interval of that test that meets the targets is searched for, and the verdict is given for that interval.
        max_states: The largest Markov chain that the method `exact` accepts; 30,000 states by default.
        histories: The simulation stops at this number of histories.
        precision: The simulation stops when each interval is within this fraction of its estimate.
        time_limit: The simulation stops after this many seconds. Without any of these three limits, it stops at 1% or
            after 10 s.
        seed: Makes the simulation repeatable. By default it is chosen at random.
        confidence: The level of the confidence intervals. A simulated SIL is based on the upper confidence limit.
        workers: How many cores to use; all by default.
        progress: Whether to show a progress bar on standard error.
    """
    arguments = dict(locals())
    is_list = isinstance(function, list | tuple) and all(isinstance(item, SafetyFunction) for item in function)
    if not isinstance(function, SafetyFunction | Register) and not (is_list and function):
        raise OptionError(f"verify takes a safety function, as returned by load('function.toml'), not {function!r}")
    names = chosen_methods(methods) if methods else None
    if isinstance(function, SafetyFunction):
        return verified(function, with_default_rule(read_options(function, arguments)), names, longest_interval)
    if longest_interval is not None:
        raise OptionError(f"{option('longest_interval')} is for one function; choose it with {option('function')}")
    register, options = as_register(function), register_options(arguments)
    found = for_each_function(register, partial(verified_in_register, options, names), options)
    verdict = register_verdict(register, found, found.results)
    if any(notice.code == "interrupted" for notice in found.notices):
        raise Interrupted(verdict)
    return verdict


def register_options(arguments: dict[str, Any]) -> RunOptions:
    """The options without a model, so that little is sent to a process with each function."""
    keywords = {name: value for name, value in arguments.items() if name not in ("function", "model")}
    return with_default_rule(read_options(Net("register"), keywords))


def options_for(options: RunOptions, function: SafetyFunction, params: Settings, threads: int) -> RunOptions:
    return replace(options, job=replace(options.job, model=function, params=params), workers=threads, progress=False)


def verified_in_register(
    options: RunOptions, names: list[str] | None, function: SafetyFunction, params: Settings, threads: int
) -> Verdict:
    return verified(function, options_for(options, function, params, threads), names, fewest=names is None)


def verified(
    function: SafetyFunction,
    options: RunOptions,
    methods: list[str] | None,
    longest_interval: str | None = None,
    fewest: bool = False,
) -> Verdict:
    """With `fewest`, it runs `exact`, and `simulation` only if that is needed."""
    started, names = time.perf_counter(), list(methods or (METHODS[:2] if fewest else METHODS))
    params: Settings = options.job.params
    mission = options.job.mission
    description = function.describe(params, mission)
    runner = Runner(options)
    longest = None
    if longest_interval is not None:
        group, rank = find_test(description, longest_interval)
        candidates = [name for name in names if name != "simulation"] if methods else ["exact", "fault-tree"]
        if not candidates:
            reason = "cannot search by simulation, because its results vary at random; choose another method"
            raise OptionError(f"{option('longest_interval')} {reason}")
        method = runner.first_that_applies(description, candidates)[0]

        def with_interval(path: str, interval: float) -> Settings:
            # A setting for one channel would override the interval that is tried.
            others = {key: value for key, value in (params or {}).items() if not function.path(key).startswith(path)}
            return {**others, path: function.setting(path, interval)}

        def evaluate(by: list[str], path: str, interval: float) -> tuple[Description, MethodResult]:
            changed = function.describe(with_interval(path, interval), mission)
            return changed, runner.first_that_applies(changed, by)[1]

        confirm = partial(evaluate, ["simulation", method]) if method != "exact" and "simulation" in names else None
        try:
            longest = search_interval(description, group, rank, partial(evaluate, [method]), confirm)
        except Interrupted:
            raise Interrupted from None
        used = f"the methods {method} and simulation" if confirm else f"the method {method}"
        longest = replace(longest, message=f"{longest.message}, by {used}")
        if longest.interval is not None:
            params = with_interval(f"{longest.test}.interval", longest.interval)
            description = function.describe(params, mission)
        if method == "exact" and not methods:
            names.remove("simulation")  # the value is so close to the bound that a simulation cannot confirm it
    results, interrupted = runner.run_all(description, names, fewest)
    if interrupted and all(result.skipped for result in results.values()):
        raise Interrupted
    verdict = verdict_of(description, function.digest(params), results, runner)
    seconds = {"prepare": runner.prepare, "run": time.perf_counter() - started - runner.prepare}
    verdict = replace(verdict, longest_interval=longest, seconds=seconds)
    if interrupted:
        raise Interrupted(verdict)
    return verdict


def judge_result(
    function: SafetyFunction, result: Result, params: Settings | None = None, mission: Quantity | None = None
) -> tuple[int | None, bool | None]:
    """The SIL from a result of the function's net under these settings, and whether all targets are met."""
    description = function.describe(params, mission)
    blocks = [block_estimates(description, block, result) for block in description.blocks]
    targets = judged_targets(description, result.measures, blocks)
    return final_sil(description, sil_by_measures(description, blocks)), all_met(targets)
