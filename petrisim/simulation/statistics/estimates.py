"""Computes estimates, curves and their warnings from the sample moments."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice

from petrisim.engine.crude.moments import AT_LOWEST, HIGHEST, LOWEST, MEAN, SQUARES, THIRDS
from petrisim.model.expressions.analysis import span
from petrisim.model.expressions.tree import Expr, Statistic, evaluate, statistics_of
from petrisim.model.flat.dependencies import Dependencies
from petrisim.model.flat.net import FlatNet
from petrisim.model.flat.ranges import NetRanges
from petrisim.notice import Notice, advice_to_solve, counted
from petrisim.option_names import option
from petrisim.results.numbers import number
from petrisim.results.result import Curve, Estimate
from petrisim.simulation.forcing_rules import WEIGHTED_KINDS, can_be_forced
from petrisim.simulation.statistics.columns import Columns
from petrisim.simulation.statistics.intervals import combine, extended, mean_interval, unseen_interval, widened
from petrisim.simulation.statistics.moments import Moments, Unseen

FEW = 30  # histories
_IDENTICAL_HISTORIES = 10**6  # after this many with one non-zero value, the bound can meet a requested precision
_NEGLIGIBLE = 0.25  # a part's interval width, relative to that from the other parts of its measure
_MAX_DEPENDENCIES = 2_000  # transitions; a statistic that depends on more is treated as random
_RARE = 0.01  # of the histories; importance sampling is not advised for a more frequent event
_NAMED_WAYS = 4


class Estimator:
    def __init__(self, net: FlatNet, columns: Columns) -> None:
        self.net, self.columns = net, columns
        self.next_option: str | None = "method"  # the option that could sample a rare event better, if any
        self.ranges = NetRanges(net)
        self.unseen_losses: dict[int, float] = {}  # by column: how much a history too rare to be sampled would differ
        self._followed: dict[Statistic, int] = {}
        self.parts = {name: statistics_of(measure) for name, measure in net.measures.items()}

    def measures(self, moments: Moments, confidence: float) -> dict[str, Estimate]:
        found = {name: self.measure(name, moments, confidence) for name in self.net.measures}
        for name in (notice.measure for notice in self.net.warnings if notice.code == "mean-compared"):
            # With no interval it would look exact, and it is seldom what its author meant.
            if name and found[name].low == found[name].high:
                low, high = span(self.net.measures[name], lambda leaf: self.ranges.certain(leaf.value))
                found[name] = replace(found[name], low=float(low), high=float(high))
        return found

    def measure(self, name: str, moments: Moments, confidence: float) -> Estimate:
        measure = self.net.measures[name]
        if measure.op == "statistic":
            return self._part(measure.value, self.columns.of_statistic[measure.value], moments, confidence)
        places = {statistic: self.columns.of_statistic[statistic] for statistic in self.parts[name]}
        return self._estimate(measure, places, moments, confidence)

    def measures_with(self, statistic: Statistic) -> list[str]:
        """The measures that need the statistic. That of `time_to` also needs its `ever`."""
        wait = Statistic("time_to", statistic.observed) if statistic.kind == "ever" else statistic
        return [name for name, parts in self.parts.items() if statistic in parts or wait in parts]

    def curves(self, moments: Moments, confidence: float, times: range) -> dict[str, Curve]:
        if not times:
            return {}
        curves, time = {}, tuple(self.columns.times[index][0] for index in times)
        for name, measure in self.columns.curves.items():
            places = ({average: self.columns.at(index, average) for average in self.parts[name]} for index in times)
            points = [self._estimate(measure, columns, moments, confidence) for columns in places]
            curves[name] = Curve(time, *zip(*((p.estimate, p.low, p.high) for p in points), strict=True))
        return curves

    def is_precise(self, name: str, moments: Moments, confidence: float, precision: float) -> bool:
        for statistic in self._undersampled_parts(name, moments):
            events, value = self.events(statistic, moments), self._mean(statistic, moments)
            if not (events == 0 and value != 0 and moments.count >= _IDENTICAL_HISTORIES):
                return False
        found = self.measure(name, moments, confidence)
        return max(found.high - found.estimate, found.estimate - found.low) <= precision * abs(found.estimate)

    def warnings(self, moments: Moments, measures: Mapping[str, Estimate]) -> list[Notice]:
        notices = []
        for name, found in measures.items():
            if math.isnan(found.estimate):
                text = f"{name} has no value: it divides by an estimate of zero, or is otherwise not a number"
                notices.append(Notice("undefined", f"{text}; {self._advice_on(self.parts[name], moments)}", name))
            elif undersampled := self._undersampled_parts(name, moments):
                notices.append(Notice("few-events", self._few_events(name, undersampled, found, moments), name))
            elif hidden := self._hidden_ways(name, found, moments):
                notices.append(Notice("hidden-way", hidden, name))
            waits = [Statistic("ever", s.observed) for s in self.parts[name] if s.kind == "time_to"]
            if waits and (missed := max(1 - self._mean(statistic, moments) for statistic in waits)):
                text = f"in {100 * missed:.3g}% of the histories its condition never held, so the mission time was used"
                notices.append(Notice("never-reached", f"{name} understates the time: {text}", name))
        return notices

    def advice(self, rare: Iterable[Statistic]) -> str:
        """What to do about too few events in the `rare` statistics. It names no method that is known not to help."""
        steps = ["run more histories"]
        weighted = [statistic for statistic in rare if statistic.kind in WEIGHTED_KINDS]
        if weighted and any(map(can_be_forced, self._dependencies.on(weighted))):
            steps += self.sampling_advice()
        if self._may_be_solvable:
            steps.append(advice_to_solve())
        return ", or ".join(steps)

    def sampling_advice(self) -> list[str]:
        if self.next_option == "method":
            return [f"try {option('method', 'rare')}"]
        return [f"guide the sampling with {option(self.next_option)}"] if self.next_option else []

    def _advice_on(self, statistics: Iterable[Statistic], moments: Moments) -> str:
        rare = [s for s in statistics if self.events(s, moments) <= _RARE * moments.count]
        # Forcing makes firings come early, so it cannot help an `ever` that nearly always holds.
        return self.advice(s for s in rare if s.kind != "ever" or self._mean(s, moments) < 0.5)

    def _undersampled_parts(self, name: str, moments: Moments) -> list[Statistic]:
        """The statistics of a measure that have few events, unless their effect on its interval is negligible."""
        undersampled = [statistic for statistic in self.parts[name] if self.events(statistic, moments) < FEW]
        if len(undersampled) in (0, len(self.parts[name])):
            return undersampled
        places, fixed = {s: self.columns.of_statistic[s] for s in self.parts[name]}, set(undersampled)
        by_others, by_these = (
            self._estimate(self.net.measures[name], places, moments, 0.95, held)
            for held in (fixed, places.keys() - fixed)
        )
        is_negligible = by_these.high - by_these.low < _NEGLIGIBLE * (by_others.high - by_others.low) < math.inf
        return [] if is_negligible else undersampled

    def _few_events(self, name: str, undersampled: list[Statistic], found: Estimate, moments: Moments) -> str:
        counts = [self.events(statistic, moments) for statistic in undersampled]
        events, histories = min(counts), counted(moments.count, "history", "histories")
        worst = undersampled[counts.index(events)]
        is_whole = len(self.parts[name]) == (len(undersampled) if events else 1)
        what, sums = name if is_whole else f"a part of {name}", moments.columns[:, self.columns.of_statistic[worst]]
        missed = f"; the run is too short for {ways}" if moments.unseen and (ways := self._ways(name, moments)) else ""
        if not events and (found.estimate == 0 or sums[MEAN] == 0):
            text = f"{what} saw no event in {histories}, so it is not known to be zero, only to be below a bound"
        elif 2 * events + 1 >= moments.count:
            return f"the run has only {histories}, so the interval of {name} is rough; {self.advice(())}"
        elif events:
            is_usually_zero = sums[LOWEST] == 0 and moments.count - sums[AT_LOWEST] == events
            verb = "saw an event" if is_usually_zero else "differed from its usual value"
            text = f"{what} {verb} in only {events:.0f} of {histories}, so its interval is rough"
        else:
            return (
                f"{what} was the same in all {histories}; its interval allows for a rare history that differs{missed}"
            )
        return f"{text}{missed}; {self._advice_on(undersampled, moments)}"

    def _unseen_parts(self, name: str, moments: Moments) -> dict[Statistic, Unseen]:
        found = {statistic: moments.unseen.get(self.columns.of_statistic[statistic]) for statistic in self.parts[name]}
        return {statistic: unseen for statistic, unseen in found.items() if unseen}

    def _ways(self, name: str, moments: Moments) -> str:
        ways = list(dict.fromkeys(way for unseen in self._unseen_parts(name, moments).values() for way in unseen.ways))
        return ", and ".join(
            [*ways[:_NAMED_WAYS], *([f"{len(ways) - _NAMED_WAYS} more"] if ways[_NAMED_WAYS:] else [])]
        )

    def _hidden_ways(self, name: str, found: Estimate, moments: Moments) -> str | None:
        if not (parts := self._unseen_parts(name, moments)):
            return None
        means = {s: self._mean(s, moments) + (parts[s].amount if s in parts else 0) for s in self.parts[name]}
        try:
            change = evaluate(self.net.measures[name], lambda leaf: means[leaf.value]) - found.estimate
        except ArithmeticError:
            return None
        if abs(change) <= found.std_error / 2:
            return None
        wrong = f"{name} is too {'low' if change > 0 else 'high'} by about {number(abs(change), 2)}"
        missed = f"the run has missed rare histories on {self._ways(name, moments)}"
        return f"{wrong}, because {missed}; its interval allows for them; {self.advice(parts)}"

    def _mean(self, statistic: Statistic, moments: Moments) -> float:
        return float(moments.columns[MEAN, self.columns.of_statistic[statistic]])

    def events(self, statistic: Statistic, moments: Moments) -> float:
        """How many histories differ from the usual value. It is infinite for a deterministic statistic."""
        events = moments.differing(self.columns.of_statistic[statistic])
        return math.inf if events == 0 and self._is_deterministic(statistic, moments) else events

    def _is_deterministic(self, statistic: Statistic, moments: Moments) -> bool:
        """Whether the statistic depends on no random number."""
        if (followed := self._followed.get(statistic)) is None:
            followed = self._followed[statistic] = self._follow(statistic)
        return followed < (2 if moments.had_conflicts else _MAX_DEPENDENCIES)

    def _follow(self, statistic: Statistic) -> int:
        """How many transitions the statistic depends on. It is `_MAX_DEPENDENCIES` if one of them is random."""
        followed = 0
        for transition in islice(self._dependencies.on([statistic]), _MAX_DEPENDENCIES):
            law = transition.law
            if law.is_random and not (law.name == "exp" and law.is_constant and law.arguments["rate"].value == 0):
                return _MAX_DEPENDENCIES
            followed += 1
        return followed

    @cached_property
    def _dependencies(self) -> Dependencies:
        return Dependencies(self.net)

    @cached_property
    def _may_be_solvable(self) -> bool:
        """Whether no reason against `solve` is known. Exploring the states may still find one."""
        from petrisim.exact.state_space.precheck import may_be_solvable

        return may_be_solvable(self.net)

    def _estimate(
        self,
        measure: Expr,
        places: Mapping[Statistic, int],
        moments: Moments,
        confidence: float,
        held: Iterable[Statistic] = (),
    ) -> Estimate:
        """The statistics in `held` are treated as exact."""
        parts = {s: self._part(s, column, moments, confidence) for s, column in places.items()}
        parts |= {statistic: Estimate.exact(parts[statistic].estimate) for statistic in held}
        if measure.op == "statistic":
            return parts[measure.value]

        def covariance(a: Statistic, b: Statistic) -> float:
            pair = min(places[a], places[b]), max(places[a], places[b])
            return moments.covariance(self.columns.of_pair[pair])

        return combine(measure, parts, covariance, self.ranges.certain)

    def _part(self, statistic: Statistic, column: int, moments: Moments, confidence: float) -> Estimate:
        sums, bounds = moments.columns[:, column].tolist(), self.ranges.certain(statistic)
        if not math.isfinite(sums[SQUARES]) or (sums[SQUARES] == 0 and sums[LOWEST] < sums[HIGHEST]):
            return Estimate(sums[MEAN], math.nan, *bounds)
        if moments.differing(column):
            found = mean_interval(moments.count, sums[MEAN], sums[SQUARES], sums[THIRDS], confidence)
            if unseen := moments.unseen.get(column):
                is_chance = 2 * (found.low - found.estimate) <= unseen.amount <= 2 * (found.high - found.estimate)
                found = found if unseen.is_whole and is_chance else extended(found, unseen.amount, unseen.error)
            if loss := self.unseen_losses.get(column):
                found = widened(found, loss, moments.count, confidence)
        elif self._is_deterministic(statistic, moments):
            return Estimate.exact(sums[MEAN])
        else:
            found = unseen_interval(moments.count, sums[MEAN], self.ranges.plausible(statistic, sums[MEAN]), confidence)
        low, high = min(max(found.low, bounds.low), bounds.high), min(max(found.high, bounds.low), bounds.high)
        return Estimate(
            found.estimate, found.std_error, float(min(low, found.estimate)), float(max(high, found.estimate))
        )
