"""Compares a function's results with its targets. A simulated value is judged by its worse confidence limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from petrisim.language.units import YEAR
from petrisim.notice import listed
from petrisim.results.numbers import DIGITS, number
from petrisim.safety.assessment.sil import (
    JudgedBlock,
    allowed_sil,
    combine_blocks,
    final_sil,
    judged_blocks,
    sil_by_measures,
)
from petrisim.safety.methods.outcome import Measures
from petrisim.safety.spec.bands import BOUNDS, MARGIN, TARGET_MEASURES, sil_for
from petrisim.safety.spec.description import Description

MEASURES = TARGET_MEASURES | {"target_mttfs": "STR"}
NAMES = {"target_sil": "SIL", "target_rrf": "RRF", "target_pfd": "PFDavg", "target_pfh": "PFH", "target_mttfs": "MTTFS"}
_INVERSE = ("target_rrf", "target_mttfs")


@dataclass(frozen=True)
class Target:
    """One target of a safety function, beside its result.

    Attributes:
        key: Its key in the data sheet, such as `target_rrf`.
        required, achieved: The two values. A time is in hours, and a rate per hour. `achieved` is None if it was not
            computed.
        met, reason: Whether it is met, and if not, why.
    """

    key: str
    required: float
    achieved: float | None
    met: bool
    reason: str


def value_text(key: str, value: float | None, digits: int = DIGITS) -> str:
    """A required or achieved value, with its unit."""
    if value is None:
        return "-"
    if key == "target_mttfs":
        return f"{number(value / YEAR, digits)} y"
    return number(value, digits) + (" /h" if key == "target_pfh" else "")


def required_text(key: str, required: float) -> str:
    return f"{NAMES[key]} {value_text(key, required, 12)}"


def achieved_text(key: str, achieved: float | None, required: float) -> str:
    """With enough digits to show on which side of the target it is."""
    digits, scale = DIGITS, YEAR if key == "target_mttfs" else 1
    while achieved is not None and digits < 12:
        shown, exact, bound = float(f"{achieved / scale:.{digits}g}"), achieved / scale, required / scale
        if math.isclose(exact, bound) or (shown - bound) * (exact - bound) > 0:
            break
        digits += 1
    return value_text(key, achieved, digits)


def left_out_of_str(function: Description) -> list[str]:
    return [group.name for group in function.groups if not group.has_all_trips]


def required_sil(key: str, required: float) -> int:
    """The SIL band of a target, which the constraints must allow."""
    if key == "target_sil":
        return int(required)
    return 0 if key == "target_mttfs" else sil_for(MEASURES[key], 1 / required if key in _INVERSE else required)


def obstacle(function: Description, key: str) -> str:
    """Why the target is not met, however good the results are. Empty if there is no such reason."""
    if key == "target_pfh" and function.is_always_down(function.fails_when):
        return "the function is always down"
    allowed, constraint = allowed_sil(function)
    if allowed < (sil := required_sil(key, function.targets[key])):
        verb = "allow" if constraint.endswith("s") else "allows"
        need = "" if key == "target_sil" else f"the target needs SIL {sil}, but "
        return f"{need}{constraint} {verb} only SIL {allowed}"
    if key == "target_mttfs" and (missing := left_out_of_str(function)):
        return f"STR is partial, because it leaves out {listed(missing)}"
    return ""


def margin(function: Description, key: str, measures: Measures, blocks: Sequence[Measures]) -> float | None:
    """The highest value that the target allows, divided by the result. It is above 1 if that is good enough."""
    required = function.targets[key]
    if key == "target_sil":
        judged = judged_blocks(function, blocks)
        bounds = {measure: MARGIN * own[int(required) - 1] for measure, own in BOUNDS.items()}

        def of(block: JudgedBlock) -> float:
            return bounds[block.measure] / max(block.estimate.high, 1e-300) if block.is_judged_by_measure else 0.0

        return combine_blocks(function, judged, of) if judged else None
    if (found := measures.get(MEASURES[key])) is None:
        return None
    # Unlike the bound of a SIL band, the target itself is good enough.
    return (1 / required if key in _INVERSE else required) / MARGIN / max(found.high, 1e-300)


def judged_targets(function: Description, measures: Measures, blocks: Sequence[Measures]) -> tuple[Target, ...]:
    return tuple(_judged(function, key, measures, blocks) for key in function.targets)


def _judged(function: Description, key: str, measures: Measures, blocks: Sequence[Measures]) -> Target:
    required, found = function.targets[key], measures.get(MEASURES.get(key, ""))
    achieved: float | None = found.high if found else None
    if key == "target_sil":
        achieved = final_sil(function, sil_by_measures(function, blocks))
    elif achieved is not None and key in _INVERSE:
        achieved = 1 / achieved if achieved else math.inf
    reasons = [reason] if (reason := obstacle(function, key)) else []
    if (room := margin(function, key, measures, blocks)) is None:
        reasons = reasons or [f"{MEASURES.get(key, 'the SIL')} was not computed"]
    elif not room > 1 and key == "target_sil":
        reasons.insert(0, f"the results meet only SIL {sil_by_measures(function, blocks)}")
    elif not room > 1:
        subject = NAMES[key] if found and found.low == found.high else f"the confidence limit of {NAMES[key]}"
        reasons.insert(0, f"{subject} is {achieved_text(key, achieved, required)}")
    return Target(key, required, achieved, not reasons, ", and ".join(reasons))


def all_met(targets: Sequence[Target]) -> bool | None:
    return all(target.met for target in targets) if targets else None


def targets_text(targets: Sequence[Target]) -> str:
    """A clause for the headline. It says "met" alone only if every target is."""
    shown = [target for target in targets if not target.met] or targets
    names = listed([required_text(target.key, target.required) for target in shown])
    text = f"the targets, {names}, are" if shown[1:] else f"the target, {names}, is"
    # The headline has already given the SIL.
    reasons = [target.reason for target in shown if target.reason and target.key != "target_sil"]
    return f"{text} {'met' if all_met(targets) else 'not met'}" + (f" ({'; '.join(reasons)})" if reasons else "")
