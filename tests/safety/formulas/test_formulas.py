"""The published formulas, called with plain numbers."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

from petrisim import OptionError
from petrisim.safety.formulas import cut_sets, cut_sets_in_time, demand, fault_tree, iec61508, imperfect_tests

YEARLY = {"interval": 8760, "mttr": 8}


def rates(lambda_d, dc):
    return {"lambda_du": lambda_d * (1 - dc), "lambda_dd": lambda_d * dc}


def close(value, rel=1e-12):
    return approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("k", "n", "factor", "power"),
    [(1, 1, 1 / 2, 1), (2, 2, 1, 1), (1, 2, 1 / 3, 2), (2, 3, 1, 2), (1, 3, 1 / 4, 3), (2, 4, 1, 3), (3, 4, 2, 2)],
)
def test_annex_b_gives_the_textbook_terms_and_pfh_is_their_slope(k, n, factor, power):
    pfd = factor * 8.76e-3**power
    assert iec61508.pfd_avg(k, n, lambda_du=1e-6, interval=8760) == close(pfd)
    assert iec61508.pfh(k, n, lambda_du=1e-6, interval=8760) == close(pfd * (power + 1) / 8760)


def test_annex_b_1oo2_written_out():
    channel = {"lambda_du": 1e-6, "lambda_dd": 3e-6, "beta": 0.1, "beta_d": 0.02, "mttr": 8, "mrt": 24}
    channel |= {"interval": 87600, "partial_tests": [(8760, 0.9)]}
    t_ce = (0.9 * (8760 / 2 + 24) + 0.1 * (87600 / 2 + 24)) / 4 + 3 / 4 * 8
    t_ge = (0.9 * (8760 / 3 + 24) + 0.1 * (87600 / 3 + 24)) / 4 + 3 / 4 * 8
    common = 0.02 * 3e-6 * 8 + 1e-7 * (0.9 * (8760 / 2 + 24) + 0.1 * (87600 / 2 + 24))
    assert iec61508.pfd_avg(1, 2, **channel) == close(2 * 3.84e-6**2 * t_ce * t_ge + common)
    assert iec61508.pfh(1, 2, **channel) == close(2 * 3.84e-6 * 0.9e-6 * t_ce + 1e-7)
    assert iec61508.pfh_2000(1, 2, **channel) == close(2 * 3.84e-6**2 * t_ce + 1e-7 + 6e-8)


@pytest.mark.parametrize(
    ("dc", "beta", "printed"),
    [
        (0, 0.1, 2.9e-7),
        (0, 0.2, 5.4e-7),
        (0.6, 0.1, 1.9e-7),
        (0.6, 0.2, 3.7e-7),
        (0.9, 0.1, 1.4e-7),
        (0.9, 0.2, 2.8e-7),
    ],
)
def test_the_first_edition_gives_innal_table_4(dc, beta, printed):
    assert float(f"{iec61508.pfh_2000(1, 2, **rates(2.5e-6, dc), beta=beta, **YEARLY):.1e}") == printed


def test_barnert_table_2_plc():
    channel = {**rates(5.46e-7, 0.9), "beta": 0.02, "interval": 87600, "mttr": 8}
    for (k, n), pfd, pfh in [((1, 1), 2.39e-3, 5.46e-8), ((1, 2), 5.53e-5, 8.56e-9), ((2, 3), 7.03e-5, 1.37e-8)]:
        if n > 1:
            assert iec61508.pfh_2000(k, n, **channel) == close(pfh, 3e-3)
        assert iec61508.pfd_avg(k, n, **channel) == close(pfd, 3e-3)


@pytest.mark.parametrize(
    ("lambda_d", "independent", "common", "as_2oo4"),
    [(5e-8, 1.16e-9, 2.18e-6, 7.39e-14), (2.5e-6, 2.91e-6, 1.09e-4, 9.23e-9), (2.5e-5, 2.91e-4, 1.09e-3, 9.23e-6)],
)
def test_thiemthummawong_table_vi(lambda_d, independent, common, as_2oo4):
    channel = {**rates(lambda_d, 0.9), "beta": 0.1, "interval": 8640, "mttr": 8}
    found = (
        cut_sets.pfd_independent([[1, 2], [3, 4]], **channel),
        cut_sets.pfd_common_cause(**channel),
        cut_sets.pfd_independent(list(itertools.combinations(range(1, 5), 3)), **channel),
    )
    assert [float(f"{value:.2e}") for value in found] == [independent, common, as_2oo4]


@pytest.mark.parametrize(("k", "n"), [(1, 1), (2, 2), (1, 2), (1, 3), (2, 3), (3, 6)])
def test_the_cut_sets_of_a_vote_give_annex_b(k, n):
    channel = {**rates(5e-6, 0.6), "beta": 0.1, **YEARLY}
    sets = list(itertools.combinations(range(1, n + 1), n - k + 1))
    assert cut_sets.pfd_avg(sets, **channel) == close(iec61508.pfd_avg(k, n, **channel))


def test_a_cut_set_that_contains_another_adds_nothing():
    assert cut_sets.pfd_avg([[1], [1, 2], [1]], lambda_du=1e-6, beta=0.1, interval=8760) == close(4.38e-3)


def test_gabriel_eq_10():
    assert imperfect_tests.pfd_1oo1(1e-6, 0.5, 0.9, [1000, 8000, 80000]) == close(1e-6 * (250 + 1600 + 4000))


def test_gabriel_eq_4_and_11_term_by_term():
    du, a, b, times, beta = [1e-6, 2e-6, 5e-7], [0.5, 0, 0.7], [0.9, 0.8, 0.95], [1000, 8000, 80000], 0.05
    split = [[a[i] * du[i], (b[i] - a[i]) * du[i], (1 - b[i]) * du[i]] for i in range(3)]
    p = [sum(rate * time / 2 for rate, time in zip(row, times, strict=True)) for row in split]

    pair = (1 - beta) ** 2 * sum((p[0] * split[1][j] + p[1] * split[0][j]) * times[j] / 3 for j in range(3))
    pair += beta * 1e-6 * (0.25 * 500 + 0.6 * 4000 + 0.15 * 40000)
    assert imperfect_tests.pfd_1oo2(du[:2], a[:2], b[:2], times, beta) == close(pair)

    trio = (1 - 1.5 * beta) ** 2 * sum((sum(p) - p[i]) * split[i][j] * times[j] / 3 for i in range(3) for j in range(3))
    trio += 1.5 * beta * 5e-7 * (0.4 * 500 + (2.65 / 3 - 0.4) * 4000 + (1 - 2.65 / 3) * 40000)
    assert imperfect_tests.pfd_2oo3(du, a, b, times, beta) == close(trio)


BRIDGE = [[1, 2], [4, 5], [1, 3, 5], [2, 3, 4]]
Q, RATES = [0.1, 0.02, 0.3, 0.04, 0.05], [1e-3, 2e-3, 3e-3, 4e-3, 5e-3]


def test_the_fault_tree_is_exact_in_a_bridge():
    def top(q):
        states = (s for s in itertools.product((0, 1), repeat=5) if any(all(s[i - 1] for i in c) for c in BRIDGE))
        return sum(math.prod(q_i if down else 1 - q_i for q_i, down in zip(q, s, strict=True)) for s in states)

    factors = [top([*Q[:i], 1, *Q[i + 1 :]]) - top([*Q[:i], 0, *Q[i + 1 :]]) for i in range(5)]
    found = fault_tree.top_event(BRIDGE, Q, RATES)
    assert (found.q, *found.birnbaum) == close((top(Q), *factors))
    assert found.w == close(sum(factor * w for factor, w in zip(factors, RATES, strict=True)))


def test_barnert_eq_1_and_3_term_by_term():
    sets = [math.prod(Q[i - 1] for i in members) for members in BRIDGE]
    terms = (
        (1 - (sum(sets) - q_j)) * sum(q_j / Q[i - 1] * (1 - Q[i - 1]) * RATES[i - 1] for i in members)
        for q_j, members in zip(sets, BRIDGE, strict=True)
    )
    assert cut_sets_in_time.pfd(BRIDGE, Q) == close(sum(sets))
    assert cut_sets_in_time.pfh(BRIDGE, Q, RATES) == close(sum(terms) / (1 - sum(sets)))


def test_barnert_eq_3_of_one_event_is_its_rate():
    assert cut_sets_in_time.pfh([[1]], [0.3], [1e-6]) == close(1e-6)


def test_basic_events_may_be_arrays_over_time():
    q = np.array([0, 0.25, 0.5])
    assert list(fault_tree.top_event([[1, 2]], [q, 0.5], [1e-6 * (1 - q), 0]).w) == close([5e-7, 3.75e-7, 2.5e-7])
    assert list(cut_sets_in_time.pfh([[1]], [q], [1e-6])) == close([1e-6] * 3)


@pytest.mark.parametrize(("criterion", "mode"), [(0.99, "low"), (1, "high"), (99, "high"), (100, "continuous")])
def test_innal_table_1(criterion, mode):
    assert demand.mode_by_criterion(criterion / 4096, 4096) == mode


def test_innal_eq_2_and_13():
    assert demand.accident_frequency_eq2(1e-3, pfd_avg=4e-3, pfh=1e-6) == close(1e-3 / (1e-3 + 1 / 4000) * 1e-6)
    assert demand.accident_frequency_eq13(1e-3, 250, pfd_avg=4e-3, pfh=1e-6) == close(4e-3 * 0.8e-3 + 1e-6 * 0.2)
    assert demand.accident_frequency_eq2(0, pfd_avg=4e-3, pfh=0) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: iec61508.pfd_avg(3, 2, lambda_du=1e-6, interval=8760), "3oo2"),
        (lambda: iec61508.pfh(1, 2, lambda_du=-1e-6, interval=8760), "lambda_du"),
        (lambda: iec61508.pfd_avg(1, 2, lambda_du=1e-6, interval=8760, beta=10), "beta"),
        (lambda: iec61508.pfd_avg(1, 1, lambda_du=1e-6, interval=8760, partial_tests=[(730, 60)]), "coverage"),
        (lambda: cut_sets.pfd_avg([[]], lambda_du=1e-6, interval=8760), "cut set"),
        (lambda: imperfect_tests.pfd_1oo1(1e-6, 0.9, 0.5, [1, 2, 4]), "ptc_b"),
        (lambda: imperfect_tests.pfd_1oo2([1e-6], [0], [1], [1, 2, 4], 0.1), "2 channels"),
        (lambda: imperfect_tests.pfd_2oo3([1e-6] * 3, [0] * 3, [1] * 3, [1, 2, 4], 0.9), "beta"),
        (lambda: fault_tree.top_event([[0, 1]], [0.1, 0.1], [0, 0]), "members 1 to 2"),
        (lambda: imperfect_tests.pfd_1oo1(1e-6, 0.5, 0.9, []), "three values"),
        (lambda: fault_tree.top_event([[1, 2]], [0.1, 1.5], [0, 0]), "q must be a fraction from 0 to 1, not 1.5"),
        (lambda: fault_tree.top_event([[1]], [np.array([0.1, math.nan])], [0]), "q must be a fraction"),
        (lambda: fault_tree.top_event([[1]], [0.1], [np.array([1e-6, -1e-6])]), "w must be zero or more"),
        (lambda: fault_tree.top_event([[1, 2]], [0.1, 0.1], [0]), "same number of basic events, not 2 and 1"),
        (lambda: cut_sets_in_time.pfd([[1]], [-0.1]), "q must be a fraction"),
        (lambda: cut_sets_in_time.pfh([[1]], [0.1], [-1e-6]), "rates must be zero or more"),
        (lambda: cut_sets_in_time.pfh([[1], [2]], [0.6, 0.6], [1e-6, 1e-6]), "reaches 1"),
        (lambda: cut_sets_in_time.pfh([[1]], [1.0], [1e-6]), "reaches 1"),
        (lambda: demand.mode_by_criterion(-1e-3, 4000), "rate must be zero or more"),
        (lambda: demand.mode_by_criterion(1e-3, math.nan), "mdt must be zero or more"),
        (lambda: demand.accident_frequency_eq2(1e-3, 250, 1e-6), "pfd_avg must be a fraction"),
        (lambda: demand.accident_frequency_eq2(1e-3, 4e-3, -1e-6), "pfh must be zero or more"),
        (lambda: demand.accident_frequency_eq13(1e-3, -8, 4e-3, 1e-6), "duration must be zero or more"),
        (lambda: demand.accident_frequency_eq13(1e-3, 8, 250, 1e-6), "pfd_avg must be a fraction"),
    ],
)
def test_bad_numbers_are_refused(call, words):
    with pytest.raises(OptionError, match=words):
        call()
