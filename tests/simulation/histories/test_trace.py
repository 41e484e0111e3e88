import csv
import json
from itertools import pairwise

import pytest

import petrisim
from petrisim import limits
from tests.random_nets import random_net
from tests.views.samples import NETS, ODD, ODD_NET, TESTED, command, saved

CLOCK = """
mission 5 h
var open = false, last = 0
place a = 3, b
transition moves: 2*a -> b drc 2 !! open = true, last = time * 10
transition shuts: drc 0 ?? open !! open = false
transition goes: a -> drc 3 ?? #b > 0
let empty = #a == 0
measure U = average(empty), V = count(open)
"""


def test_a_deterministic_history_follows_the_firing_rules():
    found = petrisim.trace(petrisim.parse(CLOCK), seed=1)
    assert found.initial == {"a": 3, "b": 0, "open": False, "last": 0}
    assert found.initial_conditions == {"empty": False, "open": False}
    # `open` is true for no time, so as a measured condition it never becomes true.
    assert list(found.firings) == [
        (2, "moves", {"a": 1, "b": 1, "open": True, "last": 20}, {}),
        (2, "shuts", {"open": False}, {}),
        (5, "goes", {"a": 0}, {"empty": True}),
    ]


def totals(net, seed, histories):
    if not histories:
        return dict.fromkeys(("firings", "mean", "fired"), 0)
    result = petrisim.simulate(net, seed=seed, histories=histories, workers=1)
    return {"firings": result.firings} | {name: result[name].estimate * histories for name in ("mean", "fired")}


@pytest.mark.parametrize("seed", range(25))
def test_history_k_is_what_the_kth_history_adds_to_the_run(seed):
    net, history = petrisim.parse(random_net(seed, slow=0.1 if seed % 2 else 1)), 1 + seed % 4
    found = petrisim.trace(net, seed=seed, history=history)
    before, after = totals(net, seed, history - 1), totals(net, seed, history)
    name = next(iter(found.initial_conditions))
    steps = [(0, found.initial_conditions[name]), *((f.time, now[name]) for f, now in found.with_conditions())]
    area = sum(value * (end - start) for (start, value), (end, _) in pairwise([*steps, (found.mission, 0)]))
    assert len(found.firings) == after["firings"] - before["firings"]
    assert area / found.mission == pytest.approx(after["mean"] - before["mean"], abs=1e-9)


def test_until_finds_the_first_history_in_which_the_condition_holds():
    net = petrisim.load(NETS / "1oo2-variables.pn")
    found = petrisim.trace(net, seed=3, until="1oo2_KO")
    seen = {"seen": "ever(1oo2_KO)"}
    assert found.history > 1
    assert petrisim.simulate(net, seed=3, histories=found.history - 1, measures=seen)["seen"].estimate == 0
    assert petrisim.simulate(net, seed=3, histories=found.history, measures=seen)["seen"].estimate > 0
    assert found.held_at == next(firing.time for firing in found.firings if firing.conditions.get("1oo2_KO"))
    again = petrisim.trace(net, seed=3, history=found.history)
    assert [firing[:3] for firing in again.firings] == [firing[:3] for firing in found.firings]


@pytest.mark.parametrize(
    ("then", "fired"),
    [
        ("transition b: exp 1 - 2 * #q\ntransition c: exp 100 ?? #q", ["a"]),
        ("transition b: q -> drc 1 !! x = 1 / #p", ["a"]),
        ("transition b: q -> drc 0 weight #p\ntransition c: q -> drc 0 weight #p", ["a"]),
    ],
)
def test_the_history_that_an_error_names_leads_up_to_that_error(then, fired):
    net = petrisim.parse(f"mission 10\nvar x = 0\nplace p = 1, q\ntransition a: p -> q exp 1e-3\n{then}")
    with pytest.raises(petrisim.RunError) as raised:
        petrisim.simulate(net, seed=1, histories=10_000)
    found = petrisim.trace(net, seed=1, history=raised.value.history)
    assert found.error == str(raised.value)
    assert [firing.transition for firing in found.firings if firing.time >= first_of(found, "a")] == fired
    assert petrisim.trace(net, seed=1, until="x == 5").error == found.error


def first_of(found, transition):
    return next(firing.time for firing in found.firings if firing.transition == transition)


def test_a_later_error_does_not_hide_an_earlier_match():
    net = petrisim.parse("mission 1\nvar x = 0\nplace p\ntransition a: -> p exp 1\ntransition b: exp 1e-2 !! x = 1 / x")
    with pytest.raises(petrisim.RunError) as raised:
        petrisim.simulate(net, seed=1, histories=10_000)
    found = petrisim.trace(net, seed=1, until="#p > 0")
    assert found.error is None and found.history < raised.value.history


def test_an_expression_may_lack_a_value_until_the_first_instant_has_settled():
    net = petrisim.parse("mission 1\nplace p = 1, q\ntransition a: p -> 2*q drc 0\nmeasure m = average(1 / #q)")
    assert petrisim.trace(net).initial_conditions == {"1 / #q": 0.5}


@pytest.mark.parametrize(("limit", "value"), [("TRACE_ROWS", 40), ("TRACE_VALUES", 40)])
def test_a_long_history_is_cut_short_and_says_so(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    found = petrisim.trace(petrisim.parse("mission 100\nplace p\ntransition a: -> p drc 1"))
    assert [firing.changes["p"] for firing in found.firings] == list(range(1, len(found.firings) + 1))
    assert 39 <= len(found.firings) <= found.end <= 42
    assert "of the 100 firings" in found.warnings[0].message


def test_notes_that_fill_several_batches_are_all_read():
    found = petrisim.trace(petrisim.parse("mission 20000\nplace p\ntransition a: -> p drc 1"))
    assert [firing.changes["p"] for firing in found.firings] == list(range(1, 20_001))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--history", "2"], "needs the --seed"),
        (["--seed", "1", "--history", "0"], "--history must be a whole number from 1"),
        (["--seed", "1", "--history", "2", "--until", "down"], "not both"),
        (["-n", "5"], "limits the search"),
        (["--until", "dwn"], "--until:1:1: unknown name dwn"),
        (["--until", "down) + ever(down"], "--until:1:5"),
        (["--until", "L > 0"], "never changes"),
        (["--until", "#ok > 1", "-n", "100"], "holds in none of the first 100 histories"),
        (["--method", "rare"], "crude Monte Carlo (--method plain)"),
        (["-o", "a.pn"], ".csv or .xlsx"),
    ],
)
def test_refusals(tmp_path, words, message):
    done = command("trace", saved(tmp_path, "a.pn", TESTED), *words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_python_caller_is_told_keywords_and_not_flags():
    with pytest.raises(petrisim.PetrisimError, match="`history` needs the `seed`"):
        petrisim.trace(petrisim.parse(TESTED), history=2)


def test_the_table_and_the_json(tmp_path):
    model = saved(tmp_path, "a.pn", CLOCK)
    rows = [line.split() for line in command("trace", model).stdout.splitlines()]
    assert ["5", "goes", "true", "#a", "=", "0"] in rows
    firings = json.loads(command("trace", model, "--json").stdout)["firings"]
    assert firings[-1] == {
        "time": 5, "transition": "goes", "changes": {"a": 0}, "conditions": {"empty": True, "open": False}
    }  # fmt: skip
    assert petrisim.trace(petrisim.parse(CLOCK)).to_frame()["empty"].tolist() == [False, False, True]


def test_an_error_is_shown_after_its_history_with_status_2(tmp_path):
    model = saved(tmp_path, "a.pn", "mission 9\nvar x = 2\ntransition a: drc 1 !! x = x - 1 + 0 / x")
    done = command("trace", model)
    assert done.exit_code == 2 and "x = 0" in done.stdout and "division by zero" in done.stderr


def test_names_stay_text_in_the_terminal_and_in_a_spreadsheet(tmp_path):
    words = "trace", saved(tmp_path, "a.pn", ODD_NET), "--seed", "1"
    shown = command(*words).stdout
    assert all(name in shown for name in ODD)
    command(*words, "-o", tmp_path / "a.csv")
    header, first, *_ = csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8").splitlines())
    assert header[:3] == ["time", "transition", "changes"]
    assert first[1] == f"'={ODD[1]}"


def test_measures_that_are_not_a_mapping_are_refused():
    with pytest.raises(petrisim.OptionError, match="measures"):
        petrisim.trace(petrisim.parse("mission 1\nplace a"), measures="abc")
