"""Holds a simulated net to values known in closed form."""

import pytest

import petrisim

ERRORS = 4.5  # standard errors: a sound estimate misses by more once in 150,000 times


def run(text, histories=100_000, **options):
    return petrisim.simulate(petrisim.parse(text), histories=histories, seed=1, **options)


def assert_near(found, value, name=""):
    assert abs(found.estimate - value) <= ERRORS * found.std_error + 1e-9 * abs(value), (name, found, value)
    assert found.std_error <= 0.05 * abs(value), f"{name} is too noisy to test anything"


def expect(text, values, histories=100_000, **options):
    """`values` maps the expressions of measures to their true values."""
    measures = {f"m{index}": expression for index, expression in enumerate(values)}
    result = run(text, histories, measures=measures, **options)
    for name, expression in measures.items():
        assert_near(result[name], values[expression], expression)
    return result


def expect_always(text, values, histories=200, **options):
    """For what is the same in every history."""
    result = expect(text, values, histories, **options)
    for name, found in result.measures.items():
        assert found.std_error <= 1e-12 * abs(found.estimate), name
    return result


def messages(result, code):
    return [warning.message for warning in result.warnings if warning.code == code]


def fault(text, histories=1_000, **options):
    with pytest.raises(petrisim.RunError) as caught:
        run(text, histories, **options)
    return caught.value
