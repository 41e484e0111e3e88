"""From PFDavg and PFH to the verdict: bands, modes, contributions, demands and the architectural constraints."""

import math

import pytest
from pytest import approx

import petrisim
from tests.safety.samples import YEAR, YEARLY, by, codes, exact, function, group, mean_up


def certified(name, pfd=None, pfh=None, **keys):
    return {"name": name, "pfd": pfd, "pfh": pfh, **keys}


@pytest.mark.parametrize(
    ("pfd", "sil"), [(0.1, 0), (0.099, 1), (1e-2, 1), (1e-3, 2), (9.9e-4, 3), (1e-4, 3), (1e-9, 4)]
)
def test_a_bound_belongs_to_the_lower_level(pfd, sil):
    assert exact(function(certified("a", pfd))).sil == sil
    for mode in ("high", "continuous"):
        assert exact(function(certified("a", pfh=pfd * 1e-4), mode=mode)).sil == sil


def test_a_measure_that_is_not_certified_is_absent():
    found = exact(function(group(), certified("logic", 1e-4)))
    assert set(found.measures) == {"PFDavg", "RRF"}
    assert "PFH" in found.groups["g"]


def test_rrf_mdt_peak_and_time_in_each_band():
    found, rate = exact(function(group())), 1e-5
    pfd, peak = 1 - mean_up(rate, YEAR), -math.expm1(-rate * YEAR)
    assert (found["RRF"].estimate, found["MDT"].estimate) == approx((1 / pfd, pfd * YEAR / peak), rel=1e-9)
    assert (found.profile.peak, found.profile.peak_time) == approx((peak, YEAR), rel=1e-9)
    below = [-math.log1p(-bound) / rate / YEAR for bound in (1e-2, 1e-3, 1e-4)]
    bands = {0: 0, 1: 1 - below[0], 2: below[0] - below[1], 3: below[1] - below[2], 4: below[2]}
    assert found.profile.bands == approx(bands, abs=1e-6)


def test_the_curve_shows_both_sides_of_a_test():
    for found in (exact(function(group()), points=5), petrisim.solve(function(group()), points=5)):
        curve = found.curves["PFDavg"]
        assert curve.time == tuple(YEAR * years for years in (0, 0.5, 1, 1, 1.5, 2, 2))
        assert curve.estimate == approx([-math.expm1(-1e-5 * YEAR * age) for age in (0, 0.5, 1, 0, 0.5, 1, 0)])


def test_the_contribution_of_each_group():
    groups = certified("a", 1e-3), certified("b", 3e-2), certified("c", 1e-1)
    assert exact(function(*groups, fails_when="a | b & c")).shares == approx({"a": 0.25, "b": 0.75, "c": 0.75})


@pytest.mark.parametrize(
    ("condition", "sil"), [("a | b | c", 1), ("a & b & c", 3), ("(a | b) & c", 2), ("a & b | c", 2)]
)
def test_blocks_of_one_mode_are_combined_and_then_ranked(condition, sil):
    # Alone, a and b have SIL 1 and 2, and c has SIL 2 by its PFH. Together a and b have 1 in series, 3 in parallel.
    groups = certified("a", 5e-2, 1e-6), certified("b", 5e-3, 1e-6), certified("c", 0.5, 5e-7, mode="continuous")
    assert exact(function(*groups, fails_when=condition)).sil == sil


def test_groups_of_one_mode_add_up_before_they_get_a_level():
    groups = certified("a", 6e-4), certified("link", pfh=1e-9, mode="high"), certified("b", 6e-4)
    assert exact(function(*groups)).sil == 2


# IEC 61508-2, route 1H: the highest SIL at a fault tolerance of 0, 1 and 2.
@pytest.mark.parametrize(
    ("kind", "sff", "allowed"),
    [
        *(("A", sff, row) for sff, row in [(59, (1, 2, 3)), (60, (2, 3, 4)), (90, (3, 4, 4)), (99, (3, 4, 4))]),
        *(("B", sff, row) for sff, row in [(59, (0, 1, 2)), (60, (1, 2, 3)), (90, (2, 3, 4)), (99, (3, 4, 4))]),
    ],
)
def test_route_1h(kind, sff, allowed):
    rates = {"lambda_du": f"{(100 - sff) / 100} FIT", "lambda_dd": "0.3 FIT", "lambda_s": f"{(sff - 30) / 100} FIT"}
    for vote, sil in zip(("2oo2", "2oo3", "1oo3", "1oo4"), (*allowed, allowed[-1]), strict=True):
        found = by("iec61508", function(group(vote=vote, beta=0.1, mttr=8, type=kind, **rates)))
        assert (found.sil, found.sil_by_figures, found.architecture.binds) == (sil, 4, sil < 4)


def test_the_worst_channel_and_the_smallest_cut_set_decide():
    keys = {"lambda_du": [1e-9, 1e-9, 1e-9], "lambda_dd": [99e-9, 4e-9, 99e-9], "beta": 0, "mttr": 8, "type": "B"}
    found = exact(function(group(cut_sets=[[1, 2], [3]], **keys)))
    assert (found.sil, found.architecture.groups["g"].sff) == (1, 0.8)


@pytest.mark.parametrize(
    ("vote", "mode", "sil"), [("1oo1", "low", 2), ("1oo1", "high", 1), ("1oo2", "high", 3), ("1oo3", "low", 4)]
)
def test_route_2h(vote, mode, sil):
    found = by("iec61508", function(group(vote=vote, beta=0, lambda_du=1e-9), route="2H", mode=mode))
    assert found.sil == sil
    assert any("not been checked" in sentence for sentence in found.assumptions)


@pytest.mark.parametrize(("condition", "sil"), [("a | b", 1), ("a & b", 3)])
def test_max_sil_combines_as_blocks_do(condition, sil):
    groups = certified("a", 1e-6, max_sil=1), certified("b", 1e-6, max_sil=3)
    assert exact(function(*groups, fails_when=condition)).sil == sil


def test_an_architecture_that_was_not_assessed_is_reported():
    assert exact(function(group())).architecture.limit is None
    assert "architecture-partial" in codes(exact(function(group(), certified("logic", 1e-6, max_sil=3))))


@pytest.mark.parametrize(
    ("yearly", "by_criterion", "by_standard", "first_edition"),
    [
        (1, "low", "low", "low"),
        (1.5, "low", "high", "high"),
        (3, "high", "high", "high"),
        (300, "continuous", "high", "high"),
    ],
)
def test_the_mode_by_each_rule(yearly, by_criterion, by_standard, first_edition):
    found = exact(function(group(lambda_du=1e-8), demand={"rate": f"{yearly} /y"}))
    modes = found.mode_by_criterion, found.mode, found.demand["mode_by_standard_2000"]
    assert modes == (by_criterion, by_standard, first_edition)
    assert found.demand["criterion"] == approx(yearly / 2, rel=1e-4)
    assert ("modes-disagree" in codes(found)) == (yearly == 1.5)


def test_the_first_edition_also_looks_at_the_test_interval():
    found = exact(function(group(test=[{"interval": "5 y"}]), mission="10 y", demand={"rate": "0.5 /y"}))
    assert (found.mode, found.demand["mode_by_standard_2000"], found.mode_by_criterion) == ("low", "high", "high")


def test_the_criterion_leaves_out_detected_failures_and_outages():
    busy = group(lambda_du=1e-8, lambda_dd=1e-4, mttr=8, mrt=0, test=[YEARLY | {"duration": 4}])
    assert exact(function(busy, demand={"rate": "1 /y"})).demand["criterion"] == approx(0.5, rel=1e-4)


def test_eq_2_and_13_are_given_with_the_accident_frequency():
    found = exact(function(group(), demand={"rate": 1e-3, "duration": 250}))
    pfd, pfh = 1 - mean_up(1e-5, YEAR), 1e-5 * mean_up(1e-5, YEAR)
    assert found.demand["accident_frequency_eq2"] == approx(1e-3 / (1e-3 + pfh / pfd) * pfh, rel=1e-9)
    assert found.demand["accident_frequency_eq13"] == approx(pfd * 0.8e-3 + pfh * 0.2, rel=1e-9)


def test_the_accident_frequency_of_a_certified_group():
    assert exact(function(certified("a", 1e-3), demand={"rate": 1e-4}))["accident_frequency"].estimate == approx(1e-7)
    lasting = exact(function(certified("a", 1e-3), demand={"rate": 1e-4, "duration": 10}))
    assert "accident_frequency" not in lasting
    assert "no-accident-frequency" in codes(lasting)


@pytest.mark.parametrize(("target", "met"), [(None, None), (1, True), (2, False)])
def test_target_sil(target, met):
    assert exact(function(group(), target_sil=target)).target_met is met


def test_every_default_is_listed():
    found = by("iec61508", function(group(vote="1oo2", beta=0.1, lambda_dd=1e-6, mttr=8)))
    keys = "beta_d", "mrt", "repair", "detected_trips", "on_detected", "test[1].coverage", "test[1].first"
    assert set(found.defaults) == {"mode", *(f"g.{key}" for key in keys)}
    assert found.defaults["g.beta_d"].startswith("5%")


def test_a_method_without_pfh_gives_no_verdict_in_high_demand_mode():
    found = by("cut-sets", function(group(), mode="high", target_pfh=1e-4))
    assert (found.sil, found.target_met) == (None, False) and found.headline.startswith("No verdict")
    assert found.to_frame().loc["cut-sets", "PFDavg"] == approx(1e-5 * YEAR / 2)
    with pytest.raises(KeyError, match="the verdict has no measure PFH"):
        found["PFH"]


def test_the_formulas_for_demands_have_no_value_without_pfh():
    demand = by("cut-sets", function(group(), demand={"rate": 1e-5})).demand
    assert math.isnan(demand["accident_frequency_eq2"])
    assert demand["accident_frequency_eq13"] == approx(1e-5 * 1e-5 * YEAR / 2)
