"""What follows from a flat net without running it."""

import math

import pytest

from petrisim.model.flat.ranges import NetRanges
from petrisim.model.flat.score_terms import STEP, score_terms
from petrisim.model.flat.thresholds import whole_variables
from petrisim.model.flat.typical_delays import typical_delay
from tests.small_nets import at, flat


def terms(body):
    """For the parameter k, which is 2."""
    text = f"param k = 2\ntransition t: {body}"
    below, above = (flat(text, params={"k": 2 * math.exp(step)}).by_name for step in (-STEP, STEP))
    return score_terms(flat(text), below, above)


@pytest.mark.parametrize(
    ("rate", "slope"),
    [("k * #P + #Q", 6), ("(k * #P) ^ 2", 72), ("ite(#Q > 0, k, 1 / k)", 2), ("#P / (k + #Q)", -1 / 6)],
)
def test_the_slope_of_a_rate_is_k_times_its_derivative(rate, slope):
    (term,) = terms(f"exp {rate}")
    assert at(term.slope, P=3, Q=4) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    "body",
    [
        "exp 1 ?? #P > k",
        "exp abs(k - 2) + #P",
        "exp (k - 2) * #P + #Q",
        "exp k * #P - #Q",
        "exp max(k, #P)",
        "exp ite(k > 2, #P, 1)",
        "weibull(shape = 2, scale = k + #P)",
        "lognormal(mu = k, sigma = #P)",
        "empirical(i for i in 1..floor(k))",
    ],
)
def test_the_score_function_does_not_apply_to_a_step_a_kink_or_a_rate_that_leaves_zero(body):
    assert terms(body) is None


def test_a_variable_is_whole_only_if_all_that_it_reads_is():
    net = flat("var a = 0, b = 0\ntransition t: exp 1 !! a = a + 0.5, b = 2 * a, x = floor(a) + #P")
    assert whole_variables(net.initial_state, net.transitions) == {"P", "Q", "x"}


def test_a_variable_at_the_end_of_a_long_chain_of_copies_is_not_taken_as_fixed():
    text = "for i in 0..20 { var v[i] = i == 0 }\nfor i in 1..20 { transition t[i]: exp 1 !! v[i] = v[i - 1] }"
    net = flat(f"{text}\nmeasure m = maximum(v[20])")
    low, high = NetRanges(net).certain(net.statistics[0])
    assert low <= 0 and high >= 1


def test_the_plausible_range_of_a_statistic_over_histories_is_that_of_its_argument():
    net = flat("measure m = quantile(3 * maximum(#P), 50%)")
    assert NetRanges(net).plausible(net.statistics[0], 0) == (0, 3)


def test_arguments_that_are_not_valid_at_the_start_stop_no_analysis():
    text = """var shape = -1
    transition set_up: P -> Q  drc 0  !! shape = 2
    transition t: Q ->  weibull(shape = shape, scale = 1)
    transition u: weibull(shape = 0 * x, scale = 1, age = 1 / x)  ?? x > 0
    transition w: weibull(shape = 0 * x, mean = 1)  ?? x > 0
    measure m = firings(t)"""
    net = flat(text)
    assert NetRanges(net).reach(net.statistics[0]) >= 1
    assert (net.by_name["u"].law.age_at(0, net.initial_state), typical_delay(net.by_name["w"], net)) == (0, math.inf)
