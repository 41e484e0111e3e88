"""The result of `verify`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from petrisim import display
from petrisim.errors import UnknownMeasureError, did_you_mean
from petrisim.files import FilePath
from petrisim.notice import Notice
from petrisim.results.documents import Document, header
from petrisim.results.result import Curve, Estimate, Result
from petrisim.safety.assessment.architectural_constraints import Architecture
from petrisim.safety.assessment.sil import ARCHITECTURE, CAPABILITY, JudgedBlock
from petrisim.safety.assessment.systematic_capability import Capability
from petrisim.safety.assessment.targets import Target, all_met, targets_text
from petrisim.safety.methods.outcome import Measures, MethodResult, Profile, as_data
from petrisim.safety.spec.bands import MODES
from petrisim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

COMPARED = ("PFDavg", "PFH", "STR", "accident_frequency")  # the measures on which the methods are compared


@dataclass(frozen=True)
class LongestInterval:
    test: str  # its path, such as valves.test[2]
    interval: float | None  # None when no interval meets the target
    message: str


@dataclass(frozen=True, kw_only=True)
class Verdict(Document):
    """The SIL of a safety function, with its results and assumptions. `verdict["PFDavg"]` is an `Estimate`.

    Attributes:
        name, sha256, version, mission, parameters, warnings, seconds: As in a `Result`.
        sil: The SIL, with all constraints. It is None only if no chosen method computes the measure that decides it.
        sil_by_figures: The SIL from PFDavg or PFH alone.
        architecture, systematic_capability: The two constraints, each with the SIL that it allows.
        target_sil, targets: The required SIL, if any, and each `Target` with its result.
        mode, mode_by_criterion: The mode of operation, and with `[demand]` the mode by the criterion of Innal et al.
        methods, basis: The results of each method, and the name of the method that the SIL is based on.
        measures: The `Estimate` of each measure by that method.
        blocks: The groups that have the same mode, each block with its own SIL.
        shares: The contribution of each group, as a fraction.
        profile: The peak of PFD(t), and the time that it spends in each SIL band.
        demand: With `[demand]`, its rate and duration, and the results that follow from them.
        str_leaves_out: The groups whose spurious trips are not known, if there is an STR.
        longest_interval: The result of that search, if `verify` was asked for it.
        assumptions, defaults: What the result assumes, and the keys that took their default values.
        about: The table `[about]`, and the function's description, tag and source.
    """

    name: str
    sha256: str
    mission: float
    parameters: Mapping[str, float]
    sil: int | None
    sil_by_figures: int | None
    mode: str
    basis: str
    target_sil: int | None
    architecture: Architecture
    measures: Measures
    blocks: tuple[JudgedBlock, ...]
    shares: Mapping[str, float]
    profile: Profile | None
    demand: Mapping[str, Any] | None
    mode_by_criterion: str | None
    methods: Mapping[str, MethodResult]
    assumptions: tuple[str, ...]
    defaults: Mapping[str, str]
    warnings: tuple[Notice, ...]
    targets: tuple[Target, ...]
    systematic_capability: Capability
    str_leaves_out: tuple[str, ...]
    about: Mapping[str, str]
    longest_interval: LongestInterval | None = None
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)
    version: str = __version__

    @property
    def groups(self) -> Mapping[str, Measures]:
        """The PFDavg, PFH and STR of each group."""
        return self.methods[self.basis].groups

    @property
    def curves(self) -> Mapping[str, Curve]:
        """PFD(t), under the key "PFDavg", if `verify` was given `points`."""
        return self.methods[self.basis].curves

    @property
    def seed(self) -> int | None:
        """The seed of the simulation, or None if nothing was simulated."""
        return run.seed if (run := simulation_of(self)) else None

    @property
    def target_met(self) -> bool | None:
        """Whether all targets are met, or None if there is no target."""
        return all_met(self.targets)

    @property
    def limited_by(self) -> tuple[str, ...]:
        """All that allows no higher SIL, of "PFDavg", "PFH", "architecture" and "systematic capability"."""
        limits: dict[str, int | None] = {
            block.measure: block.sil for block in self.blocks if block.sil == self.sil_by_figures
        }
        limits |= {"architecture": self.architecture.limit, "systematic capability": self.systematic_capability.limit}
        return tuple(name for name, limit in limits.items() if limit is not None and limit == self.sil)

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        if self.sil is None:
            return f"No verdict: the SIL depends on PFH, which the method {self.basis} does not compute"
        mode = "mixed modes" if len(self.blocks) > 1 else MODES[self.blocks[0].measure]
        if mode == MODES["PFH"] and self.mode == "continuous":
            mode = "continuous mode"
        words = f"SIL {self.sil or '0 (no SIL)'} in {mode}"
        if self.sil != self.sil_by_figures:
            constraint = ARCHITECTURE if "architecture" in self.limited_by else CAPABILITY
            words += f", limited by {constraint} ({deciding_measures(self)} would allow SIL {self.sil_by_figures})"
        if self.targets:
            words += f"; {targets_text(self.targets)}"
        if self.systematic_capability.unassessed:
            words += "; systematic capability was not assessed"
        return words

    def __getitem__(self, measure: str) -> Estimate:
        """The estimate of a measure, such as "PFDavg"."""
        if measure not in self.measures:
            hint = did_you_mean(str(measure), self.measures) or f"it has {', '.join(self.measures) or 'none'}"
            raise UnknownMeasureError(f"the verdict has no measure {measure}; {hint}")
        return self.measures[measure]

    def __contains__(self, measure: object) -> bool:
        """Whether the verdict has this measure."""
        return measure in self.measures

    def _content(self) -> dict[str, Any]:
        run = simulation_of(self)
        longest, profile = self.longest_interval, self.profile
        return {
            **header(self.name, self.sha256, self.version),
            "method": self.basis,
            "mission": self.mission,
            "parameters": self.parameters,
            **{key: run and getattr(run, key) for key in ("seed", "histories", "firings", "confidence")},
            "seconds": self.seconds,
            "sil": self.sil,
            "sil_by_figures": self.sil_by_figures,
            "target_sil": self.target_sil,
            "target_met": self.target_met,
            "targets": [asdict(target) for target in self.targets],
            "limited_by": self.limited_by,
            **({"longest_interval": longest.interval, "longest_interval_of": longest.test} if longest else {}),
            "mode": self.mode,
            "mode_by_criterion": self.mode_by_criterion,
            "measures": as_data(self.measures),
            "shares": self.shares,
            "blocks": [asdict(block) for block in self.blocks],
            "architecture": asdict(self.architecture),
            "systematic_capability": asdict(self.systematic_capability),
            "str_leaves_out": self.str_leaves_out,
            "about": self.about,
            "profile": profile and {**asdict(profile), "bands": {str(k): v for k, v in profile.bands.items()}},
            "demand": self.demand,
            "curves": {name: vars(curve) for name, curve in self.curves.items()},
            "methods": {name: method.to_dict() for name, method in self.methods.items()},
            "assumptions": self.assumptions,
            "defaults": self.defaults,
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each method that applies, and a column for each measure."""
        import pandas as pd

        rows = {
            name: {measure: value.estimate for measure, value in method.measures.items()}
            for name, method in self.methods.items()
            if not method.skipped
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def plot(self, path: FilePath | None = None) -> Any:
        """A matplotlib figure of the methods' results, with PFD(t) if `verify` was given `points`.

        Args:
            path: A `.png`, `.svg` or `.pdf` file in which the figure is also saved.
        """
        return display.plot(self, path)

    def __repr__(self) -> str:
        return f"<Verdict on {self.name}: {self.headline}>"


def deciding_measures(verdict: Verdict) -> str:
    return "PFDavg and PFH" if len(verdict.blocks) > 1 else verdict.blocks[0].measure


def simulation_of(verdict: Verdict) -> Result | None:
    return next((method.result for method in verdict.methods.values() if method.result), None)
