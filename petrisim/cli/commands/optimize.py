"""`petrisim optimize`."""

from typing import Annotated

import typer

from petrisim.cli.shared import batches
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import so_far
from petrisim.errors import OptionError
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.views.text.optimum import optimum_text

_VARY = "The choices for a parameter, as in sweep: 'T1=6 mo,1 y,2 y'. Repeatable."
_RANGE = "The ends of a continuous parameter: 'AGE=100 h..2000 h'. Repeatable."
_MINIMIZE = "An expression of measures and parameters. For a data sheet, its cost by default."
_SUBJECT_TO = "A constraint: 'PFDavg <= 1e-3'. The targets of a data sheet are constraints too. Repeatable."
_EVALUATIONS = "The most cases to try. If there are no more cases than this, all are tried."
_HISTORIES = "The histories of each case in the search. The best cases then run again with more."


def optimize(
    model: opt.ModelFile,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUES", help=_VARY)] = None,
    ranges: Annotated[list[str] | None, typer.Option("--range", metavar="NAME=A..B", help=_RANGE)] = None,
    minimize: Annotated[list[str] | None, typer.Option(metavar="EXPR", help=_MINIMIZE)] = None,
    maximize: Annotated[list[str] | None, typer.Option(metavar="EXPR", help="Instead of --minimize.")] = None,
    subject_to: Annotated[list[str] | None, typer.Option(metavar="CONDITION", help=_SUBJECT_TO)] = None,
    max_evaluations: Annotated[str | None, typer.Option(metavar="N", help=_EVALUATIONS)] = None,
    method: batches.Method = "plain",
    output: batches.Output = None,
    plot: opt.Plot = None,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    histories: Annotated[str | None, typer.Option("--histories", "-n", metavar="N", help=_HISTORIES)] = None,
    precision: opt.Precision = None,
    time_limit: batches.WholeTime = None,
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
    """Search for the best case, such as the cheapest test policy that meets the target."""
    keywords = run_keywords(locals())
    if len([*(minimize or ()), *(maximize or ())]) > 1:
        raise OptionError("a search has one objective; give the others as limits, with --subject-to")
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    batches.require_outputs(output, plot, *model, checkpoint, *files_read(net))
    from petrisim.studies.optimization.analysis import optimize as study

    keywords |= {name: texts[0] for name, texts in (("minimize", minimize), ("maximize", maximize)) if texts}
    keywords |= {"range": opt.assignments(ranges, "--range"), "subject_to": subject_to}
    keywords |= {"max_evaluations": max_evaluations, "method": method, "max_states": max_states}
    found, has_ended = so_far(lambda: study(net, opt.assignments(vary, "--vary"), **keywords))
    batches.finish(found, has_ended, optimum_text, locals())
