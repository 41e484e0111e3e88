"""`petrisim report`."""

from typing import Annotated

import typer

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import say, show_problems, status_of, warn
from petrisim.loading import open_file
from petrisim.results.result import Result
from petrisim.views.text.result import headline

_METHOD = "For a safety function, a method of sil. For a net, exact and one of plain, rare and auto. Repeatable."
_MAX_STATES = "The most states that the exact solver may explore; 30,000 by default."


def report(
    model: opt.ModelFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUT.html", help="The page to write.")],
    method: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_METHOD)] = None,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    histories: opt.Histories = None,
    precision: opt.Precision = None,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    confidence: opt.Confidence = "0.95",
    points: opt.Points = None,
    workers: opt.Workers = None,
    max_states: Annotated[str | None, typer.Option(metavar="N", help=_MAX_STATES)] = None,
    max_firings: opt.MaxFirings = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Write one HTML page for an assessor: the verdict, and everything that it is based on."""
    keywords = run_keywords(locals())
    net = open_file(model, page=page, dialect=dialect, function=function, top=top)
    from petrisim.safety.assessment.register_verdict import RegisterVerdict
    from petrisim.safety.assessment.verdict import Verdict
    from petrisim.workflows.reporting import report as write_report

    choices = {"--function": function, "--top": top, "--page": page, "--dialect": dialect}
    source = [*model, *(word for flag, value in choices.items() if value for word in (flag, value))]
    found = write_report(net, output, methods=method, points=points, max_states=max_states, source=source, **keywords)
    summary = headline(found) if isinstance(found, Result) else f"{found.name}: {found.headline}"
    say(found.to_json() if json else f"{summary}\nThe report is in {output}")
    if isinstance(found, RegisterVerdict):
        raise typer.Exit(show_problems(found))
    warn(found.warnings)
    raise typer.Exit(status_of(found.warnings, found.target_met if isinstance(found, Verdict) else None))
