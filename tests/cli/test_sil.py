"""`petrisim sil`, and the other commands on a safety function."""

import json
import math
import re
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

from petrisim.cli.main import build_app

NETS = Path(__file__).parents[2] / "nets"
REBOILER, INNAL = NETS / "reboiler.toml", NETS / "innal-1oo2.toml"
INNAL_PFH = 1.931803e-7  # the paper's chain, solved without petrisim
QUICK = "-n", "20000", "--seed", "1", "--workers", "1"


def petrisim(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def test_the_answer_comes_first_and_the_assumptions_last():
    done = petrisim("sil", REBOILER, *QUICK)
    assert done.exit_code == 0
    assert done.stdout.startswith("Reboiler heat cut-off: SIL 2 in low demand; the target, SIL 2, is met")
    parts = ["RRF", "architecture ", "transmitters", "fault-tree", "iec61508 does not apply", "detected and undetected"]
    places = [done.stdout.index(part) for part in parts]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("sensor.type=B", "allow only SIL 1; PFDavg alone would meet SIL 3"),
        ("mode=high", "allow only SIL 1; PFH alone would meet SIL 2"),
        ("sensor.test[1].interval=50 y", "allow SIL 1; PFDavg also meets SIL 1"),
    ],
)
def test_the_output_says_what_limits_the_sil(setting, words):
    path = NETS.parent / "tests/conformance/architecture-binds.toml"
    done = petrisim("sil", path, "--method", "exact", "--mission", "50 y", "--set", setting)
    assert f"the architectural constraints (route 1H) {words}\n" in done.stdout


def certified(tmp_path, keys, *words):
    path = tmp_path / "certified.toml"
    path.write_text(f'mission = "10 y"\n[[group]]\nname = "logic"\n{keys}\n')
    return petrisim("sil", path, "--method", "exact", *words)


@pytest.mark.parametrize(("pfd", "sil"), [("0.0099999", 2), ("0.01", 1)])
def test_rounding_does_not_move_a_value_into_another_band(tmp_path, pfd, sil):
    shown = certified(tmp_path, f"pfd = {pfd}").stdout
    assert f": SIL {sil} in low demand" in shown
    assert re.search(r"^PFDavg +(\S+)$", shown, re.MULTILINE)[1] == {2: "9.9999e-3", 1: "0.01"}[sil]
    assert re.search(rf"^exact +(\S+) .* {sil}$", shown, re.MULTILINE)[1] == {2: "9.9999e-3", 1: "0.01"}[sil]
    assert (float(re.search(r"\(RRF\) +(\S+)", shown)[1]) > 100) == (sil == 2)


def test_groups_with_two_modes_are_judged_apart(tmp_path):
    shown = certified(tmp_path, 'pfd = 5e-4\n[[group]]\nname = "drive"\npfh = 5e-7\nmode = "high"').stdout
    assert re.search(r"^logic +PFDavg +5e-4 +SIL 3\ndrive +PFH +5e-7 +SIL 2$", shown, re.MULTILINE)


def test_the_table_of_the_curve(tmp_path):
    shown = certified(tmp_path, 'lambda_du = 1e-6\nmttr = 0\ntest = [{ interval = "20 y" }]', "--points", "3").stdout
    rows = [line.split() for line in shown.partition("time (h)   PFD(t)\n")[2].splitlines()]
    assert rows == [[str(hours), f"{1 - math.exp(-1e-6 * hours):.4g}"] for hours in (0, 43800, 87600)]


def test_the_table_of_the_demands():
    shown = petrisim("sil", INNAL, "--method", "exact", "--set", "demand.rate=0.1 /y").stdout
    pfd, accidents = (float(re.search(rf"{row} +([\d.e-]+)", shown)[1]) for row in ("\nPFDavg", r"eq\. 13"))
    # Demands that take no time cause an accident only if they find the function down.
    assert accidents == approx(pfd * 0.1 / 8760, rel=1e-3)
    assert re.search(r"IEC 61508:2010 +low", shown)


def test_a_missed_target_does_not_read_as_a_success(tmp_path):
    shown = certified(tmp_path, "pfd = 5e-3\nmax_sil = 2", "--set", "target_sil=3").stdout
    assert "allow SIL 2; PFDavg also meets only SIL 2" in shown


@pytest.mark.parametrize(("mode", "has_bands"), [("low", True), ("high", False)])
def test_the_bands_of_low_demand_are_shown_only_in_low_demand(mode, has_bands):
    shown = petrisim("sil", INNAL, "--method", "exact", "--set", f"mode={mode}").stdout
    assert ("time in each band of PFD(t)" in shown) == has_bands


def test_a_verdict_by_a_formula_warns_of_what_the_formula_assumes():
    assert "may be much too low" in petrisim("sil", INNAL, "--method", "iec61508").stderr


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ("pfd_avg = 1e-4", "did you mean pfd?"),
        ("pfd = 1e-4\nsil = 3", "did you mean max_sil?"),
        ('lambda_du = 1e-6\nmttr = "3 m"', "did you mean min or mo?"),
        ('pfd = 1e-4\nmode = "high"', "give the pfh from the certificate"),
    ],
)
def test_a_likely_mistake_gets_a_hint(tmp_path, keys, hint):
    done = certified(tmp_path, keys)
    assert (done.exit_code, hint in done.stderr) == (2, True)


def test_a_chain_that_is_too_large_names_the_flag_that_raises_the_limit():
    done = petrisim("sil", REBOILER, "--method", "exact", "--max-states", "3")
    assert "the group valves has more than 3 states; try a higher --max-states" in done.stderr


def test_json():
    found = json.loads(petrisim("sil", INNAL, "--set", "demand.rate=0.1 /y", "--json", *QUICK).stdout)
    assert (found["format"], found["sil"], found["mode"], found["mode_by_criterion"]) == (1, 3, "low", "low")
    assert {"criterion", "accident_frequency_eq2", "accident_frequency_eq13"} <= set(found["demand"])
    assert len(found["methods"]) == 8
    assert found["methods"]["exact"]["groups"]["pair"]["PFH"]["estimate"] == approx(INNAL_PFH, abs=1e-13)
    assert found["methods"]["iec61508"]["optimistic"] == ["PFH"]


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--set", "target_sil=3"], 1),
        (["--set", "valves.test[2].interval=5 y", "--set", "valves.lambda_du=2e-5"], 1),
        (["--set", "valves.betta=5%"], 2),
        (["--longest-interval", "logic"], 2),
    ],
)
def test_exit_status(words, status):
    assert petrisim("sil", REBOILER, "--method", "exact", *words).exit_code == status


def test_a_net_is_sent_to_run_and_solve():
    done = petrisim("sil", NETS / "1oo2.pn")
    assert (done.exit_code, "run or solve" in done.stderr) == (2, True)


def test_run_and_solve_take_the_function_and_the_net_that_convert_writes(tmp_path):
    assert petrisim("convert", INNAL, tmp_path / "f.pn").exit_code == 0
    for model in (INNAL, tmp_path / "f.pn"):
        for command in (["solve"], ["run", *QUICK]):
            found = json.loads(petrisim(*command, model, "--json").stdout)["measures"]["PFH"]
            assert abs(found["estimate"] - INNAL_PFH) < 4 * found["std_error"] + 1e-13


@pytest.mark.parametrize("path", sorted(NETS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_net_of_each_example_has_no_warning(path):
    assert json.loads(petrisim("check", path, "--json").stdout)["warnings"] == []
