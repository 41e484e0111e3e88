"""`petrisim trace`."""

from typing import Annotated

import typer

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import say, warn
from petrisim.errors import OptionError, RunError
from petrisim.files import require_writable
from petrisim.loading import open_model
from petrisim.model.net import files_read
from petrisim.model.tables.files import write_table
from petrisim.results.trace import trace_rows
from petrisim.views.plots.request import picture_kind
from petrisim.views.text.parts import plain_text
from petrisim.views.text.trace import trace_headline, trace_parts


def trace(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    seed: opt.Seed = None,
    history: Annotated[
        str | None, typer.Option(metavar="K", help="Show history K of the run with this seed; 1 by default.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="COND", help="Show the first history in which this condition holds.")
    ] = None,
    histories: Annotated[
        str | None,
        typer.Option("--histories", "-n", metavar="N", help="How many histories --until searches; 1e6 by default."),
    ] = None,
    method: Annotated[str, typer.Option(hidden=True)] = "plain",
    max_firings: opt.MaxFirings = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT.csv", help="Write the table to this file.")
    ] = None,
    plot: opt.Plot = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Follow one history, firing by firing."""
    if method != "plain":
        raise OptionError(f"trace shows a history of crude Monte Carlo (--method plain), not of --method {method}")
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    settings = opt.settings(set_, mission, measure)
    net.flatten(**settings)
    if output is not None:
        if not output.lower().endswith((".csv", ".xlsx")):
            raise OptionError(f"cannot write {output}: a trace is saved as .csv or .xlsx; see also --plot and --json")
        require_writable(output, files_read(net))
    if plot is not None:
        picture_kind(plot)
    from petrisim.simulation.histories.tracing import trace as follow

    found = follow(
        net, **settings, seed=seed, history=history, until=until, histories=histories, max_firings=max_firings
    )
    if output is not None:
        write_table(output, trace_rows(found))
    if plot is not None:
        found.plot(plot)
    say(found.to_json() if json else plain_text(trace_parts(found) if output is None else [trace_headline(found)]))
    warn(found.warnings)
    if found.error:
        raise RunError(found.error, found.history)
