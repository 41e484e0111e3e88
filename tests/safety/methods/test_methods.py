"""Each method on a whole function: what it gives, what it ignores, and why it may not apply."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad

import petrisim
from petrisim import limits
from tests.safety import reference
from tests.safety.samples import YEAR, YEARLY, by, codes, exact, function, group, mean_up

WITHOUT_SIMULATION = [
    "exact",
    "fault-tree",
    "iec61508",
    "iec61508-2000",
    "imperfect-tests",
    "cut-sets",
    "cut-sets-in-time",
]
QUICK = {"histories": 100_000, "seed": 1, "workers": 1}
FIXED = group(lambda_dd=1e-4, mttr=100, repair="fixed")
STAGGERED = [YEARLY | {"stagger": True}]


def compared(model):
    return petrisim.verify(model, methods=WITHOUT_SIMULATION).methods


def test_simplified_equations_miss_the_factor_7_6_of_two_layers():
    layers = group("a", lambda_du=1e-9), group("b", lambda_du=1e-9, test=[{"interval": 2 * YEAR}])
    for name, method in compared(function(*layers, fails_when="a & b")).items():
        is_simplified = name not in ("exact", "fault-tree", "cut-sets-in-time")
        assert method.ratios.get("PFDavg", 1) == approx(6 / 7 if is_simplified else 1, rel=1e-4)
        assert ("PFDavg" in method.optimistic) == is_simplified


def test_simplified_equations_add_in_series_and_multiply_in_parallel():
    groups = [
        {"name": name, "pfd": pfd, "pfh": pfh}
        for name, pfd, pfh in [("a", 0.1, 1e-5), ("b", 0.2, 3e-5), ("c", 0.3, 7e-5)]
    ]
    found = by("iec61508", function(*groups, fails_when="a & b | c"))
    assert (found["PFDavg"].estimate, found["PFH"].estimate) == approx((0.02 + 0.3, 2e-6 + 3e-6 + 7e-5))


@pytest.mark.parametrize(
    "keys",
    [
        group(mrt=2000, test=[YEARLY | {"misses": 0.3, "first": 1000}]),
        group(vote="2oo3", lambda_du=[1e-5, 2e-5, 3e-5], beta=0, mrt=100, test=STAGGERED),
        group(cut_sets=[[1, 2], [2, 3]], lambda_du=None, lambda_dd=1e-3, beta=0, mttr=50),
    ],
)
def test_the_fault_tree_is_exact_where_each_channel_has_one_kind_of_failure(keys):
    right, found = reference.measures([keys], 2 * YEAR), by("fault-tree", function(keys))
    assert [found[name].estimate for name in ("PFDavg", "PFH")] == approx([right["PFDavg"], right["PFH"]], rel=1e-8)


def test_birnbaum_factors():
    factors = by("fault-tree", function(group(vote="1oo2", beta=0.1))).methods["fault-tree"].birnbaum
    channel, common = mean_up(1e-6, YEAR) - mean_up(1e-5, YEAR), 2 * mean_up(9e-6, YEAR) - mean_up(18e-6, YEAR)
    assert list(factors.values()) == approx([channel, channel, common], rel=1e-9)


def test_cut_sets_in_time_adds_the_common_cause_as_a_set():
    found = by("cut-sets-in-time", function(group(vote="1oo2", beta=0.1)))
    right = quad(lambda t: math.expm1(-9e-6 * t) ** 2 - math.expm1(-1e-6 * t), 0, YEAR)[0] / YEAR
    assert found["PFDavg"].estimate == approx(right, rel=1e-9)


def test_uncovered_failures_last_for_the_mission_in_every_formula():
    tests = [{"interval": YEAR / 4, "coverage": 0.5}, YEARLY | {"coverage": 0.9}]
    for name in ("iec61508", "imperfect-tests", "cut-sets"):
        found = by(name, function(group(test=tests), mission=10 * YEAR))
        assert found["PFDavg"].estimate == approx(1e-5 * YEAR / 2 * (0.5 / 4 + 0.4 + 0.1 * 10))


def test_eq_11_gets_beta_without_its_voting_factor():
    found = by("imperfect-tests", function(group(vote="2oo3", beta=0.15)))
    assert found["PFDavg"].estimate == approx((0.85e-5 * YEAR) ** 2 + 0.15e-5 * YEAR / 2)


@pytest.mark.parametrize(
    ("keys", "name", "words"),
    [
        (
            {"vote": "1oo2", "lambda_du": [1e-6, 2e-6]},
            "iec61508",
            "identical channels, but the rates or coverages in g differ",
        ),
        (
            {"vote": "1oo2", "lambda_du": [1e-6, 2e-6]},
            "cut-sets",
            "identical channels, but the rates or coverages in g differ",
        ),
        ({"cut_sets": [[1, 2], [3, 4]]}, "iec61508-2000", "KooN vote, but the cut sets of the group g do not form one"),
        ({"vote": "1oo3"}, "imperfect-tests", "g has none of these"),
        ({"test": [{"interval": 5000, "coverage": 0.5}, YEARLY]}, "imperfect-tests", "whole multiples"),
        ({"test": [{"interval": YEAR / n, "coverage": 0.9 / n} for n in (4, 2, 1)]}, "imperfect-tests", "has 4"),
        ({"vote": "2oo2", "lambda_du": 1e-3}, "cut-sets-in-time", "reaches 1"),
        (FIXED, "exact", "fixed repair time of g"),
        ({"vote": "1oo2", "test": [{"interval": [YEAR, YEAR / 2]}]}, "imperfect-tests", "same test intervals"),
    ],
)
def test_a_method_that_does_not_apply_says_why(keys, name, words):
    assert words in compared(function(group(beta=0.1) | keys))[name].skipped


@pytest.mark.parametrize(
    ("method", "limit", "words"),
    [
        ("exact", "LINKED_GROUPS", "common causes link more than 1 groups"),
        ("exact", "LINKED_PATTERNS", "more than 1 different ways"),
        ("fault-tree", "EVENT_TIMES", "basic events multiplied by test times"),
        ("fault-tree", "FOLLOWED_TIMES", "more than 1 test times"),
        ("simulation", "CERTIFIED_CASES", "too many certified groups"),
    ],
)
def test_a_method_refuses_a_function_past_its_limit(monkeypatch, method, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    groups = group("a"), group("b"), {"name": "c", "pfd": 0.1}
    with pytest.raises(petrisim.PetrisimError, match=words):
        by(method, function(*groups, common_cause=[{"groups": ["a", "b"], "beta": 0.1}]))


def test_the_simulation_gives_the_trips_of_each_group():
    certified = {"name": "c", "pfd": 1e-3, "str": 1e-5}
    model = function(group("a", lambda_s=1e-4, mttr=1e-3), group("b", lambda_s=3e-4, mttr=1e-3), certified)
    found = by("simulation", model, histories=2000, seed=1, workers=1)
    for trips, rate in ((found.groups["a"]["STR"], 1e-4), (found.groups["b"]["STR"], 3e-4), (found["STR"], 4.1e-4)):
        assert abs(trips.estimate - rate) < 4 * trips.std_error < 0.1 * rate
    assert by("simulation", function(group(), certified), histories=100, seed=1, workers=1)["STR"].estimate == 1e-5


def test_a_method_says_what_it_ignores():
    methods = compared(function(group(vote="1oo2", beta=0.1, test=[STAGGERED[0] | {"duration": 4}])))
    assert methods["iec61508"].ignores == ("stagger of g", "duration of g")
    assert methods["fault-tree"].ignores == ("duration of g",)
    assert methods["exact"].ignores == ()


@pytest.mark.parametrize(("rate", "warns"), [(0.09 / YEAR, False), (0.11 / YEAR, True)])
def test_a_formula_outside_its_range_gets_a_warning(rate, warns):
    found = codes(by("iec61508", function(group(lambda_du=rate))))
    assert found == ({"approximate-verdict", "formula-range"} if warns else {"approximate-verdict"})


def test_the_simulation_gives_every_measure_of_every_group():
    pair = group(
        "a", vote="1oo2", beta=0.1, lambda_du=5e-5, lambda_dd=1e-4, lambda_s=1e-5, mttr=200, detected_trips=True
    )
    single = group("b", test=[YEARLY | {"misses": 0.2, "leaves_failed": 0.1}])
    model = function(pair, single, {"name": "c", "pfd": 0.02, "pfh": 1e-5}, demand={"rate": 1e-3, "duration": 50})
    methods = petrisim.verify(model, methods=["exact", "simulation"], **QUICK).methods
    right, found = ([method.measures, method.groups["a"], method.groups["b"]] for method in methods.values())
    assert set(found[0]) == {"PFDavg", "PFH", "RRF", "MDT", "STR", "accident_frequency"}
    for exact_ones, simulated in zip(right, found, strict=True):
        for name, value in simulated.items():
            assert abs(value.estimate - exact_ones[name].estimate) < 4 * value.std_error < 0.1 * value.estimate


@pytest.mark.parametrize(
    ("keys", "words"), [(FIXED, "fixed repair time"), (group(vote="9oo9", test=STAGGERED), "100 states")]
)
def test_where_exact_does_not_apply_the_simulation_decides_and_says_so(keys, words):
    found = petrisim.verify(function(keys), max_states=100, **QUICK)
    assert found.basis == "simulation"
    assert any(warning.code == "simulated-verdict" and words in warning.message for warning in found.warnings)
    with pytest.raises(petrisim.NotSolvableError, match=words):
        petrisim.solve(function(keys), max_states=100)


def test_a_simulated_verdict_uses_the_upper_confidence_limit():
    # PFDavg is 0.1 to five digits, so the interval reaches into SIL 0 whichever side the estimate is on.
    found = by("simulation", function(group(lambda_du=0.21456 / YEAR)), confidence=0.9999, **QUICK)
    assert (found.sil, "spans-two-sils" in codes(found)) == (0, True)


def test_accidents_of_a_large_function_come_from_the_simulation():
    groups = [group(name, vote="1oo2", beta=0.1, mttr=8, test=STAGGERED) for name in "abc"]
    model = function(*groups, demand={"rate": 1e-3})
    found = petrisim.verify(model, methods=["exact", "simulation"], max_states=50, **QUICK)
    assert (found.basis, found["PFDavg"].std_error) == ("exact", 0)
    accidents = found["accident_frequency"]
    assert abs(accidents.estimate - exact(model)["accident_frequency"].estimate) < 4 * accidents.std_error
    assert "not-solved" in codes(petrisim.solve(model, max_states=50))


def test_solve_treats_each_group_separately():
    groups = [group(f"g{n}", vote="2oo2", lambda_du=[1e-6, n * 1e-6]) for n in range(1, 21)]
    found = petrisim.solve(function(*groups), max_states=10)
    assert found["PFDavg"].estimate == approx(1 - mean_up(230e-6, YEAR), rel=1e-9)
    assert list(found.measures) == ["PFDavg", "PFH"]


def test_a_rough_simulation_gets_a_warning_only_where_it_decides():
    for keys, warns in ((group(), False), (FIXED, True)):
        found = petrisim.verify(function(keys), methods=["exact", "simulation"], time_limit=1e-6, seed=1, workers=1)
        assert ("rough-simulation" in codes(found)) == warns


def test_arithmetic_on_a_function_s_measures_still_solves_each_group_separately():
    model, up = function(*(group(name) for name in "abcdef")), mean_up(6e-5, YEAR)
    found = petrisim.solve(model, measures={"RRF": "1 / PFDavg", "failures": "PFH * mission"}, max_states=10)
    assert found["RRF"].estimate == approx(1 / (1 - up), rel=1e-9)
    assert found["failures"].estimate == approx(6e-5 * up * 2 * YEAR, rel=1e-9)
    found = petrisim.solve(model, measures={"F": "ever(down)"})
    assert found["F"].estimate == approx(-math.expm1(-6e-5 * 2 * YEAR), rel=1e-9)
