"""The CTMC of a phase between two fixed times, and the jump of its state probabilities at a fixed time.

States hold no absolute times, so a phase that repeats is explored once. The end times of delays are kept separately.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.markov.chain_steps import Floats
from petrisim.engine.markov.state_encoding import IDLE, PAUSED
from petrisim.exact.state_space.explorer import Explorer, read_row
from petrisim.exact.state_space.vanishing import Moves

Slot: TypeAlias = tuple[int, bool]  # a timed transition, and whether its delay is paused
ClockUpdate: TypeAlias = dict[Slot, tuple[int, float]]  # the origin of each delay, and its length if it is new


class Crossing(NamedTuple):
    """A kind of move between tangible states, defined by whether an observed condition holds before and after."""

    observed: int
    before: bool
    after: bool
    observed_after: int | None = None  # if `after` is about another condition


@dataclass(eq=False)
class MarkovChain:
    """Its rewards are the observed values, a flag for each that may be undefined, and crossing and firing rates."""

    states: NDArray[Any]  # sorted
    sources: NDArray[Any]  # positions in `states`, as are the targets
    targets: NDArray[Any]
    rates: Floats
    exits: Floats  # the total rate out of each state
    speed: float  # the highest of `exits`
    rewards: Floats
    calendars: Sequence[tuple[float, ...]]  # the period and first time of each calendar that a state waits for


@dataclass(eq=False)
class Branch:
    """The part of a jump whose outcomes agree on the end times of their delays."""

    clock_update: ClockUpdate | None  # None leaves the clocks as they are
    sources: NDArray[Any]  # positions in the chain before
    targets: NDArray[Any]  # states
    probabilities: Floats


@dataclass(eq=False)
class Jump:
    branches: list[Branch]
    rewards: Floats  # for each state before the jump, the probability of each crossing and the mean firings


class ChainBuilder:
    def __init__(self, explorer: Explorer, crossings: Sequence[Crossing]) -> None:
        self.explorer, self.crossings = explorer, crossings
        self._chains: dict[bytes, MarkovChain] = {}
        self._clock_updates: dict[int, ClockUpdate] = {}

    def chain(self, entries: NDArray[Any], time: float, lasts: bool) -> MarkovChain:
        """The chain of all states reachable from the sorted `entries`. Unless the phase `lasts`, it has no moves."""
        key = entries.astype(np.int32).tobytes()
        if not lasts:
            none, firings = np.zeros(0, np.int32), np.zeros((len(entries), self.explorer.counters))
            return self._build(entries, Moves(none, none, none, np.zeros(0), firings), [])
        if key not in self._chains:
            queue, moves, calendars = self.explorer.spread(entries, time)
            whole = np.sort(queue).tobytes()
            if whole not in self._chains:
                self._chains[whole] = self._build(queue, moves, calendars)
            self._chains[key] = self._chains[whole]
            self.explorer.budget.spend(0, len(key) + len(whole))
        return self._chains[key]

    def begin(self) -> Jump:
        moves = self.explorer.begin()
        return Jump(self._branches(moves), np.hstack([np.zeros((1, len(self.crossings))), moves.firings]))

    def jump(self, chain: MarkovChain, time: float, running_out: Sequence[int]) -> Jump:
        moves = self.explorer.jump(chain.states, time, running_out)
        jump = Jump(self._branches(moves), self._event_rewards(chain.states, moves))
        self.explorer.budget.spend(100 * len(moves.sources), 32 * len(moves.sources) + jump.rewards.nbytes)
        return jump

    def identity_jump(self, chain: MarkovChain) -> Jump:
        """The jump at a fixed time at which nothing fires in this chain."""
        size, counters = len(chain.states), self.explorer.counters
        moves = Moves(np.arange(size), chain.states, chain.states, np.ones(size), np.zeros((size, counters)))
        branch = Branch(None, moves.sources, moves.targets, moves.weights)
        return Jump([branch], self._event_rewards(chain.states, moves))

    def _build(self, queue: NDArray[Any], moves: Moves, calendars: Sequence[tuple[float, ...]]) -> MarkovChain:
        order = np.argsort(queue)
        states, values = queue[order], self.explorer.values(queue)
        has_none = np.isnan(values)
        rewards = np.hstack([np.where(has_none, 0, values), has_none[:, self.explorer.x.strict :]])
        rewards = np.hstack([rewards, self._event_rewards(queue, moves)])[order]
        position = np.argsort(order).astype(np.int32)
        sources, targets = position[moves.sources], np.searchsorted(states, moves.targets).astype(np.int32)
        leaves = sources != targets
        sources, targets, rates = sources[leaves], targets[leaves], moves.weights[leaves]
        exits = np.bincount(sources, rates, len(states)).astype(float)
        self.explorer.budget.spend(100 * len(rates), 16 * len(rates) + rewards.nbytes)
        return MarkovChain(states, sources, targets, rates, exits, float(exits.max()), rewards, calendars)

    def _event_rewards(self, states: NDArray[Any], moves: Moves) -> Floats:
        rewards = np.hstack([np.zeros((len(states), len(self.crossings))), moves.firings])
        if self.crossings:
            holds = self.explorer.values(states) != 0
            targets, target_of = np.unique(moves.targets, return_inverse=True)
            holds_after = self.explorer.values(targets) != 0
            self.explorer.budget.spend(10 * len(self.crossings) * (len(target_of) + 1000))
            for column, (observed, before, after, other) in enumerate(self.crossings):
                weights = moves.weights * (holds_after[:, observed if other is None else other] == after)[target_of]
                rewards[:, column] = np.bincount(moves.sources, weights, len(states)) * (holds[:, observed] == before)
        return rewards

    def _branches(self, moves: Moves) -> list[Branch]:
        """A state includes which delays run, so outcomes need separate branches only if one delay has two end times."""
        numbers, number_of = np.unique(moves.clock_updates, return_inverse=True)
        clock_updates: list[ClockUpdate] = []
        branch_of = np.zeros(len(numbers), np.int32)
        for index, number in enumerate(numbers.tolist()):
            clock_update = self._clock_update(number)
            self.explorer.budget.spend(300 * (len(clock_update) + 3) * (len(clock_updates) + 1))
            fits = (all(other.get(slot, how) == how for slot, how in clock_update.items()) for other in clock_updates)
            branch_of[index] = branch = next((i for i, does in enumerate(fits) if does), len(clock_updates))
            if branch == len(clock_updates):
                clock_updates.append({})
            clock_updates[branch] |= clock_update
        parts = (branch_of[number_of] == branch for branch in range(len(clock_updates)))
        return [
            Branch(clock_update, moves.sources[part], moves.targets[part], moves.weights[part])
            for clock_update, part in zip(clock_updates, parts, strict=True)
        ]

    def _clock_update(self, number: int) -> ClockUpdate:
        if number not in self._clock_updates:
            row = read_row(self.explorer.clock_updates, number)  # stage, origin and new delay of each timed transition
            self.explorer.budget.spend(10_000 + 100 * len(row), 500 + 50 * len(row))
            self._clock_updates[number] = {
                (t, row[3 * t] == PAUSED): (int(row[3 * t + 1]), row[3 * t + 2])
                for t in range(len(row) // 3)
                if row[3 * t] != IDLE
            }
        return self._clock_updates[number]
