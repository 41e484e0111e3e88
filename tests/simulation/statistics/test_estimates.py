"""The estimates, errors and intervals of crude Monte Carlo are correct, and so are its warnings."""

import math
import re
from contextlib import nullcontext
from math import exp
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import petrisim
from tests.engine.helpers import assert_near, messages, run

ONE_OF_TWO = petrisim.load(Path(__file__).parents[3] / "nets" / "1oo2.pn")
# Two independent Poisson counts, with the means 2 and 3.
COUNTS = "mission 1\ntransition a: exp 2\ntransition b: exp 3\n"
RELIABLE = """
    mission 10
    param RATE = 1e-12
    place up = 1, down
    transition fails: up -> down exp RATE
    transition fixed: down -> up exp 1
    """
READS_THE_STATE = RELIABLE.replace("exp RATE", "weibull(shape = 2, scale = #up / RATE)").replace("exp 1", "drc 1")


@pytest.mark.parametrize("histories", [2_000, 50_000])
@pytest.mark.slow
def test_the_intervals_of_the_1oo2_hold_their_level(histories):
    exact = petrisim.solve(ONE_OF_TWO)
    results = [petrisim.simulate(ONE_OF_TWO, histories=histories, seed=seed, workers=1) for seed in range(2_000)]
    for name, true in exact.measures.items():
        covered = np.mean([result[name].low <= true.estimate <= result[name].high for result in results])
        assert 0.935 <= covered <= 0.98, name
        # Seeds are independent: the estimates spread as their errors say, and neighbours are unrelated.
        estimates = np.array([result[name].estimate for result in results])
        variance = np.mean([result[name].std_error ** 2 for result in results])
        assert estimates.var() / variance == pytest.approx(1, abs=4.5 * math.sqrt(2 / 2_000))
        assert abs(np.corrcoef(estimates[1:], estimates[:-1])[0, 1]) < 4.5 / math.sqrt(2_000)


@pytest.mark.parametrize(
    ("coverage", "beta", "pfh"),
    [
        (0, 0.1, 2.931885e-7),
        (0, 0.2, 5.332502e-7),
        (0.6, 0.1, 1.931803e-7),
        (0.6, 0.2, 3.647078e-7),
        (0.9, 0.1, 1.422220e-7),
        (0.9, 0.2, 2.789124e-7),
    ],
)
def test_the_1oo2_has_the_pfh_of_its_markov_chain(coverage, beta, pfh):
    found = petrisim.simulate(ONE_OF_TWO, histories=10**7, seed=1, params={"DC": coverage, "BETA": beta})["PFH"]
    assert abs(found.estimate - pfh) <= 4 * found.std_error < 0.015 * pfh


def test_a_large_mean_keeps_its_small_error():
    found = run("mission 1\nplace n = 1e9\ntransition t: -> n exp 1\nmeasure m = at(#n, 1)", 10**6)["m"]
    assert found.estimate == pytest.approx(1e9 + 1, abs=4.5e-3)
    assert found.std_error == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(
    ("measure", "value", "variance"),
    [
        ("firings(a)", 2, 2),
        ("firings(a) + firings(b)", 5, 5),
        ("firings(a, b) - firings(a)", 3, 3),
        ("firings(a) / firings(b)", 2 / 3, 2 / 9 + 3 * (2 / 9) ** 2),
        ("firings(a) / firings(a, b)", 0.4, 0.4 * 0.6 / 5),
        ("firings(a) * firings(b)", 6, 9 * 2 + 4 * 3),
        ("log(firings(a))", math.log(2), 2 / 4),
        ("1 / firings(b)", 1 / 3, 3 / 81),
    ],
)
def test_arithmetic_on_statistics_takes_its_error_from_their_covariance(measure, value, variance):
    found = run(COUNTS, 200_000, measures={"m": measure})["m"]
    error = math.sqrt(variance / 200_000)
    assert_near(found, value)
    assert found.std_error == pytest.approx(error, rel=0.02)
    assert (found.high - found.low) / 2 == pytest.approx(1.96 * error, rel=0.02)


def test_a_measure_of_other_measures():
    measures = {"U": "average(#down)", "W": "frequency(#down > 0)", "MDT": "U / W", "RRF": "1 / U"}
    result = run(RELIABLE, params={"RATE": 1}, measures=measures)
    down = (1 - (1 - exp(-20)) / 20) / 2
    assert_near(result["MDT"], down / (1 - down))
    assert (result["RRF"].low, result["RRF"].high) == pytest.approx((1 / result["U"].high, 1 / result["U"].low))


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.999])
def test_the_confidence_sets_the_width(confidence):
    found = run(COUNTS, confidence=confidence)["firings(a)"]
    width = 2 * stats.norm.ppf((1 + confidence) / 2) * found.std_error
    assert found.high - found.low == pytest.approx(width, rel=0.01)


def test_no_event_is_a_bound_and_a_warning():
    measures = {"F": "ever(#down > 0)", "U": "average(#down)", "W": "frequency(#down > 0)", "R": "1 - F"}
    result = run(RELIABLE, 1_000, measures=measures)
    for name in "FUW":
        assert (result[name].estimate, result[name].std_error, result[name].low) == (0, 0, 0)
        assert result[name].high > 0
    assert 3e-3 <= result["F"].high <= 4e-3
    assert result["R"].low == pytest.approx(1 - result["F"].high)
    assert {warning.measure for warning in result.warnings if warning.code == "few-events"} == set(measures)
    assert all("more histories" in message for message in messages(result, "few-events")[:3])


@pytest.mark.parametrize("histories", [3_000, 10_000, 20_000, 40_000, 100_000])
def test_fewer_than_thirty_events_are_warned_of_and_stay_above_zero(histories):
    result = run(RELIABLE, histories, params={"RATE": 1e-4}, measures={"F": "ever(#down > 0)", "U": "average(#down)"})
    events = round(result["F"].estimate * histories)
    assert len(messages(result, "few-events")) == (2 if events < 30 else 0)
    assert 0 <= result["U"].low <= result["U"].estimate < result["U"].high


def few_events(text, histories, measure, rate=1e-12):
    (message,) = messages(run(text, histories, params={"RATE": rate}, measures={"M": measure}), "few-events")
    return message


@pytest.mark.parametrize(
    ("histories", "measure", "rate", "start"),
    [
        (20, "average(#down)", 1, "the run has only 20 histories, so the interval of M is rough;"),
        (1, "average(#down)", 1, "the run has only 1 history, so"),
        (1000, "average(#down)", 1e-3, r"M saw an event in only \d+ of 1,000 histories, so"),
        (1000, "at(#up, 5)", 1e-2, r"M differed from its usual value in only \d+ of 1,000 histories, so"),
        (1000, "ever(#down > 0)", 0.5, r"M differed from its usual value in only \d+ of 1,000 histories, so"),
        (1000, "average(#down)", 1e-12, "M saw no event in 1,000 histories, so"),
    ],
)
def test_few_events_says_what_is_too_few(histories, measure, rate, start):
    assert re.match(start, few_events(RELIABLE, histories, measure, rate))


@pytest.mark.parametrize(
    ("repair", "is_solvable"), [("exp 1", True), ("drc 1", False), ("weibull(shape = 2, scale = 1)", False)]
)
def test_solve_is_advised_only_if_nothing_known_speaks_against_it(repair, is_solvable):
    text = RELIABLE.replace("exp 1", repair)
    assert ("`petrisim.solve`" in few_events(text, 1000, "average(#down)")) == is_solvable
    (undefined,) = messages(run(text, 1000, measures={"RRF": "1 / average(#down)"}), "undefined")
    assert ("`petrisim.solve`" in undefined) == is_solvable
    with nullcontext() if is_solvable else pytest.raises(petrisim.NotSolvableError):
        petrisim.solve(petrisim.parse(text))


@pytest.mark.parametrize(
    ("text", "histories", "measure", "rate", "can_help"),
    [
        (RELIABLE, 1000, "average(#down)", 1e-12, True),
        (RELIABLE, 1000, "maximum(#down)", 1e-12, False),
        (RELIABLE, 20, "average(#down)", 1, False),
        (RELIABLE, 100, "ever(#down > 0)", 0.02, False),
        (RELIABLE, 3000, "ever(#down > 0)", 0.6, False),
        (READS_THE_STATE, 1000, "average(#down)", 1e-12, True),
    ],
    ids=["rare", "not weighted", "short run", "frequent", "nearly certain", "a law that reads the state"],
)
def test_importance_sampling_is_advised_only_where_it_can_help(text, histories, measure, rate, can_help):
    assert ("`method='rare'`" in few_events(text, histories, measure, rate)) == can_help


def test_a_ratio_over_an_estimate_of_zero_has_no_value():
    result = run(RELIABLE, 1_000, measures={"RRF": "1 / average(#down)"})
    assert math.isnan(result["RRF"].estimate)
    assert result.to_dict()["measures"]["RRF"]["estimate"] is None
    assert [(warning.code, warning.measure) for warning in result.warnings] == [("undefined", "RRF")]


def test_a_deterministic_statistic_is_exact():
    result = run(RELIABLE + "transition ticks: drc 3\nmeasure n = firings(ticks)", 100, params={"RATE": 1})
    assert (result["n"].low, result["n"].high, result.warnings) == (3, 3, ())


def test_one_history_claims_no_precision():
    result = run(COUNTS, 1)
    assert result["firings(b)"].low < result["firings(b)"].high
    assert messages(result, "few-events")


def test_curves_read_each_average_at_each_time():
    measures = {"U": "average(#down)", "odds": "U / (1 - U)", "W": "frequency(#down > 0)", "MDT": "U / W"}
    result = run(RELIABLE, params={"RATE": 0.25}, measures=measures, points=6)
    assert set(result.curves) == {"U", "odds"}
    assert result.curves["U"].time == (0, 2, 4, 6, 8, 10)
    down = 0.2 * (1 - np.exp(-1.25 * np.arange(0, 11, 2)))
    error = np.sqrt(down * (1 - down) / result.histories)
    curve, odds = result.curves["U"], result.curves["odds"]
    assert np.all(abs(curve.estimate - down) <= 4.5 * error)
    assert np.subtract(curve.high, curve.low)[1:] == pytest.approx(2 * 1.96 * error[1:], rel=0.03)
    assert np.all(abs(odds.estimate - down / (1 - down)) <= 4.5 * error / (1 - down) ** 2)


def test_points_without_an_average_are_warned_of():
    result = run(COUNTS, 1_000, measures={"n": "firings(a)"}, points=5)
    assert (result.curves, len(messages(result, "no-curves"))) == ({}, 1)


@pytest.mark.parametrize(
    ("measure", "matters"),
    [
        ("firings(a) + firings(c)", False),
        ("firings(a) + 1000 * firings(c)", True),
        ("firings(a) * firings(c)", True),
        ("firings(a) / (1e-4 + firings(c))", True),
    ],
)
def test_a_rare_part_prevents_the_precision_only_where_it_matters(measure, matters):
    net = petrisim.parse(f"{COUNTS}transition c: exp 1e-9\nmeasure M = {measure}")
    result = petrisim.simulate(net, precision=0.05, histories=300_000, seed=1, workers=1)
    assert {warning.code for warning in result.warnings} == ({"few-events", "precision-missed"} if matters else set())
