"""The matrix exponential by scaling and squaring, for small chains, however stiff they are.

See Moler and Van Loan (1978), "Nineteen dubious ways to compute the exponential of a matrix", SIAM Review 20.
Here the matrix for a very short time is a series of positive terms, and each squaring doubles the time. Rows are
normalized after each squaring, so that rounding errors only add up and do not double. Nothing is subtracted.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.markov.chain_steps import NEGLIGIBLE, SMALLEST, Floats
from petrisim.exact.state_space.phases import MarkovChain
from petrisim.exact.transient.uniformization import equal_items
from petrisim.progress import current_progress

MOST_STATES = 4_000
_FIRST_PRODUCTS = 10  # the first matrix costs about as much as this many squarings
MOVE_PRODUCTS = 15  # of a vector with a matrix, for the part of a phase that is shorter than the unit of time
_KEPT_VALUES = 40_000_000  # in the matrices of one chain
_VALUES_AT_ONCE = 1_000_000
_FINENESS = 16  # the time of the first matrix is at least this many times shorter than the mean time of a step
_SCALE = 2.0**480  # scales products away from the subnormal numbers, which are slow
_SPARSE_FROM = 200  # above this many states, the matrix of one step is faster in sparse form


def doublings(chain: MarkovChain, longest: float) -> tuple[int, int]:
    """The number of squarings up to the unit of time, and the number from there to the `longest` phase."""
    below = math.ceil(math.log2(_FINENESS * (len(chain.states) + 1)))
    return below, math.floor(math.log2(longest / _unit(chain, longest)))


def stride_of(chain: MarkovChain, above: int) -> int:
    """To save memory, only one in this many of the squared matrices is kept."""
    size = len(chain.states)
    return math.ceil((above + 1) / max(_KEPT_VALUES // (size * (size + chain.rewards.shape[1])), 2))


def product_cost(chain: MarkovChain) -> float:
    """The estimated nanoseconds for one squaring."""
    size, width = len(chain.states), int(chain.rewards.shape[1])
    return size * (size + width) * (0.06 * size + 8) + 12_000


def squaring_cost(chain: MarkovChain, longest: float) -> float:
    """The estimated nanoseconds for all squarings. Infinite if the chain is too large or too fast for them."""
    if len(chain.states) > MOST_STATES or chain.speed * longest > 1e100:
        return math.inf
    return (sum(doublings(chain, longest)) + _FIRST_PRODUCTS) * product_cost(chain)


def _unit(chain: MarkovChain, longest: float) -> float:
    """A power of two, in which less than one step is expected."""
    return 2.0 ** math.floor(math.log2(min(longest, 1 / chain.speed) if chain.speed else longest))


class ScalingAndSquaring:
    """A matrix has a row for each state: the state probabilities after its time, then the integrals of the rewards."""

    def __init__(self, chain: MarkovChain, uses: Mapping[float, int]) -> None:
        """`uses` gives the number of phases of each length."""
        self.chain, self.size, longest = chain, len(chain.states), max(uses)
        self.unit, size = _unit(chain, longest), self.size
        self.speed = chain.speed or 1 / self.unit
        cells = chain.sources.astype(np.int64) * size + chain.targets
        self.step: Any = np.bincount(cells, chain.rates, size * size).reshape(size, size) / self.speed
        np.fill_diagonal(self.step, (self.speed - chain.exits) / self.speed)
        if size > _SPARSE_FROM and len(chain.rates) < size * size / 20:
            from scipy import sparse

            self.step = sparse.csr_array(self.step)
        self.transposed = self.step.T
        below, above = doublings(chain, longest)
        self.stride, self.powers = stride_of(chain, above), list[Floats]()
        matrix = self._first_matrix(math.ldexp(self.unit, -below), below + above)
        for level in range(-below + 1, above - above % self.stride + 1):
            matrix = self._product(matrix, matrix)
            current_progress().add(product_cost(chain))
            if level >= 0 and level % self.stride == 0:
                self.powers.append(matrix)
        frequent = sorted((length for length in uses if uses[length] > 2 + size // 8), key=uses.__getitem__)
        room = _KEPT_VALUES // 4 // matrix.size
        self.whole = {length: self.matrix(length) for length in frequent[::-1][:room]}
        self.held = matrix.size * (len(self.powers) + len(self.whole) + 1) + 1_000

    def matrix(self, length: float) -> Floats:
        return self._move(np.eye(self.size), length)

    def advance(self, vector: Floats, length: float, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """The probabilities after `length`, the integral of each reward, and the rewards at each of `offsets`."""
        moved = vector @ self.whole[length] if length in self.whole else self._move(vector[None], length)[0]
        readings = np.zeros((len(offsets), self.chain.rewards.shape[1]))
        at_once = _VALUES_AT_ONCE // self.size
        for first in range(0, len(offsets), at_once):
            part = offsets[first : first + at_once]
            readings[first : first + at_once] = self._spread(np.tile(vector, (len(part), 1)), part) @ self.chain.rewards
        return moved[: self.size], moved[self.size :], readings

    def read(self, vectors: Floats, which: NDArray[Any], offsets: Floats, rewards: Floats) -> Floats:
        """For each i, the expected `rewards` at the time `offsets[i]` after the distribution `vectors[which[i]]`."""
        # The same offsets occur in many phases, so it is cheaper to propagate the rewards backwards.
        distinct, queries, width = np.unique(offsets), equal_items(offsets), rewards.shape[1]
        readings, at_once = np.zeros((len(offsets), width)), _VALUES_AT_ONCE // rewards.size + 1
        for first in range(0, len(distinct), at_once):
            part = distinct[first : first + at_once]
            moved = self._spread(np.tile(rewards.T, (len(part), 1)), part.repeat(width), backwards=True)
            for own, later in zip(queries[first : first + at_once], moved.reshape(len(part), width, -1), strict=True):
                readings[own] = vectors[which[own]] @ later.T
        return readings

    def later(self, vectors: Floats, offsets: Floats) -> Floats:
        """Each of `vectors` after its own offset."""
        at_once = _VALUES_AT_ONCE // self.size
        parts = (slice(first, first + at_once) for first in range(0, len(offsets), at_once))
        return np.concatenate([self._spread(vectors[part], offsets[part]) for part in parts])

    def _first_matrix(self, length: float, doubled: int) -> Floats:
        # The truncation error, summed over all the short intervals of the longest phase, must stay negligible.
        tolerance = math.ldexp(1e-13, -min(doubled, 99))
        terms = next(k for k in range(4, 99) if _FINENESS**-k / math.factorial(k) < tolerance)
        probabilities = np.cumprod([1.0, *(self.speed * length / np.arange(1, terms + 1))])
        probabilities /= probabilities.sum()
        stays = np.cumsum(probabilities[::-1])[::-1] / self.speed
        matrix = np.zeros((self.size, self.size + self.chain.rewards.shape[1]))
        for count in reversed(range(terms)):
            current_progress().add(product_cost(self.chain) * _FIRST_PRODUCTS / terms)
            matrix = np.ascontiguousarray(self.step @ matrix)
            matrix[:, self.size :] += stays[count + 1] * self.chain.rewards
            matrix.reshape(-1)[:: matrix.shape[1] + 1] += probabilities[count]
        return matrix

    def _product(self, first: Floats, second: Floats) -> Floats:
        size = self.size
        probabilities = first[:, :size] * _SCALE
        product = np.empty_like(first)
        product[:, size:] = first[:, size:] + first[:, :size] @ second[:, size:]
        probabilities = probabilities @ (second[:, :size] * _SCALE)
        probabilities *= probabilities > SMALLEST * _SCALE**2
        np.divide(probabilities, probabilities.sum(axis=1, keepdims=True), out=product[:, :size])
        return product

    def _move(self, rows: Floats, length: float) -> Floats:
        """The rows after `length`, each followed by the integrals of the rewards."""
        units, rest = divmod(length, self.unit)
        integrals, count = np.zeros((len(rows), self.chain.rewards.shape[1])), int(units)
        if rest:
            rows, times = self._series(rows, np.array([[rest]]), self.transposed, with_times=True)
            integrals += times @ self.chain.rewards
        for power in self.powers:
            count, digit = divmod(count, 1 << self.stride)
            for _ in range(digit):
                current_progress().add()
                moved = rows @ power
                rows = moved[:, : self.size]
                integrals += moved[:, self.size :]
        return np.hstack([rows, integrals])

    def _spread(self, rows: Floats, offsets: Floats, backwards: bool = False) -> Floats:
        """Each row after its own offset."""
        units, rests = np.divmod(offsets, self.unit)
        rows = self._series(rows, rests[:, None], self.step if backwards else self.transposed, with_times=False)[0]
        for power in self.powers:
            probabilities = power[:, : self.size].T if backwards else power[:, : self.size]
            units, digits = np.divmod(units, 1 << self.stride if power is not self.powers[-1] else math.inf)
            for digit in range(int(digits.max())):
                current_progress().add()
                own = np.flatnonzero(digits > digit)
                rows[own] = rows[own] @ probabilities
        return rows

    def _series(self, rows: Floats, lengths: Floats, inflows: Any, with_times: bool) -> tuple[Floats, Floats]:
        """The rows after less than a unit of time, and the time spent in each state. Sums until no entry changes."""
        means = self.speed * lengths
        term = rows * np.exp(-means)
        total, time_term, times, count = term.copy(), np.zeros_like(term), np.zeros_like(term), 0
        while count % 4 or (term > NEGLIGIBLE * total).any():
            count += 1
            if with_times:
                # Given `count` steps, each state on the path has the same expected fraction of the time.
                time_term = (time_term * means + term * lengths) / count
                times += time_term
            term = (inflows @ term.T).T * (means / count)
            total += term
        while with_times and (time_term > NEGLIGIBLE * times).any():
            count += 1
            time_term = time_term * means / count
            times += time_term
        return total, times
