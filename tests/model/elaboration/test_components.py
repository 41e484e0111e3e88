"""Components, `if`, filters, `require` and `set`: what they expand to, and how their errors are placed."""

import pytest

import petrisim
from petrisim import limits
from petrisim.model.flat.lint import likely_mistakes
from tests.small_nets import assert_refused, at, faults, flat, value

PUMP = """component Pump(mtbf, mttr = mtbf / 10, place crew = 1, let wanted = true) {
  place up = 1, down
  let ok = #up == 1
  transition fails: up + crew -> down  exp 1 / mtbf  ?? wanted
  transition fixed: down -> up + crew  drc mttr
}
"""


def test_an_instance_is_the_net_written_out():
    built = flat(PUMP + "use A: Pump(mtbf = 50, crew = P, wanted = x > 0)")
    written = flat("""place `A.up` = 1, `A.down`
    transition `A.fails`: `A.up` + P -> `A.down`  exp 0.02  ?? x > 0
    transition `A.fixed`: `A.down` -> `A.up` + P  drc 5""")
    assert (built.transitions, dict(built.places)) == (written.transitions, dict(written.places))
    assert built.parameters == {"A.mtbf": 50, "A.mttr": 5}


def test_a_given_value_is_read_outside_and_a_default_inside():
    net = flat(PUMP + "param mtbf = 7\nuse A: Pump(mtbf = 100)\nuse B: Pump(mtbf = 100, mttr = mtbf)")
    assert (net.parameters["A.mttr"], net.parameters["B.mttr"]) == (10, 7)
    assert net.places["A.crew"] == net.places["B.crew"] == 1


def test_own_names_and_counters_hide_outer_ones():
    text = """param k = 1, n = 2, i = 9
    component C { param k = 10
      param total = sum(i * k for i in 1..n) }
    use A: C"""
    assert value("A.total + k", text) == 31


def test_a_name_outside_does_not_hide_a_unit_inside():
    assert value("A.rate", "place y\ncomponent C { param rate = 8760 /y }\nuse A: C") == 1


def test_a_sum_is_not_shared_between_instances():
    text = "component C(k) { for j in 1..1 { param s[j] = sum(k for i in 1..2) } }\nuse A: C(k = 1)\nuse B: C(k = 5)"
    assert value("A.s[1] + B.s[1]", text) == 12


def test_arguments_stand_for_variables_families_and_instances():
    net = flat(
        PUMP
        + """component Watch(use pump, place row, var flag) {
          transition t: row[2] -> pump.crew  exp 1  ?? pump.ok  !! flag = 3
        }
        for i in 1..2 { place q[i] }
        use W: Watch(pump = A, row = q, flag = x)
        use A: Pump(mtbf = 1, crew = Q)"""
    )
    t = net.by_name["W.t"]
    assert (list(t.inputs), list(t.outputs), t.assignments[0][0]) == (["q[2]"], ["Q"], "x")
    assert at(t.guards[0], **{"A.up": 1}) == 1


def test_an_argument_may_be_a_numbered_place():
    assert list(flat(PUMP + "place 7 = 1\nuse A: Pump(mtbf = 1, crew = 7)").by_name["A.fails"].inputs) == ["A.up", "7"]


def test_a_library_keeps_the_parameters_in_its_loops_and_branches():
    text = """library l {
      for i in 1..2 { param r[i] = 10 * i }
      if r[1] > 50 { param k = 1 } else { param k = 2 }
      component C { param a = r[k] }
    }
    import l
    use A: C"""
    assert value("A.a", text) == 20


def test_a_long_chain_of_arguments_in_any_order():
    text = "for i in 1..500 { use C[i]: Link(p = C[i + 1].p) }\nuse C[501]: Link(p = P)\ntransition t: C[1].p -> exp 1"
    assert list(flat("component Link(place p) {}\n" + text).transitions[0].inputs) == ["P"]


def test_an_optional_argument():
    text = "component C(pm = none, use other = none) { param has = given(pm) + 2 * given(other) }\n"
    text += "use A: C\nuse B: C(pm = 1, other = A)\nuse D: C(other = ite(false, A, none))"
    assert [flat(text).parameters[f"{name}.has"] for name in "ABD"] == [0, 3, 0]
    assert flat(text, params={"A.pm": 5}).parameters["A.has"] == 1


def test_defaults_that_are_none_or_a_parameter():
    net = flat("component C(n = 3, place crew = n, let extra = none) { param has = given(extra) }\nuse A: C")
    assert (net.places["A.crew"], net.parameters["A.has"]) == (3, 0)


def test_if_and_filters_follow_the_parameters():
    text = """param N = 2
    if N > 2 { param size = 30 }
    else if N > 1 { param size = 20 } else { param size = 10 }
    for i in 1..4 if i != N { place p[i] }
    param odd = sum(i for i in 1..5 if mod(i, 2) for j in 1..2 if j < N)"""
    assert flat(text).parameters == {"N": 2, "size": 20, "odd": 9}
    other = flat(text, params={"N": 3})
    assert (other.parameters["size"], other.parameters["odd"], "p[3]" in other.places) == (30, 18, False)


def test_a_condition_may_read_an_instance_that_is_declared_later():
    assert value("k", PUMP + "if A[1].mttr > 1 { param k = 4 }\nfor i in 1..1 { use A[i]: Pump(mtbf = 20) }") == 4


def test_set_and_options_override_arguments():
    text = PUMP + 'param K = 3\nuse A["a-1"]: Pump(mtbf = 100)\nset A["a-1"].mtbf = K * 10'
    assert flat(text).parameters["A[a-1].mttr"] == 3
    for name in ("A[a-1].mtbf", 'A["a-1"].mtbf', "A[ 'a-1' ].mtbf"):
        assert flat(text, params={name: "K * 20"}).parameters["A[a-1].mttr"] == 6


def test_a_setting_without_its_unit_is_noticed_through_the_argument():
    net = flat(PUMP + "param MTBF = 2 y\nuse A: Pump(mtbf = MTBF)", params={"A.mtbf": 3})
    assert [warning.code for warning in net.warnings] == ["units"]


def test_reset_takes_a_family_of_its_own_instance():
    text = "component C { for i in 1..2 { transition r[i]: exp 1 }\n transition t: drc 5  reset r }\nuse A: C\nuse B: C"
    assert flat(text).by_name["B.t"].reset_by == ("B.r[1]", "B.r[2]")


def test_no_word_is_reserved():
    words = "component use import library table if else require set sheet none given standard"
    names = ", ".join(f"{word} = {number}" for number, word in enumerate(words.split()))
    assert value(" + ".join(words.split()), f"param {names}") == 78
    assert flat("transition t: exp 2 speed.5").transitions[0].law.arguments["rate"].value == 1


def test_a_member_may_start_with_a_digit():
    assert value("A.1oo2_KO", "component C { param 1oo2_KO = 4 }\nuse A: C") == 4


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("use A: ▸Pmup(mtbf = 1)", "did you mean Pump?"),
        ("use A: ▸Pump()", "needs a value for mtbf"),
        ("use A: Pump(mtbf = 1, ▸mtr = 2)", "did you mean mttr?"),
        ("use A: Pump(▸1)", "by name"),
        ("use A: Pump(mtbf = 1, ▸mtbf = 2)", "given twice"),
        ("use A: Pump(mtbf = ▸#P)", "declare the argument with let"),
        ("use A: Pump(mtbf = 1, crew = ▸#P)", "without #"),
        ("use A: Pump(mtbf = 1, crew = ▸2)", "takes the name of a place"),
        ("use A: Pump(mtbf = 1, crew = ▸x)", "x is a var, but a place is needed"),
        ("use A: Pump(mtbf = 1)\nlet a = ▸A.okk", "did you mean ok?"),
        ("use A: Pump(mtbf = 1)\nlet a = ▸A", "write A.NAME"),
        ('use A["P-1A"]: Pump(mtbf = 1)\nlet a = A[▸P1A].ok', 'write "P1A"'),
        ("for i in 1..2 { use ▸A: Pump(mtbf = 1) }", "as in A[i]"),
        ("use A: Pump(mtbf = 1, crew = A.▸crew)", "circular"),
        ("component C { let a = #▸P }\nuse A: C", "pass P as an argument"),
        ("component C { param a = ▸i }\nfor i in 1..1 { use A[i]: C }", "sees only its arguments"),
        ("component C(a) { place ▸a }", "already an argument"),
        ("component ▸Pump {}", "defined twice"),
        ("component C { ▸mission 1 }", "cannot hold the mission"),
        ("component C { ▸import standard }", "inside a component"),
        ("if true { ▸component C {} }", "inside an if"),
        ("component C { use a: D }\ncomponent D { if false { use ▸b: C } }", "C -> D -> C"),
        ("if ▸#P > 0 { place z }", "use a guard or ite"),
        ("let a = sum(1 for i in 1..2 if ▸x > 0)", "must be a constant"),
        ('param a = 1 + ▸"b"', "is a text"),
        ('▸require 1 > 2, "too few"', "too few"),
        ("set ▸A.mtbf = 2", "no such parameter"),
        ("import ▸standrad", "did you mean standard?"),
    ],
)
def test_an_error_is_placed(marked, words):
    assert_refused(PUMP + marked, words)


def test_an_error_inside_names_the_line_and_the_instance():
    text = PUMP + "component Train(k) { use duty: Pump(mtbf = k, mttr = 1) }\nfor i in 0..1 { use T[i]: Train(k = i) }"
    (fault,) = faults(text)
    assert fault.line == 4
    assert fault.message.endswith("division by zero (in the instance T[0].duty, from net:8)")


def test_components_that_multiply_or_nest_too_deeply_are_refused():
    def chain(levels, uses):
        lines = (f"component C{n} {{ for k in 1..{uses} {{ use u[k]: C{n - 1} }} }}\n" for n in range(1, levels + 1))
        return "".join(lines) + f"component C0 {{}}\nuse top: C{levels}"

    assert "instances" in faults(chain(12, 10))[0].message
    assert "nested more than" in faults(chain(2000, 1))[0].message
    assert len(flat(chain(limits.NESTING - 2, 1)).instances) == limits.NESTING - 1


def test_check_finds_an_unused_argument_but_not_an_unused_let():
    text = "param K = 1\ncomponent C(a, b, c) { let ok = a > K }\nuse A: C(a = 1, b = 2, c = 3)\nmeasure m = A.c"
    found = likely_mistakes(petrisim.parse(f"mission 1\n{text}").flatten())
    assert [notice.message.partition(": ")[2] for notice in found] == ["A.b is a parameter that nothing uses"]


def test_warnings_of_a_run_are_grouped_by_the_transition_and_not_by_the_instance():
    text = """mission 10
    component C { place p = 2, q = 2
      transition a: p -> drc 4
      transition b: q -> drc 4 }
    for i in 1..2 { use I[i]: C }"""
    messages = [
        w.message
        for w in petrisim.simulate(petrisim.parse(text), histories=5, seed=1).warnings
        if w.code == "one-at-a-time"
    ]
    assert [(m.split()[0], m.split()[-1]) for m in messages] == [("I[1].a", "I[2].a"), ("I[1].b", "I[2].b")]
