"""Frequent short outages must not hide a rare long one."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import petrisim
from petrisim.results.result import Estimate
from petrisim.safety import runner
from petrisim.simulation.rare.sampler import RareSampler

MODELS = Path(__file__).parents[2] / "conformance"
NET, FUNCTION = (petrisim.load(MODELS / name) for name in ("rare-hidden-by-outages.pn", "hidden-by-outages.toml"))


def both_failed(exposure):
    """The mean of (1 - exp(-x))^2 from 0 to `exposure`."""
    return 1 + 2 * math.expm1(-exposure) / exposure - math.expm1(-2 * exposure) / (2 * exposure)


PFD_OF_NET = 1 / (1 + 8760 * 60) + both_failed(3e-8 * 87600)
PFD_OF_FUNCTION = 9.6e-5 / (1 + 9.6e-5) + both_failed(5e-8 * 87600)


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_function_is_sil_3(seed):
    verdict = petrisim.verify(FUNCTION, precision="1%", seed=seed)
    assert (verdict.sil, [warning.code for warning in verdict.warnings]) == (3, ["simulated-verdict"])
    assert abs(verdict["PFDavg"].estimate - PFD_OF_FUNCTION) < 4.5 * verdict["PFDavg"].std_error


@pytest.mark.parametrize("seed", range(1, 4))
def test_auto_takes_the_variance_that_the_weights_show(seed):
    result = petrisim.simulate(NET, method="auto", precision="2%", seed=seed)
    assert result.method == "rare"
    assert abs(result["PFDavg"].estimate - PFD_OF_NET) < 4.5 * result["PFDavg"].std_error


def test_crude_monte_carlo_under_auto_allows_for_what_it_has_missed(monkeypatch):
    monkeypatch.setattr(RareSampler, "_is_worthwhile", lambda *_: False)
    result = petrisim.simulate(NET, method="auto", precision="2%", histories=20_000, seed=1)
    assert (result.method, "precision-missed" in [warning.code for warning in result.warnings]) == ("plain", True)
    assert result["PFDavg"].low < PFD_OF_NET < result["PFDavg"].high


@pytest.mark.parametrize(("found", "is_warned"), [(9.6e-5, True), (5e-5, True), (PFD_OF_FUNCTION, False)])
def test_a_verdict_that_its_groups_contradict_has_a_warning(monkeypatch, found, is_warned):
    def with_another_pfd(*arguments, simulate=runner.by_simulation):
        result, figure = simulate(*arguments), {"PFDavg": Estimate(found, found / 400, found * 0.995, found * 1.005)}
        return replace(result, measures={**result.measures, **figure}, blocks=[{**result.blocks[0], **figure}])

    monkeypatch.setattr(runner, "by_simulation", with_another_pfd)
    verdict = petrisim.verify(FUNCTION, methods="simulation", precision="5%", seed=1)
    assert ("groups-disagree" in [warning.code for warning in verdict.warnings]) == is_warned


def test_groups_that_are_down_together_for_their_tests_contradict_nothing():
    group = {"lambda_du": 1e-8, "mttr": 8, "test": [{"interval": "1 y", "duration": "20 h"}]}
    function = petrisim.SafetyFunction(mission="5 y", group=[group, group])
    verdict = petrisim.verify(function, methods="simulation", histories=20_000, seed=1)
    assert "groups-disagree" not in [warning.code for warning in verdict.warnings]
