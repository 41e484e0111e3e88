"""`petrisim uncertainty`."""

from typing import Annotated

import typer

from petrisim.cli.shared import batches
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import so_far
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.views.text.batches import uncertainty_text

_DRAW = "A parameter's law: 'LAMBDA=lognormal(mean = 5e-6, error_factor = 3)'. Repeatable."


def uncertainty(
    model: opt.ModelFile,
    draw: Annotated[list[str] | None, typer.Option(metavar="NAME=LAW", help=_DRAW)] = None,
    samples: Annotated[str, typer.Option(metavar="N", help="How many sets of parameters to draw.")] = "256",
    sampling: Annotated[str, typer.Option(metavar="NAME", help="sobol, or lhs for a Latin hypercube.")] = "sobol",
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
    """Find the spread of each measure when parameters are uncertain. A .csv or .xlsx output has one row per sample."""
    keywords = run_keywords(locals())
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    batches.require_outputs(output, plot, *model, checkpoint, *files_read(net))
    from petrisim.studies.uncertainty import uncertainty as study

    keywords |= {"samples": samples, "sampling": sampling, "method": method, "max_states": max_states}
    found, has_ended = so_far(lambda: study(net, opt.assignments(draw, "--draw"), **keywords))
    batches.finish(found, has_ended, uncertainty_text, locals())
