"""The enabling degree: how many times over the input places of a transition hold the weights of its arcs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from petrisim import limits
from petrisim.model.expressions.tree import ONE, ZERO, Expr, apply, constant, reads_any, tokens
from petrisim.model.flat.net import FlatNet, Transition

UNBOUNDED = constant(2 * limits.TOKENS)
_MOST_PLACES = 64  # in a set whose tokens are counted together


def enabling_degree(inputs: Mapping[str, Expr]) -> Expr:
    """Only arcs with a weight above 0 count."""
    degrees = []
    for place, weight in inputs.items():
        if not weight.is_constant:
            whole = apply("floor", apply("+", weight, constant(0.5)))
            degrees.append(apply("ite", whole, apply("floor", apply("/", tokens(place), whole)), UNBOUNDED))
        elif weight != ZERO:
            degrees.append(tokens(place) if weight == ONE else apply("floor", apply("/", tokens(place), weight)))
    return apply("min", *degrees) if degrees else UNBOUNDED


def may_serve_one_at_a_time(net: FlatNet, bounds: "TokenBounds") -> Iterator[Transition]:
    """The transitions whose enabling degree may exceed 1, although the net does not say how many servers they have."""
    known: dict[Expr, frozenset[str]] = {}
    for t in net.transitions:
        if t.servers is not None or t.law.is_immediate or t.law.name == "periodic":
            continue
        if any(bounds.is_below(place, 2 * weight) for place, weight in constant_needs(t).items()):
            continue
        if all(weight in (ZERO, tokens(place)) for place, weight in t.inputs.items()):
            continue
        if t.law.name != "exp" or not reads_any(t.law.arguments["rate"], t.inputs, known):
            yield t


class TokenBounds:
    """Proves a bound on a place, by a greedy search for a set of places whose total no firing raises."""

    def __init__(self, net: FlatNet) -> None:
        self.initial, self.bounds, self.sets = net.places, dict[str, int](), dict[str, list[str]]()
        self.producers: dict[str, list[Transition]] = defaultdict(list)
        # A transition with few inputs leaves the search few choices, so it comes first.
        for t in sorted(net.transitions, key=lambda t: len(t.inputs)):
            for place in t.outputs:
                self.producers[place].append(t)
        self.failed: set[tuple[str, float]] = set()

    def is_below(self, place: str, limit: float) -> bool:
        if self.bounds.get(place, limit) >= limit and (place, limit) not in self.failed:
            members = self._closed_set(place, limit)
            self.bounds |= dict.fromkeys(members, sum(self.initial[member] for member in members))
            self.sets |= dict.fromkeys(members, members)
            if not members:
                self.failed.add((place, limit))
        return self.bounds.get(place, limit) < limit

    def exclude_each_other(self, one: Transition, other: Transition) -> bool:
        """Whether they need a single token in two different places, so that they are never enabled together."""
        return any(
            needed != place and self.is_below(place, 2) and needed in self.sets[place]
            for place in constant_needs(one)
            for needed in constant_needs(other)
        )

    def _closed_set(self, start: str, limit: float) -> list[str]:
        members, total = [start], self.initial[start]
        for place in members:
            for t in self.producers[place]:
                while total < limit and (gained := _gained(t, members)):
                    sources = [p for p, w in t.inputs.items() if _unit(w) == gained and p not in (*members, *t.outputs)]
                    if not sources or len(members) == _MOST_PLACES:
                        return []
                    members.append(min(sources, key=lambda p: (len(self.producers[p]), self.initial[p])))
                    total += self.initial[members[-1]]
                if total >= limit:
                    return []
        return members if total < limit else []


def constant_needs(t: Transition) -> dict[str, float]:
    """The input arcs whose weight is a constant above 0."""
    return {place: weight.value for place, weight in t.inputs.items() if weight.is_constant and weight.value}


def _unit(weight: Expr) -> Expr:
    return ONE if weight.is_constant else weight


def _gained(t: Transition, places: list[str]) -> Expr | None:
    """A weight that `t` gives to these places more often than it takes it. Constant weights are multiples of ONE."""
    constant_gain, gains = 0.0, dict[Expr, float]()
    for sign, arcs in ((1, t.outputs), (-1, t.inputs)):
        for place in arcs if len(arcs) < len(places) else places:
            if place in places and place in arcs:
                if (weight := arcs[place]).is_constant:
                    constant_gain += sign * weight.value
                else:
                    gains[weight] = gains.get(weight, 0) + sign
    return ONE if constant_gain > 0 else next((unit for unit, gain in gains.items() if gain > 0), None)
