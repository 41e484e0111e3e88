"""Decides which events of a dynamic tree are dormant, and refuses what has no agreed meaning."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from petrisim.errors import Fault, ModelError
from petrisim.fault_trees.orders import order_warnings
from petrisim.fault_trees.tree import DYNAMIC_GATES, Tree, fault, inputs_first, refusal
from petrisim.formats.importing.draft import ASSUMED, IGNORED
from petrisim.language.writer import number_text
from petrisim.notice import Notice, listed

_AGEING = ("Erlang", "Weibull", "Lognormal")
_ADVICE = "convert the rest of the tree to a net, and model it there"


class SpareSettings(NamedTuple):
    keywords: dict[str, str]  # by the name of the gate
    dormancies: dict[str, float]  # by the name of the event, if the file gives one


def with_rules(whole: Tree, spares: SpareSettings, top: str) -> Tree:
    """The part of the tree that has an effect on `top`. Dormancy depends on the file's own top event."""
    whole = replace(whole, sleeps_in=_sleepers(whole))
    tree, used = whole.part(top), set(whole.part_of([whole.top]))
    if faults := [*_unsupported(tree, spares)]:
        raise ModelError(list(dict.fromkeys(faults)))
    events = {}
    for name, event in tree.events.items():
        if event.law == "Exponential" and name in tree.sleeps_in:
            dormancy = number_text(spares.dormancies.get(name, 1))
            event = replace(event, law="Spare", arguments={**event.arguments, "dormancy": dormancy})
        elif event.law == "Fixed" and any(other in tree.restrictions for other in tree.couplings.get(name, ())):
            event = replace(event, law="HeldBack")
        events[name] = event
    tree = replace(tree, events=events)
    warnings = [*_dormancy_warnings(tree, spares), *order_warnings(tree), *_ordered_spares(tree)]
    elements = (*whole.gates, *whole.events, *whole.dependencies, *whole.restrictions)
    if top == whole.top and (unused := [name for name in elements if name not in used]):
        text = f"these elements are left out, because they have no effect on the top event {top}: {listed(unused)}"
        warnings.append(Notice(IGNORED, text))
    return replace(tree, warnings=tuple(warnings))


def _sleepers(tree: Tree) -> dict[str, str]:
    def ordinary_inputs(name: str) -> tuple[str, ...]:
        return () if name in tree.gates and tree.gates[name].kind == "spare" else tree.inputs(name)

    awake, owners, subtrees = set(inputs_first([tree.top], ordinary_inputs)), dict[str, str](), dict[str, list[str]]()
    gates = [name for name in reversed(tree.below(*tree.gates)) if name in tree.gates and not ordinary_inputs(name)]
    firsts: set[str] = set()
    for name in gates:
        gate = tree.gates[name]
        if (first := gate.inputs[0]) in firsts or first in tree.claimants:
            raise refusal(gate.source, f"its first input {first} is also an input of another spare gate")
        firsts.add(first)
        for unit in (unit for unit in gate.inputs if unit not in subtrees):
            subtrees[unit] = inputs_first([unit], ordinary_inputs)
            for member in subtrees[unit]:
                if (other := owners.setdefault(member, unit)) != unit:
                    problem = (
                        f"{member} belongs to both {other} and {unit}, but the inputs of spare gates must not overlap"
                    )
                    raise refusal(gate.source, problem)
    sleeps_in: dict[str, str] = {}
    for name in gates:  # from the top down, since a first input sleeps with its gate
        for position, unit in enumerate(tree.gates[name].inputs):
            spare = unit if position else sleeps_in.get(name)
            if spare and awake.isdisjoint(subtrees[unit]):
                sleeps_in |= {member: spare for member in subtrees[unit] if not ordinary_inputs(member)}
    return sleeps_in


def _unsupported(tree: Tree, spares: SpareSettings) -> Iterator[Fault]:
    roots = [name for name, gate in tree.gates.items() if gate.kind in DYNAMIC_GATES]
    roots += [name for d in tree.dependencies.values() for name in (d.trigger, *d.dependents)]
    roots += [name for restriction in tree.restrictions.values() for name in restriction.inputs]
    for name in tree.below(*roots):
        if name in tree.events and tree.events[name].law == "Repaired":
            problem = "a repair below a dynamic gate, a dependency or a restriction has no agreed meaning"
            yield fault(tree.events[name].source, problem, f"{_ADVICE}; the standard library has a Standby")
    for name, spare in tree.sleeps_in.items():
        if (event := tree.events.get(name)) and event.law in _AGEING:
            is_hot = event.law == "Erlang" or all(spares.keywords[gate] == "hsp" for gate in tree.claimants[spare])
            if spares.dormancies.get(name, float(is_hot)) != 1:
                problem = f"a dormant spare with this law ({event.law}) has no agreed meaning"
                yield fault(event.source, problem, f"write dorm=1 if it ages as if it were in use, or {_ADVICE}")
    shared = {gate for gates in tree.claimants.values() if len(gates) > 1 for gate in gates}
    for kind, inputs, source in tree.restrictions.values():
        for name in tree.below(*inputs[kind == "seq" :]):
            if name in shared:
                yield fault(source, f"it restricts {name}, which shares a spare; that is not supported", _ADVICE)
            elif kind == "seq" and name in tree.events and tree.events[name].law in _AGEING:
                problem = f"it holds back {name}, which ages, and it is not agreed whether it ages meanwhile"
                yield fault(source, problem, _ADVICE)


def _dormancy_warnings(tree: Tree, spares: SpareSettings) -> Iterator[Notice]:
    missing, unlike = list[str](), defaultdict[tuple[str, float], list[str]](list)
    for name, spare in tree.sleeps_in.items():
        if name in tree.events and tree.events[name].law not in ("Fixed", "HeldBack"):
            if (dormancy := spares.dormancies.get(name)) is None:
                missing.append(name)
                continue
            meant = "csp" if dormancy == 0 else "hsp" if dormancy == 1 else "wsp"
            for keyword in sorted({spares.keywords[gate] for gate in tree.claimants[spare]} - {meant, "spare"}):
                unlike[keyword, dormancy].append(name)
    if missing:
        text = f"these spares have no dorm, so they fail at their full rate while they wait: {listed(missing)}"
        yield Notice("spare-dormancy", f"{text}; that is so even in a csp gate; write dorm=0 for a cold spare")
    for (keyword, dormancy), names in unlike.items():
        kind = "cold" if dormancy == 0 else "hot" if dormancy == 1 else "warm"
        text = f"these spares of a {keyword} gate have dorm={dormancy:g}, so they are {kind}: {listed(names)}"
        yield Notice("spare-dormancy", f"{text}; only dorm counts, and not the type of the gate")
    if awake := [spare for spare in tree.claimants if _wakes_early(tree, spare, spares)]:
        text = f"these spares also reach the top event by ordinary gates, so they are never dormant: {listed(awake)}"
        yield Notice("spare-dormancy", text)


def _ordered_spares(tree: Tree) -> Iterator[Notice]:
    for spare, gates in tree.claimants.items():
        is_ordered = any(name in tree.gates and tree.gates[name].kind in ("pand", "por") for name in tree.below(spare))
        if is_ordered and any(len(tree.inputs(gate)) > 2 for gate in gates):
            text = f"the spare {spare} has a priority gate, and is claimed even if that gate can no longer fail"
            yield Notice(ASSUMED, f"{text}; Storm may skip such a spare, and then gives a higher probability")


def _wakes_early(tree: Tree, spare: str, spares: SpareSettings) -> bool:
    events = (name for name in tree.below(spare) if name in tree.events and tree.events[name].law != "Fixed")
    return spare not in tree.sleeps_in.values() and any(spares.dormancies.get(name, 1) != 1 for name in events)
