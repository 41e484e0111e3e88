"""The state of the top event at any time, from the states of the leaves and the diagrams of the modules."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from operator import mul
from typing import TypeAlias

import numpy as np

from petrisim import limits
from petrisim.errors import NotSolvableError
from petrisim.fault_trees.analysis.modules import Decomposition, Module, shown
from petrisim.fault_trees.analysis.processes import Flow, Process, process_of, with_share
from petrisim.fault_trees.diagrams.pairs import Joint, TooLargeError, Value
from petrisim.fault_trees.model import Values
from petrisim.fault_trees.quadrature import Floats
from petrisim.progress import current_progress

_ModuleRule: TypeAlias = Callable[[Module, list[Flow]], Flow]
_VALUES_AT_ONCE = 10_000_000
_WORK_OF_A_LEAF = 20  # as so many nodes
_FEW_NODES = 500  # in a larger coherent diagram, differences replace the pairs of nodes


def leaf_processes(parts: Decomposition, values: Values, name: str, max_states: int) -> dict[str, Process]:
    """Events with equal laws have one process."""
    tree, processes = parts.tree, dict[str, Process]()

    @cache
    def made(law: str, arguments: tuple[tuple[str, float], ...]) -> Process:
        return process_of(law, dict(arguments), values.mission)

    for leaf in parts.leaves:
        if not parts.is_dynamic(leaf):
            event = tree.events[leaf]
            process = made(event.law, tuple(values.arguments[leaf].items()))
            processes[leaf] = with_share(process, event.share, values.parameters)
            continue
        from petrisim.fault_trees.analysis.chains import DynamicModule  # only this needs numba

        try:
            processes[leaf] = DynamicModule(tree.part(leaf), values, max_states)
        except NotSolvableError as error:
            where = f"in the dynamic module of {shown(leaf)}, " if error.too_large else ""
            raise NotSolvableError(name, [where + reason for reason in error.summary], error.too_large) from None
    return processes


class Evaluation:
    def __init__(self, parts: Decomposition, processes: Mapping[str, Process]) -> None:
        self.parts, self.processes = parts, processes
        self.varying = {name for name, process in processes.items() if not process.is_constant}
        self.recovering = {name for name, process in processes.items() if process.recovers}
        self.is_coherent = True  # in all that varies
        self.constants = {n: p.at(p.times, p.times) for n, p in processes.items() if n not in self.varying}
        for name, module in parts.modules.items():
            if self.varying.isdisjoint(module.variables):
                self.constants[name] = _probabilities(module, [self.constants[each] for each in module.variables])
                continue
            self.varying.add(name)
            self.is_coherent &= not self._negates(module)
            if self._negates(module) or not self.recovering.isdisjoint(module.variables):
                self.recovering.add(name)
        self._modules = [module for name, module in parts.modules.items() if name in self.varying]
        sizes = [len(module.diagram) for module in self._modules]
        self.work = 1 + sum(sizes) + _WORK_OF_A_LEAF * len(set(processes.values())) + len(processes)
        self._room = 6 * max(sizes, default=0) + 4 * len(self.varying) + 1

    def _negates(self, module: Module) -> bool:
        return any(module.variables[variable] in self.varying for variable in module.negated_variables)

    def _needs_pairs(self, module: Module) -> bool:
        return self._negates(module) or len(module.diagram) <= _FEW_NODES

    def states(self, times: Floats, offsets: Floats) -> dict[str, Flow]:
        """Of every leaf and module."""
        return self._all(lambda process: process.at(times, offsets), _probabilities)

    def _all(self, of_leaf: Callable[[Process], Flow], of_module: _ModuleRule) -> dict[str, Flow]:
        once = cache(of_leaf)
        found = self.constants | {name: once(p) for name, p in self.processes.items() if name in self.varying}
        for module in self._modules:
            found[module.name] = of_module(module, [found[each] for each in module.variables])
        return found

    def _in_batches(self, top: Callable[[Floats, Floats], Value], one: Floats, other: Floats, room: int) -> Floats:
        step, found = max(1, _VALUES_AT_ONCE // (self._room + room)), []
        for start in range(0, len(one), step):
            rows = slice(start, start + step)
            found.append([np.broadcast_to(value, one[rows].shape) for value in top(one[rows], other[rows])])
            current_progress().add(len(one[rows]))
        return np.concatenate(found, axis=1)

    def down(self, times: Floats, offsets: Floats) -> Floats:
        """One row, with the probability of the top event."""
        return self._in_batches(lambda *when: self.states(*when)[self.parts.top][:1], times, offsets, 0)

    def pairs(self) -> int:
        """The pairs of nodes that the frequency needs. Raises `TooLargeError` if they are too many."""
        exact = filter(self._needs_pairs, self._modules)
        return sum(len(m.diagram.pairs(kind, limit=limits.BDD_PAIRS)) for m in exact for kind in self._kinds(m))

    def _kinds(self, module: Module) -> tuple[str, ...]:
        return ("rise", "fall") if self._negates(module) else ("rise",)

    def down_and_failing(self, times: Floats, offsets: Floats) -> Floats:
        """Two rows: the probability of the top event, and its frequency."""

        def top(*when: Floats) -> tuple[Value, Value]:
            found = self._all(lambda process: process.at(*when), self._flow)[self.parts.top]
            return found.down, found.failing

        return self._in_batches(top, times, offsets, self.pairs())

    def _flow(self, module: Module, inputs: list[Flow]) -> Flow:
        down, up, failing, recovering = zip(*inputs, strict=True)
        diagram = module.diagram
        if self._needs_pairs(module):
            critical = [diagram.critical(down, up, kind, limits.BDD_PAIRS) for kind in self._kinds(module)]
        else:
            critical = [diagram.slopes(down, up)]

        def total(*changes: Sequence[Value]) -> Value:
            """The first changes count where a variable is critical. The others count where its negation is."""
            return sum(sum(map(mul, chances, own)) for chances, own in zip(critical, changes, strict=False))

        return Flow(*_probabilities(module, inputs)[:2], total(failing, recovering), total(recovering, failing))

    def failures_at_jumps(self, jumps: Floats) -> float:
        """The mean number of times that the top event occurs at a fixed time after 0."""
        leaves = [process for name, process in self.processes.items() if name in self.varying]
        can_fail = any(p.fails_at_jumps or (p.recovers_at_jumps and not self.is_coherent) for p in leaves)
        if len(jumps) < 2 or not can_fail:
            return 0.0
        changing = {name for name, p in self.processes.items() if p.fails_at_jumps or p.recovers_at_jumps}
        room = 0
        for module in self._modules:
            if own := frozenset(i for i, each in enumerate(module.variables) if each in changing):
                changing.add(module.name)
                room += len(module.diagram.pairs("root", own, limits.BDD_PAIRS))
        if (self.work + 8 * room) * len(jumps) > limits.TREE_WORK:
            raise TooLargeError

        def of_module(module: Module, inputs: list[Flow]) -> Flow:
            joints = [_joint(flow, each in changing) for each, flow in zip(module.variables, inputs, strict=True)]
            backwards = [[(now, was, chance) for was, now, chance in rows] for rows in joints]
            changes = (module.diagram.probability_of_failing(own, limits.BDD_PAIRS) for own in (joints, backwards))
            return Flow(*_probabilities(module, inputs)[:2], *changes)

        def top(*when: Floats) -> tuple[Value]:
            return (self._all(lambda process: process.jump(*when), of_module)[self.parts.top].failing,)

        return float(self._in_batches(top, jumps[:-1], jumps[1:], room).sum())


def _probabilities(module: Module, inputs: list[Flow]) -> Flow:
    down, up = [flow.down for flow in inputs], [flow.up for flow in inputs]
    return Flow(module.diagram.probability(down, up), module.diagram.probability(down, up, failed=False))


def _joint(jump: Flow, may_change: bool) -> Joint:
    up, down = np.maximum(jump.up - jump.failing, 0), np.maximum(jump.down - jump.recovering, 0)
    stays = [(False, False, up), (True, True, down)]
    return [*stays, (False, True, jump.failing), (True, False, jump.recovering)] if may_change else stays
