"""A result and checkpoints written by the first release, which every later one must open. Never write them again.

petrisim run valve.pn -n 3e5 --seed 1 --points 3 --checkpoint run.checkpoint --json > result.json
petrisim sweep valve.pn --vary LAMBDA=2e-5,4e-5 -n 3e5 --seed 1 --checkpoint sweep.checkpoint
"""

import shutil
from pathlib import Path

import pytest

import petrisim
from tests.studies.helpers import pfd

HERE = Path(__file__).parent
VALVE = petrisim.load(HERE / "valve.pn")
RESULT = petrisim.Result.from_json((HERE / "result.json").read_text())


@pytest.fixture(autouse=True)
def nothing_is_simulated(monkeypatch):
    monkeypatch.setattr("petrisim.simulation.source.sampler_for", lambda *_: pytest.fail("it was run again"))


def test_the_stored_result():
    assert (RESULT.histories, RESULT.seed, RESULT.parameters) == (300_000, 1, {"LAMBDA": 2e-5})
    assert abs(RESULT["PFDavg"].estimate - pfd(2e-5, 8760)) < 4 * RESULT["PFDavg"].std_error
    assert len(RESULT.curves["PFDavg"].time) == 3


def test_the_stored_checkpoint_of_a_run(tmp_path):
    path = shutil.copy(HERE / "run.checkpoint", tmp_path)
    assert petrisim.simulate(VALVE, histories=3e5, points=3, checkpoint=path) == RESULT


def test_the_stored_checkpoint_of_a_sweep(tmp_path):
    path = shutil.copy(HERE / "sweep.checkpoint", tmp_path)
    frame = petrisim.sweep(VALVE, {"LAMBDA": "2e-5,4e-5"}, histories=3e5, checkpoint=path)
    assert all(abs(frame.PFDavg - [pfd(2e-5, 8760), pfd(4e-5, 8760)]) < 4 * frame.PFDavg_std_error)
