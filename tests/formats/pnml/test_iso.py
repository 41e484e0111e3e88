import math

import pytest

from tests.formats.samples import (
    allowed,
    block,
    flat,
    imported,
    iso,
    iso_step,
    like,
    rate,
    refusal,
    step,
    tag,
    texts,
    timed_step,
    warnings,
)


def arc(source, target, **labels):
    return tag("arc", texts(**labels), source=source, target=target)


@pytest.mark.parametrize(
    ("dialect", "law", "parameters", "ours"),
    [
        ("pm4py", "EXPONENTIAL", "4", "exp 4"),
        ("prom", "EXPONENTIAL", "4", "exp 0.25"),
        ("pm4py", "UNIFORM", "2;3", "uniform(low = 2, high = 5)"),
        ("prom", "UNIFORM", "2;3", "uniform(low = 2, high = 3)"),
        (None, "LOGNORMAL", "0.5;0;2", "lognormal(mu = log(2), sigma = 0.5)"),
        (None, "LOGNORMAL", "0.5;2", "lognormal(mu = 0.5, sigma = 2)"),
        ("pm4py", "NORMAL", "10;2", "normal(mean = 10, sd = 2)"),
        ("prom", "NORMAL", "10;2", "normal(mean = 10, sd = 2)"),
        (None, "GAMMA", "3;0;2", "gamma(shape = 3, scale = 2)"),
        (None, "GAMMA", "3;2", "gamma(shape = 3, scale = 2)"),
        (None, "DETERMINISTIC", "3", "drc 3  weight 1"),
    ],
)
def test_laws(dialect, law, parameters, ours):
    assert step(timed_step(law, parameters), dialect=dialect) == like(f"P -> Q  {ours}")


def test_only_immediates_keep_their_priority():
    assert step(timed_step("IMMEDIATE", priority=2, weight=0.6)) == like("P -> Q  drc 0  priority 2  weight 0.6")
    assert step(timed_step("EXPONENTIAL", "1", priority=2), dialect="prom").priority == 0


def test_an_immediate_without_a_priority_has_the_lowest():
    xml = timed_step("IMMEDIATE", priority=None)
    assert step(xml, dialect="pm4py").priority == 0
    assert "has priority 0" in warnings(xml, dialect="pm4py")


def test_a_rate_or_a_mean_is_never_guessed():
    message = refusal(timed_step("EXPONENTIAL", "4"))
    assert "`dialect='pm4py'`  transition T: P -> Q  exp 4" in message
    assert "`dialect='prom'`  transition T: P -> Q  exp 1 / 4" in message


@pytest.mark.parametrize(
    ("detail", "tool", "expected"),
    [({"kind": "pnmlcoremodel"}, "pm4py", 4), ({"version": "0.1"}, "ProM", 0.25),
     ({"kind": "pnmlcoremodel", "head": block(timeUnit="hours")}, "ProM", 0.25)],
)  # fmt: skip
def test_the_tool_is_detected_from_typical_details_and_named(detail, tool, expected):
    xml = timed_step("EXPONENTIAL", "4", **detail)
    assert rate(xml) == expected
    assert f"dialect: the file is read as {tool}" in warnings(xml)


@pytest.mark.parametrize(("unit", "hours"), [("milliseconds", 1 / 3.6e6), ("minutes", 1 / 60), ("days", 24), (None, 1)])
def test_the_files_time_unit(unit, hours):
    def arguments(law, parameters, dialect="prom"):
        law = step(timed_step(law, parameters, head=block(timeUnit=unit)), dialect=dialect).law
        return pytest.approx([argument.value for argument in law.arguments.values()], rel=1e-12)

    assert arguments("EXPONENTIAL", "4") == [1 / (4 * hours)]
    assert arguments("EXPONENTIAL", "4", "pm4py") == [4 / hours]
    assert arguments("UNIFORM", "2;3") == [2 * hours, 3 * hours]
    assert arguments("NORMAL", "2;3") == [2 * hours, 3 * hours]
    assert arguments("GAMMA", "2;3") == [2, 3 * hours]
    assert arguments("LOGNORMAL", "2;3") == [2 + math.log(hours), 3]


def test_without_a_time_unit_the_warning_says_that_prom_would_take_minutes():
    assert "ProM assumes minutes" in warnings(timed_step("EXPONENTIAL", "4"), dialect="prom")


def test_execution_policies():
    def under(policy, law="DETERMINISTIC"):
        return timed_step(law, "4", head=block(executionPolicy=policy))

    assert [step(under(policy)).memory for policy in (None, "race (enabling memory)", "race (age memory)")] == [
        False,
        False,
        True,
    ]
    assert rate(under("race (resampling)", "EXPONENTIAL")) == 0.25
    assert "resampling" in refusal(under("race (resampling)"))
    assert "global preselection" in refusal(under("global preselection"))


def test_what_prom_does_not_apply():
    weighted = timed_step("DETERMINISTIC", "1", on_arc=texts(inscription=2))
    assert [step(weighted, dialect=dialect).inputs["P"].value for dialect in ("pm4py", "prom")] == [2, 1]
    assert "does not apply inscriptions" in warnings(weighted, dialect="prom")
    assert "no timing for transition T" in refusal(timed_step("DETERMINISTIC", "1", priority=None), dialect="prom")
    assert "no weight" in refusal(timed_step("DETERMINISTIC", "1", weight=None), dialect="prom")
    assert step(timed_step("DETERMINISTIC", "1", weight=None, priority=None), dialect="pm4py") == like("P -> Q  drc 1")


def test_pm4py_inhibitors_and_resets():
    inhibited = timed_step("EXPONENTIAL", "1", arc("Q", "T", arctype="inhibitor", inscription=2))
    assert [allowed(inhibited, "pm4py", Q=tokens) for tokens in range(2)] == [True, False]
    assert "ProM does not read the type inhibitor" in refusal(inhibited, dialect="prom")
    reset = timed_step("EXPONENTIAL", "1", arc("P", "T", arctype="reset"), arc("Q", "T", arctype="reset"))
    assert step(reset, dialect="pm4py") == like("(#P)*P + (#Q)*Q -> Q  exp 1  ?? #P >= 1")


def test_a_net_with_no_timing_has_rates_to_fill_in():
    assert "param rate_T\n" in imported(iso_step()).to_text()
    assert "no timing for transition T, so the net cannot run" in refusal(iso_step())
    assert step(iso_step(), rate_T=2) == like("P -> Q  exp 2")
    assert "no-timing" in warnings(iso_step(), rate_T=2)


def test_an_inhibitor_as_greatspn_exports_it_has_a_threshold():
    xml = iso_step(tag("arc", texts(inscription=2), tag("type", value="inhibitor"), source="Q", target="T"))
    assert step(xml, rate_T=2) == like("P -> Q  exp 2  ?? #Q < 2")


def test_pages_nest_and_references_lead_through_references():
    inner = tag("page", tag("place", texts(name="P", initialMarking=2), id="p"), tag("transition", id="T"), id="inner")
    references = [
        tag("referencePlace", id="r2", ref="r1"),
        tag("referencePlace", id="r1", ref="p"),
        tag("referenceTransition", id="t", ref="T"),
    ]
    final = tag("finalmarkings", tag("marking", tag("place", "<text>1</text>", idref="p")))
    xml = iso(arc("r2", "t", inscription=2), arc("T", "Q"), *references, inner, tag("place", id="Q"), head=final)
    assert flat(xml, rate_T=1).places == {"P": 2, "Q": 0}
    assert step(xml, rate_T=1) == like("2*P -> Q  exp 1")


def test_repeated_names_are_numbered_and_a_place_keeps_its_name_before_a_transition():
    labels = {"a": "x", "b": "x", "c": "x_1", "d": "T"}
    xml = timed_step("IMMEDIATE", None, *(tag("place", texts(name=name), id=key) for key, name in labels.items()))
    assert list(flat(xml).places) == ["P", "Q", "x_2", "x_3", "x_1", "T"]
    assert flat(xml).transitions[0].name == "T_1"
    assert "renamed: place x to x_2, place x to x_3 and transition T to T_1" in warnings(xml)


@pytest.mark.parametrize("name", ["Valve open", "exp", "1", "8h", "a`b", "ok[1]", "x // y", "λ", "a, b = 2", "#"])
def test_a_name_stays_a_name(name):
    xml = timed_step("IMMEDIATE", None, tag("place", texts(name=name, initialMarking=2), id="R"), arc("R", "T"))
    assert flat(xml).places == {"P": 3, "Q": 0, name: 2}
    assert list(step(xml).inputs) == ["P", name]


def test_a_name_cannot_add_a_statement():
    xml = timed_step("IMMEDIATE", None, tag("place", texts(name="a\nplace b\x85\x9b"), id="R")).replace(
        'id="n"', 'id="n&#10;place c"'
    )
    assert list(flat(xml).places) == ["P", "Q", "a place b"]


def test_one_of_several_nets_is_chosen_by_name_or_id():
    xml = tag("pnml", *(tag("net", texts(name=name), tag("place", id=name.upper()), id=f"{name}1") for name in "ab"))
    assert "`page`: 'a' and 'b'" in refusal(xml)
    assert [list(flat(xml, page).places) for page in ("a", "b1")] == [["A"], ["B"]]


def test_another_tools_block_gives_a_warning():
    assert "'Oris': what this tool keeps" in warnings(iso_step(inside=tag("toolspecific", tool="Oris")), rate_T=1)


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (timed_step("BETA", "10;2"), "transition T: its law 'BETA' is not supported"),
        (timed_step("LOGNORMAL", "1;5;2"), "shifted by 5"),
        (timed_step("LOGNORMAL", "1;0;0"), "scale of its law is 0"),
        (iso_step(inside=block(priority=1) + block(priority=2)), "priority is given twice"),
        (iso_step(arc("T", "P", arctype="reset")), "must lead from a place"),
        (iso_step(arc("Q", "T", arctype="inhibitor", inscription=0)), "the inhibitor's weight is 0"),
        (iso_step(tag("place", tag("initialMarking", value=2), id="R")), "its value in an attribute"),
        (timed_step("EXPONENTIAL", "1;2"), "has 1 parameter, not 2"),
        (timed_step("EXPONENTIAL", "NaN"), "must be a number"),
        (timed_step("EXPONENTIAL", "1", head=block(timeUnit="fortnights")), "'fortnights'"),
        (iso_step(tag("place", tag("hlinitialMarking"), id="R")), "place R: <hlinitialMarking> belongs to a coloured"),
        (iso_step(tag("transition", id="U", guard="x > 1")), "transition U: its attribute 'guard'"),
        (iso_step(tag("place", tag("initialMarking", tag("token")), id="R")), "more than a plain value"),
        (iso_step(tag("place", texts(initialMarking=1.5), id="R")), "place R: its marking must be a whole number"),
        (iso_step(arc("Q", "T", arctype="read")), "its type is 'read'"),
        (iso_step(arc("Q", "P")), "arc from Q to P: it does not join"),
        (iso_step(tag("place", id="T")), "used twice"),
        (iso_step(tag("referencePlace", id="a", ref="b"), tag("referencePlace", id="b", ref="a")), "form a cycle"),
        (iso_step(tag("referencePlace", id="a", ref="T")), "refers to transition T, not to a place"),
        (iso_step(tag("transportArc", id="a")), "<transportArc> is not supported"),
    ],
    ids=lambda value: "" if "<pnml" in value else value,
)
def test_refusals(xml, words):
    assert words in refusal(xml)


def test_a_dialect_cannot_drop_or_invent_timing():
    assert "does not fit" in refusal(timed_step("IMMEDIATE"), dialect="iso")
    assert "does not fit" in refusal(iso_step(), dialect="pipe4")
