"""Crude Monte Carlo names the ways to fail that it has missed, and only those that matter."""

import math
from pathlib import Path

import pytest

import petrisim
from petrisim.simulation import hidden_ways
from petrisim.simulation.rare import explorer
from tests.engine.helpers import assert_near, messages, run

NETS = sorted((Path(__file__).parents[2] / "nets").glob("*.pn"))
OUTAGES = """
    mission 10 y
    param RATE = 3e-8
    place running = 1, restart, ok = 2
    transition glitch: running -> restart exp 1 /y
    transition back: restart -> running exp 1 / 1 min
    transition fails: ok -> exp #ok * RATE
    let down = #restart > 0 | #ok == 0
    """
PFD = OUTAGES + "measure PFD = average(down)"
WORKSHOP = Path(__file__).parents[2] / "scripts" / "workloads" / "workshop.pn"
LINE = """
    mission 1 y
    param N = 300
    place ok = 2
    transition breaks: ok -> exp #ok * 3e-7
    for i in 1..N {
      place up[i] = 1, down[i]
      transition stops[i]: up[i] -> down[i] exp 0.001 / N
      transition starts[i]: down[i] -> up[i] exp 1 / 1 s
    }
    measure M = average(sum(#down[i] for i in 1..N) > 0 | #ok == 0)
    """
# Of 20,000 histories, about 9 have a short detected failure, and 0.04 the hidden one that gives most of PFDavg.
CHANNEL = {"name": "v", "lambda_du": 2e-11, "lambda_dd": 5e-9, "mttr": 1, "test": {"interval": "10 y"}}
FUNCTION = petrisim.SafetyFunction(mission="10 y", target_pfd=1e-7, group=[CHANNEL])


@pytest.fixture
def works(monkeypatch):
    """The work of each call of the loop of importance sampling."""
    found, grow_trees = [], explorer.grow_trees

    def counting(m, *arguments):
        done = grow_trees(m, *arguments)
        found.append(m.work)
        return done

    monkeypatch.setattr(explorer, "grow_trees", counting)
    return found


def share_down(rate):
    x = rate * 87600
    return 1 / (1 + 8760 * 60) + 1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x)


@pytest.mark.parametrize(
    ("measure", "side", "true"),
    [("average(down)", "low", share_down(3e-8)), ("average(!down)", "high", 1 - share_down(3e-8))],
)
def test_a_missed_way_is_named_and_is_inside_the_interval(measure, side, true):
    result = run(OUTAGES + f"measure M = {measure}", 5000)
    (message,) = messages(result, "hidden-way")
    assert message.startswith(f"M is too {side} by about 2.")
    assert "the way to #ok == 0 through fails" in message
    assert result["M"].low < true < result["M"].high


def test_a_precision_is_not_met_while_a_way_is_missing():
    result = run(PFD, 10**9, precision="2%")
    (message,) = messages(result, "precision-missed")
    assert "use `method='rare'`" in message
    assert result["PFD"].low < share_down(3e-8) < result["PFD"].high


def test_a_run_continues_until_it_has_met_a_way_that_is_within_reach():
    text = PFD.replace("1 min", "30 min").replace("exp 1 /y", "exp 0.2 /y")
    result = run(text, 10**9, precision="10%", params={"RATE": 1e-7})
    assert result.warnings == ()
    assert_near(result["PFD"], share_down(1e-7) - 1 / (1 + 8760 * 60) + 0.5 / (0.5 + 5 * 8760))


def test_a_way_that_cannot_matter_is_not_named():
    assert run(PFD, 5000, params={"RATE": 1e-10}).warnings == ()


def test_a_long_chain_of_common_steps_is_found():
    text = """
        mission 1 y
        place running = 1, restart, wear, worn
        transition glitch: running -> restart exp 10 /y
        transition back: restart -> running exp 1 / 1 s
        transition wears: -> wear exp 1e-3
        transition serviced: (#wear)*wear -> exp 3e-3
        transition breaks: 11*wear -> worn drc 0 ?? #worn == 0
        measure PFD = average(#restart > 0 | #worn > 0)"""
    (message,) = messages(run(text, 5000), "hidden-way")
    assert "the way to #worn > 0 through wears" in message


@pytest.mark.parametrize("histories", [100, 20_000])
def test_a_run_without_events_names_the_way(histories):
    (message,) = messages(run(OUTAGES + "measure F = ever(#ok == 0)", histories), "few-events")
    assert "the way to #ok == 0 through fails" in message


def test_the_warning_does_not_depend_on_the_workers():
    assert run(PFD, 50_000, workers=1) == run(PFD, 50_000, workers=2)


def test_each_case_of_a_sweep_is_checked():
    frame = petrisim.sweep(petrisim.parse(PFD), {"RATE": [1e-10, 3e-8]}, histories=5000, seed=1)
    assert ["hidden-way" in str(text) for text in frame["warnings"]] == [False, True]


def test_a_case_with_few_events_has_the_bound_of_a_run():
    row = petrisim.sweep(FUNCTION, {"v.mttr": [1]}, histories=20_000, seed=1).iloc[0]
    alone = petrisim.simulate(FUNCTION, histories=20_000, seed=1)["PFDavg"]
    assert 0 < row.PFDavg < 1e-7 < 2e-11 * 87600 / 2 < row.PFDavg_high == alone.high
    assert not row.meets_target and "not-forced (PFDavg)" not in row.warnings


def test_no_study_meets_a_target_by_missing_a_way():
    found = petrisim.uncertainty(
        FUNCTION, {"v.mttr": "uniform(low = 1 h, high = 2 h)"}, samples=4, histories=20_000, seed=1
    )
    assert found.chance_of_target == 0
    assert petrisim.optimize(FUNCTION, {"v.mttr": [1, 2]}, maximize="v.mttr", histories=20_000, seed=1).best is None


@pytest.mark.parametrize(
    ("histories", "limit", "value"),
    [(9000, "_SHORT_RUN", 10_000), (20_000, "_EXPLAINED_TRANSITIONS", 1), (20_000, "_MOST_STATISTICS", 0)],
)
def test_a_verdict_from_few_events_that_were_not_searched_says_so(histories, limit, value, monkeypatch):
    monkeypatch.setattr(hidden_ways, limit, value)
    frame = petrisim.sweep(FUNCTION, {"v.mttr": [1]}, histories=histories, seed=1)
    assert frame.meets_target[0] and "not-forced (PFDavg)" in frame.warnings[0]
    assert any("a SIL, a target or a constraint" in notice["message"] for notice in frame.attrs["warnings"])


def test_a_winner_that_was_not_searched_says_so():
    net = petrisim.parse(PFD.replace("exp 1 /y", "exp 2e-4 /y"))
    found = petrisim.optimize(net, {"RATE": [1e-8]}, maximize="RATE", subject_to="PFD < 0.02", histories=500, seed=1)
    assert found.best and messages(found, "not-forced")[0].startswith("the interval of PFD may be far too narrow")


def test_without_an_event_only_the_bound_of_a_count_with_bursts_is_in_doubt():
    net = petrisim.parse(
        OUTAGES
        + """
        transition alarms: exp 1 /d ?? #ok == 0
        measure share = average(#ok == 0), lost = ever(#ok == 0), once = count(#ok == 0), often = firings(alarms)"""
    )
    frame = petrisim.sweep(net, {"RATE": [1e-10]}, histories=100, seed=1)
    assert [notice["measure"] for notice in frame.attrs["warnings"] if notice["code"] == "not-forced"] == ["often"]


def test_the_search_of_a_large_plant_stops_within_a_history_and_says_so(works):
    result = run(WORKSHOP.read_text(), 54, params={"N": 1000, "CREWS": 30})
    # One whole history would take 75 times as much work as the run has firings.
    assert 0 < sum(works) < 8 * result.firings
    assert [(notice.code, notice.measure) for notice in result.warnings] == [("pilot-unsettled", "queue")]


def test_a_large_amount_that_the_search_cannot_confirm_is_not_dropped():
    net = """
        mission 1 y
        place running = 1, restart, ok = 2
        transition glitch: running -> restart exp 100 /y
        transition back: restart -> running exp 1 / 1 s
        transition fails: ok -> exp #ok * 3e-7
        for i in 1..5 {
          place a[i] = 1, b[i]
          transition go[i]: a[i] -> b[i] drc 300 h + i * 1 h
          transition ret[i]: b[i] -> a[i] drc 1 h
        }
        measure M = average(#restart + (#ok == 0) * (1 + sum(#b[i] for i in 1..5)))"""
    # The double failure adds (3e-7 * 8760)^2 / 3 = 2.3e-6 to the 3.2e-6 of the glitches.
    assert {notice.code for notice in run(net, 100).warnings} & {"hidden-way", "pilot-unsettled"}


def test_a_search_that_gives_up_at_any_stage_names_the_way(works, monkeypatch):
    assert messages(run(LINE, 100), "hidden-way")
    whole, stages = sum(works), set()
    for allowance in (whole // 1000, whole // 20, whole // 3):
        works.clear()
        monkeypatch.setattr(hidden_ways, "_LEAST_ALLOWANCE", allowance)
        (message,) = messages(run(LINE, 100), "pilot-unsettled")
        assert "breaks" in message
        assert sum(works) < 3 * allowance
        stages.add(len(works))
    assert len(stages) == 3


def test_a_search_that_gives_up_still_names_the_way_to_few_events(monkeypatch):
    monkeypatch.setattr(hidden_ways, "_LEAST_ALLOWANCE", 1)
    result = run(LINE + "measure F = ever(#ok == 0)", 100)
    assert [(notice.code, notice.measure) for notice in result.warnings] == [
        ("few-events", "F"),
        ("pilot-unsettled", "M"),
    ]
    assert "#ok == 0 through breaks" in result.warnings[0].message


def test_a_longer_run_allows_a_longer_search(monkeypatch):
    monkeypatch.setattr(hidden_ways, "_LEAST_ALLOWANCE", 1)
    monkeypatch.setattr(hidden_ways, "_ALLOWANCE_PER_FIRING", 2**12)
    assert messages(run(LINE, 100), "pilot-unsettled")
    assert messages(run(LINE, 2000), "hidden-way")


def test_a_small_net_needs_no_allowance(monkeypatch):
    result = run(PFD, 5000)
    monkeypatch.setattr(hidden_ways, "_LEAST_ALLOWANCE", 1)
    assert run(PFD, 5000) == result


@pytest.mark.parametrize("path", NETS, ids=lambda path: path.stem)
def test_the_bundled_nets_are_quiet(path):
    assert petrisim.simulate(petrisim.load(path), histories=20_000, seed=1).warnings == ()


def test_a_missed_way_inside_a_function_of_each_history_is_named():
    (message,) = messages(run(OUTAGES + "measure M = mean(average(down) ^ 2)", 5000), "hidden-way")
    assert message.startswith("M and its interval may be wrong") and "through fails" in message
