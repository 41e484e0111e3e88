"""The sampler of the methods `rare` and `auto`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import Stop
from petrisim.engine.crude.loop import run_histories
from petrisim.engine.crude.moments import FOURTHS, HIGHEST, LOWEST, MEAN, SQUARES
from petrisim.engine.kernel.machine import RUNNING, Machine
from petrisim.engine.kernel.rng import stream_key
from petrisim.engine.lowering.run_warnings import clear_findings
from petrisim.engine.rare.loop import grow_trees
from petrisim.engine.rare.paths import FIRING_WORK
from petrisim.engine.rare.tree import PathTree
from petrisim.errors import OptionError
from petrisim.model.flat.dependencies import Dependencies
from petrisim.notice import Notice, advice_to_solve, listed
from petrisim.option_names import option
from petrisim.results.result import Estimate
from petrisim.simulation.forcing_rules import WEIGHTED_KINDS, can_be_forced
from petrisim.simulation.rare.forest import Forest, Trial
from petrisim.simulation.rare.gaps import Gap
from petrisim.simulation.rare.pilot import TOTAL_WORK, Pilot
from petrisim.simulation.rare.planning.candidates import base_names, named_transitions, read_importance
from petrisim.simulation.rare.planning.plan import Plan, Task
from petrisim.simulation.rare.survey import LONGEST_HISTORY, task_for
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.sampling.sampler import Sampler
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.moments import Moments
from petrisim.simulation.statistics.per_history import Floats

_MIN_GAIN = 3.0  # `auto` chooses importance sampling if it is this many times faster
_MIN_EFFECTIVE_HISTORIES = 8  # the variance of a statistic must come from at least this many histories
_MAX_CONTRIBUTION = 0.2  # the fraction of an estimate that may come from one history
_TRIAL_WORK, _CRUDE_HISTORIES, _CRUDE_FIRINGS = 2**19, 2**14, 2**17
# If crude histories often fail, `auto` stops a long pilot run when they would reach 1% with a few times its work.
_FIRST_WORK, _AFFORDABLE = 2**25, 4 * TOTAL_WORK * 0.005**2
_WELL_SAMPLED = 100  # histories with an event
_ERRORS = 4  # a difference is significant above this many standard errors
_ROUNDING = 1e-9  # the rounding error of a variance, relative to the mean square


class RareSampler(Sampler):
    """Importance sampling with splitting. It runs crude Monte Carlo if the pilot run finds that forcing is no help."""

    method = "rare"

    def __init__(self, job: Job, stop: Stop | None = None) -> None:
        super().__init__(job, stop)
        self._chosen = None if job.rare_transitions is None else named_transitions(self.net, job.rare_transitions)
        self._importance = None if job.importance is None else read_importance(job, job.importance)
        self._forests: WeakKeyDictionary[Machine, Forest] = WeakKeyDictionary()
        self._plans: list[Plan] = []
        self._gaps: list[Gap] = []
        self._forced: set[str] = set()
        self._gains: dict[str, float] = {}
        self._is_too_long = False
        self._work = 0.0  # of a history with its copies
        statistics, of = self.columns.statistics, self.columns.of_statistic
        self._covered = [statistic for statistic in self.columns.averaged if statistic.kind in WEIGHTED_KINDS]
        self._averages = [average for _ in self.columns.times for average in self.columns.averages]
        # The column of the run for each column of the trees, and the statistic that each of these follows.
        samples = range(len(statistics), self.columns.simulated_width)
        self._columns = np.array([*map(of.get, self._covered), *samples], int)
        self._parents = np.array(
            [*map({s: i for i, s in enumerate(self._covered)}.get, self._covered + self._averages)]
        )
        self._offsets = np.zeros(len(self._columns))
        grow_trees(Machine(), PathTree(), 0, 0, 0)

    def calibrate(self) -> None:
        super().calibrate()
        if self.job.method == "rare" and self.columns.of_stop and self.has_long_histories:
            steps = f"{advice_to_solve()}, or measure ever(C) over the mission, which can be forced"
            problem = "cannot speed up mean_time_to, and its histories are too long for crude Monte Carlo"
            raise OptionError(f"{self.net.name}: {option('method', 'rare')} {problem}; {steps}")
        if task := self._task():
            self._choose(task)
        if not self._plans and self.job.method == "auto":
            self.method = Sampler.method
        has_levels = any(len(plan.targets) for plan in self._plans)
        can_be_guided = self.job.method == "rare" and self._importance is None and has_levels
        self.estimator.next_option = "importance" if can_be_guided else None

    def _task(self) -> Task | None:
        if not any(map(can_be_forced, Dependencies(self.net).on(self._covered))):
            return None
        if (task := task_for(self, self._covered)) is None:
            # An error is left for the crude Monte Carlo run to report, since the user can trace its histories.
            self._is_too_long = True
            return None
        samples = list(zip(self.columns.samples, self._averages, strict=True))
        return replace(task, samples=samples, chosen=self._chosen, importance=self._importance, scored=self.job.scored)

    def _choose(self, task: Task) -> None:
        """Runs the pilot, and decides for each statistic between importance sampling and crude Monte Carlo."""
        key, count = stream_key(~self.job.seed), len(self._covered)
        self._offsets = np.array([task.offset(statistic) for statistic in self._covered])[self._parents]
        crude, is_auto = self._crude_trial(key), self.job.method == "auto"
        is_easy = is_auto and bool(np.all(np.count_nonzero(crude[:, :count], axis=0) >= min(FEW, len(crude) / 2)))
        pilot = Pilot(task, key, 1e-14 * abs(self._offsets[:count]), _FIRST_WORK if is_easy else TOTAL_WORK)
        is_weighted, crude_costs, costs = self._compare(pilot, crude, key)
        if is_easy and pilot.work_left <= 0:
            if crude_costs[:count].max() < _AFFORDABLE:
                return
            pilot.run(TOTAL_WORK)
            is_weighted, crude_costs, costs = self._compare(pilot, crude, key)
        if not is_weighted.any() or (is_auto and not self._is_worthwhile(crude_costs, costs)):
            return
        if not is_weighted.all():
            pilot.allocate(is_weighted[:count])
        self._plans, self._forced, self._gaps = pilot.plans, pilot.forced, pilot.gaps
        self.is_weighted[self._columns] = is_weighted
        # Forcing samples what a rare firing adds. What it removes is sampled only when it fires naturally.
        losses = abs(crude).mean(axis=0) if len(crude) else np.zeros(len(is_weighted))
        losses[:count] = np.maximum(losses[:count], pilot.totals(only_common=True))
        self.estimator.unseen_losses = {int(self._columns[i]): float(losses[i]) for i in np.flatnonzero(is_weighted)}
        for name, parts in self.estimator.parts.items():
            own = [self._covered.index(statistic) for statistic in parts if statistic.kind in WEIGHTED_KINDS]
            if own and costs[own].max() > 0:
                self._gains[name] = float(f"{crude_costs[own].max() / costs[own].max():.2g}")
        self.path = self.path if not self.is_weighted.all() else {}
        if self.products:
            self._centre_products()
        self._idle.clear()
        self.size_blocks(self._work / FIRING_WORK)

    def _compare(self, pilot: Pilot, crude: Floats, key: int) -> tuple[NDArray[np.bool_], Floats, Floats]:
        """For each column: whether to weight it, and its work for a relative variance of 1 without and with forcing."""
        trial = Forest(pilot.plans).trial(~key, _TRIAL_WORK)
        variances, is_crude_better = _crude_variances(trial, crude)
        is_weighted, self._work = ~is_crude_better[self._parents], trial.work
        with np.errstate(all="ignore"):
            crude_costs = np.nan_to_num(variances / trial.means**2 * (self.history_work + 1) * FIRING_WORK)
            costs = np.nan_to_num(np.where(is_weighted, trial.variances, variances) / trial.means**2 * trial.work)
        return is_weighted, crude_costs, costs

    def _crude_trial(self, key: int) -> Floats:
        """The differences of some crude histories from the usual values."""
        count = int(min(max(_CRUDE_FIRINGS / (self.history_work + 1), 2), _CRUDE_HISTORIES, self.largest_block()))
        m = self.machine(count)
        written = run_histories(m, key, 0, count, False)
        rows = m.array("rows").reshape(count, m.width)[: written if m.status == RUNNING else 0]
        differences: Floats = rows[:, self._columns] - self._offsets
        return differences

    def _is_worthwhile(self, crude_costs: Floats, costs: Floats) -> bool:
        count = len(self._covered)
        return bool(crude_costs[:count].max() > _MIN_GAIN * costs[:count].max())

    def run(self, m: Machine, first: int, count: int, fold_free: bool) -> int:
        if not self._plans:
            return super().run(m, first, count, fold_free)
        m.total_firings = 0
        if not self.is_weighted.all():
            super().run(m, first, count, False)
            self._require_sound(m)
        if m not in self._forests:
            self._forests[m] = Forest(self._plans, len(m.rows) // m.width)
        forest, is_weighted = self._forests[m], self.is_weighted[self._columns]
        rows = m.array("rows").reshape(-1, m.width)[:count]
        scores, products = forest.scores_and_products(~self.key, first, count)
        rows[:, self._columns[is_weighted]] = (scores + self._offsets)[:, is_weighted]
        if self.products:
            self.products.fill(rows)
            self.products.add_weighted(rows, self._columns[is_weighted], products[:, is_weighted])
        for other in forest.machines:
            _take_over(m, other)
        return count

    def is_precise(self, moments: Moments, confidence: float, precision: float) -> bool:
        return super().is_precise(moments, confidence, precision) and not self._uneven(moments)

    def warnings(self, moments: Moments, measures: Mapping[str, Estimate], confidence: float) -> list[Notice]:
        notices = super().warnings(moments, measures, confidence)
        warned = {notice.measure for notice in notices if notice.code == "few-events"}
        for name in self._uneven(moments):
            if name not in warned:
                text = f"a few histories give much of {name} or of its variance, so its interval cannot be trusted"
                advice = self.estimator.advice(self.estimator.parts[name])
                notices.append(Notice("uneven-weights", f"{text}; {advice}", name))
        weighted = {s for s in self._covered if self.is_weighted[self.columns.of_statistic[s]]}
        notices += [notice for gap in self._gaps for notice in gap.notices(weighted, self.estimator)]
        if self._is_too_long and self.method == "rare":
            text = f"a history has more than {LONGEST_HISTORY:,} firings, so nothing was forced"
            notices.append(Notice("not-forced", f"{text} and this run is crude Monte Carlo"))
        for name, parts in self.estimator.parts.items() if self.job.method == "rare" else ():
            if kinds := list(dict.fromkeys(s.kind for s in parts if s.per_history or s.kind == "mean_time_to")):
                text = f"{option('method', 'rare')} cannot speed up {listed(kinds)}, so {name} is not forced"
                advice = f"; {advice_to_solve()}" if kinds == ["mean_time_to"] else ""
                notices.append(Notice("not-forced", text + advice, name))
        return notices

    def _uneven(self, moments: Moments) -> list[str]:
        sums, usual = moments.columns, np.zeros(self.columns.width)
        usual[self._columns] = self._offsets
        with np.errstate(all="ignore"):
            largest = np.maximum(sums[HIGHEST] - sums[MEAN], sums[MEAN] - sums[LOWEST])
            size = np.maximum(abs(sums[MEAN] - usual), np.sqrt(sums[SQUARES]) / moments.count)
            is_uneven = largest > _MAX_CONTRIBUTION * (moments.count * size)
            is_uneven |= sums[SQUARES] ** 2 < _MIN_EFFECTIVE_HISTORIES * sums[FOURTHS]
        is_uneven &= self.is_weighted
        of = self.columns.of_statistic
        return [name for name, parts in self.estimator.parts.items() if any(is_uneven[of[part]] for part in parts)]

    def extras(self) -> dict[str, Any]:
        if self.method != "rare":
            return {}
        gains = {name: self._gains.get(name, math.nan if self._plans else 1.0) for name in self.net.measures}
        forced = [name for name in base_names(self.tables.transitions) if name in self._forced]
        return {"rare": {"forced": forced, "importance": self.job.importance, "gain": gains}}


def _take_over(m: Machine, other: Machine) -> None:
    """Moves the counters and the findings of a tree's machine to the machine that reports them."""
    m.total_firings += other.total_firings
    m.conflicts, other.conflicts = m.conflicts + other.conflicts, 0
    if other.has_findings:
        found, kept = other.array("findings"), m.array("findings")
        kept["rival"] = np.where(found["rival"], found["rival"], kept["rival"])
        for field in ("left_tokens", "warnings"):
            kept[field] |= found[field]
        m.has_findings = 1
        clear_findings(other)


def _crude_variances(trial: Trial, crude: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The variance of a crude history in each column, and whether it is below that of a history with its copies."""
    weighted = trial.crude_squares - trial.means**2
    if not len(crude):
        return weighted, np.zeros(len(weighted), bool)
    # The weighted paths include events too rare for crude histories, which may cause most of the crude variance.
    # Their estimate subtracts the square of the mean, so it has the error of that square.
    noise = (
        2 * abs(trial.means) * _ERRORS * np.sqrt(trial.variances / trial.histories) + _ROUNDING * trial.crude_squares
    )
    observed, events = crude.var(axis=0), np.count_nonzero(crude, axis=0)
    is_observed = (weighted - noise <= 2 * observed) & (trial.crude_squares <= 2 * (crude**2).mean(axis=0))
    is_observed &= events >= min(_WELL_SAMPLED, len(crude) / 2)
    return np.where(is_observed, observed, np.maximum(weighted, 0.0)), is_observed & (observed <= trial.variances)
