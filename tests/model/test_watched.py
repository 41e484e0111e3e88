import pytest

from petrisim import ModelError, parse
from petrisim.model.watched import boolean_variables, condition_measure

NET = "mission 1\nplace until = 1"


@pytest.mark.parametrize("option", ["--until", "`until`"])
def test_a_condition_is_named_after_its_option(option):
    added, condition = condition_measure(parse(NET), {}, None, option, "ever", "#until == 0")
    assert parse(NET).flatten(measures=added).measures[option].value.observed == condition
    with pytest.raises(ModelError) as caught:
        condition_measure(parse(NET), {}, None, option, "ever", "#until == nothing")
    assert caught.value.faults[0].place == f"{option}:1:11"


def test_a_variable_is_boolean_only_if_all_that_it_copies_is():
    text = "var a = false, b = false, c = true, d = true\ntransition t: exp 1 !! a = 2, b = a, c = !c, d = c"
    assert boolean_variables(parse(f"{NET}\n{text}").flatten()) == {"c", "d"}
