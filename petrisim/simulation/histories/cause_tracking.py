"""Tracks, through one history, which random firings caused the present state of each token and variable.

A token carries the random firings that brought it to its place. It leaves a gap in the place that it left, and the gap
carries them too. When it returns to that place, the causes that it gained in between are dropped. A variable carries
the causes of its value until it returns to its initial value. A firing passes on the causes of its input tokens and of
its guards.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from petrisim.model.expressions.operators import FALLS, OPERATORS, RISES
from petrisim.model.expressions.tree import COMPARISONS, ONE, Expr, evaluate, names_read
from petrisim.model.flat.net import FlatNet, Transition

Causes: TypeAlias = frozenset[int]  # positions in the history's log
NO_CAUSES: Causes = frozenset()
_LARGEST_COUNTED = 10_000  # terms of a condition; a `let` that is used twice counts twice, but is computed once
_MOST_TOKENS = 100  # of those that one arc moves; the others are not tracked


class _Token(NamedTuple):
    causes: Causes = NO_CAUSES
    trail: tuple[_Gap, ...] = ()  # the gaps that it has left


@dataclass(eq=False, slots=True)
class _Gap:
    place: str
    step: int
    token: _Token  # as it was there
    causes: Causes


_UNTOUCHED = _Token()


def random_transitions(net: FlatNet) -> set[str]:
    """A weight means a random choice, such as a failure on demand, unless instances only take turns for a crew."""
    weighted = [t for t in net.transitions if t.weight is not None]
    rivals = Counter(frozenset(t.inputs) for t in weighted)

    def takes_turns(t: Transition) -> bool:
        return bool(net.origins[t.name].instance and t.inputs) and t.weight == ONE and rivals[frozenset(t.inputs)] == 1

    return {t.name for t in net.transitions if t.law.is_random} | {t.name for t in weighted if not takes_turns(t)}


class CauseTracker:
    def __init__(self, net: FlatNet) -> None:
        self._net, self._initial, self._random = net, net.initial_state, random_transitions(net)
        self.work = 0  # a measure of the time spent, over all histories
        self.restart()

    def restart(self) -> None:
        self._values: dict[str, float] = {}
        self._usual: dict[str, float] = {}  # of variables that are set up at time 0
        self._tokens: dict[str, deque[_Token]] = defaultdict(deque)  # the untouched ones are not listed
        self._gaps: dict[str, dict[_Gap, None]] = defaultdict(dict)
        self._assigned: dict[str, Causes] = {}

    def fire(self, step: int, time: float, transition: Transition, changes: Mapping[str, float]) -> None:
        """`changes` are the new values of what it can change."""
        moves = {p: int(new - self._value(p)) for p, new in changes.items() if p in self._net.places}
        tested = [
            self._carried(place, True) for place in transition.inputs if moves.get(place, 0) >= 0 < self._value(place)
        ]
        guards = [self.behind(guard) for guard in transition.guards]
        own = self._union([frozenset([step]) if transition.name in self._random else NO_CAUSES, *tested, *guards])
        taken = [(place, token) for place, move in moves.items() if move < 0 for token in self._take(place, -move)]
        carried = self._union(token.causes for _, token in taken)
        self._move(step, own, carried, taken, moves)
        self._values |= {place: changes[place] for place in moves}
        for name, expr in transition.assignments:
            self._assign(name, expr, changes[name], own, carried)
            if time == 0 and not self._assigned.get(name):
                self._usual[name] = changes[name]
        self.work += 20

    def update(self, changes: Mapping[str, float]) -> None:
        """For variables that never carry a cause."""
        self._values |= changes
        self.work += 4

    def behind(self, condition: Expr) -> Causes:
        """The random firings that made a condition true."""
        self.work += min(condition.size, _LARGEST_COUNTED) // 4
        return _ExpressionCauses(self._value, self._carried, self._union).of(condition, True)

    def just_behind(self, condition: Expr, moves: Mapping[tuple[str, bool], int]) -> Causes:
        """Which of some firings made it true. `moves` has the firing that raised, or lowered, each name."""

        def carried(name: str, high: bool) -> Causes:
            return frozenset([moves[name, high]]) if (name, high) in moves else NO_CAUSES

        return _ExpressionCauses(self._value, carried, self._union).of(condition, True)

    def moves(self, step: int, changes: Mapping[str, float]) -> dict[tuple[str, bool], int]:
        """Call it before `fire`."""
        return {(name, new > self._value(name)): step for name, new in changes.items() if new != self._value(name)}

    def _value(self, name: str) -> float:
        return self._values.get(name, self._initial[name])

    def _union(self, parts: Iterable[Causes]) -> Causes:
        listed = list(parts)
        self.work += len(listed) + sum(map(len, listed)) // 8
        return NO_CAUSES.union(*listed)

    def _carried(self, name: str, high: bool) -> Causes:
        """The causes that raised a place or a variable (`high`), or that lowered it."""
        if name in self._net.places:
            holders = self._tokens if high else self._gaps
            return self._union(holder.causes for holder in holders[name]) if holders.get(name) else NO_CAUSES
        is_high = self._value(name) > self._usual.get(name, self._initial[name])
        return self._assigned.get(name, NO_CAUSES) if high == is_high else NO_CAUSES

    def _take(self, place: str, count: int) -> list[_Token]:
        """First in, first out."""
        listed = self._tokens[place]
        untouched = min(count, int(self._value(place)) - len(listed))
        return [_UNTOUCHED] * min(untouched, _MOST_TOKENS) + [listed.popleft() for _ in range(count - untouched)]

    def _move(
        self, step: int, own: Causes, carried: Causes, taken: list[tuple[str, _Token]], moves: Mapping[str, int]
    ) -> None:
        given = {place: move for place, move in moves.items() if move > 0}
        # Tokens that move together from one place to another keep their own causes.
        apart = len(moves) == 2 and sum(moves.values()) == 0
        left = []
        for place, token in taken:
            gap = _Gap(place, step, token, own | (token.causes if apart else carried))
            if not given and token.causes:
                # The token is used up here, like a demand, so the places that it passed do not wait for it.
                self._close(passed for passed in token.trail if passed.token.causes and not self._initial[passed.place])
            elif given or gap.causes:
                self._gaps[place][gap] = None
            left.append(_Token(gap.causes, (*(g for g in token.trail if g in self._gaps[g.place]), gap)))
        merged = _Token(own | carried, tuple(dict.fromkeys(gap for token in left for gap in token.trail)))
        self.work += len(taken) + len(merged.trail)
        undone: list[_Gap] = []
        for place, count in given.items():
            for index, token in enumerate(left if apart else [merged] * min(count, _MOST_TOKENS)):
                gaps = self._gaps[place]
                filled = next((gap for gap in token.trail if gap in gaps), None)
                if filled is None and self._value(place) + index < self._initial[place]:
                    filled, token = next(iter(gaps), None), _UNTOUCHED
                if filled is not None:
                    del gaps[filled]
                    undone += [gap for gap in token.trail if gap.step > filled.step or gap.step == step]
                self._tokens[place].append(token if filled is None else filled.token)
        # A place with initial tokens keeps its gaps until they return, like a store of spare parts.
        self._close(gap for gap in undone if not self._initial[gap.place])

    def _close(self, gaps: Iterable[_Gap]) -> None:
        for gap in gaps:
            self._gaps[gap.place].pop(gap, None)

    def _assign(self, name: str, expr: Expr, new: float, own: Causes, carried: Causes) -> None:
        old, usual = self._value(name), self._usual.get(name, self._initial[name])
        before = self._assigned.get(name, NO_CAUSES)
        if new == usual:
            self._assigned[name] = NO_CAUSES
        elif abs(new - usual) < abs(old - usual) and name in names_read(expr):
            # A count of failures goes down: drop the failure that is being repaired, or else the oldest.
            self._assigned[name] = before - (before & (own | carried) or set(sorted(before)[:1]))
        elif new != old:
            read = _ExpressionCauses(self._value, self._carried, self._union).of(expr, new > usual)
            # A variable that is computed from the state has the causes of that state, whichever firing updates it.
            mirrors = bool(read) and name not in names_read(expr)
            self._assigned[name] = read if mirrors else self._union([own, carried, read])
        self._values[name] = new


def _simplest(explanations: Iterable[Causes]) -> Causes:
    """Of two with as many causes, it is the one that was complete first, whatever the order of the operands."""
    return min(explanations, key=lambda causes: (len(causes), max(causes, default=0)), default=NO_CAUSES)


class _ExpressionCauses:
    """Finds, in one state, which causes push an expression up or down."""

    def __init__(
        self,
        value: Callable[[str], float],
        carried: Callable[[str, bool], Causes],
        union: Callable[[Iterable[Causes]], Causes],
    ) -> None:
        self._read, self._carried, self._union = value, carried, union
        self._known: dict[tuple[Expr, bool], Causes] = {}
        self._values: dict[Expr, float] = {}

    def of(self, expr: Expr, high: bool) -> Causes:
        if not expr.args:
            return self._carried(expr.value, high) if expr.op in ("tokens", "variable") else NO_CAUSES
        if (expr, high) not in self._known:
            self._known[expr, high] = self._find(expr, high)
        return self._known[expr, high]

    def _value(self, expr: Expr) -> float | None:
        """None where it is undefined, as in a branch that is not taken."""
        if not expr.args:
            return expr.value if expr.is_constant else 0.0 if expr.op == "time" else self._read(expr.value)
        try:
            return evaluate(expr, lambda leaf: self._value(leaf) or 0.0, self._values)
        except ArithmeticError:
            return None

    def _find(self, expr: Expr, high: bool) -> Causes:
        op, args = expr.op, expr.args
        if expr.is_condition and self._value(expr) != high:
            return NO_CAUSES
        if op in ("&", "|") and (op == "|") == high:
            # Any one of these is enough, so the one with the fewest causes is the explanation.
            return _simplest(self.of(arg, high) for arg in args if self._value(arg) == high)
        if OPERATORS[op].monotonicity == FALLS and len(args) == 1:
            return self.of(args[0], not high)
        if op == "ite":
            holds = bool(self._value(args[0]))
            return self.of(args[0], holds) | self.of(args[1 if holds else 2], high)
        if op in COMPARISONS and (op not in ("==", "!=") or (op == "!=") == high):
            first, second = (self._value(arg) or 0 for arg in args)
            is_above = first > second if first != second else (op[0] == ">") == high
            return self.of(args[0], is_above) | self.of(args[1], not is_above)
        if op in ("min", "max"):
            # Only the operand that sets the value counts, such as the stage that limits the output of a plant.
            deciding = (self.of(arg, high) for arg in args if self._value(arg) == self._value(expr))
            return _simplest(deciding) if (op == "max") == high else self._union(deciding)
        if op == "*" and len(varying := [arg for arg in args if not (arg.is_constant and arg.value > 0)]) == 1:
            return self.of(varying[0], high)
        if OPERATORS[op].monotonicity == RISES:
            return self._union(self.of(arg, high) for arg in args)
        return self._union(self.of(arg, side) for arg in args for side in (True, False))
