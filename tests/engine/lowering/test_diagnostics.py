"""A fault during a run stops it, and names the transition, the value, the date and the history."""

import pytest

from tests.engine.helpers import expect_always, fault, run

# From 2.5 h on, `go` has a token and x is -1.5.
SPOILED = """
    mission 10
    place go, p = 9
    var x = 1, y = 0
    transition spoils: -> go periodic(every = 99, first = 2.5) !! x = -1.5
    """


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("go -> exp x", "rate of transition bad is -1.5"),
        ("go -> exp sqrt(x)", "NaN"),
        ("go -> exp exp(-1000 * x)", "infinite"),
        ("go -> drc x", "delay is -1.5"),
        ("go -> drc log(x)", "NaN"),
        ("go -> periodic(every = x)", "every is -1.5"),
        ("go -> periodic(every = 1, first = x)", "first is -1.5"),
        ("go -> weibull(shape = x, scale = 1)", "shape is -1.5"),
        ("go -> gamma(shape = 1, scale = x)", "scale is -1.5"),
        ("go -> erlang(k = -x, mean = 1)", "k is 1.5"),
        ("go -> lognormal(mu = 0, sigma = x)", "sigma is -1.5"),
        ("go -> lognormal(mean = 1, error_factor = x + 2)", "error_factor is 0.5"),
        ("go -> uniform(low = -x, high = 1)", "low is 1.5"),
        ("go -> triangular(low = 0, mode = -x, high = 1)", "mode is 1.5"),
        ("go -> drc 0 weight x", "weight of transition bad is -1.5"),
        ("go -> drc 0 weight sqrt(x)", "NaN"),
        ("go -> drc 0 !! y = 3 / (x + 1.5)", "3 / 0"),
        ("go -> drc 0 !! y = mod(3, x + 1.5)", "zero"),
        ("go -> drc 0 !! y = 1e308 * x - 1e308 * abs(x)", "a number that is too large"),
        ("go -> drc 0 ?? 3 / (x + 1.5) > 0", "3 / 0"),
        ("go -> (-x)*p drc 0", "arc weight of transition bad is 1.5"),
        ("go + (-x)*p -> drc 0 ?? x < 0", "arc weight of transition bad is 1.5"),
        ("go -> (2 * x)*p drc 0", "arc weight of transition bad is -3"),
        ("-> (-4e11 * x)*p drc 0 ?? #go", "1.2e+12 tokens"),
    ],
)
@pytest.mark.parametrize("method", ["plain", "rare"])
def test_an_impossible_value(body, words, method):
    message = str(fault(f"{SPOILED}transition bad: {body}", method=method))
    assert [part for part in (words, "transition bad", "at 2.5 h") if part not in message] == []
    assert method == "rare" or "in history 1" in message


def test_a_lot_among_weights_that_are_all_zero():
    message = str(fault(f"{SPOILED}transition one: go -> drc 0 weight y\ntransition two: go -> drc 0 weight y"))
    assert "one and two" in message
    assert "weights are 0, at 2.5 h in history 1" in message


def test_a_division_by_zero_in_a_statistic_names_the_measure():
    message = str(fault(f"{SPOILED}measure odd = average(1 / (1 - #go))"))
    assert "measure odd" in message
    assert "at 2.5 h" in message


def test_an_instant_without_end():
    loop = "transition forth: go -> p drc 0\ntransition back: 10*p -> 9*p + go drc 0"
    message = str(fault(SPOILED + loop))
    assert "1,000,000 firings at one instant" in message
    assert [name in message for name in ("forth", "back", "spoils", "at 2.5 h")] == [True, True, False, True]


def test_a_million_firings_at_one_instant_are_allowed():
    expect_always("mission 1\nplace p = 1000000\ntransition t: p -> drc 0", {"firings(t)": 1e6}, 2)


@pytest.mark.parametrize("law", ["drc 0.001", "exp 1e6"])
def test_more_firings_in_a_history_than_allowed(law):
    net = f"mission 10\nplace p = 5000\ntransition busy: p -> {law}"
    expect_always(net, {"firings(busy)": 5000}, max_firings=5000)
    message = str(fault(net, max_firings=4999))
    assert [part for part in ("4,999 firings", "busy", "`max_firings`") if part not in message] == []


def test_firings_on_the_failure_free_path_count_towards_the_limit():
    net = "mission 100\nplace up = 1\ntransition ticks: drc 1\ntransition fails: up -> exp 0.01"
    run(net, 1_000, max_firings=101)
    assert "100 firings" in str(fault(net, max_firings=100))


def test_the_history_named_is_the_first_with_a_fault_whatever_the_workers():
    net = "mission 1\nvar x = 1\ntransition spoils: exp 3e-6 !! x = -1\ntransition bad: exp x"
    (history,) = {fault(net, 10**8, workers=workers).history for workers in (1, 2, 5)}
    assert run(net, history - 1).histories == history - 1
    assert f"in history {history}" in str(fault(net, history))
