"""The firing rules of docs/reference/language.md, in their order."""

from itertools import permutations
from math import exp

import pytest

from tests.engine.helpers import expect, expect_always, messages, run


def test_a_transition_needs_enough_tokens_in_every_input():
    net = "mission 10\nplace a = 7, b = 5, c\ntransition t: 2*a + b -> 4*c drc 1"
    expect_always(net, {"firings(t)": 3, "at(#a, 10)": 1, "at(#b, 10)": 2, "at(#c, 10)": 12})


def test_a_place_named_twice_is_a_weight_of_two():
    expect_always("mission 10\nplace a = 5\ntransition t: a + a -> drc 1", {"firings(t)": 2, "at(#a, 10)": 1})


@pytest.mark.parametrize(
    ("guard", "firings"),
    [
        ("#n < 3", 3),
        ("#n <= 3", 4),
        ("#n != 5", 5),
        ("#n == 0", 1),
        ("!#n", 1),
        ("4 > #n", 4),
        ("#n < 2.5", 3),
        ("#n < 6, x < 5", 3),
        ("#n < 2 | x < 7", 4),
        ("#n + x < 10", 4),
        ("#n * #n < x + 1", 3),
        ("ite(#n < 2, true, x == 4)", 3),
        ("x > 0", 0),
    ],
)
@pytest.mark.parametrize("law", ["drc 1", "exp 1000"])
def test_a_transition_needs_all_its_guards(guard, firings, law):
    net = f"mission 10\nplace n\nvar x = 0\ntransition t: -> n {law} ?? {guard} !! x = x + 2"
    expect_always(net, {"firings(t)": firings})


def test_arc_weights_are_read_before_the_firing():
    net = "mission 2\nplace a = 5, b = 1, c\ntransition t: (#a)*a -> (2 * #a)*b + (#b)*c periodic(every = 2)"
    expect_always(net, {"at(#a, 2)": 0, "at(#b, 2)": 11, "at(#c, 2)": 1})


def test_an_input_weight_that_reads_the_state_enables_and_disables():
    net = """
        mission 20
        place stock = 10
        var need = 1
        transition takes: (need)*stock -> drc 1 !! need = need + 2
        transition brings: -> 6*stock periodic(every = 100, first = 10)"""
    expect_always(net, {"at(#stock, 9)": 1, "time_to(#stock == 0)": 11, "firings(takes)": 4})


def test_assignments_follow_the_tokens_and_each_other():
    net = """
        mission 5
        place a = 1, b
        var x = 0, y = 0, date = 0
        transition t: a -> 3*b drc 2 !! x = #b + 1, y = 10 * x, x = y + 1, date = time"""
    expect_always(net, {"at(x, 5)": 41, "at(y, 5)": 40, "at(date, 5)": 2})


def test_only_what_is_needed_is_evaluated():
    net = """
        mission 3
        place empty, n
        let share = 1 / #empty
        transition a: -> n drc 1 ?? #empty > 0, share > 0
        transition b: -> n drc 1 ?? #empty == 0 | share > 0
        transition c: -> n drc ite(#empty > 0, share, 2) ?? !(#empty > 0 & share > 0)"""
    expect_always(net, {"firings(a)": 0, "firings(b)": 3, "firings(c)": 1})


def test_a_delay_is_drawn_again_when_it_fires_and_stays_enabled():
    # A renewal process with uniform steps has e^t - 1 renewals by t <= 1.
    expect("mission 0.9\ntransition t: uniform(low = 0, high = 1)", {"firings(t)": exp(0.9) - 1})


def test_arguments_are_read_when_the_delay_is_drawn():
    net = """
        mission 12
        var wait = 5
        place n
        transition t: -> n drc wait
        transition hurries: drc 1 ?? wait == 5 !! wait = 2"""
    expect_always(net, {"time_to(#n == 1)": 5, "time_to(#n == 2)": 7, "firings(t)": 4})


PAUSED = """
    mission 20
    place job = 1, done, pause
    transition works: job -> done {law} ?? #pause == 0
    transition stops: -> pause periodic(every = 100, first = 3)
    transition resumes: pause -> drc {length}"""


@pytest.mark.parametrize(
    ("law", "length", "date"),
    [("drc 5", 2, 10), ("drc 5", 0, 8), ("drc 5 memory", 2, 7), ("drc 5 memory", 0, 5)],
)
def test_a_delay_is_forgotten_when_disabled_unless_it_has_memory(law, length, date):
    expect_always(PAUSED.format(law=law, length=length), {"time_to(#done > 0)": date})


@pytest.mark.parametrize(("memory", "mean"), [("", 0.3 * 1.5 + 0.7 * (5 + 5)), ("memory", 5 + 0.7 * 2)])
def test_memory_keeps_the_rest_of_a_random_delay(memory, mean):
    expect(PAUSED.format(law=f"uniform(low = 0, high = 10) {memory}", length=2), {"time_to(#done > 0)": mean})


def test_memory_lasts_through_many_random_pauses():
    # Work of 3 h meets 0.5 * 3 pauses of 0.25 h each.
    net = """
        mission 100
        place job = 1, done, on = 1, off
        transition works: job -> done drc 3 memory ?? #on
        transition stops: on -> off exp 0.5 ?? #job
        transition resumes: off -> on exp 4"""
    expect(net, {"time_to(#done > 0)": 3 + 1.5 / 4, "firings(stops)": 1.5})


def test_memory_is_spent_by_a_firing():
    net = PAUSED.replace("job = 1", "job = 2").format(law="drc 5 memory", length=2)
    expect_always(net, {"time_to(#done == 2)": 12})


def test_a_firing_is_atomic():
    net = """
        mission 10
        place tool = 1, done
        transition slow: tool -> tool + done drc 4.5
        transition borrows: tool -> tool exp 2
        transition empties_and_fills: (#tool)*tool -> (#tool)*tool drc 1"""
    expect(net, {"time_to(#done > 0)": 4.5, "firings(slow)": 2, "firings(borrows)": 20}, 10_000)


def test_a_variable_that_is_set_and_set_back_disables_nobody():
    net = "mission 10\nvar x = 0\ntransition slow: drc 4.5 ?? x == 0\ntransition blinks: drc 1 !! x = 1, x = 0"
    expect_always(net, {"firings(slow)": 2})


def test_a_transition_serves_one_firing_at_a_time():
    net = """
        mission 2.5
        place a = 1000, b = 1000, c = 1000
        transition fixed: a -> drc 1
        transition single: b -> exp 0.4
        transition each: c -> exp 0.01 * #c"""
    values = {"firings(fixed)": 2, "firings(single)": 1, "firings(each)": 1000 * (1 - exp(-0.025))}
    expect(net, values, 20_000)


@pytest.mark.parametrize(("step", "steps"), [(0.1, 30), (0.1, 3_000_000), (0.7, 1_000_001)])
@pytest.mark.parametrize(("priority", "seen"), [(1, -1), (-1, 0)])
def test_fixed_dates_that_differ_by_rounding_are_one_instant(step, steps, priority, seen):
    net = f"""
        mission {step} * ({steps} + 0.5)
        place n
        var seen = 0
        transition small: -> n drc {step}
        transition large: drc {round(step * steps, 1)} priority {priority} !! seen = #n - {steps}"""
    expect_always(net, {"at(seen, mission)": seen, "firings(small)": steps}, 2)


def test_dates_a_billionth_apart_are_two_instants():
    net = """
        mission 2
        place start = 1, a, b
        transition early: start -> a drc 1
        transition late: start -> b drc 1 + 1e-9 priority 9"""
    expect_always(net, {"firings(early)": 1, "firings(late)": 0})


def test_an_exponential_firing_opens_an_instant_of_its_own():
    net = """
        mission 2
        place brief
        transition enters: -> brief periodic(every = 5, first = 1)
        transition leaves: brief -> exp 1e18"""
    expect_always(net, {"count(#brief > 0)": 1, "firings(leaves)": 1})


def test_the_highest_priority_fires_first():
    lines = "".join(
        f"transition t{p + 2}: p{p + 2} -> drc 1 priority {p} !! order = 10 * order + {p + 2}\n" for p in (0, 2, -1, 1)
    )
    expect_always(f"mission 2\nvar order = 0\nplace p1 = 1, p2 = 1, p3 = 1, p4 = 1\n{lines}", {"at(order, 2)": 4321})


RIVALS = """
    mission 5
    place prize = 1, go, pause
    transition opens: -> go periodic(every = 9, first = 2) priority 5
    transition at_once: prize + go -> drc 0
    transition ran_out: prize -> {}"""


@pytest.mark.parametrize("law", ["drc 2", "periodic(every = 2)", "periodic(every = 2) ?? #go"])
def test_a_delay_of_zero_goes_before_one_that_has_run_out(law):
    expect_always(RIVALS.format(law), {"firings(at_once)": 1, "firings(ran_out)": 0})


def test_priority_goes_before_a_delay_of_zero():
    expect_always(RIVALS.format("drc 2 priority 1"), {"firings(at_once)": 0, "firings(ran_out)": 1})


def test_a_remainder_of_zero_counts_as_run_out():
    net = """
        mission 5
        place prize = 1, go, pause
        transition stops: -> pause periodic(every = 9, first = 2) priority 5
        transition resumes: pause -> go drc 1
        transition at_once: prize + go -> drc 0
        transition ran_out: prize -> drc 2 memory ?? #pause == 0"""
    expect_always(net, {"firings(at_once)": 1, "firings(ran_out)": 0})
    expect_always(net.replace("-> go drc", "-> drc"), {"time_to(#prize == 0)": 3})


@pytest.mark.parametrize("law", ["drc 0", "drc 1", "periodic(every = 1)"])
def test_a_tie_draws_lots_by_weight(law):
    net = f"""
        mission 1
        place prize = 1, stake = 4
        transition a: prize -> {law}
        transition b: prize -> {law} weight 3
        transition c: prize -> {law} weight #stake
        transition never: prize -> {law} weight 0"""
    expect(net, {"firings(a)": 1 / 8, "firings(b)": 3 / 8, "firings(c)": 4 / 8, "firings(never)": 0})


def test_a_tie_without_weights_is_even():
    net = "mission 1\nplace prize = 1\nfor i in 1..5 {\ntransition t[i]: prize -> drc 1\n}"
    expect(net, {f"firings(t[{i}])": 0.2 for i in range(1, 6)})


def test_after_each_firing_all_is_looked_at_again():
    # Polya's urn: the weights change between the lots of one instant, and every outcome is as likely.
    net = """
        mission 1
        place draws = 4, red = 1, blue = 1
        transition r: draws -> red drc 0 weight #red
        transition b: draws -> blue drc 0 weight #blue"""
    expect(net, {f"at(#red == {red}, 1)": 0.2 for red in range(1, 6)})


def test_the_order_of_lines_never_matters():
    lines = [
        "transition fails: up -> down exp 0.3",
        "transition fixed: down -> up drc 1 weight 2",
        "transition scrapped: down -> drc 1 weight 1",
    ]
    for order in permutations(lines):
        expect("mission 1000\nplace up = 1, down\n" + "\n".join(order), {"firings(fails)": 3}, 20_000)


@pytest.mark.parametrize(
    ("first", "second", "warns"),
    [
        ("shared -> drc 1", "shared -> drc 1", True),
        ("a -> drc 1 !! x = 1", "b -> drc 1 !! x = 2", True),
        ("a -> drc 1 !! x = 1", "b -> drc 1 !! y = x", True),
        ("a -> drc 1 !! x = 1", "b -> drc 1 ?? x == 0", True),
        ("a -> drc 1", "b -> drc 1", False),
        ("a -> drc 1 !! x = 1", "b -> drc 1 !! x = 1", False),
        ("a -> drc 1 !! x = 1", "b -> drc 1 !! y = 2", False),
        ("shared -> drc 1 priority 1", "shared -> drc 1", False),
        ("shared -> drc 1 weight 1", "shared -> drc 1 weight 1", False),
        ("shared -> drc 1", "shared -> drc 1.5", False),
    ],
)
def test_a_lot_that_decides_something_unmeant_is_warned_of(first, second, warns):
    net = f"""
        mission 2
        place shared = 1, a = 1, b = 1
        var x = 0, y = 0
        transition one: {first}
        transition two: {second}"""
    found = messages(run(net, 200), "unmeant-lot")
    assert [message.startswith("one and two ") for message in found] == [True] * warns


@pytest.mark.parametrize(("arcs", "left", "warns"), [("hidden ->", 2, True), ("(#hidden)*hidden ->", 0, False)])
def test_a_periodic_transition_fires_once_a_date_and_warns_of_tokens_left(arcs, left, warns):
    net = f"mission 1\nplace hidden = 3\ntransition test: {arcs} periodic(every = 1)"
    assert len(messages(expect_always(net, {"at(#hidden, 1)": left}), "tokens-left")) == warns


@pytest.mark.parametrize("law", ["drc 0.1", "periodic(every = 0.1)"])
@pytest.mark.parametrize(("mission", "firings"), [(0.3, 3), (0.7, 7), (0.6999999, 6)])
def test_firings_due_at_the_end_of_the_mission_happen(law, mission, firings):
    net = f"mission {mission}\nplace a, b\ntransition t: -> a {law}\ntransition follows: a -> b drc 0"
    expect_always(net, {"firings(t)": firings, "at(#b, mission)": firings, "maximum(#b)": firings})
