"""Runs the models in this folder, which carry their own answers in comments.

expect NAME = VALUE [within P%]   to 4.5 standard errors, and a relative 1e-6 unless said
solvable                          `solve` must answer; without it, it may refuse
only solve                        it cannot be simulated
warns WORD…                       one warning holds all these words, in its code or its message
quiet                             no warning at all
refused WORD…                     the error holds these words, and the number of a line marked `// here`

A safety function has them after #, and may expect METHOD.NAME, or a key of its verdict such as sil.
sheets/answers.csv has a value of each sheet's last case, and a word of the error if the sheet may be refused.
"""

import csv
import re
from pathlib import Path

import pytest

import petrisim

HERE = Path(__file__).parent
NETS, FUNCTIONS = sorted(HERE.glob("*.pn")), sorted([*HERE.glob("*.toml"), *HERE.glob("devices/*.toml")])
SHEETS = list(csv.DictReader((HERE / "sheets" / "answers.csv").read_text(encoding="utf-8").splitlines()))
RARE = [path for path in NETS if path.name.startswith("rare-")]


def notes(path, word):
    return re.findall(rf"^(?://|#) {word}\b *(.*)", path.read_text(encoding="utf-8"), re.M)


SIMULATED = [path for path in NETS if not notes(path, "only solve")]


def hold_to_comments(path, method):
    if refusal := notes(path, "refused"):
        lines = enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        wanted = refusal[0].split() + [f"{path.name}:{number}:" for number, line in lines if line.endswith("// here")]
        with pytest.raises(petrisim.PetrisimError) as caught:
            method(petrisim.load(path))
        assert [word for word in wanted if word not in str(caught.value)] == []
        return
    result = method(petrisim.load(path))
    assert notes(path, "expect") or notes(path, "warns")
    for note in notes(path, "expect"):
        name, value, within = re.fullmatch(r"(\S+) = (\S+)(?: within (\S+)%)?", note.strip()).groups()
        if path in FUNCTIONS and "." not in name:
            assert str(result.to_dict()[name]) == value, name
            continue
        method_name, _, measure = name.rpartition(".")
        found = (result.methods[method_name] if method_name else result).measures[measure]
        allowed = 4.5 * found.std_error + abs(float(value)) * (float(within) / 100 if within else 1e-6)
        assert abs(found.estimate - float(value)) <= allowed + 1e-30, name
        assert path in NETS or found.std_error < 0.1 * float(value), name
    for note in notes(path, "warns"):
        assert any(all(word in f"{w.code} {w.message}" for word in note.split()) for w in result.warnings), note
    # Importance sampling says so if it cannot force a statistic over histories. That is no fault of the net.
    assert not (notes(path, "quiet") and [w for w in result.warnings if "cannot speed up mean," not in w.message])


@pytest.mark.parametrize("path", [path for path in SIMULATED if path not in RARE], ids=lambda path: path.stem)
def test_simulated(path):
    hold_to_comments(path, lambda net: petrisim.simulate(net, histories=400_000, seed=1))


@pytest.mark.parametrize("path", [path for path in NETS if notes(path, "solvable")], ids=lambda path: path.stem)
def test_solved(path):
    hold_to_comments(path, petrisim.solve)


@pytest.mark.parametrize("path", [path for path in SIMULATED if notes(path, "expect")], ids=lambda path: path.stem)
def test_by_the_rare_event_method(path):
    hold_to_comments(path, lambda net: petrisim.simulate(net, method="rare", histories=20_000, seed=1))


@pytest.mark.parametrize("path", FUNCTIONS, ids=lambda path: path.stem)
def test_verified(path):
    hold_to_comments(path, lambda function: petrisim.verify(function, precision="2%", histories=1e7, seed=1))


@pytest.mark.parametrize("answer", SHEETS, ids=lambda answer: answer["file"])
def test_a_sheet_of_cases(answer):
    net = petrisim.load(HERE.parents[1] / "nets" / "1oo2.pn")
    try:
        frame = petrisim.sweep(net, cases=HERE / "sheets" / answer["file"], histories=1)
    except petrisim.OptionError as error:
        assert answer["or_refused_with"]
        assert answer["or_refused_with"] in str(error)
    else:
        assert frame[answer["parameter"]].iloc[-1] == pytest.approx(float(answer["value"]), rel=1e-9)
