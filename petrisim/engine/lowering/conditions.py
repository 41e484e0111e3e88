"""Lowers the conditions of transitions and groups: most are counted by dependencies, and the rest is a formula."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TypeAlias

from petrisim.engine.kernel.machine import ENABLES, REGROUP, REVIEW
from petrisim.engine.lowering.assembler import Assembler
from petrisim.engine.lowering.dependency_graph import CellRange, RangeTest
from petrisim.model.expressions.tree import CAN_FAIL, ONE, ZERO, Expr, apply, tokens

LONGEST_SPLIT = 256  # operands of an `&` that are watched one by one; a longer one is watched as a whole
_POPULAR_FROM = 16  # transitions with one condition

_Source: TypeAlias = Expr | tuple[str, Expr]  # a guard, or the place and the weight of an input arc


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
        self._always = assembler.formula(ONE).number
        self._split = [self._split_conditions(*owner) for owner in owners]
        self._popularity = Counter(test.range for tests, _ in self._split for test in tests)
        self.unmet: list[int] = []  # in the initial marking
        self.followers: list[int] = []  # see `machine.REVIEW`

    def add(self, follower: int, kind: int, target: int) -> int:
        """Adds the dependencies of the next owner, and returns the formula for its other conditions.

        A transition gets the `follower` only if it has no others. `kind` and `target` say what a change of these does.
        """
        owner = len(self.unmet)
        sources, others = self._split[owner]
        tests, own = list(sources), [test for test in sources if self._popularity[test.range] < _POPULAR_FROM]
        # A crew that a hundred machines may need is read as a guard, so that it wakes only those that wait for it.
        if len(own) < len(tests) and any(self.graph.holds(watched) != inside for watched, inside in own):
            popular = [sources[test] for test in tests if self._popularity[test.range] >= _POPULAR_FROM]
            tests = own
            others = [each if isinstance(each, Expr) else has_enough(dict([each]))[0] for each in popular] + others
        self.followers.append(REVIEW if others and follower != REGROUP else follower)
        for watched, inside in tests:
            self.graph.watch_range(watched, ENABLES, owner, 1 if inside else -1)
        self.unmet.append(sum(self.graph.holds(watched) != inside for watched, inside in tests))
        return self.assembler.watched_formula(apply("&", *others), kind, target) if others else self._always

    def _split_conditions(
        self, guards: Sequence[Expr], inputs: Mapping[str, Expr]
    ) -> tuple[dict[RangeTest, _Source], list[Expr]]:
        """The conditions that the dependency graph can keep up to date, and the others."""
        tests, others, in_order = dict[RangeTest, _Source](), list[Expr](), False
        for guard in chain.from_iterable(
            g.args if g.op == "&" and len(g.args) <= LONGEST_SPLIT else (g,) for g in guards
        ):
            # After a guard that can fail, the order counts: a later one must not hide that error.
            in_order = in_order or bool(guard.flags & CAN_FAIL)
            if test := None if in_order else self.graph.test(guard):
                tests[test] = guard
            else:
                others.append(guard)
        for place, weight in inputs.items():
            if not weight.is_constant:
                others += has_enough({place: weight})
            elif weight.value:
                tests[RangeTest(CellRange(self.graph.cell_of[place], weight.value, math.inf), True)] = place, weight
        return tests, others
