"""The files in 0.2.0/, which every later release must open. Never write them again.

Release 0.2.0 wrote some of them, in that folder:

petrisim convert plant.pn whole.pn
petrisim convert plant.pn plant.pnml
petrisim convert tree.xml tree.pn --mission 1000
petrisim convert register.toml series.pn --function series
petrisim convert register.toml series.xml --function series
petrisim run plant.pn -n 2e4 --seed 1 --checkpoint run.checkpoint --json > result.json
petrisim solve tree.dft --mission 1000 --points 3 --measure 'MTTF=mean_time_to(top)' \
    --measure 'never=mean_time_to(false)' --json > solved.json
petrisim run ../valve.pn --set LAMBDA=1e-9 --method rare -n 2000 --seed 1 --checkpoint rare.checkpoint
petrisim uncertainty ../valve.pn --draw 'LAMBDA=uniform(low = 1e-5, high = 3e-5)' --samples 8 -n 2e4 --seed 1 \
    --checkpoint uncertainty.checkpoint
petrisim optimize ../valve.pn --vary LAMBDA=2e-5,4e-5 --minimize PFDavg -n 2e4 --seed 1 \
    --checkpoint optimize.checkpoint
"""

import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

import petrisim
from tests.studies.helpers import pfd

HERE = Path(__file__).with_name("0.2.0")
VALVE = petrisim.load(HERE.parent / "valve.pn")
YEAR = 8760
SCALE = 400 / math.gamma(1.5)
RANDOM = {
    "no_pump": 48 / (480 + 48) * 36 / (300 + 36),
    "life": 400,
    "median": SCALE * math.sqrt(math.log(2)),
    "spread": SCALE * math.sqrt(1 - math.pi / 4),
    "short": 1 - math.exp(-((200 / SCALE) ** 2)),
    "failed_late": math.exp(-((200 / SCALE) ** 2)) - math.exp(-((500 / SCALE) ** 2)),
    **{f"delay[{k}]": mean for k, mean in enumerate((50, 10, 30, 20), 1)},
}
FIXED = {"stocked": 10, "rung_at": 50}
SERIES = 1e-4 + (1 - 1e-4) * pfd(2e-6, YEAR)


def is_near(found, expected):
    return abs(found.estimate - expected) < 4 * found.std_error < 0.1 * expected


def check_the_plant(result):
    assert set(result.measures) == {*RANDOM, *FIXED}
    assert {name: result[name].estimate for name in FIXED} == approx(FIXED, rel=1e-12)
    assert [name for name, expected in RANDOM.items() if not is_near(result[name], expected)] == []


def stored_result(name):
    return petrisim.Result.from_json((HERE / name).read_text(encoding="utf-8"))


@pytest.fixture
def checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("petrisim.simulation.source.sampler_for", lambda *_: pytest.fail("it was run again"))
    return lambda name: shutil.copy(HERE / f"{name}.checkpoint", tmp_path)


@pytest.mark.parametrize("file", ["plant.pn", "whole.pn", "plant.pnml"])
def test_the_plant(file):
    check_the_plant(petrisim.simulate(petrisim.load(HERE / file), histories=20_000, seed=2))


def test_the_register():
    found = petrisim.verify(petrisim.load(HERE / "register.toml"))
    # Both layers are down with the probability 1 - 2 exp(-λt) + exp(-(2 - β)λt).
    expected = {
        "series": SERIES,
        "replaced": pfd(3e-6, 2 * YEAR),
        "layers": 2 * pfd(2e-6, YEAR) - pfd(1.9 * 2e-6, YEAR),
    }
    assert {name: found[name]["PFDavg"].estimate for name in found.functions} == approx(expected, rel=1e-7)
    assert [found[name].target_met for name in expected] == [True, False, None]
    assert found["series"]["cost"].estimate == approx(8000 / 4 + 100)


@pytest.mark.parametrize(("file", "measure"), [("series.pn", "PFDavg"), ("series.xml", "Q_avg")])
def test_a_converted_function(file, measure):
    assert petrisim.solve(petrisim.load(HERE / file), mission="4 y")[measure].estimate == approx(SERIES, rel=1e-7)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("tree.xml", 0.01 + 0.99 * math.expm1(-0.1) ** 2),
        ("tree.pn", 0.01 + 0.99 * math.expm1(-0.1) ** 2),
        ("tree.dft", 1 - 1.1 * math.exp(-0.1)),
    ],
)
def test_a_tree(file, expected):
    assert petrisim.solve(petrisim.load(HERE / file), mission=1000)["Q_end"].estimate == approx(expected, rel=1e-7)


def test_the_results():
    simulated, solved = stored_result("result.json"), stored_result("solved.json")
    check_the_plant(simulated)
    assert (simulated.version, list(simulated.extras["distributions"])) == ("0.2.0", ["median"])
    assert (solved["MTTF"].estimate, solved["never"].estimate) == (approx(2e4), math.inf)
    assert solved.curves["Q_avg"].estimate[-1] == approx(1 - 1.1 * math.exp(-0.1))


def test_the_checkpoint_of_a_run(checkpoint):
    found = petrisim.simulate(petrisim.load(HERE / "plant.pn"), histories=2e4, checkpoint=checkpoint("run"))
    assert found.measures == stored_result("result.json").measures


def test_the_checkpoint_of_importance_sampling(checkpoint):
    keywords = {"params": {"LAMBDA": "1e-9"}, "method": "rare", "histories": 2000}
    assert is_near(petrisim.simulate(VALVE, **keywords, checkpoint=checkpoint("rare"))["PFDavg"], pfd(1e-9, YEAR))


def test_the_checkpoint_of_uncertain_parameters(checkpoint):
    draw = {"LAMBDA": "uniform(low = 1e-5, high = 3e-5)"}
    found = petrisim.uncertainty(VALVE, draw, samples=8, histories=2e4, checkpoint=checkpoint("uncertainty"))
    frame = found.to_frame()
    assert len(frame) == 8
    assert all(abs(frame.PFDavg - [pfd(rate, YEAR) for rate in frame.LAMBDA]) < 4 * frame.PFDavg_std_error)


def test_the_checkpoint_of_a_search(checkpoint):
    keywords = {"minimize": "PFDavg", "histories": 2e4, "checkpoint": checkpoint("optimize")}
    best = petrisim.optimize(VALVE, {"LAMBDA": "2e-5,4e-5"}, **keywords).best
    assert best.parameters == {"LAMBDA": 2e-5} and is_near(best.measures["PFDavg"], pfd(2e-5, YEAR))


def test_a_case_of_0_1_0_whose_text_is_now_read_as_another_value_is_not_taken(checkpoint, monkeypatch, tmp_path):
    monkeypatch.setattr("petrisim.model.quantities.in_net_language", lambda text, _: text.replace("4e-5", "4e-6"))
    path = shutil.copy(HERE.parent / "sweep.checkpoint", tmp_path)
    frame = petrisim.sweep(VALVE, {"LAMBDA": "2e-5,4e-5"}, histories=3e5, checkpoint=path)
    assert (frame.error[0], "read LAMBDA as another value" in frame.error[1]) == ("", True)
