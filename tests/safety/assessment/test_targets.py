"""Targets, systematic capability, spurious trips, and what PFDavg is made of."""

import pytest
from pytest import approx

import petrisim
from petrisim.safety.assessment.pfd_parts import pfd_parts
from petrisim.safety.methods.exact import Solver
from tests.safety.samples import YEAR, YEARLY, by, codes, exact, function, group, mean_up


def certified(name="plc", **keys):
    return {"name": name, **keys}


@pytest.mark.parametrize(
    ("target", "keys", "met"),
    [
        ({"target_rrf": 500}, {"pfd": 2e-3}, True),
        ({"target_rrf": 501}, {"pfd": 2e-3}, False),
        ({"target_pfd": 2e-3}, {"pfd": 2e-3}, True),
        ({"target_pfd": 1.99e-3}, {"pfd": 2e-3}, False),
        ({"target_rrf": 100}, {"pfd": 1e-4, "max_sil": 1}, True),
        ({"target_rrf": 101}, {"pfd": 1e-4, "max_sil": 1}, False),
        ({"target_rrf": 101}, {"pfd": 1e-4, "sc": 1}, False),
        ({"target_rrf": 101}, {"pfd": 1e-4, "sc": "prior use"}, True),
        ({"target_sil": 2, "target_rrf": 600}, {"pfd": 2e-3}, False),
        ({"target_pfh": 5e-8, "mode": "high"}, {"pfh": 5e-8}, True),
        ({"target_pfh": 5e-8, "mode": "high"}, {"pfh": 5e-8, "max_sil": 2}, False),
        ({"target_pfh": 5e-8, "mode": "high"}, {"pfh": 6e-8}, False),
        ({"target_mttfs": "10 y"}, {"pfd": 1e-3, "str": "0.1 /y"}, True),
        ({"target_mttfs": "11 y"}, {"pfd": 1e-3, "str": "0.1 /y"}, False),
        ({"target_mttfs": "10 y"}, {"pfd": 1e-3}, False),
    ],
)
def test_a_target_needs_its_figure_and_its_sil(target, keys, met):
    found = exact(function(certified(**keys), **target))
    assert (found.target_met, found.to_dict()["target_met"], "not met" not in found.headline) == (met,) * 3


def test_the_lowest_systematic_capability_limits_the_sil():
    found = exact(function(certified("a", pfd=1e-5, sc=3), certified("b", pfd=1e-5, sc=2)))
    assert (found.sil, found.sil_by_figures, found.limited_by) == (2, 4, ("systematic capability",))
    assert "not assessed" not in found.headline
    partly = exact(function(certified("a", pfd=1e-5, sc=3), certified("b", pfd=1e-5)))
    assert partly.sil == 3 and "systematic capability was not assessed" in partly.headline


@pytest.mark.parametrize("method", ["exact", "simulation", "fault-tree"])
@pytest.mark.parametrize("target", [{"target_sil": 1}, {"target_pfh": 1e-6}])
@pytest.mark.parametrize("keys", [{"mode": "high"}, {"mode": "continuous"}, {"demand": {"rate": "10 /y"}}])
def test_a_function_that_is_always_down_has_no_sil_by_its_pfh(keys, target, method):
    model = function(certified(pfd=1), group(lambda_du=1e-8), **keys, **target)
    found = by(method, model, histories=1000, seed=1)
    assert (found.sil, found.sil_by_figures, found.target_met) == (0, 0, False)
    assert "always-down" in codes(found) and "spans-two-sils" not in codes(found)


def test_a_bypassed_layer_of_another_mode_leaves_the_sil_of_the_other_layer():
    model = function(certified("a", pfd=1, mode="high"), certified("b", pfd=5e-2), fails_when="a & b", target_sil=2)
    found = exact(model)
    assert (found.sil, found.target_met) == (1, False)


@pytest.mark.parametrize(
    "other",
    [
        group("h", detected_trips=True),
        group("h", lambda_du=None, mttr=8, vote="1oo2", beta=0.1, channels=[["known"], ["unknown"]]),
    ],
)
def test_str_is_partial_if_a_channel_has_no_rate_of_safe_failures(other):
    devices = {"known": {"lambda_du": 1e-6, "lambda_s": 1e-6}, "unknown": {"lambda_du": 1e-6}}
    found = exact(function(group(lambda_s=1e-6, mttr=8), other, device=devices, target_mttfs="1 y"))
    assert (found.str_leaves_out, found.target_met) == (("h",), False)


def test_a_partial_str_meets_no_target():
    sensor = group(lambda_s=1e-6, mttr=8)
    partial = exact(function(sensor, certified(pfd=1e-4), target_mttfs="1 y"))
    assert (partial.str_leaves_out, partial.target_met) == (("plc",), False)
    whole = exact(function(sensor, certified(pfd=1e-4, str=2e-6), target_mttfs="1 y"))
    assert (whole.str_leaves_out, whole.target_met) == ((), True)
    assert [own["STR"].estimate for own in (whole, *whole.groups.values())] == approx([3e-6, 1e-6, 2e-6], rel=1e-4)


@pytest.mark.parametrize(
    ("vote", "rule", "expected"),
    [
        ("1oo1", "trip", 1e-5),
        ("1oo1", "remove", 1e-5),
        ("1oo2", "trip", 2e-5),
        ("1oo2", "remove", 2 * 1e-5**2 * 8),
        ("2oo3", "trip", 6 * 1e-5**2 * 8),
    ],
)
def test_the_trips_of_detected_failures(vote, rule, expected):
    model = function(group(vote=vote, beta=0, lambda_du=0, lambda_dd=1e-5, mttr=8, on_detected=rule))
    found = exact(model)
    assert found["STR"].estimate == approx(expected, rel=2e-3)
    assert found["PFDavg"].estimate == 0


def test_a_simulated_interval_that_includes_the_target_does_not_meet_it():
    model = function(group(), target_pfd=1 - mean_up(1e-5, YEAR))
    found = by("simulation", model, histories=2000, seed=1, confidence=0.99999)
    assert found.target_met is False and "spans-target" in codes(found)


def test_the_longest_interval_meets_a_required_rrf():
    found = exact(function(group(lambda_du=1e-7), mission=1000 * YEAR, target_rrf=2000), longest_interval="g")
    assert found.longest_interval.interval == approx(2 / 2000 / 1e-7, rel=2e-3)
    assert found.target_met


def test_the_longest_interval_replaces_a_setting_for_one_channel():
    model = function(group(vote="2oo2", lambda_du=5e-8), mission=1000 * YEAR, target_rrf=2000)
    found = exact(model, longest_interval="g", params={"g.test[1].interval[2]": "6 mo"})
    assert found.longest_interval.interval == approx(2 / 2000 / 1e-7, rel=2e-3)


def test_a_sweep_judges_all_targets():
    model = function(certified(pfd=2e-3, str="0.1 /y"), target_sil=2, target_rrf=400, target_mttfs="5 y")
    frame = petrisim.sweep(model, {"plc.pfd": [2e-3, 3e-3], "plc.str": ["0.1 /y", "0.3 /y"]}, method="exact")
    assert list(frame["SIL"]) == [2] * 4
    assert list(frame["meets_target"]) == [True, False, False, False]


def test_a_common_cause_between_layers_counts_for_their_contribution():
    layers = group("a", lambda_du=1e-7), group("b", lambda_du=1e-7), certified(pfd=1e-5)
    found = exact(function(*layers, fails_when="a & b | plc", common_cause=[{"groups": ["a", "b"], "beta": 0.1}]))
    both = 1e-8 * YEAR / 2 + (9e-8 * YEAR) ** 2 / 3
    assert found.shares == approx(
        {"a": both / (both + 1e-5), "b": both / (both + 1e-5), "plc": 1e-5 / (both + 1e-5)}, rel=1e-3
    )


def test_pfdavg_is_split_by_its_causes():
    rate, test = 1e-8, YEARLY | {"coverage": 0.8, "duration": 1, "first": YEAR / 2}
    pair = group("pair", vote="1oo2", beta=0.1, lambda_du=rate)
    model = function(group(lambda_du=rate, test=[test]), pair, certified(pfd=1e-5), mission=100 * YEAR).describe()

    def evaluate(changed):
        return Solver(30_000).solve(changed, None, False).measures["PFDavg"].estimate

    parts = pfd_parts(model, total := evaluate(model), evaluate)
    expected = [1 / YEAR, 0.1 * rate * YEAR / 2, 0.2 * rate * 100 * YEAR / 2, 1e-5, 0.8 * rate * YEAR / 2]
    assert list(parts.values()) == approx(expected, rel=1e-2)
    assert sum(parts.values()) == approx(total)
