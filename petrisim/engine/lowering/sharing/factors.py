"""Rewrites rates, speeds and averaged values, so that what they share can be found and kept up to date."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.operators import VALID_SPEED
from petrisim.model.expressions.tree import CAN_FAIL, ONE, ZERO, Expr, apply, constant

_MOST_PARTS = 8  # factors of a product, or terms of a sum
_SAME_RATIO = 1e-15  # two ratios of terms that are this close differ by rounding alone
_LONG_SUM = 32  # terms; a shorter sum is added up faster than its digits are kept up to date
_DIGIT_BITS, _MOST_DIGITS = 9, 10  # a digit must be a weight that the dependency graph accepts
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
        self._span, self._known, self._rewritten = span, dict[Expr, Product](), dict[Expr, Expr]()
        self._ratios: dict[str, float] = {}

    def __call__(self, expr: Expr) -> Product:
        """`expr` as a product. The number is not negative, and no two factors are equal."""
        number, factors = self._product(expr)
        if len(set(factors)) < len(factors):
            factors = tuple(apply("*", *[factor] * count) for factor, count in Counter(factors).items())
        return Product(number, factors)

    def with_whole_sums(self, expr: Expr) -> Expr:
        """Only sums with whole weights are updated by difference, so this writes other long sums digit by digit.

        That changes their rounding. It is done only where no comparison or difference could make that matter.
        """
        if expr.size < _LONG_SUM or expr.op not in ("+", "*", "/", "min", "max", "sqrt", VALID_SPEED):
            return expr
        if expr not in self._rewritten:
            if expr.op == "+" and not all(self._span(arg).low >= 0 for arg in expr.args):
                self._rewritten[expr] = expr
            else:
                by_digits = self._by_digits(expr) if expr.op == "+" else None
                self._rewritten[expr] = by_digits or Expr(expr.op, tuple(map(self.with_whole_sums, expr.args)))
        return self._rewritten[expr]

    def _by_digits(self, total: Expr) -> Expr | None:
        """Turns 1.5 a + 2.3 b into (a + 2 b) + (5 a + 3 b) / 10, but in a base in which no weight is rounded."""
        terms = [self._product(term) for arg in total.args for term in (arg.args if arg.op == "+" else (arg,))]
        weighted = [(number, factors[0]) for number, factors in terms if number and _is_count(factors)]
        if len(weighted) < _LONG_SUM or any(factors and not _is_count(factors) for _, factors in terms):
            return None
        scale = max(number.as_integer_ratio()[1] for number, _ in weighted)
        wholes = [(int(Fraction(number) * scale), count) for number, count in weighted]
        bits = max(whole.bit_length() for whole, _ in wholes)
        if bits > _DIGIT_BITS * _MOST_DIGITS or (scale == 1 and bits <= _DIGIT_BITS):
            return None
        parts = [constant(math.fsum(number for number, factors in terms if not factors))]
        for shift in range(0, bits, _DIGIT_BITS):
            digits = ((whole >> shift & (1 << _DIGIT_BITS) - 1, count) for whole, count in wholes)
            if counts := [apply("*", constant(digit), count) for digit, count in digits if digit]:
                parts.append(apply("*", constant(2**shift / scale), apply("+", *counts)))
        return apply("+", *parts)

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
            return self._take_out(args[1:], lambda *ends: args[0] if ends == (ONE, ZERO) else apply(op, args[0], *ends))
        # Where terms can cancel, the slightest change of a ratio could turn a rate of 0 into a positive one.
        if op in ("+", "min", "max") and len(args) <= _MOST_PARTS and all(self._span(arg).low >= 0 for arg in args):
            return self._take_out(args, lambda *terms: _joined(op, terms), with_factors=op == "+")
        return None

    def _ratio(self, ratio: float) -> float:
        """The same number for equal ratios. It is not rounded further, since a speed decides which clocks are tied."""
        first = self._ratios.setdefault(f"{ratio:.12g}", ratio)
        return first if math.isclose(first, ratio, rel_tol=_SAME_RATIO) else ratio

    def _take_out(self, args: tuple[Expr, ...], join: Callable[..., Expr], with_factors: bool = True) -> Product | None:
        """Turns `ite(storm, 3 * L, L)` into `3 * L` times `ite(storm, 1, 1/3)`, which is the same for every L."""
        parts = [self._product(arg) for arg in args]
        if not (present := [part for part in parts if part.number]):
            return None
        lead, common = present[0].number, Counter(f for f in present[0].factors if with_factors)
        for part in present:
            common &= Counter(factor for factor in part.factors if not factor.flags & CAN_FAIL)
        rest = (
            Product(self._ratio(part.number / lead), tuple((Counter(part.factors) - common).elements()))
            for part in parts
        )
        joined, factors = join(*(part.expr for part in rest)), tuple(common.elements())
        return Product(lead * joined.value, factors) if joined.is_constant else Product(lead, (*factors, joined))


def _joined(op: str, terms: tuple[Expr, ...]) -> Expr:
    """`apply` would mix the terms of an inner sum, which may be negative, with the others."""
    return Expr(op, terms) if terms[0].op == op else apply(op, *terms)


def _is_count(factors: tuple[Expr, ...]) -> bool:
    return len(factors) == 1 and (factors[0].op == "tokens" or factors[0].is_condition)
