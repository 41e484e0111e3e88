"""`petrisim optimize`: its output, its status, and what it refuses before the work."""

import json

import pandas as pd
import pytest

from petrisim.studies.evaluation import Evaluation
from tests.studies.helpers import ONE_OF_TWO, REBOILER, command
from tests.views.samples import svg_texts

TRIP = ONE_OF_TWO.with_name("test-policy.toml")
CHOICES = "--vary", "valves.test[2].interval=1 y,2 y,3 y,4 y", "--vary", "valves.vote=1oo1,1oo2", "--method", "exact"
T1 = "--range", "T1=1 mo..2 y"


def test_the_answer_its_table_and_its_plot(tmp_path):
    table, plot = tmp_path / "a.xlsx", tmp_path / "a.svg"
    done = command("optimize", TRIP, *CHOICES, "-o", table, "--plot", plot)
    best, rows = json.loads(command("optimize", TRIP, *CHOICES, "--json").stdout)["best"], pd.read_excel(table)
    assert done.exit_code == 0 and "It tried all 8 cases" in done.stdout and len(rows) == 8
    assert (
        best["objective"] == best["measures"]["cost"]["estimate"] == pytest.approx(rows["cost"][rows["feasible"]].min())
    )
    assert best["parameters"] == rows.loc[0, ["valves.test[2].interval", "valves.vote"]].to_dict()
    assert {"1oo1", "best found"} <= set(svg_texts(plot.read_text()))


@pytest.mark.parametrize("method", [["--method", "exact"], ["-n", 2000, "--seed", 1]])
def test_if_nothing_is_feasible_the_status_is_1(tmp_path, method):
    words = (
        "optimize",
        ONE_OF_TWO,
        "--vary",
        "T1=6 mo,1 y",
        "--maximize",
        "T1",
        "--subject-to",
        "PFDavg <= 1e-6",
        *method,
    )
    done = command(*words, "--json", "--plot", tmp_path / "a.png")
    found = json.loads(done.stdout)
    assert done.exit_code == 1 and found["best"] is None and list(found["closest"]["unmet"]) == ["PFDavg <= 1e-6"]
    assert "No case is shown to meet" in command(*words).stdout


def test_a_case_that_fails_is_not_passed_over_in_silence():
    done = command("optimize", TRIP, "--vary", "valves.repair=exponential,fixed", "--method", "exact", "--json")
    assert done.exit_code == 2 and not json.loads(done.stdout)["is_global"] and "may be the best" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([ONE_OF_TWO, "--minimize", "PFH"], "needs choices"),
        ([ONE_OF_TWO, *T1], "needs an objective"),
        ([ONE_OF_TWO, "--range", "T1=2 y..1 y", "--minimize", "PFH"], "is empty"),
        ([ONE_OF_TWO, "--range", "T1=1 y..12 mo", "--minimize", "PFH"], "is empty"),
        ([ONE_OF_TWO, "--range", "T1=1..2 y", "--minimize", "PFH"], "has no unit"),
        ([ONE_OF_TWO, "--range", "T1=1 y", "--minimize", "PFH"], "two ends"),
        ([ONE_OF_TWO, "--range", "T1=0..1 y", "--minimize", "PFH"], "must be above zero"),
        ([ONE_OF_TWO, "--range", "TI=1 y..2 y", "--minimize", "PFH"], "no such parameter"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFD"], "PFD"),
        ([ONE_OF_TWO, *T1, "--minimize", "1 / 0"], "division by zero"),
        ([ONE_OF_TWO, *T1, "--minimize", "down"], "--minimize"),
        ([ONE_OF_TWO, *T1, "--minimize", "3"], "reads no measure"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH < 1"], "is a condition"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH", "--maximize", "T1"], "one objective"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH", "--subject-to", "PFH"], "takes a comparison"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH", "--subject-to", "PFH == 1"], "takes a comparison"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH", "--set", "T1=1 y"], "cannot both vary"),
        ([ONE_OF_TWO, *T1, "--minimize", "PFH", "--vary", "T1=1 y"], "in --range too"),
        ([REBOILER, "--vary", "valves.beta=2%,5%"], "give the data sheet a cost"),
        ([REBOILER, "--vary", "valves.beta=2%,5%", "--minimize", "cost"], "cost is not a measure"),
        ([TRIP, *CHOICES, "--subject-to", "cost <= 9000 /y"], "already per year"),
        ([TRIP, *CHOICES, "--subject-to", "RRF >= 500"], "--set target_rrf=VALUE"),
        ([TRIP, "--vary", "valves.mttr=1 d..2 d"], "use --range"),
        ([TRIP, "--vary", "valves.vote=1oo2,3oo2"], "needs 1 ≤ K ≤ N"),
        ([TRIP, "--range", "valves.vote=1..3"], "not a quantity"),
        ([TRIP, "--range", "valves.test[2].interval=1..4"], 'write "1 y"'),
        ([TRIP, "--vary", "valves.vote=1oo2,1oo3", "--minimize", "valves.vote"], "not a measure, or a key with"),
    ],
)
def test_refusals_come_before_the_work(monkeypatch, words, message):
    monkeypatch.delattr(Evaluation, "begin")
    done = command("optimize", *words)
    assert done.exit_code == 2 and message in done.stderr and not done.stdout
