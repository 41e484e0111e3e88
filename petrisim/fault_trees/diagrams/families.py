"""The minimal cut sets of a decision diagram, as a zero-suppressed diagram (ZBDD).

Minato (1993), "Zero-suppressed BDDs for set manipulation in combinatorial problems", DAC.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from petrisim import limits
from petrisim.fault_trees.diagrams.bdd import Diagram
from petrisim.fault_trees.diagrams.building import new_manager, read_diagram, within_limits
from petrisim.fault_trees.diagrams.pairs import TooLargeError


def _order(diagram: Diagram) -> list[int]:
    return [level.variable for level in reversed(diagram.levels)]


def _closures(diagram: Diagram, manager: BDDManager) -> tuple[list[BDDFunction], list[BDDFunction]]:
    """For each node, the function that is true if all `high` variables of some path to true are. Then what to keep."""
    variables = {variable: manager.var(level) for level, variable in enumerate(_order(diagram))}
    made, kept = [manager.false(), manager.true()], []
    for variable, low, high in diagram.rows():
        kept.append(made[high] | made[low])
        made.append(variables[variable].ite(kept[-1], made[low]))
    return made, kept


def coherent_hull(diagram: Diagram) -> Diagram:
    """The smallest coherent function that holds the given one. Both have the same minimal cut sets."""

    def attempt(capacity: int) -> Diagram:
        made, _ = _closures(diagram, new_manager(BDDManager, diagram.size, capacity))
        return read_diagram(made[diagram.root], (made[0], made[1]), diagram.size, _order(diagram))

    return within_limits(diagram.size, [attempt])


def minimal_sets(coherent: Diagram) -> Diagram:
    """A set needs a node's variable if it is minimal for `high` but not for `low` (Rauzy, 1993)."""

    def attempt(capacity: int) -> Diagram:
        manager, order = new_manager(ZBDDManager, coherent.size, capacity), _order(coherent)
        singles = {variable: manager.singleton(level) for level, variable in enumerate(order)}
        made = [manager.empty(), manager.base()]
        for variable, low, high in coherent.rows():
            made.append(singles[variable].make_node(made[low].imp_strict(made[high]), made[low]))
        return read_diagram(made[coherent.root], (made[0], made[1]), coherent.size, order)

    return within_limits(coherent.size, [attempt])


def _probability(root: Any, chances: Sequence[float], known: dict[BDDFunction, float]) -> float:
    """The unions share most of their nodes, so `known` keeps the value of each. `chances` are by level."""
    path = [] if root in known else [(root, *root.cofactors())]
    while path:
        node, high, low = path[-1]
        if (if_high := known.get(high)) is None:
            path.append((high, *high.cofactors()))
        elif (if_low := known.get(low)) is None:
            path.append((low, *low.cofactors()))
        else:
            chance = chances[node.node_level()]
            known[path.pop()[0]] = chance * if_high + (1 - chance) * if_low
            if len(known) > limits.BDD_FINAL_NODES:
                raise DDMemoryError
    return known[root]


def completing(sets: Diagram, down: Sequence[float]) -> list[float | None]:
    """For each variable, the probability that all others of some set with this variable are true.

    It is None for the variables that remain when a limit is reached.
    """
    found: list[float | None] = [0.0] * sets.size
    order, rows = _order(sets), [(0, 0, 0), (0, 0, 0), *sets.rows()]
    chances = [down[variable] for variable in order]
    waiting = list(sets.levels)  # from the top, where the work is least, when taken from the end

    def unions(capacity: int) -> Iterator[float]:
        manager = new_manager(BDDManager, sets.size, capacity)
        (closures, kept), false = _closures(sets, manager), manager.false()
        variables = {variable: manager.var(level) for level, variable in enumerate(order)}
        known = {false: 0.0, closures[1]: 1.0}
        while waiting:
            nodes = waiting[-1].nodes
            made = {node: closures[rows[node][2]] for node in range(nodes.start, nodes.stop)}
            for node, (variable, low, high) in enumerate(rows[nodes.stop :], nodes.stop):
                if high in made and low in made:
                    kept.append(made[high] | made[low])
                    made[node] = variables[variable].ite(kept[-1], made[low])
                elif high in made:
                    made[node] = variables[variable] & made[high]
                elif low in made:
                    made[node] = made[low]
            kept += made.values()
            yield _probability(made[sets.root], chances, known)

    def attempt(capacity: int) -> None:
        # The nodes for the variables that are done may fill the manager, so a new one continues.
        while count := len(waiting):
            try:
                for probability in unions(capacity):
                    found[waiting[-1].variable] = probability
                    waiting.pop()
            except DDMemoryError:
                if count - len(waiting) < 2:
                    raise

    with suppress(TooLargeError):
        within_limits(sets.size, [attempt])
    missing = {level.variable for level in waiting[:]}
    waiting.clear()  # this also ends a thread that has passed its deadline
    return [None if variable in missing else value for variable, value in enumerate(found)]
