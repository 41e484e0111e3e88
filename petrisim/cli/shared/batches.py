"""What `sweep` and `uncertainty` share."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from petrisim.cli.shared.output import status_of, tell, warn
from petrisim.files import require_extension, require_writable
from petrisim.notice import Notice
from petrisim.views.plots.request import picture_kind

_NOTES = ("carried-columns", "title-rows", "unused-option")
_SUFFIXES = (".csv", ".xlsx", ".json")

Method = Annotated[str, typer.Option(metavar="NAME", help="plain, rare or auto, as in run; or exact.")]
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
    output: str | None, write: Callable[[str], None], show: Callable[[], None], always_show: bool
) -> None:
    """If writing the file fails, for example on a full disk, the result is shown instead, so that it is not lost."""
    is_written = False
    try:
        if output is not None:
            write(output)
            is_written = True
    finally:
        if always_show or not is_written:
            show()


def warn_and_exit(warnings: Iterable[dict[str, Any]]) -> None:
    notices = [Notice(**warning) for warning in warnings]
    for notice in notices:
        if notice.code in _NOTES:
            tell(f"note: {notice.message}")
    warn(notice for notice in notices if notice.code not in _NOTES)
    raise typer.Exit(status_of(notices))
