"""`optimize` against full sweeps and closed forms."""

import math
import sqlite3
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from multiprocessing import get_context

import pytest
from scipy import integrate, optimize

import petrisim
from petrisim.studies.optimization.goals import Check
from petrisim.studies.optimization.trials import Trials
from tests.studies.helpers import ROOT, VALVE, pfd

TRIP = petrisim.load(ROOT / "nets" / "test-policy.toml")
GRID = {
    "transmitters.test[1].interval": "1 y,2 y,4 y",
    "transmitters.vote": "1oo1,1oo2,2oo3",
    "logic.test[1].interval": "1 y,6 y",
    "valves.test[2].interval": "1 y,2 y,3 y,4 y",
    "valves.test[2].stagger": "false,true",
    "valves.vote": "1oo1,1oo2",
}


def formula(text, *names):
    """A net whose measure M is a function of its parameters."""
    declared = ", ".join(f"{name} = 1" for name in names)
    return petrisim.parse(f"mission 1\nplace p = 1\nparam {declared}\nmeasure M = average(#p) * ({text})")


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.fixture(scope="module")
def swept():
    return petrisim.sweep(TRIP, GRID, method="exact")


@pytest.mark.parametrize("target", [1.2e-3, 2e-3, 6e-3])
def test_a_search_of_a_grid_finds_the_best_case_of_its_sweep(swept, target):
    found = petrisim.optimize(TRIP, GRID, method="exact", params={"target_pfd": target}, max_evaluations=150)
    assert found.best.objective == pytest.approx(swept["cost"][swept["PFDavg"] <= target].min(), rel=1e-12)
    assert found.evaluations <= 150 < found.cases == 288 and not found.is_global and "may exist" in found.search
    assert petrisim.solve(TRIP, params=found.best.settings).measures == found.best.measures


def test_only_a_grid_that_is_solved_whole_has_a_global_optimum(swept):
    found = petrisim.optimize(
        TRIP, GRID, minimize="PFH", subject_to="cost <= 9000", method="exact", max_evaluations=288
    )
    feasible = swept[swept["meets_target"] & (swept["cost"] <= 9000)]
    assert found.best.objective == feasible["PFH"].min() and found.is_global and found.evaluations == 288
    assert found.to_frame()["feasible"].sum() == len(feasible)
    simulated = petrisim.optimize(VALVE, {"T1": "6 mo,1 y"}, minimize="PFDavg", histories=2000, seed=1)
    assert simulated.best.parameters == {"T1": 4380} and not simulated.is_global


def test_age_replacement_by_simulation():
    def cost_rate(age):
        def survival(t):
            return math.exp(-((t / 1000) ** 2.5))

        return (5 - 4 * survival(age)) / integrate.quad(survival, 0, age)[0]

    net = petrisim.load(ROOT / "nets" / "age-replacement.pn")
    found = petrisim.optimize(net, range={"AGE": "100 h..2000 h"}, minimize="cost_rate", seed=1)
    assert cost_rate(found.best.parameters["AGE"]) < 1.005 * cost_rate(493)
    again = petrisim.simulate(net, params=found.best.settings, histories=found.best.histories, seed=found.best.seed)
    assert again.measures == found.best.measures and found.best.seed != found.seed


def test_the_figures_of_the_winner_have_no_bias_of_selection():
    """All cases have the mean 5, with noise of their own. The lowest of 30 would be two standard errors too low."""
    net = petrisim.parse("""mission 5
        param X = 1
        transition counted: exp 1
        transition other: exp X
        measure M = firings(counted)""")
    winners = [petrisim.optimize(net, {"X": "1..30"}, minimize="M", histories=50, seed=seed).best for seed in range(20)]
    errors = [(best.objective - 5) / math.sqrt(5 / best.histories) for best in winners]
    assert abs(sum(errors)) < 3.5 * math.sqrt(len(errors))


def test_a_simulated_constraint_must_hold_for_its_whole_interval():
    limit = pfd(2e-5, 2920)
    found = petrisim.optimize(
        VALVE, range={"T1": "1 mo..6 mo"}, maximize="T1", subject_to=f"PFDavg <= {limit}", histories=20_000, seed=1
    )
    assert found.best.measures["PFDavg"].high <= limit and 2500 < found.best.objective < 2920


def test_ranges_follow_a_constraint():
    # By Lagrange, the best A and B are in proportion to the roots of cost divided by weight.
    net = formula("3 * A + B / 2 + C", "A", "B", "C")
    ranges = dict.fromkeys("ABC", (0.01, 100))
    found = petrisim.optimize(net, range=ranges, minimize="2 / A + 5 / B + 1 / C", subject_to="M <= 4", method="exact")
    assert found.best.objective == pytest.approx((6**0.5 + 2.5**0.5 + 1) ** 2 / 4, rel=1e-4)
    assert not found.is_global and found.cases is None and not codes(found)


def test_choices_and_ranges_together():
    net = formula("(X - 2 * N) ^ 2 + (N - 3) ^ 2 / 10 + 1", "X", "N")
    found = petrisim.optimize(net, {"N": "1..6"}, range={"X": "-20..20"}, minimize="M", method="exact")
    assert found.best.parameters == pytest.approx({"N": 3, "X": 6}, abs=1e-3)


def test_the_lowest_of_many_valleys():
    net = formula("2 + sin(X) + sin(10 * X / 3)", "X")
    right = optimize.minimize_scalar(lambda x: 2 + math.sin(x) + math.sin(10 * x / 3), bounds=(5, 5.5))
    found = petrisim.optimize(net, range={"X": (2.7, 7.5)}, minimize="M", method="exact")
    assert found.best.objective == pytest.approx(right.fun, rel=1e-7)


def test_an_objective_may_hold_statistics_and_the_mission():
    found = petrisim.optimize(
        VALVE, {"T1": "3 mo,6 mo,1 y,2 y"}, minimize="integral(#hidden) + 200 * mission / T1", method="exact"
    )
    costs = {hours: 17520 * (pfd(2e-5, hours) + 200 / hours) for hours in (2190, 4380, 8760, 17520)}
    assert found.best.parameters == {"T1": min(costs, key=costs.get)} and list(found.best.measures) == ["PFDavg", "RRF"]
    assert found.best.objective == pytest.approx(min(costs.values()), rel=1e-9)
    by_keys = petrisim.optimize(
        TRIP, {"logic.vote": "1oo2,2oo3"}, maximize="mission / valves.test[2].interval - cost / 1e9", method="exact"
    )
    assert by_keys.best.objective == pytest.approx(12, rel=1e-4)


def test_values_that_do_not_fit_together_are_left_out():
    choices = {"valves.test[1].interval": "3 mo,2 y", "valves.test[2].interval": "1 y,3 y"}
    found = petrisim.optimize(TRIP, choices, method="exact")
    assert "left out 1 case with values" in found.search and len(found.to_frame()) == 3 and found.is_global


def test_the_architectural_constraints_count():
    """One valve of type A has a fault tolerance of 0, which route 1H limits to SIL 1 at this safe failure fraction."""
    valve = {
        "name": "v",
        "lambda_du": 2e-7,
        "beta": 0.1,
        "mttr": 8,
        "type": "A",
        "cost": 1,
        "test": {"interval": "1 y"},
    }
    function = petrisim.SafetyFunction(mission="2 y", target_sil=2, group=[valve])
    found = petrisim.optimize(function, {"v.vote": "1oo1,1oo2,1oo3"}, method="exact")
    assert found.best.parameters == {"v.vote": "1oo2"}


def test_the_end_of_a_range_and_a_search_that_is_cut_are_named():
    found = petrisim.optimize(VALVE, range={"T1": "1 mo..1 y"}, minimize="PFDavg", method="exact", max_evaluations=9)
    assert found.best.parameters == {"T1": 730} and sorted(codes(found)) == ["range-end", "search-cut"]


def test_a_checkpoint_and_other_workers_change_nothing(tmp_path):
    path, asked = tmp_path / "a.db", {"range": {"T1": "1 mo..2 y"}, "minimize": "PFDavg + 200 / T1", "histories": 2000}
    first = petrisim.optimize(VALVE, **asked, seed=5, workers=1, checkpoint=path)
    with closing(sqlite3.connect(path)) as file, file:
        assert file.execute("DELETE FROM results WHERE rowid % 2").rowcount > first.evaluations / 2
    assert petrisim.optimize(VALVE, **asked, checkpoint=path) == first
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert petrisim.optimize(VALVE, **asked, seed=5, executor=pool) == first
        there = petrisim.sensitivity(VALVE, histories=2000, seed=1, executor=pool)
    assert there == petrisim.sensitivity(VALVE, histories=2000, seed=1)


def test_a_better_case_with_a_wide_interval_is_named_and_the_winner_is_the_first_row():
    limit = pfd(2e-5, 8760)
    found = petrisim.optimize(
        VALVE, {"T1": "3 mo,6 mo,1 y"}, maximize="T1", subject_to=f"PFDavg <= {limit}", histories=2000, seed=1
    )
    first = found.to_frame().iloc[0]
    assert found.best.parameters == {"T1": 4380} and "T1=1 y" in found.warnings[0].message
    assert (first["T1"], first["feasible"], first["seed"], first["histories"]) == (4380, True, found.best.seed, 32_000)


def test_a_missed_precision_is_reported():
    found = petrisim.optimize(VALVE, {"T1": "6 mo,1 y"}, minimize="PFDavg", precision="0.1%", histories=1000, seed=1)
    assert codes(found) == ["precision-missed"]


def test_a_data_sheet_takes_units_and_inherited_keys_in_its_expressions():
    valve = {"name": "v", "vote": "1oo2", "lambda_du": 1e-6, "lambda_s": 1e-5, "mttr": 8, "test": {"interval": "1 y"}}
    function = petrisim.SafetyFunction(mission="2 y", defaults={"beta": 0.1}, group=[valve])
    limits = ["STR <= 1 /y", "PFH < 6e-8 /h"]
    found = petrisim.optimize(
        function, {"defaults.beta": "1%,3%,9%"}, minimize="1 / defaults.beta", subject_to=limits, method="exact"
    )
    assert found.best.objective == pytest.approx(1 / 0.03)


def test_after_ctrl_c_a_simulated_search_has_no_best_case(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("petrisim.studies.optimization.analysis.select", interrupt)
    with pytest.raises(petrisim.Interrupted) as raised:
        petrisim.optimize(VALVE, {"T1": "1 mo,1 y"}, minimize="PFDavg", histories=2000, seed=1)
    found = raised.value.result
    assert found.best is None and found.closest.parameters == {"T1": 730} and codes(found) == ["interrupted"]
    assert "No case was confirmed" in found._repr_html_()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"minimize": "T1", "maximize": "T1"}, "not both"),
        ({"minimize": 3}, "expression as text"),
        ({"minimize": "RRF", "params": {"LAMBDA": 0}}, "no value in any case"),
    ],
)
def test_what_is_refused(asked, message):
    with pytest.raises(petrisim.OptionError, match=message):
        petrisim.optimize(VALVE, {"T1": "6 mo,1 y"}, histories=100, **asked)


def test_each_part_of_a_joined_constraint_must_hold():
    found = petrisim.optimize(
        formula("X", "X"), {"X": "1..5"}, maximize="X", subject_to="M > 1 & M < 4", method="exact"
    )
    assert found.best.parameters == {"X": 3} and len(found.constraints) == 2


def test_a_winner_that_misses_a_constraint_in_its_third_run_gives_way(monkeypatch):
    again = Trials.again

    def failing(trials, points, seed, rules):
        found = again(trials, points, seed, rules)
        return [replace(found[0], checks=[Check("M <= 9", False, "", (1.0,))])] if points == [(1,)] else found

    monkeypatch.setattr(Trials, "again", failing)
    found = petrisim.optimize(formula("X", "X"), {"X": [1, 8]}, maximize="X", subject_to="M <= 9", histories=100)
    assert found.best.parameters == {"X": 1} and "1 earlier winner missed" in found.search
