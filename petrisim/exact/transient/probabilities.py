"""Computes the state probabilities through all phases of the mission."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from petrisim import limits
from petrisim.engine.markov.chain_steps import Floats
from petrisim.errors import NotSolvableError
from petrisim.exact.state_space.budget import DEFAULT_MAX_STATES
from petrisim.exact.state_space.explorer import Explorer
from petrisim.exact.state_space.phases import MarkovChain
from petrisim.exact.state_space.timeline import Cohort, Phase, lengths_by_chain
from petrisim.exact.transient import squaring
from petrisim.exact.transient.squaring import ScalingAndSquaring, squaring_cost
from petrisim.exact.transient.uniformization import PHASE_COST, Uniformization, walking_cost
from petrisim.option_names import option
from petrisim.progress import current_progress

Propagator: TypeAlias = ScalingAndSquaring | Uniformization

NO_OFFSETS: Floats = np.zeros(0)
_FEWEST_STATES = 30_000  # a lower `max_states` than this does not shorten the time allowed
_KEPT_VALUES = 60_000_000  # in the propagators of all chains


class PhaseSolution(NamedTuple):
    """The solution of one phase, including the jump at its start."""

    jumped: Floats  # the expected crossings and firings in the jump
    starts: list[Floats]  # the probabilities in each cohort
    ends: list[Floats]
    integrals: Floats  # of the rewards
    readings: Floats  # of the rewards, at each requested offset


class Transient:
    def __init__(self, explorer: Explorer, planned: Sequence[Phase], passes: float = 1) -> None:
        """Chooses for each chain the method that is cheaper for solving its phases `passes` times."""
        self.phases = planned
        self.uses = lengths_by_chain(phase for phase in planned if phase.length)
        costs = {chain: _costs(chain, uses, passes) for chain, uses in self.uses.items()}
        self.is_dense = {chain: dense < sparse for chain, (dense, sparse) in costs.items()}
        self._propagators: dict[MarkovChain, Propagator] = {}
        self.held = 0
        seconds = allowed_seconds(explorer)
        if sum(map(min, costs.values())) > 1e9 * seconds:
            raise _too_slow(explorer, max(costs, key=lambda chain: min(costs[chain])), seconds)

    def propagator(self, chain: MarkovChain) -> Propagator:
        if chain not in self._propagators:
            if self.held > _KEPT_VALUES:
                self._propagators, self.held = {}, 0
            new = ScalingAndSquaring(chain, self.uses[chain]) if self.is_dense.get(chain) else Uniformization(chain)
            self.held += new.held
            self._propagators[chain] = new
        return self._propagators[chain]

    def solutions(self, offsets_in: Callable[[int], Floats] = lambda _: NO_OFFSETS) -> Iterator[PhaseSolution]:
        """One for each phase. `offsets_in` gives the times after its start at which to read the rewards."""
        ends, bar, (total, of_phase) = [np.ones(1)], current_progress(), self._work()
        bar.begin("solving", total)
        for index, phase in enumerate(self.phases):
            ends = [np.ones(1)] if phase.begins_anew else ends
            jumped = _total([end @ jump.rewards for end, jump in zip(ends, phase.jumps, strict=True)])
            starts, offsets = [_initial(cohort, ends) for cohort in phase.cohorts], offsets_in(index)
            pairs = zip(phase.cohorts, starts, strict=True)
            moved = [self._advance(cohort.chain, start, phase.length, offsets) for cohort, start in pairs]
            ends = [end for end, _, _ in moved]
            if phase.length:
                bar.add(sum(of_phase[cohort.chain] for cohort in phase.cohorts))
            yield PhaseSolution(jumped, starts, ends, _total([m[1] for m in moved]), _total([m[2] for m in moved]))

    def _work(self) -> tuple[float, dict[MarkovChain, float]]:
        """The estimated nanoseconds for one pass, and the part of one phase that its propagator does not report."""
        total, of_phase = 0.0, {}
        for chain, uses in self.uses.items():
            dense, sparse = _costs(chain, uses, 1)
            if self.is_dense[chain] and chain.speed:
                reported = squaring_cost(chain, max(uses))
                total += dense - (reported if chain in self._propagators else 0.0)
                of_phase[chain] = (dense - reported) / uses.total()
            else:
                total += sparse
                of_phase[chain] = PHASE_COST
        return total, of_phase

    def _advance(self, chain: MarkovChain, vector: Floats, length: float, offsets: Floats) -> tuple[Floats, ...]:
        if length and chain.speed:
            return self.propagator(chain).advance(vector, length, offsets)
        rewards = vector @ chain.rewards
        return vector, rewards * length, rewards[None].repeat(len(offsets), axis=0)


def allowed_seconds(explorer: Explorer) -> float:
    """Of estimated work, for solving what it has explored."""
    return limits.SOLVING_SECONDS * max(explorer.budget.max_states, _FEWEST_STATES) / DEFAULT_MAX_STATES


def rewards_of(phase: Phase, vectors: Sequence[Floats]) -> Floats:
    return _total([vector @ cohort.chain.rewards for vector, cohort in zip(vectors, phase.cohorts, strict=True)])


def _initial(cohort: Cohort, ends: Sequence[Floats]) -> Floats:
    size = len(cohort.chain.states)
    return _total([np.bincount(to, ends[i][of] * probabilities, size) for i, of, to, probabilities in cohort.links])


def _total(parts: Sequence[np.ndarray]) -> Floats:
    return parts[0] if len(parts) == 1 else np.sum(parts, axis=0)


def _costs(chain: MarkovChain, uses: Mapping[float, int], passes: float) -> tuple[float, float]:
    """The estimated nanoseconds for scaling and squaring, and for uniformization."""
    size, count, longest = len(chain.states), sum(uses.values()), max(uses)
    sparse, squarings = passes * (walking_cost(chain, uses) + 50_000 * len(uses)), squaring_cost(chain, longest)
    if not chain.speed or squarings == np.inf:
        return np.inf, sparse
    above = squaring.doublings(chain, longest)[1]
    values, stride = size * (size + chain.rewards.shape[1]), squaring.stride_of(chain, above)
    products = squaring.MOVE_PRODUCTS + (above + 1) / stride * 2 ** (stride - 1)
    moves = sum(min(times, 2 + size // 8) for times in uses.values()) * products + count
    return squarings + moves * (0.5 * values + 4_000), sparse


def _too_slow(explorer: Explorer, chain: MarkovChain, seconds: float) -> NotSolvableError:
    allowed = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    reason = (
        f"solving {len(chain.states):,} states with {explorer.top_rate()} would take more than {allowed}; "
        "make that transition immediate (`drc 0`), model identical components as tokens in one place, "
        f"shorten the mission, or raise {option('max_states')} to allow more time"
    )
    return NotSolvableError(explorer.tables.net.name, [reason], too_large=True)
