"""Simulated `longrun` and `mean_time_to`, against closed forms."""

import json
import math
import re
from functools import partial

import pytest

import petrisim

UNIT = "place up = 1, down\ntransition fails: up -> down exp 0.01\n"
REPAIRED = UNIT + "transition fixed: down -> up exp 0.1\n"
TESTED = UNIT + "transition found: down -> up periodic(every = 70)\n"
PAIR = "place up = 2, down\ntransition fails: up -> down exp #up * L\ntransition fixed: down -> up exp 0.1\n"
RACE = "place up = 1, down\ntransition fails: up -> down exp 0.01\ntransition retired: up -> exp 0.01\n"
WEARS = "transition wears: new + up -> old + down weibull(shape = 8, mean = 2000) memory\n"
WEARS += "transition renewed: old -> new drc 1"
SHOCK = "place calm = 1, shock\ntransition hits: calm -> shock exp 1e-9\n"
SHOCK += "transition passes: shock -> calm drc 0 priority -1\n"
PFD = 1 + math.expm1(-0.7) / 0.7


def run(text, measure, **options):
    return petrisim.simulate(
        petrisim.parse(text), measures={"m": measure}, **({"histories": 20_000, "seed": 1} | options)
    )


def warned(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    ("text", "measure", "expected"),
    [
        (REPAIRED, "longrun(average(#down))", 1 / 11),
        (REPAIRED, "longrun(frequency(#down))", 0.1 / 11),
        (REPAIRED, "longrun(firings(fails, fixed))", 0.2 / 11),
        (REPAIRED, "longrun(average(#down) / frequency(#down))", 10),
        (UNIT + "transition fixed: down -> up uniform(low = 5, high = 15)", "longrun(average(#down))", 1 / 11),
        # Half of the mission is not a whole number of periods.
        (TESTED, "longrun(average(#down))", PFD),
        (TESTED, "longrun(firings(found))", -math.expm1(-0.7) / 70),
        (UNIT + "transition test: (#down)*down -> (#down)*up drc 70", "longrun(average(#down))", PFD),
    ],
)
def test_the_long_run(text, measure, expected, method):
    result = run(text, measure, mission=500, method=method)
    assert abs(result["m"].estimate - expected) <= 4.5 * result["m"].std_error < 0.1 * expected
    assert not warned(result, "not-settled")


@pytest.mark.parametrize(
    ("text", "mission", "words"),
    [
        (REPAIRED, 10, "still drifts"),
        (TESTED, 100, "shorter than a common period of found"),
        (REPAIRED + "transition scrapped: up -> exp 1e-8", 500, "lasting effect of scrapped"),
        (REPAIRED + "place new = 1\ntransition closed: new + (#up)*up -> drc 1e4", 500, "lasting effect of closed"),
        (REPAIRED + "place new = 1, old\n" + WEARS, 500, "lasting effect of wears"),
        (UNIT + "place spares = 900\ntransition fixed: down + spares -> up exp 0.1", 500, "lasting effect of fixed"),
        # The rare transition can be undone, but what it causes cannot.
        (REPAIRED + SHOCK + "transition lost: up -> drc 0 ?? #shock > 0", 500, "lasting effect of lost"),
        (UNIT + "var n = 0\ntransition fixed: down -> up exp 0.1 ?? n < 200 !! n = n + 1", 500, "but 1 in trial"),
    ],
)
def test_a_mission_that_is_too_short_is_reported(text, mission, words):
    assert words in warned(run(text, "longrun(average(#down))", mission=mission), "not-settled")


def test_maintenance_that_is_nearly_periodic_is_reported():
    text = "place up = 1, down\ntransition due: up -> down drc 200\ntransition done: down -> up exp 0.5"
    message = warned(run(text, "longrun(average(#down))", mission=1000), "not-settled")
    assert float(re.search(r"but (\S+) in trial", message)[1]) == pytest.approx(2 / 202, rel=0.02)


def test_a_fixed_cycle_that_fires_only_in_the_first_half_is_reported():
    text = "place a = 1, b\ntransition x: a -> b drc 400\ntransition y: b -> a drc 100"
    assert "it is 0 in the mission, but 2e-3" in warned(run(text, "longrun(firings(x))", mission=876), "not-settled")


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    "more",
    [
        "place new = 1\ntransition good: new -> drc 0 weight 9\ntransition bad: new + up -> down drc 0 weight 1",
        "var started = false\ntransition starts: drc 0 ?? !started, #up >= 0 !! started = true",
        SHOCK + "transition struck: up -> down drc 0 ?? #shock > 0",
    ],
)
def test_what_has_no_lasting_effect_is_not_reported(more, method):
    text = REPAIRED + more + "\nmeasure rare = longrun(frequency(#down & #up))"
    assert not warned(run(text, "longrun(average(#down))", mission=500, method=method), "not-settled")


def test_a_checkpoint_of_mean_times_belongs_to_its_limit_on_firings(tmp_path):
    net = petrisim.parse(PAIR + "param L = 1e-3\nmeasure m = mean_time_to(#up == 0)")
    for work in (petrisim.simulate, partial(petrisim.sweep, vary={"L": [1e-3]})):
        options = {"histories": 1000, "seed": 1, "checkpoint": tmp_path / f"{id(work)}.db"}
        work(net, max_firings=20, **options)
        with pytest.raises(petrisim.PetrisimError, match="`max_firings` is 20, not 1000"):
            work(net, max_firings=1000, **options)


@pytest.mark.parametrize("mission", [None, 1, 1e4])
def test_the_mean_time_does_not_depend_on_the_mission(mission):
    result = run(PAIR + "param L = 0.01", "mean_time_to(#up == 0)", mission=mission)
    assert abs(result["m"].estimate - 650) <= 4.5 * result["m"].std_error < 30
    assert not result.warnings


def test_the_other_statistics_end_at_the_mission():
    result = run(REPAIRED + "measure F = ever(#down), N = firings(fails)", "mean_time_to(#down)", mission=10)
    failures = 0.01 * (10 * 10 / 11 - math.expm1(-1.1) / 0.11 / 11)
    for name, expected in (("F", -math.expm1(-0.1)), ("N", failures), ("m", 100)):
        assert abs(result[name].estimate - expected) <= 4.5 * result[name].std_error


def test_a_condition_that_holds_at_the_start_takes_no_time():
    assert run(REPAIRED, "mean_time_to(#up)")["m"].estimate == 0


def test_a_quantile_of_the_time_goes_past_the_mission():
    found = run(UNIT, "quantile(mean_time_to(#down), 90%)", mission=1)["m"]
    assert abs(found.estimate - 100 * math.log(10)) <= 4.5 * found.std_error


def test_a_condition_that_may_never_hold_takes_an_infinite_time():
    result = run(RACE + "measure rate = 1 / mean_time_to(#down)", "mean_time_to(#down)")
    assert result["m"].estimate == math.inf
    assert json.loads(result.to_json())["measures"]["m"]["estimate"] is None
    assert "m is infinite" in warned(result, "infinite-time")
    assert "rate uses a mean_time_to that is infinite" in warned(result, "infinite-time")


def test_a_history_that_is_stopped_gives_a_lower_bound():
    result = run(PAIR + "param L = 1e-5", "mean_time_to(#up == 0)", histories=200, max_firings=1000)
    assert "`max_firings`" in warned(result, "lower-bound")
    assert result["m"].estimate < (3e-5 + 0.1) / 2e-10 < result["m"].high == math.inf


def test_arithmetic_keeps_an_infinite_time_and_a_lower_bound():
    years = "mean_time_to(#down) / 1 y\nmeasure rate = 1 / mean_time_to(#down)"
    infinite = petrisim.simulate(petrisim.parse(RACE + "measure years = " + years), histories=1000, seed=1)
    assert (infinite["years"].estimate, infinite["rate"].estimate) == (math.inf, 0)
    found = run(PAIR + "param L = 1e-5", "mean_time_to(#up == 0) / 1 y", histories=200, max_firings=1000)["m"]
    assert 0.9 * found.estimate < found.low <= found.estimate < found.high == math.inf


def test_importance_sampling_says_that_it_cannot_speed_up_the_mean_time():
    assert "cannot speed up" in warned(
        run(PAIR + "param L = 0.01", "mean_time_to(#up == 0)", method="rare"), "not-forced"
    )
    with pytest.raises(petrisim.OptionError, match=r"cannot speed up mean_time_to.*solve"):
        run(PAIR + "param L = 1e-6", "mean_time_to(#up == 0)", method="rare")


STOPPED = "mission 1\nplace p\ntransition comes: -> p exp 1\n"  # no history has 99 firings


def test_a_run_does_not_wait_for_the_precision_of_a_lower_bound():
    result = run(STOPPED, "mean_time_to(#p > 99)", max_firings=20, precision="10%", histories=10**12)
    assert "more would give no upper bound" in warned(result, "lower-bound") and result["m"].high == math.inf
    assert "more histories would not help" in warned(result, "precision-missed")


def test_a_stopped_history_matters_only_if_a_longer_one_could_differ():
    early, late = (run(STOPPED, f"mean(mean_time_to(#p > 99) > {t})", max_firings=50, histories=100) for t in (1, 90))
    assert early["m"].estimate == 1 and early["m"].low > 0.9 and not warned(early, "lower-bound")
    assert (late["m"].low, late["m"].high) == (0, 1) and warned(late, "lower-bound")
