"""Splits guards into conditions that can be shared one by one."""

from collections.abc import Iterator

from petrisim.engine.lowering.conditions import LONGEST_SPLIT, has_enough
from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.tree import CAN_FAIL, Expr, Statistic, apply
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.ranges import NetRanges


class Guards:
    def __init__(self, net: FlatNet) -> None:
        self._ranges = NetRanges(net)
        self._conjuncts: dict[Expr, tuple[Expr, ...]] = {}
        self._failing: dict[Expr, bool] = {}

    def are_safe(self, t: Transition) -> bool:
        """Whether the conditions of `t` can be read in any order, because none of them can be an error."""
        return all(w.op in ("constant", "tokens") for w in t.inputs.values()) and not any(map(self.can_fail, t.guards))

    def conditions(self, t: Transition) -> list[Expr]:
        return [*(conjunct for guard in t.guards for conjunct in self._split(guard)), *has_enough(t.inputs)]

    def _split(self, guard: Expr) -> tuple[Expr, ...]:
        """Conditions that all hold exactly when the guard does."""
        if guard not in self._conjuncts:
            found = tuple(dict.fromkeys(c for part in _operands_of_and(guard) for c in self._split(part)))
            self._conjuncts[guard] = found if 0 < len(found) <= LONGEST_SPLIT else (guard,)
        return self._conjuncts[guard]

    def span(self, expr: Expr) -> Span:
        return self._ranges.certain(Statistic("at", expr))

    def can_fail(self, expr: Expr) -> bool:
        """More exact than the flag, which any division sets."""
        if not expr.flags & CAN_FAIL:
            return False
        if expr not in self._failing:
            self._failing[expr] = any(map(self.can_fail, expr.args)) or not self._is_defined(expr)
        return self._failing[expr]

    def _is_defined(self, expr: Expr) -> bool:
        """Whether the last operation has a value for all values that its operands can take."""
        if not Expr(expr.op).flags & CAN_FAIL:
            return True
        first, last = self.span(expr.args[0]), self.span(expr.args[-1])
        match expr.op:
            case "/" | "mod":
                return last.low > 0 or last.high < 0
            case "sqrt" | "log":
                return first.low > 0 or (first.low == 0 and expr.op == "sqrt")
            case "^":
                return last.low == last.high and 0 <= last.low <= 4 and (first.low >= 0 or last.low % 1 == 0)
        return False


def _operands_of_and(guard: Expr) -> Iterator[Expr]:
    if guard.op == "&":
        yield from guard.args
    elif guard.op == "!" and guard.args[0].op == "|":
        yield from (apply("!", arg) for arg in guard.args[0].args)
    elif guard.op == "!" and guard.args[0].op == "!":
        yield guard.args[0].args[0]
