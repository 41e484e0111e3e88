"""The result of an uncertainty study."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from petrisim import display
from petrisim.errors import UnknownMeasureError
from petrisim.files import FilePath
from petrisim.notice import Notice
from petrisim.results.documents import Document, header
from petrisim.safety.spec.bands import SILS
from petrisim.studies.sobol_indices import Driver


@dataclass(frozen=True)
class Spread:
    """The distribution of one measure over the samples.

    Attributes:
        mean, std: Its mean and its standard deviation.
        mean_std_error: The standard error of the mean, as if the samples were independent. With Sobol points the true
            error is smaller.
        p05, p50, p90, p95: Its percentiles.
        noise_share: The fraction of the variance that comes from too few histories, and not from the parameters.
        drivers: A `Driver` for each parameter, the strongest first.
        sil: For PFDavg and PFH, the probability of each SIL band. Otherwise None.
    """

    mean: float
    mean_std_error: float
    std: float
    p05: float
    p50: float
    p90: float
    p95: float
    noise_share: float
    drivers: Mapping[str, Driver]
    sil: Mapping[int, float] | None


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Document):
    """What `uncertainty` returns. `found["PFH"]` is the `Spread` of the measure PFH.

    Attributes:
        name, sha256, method, seed, warnings: As in a `Result`.
        draws, sampling, samples: The law of each parameter, how the samples were drawn, and their number.
        measures: The `Spread` of each measure.
        sil, chance_of_target: For a safety function, the probability of each verdict, and that of meeting all targets.
    """

    name: str
    sha256: str
    method: str
    sampling: str
    samples: int
    seed: int
    draws: Mapping[str, str]
    measures: Mapping[str, Spread]
    sil: Mapping[int, float] | None
    chance_of_target: float | None
    warnings: tuple[Notice, ...]
    _frame: pd.DataFrame = field(repr=False, compare=False)

    def __getitem__(self, measure: str) -> Spread:
        """The spread of the measure with this name."""
        if measure not in self.measures:
            raise UnknownMeasureError.among(measure, self.measures)
        return self.measures[measure]

    def to_frame(self) -> pd.DataFrame:
        """A row for each sample, with the columns of a sweep."""
        return self._frame.copy()

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256),
            **{key: getattr(self, key) for key in ("method", "sampling", "samples", "seed", "draws")},
            "measures": {name: asdict(s) | {"sil": _by_text(s.sil)} for name, s in self.measures.items()},
            "sil": _by_text(self.sil),
            "chance_of_target": self.chance_of_target,
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def plot(self, path: FilePath | None = None, *, measures: str | Sequence[str] | None = None) -> Any:
        """A matplotlib figure of each measure's spread and drivers.

        Args:
            path: A `.png`, `.svg` or `.pdf` file in which the figure is also saved.
            measures: The name or names to draw; by default the first few.
        """
        return display.plot(self, path, measures=measures)


def spread_of(
    values: NDArray[np.float64],
    noise: NDArray[np.float64],
    drivers: Mapping[str, Driver],
    sil: Mapping[int, float] | None,
) -> Spread:
    """`noise` has the standard error of each of `values`. If one is not finite, the whole spread is undefined."""
    if len(values) < 2 or not np.isfinite(values).all():
        return Spread(*[math.nan] * 8, {}, sil)  # type: ignore[arg-type, call-arg]
    with np.errstate(over="ignore"):  # above 1e154, the standard deviation is shown as infinite
        std, mean_noise = float(np.std(values, ddof=1)), math.sqrt(np.mean(noise**2))
    noise_share = 0.0 if mean_noise == 0 else (mean_noise / std) ** 2 if mean_noise < std else 1.0
    p05, p50, p90, p95 = np.quantile(values, [0.05, 0.5, 0.9, 0.95], method="hazen").tolist()
    return Spread(
        float(np.mean(values)), std / math.sqrt(len(values)), std, p05, p50, p90, p95, noise_share, drivers, sil
    )


def sil_probabilities(levels: NDArray[Any]) -> dict[int, float] | None:
    if not len(levels) or np.isnan(levels).any():
        return None
    return {level: float(np.mean(levels == level)) for level in SILS}


def _by_text(probabilities: Mapping[int, float] | None) -> dict[str, float] | None:
    return None if probabilities is None else {str(level): value for level, value in probabilities.items()}
