import pytest

from petrisim import ModelError, load, parse, simulate
from petrisim.model.flat.lint import likely_mistakes
from petrisim.workflows.examples import example_files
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
        ("transition t: lognormal(mu = 8 h, sigma = 1)", "units"),
        ("param T = 8.760 h", "units"),
        ("param L = 1.500 FIT", "units"),
        ("param L = 5e-7 FIT", "units"),
        ("param y = 2, a = 0.5 /y", "unit-shadowed"),
        ("param a = 1 / D", "unit-assumed"),
        ("param D = 5, a = 2 D", "unit-assumed"),
        ("transition t: exp 1e-6 * !x * 2", "precedence"),
        ("let a = !(#P + 1) + !x", "precedence"),
        ("transition t: exp 1 ?? #P > 0\n  #Q > 0", "comment"),
        ("place a[1]\nlet b = #P\n  #a[1]", "comment"),
        ("for i in 1..9 { transition t[i]: exp i * 1 h }", "units"),
        ("transition t: drc 1 speed 2 h", "units"),
        ('param a = "pump" == "Pump"', "text-mismatch"),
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
        "param a = 8.76 h, b = 1.125 h, c = 0.5 FIT, e = 0 FIT, f = 1.500 y",
        "transition t: lognormal(mu = log(8 h), sigma = 1)",
        "param d = 3, a = 2 d + 2 H",
        "transition t: exp (!x) * 2 ?? !#P > 1, !(#P * 2)",
        "transition t: exp 1 ?? #P > 0,\n  #Q > 0",
        "# P > 0 when it works\n#P holds the token\n#place Q = 1\n#====",
    ],
)
def test_plain_text_gets_none(text):
    assert flat(text).warnings == ()


@pytest.mark.parametrize(
    ("declared", "given", "words"),
    [
        ("1 y", 2, "read as 2 h, but the net has 1 y; write 2 y or 2 h"),
        ("6 mo", "18", "write 18 mo or 18 h"),
        ("30 min", 45, "write 45 min or 45 h"),
        ("500 FIT", 900, "write 900 FIT or 900 /h"),
        ("0.1 /y", 0.2, "write 0.2 /y or 0.2 /h"),
        ("10%", 5, "write 5% or 500%"),
        ("8 h", "10%", "set to a fraction, but the net has 8 h, a time"),
        ("500 FIT", "2 y", "set to a time"),
    ],
)
def test_a_setting_that_likely_lost_its_unit(declared, given, words):
    (warning,) = flat(f"param a = {declared}", params={"a": given}).warnings
    assert warning.code == "units" and words in warning.message


@pytest.mark.parametrize(
    ("declared", "given"),
    [
        ("1 y", 4380), ("1 y", 168), ("1 y", "2 h"), ("1 y", 0), ("1 d", 8), ("8 h", 1), ("500 FIT", 1e-4),
        ("500 FIT", "0.1 /y"), ("10%", 1), ("150%", 2), ("8760", "1 y"), ("0 y", 5),
        ("2e-6 /h", 1e-4), ("0.01 /h", 2), ("0.01", 2),
    ],
)  # fmt: skip
def test_a_plain_setting_gets_no_warning(declared, given):
    assert flat(f"param a = {declared}", params={"a": given}).warnings == ()


@pytest.mark.parametrize(
    ("mission", "every", "given", "words"),
    [
        ("10 y", "1 y", 10, "write 10 y or 10 h"),
        ("10", "1 y", None, "the mission has no unit and is read as 10 h"),
        ("10 y", "1", None, "the interval of t has no unit and is read as 1 h"),
        ("10 y", "1 h", None, None),
        ("10 y", "24", None, None),
        ("87600", "1 y", None, None),
        ("10", "1", None, None),
    ],
)
def test_a_mission_and_a_period_of_which_one_lacks_its_unit(mission, every, given, words):
    warnings = parse(f"mission {mission}\ntransition t: periodic(every = {every})").flatten(mission=given).warnings
    assert [words in warning.message for warning in warnings] == ([True] if words else [])


def test_an_error_names_the_setting_that_likely_caused_it():
    with pytest.raises(ModelError, match=r"(?s)params\['BETA'\].*write 10% or 1000%.*cannot be negative"):
        flat("param BETA = 5%\ntransition t: exp 1 - BETA", params={"BETA": 10})


def test_where_the_net_declares_a_y_that_one_is_used():
    assert value("0.5 /y", "param y = 2") == 0.25


def mistakes(text):
    net = parse(f"mission 10\nplace up = 1, down\ntransition fails: up -> down exp 1\n{text}").flatten()
    return [(notice.code, notice.message) for notice in likely_mistakes(net)]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("param a = 1", "unused-parameter", "net:4:7: a "),
        ("let a = #up", "unused-let", "a "),
        ("var a = 0", "constant-variable", "a "),
        ("for i in 1..3 { place a[i] }", "untouched-place", "the same applies to a[2] and a[3]"),
        ("place a\ntransition t: a -> up exp 1", "dead-transition", "a never holds enough"),
        ("transition t: 2*up -> exp 1", "dead-transition", "up never holds enough"),
        ("transition t: exp 1 ?? #up > 1", "dead-transition", "guard is never true"),
        ("transition t: drc 1 servers 0 * #up", "dead-transition", "never has a server"),
        ("transition t: exp 0", "dead-transition", "rate is always 0"),
        ("transition t: periodic(every = 11)", "dead-transition", "after the mission"),
    ],
)
def test_likely_mistakes(text, code, words):
    ((found, message),) = mistakes(text)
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
def test_what_may_happen_is_not_a_mistake(text):
    assert mistakes(text) == []


@pytest.mark.parametrize(("first", "codes"), [(1, []), (2, ["one-at-a-time"])])
def test_a_long_sum_in_a_rate_may_count_the_tokens_that_wait(first, codes):
    text = "mission 1\nfor i in 1..12 { place p[i] = 2 }\nmeasure m = at(#p[2], 1)\n"
    net = parse(text + f"transition t: p[1] -> p[2] exp sum(#p[i] for i in {first}..12)")
    found = simulate(net, histories=100, seed=1, method="plain").warnings
    assert [warning.code for warning in found if warning.code == "one-at-a-time"] == codes


@pytest.mark.parametrize(
    "file", [file for file in example_files().values() if file.suffix == ".pn"], ids=lambda f: f.stem
)
def test_the_bundled_nets_are_clean(file):
    net = load(file).flatten()
    assert [*net.warnings, *likely_mistakes(net)] == []


@pytest.mark.parametrize(("declared", "given"), [("2e-6 /h", 250), ("2e-6 /h", 0.5), ("2.5e-4", 250)])
def test_a_rate_per_million_hours_that_is_set_without_its_unit(declared, given):
    assert [warning.code for warning in flat(f"param a = {declared}", params={"a": given}).warnings] == ["units"]


@pytest.mark.parametrize("unit", ["per 10^6 h", "1e-6/h", "FPMH", "FIT", "1/y"])
def test_a_setting_that_is_typed_as_it_stands_in_its_column(unit):
    net = parse(
        'mission 1\ntable eq\ntransition t: exp eq.rate["P"]', tables={"eq": [{"tag": "P", f"rate [{unit}]": 250}]}
    )
    assert [warning.code for warning in net.flatten({"eq.rate[P]": 250}).warnings] == ["units"]
    assert net.flatten({"eq.rate[P]": "250 FPMH"}).warnings == ()


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("component C { place p }\nuse `FP-2`: C\nlet a = `FP-2`.p", "write #`FP-2`.p for its tokens"),
        ("param a = 1 / 60 FPMH", r"write \(60 / 1e6 h\)"),
        ("import standard\nuse A: Repairable(mtbf = 9, mttr = 1)\nmeasure m = average(#A.failed)", "A.failed is a let"),
    ],
)
def test_a_hint_can_be_typed_as_it_is(text, hint):
    with pytest.raises(ModelError, match=hint):
        parse(f"mission 1\n{text}")
