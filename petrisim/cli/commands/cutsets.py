"""`petrisim cutsets`."""

from typing import Annotated, Any

import typer

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import say, warn
from petrisim.loading import open_model
from petrisim.views.text.cut_sets import cut_sets_parts
from petrisim.views.text.parts import plain_text


def cutsets(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    limit: Annotated[str, typer.Option(metavar="N", help="How many of the likeliest cut sets to list.")] = "100",
    function: opt.Function = None,
    top: opt.Top = None,
    json: opt.Json = False,
) -> None:
    """List the minimal cut sets of a fault tree or a safety function, and the importance of each event."""
    opened: Any = open_model(model, function=function, top=top)
    from petrisim.workflows.cut_sets import cutsets as analysed

    found = analysed(opened, params=opt.assignments(set_, "--set"), mission=mission, limit=limit)
    say(found.to_json() if json else plain_text(cut_sets_parts(found)))
    warn(found.warnings)
