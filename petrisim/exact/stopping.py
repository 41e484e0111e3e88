"""The statistics with a window that depend on the past: the extremes, `ever`, `time_to`, and all those with `until`.

Each takes the state probabilities at the start of its window, and goes on in chains in which a history stops as soon as
its outcome is known. Windows with the same start share one pass, and all windows share their chains.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.errors import NotSolvableError
from petrisim.exact.extremes import ExtremeSolution, from_levels
from petrisim.exact.observations import Observations
from petrisim.exact.state_space.absorbing import GOES_ON, REACHED, STOPPED, Absorbing
from petrisim.exact.state_space.budget import Budget, OverBudgetError
from petrisim.exact.state_space.edges import up_to
from petrisim.exact.state_space.timeline import Phase
from petrisim.exact.totals import Totals
from petrisim.exact.transient.probabilities import PhaseSolution, Transient
from petrisim.model.expressions.tree import Expr, Statistic
from petrisim.option_names import option

SUMS = ("average", "count", "firings")


class StopRule(NamedTuple):
    """Statistics with the same rule need the same chains."""

    observed: Expr
    sign: int = 0  # 1 for a maximum and -1 for a minimum; 0 if a history stops when `observed` holds
    until: Expr | None = None  # another condition that stops it

    @staticmethod
    def of(statistic: Statistic) -> "StopRule | None":
        if not (window := statistic.window):
            return None
        if statistic.kind in SUMS:
            return StopRule(window.until) if window.until else None
        assert statistic.observed
        sign = {"maximum": 1, "minimum": -1}.get(statistic.kind, 0)
        return StopRule(statistic.observed, sign, None if window.until == statistic.observed else window.until)


class Stopping:
    """The `statistics` of one `rule`. May raise `NotSolvableError`."""

    def __init__(self, observations: Observations, rule: StopRule, statistics: Sequence[Statistic]) -> None:
        self._observations, self._rule, self._statistics = observations, rule, statistics
        self._keeps_rewards = any(statistic.kind in SUMS for statistic in statistics)
        self.ends = defaultdict[int, set[int]](set)  # for each phase that starts a window, those that end one
        for first, last in map(observations.timeline.span, statistics):
            self.ends[first].add(last)
        self._levels: list[float] = np.unique(rule.sign * observations.seen(rule.observed)).tolist()
        phases, budget = observations.timeline.phases, Budget(observations.explorer.budget.max_states)
        # All passes, one after the other, so that they share their matrices and the limit on the work.
        self._phases: list[Phase] = []
        self._passes: list[tuple[Absorbing, int, int]] = []  # with the phase that it starts at, and its place in those
        try:
            # The probabilities at each start are stored.
            budget.spend(0, sum(8 * len(c.chain.states) for first in self.ends for c in phases[first].cohorts))
            spans = {first: up_to(phases, first, max(ends)) for first, ends in self.ends.items()}
            for fates in self._fates():
                absorbing = Absorbing(fates, self._keeps_rewards, budget)
                for first, span in spans.items():
                    self._passes.append((absorbing, first, len(self._phases)))
                    self._phases += [absorbing.first_phase(span[0]), *absorbing.later_phases(span)]
        except OverBudgetError:
            raise self._too_large() from None
        self._transient = Transient(observations.explorer, self._phases)

    def solve(self, entries: Mapping[int, PhaseSolution]) -> dict[Statistic, ExtremeSolution]:
        """`entries` has the solution of each phase that starts a window. The value of a sum is its `mean`."""
        observations, phases = self._observations, self._observations.timeline.phases
        for absorbing, first, place in self._passes:
            self._phases[place] = absorbing.first_phase(phases[first], entries[first].starts, entries[first].jumped)
        solutions, width = self._transient.solutions(), 1 + self._keeps_rewards * observations.width
        outcomes, totals = defaultdict[tuple[int, int], list[ExtremeSolution]](list), {}
        for _, first, _ in self._passes:
            totals[first] = Totals([first, *self.ends[first]], width)
            for last, outcome in self._pass(solutions, first, totals[first]):
                outcomes[first, last].append(outcome)
        found = {}
        for statistic in self._statistics:
            span = observations.timeline.span(statistic)
            if self._rule.sign:
                found[statistic] = from_levels(self._levels, self._rule.sign, outcomes[span])
            elif statistic.kind in SUMS:
                found[statistic] = outcomes[span][0]._replace(mean=observations.total(statistic, totals[span[0]]))
            else:
                found[statistic] = outcomes[span][0]
        return found

    def _fates(self) -> Iterator[NDArray[Any]]:
        observed, sign, until = self._rule
        seen = self._observations.seen(observed)
        others = np.where(self._observations.seen(until) != 0, STOPPED, GOES_ON) if until else GOES_ON
        for reached in (sign * seen >= level for level in self._levels[1:]) if sign else [seen != 0]:
            yield np.where(reached, REACHED, others)

    def _pass(
        self, solutions: Iterator[PhaseSolution], first: int, totals: Totals
    ) -> Iterator[tuple[int, ExtremeSolution]]:
        """The outcome at each phase that ends a window."""
        reached = 0.0
        for index, solved in enumerate(islice(solutions, max(self.ends[first]) - first + 1), first):
            totals.add(index, solved)
            if index in self.ends[first]:
                mean = reached + math.fsum(start[REACHED] for start in solved.starts)
                going_on = math.fsum(start[:STOPPED].sum() for start in solved.starts)
                yield index, ExtremeSolution(mean, mean, going_on, totals.over(first, index, 0))
            reached += math.fsum(end[REACHED] for end in solved.ends)

    def _too_large(self) -> NotSolvableError:
        net, explorer = self._observations.net, self._observations.explorer
        name = self._observations.measure_of(self._statistics[0])
        needs = f"{len(self.ends):,} different start{'s' * (len(self.ends) > 1)} of windows"
        advice = "use fewer or shorter windows"
        if self._rule.sign:
            needs += f" and {len(self._levels):,} different values"
            advice = "ask about one level with ever(...), " + advice
        reason = (
            f"measure {name} takes too much time or memory: with {explorer.states.count:,} states, it and the measures "
            f"like it have {needs}; {advice}, or raise {option('max_states')}"
        )
        return NotSolvableError(net.name, [reason], too_large=True)
