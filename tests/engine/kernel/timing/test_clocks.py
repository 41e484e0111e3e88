"""The clauses that control a clock, against closed forms, and their errors."""

import math
import re
from pathlib import Path

import pytest
from scipy import integrate, stats

import petrisim
from tests.engine.helpers import assert_near, expect, expect_always, fault, run
from tests.views.samples import command

GUIDE = (Path(__file__).parents[4] / "docs" / "how-to" / "ageing.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"```pn (\w+)\.pn\n(.*?)```", GUIDE, re.DOTALL))


@pytest.mark.parametrize(
    ("name", "params", "value"),
    [
        ("overhauled", {}, -math.expm1(-2 * ((5 - 4 * 2 / 8760) / 10) ** 3)),
        ("minimal", {}, 6.25 - 8 * 2 * 10**3 / (3 * 4**4) * 2 / 8760),  # less the mean repair time, times ∫ hazard²
        ("hours", {}, (261 * 168 / 17520) ** 2),
        ("duty", {}, -math.expm1(-((730 * 9.6 / 10_000) ** 2))),
    ],
)
def test_the_examples_of_the_guide(name, params, value):
    result = run(EXAMPLES[name], 20_000, params=params)
    assert_near(*result.measures.values(), value)
    assert not result.warnings


def test_open_orders_have_a_poisson_distribution():
    expect(
        EXAMPLES["spares"], {"at(#stock == 0, 1 y)": stats.poisson(1).sf(2), "at(#ordered, 1 mo)": 1 / 3}, mission="1 y"
    )


def test_age_replacement_has_the_failure_share_of_one_cycle():
    life = stats.weibull_min(3, scale=5 / math.gamma(4 / 3))
    rate = life.cdf(2) / integrate.quad(life.sf, 0, 2)[0]
    expect(EXAMPLES["replacement"], {"firings(fails) / 20000": rate}, 300, mission="20000 y")


def test_imperfect_repair_reaches_the_second_failure_as_its_virtual_age_says():
    text = EXAMPLES["imperfect"].replace("empirical(4 h, 6 h, 20 h)  !!", "drc 0 !! n = n + 1,") + "var n = 0"
    life = stats.weibull_min(2, scale=4)
    twice = integrate.quad(lambda x: life.pdf(x) * (1 - life.sf(x / 2 + 5 - x) / life.sf(x / 2)), 0, 5)[0]
    expect(text, {"at(n >= 2, 5 y)": twice})


def test_a_million_changes_of_speed_keep_the_time_of_a_fixed_delay():
    text = """
        mission 100001
        var fast = 0
        place p = 1, done
        transition switch: periodic(every = 0.1) !! fast = !fast
        transition work: p -> done drc 200000 speed 1 + 2 * fast
        transition rival: p -> periodic(every = 100000) priority -1"""
    expect_always(text, {"time_to(#done > 0)": 100_000, "firings(work)": 1}, histories=2)


def test_a_name_without_indices_resets_by_its_whole_family():
    text = """
        mission 10
        for i in 1..2 { transition visit[i]: periodic(every = 100, first = 2 * i) }
        transition all: drc 2.5 reset visit
        transition one: drc 2.5 reset visit[1]
        transition loop: drc 2.5 reset visit[i] for i in 2..2"""
    expect_always(text, {"firings(all)": 2, "firings(one)": 3, "firings(loop)": 3})


def test_a_random_choice_between_a_reset_and_a_firing_warns():
    result = expect("mission 1\ntransition a: drc 1 reset b\ntransition b: drc 1", {"firings(a)": 0.5}, 10_000)
    assert [warning.code for warning in result.warnings] == ["unmeant-lot"]


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    ("timing", "words"),
    [
        ("drc 5 speed x", "the speed of transition t is -1"),
        ("exp 1e-9 speed x", "the speed of transition t is -1"),
        ("drc 5 servers x", "transition t has -1 servers"),
        ("exp 1e-9 servers (1 + 3 * x) / 4", "transition t has -0.5 servers"),
        ("drc 5 memory servers 2 - x", "transition t has memory and 3 servers"),
        ("uniform(low = 5, high = 6, age = x) reset change", "transition t, age is -1"),
        ("uniform(low = 5, high = 6, age = 3 - 3 * x) reset change", "age is 6, but the law gives no life"),
        ("empirical(5, 6, age = 3 - 3 * x) reset change", "age is 6, but the law gives no life"),
        ("empirical(5, 7 * x) reset change", "value 2 is -7"),
        ("normal(mean = 100, sd = x) reset change", "sd is -1"),
    ],
)
def test_a_bad_value_names_the_transition_the_value_and_the_time(timing, words, method):
    text = f"mission 9\nvar x = 1\nplace p = 3\ntransition change: drc 2 !! x = -1\ntransition t: p -> {timing}"
    message = str(fault(text, method=method))
    assert words in message and "at 2 h" in message


def test_too_many_clocks_are_refused():
    assert "needs 200,000 clocks" in str(fault("mission 1\nplace p = 200000\ntransition t: p -> drc 5 servers #p"))


@pytest.mark.parametrize(
    ("timing", "words"),
    [
        *((f"periodic(every = 1) {c}", "is periodic") for c in ("reset t", "speed 1", "servers 1", "restart")),
        ("periodic(every = 1, age = 1)", "does not take age"),
        ("drc 1 memory restart", "both memory and restart"),
        ("drc 1 memory servers 2", "memory and 2 servers"),
        ("drc 1 memory servers #p", "memory and 3 servers"),
        ("drc 1 servers 1.5", "1.5 servers"),
        ("drc 1 servers inf", "write servers #P"),
        ("weibull(shape = 1, mean = 2) age = 1", "an argument of a random law"),
        ("empirical(1, 2) h", "after each number"),
        ("empirical([1, 2])", "no square brackets"),
        ("drc 1 speed -2", "is -2"),
        ("drc 1 speed time", "time"),
        ("drc 1 reset p", "transition"),
        ("drc 1 reset nobody", "unknown"),
        ("drc 1 speed 1 speed 2", "twice"),
        ("uniform(low = 1, high = 2, age = 2)", "no life that is longer"),
        ("weibull(shape = 1, mean = 2, scale = 3)", "together"),
        ("empirical(i for i in 1..0)", "at least one value"),
    ],
)
def test_refusals(timing, words):
    with pytest.raises(petrisim.ModelError, match=words):
        petrisim.parse(f"mission 9\nplace p = 3\ntransition t: p -> {timing}").flatten()


@pytest.mark.parametrize(
    ("timing", "words"),
    [
        ("drc 1 speed #p", "has a speed"),
        ("drc 1 servers #p", "several servers"),
        ("drc 1 reset shock", "`exp` cannot replace it"),
    ],
)
def test_solve_says_why_no_chain_remains(timing, words):
    with pytest.raises(petrisim.NotSolvableError, match=words):
        petrisim.solve(petrisim.parse(f"mission 9\nplace p = 3\ntransition shock: exp 1\ntransition t: p -> {timing}"))


def test_the_clauses_from_python_survive_an_export(tmp_path):
    net = petrisim.Net(mission=10).place("p", 3).place("done").measure("wait", "time_to(#done == 3)")
    net.transition("overhaul", law="periodic(every = 100, first = 1)")
    law = "empirical(1, 9, age = 1)"
    net.transition("work", "p", "done", law=law, restart=True, reset="overhaul", speed="2 + 2 * (#p == 1)", servers=2)
    (tmp_path / "net.pn").write_text(net.to_text())
    assert command("convert", tmp_path / "net.pn", tmp_path / "net.pnml").exit_code == 0
    for model in (net, petrisim.load(tmp_path / "net.pnml")):
        assert petrisim.simulate(model, histories=50, seed=1)["wait"].estimate == pytest.approx(1 + 8 / 2 + 8 / 4)


def test_a_reset_makes_a_remembered_delay_of_zero_new_again():
    # A new delay of zero goes before the test at 1, while a remembered one would be in conflict with it.
    net = """
        mission 2
        place token = 1, early, late
        var open = true
        transition closes: periodic(first = 0, every = 9) priority 1 !! open = false
        transition opens: periodic(first = 1, every = 9) priority 1 !! open = true
        transition renews: periodic(first = 0.5, every = 9)
        transition at_once: token -> early drc 0 ?? open memory reset renews
        transition test: token -> late periodic(first = 1, every = 9)"""
    expect_always(net, {"at(#early, 2)": 1})
    assert petrisim.solve(petrisim.parse(net), measures={"m": "at(#early, 2)"})["m"].estimate == pytest.approx(1)
