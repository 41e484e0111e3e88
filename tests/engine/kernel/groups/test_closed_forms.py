"""Nets with groups whose answers are known in closed form, or from a small Markov chain written out here."""

import math

import numpy as np
import pytest
from scipy import linalg, stats

from tests.engine.helpers import assert_near, expect, fault, run
from tests.engine.kernel.groups.structure import grouped, groups_of

UNITS = """
mission {mission}
let broken = sum(#down[i] for i in 1..10)
for i in 1..10 {{
  place up[i] = 1, down[i]
  transition fails[i]: up[i] -> down[i] {fails}
  transition fixed[i]: down[i] -> up[i] {fixed}
}}
"""
WEATHER = """
var storm = false
transition rises: exp 0.5 ?? !storm !! storm = true
transition calms: exp 1.5 ?? storm !! storm = false
"""
SHIFTS = """
var on = true, fast = false
transition switches: periodic(every = 10) !! on = !on
transition gears: periodic(every = 25) !! fast = !fast
"""


def units(mission, fails, fixed="exp 0", depth=1, beside=""):
    return grouped(UNITS.format(mission=mission, fails=fails, fixed=fixed) + beside, depth)


def distribution(rates, size, time):
    """Of a chain that starts in state 0. `rates` maps pairs of states to the rate from one to the other."""
    generator = np.zeros((size, size))
    for pair, rate in rates.items():
        generator[pair] = rate
    return linalg.expm((generator - np.diag(generator.sum(axis=1))) * time)[0]


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_a_line_stops_while_any_machine_is_down(method):
    rates = {(0, i): i / 50 for i in range(1, 11)} | {(i, 0): 1 + i / 5 for i in range(1, 11)}
    shares = distribution(rates, 11, 5)
    values = {f"at(#down[{i}], 5)": shares[i] for i in (1, 4, 10)} | {"at(broken == 0, 5)": shares[0]}
    net = units(5, "exp i / 50 ?? broken == 0", "exp 1 + i / 5")
    expect(net, values, 100_000 if method == "plain" else 10_000, method=method)


def test_the_machines_of_a_line_age_only_while_it_runs():
    # Each machine is a renewal process in the running time of the line. `counts` fires after 4 hours of that time.
    beside = """
        var stops = 0, counted = -1
        transition counts: drc 4 ?? broken == 0, counted < 0 memory !! counted = stops"""
    net = units(30, "erlang(k = 2, mean = i) ?? broken == 0 memory", "drc 0.5 !! stops = stops + 1", beside=beside)
    failures = sum(4 / i - 1 / 4 + math.exp(-16 / i) / 4 for i in range(1, 11))
    expect(net, {"at(counted, 30)": failures, "time_to(counted >= 0)": 4 + failures / 2}, 10_000)


@pytest.mark.parametrize(
    "law", ["exp 0.2 * 10 / (10 - broken)", "weibull(shape = 1, scale = 5) speed 10 / (10 - broken)"]
)
def test_the_survivors_share_a_load(law):
    # The total rate stays 2 until the last unit has failed.
    failures = stats.poisson(8)
    expect(units(4, law), {"ever(broken == 10)": failures.sf(9), "at(broken == 6, 4)": failures.pmf(6)}, 40_000)


def test_weather_speeds_up_failures_and_stops_repairs():
    net = units(3, "exp ite(storm, 0.4 * i, 0.05 * i)", "exp 2 / i ?? !storm", beside=WEATHER)
    assert groups_of(net) == [(1, 10), (1, 11)]
    values = {}
    for i in (1, 2, 7, 10):
        rates = {(0, 1): 0.5, (2, 3): 0.5, (1, 0): 1.5, (3, 2): 1.5, (0, 2): 0.05 * i, (1, 3): 0.4 * i, (2, 0): 2 / i}
        shares = distribution(rates, 4, 3)
        values |= {f"at(#down[{i}], 3)": shares[2:].sum(), f"at(#down[{i}] * storm, 3)": shares[3]}
    expect(net, values, 40_000)


@pytest.mark.parametrize(
    ("rate", "of"),
    [
        ("1 + i / 25", lambda i: 1 + i / 25),
        ("1.2 ^ i / 10", lambda i: 1.2**i / 10),
        ("ite(i == 7, 20, 0.3)", lambda i: 20 if i == 7 else 0.3),
    ],
)
def test_each_member_fires_at_its_own_rate(rate, of):
    net = f"""
        mission 50
        for i in 1..24 {{
          transition t[i]: exp ({rate}) / 50 * ite(i > 12, 1 + fast, 1) ?? on
        }}{SHIFTS}"""
    assert groups_of(net) == [(1, 24), (2, 12)]
    # It is on from 0 to 10, 20 to 30 and 40 to 50, and fast from 25.
    expect(net, {f"firings(t[{i}])": of(i) / 50 * (45 if i > 12 else 30) for i in range(1, 25)}, 30_000)


def test_many_unlike_constant_rates_come_and_go():
    net = """
        mission 2
        for i in 1..60 {
          place up[i] = 1, down[i]
          transition fails[i]: up[i] -> down[i] exp 0.1 * 1.05 ^ i
          transition fixed[i]: down[i] -> up[i] exp 0.5 + i / 70
        }"""
    assert groups_of(net) == [(1, 108)]
    rates = {i: (0.1 * 1.05**i, 0.5 + i / 70) for i in range(1, 61)}
    expect(net, {f"at(#down[{i}], 2)": a / (a + b) * -math.expm1(-2 * (a + b)) for i, (a, b) in rates.items()}, 15_000)


def worn(age):
    return -math.expm1(-((age / 5000) ** 2))


# In 100 hours it is on for 50, and for 25 of these it is fast.
RARE = {
    "rates": ("exp 1e-6 * (1 + 2 * fast) ?? on", -math.expm1(-100e-6)),
    "paused clocks": ("weibull(shape = 2, scale = 5000) ?? on memory speed 1 + fast", worn(75)),
}


@pytest.mark.parametrize("name", RARE)
def test_three_of_ten_units_fail_very_rarely(name):
    law, each = RARE[name]
    result = run(units(100, law, beside=SHIFTS), 20_000, method="rare", measures={"m": "ever(broken >= 3)"}, workers=1)
    assert_near(result["m"], stats.binom(10, each).sf(2))


def test_a_line_whose_repairs_rarely_overlap():
    # Nothing fails while three are down, so the number that are down is a process of births and deaths.
    rates = {(k, k + 1): (10 - k) * 3e-5 * (1 + k) for k in range(3)} | {(k, k - 1): k for k in (1, 2)}
    net = units(10, "exp 3e-5 * (1 + broken) ?? broken < 3", "exp 1 ?? broken < 3")
    result = run(net, 20_000, method="rare", measures={"m": "ever(broken == 3)"}, workers=1)
    assert_near(result["m"], distribution(rates, 4, 10)[3])


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    "rate", ["ite(storm, 1 / i, i / 50)", "1 / ite(storm, i, 50 / i)", "i / 50 * (1 - storm) + storm / i"]
)
def test_each_machine_has_its_own_rate_in_a_storm(rate, method):
    def is_down(i):
        return distribution({(0, 1): 0.5, (1, 0): 1.5, (0, 2): i / 50, (1, 2): 1 / i}, 3, 4)[2]

    values = {f"firings(fails[{i}])": is_down(i) for i in (1, 5, 10)}
    expect(units(4, f"exp {rate}", beside=WEATHER), values, 20_000, method=method)


def test_a_rare_failure_has_the_sum_of_its_channels_as_its_rate():
    net = units(50, "exp 1e-11 * (i + fast * 30 / i)", beside=SHIFTS)
    values = {f"at(#down[{i}], 50)": 1e-11 * (50 * i + 25 * 30 / i) for i in (2, 9)}
    expect(net, values, 20_000, method="rare")


def test_the_error_of_a_channel_names_its_transition():
    net = units(50, "exp ite(!fast, i / 1e9, ite(i == 7, -1, 1 / i))", beside=SHIFTS)
    assert "the rate of transition fails[7] is -1, at 25 h" in str(fault(net))


def test_a_long_sum_with_unlike_weights_is_a_factor_and_an_average():
    net = grouped(
        """
        mission 2
        let capacity = 0.25 + sum(sqrt(i) * #up[i] for i in 1..40) + sum(ite(#up[i] > 0, 0, 1e-3 / i) for i in 1..40)
        for i in 1..40 {
          place up[i] = 1
          transition stops[i]: up[i] -> drc i / 20
        }
        for i in 1..8 {
          transition t[i]: exp i / 100 * capacity
        }"""
    )
    mean = 0.25 + sum(math.sqrt(i) * i / 40 + 1e-3 / i * (1 - i / 40) for i in range(1, 41))
    result = expect(net, {"firings(t[5])": 0.05 * 2 * mean, "average(capacity)": mean}, 20_000)
    assert result["m1"].estimate == pytest.approx(mean, rel=1e-13)
