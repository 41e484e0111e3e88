"""Divides a tree into modules: parts that share nothing with the rest, and so can be solved apart.

Dutuit and Rauzy (1996), "A linear-time algorithm to find modules of fault trees", IEEE Transactions on Reliability.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

from petrisim.errors import NotSolvableError, shortened
from petrisim.fault_trees.analysis.simplifying import simplified, truth
from petrisim.fault_trees.diagrams.bdd import Diagram
from petrisim.fault_trees.diagrams.building import Circuit, Operation, diagram_of
from petrisim.fault_trees.diagrams.pairs import TooLargeError
from petrisim.fault_trees.model import FaultTree, Values
from petrisim.fault_trees.tree import DYNAMIC_GATES, Tree, inputs_first
from petrisim.notice import listed

_WIDEST = 16  # independent inputs of an AND or OR gate; more of them form modules of their own
_RISING, _FALLING = 1, 2


@dataclass(frozen=True)
class Module:
    """A static gate over independent `variables`. Each is a basic event, a dynamic gate, or another `Module`.

    If its gate is true while nothing has failed, the module `is_negated`: it stands for the complement of the gate.
    """

    name: str
    variables: tuple[str, ...]
    circuit: Circuit
    is_negated: bool

    @cached_property
    def diagram(self) -> Diagram:
        return diagram_of(len(self.variables), self.circuit)

    @cached_property
    def negated_variables(self) -> frozenset[int]:
        """Those whose failure may make the module false."""
        size = len(self.variables)
        signs = [0] * (size + len(self.circuit) - 1) + [_RISING]
        for position, (kind, inputs, _, most) in reversed(list(enumerate(self.circuit, size))):
            own = signs[position]
            opposite = (_FALLING if own & _RISING else 0) | (_RISING if own & _FALLING else 0)
            for number, each in enumerate(inputs):
                is_opposite = kind in ("not", "nand", "nor") or (kind == "imply" and not number)
                is_both = kind in ("xor", "iff") or (kind == "cardinality" and most < len(inputs))
                signs[each] |= own | opposite if is_both else opposite if is_opposite else own
        return frozenset(variable for variable in range(size) if signs[variable] & _FALLING)


class Decomposition:
    """`modules` has the inner ones first. `leaves` are the basic events and the dynamic gates that they read."""

    def __init__(self, tree: Tree) -> None:
        self.tree = _with_more_modules(tree)
        self.top, self._roots = self.tree.top, _module_roots(self.tree)
        self._static: dict[str, tuple[list[str], list[str]]] = {}  # the elements and the variables of each module
        self.leaves: list[str] = []
        self.modules: dict[str, Module] = {}
        for name in inputs_first([self.top], self._variables):
            if name in self._static:
                self.modules[name] = self._module(name)
            else:
                self.leaves.append(name)

    def _variables(self, name: str) -> list[str]:
        own = _own_part(self.tree, self._roots, name)
        inner = [each for each in own if each == name or each not in self._roots]
        if name not in self.tree.gates or any(_is_dynamic(self.tree, each) for each in inner):
            return []
        variables = [each for each in own if each != name and (each in self._roots or each in self.tree.events)]
        self._static[name] = own, variables
        return variables

    def _module(self, name: str) -> Module:
        (own, variables), gates = self._static[name], self.tree.gates
        numbers, circuit = {each: number for number, each in enumerate(variables)}, list[Operation]()
        values = [False] * len(variables)

        def add(operation: Operation) -> int:
            circuit.append(operation)
            values.append(truth(operation.kind, [values[i] for i in operation.inputs], operation.least, operation.most))
            return len(values) - 1

        for each in variables:
            if each in self.modules and self.modules[each].is_negated:
                numbers[each] = add(Operation("not", (numbers[each],)))
        for each in own:
            if each not in numbers:
                gate = gates[each]
                numbers[each] = add(Operation(gate.kind, tuple(numbers[i] for i in gate.inputs), gate.least, gate.most))
        if is_negated := values[-1] and name != self.top:
            add(Operation("not", (numbers[name],)))
        return Module(name, tuple(variables), tuple(circuit), is_negated)

    def is_dynamic(self, leaf: str) -> bool:
        return leaf not in self.tree.events or leaf in self.tree.couplings

    def nodes(self, model: str) -> int:
        """Builds all the diagrams, and counts their nodes."""
        for module in self.modules.values():
            try:
                module.diagram  # noqa: B018
            except TooLargeError as error:
                gate = f"the gate {shown(module.name)}, whose {len(module.variables):,} events are shared in many ways,"
                raise NotSolvableError(model, [f"the decision diagram of {gate} {error}"], too_large=True) from None
        return sum(len(module.diagram) - 2 for module in self.modules.values())


def decomposition_of(model: FaultTree, values: Values) -> Decomposition:
    """The modules depend only on the house events, so their diagrams serve all the cases of a study."""
    houses = {name: bool(values.parameters[own]) for name, own in model.tree.houses.items()}
    found: Decomposition | None = model.solver_cache.get(key := tuple(houses.values()))
    if found is None:
        model.solver_cache = {key: (found := Decomposition(simplified(model.tree, houses)))}
    return found


def shown(name: str) -> str:
    """The name in the file of the gate that this one was made from."""
    return shortened(name.partition("\n")[0])


def ageing_reason(part: Tree) -> str:
    """Why this module has no Markov chain, if it has none."""
    ageing = [name for name, event in part.events.items() if event.law in ("Weibull", "Lognormal")]
    needs = f"the module of {shown(part.top)} needs a Markov chain"
    return f"{needs}, but these events have no constant rate: {listed(ageing)}" if ageing else ""


def _is_dynamic(tree: Tree, name: str) -> bool:
    return name in tree.couplings or (name in tree.gates and tree.gates[name].kind in DYNAMIC_GATES)


def _own_part(tree: Tree, roots: set[str], root: str) -> list[str]:
    """The elements of a module, down to the roots of its inner modules. The root is last."""
    return inputs_first([root], lambda name: tree.influences(name) if name == root or name not in roots else ())


def _module_roots(tree: Tree) -> set[str]:
    """The gates and events from which no way leads out, and below which no way leads in."""
    clock, first, last, left = count(), dict[str, int](), dict[str, int](), dict[str, int]()
    found_by, stack = dict[str, str](), [("", iter([tree.top]))]
    while stack:
        for name in stack[-1][1]:
            last[name] = next(clock)
            if name not in first:
                first[name], found_by[name] = last[name], stack[-1][0]
                stack.append((name, iter(tree.influences(name))))
                break
        else:
            left[stack.pop()[0]] = next(clock)
    earliest = {name: min(map(first.__getitem__, [name, *tree.influences(name)])) for name in first}
    latest = dict.fromkeys(first, 0)
    for name in reversed(first):
        if parent := found_by[name]:
            earliest[parent] = min(earliest[parent], earliest[name])
            latest[parent] = max(latest[parent], latest[name], last[name])
    has_output = (name for name in first if name in tree.gates or name in tree.events)
    return {name for name in has_output if earliest[name] >= first[name] and latest[name] < left[name]}


def _with_more_modules(tree: Tree) -> Tree:
    """Puts inputs of an AND or OR gate that share nothing with its other inputs under a gate of their own."""
    roots, gates, numbers = _module_roots(tree), dict(tree.gates), count()
    uses = tree.uses()

    def bundled(name: str, inputs: list[str]) -> str:
        if len(inputs) == 1:
            return inputs[0]
        gates[new := f"{name}\npart {next(numbers)}"] = replace(tree.gates[name], inputs=tuple(inputs))
        return new

    for name, gate in tree.gates.items():
        if gate.kind in ("and", "or") and len(gate.inputs) > 2:
            shared: list[str] = []
            if name in roots and len(groups := [*_independent_inputs(tree, roots, name)]) > 1:
                free = [bundled(name, group) for group in groups]
            else:
                free = [each for each in gate.inputs if each in roots and uses[each] == 1]
                shared = [each for each in gate.inputs if each not in roots or uses[each] > 1]
            while len(free) > (1 if shared else _WIDEST):
                free = [bundled(name, free[start : start + _WIDEST]) for start in range(0, len(free), _WIDEST)]
            gates[name] = replace(gate, inputs=(*free, *shared))
    return replace(tree, gates=gates)


def _independent_inputs(tree: Tree, roots: set[str], root: str) -> Iterator[list[str]]:
    links = defaultdict[str, list[str]](list)
    for name in _own_part(tree, roots, root)[:-1]:
        for other in tree.influences(name) if name not in roots else ():
            links[name].append(other)
            links[other].append(name)
    if root in links:  # it is a trigger of its own events
        return
    groups, group_of = defaultdict[str, list[str]](list), dict[str, str]()
    for name in tree.inputs(root):
        if name not in group_of:
            group_of |= dict.fromkeys(inputs_first([name], links.__getitem__), name)
        groups[group_of[name]].append(name)
    yield from groups.values()
