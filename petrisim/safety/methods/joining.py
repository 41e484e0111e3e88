"""Computes the function's PFD(t) and failure frequency from those of its groups.

Between test times two groups never fail together, so eq. 35 of Innal et al. (2010, Proc. IMechE Part O) applies. At a
test time several can change together. Their states before and after give the probability that the function fails.
Groups are independent, except those that a common cause links (linked.py).
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from petrisim.fault_trees.diagrams.pairs import Joint, Value
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.fault_trees.quadrature import Floats, Panels, curve_times, interpolation, panels
from petrisim.results.result import Curve
from petrisim.safety.formulas.fault_tree import top_of
from petrisim.safety.methods.linked import Move, combinations, with_move
from petrisim.safety.methods.outcome import MethodResult, Profile, result_from
from petrisim.safety.methods.schedules import merged
from petrisim.safety.spec.bands import BOUNDS, MARGIN
from petrisim.safety.spec.description import Certified, Description
from petrisim.safety.spec.gates import Block, structure_of

_FINE = np.linspace(0, 1, 257)


class State(NamedTuple):
    down: Value  # a probability, like `up`
    up: Value
    failure_frequency: Value


class StateOverTime(Protocol):
    """The state of a group, a gate or a basic event as a function of time."""

    times: Floats  # the times at which the state may jump, starting with 0
    speed: float  # an upper bound on the decay rates of its transients

    def at(self, times: Floats, offsets: Floats) -> State:
        """The state at `times` + `offsets`. No jump may lie between the two."""

    def jumps(self, times: Floats) -> Joint | None:
        """The joint probabilities of the states before and after `times`, or None if no jump is ever a failure."""


class Linked(Protocol):
    """Groups that depend on each other."""

    def moves_at(self, times: Floats, offsets: Floats) -> tuple[list[Move], list[Move]]:
        """The probability of each pattern, and the frequency of each change."""

    def jump_moves(self, times: Floats) -> list[Move]: ...


class ConstantState:
    def __init__(self, group: Certified) -> None:
        self.times, self.speed = np.zeros(1), 0.0
        self.state = State(group.pfd or 0.0, 1 - (group.pfd or 0.0), group.pfh or 0.0)

    def at(self, times: Floats, offsets: Floats) -> State:
        return self.state

    def jumps(self, times: Floats) -> Joint:
        return [(False, False, self.state.up), (True, True, self.state.down)]


def system_state(structure: Structure, parts: Sequence[State]) -> tuple[State, list[Value]]:
    """The state of a system, and the Birnbaum importance of each of its parts."""
    down, up, failure_frequency = zip(*parts, strict=True)
    top = top_of(structure, down, up, failure_frequency)
    return State(top.q, structure.probability(down, up, failed=False), top.w), top.birnbaum


def _linked_state(
    structure: Structure, parts: Sequence[State], clusters: Sequence[tuple[list[Move], list[Move]]]
) -> State:
    """Sums over the patterns of the linked groups, given each of which the groups are independent."""
    staying, totals = [stays for stays, _ in clusters], [0.0, 0.0, 0.0]
    for known, _, weight in combinations(staying):
        given = [State(float(known[i]), float(not known[i]), 0.0) if i in known else p for i, p in enumerate(parts)]
        totals = [
            total + weight * value for total, value in zip(totals, system_state(structure, given)[0], strict=True)
        ]
    still: list[Joint] = [[(False, False, part.up), (True, True, part.down)] for part in parts]
    for position, (_, changes) in enumerate(clusters):
        totals[2] = totals[2] + _failing(structure, still, [*staying[:position], changes, *staying[position + 1 :]])
    return State(*totals)


def _failing(structure: Structure, joints: Sequence[Joint], clusters: Sequence[list[Move]]) -> Value:
    return sum(
        move.weight * structure.probability_of_failing(with_move(joints, move)) for move in combinations(clusters)
    )


def block_structures(function: Description) -> dict[Block, Structure]:
    """The cut sets of everything that gets a PFDavg and a PFH: the function, its blocks and its groups."""
    size = len(function.groups)
    return {block: structure_of(block, size) for block in (function.fails_when, *function.blocks, *range(size))}


def join(
    function: Description,
    parts: Sequence[StateOverTime],
    method: str,
    points: int | None,
    arrays: int = 0,
    linked: Sequence[Linked] = (),
    **more: Any,
) -> MethodResult:
    mission, size, structures = function.mission, len(parts), block_structures(function)
    times = merged((part.times for part in parts), mission)
    totals = {block: np.zeros(2) for block in structures}
    tracker = _ProfileTracker()
    arrays += 3 * size + function.structure.complexity
    for batch in panels(times, mission, sum(part.speed for part in parts), arrays):
        states = [part.at(batch.times, batch.offsets) for part in parts]
        clusters = [cluster.moves_at(batch.times, batch.offsets) for cluster in linked]
        for block, structure in structures.items():
            state = states[block] if isinstance(block, int) else _linked_state(structure, states, clusters)
            totals[block] += batch.integral(state.down), batch.integral(state.failure_frequency)
            if block == function.fails_when:
                tracker.add(batch, np.broadcast_to(state.down, batch.offsets.shape))
    # Time 0 is left out: a function that starts in the down state has not failed during the mission.
    asked = parts if any(group.can_fail_at_fixed_time for group in function.modelled) else ()
    joints = [joint for part in asked if (joint := part.jumps(times[1:])) is not None]
    if len(joints) == size:
        moves = [cluster.jump_moves(times[1:]) for cluster in linked]
        for block, structure in structures.items():
            failing = _failing(structure, joints, [] if isinstance(block, int) else moves)
            totals[block][1] += np.broadcast_to(failing, len(times) - 1).sum()
    if "PFDavg" in function.measures_of(function.fails_when):
        more["profile"] = tracker.profile(mission, method)
    if points:
        shown = {
            b: structures[b] for b in (function.fails_when, *function.blocks) if "PFDavg" in function.measures_of(b)
        }
        more["block_curves"] = curves = _curves(mission, shown, parts, linked, times, points) if shown else {}
        more["curves"] = {"PFDavg": curves[function.fails_when]} if function.fails_when in curves else {}
    return result_from(function, {block: total / mission for block, total in totals.items()}, **more)


class _ProfileTracker:
    """Records the peak of PFD(t), and the time that PFD(t) spends at or above each SIL bound."""

    def __init__(self) -> None:
        self.peak = self.peak_time = 0.0
        self.above = np.zeros(4)
        self.finer = interpolation(_FINE)

    def add(self, batch: Panels, values: Floats) -> None:
        highest, lowest = values.max(axis=1), values.min(axis=1)
        # If several peaks differ only by rounding, the first is reported.
        row = int(np.argmax(highest >= highest.max() * MARGIN))
        fine = values[row] @ self.finer if batch.lengths[row] else values[row, :1]
        if fine.max() * MARGIN > self.peak:
            self.peak = float(min(fine.max(), 1.0))
            start = batch.times[row, 0] + batch.offsets[row, 0]
            self.peak_time = float(start + batch.lengths[row] * _FINE[np.argmax(fine >= fine.max() * MARGIN)])
        for level, bound in enumerate(np.multiply(BOUNDS["PFDavg"], MARGIN)):
            crossing = (lowest < bound) & (highest >= bound)
            excess = values[crossing] @ self.finer - bound
            before, after = excess[:, :-1], excess[:, 1:]
            fractions = (before.clip(0) + after.clip(0)) / np.maximum(abs(before) + abs(after), 1e-300)
            self.above[level] += batch.lengths[lowest >= bound].sum() + batch.lengths[crossing] @ fractions.mean(axis=1)

    def profile(self, mission: float, method: str) -> Profile:
        fractions = np.diff([0.0, *self.above / mission, 1.0]).clip(0, 1).round(12)
        return Profile(self.peak, self.peak_time, dict(enumerate(fractions.tolist())), method)


def _curves(
    mission: float,
    structures: Mapping[Block, Structure],
    parts: Sequence[StateOverTime],
    linked: Sequence[Linked],
    jumps: Floats,
    points: int,
) -> dict[Block, Curve]:
    times, starts = curve_times(mission, jumps, points)
    values: dict[Block, list[float]] = {block: [] for block in structures}
    for rows in np.array_split(np.arange(len(times)), len(times) // 4096 + 1):
        when = starts[rows, None], (times - starts)[rows, None]
        states, clusters = [part.at(*when) for part in parts], [(c.moves_at(*when)[0], list[Move]()) for c in linked]
        for block, structure in structures.items():
            state = states[block] if isinstance(block, int) else _linked_state(structure, states, clusters)
            values[block] += np.broadcast_to(state.down, (len(rows), 1)).ravel().tolist()
    ordered = tuple(times.tolist())
    return {block: Curve(ordered, *[tuple(own)] * 3) for block, own in values.items()}
