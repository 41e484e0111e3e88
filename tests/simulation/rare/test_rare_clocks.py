"""Importance sampling of clocks with an age, a speed, servers or a reset, against closed forms."""

import math

import pytest
from scipy import stats

from tests.simulation.rare.test_rare import assert_agrees, rare

PLANT = """
mission 100
var on = 1
place one = 1, four = 4, failed
transition switches: periodic(every = 10, first = 10) !! on = !on
transition overhaul: periodic(every = 25, first = 25)
transition wears: """
LIFE = "weibull(shape = 2, scale = 1e5"


def worn(*ages):
    """The probability of a failure in any of several lives, each to its age."""
    return -math.expm1(-sum((age / 1e5) ** 2 for age in ages))


@pytest.mark.parametrize(
    ("body", "failures", "value"),
    [
        (f"one -> failed {LIFE}, age = 1000)", 1, -math.expm1(-(1100**2 - 1000**2) / 1e10)),
        (f"-> failed {LIFE}, age = time)", 2, stats.poisson(1e-6).sf(1)),
        (f"one -> failed {LIFE}) speed 1 + 2 * on", 1, worn(200)),
        (f"one -> failed {LIFE}) speed on", 1, worn(50)),
        (f"one -> failed {LIFE}) reset overhaul", 1, worn(25, 25, 25, 25)),
        (f"one -> failed {LIFE}) ?? on memory reset overhaul", 1, worn(15, 15, 10, 10)),
        (f"four -> failed {LIFE}) servers #four", 3, stats.binom(4, worn(100)).sf(2)),
        (f"four -> failed {LIFE}) servers #four speed 1 + 2 * on", 2, stats.binom(4, worn(200)).sf(1)),
        (f"four -> failed {LIFE}) servers 1 + on restart", 1, worn(100, *[10] * 5)),
        (f"one -> failed {LIFE}) speed #started\nplace started\ntransition starts: -> started drc 60", 1, worn(40)),
    ],
)
def test_the_probability_of_failures(body, failures, value):
    assert_agrees(rare(PLANT + body, measures={"m": f"ever(#failed >= {failures})"}), {"m": value}, within=0.05)
