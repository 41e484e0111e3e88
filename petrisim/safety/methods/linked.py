"""Groups that share a common cause. They are one Markov chain, and enter the function as one part with many states.

A state is a pattern of groups that are down. Patterns with the same effect on the function count as one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple, TypeAlias

from petrisim.fault_trees.diagrams.pairs import Joint, Value
from petrisim.safety.spec.description import Description
from petrisim.safety.spec.gates import Block, given

Pattern: TypeAlias = tuple[bool, ...]  # whether each of the linked groups is down


class Move(NamedTuple):
    """From one pattern to another, or to itself. Its weight is a probability or a frequency."""

    before: dict[int, bool]  # by the position of the group
    after: dict[int, bool]
    weight: Value


def pattern_classes(function: Description, positions: Sequence[int]) -> list[list[Pattern]]:
    """The patterns, grouped by the condition that then remains for the function and for each of its blocks."""
    classes = defaultdict[tuple[Block, ...], list[Pattern]](list)
    for pattern in product((False, True), repeat=len(positions)):
        known = list(zip(positions, pattern, strict=True))
        blocks = (function.fails_when, *function.blocks)
        classes[tuple(reduce(lambda rest, fact: given(rest, *fact), known, block) for block in blocks)].append(pattern)
    return list(classes.values())


def combinations(clusters: Sequence[Sequence[Move]]) -> Iterator[Move]:
    """Each choice of one move in each of the independent clusters."""
    for moves in product(*clusters):
        before, after = ({i: down for move in moves for i, down in move[side].items()} for side in (0, 1))
        yield Move(before, after, math.prod(move.weight for move in moves))


def with_move(joints: Sequence[Joint], move: Move) -> list[Joint]:
    """The joint probabilities of all groups, given that the linked ones make this move."""
    return [[(move.before[i], move.after[i], 1.0)] if i in move.before else joint for i, joint in enumerate(joints)]
