"""The verdicts on a register: a row for each function."""

from collections.abc import Iterator

from petrisim.notice import listed
from petrisim.results.numbers import DIGITS, number, percent
from petrisim.safety.assessment.register_verdict import RegisterVerdict, in_order, largest_contributor, mttfs_in_years
from petrisim.safety.assessment.targets import NAMES, achieved_text, required_text, value_text
from petrisim.safety.assessment.verdict import Verdict
from petrisim.views.text.parts import Part, Remarks, TextTable, plain_text
from petrisim.views.text.units import quantity_text
from petrisim.views.text.verdict import measure_text

_HEADER = [
    "function",
    "required",
    "achieved",
    "PFDavg",
    "SIL",
    "limited by",
    "1/STR (y)",
    "largest contributor",
    "targets",
]
_OUTCOMES = {True: "met", False: "missed", None: "-"}


def register_text(found: RegisterVerdict) -> str:
    return plain_text([f"{found.name}: {found.headline}", *register_parts(found)])


def register_parts(found: RegisterVerdict) -> Iterator[Part]:
    rows = [
        [name, *["-"] * (len(_HEADER) - 2), "error"] if isinstance(verdict, str) else [name, *_row(verdict)]
        for name, _, verdict in in_order(found)
    ]
    yield TextTable([_HEADER, *rows])
    missed = [
        f"{name} misses {required_text(target.key, target.required)}: {target.reason}."
        for name, verdict in found.functions.items()
        for target in verdict.targets
        if not target.met
    ]
    if missed:
        yield Remarks(missed)
    if remarks := [*_remarks(found)]:
        yield Remarks(remarks)


def _row(verdict: Verdict) -> list[str]:
    required = ", ".join(required_text(target.key, target.required) for target in verdict.targets)
    by_target = {NAMES[target.key]: target for target in verdict.targets}
    shown = {"RRF" if block.measure == "PFDavg" else "PFH": None for block in verdict.blocks}
    shown |= {name: None for name in ("RRF", "PFH") if name in by_target}

    def value(name: str) -> str:
        if name not in verdict:
            return "-"
        if (target := by_target.get(name)) and verdict[name].low == verdict[name].high:
            return achieved_text(target.key, target.achieved, target.required)
        return quantity_text(name, measure_text(verdict, name))

    trips = number(mttfs_in_years(verdict["STR"].estimate), DIGITS) if "STR" in verdict else "-"
    contributor, share = largest_contributor(verdict)
    return [
        required or "-",
        ", ".join(f"{name} {value(name)}" for name in shown) or "-",
        value("PFDavg"),
        value_text("target_sil", verdict.sil),
        ", ".join(verdict.limited_by).replace("systematic capability", "SC") or "-",
        trips + (" (partial)" if verdict.str_leaves_out else ""),
        f"{contributor} ({percent(share)})" if contributor else "-",
        _OUTCOMES[verdict.target_met],
    ]


def _remarks(found: RegisterVerdict) -> Iterator[str]:
    verdicts = found.functions.items()
    bases = {verdict.basis: [name for name, v in verdicts if v.basis == verdict.basis] for _, verdict in verdicts}
    for basis, names in bases.items():
        subject = "The results" if len(bases) == 1 else f"The results of {listed(names)}"
        seeds = {found[name].seed for name in names} - {None} if basis == "simulation" else ()
        yield f"{subject} are by the method {basis}{''.join(f', with seed {seed}' for seed in seeds)}."
    if any("systematic capability" in verdict.limited_by for _, verdict in verdicts):
        yield "SC is the systematic capability."
    if any(verdict.str_leaves_out for _, verdict in verdicts):
        yield "A partial STR leaves out the groups that give no lambda_s or str, so the true 1/STR is lower."
    if names := [name for name, verdict in verdicts if verdict.architecture.unassessed]:
        yield f"The architectural constraints were not assessed, or only in part, for {listed(names)}."
    names = [name for name, verdict in verdicts if verdict.systematic_capability.unassessed]
    if 0 < len(names) < len(verdicts):
        yield f"Systematic capability was not assessed, or only in part, for {listed(names)}."
