"""The exact method, the written net and the simulation are held to reference.py, on functions drawn at random."""

import os

import pytest
from pytest import approx

import petrisim
from tests.safety import reference
from tests.safety.random_functions import MISSION, drawn_keys
from tests.safety.samples import exact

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
