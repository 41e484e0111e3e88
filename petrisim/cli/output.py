"""What commands print, and the status that they end with."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from petrisim.model.notice import Notice
from petrisim.views.table import printable

DONE, MISSED, REFUSED, INTERRUPTED = 0, 1, 2, 130
_STATUSES = {
    "interrupted": INTERRUPTED,
    "failed-cases": REFUSED,
    "not-extended": REFUSED,
    "not-explained": REFUSED,
    "precision-missed": MISSED,
}
_WARNINGS_SHOWN = 8  # of one code; JSON has them all


def say(text: str) -> None:
    """To standard output."""
    print(printable(text), flush=True)


def tell(text: str) -> None:
    """To standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def warn(notices: Iterable[Notice]) -> None:
    by_code: dict[str, list[Notice]] = {}
    for notice in notices:
        by_code.setdefault(notice.code, []).append(notice)
    for code, group in by_code.items():
        for notice in group[:_WARNINGS_SHOWN]:
            tell(f"warning: {notice.message}")
        if len(group) > _WARNINGS_SHOWN:
            tell(f"warning: and {len(group) - _WARNINGS_SHOWN} more of the kind {code}; --json lists them")


def shows_progress() -> bool:
    return sys.stderr.isatty()


def status_of(notices: Iterable[Notice]) -> int:
    codes = {notice.code for notice in notices}
    return next((status for code, status in _STATUSES.items() if code in codes), DONE)
