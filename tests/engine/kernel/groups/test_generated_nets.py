"""Holds nets with groups to the literal simulator. Set PETRISIM_RANDOM_NETS for more of them."""

import math
import os
import random
import re
from collections import Counter

import numpy as np
import pytest

import petrisim
from petrisim.engine.lowering.sharing import grouping
from tests.engine.kernel.groups.group_nets import fixed_net, markov_net, stochastic_net, tied_net
from tests.engine.kernel.groups.literal_conflicts import GuidedHistory
from tests.engine.kernel.groups.structure import depth_of
from tests.engine.kernel.timing import clock_nets
from tests.engine.kernel.timing.literal_clocks import History

NETS = int(os.environ.get("PETRISIM_RANDOM_NETS", "200"))
HISTORIES = 400  # of the literal simulator
STANDARD_ERRORS = 5.5  # a sound simulator exceeds it once in 2e7 comparisons
CODES = ("age-lost", "one-at-a-time", "stale-delay")
SIZES = [(3, 2), (5, 2), (12, grouping.SHARED_FROM)]  # units, and the transitions that make a group


@pytest.fixture
def share_from(monkeypatch):
    return lambda count: monkeypatch.setattr(grouping, "SHARED_FROM", count)


def traps(result):
    found = set()
    for warning in (each for each in result.warnings if each.code in CODES):
        is_list = warning.message.startswith("the same warning")
        names = re.findall(r"[a-z]+\d+", warning.message) if is_list else warning.message.split()[:1]
        found |= {(warning.code, name) for name in names}
    return found


def assert_same_history(trace, literal, seed):
    assert [firing.transition for firing in trace.firings] == [name for _, name in literal.firings], seed
    times = [float(time) for time, _ in literal.firings]
    assert [firing.time for firing in trace.firings] == pytest.approx(times, rel=1e-11), seed
    assert traps(trace) == literal.warnings, seed


def check_without_chance(net, seed):
    literal, model = History(net, random.Random(0), is_exact=True), petrisim.parse(net.text())
    assert_same_history(petrisim.trace(model, seed=1), literal, seed)
    result = petrisim.simulate(model, histories=40, seed=1, workers=1)
    found = {name: measure.estimate for name, measure in result.measures.items()}
    assert found == pytest.approx({name: float(value) for name, value in literal.measures().items()}), seed
    assert traps(result) == literal.warnings, seed
    return {code for code, _ in literal.warnings}


def check_conflicts(net, seed):
    trace = petrisim.trace(petrisim.parse(net.text()), seed=1)
    literal = GuidedHistory(net, [firing.transition for firing in trace.firings])
    assert_same_history(trace, literal, seed)
    words = [warning.message.split() for warning in trace.warnings if warning.code == "unmeant-lot"]
    named = {frozenset((each[0], each[2])) for each in words if each[1] == "and"}
    assert named <= literal.conflicts, seed
    assert bool(named) == bool(literal.conflicts), seed
    return bool(named)


@pytest.mark.parametrize(("units", "shared_from"), SIZES)
def test_a_net_without_chance_has_the_same_firings_and_warnings(units, shared_from, share_from):
    share_from(shared_from)
    codes, depths = set(), Counter()
    for seed in range(NETS // units + 4):
        net = fixed_net(seed, units)
        codes |= check_without_chance(net, seed)
        depths[depth_of(net.text())] += 1
    assert codes == set(CODES)
    assert depths[0] + depths[1] < 0.7 * depths.total() and max(depths) >= 3


@pytest.mark.parametrize(("units", "shared_from"), SIZES)
def test_each_winner_of_a_conflict_was_due_and_warnings_follow_the_rule(units, shared_from, share_from):
    share_from(shared_from)
    nets = [tied_net(seed, units) for seed in range(NETS // (2 * units) + 4)]
    assert sum(check_conflicts(net, seed) for seed, net in enumerate(nets)) > 0
    assert any(depth_of(net.text()) >= 3 for net in nets)


@pytest.mark.parametrize("shared_from", [1, 2])
def test_small_nets_with_every_clause_keep_their_firings_in_groups(shared_from, share_from):
    share_from(shared_from)
    nets = [clock_nets.fixed_net(seed) for seed in range(NETS // 4)]
    for seed, net in enumerate(nets):
        check_without_chance(net, seed)
    assert any(depth_of(net.text()) for net in nets)


def literal_means(net, seed):
    """The mean and the standard error of each measure."""
    rng = random.Random(seed)
    rows = [History(net, rng).measures() for _ in range(HISTORIES)]
    columns = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    return {name: (each.mean(), each.std(ddof=1) / math.sqrt(HISTORIES)) for name, each in columns.items()}


def disagreements(means, result, histories):
    """An outcome that is too rare for so many `histories` is missing from their standard error."""
    return [
        f"{name} is {means[name]}, but {result.method} gives {found.estimate} ± {found.std_error}"
        for name, found in result.measures.items()
        if not abs(found.estimate - means[name][0])
        <= STANDARD_ERRORS * math.hypot(means[name][1], found.std_error or 0) + 15 / histories
    ]


def check_simulations(net, means, histories, with_rare=True):
    # Importance sampling plans for each measure, and would search for minutes for a firing that cannot happen.
    commonest = max((name for name in means if name[-1].isdigit()), key=means.get)
    unseen = means.keys() - {commonest}
    runs = [("plain", 30_000, net.text()), ("rare", 3_000, net.text(unseen))]
    for method, count, text in runs[: 1 + with_rare]:
        result = petrisim.simulate(petrisim.parse(text), histories=count, seed=1, workers=1, method=method)
        assert disagreements(means, result, min(count, histories)) == [], text


def nested(make, units, index):
    """The net at this position among those with groups inside groups."""
    nets = (net for seed in range(100 * index, 100 * index + 100) if depth_of((net := make(seed, units)).text()) >= 2)
    return next(nets)


@pytest.mark.parametrize(("units", "shared_from", "index"), [*((3, 2, i) for i in range(NETS // 200)), (10, 8, 0)])
def test_both_methods_of_simulation_give_the_same_means(units, shared_from, index, share_from):
    share_from(shared_from)
    net = nested(stochastic_net, units, index)
    check_simulations(net, literal_means(net, index), HISTORIES)


@pytest.mark.parametrize("index", range(NETS // 100))
def test_the_exact_solution_gives_the_same_means_as_all_simulations(index, share_from):
    share_from(2)
    net = nested(markov_net, 3, index)
    exact = petrisim.solve(petrisim.parse(net.text()))
    assert disagreements(literal_means(net, index), exact, HISTORIES) == [], net.text()
    check_simulations(net, {name: (found.estimate, 0) for name, found in exact.measures.items()}, math.inf)


@pytest.mark.parametrize("seed", range(NETS // 100))
def test_small_nets_with_every_clause_keep_their_means_in_groups(seed, share_from):
    share_from(1)
    net = next(net for i in range(100) if depth_of((net := clock_nets.stochastic_net(100 * seed + i)).text()))
    # The plan for importance sampling takes seconds, so it is left to the longer runs.
    check_simulations(net, literal_means(net, seed), HISTORIES, with_rare=seed >= 2)
