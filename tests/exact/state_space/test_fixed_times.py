"""The firing rules at fixed times, against closed forms."""

from math import exp

import pytest

import petrisim
from tests.exact.helpers import TESTED, codes, exactly, solved, values

FAILS = "place ok = 1, hidden\ntransition fails: ok -> hidden exp 0.02\n"


def down_time(length, rate=0.02):
    """Of a unit that starts new and is not tested."""
    return length - (1 - exp(-rate * length)) / rate


def test_a_clock_that_restarts_itself_is_a_periodic_test():
    text = f"""mission 35\n{FAILS}var due = false
    transition tick: drc 10 !! due = true
    transition found: hidden -> ok drc 0 ?? due priority 1
    transition done: drc 0 ?? due !! due = false"""
    assert values(text, "average(#hidden)") == exactly((3 * down_time(10) + down_time(5)) / 35)


def test_staggered_tests():
    text = """mission 10
    for i in 1..2 {
      place ok[i] = 1, hidden[i]
      transition fails[i]: ok[i] -> hidden[i] exp 0.02
      transition found[i]: hidden[i] -> ok[i] periodic(every = 10, first = 5 * i)
    }"""
    assert values(text, "at(#hidden[1] * #hidden[2], 8)") == exactly((1 - exp(-0.06)) * (1 - exp(-0.16)))


def test_a_partial_test_within_a_full_one():
    text = f"""mission 40\n{FAILS}place deep
    transition fails_deep: -> deep exp 0.005 ?? #deep == 0
    transition partial: hidden -> ok periodic(every = 5)
    transition full: deep -> periodic(every = 20)"""
    assert values(text, "at(#hidden + #deep > 0, 33)") == exactly(1 - exp(-0.02 * 3 - 0.005 * 13))


def test_a_repair_of_fixed_length_after_a_test():
    text = f"""mission 20\n{FAILS}place shop
    transition found: hidden -> shop periodic(every = 10)
    transition fixed: shop -> ok drc 3"""
    q = 1 - exp(-0.2)
    lost = down_time(10) + (1 - q) * down_time(10) + q * (3 + down_time(7))
    assert values(text, "average(#ok == 0)", "firings(fixed)") == exactly(lost / 20, q)


def test_one_delay_may_end_at_different_times():
    text = f"""mission 30\n{FAILS}place shop, done
    transition found: hidden -> shop periodic(every = 10)
    transition fixed: shop -> done drc 15"""
    first, second = 1 - exp(-0.2), exp(-0.2) - exp(-0.4)
    assert values(text, "average(#shop)", "at(#done, 25)") == exactly((15 * first + 10 * second) / 30, first)


def test_a_random_firing_may_cut_a_fixed_delay_short():
    assert values(f"mission 9\n{FAILS}transition retire: ok -> drc 4", "firings(retire)") == exactly(exp(-0.08))


@pytest.mark.parametrize(("memory", "end"), [("memory", 7), ("", 10)])
def test_a_delay_is_paused_at_fixed_times(memory, end):
    text = f"""mission 20
    place work = 1, done, on = 1, off, once = 1
    transition stop: on + once -> off drc 3
    transition start: off -> on drc 2
    transition job: work -> done drc 5 ?? #on > 0 {memory}"""
    assert values(text, "time_to(#done > 0)") == exactly(end)


def test_steps_of_a_tenth_meet_a_whole_step():
    text = """mission 3
    var n = 0, seen = 0
    transition small: drc 0.1 !! n = n + 1 priority 1
    transition large: drc 3 !! seen = n"""
    assert values(text, "at(seen, 3)", "firings(small)") == exactly(30, 30)


def test_time_is_read_at_fixed_times():
    text = f"mission 25\n{FAILS}var found_at = 0\n"
    text += "transition found: hidden -> periodic(every = 10) !! found_at = time"
    assert values(text, "at(found_at, 25)") == exactly(10 * (1 - exp(-0.2)) + 20 * (exp(-0.2) - exp(-0.4)))


def test_a_rate_follows_the_phase():
    text = """mission 3
    var age = 1
    place ok = 1
    transition year: periodic(every = 1) !! age = age + 1
    transition fails: ok -> exp 0.1 * age"""
    assert values(text, "at(#ok, 3)") == exactly(exp(-0.6))


def test_priority_then_zero_delay_then_weight():
    text = """mission 2
    place wait = 1, p, a, b, late, low
    transition open: wait -> p drc 1 priority 1
    transition to_a: p -> a drc 0 weight 3
    transition to_b: p -> b drc 0 weight 1
    transition to_late: p -> late periodic(every = 1) weight 100
    transition to_low: p -> low drc 0 priority -1 weight 100"""
    assert values(text, *(f"at(#{place}, 1)" for place in ("a", "b", "late", "low"))) == exactly(0.75, 0.25, 0, 0)


@pytest.mark.parametrize("leaves", [0.25, 1e-4])
def test_a_loop_of_immediate_transitions_is_summed(leaves):
    text = f"""mission 1
    place idle = 1, asked, tried, won, lost
    transition ask: idle -> asked exp 1
    transition try: asked -> tried drc 0
    transition again: tried -> asked drc 0 weight 1
    transition win: tried -> won drc 0 weight {leaves}
    transition lose: tried -> lost drc 0 weight {leaves} * 1e-16"""
    asked = 1 - exp(-1)
    assert values(text, "at(#won, 1)", "at(#lost, 1)", "firings(again)") == exactly(
        asked, asked * 1e-16, asked / leaves
    )


def test_a_walk_within_one_instant():
    # The gambler's ruin: from 3 of 10, it ends at 10 with a probability of 3/10, after 3 * 7 steps.
    text = """mission 1
    place p = 3, q = 7
    transition up: q -> p drc 0 ?? #p > 0 weight 1
    transition down: p -> q drc 0 ?? #q > 0 weight 1"""
    assert values(text, "at(#p == 10, 0)", "firings(up, down)") == exactly(0.3, 21)


def test_every_pair_in_conflict_is_named():
    text = "mission 2\nplace p = 1\n" + "".join(f"transition {name}: p -> drc 1\n" for name in "abcd")
    pairs = [warning.message[:7] for warning in solved(text, "firings(a)").warnings]
    assert pairs == ["a and b", "a and c", "a and d", "b and c", "b and d", "c and d"]


def test_simultaneous_tests_without_a_conflict_do_not_warn():
    text = TESTED + "place other = 1\ntransition also: other -> other periodic(every = 5) ?? #ok < 2"
    assert "unmeant-lot" not in codes(solved(text, "average(#ok)"))


def test_a_periodic_transition_that_leaves_tokens_warns():
    assert codes(solved(TESTED.replace("ok = 1", "ok = 2"), "average(#ok)")) == ["one-at-a-time", "tokens-left"]


@pytest.mark.parametrize(
    ("transitions", "words"),
    [
        ("transition bad: exp #ok - 0.5", "the rate of transition bad is -0.5"),
        ("transition bad: -> (#hidden / 2)*ok periodic(every = 1)", "arc weight of transition bad is 0.5, at 1 h"),
        ("transition bad: drc 0 ?? #hidden > 0", "firings at one instant, the last ones by bad"),
        ("transition a: hidden -> ok drc 0\ntransition b: ok -> hidden drc 0", "the last ones by a and b"),
        ("var x = 0\ntransition a: drc 0 ?? #hidden !! x = 1\ntransition b: drc 0 ?? #hidden !! x = 0", "by a and b"),
        ("transition a: ok -> drc 1 weight 0\ntransition b: ok -> drc 1 weight 0", "all their weights are 0"),
    ],
)
def test_an_error_in_a_state_that_can_be_reached(transitions, words):
    with pytest.raises(petrisim.RunError, match=words):
        solved(f"mission 3\n{FAILS}{transitions}", "average(#ok)")


def test_an_error_after_the_mission_is_ignored():
    text = f"mission 3\n{FAILS}var x = 1\ntransition late: drc 4 !! x = -1\ntransition bad: exp x"
    assert values(text, "firings(bad)") == exactly(3)
    with pytest.raises(petrisim.RunError, match="transition bad is -1"):
        solved(text, "firings(bad)", mission=5)
