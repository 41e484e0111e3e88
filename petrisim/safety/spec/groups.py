"""Checks the keys of one group."""

from dataclasses import replace
from typing import Any

from petrisim import limits
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.notice import counted
from petrisim.safety.spec import keys
from petrisim.safety.spec.description import Certified, Device, Group, PerChannel, measure_of
from petrisim.safety.spec.devices import Channels, Devices, own_rates, summed_rates
from petrisim.safety.spec.outages import first_trip_by_bypass
from petrisim.safety.spec.proof_tests import read_tests
from petrisim.safety.spec.replacement import shares_of
from petrisim.safety.spec.tables import TableReader, one_or_list
from petrisim.safety.spec.values import BadValueError, Vote, fraction_text, rounded, time_text


def read_group(table: TableReader, mode: str, mission: float, devices: Devices) -> Group | Certified | None:
    """None if it has an error."""
    if "use" in table:  # a known name has been replaced by the keys that it stands for
        if name := table.values.get("use"):
            table.error("use", f"names an unknown shared group, {name}", devices.library.hint("shared", name))
        return None
    common: dict[str, Any] = {"name": table.path[:-1], "mode": table.get("mode", mode), "texts": table.texts()}
    common |= {"max_sil": table.get("max_sil", None), "sc": table.get("sc", None), "cost": table.get("cost", None)}
    if "pfd" in table or "pfh" in table:
        return _certified(table, common)
    if table.is_misspelt("use", "pfd", "pfh"):  # such a group needs no rates
        return None
    if "str" in table:
        table.error("str", "can stand only beside a certified pfd or pfh", "give the rate of safe failures, lambda_s")
    group = _modelled(table, common, mission, devices)
    if group is None or not table.is_valid:
        return None
    _refuse_trips_by_bypass(table, group, mission)
    subjects: list[Group | Device] = [group, *group.devices]
    for subject in subjects:
        if subject.replace_every and (count := mission / subject.replace_every) > limits.TEST_TIMES:
            owner = table if subject is group else devices.readers[subject.name]
            owner.error("replace_every", f"gives {count:.3g} replacements; the limit is {limits.TEST_TIMES:,}")
    try:
        return replace(group, shares=shares_of(group, mission))
    except BadValueError as error:
        key, _, message = error.message.partition(" ")
        table.error(key, message, error.hint)
        return None


def _certified(table: TableReader, common: dict[str, Any]) -> Certified:
    for key in (*keys.CHANNEL, "test"):
        if key in table:
            table.error(key, "cannot be given together with pfd or pfh", "they already describe the whole group")
    pfd, pfh, mode = table.get("pfd", None), table.get("pfh", None), common["mode"]
    if pfd == 1:
        pfh = 0.0  # a layer that is always down never goes down
    elif (key := keys.CERTIFIED_MEASURES[measure_of(mode)]) not in table:
        table.require(key, f"in {mode} demand mode the SIL depends on it; give the {key} from the certificate")
    return Certified(**common, pfd=pfd, pfh=pfh, trip_rate=table.get("str", None))


def _modelled(table: TableReader, common: dict[str, Any], mission: float, devices: Devices) -> Group | None:
    structure = _structure(table)
    table.require("mttr", 'for example, write mttr = "8 h"')
    written = table.tables("test", limits.TESTS)
    if structure is None:
        return None
    size, several = structure.size, structure.size > 1
    channels: Channels | None = devices.channels(table, size) if "channel" in table or "channels" in table else ()
    if channels is None:
        return None
    rates = summed_rates(table, channels) if channels else own_rates(table, size)
    undetected, detected, safe, _ = rates
    mttr = table.per_channel("mttr", size, None)
    if table.is_valid and any(hours == 0 and dd + s for hours, dd, s in zip(mttr, detected, safe, strict=True)):
        table.error("mttr", "is 0, so detected and safe failures would be ignored", "give the mean repair time")
    mttr = tuple(hours or 0.0 for hours in mttr)
    beta = _beta(table, structure, undetected)
    half_of_beta = f"{fraction_text(rounded(beta / 2))} (half of beta)"
    beta_d = table.get("beta_d", beta / 2, half_of_beta if several and any(detected) else "")
    tests = read_tests(table, written, size, channels, mission)
    as_beta_d, has_repairs = f"{fraction_text(rounded(beta_d))} (as beta_d)", any(mttr) or table.values.get("mrt")
    as_mttr = f"{', '.join(map(time_text, dict.fromkeys(mttr)))} (as mttr)"
    is_1oo2d = table.values.get("vote", Vote(1, 1)).removes_detected
    return Group(
        **common,
        **rates._asdict(),
        structure=structure,
        beta=beta,
        beta_d=beta_d,
        beta_s=table.get("beta_s", beta_d, as_beta_d if several and any(safe) else ""),
        lambda_ccf=table.get("lambda_ccf", None),
        mttr=mttr,
        mrt=table.per_channel("mrt", size, one_or_list(mttr), as_mttr if tests else ""),
        fixed_repair=table.get("repair", "exponential", "exponential" if has_repairs else "") == "fixed",
        on_detected=(rule := _on_detected(table, is_1oo2d, any(detected))),
        detected_trips=table.get("detected_trips", False, "false" if any(detected) and rule == "failed" else ""),
        is_1oo2d=is_1oo2d,
        tests=tests,
        types=table.per_channel("type", size) if "type" in table.values and not channels else (),
        channels=channels,
        useful_life=table.get("useful_life", None),
        replace_every=table.get("replace_every", None),
    )


def _structure(table: TableReader) -> Structure | None:
    if any(key in table and key not in table.values for key in ("vote", "cut_sets")):
        return None
    if "cut_sets" not in table:
        return Structure.vote(*table.get("vote", Vote(1, 1), "1oo1")[:2])
    sets = table.values["cut_sets"]
    named = {channel for cut_set in sets for channel in cut_set}
    sizes = {key: len(v) for key, v in table.values.items() if key in keys.PER_CHANNEL and isinstance(v, list)}
    if len(sets) > limits.CUT_SETS:
        table.error("cut_sets", f"lists {len(sets):,} sets; the limit is {limits.CUT_SETS:,}")
    elif len(set(sizes.values())) == 1 and max(named) > sizes[key := next(iter(sizes))]:
        table.error("cut_sets", f"names channel {max(named)}, but {key} lists only {counted(sizes[key], 'channel')}")
    elif unnamed := set(range(1, max(named))) - named:
        hint = "number the channels from 1, without gaps"
        table.error("cut_sets", f"names channel {max(named)}, but not channel {min(unnamed)}", hint)
    else:
        return Structure.of(max(named), ([channel - 1 for channel in cut_set] for cut_set in sets))
    return None


def _beta(table: TableReader, structure: Structure, undetected: PerChannel) -> float:
    common, smallest = table.get("lambda_ccf", None), min(undetected)
    if common is not None:
        if common > smallest and table.is_valid:
            table.error("lambda_ccf", f"is above the smallest lambda_du, {smallest:g}, but must be a part of that rate")
        return min(common / smallest, 1.0) if smallest else 0.0
    if structure.is_redundant and "lambda_ccf" not in table:
        hint = 'a redundant group needs a beta factor, such as beta = "10%"'
        return table.require("beta", hint, ["lambda_ccf"]) or 0.0
    return table.get("beta", 0.0, "0 (no redundancy)" if structure.size > 1 else "")


def _on_detected(table: TableReader, is_1oo2d: bool, has_detected: bool) -> str:
    trips = table.values.get("detected_trips")
    assumed = "failed" if has_detected and not (is_1oo2d or trips) else ""
    rule: str = table.get("on_detected", "remove" if is_1oo2d else "failed", assumed)
    if is_1oo2d and rule != "remove":
        table.error("on_detected", 'must be "remove" in a 1oo2D', 'for another rule, write vote = "1oo2"')
    elif trips and rule != "failed":
        other = "the vote 1oo2D" if is_1oo2d else "on_detected"
        table.error("detected_trips", f"cannot be given together with {other}", "both say what a detected failure does")
    elif rule == "remove" and "cut_sets" in table:
        table.error("on_detected", 'cannot be "remove" in a group with cut_sets', "only a KooN vote can lose a channel")
    return rule


def _refuse_trips_by_bypass(table: TableReader, group: Group, mission: float) -> None:
    bypassed = [test for test in group.tests if test.changes_vote]
    cure = 'set bypass = "failed", or offline = true if the process is stopped for the test'
    if found := first_trip_by_bypass(group, mission):
        time, test = found
        needed_to_trip = group.size if test.bypass == "remove" else group.structure.needed or 2
        if needed_to_trip > 1:
            cure = f"test one channel at a time, with in_turn = true or stagger = true; or {cure}"
        problem = f"alone trips the process, first at {time_text(time)}"
        table.error(f"test[{test.number}].bypass", problem, cure)
    elif checking := next((test for test in bypassed if test.check_others and test.is_staggered), None):
        problem = "would bypass all channels at once, and so trip the process"
        table.error(f"test[{checking.number}].check_others", problem, 'remove it, or set bypass = "failed"')
