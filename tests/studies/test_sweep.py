"""`sweep`: the grid, the rows, and the command."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import petrisim
from petrisim import OptionError, sweep
from tests.studies.helpers import CHANNEL, ONE_OF_TWO, VALVE, VALVE_TEXT, command, pfd

DIVIDES_BY_ZERO = VALVE_TEXT + "param X = 1\nvar v = 1\ntransition breaks: periodic(every = 1 y) !! v = v / (X * v)"


def columns_of(row, measure):
    return tuple(row[measure + suffix] for suffix in ("", "_std_error", "_low", "_high"))


def test_a_grid_has_every_combination_and_the_last_name_changes_fastest():
    frame = sweep(VALVE, {"DC": [0, "60%"], "T1": "6 mo, 1 y"}, method="exact")
    assert frame[["DC", "T1"]].to_numpy().tolist() == [[0, 4380], [0, 8760], [0.6, 4380], [0.6, 8760]]
    assert list(frame.PFDavg) == approx([pfd(2e-5 * (1 - dc), t) for dc in (0, 0.6) for t in (4380, 8760)], rel=1e-9)
    assert frame.attrs["units"] == {"DC": "", "T1": "h"}


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("DC", "lin(0, 0.9, 4)", [0, 0.3, 0.6, 0.9]),
        ("DC", "lin(90%, 0, 2)", [0.9, 0]),
        ("DC", "0,6; 0,125", [0.6, 0.125]),
        ("DC", "0, 0.5, 90%", [0, 0.5, 0.9]),
        ("DC", "min(0.1, 0.2), log(1)", [0.1, 0]),
        ("DC", np.array([0.25, 0.5]), [0.25, 0.5]),
        ("DC", 0.5, [0.5]),
        ("LAMBDA", "log(100 FIT, 1e-5, 3)", [1e-7, 1e-6, 1e-5]),
        ("T1", "lin(6 mo, 18 mo, 3)", [4380, 8760, 13140]),
        ("T1", "4380,1 y", [4380, 8760]),
        ("T1", "1000..1002", [1000, 1001, 1002]),
        ("mission", "1 y,3 y", [8760, 26280]),
    ],
)
def test_lists_and_ranges(name, given, values):
    assert list(sweep(VALVE, {name: given}, histories=1)[name]) == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs `vary="),
        ({"vary": {"T1": "1,2,3 y"}}, "1 has no unit"),
        ({"vary": {"T1": "lin(1, 5 y, 3)"}}, "1 has no unit"),
        ({"vary": {"DC": "60,90%"}}, "60 has no unit"),
        ({"vary": {"LAMBDA": "500,900 FIT"}}, "500 has no unit"),
        ({"vary": {"DC": "0:1:5"}}, r"lin\(A, B, N\)"),
        ({"vary": {"DC": "0.1,,0.2"}}, "cannot be read"),
        ({"vary": {"DC": "log(0, 1, 3)"}}, "above zero"),
        ({"vary": {"DC": []}}, "at least one"),
        ({"vary": {"DC": [float("nan")]}}, "finite"),
        ({"vary": ["DC"]}, "takes a dict"),
        ({"vary": {"LAMDBA": [1]}}, "did you mean LAMBDA"),
        ({"vary": {"LAMDBA": "1..1000", "T1": "1000..1999"}}, "did you mean LAMBDA"),
        ({"vary": {"DC": [0]}, "params": {"DC": 0}}, "cannot both"),
        ({"vary": {"DC": [0]}, "baseline": 2}, "from 1 to 1"),
        ({"vary": {"DC": [0]}, "method": "exakt"}, "did you mean exact"),
        ({"vary": {"DC": "lin(0, 1, 2000)", "T1": "1000..2999"}}, "4,000,000 cases"),
        ({"vary": {"DC": "lin(0, 1, 1e12)"}}, "1,000,000"),
        ({"vary": {"T1": "9..1"}}, "increasing range"),
        ({"vary": {"T1": "8 760"}}, "one value or several"),
        ({"vary": {"T1": "lin(x, 2, 3)"}}, "must be numbers"),
        ({"vary": {"T1": "lin(1 y, 2 /y, 3)"}}, "different kinds"),
        ({"vary": {"DC": [0]}, "params": {"mission": 1}, "mission": 2}, "both give the mission"),
        ({"vary": {"DC": [0]}, "cases": [{"DC": 0}]}, "has a column"),
        ({"cases": 3}, "must be a path"),
        ({"vary": {"DC": [0]}, "executor": "tcp://127.0.0.1:1"}, "goes in `scheduler`"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(OptionError, match=message):
        sweep(VALVE, **arguments)


def test_every_case_is_checked_before_one_runs():
    # The first case alone would take days.
    with pytest.raises(OptionError, match=r"(?s)case 2 \(DC=2\).*negative.*case 3 \(DC=x\)"):
        sweep(VALVE, {"DC": "0,2,x"}, histories=1e14)


@pytest.mark.parametrize(
    "settings",
    [
        {"histories": 700_001, "workers": 1},
        {"histories": 3_000_001, "workers": 5},
        {"precision": "3%", "workers": 2},
        {"histories": 5000, "method": "rare"},
    ],
)
def test_a_case_has_the_digits_of_a_run(settings):
    net = petrisim.load(ONE_OF_TWO)
    for _, row in sweep(net, {"DC": [0, 0.9]}, seed=7, params={"T1": "6 mo"}, **settings).iterrows():
        alone = petrisim.simulate(net, seed=7, params={"T1": "6 mo", "DC": row.DC}, **settings | {"workers": 3})
        assert row.histories == alone.histories
        for name, found in alone.measures.items():
            assert columns_of(row, name) == (found.estimate, found.std_error, found.low, found.high)


def test_many_small_cases_each_land_in_their_own_row():
    rates = np.linspace(1e-5, 1e-4, 300)
    frame = sweep(VALVE, {"LAMBDA": rates}, histories=4000, seed=1)
    assert all(abs(frame.PFDavg - [pfd(rate, 8760) for rate in rates]) < 4.5 * frame.PFDavg_std_error)
    alone = petrisim.simulate(VALVE, params={"LAMBDA": rates[217]}, histories=4000, seed=1)
    assert frame.PFDavg[217] == alone["PFDavg"].estimate


def test_a_time_limit_ends_each_case():
    frame = sweep(VALVE, {"DC": [0, 0.1, 0.2]}, time_limit=0.05, precision=1e-9, seed=1)
    assert all(frame.histories > 0)
    assert set(frame.warnings) == {"precision-missed"}


def test_a_function_gets_its_sil():
    frame = sweep(CHANNEL, {"valve.lambda_du": "log(10 FIT, 1e-4, 5)", "valve.vote": "1oo1"}, method="exact")
    assert list(frame.PFDavg) == approx([pfd(10.0**power, 8760) for power in range(-8, -3)], rel=1e-7)
    assert list(frame.SIL) == [4, 3, 2, 1, 0]
    assert list(frame.meets_target) == [True, True, True, False, False]
    assert frame["valve.vote"][0] == "1oo1"


def test_a_simulated_sil_is_that_of_the_upper_end():
    row = sweep(CHANNEL, {"valve.lambda_du": [1e-8]}, histories=100, seed=1).iloc[0]
    assert (row.PFDavg, row.SIL) == (0, 1)  # the bound after no event in 100 is 3.6%
    assert "spans-two-sils" in row.warnings


def test_measures_that_only_some_cases_have():
    net = petrisim.parse("mission 1\nparam N = 1\nfor i in 1..N {\nplace p[i] = i\nmeasure m[i] = average(#p[i])\n}")
    frame = sweep(net, {"N": "1..2"}, method="exact")
    assert pd.isna(frame["m[2]"][0])
    assert list(frame.loc[1, ["m[1]", "m[2]"]]) == [1, 2]


def test_no_column_overwrites_another():
    net = petrisim.parse("mission 1\nparam seed = 1\nplace p\nmeasure error = seed, error_low = 7")
    row = sweep(net, cases=[{"seed": 3, "error": "mine"}], seed=5, histories=1).iloc[0]
    names = ["seed", "seed_", "error", "error_low", "error_low_", "error (given)", "error_"]
    assert list(row[names]) == [3, 5, 3, 7, 3, "mine", ""]


def test_a_case_that_fails_is_marked_and_the_others_finish(tmp_path):
    (model := tmp_path / "a.pn").write_text(DIVIDES_BY_ZERO)
    done = command("sweep", model, "--vary", "X=1,0,2", "-n", "1000", "--seed", "1", "-o", tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert done.exit_code == 2
    assert "case 2 failed" in done.stderr
    assert [bool(row["PFDavg"]) for row in rows] == [True, False, True]
    assert ["division by zero" in row["error"] for row in rows] == [False, True, False]


def test_the_outputs_agree_to_the_last_digit(tmp_path):
    words = "sweep", ONE_OF_TWO, "--vary", "DC=0,90%", "-n", "1e4", "--seed", "1"
    document = json.loads(command(*words, "--json").stdout)
    assert (document["format"], document["seed"]) == (1, 1)
    for name in ("out.csv", "out.XLSX", "out.json"):
        assert command(*words, "-o", tmp_path / name).exit_code == 0
    assert json.loads((tmp_path / "out.json").read_text()) == document
    for frame in pd.read_csv(tmp_path / "out.csv", dtype=str).map(float), pd.read_excel(tmp_path / "out.XLSX"):
        assert [columns_of(row, "PFH") for _, row in frame.iterrows()] == [
            columns_of(row, "PFH") for row in document["rows"]
        ]
    assert "seed 1" in command(*words).stdout


def test_a_missed_precision_has_status_1():
    assert command("sweep", ONE_OF_TWO, "--vary", "DC=0", "--precision", "0.1%", "-n", "1000").exit_code == 1


@pytest.mark.parametrize("name", ["missing/out.csv", "out.doc", "cases.csv"])
def test_an_output_that_cannot_be_written_is_refused_before_the_work(tmp_path, name):
    (cases := tmp_path / "cases.csv").write_text("DC\n0\n")
    done = command("sweep", ONE_OF_TWO, "--cases", cases, "-n", "1e14", "-o", tmp_path / name)
    assert (done.exit_code, "cannot write" in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["DC\n0\n"]


def test_ctrl_c_gives_the_rows_so_far_and_leaves_the_output_alone(tmp_path, monkeypatch):
    def show(bar, done):
        if bar.unit == "cases" and done:
            raise KeyboardInterrupt

    monkeypatch.setattr("petrisim.progress.Progress.show", show)
    (output := tmp_path / "out.csv").write_text("earlier")
    done = command("sweep", ONE_OF_TWO, "--vary", "DC=lin(0, 0.9, 50)", "-n", "1e6", "-o", output, "--json")
    errors = [row["error"] for row in json.loads(done.stdout)["rows"]]
    assert (done.exit_code, output.read_text()) == (130, "earlier")
    assert "" in errors
    assert "interrupted" in errors[-1]
