"""Where the solver does not apply, it says why."""

import pickle

import pytest

import petrisim
from petrisim import limits
from petrisim.exact.state_space import budget
from petrisim.exact.state_space.precheck import reasons_against
from tests.exact.helpers import REPAIRABLE, exactly, refusal, solved, values

FAILS = "mission 100\nvar x = 0\nplace up = 1, down, crew = 1, far\ntransition fails: up -> down exp 0.1"


def prechecked(text):
    return [str(reason) for reason in reasons_against(petrisim.parse(text).flatten())]


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("\ntransition t: down -> up drc 8", "when fails fires; `exp 1/8` instead of `drc 8`"),
        ("\ntransition t: down + crew -> up + crew drc 8 ?? x == 0", "can start at a random time"),
        (" !! x = 1\ntransition t: drc 8 ?? x == 1", "can start at a random time"),
        ("\ntransition t: drc 8 ?? #up > 0 memory", "has memory, and can be paused"),
        ("\ntransition t: exp 1 !! x = time", "can read `time`"),
        ("\ntransition t: down -> up weibull(shape = 0.5, scale = 4)", "weibull, but only exp"),
        ("\ntransition t: down -> up weibull(shape = 0.5, scale = 4)", "`exp 1/8`"),
        ("\ntransition t: down -> up weibull(shape = 2, scale = 4, age = 1)", "does not know the age"),
        ("\ntransition t: down -> up gamma(shape = 2.5, scale = 4)", "the nearest whole k"),
        ("\ntransition t: down -> up lognormal(mu = log(8) - 2, sigma = 2)", "`exp 1/8`"),
        ("\ntransition t: down -> up triangular(low = 1, mode = 3, high = 20)", "`exp 1/8`"),
        ("\ntransition t: down -> up uniform(low = x, high = 20)", "`exp 1/MEAN`"),
        ("\ntransition t: down -> up erlang(k = 2, mean = 8) servers #far", "several servers"),
        ("\ntransition t: down -> up erlang(k = 2, mean = 8, age = time)", "reads `time`"),
        ("\ntransition t: down -> up gamma(shape = 2 + x, scale = 4)", "not a constant whole number"),
    ],
)
def test_a_reason_that_needs_no_exploring(rest, words):
    error = refusal(FAILS + rest, "average(x)")
    (reason,) = error.reasons
    assert "transition t " in reason and words in reason and not error.too_large
    assert str(error).endswith("\n`petrisim.simulate` can simulate it without any change.")
    assert prechecked(FAILS + rest) == [reason]


@pytest.mark.parametrize(
    "rest",
    [
        "transition seen: down -> far drc 0\ntransition t: far -> up drc 8",
        "transition worse: down -> far exp 1\ntransition t: far -> up drc 8",
        "transition seen: down -> up drc 0\ntransition t: drc 8 ?? #up > 0",
        "transition t: down -> up drc 0 !! x = time",
    ],
)
def test_a_reason_that_only_exploring_finds(rest):
    (reason,) = refusal(f"{FAILS}\n{rest}", "average(x)").reasons
    assert "transition t " in reason and prechecked(f"{FAILS}\n{rest}") == []


@pytest.mark.parametrize(
    "rest",
    [
        "transition seen: down -> up drc 0\ntransition t: down -> far drc 8",
        "transition t: down -> up drc 8 * x",
        "transition t: down -> up drc 8 ?? x > 0",
        "transition t: far -> up exp 1 !! x = time",
        "transition t: exp 1 !! x = ite(#far > 0, time, 0)",
        "transition never: crew -> far erlang(k = 2, mean = 1) speed x\ntransition t: far -> drc 8",
        "transition never: crew -> far exp x\ntransition t: far -> drc 8",
        "transition first: up -> drc 0\ntransition t: down -> up drc 8",
        "transition seen: down -> up drc 0\ntransition t: drc 8 ?? #up > 0 memory",
    ],
)
def test_what_cannot_happen_is_no_reason(rest):
    assert values(f"{FAILS}\n{rest}", "ever(#far > 0)") == exactly(0)
    assert prechecked(f"{FAILS}\n{rest}") == []


def test_every_reason_is_listed_even_if_another_hides_it():
    text = f"""{FAILS} !! x = time
    place last
    transition a: down -> far drc 8
    transition b: far -> last weibull(shape = 2, scale = 3)
    transition c: last -> up exp 1 !! x = time - x
    transition d: drc 500 ?? #last == 0 memory"""
    named = [reason.split("transition ")[1].split()[0] for reason in refusal(text, "average(#up)").reasons]
    assert sorted(named) == ["a", "b", "c", "d", "fails"]


def units(count, repair):
    """Only one unit can be down at a time, which keeps the states few."""
    return f"""mission 100
    var x = 0
    place up = 1
    for i in 1..{count} {{
      place down[i]
      transition fails[i]: up -> down[i] exp 0.1
      transition t[i]: down[i] -> up {repair}
    }}
    measure m = average(#up + x)
    """


def printed(error):
    return [line.removeprefix("  - ") for line in str(error).splitlines()[1:-1]]


MANY = "each of the transitions t[1], t[2], t[3], t[4], t[5], t[6] and 54 more"
STARTED = f"the fixed delay of {MANY} can start at a random time, when one of fails[1], fails[2], fails[3] and 57 more"
WEIBULL = f"{MANY} has the law weibull, but only exp, erlang, drc and periodic can be solved"


@pytest.mark.parametrize(
    ("repair", "line"),
    [
        ("drc 8", f"{STARTED} fires; `exp 1/8` instead of `drc 8` has the same mean"),
        ("drc i", f"{STARTED} fires; `exp 1/DELAY` instead of `drc DELAY` has the same mean"),
        ("weibull(shape = 0.5, scale = 4)", f"{WEIBULL}; as an approximation, `exp 1/8` has the same mean"),
        ("weibull(shape = 0.5, scale = i)", f"{WEIBULL}; as an approximation, `exp 1/MEAN` has the same mean"),
        ("exp 1 !! x = time", f"{MANY} can read `time` at a random time, when it fires; time_to(...) and average"),
    ],
)
def test_the_reasons_from_a_loop_share_one_line(repair, line):
    error = refusal(units(60, repair))
    (shown,) = printed(error)
    assert shown.startswith(line)
    named = [reason.split("transition ")[1].split()[0] for reason in error.reasons]
    assert sorted(named) == sorted(f"t[{i}]" for i in range(1, 61))


def test_a_few_reasons_keep_their_own_numbers():
    error = refusal(units(3, "drc i"))
    assert printed(error) == list(error.reasons) and "`drc 3`" in error.reasons[2]
    assert len(printed(refusal(units(4, "drc i")))) == 1


def test_each_kind_of_reason_and_each_law_has_its_own_line():
    others = "transition g: gamma(shape = 2.5, scale = 4)\ntransition r: exp 1 !! x = time"
    error = refusal(units(60, "weibull(shape = 0.5, scale = 4)") + others)
    weibull, gamma, reads = sorted(printed(error))
    assert weibull.startswith(WEIBULL) and {gamma, reads} < set(error.reasons) and len(error.reasons) == 62
    assert "transition g has the law gamma" in gamma and "transition r can read `time`" in reads


@pytest.mark.parametrize(
    ("text", "grows"),
    [
        ("place queue\ntransition comes: -> queue exp 1\ntransition goes: queue -> exp 2", "queue"),
        ("var wear = 1\ntransition more: exp 1 + wear !! wear = wear * 1.001", "wear"),
        ("var n = 0\ntransition tick: drc 0.001 ?? n >= 0 !! n = n + 1", "n"),
    ],
)
def test_an_unbounded_net_names_what_grows(text, grows):
    error = refusal(f"{REPAIRABLE}{text}", "average(#up)", max_states=500)
    assert error.too_large and "more than 500 states" in str(error)
    assert f"still growing: {grows} (" in str(error) and "down (" not in str(error)
    assert error.reasons[0].endswith("raise `max_states`")


def test_an_unbounded_net_is_refused_at_a_million_states():
    assert "1,000,000 states" in str(refusal("mission 1\nplace q\ntransition t: -> q exp 1", "average(#q)"))


def test_too_many_vanishing_markings_are_refused(monkeypatch):
    for name, value in {"DEFAULT_MAX_STATES": 10, "_WORK_PER_STATE": 10**9, "_BYTES_PER_STATE": 10**9}.items():
        monkeypatch.setattr(budget, name, value)
    text = "mission 1\nvar n = 0\nfor i in 1..2 { transition t[i]: drc 0 ?? n < 50 !! n = n + i weight 1 }"
    error = refusal(text, "average(n)", max_states=10)
    assert error.too_large and "more than 20 vanishing markings" in error.reasons[0]


def test_a_net_may_have_exactly_max_states():
    assert solved(REPAIRABLE, "average(#up)", max_states=2).states == 2
    assert refusal(REPAIRABLE, "average(#up)", max_states=1).too_large


def test_too_many_fixed_times_name_the_busiest_transition(monkeypatch):
    monkeypatch.setattr(limits, "FIXED_TIMES", 1000)
    text = f"{REPAIRABLE}transition often: drc 0.001\ntransition seldom: periodic(every = 0.5)"
    assert "1,000 fixed times; most come from often;" in str(refusal(text, "average(#up)"))


def test_a_large_stiff_net_is_refused_before_the_work():
    text = "mission 30 y\nplace q\ntransition slow: -> q exp 1 ?? #q < 9000\ntransition fast: q -> exp 3600"
    assert "(transition fast) would take more than 20 minutes" in str(refusal(text, "average(#q)"))
    assert "more than 36 seconds" in str(refusal(text, "average(#q)", mission=1000, max_states=10_000))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_states": 0}, "`max_states` must"),
        ({"max_states": "many"}, "`max_states` must"),
        ({"points": -1}, "points"),
        ({"params": {"X": 1}}, "X"),
    ],
)
def test_a_bad_option(options, words):
    with pytest.raises(petrisim.PetrisimError, match=words):
        solved(REPAIRABLE, **options)


@pytest.mark.parametrize("count", [1, 60])
def test_a_refusal_can_come_back_from_another_process(count):
    error = refusal(units(count, "drc 8"))
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.reasons) == (str(error), error.reasons)
