import pytest

from tests.formats.samples import (
    allowed,
    at,
    flat,
    like,
    pipe_arc,
    pipe_step,
    rate,
    refusal,
    step,
    tag,
    texts,
    values,
    warnings,
)

TIMED = {"timed": "true", "rate": "0.25"}
RED = tag("token", id="Red")


@pytest.mark.parametrize("dialect", [None, "pipe4", "pipe5", "storm"])
def test_the_number_is_a_rate_and_there_is_one_server(dialect):
    assert step(pipe_step(**TIMED), dialect=dialect) == like("P -> Q  exp 0.25")


@pytest.mark.parametrize(("dialect", "expected"), [("pipe4", 0.75), ("pipe5", 0.75), ("storm", 0.25)])
def test_infinite_servers_count_except_in_storm(dialect, expected):
    xml = pipe_step(weight="2", infiniteServer="true", **TIMED)
    assert rate(xml, dialect, P=7) == expected
    assert ("infiniteServer is not applied" in warnings(xml, dialect=dialect)) == (dialect == "storm")


@pytest.mark.parametrize(
    ("dialect", "kind", "expected"),
    [("pipe4", "inhibitor", [True, True, False]), ("pipe5", "inhibitor", [True, False, False]),
     (None, "inhibition", [True, True, False])],
)  # fmt: skip
def test_inhibitor_weights(dialect, kind, expected):
    xml = pipe_step(pipe_arc("Q", "T", "Default,2", kind), **TIMED)
    assert [allowed(xml, dialect, Q=tokens) for tokens in range(3)] == expected


def test_the_dialect_is_asked_for_only_where_it_matters():
    message = refusal(pipe_step(pipe_arc("Q", "T", "Default,2", "inhibitor"), **TIMED))
    assert "`dialect='pipe4'`  transition T: P -> Q  exp 0.25  ?? #Q < 2" in message
    assert "`dialect='pipe5'`  transition T: P -> Q  exp 0.25  ?? #Q == 0" in message
    assert "read as PIPE 4 or PIPE 5" in warnings(pipe_step(pipe_arc("Q", "T", "Default,1", "inhibitor"), **TIMED))
    assert "read as PIPE 5" in warnings(pipe_step(**TIMED), dialect="PIPE 5")


def test_a_transition_is_immediate_by_default_and_its_rate_is_its_weight():
    assert step(pipe_step(rate=3), dialect="pipe4") == like("P -> Q  drc 0  priority 1  weight 3")
    assert step(pipe_step(rate=3), dialect="pipe5") == like("P -> Q  drc 0  priority 0  weight 3")
    assert step(pipe_step(rate=3, timed="false"), dialect="storm") == like("P -> Q  drc 0  priority 0  weight 3")
    assert "no <timed>" in refusal(pipe_step(rate=3), dialect="storm")


def test_default_priorities_matter_only_beside_a_stated_one():
    other = tag("transition", values(rate=1, priority=1), id="U")
    assert "`dialect='pipe4'`" in refusal(pipe_step(other, rate=3))
    assert step(pipe_step(rate=3)).law.is_immediate


def test_a_missing_rate_is_1_in_pipe_4_alone():
    xml = pipe_step(timed="true")
    assert rate(xml, "pipe4") == 1
    assert all("transition T: it has no rate" in refusal(xml, dialect=dialect) for dialect in ("pipe5", "storm"))
    assert "`dialect='pipe4'`" in refusal(xml)


def test_a_missing_inscription_is_1_in_storm_and_nothing_in_pipe():
    xml = pipe_step(weight=None, **TIMED)
    assert step(xml, dialect="storm") == like("P -> Q  exp 0.25")
    assert step(xml, dialect="pipe4") == like("0*P -> Q  exp 0.25")
    assert step(xml, dialect="pipe5") == like("0*P -> Q  exp 0.25  ?? #P > 0")
    assert "moves no tokens" in warnings(xml, dialect="pipe4")


@pytest.mark.parametrize(
    ("marking", "tokens"), [("3", 3), ("Default,3", 3), ("Red,0,Default,3", 3), ("", 0), (None, 0)]
)
def test_markings(marking, tokens):
    assert flat(pipe_step(RED, tokens=marking, **TIMED)).places["P"] == tokens


def test_capacity_0_is_unlimited_except_in_storm():
    assert allowed(pipe_step(capacity="0", **TIMED), Q=99)
    assert not allowed(pipe_step(capacity="Default,0", of_pipe=False, **TIMED), Q=0)
    assert "`dialect='storm'`" in refusal(pipe_step(capacity="0", of_pipe=False, **TIMED))


def test_a_capacity_counts_what_the_firing_takes_out():
    assert [allowed(pipe_step(capacity="2", **TIMED), Q=tokens) for tokens in range(3)] == [True, True, False]
    assert allowed(pipe_step(pipe_arc("Q", "T"), capacity="2", **TIMED), Q=2)
    varying = pipe_step(pipe_arc("T", "Q", "#(P)"), pipe_arc("Q", "T"), capacity="4", **TIMED)
    assert [allowed(varying, P=tokens, Q=2) for tokens in (2, 3)] == [True, False]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("2.0E-4", 2e-4), ("#(P) * 2 + 1", 7), ("#(P, Default) / 2", 1.5), ("#(P,Red)", 0), ("cap(Q) - #(P)", 2),
     ("ceil(#(P)/2) + floor(#(P)/2)", 3), ("-(1 - #(P)) * 2", 4)],
)  # fmt: skip
def test_expressions(formula, expected):
    assert rate(pipe_step(RED, capacity="5", timed="true", rate=formula), P=3) == expected


def test_an_at_sign_in_a_list_is_a_comma():
    assert at(step(pipe_step(weight="Default,#(P@Default)", **TIMED), dialect="pipe4").inputs["P"], P=3) == 3


def test_pipe_4_refers_by_name_and_pipe_5_by_id():
    definitions = [
        tag("definition", id="a", name="b", expression="2"),
        tag("definition", id="b", name="a", expression="3"),
    ]
    xml = pipe_step(*definitions, inside=tag("toolspecific", rateDefinition="a"), **TIMED)
    assert [rate(xml, "pipe4"), rate(xml, "pipe5")] == [3, 2]
    assert step(xml, dialect="pipe4", a=7) == like("P -> Q  exp 7")


def test_a_marking_definition_is_a_parameter():
    place = tag("place", values(initialMarking="1"), tag("toolspecific", markingDefinition="N"), id="R")
    xml = pipe_step(place, tag("definition", name="N", expression="4"), **TIMED)
    assert [flat(xml).places["R"], flat(xml, N=6).places["R"]] == [4, 6]
    assert flat(xml, dialect="pipe5").places["R"] == 1
    assert "markingDefinition is not applied" in warnings(xml, dialect="pipe5")


def test_storm_reads_no_weight_from_a_text():
    xml = pipe_step(tag("arc", texts(inscription=2), source="Q", target="T"), **TIMED)
    assert step(xml, dialect="storm") == like("P + Q -> Q  exp 0.25")
    assert "the weight is 1" in warnings(xml, dialect="storm")


def test_nodes_keep_their_names_but_in_storm_their_ids():
    xml = pipe_step(tag("place", values(name="Valve open"), id="R"), **TIMED)
    assert list(flat(xml).places) == ["P", "Q", "Valve open"]
    assert list(flat(xml, dialect="storm").places) == ["P", "Q", "R"]


@pytest.mark.parametrize(
    ("xml", "dialect", "words"),
    [
        (pipe_step(RED, tokens="Default,1,Red,2", **TIMED), None, "place P: the net uses the colours"),
        (pipe_step(RED, weight="Red,1", **TIMED), None, "arc from P to T: the net uses the colours"),
        (pipe_step(tokens="1,5", **TIMED), None, "place P: '1,5' is neither"),
        (pipe_step(timed="true", rate="0,5"), None, "decimal point"),
        (pipe_step(timed="yes", rate="1"), None, "true or false"),
        (pipe_step(timed="true", rate="#(R)"), None, "the place 'R', but there is none"),
        (pipe_step(timed="true", rate="#(P)"), "storm", "must be a number"),
        (pipe_step(timed="false", rate="0"), "storm", "nondeterministic"),
        (pipe_step(pipe_arc("Q", "T", kind="inhibitor"), **TIMED), "storm", "only normal and inhibition"),
        (pipe_step(pipe_arc("T", "P", kind="inhibitor"), **TIMED), None, "must lead from a place"),
        (pipe_step(delay="5", **TIMED), None, "transition T: <delay> is not supported"),
        (pipe_step(timed="true", rate="#(P,Blue)"), None, "no colour 'Blue'"),
        (pipe_step(timed="true", rate="#(P) > 1"), None, "have no '>'"),
        (pipe_step(tag("place", values(initialMarking=3, capacity=2), id="R"), **TIMED), None, "its capacity is 2"),
        (pipe_step(timed="false"), "storm", "it has no weight"),
        (pipe_step(**TIMED), "iso", "does not fit"),
        (pipe_step(**TIMED), "tina", "`dialect` must be one of pipe4"),
    ],
    ids=lambda value: "" if not value or "<pnml" in value else value,
)
def test_refusals(xml, dialect, words):
    assert words in refusal(xml, dialect=dialect)
