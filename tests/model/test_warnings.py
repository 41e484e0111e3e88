import pytest

from petrisim import load, parse
from petrisim.examples import example_files
from petrisim.model.slips import likely_slips
from tests.small_nets import flat, value


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("transition t: drc 1/2 y", "units"),
        ("param T = 1/2 y\ntransition t: periodic(every = T)", "units"),
        ("transition t: weibull(shape = 2, scale = 100 FIT)", "units"),
        ("transition t: periodic(every = 1 y, first = 3 mo + 1/2 y)", "units"),
        ("transition t: drc max(8 h, 1/2 y)", "units"),
        ("transition t: drc 1 ?? 1 y > 1/2 y", "units"),
        ("param MTTR = 8 h\ntransition t: exp #P * MTTR", "units"),
        ("transition t: exp 1 / 100 FIT", "units"),
        ("measure m = at(x, 1/2 y)", "units"),
        ("param y = 2, a = 0.5 /y", "unit-shadowed"),
        ("param a = 1 / D", "unit-assumed"),
        ("param D = 5, a = 2 D", "unit-assumed"),
        ("transition t: exp 1e-6 * !x * 2", "precedence"),
        ("let a = !(#P + 1) + !x", "precedence"),
        ("transition t: exp 1 ?? #P > 0\n  #Q > 0", "comment"),
        ("place a[1]\nlet b = #P\n  #a[1]", "comment"),
        ("for i in 1..9 { transition t[i]: exp i * 1 h }", "units"),
    ],
)
def test_text_that_likely_means_something_else_gets_one_warning(text, code):
    assert [warning.code for warning in flat(text).warnings] == [code]


@pytest.mark.parametrize(
    "text",
    [
        "transition t: exp 1 / 8 h + 100 FIT + 0.5 /y + 1e-6",
        "transition t: drc 1 / 100 FIT + 1 y / 2 + 8",
        "transition t: exp (1 - 10%) * 100 FIT * 1 y / 6 mo",
        "param d = 3, a = 2 d + 2 H",
        "transition t: exp (!x) * 2 ?? !#P > 1, !(#P * 2)",
        "transition t: exp 1 ?? #P > 0,\n  #Q > 0",
        "# P > 0 when it works\n#P holds the token\n#place Q = 1\n#====",
    ],
)
def test_plain_text_gets_none(text):
    assert flat(text).warnings == ()


def test_where_the_net_declares_a_y_that_one_is_meant():
    assert value("0.5 /y", "param y = 2") == 0.25


def slips(text):
    net = parse(f"mission 10\nplace up = 1, down\ntransition fails: up -> down exp 1\n{text}").flatten()
    return [(slip.code, slip.message) for slip in likely_slips(net)]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("param a = 1", "unused-parameter", "net:4:7: a "),
        ("let a = #up", "unused-let", "a "),
        ("var a = 0", "constant-variable", "a "),
        ("for i in 1..3 { place a[i] }", "untouched-place", "likewise a[2] and a[3]"),
        ("place a\ntransition t: a -> up exp 1", "dead-transition", "a never holds enough"),
        ("transition t: 2*up -> exp 1", "dead-transition", "up never holds enough"),
        ("transition t: exp 1 ?? #up > 1", "dead-transition", "guard never holds"),
        ("transition t: exp 0", "dead-transition", "rate is always 0"),
        ("transition t: periodic(every = 11)", "dead-transition", "after the mission"),
    ],
)
def test_likely_slips(text, code, words):
    ((found, message),) = slips(text)
    assert found == code and words in message


@pytest.mark.parametrize(
    "text",
    [
        "transition t: drc 10",
        "transition t: exp #down ?? #up == 0",
        "var n = 0\ntransition late: exp 1 ?? n > 100\ntransition counts: exp 1 !! n = n + 1",
        "param N = 0, r = 1\nfor i in 1..N { transition t[i]: exp r }",
        "param a = 1\ntransition t: exp ite(true, 1, a)",
    ],
)
def test_what_may_happen_is_no_slip(text):
    assert slips(text) == []


@pytest.mark.parametrize(
    "file", [file for file in example_files().values() if file.suffix == ".pn"], ids=lambda f: f.stem
)
def test_the_bundled_nets_are_clean(file):
    net = load(file).flatten()
    assert [*net.warnings, *likely_slips(net)] == []
