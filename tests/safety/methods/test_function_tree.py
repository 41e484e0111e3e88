"""The cut sets of a data sheet, and its tree in Open-PSA."""

import math
import random
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from pytest import approx

import petrisim
from tests.safety.random_functions import drawn_keys
from tests.safety.samples import YEAR, codes

PAIR = {"name": "valves", "vote": "1oo2", "lambda_du": 2e-6, "beta": 0.1, "mttr": 0, "test": [{"interval": YEAR}]}


def sheet(*groups, **keys):
    return petrisim.SafetyFunction(mission=4 * YEAR, group=list(groups), **keys)


def test_the_cut_sets_of_a_pair_are_read_before_its_last_test():
    found = petrisim.cutsets(sheet(PAIR, {"name": "logic", "pfd": 1e-5}))
    own, common = -math.expm1(-1.8e-6 * YEAR), -math.expm1(-2e-7 * YEAR)
    assert found.by_order == {1: 2, 2: 1}
    assert [each.probability for each in found.cut_sets] == approx([common, own**2, 1e-5])
    assert found.probability == approx(1 - (1 - common) * (1 - own**2) * (1 - 1e-5))
    assert found.importance["logic"].raw == approx(1 / found.probability)


def test_a_group_with_cut_sets_beside_a_certified_one(tmp_path):
    model = sheet({**PAIR, "vote": None, "cut_sets": [[1, 2], [3, 4]], "beta": 0}, {"name": "logic", "pfd": 1e-4})
    petrisim.save(model, tmp_path / "tree.xml")
    expected = 1 - (1 - math.expm1(-2e-6 * YEAR) ** 2) ** 2 * (1 - 1e-4)
    for found in (petrisim.cutsets(model), petrisim.cutsets(petrisim.load(tmp_path / "tree.xml"), mission=4 * YEAR)):
        assert (found.by_order, found.probability) == ({1: 1, 2: 2}, approx(expected))
    with pytest.raises(petrisim.PetrisimError, match="has no fault tree: the certified group logic has no pfd"):
        petrisim.cutsets(sheet({"name": "logic", "pfh": 1e-8}, mode="high"))


def test_a_common_cause_between_layers_is_a_cut_set_of_its_own():
    layers = [{**PAIR, "name": name, "vote": "1oo1", "beta": 0} for name in "ab"]
    model = sheet(*layers, fails_when="a & b", common_cause=[{"name": "air", "groups": ["a", "b"], "beta": 0.1}])
    found = petrisim.cutsets(model)
    assert found.cut_sets[0].events == ("air, found by test[1]",) and "not-in-tree" not in codes(found)
    assert found.probability == approx(1 - math.exp(-2e-7 * YEAR) * (1 - math.expm1(-1.8e-6 * YEAR) ** 2))
    assert "not-in-tree" in codes(petrisim.cutsets(model, params={"a.test[1].interval": "6 mo"}))


def test_a_common_cause_may_take_the_whole_rate_of_a_single_channel():
    layers = [{**PAIR, "name": name, "vote": "1oo1", "beta": None, "lambda_ccf": 1e-7} for name in "ab"]
    model = sheet(*layers, fails_when="a & b", common_cause=[{"groups": ["a", "b"], "beta": 1}])
    assert petrisim.cutsets(model).probability == approx(-math.expm1(-2e-6 * YEAR))


@pytest.mark.parametrize(
    ("keys", "is_exact"),
    [
        ({"lambda_dd": 1e-5, "mttr": 24}, True),
        ({"test": [{"interval": YEAR, "stagger": True}]}, True),
        ({"test": [{"interval": YEAR / 4, "coverage": 0.6}, {"interval": YEAR, "coverage": 0.9}]}, True),
        ({"test": [{"interval": YEAR, "coverage": 0.9}], "replace_every": 2 * YEAR}, True),
        ({"vote": "1oo1", "beta": 0, "test": [{"interval": YEAR, "misses": 0.2}], "mttr": 8}, True),
        ({"test": [{"interval": YEAR, "coverage": 0.9, "first": 0}]}, True),
        ({"test": [{"interval": YEAR, "coverage": 0.6, "first": 4380}, {"interval": 4 * YEAR, "first": 4380}]}, True),
        ({"vote": "1oo1", "beta": 0, "test": [{"interval": YEAR, "misses": 0.1}]}, True),
        ({"vote": "2oo3", "test": [{"interval": YEAR, "stagger": True}]}, False),
    ],
)
def test_the_written_tree_has_the_mean_of_the_method_fault_tree(tmp_path, keys, is_exact):
    model = sheet({**PAIR, **keys})
    warnings = [warning.code for warning in petrisim.save(model, tmp_path / "tree.xml")]
    found = petrisim.solve(petrisim.load(tmp_path / "tree.xml"), mission=4 * YEAR)
    expected = petrisim.verify(model, methods="fault-tree")
    assert ("not-in-tree" in warnings) != is_exact
    assert found["Q_avg"].estimate == approx(expected["PFDavg"].estimate, rel=1e-6 if is_exact else 1e-3)
    assert found["W"].estimate == approx(expected["PFH"].estimate, rel=1e-6 if is_exact else 0.2)


@pytest.mark.parametrize("seed", range(60))
def test_any_calendars_keep_the_mean_and_without_a_warning_the_end_too(tmp_path, seed):
    draw, path = random.Random(seed), tmp_path / "tree.xml"
    tests = [
        {
            "interval": interval,
            "coverage": coverage,
            "first": draw.choice([0, 1000, interval]),
            "misses": draw.choice([0, 0.2]),
        }
        for interval, coverage in [
            (draw.choice([2190, 3000]), 0.5),
            (draw.choice([YEAR, 4 * YEAR]), draw.choice([0.8, 1])),
        ]
    ][draw.randrange(2) :]
    keys = {"lambda_du": 1e-9, "mttr": draw.choice([0, 100]), **draw.choice([{}, {"replace_every": 1.5 * YEAR}])}
    model = sheet({"name": "g", "test": tests, **keys})
    is_approximate = "not-in-tree" in [warning.code for warning in petrisim.save(model, path)]
    found = petrisim.solve(petrisim.load(path), mission=4 * YEAR)
    # At such a rate, the mean of an OR is the sum of the means.
    assert found["Q_avg"].estimate == approx(petrisim.verify(model, methods="exact")["PFDavg"].estimate, rel=1e-3)
    assert is_approximate or found["Q_end"].estimate == approx(petrisim.cutsets(model).probability, rel=1e-5)


def test_what_the_tree_ignores_is_named():
    found = petrisim.cutsets(sheet({**PAIR, "mttr": 8, "test": [{"interval": YEAR, "duration": 4}]}))
    assert any(w.code == "not-in-tree" and "duration of valves" in w.message for w in found.warnings)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("seed", range(25))
def test_scram_accepts_the_tree_and_finds_the_same_cut_sets(tmp_path, seed):
    model, path = petrisim.SafetyFunction(**drawn_keys(seed), name="1. Trip <é µ & ß>"), tmp_path / "tree.xml"
    petrisim.save(model, path)
    ours = petrisim.cutsets(petrisim.load(path), mission=14_000)
    command = ["scram", "--bdd", "--probability", "true", "--mission-time", "14000", path]
    theirs = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    products = theirs.find(".//sum-of-products")
    assert int(products.get("products")) == ours.count == petrisim.cutsets(model).count
    assert float(products.get("probability")) == approx(ours.probability, rel=1e-5)
