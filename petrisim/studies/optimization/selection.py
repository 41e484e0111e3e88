"""Chooses the winner of a search by simulation.

The best of many noisy cases looks better than it is. So the leading cases run again with more histories, and the
winner then runs a third time. Each stage has random numbers of its own.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from petrisim import limits
from petrisim.simulation.sampling.job import StoppingRule
from petrisim.studies.optimization.trials import Trial, Trials

_LEADING, _HOPEFUL, _CONFIRMATIONS = 6, 8, 4
_FINALIST_FACTOR, _WINNER_FACTOR = 4, 16  # of the histories of the search
_SEED_STEP = 1_000_000_007  # above the seeds that users type
LAST_STAGES = 0.3  # their share of a time limit


class Selection(NamedTuple):
    winner: Trial | None
    finalists: Sequence[Trial] = ()  # from their second run
    rejected: Sequence[Trial] = ()  # the third runs in which a winner missed a constraint


def select(trials: Trials) -> Selection:
    seed, candidates = trials.study.job.seed, _candidates(trials)
    rules = [_longer(trials, trial, _FINALIST_FACTOR, len(candidates)) for trial in candidates]
    finalists = trials.again([trial.point for trial in candidates], seed + _SEED_STEP, rules) if candidates else []
    feasible = sorted((trial for trial in finalists if trial.is_feasible), key=lambda trial: trial.rank)
    failed, rejected = list[Trial](), list[Trial]()
    for trial in feasible:
        # After a miss, only a case with more room is worth a run.
        if len(failed) < _CONFIRMATIONS and all(trial.rank[2] < other.rank[2] for other in failed):
            rule = _longer(trials, trials.found[trial.point], _WINNER_FACTOR, 1)
            (last,) = trials.again([trial.point], seed + (2 + len(failed)) * _SEED_STEP, [rule])
            if last.status.error:
                raise last.status.error
            if last.is_feasible:
                return Selection(last, finalists, rejected)
            failed.append(trial)
            rejected.append(last)
    return Selection(None, finalists, rejected)


def is_hopeful(trials: Trials, trial: Trial) -> bool:
    """Whether only the width of its intervals keeps it from being feasible."""
    if trial.is_feasible or not trial.has_value or trial.status.result is None:
        return False
    checks = trials.goals.checks(trial.status.result, trials.space.settings(trial.point), is_hopeful=True)
    return all(check.met for check in checks)


def _candidates(trials: Trials) -> list[Trial]:
    """The best cases, some that are safer, and some cheaper ones that more histories may show to be feasible."""
    ranked = sorted(trials.found.values(), key=lambda trial: trial.rank)
    feasible, safer = [trial for trial in ranked if trial.is_feasible], list[Trial]()
    for trial in feasible:
        if not safer or trial.rank[2] < 2 * safer[-1].rank[2]:
            safer.append(trial)
    best = feasible[0].objective if feasible else None
    bar = math.inf if best is None else feasible[0].loss - (best.high - best.low) / 2
    cheaper = [trial for trial in ranked[len(feasible) :] if trial.loss < bar]
    hopeful = [trial for trial in cheaper if is_hopeful(trials, trial)][:_HOPEFUL]
    return list({trial.point: trial for trial in (*feasible[:_LEADING], *safer[-8:], *hopeful)}.values())


def _longer(trials: Trials, trial: Trial, factor: int, runs: int) -> StoppingRule:
    assert trial.status.result and trial.status.result.histories
    whole = trials.study.rule.time_limit
    histories = min(factor * trial.status.result.histories, limits.HISTORIES)
    return replace(
        trials.rule, histories=histories, precision=None, time_limit=whole and whole * LAST_STAGES / 2 / runs
    )
