"""Shared factors with wrong values, pauses that meet ties, the failure-free path, traces and causes."""

import math

import pytest

import petrisim
from petrisim.engine.crude.building import failure_free_path
from tests.engine.helpers import expect, expect_always, fault, messages, run
from tests.engine.kernel.groups.structure import grouped, tables_of


def family(clauses, beside="", mission=4, depth=1, tokens=1):
    return grouped(
        f"""
        mission {mission}
        {beside}
        let done = sum(#down[i] for i in 1..16)
        for i in 1..16 {{
          place up[i] = {tokens}, down[i]
          transition t[i]: up[i] -> down[i] {clauses}
        }}""",
        depth,
    )


def spell(value, closes):
    """From 1 to 2, `x` has the value, and the guard `open` fails if it `closes`."""
    return f"""
        var x = 1, y = 1, open = true
        transition begins: periodic(first = 1, every = 100) !! x = {value}, y = {value}, open = {int(not closes)}
        transition ends: periodic(first = 2, every = 100) !! x = 1, y = 1, open = true"""


def timed(kind, factor):
    """A life with the rate 0.2 times the factor."""
    return f"exp 0.2 * {factor}" if kind == "rate" else f"weibull(shape = 1, scale = 5) memory speed {factor}"


def failed_after(hours):
    return {"at(done, 4)": 16 * -math.expm1(-0.2 * hours)}


KINDS = pytest.mark.parametrize("kind", ["rate", "speed"])
WRONG = [("1 / x", 0), ("x", -1), ("sqrt(x)", -1), ("log(x + 1) / log(2)", -2), ("x * y", 1e200), ("x", 1e305)]


@KINDS
@pytest.mark.parametrize(("factor", "value"), WRONG)
@pytest.mark.parametrize("guard", ["open", "open | #down[i] > 5"])
def test_a_wrong_factor_is_no_error_while_no_member_is_enabled(kind, factor, value, guard):
    expect(family(f"{timed(kind, factor)} ?? {guard}", spell(value, closes=True)), failed_after(3), 2_000)


@KINDS
@pytest.mark.parametrize(("factor", "value"), WRONG)
def test_a_wrong_factor_is_an_error_of_the_one_member_that_is_enabled(kind, factor, value):
    net = family(f"{timed(kind, factor)} ?? open | i == 11", spell(value, closes=True))
    message = str(fault(net))
    assert "t[11]" in message and "1 h" in message


@KINDS
def test_a_wrong_factor_is_an_error_when_a_member_becomes_enabled_later(kind):
    beside = "var x = 0\ntransition arrives: -> up[5] periodic(every = 3)"
    message = str(fault(family(timed(kind, "1 / x"), beside, tokens=0)))
    assert "t[5]" in message and "3 h" in message


@KINDS
def test_a_wrong_factor_that_lasts_no_time_is_no_error(kind):
    beside = spell(0, closes=False) + "\ntransition mends: drc 0 ?? x == 0 !! x = 1"
    expect(family(timed(kind, "1 / x"), beside), failed_after(4), 2_000)


@KINDS
def test_a_factor_of_zero_does_not_hide_an_undefined_one_inside_its_group(kind):
    net = family(timed(kind, "x * ite(i > 8, 1 / y, 1)"), spell(0, closes=False), depth=2)
    assert "1 h" in str(fault(net))


@KINDS
@pytest.mark.parametrize(
    ("factor", "value", "hours"),
    [
        ("x", 0, 3),
        ("x * y", -2, 7),
        ("x * ite(i > 8, y, y * y * y)", -1, 4),
        ("x * ite(i > 8, 1 / y, 1 / abs(y))", 1e6, 4),
        ("x * ite(i > 8, y > 0, y >= 0)", -1, 3),
        ("ite(y > 0, x, 0)", -1, 3),
        ("ite(y > 0, 1 / x, 0)", 0, 3),
        ("ite(y < 2, x * x, 0)", 1e200, 3),
    ],
)
def test_odd_factors_with_a_valid_product(kind, factor, value, hours):
    expect(family(timed(kind, factor), spell(value, closes=False)), failed_after(hours), 4_000)


def cancelling(kind, value):
    return family(timed(kind, "x * ite(i > 8, 1 / y, 1 / abs(y))"), spell(value, closes=False), depth=2)


@pytest.mark.parametrize(("kind", "value"), [("rate", 1e30), ("rate", 1e-30), ("speed", 1e11), ("speed", 1e-11)])
def test_a_huge_and_a_tiny_factor_cancel(kind, value):
    expect(cancelling(kind, value), failed_after(4), 4_000)


@pytest.mark.parametrize("value", [1e30, 1e-30])
def test_a_clock_that_has_lost_its_precision_is_an_error(value):
    assert "has fallen more than 1e+12 times" in str(fault(cancelling("speed", value)))


def test_a_tiny_speed_that_stands_for_zero_is_no_error():
    expect(family(timed("speed", "x"), spell(1e-20, closes=False)), failed_after(3), 4_000)


@KINDS
def test_an_infinite_factor_in_a_branch_that_is_not_taken_is_no_error(kind):
    net = family(timed(kind, "ite(y < 2 + i, x * x, 0)"), spell(1e200, closes=False))
    expect(net, failed_after(3), 4_000)


def test_a_speed_above_the_limit_is_an_error_although_each_factor_is_small():
    factors = " * ".join(f"ite(i > {k}, x + {k}, 1)" for k in range(6))
    assert "speed" in str(fault(family(f"drc 1e9 speed {factors}", spell(1e19, closes=False), depth=6)))


@pytest.mark.parametrize("burst", [1e6, 1e11])
def test_a_burst_of_speed_does_not_blur_the_later_times_of_an_inner_group(burst):
    # The first eight never end. The others start at 2, after the burst.
    clauses = "drc ite(i > 8, i / 100, 1e30) memory speed x * ite(i > 8, 2 - y, 1) ?? i <= 8 | late"
    beside = f"""
        var x = 1, y = 1, late = false
        transition begins: periodic(first = 1, every = 100) !! x = {burst}
        transition ends: periodic(first = 2, every = 100) !! x = 1, y = 1, late = true"""
    expect_always(family(clauses, beside, depth=2), {f"time_to(#down[{i}])": 2 + i / 100 for i in range(9, 17)})


STOPS = """
    var on = true
    transition stops: periodic(first = 1, every = 100) !! on = false {stops}
    transition starts: drc {pause} ?? !on !! on = true"""


@pytest.mark.parametrize("pause", [0, 0.5])
@pytest.mark.parametrize("speed", ["", "speed 1 + 0 * done"])
@pytest.mark.parametrize(
    ("stops", "share", "warns"),
    [("", 0.5, True), ("weight 3", 0.25, False), ("priority 1", 0, False), ("priority -1", 1, False)],
)
def test_a_pause_meets_the_end_of_a_delay(pause, speed, stops, share, warns):
    net = family(f"drc ite(i == 3, 1, 2 + i) ?? on memory {speed}", STOPS.format(stops=stops, pause=pause), mission=2)
    result = expect(net, {"time_to(#down[3])": 1 + pause * (1 - share)}, 2_000)
    found = [message.split(" are ")[0] for message in messages(result, "unmeant-lot")]
    assert found == ["stops and t[3]"] * warns


def test_machines_that_end_together_stop_each_other():
    net = family("drc 1 ?? busy == 0 memory !! busy = 1", "var busy = 0\ntransition frees: drc 0.1 ?? busy !! busy = 0")
    result = expect(net, {"time_to(done == 16)": 2.5, "time_to(#down[7])": 1.75, "at(done, 1.25)": 3}, 2_000)
    assert messages(result, "unmeant-lot")


def test_delays_that_end_together_are_no_conflict_if_the_group_goes_on():
    net = family("drc 1 ?? on memory", STOPS.format(stops="priority 1", pause=0.5))
    assert not messages(expect_always(net, {"time_to(done > 0)": 1.5, "time_to(done == 16)": 1.5}), "unmeant-lot")


SLOWS = "var slow = false\ntransition slows: periodic(first = 10, every = 100) !! slow = true\n"
SLOW_SPEEDS = pytest.mark.parametrize("speed", [0.03, 0.06, 0.07, 0.5])


@SLOW_SPEEDS
@pytest.mark.parametrize(("priority", "done"), [(-1, 16), (1, 0)])
def test_a_tie_survives_a_speed_with_two_values(speed, priority, done):
    # Ten hours at the speed 1 and one at the low speed end the delay at 11.
    stops = f"var on = true\ntransition stops: drc 11 ?? on !! on = false priority {priority}"
    net = family(f"drc {10 + speed} speed ite(slow, {speed}, 1) ?? on", SLOWS + stops, mission=12)
    assert run(net, 2, measures={"m": "at(done, 12)"})["m"].estimate == done


@SLOW_SPEEDS
def test_a_delay_with_a_speed_of_two_values_ends_with_the_mission(speed):
    net = family(f"drc {10 + speed} speed ite(slow, {speed}, 1)", SLOWS, mission=11)
    assert run(net, 2, measures={"m": "at(done, 11)"})["m"].estimate == 16


def test_tokens_that_wait_only_at_the_end_of_the_mission_give_no_warning():
    beside = "var slow = false\nplace queue = 1\ntransition serves: queue -> drc 99"
    net = family("drc 2 speed ite(slow, 3, 0.5)", beside).replace("-> down[i]", "-> down[i] + queue")
    assert not messages(run(net, 2), "one-at-a-time")


def test_very_many_short_pauses_keep_a_tie():
    beside = """
        var on = true
        transition flips: drc 0.1 !! on = !on priority -1"""
    net = family("drc 1000 * i ?? on memory speed ite(i > 8, 2 + 0 * done, 1)", beside, mission=17_000, depth=2)
    expect_always(net, {"time_to(#down[8])": 15_999.9, "time_to(#down[16])": 15_999.9, "time_to(#down[9])": 8_999.9}, 2)


@pytest.mark.parametrize("rate", [0.01, 0.5])
def test_a_history_with_the_marking_of_the_failure_free_path_keeps_its_lost_time(rate):
    # Shocks stop the clocks until the next whole hour. The dates of the ticks are the same as on the path.
    beside = f"""
        var on = true
        transition shock: exp {rate} ?? on !! on = false
        transition tick: periodic(every = 1) !! on = true"""
    net = family("drc 3.5 + 10 * (i - 1) ?? on memory", beside)
    assert failure_free_path(tables_of(net), 10**6)

    # The clock ends in time if the four hours lose at most 0.5 in all. An hour with a shock loses u with the density
    # rate * exp(-rate * (1 - u)), so k such hours lose at most 0.5 with an integral over the sum of their losses.
    def ways(k):
        terms = (rate**n * 0.5 ** (k + n) / (k + n) / math.factorial(n) for n in range(20))
        return math.comb(4, k) * rate**k * sum(terms) / math.factorial(k - 1)

    expect(net, {"at(done == 0, 4)": 1 - math.exp(-4 * rate) * (1 + sum(map(ways, range(1, 5))))})


@pytest.mark.parametrize("rate", [0.001, 0.1])
def test_shared_rates_that_change_along_the_failure_free_path(rate):
    net = grouped(
        f"""
        mission 12
        var on = true, x = 1
        transition switches: periodic(every = 1) !! on = !on
        transition steps: periodic(every = 4) !! x = x + 1 priority 1
        for i in 1..16 {{
          transition t[i]: exp {rate} * ite(i > 8, x, 1) * i ?? on
        }}""",
        depth=2,
    )
    assert failure_free_path(tables_of(net), 10**6)
    expect(net, {"firings(t[3])": rate * 3 * 6, "firings(t[12])": rate * 12 * 12}, round(100 / rate) + 5_000)


LINE = """
    mission 50
    let stopped = any(#down[i] > 0 for i in 1..10)
    for i in 1..10 {{
      place up[i] = 1, down[i]
      transition fails[i]: up[i] -> down[i] {law} ?? !stopped
      transition fixed[i]: down[i] -> up[i] drc 1
    }}
    measure U = average(stopped)"""
LAWS = pytest.mark.parametrize("law", ["exp i / 50", "weibull(shape = 1, mean = 50 / i) memory"])


@LAWS
def test_the_causes_of_a_stop_are_the_machines_in_proportion_to_their_rates(law):
    causes = run(grouped(LINE.format(law=law)), 40, causes="stopped", workers=1).extras["causes"]
    shares = {" ".join(way["firings"]): way["share"] for way in causes["ways"]}
    assert set(shares) == {f"fails[{i}]" for i in range(1, 11)}
    for i in range(1, 11):
        assert abs(shares[f"fails[{i}]"] - i / 55) < 4.5 * math.sqrt(i / 55 * (1 - i / 55) / causes["entries"])


@LAWS
def test_a_trace_of_a_line_has_each_repair_right_after_its_failure(law):
    firings = petrisim.trace(petrisim.parse(grouped(LINE.format(law=law))), seed=1).firings
    assert len(firings) > 20
    for failure, repair in zip(firings[::2], firings[1::2], strict=False):
        assert repair.transition == failure.transition.replace("fails", "fixed") != failure.transition
        assert repair.time == pytest.approx(failure.time + 1)
