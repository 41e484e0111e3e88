"""Elasticities by each method, against closed forms."""

import math

import pytest
from scipy import stats

import petrisim
from tests.studies.helpers import CHANNEL, ROOT, VALVE, pfd
from tests.studies.sensitivity.closed_forms import CASES, ITEM, between_tests, unavailability

HISTORIES = {"plain": 100_000, "rare": 10_000, "exact": None}


def codes(study):
    return [warning.code for warning in study.warnings]


def assert_near(found, right):
    if found.method == "exact":
        assert found.estimate == pytest.approx(right, rel=1e-5, abs=1e-9)
    else:
        assert abs(found.estimate - right) < 4.5 * found.std_error < 0.6


@pytest.mark.parametrize(("name", "method"), [(name, m) for name, case in CASES.items() for m in case.methods])
def test_closed_forms(name, method):
    case = CASES[name]
    study = petrisim.sensitivity(case.net, method=method, histories=HISTORIES[method], seed=1)
    assert study["M"].keys() == case.elasticities().keys() and "kink" not in codes(study)
    for parameter, right in case.elasticities().items():
        found = study["M"][parameter]
        assert found.method == ("exact" if method == "exact" else "paired" if parameter in case.paired else "score")
        assert_near(found, right)


@pytest.mark.parametrize("name", ["tested", "renewed by a reset"])
def test_the_intervals_cover(name):
    net, right, runs = CASES[name].net, CASES[name].elasticities(), 200
    studies = [petrisim.sensitivity(net, histories=5000, seed=seed, workers=1)["M"] for seed in range(runs)]
    for parameter, value in right.items():
        covered = sum(study[parameter].low <= value <= study[parameter].high for study in studies)
        assert abs(covered / runs - 0.95) < 3 * math.sqrt(0.95 * 0.05 / runs)


def test_all_rates_of_a_fleet_come_from_the_histories_of_a_plain_run():
    rates = {i: (5e-4 * 1.05**i, 0.05 * 1.04**i) for i in range(30)}
    net = petrisim.Net("fleet", 2000)
    for i, (failure, repair) in rates.items():
        net.param(f"L{i}", failure).param(f"M{i}", repair).place(f"up{i}", 1).place(f"down{i}")
        net.transition(f"f{i}", f"up{i}", f"down{i}", law=f"exp L{i}")
        net.transition(f"r{i}", f"down{i}", f"up{i}", law=f"exp M{i}")
    net.measure("failed", f"average({' + '.join(f'#down{i}' for i in rates)})").measure("first", "average(#down0)")
    study = petrisim.sensitivity(net, histories=50_000, seed=1)
    plain = petrisim.simulate(net, histories=50_000, seed=1)
    assert study.measures["failed"].estimate == pytest.approx(plain["failed"].estimate, rel=1e-12)
    total = sum(unavailability(*own, 2000) for own in rates.values())
    for i, (failure, repair) in rates.items():
        for name, moved in ((f"L{i}", (failure * 1.000001, repair)), (f"M{i}", (failure, repair * 1.000001))):
            slope = (unavailability(*moved, 2000) - unavailability(failure, repair, 2000)) / 1e-6
            assert study["failed"][name].method == "score"
            assert_near(study["failed"][name], slope / total)
    assert {name for name, found in study["first"].items() if found.low or found.high} == {"L0", "M0"}


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_workers_change_no_digit(method):
    one, two = (petrisim.sensitivity(VALVE, method=method, histories=3000, seed=3, workers=n) for n in (1, 3))
    assert one == two


def test_a_mission_of_whole_intervals_has_both_sides():
    # PFDavg is in proportion to n T² + (mission - n T)². Below the kink n is 2, and above it n is 1.
    study = petrisim.sensitivity(VALVE, of="PFDavg", to="T1", params={"LAMBDA": 1e-12}, method="exact")
    found = study["PFDavg"]["T1"]
    assert (found.below, found.estimate, found.above) == pytest.approx((2, 1, 0), abs=1e-4)
    assert codes(study) == ["kink"] and "2 if T1 falls and" in study.warnings[0].message


def test_a_short_repair_does_not_hide_the_kink():
    text = f"""mission 10 y
    param T = 1 y
    {ITEM} exp 1e-7
    place repair
    transition found: down -> repair periodic(every = T)
    transition fixed: repair -> up exp 1 / 8 h
    measure M = average(#up == 0)"""
    for method, histories in (("exact", None), ("rare", 40_000)):
        study = petrisim.sensitivity(petrisim.parse(text), method=method, histories=histories, seed=1)
        found = study["M"]["T"]
        assert abs(found.estimate - 1) < 0.05 + 4.5 * found.std_error and found.below > 1.2 > 0.8 > found.above
        assert "kink" in codes(study)


def test_a_jump_is_named_and_the_other_side_is_given():
    net = petrisim.parse("mission 100\nparam T = 10\ntransition t: periodic(every = T)\nmeasure n = firings(t) * T")
    study = petrisim.sensitivity(net, method="exact")
    assert (study["n"]["T"].estimate, study["n"]["T"].side) == (pytest.approx(1, abs=1e-5), "below")
    assert "jumps by -10% if T rises" in study.warnings[0].message


def test_a_smooth_optimum_is_no_kink():
    net = petrisim.parse("mission 1\nparam X = 2.5\nplace p = 1\nmeasure M = average(#p) * (X + 6.25 / X)")
    study = petrisim.sensitivity(net, method="exact")
    assert study["M"]["X"].estimate == pytest.approx(0, abs=1e-8) and not codes(study)


@pytest.mark.parametrize("method", ["exact", "plain"])
def test_at_the_end_of_its_range_a_parameter_has_one_side(method):
    """At C = 100% the second rate is 0. No history shows that transition, so the score function would miss it."""
    text = f"""mission 1000
    param C = 100%
    {ITEM} exp 1e-3 * C
    transition other: up -> down exp 3e-3 * (1 - C)
    measure M = ever(#down > 0)"""
    found = petrisim.sensitivity(petrisim.parse(text), method=method, histories=HISTORIES[method], seed=1)["M"]["C"]
    assert found.side == "below"
    assert abs(found.estimate - -2 / math.expm1(1)) < 4.5 * found.std_error + 1e-4


def test_a_quantile_and_a_standard_deviation():
    text = f"""mission 1e4
    param L = 0.01
    {ITEM} exp L
    measure q = quantile(time_to(#down > 0), 90%), s = stdev(time_to(#down > 0))"""
    study = petrisim.sensitivity(petrisim.parse(text), histories=200_000, seed=1)
    for name in "qs":
        assert study[name]["L"].method == "separate"
        assert_near(study[name]["L"], -1)


@pytest.mark.parametrize("method", ["exact", "plain", "rare"])
def test_a_data_sheet(method):
    histories = HISTORIES[method] and 5 * HISTORIES[method]
    study = petrisim.sensitivity(CHANNEL, of="PFDavg", method=method, histories=histories, seed=1)
    right = math.log(pfd(1.001e-6, 8760) / pfd(1e-6 / 1.001, 8760)) / math.log(1.001) / 2
    assert_near(study["PFDavg"]["valve.lambda_du"], right)
    assert study["PFDavg"]["valve.test[1].coverage"].side == "below"
    assert "switch" in study.skipped["valve.test[1].stagger"] and study.skipped["valve.mttr"] == "it is 0"


@pytest.mark.parametrize("method", ["exact", "plain", "rare"])
def test_a_fault_tree(tmp_path, method):
    (path := tmp_path / "t.dft").write_text(
        "toplevel t; t or g c; g and a b; a lambda=1e-3; b lambda=2e-3; c prob=0.1;"
    )
    study = petrisim.sensitivity(
        petrisim.load(path), of="Q_end", mission=500, method=method, histories=HISTORIES[method], seed=1
    )
    a, b = stats.expon.cdf([0.5, 1])
    top = 1 - 0.9 * (1 - a * b)
    right = [0.9 * b * 0.5 * (1 - a) / top, 0.9 * a * (1 - b) / top, 0.1 * (1 - a * b) / top]
    for event, value in zip("abc", right, strict=True):
        (found,) = (e for name, e in study["Q_end"].items() if name.startswith(f"{event}.") and e.estimate)
        assert_near(found, value)


CCF = """<opsa-mef><define-fault-tree name="f">
<define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
<define-CCF-group name="v" model="beta-factor"><members><basic-event name="a"/><basic-event name="b"/></members>
<distribution><float value="0.01"/></distribution><factor level="2"><float value="0.1"/></factor></define-CCF-group>
</define-fault-tree></opsa-mef>"""


def test_the_beta_factor_of_a_fault_tree(tmp_path):
    def top(beta):
        return 1 - (1 - 0.01 * beta) * (1 - (0.01 * (1 - beta)) ** 2)

    (path := tmp_path / "t.xml").write_text(CCF)
    found = petrisim.sensitivity(petrisim.load(path), of="Q_end", method="exact")["Q_end"]["v_factor_2"]
    assert_near(found, (top(0.1000001) - top(0.0999999)) / 2e-6 / top(0.1))


def test_a_parameter_that_only_the_net_of_a_tree_has_cannot_be_set():
    tree = petrisim.load(ROOT / "nets" / "cooling.xml")
    assert "pump_A.repair.rate" not in tree.parameters() and "pump_A.repair_rate" in tree.parameters()
    with pytest.raises(petrisim.OptionError, match=r"did you mean pump_A\.repair_rate"):
        petrisim.solve(tree, params={"pump_A.repair.rate": 1}, mission="1 y")


@pytest.mark.parametrize(
    ("interval", "window", "value"),
    [
        (1, "", lambda T: between_tests(0.2, T, 9.5, 3)),
        (0.98, ", from = 1, to = 2", lambda T: 2 * between_tests(0.2, T, 2, 3) - between_tests(0.2, T, 1, 3)),
    ],
)
def test_a_step_does_not_move_the_tests_too_far(interval, window, value):
    text = f"""mission {2.5 if window else 9.5}
    param T = {interval}
    place up = 3, down
    transition fails: up -> down exp #up * 0.2
    transition found: (#down)*down -> (#down)*up periodic(every = T)
    measure M = average(#up == 0{window})"""
    study = petrisim.sensitivity(petrisim.parse(text), method="rare", histories=200_000, seed=1)
    assert_near(study["M"]["T"], math.log(value(interval * 1.00001) / value(interval)) / 1e-5)
    assert "kink" not in codes(study)


def test_a_small_jump_beside_a_large_one_is_no_slope():
    measure = "average(#p) * X * ite(X < 2.5, 1.3, ite(X > 2.5, 1.014, 1))"
    study = petrisim.sensitivity(
        petrisim.parse(f"mission 1\nparam X = 2.5\nplace p = 1\nmeasure M = {measure}"), method="exact"
    )
    assert (
        math.isnan(study["M"]["X"].estimate) and "+30% if X falls and by +1.4% if X rises" in study.warnings[0].message
    )


def test_the_quantile_of_a_count_has_no_elasticity():
    net = petrisim.parse("mission 1\nparam L = 1.4\ntransition t: exp L\nmeasure q = quantile(firings(t), 90%)")
    study = petrisim.sensitivity(net, histories=20_000, seed=1)
    assert math.isnan(study["q"]["L"].estimate) and codes(study) == ["kink"]
