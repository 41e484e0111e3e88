"""Follows two paths through a decision diagram at once, for the probability that one ends false and the other true."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Value: TypeAlias = Any  # a number, or an array with one number for each time
Joint: TypeAlias = Sequence[tuple[bool, bool, Value]]  # rows of (down before, down after, probability)
Nodes: TypeAlias = NDArray[np.int64]
FALSE, TRUE = 0, 1
_STAYING, _ALL_MOVES = ((False, False), (True, True)), tuple(product((False, True), repeat=2))


class TooLargeError(Exception):
    """A diagram has passed one of its limits. The message, if there is one, says which."""


def table_for(rows: int, values: Iterable[Value]) -> NDArray[np.float64]:
    """Zeros, with rows that can hold any product of the values."""
    return np.zeros((rows, *np.broadcast_shapes(*{getattr(value, "shape", ()) for value in values})))


class Pairs:
    """The pairs of nodes that can be reached from the pairs of `before` and `after`.

    The paths take the same branch at each variable that is not `changing`. A pair has the key before · nodes + after.
    Those that cannot end in (false, true) all have the key 0, and (false, true) itself has the key 1.
    """

    def __init__(
        self,
        levels: Sequence[tuple[int, slice]],
        low: Nodes,
        high: Nodes,
        before: Nodes,
        after: Nodes,
        changing: frozenset[int],
        limit: float,
    ) -> None:
        count, starts = len(low), np.array([nodes.start for _, nodes in levels], np.int64)
        first_changing = min((nodes.start for variable, nodes in levels if variable in changing), default=count)
        waiting = defaultdict[int, list[Nodes]](list)

        def keys_of(one: Nodes, other: Nodes) -> Nodes:
            is_lost = (one == TRUE) | (other == FALSE) | ((one == other) & (one < first_changing))
            keys = np.where(is_lost, 0, one * count + other)
            inner = keys[keys > 1]
            level_of = np.searchsorted(starts, np.maximum(inner // count, inner % count), "right") - 1
            order = np.argsort(level_of)
            found, firsts = np.unique(level_of[order], return_index=True)
            for level, part in zip(found.tolist(), np.split(inner[order], firsts[1:]), strict=False):
                waiting[level].append(part)
            return keys

        seeds, steps, size = keys_of(before, after), [], 0
        for level, (variable, nodes) in reversed(list(enumerate(levels))):
            if level in waiting:
                keys = np.unique(np.concatenate(waiting.pop(level)))
                if (size := size + len(keys)) > limit:
                    raise TooLargeError
                one, other = (
                    [np.where(side >= nodes.start, children[side], side) for children in (low, high)]
                    for side in np.divmod(keys, count)
                )
                moves = _ALL_MOVES if variable in changing else _STAYING
                steps.append((variable, keys, {(was, now): keys_of(one[was], other[now]) for was, now in moves}))
        known = np.sort(np.concatenate([[0, 1], *(keys for _, keys, _ in steps)]))
        self._size, self._seeds = len(known), np.searchsorted(known, seeds)
        self._steps = [
            (variable, np.searchsorted(known, keys), {move: np.searchsorted(known, to) for move, to in targets.items()})
            for variable, keys, targets in reversed(steps)
        ]

    def __len__(self) -> int:
        return self._size

    def probabilities(self, joints: Sequence[Joint]) -> NDArray[np.float64]:
        """For each of the first pairs, the probability that it ends in (false, true)."""
        table = table_for(self._size, (chance for rows in joints for _, _, chance in rows))
        table[1] = 1.0
        for variable, own, targets in self._steps:
            table[own] = sum(chance * table[targets[was, now]] for was, now, chance in joints[variable])
        return table[self._seeds]
