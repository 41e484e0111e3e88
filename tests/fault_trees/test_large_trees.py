"""Deep, wide and tangled trees."""

import math
import random

import pytest
from pytest import approx

import petrisim
from petrisim import limits
from tests.fault_trees.samples import (
    T,
    assert_simulates,
    codes,
    event,
    gate,
    loaded,
    model,
    parameter,
    read,
    single,
    tag,
    values,
)


def test_a_chain_of_gates_that_is_deeper_than_the_stack(tmp_path):
    depth, expected = 1500, 0.5
    lines = ["toplevel g0;", f"g{depth} prob=0.5;"]
    for level in reversed(range(depth)):
        kind, p = ("and", 0.999) if level % 2 else ("or", 0.0005)
        lines += [f"g{level} {kind} g{level + 1} e{level};", f"e{level} prob={p};"]
        expected = expected * p if level % 2 else 1 - (1 - expected) * (1 - p)
    tree = loaded(tmp_path, "\n".join(lines))
    assert values(petrisim.solve(tree))["Q_end"] == approx(expected, rel=1e-11)
    assert petrisim.cutsets(tree, limit=2).count == depth // 2 + 1
    assert_simulates(tree, {"Q_end": expected}, histories=2000)


def test_a_ladder_of_shared_gates_is_not_written_out(tmp_path):
    """It has 2^80 paths."""
    rungs = [gate(f"{n}{i}", kind, f"a{i + 1} b{i + 1}") for i in range(80) for n, kind in (("a", "and"), ("b", "or"))]
    laws = [event(name, tag("GLM", 0, 1e-3, 1e-3, T)) for name in ("a80", "b80")]
    tree = loaded(tmp_path, model(gate("top", "xor", "a0 b0"), *rungs, *laws))
    found, q = values(petrisim.solve(tree, mission=1000)), (1 - math.exp(-2)) / 2
    assert found["Q_end"] == approx(2 * q * (1 - q))
    assert found["F"] == approx(1 - math.exp(-2))
    assert_simulates(tree, found, histories=5000)


def test_a_chain_of_parameters_that_is_deeper_than_the_stack(tmp_path):
    chain = [parameter(f"p{i}", read(f"p{i + 1}")) for i in range(3000)]
    assert values(petrisim.solve(loaded(tmp_path, single(read("p0"), *chain, parameter("p3000", 0.25)))))["F"] == 0.25


def test_a_wide_vote_is_counted_without_a_list(tmp_path):
    names = " ".join(f"e{i}" for i in range(60))
    tree = loaded(tmp_path, model(gate("top", "atleast", names, min="30"), *(event(n, 0.1) for n in names.split())))
    found = petrisim.cutsets(tree, limit=1)
    assert found.by_order == {30: math.comb(60, 30)}
    assert found.probability == approx(sum(math.comb(60, k) * 0.1**k * 0.9 ** (60 - k) for k in range(30, 61)))
    assert found.importance["e7"].birnbaum == approx(math.comb(59, 29) * 0.1**29 * 0.9**30)


def test_a_negligible_event_has_its_own_importance(tmp_path):
    gates = (
        gate("top", "or", "h g"),
        gate("h", "and", "c d a"),
        gate("g", "and", "k a"),
        gate("k", "or", "b m"),
        gate("m", "and", "d e"),
    )
    chances = {"a": 0.5, "b": 0.5, "c": 1e-3, "d": 1e-30, "e": 0.0}
    found = petrisim.cutsets(loaded(tmp_path, model(*gates, *(event(*item) for item in chances.items()))))
    assert found.importance["c"].birnbaum == approx(0.25e-30, rel=1e-9, abs=0)


def tangle(size):
    draw = random.Random(1)
    pairs = [gate(f"g{i}", "and", " ".join(f"e{k}" for k in draw.sample(range(size), 3))) for i in range(4 * size)]
    top = gate("top", "or", " ".join(f"g{i}" for i in range(4 * size)))
    return model(top, *pairs, *(event(f"e{i}", tag("GLM", 0, 1e-4, 1e-2, T)) for i in range(size)))


def test_a_diagram_that_is_too_large_is_refused_with_simulation_as_the_way_on(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BDD_NODES", 20_000)
    tree = loaded(tmp_path, tangle(60))
    for analysis in (petrisim.solve, petrisim.cutsets):
        with pytest.raises(petrisim.NotSolvableError, match=r"(?s)gate top.*more than 20,000 nodes.*simulate"):
            analysis(tree, mission=100)


def test_a_measure_that_is_too_much_work_is_left_out(tmp_path, monkeypatch):
    tree = loaded(tmp_path, tangle(20))
    result = petrisim.solve(tree, mission=100, max_states=1000)
    assert [*result.measures, *codes(result)] == ["Q_end", "Q_avg", "W", "not-solved"]
    assert_simulates(tree, values(result), mission=100, histories=200_000)
    monkeypatch.setattr(limits, "TREE_WORK", 1000)
    result = petrisim.solve(tree, mission=100, max_states=1000)
    assert [*result.measures, *sorted(w.measure for w in result.warnings)] == ["Q_end", "F", "Q_avg", "W"]


def test_an_added_measure_that_needs_too_large_a_chain_is_refused(tmp_path):
    with pytest.raises(petrisim.NotSolvableError, match="the measure T needs the Markov chain of the net"):
        petrisim.solve(loaded(tmp_path, tangle(8)), mission=100, max_states=10, measures={"T": "at(top, 50)"})


def test_a_curve_with_too_many_jumps_keeps_its_even_times(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CURVE_VALUES", 10)
    result = petrisim.solve(loaded(tmp_path, single(tag("periodic-test", 1e-3, 70, 70, T))), mission=1000, points=3)
    assert codes(result) == ["no-jumps"] and result.curves["Q_avg"].time == (0, 500, 1000)
    assert result.curves["Q_avg"].estimate == approx([-math.expm1(-1e-3 * age) for age in (0, 10, 20)])


def test_without_room_for_pairs_of_nodes_only_the_frequency_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BDD_PAIRS", 0)
    events = [event(name, tag("GLM", 0.1, 1e-3, 9e-3, T)) for name in "abc"]  # each is in its steady state
    result = petrisim.solve(loaded(tmp_path, model(gate("top", "atleast", "a b c", min="2"), *events)), mission=100)
    assert [warning.measure for warning in result.warnings] == ["W"]
    assert result["Q_avg"].estimate == approx(3 * 0.1**2 * 0.9 + 0.1**3)
