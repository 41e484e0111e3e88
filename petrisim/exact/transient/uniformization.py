"""Uniformization, for large chains with moderate rates: a CTMC as a discrete chain with a Poisson number of steps.

See Jensen (1953), "Markoff chains as an aid in the study of Markoff processes", Skandinavisk Aktuarietidskrift 36.
No term is negative, so even the smallest probability keeps its relative accuracy.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.markov.chain_steps import NEGLIGIBLE, SMALLEST, Columns, Floats, take_steps
from petrisim.exact.state_space.phases import MarkovChain
from petrisim.progress import current_progress

PHASE_COST = 30_000  # nanoseconds of Python in each phase
_MOST_STEPS = 2e7  # in one phase: each takes memory, and may add a rounding error
_TERMS_AT_ONCE = 100_000_000  # between two checks for Ctrl-C
_VALUES_AT_ONCE = 200_000
_KEPT_PROBABILITIES = 2_000_000
_KEPT_READINGS = 4_000_000


def mean_steps(chain: MarkovChain, length: float) -> float:
    """The estimated number of steps for a phase, including the tail of the Poisson distribution."""
    mean = chain.speed * length
    return mean + 9 * math.sqrt(mean) + 15


def step_cost(chain: MarkovChain) -> float:
    """The estimated nanoseconds for one step."""
    return 1.2 * len(chain.rates) + 3 * len(chain.states) + 30


def walking_cost(chain: MarkovChain, uses: Mapping[float, int]) -> float:
    """The estimated nanoseconds to take one vector through all phases. `uses` gives their number for each length."""
    if mean_steps(chain, max(uses)) > _MOST_STEPS:
        return math.inf
    return sum(count * (mean_steps(chain, length) * step_cost(chain) + PHASE_COST) for length, count in uses.items())


class Uniformization:
    def __init__(self, chain: MarkovChain) -> None:
        self.chain, self.speed = chain, chain.speed or 1e-100
        size = len(chain.states)
        all_states = np.arange(size, dtype=np.int32)
        probabilities = np.concatenate([self.speed - chain.exits, chain.rates]) / self.speed
        sources, targets = np.concatenate([all_states, chain.sources]), np.concatenate([all_states, chain.targets])
        self.step = _by_columns(sources, targets, probabilities, size)
        self.no_rewards = _by_columns(all_states[:0], all_states[:0], probabilities[:0], 0)
        self.held = 2 * len(probabilities) + 1_000
        self.weights: dict[float, tuple[Floats, int]] = {}
        self.counts: dict[float, tuple[int, Floats]] = {}  # the distribution of the number of steps, for each offset
        self.counts_held = 0

    def advance(self, vector: Floats, length: float, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The probabilities after `length`, the integral of each reward, and the rewards at each of `offsets`."""
        rewards = self.chain.rewards
        end, times, steps = self._walk(vector, length, _sparse(rewards) if len(offsets) else self.no_rewards)
        readings = [self._reading(steps, offset) for offset in offsets.tolist()]
        return end, times @ rewards, np.reshape(readings, (len(offsets), rewards.shape[1]))

    def read(self, vectors: Floats, which: NDArray[Any], offsets: Floats, rewards: Floats) -> Floats:
        """For each i, the expected `rewards` at the time `offsets[i]` after the distribution `vectors[which[i]]`.

        No reward may be negative.
        """
        readings, groups = np.zeros((len(offsets), rewards.shape[1])), equal_items(which)
        used, lengths = [which[own[0]] for own in groups], [float(offsets[own].max()) for own in groups]
        if self._is_cheaper_backwards(lengths, rewards.shape[1]):
            steps, rank = self._walk_back(vectors[used], max(lengths), rewards), np.searchsorted(used, which)
            for own in equal_items(offsets):
                counts, probabilities = self._counts(float(offsets[own[0]]), steps.shape[1])
                readings[own] = probabilities @ steps[rank[own], counts]
            return readings
        columns = _sparse(rewards)
        for own, number, length in zip(groups, used, lengths, strict=True):
            steps = self._walk(vectors[number], length, columns)[2]
            readings[own] = [self._reading(steps, offset) for offset in offsets[own].tolist()]
        return readings

    def back(self, values: Floats, length: float) -> tuple[Floats, Floats]:
        """From each state, the mean of each column after `length`, and its integral. No value may be negative."""
        sums, at_once = np.zeros((2, *values.shape)), _TERMS_AT_ONCE // len(self.step[1]) + 1
        for column in np.flatnonzero(values.any(axis=0)):
            vectors = np.zeros((4, len(values)))
            vectors[0] = values[:, column]
            for _ in self._steps(self._backward_step, vectors, length, self.no_rewards, at_once):
                pass
            sums[:, :, column] = vectors[2:]
        return sums[0], sums[1]

    @cached_property
    def _backward_step(self) -> Columns:
        size, (starts, sources, probabilities) = len(self.chain.states), self.step
        return _by_columns(np.arange(size).repeat(np.diff(starts)), sources, probabilities, size)

    def _is_cheaper_backwards(self, lengths: Sequence[float], width: int) -> bool:
        """One walk for each reward can replace one walk for each distribution."""
        steps = [mean_steps(self.chain, length) for length in lengths]
        backwards, cost = width * max(steps), step_cost(self.chain)
        products = 0.1 * len(self.chain.states) * (len(steps) + 10)  # nanoseconds, as the cost is
        return backwards * len(steps) < _KEPT_READINGS and backwards * (cost + products) < sum(steps) * cost

    def _walk(self, vector: Floats, length: float, rewards: Columns) -> tuple[Floats, Floats, Floats]:
        """The probabilities after `length`, the time spent in each state, and the `rewards` at each step."""
        vectors = np.zeros((4, len(vector)))
        vectors[0] = vector
        at_once = _TERMS_AT_ONCE // (len(self.step[1]) + len(rewards[1])) + 1
        steps = np.concatenate(list(self._steps(self.step, vectors, length, rewards, at_once)))
        # Rounding in the probability of staying shifts the total in the same direction at each step, so normalize it.
        return vectors[2] * (vector.sum() / (vectors[2].sum() or 1.0)), vectors[3], steps

    def _walk_back(self, distributions: Floats, length: float, rewards: Floats) -> Floats:
        """The expected rewards `[distribution, step, reward]`, by the backward equations."""
        size, states = len(rewards), np.arange(len(rewards))
        identity, at_once = _by_columns(states, states, np.ones(size), size), _VALUES_AT_ONCE // size + 1
        found = np.zeros((len(distributions), len(self._weights(length)[0]), rewards.shape[1]))
        for column, reward in enumerate(rewards.T):
            vectors = np.zeros((4, size))
            vectors[0] = reward
            parts = self._steps(self._backward_step, vectors, length, identity, at_once)
            steps = np.hstack([distributions @ later.T for later in parts])
            found[:, : steps.shape[1], column] = steps
        return found

    def _steps(self, step: Columns, vectors: Floats, length: float, rewards: Columns, at_once: int) -> Iterator[Floats]:
        """Calls `take_steps` until its sums are complete, and yields the `rewards` at each step."""
        weights, least = self._weights(length)
        for first in range(0, len(weights), at_once):
            part = weights[first : first + at_once]
            steps = np.zeros((len(part), len(rewards[0]) - 1))
            is_done = take_steps(step, rewards, part, least - first, vectors, steps)
            current_progress().add(max(min(len(part), least - first), 0) * step_cost(self.chain))
            yield steps
            if is_done:
                return

    def _reading(self, steps: Floats, offset: float) -> Floats:
        counts, probabilities = self._counts(offset, len(steps))
        return probabilities @ steps[counts]

    def _counts(self, offset: float, most: int) -> tuple[slice, Floats]:
        """The numbers of steps below `most` that are possible within `offset`, and their probabilities."""
        if offset not in self.counts:
            if self.counts_held > _KEPT_PROBABILITIES:
                self.counts, self.counts_held = {}, 0
            self.counts[offset] = poisson(self.speed * offset)
            self.counts_held += len(self.counts[offset][1])
        first, probabilities = self.counts[offset]
        probabilities = probabilities[: max(most - first, 0)]
        return slice(first, first + len(probabilities)), probabilities

    def _weights(self, length: float) -> tuple[Floats, int]:
        """For each step, the probability that it is the last and the mean time to the next; and the fewest steps."""
        if length not in self.weights:
            first, probabilities = poisson(self.speed * length)
            weights = np.zeros((first + len(probabilities), 2))
            weights[first:, 0] = probabilities
            beyond = np.cumsum(weights[:0:-1, 0])[::-1]
            weights[:-1, 1] = beyond / self.speed
            if len(self.weights) > 8:
                self.weights.clear()
            self.weights[length] = weights, int(np.count_nonzero(beyond > NEGLIGIBLE)) + 1
        return self.weights[length]


def poisson(mean: float) -> tuple[int, Floats]:
    """The first count whose probability does not underflow, and the probabilities from there, by recurrence."""
    mode, reach = int(mean), int(38 * math.sqrt(mean)) + 250
    first = max(mode - reach, 0)
    below = np.cumprod(np.arange(mode, first, -1) / (mean or 1.0))
    probabilities = np.concatenate([below[::-1], [1.0], np.cumprod(mean / np.arange(mode + 1, mode + reach))])
    probabilities /= probabilities.sum()
    held = np.flatnonzero(probabilities > SMALLEST)
    return first + int(held[0]), probabilities[held[0] : held[-1] + 1].copy()


def equal_items(items: NDArray[Any]) -> list[NDArray[Any]]:
    """The positions of each distinct item, from the lowest item to the highest."""
    order = np.argsort(items, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(items[order])) + 1)


def _sparse(matrix: Floats) -> Columns:
    rows, columns = np.nonzero(matrix)
    return _by_columns(rows, columns, matrix[rows, columns], matrix.shape[1])


def _by_columns(rows: NDArray[Any], columns: NDArray[Any], values: Floats, width: int) -> Columns:
    order = np.argsort(columns, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(columns, minlength=width))])
    return starts.astype(np.uint32), rows[order].astype(np.uint32), values[order]
