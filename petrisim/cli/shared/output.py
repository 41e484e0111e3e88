"""What commands print, and the status that they end with."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO, TypeVar

from petrisim.errors import Interrupted
from petrisim.notice import Notice
from petrisim.views.text.layout import printable

if TYPE_CHECKING:
    from petrisim.safety.assessment.register_verdict import RegisterVerdict

T = TypeVar("T")

DONE, MISSED, REFUSED, INTERRUPTED = 0, 1, 2, 130
_STATUSES = {
    "interrupted": INTERRUPTED,
    "failed-cases": REFUSED,
    "not-extended": REFUSED,
    "not-explained": REFUSED,
    "precision-missed": MISSED,
    "infeasible": MISSED,
}
_WARNINGS_SHOWN = 8  # for each code; the JSON has all of them


@contextmanager
def _ignoring_closed_pipe(stream: TextIO) -> Iterator[None]:
    """The reader may close the pipe, as `| head` does. The command still writes its files and returns its status."""
    try:
        yield
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second on Windows
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str) -> None:
    """Prints to standard output."""
    with _ignoring_closed_pipe(sys.stdout):
        print(printable(text))


def say_bytes(content: bytes) -> None:
    """Writes to standard output, whatever the console's code page."""
    with _ignoring_closed_pipe(sys.stdout):
        sys.stdout.buffer.write(content)


def tell(text: str) -> None:
    """Prints to standard error."""
    with _ignoring_closed_pipe(sys.stderr):
        print(printable(text), file=sys.stderr)


def warn(notices: Iterable[Notice]) -> None:
    by_code: dict[str, list[Notice]] = {}
    for notice in notices:
        by_code.setdefault(notice.code, []).append(notice)
    for code, group in by_code.items():
        for notice in group[:_WARNINGS_SHOWN]:
            tell(f"warning: {notice.message}")
        if len(group) > _WARNINGS_SHOWN:
            tell(f"warning: and {len(group) - _WARNINGS_SHOWN} more with the code {code}; --json lists them all")


def shows_progress() -> bool:
    return sys.stderr.isatty()


def status_of(notices: Iterable[Notice], target_met: bool | None = None) -> int:
    if target_met is False:
        return MISSED
    codes = {notice.code for notice in notices}
    return next((status for code, status in _STATUSES.items() if code in codes), DONE)


def show_problems(found: "RegisterVerdict") -> int:
    """Prints the warnings and errors of a register, and returns the exit status."""
    from petrisim.safety.assessment.register_verdict import distinct_errors

    warn(found.warnings)
    for message in distinct_errors(found.errors):
        tell(message)
    if any(notice.code == "interrupted" for notice in found.warnings):
        return INTERRUPTED
    return REFUSED if found.errors else status_of(found.warnings, found.target_met)


def so_far(work: Callable[[], T]) -> tuple[T, bool]:
    """The result of `work`, which is partial after Ctrl-C, and whether the work was completed."""
    try:
        return work(), True
    except Interrupted as interrupted:
        if interrupted.result is None:
            raise
        return interrupted.result, False
