"""The fields of every operator against its own value: by sampling, and by finite differences."""

import itertools
import math
from contextlib import suppress

import pytest

from petrisim.model.expressions.analysis import derivatives, span
from petrisim.model.expressions.interval_arithmetic import Span
from petrisim.model.expressions.operators import FUNCTIONS, ONE_SERVER, OPERATORS, VALID_SERVERS
from petrisim.model.expressions.tree import Expr, evaluate
from tests.engine.helpers import expect_always

NUMBERS = (-2.7, -1.0, -0.3, 0.0, 0.6, 2.0, 3.4)
COUNTS = (VALID_SERVERS, ONE_SERVER)  # they have values only at whole numbers


def example(op):
    """The operation on variables that are named by their position, and the values that each may take."""
    entry = OPERATORS[op]
    count = 3 if entry.takes_list else entry.arity
    domains = [(0.0, 1.0) if op in "!&|" or (op, index) == ("ite", 0) else NUMBERS for index in range(count)]
    return Expr(op, tuple(Expr("variable", value=index) for index in range(count))), domains


def values_of(expr, domains):
    values = {}
    for point in itertools.product(*domains):
        with suppress(ArithmeticError):
            values[point] = evaluate(expr, lambda leaf, point=point: point[leaf.value])
    return values


@pytest.mark.parametrize("op", OPERATORS)
def test_the_flags(op):
    expr, domains = example(op)
    values = values_of(expr, domains)
    assert OPERATORS[op].is_condition == (set(values.values()) == {0, 1})
    assert OPERATORS[op].can_fail or len(values) == math.prod(map(len, domains))


@pytest.mark.parametrize("op", OPERATORS)
def test_the_bounds_hold_every_value(op):
    expr, domains = example(op)
    values = values_of(expr, domains)
    ranges = [list(itertools.combinations_with_replacement(domain, 2))[:: len(domains)] for domain in domains]
    for box in itertools.product(*ranges):
        low, high = span(expr, lambda leaf, box=box: Span(*box[leaf.value]))
        for point, value in values.items():
            if all(a <= x <= b for x, (a, b) in zip(point, box, strict=True)):
                assert low - 1e-12 <= value <= high + 1e-12, (box, point)


@pytest.mark.parametrize("op", [op for op, entry in OPERATORS.items() if entry.monotonicity])
def test_the_monotonicity(op):
    values = values_of(*example(op))
    for first, second in itertools.combinations(values, 2):
        if all(a <= b for a, b in zip(first, second, strict=True)):
            assert OPERATORS[op].monotonicity * (values[second] - values[first]) >= 0, (first, second)


@pytest.mark.parametrize("op", [op for op, entry in OPERATORS.items() if not entry.is_condition and op not in COUNTS])
@pytest.mark.parametrize("point", [(2.3, 0.7, 1.6), (0.4, 1.9, -1.2)])
def test_the_derivative(op, point):
    point = (point[0] / 3,) if op in ("asin", "acos") else point
    expr, _ = example(op)
    found = derivatives(expr, lambda leaf: point[leaf.value])
    for moved in expr.args:
        low, high = (
            evaluate(expr, lambda leaf, step=step, moved=moved: point[leaf.value] + (step if leaf == moved else 0))
            for step in (-1e-6, 1e-6)
        )
        assert found[moved] == pytest.approx((high - low) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("x", [2.3, 700.5])
def test_a_function_of_the_state_has_the_value_that_it_has_for_constants(function, x):
    x = 1 / x if function in ("asin", "acos") else x
    arguments = ("{}", "0.7", "1.6")[: FUNCTIONS[function].arity]
    call = f"{function}({', '.join(arguments)})"
    expect_always(f"mission 1\nvar x = {x}", {f"at({call.format('x')} == {call.format(x)}, 1)": 1})


@pytest.mark.parametrize("function", ["floor", "ceil"])
def test_rounding_does_not_overflow_an_integer(function):
    expect_always("mission 1\nvar x = -1e30", {f"at({function}(x), 1)": -1e30})
