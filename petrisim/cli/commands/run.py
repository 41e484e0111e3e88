"""`petrisim run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from petrisim import limits
from petrisim.cli.shared import options as opt
from petrisim.cli.shared.keywords import run_keywords
from petrisim.cli.shared.output import INTERRUPTED, say, shows_progress, so_far, status_of, warn
from petrisim.errors import NotSolvableError, OptionError, PetrisimError
from petrisim.files import require_writable
from petrisim.loading import open_model
from petrisim.model.flat.net import Model
from petrisim.model.net import files_read
from petrisim.model.options import read_count
from petrisim.results.result import Result
from petrisim.views.plots.request import points_for
from petrisim.views.text.cross_check import cross_check_text
from petrisim.views.text.explanations import explanations
from petrisim.views.text.parts import plain_text
from petrisim.views.text.result import result_text
from petrisim.workflows.cross_checking import with_cross_check

_METHOD = "plain (crude Monte Carlo), rare (importance sampling with splitting), or auto to choose the better one."
_CAUSES = "Also list the most frequent ways in which this condition becomes true."
_SAMPLES = "Write the statistics of each history to a .csv or .xlsx file."
_DETAILS = "Also show the mean marking of each place and the mean firings of each transition."


def run(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    histories: opt.Histories = None,
    precision: opt.Precision = None,
    time_limit: opt.TimeLimit = None,
    seed: opt.Seed = None,
    confidence: opt.Confidence = "0.95",
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHOD)] = "plain",
    rare_transitions: opt.RareTransitions = None,
    importance: opt.Importance = None,
    points: opt.Points = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    checkpoint: opt.Checkpoint = None,
    max_firings: opt.MaxFirings = None,
    cross_check: Annotated[bool, typer.Option("--cross-check", help="Also solve exactly, and compare.")] = False,
    max_states: opt.MaxStates = None,
    causes: Annotated[str | None, typer.Option(metavar="COND", help=_CAUSES)] = None,
    details: Annotated[bool, typer.Option("--details", help=_DETAILS)] = False,
    samples: Annotated[str | None, typer.Option(metavar="FILE", help=_SAMPLES)] = None,
    plot: opt.Plot = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Simulate a model, and estimate its measures."""
    keywords = run_keywords(locals())
    if max_states and not cross_check:
        raise OptionError("--max-states limits the exact solution, so it needs --cross-check")
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    if samples is not None:
        _require_table_file(samples, histories, [*model, checkpoint, *files_read(net)])
    settings = {name: keywords[name] for name in ("params", "mission", "measures")}
    # An error in the model is reported before numba is loaded, which is slow.
    times = points_for(net.flatten(**settings), points, plot)
    from petrisim.simulation.simulate import simulate

    exact = _solved(net, settings, max_states) if cross_check else None
    keywords |= {"causes": causes, "details": details, "samples": samples is not None}
    result, _ = so_far(lambda: simulate(net, method=method, points=times, **keywords))
    result = with_cross_check(result, exact) if exact else result
    say(result.to_json() if json else (cross_check_text if exact else result_text)(result, points is not None))
    if not json and (more := plain_text(explanations(result))):
        say(f"\n{more}")
    warn(result.warnings)
    if samples is not None and result.samples is not None:
        from petrisim.studies.export import save_frame

        save_frame(result.samples.reset_index(), samples)
    if plot is not None and status_of(result.warnings) != INTERRUPTED:
        result.plot(plot)
    raise typer.Exit(status_of(result.warnings))


def _require_table_file(path: str, histories: str | None, inputs: list[str | None]) -> None:
    require_writable(path, inputs)
    if Path(path).suffix.lower() not in (".csv", ".xlsx"):
        number = "; for the number of histories, use --histories" if path[:1].isdigit() else ""
        raise OptionError(f"--samples takes the name of a .csv or .xlsx file, not {path}{number}")
    if (
        path.lower().endswith(".xlsx")
        and read_count(histories or 1, "--histories", limits.HISTORIES) >= limits.XLSX_ROWS
    ):
        raise OptionError(f"an xlsx file holds at most {limits.XLSX_ROWS - 1:,} histories; write CSV, or run fewer")


def _solved(net: Model, settings: dict[str, Any], max_states: str | None) -> Result:
    from petrisim.solving import solve_for_comparison

    try:
        return solve_for_comparison(net, settings, None, max_states, shows_progress())
    except NotSolvableError as refusal:
        raise PetrisimError(f"{refusal.verdict}\nWithout --cross-check, the model can still be simulated.") from None
