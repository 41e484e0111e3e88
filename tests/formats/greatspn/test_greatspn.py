import pytest

from petrisim import ModelError, limits
from tests.formats.samples import (
    allowed,
    at,
    flat,
    great_step,
    gspn,
    imported,
    like,
    project,
    rate,
    refusal,
    step,
    tag,
    warnings,
)

REAL = tag("constant", name="mu", consttype="REAL", value="0.5")
WHOLE = tag("constant", name="N", consttype="INTEGER", value="2")
R = tag("place", name="R")


def test_the_delay_is_a_rate_and_servers_are_infinite_by_default():
    assert rate(great_step(type="EXP", delay="0.25"), P=3) == 0.75


def test_defaults():
    assert flat(great_step(type="EXP")).places == {"P": 3, "Q": 0}
    assert step(great_step(type="EXP")) == like("P -> Q  exp #P")
    assert step(great_step(type="IMM")) == like("P -> Q  drc 0  priority 1  weight 1")


def test_attributes_of_another_type_and_of_the_drawing_are_not_read():
    assert step(great_step(type="IMM", delay="7", nservers="2")) == like("P -> Q  drc 0  priority 1  weight 1")
    assert step(great_step(type="EXP", priority="4", weight="2", nservers_x="1")) == like("P -> Q  exp #P")


@pytest.mark.parametrize(("servers", "expected"), [("1", 2), ("Single", 2), ("2", 4), ("N + 1", 6), ("Infinite", 10)])
def test_servers_bound_the_enabling_degree(servers, expected):
    assert rate(great_step(WHOLE, type="EXP", delay="2", nservers=servers), P=5) == expected


def test_the_degree_is_the_least_over_the_input_arcs():
    xml = great_step(R, arcs=[tag("arc", tail="R", head="T", kind="INPUT")], mult="2", type="EXP")
    assert [rate(xml, P=7, R=5), rate(xml, P=7, R=2)] == [3, 2]


def test_the_degree_skips_arcs_of_weight_zero():
    fixed = great_step(R, arcs=[tag("arc", tail="R", head="T", kind="INPUT", mult="0")], type="EXP")
    varying = great_step(R, arcs=[tag("arc", tail="R", head="T", kind="INPUT", mult="#Q")], type="EXP")
    both = great_step(R, arcs=[tag("arc", tail="R", head="T", kind="INPUT", mult="#Q")], mult="#R", type="EXP")
    assert [rate(fixed, P=4), rate(varying, P=4), rate(varying, P=4, R=5, Q=2)] == [4, 4, 2]
    assert [rate(both, P=4), rate(both, P=4, R=2)] == [1, 2]
    assert rate(great_step(mult="#Q", type="EXP"), P=4) == 1


@pytest.mark.parametrize(("delay", "expected"), [("mu", 1.5), ("2*mu", 1), ("2*#P", 6), ("N", 2), ("(2.0)", 2)])
def test_a_formula_switches_server_scaling_off(delay, expected):
    assert rate(great_step(REAL, WHOLE, type="EXP", delay=delay), P=3) == expected


def test_a_constant_formula_warns_that_storm_differs():
    assert "Storm" in warnings(great_step(REAL, type="EXP", delay="2*mu"))
    assert warnings(great_step(REAL, type="EXP", delay="2*mu", nservers="1")) == ""


def test_a_source_transition_has_one_server():
    xml = project(gspn([tag("transition", name="T", type="EXP", delay="2")]))
    assert rate(xml) == 2
    assert "no input arc" in warnings(xml)


def test_immediate_weights_are_real_and_not_scaled():
    assert step(great_step(type="IMM", weight="1/4", priority="3")) == like("P -> Q  drc 0  priority 3  weight 0.25")


def test_an_inhibitor_blocks_from_its_weight_on():
    xml = great_step(arcs=[tag("arc", tail="Q", head="T", kind="INHIBITOR", mult="2")], type="EXP")
    assert [allowed(xml, Q=tokens) for tokens in range(4)] == [True, True, False, False]


@pytest.mark.parametrize(
    ("version", "arc"),
    [(100, {"type": "INPUT", "multiplicity": 2}), (110, {"kind": "INPUT", "multiplicity": 2}),
     (120, {"kind": "INPUT", "mult": 2}), (1, {"kind": "INPUT", "mult": 2}),
     (100, {"type": "INPUT", "multiplicity": 2, "mult": 5}), (121, {"kind": "OUTPUT", "multiplicity": 5, "mult": 2})],
)  # fmt: skip
def test_each_version_has_its_arc_attributes_and_direction_comes_from_the_ends(version, arc):
    nodes = [tag("place", name="P"), tag("transition", name="T", type="EXP", nservers="1")]
    xml = project(gspn(nodes, [tag("arc", tail="P", head="T", **arc)]), version=version)
    assert step(xml) == like("2*P ->  exp 1")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("1/4", 0.25), (".5 + 1.0e-1", 0.6), ("8/2/2 - 1 - 1 + 2*3", 6), ("If[#P==3, 100, 4]", 100),
     ("when #P==1 : 2; ever 3;", 3), ("Min[#P,2] + Max[#P,2]", 5), ("Pow[2,#P]", 8), ("Fract[1,4]", 0.25),
     ("Mod[#P,2]", 1), ("5 + Mod[0-#P,2]", 4), ("Round[2.5] + Floor[1.5] + Ceil[1.5]", 6), ("Abs[1-#P]", 2),
     ("Sqrt[9] * Exp[0]", 3), ("Binomial[#P,2] + Factorial[3]", 9), ("Binomial[#P,0]", 1), ("#P/2", 1.5),
     ("Pow[Pow[2,2],#P]", 64), ("Pow[-2,2]", 4)],
)  # fmt: skip
def test_real_expressions(formula, expected):
    assert rate(great_step(type="EXP", nservers="1", delay=formula), P=3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "expected"), [("#P/2", 1), ("#P/2*2", 2), ("3 + (0-#P)/2", 2), ("Ceil[#P/2.0]", 2)]
)
def test_division_truncates_in_whole_expressions(formula, expected):
    assert at(step(great_step(type="IMM", mult=formula)).inputs["P"], P=3) == expected


@pytest.mark.parametrize(
    ("guard", "expected"),
    [("#P>0 && #Q==0", True), ("!#P>0 || #Q>0", False), ("#Q>0 -> #P==9", True), ("#Q>0 <-> #P>0", False),
     ("#P/2 == 1", True), ("#P/2.0 == 1", False), ("True || False && False", True), ("False", False)],
)  # fmt: skip
def test_guards(guard, expected):
    assert allowed(great_step(type="EXP", guard=guard), P=3) is expected


@pytest.mark.parametrize(("formula", "words"), [("#P/2", "truncate"), ("-mu + 2", "-(a + b)")])
def test_readings_that_could_not_be_verified_warn(formula, words):
    assert words in warnings(great_step(REAL, type="EXP", delay=formula))


@pytest.mark.parametrize(
    ("density", "law"),
    [("I[mu]", "drc 0.5"), ("((I[2]))", "drc 2"), ("Uniform[2, 5]", "uniform(low = 2, high = 5)"),
     ("Erlang[0.5, 4]", "erlang(k = 4, mean = 8)"),
     ("Triangular[1, 3]", "triangular(low = 1, mode = 2, high = 3)")],
)  # fmt: skip
def test_general_laws(density, law):
    xml = great_step(REAL, type="GEN", delay=density)
    assert step(xml) == like(f"P -> Q  {law}")
    assert "forgotten on disabling" in warnings(xml)


def test_constants_and_templates_are_parameters():
    twice = tag("constant", name="nu", consttype="REAL", value="2*mu*K")
    xml = great_step(REAL, twice, tag("template", name="K", type="INTEGER", last_binding="7"), type="EXP")
    assert flat(xml, K=3, mu=2).parameters == {"mu": 2, "nu": 12, "K": 3}
    assert "template K" in refusal(xml)
    assert "give `params={'K': VALUE}`" in refusal(xml)


def test_a_constant_named_like_a_unit_or_a_keyword_stays_a_constant():
    constants = [tag("constant", name=name, consttype="REAL", value="4") for name in ("d", "time")]
    xml = great_step(*constants, type="EXP", nservers="1", delay="2/d*time")
    assert (rate(xml), warnings(xml)) == (2, "")


def test_a_measures_page_gives_a_template_its_value_only_if_it_has_just_one():
    def with_pages(*bindings):
        pages = [
            tag("measures", tag("assignments", tag("assignment", varname="K", **b)), gspn_name="net") for b in bindings
        ]
        return project(gspn([tag("template", name="K", type="INTEGER"), tag("place", name="P", marking="K")]), *pages)

    two, three = ({"bind_model": "SINGLE_VALUE", "single_val": value} for value in (2, 3))
    assert flat(with_pages(two)).places == {"P": 2}
    assert flat(with_pages(two), K=5).places == {"P": 5}
    assert "template-value" in warnings(with_pages(two))
    assert "params={'K'" in refusal(with_pages(two, three))
    assert "params={'K'" in refusal(with_pages({"bind_model": "RANGE", "single_val": 2}))


def test_pages_are_listed_chosen_and_checked_one_by_one():
    plain, coloured = gspn([R], name="plain one"), gspn([tag("place", name="S", domain="Site")], name="sites")
    xml = project(plain, tag("dta", name="clock"), coloured, tag("multinet", name="both"))
    assert "`page`: 'plain one', 'sites' and 'both'" in refusal(xml)
    assert flat(xml, "plain one").places == {"R": 0}
    assert "place S: it has the colours 'Site'" in refusal(xml, page="sites")
    assert "composed" in refusal(xml, page="both")
    assert "did you mean sites" in refusal(xml, page="site")


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (great_step(tag("place", name="tank", type="CONTINUOUS"), type="EXP"), "place tank: it is fluid"),
        (great_step(type="CONT"), "transition T: it is fluid"),
        (great_step(), "transition T: its type is ''"),
        (great_step(tag("valve", name="V"), type="EXP"), "valve V: this kind of element is not known"),
        (great_step(tag("place", name="P"), type="EXP"), "place P: its name is used twice"),
        (great_step(type="GEN", delay="0.3*I[3] + 0.7*I[5]"), "transition T: its delay '0.3*I[3] + 0.7*I[5]' is a law"),
        (great_step(type="GEN", delay="Pareto[1,2]"), "a law that petrisim does not support"),
        (great_step(type="GEN", delay="TruncatedExp[1,2]"), "a law that petrisim does not support"),
        (great_step(type="GEN", delay="2.5"), "write I[2.5]"),
        (great_step(type="GEN"), "has no delay"),
        (great_step(type="GEN", delay="FN: mine(2)"), "outside the net"),
        (great_step(type="GEN", delay="Uniform[5,2]"), "transition T: in the law of T, low is 5"),
        (great_step(type="EXP", delay='FromList["rates", 1]'), "FromList"),
        (great_step(type="EXP", delay="Sin[1]"), "'Sin' is not supported"),
        (great_step(type="EXP", delay="2/y"), "no constant or template 'y'"),
        (great_step(type="EXP", delay="0,5"), "decimal point"),
        (great_step(type="EXP", nservers="0"), "number of servers"),
        (great_step(type="EXP", mult="<x>"), "arc from P to T: '<x>' uses colours"),
        (great_step(type="EXP", mult="2.5"), "whole number"),
        (great_step(type="EXP", arcs=[tag("arc", tail="Q", head="T", kind="INHIBITOR", mult=0)]), "disagree"),
        (great_step(type="EXP", arcs=[tag("arc", tail="Q", head="P", kind="INPUT")]), "arc from Q to P"),
        (great_step(type="IMM", weight="0").replace("plant", "storm-export"), "nondeterministic"),
        (great_step(type="EXP", delay="(" * 10_000), "nested"),
        (great_step(WHOLE, type="EXP", mult="N" + "/N" * 40), "longer than"),
        (project(gspn([R]), version=122), "version '122'"),
        (great_step(type="EXP", guard="True" + "->True" * (limits.NESTING + 1)), "nested"),
        (project(), "holds no net"),
        (project(gspn([])), "empty"),
    ],
    ids=lambda value: value[:40] if "<" not in value else "",
)
def test_refusals_name_the_element_and_the_cause(xml, words):
    assert words in refusal(xml)


@pytest.mark.parametrize(
    ("limit", "words"),
    [("FORMULA_CHARACTERS", "translated expressions have more"), ("FILE_BYTES", "larger than"), ("PLACES", "<place>")],
)
def test_the_size_of_a_net_is_limited(monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    assert words in refusal(great_step(type="EXP", delay="2 * #P"))


def test_a_page_needs_a_name_of_its_own():
    xml = project(gspn([R]), gspn([R]))
    assert "has 2 nets called 'net'" in refusal(xml, page="net")
    assert "must be a name, not 1" in refusal(xml, page=1)


def test_an_error_in_an_added_measure_is_not_blamed_on_the_file():
    with pytest.raises(ModelError, match=r"^`?measures.*unknown name X"):
        imported(great_step(type="EXP")).flatten(mission=1, measures={"m": "average(#X)"})


def test_an_error_in_a_value_points_at_the_users_line():
    xml = project(gspn([R, R.replace("R", "S"), tag("place", name="P", marking="1.5")]))
    assert refusal(xml).startswith("plant.xml:3:1: place P: the tokens in P must be a whole number")


def test_the_text_is_readable():
    text = imported(great_step(REAL, type="EXP", delay="mu", nservers="2", guard="#Q < 2")).to_text()
    assert text.endswith(
        "param mu = 0.5\n\nplace P = 3\nplace Q\n\ntransition T: P -> Q  exp mu * min(2, #P)  ?? #Q < 2\n"
    )


def test_a_sum_of_5000_terms():
    assert rate(great_step(type="EXP", delay=" + ".join(["#P"] * 5000)), P=2) == 10_000
