"""Computes the estimates of measures, their curves and their warnings from the sample moments."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from petrisim.engine.crude.moments import AT_LOWEST, LOWEST, MEAN
from petrisim.model.expressions.analysis import span
from petrisim.model.expressions.tree import Expr, Statistic, evaluate, history_statistics, statistics_of
from petrisim.model.flat.net import FlatNet
from petrisim.notice import Notice, advice_to_solve, counted
from petrisim.option_names import option
from petrisim.results.numbers import number
from petrisim.results.result import Curve, Estimate
from petrisim.simulation.forcing_rules import WEIGHTED_KINDS, can_be_forced
from petrisim.simulation.statistics.columns import SHAPE_KINDS, Columns
from petrisim.simulation.statistics.intervals import combine, longer_side
from petrisim.simulation.statistics.moments import Moments, Unseen
from petrisim.simulation.statistics.single_estimates import StatisticEstimator
from petrisim.simulation.statistics.time_warnings import Waits, unsettled

FEW = 30  # histories
_IDENTICAL_HISTORIES = 10**6  # after this many with one non-zero value, the bound can meet a requested precision
_NEGLIGIBLE = 0.25  # a part's interval width, relative to that from the other parts of its measure
_RARE = 0.01  # of the histories; importance sampling is not advised for a more frequent event
_NAMED_WAYS = 4


class Estimator(StatisticEstimator):
    def __init__(self, net: FlatNet, columns: Columns) -> None:
        super().__init__(net, columns)
        self.next_option: str | None = "method"  # the option that could sample a rare event better, if any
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
        wanted = {statistic, replace(statistic, kind="time_to") if statistic.kind == "ever" else statistic}
        return [name for name, measure in self.net.measures.items() if wanted.intersection(history_statistics(measure))]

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
        return longer_side(found) <= precision * abs(found.estimate)

    def is_cut_short(self, name: str, moments: Moments, confidence: float) -> bool:
        """Whether it depends on a `mean_time_to` that some histories did not reach."""
        waits = Waits(self.columns, self.ranges, moments)
        found = (waits.affecting(part, self.sampled_part(part, moments, confidence)) for part in self.parts[name])
        return any(wait.kind == "mean_time_to" for group in found for wait in group)

    def warnings(
        self, moments: Moments, measures: Mapping[str, Estimate], confidence: float, doubts: Mapping[Statistic, str]
    ) -> list[Notice]:
        """`doubts` says why a `longrun` may not have settled, if the run itself shows no reason."""
        notices, waits = [], Waits(self.columns, self.ranges, moments)
        drifts = {run.statistic: unsettled(run, self.columns, moments) for run in self.columns.long_runs}
        for name, found in measures.items():
            waited = {s: self.sampled_part(s, moments, confidence) for s in self.parts[name] if _has_wait(s)}
            cut_short = list(waits.notices(name, found.estimate, waited, lambda: self._advice_to_solve))
            if any(notice.code == "infinite-time" for notice in cut_short):
                notices += cut_short
                continue
            if math.isnan(found.estimate):
                text = f"{name} has no value: it divides by an estimate of zero, or is otherwise not a number"
                notices.append(Notice("undefined", f"{text}; {self._advice_on(self.parts[name], moments)}", name))
            elif undersampled := self._undersampled_parts(name, moments):
                notices.append(Notice("few-events", self._few_events(name, undersampled, found, moments), name))
            elif hidden := self._hidden_ways(name, found, moments):
                notices.append(Notice("hidden-way", hidden, name))
            notices += cut_short
            if reason := next(filter(None, (drifts.get(s) or doubts.get(s) for s in self.parts[name])), None):
                steps = ", or ".join([f"give a longer {option('mission')}", *self._advice_to_solve])
                notices.append(Notice("not-settled", f"{name} may not be the long-run value: {reason}; {steps}", name))
        return notices

    def distributions(self, moments: Moments) -> dict[str, dict[str, Any]]:
        """The distribution behind the quantiles of each measure. If they differ in it, that of the first."""
        found = {}
        for name, parts in self.parts.items():
            quantiles = [statistic for statistic in parts if statistic.kind == "quantile"]
            if quantiles and (argument := quantiles[0].per_history):
                marked = (statistic for statistic in quantiles if statistic.per_history == argument)
                marks = [{"p": s.p, "value": self.sampled_part(s, moments, 0.95).estimate} for s in marked]
                about = {"of": self.net.text_of(argument), "quantiles": marks}
                found[name] = about | moments.distributions.outline(self.columns.of_statistic[quantiles[0]])
        return found

    def advice(self, rare: Iterable[Statistic]) -> str:
        """What to do about too few events in the `rare` statistics. It names no method that is known not to help."""
        steps = ["run more histories"]
        weighted = [statistic for statistic in rare if statistic.kind in WEIGHTED_KINDS]
        if weighted and any(map(can_be_forced, self._dependencies.on(weighted))):
            steps += self._sampling_advice()
        return ", or ".join([*steps, *self._advice_to_solve])

    def _sampling_advice(self) -> list[str]:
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
        if worst.kind == "quantile":
            side = "below" if worst.p <= 0.5 else "above"
            return f"only {events:.0f} of {histories} lie {side} {what}, so its interval is rough; {self.advice(())}"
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
        inner = history_statistics(*(part.leaf for part in self.parts[name] if part.kind != "quantile"))
        found = {statistic: moments.unseen.get(self.columns.of_statistic[statistic]) for statistic in inner}
        return {statistic: unseen for statistic, unseen in found.items() if unseen}

    def _ways(self, name: str, moments: Moments) -> str:
        ways = list(dict.fromkeys(way for unseen in self._unseen_parts(name, moments).values() for way in unseen.ways))
        return ", and ".join(
            [*ways[:_NAMED_WAYS], *([f"{len(ways) - _NAMED_WAYS} more"] if ways[_NAMED_WAYS:] else [])]
        )

    def _hidden_ways(self, name: str, found: Estimate, moments: Moments) -> str | None:
        if not (parts := self._unseen_parts(name, moments)):
            return None
        if parts.keys() - self.parts[name]:
            missed = f"the run has missed rare histories on {self._ways(name, moments)}"
            return f"{name} and its interval may be wrong, because {missed}; {self.advice(())}"
        means = {s: self.sampled_part(s, moments, 0.95).estimate for s in self.parts[name]}
        means |= {statistic: means[statistic] + unseen.amount for statistic, unseen in parts.items()}
        try:
            change = evaluate(self.net.measures[name], lambda leaf: means[leaf.value]) - found.estimate
        except ArithmeticError:
            return None
        if abs(change) <= found.std_error / 2:
            return None
        wrong = f"{name} is too {'low' if change > 0 else 'high'} by about {number(abs(change), 2)}"
        missed = f"the run has missed rare histories on {self._ways(name, moments)}"
        return f"{wrong}, because {missed}; its interval allows for them; {self.advice(parts)}"

    @cached_property
    def _advice_to_solve(self) -> list[str]:
        """Given if no reason against `solve` is known. Exploring the states may still find one."""
        from petrisim.exact.state_space.precheck import may_be_solvable

        return [advice_to_solve()] if may_be_solvable(self.net) else []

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
            if a.kind in SHAPE_KINDS or b.kind in SHAPE_KINDS:
                return moments.distributions.correlation(a, b, places) * parts[a].std_error * parts[b].std_error
            pair = min(places[a], places[b]), max(places[a], places[b])
            return moments.covariance(self.columns.of_pair[pair])

        return combine(measure, parts, covariance, self.ranges.certain)


def _has_wait(statistic: Statistic) -> bool:
    return statistic.per_history is not None or statistic.kind in ("time_to", "mean_time_to")
