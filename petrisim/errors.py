"""Every error that a user's input can cause, and Ctrl-C."""

from __future__ import annotations

import difflib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, Self, TypeVar

from petrisim.option_names import command

P = ParamSpec("P")
T = TypeVar("T")

TRACEBACK_VARIABLE = "PETRISIM_TRACEBACK"
NO_MEMORY = "there is not enough memory for this job"
_ERRORS_SHOWN = 50
_EXCERPT_WIDTH = 120


class PetrisimError(Exception):
    """The base class for bad input and for work that is refused. The message is written for the user."""


class OptionError(PetrisimError):
    """An option or a keyword argument has a value that cannot be used."""


class RunError(PetrisimError):
    """An error while a net ran, such as a negative rate. `history` counts from 1, and is None if there is none."""

    def __init__(self, message: str, history: int | None = None) -> None:
        super().__init__(message)
        self.history = history


@dataclass(frozen=True)
class Fault:
    """One error in a file.

    Attributes:
        file, line, column: Where it is. `line` and `column` count from 1, and are 0 when unknown.
        message: What is wrong.
        excerpt, hint: The text of that line, and a suggestion. Either may be empty.
    """

    file: str
    message: str
    line: int = 0
    column: int = 0
    excerpt: str = ""
    hint: str = ""

    @property
    def place(self) -> str:
        """`file:line:column`, or only the file if the line is unknown."""
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.message}"]
        if self.excerpt:
            start = max(0, self.column - _EXCERPT_WIDTH + 20)
            shown = "".join(c if c.isprintable() else " " for c in self.excerpt[start : start + _EXCERPT_WIDTH])
            lines += [f"    {shown}", "    " + " " * (self.column - 1 - start) + "^"]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


class ModelError(PetrisimError):
    """A model cannot be read, or is not valid. `faults` lists all the errors that were found."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.faults = tuple(faults)
        lines = [str(fault) for fault in self.faults[:_ERRORS_SHOWN]]
        if len(self.faults) > _ERRORS_SHOWN:
            lines.append(f"and {len(self.faults) - _ERRORS_SHOWN} more errors")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults,)


class NotSolvableError(PetrisimError):
    """`solve` does not apply to a net, or the net is `too_large`. `reasons` lists every reason, without grouping."""

    def __init__(self, name: str, reasons: Sequence[str], too_large: bool = False, summary: Sequence[str] = ()) -> None:
        self.name, self.reasons, self.too_large = name, tuple(reasons), too_large
        self.summary = tuple(summary or reasons)  # the lines to print, with reasons of one kind grouped
        verdict = "is too large to solve" if too_large else "cannot be solved exactly"
        self.verdict = "\n  - ".join([f"{name} {verdict}:", *self.summary])
        super().__init__(f"{self.verdict}\n{command('simulate')} can simulate it without any change.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.reasons, self.too_large, self.summary)


class UnknownMeasureError(PetrisimError, KeyError):
    @classmethod
    def among(cls, measure: object, known: Iterable[str]) -> Self:
        return cls(with_hint(f"there is no measure {measure}", did_you_mean(str(measure), known)))

    def __str__(self) -> str:
        return str(self.args[0])


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the work. `result` holds what was finished, if anything was."""

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result


def short_traceback(function: Callable[P, T]) -> Callable[P, T]:
    """Decorates a public function, so that the traceback of an input error ends at the user's own line."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except PetrisimError as error:
            if not os.environ.get(TRACEBACK_VARIABLE):
                error.__traceback__, error.__suppress_context__ = None, True
            raise

    return call


def shortened(text: object, length: int = 60) -> str:
    """A user's text for a message, cut if it is long."""
    whole = str(text)
    return whole if len(whole) <= length else whole[: length - 1] + "…"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint that names the closest of `known`, or an empty string."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1, cutoff=0.65)
    return f"did you mean {by_folded[close[0]]}?" if close else ""


def with_hint(message: str, hint: str) -> str:
    return f"{message}; {hint}" if hint else message
