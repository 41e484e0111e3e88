"""`check`, `example` and `convert`, as a user runs them."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
from typer.testing import CliRunner

import petrisim
from petrisim.cli.main import build_app
from petrisim.workflows.examples import example_files
from tests.formats.samples import great_step

NET = "mission 1 y\nparam N = 1, λ = 2\nfor i in 1..N {\n  place up[i] = 1\n  transition fails[i]: up[i] -> exp 1\n}\n"
APP = build_app(("check", "example", "convert"))


@pytest.fixture(autouse=True)
def in_a_folder_with_a_net(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.pn").write_text(NET, encoding="utf-8")


def command(*words):
    return CliRunner().invoke(APP, words, catch_exceptions=False)


def process(*words, stdout=subprocess.PIPE, **environment):
    environment = {**os.environ, "PYTHONPATH": str(Path(petrisim.__file__).parents[1]), **environment}
    return subprocess.run(
        [sys.executable, "-m", "petrisim", *words], stdout=stdout, stderr=subprocess.PIPE, env=environment
    )


def test_check_shows_the_size_and_sends_warnings_to_stderr():
    done = command("check", "a.pn", "--set", "N=3")
    assert done.exit_code == 0
    assert "3 places, 3 transitions" in done.stdout
    assert done.stderr == "warning: a.pn:2:14: λ is a parameter that nothing uses\n"


def test_only_the_first_warnings_of_a_kind_are_printed():
    Path("a.pn").write_text("mission 1\n" + "".join(f"param unused{i} = 1\n" for i in range(11)))
    shown = command("check", "a.pn").stderr
    assert shown.count("nothing uses") == 8 and "and 3 more with the code" in shown


@pytest.mark.parametrize(
    ("gate", "words"),
    [
        ("and", ["a static fault tree of 1 gate and 2 basic events", "solve may apply"]),
        ("pand", ["dynamic", "not apply"]),
    ],
)
def test_check_describes_a_tree(gate, words):
    Path("t.dft").write_text(f"toplevel t; t {gate} a b; a lambda=1; b shape=2 rate=5;")
    shown = command("check", "t.dft").stdout
    assert all(part in shown for part in [*words, "need --mission"])


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [(KeyboardInterrupt(), 130, "interrupted\n"), (OSError(28, "No space", "b.pn"), 2, "b.pn: No space\n")],
)
def test_ctrl_c_and_an_error_of_the_system_have_their_status(monkeypatch, error, status, said):
    monkeypatch.setattr("petrisim.cli.commands.check.open_file", Mock(side_effect=error))
    done = command("check", "a.pn")
    assert (done.exit_code, done.stderr) == (status, said)


def test_check_as_json():
    Path("a.pn").write_text(NET.replace("exp 1", "weibull(shape = 2, scale = λ)"), encoding="utf-8")
    found = json.loads(command("check", "a.pn", "--json", "--mission", "2 d", "--measure", "m=ever(#up[1])").stdout)
    assert (found["mission"], found["parameters"], found["warnings"]) == (48, {"N": 1, "λ": 2}, [])
    assert found["size"] == {"places": 1, "transitions": 1, "variables": 0, "measures": 1}
    assert "weibull" in found["reasons_against_solve"][0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["check", "b.pn"], "no such file"),
        (["check", "a.pn", "--set", "M=1"], "no such parameter"),
        (["check", "a.pn", "--set", "N"], "NAME=VALUE"),
        (["check", "a.pn", "--json", "--measure", "m=#up"], "--measure m:1:2: unknown name up"),
        (["check", "a.pn", "--set", "N=1", "--set", "N=2"], "--set gives N twice"),
        (["example", "-o", "here"], "needs the name of an example"),
        (["example", "1oo2", "-o", "a.pn/here"], "cannot create the folder"),
        (["example", "1oo"], "did you mean 1oo2?"),
        (["convert", "a.pn", "./a.pn"], "the model itself"),
        (["convert", "a.pn", "missing/b.pn"], "cannot write"),
    ],
)
def test_bad_input_ends_with_status_2_and_changes_nothing(words, said):
    done = command(*words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert said in done.stderr
    assert {path.name: path.read_text(encoding="utf-8") for path in Path().iterdir()} == {"a.pn": NET}


def test_each_listed_example_is_printed_as_it_is():
    listed = [line.split()[0] for line in command("example").stdout.splitlines()]
    assert "1oo2" in listed
    assert listed == list(example_files())
    single = {name: file for name, file in example_files().items() if name not in ("plant", "register")}
    assert [command("example", name).stdout_bytes for name in single] == [file.read_bytes() for file in single.values()]


def test_an_imported_net_is_converted_with_its_settings():
    Path("b.PNPRO").write_text(great_step(type="EXP", delay="0.5"))
    assert command("convert", "b.PNPRO", "b.pn", "--mission", "2 d", "--measure", "d=ever(#Q > 0)").exit_code == 0
    lines = Path("b.pn").read_text(encoding="utf-8").splitlines()
    assert {"mission 2 d", "transition T: P -> Q  exp 0.5 * #P", "measure d = ever(#Q > 0)"} <= set(lines)


def test_a_console_that_is_not_utf_8():
    done = process("check", "a.pn", "--json", PYTHONIOENCODING="ascii")
    assert (done.returncode, json.loads(done.stdout)["parameters"]["λ"]) == (0, 2)
    assert b"\\u03bb is a parameter" in done.stderr


@pytest.mark.parametrize("words", [["example"], ["example", "1oo2"]])
def test_a_closed_pipe(words):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = process(*words, stdout=pipe)
    assert (done.returncode, done.stderr) == (0, b"")
