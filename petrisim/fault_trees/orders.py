"""Finds the gates of a dynamic tree at which the order of failures within one instant can change the outcome."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from petrisim.fault_trees.tree import Tree, inputs_first
from petrisim.notice import Notice, listed

_AT_START = ""  # stands for all the events that fail at time 0; no element has this name


def _rivals(tree: Tree) -> Iterator[tuple[str, list[Sequence[str]]]]:
    """Each element that depends on an order, with the sides between which it decides."""
    for gate in tree.gates.values():
        if gate.kind in ("pand", "por"):
            yield gate.source.label, [[each] for each in gate.inputs]
    for restriction in tree.restrictions.values():
        if restriction.kind == "mutex":
            yield restriction.source.label, [[each] for each in restriction.inputs]
    for spare, gates in tree.claimants.items():
        if len(gates) > 1:
            yield f"the shared spare {spare}", [tree.inputs(g)[: tree.inputs(g).index(spare)] for g in gates]


def _deciding(tree: Tree, events: Iterable[str]) -> list[str]:
    """The elements that have different ones of these events on different sides."""
    holds = defaultdict[str, set[str]](set)
    for event in events:
        for name in tree.above(event):
            if len(holds[name]) < 2:
                holds[name].add(event)
    found = []
    for label, sides in _rivals(tree):
        touched = [own for side in sides if (own := set[str]().union(*(holds.get(each, ()) for each in side)))]
        if len(touched) > 1 and len(set[str]().union(*touched)) > 1:
            found.append(label)
    return found


def _at_start(tree: Tree) -> list[str]:
    """The choice of a `pdep` is not a failure, and only its own trigger reads it."""
    fixed = (name for name, event in tree.events.items() if event.law in ("Fixed", "HeldBack"))
    return [name for name in fixed if all(tree.gates[gate].is_named for gate in tree.parents.get(name, ()))]


def dependencies_in_doubt(tree: Tree) -> Mapping[str, list[str]]:
    """For each element at which the order of dependent failures may matter, the dependencies that cause them."""
    if not tree.dependencies or not any(_rivals(tree)):
        return {}
    # Dependencies can act in one instant if a failure reaches several triggers, directly or through dependents.
    links, at_start = defaultdict[str, list[str]](list), set(_at_start(tree))
    causes = {name: [e for e in tree.below(d.trigger) if e in tree.events] for name, d in tree.dependencies.items()}
    read = {event for events in causes.values() for event in events}
    for name, dependency in tree.dependencies.items():
        linked = [*causes[name], *read.intersection(dependency.dependents)]
        for event in [*linked, *([_AT_START] if at_start.intersection(causes[name]) else [])]:
            links[f"event {event}"].append(f"dependency {name}")
            links[f"dependency {name}"].append(f"event {event}")
    found, done = defaultdict[str, list[str]](list), set[str]()
    for first in tree.dependencies:
        if first not in done:
            reached = (item.partition(" ") for item in inputs_first([f"dependency {first}"], links.__getitem__))
            done.update(group := sorted(name for kind, _, name in reached if kind == "dependency"))
            for label in _deciding(tree, {event for name in group for event in tree.dependencies[name].dependents}):
                found[label] += group
    return found


def order_warnings(tree: Tree) -> Iterator[Notice]:
    for label, names in dependencies_in_doubt(tree).items():
        text = f"the dependents of {listed(names)} can fail at one instant, and their order may matter to {label}"
        advice = "to fix the order, convert the tree to a net and set priorities"
        yield Notice("unmeant-lot", f"{text}; the tree gives no order, so it is chosen at random; {advice}")
    if any(_rivals(tree)) and (labels := _deciding(tree, _at_start(tree))):
        text = "events with a fixed probability can fail together at time 0, and their order may matter"
        rule = "they count as in order for a priority gate, and other conflicts between them are resolved at random"
        yield Notice("unmeant-lot", f"{text} to {listed(labels)}; {rule}")
