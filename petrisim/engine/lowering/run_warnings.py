"""The warnings that a machine records during its histories, and their messages."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from petrisim.engine.kernel.machine import AGE_LOST, ONE_AT_A_TIME, STALE_DELAY, Machine
from petrisim.engine.lowering.tables import Tables
from petrisim.language.writer import reference
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.origins import family_of
from petrisim.notice import Notice, listed

_CLOCK_WARNINGS = {AGE_LOST: "age-lost", ONE_AT_A_TIME: "one-at-a-time", STALE_DELAY: "stale-delay"}
_MOST_NOTICES = 20  # of one kind; a loop may repeat a mistake a thousand times


class RunWarning(NamedTuple):
    code: str
    names: tuple[str, ...]


def take_run_warnings(m: Machine, tables: Tables) -> frozenset[RunWarning]:
    """The warnings that the machine has recorded, with those of its failure-free path. They are then cleared."""
    recorded = [m.array("findings")] if m.has_findings else []
    if m.is_bound("path_findings"):
        recorded.append(m.array("path_findings"))
    names, findings = [transition.name for transition in tables.transitions] if recorded else [], set[RunWarning]()
    for noted in recorded:
        findings |= {RunWarning("tokens-left", (names[t],)) for t in np.flatnonzero(noted["left_tokens"])}
        for t in np.flatnonzero(noted["rival"]):
            findings.add(RunWarning("unmeant-lot", tuple(sorted((names[t], names[noted["rival"][t] - 1])))))
        for bit, code in _CLOCK_WARNINGS.items():
            findings |= {RunWarning(code, (names[t],)) for t in np.flatnonzero(noted["warnings"] & bit)}
    clear_findings(m)
    return frozenset(findings)


def clear_findings(m: Machine) -> None:
    if m.has_findings:
        m.array("findings")[:], m.array("warned")[:], m.has_findings = 0, 0, 0
        m.array("end_dependency")[:] = m.array("first_dependency")[1:]


def run_notices(findings: Iterable[RunWarning], net: FlatNet) -> list[Notice]:
    notices, ordered = [], sorted(findings)
    for code in sorted({warning.code for warning in ordered}):
        group = [warning.names for warning in ordered if warning.code == code]
        if code in _CLOCK_WARNINGS.values():
            group = _families(names[0] for names in group)
            notices += [
                Notice(code, _clock_text(code, net, net.by_name[names[0]], names[1:]))
                for names in group[:_MOST_NOTICES]
            ]
        else:
            notices += [Notice(code, _warning_text(names)) for names in group[:_MOST_NOTICES]]
        if others := sorted({name for names in group[_MOST_NOTICES:] for name in names}):
            notices.append(Notice(code, f"the same warning applies to {listed(others, _MOST_NOTICES)}"))
    return notices


def _families(names: Iterable[str]) -> list[tuple[str, ...]]:
    """The names that differ only in their indices, in the order of these."""
    families = defaultdict[str, list[str]](list)
    for name in sorted(names, key=lambda name: (len(name), name)):
        families[family_of(name)].append(name)
    return [tuple(families[base]) for base in sorted(families)]


def _clock_text(code: str, net: FlatNet, t: Transition, others: tuple[str, ...]) -> str:
    apart = "give each part its own place and transition"
    if code == "age-lost" and net.initial_age(t):
        what = "has an age for time 0, but it drew a delay only later or lost it, so a used part became as good as new"
        cure = (
            "write memory if it keeps its age while it is disabled; if it is disabled at the start, write age = A, "
            "with a variable A that is set to 0 when the part is replaced"
        )
    elif code == "age-lost" and t.has_servers:
        what = "was disabled or lost a token, so its youngest clock was cancelled, and later a new one started"
        cure = (
            f"if it matters which part stops or is replaced, {apart}; write reset T only if the transition T renews "
            "all the parts together, or restart if it is right that the youngest goes"
        )
    elif code == "age-lost":
        what = "was disabled, lost its delay, and later drew a new one, so it lost its age or the work done so far"
        cure = (
            "write memory if it should continue where it stopped, reset T if the transition T renews the part, "
            "or restart if it should always start again"
        )
    elif code == "one-at-a-time":
        what = "had enough tokens for several firings, but worked on only one at a time while the other tokens waited"
        place = f"#{reference(next(iter(t.inputs)))}"
        at_once = apart if t.memory and t.law.name != "exp" else f"write servers {place}"
        cure = f"{at_once} if all of them age or are served at the same time, or write servers 1 if this is intended"
    else:
        what = (
            "kept its delay although an argument of its law had changed, because arguments are read only at the start"
        )
        cure = (
            "write speed E if the clock should run faster or slower, reset T to draw again when the transition T "
            "fires, or speed 1 if this is intended"
        )
        if t.law.name == "periodic":
            cure = "write one periodic transition with a guard for each interval, or change it only when this one fires"
    rest = f"; the same applies to {listed(others, _MOST_NOTICES)}" if others else ""
    return f"{t.name} {what}; {cure}{rest}"


def _warning_text(names: tuple[str, ...]) -> str:
    if len(names) == 1:
        return (
            f"{names[0]} is periodic, so it fires only once at each of its times, "
            "but it left enough tokens to fire again; to move them all, write (#P)*P -> (#P)*Q"
        )
    return (
        f"{names[0]} and {names[1]} are in conflict, and one was chosen at random; "
        "set a priority, or set weights if a random choice is intended"
    )
