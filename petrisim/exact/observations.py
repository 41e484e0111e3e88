"""Explores a net for its statistics, and says in which column of the rewards each of them is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from petrisim.engine.markov.chain_steps import Floats
from petrisim.errors import RunError
from petrisim.exact.state_space.budget import Budget
from petrisim.exact.state_space.edges import DividedPhases
from petrisim.exact.state_space.explorer import Explorer
from petrisim.exact.state_space.phases import Crossing
from petrisim.exact.state_space.planning import explorable, plan
from petrisim.exact.state_space.prepared import PreparedNet
from petrisim.exact.totals import Totals
from petrisim.model.expressions.tree import Expr, Statistic, evaluate, statistics_of
from petrisim.model.flat.net import FlatNet


class Observations:
    """May raise `NotSolvableError`. Statistics that differ only in their windows share a column."""

    def __init__(self, net: FlatNet, max_states: int) -> None:
        self.net, statistics = net, _without_windows(net.statistics)
        self.prepared = PreparedNet(explorable(net), statistics)
        # An expression that only `at` reads may be undefined at other times.
        always = dict.fromkeys(s.observed for s in statistics if s.observed and s.kind != "at")
        observed = always | dict.fromkeys(s.observed for s in statistics if s.observed)
        self._column = {expr: column for column, expr in enumerate(observed)}
        self.explorer = explorer = Explorer(self.prepared, list(observed), len(always), Budget(max_states))
        counts = [s for s in statistics if s.kind == "count"]
        events = [*counts, *(s for s in statistics if s.kind == "firings")]
        self._event_column = {event: column for column, event in enumerate(events, -len(events))}
        crossings = [Crossing(self.column_of(count), False, True) for count in counts]
        self.timeline = DividedPhases(plan(net, explorer, crossings), net.statistics, net.mission)
        self.width = self.timeline.phases[0].cohorts[0].chain.rewards.shape[1]
        self._seen = explorer.values(np.arange(explorer.states.count))

    def column_of(self, statistic: Statistic) -> int:
        """The column of the value that it observes."""
        assert statistic.observed
        return self._column[statistic.observed]

    def measure_of(self, statistic: Statistic) -> str:
        """The name of the first measure that uses it."""
        return next(name for name, measure in self.net.measures.items() if statistic in statistics_of(measure))

    def seen(self, expr: Expr) -> Floats:
        """Its value in each state."""
        return self._seen[:, self._column[expr]]

    def ranges(self) -> dict[Expr, tuple[float, float]]:
        ends = zip(np.fmin.reduce(self._seen).tolist(), np.fmax.reduce(self._seen).tolist(), strict=True)
        return dict(zip(self._column, ends, strict=True))

    def total(self, statistic: Statistic, totals: Totals) -> float:
        """The value of an `average`, a `count` or `firings`. `totals` may have further columns in front."""
        window, (first, last) = statistic.window, self.timeline.span(statistic)
        start = None if window is None or window.start is None else first
        if statistic.kind != "average":
            return totals.over(start, last, self._event_column[replace(statistic, window=None)])
        integral = totals.over(start, last, self.column_of(statistic) - self.width)
        return integral / (window.length if window else self.net.mission)

    def probed(self, statistic: Statistic, rewards: Floats) -> float:
        """The value of an `at`, from the rewards at its time."""
        column, strict = self.column_of(statistic), self.explorer.x.strict
        if column < strict or not rewards[len(self._column) + column - strict] > 0:
            return float(rewards[column])
        # The expression is undefined in a state that is possible at that time. Evaluate it there to learn why.
        assert statistic.observed
        cells = self.explorer.cells(int(np.argmax(np.isnan(self._seen[:, column]))))
        why = "a value that is not a number"
        try:
            evaluate(statistic.observed, lambda leaf: cells[leaf.value])
        except ArithmeticError as error:
            why = str(error)
        name = self.measure_of(statistic)
        raise RunError(f"{self.net.name}: measure {name} results in {why}, at {statistic.time:.12g} h")


def _without_windows(statistics: Sequence[Statistic]) -> list[Statistic]:
    """Each `until` is observed as a statistic of its own."""
    conditions = [Statistic("ever", s.window.until) for s in statistics if s.window and s.window.until]
    return list(dict.fromkeys([*(replace(s, window=None) for s in statistics), *conditions]))
