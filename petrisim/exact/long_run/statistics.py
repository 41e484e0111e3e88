"""Computes `longrun(...)` and `mean_time_to(...)`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from petrisim import limits
from petrisim.engine.lowering.run_warnings import RunWarning
from petrisim.engine.markov.chain_steps import Floats
from petrisim.errors import NotSolvableError
from petrisim.exact.cancellation import USUAL_ERROR
from petrisim.exact.long_run.classes import ChainLimits, Limits, NotConvergedError
from petrisim.exact.long_run.cycle import EndlessTimeline
from petrisim.exact.long_run.elimination import OutOfRangeError, Rates, rates_between
from petrisim.exact.long_run.period import Period, entries
from petrisim.exact.long_run.period_limits import period_limits
from petrisim.exact.state_space.budget import Budget
from petrisim.exact.state_space.explorer import Explorer, ExtremeRule
from petrisim.exact.state_space.phases import Crossing
from petrisim.exact.state_space.planning import explorable, plan
from petrisim.exact.state_space.prepared import PreparedNet
from petrisim.exact.transient.probabilities import Transient, allowed_seconds
from petrisim.model.expressions.tree import Statistic, with_statistics
from petrisim.model.flat.net import FlatNet
from petrisim.option_names import option
from petrisim.progress import current_progress

T = TypeVar("T")

_TITLE = "solving the long run"
_SEARCHED_HOURS = 87_600.0  # for further reasons, once the net is refused
_ITERATION_PART = 0.1  # of the time allowed for solving: an iteration that needs more is unlikely to end


class LongRun:
    """For a net with only such statistics. The constructor explores it, and may refuse it. `solve` does the rest."""

    def __init__(self, net: FlatNet, max_states: int) -> None:
        # The search knows a `mean_time_to` as a `time_to`.
        searched = {s: s if s.is_long_run else replace(s, kind="time_to") for s in net.statistics}
        measures = with_statistics(net.measures.values(), lambda s: searched[s].leaf)
        own = replace(net, mission=_SEARCHED_HOURS, measures=dict(zip(net.measures, measures, strict=True)))
        self._limits = [s for s in net.statistics if s.is_long_run]
        self._column: dict[Statistic, int] = {}  # among the rewards
        self._main = self._explored(own, max_states) if self._limits else None
        self._waits: dict[Statistic, _Process] = {}
        for statistic in net.statistics:
            if statistic.observed and not statistic.is_long_run:
                prepared, rule = PreparedNet(explorable(own), [searched[statistic]]), ExtremeRule(1, 1.0)
                explorer = Explorer(prepared, [statistic.observed] * 2, 2, Budget(max_states), rule)
                self._waits[statistic] = _Process(own, explorer, [])
        explorers = [process.explorer for process in (self._main, *self._waits.values()) if process]
        self.states = max(explorer.states.count for explorer in explorers)
        self.run_warnings = frozenset[RunWarning]().union(*(explorer.run_warnings() for explorer in explorers))
        self.values: dict[Statistic, float] = {}
        self._sizes: dict[Statistic, float] = {}
        self.never: dict[Statistic, float] = {}  # the probability that the condition of an infinite time never holds

    def solve(self) -> None:
        if self._main:
            self._solve_limits(self._main)
        for statistic, process in self._waits.items():
            time, never = process.time_to()
            self.values[statistic], self._sizes[statistic] = time, time * process.error_factor
            if time == math.inf:
                self.never[statistic] = never

    def sizes(self) -> dict[Statistic, float]:
        """As `rounding_error` takes them."""
        return self._sizes

    def _explored(self, net: FlatNet, max_states: int) -> "_Process":
        observed = list(dict.fromkeys(s.observed for s in self._limits if s.observed))
        events = [s for kind in ("count", "firings") for s in self._limits if s.kind == kind]
        self._column |= {s: observed.index(s.observed) for s in self._limits if s.observed}
        self._column |= {s: column for column, s in enumerate(events, len(observed))}
        explorer = Explorer(PreparedNet(explorable(net), self._limits), observed, len(observed), Budget(max_states))
        return _Process(
            net, explorer, [Crossing(observed.index(s.observed), False, True) for s in events if s.observed]
        )

    def _solve_limits(self, process: "_Process") -> None:
        """The methods take no negative reward, so the negative part of an average is solved separately."""
        seen = process.explorer.values(np.arange(process.explorer.states.count))
        ranges = {s: seen[:, self._column[s]] for s in self._limits if s.kind == "average"}
        parts = [*((s, 1) for s in self._limits), *((s, -1) for s in ranges if ranges[s].min() < 0)]
        columns, signs = [self._column[s] for s, _ in parts], np.array([sign for _, sign in parts])
        averages = process.averages(lambda rewards: np.maximum(rewards[:, columns] * signs, 0))
        found = dict(zip(parts, averages.tolist(), strict=True))
        for statistic in self._limits:
            positive, negative = found[statistic, 1], found.get((statistic, -1), 0.0)
            self.values[statistic] = positive - negative
            self._sizes[statistic] = (positive + negative) * process.error_factor
        for statistic, values in ranges.items():
            self.values[statistic] = float(np.clip(self.values[statistic], values.min(), values.max()))


class _Process:
    """The phases up to a `cut`, and then one period that repeats, or one phase with no end."""

    def __init__(self, net: FlatNet, explorer: Explorer, crossings: Sequence[Crossing]) -> None:
        explorer.m.mission = limits.LONGEST_TIME
        self.error_factor = 1.0  # by which the error of the answer may exceed `USUAL_ERROR`
        self.explorer, timeline = explorer, EndlessTimeline(explorer, crossings)
        phases = plan(net, explorer, timeline=timeline)
        first, cut = len(phases) - timeline.repeated, len(phases) - 1
        if timeline.repeated:
            # The period starts where the fewest states are possible, as they are after a proof test.
            by_cohorts = {tuple(map(id, phases[i].cohorts)): i for i in reversed(range(first, len(phases)))}
            cut = min(by_cohorts.values(), key=lambda i: (sum(map(len, entries(phases[i]))), i))
        self._cohorts, self._period = phases[cut].cohorts, phases[cut:] + phases[first:cut] if timeline.repeated else []
        try:
            self._before = Transient(explorer, [*phases[:cut], phases[cut]._replace(length=0.0)])
        except NotSolvableError:
            raise self._too_slow() from None

    def averages(self, chosen: Callable[[Floats], Floats]) -> Floats:
        return self._ask(chosen, lambda of: of.averages())

    def time_to(self) -> tuple[float, float]:
        """With an `ExtremeRule`: the mean time until its condition holds, and the probability that it never does."""
        holds = [cohort.chain.rewards[:, 0] > 0 for cohort in self._cohorts]
        wait, never = self._ask(lambda rewards: rewards[:, 1:2], lambda of: of.time_to(self._joined(holds)))
        return wait + float(self._up_to_cut[1][1]), min(never, 1.0)

    @cached_property
    def _up_to_cut(self) -> tuple[Floats, Floats]:
        """The probabilities at the cut, and the integrals of all rewards before it."""
        integrals: Any = 0.0
        for solved in self._before.solutions():
            integrals = integrals + solved.integrals
        current_progress().begin(_TITLE)
        return self._joined(solved.starts), integrals

    def _ask(self, chosen: Callable[[Floats], Floats], question: Callable[[Limits], T]) -> T:
        """The answer from the cut on, for the `chosen` rewards."""
        work = 1e9 * allowed_seconds(self.explorer)
        current_progress().begin(_TITLE)

        def answer(of: Limits) -> T:
            found = question(of)
            self.error_factor = max(of.error / USUAL_ERROR, 1.0)
            return found

        try:
            if self._period:
                return period_limits(Period(self._period, chosen), lambda: self._up_to_cut[0], work, answer)
            rewards = chosen(self._joined([cohort.chain.rewards for cohort in self._cohorts]))
            return answer(ChainLimits(self._rates(), self._up_to_cut[0], rewards, 1.0, _ITERATION_PART * work))
        except NotConvergedError:
            raise self._too_slow() from None
        except OutOfRangeError:
            reason = (
                "the long run depends on an event that is too rare to compute, with a mean time above about 1e280 h; "
                "use average(...) or ever(...) over a mission"
            )
            raise NotSolvableError(self.explorer.tables.net.name, [reason]) from None

    def _rates(self) -> Rates:
        """Of the phase with no end. Its cohorts differ only in delays that stay paused."""
        chains = [cohort.chain for cohort in self._cohorts]
        firsts = np.cumsum([0, *(len(chain.states) for chain in chains)])
        arcs = [(c.sources + first, c.targets + first, c.rates) for c, first in zip(chains, firsts, strict=False)]
        return rates_between(int(firsts[-1]), *map(np.concatenate, zip(*arcs, strict=True)))

    def _joined(self, of_cohorts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if self._period:
            of_cohorts = [values[own] for values, own in zip(of_cohorts, entries(self._period[0]), strict=True)]
        return np.concatenate(of_cohorts)

    def _too_slow(self) -> NotSolvableError:
        reason = (
            f"the long run of {self.explorer.states.count:,} states with {self.explorer.top_rate()} "
            "cannot be computed accurately in the time allowed; "
            "make that transition immediate (`drc 0`), model identical components as tokens in one place, or raise "
            f"{option('max_states')} to allow more time"
        )
        return NotSolvableError(self.explorer.tables.net.name, [reason], too_large=True)
