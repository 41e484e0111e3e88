"""The exact method, the written net and the simulation are held to reference.py, on functions drawn at random."""

import os

import pytest
from pytest import approx

import petrisim
from tests.safety import reference
from tests.safety.random_functions import MISSION, drawn_keys
from tests.safety.samples import YEAR, exact, function, group

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))


def drawn(seed):
    keys = drawn_keys(seed)
    try:
        return keys, petrisim.SafetyFunction(**keys)
    except petrisim.ModelError as error:
        # Bypasses that overlap, and intervals that put the tests in another order.
        assert "alone trips the process" in str(error) or "a less frequent test" in str(error)
        return drawn(seed + 100_000)


@pytest.mark.parametrize("seed", range(30 * ROUNDS))
def test_the_exact_method_and_the_written_net_give_the_reference(seed):
    keys, model = drawn(seed)
    fails = all if "fails_when" in keys else any
    right = reference.measures(keys["group"], MISSION, fails, None, keys["device"], keys.get("common_cause", ()))
    for found in (exact(model), petrisim.solve(petrisim.parse(model.to_net().to_text()))):
        values = {name: found[name].estimate if name in found else 0 for name in ("PFDavg", "PFH", "STR")}
        assert values == approx({name: right[name] for name in values}, rel=1e-7, abs=1e-20)


@pytest.mark.parametrize("seed", range(1000, 1000 + 15 * ROUNDS))
def test_the_simulation_agrees_with_the_exact_method(seed):
    methods = petrisim.verify(drawn(seed)[1], methods="exact,simulation", histories=40_000, seed=1, workers=1).methods
    for name in methods["exact"].measures.keys() & {"PFDavg", "PFH", "STR"}:
        right, found = methods["exact"].measures[name].estimate, methods["simulation"].measures[name]
        assert abs(found.estimate - right) <= 4.5 * found.std_error + 1e-9 * right, name
        assert found.std_error <= 0.1 * right, name


BYPASSED = {"interval": YEAR, "duration": 300, "in_turn": True}
VOTES = {
    "2oo3, trip": {"vote": "2oo3", "on_detected": "trip"},
    "2oo3, remove": {"vote": "2oo3", "on_detected": "remove"},
    "1oo3, remove": {"vote": "1oo3", "on_detected": "remove", "test": [BYPASSED | {"bypass": "remove"}]},
    "3oo3, both": {"vote": "3oo3", "on_detected": "remove", "test": [BYPASSED | {"bypass": "trip"}]},
    "2oo3, both": {"vote": "2oo3", "on_detected": "trip", "test": [BYPASSED | {"bypass": "remove"}]},
    "2oo3, unlike": {"vote": "2oo3", "on_detected": "remove", "lambda_s": [1e-4, 2e-4, 3e-4]},
    "cut sets": {
        "cut_sets": [[1, 2], [2, 3]],
        "on_detected": "trip",
        "test": [BYPASSED | {"bypass": "trip", "first": [YEAR, 9 * YEAR, YEAR]}],
    },
    "stops": {"vote": "2oo3", "detected_trips": True, "test": [BYPASSED | {"bypass": "remove"}]},
}


@pytest.mark.parametrize("changes", VOTES.values(), ids=VOTES)
def test_three_channels_whose_vote_changes(changes):
    keys = group(**{"lambda_dd": 2e-4, "lambda_s": 3e-4, "beta": 0.2, "mttr": 200, "mrt": 0, **changes})
    right, found = reference.measures([keys], 1.2 * YEAR), exact(function(keys, mission=1.2 * YEAR))
    names = ("PFDavg", "PFH", "STR")
    assert [found[name].estimate for name in names] == approx([right[name] for name in names], rel=1e-7, abs=0)
