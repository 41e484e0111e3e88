"""Importance sampling against exact values. PETRISIM_RANDOM_NETS asks for more random nets."""

import math
import os
import re
from pathlib import Path

import pytest
from scipy import stats

import petrisim
from tests.random_nets import random_net
from tests.simulation.rare.rare_nets import LIVES, MEASURES, SOLVABLE, two_lives
from tests.views.samples import command, saved

CONFORMANCE = Path(__file__).parents[2] / "conformance"
STANDARD_ERRORS = 4.5
PAIR = """
mission 1 y
param L = 1e-7
for i in 1..2 {
  place up[i] = 1, down[i]
  transition fails[i]: up[i] -> down[i] exp L
  transition fixed[i]: down[i] -> up[i] exp 1/8
}
let bad = #down[1] > 0 & #down[2] > 0
measure share = average(bad)
"""


def rare(text, histories=10_000, seed=1, **options):
    options = {"method": "rare", "workers": 1, **options}
    return petrisim.simulate(petrisim.parse(text), histories=histories, seed=seed, **options)


def exact(text, **options):
    return {name: found.estimate for name, found in petrisim.solve(petrisim.parse(text), **options).measures.items()}


def assert_agrees(result, expected, within=0.1):
    for name, value in expected.items():
        found = result[name]
        assert abs(found.estimate - value) <= STANDARD_ERRORS * found.std_error, (name, value, found)
        assert found.std_error < within * value, (name, found)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("name", SOLVABLE)
def test_it_agrees_with_the_exact_solution(name):
    text = SOLVABLE[name] + MEASURES
    result = rare(text)
    assert_agrees(result, exact(text))
    assert set(codes(result)) <= {"uneven-weights"}


@pytest.mark.parametrize("law", LIVES)
def test_lives_of_every_law_are_forced(law):
    text, expected = two_lives(law)
    assert_agrees(rare(text), expected, within=0.02)


def test_a_life_that_pauses_keeps_its_age():
    text = """
        mission 100
        var on = 1
        place ok = 1, worn
        transition switches: periodic(every = 10, first = 10) !! on = !on
        transition wears: ok -> worn weibull(shape = 2, scale = 1e6) ?? on memory
        measure once = ever(#worn > 0)"""
    assert_agrees(rare(text), {"once": -math.expm1(-((50 / 1e6) ** 2))}, within=0.01)


@pytest.mark.parametrize(
    "repair",
    [
        "transition fixed: down -> up exp 1/8\ntransition scrapped: down -> lost exp 1e-5",
        "transition fixed: down -> up exp 1/8\ntransition scrapped: down -> exp 1e-5",
        "transition tried: down -> done exp 1/8\ntransition fixed: done -> up drc 0 weight 1\n"
        "transition scrapped: done -> lost drc 0 weight 1e-4",
    ],
    ids=["a race", "no output", "a conflict"],
)
def test_a_rare_firing_that_only_prevents_recovery_is_forced(repair):
    text = f"""
        mission 20 y
        place up = 1, down, done, lost
        transition fails: up -> down exp 1e-7
        {repair}
        measure share = average(#up == 0)"""
    result = rare(text)
    assert_agrees(result, exact(text), within=0.05)
    assert "scrapped" in result.extras["rare"]["forced"]


def test_firings_and_at_are_covered():
    text = PAIR + "measure then = at(bad, 5000)\nmeasure fired = firings(fails[1])"
    assert_agrees(rare(text), exact(text))


def test_a_curve_is_weighted_like_its_average():
    text = SOLVABLE["a counter"] + "\nmeasure share = average(bad)"
    curve = rare(text, 40_000, points=8).curves["share"]
    late = [i for i, time in enumerate(curve.time) if time % 100 > 50]
    assert len(late) == 3
    for i in late:
        error = (curve.high[i] - curve.low[i]) / 2 / 1.96
        four_shocks = stats.poisson.sf(3, 1e-5 * (curve.time[i] % 100))
        assert abs(curve.estimate[i] - four_shocks) < STANDARD_ERRORS * error < four_shocks / 2


def test_what_a_rare_firing_takes_away_is_within_the_interval():
    text = """
        mission 10
        place ok = 1, down
        transition fails: ok -> down exp 1e-7
        transition beats: drc 1
        measure beats_so_far = firings(beats)
        measure once = ever(#down > 0)"""
    result = rare(text)
    assert result["beats_so_far"].low <= 10 <= result["beats_so_far"].high
    assert_agrees(result, {"once": -math.expm1(-1e-6)})


def test_the_result_says_what_was_forced_and_what_that_gained():
    chosen = rare(PAIR).extras["rare"]
    assert chosen["forced"] == ["fails"]
    assert chosen["gain"]["share"] > 1e4


def test_workers_do_not_change_the_digits():
    one, two = (rare(PAIR, 60_000, workers=workers) for workers in (1, 2))
    assert (one.measures, one.firings) == (two.measures, two.firings)


def test_an_expert_may_name_the_transitions_and_the_importance():
    result = rare(PAIR, rare_transitions=["fails[1], fails[2]"], importance="#down[1] + #down[2]")
    assert_agrees(result, exact(PAIR))
    assert result.extras["rare"]["importance"] == "#down[1] + #down[2]"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rare_transitions": ["fials"]}, "`rare_transitions`: there is no transition fials.*fails"),
        ({"importance": "#dwon[1]"}, "`importance`: .*dwon"),
        ({"importance": "1 / #up[1]"}, "`importance` must have a value in every marking"),
        ({"importance": "#down[1]", "method": "plain"}, "need `method='rare'`"),
    ],
)
def test_bad_guidance_is_refused(options, words):
    with pytest.raises(petrisim.PetrisimError, match=words):
        rare(PAIR, **options)


def test_an_error_in_the_importance_function_names_its_flag(tmp_path):
    done = command("run", saved(tmp_path, "a.pn", PAIR), "--method", "rare", "--importance", "#dwon[1]")
    assert done.exit_code == 2 and re.search("--importance: .*dwon", done.stderr)


def test_a_target_that_is_never_reached_is_not_called_zero():
    result = rare(PAIR + "measure never = ever(#down[1] > 1)", 2000)
    assert result["never"].high > 0
    assert [warning.measure for warning in result.warnings if warning.code == "few-events"] == ["never"]


def test_a_rare_firing_that_the_user_keeps_from_being_forced_is_named():
    result = rare(PAIR, rare_transitions=["fails[1]"])
    (message,) = (warning.message for warning in result.warnings if warning.code == "not-forced")
    assert "the way to #down[1] > 0 & #down[2] > 0 through fails[2] and fixed[2]," in message


def test_an_estimate_that_comes_from_few_histories_is_not_trusted():
    # Nothing in the net shows that the score is a million times larger when `luck` is nearly 0.
    text = """
        mission 1 y
        var luck = 1
        place ok = 1, down
        transition fails: ok -> down exp 1e-9 !! luck = mod(time, 1)
        measure share = average(#down / (luck + 1e-9) ^ 2)"""
    assert {"uneven-weights", "precision-missed"} <= set(codes(rare(text, 2000, precision=0.5)))


def test_an_error_that_only_a_forced_copy_reaches_is_reported():
    with pytest.raises(petrisim.RunError, match="division by zero"):
        rare(PAIR + "measure load = average(1 / (#up[1] + #up[2]))")


@pytest.mark.parametrize(("rate", "method"), [(1e-7, "rare"), (0.05, "plain")])
def test_auto_takes_the_better_method(rate, method):
    result = rare(PAIR, 2000, method="auto", params={"L": rate})
    assert result.method == method
    assert result.measures == rare(PAIR, 2000, method=method, params={"L": rate}).measures


def test_a_crude_run_with_too_few_failures_suggests_it():
    (warning,) = rare(PAIR, method="plain").warnings
    assert "try `method='rare'`" in warning.message


@pytest.mark.parametrize(
    ("size", "options", "advises_importance"),
    [(20, {}, True), (2, {}, False), (20, {"importance": "#down[1]"}, False), (20, {"method": "auto"}, False)],
)
def test_only_an_option_that_could_help_is_advised(size, options, advises_importance):
    never = f"measure never = ever(sum(#down[i] for i in 1..{size}) > {size})"
    result = rare(PAIR.replace("1..2", f"1..{size}") + never, 50, **options)
    (message,) = (warning.message for warning in result.warnings if warning.code == "few-events")
    assert "`method" not in message
    assert ("`importance`" in message) == advises_importance


@pytest.mark.parametrize(
    ("name", "value"), [("rare-fixed-repair.pn", 6.39950795754e-11), ("rare-2oo4.pn", 8.34292834699e-14)]
)
def test_intervals_cover(name, value):
    net, seeds = petrisim.load(CONFORMANCE / name), 40
    found = [petrisim.simulate(net, method="rare", histories=2000, seed=seed, workers=1) for seed in range(seeds)]
    covered = sum(result["PFDavg"].low <= value <= result["PFDavg"].high for result in found)
    assert covered >= 0.95 * seeds - 3 * math.sqrt(0.95 * 0.05 * seeds)


@pytest.mark.parametrize("first", range(0, int(os.environ.get("PETRISIM_RANDOM_NETS", "90")), 30))
def test_it_agrees_with_the_exact_solution_on_random_nets(first):
    compared = 0
    for seed in range(first, first + 30):
        text = random_net(seed, slow=(1, 1e-2, 1e-5)[seed % 3])
        try:
            expected = exact(text)
        except petrisim.NotSolvableError:
            continue
        result = rare(text, 5000, seed)
        doubted = {warning.measure for warning in result.warnings if warning.code in ("few-events", "uneven-weights")}
        for name in set(expected) - doubted:
            error = abs(result[name].estimate - expected[name])
            assert error <= 5.5 * result[name].std_error + 1e-9 * abs(expected[name]), (seed, name)
            compared += 1
    assert compared > 60


def test_more_ways_to_fail_than_trees_are_all_counted():
    text = """mission 1
        for i in 1..20 {
          place ok[i] = 1
          transition fails[i]: ok[i] -> exp i * 1e-9
        }
        measure F = ever(sum(#ok[i] == 0 for i in 1..20) > 0)"""
    assert_agrees(rare(text, 2000), {"F": 210e-9})


def test_a_fixed_delay_cannot_be_named_as_rare():
    with pytest.raises(petrisim.OptionError, match="t cannot be forced"):
        rare("mission 1\nplace p = 1\ntransition t: p -> drc 1", rare_transitions="t")
