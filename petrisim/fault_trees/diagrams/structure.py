"""A coherent system that is given by its minimal cut sets: the channels of a group, or the groups of a function."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from petrisim.fault_trees.diagrams.bdd import Diagram
    from petrisim.fault_trees.diagrams.pairs import Joint, Value


@dataclass(frozen=True)
class Structure:
    """A system of `size` parts, counted from 0. It is down when all the parts of a minimal cut set are down."""

    size: int
    cut_sets: tuple[tuple[int, ...], ...]

    @classmethod
    def vote(cls, needed: int, size: int) -> Structure:
        return cls(size, tuple(combinations(range(size), size - needed + 1)))

    @classmethod
    def of(cls, size: int, cut_sets: Iterable[Iterable[int]]) -> Structure:
        """Builds a structure from any cut sets. Those that are not minimal are dropped."""
        minimal: dict[int, tuple[int, ...]] = {}
        for _, of_one_size in groupby(sorted({tuple(sorted(set(members))) for members in cut_sets}, key=len), len):
            masks = {sum(1 << part for part in members): members for members in of_one_size}
            minimal |= {mask: masks[mask] for mask in masks if not any(less & mask == less for less in minimal)}
        return cls(size, tuple(sorted(minimal.values())))

    @cached_property
    def tolerance(self) -> int:
        """The fault tolerance: the number of failures that the system always survives."""
        return min(map(len, self.cut_sets)) - 1

    @cached_property
    def is_redundant(self) -> bool:
        return max(map(len, self.cut_sets)) > 1

    @cached_property
    def needed(self) -> int | None:
        """K, if this is a KooN vote."""
        order = self.tolerance + 1
        is_vote = len(self.cut_sets) == math.comb(self.size, order) and max(map(len, self.cut_sets)) == order
        return self.size - self.tolerance if is_vote else None

    @cached_property
    def _bdd(self) -> Diagram:
        # To check a data sheet should not wait for numpy.
        from petrisim.fault_trees.diagrams.building import Operation, diagram_of

        if self.cut_sets and (needed := self.needed):
            circuit = [Operation("atleast", tuple(range(self.size)), self.size - needed + 1)]
        else:
            circuit = [Operation("and", members) for members in self.cut_sets]
            circuit.append(Operation("or", tuple(range(self.size, self.size + len(circuit)))))
        return diagram_of(self.size, tuple(circuit), is_order_fixed=True)

    @cached_property
    def _zbdd(self) -> Diagram:
        from petrisim.fault_trees.diagrams.families import minimal_sets

        return minimal_sets(self._bdd)

    @cached_property
    def _rows(self) -> list[tuple[int, int, int]]:
        return list(self._bdd.rows())

    def fits(self, nodes: int) -> bool:
        """Whether the BDD has at most this many nodes."""
        from petrisim.fault_trees.diagrams.pairs import TooLargeError

        try:
            return self.complexity <= nodes
        except TooLargeError:
            return False

    @property
    def complexity(self) -> int:
        """The number of BDD nodes, which is about the number of values that a calculation keeps in memory."""
        return len(self._bdd)

    def fails(self, down: Iterable[int]) -> bool:
        node, failed = self._bdd.root, set(down)
        while node > 1:
            part, low, high = self._rows[node - 2]
            node = high if part in failed else low
        return bool(node)

    def probability(self, down: Sequence[Value], up: Sequence[Value], *, failed: bool = True) -> Value:
        """The probability that the system is down, or that it works if `failed` is false. Parts are independent."""
        return self._bdd.probability(down, up, failed=failed)

    def birnbaum(self, down: Sequence[Value], up: Sequence[Value]) -> list[Value]:
        """The Birnbaum importance of each part: the probability that this part decides the state of the system."""
        return self._bdd.critical(down, up)

    def probability_of_failing(self, joints: Sequence[Joint]) -> Value:
        """The probability that the system works before an instant and is down after it. Several parts may change."""
        return self._bdd.probability_of_failing(joints)

    def sum_of_products(self, values: Sequence[Value], slopes: Sequence[Value]) -> tuple[Value, Value]:
        """The sum over the cut sets of the product of `values`, and its derivative from their derivatives `slopes`.

        With the parts' unavailabilities and failure frequencies, this is the system's rare-event approximation.
        """
        sums: list[tuple[Value, Value]] = [(0.0, 0.0), (1.0, 0.0)]
        for part, low, high in self._zbdd.rows():
            (total, slope), (rest, rest_slope) = sums[low], sums[high]
            through = slopes[part] * rest + (0.0 if high == 1 else values[part] * rest_slope)
            sums.append((total + values[part] * rest, slope + through))
        return sums[self._zbdd.root]
