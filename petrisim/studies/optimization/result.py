"""The result of a search."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from petrisim import display
from petrisim.files import FilePath
from petrisim.notice import Notice
from petrisim.results.documents import Document, header
from petrisim.results.result import Estimate


@dataclass(frozen=True, kw_only=True)
class BestCase:
    """One case of a search, with its results.

    Attributes:
        parameters: Its values as in the table of a sweep: numbers in hours and fractions, or text.
        settings: The same values as text, for `params`.
        objective, objective_low, objective_high: The value of the objective, and its confidence interval.
        measures: The `Estimate` of each measure.
        unmet: For each constraint that it does not meet, the reason.
        histories, seed: Those of its last simulation, with which `simulate` gives the same digits. None if it is exact.
    """

    parameters: Mapping[str, Any]
    settings: Mapping[str, str]
    objective: float
    objective_low: float
    objective_high: float
    measures: Mapping[str, Estimate]
    unmet: Mapping[str, str]
    histories: int | None
    seed: int | None


@dataclass(frozen=True, kw_only=True)
class Optimum(Document):
    """What `optimize` returns.

    Attributes:
        name, sha256, method, seed, confidence, warnings: As in a `Result`.
        goal, objective, constraints: "minimize" or "maximize", and the texts of the objective and of each constraint.
        best: The best case that was found, or None if none meets the constraints.
        closest: If there is no `best`, the case that comes nearest to meeting them, or after Ctrl-C the best so far.
        evaluations, cases: How many cases were tried, and how many there are. `cases` is None if there is a range.
        is_global: Whether every case was solved exactly, so that none can be better.
        search: What was searched and how, in words.
    """

    name: str
    sha256: str
    method: str
    seed: int | None
    confidence: float | None
    goal: str
    objective: str
    constraints: Sequence[str]
    best: BestCase | None
    closest: BestCase | None
    evaluations: int
    cases: int | None
    is_global: bool
    search: str
    warnings: tuple[Notice, ...]
    _frame: pd.DataFrame = field(repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each valid case that was tried, the best first: `objective`, `feasible` and those of a sweep."""
        return self._frame.copy()

    def _content(self) -> dict[str, Any]:
        keys = ("method", "seed", "confidence", "goal", "objective", "constraints")
        return {
            **header(self.name, self.sha256),
            **{key: getattr(self, key) for key in keys},
            **{key: case and asdict(case) for key, case in (("best", self.best), ("closest", self.closest))},
            **{key: getattr(self, key) for key in ("evaluations", "cases", "is_global", "search")},
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def plot(self, path: FilePath | None = None) -> Any:
        """A matplotlib figure of the objective against each parameter. It is also saved in `path`, if given."""
        return display.plot(self, path)
