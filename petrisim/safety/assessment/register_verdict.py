"""The result of `verify` on a register."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from petrisim.errors import UnknownMeasureError, did_you_mean, with_hint
from petrisim.language.units import YEAR
from petrisim.notice import Notice, counted, listed
from petrisim.results.documents import Document, header
from petrisim.safety.assessment.sil import ARCHITECTURE, CAPABILITY
from petrisim.safety.assessment.targets import required_text
from petrisim.safety.assessment.verdict import Verdict
from petrisim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    "function", "tag", "description", "target_met", "not_met_because", "target_sil", "SIL", "limited_by", "target_rrf",
    "RRF", "target_pfd", "PFDavg", "target_pfh (/h)", "PFH (/h)", "target_mttfs (y)", "MTTFS (y)", "STR_leaves_out",
    "largest_contributor", "contribution", "not_assessed", "mode", "method", "warnings", "error", "file",
)  # fmt: skip


class Failure(NamedTuple):
    """A function, or a whole file, that has no verdict."""

    name: str
    file: str
    message: str


@dataclass(frozen=True, kw_only=True)
class RegisterVerdict(Document):
    """The verdicts on the functions of a register. `found["SIF-101"]` is a `Verdict`.

    Attributes:
        name, sha256, version: As in a `Result`.
        about: The table `[about]` of the register.
        functions: The `Verdict` of each function, by name.
        errors: The `name`, `file` and `message` of each function or file that has no verdict.
    """

    name: str
    sha256: str
    about: Mapping[str, str]
    functions: Mapping[str, Verdict]
    errors: tuple[Failure, ...]
    _files: Mapping[str, str] = field(repr=False)  # of all functions, in their order
    _notices: tuple[Notice, ...] = field(repr=False)  # about the register as a whole
    version: str = __version__

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Those of all functions. A warning that several have is given once, with their names."""
        return (*self._notices, *distinct_warnings({name: found.warnings for name, found in self.functions.items()}))

    @property
    def target_met(self) -> bool | None:
        """False if a function misses a target or has no verdict. None if no function has a target."""
        outcomes = {verdict.target_met for verdict in self.functions.values()}
        is_complete = not self.errors and len(self.functions) == len(self._files)
        return False if False in outcomes or not is_complete else True if True in outcomes else None

    @property
    def headline(self) -> str:
        """The verdicts in one sentence."""
        outcomes = [verdict.target_met for verdict in self.functions.values()]
        rows = list(summary_rows(self))
        counts = {
            ("meets its targets", "meet their targets"): outcomes.count(True),
            ("misses a target", "miss a target"): outcomes.count(False),
            ("has no target", "have no target"): outcomes.count(None),
            ("could not be verified",) * 2: len(rows) - len(outcomes),
        }
        words = listed([f"{count:,} {verbs[count > 1]}" for verbs, count in counts.items() if count])
        text = f"of {counted(len(rows), 'function')}, {words}"
        if open_ := sum(bool(verdict.systematic_capability.unassessed) for verdict in self.functions.values()):
            text += f"; systematic capability was not assessed{f' for {open_:,}' if open_ < len(outcomes) else ''}"
        return text

    def __getitem__(self, name: str) -> Verdict:
        """The verdict on the function with this name."""
        if name not in self.functions:
            reason = next((error.message for error in self.errors if error.name == name), "")
            hint = reason or did_you_mean(str(name), self.functions)
            raise UnknownMeasureError(with_hint(f"there is no verdict on {name}", hint))
        return self.functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.functions)

    def _content(self) -> dict[str, Any]:
        return {
            **header(self.name, self.sha256, self.version),
            "about": self.about,
            "target_met": self.target_met,
            "functions": [verdict.to_dict() | {"file": self._files[name]} for name, verdict in self.functions.items()],
            "errors": [error._asdict() for error in self.errors],
            "warnings": [asdict(warning) for warning in self.warnings],
        }

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each function, as `sil -o` writes it."""
        import pandas as pd

        frame = pd.DataFrame(list(summary_rows(self)), columns=list(COLUMNS))
        return frame.astype({"target_met": "boolean", "SIL": "Int64", "target_sil": "Int64"})

    def __repr__(self) -> str:
        return f"<RegisterVerdict on {self.name}: {self.headline}>"


def distinct_warnings(by_function: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    having: dict[Notice, list[str]] = {}
    for name, warnings in by_function.items():
        for warning in warnings:
            having.setdefault(warning, []).append(name)
    return [replace(warning, message=f"{listed(names)}: {warning.message}") for warning, names in having.items()]


def distinct_errors(failures: Iterable[Failure]) -> list[str]:
    """An error that several functions have, such as one in a device, is given once, with their names."""
    having: dict[tuple[str, str], dict[str, None]] = {}
    for name, _, message in failures:
        for error in re.split(r"\n(?! )", message):  # its excerpt and its hint are indented
            place, label, rest = error.partition(f": {name}: ")
            having.setdefault((place, rest), {}).update({name: None} if label else {})
    return [f"{place}: {listed(list(names))}: {rest}" if names else place for (place, rest), names in having.items()]


def in_order(found: RegisterVerdict) -> Iterator[tuple[str, str, Verdict | str]]:
    """The name and file of each function, with its verdict or else the reason why it has none."""
    errors = list(found.errors)
    for name, file in found._files.items():
        if name in found.functions:
            yield name, file, found.functions[name]
        elif own := next((error for error in errors if error.name == name), None):
            errors.remove(own)
            yield name, file, own.message
        else:
            yield name, file, "interrupted before it was verified"
    yield from errors


def summary_rows(found: RegisterVerdict) -> Iterator[dict[str, Any]]:
    for name, file, verdict in in_order(found):
        own = {"error": " ".join(verdict.split())} if isinstance(verdict, str) else summary_row(verdict)
        yield dict.fromkeys(COLUMNS) | own | {"function": name, "file": file}


def summary_row(verdict: Verdict) -> dict[str, Any]:
    values = {name: found.estimate for name, found in verdict.measures.items()}
    required = {target.key: target.required for target in verdict.targets}
    missed = (f"{required_text(t.key, t.required)}: {t.reason}" for t in verdict.targets if not t.met)
    contributor, share = largest_contributor(verdict)
    return {
        "function": verdict.name, **{key: verdict.about.get(key) for key in ("tag", "description")},
        "target_met": verdict.target_met, "not_met_because": "; ".join(missed) or None,
        "target_sil": verdict.target_sil, "SIL": verdict.sil, "limited_by": ", ".join(verdict.limited_by),
        "target_rrf": required.get("target_rrf"), "RRF": values.get("RRF"),
        "target_pfd": required.get("target_pfd"), "PFDavg": values.get("PFDavg"),
        "target_pfh (/h)": required.get("target_pfh"), "PFH (/h)": values.get("PFH"),
        "target_mttfs (y)": required["target_mttfs"] / YEAR if "target_mttfs" in required else None,
        "MTTFS (y)": mttfs_in_years(values["STR"]) if "STR" in values else None,
        "STR_leaves_out": ", ".join(verdict.str_leaves_out) or None,
        "largest_contributor": contributor or None, "contribution": share if contributor else None,
        "not_assessed": "; ".join(not_assessed(verdict)) or None, "mode": verdict.mode, "method": verdict.basis,
        "warnings": "; ".join(dict.fromkeys(warning.code for warning in verdict.warnings)) or None,
    }  # fmt: skip


def mttfs_in_years(trip_rate: float) -> float:
    return 1 / trip_rate / YEAR if trip_rate else math.inf


def largest_contributor(verdict: Verdict) -> tuple[str, float]:
    """Layers in parallel contribute equally, and are all named."""
    shares = {name: share for name, share in verdict.shares.items() if share > 0}
    largest = max(shares.values(), default=math.nan)
    return listed([name for name, share in shares.items() if math.isclose(share, largest)], 3), largest


def not_assessed(verdict: Verdict) -> Sequence[str]:
    subjects = {
        ARCHITECTURE: verdict.architecture.unassessed,
        CAPABILITY: verdict.systematic_capability.unassessed,
        "the spurious trips": verdict.str_leaves_out if "STR" in verdict else list(verdict.groups),
    }
    return [f"{what} of {listed(names)}" for what, names in subjects.items() if names]
