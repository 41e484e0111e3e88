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


SKIPPED = """
mission 10 y
place ok = 1, bad, due, resting
transition plan: -> due periodic(every = 1 y)
transition done: due -> resting drc 0 weight 0.99
transition skipped: due -> drc 0 weight 0.01
transition rested: resting -> drc 0
transition random: ok -> bad exp 1e-14
measure F = ever(#bad > 0)
transition wears: ok -> bad """
HOT = """
place ok = 1, bad, cool = 1, hot
transition upset: cool -> hot exp 1e-5
transition calm: hot -> cool drc 1 h
transition random: ok -> bad exp 1e-13
transition overhaul: periodic(every = 1 y)
measure F = ever(#bad > 0)
transition wears: ok -> bad drc 55000 speed ite(#hot > 0, 1e4, 1) """


@pytest.mark.parametrize(
    "wear", ["drc 4.5 y reset done", "uniform(low = 4.2 y, high = 4.8 y) reset done", "drc 4.5 y ?? !#resting"]
)
def test_renewals_that_are_missed_in_a_row_are_not_hidden_by_an_easier_way(wear):
    """Four skipped overhauls must follow the start, or an overhaul in one of the first five years."""
    assert_agrees(rare(SKIPPED + wear), {"F": 0.01**4 * (1 + 5 * 0.99) + 87_600e-14})


@pytest.mark.parametrize(("years", "clause"), [(1, ""), (3, "reset overhaul")])
def test_wear_from_rare_hours_at_a_high_speed_adds_up(years, clause):
    value = years * (stats.poisson(8760e-5).sf(4) + 8760e-13)
    assert_agrees(rare(HOT + clause, mission=f"{years} y"), {"F": value})


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ("empirical(ite(i == 1, 10, 1e6) for i in 1..100)", "empirical cannot be forced"),
        ("weibull(shape = 0.2, scale = 1e13)", "shape below 0.5"),
    ],
)
def test_a_law_that_cannot_be_forced_warns(law, words):
    text = (
        f"mission 1000\nplace ok = 4, bad, z\ntransition f: ok -> bad {law} servers #ok\ntransition g: -> z exp 1e-13"
    )
    result = rare(text, 1000, measures={"F": "ever(#bad == 4 | #z > 0)"})
    assert any(warning.code == "not-forced" and words in warning.message for warning in result.warnings)
