"""Finds what crude Monte Carlo has missed: histories beyond the most extreme one that it met.

All histories that a run of N never met have a probability of about 1 / N together. So they matter only if one of them
is extreme. Where the net allows such a history, a short run of importance sampling estimates what they add.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

from petrisim.engine.crude.moments import HIGHEST, LOWEST, MEAN, SQUARES
from petrisim.errors import RunError
from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.tree import ONE, Statistic, history_statistics, names_read
from petrisim.model.flat.typical_delays import typical_delay
from petrisim.notice import Notice
from petrisim.simulation.forcing_rules import NEGLIGIBLE, WEIGHTED_KINDS
from petrisim.simulation.sampling.sampler import Sampler, StoppedError
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.moments import Findings, Moments

_MOST_STATISTICS = 32  # in one search; those that are least certain come first
_LEAST_WORK, _MOST_WORK = 2**25, 2**27
_LEAST_ALLOWANCE, _ALLOWANCE_PER_FIRING = 2**28, 8  # a firing of a large net takes about as long as 8 units of work
_ERRORS = 2  # the standard errors by which one history must be able to move a statistic
_EXPLAINED_TRANSITIONS = 2000
_FREQUENT = 0.05  # of the time
_SHORT_RUN = 10_000  # histories
_RARE_DELAY = 10  # missions
_ONE_EVENT = 2  # the reach of a count that has about one event in a history at most


class HiddenWays:
    def __init__(self, sampler: Sampler, is_in_batch: bool) -> None:
        """A batch leaves out the work that cannot change an interval, and would only name the ways to fail."""
        self.sampler, self.is_in_batch = sampler, is_in_batch
        self.explains_few_events = len(sampler.net.transitions) <= _EXPLAINED_TRANSITIONS
        self._last: tuple[object, Findings] = None, Findings({})

    def find(self, moments: Moments) -> Findings:
        """The findings depend only on the seed and on the `moments`, so they are the same for any workers."""
        doubts = self._doubts(moments)
        if not doubts:
            return Findings({})
        if moments.count < _SHORT_RUN and not any(seen for seen, _ in doubts.values()):
            if self.is_in_batch:
                return Findings({})
            # That a short run has few events needs no search, which would have to be compiled first.
            from petrisim.simulation.rare.search import named_ways

            return Findings(named_ways(self.sampler, list(doubts)))
        # The search gets a part of the work of the run itself, in steps so that later checks can use it again.
        work = _MOST_WORK if 2 * moments.firings > _MOST_WORK else _LEAST_WORK
        allowance = max(_LEAST_ALLOWANCE, 2 ** (_ALLOWANCE_PER_FIRING * moments.firings).bit_length() // 2)
        question = doubts, work, allowance
        if self._last[0] != question:
            # The search needs the loop of importance sampling, which most runs never have to load.
            from petrisim.simulation.rare.search import search

            try:
                self._last = question, search(self.sampler, doubts, work, allowance)
            except StoppedError:
                return self._last[1]
            except RunError as error:
                text = f"a state that the run never met has an error, so rare ways to fail were not checked: {error}"
                self._last = question, Findings({}, (Notice("hidden-way", text),))
        found, unseen = self._last[1], {}
        for column, way in found.unseen.items():
            if way.is_whole:
                unseen[column] = way._replace(amount=way.amount - float(moments.columns[MEAN, column]))
            elif abs(way.amount) > _tolerance(moments, column) / 2:
                unseen[column] = way
        return found._replace(unseen=unseen)

    def unchecked(self, moments: Moments, found: Findings, warnings: Iterable[Notice]) -> Iterator[Notice]:
        """A batch turns intervals into verdicts, so it says which of those with few events may be far too narrow."""
        estimator = self.sampler.estimator
        for name in (w.measure for w in warnings if self.is_in_batch and w.code == "few-events" and w.measure):
            if parts := [part for part in estimator.parts[name] if self._is_unchecked(part, moments, found)]:
                problem = f"the interval of {name} may be far too narrow, because it allows for no missed way to fail"
                effect = "a SIL, a target or a constraint that is judged by it may be too optimistic"
                yield Notice("not-forced", f"{problem}; {effect}; {estimator.advice(parts)}", name)

    def _is_unchecked(self, statistic: Statistic, moments: Moments, found: Findings) -> bool:
        sampler, column = self.sampler, self.sampler.columns.of_statistic[statistic]
        events, ranges = sampler.estimator.events(statistic, moments), sampler.estimator.ranges
        if events >= FEW or statistic.kind == "quantile" or sampler.is_weighted[column]:
            return False
        if not events:
            # The bound allows for the most extreme history, but in a count for only one event.
            return statistic.kind in ("count", "firings") and ranges.reach(statistic) > _ONE_EVENT
        is_checked = column in found.checked and statistic.kind != "stdev"
        return not is_checked and self._may_reach_further(statistic, column, moments)

    def _may_reach_further(self, statistic: Statistic, column: int, moments: Moments) -> bool:
        """Whether a rare history may lie far beyond those that the run has met."""
        is_whole_range = _seen(moments, column) == self.sampler.estimator.ranges.certain(statistic)
        return not is_whole_range and not self._is_frequent(statistic, column, moments)

    def _is_frequent(self, statistic: Statistic, column: int, moments: Moments) -> bool:
        """Whether failure is frequent, or has lasted for `FEW` missions, in a net without rare transitions."""
        mean, bounds = moments.columns[MEAN, column], self.sampler.estimator.ranges.certain(statistic)
        distance = min(abs(mean), mean - bounds.low, bounds.high - mean)
        # A sum over many units may reach far, but one unit does not.
        is_count, reach = statistic.kind in ("count", "firings"), self.sampler.estimator.ranges.reach(statistic)
        units = 1 if not statistic.observed or statistic.observed.is_condition else len(names_read(statistic.observed))
        unit = 1 if is_count else reach / max(units, 1)
        return bool(distance >= unit * min(FEW / moments.count, _FREQUENT)) and not self._has_rare_transitions

    @cached_property
    def _searched(self) -> set[Statistic]:
        """No single history can move a quantile far."""
        columns = self.sampler.columns
        inner = history_statistics(*(s.leaf for s in self.sampler.net.statistics if s.kind != "quantile"))
        unused = {run.earlier for run in columns.long_runs}.difference(inner)
        return {s for s in (*columns.averaged, *inner) if s.kind in WEIGHTED_KINDS} - unused

    @cached_property
    def _has_rare_transitions(self) -> bool:
        net = self.sampler.net
        by_law = {(t.law.name, *t.timing): t for t in net.transitions if t.law.is_random}
        delays = (typical_delay(t, net) for t in by_law.values())
        has_odds = len({t.weight or ONE for t in net.transitions}) > 1
        return has_odds or max(delays, default=0) > _RARE_DELAY * net.mission

    def _doubts(self, moments: Moments) -> dict[Statistic, tuple[Span | None, float]]:
        """The statistics that one history could move by more than their error, each with its range and that error.

        With few events there is no range: each way to fail is then too rare for the run.
        """
        sampler, ranges = self.sampler, self.sampler.estimator.ranges
        doubts, explained = list[tuple[float, int, Span | None, float]](), list[tuple[float, int, Span | None, float]]()
        for column, statistic in enumerate(sampler.columns.statistics if moments.count >= FEW else ()):
            seen, tolerance = _seen(moments, column), _tolerance(moments, column)
            if statistic not in self._searched or sampler.is_weighted[column] or not math.isfinite(tolerance):
                continue
            if (events := sampler.estimator.events(statistic, moments)) < FEW:
                if self.explains_few_events and (events or not self.is_in_batch):
                    explained.append((events, column, None, 0.0))
                continue
            if events == math.inf or not self._may_reach_further(statistic, column, moments):
                continue
            if 0 < (certainty := tolerance * moments.count / ranges.reach(statistic)) < 1 / _ERRORS:
                # A rounded tolerance lets the later checks of a run use the same search.
                doubts.append((certainty, column, seen, 4.0 ** math.floor(math.log(tolerance, 4))))
        kept = sorted([*sorted(doubts), *explained][:_MOST_STATISTICS], key=lambda doubt: doubt[1])
        return {sampler.columns.statistics[column]: (seen, tolerance) for _, column, seen, tolerance in kept}


def _seen(moments: Moments, column: int) -> Span:
    return Span(*moments.columns[[LOWEST, HIGHEST], column].tolist())


def _tolerance(moments: Moments, column: int) -> float:
    """The standard error, but at least a small fraction of the distance between the mean and the usual value."""
    mean, squares, lowest, highest = moments.columns[[MEAN, SQUARES, LOWEST, HIGHEST], column].tolist()
    return float(max(math.sqrt(squares) / moments.count, NEGLIGIBLE * min(mean - lowest, highest - mean)))
