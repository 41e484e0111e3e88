"""The progress bar of long work."""

import sys
import time
from contextvars import ContextVar
from typing import Any, Self

_QUIET_SECONDS = 1.0
# A line as wide as the terminal would wrap when it echoes Ctrl-C, and could then not be erased.
_COUNT = "{l_bar}{bar:20}{r_bar}"
_FRACTION = "{l_bar}{bar:20}| [{elapsed}<{remaining}]"
_TIME_ONLY = "{desc} [{elapsed}]"


class Progress:
    """Appears on standard error after the work has lasted one second. `total` is None if it is not known.

    Without a `unit`, it shows only the fraction that is done. Inside `with`, `current_progress` returns it, so that
    the code that is called there can report its steps.
    """

    def __init__(self, wanted: bool, total: float | None = None, unit: str = "") -> None:
        self._wanted, self._total, self.unit = wanted, total, unit
        self.subject = self._title = ""
        self._start, self._done = time.monotonic(), 0.0
        self._bar: Any = None

    def __enter__(self) -> Self:
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        self.close()

    def begin(self, title: str, total: float | None = None, unit: str = "") -> None:
        """Starts the next step of the work."""
        if self._wanted:
            self.close()
            self._title = f"{title} {self.subject}".strip()
            self._total, self.unit, self._done = total, unit, 0.0

    def show(self, done: float) -> None:
        if not self._wanted:
            return
        self._done = done = max(done, self._done)
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif time.monotonic() - self._start > _QUIET_SECONDS:
            from tqdm import tqdm

            with_total, without = (_COUNT, None) if self.unit else (_FRACTION, _TIME_ONLY)
            is_large = not self._total or self._total >= 1000  # tqdm would write 18 as 18.0
            self._bar = tqdm(
                desc=self._title, total=self._total, initial=done, unit=f" {self.unit}", unit_scale=is_large,
                bar_format=with_total if self._total else without, miniters=0, leave=False, file=sys.stderr,
            )  # fmt: skip

    def add(self, work: float = 0.0) -> None:
        """Adds estimated work to a step that shows a fraction. In any other step it only updates the time shown."""
        if self._wanted:
            # The total is an estimate too, and tqdm would drop it if it were passed.
            self.show(min(self._done + work, 0.999 * self._total) if self._total and not self.unit else self._done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


_SILENT = Progress(False)
_current = ContextVar("progress", default=_SILENT)


def current_progress() -> Progress:
    """The bar of the work that this thread is doing. It is silent outside `with Progress(True)`."""
    return _current.get()
