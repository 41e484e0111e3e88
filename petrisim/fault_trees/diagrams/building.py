"""Builds decision diagrams with OxiDD, within the limits on their size, and reads them into arrays.

Every intermediate result is kept. The number of nodes therefore does not depend on when OxiDD collects garbage, and a
diagram is too large on every machine or on none.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from petrisim import limits
from petrisim.fault_trees.diagrams.bdd import Diagram, Level
from petrisim.fault_trees.diagrams.pairs import TooLargeError

T = TypeVar("T")
M = TypeVar("M")
# Each manager starts a worker thread, which we never use. Its default stack of 1 GiB would break a limit on memory.
os.environ.setdefault("OXIDD_STACK_SIZE", str(2**21))

_FIRST_CAPACITIES = (2**14, 2**19)  # a small manager starts faster
_FEW_VARIABLES = 32  # the operations on so few need little stack
_STACK_BYTES = 2**27  # an operation recurses once for each variable
_STARTING = threading.Lock()
_DEADLINE = ContextVar("deadline", default=math.inf)


class Operation(NamedTuple):
    """A gate of a circuit. Its `inputs` count the variables first, and then the earlier operations."""

    kind: str  # and, or, not, nand, nor, xor, iff, imply, atleast or cardinality
    inputs: tuple[int, ...]
    least: int = 0
    most: int = 0


Circuit: TypeAlias = tuple[Operation, ...]  # the last operation is the output


def within_limits(size: int, attempts: Sequence[Callable[[int], T]]) -> T:
    """The first of the `attempts` that fits, on `size` variables. Each takes the number of nodes that it may make."""
    deadline = time.monotonic() + limits.BDD_SECONDS
    for capacity in (*(c for c in _FIRST_CAPACITIES if c < limits.BDD_NODES), limits.BDD_NODES):
        for attempt in attempts:
            with suppress(DDMemoryError):
                is_light = size <= _FEW_VARIABLES and capacity == _FIRST_CAPACITIES[0]
                return attempt(capacity) if is_light else _in_thread(attempt, capacity, deadline)
    raise TooLargeError(
        f"needs more than {limits.BDD_NODES:,} nodes on the way, or {limits.BDD_FINAL_NODES:,} in the end"
    )


def _in_thread(attempt: Callable[[int], T], capacity: int, deadline: float) -> T:
    """The thread has a large stack. It also lets Ctrl-C or the deadline end the wait for one long operation."""
    result = Future[T]()

    def work() -> None:
        _DEADLINE.set(deadline)
        try:
            result.set_result(attempt(capacity))
        except DDMemoryError:
            result.set_exception(DDMemoryError())  # without the traceback, which holds all the nodes
        except BaseException as error:
            result.set_exception(error)

    with _STARTING:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            threading.Thread(target=work, daemon=True).start()
        finally:
            threading.stack_size(usual)
    try:
        return result.result(max(deadline - time.monotonic(), 0))
    except TimeoutError:
        raise TooLargeError(f"was not finished in {limits.BDD_SECONDS} s") from None


def new_manager(kind: Callable[[int, int, int], M], size: int, capacity: int) -> M:
    manager: Any = kind(capacity + 2 * size, min(capacity // 4, 2**20), 1)
    manager.add_vars(size)
    made: M = manager
    return made


def read_diagram(root: Any, terminals: tuple[Any, Any], size: int, order: Sequence[int]) -> Diagram:
    """`terminals` are false and true. `order` has the variable of each level of the manager, from the top."""
    numbers, nodes, rows = {terminals[0]: 0, terminals[1]: 1}, list(terminals), [size, 0, 0, size, 1, 1]
    if root not in numbers:
        numbers[root] = 2
        nodes.append(root)
    for node in islice(nodes, 2, None):  # the list grows
        rows.append(node.node_level())
        for child in reversed(node.cofactors()):
            rows.append(number := numbers.setdefault(child, len(nodes)))
            if number == len(nodes):
                nodes.append(child)
        if len(nodes) > limits.BDD_FINAL_NODES:
            raise DDMemoryError
    level, low, high = np.array(rows, np.int64).reshape(-1, 3).T
    from_bottom = np.argsort(-level, kind="stable")
    renumbered = np.argsort(from_bottom)
    found, starts = np.unique(-level[from_bottom], return_index=True)
    bounds = [*starts.tolist(), len(nodes)]
    levels = (Level(order[-own], slice(*bounds[i : i + 2])) for i, own in enumerate(found.tolist()) if i)
    children = renumbered[low[from_bottom]], renumbered[high[from_bottom]]
    return Diagram(size, tuple(levels), *children, int(renumbered[numbers[root]]))


@lru_cache(maxsize=256)
def diagram_of(size: int, circuit: Circuit, is_order_fixed: bool = False) -> Diagram:
    """The BDD of a circuit. If it is too large in one order of the variables, others are tried."""
    orders = [tuple(range(size))] if is_order_fixed else dict.fromkeys(_orders(size, circuit))

    def in_order(order: Sequence[int]) -> Callable[[int], Diagram]:
        return lambda capacity: _Builder(size, capacity).build(circuit, order)

    return within_limits(size, list(map(in_order, orders)))


def _orders(size: int, circuit: Circuit) -> Iterator[tuple[int, ...]]:
    """Depth-first orders: with the inputs as written, with the smallest first, and with the largest first."""
    weights = [1.0] * size
    for operation in circuit:
        weights.append(sum(weights[i] for i in operation.inputs))
    for sign in (0, 1, -1):
        seen, waiting = dict[int, None](), [len(weights) - 1]
        while waiting:
            if (item := waiting.pop()) not in seen:
                seen[item] = None
                inputs = circuit[item - size].inputs if item >= size else ()
                waiting += sorted(inputs, key=lambda i: sign * min(weights[i], 1e300))[::-1]
        yield tuple(item for item in {**seen, **dict.fromkeys(range(size))} if item < size)


class _Builder:
    def __init__(self, size: int, capacity: int) -> None:
        self.manager, self.kept = new_manager(BDDManager, size, capacity), list[BDDFunction]()
        self.size, self.false, self.true = size, self.manager.false(), self.manager.true()

    def build(self, circuit: Circuit, order: Sequence[int]) -> Diagram:
        made = [self.manager.var(level) for level in np.argsort(order).tolist()]
        for operation in circuit:
            made.append(self.apply(operation, [made[i] for i in operation.inputs]))
        return read_diagram(made[-1], (self.false, self.true), self.size, order)

    def keep(self, function: BDDFunction) -> BDDFunction:
        if time.monotonic() > _DEADLINE.get():  # nobody waits for this thread any more
            raise TimeoutError
        self.kept.append(function)
        return function

    def apply(self, operation: Operation, inputs: list[BDDFunction]) -> BDDFunction:
        kind = operation.kind
        if kind in ("imply", "iff"):
            return inputs[0].imp(inputs[1]) if kind == "imply" else inputs[0].equiv(inputs[1])
        # From the bottom, each step adds nodes above the result so far, and does not copy it.
        inputs.sort(key=lambda function: -(function.node_level() or 0))
        if kind == "atleast":
            return self.at_least(operation.least, inputs)
        if kind == "cardinality":
            return self.at_least(operation.most + 1, inputs).imp_strict(self.at_least(operation.least, inputs))
        result = self.true if kind in ("and", "nand") else self.false
        for each in inputs:
            result = self.keep(
                result & each if kind in ("and", "nand") else result ^ each if kind == "xor" else result | each
            )
        return ~result if kind in ("not", "nand", "nor") else result

    def at_least(self, least: int, inputs: list[BDDFunction]) -> BDDFunction:
        if not 0 < least <= len(inputs):
            return self.false if least > 0 else self.true
        counts = [self.true] + [self.false] * least  # at least so many of the inputs so far
        for done, each in enumerate(inputs, 1):
            for count in range(min(done, least), max(least - (len(inputs) - done), 1) - 1, -1):
                counts[count] = self.keep(each.ite(counts[count - 1], counts[count]))
        return counts[least]
