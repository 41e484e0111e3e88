"""Holds each method to a literal simulator, on random nets. Set PETRISIM_RANDOM_NETS for more of them."""

import math
import os
import random
from collections import Counter

import numpy as np
import pytest

import petrisim
from petrisim.simulation.hidden_ways import HiddenWays
from petrisim.simulation.statistics.moments import Findings
from tests.engine.kernel.timing.clock_nets import fixed_net, markov_net, stochastic_net
from tests.engine.kernel.timing.literal_clocks import History

NETS = int(os.environ.get("PETRISIM_RANDOM_NETS", "200"))
BATCH = 50
HISTORIES = 3_000  # of the literal simulator
STANDARD_ERRORS = 5.5  # a sound simulator exceeds it once in 2e7 comparisons
CODES = ("age-lost", "one-at-a-time", "stale-delay")


def traps(result):
    return {(warning.code, warning.message.split()[0]) for warning in result.warnings if warning.code in CODES}


@pytest.mark.parametrize("first", range(0, 3 * NETS, BATCH))
def test_a_net_without_chance_has_the_same_firings_and_warnings(first):
    seen = Counter()
    for seed in range(first, first + BATCH):
        net = fixed_net(seed)
        literal, model = History(net, random.Random(0), is_exact=True), petrisim.parse(net.text())
        trace, result = petrisim.trace(model, seed=1), petrisim.simulate(model, histories=40, seed=1, workers=1)
        assert [firing.transition for firing in trace.firings] == [name for _, name in literal.firings], seed
        assert [firing.time for firing in trace.firings] == pytest.approx([float(t) for t, _ in literal.firings]), seed
        found = {name: measure.estimate for name, measure in result.measures.items()}
        assert found == pytest.approx({name: float(value) for name, value in literal.measures().items()}), seed
        assert traps(result) == traps(trace) == literal.warnings, seed
        seen.update({code for code, _ in literal.warnings})
    assert len(seen) >= 2


def literal_values(net, seed):
    rng = random.Random(seed)
    rows = [History(net, rng).measures() for _ in range(HISTORIES)]
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def disagreements(literal, result):
    for name, found in result.measures.items():
        mean = literal[name].mean()
        error = math.hypot(literal[name].std(ddof=1) / math.sqrt(HISTORIES), found.std_error)
        # An outcome that is too rare for the literal run is missing from its standard error.
        if not abs(found.estimate - mean) <= STANDARD_ERRORS * error + 15 / HISTORIES:
            yield f"{name} is {mean} ± {error}, but {result.method} gives {found.estimate}"


@pytest.mark.parametrize("seed", range(NETS // 5))
def test_both_methods_of_simulation_give_the_same_means(seed, monkeypatch):
    # The search for missed ways changes no estimate and no standard error, so it would only take time.
    monkeypatch.setattr(HiddenWays, "find", lambda *_: Findings({}))
    net = stochastic_net(seed)
    literal = literal_values(net, seed)
    # Importance sampling would search for minutes for a firing that cannot happen.
    unseen = [name for name, values in literal.items() if not values.any()]
    for method, histories, text in (("plain", 50_000, net.text()), ("rare", 5_000, net.text(unseen))):
        result = petrisim.simulate(petrisim.parse(text), histories=histories, seed=1, workers=1, method=method)
        assert list(disagreements(literal, result)) == [], text


@pytest.mark.parametrize("seed", range(NETS // 20))
def test_the_exact_solution_gives_the_same_means(seed):
    net = markov_net(seed)
    assert list(disagreements(literal_values(net, seed), petrisim.solve(petrisim.parse(net.text())))) == [], net.text()
