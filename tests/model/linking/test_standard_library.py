"""Each component of the standard library, against a closed form or an independent method."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, stats

import petrisim
from petrisim.language import syntax
from petrisim.model.flat.lint import likely_mistakes
from petrisim.model.linking.linker import standard_library


def net(text, mission):
    built = petrisim.parse(f"import standard\nmission {mission}\n{text}")
    assert likely_mistakes(built.flatten()) == []
    return built


def exact(text, mission):
    result = petrisim.solve(net(text, mission))
    assert result.warnings == ()
    return result["M"].estimate


def assert_simulated(text, mission, expected, method="plain"):
    result = petrisim.simulate(net(text, mission), histories=40_000, seed=1, method=method)
    assert result.warnings == ()
    assert 0 < result["M"].std_error < 0.02 * expected
    assert abs(result["M"].estimate - expected) < 4.5 * result["M"].std_error


def certain(text, mission):
    return petrisim.simulate(net(text, mission), histories=10, seed=1)["M"].estimate


def mean_over(time, rate):
    """Of exp(-rate t)."""
    return -math.expm1(-rate * time) / (rate * time)


def test_a_repairable_item():
    found = exact("use A: Repairable(mtbf = 100 h, mttr = 20 h)\nmeasure M = average(!A.ok)", "50 h")
    assert found == pytest.approx((1 - mean_over(50, 0.06)) / 6, rel=1e-9)


def test_it_fails_only_while_it_runs():
    text = "use day: Shifts()\nuse A: Repairable(mtbf = 100 h, mttr = 1 h, running = day.on)\nmeasure M = ever(!A.ok)"
    assert exact(text, "2 wk") == pytest.approx(1 - math.exp(-0.8), rel=1e-9)


@pytest.mark.parametrize("crews", [1, 2])
def test_items_that_share_crews_are_a_birth_and_death_process(crews):
    text = f"""place fitters = {crews}
    for i in 1..3 {{ use P[i]: Repairable(mtbf = 10 h, mttr = 5 h, crew = fitters) }}
    measure M = at(sum(!P[i].ok for i in 1..3), 30 h)"""
    rates = np.diag([0.3, 0.2, 0.1], 1) + np.diag([min(down, crews) / 5 for down in (1, 2, 3)], -1)
    probabilities = linalg.expm((rates - np.diag(rates.sum(axis=1))) * 30)[0]
    assert exact(text, "30 h") == pytest.approx(probabilities @ range(4), rel=1e-9)


def test_the_lowest_rank_is_repaired_first():
    text = """place fitters = 1
    for i in 1..3 {
      place failed[i] = 1, up[i]
      use R[i]: Repair(failed = failed[i], restored = up[i], mttr = 2 h, mttr_sd = 0, crew = fitters, rank = 3 - i)
    }
    measure M = time_to(#up[1] > 0) + 10 * time_to(#up[3] > 0)"""
    assert certain(text, "1 d") == 6 + 10 * 2


REPAIR = "place failed = 1, up\nuse R: Repair(failed = failed, restored = up, {})\n"


def test_a_lognormal_repair():
    sigma = math.sqrt(math.log(1 + 0.5**2))
    expected = stats.lognorm(sigma, scale=8 * math.exp(-(sigma**2) / 2)).cdf(6)
    assert_simulated(REPAIR.format("mttr = 8 h, mttr_sd = 4 h") + "measure M = ever(#up > 0)", "6 h", expected)


@pytest.mark.parametrize(("work", "done"), [(8, 16), (10, 34), (41, 168 + 9), (0, 8)])
def test_a_repair_goes_on_only_during_shifts(work, done):
    text = REPAIR.format(f"mttr = {work} h, mttr_sd = 0, on_shift = day.on") + "use day: Shifts()\n"
    assert certain(text + "measure M = time_to(#up > 0)", "2 wk") == done


@pytest.mark.parametrize(
    ("start", "length", "days"), [(8, 8, 5), (22, 8, 7), (22, 8, 6), (16, 8, 7), (6, 24, 5), (0, 24, 7)]
)
def test_the_hours_of_shifts(start, length, days):
    hours = {(24 * day + start + hour) % 168 for day in range(days) for hour in range(length)}
    text = f"""use S: Shifts(start = {start} h, length = {length} h, days = {days})
    for k in 0..335 {{ measure M[k] = at(S.on, k + 0.5) }}"""
    result = petrisim.solve(net(text, "2 wk"))
    assert [result[f"M[{k}]"].estimate for k in range(336)] == [k % 168 in hours for k in range(336)]


def test_the_open_orders_of_a_stock_have_a_poisson_distribution():
    text = """use S: Stock(size = 2, lead_time = 10 h)
    place failed, up, fitters = 100
    transition demand: -> failed  exp 0.15
    use R: Repair(failed = failed, restored = up, mttr = 0, crew = fitters, spares = S)
    measure M = at(S.empty, mission)"""
    assert_simulated(text, "30 h", stats.poisson(1.5).sf(1))


def test_with_no_stock_a_repair_waits_for_its_own_order():
    text = "use S: Stock(size = 0, lead_time = 10 h, exponential = true)\n" + REPAIR.format("mttr = 10 h, spares = S")
    assert exact(text + "measure M = ever(#up > 0)", "15 h") == pytest.approx(
        stats.erlang(2, scale=10).cdf(15), rel=1e-9
    )


def test_a_standby_that_may_fail_to_start():
    text = """use A: Repairable(mtbf = 100 h, mttr = 1e15 h)
    use B: Standby(mtbf = 100 h, mttr = 1e15 h, wanted = !A.ok, start_failure = 10%)
    measure M = ever(!A.ok & !B.ok)"""
    assert exact(text, "50 h") == pytest.approx(1 - math.exp(-0.5) * (1 + 0.9 * 0.5), rel=1e-9)


def test_a_second_standby_starts_when_the_first_does_not():
    text = """use day: Shifts(start = 0)
    use B: Standby(mtbf = 1e15 h, mttr = 1e15 h, wanted = day.on, start_failure = 10%)
    use C: Standby(mtbf = 1e15 h, mttr = 1e15 h, wanted = !B.available, start_failure = 20%)
    measure M = at(C.running, 1 h)"""
    assert exact(text, "1 wk") == pytest.approx(0.1 * 0.8, rel=1e-9)


def test_a_standby_runs_on_when_the_crew_goes_from_one_pm_to_the_next():
    text = """place crew = 1
    for i in 1..2 {
      use P[i]: Ageing(mtbf = 1e12 h, shape = 2, mttr = 8 h, pm_interval = 100 h, pm_duration = 6 h, crew = crew)
    }
    use S: Standby(mtbf = 1e15 h, mttr = 1 h, wanted = !P[1].ok | !P[2].ok)
    measure M = firings(S.starts)"""
    assert certain(text, "150 h") == 1


def test_a_second_standby_runs_on_until_the_first_has_started():
    text = """use CC: CommonCause(rate = 1e-15)
    transition shock: CC.calm -> CC.hidden  periodic(every = 1 y, first = 10 h)
    use day: Shifts(start = 0, length = 20 h, days = 1)
    use B: Standby(mtbf = 1e15 h, mttr = 5 h, mttr_sd = 0, start_time = 1 h, wanted = day.on, common = CC)
    use C: Standby(mtbf = 1e15 h, mttr = 5 h, start_time = 1 h, wanted = !B.ok)
    measure M = average(!B.running & !C.running) * mission"""
    result = petrisim.simulate(net(text, "20 h"), histories=200, seed=1)
    assert result["M"].estimate == pytest.approx(2)


def test_a_standby_does_not_deliver_while_it_starts():
    text = """use day: Shifts(start = 0)
    use B: Standby(mtbf = 1e15 h, mttr = 1 h, wanted = day.on, start_time = 2 h)
    measure M = average(!B.ok)"""
    assert certain(text, "1 wk") == pytest.approx(5 * 2 / 168, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "hazard"),
    [
        ("", 1.0),
        (", age = 5 y", 1.5**3 - 0.5**3),
        (", pm_interval = 5 y, pm_duration = 0 h", 2 * 0.5**3),
        (", pm_interval = 5 y, pm_first = 2 y, pm_duration = 1 y", 0.2**3 + 0.4**3 + 0.2**3),
        (", pm_age = 4 y, pm_duration = 0 h", 2 * 0.4**3 + 0.2**3),
        (", pm_age = 4 y, pm_duration = 0 h, age = 3 y", 0.4**3 - 0.3**3 + 2 * 0.4**3 + 0.1**3),
        (", pm_age = 3 y, pm_duration = 0 h, running = on", 0.3**3 + 0.2**3),
        (", pm_interval = 2 y, pm_duration = 0 h, pm_allowed = !on", 0.5**3 + 0.1**3 + 2 * 0.2**3),
    ],
)
def test_the_first_failure_of_an_ageing_item(arguments, hazard):
    text = f"""use A: Ageing(mtbf = {10 * math.gamma(4 / 3)} y, shape = 3, mttr = 1 h{arguments})
    var on = true
    transition stops: drc 5 y  ?? on  !! on = false
    measure M = ever(A.failed)"""
    found = petrisim.simulate(net(text, "10 y"), histories=200_000, seed=1)
    assert found.warnings == ()
    assert abs(found["M"].estimate + math.expm1(-hazard)) < 4.5 * found["M"].std_error


def test_a_repair_makes_a_used_item_new():
    """With the shape 1000, each life is its scale to within a few hours."""
    text = "use A: Ageing(mtbf = 1000 h, shape = 1000, mttr = 0, age = 900 h)\nmeasure M = firings(A.fails)"
    assert certain(text, "2500 h") == 3


def test_a_tested_channel_with_a_bypass():
    text = "use C: TestedChannel(lambda_du = 1e-4, mttr = 0, interval = 1000 h, first = 990 h, bypass = 10 h)\n"
    assert exact(text + "measure M = average(!C.ok)", "3000 h") == pytest.approx(
        1 - 0.99 * mean_over(990, 1e-4), rel=1e-9
    )


def test_what_no_test_covers_stays_until_the_end():
    text = "use C: TestedChannel(lambda_du = 1e-4, mttr = 0, interval = 1000 h, coverage = 60%)\n"
    survives_one = 1 - 0.4 * -math.expm1(-0.1)
    assert exact(text + "measure M = at(C.ok, mission)", "3000 h") == pytest.approx(survives_one**3, rel=1e-9)


def test_a_common_cause_of_two_channels():
    text = """use CC: CommonCause(rate = 2e-5)
    for i in 1..2 { use C[i]: TestedChannel(lambda_du = 1e-4, mttr = 0, interval = 1000 h, common = CC) }
    measure M = average(!C[1].ok & !C[2].ok)"""
    expected = 1 - 2 * mean_over(1000, 1.2e-4) + mean_over(1000, 2.2e-4)
    assert exact(text, "2000 h") == pytest.approx(expected, rel=1e-9)


def test_a_common_cause_strikes_every_kind_of_item():
    text = """use CC: CommonCause(rate = 0.01)
    use A: Repairable(mtbf = 1e9 h, mttr = 1e15 h, common = CC)
    use B: Standby(mtbf = 1e9 h, mttr = 1e15 h, wanted = !A.ok, common = CC)
    use C: Ageing(mtbf = 1e9 h, shape = 2, mttr = 1e15 h, common = CC)
    measure M = ever(!A.ok & !B.ok & !C.ok)"""
    assert_simulated(text, "100 h", 1 - math.exp(-1))


VOTED = """use CC: CommonCause(rate = 100 FIT, detected_rate = 100 FIT, coverage = 90%, partial_coverage = 60%)
for i in 1..3 {
  use C[i]: TestedChannel(lambda_du = 900 FIT, lambda_dd = 1900 FIT, mttr = 8 h, mrt = 24 h, common = CC,
    bypass = BYPASS, interval = 1 y, first = i * 4 mo, coverage = 90%, partial_interval = 3 mo, partial_coverage = 60%)
}
measure M = average(sum(C[i].ok for i in 1..3) < 2)"""


def test_a_2oo3_with_every_kind_of_failure_equals_its_data_sheet(tmp_path):
    (tmp_path / "f.toml").write_text("""mission = "3 y"
    [[group]]
    name = "G"
    vote = "2oo3"
    lambda_du = "1000 FIT"
    lambda_dd = "2000 FIT"
    beta = "10%"
    mttr = "8 h"
    mrt = "24 h"
    test = [{ interval = "3 mo", coverage = "60%" }, { interval = "1 y", coverage = "90%", stagger = true }]""")
    expected = petrisim.solve(petrisim.load(tmp_path / "f.toml"))["PFDavg"].estimate
    assert exact(VOTED.replace("BYPASS", "0"), "3 y") == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_importance_sampling_finds_no_conflict_between_the_start_and_the_end_of_a_bypass():
    text = VOTED.replace("BYPASS", "2 h")
    assert_simulated(text, "10 y", exact(text, "10 y"), method="rare")


@pytest.mark.parametrize(
    ("use", "words"),
    [
        ("TestedChannel(lambda_du = 500, mttr = 8, interval = 1 y)", "write its unit"),
        ("TestedChannel(lambda_du = 5 FIT, mttr = 8, interval = 1 y, coverage = 90)", "from 0 to 100%"),
        ("TestedChannel(lambda_du = 5 FIT, mttr = 8, interval = 1 y, partial_coverage = 60%)", "partial_interval"),
        ("TestedChannel(lambda_du = 5 FIT, mttr = 8, interval = 1 y, partial_interval = 1 mo)", "partial_coverage"),
        ("TestedChannel(lambda_du = 5 FIT, mttr = 8, interval = 1 y, coverage = 90%, common = CC)", "same coverages"),
        ("Standby(mtbf = 1 y, mttr = 8, wanted = true, start_failure = 2)", "probability"),
        ("Ageing(mtbf = 1 y, shape = 2, mttr = 8, pm_interval = 1 y)", "pm_duration"),
        ("Shifts(days = 8)", "from 1 to 7"),
    ],
)
def test_values_that_make_no_sense_are_refused(use, words):
    with pytest.raises(petrisim.ModelError, match=f"{words}.*in the instance A, from net:3"):
        petrisim.parse(f"import standard\nuse CC: CommonCause(rate = 1 FIT)\nuse A: {use}\nmission 1 y")


def test_the_manual_names_each_component_and_argument():
    page = (Path(__file__).parents[3] / "docs" / "reference" / "standard-library.md").read_text(encoding="utf-8")
    shared = page.partition("## What all items share")[2].partition("\n## ")[0]
    components = [s for s in standard_library().body if isinstance(s, syntax.Component)]
    assert len(components) == 8
    for component in components:
        section = page.partition(f"## {component.name.base}\n")[2].partition("\n## ")[0]
        assert set(component.arguments) <= set(re.findall(r"\w+", shared + section))
        assert section or component.name.base in shared


@pytest.mark.parametrize(
    "item",
    [
        "Repairable(mtbf = 100, mttr = 25)",
        "Standby(mtbf = 100, mttr = 25, wanted = true)",
        "Ageing(mtbf = 100, shape = 1, mttr = 25)",
        "Ageing(mtbf = 100, shape = 1, mttr = 25, pm_interval = 7, pm_duration = 0)",
        "TestedChannel(lambda_du = 0, lambda_dd = 0.01, mttr = 25, interval = 1 y)",
    ],
)
def test_an_item_is_failed_until_the_end_of_its_repair(item):
    built = petrisim.parse(f"import standard\nmission 20\nuse A: {item}\nmeasure M = at(A.failed, 20)")
    found = petrisim.simulate(built, histories=40_000, seed=1)["M"]
    assert abs(found.estimate - 0.2 * -math.expm1(-0.05 * 20)) < 4.5 * found.std_error < 0.01


def test_an_item_is_not_failed_during_its_maintenance():
    text = "use A: Ageing(mtbf = 1e9, shape = 9, mttr = 1, pm_interval = 10, pm_duration = 5)\nmeasure M = at({}, 12)"
    assert [certain(text.format(read), "20") for read in ("A.failed", "A.ok")] == [0, 0]
