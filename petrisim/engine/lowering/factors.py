"""Writes a rate or a speed as a number times factors, so that equal factors can be found in unlike products."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.operators import VALID_SPEED
from petrisim.model.expressions.tree import CAN_FAIL, ONE, Expr, apply, constant

_MOST_PARTS = 8  # factors of a product, or terms of a sum
_DIGITS = 13  # of the ratio of two terms, so that rounding errors do not hide that two ratios are equal
_SMALLEST, _LARGEST = 1e-100, 1e20  # of the number, so that no partial product overflows


class Product(NamedTuple):
    number: float
    factors: tuple[Expr, ...]

    @property
    def expr(self) -> Expr:
        if self.number == 1 and self.factors:
            return apply("*", *self.factors)
        return apply("*", constant(self.number), *self.factors)


class Factoring:
    def __init__(self, span: Callable[[Expr], Span]) -> None:
        self._span, self._known = span, dict[Expr, Product]()

    def __call__(self, expr: Expr) -> Product:
        """The number is not negative, and no two factors are equal."""
        number, factors = self._product(expr)
        if len(set(factors)) < len(factors):
            factors = tuple(apply("*", *[factor] * count) for factor, count in Counter(factors).items())
        return Product(number, factors)

    def _product(self, expr: Expr) -> Product:
        if expr.is_constant and expr.value >= 0:
            return Product(expr.value, ())
        if expr not in self._known:
            found = self._split(expr)
            is_usable = found and len(found.factors) <= _MOST_PARTS
            if not (found and is_usable and (found.number == 0 or _SMALLEST < found.number < _LARGEST)):
                found = Product(1.0, (expr,))
            self._known[expr] = found
        return self._known[expr]

    def _split(self, expr: Expr) -> Product | None:
        op, args = expr.op, expr.args
        if op == VALID_SPEED:
            return self._product(args[0])
        if op == "*":
            parts = [self._product(arg) for arg in args]
            return Product(math.prod(p.number for p in parts), tuple(f for p in parts for f in p.factors))
        if op == "/":
            above, below = map(self._product, args)
            inverses = tuple(Expr("/", (ONE, factor)) for factor in below.factors)
            return Product(above.number / below.number, above.factors + inverses) if below.number else None
        if op == "ite":
            return self._take_out(args[1:], lambda *branches: apply(op, args[0], *branches))
        # Where terms can cancel, the slightest change of a ratio could turn a rate of 0 into a positive one.
        if op in ("+", "min", "max") and len(args) <= _MOST_PARTS and all(self._span(arg).low >= 0 for arg in args):
            return self._take_out(args, lambda *terms: apply(op, *terms), with_factors=op == "+")
        return None

    def _take_out(self, args: tuple[Expr, ...], join: Callable[..., Expr], with_factors: bool = True) -> Product | None:
        """Turns `ite(storm, 3 * L, L)` into `3 * L` times `ite(storm, 1, 1/3)`, which is the same for every L."""
        parts = [self._product(arg) for arg in args]
        if not (present := [part for part in parts if part.number]):
            return None
        lead, common = present[0].number, Counter(f for f in present[0].factors if with_factors)
        for part in present:
            common &= Counter(factor for factor in part.factors if not factor.flags & CAN_FAIL)
        rest = (
            Product(float(f"{part.number / lead:.{_DIGITS}g}"), tuple((Counter(part.factors) - common).elements()))
            for part in parts
        )
        joined, factors = join(*(part.expr for part in rest)), tuple(common.elements())
        return Product(lead * joined.value, factors) if joined.is_constant else Product(lead, (*factors, joined))
