import pickle
import re

import pytest

from petrisim import ModelError, OptionError, option_names, parse
from petrisim.cli.shared.flags import Flags
from tests.small_nets import assert_refused, faults, flat, transition


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("param a = 1\nplace ▸a", "declared twice, also as a param on line 1"),
        ("for i in 1..2 { place ▸a }", "needs an index"),
        ("for i in 1..2 { place a[i] }\nlet b = #▸a[3]", "a[1] to a[2]"),
        ("for i in 1..▸2.5 { place a[i] }", "whole number"),
        ("for i in 1..▸#P { place a[i] }", "must be a constant"),
        ("for ▸x in 1..2 { place a[x] }", "already in use"),
        ("let a = #▸p", "did you mean P?"),
        ("let a = ▸P > 0", "write #P"),
        ("let a = #▸x", "without #"),
        ("let a = ▸2x", "2*x"),
        ("let a = b\nlet b = ▸a", "a -> b -> a"),
        ("param a = ▸a + 1", "a -> a"),
        ("param a = ▸#P", "use let"),
        ("var a = ▸x", "must be a constant"),
        ("place a = ▸1.5", "whole number"),
        ("place a = ▸-1", "whole number"),
        ("place y\nparam a = 0.5 /▸y", "for the unit write / 1 y"),
        ("let a = ▸time", "only in assignments"),
        ("transition t: exp ▸time", "only in assignments"),
        ("transition t: drc 1 ?? ▸time > 1", "only in assignments"),
        ("transition t: drc 1 weight ▸time", "only in assignments"),
        ("transition t: (▸time)*P -> drc 1", "only in assignments"),
        ("measure m = average(▸time)", "only in assignments"),
        ("transition t: ▸(0.5)*P -> drc 1", "whole number"),
        ("transition t: ▸x -> P drc 1", "a place is needed"),
        ("transition t: drc 1 priority ▸#P", "must be a constant"),
        ("transition t: drc 1 weight ▸-1", "cannot be negative"),
        ("param a = 1\ntransition t: drc 1 !! ▸a = 2", "declare it with var"),
        ("transition t: ▸exp -1", "cannot be negative"),
        ("transition t: ▸drc -1", "cannot be negative"),
        ("transition t: exp ▸1 / 0", "division by zero"),
        ("transition t: ▸periodic(every = 0)", "above zero"),
        ("transition t: ▸periodic(every = 1, first = -1)", "cannot be negative"),
        ("transition t: ▸periodic(every = 1) memory", "cannot have memory"),
        ("transition t: ▸weibull(shape = 0, scale = 1)", "above zero"),
        ("transition t: ▸erlang(k = 1.5, mean = 1)", "whole number"),
        ("transition t: ▸lognormal(mean = 1, error_factor = 0.5)", "at least 1"),
        ("transition t: ▸uniform(low = 2, high = 1)", "above high"),
        ("transition t: ▸triangular(low = 1, mode = 5, high = 3)", "above high"),
        ("measure m = ▸#P", "inside a statistic"),
        ("measure m = average(▸ever(x))", "not inside another"),
        ("let a = ▸average(x)", "only in a measure"),
        ("measure m = 1\nlet a = ▸m", "only another measure"),
        ("measure m = at(x, ▸11)", "outside the mission"),
        ("measure m = at(x, ▸-1)", "outside the mission"),
        ("measure m = firings(▸#P)", "without #"),
        ("measure m = firings(▸x)", "a transition or a place"),
        ("param a = ▸2D", "for a number with a unit write 2 d"),
        ("param a = ▸1e308 /s", "too large"),
        ("param a = given(▸1)", "write given(e.FIELD)"),
        ("param a = 1\nset a = 2, ▸a = 3", "a is set twice"),
        ("transition t: exp 1e299 speed ▸1e3", "must be below"),
        ("transition t: drc 1 reset ▸t + 1", "only the names of transitions"),
        ("component ▸C[1] {}", "cannot have an index"),
        ("use A: ▸Repairable", "write: import standard"),
        ("library ▸standard {}", "already a library"),
        ("table ▸t", "has no rows"),
    ],
)
def test_refusals(marked, words):
    assert_refused(marked, words)


def test_all_errors_are_listed_at_once_and_each_only_once():
    found = faults(
        "let a = one + two\nlet b = a + a\nfor i in 1..9 { transition t[i]: P -> three exp b ?? four }\nplace x"
    )
    assert [fault.message.partition(",")[0] for fault in found] == [
        *(f"unknown name {name}" for name in ("one", "two", "three", "four")),
        "x is declared twice",
    ]


@pytest.mark.parametrize(
    ("text", "words"), [("mission 0", "above zero"), ("mission 1\nmission 2", "twice"), ("place P", "no mission")]
)
def test_a_net_needs_one_mission(text, words):
    with pytest.raises(ModelError, match=words):
        parse(text).flatten()


def test_time_is_read_in_assignments_and_in_laws_other_than_exp():
    read = transition("drc 10 - time !! x = time")
    assert (read.law.is_constant, read.assignments[0][1].op) == (False, "time")


def test_an_error_in_every_iteration_of_a_long_loop_is_shown_once():
    assert len(faults("for i in 1..200 { place a[i / 1000] }")) == len(faults("for i in 1..200 { place a[n] }")) == 1


@pytest.mark.parametrize("sign", [" + ", " & "])
def test_only_the_first_errors_are_shown(sign):
    with pytest.raises(ModelError, match=r"and 50 more errors$") as caught:
        flat("\n".join(f"let {name} = " + sign.join(["u"] * 60) for name in "ab"))
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults


def test_what_depends_on_a_setting_follows_it():
    text = (
        "param N = 1, T = 1 y, half = T / 2\nfor i in 1..N {\n  place a[i] = N\n  param r[i] = i\n}\nparam M = mission"
    )
    net = flat(text, params={"N": 2, "T": "6 mo", "r[ 2 ]": "N * 10%"}, mission="2 * T")
    assert net.parameters == {"N": 2, "T": 4380, "half": 2190, "M": 8760, "r[1]": 1, "r[2]": 0.2}
    assert net.places == {"a[1]": 2, "a[2]": 2, "P": 1, "Q": 0}


def test_a_parameter_or_the_mission_may_be_left_to_the_caller():
    net = parse("param N\nplace P = N")
    assert net.flatten({"N": 3}, 1).places == {"P": 3}
    with pytest.raises(ModelError, match=re.escape("`params={'N': VALUE}`")):
        net.flatten(mission=1)


@pytest.mark.parametrize(
    ("params", "words"),
    [({"MTR": 1}, "did you mean MTTR"), ({"P": 1}, "it is a place"), ({"mission": 1}, "give `mission`"),
     ({"MTTR": float("nan")}, "finite"), ({"MTTR": None}, "finite"), ({"MTTR": 1, "`MTTR`": 2}, "twice"),
     ({1: 2}, "must be a string"), ("MTTR=2", "must be a dict")],
)  # fmt: skip
def test_a_bad_setting_is_refused(params, words):
    with pytest.raises(OptionError, match=words):
        flat("param MTTR = 8", params=params)


@pytest.mark.parametrize("text", ["2,5", "1\nplace Z", "1,", "", "8 h h", "#P"])
def test_a_setting_is_one_constant_and_its_error_names_the_option(text):
    assert faults("param MTTR = 8", params={"MTTR": text})[0].file == "params['MTTR']"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mission": 1}, "give --set N=VALUE"),
        ({"params": {"N": 1}}, "or give --mission"),
        ({"params": {"N": "1,"}}, "^--set N:1:2: "),
        ({"params": {"mission": 1}}, "no such parameter; give --mission"),
        ({"mission": "1,"}, "^--mission:1:2: "),
        ({"measures": {"m": "1,"}}, "^--measure m:1:2: "),
    ],
)
def test_on_the_command_line_errors_name_the_flag(monkeypatch, settings, words):
    monkeypatch.setattr(option_names, "_names", Flags())
    with pytest.raises((ModelError, OptionError), match=words):
        parse("param N").flatten(**settings)


def test_a_net_with_no_measure_gets_one_for_each_place_and_transition():
    text = "transition t: P -> Q exp 1"
    assert list(flat(text).measures) == ["average(#P)", "average(#Q)", "firings(t)"]
    assert list(flat(text, measures={"d": "ever(#Q > 0)"}).measures) == ["d"]


def test_an_added_measure_reads_the_others_but_cannot_replace_one():
    assert list(flat("measure U = average(#P)", measures={"R": "1 / U"}).measures) == ["U", "R"]
    assert "declared twice" in faults("measure U = average(#P)", measures={"U": "1"})[0].message


def test_firings_of_a_place_are_those_of_its_input_transitions_each_counted_once():
    text = "measure m = firings(Q, a, c[i] for i in 1..1)\ntransition a: -> 2*Q exp 1\ntransition b: Q -> Q exp 1"
    net = flat(f"{text}\ntransition c[1]: exp 1\ntransition out: Q -> P exp 1")
    assert net.statistics[0].transitions == {"a", "b", "c[1]"}
