"""`petrisim sweep`."""

from typing import Annotated

import typer

from petrisim.cli.shared import batches
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import say, so_far
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.notice import Notice
from petrisim.views.plots import plot as draw_plot
from petrisim.views.text.batches import sweep_headline, sweep_text

_VARY = "A list, 'T1=6 mo,1 y', or a range: 'DC=lin(0, 0.9, 10)', 'L=log(1e-7, 1e-5, 5)', 'N=1..4'. Repeatable."


def sweep(
    model: opt.ModelFile,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUES", help=_VARY)] = None,
    cases: Annotated[str | None, typer.Option(metavar="TABLE", help="A CSV or xlsx file, one case per row.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet to read from an xlsx file.")] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="ROW", help="Add each measure's difference from this case, counting from 1.")
    ] = None,
    method: batches.Method = "plain",
    output: batches.Output = None,
    plot: opt.Plot = None,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    histories: opt.Histories = None,
    precision: opt.Precision = None,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    confidence: opt.Confidence = "0.95",
    rare_transitions: opt.RareTransitions = None,
    importance: opt.Importance = None,
    max_firings: opt.MaxFirings = None,
    max_states: opt.MaxStates = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Evaluate many cases of a model, and make one table. Histories, precision and time limit apply per case."""
    keywords = run_keywords(locals())
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    batches.require_outputs(output, plot, *model, cases, checkpoint, *files_read(net))
    from petrisim.studies.export import sweep_json
    from petrisim.studies.sweep import sweep as sweep_model

    keywords |= {"cases": cases, "sheet": sheet, "baseline": baseline, "method": method, "max_states": max_states}
    frame, has_ended = so_far(lambda: sweep_model(net, opt.assignments(vary, "--vary"), **keywords))
    # An incomplete table must not overwrite a complete one.
    output = output if has_ended else None
    batches.write_or_show(
        output,
        to_json=lambda: sweep_json(frame),
        to_frame=lambda: frame,
        shown=lambda: sweep_json(frame) if json else sweep_text(frame),
        always_show=json,
    )
    if output and not json:
        say(f"{sweep_headline(frame)}; written to {output}")
    if plot is not None and has_ended:
        draw_plot(frame, plot)
    batches.warn_and_exit([Notice(**warning) for warning in frame.attrs["warnings"]])
