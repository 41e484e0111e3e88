"""`petrisim run`, as a user runs it."""

import json
import os
import re
import signal
import subprocess
import sys
from decimal import Decimal
from math import exp
from pathlib import Path

import pytest
from typer.testing import CliRunner

import petrisim
from petrisim.cli.main import build_app

NET = """mission 10 h
param λ = 0.1
place up = 1, down
transition fails: up -> down exp λ
measure F = ever(#down > 0), U_λ = average(#down)
"""
APP = build_app(("run", "check"))
PROGRAM = [sys.executable, "-m", "petrisim"]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_net(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(petrisim.__file__).parent.parent))
    Path("a.pn").write_text(NET, encoding="utf-8")


def run(*words):
    return CliRunner().invoke(APP, ["run", "a.pn", "--seed", "1", *words], catch_exceptions=False)


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def row(table, measure):
    (line,) = (line for line in table.splitlines() if line.startswith(f"{measure} "))
    return line.split()[1:]


@pytest.mark.parametrize("histories", ["300", "1e4", "1e6"])
@pytest.mark.parametrize("scale", ["1", "3e-7", "-4e5"])
def test_the_table_shows_no_more_digits_than_the_interval_supports(histories, scale):
    words = ["-n", histories, "--measure", f"M={scale} * F"]
    found = strict_json(run(*words, "--json").stdout)["measures"]["M"]
    estimate, low, _, high, percent = row(run(*words).stdout, "M")
    last_digit, half = 10.0 ** Decimal(estimate).as_tuple().exponent, (found["high"] - found["low"]) / 2
    assert half / 30 < last_digit <= half
    assert abs(float(estimate) - found["estimate"]) <= last_digit * 0.500001
    assert found["low"] - last_digit < float(low) <= found["low"]
    assert found["high"] <= float(high) < found["high"] + last_digit
    assert float(percent.rstrip("%")) == pytest.approx(100 * half / abs(found["estimate"]), rel=0.05)


def test_the_table_says_what_was_run():
    done = run("-n", "2_000", "--confidence", "90%", "--points", "3")
    assert (done.exit_code, done.stderr.count("F ")) == (0, 0)
    assert done.stdout.startswith("a: mission 10 h, 2,000 histories, seed 1")
    assert "90% interval" in done.stdout
    assert [line.split()[0] for line in done.stdout.splitlines()[-3:]] == ["0", "5", "10"]


def test_json_holds_what_the_library_finds():
    words = ["--set", "λ=1 / 1 d", "--mission", "2 d", "--measure", "R=1 - F", "--points", "3", "--workers", "1"]
    found = petrisim.Result.from_json(run("-n", "1e4", *words, "--json").stdout)
    options = {"params": {"λ": 1 / 24}, "mission": 48, "measures": {"R": "1 - F"}, "points": 3}
    assert found == petrisim.simulate(petrisim.load("a.pn"), histories=10_000, seed=1, **options)
    assert abs(found["R"].estimate - exp(-2)) < 4.5 * found["R"].std_error


def test_json_is_strict_and_warnings_go_to_standard_error_too():
    done = run("-n", "1000", "--set", "λ=1e-15", "--measure", "RRF=1 / F", "--json")
    document = strict_json(done.stdout)
    assert done.exit_code == 0
    assert document["measures"]["RRF"] == dict.fromkeys(("estimate", "std_error", "low", "high"))
    assert done.stderr.splitlines() == [f"warning: {warning['message']}" for warning in document["warnings"]] != []


def test_no_event_is_shown_as_a_bound():
    # 1 - 0.025 ^ (1 / 1000) is 3.68e-3, and the ends of an interval are rounded outwards.
    assert row(run("-n", "1000", "--set", "λ=1e-15").stdout, "F") == ["0", "0", "to", "3.7e-3"]


@pytest.mark.parametrize(("precision", "status"), [("5%", 0), ("0.01%", 1)])
def test_a_missed_precision_is_status_1_with_the_result(precision, status):
    done = run("--precision", precision, "-n", "1e5")
    assert (done.exit_code, "did not reach" in done.stderr) == (status, bool(status))
    assert float(row(done.stdout, "F")[0]) == pytest.approx(1 - exp(-1), abs=0.02)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "lambda=1"], "lambda"),
        (["--set", "λ"], "NAME=VALUE"),
        (["--set", "λ=-1"], "negative"),
        (["--mission", "soon"], "soon"),
        (["--measure", "M=average(#nowhere)"], "nowhere"),
        (["--measure", "M=average(1 / #up)"], "in history"),
        (["-n", "0"], "--histories"),
        (["--time-limit", "never"], "--time-limit"),
        (["--method", "exact"], "solve"),
        (["--max-states", "5"], "needs --cross-check"),
        (["--samples", "a.xlsx", "-n", "2e6"], "an xlsx file holds at most"),
        (["--histroies", "5"], "--histories"),
    ],
)
def test_bad_input_is_status_2_with_nothing_on_standard_output(words, message):
    done = run(*words, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("words", [["--samples", "eq.csv"], ["--samples", "a.csv", "--checkpoint", "a.csv"]])
def test_the_samples_replace_no_file_that_the_run_reads(words):
    Path("eq.csv").write_text("tag,rate\nA,1\n")
    Path("a.pn").write_text(f'{NET}table E = "eq.csv"\n', encoding="utf-8")
    done = run("-n", "10", *words)
    assert (done.exit_code, "reads that file" in done.stderr) == (2, True)
    assert Path("eq.csv").read_text() == "tag,rate\nA,1\n"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_a_console_that_is_not_utf8(encoding, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    done = subprocess.run([*PROGRAM, "run", "a.pn", "-n", "20"], capture_output=True, check=True, encoding=encoding)
    assert "U_\\u03bb" in done.stdout
    assert any(line.startswith("warning: ") and "U_\\u03bb" in line for line in done.stderr.splitlines())


def test_json_keeps_its_letters_on_any_console(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = subprocess.run([*PROGRAM, "run", "a.pn", "-n", "20", "--json"], capture_output=True, check=True)
    assert "U_λ" in strict_json(done.stdout)["measures"]


def into_a_closed_pipe(words, streams):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | dict.fromkeys(streams, closed)
        return subprocess.run([*PROGRAM, *words], text=True, encoding="utf-8", errors="replace", **pipes)


@pytest.mark.parametrize("words", [["run", "a.pn", "-n", "1000"], ["example", "1oo2"], ["--version"]], ids=" ".join)
def test_a_closed_pipe_is_not_an_error(words):
    done = into_a_closed_pipe(words, ["stdout"])
    assert (done.returncode, done.stderr) == (0, "")


def test_a_closed_pipe_hides_neither_a_missed_target_nor_its_warning():
    done = into_a_closed_pipe(["run", "a.pn", "-n", "1000", "--precision", "0.01%"], ["stdout"])
    assert done.returncode == 1
    assert "did not reach" in done.stderr


def test_a_closed_pipe_does_not_hide_a_refusal():
    assert into_a_closed_pipe(["run", "missing.pn"], ["stdout", "stderr"]).returncode == 2


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_ctrl_c_shows_the_result_so_far_with_status_130(method):
    termios = pytest.importorskip("termios")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    rate = 0.1 if method == "plain" else 1e-7
    with subprocess.Popen(
        [*PROGRAM, "run", "a.pn", "-n", "1e14", "--seed", "1", "--set", f"λ={rate}", "--method", method, "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A test run in the background would hand down a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while not re.search(rb"[1-9][\d.]*[kMG]/100T", shown):
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            document = strict_json(process.communicate(timeout=60)[0])
        finally:
            process.kill()
            os.close(screen)
    found = document["measures"]["F"]
    assert (process.returncode, document["method"]) == (130, method)
    assert "interrupted" in [warning["code"] for warning in document["warnings"]]
    assert abs(found["estimate"] - (1 - exp(-10 * rate))) <= 4.5 * found["std_error"] + 1e-9 * found["estimate"]


@pytest.mark.parametrize(
    "breakage",
    [
        "import petrisim.cli.commands.run as m; m.open_model = lambda *_, **__: 1 + ''",
        "import pickle, petrisim.cli.commands.run as m; m.open_model = lambda *_, **__: pickle.loads(b'')",
        "import sys; sys.modules['petrisim.cli.commands.run'] = None",
    ],
)
@pytest.mark.parametrize("wanted", ["", "1"])
def test_an_unexpected_error_is_status_2_and_says_how_to_get_the_traceback(breakage, wanted, monkeypatch):
    monkeypatch.setenv("PETRISIM_TRACEBACK", wanted)
    script = f"{breakage}; from petrisim.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "run", "a.pn"], capture_output=True, text=True)
    assert done.returncode == 2
    assert ("Traceback" in done.stderr, "PETRISIM_TRACEBACK=1" in done.stderr) == (bool(wanted), not wanted)


@pytest.mark.parametrize(
    "command", ["run", "solve", "check", "sil", "sweep", "uncertainty", "trace", "report", "convert"]
)
def test_a_missing_argument_is_named(command):
    done = CliRunner().invoke(build_app((command,)), [command], catch_exceptions=False)
    assert (done.exit_code, "Missing argument" in done.stderr) == (2, True)


@pytest.mark.parametrize("command", ["run", "solve"])
def test_numba_without_its_compiler_is_refused(command, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    done = subprocess.run([*PROGRAM, command, "a.pn"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.startswith("NUMBA_DISABLE_JIT is set")) == (2, True)
