"""One history, firing by firing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from petrisim import display
from petrisim.notice import Notice
from petrisim.results.documents import Document, header
from petrisim.results.numbers import number

if TYPE_CHECKING:
    import pandas as pd


class Firing(NamedTuple):
    """One firing in a `Trace`.

    Attributes:
        time, transition: When it happened, in hours, and the name of the transition.
        changes: The new values of the places and variables that it changed.
        conditions: The measured expressions that changed. They are given at the last firing of an instant.
    """

    time: float
    transition: str
    changes: Mapping[str, float]
    conditions: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class Trace(Document):
    """What `trace` returns: one history of a crude Monte Carlo run. Token counts are `int`, truth values `bool`.

    Attributes:
        name, sha256, mission, parameters, seed, warnings: As in a `Result`.
        history, firings: The number of the history in its run, from 1, and each `Firing` in order.
        initial, initial_conditions: The places and variables, and the measured expressions, at time 0.
        end: The time up to which it is shown. This is the mission, unless an error or a limit ended the trace earlier.
        until, held_at: The condition that was searched for, if any, and the first time at which it is true.
        error: The message of the error that stopped the history, if any.
    """

    name: str
    sha256: str
    mission: float
    parameters: Mapping[str, float]
    seed: int
    history: int
    initial: Mapping[str, float]
    initial_conditions: Mapping[str, float]
    firings: tuple[Firing, ...]
    end: float
    until: str | None = None
    held_at: float | None = None
    error: str | None = None
    warnings: tuple[Notice, ...] = ()

    def with_conditions(self) -> Iterator[tuple[Firing, Mapping[str, float]]]:
        """Each firing, with the values of all the measured expressions after it."""
        conditions = self.initial_conditions
        for firing in self.firings:
            conditions = {**conditions, **firing.conditions} if firing.conditions else conditions
            yield firing, conditions

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256),
            **{key: getattr(self, key) for key in ("mission", "parameters", "seed", "history", "until", "held_at")},
            **{key: getattr(self, key) for key in ("end", "error", "initial", "initial_conditions")},
            "firings": [firing._asdict() | {"conditions": now} for firing, now in self.with_conditions()],
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def to_frame(self) -> pd.DataFrame:
        """A pandas DataFrame with a row for each firing, and a column for each measured expression."""
        import pandas as pd

        names, *rows = trace_rows(self)
        return pd.DataFrame(rows, columns=names)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draws the timeline, and returns the matplotlib figure. `path` is a .png, .svg or .pdf file to save it in."""
        return display.plot(self, path)

    def __repr__(self) -> str:
        return f"<Trace of {self.name}: history {self.history} of seed {self.seed}, {len(self.firings):,} firings>"


def value_text(value: float | None) -> str:
    if value is None:
        return ""
    return str(value).lower() if isinstance(value, int) else number(value)


def values_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


def changes_text(trace: Trace, changes: Mapping[str, float]) -> str:
    """Places are marked with #, as in the net language."""
    return values_text({f"#{name}" if type(trace.initial[name]) is int else name: v for name, v in changes.items()})


def trace_rows(trace: Trace) -> list[list[Any]]:
    """The rows for a spreadsheet, starting with the header. Every row has every measured expression."""
    own, names = ["time", "transition", "changes"], list(trace.initial_conditions)
    rows: list[list[Any]] = [
        [firing.time, firing.transition, changes_text(trace, firing.changes), *map(conditions.get, names)]
        for firing, conditions in trace.with_conditions()
    ]
    return [[*own, *(f"({name})" if name in own else name for name in names)], *rows]
