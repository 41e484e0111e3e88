"""Finds what is legal in a net, but is likely a mistake."""

from collections import defaultdict
from functools import lru_cache

from petrisim.laws import ONE_INSTANT
from petrisim.model.expressions.analysis import span
from petrisim.model.expressions.interval_arithmetic import ANY, NOT_NEGATIVE, TRUTH, Span
from petrisim.model.expressions.tree import ZERO, Expr
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.garbage import rare_collections
from petrisim.notice import Notice, listed

# The terms that the search for dead transitions may read. After that it treats the rest as live, which is safe.
_WORK, _WORK_PER_TRANSITION = 200_000, 20
_EMPTY = Span(0, 0)


@rare_collections()
def likely_mistakes(net: FlatNet) -> list[Notice]:
    touched = {place for transition in net.transitions for place in (*transition.inputs, *transition.outputs)}
    assigned = {name for transition in net.transitions for name, _ in transition.assignments}
    found = [(name, "unused-parameter", "is a parameter that nothing uses") for name in _unused(net, "param")]
    found += [(name, "unused-let", "is a let that nothing uses") for name in _unused(net, "let")]
    found += [(name, "untouched-place", "is a place with no arc") for name in net.places if name not in touched]
    found += [
        (name, "constant-variable", "is a variable that nothing assigns")
        for name in net.variables
        if name not in assigned
    ]
    found += [(name, "dead-transition", f"can never fire: {why}") for name, why in _dead(net).items()]
    # One statement in a loop gives one warning.
    by_statement = defaultdict(list)
    for name, code, text in found:
        by_statement[net.origins[name].statement, code].append((name, text))
    notices = [
        Notice(
            code,
            f"{statement.name.at.place}: {' '.join(names[0])}"
            + (f"; the same applies to {listed([name for name, _ in names[1:]])}" if names[1:] else ""),
        )
        for (statement, code), names in by_statement.items()
    ]
    return [*notices, *net.unused_rows]


@lru_cache(maxsize=64)  # most weights and initial tokens are 0 or 1
def _point(value: float) -> Span:
    return Span(value, value)


def _unused(net: FlatNet, kind: str) -> list[str]:
    return [name for name, origin in net.origins.items() if origin.statement.kind == kind and not _is_used(net, name)]


def _is_used(net: FlatNet, name: str) -> bool:
    origin = net.origins[name]
    base, owner = origin.statement.name.base, origin.argument_of or origin.instance
    if not owner:
        # A cell that is overridden has the name of its table.
        return base in net.names_used
    # A component offers its `let`s to its users, and a library its parameters.
    if not owner.component or (origin.statement.kind == "let" and not origin.argument_of):
        return True
    return not net.names_used.isdisjoint((f"{owner.component.name.base}.{base}", f".{base}", name))


def _dead(net: FlatNet) -> dict[str, str]:
    """Each transition that may fire widens the ranges of the cells, until no new one may fire. The rest are dead."""
    spans = {name: _point(value) for name, value in net.initial_state.items()}
    waiting_on: dict[str, list[Transition]] = defaultdict(list)
    dead: dict[str, str] = {}
    live: set[str] = set()
    queue, check = list(net.transitions), _EnablingCheck(net, spans)
    for transition in queue:
        if transition.name in live:
            continue
        why, cells = check.obstacle(transition)
        if why:
            dead[transition.name] = why
            for cell in cells:
                waiting_on[cell].append(transition)
            continue
        live.add(transition.name)
        dead.pop(transition.name, None)
        for cell, reach in _reach(transition):
            low, high = spans[cell]
            if reach.low < low or reach.high > high:
                spans[cell] = Span(min(low, reach.low), max(high, reach.high))
                if cell in waiting_on:
                    queue += {t.name: t for t in waiting_on.pop(cell)}.values()
    return dead


class _EnablingCheck:
    def __init__(self, net: FlatNet, spans: dict[str, Span]) -> None:
        self.spans, self.mission = spans, net.horizon
        self.work = _WORK + _WORK_PER_TRANSITION * len(net.transitions)
        self.read: list[str] = []

    def obstacle(self, transition: Transition) -> tuple[str, list[str]]:
        """Why the transition cannot fire while cells stay within `spans`, and the cells that this depends on."""
        for place, weight in transition.inputs.items():
            if self.span(weight).low > self.spans[place].high:
                return f"{place} never holds enough tokens", [place, *self.read]
        for guard in transition.guards:
            if self.span(guard).high == 0:
                return "its guard is never true", self.read
        law = transition.law
        if law.name == "exp" and self.span(law.arguments["rate"]) == (0, 0):
            return "its rate is always 0", self.read
        if transition.servers and self.span(transition.servers) == (0, 0):
            return "it never has a server", self.read
        if transition.has_speed or law.age:
            return "", []
        if self.span(law.earliest).low > self.mission * (1 + ONE_INSTANT):
            return "it would be due after the mission has ended", self.read
        return "", []

    def span(self, expr: Expr) -> Span:
        self.read = []
        if expr.size > self.work:
            return ANY
        self.work -= expr.size
        return _point(expr.value) if expr.is_constant else span(expr, self.leaf)

    def leaf(self, node: Expr) -> Span:
        if node.op == "time":
            return NOT_NEGATIVE
        self.read.append(node.value)
        return self.spans[node.value]


def _reach(transition: Transition) -> list[tuple[str, Span]]:
    """Values that its firings may bring each cell to."""
    reach = []
    for place in {*transition.inputs, *transition.outputs}:
        taken, given = transition.inputs.get(place, ZERO), transition.outputs.get(place, ZERO)
        if taken.is_constant and given.is_constant:
            if taken.value != given.value:
                reach.append((place, _EMPTY if not given.value or given.value < taken.value else NOT_NEGATIVE))
        elif taken != given:
            reach.append((place, _EMPTY if given == ZERO else NOT_NEGATIVE))
    for name, value in transition.assignments:
        reach.append((name, _point(value.value) if value.is_constant else TRUTH if value.is_condition else ANY))
    return reach
