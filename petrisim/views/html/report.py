"""The report: one HTML page with everything that an assessor needs."""

import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from petrisim.files import SourceFile
from petrisim.model.flat.net import FlatNet
from petrisim.notice import Notice
from petrisim.results.numbers import estimate_text, level_text, number
from petrisim.results.result import Result
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.spec.bands import BOUNDS, MODES, sil_for
from petrisim.studies.sensitivity.result import Sensitivity
from petrisim.version import __version__
from petrisim.views.html.function_report import FunctionPart, Section
from petrisim.views.html.markup import Listing, PagePart, diagram, filled, plot_drawing
from petrisim.views.html.tree_report import MEANINGS, TREE_ASSUMPTIONS
from petrisim.views.plots import results as plots
from petrisim.views.plots.canvas import styled
from petrisim.views.plots.tornado import tornado_figure
from petrisim.views.text.background import glossary, methods_table
from petrisim.views.text.cross_check import cross_check_rows
from petrisim.views.text.parts import Remarks, TextTable
from petrisim.views.text.result import METHOD_NAMES, histories_text, measure_rows, over_mission
from petrisim.views.text.units import quantity_text
from petrisim.views.text.verdict import applying_methods

_IN_HEADLINE = 3  # measures
_MAX_REASONS = 5
_MAX_INNER_PARAMETERS = 100
_NET_ASSUMPTIONS = (
    "The results apply to the net as it is written, from its initial marking to the end of the mission. "
    "Only longrun and mean_time_to go beyond that end.",
    "Times are in hours, and rates are per hour. A year is 8760 h, and a month is 730 h.",
    "A confidence interval covers only the sampling error, not the uncertainty of the parameters or of the model.",
)


class Analyses(NamedTuple):
    found: Verdict | Result  # the main result of the report
    runs: Sequence[Result] = ()  # the simulation after more and more histories; the last one is the whole run
    exact: Verdict | Result | None = None  # what the runs should converge to; it may lack some measures
    not_solved: Sequence[str] = ()  # why a net has no exact solution
    not_simulated: str = ""  # why its simulation was refused
    function: FunctionPart | None = None  # if `found` is a verdict
    tree_sections: Sequence[Section] = ()


def report_html(
    content: Analyses,
    sensitivity: Sensitivity | str,  # or why there is none
    nets: Mapping[str, FlatNet | str],  # by caption: each net to draw, or why there is none
    files: Sequence[SourceFile],
    overrides: Mapping[str, str],  # the values that override those in the text
    command: str,
) -> str:
    found = content.found
    with styled():
        verdict, sections, assumptions = (
            _of_net(found, content) if isinstance(found, Result) else content.function or ((), (), ())
        )
        convergence, tornado = [*_convergence(content)], [*_tornado(sensitivity)]
    drawn: list[PagePart] = []
    for caption, net in nets.items():
        drawn += [f"There is no diagram: {net}"] if isinstance(net, str) else diagram(net, caption)
    model = file_listings(files)
    if isinstance(found, Result):
        model += _parameters(found.parameters)
    everything: list[Section] = [
        *sections,
        ("sensitivity", "What matters", tornado),
        ("assumptions", "Assumptions", assumptions),
        ("warnings", "Warnings", warnings_part(found.warnings)),
        ("convergence", "Convergence of the simulation", convergence),
        ("diagram", "The net", list(dict.fromkeys(drawn))),
        *(background_sections([found]) if isinstance(found, Verdict) else ()),
        ("model", "The model", model),
        ("repeat", "To repeat this run", [*_reproduction(content, command)]),
    ]
    return filled(
        "report.html",
        name=found.name,
        verdict=[*verdict, *overrides_note(overrides)],
        missed=isinstance(found, Verdict) and found.target_met is False,
        warnings=len(found.warnings),
        sections=[(anchor, title, parts) for anchor, title, parts in everything if parts],
    )


def background_sections(verdicts: Iterable[Verdict]) -> list[Section]:
    methods = [name for verdict in verdicts for name in applying_methods(verdict)]
    return [
        ("method-references", "The methods", [methods_table(methods)] if methods else []),
        ("glossary", "Glossary", [glossary()]),
    ]


def overrides_note(overrides: Mapping[str, str]) -> list[PagePart]:
    changed = "; ".join(f"{name} = {value}" for name, value in overrides.items())
    return [f"These values override those in the model: {changed}."] if overrides else []


def warnings_part(warnings: Sequence[Notice]) -> list[PagePart]:
    return [Remarks([warning.message for warning in warnings], "Warnings") if warnings else "There are none."]


def file_listings(files: Sequence[SourceFile]) -> list[PagePart]:
    parts: list[PagePart] = []
    for file in files:
        parts += [*([f"{Path(file.path).name}:"] if files[1:] else []), Listing(file.text, file.path.endswith(".pn"))]
    return parts


def _parameters(values: Mapping[str, float]) -> Iterator[PagePart]:
    """The cells and the arguments of a whole plant would repeat its tables several times."""
    inner = {name for name in values if "." in name}
    left_out = inner if len(inner) > _MAX_INNER_PARAMETERS else set()
    if rows := [[name, number(value)] for name, value in values.items() if name not in left_out]:
        yield TextTable([["parameter", "value in this run (hours and fractions)"], *rows])
    if left_out:
        yield f"The {len(left_out):,} parameters of instances and tables are not listed; they follow from the text."


def _of_net(result: Result, content: Analyses) -> tuple[list[PagePart], list[Section], Sequence[PagePart]]:
    first = list(result.measures.items())[:_IN_HEADLINE]
    how = "Solved exactly" if result.method == "exact" else f"Simulated with {level_text(result.confidence)} intervals"
    verdict: list[PagePart] = [
        "; ".join(f"{name} = {quantity_text(name, estimate_text(estimate))}" for name, estimate in first),
        f"{how}{over_mission(result)}. {' '.join(_bands(result))}",
    ]
    caption = "The value over time of each measure that is a time average."
    curves = plot_drawing(plots.curves_figure(result), "curves", caption)
    caption = "The distribution over histories of the argument of each quantile."
    distributions = plot_drawing(plots.distributions_figure(result), "distributions", caption)
    methods: list[PagePart] = []
    if reasons := content.not_solved:
        more = [f"and {len(reasons) - _MAX_REASONS:,} more"] if len(reasons) > _MAX_REASONS else []
        methods = ["There is no exact solution to compare with:", Remarks([*reasons[:_MAX_REASONS], *more])]
    if content.not_simulated:
        lines = [line.strip() for line in content.not_simulated.splitlines()]
        methods = ["There is no simulation to compare with:", Remarks(["; ".join(lines).replace("; hint: ", "; ")])]
    if content.runs and "cross_check" in content.runs[-1].extras:
        methods = ["The simulation is compared with the exact values.", TextTable(cross_check_rows(content.runs[-1]))]
    sections: list[Section] = [
        ("results", "Results", [TextTable(measure_rows(result)), *([MEANINGS] if content.tree_sections else [])]),
        ("curves", "Curves over time", curves),
        ("distributions", "Distributions", distributions),
        ("methods", "Comparison of methods", methods),
    ]
    assumptions = (*TREE_ASSUMPTIONS, *_NET_ASSUMPTIONS[1:]) if content.tree_sections else _NET_ASSUMPTIONS
    return verdict, [*sections, *content.tree_sections], [Remarks(assumptions, "Assumptions")]


def _bands(result: Result) -> Iterator[str]:
    named = [name for name in BOUNDS if name in result]
    for name in named:
        sil, what = sil_for(name, result[name].high), name if result.method == "exact" else f"The upper bound of {name}"
        yield f"{what} lies in {f'the band of SIL {sil}' if sil else 'no SIL band'} for {MODES[name]}."
    if named:
        yield "This is not a SIL verdict, because a net does not state its demand mode or its architecture."


def _tornado(study: Sensitivity | str) -> Iterator[PagePart]:
    if isinstance(study, str):
        yield from [f"There is no tornado plot: {study}."] if study else []
        return
    caption = "Tornado plot: by how many percent each measure rises if one parameter rises by one percent."
    yield from plot_drawing(tornado_figure(study, None, has_title=False), "tornado", caption)
    if study.warnings:
        yield Remarks([warning.message for warning in study.warnings[:_MAX_REASONS]], "About this plot")


def _convergence(content: Analyses) -> Iterator[PagePart]:
    if len(runs := content.runs) > 1:
        caption = "The estimate as the number of histories grows. It should become stable as its interval narrows."
        yield from plot_drawing(plots.convergence_figure(runs, content.exact), "convergence", caption)
    elif runs:
        yield f"The run has only {histories_text(runs[0])}, which is too few to show the convergence."


def reproduction_table(sha256: str, run: Result | None = None) -> TextTable:
    rows = [
        ["petrisim", __version__],
        ["platform", f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"],
        ["created", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"],
        ["model's SHA-256", sha256],
    ]
    if run:
        rows += [["seed", str(run.seed)], ["histories", f"{run.histories:,}, by {METHOD_NAMES[run.method]}"]]
    return TextTable(rows, has_header=False)


def _reproduction(content: Analyses, command: str) -> Iterator[PagePart]:
    found = content.found
    yield reproduction_table(found.sha256, content.runs[-1] if content.runs else None)
    yield Listing(command)
    if content.runs:
        limited = ", unless its time limit stops a simulation" if isinstance(found, Verdict) else ""
        yield f"With the same version and platform, this command gives the same digits{limited}."
