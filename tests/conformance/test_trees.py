"""The trees in trees/, against the closed forms and Markov chains of trees/answers.csv."""

import csv
from collections import defaultdict
from pathlib import Path

import pytest
from pytest import approx

import petrisim
from tests.fault_trees.samples import assert_simulates, values

FOLDER = Path(__file__).parent / "trees"
ANSWERS = defaultdict(dict)
for row in csv.DictReader((FOLDER / "answers.csv").read_text(encoding="utf-8").splitlines()):
    ANSWERS[row["file"], float(row["mission_h"])][row["measure"]] = float(row["value"])


@pytest.mark.parametrize(("file", "mission"), ANSWERS)
def test_a_tree_and_its_written_net_give_the_answers(file, mission, tmp_path):
    tree, expected = petrisim.load(FOLDER / file), ANSWERS[file, mission]
    found = values(petrisim.solve(tree, mission=mission))
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-8)
    petrisim.save(tree, tmp_path / "net.pn", mission=mission)
    assert_simulates(petrisim.load(tmp_path / "net.pn"), found, mission, histories=200_000)


@pytest.mark.parametrize("file", sorted({file for file, _ in ANSWERS}))
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_another_encoding_and_line_end_give_the_same_tree(file, encoding, line_end, tmp_path):
    text = (FOLDER / file).read_text(encoding="utf-8") + ("// café" if file.endswith(".dft") else "<!-- café -->")
    (tmp_path / file).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert petrisim.load(tmp_path / file).to_text() == petrisim.load(FOLDER / file).to_text()
