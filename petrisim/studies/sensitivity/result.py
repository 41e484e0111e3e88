"""The result of a study of sensitivities."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from petrisim import display
from petrisim.errors import UnknownMeasureError
from petrisim.files import FilePath
from petrisim.notice import Notice
from petrisim.results.documents import Document, header
from petrisim.results.result import Estimate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Elasticity(Estimate):
    """(p / M) · dM/dp: by how many percent a measure M rises if a parameter p rises by one percent.

    Attributes:
        estimate, std_error, low, high: The elasticity, its standard error and its confidence interval.
        method: "exact", "score" for the score function, "paired" for paired histories, or "separate" for separate runs.
        side: "both", or "above" or "below" if it holds only for a rise or only for a fall of the parameter.
        below, above: At a kink, the elasticity on each side. The `estimate` is then their mean. Otherwise they are
            None.
    """

    method: str
    side: str = "both"
    below: float | None = None
    above: float | None = None


def elasticity_of(found: Estimate, method: str, **more: Any) -> Elasticity:
    return Elasticity(found.estimate, found.std_error, found.low, found.high, method, **more)


def proven_size(found: Estimate) -> float:
    """The distance from zero of an interval twice as wide. Of a hundred intervals, a few exclude zero by chance."""
    return max(0.0, 2 * found.low - found.estimate, found.estimate - 2 * found.high)


def by_rank(found: Mapping[str, Elasticity]) -> dict[str, Elasticity]:
    def rank(name: str) -> list[float]:
        own = found[name]
        sizes = (0.0, -1.0) if math.isnan(own.estimate) else (proven_size(own), abs(own.estimate))
        return [-float(f"{size:.7g}") for size in sizes]  # rounding errors must not shuffle like components

    return {name: found[name] for name in sorted(found, key=rank)}


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Document):
    """What `sensitivity` returns. `found["PFDavg"]["T1"]` is the `Elasticity` of the measure PFDavg to T1.

    Attributes:
        name, sha256, method, seed, confidence, measures, warnings: As in the `Result` of the model as it is.
        histories: Those of that result, which are also those of the score function. None for an exact solution.
        parameters: The value of each parameter that has elasticities, in hours and fractions.
        sensitivities: For each measure, its elasticities by parameter. The largest comes first, unless it may be noise.
        same_as: For a parameter that changes the model exactly as an earlier one does, the name of that one.
        skipped: For each parameter that has no elasticity, the reason.
    """

    name: str
    sha256: str
    method: str
    seed: int | None
    confidence: float | None
    histories: int | None
    parameters: Mapping[str, float]
    measures: Mapping[str, Estimate]
    sensitivities: Mapping[str, Mapping[str, Elasticity]]
    same_as: Mapping[str, str]
    skipped: Mapping[str, str]
    warnings: tuple[Notice, ...]

    def __getitem__(self, measure: str) -> Mapping[str, Elasticity]:
        """The elasticities of the measure with this name, by parameter."""
        if measure not in self.sensitivities:
            raise UnknownMeasureError.among(measure, self.sensitivities)
        return self.sensitivities[measure]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure and parameter, with the `value` of the parameter and the fields of `Elasticity`."""
        import pandas as pd

        rows = [
            (measure, name, self.parameters[name], *vars(found).values(), self.same_as.get(name, ""))
            for measure, own in self.sensitivities.items()
            for name, found in own.items()
        ]
        columns = ["measure", "parameter", "value", *(field.name for field in fields(Elasticity)), "same_as"]
        return pd.DataFrame(rows, columns=columns).astype({"below": float, "above": float})

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256),
            **{key: getattr(self, key) for key in ("method", "seed", "confidence", "histories", "parameters")},
            "measures": {name: vars(found) for name, found in self.measures.items()},
            "sensitivities": {m: {n: vars(e) for n, e in own.items()} for m, own in self.sensitivities.items()},
            "same_as": self.same_as,
            "skipped": self.skipped,
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def plot(self, path: FilePath | None = None, *, measures: str | Sequence[str] | None = None) -> Any:
        """A matplotlib figure with a tornado plot for each measure.

        Args:
            path: A `.png`, `.svg` or `.pdf` file in which the figure is also saved.
            measures: The name or names to draw; by default the first few.
        """
        return display.plot(self, path, measures=measures)
