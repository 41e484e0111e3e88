"""Random trees against truth tables and literal Markov chains."""

import math
import random

import pytest
from pytest import approx

import petrisim
from tests.fault_trees import reference
from tests.fault_trees.random_trees import COHERENT, EVERY_GATE, MISSION, dynamic_tree, galileo, open_psa, static_tree
from tests.fault_trees.samples import assert_simulates, loaded, values
from tests.fuzzing import rounds

MARKOV_LAWS = ("float", "exponential", "GLM", "four", "five", "eleven")


def test_cut_sets_and_importance_equal_those_of_the_truth_table(tmp_path):
    for draw in rounds(150):
        tree = static_tree(draw, draw.randint(3, 8), draw.randint(1, 8), draw.choice([COHERENT, EVERY_GATE]), houses=2)
        down, sets = {name: law[1][0] for name, law in tree.events.items()}, reference.minimal_cut_sets(tree)
        found = petrisim.cutsets(loaded(tmp_path, open_psa(tree)), limit=1000)
        is_true = {failed: reference.holds(tree, failed) for failed in reference.subsets(down)}.__getitem__
        top = reference.chance(is_true, down)
        assert found.probability == approx(top, rel=1e-12)
        assert sorted(each.events for each in found.cut_sets) == sorted(tuple(sorted(each)) for each in sets)
        assert found.count == len(sets)
        assert found.by_order == {len(each): sum(len(other) == len(each) for other in sets) for each in sets}
        chances = sorted((math.prod(down[name] for name in each) for each in sets), reverse=True)
        first = petrisim.cutsets(petrisim.load(tmp_path / "tree.xml"), limit=3).cut_sets
        assert [each.probability for each in first] == approx(chances[:3])
        for name, q in down.items() if top else ():
            if_up, if_down = (reference.chance(is_true, down | {name: state}) for state in (0, 1))
            own = [each for each in sets if name in each]
            union = reference.chance(lambda failed, own=own: any(each <= failed for each in own), down)
            expected = [q, if_down - if_up, (if_down - if_up) * q / top, union / top, if_down / top]
            assert [*vars(found.importance[name]).values()] == approx([*expected, top / if_up if if_up else math.inf])


def test_the_measures_of_static_trees_equal_those_of_the_whole_chain(tmp_path):
    for number, draw in enumerate(rounds(60)):
        kinds = draw.choice([COHERENT, EVERY_GATE])
        tree = static_tree(draw, draw.randint(3, 4), draw.randint(1, 4), kinds, MARKOV_LAWS, draw.randrange(2))
        expected, model = reference.static_measures(tree, MISSION), loaded(tmp_path, open_psa(tree))
        assert values(petrisim.solve(model, mission=MISSION)) == approx(expected, rel=1e-7, abs=1e-13), open_psa(tree)
        if number % 3 == 0:
            assert_simulates(model, expected)


def test_the_measures_of_dynamic_trees_equal_those_of_the_whole_chain(tmp_path):
    compared = 0
    for number, draw in enumerate(rounds(120)):
        tree = dynamic_tree(draw)
        try:
            model = loaded(tmp_path, galileo(tree))
        except petrisim.ModelError as error:
            assert "shares a spare" in str(error), galileo(tree)
            continue
        if len(tree.events) <= 8 and (expected := reference.dynamic_measures(tree, MISSION)):
            compared += 1
            found = petrisim.solve(model, mission=MISSION)
            assert values(found) == approx(expected, rel=1e-7, abs=1e-13), galileo(tree)
            if number % 4 == 0:
                assert_simulates(model, values(found))
    assert compared > 80


@pytest.mark.parametrize("seed", range(3))
def test_a_large_diagram_gives_the_frequency_of_a_small_one(tmp_path, seed, monkeypatch):
    """Differences replace the pairs of nodes in a large coherent diagram."""
    draw = random.Random(seed)
    tree = static_tree(draw, 5, 6, COHERENT, ("GLM", "four"))
    monkeypatch.setattr("petrisim.fault_trees.analysis.evaluation._FEW_NODES", 0)
    found = values(petrisim.solve(loaded(tmp_path, open_psa(tree)), mission=MISSION))
    assert found == approx(reference.static_measures(tree, MISSION), rel=1e-7)
