"""`petrisim cutsets`."""

from dataclasses import astuple, fields
from typing import Annotated, Any

import typer

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import say, warn
from petrisim.files import require_extension, require_writable
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.model.tables.files import write_table
from petrisim.results.cut_sets import Importance
from petrisim.views.text.cut_sets import cut_sets_parts
from petrisim.views.text.parts import plain_text


def cutsets(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    limit: Annotated[str, typer.Option(metavar="N", help="How many of the likeliest cut sets to list.")] = "100",
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Also write a .csv of the cut sets, or an .xlsx with the importance too.",
        ),
    ] = None,
    function: opt.Function = None,
    top: opt.Top = None,
    json: opt.Json = False,
) -> None:
    """List the minimal cut sets of a fault tree or a safety function, and the importance of each event."""
    opened: Any = open_model(model, function=function, top=top)
    if output is not None:
        require_extension(output, (".csv", ".xlsx"))
        require_writable(output, files_read(opened))
    from petrisim.workflows.cut_sets import cutsets as analysed

    found = analysed(opened, params=opt.assignments(set_, "--set"), mission=mission, limit=limit)
    say(found.to_json() if json else plain_text(cut_sets_parts(found)))
    warn(found.warnings)
    if output is not None:
        rows = ([each.probability, len(each.events), " & ".join(each.events)] for each in found.cut_sets)
        events = ([name, *astuple(each)] for name, each in found.importance.items())
        headings = ["event", *(field.name for field in fields(Importance))]
        write_table(output, [["probability", "order", "events"], *rows], importance=[headings, *events])
