"""Files of other tools, each with one detail that is easy to refuse or to misread."""

import math
from pathlib import Path

import pytest
from pytest import approx

import petrisim

FILES = Path(__file__).parent / "imports"


def at_one_hour(file, expression, dialect=None, **params):
    net = petrisim.load(FILES / file, dialect=dialect)
    return petrisim.solve(net, mission=1, params=params, measures={"m": f"at({expression}, 1)"})["m"].estimate


def test_a_place_that_is_not_tagged(tmp_path):
    assert at_one_hour("tagged-false.xml", "#up") == approx(math.exp(-0.05))
    (path := tmp_path / "a.xml").write_text((FILES / "tagged-false.xml").read_text().replace("false", "true", 1))
    with pytest.raises(petrisim.ModelError, match="place up: it is tagged"):
        petrisim.load(path)


def test_the_kind_of_an_arc_as_an_attribute(tmp_path):
    assert at_one_hour("arc-type-attribute.pnml", "#p", rate_t=1) == 1
    (path := tmp_path / "a.pnml").write_text(
        (FILES / "arc-type-attribute.pnml").read_text().replace("inhibitor", "read")
    )
    with pytest.raises(petrisim.ModelError, match="its type is 'read'"):
        petrisim.load(path)


def test_the_logarithm_of_greatspn_is_the_natural_one():
    assert at_one_hour("log-rate.PNPRO", "#up") == approx(0.5)


@pytest.mark.parametrize("dialect", [None, "iso"])
def test_the_weight_of_an_inhibitor_is_its_threshold(dialect):
    # From one token to three takes two firings of a Poisson process.
    assert at_one_hour("iso-inhibitor-weight.pnml", "#p == 3", dialect, rate_t=1) == approx(1 - 2 / math.e)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.net", "|0|\n|\nf 0 2 0 1 0 0 0\n", "GreatSPN.*save it as .PNPRO"),
        ("a.def", "|256\n%\n|\n", "GreatSPN.*save it as .PNPRO"),
        ("a.PNPRO", (FILES / "log-rate.PNPRO").read_text().replace("Log[2.0]", "FN:mine"), "outside the net"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(petrisim.ModelError, match=f"(?s){cause}"):
        petrisim.load(tmp_path / name)
