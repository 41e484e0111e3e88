"""Searches first by differential evolution (Storn and Price, 1997), and then improves its best cases locally."""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from petrisim.studies.optimization.local_search import improve
from petrisim.studies.optimization.trials import SearchEndedError, Trial, Trials

_EVOLUTION = 0.25  # its share of the evaluations
_GENERATIONS = 40
_STARTS = 3  # of the local search, if the cases have no noise
_INFEASIBLE = 1000.0  # above the energy of every feasible case


def search(trials: Trials, seed: int) -> None:
    """Raises `SearchEndedError` if it ends at a limit. The outcome is in `trials`."""
    most, deadline = trials.most, trials.deadline
    trials.most = max(int(_EVOLUTION * most), 1)
    trials.deadline = deadline - (1 - _EVOLUTION) * trials.seconds_left if deadline < math.inf else deadline
    with suppress(SearchEndedError):
        _evolve(trials, seed)
    trials.most, trials.deadline = most, deadline
    ranked = sorted((trial for trial in trials.found.values() if trial.has_value), key=lambda trial: trial.rank)
    starts: list[Trial] = []
    for trial in ranked:
        if len(starts) < (_STARTS if trials.study.is_exact else 1) and all(_is_far(trials, trial, s) for s in starts):
            starts.append(trial)
    for number, start in enumerate(starts):
        # The first start has then had its whole search, so the limit does not cut the search short.
        with suppress(*([SearchEndedError] if number else [])):
            improve(trials, start)


def _evolve(trials: Trials, seed: int) -> None:
    space, rng = trials.space, np.random.default_rng(seed)
    width = len(space.axes)
    size = max(min(8 * width + 8, trials.most // 6), 5)

    def energies(fractions: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array([_energy(trial) for trial in trials.of(map(space.at, fractions.T.tolist()))])

    first = qmc.LatinHypercube(width, rng=rng).random(size)
    # The best case, or the only feasible one, often has the lowest or the highest of all values.
    first[:2] = [[0.0], [1.0]]
    differential_evolution(
        energies, [(0, 1)] * width, maxiter=_GENERATIONS, tol=0, rng=rng, polish=False, init=first,
        updating="deferred", vectorized=True,
    )  # fmt: skip


def _energy(trial: Trial) -> float:
    """One number, in the order of the ranks."""
    kind, value, _ = trial.rank
    return (
        max(min(math.asinh(value), _INFEASIBLE / 2), -_INFEASIBLE)
        if kind == 0
        else kind * _INFEASIBLE + math.log1p(value)
    )


def _is_far(trials: Trials, one: Trial, other: Trial) -> bool:
    """Whether they differ in at least half of their values, by more than a small step of a range."""
    distances = trials.space.distances(one.point, other.point)
    return 2 * sum(distance > 0.05 for distance in distances) >= len(distances)
