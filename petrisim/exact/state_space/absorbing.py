"""Derives phases in which a history stops in certain states, from the phases that are already explored."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.markov.chain_steps import Floats
from petrisim.exact.state_space.budget import Budget
from petrisim.exact.state_space.phases import Jump, MarkovChain
from petrisim.exact.state_space.timeline import Cohort, Link, Phase

# A derived chain has the states that go on, and then two absorbing states.
GOES_ON, STOPPED, REACHED = 0, -2, -1
_WORK_PER_PART, _WORK_PER_PHASE = 50_000, 3_000


class Absorbing:
    """`fates` has GOES_ON, STOPPED or REACHED for each state of the net.

    The first reward of a derived chain is 1 while the history goes on. The rewards of the original chain follow if
    `keeps_rewards`; a move into an absorbing state counts in full. The next phase gets no absorbed probability.
    """

    def __init__(self, fates: NDArray[Any], keeps_rewards: bool, budget: Budget) -> None:
        self._fates, self._budget = fates.astype(np.int8), budget
        self._columns = slice(None if keeps_rewards else 0)
        self._chains: dict[MarkovChain, tuple[MarkovChain, NDArray[Any]]] = {}
        self._jumps: dict[Jump, Jump] = {}
        self._cohorts: dict[int, Cohort] = {}

    def later_phases(self, phases: Sequence[Phase]) -> list[Phase]:
        """All the `phases` but the first."""
        self._budget.spend(_WORK_PER_PHASE * len(phases), 250 * len(phases))
        derived = []
        for before, phase in pairwise(phases):
            jumps = (self._jump(jump, of.chain) for jump, of in zip(phase.jumps, before.cohorts, strict=True))
            cohorts = (self._cohort(cohort, before) for cohort in phase.cohorts)
            derived.append(Phase(phase.time, phase.length, tuple(jumps), tuple(cohorts)))
        return derived

    def first_phase(self, phase: Phase, starts: Sequence[Floats] = (), jumped: Floats | None = None) -> Phase:
        """The `phase`, entered with the probabilities `starts` after the events `jumped`, if these are known yet."""
        cohorts = []
        for index, cohort in enumerate(phase.cohorts):
            chain, position = self._chain(cohort.chain)
            links = (Link(0, np.broadcast_to(0, len(position)), position, starts[index]),) if starts else ()
            cohorts.append(Cohort(chain, links))
        jumps = () if jumped is None else (Jump([], jumped[None, self._columns]),)
        return Phase(phase.time, phase.length, jumps, tuple(cohorts), begins_anew=True)

    def _chain(self, chain: MarkovChain) -> tuple[MarkovChain, NDArray[Any]]:
        """The derived chain, and the position in it of each original state."""
        if chain not in self._chains:
            fates = self._fates[chain.states]
            goes_on = fates == GOES_ON
            size, kept = int(goes_on.sum()) + 2, goes_on[chain.sources]
            position = np.where(goes_on, np.cumsum(goes_on) - 1, fates.astype(np.int32) + size).astype(np.int32)
            moves = position[chain.sources[kept]], position[chain.targets[kept]], chain.rates[kept]
            exits = np.append(chain.exits[goes_on], [0.0, 0.0])
            rewards = _rows(np.column_stack([goes_on, chain.rewards[:, self._columns]]), goes_on)
            derived = MarkovChain(np.arange(size), *moves, exits, float(exits.max()), rewards, chain.calendars)
            self._chains[chain] = derived, position
            self._spend(len(chain.rates) + len(fates), position, derived.states, *moves, exits, rewards)
        return self._chains[chain]

    def _jump(self, jump: Jump, before: MarkovChain) -> Jump:
        if jump not in self._jumps:
            rewards = _rows(jump.rewards[:, self._columns], self._fates[before.states] == GOES_ON)
            self._jumps[jump] = Jump([], rewards)
            self._spend(len(jump.rewards), rewards)
        return self._jumps[jump]

    def _cohort(self, cohort: Cohort, before: Phase) -> Cohort:
        # A cohort that repeats is the same object, and always follows the same chains.
        if id(cohort) not in self._cohorts:
            chain, position = self._chain(cohort.chain)
            links = []
            for index, sources, targets, probabilities in cohort.links:
                earlier = before.cohorts[index].chain
                kept = self._fates[earlier.states[sources]] == GOES_ON
                moves = self._chain(earlier)[1][sources[kept]], position[targets[kept]], probabilities[kept]
                links.append(Link(index, *moves))
                self._spend(len(kept), *moves)
            self._cohorts[id(cohort)] = Cohort(chain, tuple(links))
        return self._cohorts[id(cohort)]

    def _spend(self, items: int, *arrays: NDArray[Any]) -> None:
        self._budget.spend(_WORK_PER_PART + 20 * items, 1_000 + sum(array.nbytes for array in arrays))


def _rows(rewards: Floats, goes_on: NDArray[Any]) -> Floats:
    return np.vstack([rewards[goes_on], np.zeros((2, rewards.shape[1]))])
