"""`petrisim sil`."""

import os
from collections.abc import Iterable, Mapping
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from petrisim.cli.shared import batches
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import INTERRUPTED, say, show_problems, shows_progress, so_far, status_of, warn
from petrisim.errors import OptionError
from petrisim.files import read_text, write_atomically
from petrisim.loading import XML_SUFFIXES
from petrisim.results.documents import Document
from petrisim.views.plots.request import function_points, picture_kind

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction
    from petrisim.safety.register import Register

_UNCHANGED = {"mission", "longest_interval", "points", "max_states", "workers"}
_UNCHANGED |= {"histories", "precision", "time_limit", "seed", "confidence"}
_METHODS = "exact, simulation, fault-tree, iec61508, iec61508-2000, imperfect-tests, cut-sets or cut-sets-in-time"


def sil(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FUNCTION.toml", help="One or more files, each a safety function or a register."),
    ],
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"One of {_METHODS}. Repeatable. By default all, or exact for a register."),
    ] = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="PATH=VALUE", help="Override a key: 'valves.test[2].interval=2 y'. Repeatable."),
    ] = None,
    mission: opt.Mission = None,
    longest_interval: Annotated[
        str | None,
        typer.Option(
            metavar="GROUP",
            help="Find the longest interval of the group's strongest test, or GROUP.test[K], that meets the targets.",
        ),
    ] = None,
    histories: Annotated[
        str | None, typer.Option("--histories", "-n", metavar="N", help="The number of histories to simulate.")
    ] = None,
    precision: Annotated[
        str | None, typer.Option(metavar="1%", help="Simulate until this relative precision is reached; 1% by default.")
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="10s", help="Time to simulate: 10 s by default, 10 min with --precision.")
    ] = None,
    seed: opt.Seed = None,
    confidence: opt.Confidence = "0.95",
    workers: opt.Workers = None,
    max_states: Annotated[
        str | None, typer.Option(metavar="N", help="The state limit per group in the method exact; 30,000 by default.")
    ] = None,
    points: opt.Points = None,
    plot: opt.Plot = None,
    function: opt.Function = None,
    output: batches.Output = None,
    json: opt.Json = False,
) -> None:
    """Find the SIL of a safety function, or of each function of a register, and compare it with the targets."""
    keywords = {name: value for name, value in locals().items() if name in _UNCHANGED}
    keywords |= {"methods": method, "params": opt.assignments(set_, "--set"), "progress": shows_progress()}
    model = _opened(files, function)
    if output is not None:
        read = [file.path for file in model.files]
        batches.require_outputs(output, None, *files, *read)
    if isinstance(model, Mapping):
        if plot is not None:
            raise OptionError("--plot is for one function; choose it with --function, or see them all with report")
        raise typer.Exit(_of_register(model, keywords, output, json))
    # Errors in the file are reported before the slow imports and calculations.
    description = model.describe(keywords["params"], mission)
    if plot is not None:
        picture_kind(plot)
        keywords["points"] = function_points(description) if points is None else points
    from petrisim.safety.assessment.register_verdict import summary_row
    from petrisim.safety.verification import verify
    from petrisim.views.text.verdict import verdict_text

    verdict, has_ended = so_far(lambda: verify(model, **keywords))
    say(verdict.to_json() if json else verdict_text(verdict, curve=points is not None))
    warn(verdict.warnings)
    if output is not None and has_ended:
        if (longest := verdict.longest_interval) and longest.interval is not None:
            keywords["params"] |= {f"{longest.test}.interval": f"{longest.interval:g} h"}
        _write(output, verdict, [summary_row(verdict) | {"file": model.file}], keywords)
    if plot is not None and has_ended:
        verdict.plot(plot)
    raise typer.Exit(status_of(verdict.warnings, verdict.target_met) if has_ended else INTERRUPTED)


def _opened(files: list[str], function: str | None) -> "SafetyFunction | Register":
    from petrisim.safety.reading import parse_function, read_register
    from petrisim.safety.register import as_register, chosen

    # The shell of Windows leaves a pattern such as *.toml to the program.
    files = [found for file in files for found in ([] if os.path.exists(file) else sorted(glob(file))) or [file]]
    for file in files:
        if Path(file).suffix.lower() in (".pn", ".dft", *XML_SUFFIXES):
            problem = f"sil needs a safety function in a .toml file, but {file} is a net or a fault tree"
            raise OptionError(f"{problem}; use run or solve")
    model = read_register(files) if files[1:] else parse_function(read_text(files[0]), Path(files[0]).stem, files[0])
    return model if function is None else chosen(as_register(model), function)


def _of_register(register: "Register", keywords: dict[str, Any], output: str | None, json: bool) -> int:
    from petrisim.safety.assessment.register_verdict import summary_rows
    from petrisim.safety.verification import verify
    from petrisim.views.text.register import register_text

    found, has_ended = so_far(lambda: verify(register, **keywords))
    say(found.to_json() if json else register_text(found))
    status = show_problems(found)
    # An incomplete table must not overwrite a complete one.
    if output is not None and has_ended:
        _write(output, found, summary_rows(found), keywords)
    return status


def _write(path: str, found: Document, rows: Iterable[dict[str, Any]], keywords: dict[str, Any]) -> None:
    from petrisim.model.tables.files import write_table
    from petrisim.safety.assessment.register_verdict import COLUMNS

    if Path(path).suffix.lower() == ".json":
        write_atomically(path, found.to_json() + "\n")
        return
    # Without this column, a changed case would look like the result of the file.
    changes = keywords["params"] | ({"mission": keywords["mission"]} if keywords["mission"] else {})
    extra = {"settings": "; ".join(f"{key} = {value}" for key, value in changes.items())} if changes else {}
    columns = (*COLUMNS, *extra)
    write_table(path, [columns, *([(row | extra).get(column) for column in columns] for row in rows)])
