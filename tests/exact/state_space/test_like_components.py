"""Merging the states of like components changes no value, no warning and no refusal."""

import math
import re

import numpy as np
import pytest
from scipy import linalg, stats

import petrisim
from petrisim.exact.state_space import net_graph, prepared, reduction, rounding, symmetry
from tests.exact.helpers import codes, exactly, refusal, solved, values
from tests.exact.state_space.alike_nets import alike_net, crew_net, library_net

L, M = 0.01, 0.2
OWN_REPAIR = f"transition fixed[i]: down[i] -> up[i] exp {M}"


def units(n, rest=OWN_REPAIR, rate=L, start="up[i] = 1, down[i]"):
    return f"""
    mission 30
    param N = {n}
    place crew = 2
    for i in 1..N {{
      place {start}
      transition fails[i]: up[i] -> down[i] exp {rate}
      {rest}
    }}
    let out = sum(1 - #up[i] for i in 1..N)
    """


def with_crew(order, law=f"exp {M}"):
    return f"""place repair[i]
    transition starts[i]: down[i] + crew -> repair[i] drc 0 {order}
    transition fixed[i]: repair[i] -> up[i] + crew {law}"""


def down_at(time, rate=L):
    return rate / (rate + M) * -math.expm1(-(rate + M) * time)


def estimates(result):
    return [measure.estimate for measure in result.measures.values()]


def test_forty_independent_units_follow_the_binomial_law():
    result = solved(units(40), "at(out >= 3, 7)", "longrun(average(out >= 3))", "at(out == 40, 30)")
    expected = stats.binom.sf(2, 40, down_at(7)), stats.binom.sf(2, 40, L / (L + M)), down_at(30) ** 40
    assert estimates(result) == exactly(*expected, rel=1e-9)
    assert result.states == 41


def birth_and_death(n, crews):
    rates = np.diag([(n - k) * L for k in range(n)], 1) + np.diag([min(k + 1, crews) * M for k in range(n)], -1)
    return rates - np.diag(rates.sum(axis=1))


def times_in_states(generator, hours):
    size = len(generator)
    return linalg.expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]) * hours)[:size, size:]


LIBRARY = f"""
import standard
mission 30
place team = 2
for i in 1..24 {{ use pump[i]: Repairable(mtbf = 1 / {L}, mttr = 1 / {M}, crew = team, rank = RANK) }}
let out = sum(!pump[i].ok for i in 1..24)
"""
CREWS = {order: units(24, with_crew(order)) for order in ("", "weight 1", "priority i", "priority -i")}
CREWS |= {f"rank {rank}": LIBRARY.replace("RANK", rank) for rank in ("1", "i")}


@pytest.mark.parametrize("name", CREWS)
def test_a_shared_crew_gives_a_birth_and_death_chain(name):
    whole = birth_and_death(24, 2)
    times, alive = times_in_states(whole, 30)[0], whole[:3, :3]
    at_10, balance = linalg.expm(whole * 10)[0], np.cumprod([1, *(np.diag(whole, 1) / np.diag(whole, -1))])
    expected = {
        "average(out >= 3)": times[3:].sum() / 30,
        "count(out >= 3)": times[2] * 22 * L,
        "ever(out >= 3)": 1 - linalg.expm(alive * 30)[0].sum(),
        "integral(out, from = 10, until = out >= 3)": at_10[:3] @ times_in_states(alive, 20) @ [0, 1, 2],
        "longrun(average(out >= 3))": balance[3:].sum() / balance.sum(),
        "mean_time_to(out >= 3)": np.linalg.solve(-alive, np.ones(3))[0],
    }
    result = solved(CREWS[name], *expected, points=4)
    assert estimates(result) == exactly(*expected.values(), rel=1e-9)
    assert result.curves["m0"].estimate[1] == pytest.approx(at_10[3:].sum(), rel=1e-9)
    assert result.states == 25 and set(codes(result)) == (set() if name else {"unmeant-lot"})


def test_first_come_first_served():
    moved = ", ".join(f"turn[{j}] = max(0, turn[{j}] - 1)" for j in range(1, 13))
    text = f"""
    mission 30
    var out = 0
    for i in 1..12 {{
      var turn[i] = 0
      transition fails[i]: exp {L} ?? turn[i] == 0 !! out = out + 1, turn[i] = out
      transition fixed[i]: exp {M} ?? turn[i] == 1 !! out = out - 1, {moved}
    }}"""
    result = solved(text, "at(out >= 3, 30)")
    assert estimates(result) == exactly(linalg.expm(birth_and_death(12, 1) * 30)[0, 3:].sum()) and result.states == 13


def test_a_measure_may_single_out_some_units():
    result = solved(units(30), "at(#down[7] > 0 & out >= 3, 5)", "at(#down[7] > 0 & #up[21] > 0, 5)")
    q = down_at(5)
    assert estimates(result) == exactly(q * stats.binom.sf(1, 29, q), q * (1 - q)) and result.states == 4 * 29


def test_a_measure_of_each_unit_is_solved_once():
    result = solved(units(30, f"{OWN_REPAIR}\nmeasure own[i] = at(#down[i], 5)"))
    assert estimates(result) == exactly(*[down_at(5)] * 30) and result.states == 2 * 30


def test_a_measure_of_one_unit_feels_its_rank():
    text = units(4, with_crew("priority i") + "\nmeasure own[i] = average(#down[i])", rate=0.3)
    waiting = estimates(solved(text))
    assert all(np.diff(waiting) < -1e-3)
    assert sum(waiting) == pytest.approx(values(text.replace("priority i", "weight 1"), "average(max(0, out - 2))")[0])


@pytest.mark.parametrize(
    ("text", "odd"),
    [
        (units(20, rate=f"{L} * ite(i == 5, 1.000001, 1)"), down_at(5, L * 1.000001)),
        (units(20, start="up[i] = i != 5, down[i] = i == 5"), down_at(5) + math.exp(-5 * (L + M))),
        (units(20, f"{OWN_REPAIR} ?? i != 5"), -math.expm1(-5 * L)),
    ],
    ids=["rate", "initial token", "guard"],
)
def test_a_unit_that_differs_stays_apart(text, odd):
    result, others = solved(text, "at(out >= 2, 5)"), stats.binom(19, down_at(5))
    assert estimates(result) == exactly(odd * others.sf(0) + (1 - odd) * others.sf(1)) and result.states == 2 * 20


def test_families_within_families():
    train_is_down = "sum(#down[6 * t + j] for j in 1..6) >= 2"
    result = solved(units(24), f"at(sum({train_is_down} for t in 0..3) >= 2, 9)")
    assert estimates(result) == exactly(stats.binom.sf(1, 4, stats.binom.sf(1, 6, down_at(9))))
    assert result.states == math.comb(7 + 3, 4)


def test_two_staggered_halves_with_fixed_repair_times():
    tested = """place repair[i]
    transition found[i]: down[i] -> repair[i] periodic(every = 20, first = 10 + 3 * mod(i, 2))
    transition fixed[i]: repair[i] -> up[i] drc 4"""

    def half(test):
        in_repair, since = -math.expm1(-L * test), 15 - test
        failed = -math.expm1(-L * since)
        back = in_repair * (1 if since < 4 else -math.expm1(-L * (since - 4)))
        return stats.binom.pmf(range(9), 8, back + (1 - in_repair) * failed)

    assert values(units(16, tested), "at(out >= 3, 15)") == exactly(np.convolve(half(10), half(13))[3:].sum())


def test_fixed_delays_that_started_at_different_times_are_not_exchanged():
    tested = """place repair[i]
    transition found[i]: down[i] -> repair[i] periodic(every = 10)
    transition fixed[i]: repair[i] -> up[i] drc 15"""
    # A unit is up at 28 h if it has never failed, or failed before 10 h and has not failed again since 25 h.
    up = math.exp(-28 * L) - math.expm1(-10 * L) * math.exp(-3 * L)
    assert values(units(5, tested), "at(out >= 2, 28)") == exactly(stats.binom.sf(1, 5, 1 - up))


def test_unequal_decimal_capacities_merge_if_no_sum_meets_the_limit():
    result = solved(units(24), "at(sum(ite(mod(i, 2), 4.1, 5.3) * (1 - #down[i]) for i in 1..N) < 100, 9)")
    up, counts = stats.binom.pmf(range(13), 12, 1 - down_at(9)), np.arange(13)
    assert estimates(result) == exactly(np.outer(up, up)[np.add.outer(41 * counts, 53 * counts) < 1000].sum())
    assert result.states == 13 * 13


def test_a_sum_whose_order_decides_a_comparison_keeps_its_order():
    capacities, q, expected = (0.1, 0.2, 0.3, 0.2, 0.1), down_at(30), 0.0
    for downs in np.ndindex(*[2] * 5):
        total = np.cumsum(np.multiply(capacities, downs))[-1]
        expected += (total > 0.6) * q ** sum(downs) * (1 - q) ** (5 - sum(downs))
    lost = " + ".join(f"{capacity} * #down[{i}]" for i, capacity in enumerate(capacities, 1))
    assert values(units(5), f"at({lost} > 0.6, 30)") == exactly(expected)


def of_five(term, operator):
    return operator.join(term.format(own=f"#down[{i + 1}]", next=f"#down[{(i + 1) % 5 + 1}]") for i in range(5))


@pytest.mark.parametrize(
    "condition",
    [
        of_five("(1.1 + 0.2 * {own})", " * ") + " > 1.1 * 1.1 * 1.1 * 1.3 * 1.3",
        of_five("ite({own}, 0.7, 0.1)", " + ") + " >= 1.7",
        of_five("sqrt(0.01 + 0.48 * {own})", " + ") + " >= 1.7",
        of_five("(0.1 + 1e16 * {own})", " + ") + " - 1e16 > 0",
        of_five("{own} * {next}", " + ") + " > 0",
        of_five("{own} * (1 - {next})", " + ") + " > 1",
    ],
    ids=["product", "ite", "root", "huge terms", "ring", "ring with a direction"],
)
def test_units_that_only_seem_to_be_alike_give_the_sum_over_all_markings(condition):
    q, expected = down_at(30), 0.0
    for downs in np.ndindex(*[2] * 5):
        names = {"down": (None, *downs), "sqrt": math.sqrt, "ite": lambda test, a, b: a if test else b}
        expected += eval(condition.replace("#", ""), names) * q ** sum(downs) * (1 - q) ** (5 - sum(downs))
    assert values(units(5), f"at({condition}, 30)") == exactly(expected) and expected > 0


def test_decimal_variables_merge_if_no_sum_meets_the_limit():
    text = f"""mission 30
    for i in 1..8 {{
      var flow[i] = 0.7
      transition fails[i]: exp {L} ?? flow[i] > 0.5 !! flow[i] = 0.1
      transition fixed[i]: exp {M} ?? flow[i] < 0.5 !! flow[i] = 0.7
    }}"""
    result = solved(text, "at(sum(flow[i] for i in 1..8) < 4.7, 9)")
    assert estimates(result) == exactly(stats.binom.sf(1, 8, down_at(9))) and result.states == 9


@pytest.mark.parametrize(
    ("module", "limit"),
    [(net_graph, "_MOST_EDGES"), (symmetry, "_FIRST_WORK"), (rounding, "_MOST_ROUNDS"), (reduction, "_MOST_ENTRIES")],
)
def test_a_reduction_that_would_cost_too_much_is_left_out(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    expected = linalg.expm(birth_and_death(5, 2) * 9)[0, 3:].sum()
    assert values(units(5, with_crew("priority i * i")), "at(out >= 3, 9)") == exactly(expected)


def test_a_warning_names_every_unit_that_it_applies_to():
    tested = "transition found[i]: down[i] -> up[i] periodic(every = 10)"
    result = solved(units(5, tested, "0.1 * #up[i]", "up[i] = 1 + (i != 3), down[i]"), "average(out)")
    assert [warning.message.split()[0] for warning in result.warnings] == [f"found[{i}]" for i in (1, 2, 4, 5)]


def test_the_mean_time_to_failure_of_each_unit_keeps_the_warnings_of_all():
    rest = """place spare[i]
    transition orders[i]: -> spare[i] exp 1 ?? #down[i] > 0, #spare[i] < 2
    transition uses[i]: spare[i] -> exp 1
    measure life[i] = mean_time_to(#down[i] > 0)"""
    result = solved(units(3, rest))
    assert estimates(result) == exactly(*[1 / L] * 3)
    assert all(f"uses[{i}]" in result.warnings[0].message for i in (1, 2, 3))


def test_an_error_names_a_unit_that_has_it():
    with pytest.raises(petrisim.RunError, match=r"fixed\[[246]\].*division by zero"):
        solved(units(6, f"{OWN_REPAIR} / ite(mod(i, 2), 1, 4 - out)"), "average(out)")


def test_a_refusal_pairs_each_unit_with_its_own_cause():
    late = "place late[i]\ntransition waits[i]: down[i] -> late[i] exp 1\ntransition fixed[i]: late[i] -> up[i] drc 8"
    reasons = refusal(units(8, late), "average(out)").reasons
    pairs = {re.search(r"fixed\[(\d)\].*when waits\[(\d)\]", reason).groups() for reason in reasons}
    assert pairs == {(i, i) for i in "12345678"}


def outcome(text):
    """The numbers, the words, and the number of states."""
    try:
        result = petrisim.solve(petrisim.parse(text), points=3, max_states=400)
    except petrisim.NotSolvableError as error:
        reasons = sorted(re.sub(r"when \S+ fires", "", reason) for reason in error.reasons)
        return None if error.too_large else ([], reasons, 0)
    points = [value for curve in result.curves.values() for value in curve.estimate]
    return estimates(result) + points, result.warnings, result.states


@pytest.mark.parametrize(("generator", "count"), [(alike_net, 30), (crew_net, 60), (library_net, 20)])
def test_random_nets_give_the_same_without_merging(generator, count, monkeypatch):
    merged = [outcome(generator(seed)) for seed in range(count)]
    for module in (prepared, symmetry):
        monkeypatch.setattr(module, "find_families", lambda *_: [])
    smaller = 0
    for seed, one in enumerate(merged):
        if one and (other := outcome(generator(seed))):
            assert one[0] == exactly(*other[0]) and one[1] == other[1], seed
            smaller += one[2] < other[2]
    assert smaller >= 5  # else the comparison shows nothing
