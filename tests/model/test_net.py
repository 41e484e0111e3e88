import copy
import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from petrisim import ModelError, Net, OptionError, PetrisimError, load, parse, save, simulate, solve, trace
from petrisim.model.skeleton import sketch_of
from tests.small_nets import at

TEXT = """
mission 1 y
param MTTR = 8 h
var n = 0
place `Valve open` = 2, spare[1]
let down = #`Valve open` == 0
transition fails: `Valve open` -> spare[1]  exp 0.5 /y
transition fixed: 2*spare[1] -> (1 + n)*`Valve open`  uniform(low = 1, high = MTTR)
  ?? down, n < 3  !! n = n + 1, n = 2 * n  priority 1  weight 0.5  memory
measure U = average(down)
"""


def built():
    net = Net("net", mission="1 y").param("MTTR", "8 h").var("n", False)
    net.place("Valve open", np.int64(2)).place("spare[1]").let("down", "#`Valve open` == 0")
    net.transition("fails", "Valve open", ["spare[1]"], law="exp 0.5 /y")
    net.transition(
        "fixed", {"spare[1]": 2}, {"Valve open": "1 + n"}, law="uniform(high = MTTR, low = 1)",
        guards=["down", "n < 3"], assignments=[("n", "n + 1"), ("n", "2 * n")], priority=1, weight=0.5, memory=True,
    )  # fmt: skip
    return net.measure("U", "average(down)")


def meaning(net):
    return replace(net.flatten(), sha256="")


def test_a_built_net_is_the_written_one_and_reads_back_from_its_text():
    assert meaning(built()) == meaning(parse(TEXT)) == meaning(parse(built().to_text()))


def test_a_net_survives_pickling():
    assert pickle.loads(pickle.dumps(built())).flatten() == built().flatten()


def test_adding_to_a_copy_leaves_the_net_alone():
    net = built()
    assert "more" in copy.copy(net).place("more").flatten().places
    assert net.to_text() == built().to_text()


def test_durations_and_series_are_understood():
    net = Net(mission=timedelta(days=2)).param("T", pd.Timedelta(minutes=90)).place("P")
    flat = net.transition("t", pd.Series({"P": 2}), law="drc T").flatten()
    assert (flat.mission, flat.parameters, flat.transitions[0].inputs["P"].value) == (48, {"T": 1.5}, 2)


def test_a_read_net_keeps_its_comments_and_can_be_added_to():
    net = parse("mission 1 // short")
    assert net.flatten().places == {}
    assert net.place("P", 1).flatten().places == {"P": 1}
    assert net.to_text() == "mission 1 // short\nplace P = 1\n"


def test_settings_leave_the_net_as_it_was():
    net = built()
    assert [net.flatten(params).parameters["MTTR"] for params in ({"MTTR": 2}, None, {"MTTR": 3})] == [2, 8, 3]


@pytest.mark.parametrize("number", [0.1 + 0.2, 1e-300, 1e22, 5e-324, -2.5, np.float32(0.1), 10**15 + 1])
def test_numbers_keep_every_digit(number):
    assert Net(mission=1).param("a", number).flatten().parameters["a"] == float(number)


@pytest.mark.parametrize("name", ["time", "8h", "1", "a b", "a`b", "a, b = 2", "// a", "#a", "λ", "a[1,2]", "a[b]"])
def test_a_name_is_taken_as_it_is(name):
    net = Net(mission=1).place(name, 1).transition("t", name, law="exp 1").flatten()
    assert (net.places, list(net.transitions[0].inputs)) == ({name: 1}, [name])


def test_a_comment_in_a_value_cannot_hide_the_rest_of_the_statement():
    net = Net(mission=1).transition("t", law="drc 1 // hour", guards="true // always", priority=2)
    assert net.flatten().transitions[0].priority == 2


def test_a_built_net_gets_the_warnings_of_a_written_one():
    net = Net(mission=1).var("x", 0).transition("t", law="exp 2 * !x * 3").transition("u", law="drc 1/2 y")
    assert [warning.code for warning in net.flatten().warnings] == ["precedence", "units"]


@pytest.mark.parametrize(
    "call",
    [
        lambda net: net.param("a", "1, b = 2"),
        lambda net: net.param("a", float("inf")),
        lambda net: net.param("a", [1]),
        lambda net: net.param("a", 10**5000),
        lambda net: net.param("a", np.timedelta64(2, "ns")),
        lambda net: net.transition("t", law="drc 1", memory="false"),
        lambda net: net.place("a\nplace b"),
        lambda net: net.place(""),
        lambda net: net.place(None),
        lambda net: net.transition("t", law=0.1),
        lambda net: net.transition("t", law="exp 1 priority 2"),
        lambda net: net.transition("t", law="exp 1", assignments="x = 1"),
        lambda net: net.transition("t", [("P", 2)], law="exp 1"),
        lambda net: net.transition("t", law="drc 1", reset=True),
        lambda net: net.add(["place a"]),
        lambda net: net.add('table t = "a.csv"'),
        lambda net: net.component("C", (), None),
        lambda net: net.table("t", 5),
        lambda net: net.table("t", [{"key": "a"}], sheet="S"),
        lambda net: Net(5),
    ],
)
def test_a_bad_call_is_refused_and_adds_nothing(call):
    net = Net(mission=1)
    with pytest.raises(PetrisimError):
        call(net)
    assert net.to_text() == "mission 1\n"


def test_the_errors_of_a_built_net_have_lines():
    with pytest.raises(ModelError, match=r"pump:2:15: unknown name up\n    transition t: up ->"):
        Net("pump", 1).transition("t", "up", law="exp 1").flatten()


def test_parse_takes_text(tmp_path):
    with pytest.raises(OptionError, match="use load to read a file"):
        parse(tmp_path)


def test_assignments_keep_the_order_of_the_items_of_a_dict():
    net = Net(mission=2).var("a", 0).var("b", 0).place("P", 1).measure("m", "at(a, 2)")
    assert solve(net.transition("t", "P", law="drc 1", assignments={"b": 5, "a": "b"}.items()))["m"].estimate == 5


@pytest.mark.parametrize("measures", [[("m", "1"), ("m", "2")], {"m": "1", "`m`": "2"}])
def test_an_added_measure_cannot_hide_another(measures):
    with pytest.raises(OptionError, match="gives m twice"):
        built().flatten(measures=measures)


def test_measures_are_saved_from_a_list_of_pairs(tmp_path):
    save(built(), tmp_path / "a.pn", measures=[("R", "1 / U")])
    assert (tmp_path / "a.pn").read_text().endswith("measure R = 1 / U\n")


@pytest.mark.parametrize("phase", [1, 2, 3])
def test_a_saved_mission_applies_whichever_branch_holds(phase, tmp_path):
    net = parse("param phase = 1\nplace P\nif phase == 1 { mission 10 } else if phase == 2 { mission 20 }")
    save(net, tmp_path / "a.pn", params={"phase": phase}, mission=7)
    assert load(tmp_path / "a.pn").flatten().mission == 7


def test_a_table_may_be_named_by_a_number():
    assert Net(mission=1).table(5, [{"key": "a", "x": 2}]).parameters() == {"5.x[a]": 2}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve("pump.pn"), "expected a net, not str"),
        (lambda: parse("", tables=["a.csv"]), "must be a dict"),
        (lambda: parse("", folder=5), "must be text or a Path"),
        (lambda: simulate(built(), histories="10.000"), "write 10 or 10000"),
        (lambda: trace(built(), until=True), "takes a condition as a string"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(call, words):
    with pytest.raises(OptionError, match=words):
        call()


@pytest.mark.parametrize(
    ("text", "words"),
    [("for i in 1..2 { param r[i] }", "all of them, or none"), ("param N\nfor i in 1..N { param r[i] }", "N has no")],
)
def test_a_setting_that_cannot_be_written_is_refused(text, words, tmp_path):
    with pytest.raises(PetrisimError, match=words):
        save(parse(text), tmp_path / "a.pn", params={"r[1]": 1})


def test_a_sketch_keeps_an_open_parameter_as_a_name():
    text = "param r\nrequire r > 0\nvar n = 3\nfor i in 1..2 { if i > 1 { transition t[i]: exp r * i } }"
    sketch = sketch_of(parse(text + "\nmeasure m = at(n, 5 y)"))
    (t,) = sketch.transitions
    assert (t.name, at(t.law.arguments["rate"], r=4), sketch.variables) == ("t[2]", 8, {"n": 3})
