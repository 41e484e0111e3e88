"""Nets that outgrow every short cut for small ones: many rates, clocks, priorities, guards and measures."""

from math import exp

import pytest
from scipy import stats

from tests.engine.helpers import expect, expect_always


@pytest.mark.parametrize("count", [12, 13, 17, 70])
def test_many_distinct_rates_race(count):
    net = f"mission 100\nplace start = 1\nfor i in 1..{count} {{\ntransition t[i]: start -> exp 20 + i\n}}"
    total = sum(20 + i for i in range(1, count + 1))
    expect(
        net, {"time_to(#start == 0)": 1 / total} | {f"firings(t[{i}])": (20 + i) / total for i in range(1, count + 1)}
    )


def test_shared_distinct_and_varying_rates_race_together():
    net = """
        mission 1
        place two = 2
        for i in 1..20 {
          transition shared[i]: exp 0.5
          transition distinct[i]: exp i / 7
          transition varying[i]: exp #two * i / 30
        }"""
    rates = {"shared": lambda i: 0.5, "distinct": lambda i: i / 7, "varying": lambda i: i / 15}
    values = {f"firings({name}[{i}])": rate(i) for name, rate in rates.items() for i in range(1, 21)}
    expect(net + "\ntransition keeps: two -> two drc 0.3", values, 20_000)


def unavailability(failure, repair, date):
    return failure / (failure + repair) * (1 - exp(-(failure + repair) * date))


@pytest.mark.parametrize(("count", "spread"), [(10, 0), (1000, 0), (300, 1)])
def test_a_fleet_of_independent_machines(count, spread):
    net = f"""
        mission 10
        for i in 1..{count} {{
          place up[i] = 1, down[i]
          transition fails[i]: up[i] -> down[i] exp 0.1 + {spread} * i / 1000
          transition fixed[i]: down[i] -> up[i] exp 0.4
        }}
        let broken = sum(#down[i] for i in 1..{count})"""
    shares = [unavailability(0.1 + spread * i / 1000, 0.4, 10) for i in range(1, count + 1)]
    values = {"at(broken, 10)": sum(shares), "at(#up[1], 10)": 1 - shares[0], f"at(#up[{count}], 10)": 1 - shares[-1]}
    most = round(sum(shares))
    values[f"at(broken <= {most}, 10)"] = stats.poisson_binom.cdf(most, shares)
    expect(net, values, 1_000_000 // count)


def test_machines_that_share_one_crew():
    # In the long run the number down has Palm's distribution.
    net = """
        mission 60
        place crew = 1
        for i in 1..20 {
          place up[i] = 1, waiting[i], mended[i]
          transition fails[i]: up[i] -> waiting[i] exp 0.05
          transition starts[i]: waiting[i] + crew -> mended[i] drc 0 weight i
          transition fixed[i]: mended[i] -> up[i] + crew exp 2
        }"""
    idle = stats.poisson.pmf(20, 40) / stats.poisson.cdf(20, 40)
    expect(net, {"at(#crew, 60)": idle, "at(sum(#up[i] for i in 1..20), 60)": 40 * (1 - idle)}, 10_000)


def test_many_clocks_run_out_in_order():
    net = """
        mission 1000
        var last = 0, disorder = 0
        for i in 1..300 {
          transition t[i]: drc 7 + mod(37 * i, 101) !! disorder = disorder + (time < last), last = time
        }"""
    firings = sum(1000 // (7 + 37 * i % 101) for i in range(1, 301))
    result = expect_always(net, {"firings(t[i] for i in 1..300)": firings, "maximum(disorder)": 0}, 4)
    assert result.firings == 4 * firings


def test_many_clocks_are_cancelled():
    net = """
        mission 3
        for i in 1..200 {
          place p[i] = 1
          transition wears[i]: p[i] -> uniform(low = 0, high = 2)
          transition replaced[i]: p[i] -> drc i / 100
        }"""
    values = {"firings(wears[i] for i in 1..200)": 100.5, "firings(wears[60])": 0.3}
    values["at(sum(#p[i] for i in 1..200), 1.005)"] = 100 * (1 - 1.005 / 2)
    expect(net, values, 4_000)


def test_many_priorities_are_kept_in_order():
    net = """
        mission 1
        var fired = 0, disorder = 0
        for i in 1..150 {
          transition t[i]: drc 1 priority -i !! fired = fired + 1, disorder = disorder + (fired != i)
        }"""
    expect_always(net, {"at(fired, 1)": 150, "at(disorder, 1)": 0})


def test_many_guards_watch_one_place():
    net = """
        mission 200.5
        place level
        transition rises: -> level drc 1
        for i in 1..200 {
          place once[i] = 1
          transition passes[i]: once[i] -> drc 0 ?? #level >= i
          transition meets[i]: drc 0.4 ?? #level == i
        }"""
    values = {f"time_to(#once[{i}] == 0)": i for i in (1, 64, 65, 200)}
    expect_always(net, values | {"firings(meets[i] for i in 1..200)": 2 * 199 + 1})


def test_a_transition_with_hundreds_of_inputs():
    inputs = " + ".join(f"done[{i}]" for i in range(1, 301))
    net = f"""
        mission 100
        place joined
        for i in 1..300 {{
          place busy[i] = 1, done[i]
          transition ends[i]: busy[i] -> done[i] exp 1
        }}
        transition joins: {inputs} -> joined drc 0"""
    expect(net, {"time_to(#joined > 0)": sum(1 / i for i in range(1, 301))}, 3_000)


def test_counts_of_tokens_beyond_32_bits():
    net = "mission 3\nplace a = 1e11, b\ntransition t: (3e10)*a -> (3e10 + 1)*b drc 0.5"
    expect_always(net, {"at(#a, 3)": 1e10, "at(#b - 9e10, 3)": 3})


def test_one_firing_changes_a_sum_by_more_than_16_bits():
    places = " + ".join(f"p[{i}]" for i in range(1, 71))
    net = f"""
        mission 2.5
        for i in 1..70 {{ place p[i] }}
        transition fills: -> {places} periodic(every = 9, first = 1)
        transition empties: {places} -> drc 1
        let total = sum(1000 * #p[i] for i in 1..70)"""
    expect_always(net, {"at(total, 1.5)": 70_000, "at(total + 1, 2.5)": 1, "at(1000 * (7 * #p[1] + 1), 1.5)": 8000})


def test_a_rate_with_a_term_that_is_zero_in_both_branches():
    expect("mission 1\nplace p = 1\ntransition t: p -> exp 2 + ite(#p > 0, 0, 0)", {"at(#p, 1)": exp(-2)})
