"""`solve`, `check` and `run --cross-check`, as a user calls them."""

import json
from dataclasses import replace
from math import exp, inf

import pytest

import petrisim
from petrisim.notice import Notice
from petrisim.results.result import Estimate
from petrisim.solving import solve_for_comparison
from petrisim.views.text.cross_check import cross_check_rows, cross_check_text
from petrisim.workflows.cross_checking import with_cross_check
from tests.exact.helpers import REPAIRABLE, codes, solved
from tests.views import samples
from tests.views.samples import FUNCTION, saved

ONCE = "measure once = ever(#down > 0)"


@pytest.fixture
def command(tmp_path):
    def call(text, name, *options):
        return samples.command(name, saved(tmp_path, "net.pn", text), *options)

    return call


def test_solve_writes_json(command):
    found = json.loads(command(REPAIRABLE + ONCE, "solve", "--set", "L=0.1", "--json").stdout)
    assert (found["method"], found["states"], found["measures"]["once"]["std_error"]) == ("exact", 2, 0)
    assert found["measures"]["once"]["estimate"] == pytest.approx(1 - exp(-1), rel=1e-12)


def test_a_cross_check_gives_the_distance_in_standard_errors(command):
    found = json.loads(command(REPAIRABLE + ONCE, "run", "--cross-check", "-n", "1e4", "--seed", "1", "--json").stdout)
    simulated, right = found["measures"]["once"], 1 - exp(-3)
    distance = (simulated["estimate"] - right) / simulated["std_error"]
    assert found["cross_check"]["measures"]["once"] == pytest.approx({"exact": right, "distance": distance})


@pytest.mark.parametrize(
    ("words", "status", "advice"),
    [(["solve"], 2, "petrisim run"), (["run", "--cross-check"], 2, "Without --cross-check"), (["check"], 0, "solve")],
)
def test_each_command_shows_a_reason(command, words, status, advice):
    done = command(REPAIRABLE.replace("exp M", "drc 8"), *words)
    shown = done.stderr if status else done.stdout
    assert done.exit_code == status and "transition fixed" in shown and "`exp 1/8`" in shown and advice in shown


FLEET = """mission 100
for i in 1..60 {
  place up[i] = 1, down[i]
  transition fails[i]: up[i] -> down[i] exp 0.1
  transition fixed[i]: down[i] -> up[i] drc 8
}
"""


@pytest.mark.parametrize(
    "words", [["check"], ["solve", "--max-states", "100"], ["run", "--cross-check", "--max-states", "100"]]
)
def test_each_command_groups_the_reasons_from_a_loop(command, words):
    done = command(FLEET, *words)
    (line,) = [line for line in (done.stdout + done.stderr).splitlines() if line.startswith("  - ")]
    assert "transitions fixed[1], fixed[2], fixed[3], fixed[4], fixed[5], fixed[6] and 54 more can start" in line


def test_the_json_of_check_has_a_reason_for_each_transition(command):
    reasons = json.loads(command(FLEET, "check", "--json").stdout)["reasons_against_solve"]
    assert all(f"transition fixed[{i}] " in reason for i, reason in zip(range(1, 61), reasons, strict=True))


def test_the_command_line_names_its_own_flag(command):
    assert "raise --max-states\n" in command(REPAIRABLE, "solve", "--max-states", "1").stderr


@pytest.mark.parametrize(
    ("found", "distance", "warns"),
    [
        (Estimate(0.52, 0.01, 0.5, 0.54), 2, False),
        (Estimate(0.44, 0.01, 0.42, 0.46), -6, True),
        (Estimate(0, 0, 0, 0.6), None, False),  # no event was seen
        (Estimate(0, 0, 0, 0.1), None, True),
        (Estimate(0.5 + 1e-14, 1e-18, 0.5 + 1e-14, 0.5 + 1e-14), 0, False),  # rounding alone
    ],
)
def test_a_simulation_too_far_off_warns(found, distance, warns):
    exact = solved(REPAIRABLE, "0.5 * ever(#up > 0)")
    result = with_cross_check(replace(exact, method="plain", measures={"m0": found}), exact)
    assert result.extras["cross_check"]["measures"]["m0"]["distance"] == pytest.approx(distance)
    assert codes(result) == (["cross-check"] if warns else [])


def test_a_cross_check_keeps_the_curves_and_warns_of_states_that_no_history_reached():
    rare = "place p\ntransition odd: -> p exp 1e-12 ?? #p == 0\ntransition a: p -> drc 0\ntransition b: p -> drc 0\n"
    net = petrisim.parse(f"{REPAIRABLE}{rare}measure lost = average(#down)")
    result = with_cross_check(petrisim.simulate(net, histories=1000, seed=1, points=2), petrisim.solve(net))
    assert codes(result) == ["unmeant-lot"]
    assert "difference in standard errors" in cross_check_text(result) and "time (h)" in cross_check_text(
        result, curves=True
    )


MORTAL = "mission 1000\nplace up = 1, down, lost\ntransition fails: up -> down exp 1e-3\n"
PER_HISTORY = "measure Q = quantile(average(#down), 50%), S = stdev(average(#down)), M = mean(average(#down) > 0.5)\n"
NO_SETTINGS = {"params": None, "mission": None, "measures": None}


def test_the_measures_that_can_be_solved_are_compared(command):
    found = json.loads(command(MORTAL + PER_HISTORY + ONCE, "run", "--cross-check", "-n", "1e3", "--json").stdout)
    exact = {name: check["exact"] for name, check in found["cross_check"]["measures"].items()}
    assert exact == {"Q": None, "S": None, "M": None, "once": pytest.approx(1 - exp(-1))}
    assert [w["measure"] for w in found["warnings"] if w["code"] == "not-solved"] == ["Q", "S", "M"]


def test_a_cross_check_is_refused_if_no_measure_can_be_solved(command):
    done = command(MORTAL + PER_HISTORY, "run", "--cross-check")
    assert done.exit_code == 2 and "measure Q uses quantile" in done.stderr


def test_a_function_is_compared_without_its_added_quantile(tmp_path):
    function = petrisim.load(saved(tmp_path, "f.toml", FUNCTION))
    added = {"Q": "quantile(PFDavg, 90%)", "twice": "2 * PFDavg"}
    exact = solve_for_comparison(function, NO_SETTINGS | {"measures": added}, None, None, False)
    assert "Q" not in exact and exact["twice"].estimate == pytest.approx(2 * (8.76e-3 / 2 + 1e-4), rel=0.01)


def test_a_long_run_with_no_period_leaves_the_other_measures(monkeypatch):
    monkeypatch.setattr("petrisim.limits.FIXED_TIMES", 1000)  # the search for a period runs until this limit
    clocks = (
        "place a, b\ntransition s: a -> periodic(every = 100)\ntransition t: b -> periodic(every = 100 * sqrt(2))\n"
    )
    feed = "transition feed: -> a + b exp 0.01 ?? #a + #b == 0\n"
    net = petrisim.parse(f"{MORTAL}{clocks}{feed}{ONCE}, L = longrun(average(#a + #b))")
    exact = solve_for_comparison(net, NO_SETTINGS, None, None, False)
    assert list(exact.measures) == ["once"] and exact["once"].estimate == pytest.approx(1 - exp(-1))
    assert [w.measure for w in exact.warnings if w.code == "not-solved"] == ["L"]


def test_an_infinite_exact_value_is_shown_and_read_back():
    net = petrisim.parse(f"{MORTAL}measure T = mean_time_to(#lost > 0)")
    result = with_cross_check(petrisim.simulate(net, histories=100, seed=1), petrisim.solve(net))
    assert cross_check_rows(result)[1][-2:] == ["inf", "-"]
    assert json.loads(result.to_json())["cross_check"]["measures"]["T"] == {"exact": None, "distance": None}
    assert petrisim.Result.from_json(result.to_json()).extras["cross_check"]["measures"]["T"]["exact"] == inf


@pytest.mark.parametrize(
    ("code", "measure", "cause"),
    [
        ("not-settled", "m0", "the mission may be too short"),
        ("lower-bound", "m0", "some histories were stopped"),
        ("not-settled", "other", "rare histories"),
    ],
)
def test_the_warning_names_the_cause_that_the_simulation_knows(code, measure, cause):
    exact = solved(REPAIRABLE, "0.5 * ever(#up > 0)")
    found = {"m0": Estimate(0.44, 0.01, 0.42, 0.46)}
    simulated = replace(exact, method="plain", measures=found, warnings=(Notice(code, "", measure),))
    assert with_cross_check(simulated, exact).warnings[-1].message.split("; ")[1].startswith(cause)
