"""The operators and functions of the net language, one record each.

Constant folding, the compiled loops, interval arithmetic, error propagation and cause tracking all read this table.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from petrisim import limits
from petrisim.model.expressions import interval_arithmetic as intervals
from petrisim.model.expressions.interval_arithmetic import Span, hull, rising

RISES, FALLS, NOT_MONOTONIC = 1, -1, 0


class Operator(NamedTuple):
    arity: int
    # numba compiles it, so it uses only `math`. It is None for `&`, `|` and `ite`, which skip operands.
    value: Callable[..., float] | None
    bounds: Callable[..., Span]
    # The partial derivatives, from the result and the operands. It is None where they are 0.
    derivative: Callable[..., Sequence[float]] | None = None
    monotonicity: int = NOT_MONOTONIC  # in every operand
    takes_list: bool = False  # `value` and `bounds` are then applied from left to right
    is_condition: bool = False  # it gives 0 or 1
    can_fail: bool = False  # for ordinary operands
    unit_power: float = 1  # of a function: the unit of its first argument is raised to this power


def _selected(result: float, *values: float) -> list[float]:
    first = values.index(result)
    return [float(index == first) for index in range(len(values))]


def _other_factors(_: float, *factors: float) -> list[float]:
    return [math.prod(factors[:index] + factors[index + 1 :]) for index in range(len(factors))]


def _power_derivative(result: float, a: float, b: float) -> list[float]:
    return [b * result / a if a else float(b == 1), result * math.log(a) if a > 0 else 0.0]


def _rounding(function: Callable[[float], float]) -> Operator:
    return Operator(1, function, rising(lambda end: function(end) if math.isfinite(end) else end), None, RISES)


def _of_a_number(
    value: Callable[[float], float], slope: Callable[[float], float], bounds: Span, monotonicity: int = NOT_MONOTONIC
) -> Operator:
    """A function of a pure number, with the same `bounds` for all operands."""
    return Operator(1, value, lambda _: bounds, lambda _, a: [slope(a)], monotonicity, can_fail=True, unit_power=0)


def _arcsine_slope(a: float) -> float:
    return 1 / math.sqrt(1 - a * a) if abs(a) < 1 else 0.0


def whole_up_to(value: float, most: float) -> float:
    whole = (value + 0.5) // 1
    return whole if 0 <= whole <= most and abs(value - whole) <= 1e-9 else math.nan


def _check(value: Callable[[float], float], most: float) -> Operator:
    """It passes its operand on, or fails."""
    return Operator(1, value, rising(lambda end: min(max(end, 0), most)), lambda *_: [1.0], RISES, can_fail=True)


# The checks of the values that the clauses of a transition read.
VALID_SPEED, VALID_SERVERS, ONE_SERVER = "valid speed", "valid servers", "one server"
# `a - b` is `a + neg(b)`. A name made of letters, other than `neg`, is a function that a net can call.
OPERATORS = {
    "+": Operator(2, operator.add, rising(operator.add), lambda _, *terms: [1.0] * len(terms), RISES, takes_list=True),
    "neg": Operator(1, operator.neg, lambda a: Span(-a.high, -a.low), lambda _, a: [-1.0], FALLS),
    "*": Operator(2, operator.mul, intervals.product, _other_factors, takes_list=True),
    "/": Operator(2, operator.truediv, intervals.quotient, lambda result, a, b: [1 / b, -result / b], can_fail=True),
    "^": Operator(2, math.pow, intervals.power, _power_derivative, can_fail=True),
    "==": Operator(2, operator.eq, intervals.equality(operator.eq), is_condition=True),
    "!=": Operator(2, operator.ne, intervals.equality(operator.ne), is_condition=True),
    "<": Operator(2, operator.lt, intervals.order(operator.lt), is_condition=True),
    "<=": Operator(2, operator.le, intervals.order(operator.le), is_condition=True),
    ">": Operator(2, operator.gt, intervals.order(operator.gt), is_condition=True),
    ">=": Operator(2, operator.ge, intervals.order(operator.ge), is_condition=True),
    "!": Operator(1, operator.not_, lambda a: Span(1 - a.high, 1 - a.low), None, FALLS, is_condition=True),
    "&": Operator(2, None, rising(min), None, RISES, takes_list=True, is_condition=True),
    "|": Operator(2, None, rising(max), None, RISES, takes_list=True, is_condition=True),
    "ite": Operator(3, None, intervals.choice),
    "min": Operator(2, lambda a, b: min(a, b), rising(min), _selected, RISES, takes_list=True),
    "max": Operator(2, lambda a, b: max(a, b), rising(max), _selected, RISES, takes_list=True),
    "mod": Operator(2, operator.mod, lambda a, b: hull(0, *b), lambda _, a, b: [1.0, -(a // b)], can_fail=True),
    "abs": Operator(
        1, abs, lambda a: Span(max(a.low, -a.high, 0), max(-a.low, a.high)), lambda _, a: [math.copysign(1, a)]
    ),
    "floor": _rounding(math.floor),
    "ceil": _rounding(math.ceil),
    "sqrt": Operator(
        1, math.sqrt, lambda a: Span(math.sqrt(max(a.low, 0)), math.sqrt(a.high)),
        lambda result, a: [0.5 / result if a else 0.0], RISES, can_fail=True, unit_power=0.5,
    ),
    "exp": Operator(
        1, math.exp, lambda a: Span(math.exp(min(a.low, 700)), math.exp(a.high) if a.high < 700 else math.inf),
        lambda result, a: [result], RISES, can_fail=True, unit_power=0,
    ),
    "log": Operator(
        1, math.log, lambda a: Span(math.log(a.low) if a.low > 0 else -math.inf, math.log(a.high)),
        lambda _, a: [1 / a], RISES, can_fail=True, unit_power=0,
    ),
    "log10": _of_a_number(math.log10, lambda a: 1 / a / math.log(10), intervals.ANY, RISES),
    "expm1": _of_a_number(math.expm1, math.exp, Span(-1, math.inf), RISES),
    "sin": _of_a_number(math.sin, math.cos, Span(-1, 1)),
    "cos": _of_a_number(math.cos, lambda a: -math.sin(a), Span(-1, 1)),
    "tan": _of_a_number(math.tan, lambda a: math.cos(a) ** -2, intervals.ANY),
    "asin": _of_a_number(math.asin, _arcsine_slope, Span(-math.pi / 2, math.pi / 2), RISES),
    "acos": _of_a_number(math.acos, lambda a: -_arcsine_slope(a), Span(0, math.pi), FALLS),
    "atan": _of_a_number(math.atan, lambda a: 1 / (1 + a * a), Span(-math.pi / 2, math.pi / 2), RISES),
    "sinh": _of_a_number(math.sinh, math.cosh, intervals.ANY, RISES),
    "cosh": _of_a_number(math.cosh, math.sinh, Span(1, math.inf)),
    "tanh": _of_a_number(math.tanh, lambda a: 1 - math.tanh(a) ** 2, Span(-1, 1), RISES),
    VALID_SPEED: _check(lambda speed: speed if 0 <= speed <= limits.SPEED else math.nan, limits.SPEED),
    VALID_SERVERS: _check(lambda count: whole_up_to(count, limits.TOKENS), limits.TOKENS),
    ONE_SERVER: _check(lambda count: whole_up_to(count, 1), 1),
}  # fmt: skip
FUNCTIONS = {name: entry for name, entry in OPERATORS.items() if name.isalnum() and name != "neg"}


def broken_check(check: str, who: str, value: float) -> tuple[str, str]:
    """What is wrong if a transition fails one of the checks of its clauses, and the rule."""
    if check == VALID_SPEED:
        rule = "it cannot be negative" if value < 0 else f"the limit is {limits.SPEED:.0e}"
        return f"the speed of {who} is {value:.12g}", rule
    if check == ONE_SERVER and whole_up_to(value, limits.TOKENS) > 1:
        rule = "memory can keep only one delay; give each part its own place and transition, in a for loop"
        return f"{who} has memory and {value:.12g} servers", rule
    return f"{who} has {value:.12g} servers", f"their number must be a whole number from 0 to {limits.TOKENS:.0e}"
