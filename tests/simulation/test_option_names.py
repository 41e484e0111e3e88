"""A message names a keyword to a Python caller, and a flag on the command line."""

import ast
import enum
import html
import re
from pathlib import Path

import pytest

import petrisim
from tests.studies.helpers import ONE_OF_TWO, REBOILER, command

NET = petrisim.load(ONE_OF_TWO)
LAW = "uniform(low = 0, high = 0.5)"
# For each command: the Python call, and the same on the command line.
CALLS = {
    "run": (lambda **given: petrisim.simulate(NET, **given), [ONE_OF_TWO]),
    "sweep": (lambda **given: petrisim.sweep(NET, {"DC": [0]}, **given), [ONE_OF_TWO, "--vary", "DC=0"]),
    "uncertainty": (
        lambda **given: petrisim.uncertainty(NET, {"DC": LAW}, **given),
        [ONE_OF_TWO, "--draw", f"DC={LAW}"],
    ),
    "report": (lambda **given: petrisim.report(NET, "a.html", **given), [ONE_OF_TWO, "-o", "a.html"]),
    "sil": (lambda **given: petrisim.verify(petrisim.load(REBOILER), **given), [REBOILER]),
}
SHARED = {"histories": "0", "precision": "2", "time_limit": "never", "seed": "x", "confidence": "95", "workers": "0"}
BAD = [
    *((name, keyword, value) for name in CALLS for keyword, value in SHARED.items()),
    *((name, "max_firings", "0") for name in ("run", "sweep", "uncertainty", "report")),
    *((name, "max_states", "0") for name in ("sweep", "uncertainty", "report")),
    *((name, "points", "0") for name in ("run", "report", "sil")),
    *(
        (name, keyword, value)
        for name in ("run", "sweep", "uncertainty")
        for keyword, value in {"method": "fast", "importance": "1", "rare_transitions": "t", "scheduler": " "}.items()
    ),
    ("sweep", "baseline", "2"),
    ("sweep", "sheet", "first"),
    ("uncertainty", "samples", "1"),
    ("uncertainty", "sampling", "grid"),
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("name", "keyword", "value"), BAD)
def test_an_error_names_the_option_as_the_caller_wrote_it(name, keyword, value):
    call, words = CALLS[name]
    flag = "--" + keyword.replace("_", "-")
    done = command(name, *words, flag, value)
    assert (done.exit_code, flag in done.stderr, "`" in done.stderr) == (2, True, False)
    with pytest.raises(petrisim.OptionError, match=f"`{keyword}`") as error:
        call(**{keyword: value})
    assert "--" not in str(error.value)


def test_the_library_spells_a_flag_only_in_what_it_stores():
    """Checkpoint keys, the comments of a converted net, and the command that a report quotes."""
    package, spelling = Path(petrisim.__file__).parent, set()
    for path in package.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if any(re.search(r"(?<![-\w])--[a-z]", str(node.value)) for node in nodes if isinstance(node, ast.Constant)):
            spelling.add(path.relative_to(package).as_posix())
    assert {name for name in spelling if not name.startswith("cli/")} == {
        "formats/greatspn/reading.py",
        "formats/pnml/reading.py",
        "option_names.py",
        "simulation/parallel/checkpoint.py",
        "studies/study.py",
        "workflows/reporting.py",
    }


def test_arguments_that_the_first_release_accepted():
    method = enum.Enum("Method", {"PLAIN": "plain"}, type=str).PLAIN
    usual = petrisim.simulate(NET, histories=1000, seed=1).measures
    assert petrisim.simulate(NET, histories=1000, seed=1, method=method, measures="").measures == usual


def test_solve_is_not_advised_beside_an_exact_result():
    alone = command("run", ONE_OF_TWO, "-n", "100", "--seed", "1").stderr
    assert "petrisim solve" in alone
    for words in (["run", ONE_OF_TWO, "--cross-check"], ["sil", REBOILER]):
        shown = command(*words, "-n", "20", "--seed", "1").stderr
        assert "run more histories" in shown
        assert "petrisim solve" not in shown


def test_a_warning_from_a_worker_thread_is_spelt_for_the_caller():
    words = "sweep", ONE_OF_TWO, "--vary", "DC=0,0.5", "-n", "100", "--precision", "1e-9", "--max-states", "5"
    shown = command(*words).stderr
    assert "raise --histories" in shown
    assert "--method plain does not use --max-states" in shown
    frame = petrisim.sweep(NET, {"DC": [0, 0.5]}, histories=100, precision=1e-9, max_states=5)
    messages = " ".join(warning["message"] for warning in frame.attrs["warnings"])
    assert "raise `histories`" in messages
    assert "`method='plain'` does not use `max_states`" in messages
    assert "--" not in messages


def test_an_error_in_a_varied_value_gives_its_case_to_either_caller():
    message = "case 2 (DC=1 +): in the value of DC, "
    assert command("sweep", ONE_OF_TWO, "--vary", "DC=0,1 +").stderr.startswith(message)
    with pytest.raises(petrisim.OptionError, match=re.escape(message)):
        petrisim.sweep(NET, {"DC": [0, "1 +"]})


def test_the_command_in_a_report_has_flags_for_a_python_caller_too(tmp_path):
    settings = {"params": {"DC": 0.5}, "mission": "2 y", "measures": {"M": "1"}, "confidence": 0.9, "max_firings": 1e6}
    petrisim.report(NET, "a.html", methods="plain", histories=10, seed=1, points=2, workers=1, **settings)
    page = html.unescape((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert (
        "petrisim report 1oo2.pn -o a.html --method plain --set DC=0.5 --mission '2 y' --measure M=1 --histories 10 "
        "--seed 1 --confidence 0.9 --max-firings 1000000.0 --points 2<"
    ) in page
