"""The verdict on a safety function in words and tables: the answer first, then the comparison."""

import math
from collections.abc import Iterator
from itertools import chain

from petrisim.language.units import YEAR
from petrisim.notice import counted, listed
from petrisim.results.numbers import DIGITS, duration, estimate_text, level_text, number, percent
from petrisim.results.result import Estimate
from petrisim.safety.assessment.register_verdict import mttfs_in_years
from petrisim.safety.assessment.targets import MEASURES, NAMES, achieved_text, value_text
from petrisim.safety.assessment.verdict import COMPARED, Verdict, deciding_measures
from petrisim.safety.formulas.demand import CONTINUOUS_FROM
from petrisim.safety.methods.outcome import MethodResult
from petrisim.safety.spec.bands import BOUNDS, sil_for
from petrisim.views.text.parts import Part, Remarks, TextTable, plain_text
from petrisim.views.text.result import METHOD_NAMES, curve_rows, histories_text
from petrisim.views.text.units import quantity_text

_EVENTS_SHOWN = 8
_LABELS = {
    "RRF": "risk reduction factor (RRF)",
    "MDT": "mean down time (MDT)",
    "STR": "spurious trip rate (STR)",
    "cost": "cost per year",
}


def verdict_text(verdict: Verdict, curve: bool = False) -> str:
    return plain_text(chain(*verdict_sections(verdict).values(), _curve(verdict) if curve else ()))


def verdict_sections(verdict: Verdict) -> dict[str, list[Part]]:
    return {
        "answer": [*_answer(verdict)],
        "targets": [targets_table(verdict)] if any(t.key != "target_sil" for t in verdict.targets) else [],
        "measures": [_measures(verdict)],
        "groups": [*_groups(verdict), *_devices(verdict), *_blocks(verdict)],
        "demands": [*_demands(verdict)],
        "methods": [*_methods(verdict)],
        "importance": [*_importance(verdict)],
        "assumptions": [Remarks([*verdict.assumptions, *_defaults(verdict)], "Assumptions")],
    }


def _answer(verdict: Verdict) -> Iterator[Part]:
    if found := verdict.longest_interval:
        yield f"{found.message}. The verdict below uses {'this' if found.interval else 'the original'} interval."
    yield f"{verdict.name}: {verdict.headline}"


def targets_table(verdict: Verdict) -> TextTable:
    rows = [["target", "required", "achieved", "result"]]
    for target in verdict.targets:
        key, required, found = target.key, target.required, verdict.measures.get(MEASURES.get(target.key, ""))
        achieved = achieved_text(key, target.achieved, required)
        achieved += " (confidence limit)" if found and found.low != found.high else ""
        result = "met" if target.met else f"not met: {target.reason}"
        rows.append([NAMES[key], value_text(key, required, 12), achieved, result])
    return TextTable(rows)


def measure_text(verdict: Verdict, name: str) -> str:
    return _text_that_shows_the_sil(name, verdict[name])


def deciding_text(verdict: Verdict) -> str:
    """The values that decide the SIL."""
    values = ((block.measure, _text_that_shows_the_sil(block.measure, block.estimate)) for block in verdict.blocks)
    return ", ".join(f"{name} = {quantity_text(name, text)}" for name, text in values)


def applying_methods(verdict: Verdict) -> dict[str, MethodResult]:
    return {name: method for name, method in verdict.methods.items() if not method.skipped}


def _measures(verdict: Verdict) -> TextTable:
    rows = []
    for name, found in verdict.measures.items():
        rows.append([_LABELS.get(name, name), quantity_text(name, measure_text(verdict, name))])
        if name == "STR":
            partial = f", partial: it leaves out {listed(verdict.str_leaves_out)}" if verdict.str_leaves_out else ""
            rows[-1][1] += partial
            years = number(mttfs_in_years(found.estimate), DIGITS if found.low == found.high else 2)
            rows.append(["time between trips (1/STR)", f"{years} y{', partial' if partial else ''}"])
    if profile := verdict.profile:
        source = "" if profile.method == verdict.basis else f", by the method {profile.method}"
        time = f"{profile.peak_time / YEAR:.4g} y" if profile.peak_time >= YEAR else f"{profile.peak_time:.4g} h"
        rows.append(["peak PFD(t)", f"{number(profile.peak, DIGITS)} at {time}{source}"])
        if any(block.measure == "PFDavg" for block in verdict.blocks):  # the bands are those of low demand
            bands = ", ".join(f"{percent(part)} in SIL {sil}" for sil, part in profile.bands.items() if part)
            rows.append(["time in each band of PFD(t)", bands + source])
    run = verdict.methods[verdict.basis].result
    level = f", with {level_text(run.confidence)} confidence intervals" if run else ""
    method = f"{verdict.basis}, over a mission of {duration(verdict.mission)}{level}"
    rows += [["architecture", _architecture(verdict)], *_capability(verdict), ["method", method]]
    return TextTable(rows, has_header=False)


def _capability(verdict: Verdict) -> Iterator[list[str]]:
    found = verdict.systematic_capability
    if found.limit or found.prior_use:
        kinds = {
            f"SC {found.limit}, set by": found.lowest,
            "prior use for": found.prior_use,
            "not assessed for": found.unassessed,
        }
        yield [
            "systematic capability",
            "; ".join(f"{kind} {listed(names, 4)}" for kind, names in kinds.items() if names),
        ]


def _text_that_shows_the_sil(measure: str, found: Estimate | None) -> str:
    """A PFDavg of 0.0099999 meets SIL 2, so it must not be shown as 0.01."""

    def sil(shown: float) -> int:
        return sil_for("PFDavg", 1 / shown) if measure == "RRF" else sil_for(measure, shown)

    value, digits = found.estimate if found else 0.0, DIGITS
    while measure in (*BOUNDS, "RRF") and value > 0 and sil(float(f"{value:.{digits}g}")) != sil(value):
        digits += 1
    return estimate_text(found, digits)


def _architecture(verdict: Verdict) -> str:
    found, sil = verdict.architecture, verdict.sil_by_figures
    if not found.route and len(found.unassessed) == len(found.groups):
        return "not assessed, because no route, type or max_sil is given"
    if found.limit is None:
        return f"not assessed for {listed(found.unassessed)}"
    source = f"route {found.route}" if found.route else "max_sil"
    omitted = f"; not assessed for {listed(found.unassessed)}" if found.unassessed else ""
    text = f"the architectural constraints ({source}{omitted}) allow {'only ' if found.binds else ''}SIL {found.limit}"
    if sil is None:
        return text
    meets = "meet" if len(verdict.blocks) > 1 else "meets"
    verb = "alone would meet" if found.binds else f"{meets} only"
    if sil == found.limit:
        verb = f"also {meets} only" if sil < (verdict.target_sil or 0) else f"also {meets}"
    result = f"{verb} SIL {sil}" if sil else f"{meets} no SIL"
    return f"{text}; {deciding_measures(verdict)} {result}"


def _groups(verdict: Verdict) -> Iterator[Part]:
    whole = verdict.blocks[0].measure if len(verdict.blocks) == 1 else "its block"
    shown = ["PFDavg", "PFH", *(["STR"] if any("STR" in own for own in verdict.groups.values()) else [])]
    headings = [name + ("" if name == "PFDavg" else " (/h)") for name in shown]
    rows = [["group", *headings, f"contribution to {whole}", "fault tolerance", "SFF", "architecture allows"]]
    for name, measures in verdict.groups.items():
        group = verdict.architecture.groups[name]
        hardware = [
            "-" if group.tolerance is None else str(group.tolerance),
            *_hardware(group.sff, group.limit),
        ]
        values = [_text_that_shows_the_sil(measure, measures.get(measure)) for measure in shown]
        rows.append([name, *values, percent(verdict.shares.get(name, math.nan)), *hardware])
    if len(verdict.architecture.unassessed) < len(verdict.groups):
        yield TextTable(rows)
    elif len(rows) > 2:
        yield TextTable([row[:-3] for row in rows])
    if sum(verdict.shares.values()) > max(len(verdict.blocks), 1) + 1e-6:
        yield "The contributions add up to more than 100%, because parallel layers contribute to the same failures."


def _hardware(sff: float | None, limit: int | None) -> list[str]:
    """The SFF is rounded down, so that it never seems to reach a bound that it misses."""
    percentage = "-" if sff is None else f"{math.floor(1000 * sff + 1e-9) / 10:g}%"
    return [percentage, "-" if limit is None else f"SIL {limit}"]


def _devices(verdict: Verdict) -> Iterator[Part]:
    rows = [
        [name, group, device.type or "-", *_hardware(device.sff, device.limit)]
        for group, limits in verdict.architecture.groups.items()
        for name, device in limits.devices.items()
    ]
    if rows:
        yield TextTable([["device", "in group", "type", "SFF", "architecture allows"], *rows])


def _blocks(verdict: Verdict) -> Iterator[Part]:
    if len(verdict.blocks) > 1:
        rows = (
            [b.groups, b.measure, _text_that_shows_the_sil(b.measure, b.estimate), f"SIL {b.sil}"]
            for b in verdict.blocks
        )
        yield TextTable([["block (groups with the same mode)", "judged by", "value", "meets"], *rows])
        yield "Blocks in series take the lowest of their SILs, and blocks in parallel take the highest."


def _demands(verdict: Verdict) -> Iterator[Part]:
    if demand := verdict.demand:
        criterion = f"demand rate x MDT of undetected failures = {number(demand['criterion'], 3)}"
        criterion += f"; high from 1, continuous from {CONTINUOUS_FROM}"
        standard = f"{demand['mode_by_standard']} (by the first edition: {demand['mode_by_standard_2000']})"
        accidents = estimate_text(verdict.measures.get("accident_frequency"))
        yield TextTable([
            ["demand mode by Innal et al. (2010)", f"{verdict.mode_by_criterion or '-'} ({criterion})"],
            ["demand mode by IEC 61508:2010", standard],
            ["accident frequency by the Petri net", _per_hour(accidents)],
            ["approximation by Innal's eq. 2", _per_hour(number(demand["accident_frequency_eq2"], DIGITS))],
            ["approximation by Innal's eq. 13", _per_hour(number(demand["accident_frequency_eq13"], DIGITS))],
        ], has_header=False)  # fmt: skip


def _per_hour(value: str) -> str:
    return "not computed" if value == "-" else f"{value} /h"


def _methods(verdict: Verdict) -> Iterator[Part]:
    compared = any(method.ratios for method in verdict.methods.values())
    rows = [["method", "PFDavg", "ratio", "PFH (/h)", "ratio", "SIL"]]
    for name, method in applying_methods(verdict).items():
        row = [name]
        for measure in ("PFDavg", "PFH"):
            ratio = f"{method.ratios[measure]:.3f}" if measure in method.ratios else ""
            mark = " optimistic" if measure in method.optimistic else ""
            row += [_text_that_shows_the_sil(measure, method.measures.get(measure)), ratio + mark]
        rows.append([*row, "-" if method.sil is None else str(method.sil)])
    yield TextTable(rows if compared else [[name, pfd, pfh, sil] for name, pfd, _, pfh, _, sil in rows])
    yield Remarks([*_method_remarks(verdict, compared)])


def _method_remarks(verdict: Verdict, compared: bool) -> Iterator[str]:
    if compared:
        yield f'Each ratio is a value divided by that of the method {verdict.basis}. "Optimistic" means too low.'
    yield "The SIL in this table does not include the architectural constraints."
    for name, method in verdict.methods.items():
        if run := method.result:
            yield f"The simulation ran {histories_text(run)} with {METHOD_NAMES[run.method]} and seed {run.seed}."
        others = [f"{m} = {estimate_text(method.measures[m])} /h" for m in COMPARED[2:] if m in method.measures]
        if others and name != verdict.basis:
            yield f"The method {name} also gives {listed(others)}."
        if method.ignores:
            yield f"The method {name} ignores {counted(len(method.ignores), 'key')}: {'; '.join(method.ignores)}."
        yield from (f"Note on the method {name}: {note}." for note in method.notes)
    yield from (f"The method {name} does not apply: {m.skipped}." for name, m in verdict.methods.items() if m.skipped)


def _importance(verdict: Verdict) -> Iterator[Part]:
    factors = next((method.birnbaum for method in verdict.methods.values() if method.birnbaum), {})
    if len(factors) > 1:
        # The kinds of failure of one channel or common cause have almost equal factors, so they get one row.
        parts: dict[str, float] = {}
        for event, factor in factors.items():
            part = event.rpartition(", ")[0] if event.endswith(("detected", "]", "no test")) else event
            parts[part] = max(parts.get(part, 0.0), factor)
        ranked = sorted(parts.items(), key=lambda item: -item[1])
        rows = [[part, number(factor, 3)] for part, factor in ranked[:_EVENTS_SHOWN]]
        yield TextTable([["failure in the fault tree", "Birnbaum importance (mission average)"], *rows])
        if len(ranked) > _EVENTS_SHOWN:
            yield f"These are the {_EVENTS_SHOWN} largest of {len(ranked)}. The JSON output lists every basic event."


def _defaults(verdict: Verdict) -> Iterator[str]:
    devices = [f"device.{name}" for group in verdict.architecture.groups.values() for name in group.devices]
    owners, lines = sorted([*verdict.groups, *devices], key=len, reverse=True), dict[str, list[str]]()
    for path, value in verdict.defaults.items():
        owner = next((name for name in owners if path.startswith(f"{name}.")), "")
        lines.setdefault(owner, []).append(f"{path.removeprefix(f'{owner}.')} = {value}")
    for owner, items in lines.items():
        yield f"Defaults used for {owner or 'the function'}: {'; '.join(items)}."


def _curve(verdict: Verdict) -> Iterator[Part]:
    if curve := verdict.curves.get("PFDavg"):
        yield TextTable(curve_rows({"PFD(t)": curve}, DIGITS))
