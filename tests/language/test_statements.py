import random
import unicodedata

import pytest

from petrisim import ModelError, parse
from tests.small_nets import assert_refused, at, flat, transition, value, values


@pytest.mark.parametrize(
    "text",
    [
        "exp 1 ?? #P > 0, #Q < 2 !! x = 1",
        "exp 1 ?? #P > 0,\n  #Q < 2 !! x = 1",
        "exp 1\n  ?? #P > 0, #Q < 2\n  !! x = 1",
        "exp 1 // a note\n\n  # another\n  ?? #P > 0 // more\n  ?? #Q < 2\n  !! x = 1",
        "exp 1 ?? (\n  #P > 0\n), #Q <\n  2 !! x = 1",
        "exp 1 !! x = 1 ??\n  #P > 0, #Q < 2",
    ],
)
def test_a_statement_continues_over_several_lines(text):
    read = transition(f"P -> Q {text}")
    assert [[at(guard, P=1, Q=q) for guard in read.guards] for q in (1, 2)] == [[1, 1], [1, 0]]
    assert values(dict(read.assignments)) == {"x": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1 +\n  2", 3), ("true\n  & false", 0), ("false\n  | true", 1), ("true and\n  false", 0), ("a[\n  1\n]", 4),
     ("50%\nlet b = 1", 0.5), ("3\n# + 4", 3), ("3 // + 4", 3), ("3\n  #P > 0", 3)],
)  # fmt: skip
def test_where_an_expression_ends(text, expected):
    assert value(text, "param a[1] = 4") == expected


def test_statements_come_in_any_order():
    statements = [
        "mission 2 * T", "param T = N * 5 h", "param N = 2", "let up = sum(#ok[i] for i in 1..last[N])",
        "for i in 1..N { param last[i] = i + 1 }", "for i in 1..last[N] { place ok[i] = i }",
        "measure b = 2 * a", "measure a = average(up)",
    ]  # fmt: skip
    for seed in range(20):
        random.Random(seed).shuffle(statements)
        net = parse("\n".join(statements)).flatten()
        assert (net.mission, net.places) == (20, {"ok[1]": 1, "ok[2]": 2, "ok[3]": 3})


def test_several_items_share_a_statement():
    net = flat("param a = 1, b = a + 1\nvar u = true, v = -0.5\nplace A, B = b,\n  C\nmeasure m = 1, n = 2")
    assert (net.parameters, net.variables) == ({"a": 1, "b": 2}, {"u": 1, "v": -0.5, "x": 0})
    assert (net.places, list(net.measures)) == ({"A": 0, "B": 2, "C": 0, "P": 1, "Q": 0}, ["m", "n"])


def test_loops_nest_and_include_both_ends():
    net = flat("for i in -1..0 {\n  for j in i..0 { place link[i, j + 1] = j - i }\n}\nfor i in 2..1 { place no[i] }")
    assert net.places == {"link[-1,0]": 0, "link[-1,1]": 1, "link[0,1]": 0, "P": 1, "Q": 0}


@pytest.mark.parametrize(
    ("written", "name"),
    [("λ_DU", "λ_DU"), ("1oo2_KO", "1oo2_KO"), ("2D", "2D"), ("1", "1"), ("`Valve open`", "Valve open"),
     ("`time`", "time"), ("`8h`", "8h"), ("`a``b // c`", "a`b // c"), ("gamma", "gamma"), ("count", "count"),
     ("d", "d"), ("periodic", "periodic"), ("p", "p"), ("阀门", "阀门")],
)  # fmt: skip
def test_names(written, name):
    read = transition(f"{written} -> 2*{written} gamma(shape = 1, scale = 1) ?? # {written} == 3", f"place {written}")
    assert (values(read.inputs), values(read.outputs)) == ({name: 1}, {name: 2})
    assert at(read.guards[0], **{name: 3}) == 1


def test_names_that_look_the_same_are_the_same():
    assert value(f"\u00b5 + {unicodedata.normalize('NFD', 'é')}", "param \u03bc = 1, é = 2") == 3


@pytest.mark.parametrize(
    ("arcs", "inputs", "outputs"),
    [("P -> Q", {"P": 1}, {"Q": 1}), ("P + P + 2*Q ->", {"P": 2, "Q": 2}, {}), ("-> (1 + 2)*Q", {}, {"Q": 3}),
     ("", {}, {}), ("(#P)*P + P -> (#P)*Q", {"P": 6}, {"Q": 5}), ("N*P → Q", {"P": 4}, {"Q": 1})],
)  # fmt: skip
def test_arcs(arcs, inputs, outputs):
    read = transition(f"{arcs} exp 1", "param N = 4")
    assert (values(read.inputs, P=5), values(read.outputs, P=5)) == (inputs, outputs)


def test_clauses_come_in_any_order():
    clauses = ["?? #P > 1", "!! x = 1, x = x + time", "priority -2", "weight 1 + #Q", "memory"]
    read = transition(f"drc 1 {' '.join(clauses)}")
    assert (read.priority, at(read.weight, Q=2), read.memory, len(read.assignments)) == (-2, 3, True, 2)
    assert transition(f"drc 1 {' '.join(reversed(clauses))}") == read
    plain = transition("drc 1")
    assert (plain.priority, plain.weight, plain.memory) == (0, None, False)


@pytest.mark.parametrize(
    ("law", "arguments"),
    [
        ("exp(2) * 3", {"rate": 6}),
        ("drc 0", {"delay": 0}),
        ("periodic(every = 2)", {"every": 2, "first": 2}),
        ("periodic(first = 0, every = 2)", {"every": 2, "first": 0}),
        ("weibull(scale = 1 d, shape = 2)", {"shape": 2, "scale": 24}),
        ("gamma(shape = 2, scale = 3)", {"shape": 2, "scale": 3}),
        ("erlang(k = 0.1 * 3 * 10, mean = 4)", {"k": 3, "mean": 4}),
        ("lognormal(sigma = 2, mu = -1)", {"mu": -1, "sigma": 2}),
        ("lognormal(mean = 8, error_factor = 3)", {"mean": 8, "error_factor": 3}),
        ("uniform(high = 2, low = 1)", {"low": 1, "high": 2}),
        ("triangular(low = 1,\n mode = 2, high = 4)", {"low": 1, "mode": 2, "high": 4}),
    ],
)
def test_laws(law, arguments):
    assert list(values(transition(f"P -> Q {law}").law.arguments).items()) == list(arguments.items())


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("▸Param a = 1", "did you mean param?"),
        ("param a = 1 ▸# note", "starts with //"),
        ("param a = 1▸; param b = 2", "one statement per line"),
        ("param a = 1\n  ▸+ 2", "continues the previous statement only"),
        ("place a▸,\nplace b", "found the next statement"),
        ("place ▸weight", "reserved"),
        ("place ▸8h", "a number with a unit"),
        ("place Valve ▸open", "backticks"),
        ("place ▸'Valve open'", "backticks"),
        ("place a▸¿", "UTF-8"),
        ("let a▸", "let NAME = VALUE"),
        ("mission ▸= 10", "is written without ="),
        ("for i in 1▸:3 { place a[i] }", "for i in 1..N"),
        ("for i in 1..3 ▸{\n  place a[i]", "never closed"),
        ("transition t ▸P -> Q exp 1", "transition NAME:"),
        ("transition t: P ->▸\n  Q exp 1", "on the same line as the arcs"),
        ("transition t: P▸, Q -> Q exp 1", "joined with +"),
        ("transition t: 2 ▸P -> Q exp 1", "2*P"),
        ("transition t: P -> Q ▸exponential 1", "exp RATE"),
        ("transition t: P -> Q ▸gaussian(mean = 1, sd = 1)", "write normal(mean"),
        ("transition t: P -> Q ▸empirical(low = 1)", "a list of values"),
        ("transition t: P -> Q drc 1 speed ▸= 2", "write: speed 2"),
        ("transition t: P -> Q drc 1 reset ▸2", "the name of a transition"),
        ("transition t: P -> Q exp▸(rate = 1)", "write exp RATE"),
        ("transition t: P -> Q weibull(▸2, 3)", "by name"),
        ("transition t: P -> Q ▸weibull(shape = 2)", "needs scale"),
        ("transition t: P -> Q ▸weibull(shape = 2, rate = 1)", "does not take rate"),
        ("transition t: P -> Q ▸lognormal(mu = 2, error_factor = 3)", "together"),
        ("transition t: P -> Q uniform(low = 1, ▸low = 2)", "twice"),
        ("transition t: P -> Q weibull(shape = 1▸,5, scale = 2)", "decimal comma"),
        ("transition t: P -> Q drc 1 priority 1 ▸priority 2", "twice"),
        ("transition t: P -> Q drc 1 priority ▸= 1", "is written without ="),
        ("transition t: P -> Q drc 1 ▸prority 1", "did you mean priority?"),
        ("transition t: P -> Q drc 1 !! ▸#P = 1", "use arcs to move tokens"),
        ("transition t: P -> Q drc 1 !! x ▸== 1", "X = VALUE"),
    ],
)
def test_refusals(marked, words):
    assert_refused(marked, words)


def test_a_table_that_is_never_closed():
    with pytest.raises(ModelError, match="1:9: this table is never closed"):
        parse('table t {\n"key"\n"a"')


def test_an_error_shows_its_position_its_line_a_caret_and_a_hint():
    with pytest.raises(ModelError) as caught:
        parse("param MTTR = 8 h\r\nmission 2 * MTR\r\n", "pump.pn")
    assert str(caught.value).splitlines() == [
        "pump.pn:2:13: unknown name MTR",
        "    mission 2 * MTR",
        "                ^",
        "  hint: did you mean MTTR?",
    ]
