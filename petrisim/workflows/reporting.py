"""`petrisim.report`: runs the analyses that a report shows, and writes the page."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from petrisim.errors import NotSolvableError, OptionError, PetrisimError, RunError, short_traceback
from petrisim.exact.state_space.budget import QUICK_STATES
from petrisim.fault_trees.model import FaultTree
from petrisim.files import FilePath, SourceFile, require_writable, write_atomically
from petrisim.model.flat.net import FlatNet, Quantity, not_a_model
from petrisim.model.net import Net, files_read
from petrisim.notice import listed
from petrisim.option_names import command, option
from petrisim.results.result import Result
from petrisim.safety.assessment.register_verdict import RegisterVerdict
from petrisim.safety.assessment.verdict import Verdict, simulation_of
from petrisim.safety.function import SafetyFunction
from petrisim.safety.methods.simulated import with_default_rule
from petrisim.safety.register import Register
from petrisim.safety.spec.description import Description
from petrisim.safety.translation.function_net import failure_net, groups_net
from petrisim.safety.verification import register_options
from petrisim.simulation.sampling.job import METHODS, Job, RunOptions, StoppingRule, read_options
from petrisim.simulation.simulate import run_simulation
from petrisim.solving import solve, solve_for_comparison
from petrisim.views.html.register_report import register_html
from petrisim.views.html.report import Analyses, report_html
from petrisim.views.html.tree_report import tree_sections
from petrisim.views.plots.request import plot_points
from petrisim.workflows.cross_checking import with_cross_check
from petrisim.workflows.cut_sets import cutsets
from petrisim.workflows.function_reporting import register_parts, verdict_and_part
from petrisim.workflows.report_sensitivity import sensitivity_for_report

# The convergence plot uses shorter runs. Each is a third of the next, so together they cost half of the whole run.
_SHRINKING, _SHORTER_RUNS, _FEWEST_HISTORIES = 3, 6, 100
_CUT_SETS = 30
# The keywords with a single value that the command on the page repeats, in its order.
_REPEATED = ("histories", "precision", "time_limit", "seed", "confidence", "max_firings", "points", "max_states")


@short_traceback
def report(
    model: Net | SafetyFunction | Register,
    path: FilePath,
    *,
    methods: str | Sequence[str] | None = None,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    histories: float | str | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    seed: int | str | None = None,
    confidence: float | str = 0.95,
    points: int | str | None = None,
    max_states: int | str | None = None,
    max_firings: float | str | None = None,
    workers: int | str | None = None,
    progress: bool = False,
    source: str | Sequence[str] | None = None,
) -> Verdict | RegisterVerdict | Result:
    """Writes a self-contained HTML page on a model, and returns the result or the verdict that it shows.

    Args:
        model: A net, a safety function, a register or a fault tree. A tree is treated as a net, and its page also has
            its cut sets.
        path: The `.html` file to write.
        methods: For a safety function or a register, the methods of `verify`. For a net, `"exact"`, a method of
            `simulate`, or one of each. By default a net is simulated, and also solved if that is possible. If only the
            simulation is refused, the page has the exact result.
        params: New values of parameters, by name, as in `{"T1": "6 mo"}`.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name. Only for a net.
        histories: The simulation stops at this number of histories.
        precision: The simulation stops when each interval is within this fraction of its estimate.
        time_limit: The simulation stops after this many seconds.
        seed: Makes the simulation repeatable. By default it is chosen at random.
        confidence: The level of the confidence intervals.
        points: The number of evenly spaced times in each curve. By default it follows the number of tests.
        max_states: The most states that the exact solver may explore; 30,000 by default, or 1e6 for a net with
            `methods`.
        max_firings: The limit on the firings of one history; 1e8 by default. Only for a net.
        workers: How many threads to use; all usable cores by default.
        progress: Whether to show a progress bar on standard error.
        source: The model's file name (or a list of words) in the command that the page gives to repeat the analysis.
    """
    options = register_options(locals()) if isinstance(model, Register) else read_options(model, locals())
    if not isinstance(model, Net | SafetyFunction | Register):
        raise not_a_model(model)
    require_writable(path)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"cannot write {path}: a report's extension must be .html; a browser can print it to PDF")
    job, chosen = options.job, [methods] if isinstance(methods, str) else list(methods or ())
    keywords = {name: options.given.get(name) for name in _REPEATED} | {"seed": job.seed}
    own_files = [*files_read(model), "--top", model.top] if isinstance(model, FaultTree) else None
    source = source or own_files or model.name + (".pn" if isinstance(model, Net) else ".toml")
    words = [source] if isinstance(source, str) else source
    overrides = {name: str(value) for name, value in {**job.params, "mission": mission}.items() if value is not None}
    if isinstance(model, Net):
        files = [SourceFile(f"{model.name}.pn", model.to_text())]
        flat = job.flatten()
        nets: dict[str, FlatNet | str] = {f"The net of {model.name}.": flat}
        done = _of_net(options, chosen, job.points or plot_points(flat))
        if isinstance(model, FaultTree):
            files, nets, done = list(model.files), {}, _with_tree(done, model, job)
        if not done.not_simulated:
            # The number of histories repeats the run exactly, which a time limit would not.
            count = done.runs[-1].histories if done.runs else None
            keywords |= {"histories": count, "precision": None, "time_limit": None}
    elif job.measures or max_firings is not None:
        both = f"{option('measures')} and {option('max_firings')}"
        raise OptionError(f"{both} are for nets; {command('save')} writes the net of a safety function")
    elif isinstance(model, Register):
        found, parts = register_parts(model, options, chosen)
        keywords |= {} if any(verdict.seed is not None for verdict in found.functions.values()) else {"seed": None}
        repeat = _command(words, path, chosen, job, keywords)
        write_atomically(path, register_html(found, parts, model.files, overrides, repeat))
        return found
    else:
        done, files = _of_function(model, options, chosen), model.files
        nets = _group_nets(model.describe(job.params, mission))
    sensitivity, repeat = sensitivity_for_report(options, done.found), _command(words, path, chosen, job, keywords)
    write_atomically(path, report_html(done, sensitivity, nets, files, overrides, repeat))
    return done.found


def _of_function(function: SafetyFunction, options: RunOptions, methods: list[str]) -> Analyses:
    job = options.job
    verdict, part = verdict_and_part(function, with_default_rule(options), methods, is_brief=False)
    description = function.describe(job.params, job.mission)
    whole = simulation_of(verdict)
    runs = _growing_runs(Job(failure_net(description), job.seed), options, whole) if whole else []
    return Analyses(verdict, runs, verdict if verdict.basis == "exact" else None, function=part)


def _with_tree(done: Analyses, model: FaultTree, job: Job) -> Analyses:
    values = model.values(job.params, job.mission)
    if next(model.tree.dynamic_elements(), None):
        return done._replace(tree_sections=tree_sections(model.tree, values, "A dynamic tree has no minimal cut sets."))
    try:
        found = cutsets(model, params=job.params, mission=job.mission, limit=_CUT_SETS)
    except NotSolvableError as refusal:
        reason = f"They cannot be listed: {refusal.summary[0]}."
        return done._replace(tree_sections=tree_sections(model.tree, values, reason))
    warned = replace(done.found, warnings=tuple(dict.fromkeys([*done.found.warnings, *found.warnings])))
    return done._replace(found=warned, tree_sections=tree_sections(model.tree, values, found))


def _group_nets(function: Description) -> dict[str, FlatNet | str]:
    """One net for each group, because the net of a whole function is too large to read on a page."""
    nets: dict[str, FlatNet | str] = {}
    for group in function.modelled:
        caption = f"The net of the group {group.name}, on its own."
        try:
            nets[caption] = replace(groups_net(function, [group]).flatten(), name=group.name)
        except PetrisimError as error:
            nets[caption] = str(error).partition("\n")[0]
    return nets


def _of_net(options: RunOptions, methods: list[str], points: int | None) -> Analyses:
    simulated = [method for method in methods or ["plain"] if method != "exact"]
    if len(simulated) > 1 or not set(simulated) <= set(METHODS):
        allowed = f"exact and one of {listed(METHODS)}"
        raise OptionError(f"for a net, {option('methods')} takes {allowed}, not {listed(simulated)}")
    job, exact, not_solved = options.job, None, tuple[str, ...]()
    if not simulated:
        return Analyses(
            solve(job.model, **job.settings, points=points, max_states=options.max_states, progress=options.progress)
        )
    if not methods or "exact" in methods:
        limit = options.max_states or (None if methods else QUICK_STATES)
        try:
            exact = solve_for_comparison(job.model, job.settings, points, limit, options.progress)
        except NotSolvableError as refusal:
            if methods:
                raise
            not_solved = refusal.summary
    # The main result must have every measure. A large tree often lacks two, which the comparison then shows.
    wanted = job.flatten().measures.keys() - ({"F", "W"} if isinstance(job.model, FaultTree) else set())
    is_all_solved = exact is not None and exact.measures.keys() >= wanted
    job = replace(job, method=simulated[0], points=0 if is_all_solved else points or 0)
    try:
        result = run_simulation(replace(options, job=job))
    except PetrisimError as refusal:
        # A `RunError` shows a fault in the net, which the exact result must not hide.
        if methods or exact is None or isinstance(refusal, RunError):
            raise
        return Analyses(exact, not_simulated=str(refusal))
    result = with_cross_check(result, exact) if exact else result
    runs = _growing_runs(job, options, result)
    if exact is None or not is_all_solved:
        return Analyses(result, runs, exact, not_solved)
    own = (w if w in exact.warnings else replace(w, message=f"simulation: {w.message}") for w in result.warnings)
    return Analyses(replace(exact, warnings=tuple(dict.fromkeys([*exact.warnings, *own]))), runs, exact)


def _growing_runs(job: Job, options: RunOptions, whole: Result) -> list[Result]:
    """Ever longer runs, ending with `whole`. They have one seed, so each is the beginning of the next."""
    job = replace(job, method=whole.method, points=0)
    counts = [(whole.histories or 0) // _SHRINKING**power for power in range(_SHORTER_RUNS, 0, -1)]
    rules = [StoppingRule(n, confidence=options.rule.confidence) for n in counts if n >= _FEWEST_HISTORIES]
    return [*(run_simulation(replace(options, job=job, rule=rule)) for rule in rules), whole]


def _command(source: Sequence[str], path: FilePath, methods: list[str], job: Job, keywords: Mapping[str, Any]) -> str:
    """A command line to run in a shell, so it has real flags even for a Python caller."""
    flags: list[tuple[str, object]] = [("--method", method) for method in methods]
    flags += [("--set", f"{name}={_typed(value)}") for name, value in job.params.items()]
    flags += [("--mission", job.mission), *(("--measure", f"{n}={_typed(text)}") for n, text in job.measures.items())]
    flags += [(f"--{name.replace('_', '-')}", value) for name, value in keywords.items()]
    words = ["petrisim", "report", *source, "-o", Path(path).name]
    for flag, value in flags:
        if value is not None and (flag, str(value)) != ("--confidence", "0.95"):
            words += [flag, str(value)]
    return shlex.join(words)


def _typed(value: object) -> str:
    return str(value).lower() if type(value).__name__ == "bool" else str(value)
