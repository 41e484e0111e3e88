"""What the tests of the solver share."""

import pytest

import petrisim

REPAIRABLE = """
mission 10
param L = 0.3, M = 2
place up = 1, down
transition fails: up -> down exp L
transition fixed: down -> up exp M
"""
# It is as good as new after each test.
TESTED = """
mission 30
param L = 0.02
place ok = 1, hidden
transition fails: ok -> hidden exp L
transition found: hidden -> ok periodic(every = 10)
"""


def solved(text, *measures, **options):
    """The result, whose measures are named m0, m1 and so on."""
    named = {f"m{index}": measure for index, measure in enumerate(measures)}
    return petrisim.solve(petrisim.parse(text), measures=named, **options)


def values(text, *measures, **options):
    result = solved(text, *measures, **options)
    return [result[f"m{index}"].estimate for index in range(len(measures))]


def exactly(*expected, rel=1e-10):
    return pytest.approx([float(value) for value in expected], rel=rel, abs=0)


def refusal(text, *measures, **options):
    with pytest.raises(petrisim.NotSolvableError) as caught:
        solved(text, *measures, **options)
    return caught.value


def codes(result):
    return [warning.code for warning in result.warnings]
