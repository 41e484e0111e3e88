"""Computes every kind of statistic from the transient state probabilities."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from petrisim import limits
from petrisim.engine.markov.chain_steps import Floats
from petrisim.exact.extremes import Extreme, ExtremeSolution
from petrisim.exact.observations import Observations
from petrisim.exact.state_space.edges import up_to
from petrisim.exact.state_space.timeline import locate
from petrisim.exact.stopping import SUMS, Stopping, StopRule
from petrisim.exact.totals import Totals
from petrisim.exact.transient.probabilities import NO_OFFSETS, PhaseSolution, Transient, rewards_of
from petrisim.laws import ONE_INSTANT
from petrisim.model.expressions.tree import Expr, Statistic, Window
from petrisim.model.flat.net import FlatNet

_NOT_MEANS = ("count", "firings", "time_to")
_PATH_DEPENDENT = ("ever", "time_to", "maximum", "minimum")


class Solution:
    """The constructor explores the net, and may refuse it. `solve` then fills in `values`, `never` and `curve`."""

    def __init__(self, net: FlatNet, max_states: int) -> None:
        self.net = net
        self._observations = observations = Observations(net, max_states)
        explorer, timeline = observations.explorer, observations.timeline
        self.states, self.run_warnings = explorer.states.count, explorer.run_warnings()
        self._ranges = observations.ranges()
        self._plain: list[Statistic] = []  # those that the main pass gives
        extremes, rules = defaultdict[tuple[Expr, int], list[Statistic]](list), defaultdict(list)
        for statistic in net.statistics:
            if rule := StopRule.of(statistic):
                rules[rule].append(statistic)
            elif statistic.observed and statistic.kind in _PATH_DEPENDENT:
                extremes[statistic.observed, -1 if statistic.kind == "minimum" else 1].append(statistic)
            else:
                self._plain.append(statistic)
        self._stoppings = [Stopping(observations, rule, statistics) for rule, statistics in rules.items()]
        self._entries = {first for stopping in self._stoppings for first in stopping.ends}
        needed = [*self._entries, *(timeline.span(statistic)[1] for statistic in self._plain)]
        self._main = Transient(explorer, up_to(timeline.phases, 0, max(needed))) if needed else None
        self._extremes = [
            (Extreme(observations.prepared, expr, sign, observations.seen(expr), max_states), statistics)
            for (expr, sign), statistics in extremes.items()
        ]
        self.values: dict[Statistic, float] = {}
        self.never: dict[Statistic, float] = {}  # the probability that a `time_to` is not reached
        self.curve: list[tuple[float, dict[Statistic, float]]] = []
        self.shows_jumps = True
        self._sizes: dict[Statistic, float] = {}

    def solve(self, averages: Sequence[Statistic], times: Sequence[float]) -> None:
        """The curve has the `averages` at `times`, and on both sides of each fixed time."""
        entries = self._solve_main(self._main, averages, times) if self._main else {}
        # Each is dropped when it is solved, with its matrices.
        self._main = None
        while self._stoppings:
            for statistic, found in self._stoppings.pop().solve(entries).items():
                self._record(statistic, found)
        while self._extremes:
            extreme, statistics = self._extremes.pop()
            found = extreme.solve()
            for statistic in statistics:
                self._record(statistic, found)
        self._clip()

    def sizes(self) -> dict[Statistic, float]:
        """For each statistic whose terms differ in sign, a bound on the sum of their absolute values."""
        ranges = {s: self._range_of(s) for s in self.values if s.kind not in _NOT_MEANS}
        cancelling = {s: min(-lowest, highest) for s, (lowest, highest) in ranges.items()}
        return {s: self._sizes.get(s, abs(self.values[s]) + 2 * part) for s, part in cancelling.items() if part > 0}

    def _solve_main(
        self, transient: Transient, averages: Sequence[Statistic], times: Sequence[float]
    ) -> dict[int, PhaseSolution]:
        """Returns the solutions of the phases from which a further pass starts."""
        observations, timeline, phases = self._observations, self._observations.timeline, transient.phases
        probes, sums = ([s for s in self._plain if (s.kind == "at") == is_probe] for is_probe in (True, False))
        fixed_times = len(timeline.phases) - len(timeline.added)
        self.shows_jumps = (len(times) + 2 * fixed_times) * len(averages) <= limits.CURVE_VALUES
        jumps = set(range(1, len(phases))) - timeline.added if times and self.shows_jumps else set()
        asked = np.array([*(s.time for s in probes), *times])
        phase_of, offsets = locate(timeline.times, asked, ONE_INSTANT)
        within = defaultdict[int, list[int]](list)
        for question, index in enumerate(phase_of.tolist()):
            within[index].append(question)
        totals, entries = Totals([0, *(edge for s in sums for edge in timeline.span(s))], observations.width), {}
        solutions = transient.solutions(lambda index: offsets[within[index]] if index in within else NO_OFFSETS)
        for index, (phase, solved) in enumerate(zip(phases, solutions, strict=True)):
            totals.add(index, solved)
            if index in self._entries:
                entries[index] = solved._replace(ends=[])
            if index in jumps:
                self._add_point(phase.time, averages, rewards_of(phase, solved.starts))
            for question, rewards in zip(within.get(index, ()), solved.readings, strict=True):
                if question < len(probes):
                    self.values[probes[question]] = observations.probed(probes[question], rewards)
                elif offsets[question] or index not in jumps:
                    self._add_point(float(asked[question]), averages, rewards)
            if index + 1 in jumps:
                self._add_point(phases[index + 1].time, averages, rewards_of(phase, solved.ends))
        self.values |= {statistic: observations.total(statistic, totals) for statistic in sums}
        return entries

    def _record(self, statistic: Statistic, found: ExtremeSolution) -> None:
        self.values[statistic] = found.mean
        if statistic.kind == "time_to":
            window = statistic.window or Window(None, self.net.mission)
            self.values[statistic] = min((window.start or 0.0) + found.wait, window.end)
            self.never[statistic] = found.never
        elif statistic.kind not in SUMS:
            self._sizes[statistic] = found.size

    def _add_point(self, time: float, averages: Sequence[Statistic], rewards: Floats) -> None:
        column_of = self._observations.column_of
        self.curve.append((time, {average: float(rewards[column_of(average)]) for average in averages}))

    def _range_of(self, statistic: Statistic) -> tuple[float, float]:
        assert statistic.observed
        lowest, highest = self._ranges[statistic.observed]
        if statistic.kind == "average" and statistic.window and statistic.window.until:
            return min(lowest, 0.0), max(highest, 0.0)  # the time after the end counts as 0
        return lowest, highest

    def _clip(self) -> None:
        """Keeps each mean within the range of its values, so that rounding cannot give a probability above 1."""
        for values in (self.values, *(point for _, point in self.curve)):
            for statistic, value in values.items():
                if statistic.kind not in _NOT_MEANS:
                    lowest, highest = self._range_of(statistic)
                    values[statistic] = min(max(value, lowest), highest)
