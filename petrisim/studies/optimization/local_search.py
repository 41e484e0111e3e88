"""Improves a case by changing a few of its values at a time.

The best plan often makes one part of a system better and another cheaper, which no single change does. So each
block of parameters is first varied alone. The effects are then added up to predict all combinations of these changes,
and the most promising ones are evaluated. The prediction only chooses cases, so it cannot make a result wrong.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.studies.optimization.space import Choices, Point, Range, Space, moved
from petrisim.studies.optimization.trials import Trial, Trials, best_of

_FIRST_RADIUS, _LEAST_WITH_CHOICES, _SHRINKING = 0.25, 0.05, 0.35  # as fractions of a range
_ROUNDS_AT_ONE_RADIUS = 6
_LONGEST_LINE, _INTERPOLATED = 25, 41
_SLACK = 0.01  # of a limit: the error that a prediction may have
_KEPT = 4096  # partial combinations
# What comes before the first dot, unless the name is a cell of a table. Otherwise the index at the end.
_OWNER = re.compile(r"^(?![^.]*\.\w+\[\D.*\]$)(?:shared\.|device\.)?(?:[^.\[]|\[[^\]]*\])+(?=\.)|\[[^\]]*\]$")


class _Effort(NamedTuple):
    block_cases: int
    combinations: int  # of each kind, in one round
    least_radius: float


_EXACT, _SIMULATED = _Effort(160, 16, 2e-6), _Effort(24, 3, 0.01)


class _Block(NamedTuple):
    positions: Sequence[int]
    values: list[Point]  # at these positions, for each option
    effects: NDArray[np.float64]  # for each option, the change of the loss and of each excess


def improve(trials: Trials, start: Trial) -> None:
    effort, best, radius = _EXACT if trials.study.is_exact else _SIMULATED, start, _FIRST_RADIUS
    while trials.space.size is not None:
        found = _round(trials, best, radius, effort, with_choices=True)
        found = best_of([best, *trials.of(_pair_moves(trials.space, best.point))]) if found is best else found
        if found.rank >= best.rank:
            return
        best = found
    while radius >= effort.least_radius:
        for _ in range(_ROUNDS_AT_ONE_RADIUS):
            # Another choice moves the best values of the ranges far, so it is tried only while their steps are large.
            best, before = _round(trials, best, radius, effort, with_choices=radius >= _LEAST_WITH_CHOICES), best
            if best is before:
                break
        radius *= _SHRINKING


def _round(trials: Trials, best: Trial, radius: float, effort: _Effort, with_choices: bool) -> Trial:
    space, tried, blocks = trials.space, [best], []
    moves = {own: list(_moves(space, best.point, own, radius, effort)) for own in _blocks(space, with_choices)}
    trials.of(point for own in moves.values() for point in own)
    for positions, points in moves.items():
        tried += (of_block := trials.of(points))
        own = [trial for trial in of_block if _has_numbers(trial, best)]
        blocks += [_block(space, positions, own, best)] if own and _has_numbers(best, best) else []
    count = effort.combinations if with_choices else min(effort.combinations, 4)
    for slack in (0.0, _SLACK) if with_choices else (0.0,):
        tried += trials.of(_promising(blocks, best, slack, count))
    found = best_of(tried)
    return found if found.rank < best.rank else best


def _has_numbers(trial: Trial, best: Trial) -> bool:
    return math.isfinite(trial.loss) and len(trial.excesses) == len(best.excesses)


def _blocks(space: Space, with_choices: bool) -> list[tuple[int, ...]]:
    """The choices of one group, one instance or one index belong together. Each range is a block of its own."""
    blocks = defaultdict[object, list[int]](list)
    for position, axis in enumerate(space.axes):
        if isinstance(axis, Range):
            blocks[position].append(position)
        elif with_choices:
            owner = _OWNER.search(axis.name)
            blocks[owner[0] if owner else position].append(position)
    return [tuple(own) for own in blocks.values()]


def _moves(space: Space, point: Point, positions: Sequence[int], radius: float, effort: _Effort) -> Iterator[Point]:
    """Each value alone, and the combinations of as many nearby values as the effort allows."""
    nearest = [_nearest(space.axes[position], point[position], radius) for position in positions]
    for position, values in zip(positions, nearest, strict=True):
        yield from (moved(point, position, x) for x in values)
    counts = list(map(len, nearest))
    while math.prod(counts) > effort.block_cases:
        counts[counts.index(max(counts))] -= 1
    for together in product(*(own[:count] for own, count in zip(nearest, counts, strict=True))):
        yield _with(point, positions, together)


def _nearest(axis: Choices | Range, x: float, radius: float) -> list[float]:
    if isinstance(axis, Range):
        return [*dict.fromkeys([x, *(axis.at(axis.fraction_of(x) + step * radius) for step in (-0.5, 0.5, -1, 1))])]
    count = len(axis.values)
    distances = range(count) if count <= _LONGEST_LINE else [0, *(2**power for power in range(count.bit_length()))]
    return [*dict.fromkeys(i for distance in distances for i in (x + distance, x - distance) if 0 <= i < count)]


def _with(point: Point, positions: Sequence[int], values: Sequence[float]) -> Point:
    new = dict(zip(positions, values, strict=True))
    return tuple(new.get(position, x) for position, x in enumerate(point))


def _block(space: Space, positions: Sequence[int], trials: Sequence[Trial], best: Trial) -> _Block:
    of = {tuple(trial.point[position] for position in positions): trial for trial in trials}
    values = sorted(of)
    effects = np.array([[of[own].loss, *of[own].excesses] for own in values]) - [best.loss, *best.excesses]
    if not isinstance(axis := space.axes[positions[0]], Range):
        return _Block(positions, values, effects)
    # To follow a constraint, two ranges must change in any ratio.
    known = [axis.fraction_of(x) for (x,) in values]
    between = np.unique([*known, *np.linspace(known[0], known[-1], _INTERPOLATED)])
    effects = np.stack([np.interp(between, known, column) for column in effects.T], axis=1)
    return _Block(positions, [(axis.at(fraction),) for fraction in between.tolist()], effects)


def _promising(blocks: Sequence[_Block], best: Trial, slack: float, count: int) -> list[Point]:
    """The combinations with the lowest predicted loss that are predicted to meet the constraints, with some slack."""
    sums, chosen = np.array([[0.0, *best.excesses]]), np.zeros((1, 0), int)
    bounds = np.array([1e-12 * abs(best.loss) if best.is_feasible else math.inf, *[slack] * len(best.excesses)])
    for done, block in enumerate(blocks, 1):
        rows, options = (index.ravel() for index in np.indices((len(sums), len(block.values))))
        sums, least_to_come = sums[rows] + block.effects[options], sum(b.effects.min(axis=0) for b in blocks[done:])
        kept = np.flatnonzero((sums + least_to_come <= bounds).all(axis=1))
        kept = kept[_most_useful(sums[kept], is_last=done == len(blocks))]
        sums, chosen = sums[kept], np.column_stack([chosen[rows[kept]], options[kept]])
    points = []
    for row in chosen[:count].tolist():
        point = best.point
        for block, choice in zip(blocks, row, strict=True):
            point = _with(point, block.positions, block.values[choice])
        points.append(point)
    return points


def _most_useful(sums: NDArray[np.float64], is_last: bool) -> NDArray[np.int64]:
    """By rising loss. If they are too many, only those remain that lower some excess below that of all cheaper ones."""
    order: NDArray[np.int64] = np.lexsort((sums[:, 1:].sum(axis=1), sums[:, 0]))
    if len(order) > _KEPT and not is_last and sums.shape[1] > 1:
        excesses = sums[order, 1:]
        is_record = (excesses[1:] < np.minimum.accumulate(excesses)[:-1]).any(axis=1)
        order = order[np.append(True, is_record)]
        order = order[:: -(-len(order) // _KEPT)]
    return order[:_KEPT]


def _pair_moves(space: Space, point: Point) -> Iterator[Point]:
    """Two choices each move to a neighbouring value. This needs no prediction."""
    for positions in combinations(range(len(point)), 2):
        neighbours = (_nearest(space.axes[position], point[position], 0.0)[1:3] for position in positions)
        yield from (_with(point, positions, values) for values in product(*neighbours))
