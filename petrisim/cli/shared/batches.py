"""What the commands for studies share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer

from petrisim.cli.shared.output import say, status_of, tell, warn
from petrisim.files import require_extension, require_writable, write_atomically
from petrisim.notice import Notice
from petrisim.views.plots import plot as draw_plot
from petrisim.views.plots.request import picture_kind

_NOTES = ("carried-columns", "title-rows", "unused-option")
_SUFFIXES = (".csv", ".xlsx", ".json")

Method = Annotated[str, typer.Option(metavar="NAME", help="plain, rare or auto, as in run; or exact.")]
_WHOLE_TIME = "Stop the whole study after about this time. With --precision, the default is 10 min."
WholeTime = Annotated[str | None, typer.Option("--time-limit", metavar="60s", help=_WHOLE_TIME)]
Output = Annotated[
    str | None, typer.Option("--output", "-o", metavar="FILE", help="Write to a .csv, .xlsx or .json file.")
]


def require_outputs(output: str | None, plot: str | None, *inputs: str | None) -> None:
    """Before any work is done, refuses a file that cannot be written, or an `output` that is one of the `inputs`."""
    if output is not None:
        require_extension(output, _SUFFIXES)
        require_writable(output, inputs)
    if plot is not None:
        picture_kind(plot)


def write_or_show(
    output: str | None,
    to_json: Callable[[], str],
    to_frame: Callable[[], Any],
    shown: Callable[[], str],
    always_show: bool,
) -> None:
    """If writing the file fails, for example on a full disk, the result is shown instead, so that it is not lost."""
    from petrisim.studies.export import is_json, save_frame

    is_written = False
    try:
        if output is not None:
            if is_json(output):
                write_atomically(output, to_json() + "\n")
            else:
                save_frame(to_frame(), output)
            is_written = True
    finally:
        if always_show or not is_written:
            say(shown())


def finish(found: Any, has_ended: bool, text: Callable[[Any], str], arguments: Mapping[str, Any]) -> None:
    """Shows the document of a study, writes its files, and exits. `arguments` are the command's `locals()`."""
    # An incomplete result must not overwrite a complete one.
    output, plot = (arguments[name] if has_ended else None for name in ("output", "plot"))
    shown = found.to_json if arguments["json"] else lambda: text(found)
    write_or_show(output, found.to_json, found.to_frame, shown, always_show=True)
    if plot is not None:
        draw_plot(found, plot)
    warn_and_exit(found.warnings)


def warn_and_exit(notices: Sequence[Notice]) -> None:
    for notice in notices:
        if notice.code in _NOTES:
            tell(f"note: {notice.message}")
    warn(notice for notice in notices if notice.code not in _NOTES)
    raise typer.Exit(status_of(notices))
