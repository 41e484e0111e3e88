"""The traceback of an input error is short, unless PETRISIM_TRACEBACK is set."""

import traceback
from pathlib import Path

import pytest

import petrisim
from petrisim.errors import TRACEBACK_VARIABLE, UnknownMeasureError

PACKAGE = Path(petrisim.__file__).parent
NET = "mission 10\nplace up = 1\ntransition fails: up -> exp 0.1"
MISTAKES = {
    "a typing error": lambda: petrisim.parse(NET.replace("transition", "transtion")),
    "a wrong option": lambda: petrisim.simulate(petrisim.parse(NET), histories="many"),
}


def printed_traceback(mistake):
    """As Python prints it, with any chained exceptions."""
    with pytest.raises(petrisim.PetrisimError) as caught:
        MISTAKES[mistake]()
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_traceback_ends_at_the_users_line(monkeypatch, mistake):
    monkeypatch.delenv(TRACEBACK_VARIABLE)
    text = printed_traceback(mistake)
    assert text.count(f'File "{PACKAGE}') <= 1
    assert "in <lambda>" in text


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_variable_gives_the_whole_traceback(monkeypatch, mistake):
    monkeypatch.setenv(TRACEBACK_VARIABLE, "1")
    text = printed_traceback(mistake)
    assert text.count(f'File "{PACKAGE}') > 2
    assert "    raise " in text


def test_an_unknown_measure_gets_a_hint():
    with pytest.raises(KeyError, match=r"^there is no measure pfd; did you mean PFD\?$"):
        raise UnknownMeasureError.among("pfd", ["PFD"])
