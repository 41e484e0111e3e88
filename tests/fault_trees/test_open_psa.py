"""What an Open-PSA file means, and what is refused."""

import math
from functools import reduce

import pytest
from pytest import approx

import petrisim
from tests.fault_trees import reference
from tests.fault_trees.random_trees import Static
from tests.fault_trees.samples import (
    T,
    assert_simulates,
    codes,
    event,
    gate,
    loaded,
    model,
    parameter,
    read,
    refs,
    saved,
    single,
    solved,
    tag,
    values,
)

ELEVEN = [1e-3, 4e-3, 0.05, 200, 100, 0.1, 20, 0, 0.8, 0.15]


def alone(name, arguments, mission=1000):
    return reference.static_measures(Static({"g0": ("or", ["a"], 0, 0)}, {"a": (name, arguments)}, {}), mission)


def group(kind, members, expression, *factors):
    names = "".join(f'<basic-event name="{name}"/>' for name in members.split())
    parts = tag("members", names), tag("distribution", expression), tag("factors", *factors)
    return tag("define-CCF-group", *parts, name="G", model=kind)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        *((tag(name, 0.3), getattr(math, name)(0.3)) for name in ("sin", "cos", "tan", "asin", "atan", "sinh", "tanh")),
        (tag("acos", 0.9), math.acos(0.9)),
        (tag("div", 1, tag("cosh", 2)), 1 / math.cosh(2)),
        (tag("div", tag("floor", tag("log10", 1000)), 10), 0.3),
        (tag("div", tag("mod", -7.9, 3.5), -4), 0.25),
        (tag("pow", tag("neg", 0.5), 2), 0.25),
        (tag("pow", -0.5, 2), 0.25),
        (tag("sub", 1, tag("sub", 0.5, 0.25)), 0.75),
        (tag("mul", tag("not", 0), 0.5), 0.5),
        (tag("exponential", 1e-15, 24), 2.4e-14),
        (tag("GLM", 0.1, 1e-3, 0.02, 50), alone("GLM", [0.1, 1e-3, 0.02], 50)["Q_end"]),
        (tag("Weibull", 100, 2, 10, 60), 1 - math.exp(-0.25)),
        (tag("Weibull", 1, 500, 0, 10), 1),
        (tag("periodic-test", 1e-3, 100, 50, 250), 1 - math.exp(-0.1)),
        (tag("periodic-test", 1e-3, 100, 50, 260), 1 - math.exp(-0.01)),
        (tag("periodic-test", 1e-3, 0.05, 100, 50, 260), alone("periodic-test", [1e-3, 0.05, 100, 50], 260)["Q_end"]),
        (tag("periodic-test", *ELEVEN, 450), alone("periodic-test", ELEVEN, 450)["Q_end"]),
    ],
)
def test_an_expression_without_the_time_is_one_choice_and_needs_no_mission(tmp_path, expression, value):
    found = solved(tmp_path, single(expression), mission=None)
    assert found == approx({"Q_end": value, "Q_avg": value, "F": value, "W": 0}, rel=1e-10, abs=0)


def test_a_computed_constant_refuses_a_change_that_it_cannot_follow(tmp_path):
    text = single(tag("periodic-test", read("rate"), 0.05, 100, 50, 260), parameter("rate", 1e-3))
    with pytest.raises(petrisim.ModelError, match=r"tree.xml:3:.*cannot be changed"):
        solved(tmp_path, text, params={"rate": 2e-3})


@pytest.mark.parametrize(("duration", "first"), [(20, 100), (200, 0), (0, 200), (150, 50), (20, 2000), (20, 990)])
@pytest.mark.parametrize("available", [0, 1])
def test_a_test_with_eleven_arguments(tmp_path, duration, first, available):
    arguments = [*ELEVEN[:4], first, 0.1, duration, available, *ELEVEN[8:]]
    tree, expected = loaded(tmp_path, single(tag("periodic-test", *arguments, T))), alone("periodic-test", arguments)
    assert values(petrisim.solve(tree, mission=1000)) == approx(expected, rel=1e-8)
    assert values(petrisim.solve(tree.to_net(), mission=1000)) == approx(expected, rel=1e-7)


@pytest.mark.parametrize("time", [tag("mul", 2, T), tag("div", tag("mul", T, 6), 3), read("twice")])
def test_a_multiple_of_the_time(tmp_path, time):
    text = single(
        read("law"), parameter("law", tag("periodic-test", *ELEVEN, time)), parameter("twice", tag("mul", T, 2))
    )
    expected = alone("periodic-test", ELEVEN, 2000)
    assert solved(tmp_path, text) == approx({**expected, "W": 2 * expected["W"]}, rel=1e-8)


@pytest.mark.parametrize(("shape", "shift"), [(0.3, 0), (0.5, 250), (3, 250), (300, 0)])
def test_the_means_of_an_ageing_event_beside_a_repaired_one(tmp_path, shape, shift):
    """The density may be infinite, or very narrow. W has an integral by parts that needs no density."""
    pump, pipe = tag("GLM", 0, 1e-3, 0.01, T), tag("Weibull", 600, shape, shift, T)
    result = petrisim.solve(
        loaded(tmp_path, model(gate("top", "and", "a b"), event("a", pump), event("b", pipe))), mission=1000
    )

    def both(t):
        return (1 - math.exp(-0.011 * t)) / 11 * -math.expm1(-((max(t - shift, 0) / 600) ** shape))

    mean = reference.mean_over(both, 1000, [shift or 1, 590, 600, 610])
    assert values(result) == approx(
        {"Q_end": both(1000), "Q_avg": mean, "W": both(1000) / 1000 + 0.01 * mean}, rel=1e-8
    )
    assert [(w.code, w.measure) for w in result.warnings] == [("not-solved", "F")]


@pytest.mark.parametrize("shift", [0, 5000])
def test_a_short_life_in_a_long_mission(tmp_path, shift):
    """The top event lasts from the first failure to the second, if a is first."""
    law = tag("Weibull", 100, 3, shift, T)
    text = model(gate("top", "and", "a g"), gate("g", "not", "b"), event("a", law), event("b", law))
    hours = 100 * math.gamma(4 / 3) * (1 - 2 ** (-1 / 3))
    assert solved(tmp_path, text, 1e6) == approx({"Q_end": 0, "Q_avg": hours / 1e6, "W": 0.5e-6}, rel=1e-8)


def test_a_constant_top_has_a_curve(tmp_path):
    text = model(gate("top", "and", "a h"), '<define-house-event name="h"/>', event("a", tag("exponential", 1, T)))
    assert petrisim.solve(loaded(tmp_path, text), mission=1, points=2).curves["Q_avg"].estimate == (0, 0)


def test_elements_that_compete_for_a_name(tmp_path):
    house = '<define-house-event name="p"/>'
    gates = gate("top", "and", "p q A A.rate x[[ x"), gate("q", "or", "A")
    events = event("A", read("p")), event("A.rate", read("q")), event("x[[", 0.5), event("x", 0.5)
    tree = loaded(tmp_path, model(*gates, house, *events, parameter("p", 0.5), parameter("q", 0.5)))
    result = petrisim.solve(tree, params={"p_": True, "x.probability": 1}, measures={"m": "average(q)"})
    assert result["Q_end"].estimate == 0.125 and codes(result) == ["renamed", "renamed"]
    assert petrisim.cutsets(tree, params={"x.probability": 1}).importance["x"].probability == 1


def test_a_small_probability_keeps_its_digits(tmp_path):
    events = [event(f"e{i}", tag("exponential", 1e-12, T)) for i in range(20)]
    found = solved(tmp_path, model(gate("top", "and", " ".join(f"e{i}" for i in range(20))), *events))
    assert found == approx({"Q_end": 1e-180, "Q_avg": 1e-180 / 21, "F": 1e-180, "W": 1e-183}, rel=1e-7, abs=0)


def test_parameters_house_events_and_arguments_can_be_set(tmp_path):
    house = '<define-house-event name="bypass"/>'
    text = model(gate("top", "or", "g a"), gate("g", "and", "bypass b"), house, event("b", 0.5))
    text = text.replace(house, house + event("a", tag("exponential", read("a"), T)) + parameter("a", 1e-4))
    assert solved(tmp_path, text, params={"a": "2 /y"}, mission="1 y")["Q_end"] == approx(1 - math.exp(-2))
    assert solved(tmp_path, text, params={"bypass": True, "a": 0, "b.probability": "25%"})["Q_end"] == 0.25
    with pytest.raises(petrisim.ModelError, match="house event bypass: it must be true or false"):
        solved(tmp_path, text, params={"bypass": 0.5})
    with pytest.raises(petrisim.ModelError, match="basic event b: its probability is 5, but must be from 0 to 1"):
        solved(tmp_path, text, params={"b.probability": 5})
    for analysis in (petrisim.solve, lambda *a, **k: petrisim.simulate(*a, **k, histories=1000)):
        assert "units" in codes(analysis(loaded(tmp_path, text), mission=10, params={"a": "2 y"}))


@pytest.mark.parametrize(
    "name", ["F", "mission", "time", "exp", "Fixed", "a-b", "y", "h", "none", "true", "é 1", "x[1]", "1e3"]
)
def test_any_name_can_be_used(tmp_path, name):
    text = model(gate(name, "or", "e"), event("e", tag("exponential", read(name), T)), parameter(name, 1e-4))
    assert solved(tmp_path, text, "1 y")["Q_end"] == approx(1 - math.exp(-0.876))
    tree = loaded(tmp_path, model(gate("top", "and", "b").replace('"b"', f'"{name}"'), event(name, 0.25)))
    assert petrisim.cutsets(tree).cut_sets[0].events == (name,)
    assert_simulates(tree, {"Q_end": 0.25}, histories=1000)


def test_a_local_name_hides_a_public_one(tmp_path):
    inner = tag("define-component", gate("g", "or", "a"), event("a", 0.5), name="c", role="private")
    text = model(gate("top", "and", "c.g a"), event("a", 0.25), inner)
    assert petrisim.cutsets(loaded(tmp_path, text)).cut_sets[0].events == ("a", "t.c.a")
    assert solved(tmp_path, text, params={"t.c.a.probability": 0.1})["Q_end"] == approx(0.025)


def test_several_files_and_several_tops(tmp_path):
    logic = saved(tmp_path, model(gate("one", "and", "a b"), gate("two", "or", "a b")), "logic.xml")
    data = saved(
        tmp_path, f"<!DOCTYPE opsa-mef>\n<opsa-mef>{tag('model-data', event('a', 0.5), event('b', 2))}</opsa-mef>"
    )
    with pytest.raises(petrisim.ModelError, match=r"logic.xml:2:.*a is not defined\n.*name them all"):
        petrisim.load(logic)
    with pytest.raises(petrisim.OptionError, match="2 top gates; choose one with `top`: one and two"):
        petrisim.load([logic, data])
    with pytest.raises(petrisim.ModelError, match=r"tree.xml:2:\d+: basic event b: its probability is 2"):
        petrisim.load([logic, data], top="two")
    assert values(petrisim.solve(petrisim.load([data, logic], top="a")))["Q_end"] == 0.5


def test_an_event_that_no_gate_uses_gets_a_warning(tmp_path):
    result = petrisim.solve(loaded(tmp_path, single(0.1, event("forgotten", 0.5))))
    assert codes(result) == ["import-ignored"] and "forgotten" in result.warnings[0].message


def test_a_deviate_in_a_deviate_stands_for_its_mean_and_warns(tmp_path):
    result = petrisim.solve(loaded(tmp_path, single(tag("uniform-deviate", 0, tag("uniform-deviate", 0.2, 0.6)))))
    assert (result["Q_end"].estimate, codes(result)) == (approx(0.2), ["import-assumed"])


def test_a_formula_inside_a_gate_takes_no_name_of_the_file(tmp_path):
    top = tag("define-gate", tag("and", tag("not", refs("a")), refs("top_1")), name="top")
    assert solved(tmp_path, model(top, event("a", 0.25), event("top_1", 0.5)))["Q_end"] == 0.375


def test_a_common_cause_with_missing_levels_and_a_repair(tmp_path):
    text = model(gate("top", "and", "a b c"), group("MGL", "a b c", tag("GLM", 0, 1e-3, 0.01, T), tag("factor", 0.2)))
    result = petrisim.solve(loaded(tmp_path, text), mission=1000, max_states=100)
    q = (1 - math.exp(-11)) / 11
    down = {**dict.fromkeys("abc", 0.8 * q), **dict.fromkeys(["ab", "ac", "bc"], 0.1 * q)}
    assert result["Q_end"].estimate == approx(reference.chance(lambda failed: len(set("".join(failed))) == 3, down))
    assert "F" not in result and [(w.code, w.measure) for w in result.warnings] == [("common-cause-repaired", "F")]


def test_a_repaired_group_has_f_only_if_its_rate_is_split(tmp_path):
    law = tag("GLM", 0, 1e-3, 0.01, T)
    tree = loaded(tmp_path, model(gate("top", "and", "a b"), group("beta-factor", "a b", law, tag("factor", 0.1))))
    gates = {"g0": ("or", ["g1", "c"], 0, 0), "g1": ("and", ["a", "b"], 0, 0)}
    events = {name: ("GLM", [0, rate, 0.01]) for name, rate in {"a": 9e-4, "b": 9e-4, "c": 1e-4}.items()}
    expected, split = reference.static_measures(Static(gates, events, {}), 1000), {"split_ccf_rates": True}
    petrisim.save(tree, tmp_path / "net.pn", mission=1000)
    for each in (tree, petrisim.load(tmp_path / "net.pn")):
        result = petrisim.solve(each, mission=1000, params=split)
        assert (values(result), codes(result)) == (approx(expected, rel=1e-7), [])
        assert "F" not in petrisim.solve(each, mission=1000)
    assert "common-cause-repaired" in codes(petrisim.simulate(tree, mission=1000, histories=100))


def test_a_tested_common_cause_that_takes_all_failures_is_one_event(tmp_path):
    law = tag("periodic-test", *ELEVEN, T)
    text = model(gate("top", "and", "a b"), group("beta-factor", "a b", law, tag("factor", 1)))
    expected = alone("eleven", ELEVEN)
    found = solved(tmp_path, text)
    assert found == approx({name: expected[name] for name in ("Q_end", "Q_avg", "W")}, rel=1e-7)


@pytest.mark.parametrize("name", ["A-1", "plant.x", "é", "2h"])
def test_any_name_can_be_that_of_a_house_event_or_a_group_and_can_be_set_in_the_net(tmp_path, name):
    house = f'<define-house-event name="{name}"/>'
    causes = group("beta-factor", "a b", 0.5, tag("factor", 0.1)).replace("'G'", f"'{name}'")
    tree = loaded(tmp_path, model(gate("top", "and", f"a b {name} {name}e"), house, causes, event(f"{name}e", 0.1)))
    params = {name: True, f"{name}_factor_2": 1, f"{name}e.probability": 0.5, f"{name}[a,b].probability": 0.25}
    petrisim.save(tree, tmp_path / "net.pn", params=params)
    assert values(petrisim.solve(tree, params=params))["Q_end"] == 0.125
    assert values(petrisim.solve(petrisim.load(tmp_path / "net.pn")))["Q_end"] == approx(0.125)


MANY = " ".join(f"m{i}" for i in range(14))
REFUSED = [
    (single(tag("mul", 0.1, tag("exponential", 1e-3, T))), 3, "describes no process"),
    (single(tag("exponential", 1e-3, tag("sub", T, 5))), 3, "describes no process"),
    (single(tag("exponential", 1e-3, tag("div", 5, T))), 3, "describes no process"),
    (single(tag("exponential", tag("mul", 1e-3, T), T)), 3, "only the last argument"),
    (single(T), 3, "describes no process"),
    (single(tag("GLM", 1e-3, 0.1, T)), 3, "takes 4 arguments, not 3"),
    (single(tag("exponential", -1e-3, T)), 3, "its rate is -0.001"),
    (single(tag("exponential", -1e-3, -5)), 3, "must be from 0"),
    (single(tag("periodic-test", *ELEVEN[:6], 300, *ELEVEN[7:], T)), 3, "longer than their interval"),
    (single(tag("periodic-test", -1e-3, 0.05, 100, 50, 260)), 3, "its rate is -0.001"),
    (single(tag("periodic-test", 1e-3, 0.05, 100, 50, -1)), 3, "time cannot be negative"),
    (single(tag("periodic-test", tag("div", 1, 0), 0.05, 100, 50, 260)), 3, "division by zero"),
    (single('<bool value="yes"/>'), 3, "true or false, not 'yes'"),
    (single(tag("sub", 1)), 3, "must be at least 2, not 1"),
    (single(tag("switch", tag("case", 1, 0.1))), 3, "needs a default"),
    (single(tag("switch", 0.1, 0.2)), 3, "holds only <case>"),
    (single(tag("parameter", 0.2, name="p"), parameter("p", 0.1)), 3, "is a reference"),
    (single(reduce(lambda inner, _: tag("mod", inner, 2), range(30), 0.5)), 3, "too long"),
    (model(gate("top", "or", "h"), tag("define-house-event", 1, name="h")), 3, "holds only <constant"),
    (model(event("a", 0.1)), 0, "has no gate"),
    (single(1.5), 3, "its probability is 1.5"),
    (single('<float value="0,1"/>'), 3, "decimal point"),
    (single('<float value="nan"/>'), 3, "must be a number"),
    (single("<float>0.1</float>"), 3, "cannot hold the text"),
    (single('<int value="0.5"/>'), 3, "whole number"),
    (single('<float value="1" unit="fit"/>'), 3, "attribute unit"),
    (single(tag("div", 1, 0)), 3, "division by zero"),
    (single(""), 3, "has no expression"),
    (single('<float value="0.1"/>' * 2), 3, "must hold one expression"),
    (single(tag("histogram", 0, tag("bin", 1, 2))), 3, "histograms"),
    (single('<test-initiating-event name="x"/>'), 3, "event trees"),
    (single(tag("extern-function", name="f")), 3, "external functions"),
    (single(tag("lognormal-deviate", 1e-3, 3, 95)), 3, "level between"),
    (single(tag("poisson-deviate", 1)), 3, "not an expression"),
    *(
        (single(read("p"), parameter("p", 0.1, unit=u)), 4, f"the unit {u}")
        for u in ("fit", "years", "years-1", "days")
    ),
    (single(tag("exponential", 1e-3, '<system-mission-time unit="years"/>')), 3, "the unit years"),
    (single(read("p"), parameter("p", read("q")), parameter("q", read("p"))), None, "defined by itself"),
    (single(0.1, event("a", 0.2)), 4, "defined twice, first on line 3"),
    (single(0.1, gate("a", "or", "top")), 4, "defined twice"),
    (single(0.1, '<define-event-tree name="x"/>'), 4, "event trees"),
    (single(0.1, '<define-initiating-event name="x"/>'), 4, "event trees"),
    (single(0.1, "<define-substitution/>"), 4, "substitutions"),
    (single(0.1, '<define-alignment name="x"/>'), 4, "alignments"),
    (single(0.1, '<define-extern-library name="x" path="y"/>'), 4, "external"),
    (single(0.1, '<include file="other.xml"/>'), 4, "not included"),
    (single(0.1, '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="a.xml"/>'), 4, "not included"),
    (single(0.1, '<define-gates name="x"/>'), 4, "did you mean define-gate"),
    ('<!DOCTYPE opsa-mef [<!ENTITY x "0.1">]>' + single('<float value="&x;"/>'), 1, "entities"),
    (model(gate("top", "or", "g"), gate("g", "or", "h"), gate("h", "and", "g")), None, "input of itself"),
    (model(gate("top", "or", "a a"), event("a", 0.1)), 2, "input a twice"),
    (model(gate("top", "or", "aa"), event("a", 0.1)), 2, "did you mean a"),
    (model(gate("top", "and", "")), 2, "at least 1"),
    (model(gate("top", "not", "a b"), event("a", 0.1), event("b", 0.1)), 2, "must be 1, not 2"),
    (model(gate("top", "atleast", "a", min="2"), event("a", 0.1)), 2, "from 1 to 1"),
    (model(gate("top", "atleast", "a", min="1", max="1"), event("a", 0.1)), 2, "attribute max"),
    (model(gate("top", "pand", "a"), event("a", 0.1)), 2, "not a formula"),
    (model(tag("define-gate", '<gate name="a"/>', name="top"), event("a", 0.1)), 2, "is a basic event, but"),
    (model(tag("define-gate", refs("a b"), name="top"), event("a", 0.1)), 2, "must hold one formula"),
    (model(gate("top", "or", "a"), group("MGL", "a b c", 0.1, tag("factor", 0.1, level="3"))), 3, "level 2"),
    (model(gate("top", "or", "a"), group("beta-factor", "a b c", 0.1, tag("factor", 0.1, level="2"))), 3, "level 3"),
    (model(gate("top", "or", "a"), group("beta-factor", "a b", 0.1, tag("factor", 10))), 3, "from 0 to 1"),
    (
        model(gate("top", "or", "a"), group("phi-factor", "a b", 0.1, tag("factor", 0.5), tag("factor", 0.1))),
        3,
        "add up",
    ),
    (model(gate("top", "or", "a"), group("beta-factor", "a", 0.1, tag("factor", 0.1))), 3, "at least two members"),
    (model(gate("top", "or", "a"), group("beta-factor", "a b", 0.1, tag("factor", T))), 3, "depend on the time"),
    (model(gate("top", "or", "a"), group("MGL", "a b", 0.1).replace("factors", "levels")), 3, "does not belong"),
    (single(0.1, group("beta-factor", "a b", 0.1, tag("factor", 0.1))), 4, "that group alone"),
    (model(gate("top", "or", MANY), group("MGL", MANY, 0.1, *[tag("factor", 0.1)] * 13)), 3, "subsets"),
]


@pytest.mark.parametrize(("text", "line", "words"), REFUSED, ids=[words for _, _, words in REFUSED])
def test_a_refusal_has_its_line_and_its_reason(tmp_path, text, line, words):
    with pytest.raises(petrisim.ModelError, match=words) as caught:
        loaded(tmp_path, text)
    assert caught.value.faults[0].line == line if line is not None else caught.value.faults[0].line > 1
