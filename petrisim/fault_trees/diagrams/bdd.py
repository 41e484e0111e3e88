"""A binary decision diagram (BDD) as arrays, and the probabilities that follow from it.

Probabilities are computed as sums of products, without subtraction, so that very small values keep all their digits.

BDD: Bryant (1986), "Graph-based algorithms for Boolean function manipulation", IEEE Transactions on Computers.
Probability from a BDD: Rauzy (1993), "New algorithms for fault trees analysis", Reliab. Eng. Syst. Saf. 40.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from petrisim.fault_trees.diagrams.pairs import FALSE, TRUE, Joint, Nodes, Pairs, TooLargeError, Value, table_for

Floats: TypeAlias = NDArray[np.float64]


class Level(NamedTuple):
    """The nodes that ask for one variable."""

    variable: int
    nodes: slice


@dataclass(frozen=True, eq=False)
class Diagram:
    """A function of `size` independent variables. A node leads to `low` if its variable is false, else to `high`.

    The nodes are numbered from the bottom, and `levels` has the same order. The same arrays can hold a family of sets
    (a ZBDD): each path to true is then one set, of the variables at which the path takes `high`.
    """

    size: int
    levels: tuple[Level, ...]
    low: Nodes
    high: Nodes
    root: int
    _pairs: dict[object, Pairs | None] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.low)

    def rows(self) -> Iterator[tuple[int, int, int]]:
        """The variable, `low` and `high` of each node but false and true, from the bottom."""
        for variable, nodes in self.levels:
            for low, high in zip(self.low[nodes].tolist(), self.high[nodes].tolist(), strict=True):
                yield variable, low, high

    def probability(self, down: Sequence[Value], up: Sequence[Value], *, failed: bool = True) -> Value:
        """The probability of true, or of false unless `failed`. `down` and `up` are those of the variables."""
        return _plain(self._table(down, up, failed)[self.root])

    def _table(self, down: Sequence[Value], up: Sequence[Value], failed: bool) -> Floats:
        table = table_for(len(self), [*down, *up])
        table[TRUE if failed else FALSE] = 1.0
        for variable, nodes in self.levels:
            table[nodes] = up[variable] * table[self.low[nodes]] + down[variable] * table[self.high[nodes]]
        return table

    @cached_property
    def _incoming(self) -> tuple[Nodes, Nodes]:
        """The edges in the order of their targets, and where each target's edges start. Node n has 2n and 2n + 1."""
        targets = np.column_stack([self.low, self.high]).ravel()
        order = np.argsort(targets, kind="stable")
        return order, np.searchsorted(targets[order], np.arange(len(self) + 1))

    def _reached(self, down: Sequence[Value], up: Sequence[Value]) -> Floats:
        """The probability that the path from the root passes each node."""
        (edges, starts), flows = self._incoming, table_for(2 * len(self), [*down, *up])
        reached = np.zeros_like(flows[::2])
        reached[self.root] = 1.0
        for variable, nodes in reversed(self.levels):
            if nodes.start != self.root:
                first, end = starts[nodes.start], starts[nodes.stop]
                reached[nodes] = np.add.reduceat(flows[edges[first:end]], starts[nodes] - first)
            flows[::2][nodes], flows[1::2][nodes] = reached[nodes] * up[variable], reached[nodes] * down[variable]
        return reached

    def _by_variable(self, of_nodes: Floats) -> list[Value]:
        sums: list[Value] = [0.0] * self.size
        for variable, nodes in self.levels:
            sums[variable] = _plain(of_nodes[nodes].sum(axis=0))
        return sums

    def pairs(self, kind: str, changing: frozenset[int] = frozenset(), limit: float = np.inf) -> Pairs:
        """The pairs from `low` to `high` of each node ("rise"), the reverse ("fall"), or from the root ("root")."""
        if (key := (kind, changing, limit)) not in self._pairs:
            root = np.array([self.root])
            seeds = {"rise": (self.low, self.high), "fall": (self.high, self.low), "root": (root, root)}[kind]
            try:
                self._pairs[key] = Pairs(self.levels, self.low, self.high, *seeds, changing, limit)
            except TooLargeError:
                self._pairs[key] = None
        if (found := self._pairs[key]) is None:
            raise TooLargeError
        return found

    def critical(
        self, down: Sequence[Value], up: Sequence[Value], kind: str = "rise", limit: float = np.inf
    ) -> list[Value]:
        """For each variable, the probability that the function is true only with it; for "fall", only without it.

        For a coherent function, this is the Birnbaum importance. `TooLargeError` if it needs over `limit` pairs.
        """
        joints = [[(False, False, a), (True, True, q)] for q, a in zip(down, up, strict=True)]
        return self._by_variable(self._reached(down, up) * self.pairs(kind, limit=limit).probabilities(joints))

    def slopes(self, down: Sequence[Value], up: Sequence[Value]) -> list[Value]:
        """The Birnbaum importance of each variable as a difference. It needs no pairs, but loses a negligible one."""
        true, false = self._table(down, up, True), self._table(down, up, False)
        steps = np.where(true[self.high] < 0.5, true[self.high] - true[self.low], false[self.low] - false[self.high])
        return self._by_variable(self._reached(down, up) * steps)

    def probability_of_failing(self, joints: Sequence[Joint], limit: float = np.inf) -> Value:
        """The probability that the function is false before an instant and true after it. Many variables may change."""
        changing = frozenset(i for i, rows in enumerate(joints) if any(was != now for was, now, _ in rows))
        return _plain(self.pairs("root", changing, limit).probabilities(joints)[0])

    def conditional(self, down: Sequence[float], up: Sequence[float], *, failed: bool = True) -> Floats:
        """`[variable, value]` is the probability of true, or of false unless `failed`, given that value."""
        table, reached = self._table(down, up, failed), self._reached(down, up)
        found = np.full((self.size, 2), table[self.root])
        level_of = np.repeat(np.arange(len(self.levels) + 1), [2, *(n.stop - n.start for _, n in self.levels)])
        passing = np.zeros(len(self.levels) + 1)  # on the edges from above, by the level at which they end
        for position, (variable, nodes) in reversed(list(enumerate(self.levels, 1))):
            sides = [(children[nodes], reached[nodes] * table[children[nodes]]) for children in (self.low, self.high)]
            found[variable] = [passing[:position].sum() + terms.sum() for _, terms in sides]
            for (children, terms), chance in zip(sides, (up[variable], down[variable]), strict=True):
                np.add.at(passing, level_of[children], chance * terms)
        return found


def _plain(value: Any) -> Value:
    # A copy does not keep the whole table alive.
    return value.copy() if value.ndim else float(value)
