"""The result of a simulation or of an exact solution."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import asdict, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from petrisim import display
from petrisim.errors import PetrisimError, UnknownMeasureError, short_traceback
from petrisim.notice import Notice, says_infinite
from petrisim.results.documents import FORMAT, Document, header
from petrisim.version import __version__

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Estimate:
    """The value of a measure (`estimate`), its standard error, and its confidence interval from `low` to `high`.

    For an exact value, `std_error` is 0 and both bounds equal the value. An undefined value is NaN, and null in JSON.
    So is an infinite value, such as the `high` of an interval that has no upper end.
    """

    estimate: float
    std_error: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Estimate:
        return cls(value, 0.0 if math.isfinite(value) else math.nan, value, value)

    @classmethod
    def from_dict(cls, stored: Mapping[str, float | None]) -> Estimate:
        estimate = _number(stored["estimate"])
        low, high = _end(stored["low"], estimate, -math.inf), _end(stored["high"], estimate, math.inf)
        return cls(estimate, _number(stored["std_error"]), low, high)


@dataclass(frozen=True)
class Curve:
    """A measure over time: for each `time`, in hours, the `estimate` and its interval from `low` to `high`."""

    time: tuple[float, ...]
    estimate: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    @classmethod
    def from_dict(cls, stored: Mapping[str, list[float | None]]) -> Curve:
        time, estimate = (tuple(map(_number, stored[key])) for key in ("time", "estimate"))
        low, high = (
            tuple(_end(end, value, unbounded) for end, value in zip(stored[key], estimate, strict=True))
            for key, unbounded in (("low", -math.inf), ("high", math.inf))
        )
        return cls(time, estimate, low, high)

    def to_frame(self) -> pd.DataFrame:
        """A pandas DataFrame with a row for each time, and the columns estimate, low and high.

        In an exact curve a fixed time has two rows: before its firings, then after them.
        """
        import pandas as pd

        columns = {"estimate": self.estimate, "low": self.low, "high": self.high}
        return pd.DataFrame(columns, index=pd.Index(self.time, dtype=float, name="time"), dtype=float)


@dataclass(frozen=True, kw_only=True)
class Result(Document):
    """What `simulate` and `solve` return. `result["PFH"]` is the `Estimate` of the measure PFH.

    Attributes:
        name, sha256, version: The model's name, the hash of its text, and the version of petrisim.
        method, mission, parameters: "plain", "rare" or "exact"; the mission in hours, which is infinite if the net has
            none; the parameter values that were used.
        measures, curves: By the name of the measure, its `Estimate` and, if `points` was given, its `Curve`.
        warnings: Each has a `code`, a `message` and a `measure`. Read them before you use the values.
        seed, histories, firings, confidence: These describe a simulation, and are None for an exact solution.
        states: The number of states of an exact solution, and None for a simulation.
        seconds: The wall time of the steps "prepare" and "run".
        extras: The JSON keys that options add, such as "causes" and "details", as plain data.
        samples: With `samples=True`, a DataFrame with a row for each history. It is not a part of the JSON.
    """

    name: str
    sha256: str
    method: str
    mission: float
    parameters: Mapping[str, float]
    measures: Mapping[str, Estimate]
    curves: Mapping[str, Curve] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    seed: int | None = None
    histories: int | None = None
    firings: int | None = None
    states: int | None = None
    confidence: float | None = None
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)
    version: str = __version__
    extras: Mapping[str, Any] = field(default_factory=dict)
    samples: pd.DataFrame | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return "\n".join([self.to_frame().to_string(), *(f"warning: {each.message}" for each in self.warnings)])

    @short_traceback
    def __getitem__(self, measure: str) -> Estimate:
        """A measure by name. The name of a place or a transition finds its mean marking or its count of firings."""
        for name in (measure, f"average(#{measure})", f"firings({measure})"):
            if name in self.measures:
                return self.measures[name]
        raise UnknownMeasureError.among(measure, self.measures)

    def __contains__(self, measure: object) -> bool:
        """Whether the result has a measure with exactly this name."""
        return measure in self.measures

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256, self.version),
            **{key: getattr(self, key) for key in ("method", "mission", "parameters", "seed", "histories", "firings")},
            **({} if self.states is None else {"states": self.states}),
            "confidence": self.confidence,
            "seconds": self.seconds,
            "measures": {name: vars(estimate) for name, estimate in self.measures.items()},
            "curves": {name: vars(curve) for name, curve in self.curves.items()},
            "warnings": [asdict(warning) for warning in self.warnings],
            **self.extras,
        }

    @classmethod
    @short_traceback
    def from_json(cls, text: str | bytes) -> Result:
        """Reads the JSON `text` that `to_json` or the command line wrote. An infinite value is restored from null."""
        try:
            return cls.from_dict(json.loads(text))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            raise PetrisimError(f"this is not a petrisim result: {error!r}") from None

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Result:
        """Reads the data `stored` that `to_dict` returned."""
        rest = dict(stored)
        if (found := rest.pop("format")) != FORMAT:
            problem = f"this result has format {found}, but petrisim {__version__} reads format {FORMAT}"
            raise PetrisimError(f"{problem}; upgrade petrisim")
        model = rest.pop("model")
        warnings = tuple(Notice(w["code"], w["message"], w["measure"]) for w in rest.pop("warnings"))
        infinite = {w.measure for w in warnings if says_infinite(w)}
        measures = _with_infinity(rest.pop("measures"), "estimate", infinite)
        if check := rest.get("cross_check"):
            solved = infinite - {w.measure for w in warnings if w.code == "not-solved"}
            rest["cross_check"] = {**check, "measures": _with_infinity(check["measures"], "exact", solved)}
        return cls(
            name=model["name"],
            sha256=model["sha256"],
            version=rest.pop("petrisim"),
            measures={name: Estimate.from_dict(value) for name, value in measures.items()},
            curves={name: Curve.from_dict(value) for name, value in rest.pop("curves", {}).items()},
            warnings=warnings,
            mission=math.inf if (mission := rest.pop("mission")) is None else mission,
            **{key: rest.pop(key) for key in ("method", "parameters", "seconds")},
            **{key: rest.pop(key, None) for key in ("seed", "histories", "firings", "states", "confidence")},
            extras=rest,
        )

    def to_frame(self) -> pd.DataFrame:
        """A pandas DataFrame with a row for each measure, and the columns estimate, std_error, low and high."""
        import pandas as pd

        rows = [vars(estimate) for estimate in self.measures.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.measures), name="measure"))

    def plot(self, path: str | PathLike[str] | None = None, *, measures: str | Sequence[str] | None = None) -> Any:
        """A matplotlib figure of the curves or else the measures, and of the distribution behind each quantile.

        Args:
            path: A `.png`, `.svg` or `.pdf` file in which the figure is also saved.
            measures: The name or names to draw; by default the first few.
        """
        return display.plot(self, path, measures=measures)


def _number(stored: float | None) -> float:
    return math.nan if stored is None else float(stored)


def _end(stored: float | None, estimate: float, unbounded: float) -> float:
    """An end of an interval. It is undefined only if the estimate is, so any other null stands for infinity."""
    if stored is not None:
        return float(stored)
    return unbounded if math.isfinite(estimate) else estimate


def _with_infinity(stored: Mapping[str, Any], key: str, names: Set[str | None]) -> dict[str, Any]:
    return {name: {**row, key: math.inf} if name in names and row[key] is None else row for name, row in stored.items()}
