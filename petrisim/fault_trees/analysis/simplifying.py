"""Rewrites a tree into one with the same top event and smaller modules."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from petrisim.fault_trees.tree import DYNAMIC_GATES, Gate, Tree, cycle_in


def truth(kind: str, values: list[bool], least: int = 0, most: int = 0) -> bool:
    count = sum(values)
    if kind == "imply":
        return not values[0] or values[1]
    outcomes = {"and": count == len(values), "or": count > 0, "xor": count % 2 == 1, "iff": count != 1}
    outcomes |= {"atleast": count >= least, "cardinality": least <= count <= most}
    return not outcomes["and" if kind == "nand" else "or"] if kind in ("not", "nand", "nor") else outcomes[kind]


def simplified(tree: Tree, houses: Mapping[str, bool]) -> Tree:
    return _merged(without_constants(_with_static_dependencies(tree), houses))


def _with_static_dependencies(tree: Tree) -> Tree:
    """An event that only static gates read has failed if it has failed by itself, or if one of its triggers has."""
    if not tree.dependencies:
        return tree
    watched = [name for name, gate in tree.gates.items() if gate.kind in DYNAMIC_GATES]
    watched += [name for restriction in tree.restrictions.values() for name in restriction.inputs]
    ordered, triggers = set(tree.part_of(watched)), defaultdict[str, list[str]](list)
    for dependency in tree.dependencies.values():
        for event in set(dependency.dependents) - ordered:
            triggers[event].append(dependency.trigger)
    # No name in a file has a line break.
    renamed = {event: f"{event}\nor a trigger" for event in triggers}
    gates = {name: replace(g, inputs=tuple(renamed.get(i, i) for i in g.inputs)) for name, g in tree.gates.items()}
    for event, causes in triggers.items():
        inputs = dict.fromkeys([event, *(renamed.get(cause, cause) for cause in causes)])
        gates[renamed[event]] = Gate("or", tuple(inputs), tree.events[event].source)
    if cycle_in({name: gate.inputs for name, gate in gates.items()}):
        return tree
    dependencies = {
        name: each._replace(dependents=tuple(event for event in each.dependents if event in ordered))
        for name, each in tree.dependencies.items()
    }
    return replace(tree, gates=gates, dependencies=dependencies).part(renamed.get(tree.top, tree.top))


def without_constants(tree: Tree, houses: Mapping[str, bool]) -> Tree:
    """A constant that remains is a gate with no input, and only one gate has it."""
    if not houses and all(gate.inputs for gate in tree.gates.values()):
        return tree
    known, gates = dict(houses), dict[str, Gate]()
    source = next(iter(tree.gates.values())).source if tree.gates else tree.parameters[tree.houses[tree.top]].source
    for name in (name for name in tree.below(tree.top) if name in tree.gates):
        gate = tree.gates[name]
        values = [known[each] for each in gate.inputs if each in known]
        rest = tuple(each for each in gate.inputs if each not in known)
        if gate.kind in ("and", "or", "atleast"):
            least = {"and": len(gate.inputs), "or": 1}.get(gate.kind, gate.least) - sum(values)
            if 0 < least <= len(rest):
                gates[name] = replace(gate, inputs=rest, least=least if gate.kind == "atleast" else 0)
            else:
                known[name] = least <= 0
        elif not rest:
            known[name] = truth(gate.kind, values, gate.least, gate.most)
        else:
            own = {each: f"{name}\n{each}" for each in gate.inputs if each in known}
            gates |= {new: Gate("and" if known[each] else "or", (), source) for each, new in own.items()}
            gates[name] = replace(gate, inputs=tuple(own.get(each, each) for each in gate.inputs))
    if tree.top in known:
        gates[tree.top] = Gate("and" if known[tree.top] else "or", (), source)
    return replace(tree, gates=gates, houses={}).part(tree.top)


def _merged(tree: Tree) -> Tree:
    """An AND or OR gate takes over the inputs of a gate of its own kind that nothing else reads."""
    uses = tree.uses()
    gates = dict(tree.gates)
    for name in reversed(tree.below(*tree.gates)):
        if (gate := gates.get(name)) and gate.kind in ("and", "or"):
            inputs, waiting = dict[str, None](), list(reversed(gate.inputs))
            while waiting:
                inner = gates.get(each := waiting.pop())
                kinds = ("and", "or") if inner and len(inner.inputs) == 1 else (gate.kind,)
                if inner and inner.kind in kinds and uses[each] == 1 and each != tree.top:
                    waiting += reversed(gates.pop(each).inputs)
                else:
                    inputs[each] = None
            gates[name] = replace(gate, inputs=tuple(inputs))
    return replace(tree, gates=gates)
