"""Lowers the conditions of transitions and groups: most are counted by dependencies, and the rest is a formula."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain

from petrisim.engine.kernel.machine import ENABLES, REGROUP, REVIEW
from petrisim.engine.lowering.assembler import Assembler
from petrisim.engine.lowering.dependency_graph import RangeTest
from petrisim.model.expressions.tree import CAN_FAIL, ONE, ZERO, Expr, apply, tokens

LONGEST_SPLIT = 256  # operands of an `&` that are watched one by one; a longer one is watched as a whole
_POPULAR_FROM = 16  # transitions with one condition


def has_enough(inputs: Mapping[str, Expr]) -> list[Expr]:
    """The conditions that input arcs stand for."""
    needs = ((tokens(place), weight) for place, weight in inputs.items())
    return [Expr(">=", (held, checked(weight))) for held, weight in needs if weight not in (ZERO, held)]


def checked(weight: Expr) -> Expr:
    """An arc weight, made to fail unless it is a whole number of tokens."""
    return weight if weight.op in ("tokens", "constant") or weight.is_condition else Expr("whole", (weight,))


class Conditions:
    def __init__(self, assembler: Assembler, owners: Sequence[tuple[Sequence[Expr], Mapping[str, Expr]]]) -> None:
        """`owners` are the guards and input arcs of each transition, and then of each group."""
        self.assembler, self.graph = assembler, assembler.graph
        self._split = [self._split_conditions(*owner) for owner in owners]
        self._popularity = Counter(test.range for tests, _ in self._split for test in tests.values())
        self.unmet: list[int] = []  # in the initial marking
        self.followers: list[int] = []  # see `machine.REVIEW`

    def add(self, follower: int, kind: int, target: int) -> int:
        """Adds the dependencies of the next owner, and returns the formula for its other conditions.

        A transition gets the `follower` only if it has no others. `kind` and `target` say what a change of these does.
        """
        owner = len(self.unmet)
        watchable, others = self._split[owner]
        own = {expr: test for expr, test in watchable.items() if self._popularity[test.range] < _POPULAR_FROM}
        # A crew that a hundred machines may need is read as a guard, so that it wakes only those that wait for it.
        if len(own) < len(watchable) and any(self.graph.holds(watched) != inside for watched, inside in own.values()):
            watchable, others = own, [*(expr for expr in watchable if expr not in own), *others]
        tests = watchable.values()
        self.followers.append(REVIEW if others and follower != REGROUP else follower)
        for watched, inside in tests:
            self.graph.watch_range(watched, ENABLES, owner, 1 if inside else -1)
        self.unmet.append(sum(self.graph.holds(watched) != inside for watched, inside in tests))
        return self.assembler.watched_formula(apply("&", *others) if others else ONE, kind, target)

    def _split_conditions(
        self, guards: Sequence[Expr], inputs: Mapping[str, Expr]
    ) -> tuple[dict[Expr, RangeTest], list[Expr]]:
        """The conditions that the dependency graph can keep up to date, and the others."""
        tests, others, in_order = dict[Expr, RangeTest](), list[Expr](), False
        for guard in chain.from_iterable(
            g.args if g.op == "&" and len(g.args) <= LONGEST_SPLIT else (g,) for g in guards
        ):
            # After a guard that can fail, the order counts: a later one must not hide that error.
            in_order = in_order or bool(guard.flags & CAN_FAIL)
            if test := None if in_order else self.graph.test(guard):
                tests[guard] = test
            else:
                others.append(guard)
        for enough in has_enough(inputs):
            if enough.args[1].is_constant and (test := self.graph.test(enough)):
                tests[enough] = test
            else:
                others.append(enough)
        return tests, others
