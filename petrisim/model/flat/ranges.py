"""The values that the places, variables and statistics of a net can take."""

import math
from contextlib import suppress
from functools import cached_property

from petrisim.model.expressions.analysis import span
from petrisim.model.expressions.interval_arithmetic import ANY, NOT_NEGATIVE, TRUTH, Span, hull
from petrisim.model.expressions.tree import COMPARISONS, Expr, Statistic, Window, names_read, walk
from petrisim.model.flat.enabling_degree import constant_needs
from petrisim.model.flat.net import FlatNet, Transition

_SUPPLY_SWEEPS = 4
_MOST_FIRINGS = 1e12


class NetRanges:
    def __init__(self, net: FlatNet) -> None:
        self.net = net
        self._certain: dict[Expr, Span] = {}

    def certain(self, statistic: Statistic) -> Span:
        """Bounds that hold in every history."""
        window = statistic.window or Window(None, self.net.mission)
        if statistic.per_history and statistic.kind != "stdev":
            return span(statistic.per_history, lambda leaf: self.certain(leaf.value))
        if statistic.kind == "time_to":
            return Span(window.start or 0, window.end)
        if statistic.observed is None or statistic.kind in ("count", "mean_time_to"):
            return NOT_NEGATIVE
        found = span(statistic.observed, self._certain_leaf, self._certain)
        return hull(*found, 0) if window.until else found

    def plausible(self, statistic: Statistic, seen: float) -> Span:
        """The values that a history not yet observed might give: the certain bounds, or else one step from `seen`."""
        bounds = self.certain(statistic)
        guess = Span(seen - 1, seen + 1)
        found = ANY
        if statistic.per_history:
            found = span(statistic.per_history, lambda leaf: self.plausible(leaf.value, 0.0))
        elif statistic.observed and statistic.kind not in ("count", "time_to", "mean_time_to"):
            found = span(statistic.observed, self._plausible_leaf)
        if found.low < found.high and math.isfinite(found.high - found.low):
            guess = hull(*found, seen)
        low, high = bounds
        return Span(low if math.isfinite(low) else guess.low, high if math.isfinite(high) else guess.high)

    def reach(self, statistic: Statistic) -> float:
        """About the most by which one history can change a statistic."""
        if statistic.kind not in ("count", "firings"):
            low, high = self.plausible(statistic, 0.0)
            return (high - low) or 1.0
        if statistic.observed is None:
            return 1 + sum(self._most_firings[name] for name in sorted(statistic.transitions))
        read = set(names_read(statistic.observed))
        return 1 + sum(self._most_firings[t.name] for t in self.net.transitions if not read.isdisjoint(t.changes)) / 2

    @cached_property
    def _most_firings(self) -> dict[str, float]:
        """In a history in which each transition is always enabled, unless it runs out of tokens."""
        most = {t.name: self._highest_rate(t) * self.net.mission for t in self.net.transitions}
        timed = min(sum(count for count in most.values() if count < math.inf) + 1, _MOST_FIRINGS)
        most = {name: min(count, timed) for name, count in most.items()}
        for _ in range(_SUPPLY_SWEEPS):
            supply = dict[str, float](self.net.places)
            for t in self.net.transitions:
                for place, weight in t.outputs.items():
                    supply[place] += most[t.name] * (weight.value if weight.is_constant else self._most_tokens)
            for t in self.net.transitions:
                taken = (supply[place] / weight for place, weight in constant_needs(t).items())
                most[t.name] = min([most[t.name], *taken])
        return most

    def _highest_rate(self, transition: Transition) -> float:
        """Infinite if it is not known."""
        law, known = transition.law, dict[Expr, Span]()
        with suppress(ArithmeticError, ValueError):  # the lowest value of an argument may not be valid
            if law.name == "exp":
                return span(law.arguments["rate"], self._counting_leaf, known).high
            if not law.age:
                mean = law.definition.mean(*(span(a, self._counting_leaf, known).low for a in law.arguments.values()))
                factors = filter(None, (transition.speed, transition.servers))
                return math.prod(span(factor, self._counting_leaf, known).high for factor in factors) / mean
        return math.inf

    def _counting_leaf(self, leaf: Expr) -> Span:
        """A place that a rate reads may count up to any number that the net compares it with."""
        if leaf.op == "tokens":
            return Span(0, max(self._most_tokens, self._compared.get(leaf, 0.0)))
        return self._certain_leaf(leaf)

    @cached_property
    def _compared(self) -> dict[Expr, float]:
        found: dict[Expr, float] = {}
        for node in walk(*(expr for transition in self.net.transitions for expr in transition.expressions)):
            if node.op in COMPARISONS:
                for one, other in (node.args, node.args[::-1]):
                    found[one] = max(found.get(one, 0.0), other.value if other.is_constant else 0.0)
        return found

    def _certain_leaf(self, leaf: Expr) -> Span:
        return self._variables[leaf.value] if leaf.op == "variable" else NOT_NEGATIVE

    def _plausible_leaf(self, leaf: Expr) -> Span:
        if leaf.op == "tokens":
            return Span(0, self._most_tokens)
        bounds, start = self._variables[leaf.value], self.net.variables[leaf.value]
        step = max(1.0, abs(start), *(abs(number) for number in self._constants_assigned.get(leaf.value, ())))
        return Span(max(bounds.low, start - step), min(bounds.high, start + step))

    @cached_property
    def _most_tokens(self) -> float:
        weights = (w.value for t in self.net.transitions for w in t.outputs.values() if w.is_constant)
        return float(max(1, *self.net.places.values(), *weights))

    @cached_property
    def _constants_assigned(self) -> dict[str, list[float]]:
        found: dict[str, list[float]] = {}
        for transition in self.net.transitions:
            for name, value in transition.assignments:
                found.setdefault(name, []).extend(_amounts(value))
        return found

    @cached_property
    def _variables(self) -> dict[str, Span]:
        """Grown from the initial values until no assignment leaves them. An end that keeps moving is unbounded."""
        spans = {name: hull(value) for name, value in self.net.variables.items()}
        assignments = {assignment for transition in self.net.transitions for assignment in transition.assignments}

        def leaf(node: Expr) -> Span:
            return spans[node.value] if node.op == "variable" else NOT_NEGATIVE

        for sweep in range(12):
            known, grown = dict[Expr, Span](), dict(spans)
            for name, value in assignments:
                grown[name] = hull(*grown[name], *(TRUTH if value.is_condition else span(value, leaf, known)))
            if grown == spans:
                return spans
            for name, (low, high) in grown.items():
                fell, rose = (sweep > 2 and moved for moved in (low < spans[name].low, high > spans[name].high))
                spans[name] = Span((0 if low >= 0 else -math.inf) if fell else low, math.inf if rose else high)
        return dict.fromkeys(spans, ANY)


def _amounts(value: Expr) -> list[float]:
    """The constants in an expression, without those that it only compares with."""
    added = {arg for node in walk(value) if not node.is_condition for arg in node.args} | {value}
    return [node.value for node in added if node.is_constant]
