"""Keeps rounding from deciding a comparison such as 70% + 20% + 10% < 100%, which is true in floating point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from petrisim.language.source import Position
from petrisim.model.expressions.tree import Expr, apply, constant, evaluate, walk

_DECIMALS = 6
_KEEP_SCALE = ("+", "neg", "min", "max")


class Thresholds:
    """The rows of a table have no order, so a sum over them is compared in whole numbers. Other sums get a warning."""

    def __init__(self) -> None:
        self.table_sums: set[Expr] = set()
        self.doubtful: dict[tuple[Expr, Expr], Position] = {}
        self._decimals: dict[Expr, int | None] = {}
        self._has_table_sum: dict[Expr, bool] = {}
        self._scaled: dict[tuple[Expr, int], Expr] = {}

    def table_sum(self, terms: Sequence[Expr]) -> Expr:
        total = apply("+", *terms)
        if total.is_constant and None not in map(self._decimals_of, terms):
            total = constant(round(total.value, _DECIMALS))
        self.table_sums.add(total)
        return total

    def compared(self, sign: str, left: Expr, right: Expr, at: Position) -> Expr:
        sums = [side for side in (left, right) if side.op in (*_KEEP_SCALE, "/", "*")]
        if self.table_sums and any(map(self._reads_table_sum, sums or _constants(left, right))):
            counts = self._decimals_of(left), self._decimals_of(right)
            if None not in counts:
                factor = 10 ** max(filter(None, counts), default=0)
                return apply(sign, self._times(left, factor), self._times(right, factor))
        if sums and all(side.value != 0 for side in (left, right)):
            self.doubtful.setdefault((left, right), at)
        return apply(sign, left, right)

    def _reads_table_sum(self, expr: Expr) -> bool:
        if expr not in self._has_table_sum:
            self._has_table_sum[expr] = not self.table_sums.isdisjoint(walk(expr))
        return self._has_table_sum[expr]

    def _decimals_of(self, expr: Expr) -> int | None:
        """How many decimals its value can have, or None if it is not a short decimal number."""
        if expr not in self._decimals:
            parts = expr.args[1:] if expr.op == "ite" else expr.args
            if expr.is_condition or expr.op == "tokens":
                count: int | None = 0
            elif expr.is_constant:
                count = next((n for n in range(_DECIMALS + 1) if _is_decimal(expr.value, n)), None)
            elif expr.op in (*_KEEP_SCALE, "ite", "*") and None not in (counts := list(map(self._decimals_of, parts))):
                with_decimals = list(filter(None, counts))
                count = None if expr.op == "*" and len(with_decimals) > 1 else max(with_decimals, default=0)
            else:
                count = None
            self._decimals[expr] = count
        return self._decimals[expr]

    def _times(self, expr: Expr, factor: int) -> Expr:
        if factor == 1:
            return expr
        if (expr, factor) not in self._scaled:
            args = list(expr.args)
            if expr.is_constant:
                scaled = constant(round(expr.value * factor))
            elif expr.op == "*":
                first = next((i for i, arg in enumerate(args) if self._decimals_of(arg)), 0)
                scaled = apply("*", *args[:first], self._times(args[first], factor), *args[first + 1 :])
            elif expr.op in (*_KEEP_SCALE, "ite"):
                kept = args[:1] if expr.op == "ite" else []
                scaled = apply(expr.op, *kept, *(self._times(arg, factor) for arg in args[len(kept) :]))
            else:
                scaled = apply("*", constant(factor), expr)
            self._scaled[expr, factor] = scaled
        return self._scaled[expr, factor]

    def decided_by_rounding(self, state: Mapping[str, float]) -> Iterator[tuple[Position, str]]:
        """The comparisons whose two sides differ in `state`, but only by rounding."""
        known: dict[Expr, float] = {}
        for sides, at in self.doubtful.items():
            with suppress(ArithmeticError, LookupError):
                left, right = (evaluate(side, lambda leaf: state[leaf.value], known) for side in sides)
                if left != right and math.isclose(left, right, rel_tol=1e-13):
                    cure = "move the limit a little, as in 99.9% for 100%, or use whole numbers"
                    yield (
                        at,
                        f"at the start this compares {left!r} with {right!r}, which differ only by rounding; {cure}",
                    )


def _constants(left: Expr, right: Expr) -> tuple[Expr, ...]:
    """Both, if both are constants. A sum that reads no state has become one."""
    return (left, right) if left.is_constant and right.is_constant else ()


def _is_decimal(value: float, decimals: int) -> bool:
    """`33.3%` is the result of a division, so it may be a little off the number that is nearest to 0.333."""
    scaled = value * 10**decimals
    return abs(scaled) < 1e11 and math.isclose(scaled, round(scaled), rel_tol=1e-15)
