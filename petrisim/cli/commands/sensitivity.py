"""`petrisim sensitivity`."""

from typing import Annotated

import typer

from petrisim.cli.shared import batches
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import so_far
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.views.text.sensitivity import sensitivity_text

_OF = "The measures, by name; * stands for any text. All by default. Repeatable."
_TO = "The parameters, by name, as in 'eq.mtbf*'. All by default. Repeatable."
_HISTORIES = "The histories of each simulation; by default 1e6, or fewer to finish in about a minute."
_PRECISION = "Run until every interval is within this fraction of the largest elasticity of its measure."


def sensitivity(
    model: opt.ModelFile,
    of: Annotated[list[str] | None, typer.Option(metavar="MEASURE", help=_OF)] = None,
    to: Annotated[list[str] | None, typer.Option(metavar="PARAMETER", help=_TO)] = None,
    method: batches.Method = "plain",
    output: batches.Output = None,
    plot: opt.Plot = None,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    histories: Annotated[str | None, typer.Option("--histories", "-n", metavar="N", help=_HISTORIES)] = None,
    precision: Annotated[str | None, typer.Option(metavar="1%", help=_PRECISION)] = None,
    time_limit: batches.WholeTime = None,
    seed: opt.Seed = None,
    confidence: opt.Confidence = "0.95",
    rare_transitions: opt.RareTransitions = None,
    importance: opt.Importance = None,
    max_firings: opt.MaxFirings = None,
    max_states: opt.MaxStates = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Find what matters: by how many percent each measure changes if a parameter rises by one percent."""
    keywords = run_keywords(locals())
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    batches.require_outputs(output, plot, *model, *files_read(net))
    from petrisim.studies.sensitivity.analysis import sensitivity as study

    keywords |= {"of": of or None, "to": to or None, "method": method, "max_states": max_states}
    found, has_ended = so_far(lambda: study(net, **keywords))
    batches.finish(found, has_ended, sensitivity_text, locals())
