"""One common period of the fixed times as a linear map. It runs backwards: from values at its end to their means."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from petrisim.engine.markov.chain_steps import SMALLEST, Floats
from petrisim.exact.long_run.classes import NotConvergedError, closed_classes
from petrisim.exact.long_run.elimination import rates_between
from petrisim.exact.state_space.phases import Jump, MarkovChain
from petrisim.exact.state_space.timeline import Cohort, Phase, lengths_by_chain
from petrisim.exact.transient import squaring
from petrisim.exact.transient.uniformization import PHASE_COST, Uniformization, walking_cost
from petrisim.progress import current_progress

_KEPT_VALUES = 100_000_000  # in the matrices of all chains
_MOST_ARCS = 50_000_000  # in the graph of all phases


class _Matrices:
    """Takes values back through the phases of one chain, by a matrix for each length."""

    def __init__(self, chain: MarkovChain, lengths: Collection[float]) -> None:
        method, self._size = squaring.ScalingAndSquaring(chain, dict.fromkeys(lengths, 1)), len(chain.states)
        self._of_length = {length: method.matrix(length) for length in lengths}

    def back(self, values: Floats, length: float) -> Floats:
        return self._of_length[length][:, : self._size] @ values

    def integrals(self, length: float) -> Floats:
        return self._of_length[length][:, self._size :]


class _Walks:
    """Does the same by uniformization."""

    def __init__(self, chain: MarkovChain) -> None:
        self._method = method = Uniformization(chain)
        self.integrals = cache(lambda length: method.back(chain.rewards, length)[1])
        # Rounding in the probability of staying shifts the values in the same direction at each step.
        self._drift = cache(lambda length: method.back(np.ones((len(chain.states), 1)), length)[0])

    def back(self, values: Floats, length: float) -> Floats:
        return self._method.back(values, length)[0] / self._drift(length) if values.any() else values


def entries(phase: Phase) -> list[NDArray[Any]]:
    """For each cohort, the positions of the states that the phase can start in."""
    return [np.unique(np.concatenate([link.targets for link in cohort.links])) for cohort in phase.cohorts]


class Period:
    """Its states are the `entries` of the first of its `phases`. `chosen` picks the rewards from a chain's columns."""

    def __init__(self, phases: Sequence[Phase], chosen: Callable[[Floats], Floats]) -> None:
        self._phases, self._entries, self._chosen = phases, entries(phases[0]), chosen
        self.size, self.hours = sum(map(len, self._entries)), math.fsum(phase.length for phase in phases)
        self._uses = lengths_by_chain(phases)
        first = phases[0].cohorts[0].chain.rewards[:1]
        self._width, self.columns = first.shape[1], chosen(first).shape[1]
        self._is_dense: dict[MarkovChain, bool] = {}
        self._propagators: dict[MarkovChain, _Matrices | _Walks] = {}
        self._links: dict[int, list[tuple[int, Any]]] = {}
        self._jump_rewards = cache(self._rewards_of)

    def work(self, columns: int, passes: int) -> float:
        """The estimated nanoseconds for so many passes. It chooses the cheaper method for them in each chain."""
        total, room = 0.0, _KEPT_VALUES
        for chain, uses in self._uses.items():
            size, calls = len(chain.states), passes * uses.total()
            walks, matrices = (passes * columns + 1) * walking_cost(chain, uses), math.inf
            if len(uses) * size**2 <= room:
                matrices = calls * size**2 * (0.5 + 0.06 * columns)
                if not isinstance(self._propagators.get(chain), _Matrices):
                    matrices += squaring.squaring_cost(chain, max(uses))
                    matrices += len(uses) * squaring.MOVE_PRODUCTS * squaring.product_cost(chain)
            self._is_dense[chain] = matrices < walks
            room -= len(uses) * size**2 * (matrices < walks)
            total += min(matrices, walks) + calls * (PHASE_COST + 10 * size * columns)
        return total

    def _at_entries(self, of_cohorts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([values[own] for values, own in zip(of_cohorts, self._entries, strict=True)])

    def rewards(self) -> Floats:
        """The mean of each reward over one period, from each state."""
        return self.back(np.zeros((self.size, self.columns)), with_rewards=True)

    def back(self, values: Floats, with_rewards: bool = False) -> Floats:
        """From each state, the mean of each column of `values` one period later. No value may be negative."""
        later, width = self._phases[0], values.shape[1]
        starts = [np.zeros((len(cohort.chain.states), width)) for cohort in later.cohorts]
        parts = np.split(values, np.cumsum(list(map(len, self._entries)))[:-1])
        for start, own, part in zip(starts, self._entries, parts, strict=True):
            start[own] = part
        for phase in reversed(self._phases):
            ends: list[Any] = [self._jump_rewards(jump) if with_rewards else 0.0 for jump in later.jumps]
            for cohort, start in zip(later.cohorts, starts, strict=True):
                for source, link in self._links_of(cohort, phase):
                    ends[source] = ends[source] + link @ start
            later, starts = phase, []
            current_progress().add()
            for cohort, end in zip(phase.cohorts, ends, strict=True):
                propagator = self._propagator(cohort.chain)
                start = propagator.back(np.where(end > SMALLEST, end, 0.0), phase.length)
                starts.append(start + propagator.integrals(phase.length) if with_rewards else start)
        return self._at_entries(starts)

    def classes(self) -> NDArray[Any]:
        """As `closed_classes`, from the graph of all phases."""
        chains = [cohort.chain for phase in self._phases for cohort in phase.cohorts]
        if sum(len(chain.rates) + 2 * len(chain.states) for chain in chains) > _MOST_ARCS:
            raise NotConvergedError
        firsts = np.cumsum([0, *(len(chain.states) for chain in chains)]).tolist()
        arcs, number, before = [], 0, len(chains) - len(self._phases[-1].cohorts)
        for phase in self._phases:
            for first, (chain, links) in zip(firsts[number : number + len(phase.cohorts)], phase.cohorts, strict=True):
                arcs.append((first + chain.sources, first + chain.targets))
                arcs += [(firsts[before + link.cohort] + link.sources, first + link.targets) for link in links]
            before, number = number, number + len(phase.cohorts)
        sources, targets = map(np.concatenate, zip(*arcs, strict=True))
        found = closed_classes(rates_between(firsts[-1], sources, targets, np.ones(len(sources))))
        return self._at_entries([found[first:] for first in firsts[: len(self._entries)]])

    def _propagator(self, chain: MarkovChain) -> _Matrices | _Walks:
        if not isinstance(self._propagators.get(chain), _Matrices if self._is_dense[chain] else _Walks):
            own = replace(chain, rewards=self._chosen(chain.rewards))
            self._propagators[chain] = _Matrices(own, self._uses[chain]) if self._is_dense[chain] else _Walks(own)
        return self._propagators[chain]

    def _links_of(self, cohort: Cohort, before: Phase) -> list[tuple[int, Any]]:
        if id(cohort) not in self._links:
            self._links[id(cohort)] = []
            for source, sources, targets, probabilities in cohort.links:
                shape = len(before.cohorts[source].chain.states), len(cohort.chain.states)
                self._links[id(cohort)].append((source, sparse.csr_array((probabilities, (sources, targets)), shape)))
        return self._links[id(cohort)]

    def _rewards_of(self, jump: Jump) -> Floats:
        """A jump has only the last columns: the crossings and the firings."""
        return self._chosen(np.pad(jump.rewards, ((0, 0), (self._width - jump.rewards.shape[1], 0))))
