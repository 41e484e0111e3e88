"""`--baseline`: differences from paired histories."""

import math

import pytest
from pytest import approx

import petrisim
from petrisim import sweep
from tests.studies.helpers import VALVE, VALVE_TEXT, pfd

TRUE = {"PFDavg": pfd(2.2e-5, 8760) - pfd(2e-5, 8760), "RRF": 1 / pfd(2.2e-5, 8760) - 1 / pfd(2e-5, 8760)}
RATES = {"LAMBDA": [2e-5, 2.2e-5]}


def test_the_error_of_a_difference_has_its_closed_form():
    # Both cases read one random number, so the histories differ only where the failure falls between the missions.
    net = petrisim.parse("mission 1\nplace a = 1, b\ntransition t: a -> b exp 1\nmeasure F = ever(#b > 0)")
    row = sweep(net, {"mission": [1, 1.1]}, baseline=1, histories=100_000, seed=1).iloc[1]
    probability = math.exp(-1) - math.exp(-1.1)
    assert row.F_diff_std_error == approx(math.sqrt(probability * (1 - probability) / 100_000), rel=0.04)
    assert abs(row.F_diff - probability) < 4 * row.F_diff_std_error
    assert row.F_diff_std_error < row.F_std_error / 2


@pytest.mark.parametrize(("method", "histories", "runs"), [("plain", 3000, 200), ("rare", 500, 12)])
def test_intervals_hold_their_level(method, histories, runs):
    rows = [sweep(VALVE, RATES, baseline=1, histories=histories, seed=s, method=method).iloc[1] for s in range(runs)]
    for name, true in TRUE.items():
        covered = sum(row[f"{name}_diff_low"] <= true <= row[f"{name}_diff_high"] for row in rows)
        assert covered / runs >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
        if method == "plain":
            # Neither too wide nor too narrow: the mean square of these has a standard error of 0.1.
            squares = sum(((row[f"{name}_diff"] - true) / row[f"{name}_diff_std_error"]) ** 2 for row in rows)
            assert squares / runs == approx(1, abs=0.35)


def test_a_baseline_changes_no_digit_of_the_cases():
    alone, compared = (sweep(VALVE, RATES, baseline=row, histories=20_000, seed=2) for row in (None, 2))
    assert compared[alone.columns].equals(alone)
    assert list(compared.PFDavg_diff) == [alone.PFDavg[0] - alone.PFDavg[1], 0]
    assert compared.PFDavg_diff_low[1] == compared.PFDavg_diff_high[1] == 0


def test_exact_differences():
    row = sweep(VALVE, RATES, baseline=1, method="exact").iloc[1]
    assert row.PFDavg_diff_low == row.PFDavg_diff_high == approx(TRUE["PFDavg"], rel=1e-8)


def test_histories_that_hardly_differ_prove_nothing():
    row = sweep(VALVE, {"LAMBDA": [1e-9, 2e-9]}, baseline=1, histories=1000, seed=1).iloc[1]
    assert row.PFDavg_diff_low < 0 < pfd(2e-9, 8760) - pfd(1e-9, 8760) < row.PFDavg_diff_high
    assert "few-differences (PFDavg)" in row.warnings


def test_a_frequency_is_compared_over_each_case_s_own_mission():
    net = petrisim.parse(
        "mission 1\nplace a = 1, b\ntransition t: a -> b exp 1\nmeasure F = frequency(#b > 0), G = 1 - ever(#b > 0)"
    )
    row = sweep(net, {"mission": [1, 2]}, baseline=1, histories=50_000, seed=1).iloc[1]
    assert abs(row.F_diff - ((1 - math.exp(-2)) / 2 - (1 - math.exp(-1)))) < 4 * row.F_diff_std_error
    probability = math.exp(-1) - math.exp(-2)
    assert row.G_diff_std_error == approx(math.sqrt(probability * (1 - probability) / 50_000), rel=0.03)


def test_a_baseline_that_fails_gives_no_differences():
    net = petrisim.parse(VALVE_TEXT + "var v = 1\ntransition t: periodic(every = 1 y) !! v = v / (v * DC)")
    frame = sweep(net, {"DC": [0, 0.5]}, baseline=1, histories=1000, seed=1)
    assert frame.PFDavg_diff.isna().all() and "no-baseline" in [notice["code"] for notice in frame.attrs["warnings"]]
