"""Estimates by importance sampling what the histories that a crude run never met would add to its statistics."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from petrisim.engine.kernel.rng import stream_key
from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.tree import ONE, Statistic
from petrisim.model.flat.typical_delays import typical_delay
from petrisim.notice import Notice, listed
from petrisim.simulation.forcing_rules import NEGLIGIBLE
from petrisim.simulation.rare.allowance import Allowance, OutOfWorkError
from petrisim.simulation.rare.forest import Forest
from petrisim.simulation.rare.pilot import Pilot
from petrisim.simulation.rare.planning.candidates import base_names
from petrisim.simulation.rare.planning.plan import Task
from petrisim.simulation.rare.planning.ways import split_into_ways
from petrisim.simulation.rare.survey import task_for, usual_values
from petrisim.simulation.sampling.sampler import Sampler
from petrisim.simulation.statistics.moments import Findings, Unseen

_TRIAL_WORK = 2**21
_ERRORS = 3  # the standard errors by which an amount must differ from 0, if gains and losses can cancel
_UNDECIDED = 4  # tolerances, which are rounded down by up to this factor
_FINENESS = 0.05  # of a statistic's tolerance: what the exits that the pilot run does not follow may add together


def named_ways(sampler: Sampler, statistics: list[Statistic]) -> dict[int, Unseen]:
    """All ways to fail of these statistics, each with its transitions that seldom fire. Nothing is estimated."""
    usual = usual_values(sampler, statistics)
    return _named_ways(sampler, usual) if usual else {}


def _named_ways(sampler: Sampler, usual: Mapping[Statistic, float]) -> dict[int, Unseen]:
    net = sampler.net
    slow = [t for t in net.transitions if t.law.is_random and typical_delay(t, net) > net.mission]
    texts: dict[Statistic, tuple[str, ...]] = {}
    for way in split_into_ways(net, usual):
        names = base_names(t for t in slow if t.name in way.transitions)
        for statistic in way.owners if names else ():
            texts[statistic] = (*texts.get(statistic, ()), way.describe(statistic, names))
    return {sampler.columns.of_statistic[s]: Unseen(0.0, 0.0, 0.0, ways, True) for s, ways in texts.items()}


def search(
    sampler: Sampler, doubts: Mapping[Statistic, tuple[Span | None, float]], work: float, allowance: float
) -> Findings:
    """`doubts` has the range that the run met of each statistic, if it counts, and the amount that would matter.

    After `work`, the pilot run starts no further round. After the `allowance`, the search gives up, and says so.
    """
    if (task := task_for(sampler, list(doubts))) is None:
        return Findings({})
    seen = {statistic: span for statistic, (span, _) in doubts.items() if span}
    try:
        return _estimate(sampler, replace(task, seen=seen, allowance=Allowance(allowance)), doubts, work)
    except OutOfWorkError:
        return _give_up(sampler, task.usual, seen)


def _give_up(sampler: Sampler, usual: Mapping[Statistic, float], seen: Collection[Statistic]) -> Findings:
    """Each measure in doubt gets a warning. One with few events has it already, and gets only the names of its ways."""
    named, column_of = _named_ways(sampler, usual), sampler.columns.of_statistic
    ways: dict[str, list[str]] = {}
    for statistic in seen:
        own = named.pop(column_of[statistic], None)
        for name in sampler.estimator.measures_with(statistic):
            ways.setdefault(name, []).extend(own.ways if own else ())
    notices = []
    for name, texts in ways.items():
        where = f" on {listed(list(dict.fromkeys(texts)))}" if texts else ""
        text = f"{name} may be too optimistic: the search for rare histories{where} reached its limit of work"
        notices.append(Notice("pilot-unsettled", f"{text}; run more histories, or check it in a smaller net", name))
    return Findings(named, tuple(notices))


def _estimate(
    sampler: Sampler, task: Task, doubts: Mapping[Statistic, tuple[Span | None, float]], work: float
) -> Findings:
    seen, estimator, key = task.seen, sampler.estimator, stream_key(~sampler.job.seed)
    tolerances = np.array([tolerance for _, tolerance in doubts.values()])
    floors = 1e-14 * abs(np.array([task.offset(statistic) for statistic in doubts]))
    pilot = Pilot(task, key, np.maximum(tolerances * _FINENESS / NEGLIGIBLE, floors), work)
    # Without events there is a warning already, and a gap with no name would tell the user nothing.
    gaps = [gap for gap in pilot.gaps if gap.is_unmet and gap.steps]
    notices = tuple(notice for gap in gaps for notice in gap.notices(seen, estimator))
    open_ended = {statistic for gap in pilot.gaps if gap.is_unmet for statistic in gap.way.owners}
    checked = frozenset(sampler.columns.of_statistic[statistic] for statistic in doubts.keys() - open_ended)
    if np.all(pilot.totals() <= _FINENESS * tolerances):
        return Findings({}, notices, checked)
    forest = Forest(pilot.plans, blames=True)
    trial, unseen = forest.trial(~key, _TRIAL_WORK if seen else _TRIAL_WORK // 8), {}
    for index, statistic in enumerate(doubts):
        can_cancel = statistic in seen and statistic.kind == "average" and not (statistic.observed or ONE).is_condition
        amount, error = float(trial.means[index]), math.sqrt(trial.variances[index] / trial.histories)
        if abs(amount) > (_ERRORS * error if can_cancel else 0):
            ways = tuple(plan.way.describe(statistic, names) for plan, names in forest.causes(index))
            is_whole, square = statistic not in seen, float(trial.crude_squares[index])
            amount += task.offset(statistic) if is_whole else 0.0
            unseen[sampler.columns.of_statistic[statistic]] = Unseen(amount, error, square, ways, is_whole)
        elif abs(amount) > _UNDECIDED * tolerances[index]:
            # The amount would matter, but its own error is as large, so a way that is only partly explored counts too.
            partial = [gap for gap in pilot.gaps if not gap.is_unmet and gap.steps]
            notices += tuple(notice for gap in partial for notice in gap.notices([statistic], estimator))
    return Findings(unseen, notices, checked)
