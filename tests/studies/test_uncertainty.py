"""`uncertainty`."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import petrisim
from petrisim import PetrisimError, uncertainty
from tests.studies.helpers import CHANNEL, ONE_OF_TWO, VALVE, VALVE_TEXT, command, pfd

SUMS = petrisim.parse("mission 1\nparam A = 3, B = 0, C = 0\nplace p\nmeasure M = A - 2 * B, U = (C - 0.5)^2 + A / 100")
SIGMA = math.log(3) / stats.norm.ppf(0.95)
UNIT = "uniform(low = 0, high = 1)"


def codes(found):
    return {notice.code for notice in found.warnings}


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("exp 4", stats.expon(scale=0.25)),
        ("weibull(scale = 3, shape = 2)", stats.weibull_min(2, scale=3)),
        ("gamma(shape = 0.5, scale = 3)", stats.gamma(0.5, scale=3)),
        ("erlang(k = 3, mean = 6)", stats.gamma(3, scale=2)),
        ("lognormal(mu = -1, sigma = 0.5)", stats.lognorm(0.5, scale=math.exp(-1))),
        ("lognormal(error_factor = 3, mean = A)", stats.lognorm(SIGMA, scale=3 * math.exp(-(SIGMA**2) / 2))),
        ("uniform(low = 1 d, high = 2 d)", stats.uniform(24, 24)),
        ("triangular(low = 1, mode = 2, high = 5)", stats.triang(0.25, 1, 4)),
    ],
)
def test_each_law_has_one_sample_in_each_stratum(law, reference):
    for sampling in ("sobol", "lhs"):
        drawn = uncertainty(SUMS, {"A": law}, samples=16, sampling=sampling, seed=1, histories=1).to_frame().A
        assert sorted(np.floor(16 * reference.cdf(drawn))) == list(range(16))


def test_the_drivers_have_first_order_sobol_indices():
    found = uncertainty(SUMS, {"A": UNIT, "B": UNIT, "C": UNIT}, samples=128, seed=1, histories=1)
    assert {name: d.share for name, d in found["M"].drivers.items()} == approx({"B": 0.8, "A": 0.2, "C": 0}, abs=0.01)
    assert list(found["M"].drivers) == ["B", "A", "C"]
    assert found["M"].drivers["B"].rank_correlation < -0.8
    # A correlation would miss this one.
    assert found["U"].drivers["C"].share > 0.99


def test_percentiles_and_the_probability_of_each_sil():
    rate = stats.lognorm(SIGMA, scale=1e-6 * math.exp(-(SIGMA**2) / 2))
    draw = {"valve.lambda_du": "lognormal(mean = 1000 FIT, error_factor = 3)"}
    found = uncertainty(CHANNEL, draw, samples=64, seed=1, method="exact")
    # With one sample in each 64th of the law, no fraction is wrong by more than that.
    for name, fraction in {"p05": 0.05, "p50": 0.5, "p90": 0.9, "p95": 0.95}.items():
        low, high = (pfd(rate.ppf(fraction + step / 64), 8760) for step in (-1, 1))
        assert low < getattr(found["PFDavg"], name) < high
    mean = rate.expect(lambda value: pfd(value, 8760), lb=1e-10, ub=1e-4)
    assert abs(found["PFDavg"].mean - mean) < 2 * found["PFDavg"].mean_std_error
    below = [rate.cdf(optimize.brentq(lambda r, b=b: pfd(r, 8760) - b, 1e-9, 1e-3, xtol=1e-15)) for b in (1e-2, 1e-3)]
    assert found.sil == approx({0: 0, 1: 1 - below[0], 2: below[0] - below[1], 3: below[1], 4: 0}, abs=2 / 64)
    assert found.chance_of_target == approx(below[0], abs=1 / 64)
    assert (found["PFDavg"].noise_share, found.warnings) == (0, ())


def test_it_says_when_noise_widens_the_spread():
    narrow, wide = "uniform(low = 1.99e-5, high = 2.01e-5)", "uniform(low = 1e-5, high = 9e-5)"
    noisy, clear = (uncertainty(VALVE, {"LAMBDA": law}, samples=64, histories=4000, seed=1) for law in (narrow, wide))
    assert "sampling-noise" in codes(noisy) - codes(clear)
    assert noisy["PFDavg"].noise_share > 0.6
    no_event = uncertainty(VALVE, {"LAMBDA": "uniform(low = 1e-12, high = 2e-12)"}, samples=4, histories=10, seed=1)
    assert {"sampling-noise", "few-events", "undefined", "few-samples"} <= codes(no_event)


def test_a_sample_can_be_run_again_from_its_row():
    row = uncertainty(VALVE, {"DC": UNIT}, samples=4, histories=1000, seed=1).to_frame().iloc[2]
    assert (
        petrisim.simulate(VALVE, params={"DC": row.DC}, seed=row.seed, histories=1000)["PFDavg"].estimate == row.PFDavg
    )


def test_samples_that_fail_are_reported():
    net = petrisim.parse(VALVE_TEXT + "var v = 1\ntransition t: periodic(every = 1 y) !! v = 1 / (v * (DC < 0.5))")
    found = uncertainty(net, {"DC": UNIT}, samples=8, histories=100, seed=1)
    assert {"failed-cases", "samples-missing"} <= codes(found)
    assert sum(found.to_frame().error != "") == 4


@pytest.mark.parametrize(
    ("model", "draw", "message"),
    [
        (VALVE, {}, "as in `draw="),
        (VALVE, {"DC": 0.5}, "law as text"),
        (VALVE, {"DC": "uniform(0, 1)"}, "low"),
        (VALVE, {"DC": "uniform(low = 2, high = 1)"}, "above high"),
        (VALVE, {"DC": "periodic(every = 1)"}, "calendar"),
        (VALVE, {"DC": "exp 0"}, "above zero"),
        (VALVE, {"DC": "uniform(low = 0, high = #ok)"}, "high"),
        (VALVE, {"DC": "lognormal(mu = 900, sigma = 1)"}, "too large"),
        (VALVE, {"DC": "uniform(low = 0, high = 2)"}, r"sample \d+ \(DC=1\."),
        (VALVE, {"T1": "weibull(shape = 2, scale = 9, age = 1)"}, "cannot have an age"),
        (VALVE, {"T1": "uniform(low = 1 /y, high = 2 y)"}, "same kind of unit"),
        (VALVE, {"CD": UNIT}, "no such parameter"),
        (CHANNEL, {"valve.test[1].interval": "uniform(low = 1, high = 2)"}, "needs its unit"),
        (CHANNEL, {"valve.lambda_du": "uniform(low = 1 y, high = 2 y)"}, "must be a rate"),
    ],
)
def test_what_is_refused(model, draw, message):
    with pytest.raises(PetrisimError, match=message):
        uncertainty(model, draw, samples=8, histories=1e14, seed=1)


def test_the_command(tmp_path):
    words = "uncertainty", ONE_OF_TWO, "--draw", f"DC={UNIT}", "--samples", "16", "-n", "1e4", "--seed", "1"
    done = command(*words, "--json", "-o", tmp_path / "samples.csv")
    measure = json.loads(done.stdout)["measures"]["PFH"]
    assert done.exit_code == 0
    assert measure["p05"] < measure["p50"] < measure["p90"] < measure["p95"]
    assert measure["mean"] == approx(pd.read_csv(tmp_path / "samples.csv").PFH.mean())
    assert sum(measure["sil"].values()) == approx(1)
    assert "contribution to the variance" in command(*words).stdout


@pytest.mark.filterwarnings("error")
def test_infinite_samples_are_called_infinite():
    net = petrisim.parse("param L = 1\nplace up = 1\ntransition t: up -> exp L\nmeasure T = mean_time_to(#up == 0)")
    found = uncertainty(net, {"L": "empirical(0, 1)"}, method="exact", samples=16, seed=1)
    # Half of the Sobol points lie in each half of the unit interval.
    (message,) = [notice.message for notice in found.warnings if notice.code == "undefined"]
    assert message == "T has no mean or percentiles, because it is infinite in 8 samples"
    assert [text.get_text() for text in found.plot().axes[0].texts] == ["some samples are infinite"]
