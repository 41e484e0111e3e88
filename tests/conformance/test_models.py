"""Runs the models in this folder, which carry their own answers in comments.

expect NAME = VALUE [within P%]   to 4.5 standard errors, and a relative 1e-6 unless said
solvable                          `solve` must answer; without it, it may refuse
warns WORD…                       one warning holds all these words
refused WORD…                     the error holds these words, and the number of a line marked `// here`
"""

import re
from pathlib import Path

import pytest

import petrisim

NETS = sorted(Path(__file__).parent.glob("*.pn"))
RARE = [path for path in NETS if path.name.startswith("rare-")]


def notes(path, word):
    return re.findall(rf"^// {word}\b *(.*)", path.read_text(encoding="utf-8"), re.M)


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
        allowed = 4.5 * result[name].std_error + abs(float(value)) * (float(within) / 100 if within else 1e-6)
        assert abs(result[name].estimate - float(value)) <= allowed + 1e-30, name
    for note in notes(path, "warns"):
        assert any(all(word in warning.message for word in note.split()) for warning in result.warnings), note


@pytest.mark.parametrize("path", [path for path in NETS if path not in RARE], ids=lambda path: path.stem)
def test_simulated(path):
    hold_to_comments(path, lambda net: petrisim.simulate(net, histories=400_000, seed=1))


@pytest.mark.parametrize("path", [path for path in NETS if notes(path, "solvable")], ids=lambda path: path.stem)
def test_solved(path):
    hold_to_comments(path, petrisim.solve)


@pytest.mark.parametrize("path", [path for path in NETS if notes(path, "expect")], ids=lambda path: path.stem)
def test_by_the_rare_event_method(path):
    hold_to_comments(path, lambda net: petrisim.simulate(net, method="rare", histories=20_000, seed=1))
