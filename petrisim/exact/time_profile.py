"""The probabilities of conditions on a net over time, for a caller that combines independent nets."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.markov.chain_steps import Floats
from petrisim.errors import NotSolvableError
from petrisim.exact.state_space.budget import DEFAULT_MAX_STATES, Budget
from petrisim.exact.state_space.explorer import Explorer
from petrisim.exact.state_space.phases import Crossing, MarkovChain
from petrisim.exact.state_space.planning import explorable, plan
from petrisim.exact.state_space.prepared import PreparedNet
from petrisim.exact.state_space.timeline import locate
from petrisim.exact.transient.probabilities import Transient
from petrisim.exact.transient.squaring import ScalingAndSquaring
from petrisim.laws import ONE_INSTANT
from petrisim.model.expressions.tree import Expr, Statistic, apply, condition
from petrisim.model.flat.net import FlatNet
from petrisim.progress import current_progress

_KEPT_VALUES = 50_000_000  # the probability of each state at the start of each phase
_MOVED_VALUES = 10_000_000
_OFFSET_BITS = 42
_STATE_BYTES, _PHASE_BYTES = 2_000, 2_000
_PASSES = 1.5  # for the choice of method: solving all phases, and reading them at many offsets


class ConditionProfile:
    """`times` are 0 and the fixed times, where it may jump. `speed` bounds the decay rates of its transients.

    `classes` are further conditions, of which exactly one holds. The moves between them are followed too.
    """

    def __init__(
        self,
        net: FlatNet,
        conditions: Sequence[Expr],
        max_states: int = DEFAULT_MAX_STATES,
        classes: Sequence[Expr] = (),
    ) -> None:
        self._count, self._classes = len(conditions), len(classes)
        observed = [side for expr in conditions for side in (condition(expr), apply("!", expr))]
        observed += map(condition, classes)
        prepared = PreparedNet(explorable(net), [Statistic("average", expr) for expr in observed])
        explorer = Explorer(prepared, observed, len(observed), Budget(max_states))
        crossings = [Crossing(2 * i, *sides) for i in range(self._count) for sides in product((False, True), repeat=2)]
        pairs = product(range(2 * self._count, len(observed)), repeat=2)
        crossings += [Crossing(source, True, True, target) for source, target in pairs]
        phases = plan(net, explorer, crossings)
        chains = [cohort.chain for phase in phases for cohort in phase.cohorts]
        self.states = explorer.states.count
        if sum(len(chain.states) for chain in chains) > _KEPT_VALUES:
            reason = f"{self.states:,} states are too many to store for each of {len(phases):,} fixed times"
            raise NotSolvableError(net.name, [reason], too_large=True)
        self.times: Floats = np.array([phase.time for phase in phases])
        self.speed = 2 * max(chain.speed for chain in chains)
        self._transient = Transient(explorer, phases, _PASSES)
        starts, jumped = defaultdict[MarkovChain, dict[int, Floats]](dict), []
        for index, solved in enumerate(self._transient.solutions()):
            jumped.append(solved.jumped)
            for cohort, vector in zip(phases[index].cohorts, solved.starts, strict=True):
                starts[cohort.chain][index] = starts[cohort.chain].get(index, 0.0) + vector
        self._starts = {chain: (np.array(list(of)), np.array(list(of.values()))) for chain, of in starts.items()}
        own, between = np.split(np.array(jumped), [4 * self._count], axis=1)
        self._jumped = own.reshape(len(phases), self._count, 2, 2)
        self._class_jumps = between.reshape(len(phases), self._classes, self._classes)
        self._lock = threading.Lock()  # a propagator keeps what it has computed
        values = sum(vectors.size for _, vectors in self._starts.values()) + self._transient.held
        self.size = 8 * values + _STATE_BYTES * self.states + _PHASE_BYTES * len(phases)  # roughly, in bytes

    def at(self, times: Floats, offsets: Floats) -> Floats:
        """For each condition, at `offsets` after `times`: P(true), P(false), and the flows into true and into false.

        No fixed time of the net may lie within an offset. An offset that ends at one gives the value just before it.
        """
        flows = 2 * self._count + self._classes  # the first column of the crossings
        columns = [c for i in range(self._count) for c in (2 * i, 2 * i + 1, flows + 4 * i + 1, flows + 4 * i + 2)]
        readings = self._columns_at(columns, times, offsets)
        return readings.reshape(self._count, 4, *readings.shape[1:])

    def classes_at(self, times: Floats, offsets: Floats) -> Floats:
        """`[source, target]` is the flow from one class to another, and `[source, source]` a class's probability."""
        own, flows, count = 2 * self._count, 6 * self._count + self._classes, self._classes
        columns = [own + i if i == j else flows + count * i + j for i, j in product(range(count), repeat=2)]
        readings = self._columns_at(columns, times, offsets)
        return readings.reshape(count, count, *readings.shape[1:])

    def _columns_at(self, columns: list[int], times: Floats, offsets: Floats) -> Floats:
        phase_of, lags = locate(self.times, times, 2 * ONE_INSTANT)
        shape = np.broadcast_shapes(lags.shape, offsets.shape)
        phase_of, lags, offsets = (np.broadcast_to(part, shape).ravel() for part in (phase_of, lags, offsets))
        readings = np.zeros((len(phase_of), len(columns)))
        for chain, (indices, vectors) in self._starts.items():
            which = np.searchsorted(indices, phase_of).clip(max=len(indices) - 1)
            if len(own := np.flatnonzero(indices[which] == phase_of)):
                current_progress().add()
                rewards = chain.rewards[:, columns]
                with self._lock:
                    readings[own] += self._read(chain, vectors, which[own], lags[own], offsets[own], rewards)
        return readings.T.reshape(len(columns), *shape)

    def _read(
        self, chain: MarkovChain, vectors: Floats, which: NDArray[Any], lags: Floats, offsets: Floats, rewards: Floats
    ) -> Floats:
        if not chain.speed:
            return np.take(vectors @ rewards, which, axis=0)
        propagator = self._transient.propagator(chain)
        if isinstance(propagator, ScalingAndSquaring) and lags.any():
            # Advance to each of the times first. Then only a few distinct offsets remain, shared by all times.
            times, which = np.unique(which + 1j * lags, return_inverse=True)
            readings = np.zeros((len(which), rewards.shape[1]))
            at_once = _MOVED_VALUES // vectors.shape[1]
            for first in range(0, len(times), at_once):
                part, own = times[first : first + at_once], (which >= first) & (which < first + at_once)
                moved = propagator.later(vectors[part.real.astype(int)], part.imag)
                readings[own] = propagator.read(moved, which[own] - first, _rounded(offsets[own]), rewards)
            return readings
        return propagator.read(vectors, which, _rounded(lags + offsets), rewards)

    def jumps(self, times: Floats) -> Floats:
        """The joint probabilities `[condition, before, after, time]`, at any times after 0."""
        phase_of, lags = locate(self.times, times, 2 * ONE_INSTANT)
        joint: Floats = np.moveaxis(self._jumped[phase_of], 0, -1)
        if len(others := np.flatnonzero(lags)):
            probabilities = self.at(times[others], np.zeros(len(others)))
            joint[..., others] = 0
            joint[:, 1, 1, others], joint[:, 0, 0, others] = probabilities[:, 0], probabilities[:, 1]
        return joint

    def class_jumps(self, times: Floats) -> Floats:
        """The joint probabilities `[class before, class after, time]`, at any times after 0."""
        phase_of, lags = locate(self.times, times, 2 * ONE_INSTANT)
        joint: Floats = np.moveaxis(self._class_jumps[phase_of], 0, -1)
        if len(others := np.flatnonzero(lags)):
            joint[..., others] = (
                self.classes_at(times[others], np.zeros(len(others))) * np.eye(self._classes)[..., None]
            )
        return joint


def _rounded(offsets: Floats) -> Floats:
    """Rounds to about 13 digits, so that most offsets which differ only by rounding become equal."""
    fractions, exponents = np.frexp(offsets)
    rounded: Floats = np.ldexp(np.round(np.ldexp(fractions, _OFFSET_BITS)), exponents - _OFFSET_BITS)
    return rounded
