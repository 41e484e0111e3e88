"""What a Galileo file means, and what is refused."""

import math

import pytest
from pytest import approx

import petrisim
from tests.fault_trees import reference
from tests.fault_trees.samples import assert_simulates, codes, loaded, solved, values

Q = 1 - math.exp(-1)  # of one event of `tree` with no keys of its own


def tree(*statements):
    """The top is t, and the first statement is on line 2. Events a to e have the rate 1e-3 unless they are defined."""
    words = {word for statement in statements for word in statement.split()[2:]}
    missing = sorted(words.intersection("abcde") - {statement.split()[0] for statement in statements})
    return "".join(f"{line};\n" for line in ["toplevel t", *statements, *(f"{n} lambda=1e-3 dorm=0" for n in missing)])


@pytest.mark.parametrize(
    ("statements", "value", "warnings"),
    [
        (["t csp a b"], 1 - 2 / math.e, []),
        (["t csp a b", "b lambda=1e-3"], Q**2, ["spare-dormancy"]),
        (["t csp a b", "b lambda=1e-3 dorm=1"], Q**2, ["spare-dormancy"]),
        (["t hsp a b"], 1 - 2 / math.e, ["spare-dormancy"]),
        (["t spare a b"], 1 - 2 / math.e, []),
        (["t csp a b", "b prob=0.25 dorm=0"], Q / 4, []),
        (["t and s b", "s csp a b"], Q**2, ["spare-dormancy"]),
        (["t csp a s", "s csp b c"], 1 - 2.5 / math.e, []),
        (["t and a b s", "s seq a b"], 1 - 2 / math.e, []),
        (["t or b", "s seq g b", "g and a"], 1 - 2 / math.e, []),
        (["t or b", "s seq a b", "b prob=0.25"], Q / 4, []),
        (["t or b", "s seq a b", "f fdep c b", "b lambda=0"], Q**2, []),
        (["t or a", "m mutex a b"], (1 - math.exp(-2)) / 2, []),
        (["t pand g h", "g or a", "h or a"], Q, []),
        (["t por g h", "g or a", "h or a"], Q, []),
        (["t pand a b", "f fdep a b", "b lambda=0"], Q, []),
        (["t pand b a", "f fdep a b", "b lambda=0"], 0, []),
        (["t pand a b", "f fdep c a b", "a lambda=0", "b lambda=0"], Q / 2, ["unmeant-lot"]),
        (["t pand a b", "a prob=0.5", "b prob=0.5"], 0.25, ["unmeant-lot"]),
        (["t and a b", "f pdep=0.25 c a b", "a lambda=0", "b lambda=0"], Q / 4, []),
        (["t and f_trigger b", "f pdep=0.25 c b", "f_trigger prob=0.5", "b lambda=0"], Q / 8, []),
        (["t and a b", "f fdep a b", "g fdep b a"], 1 - math.exp(-2), []),
        (["t or a", "f fdep b a", "a shape=2 rate=1000", "b lambda=0"], Q, []),
        (["t or a", "u and b c"], Q, ["import-ignored"]),
        (["t lambda = 1e-3 REPAIR=0 repl=1 phases=1"], Q, []),
        (["t 2OF3 a b c"], 3 * Q**2 - 2 * Q**3, []),
        (["t pand<= a b"], Q**2 / 2, []),
    ],
)
def test_the_meaning_of_a_small_tree(tmp_path, statements, value, warnings):
    model = loaded(tmp_path, tree(*statements))
    result = petrisim.solve(model, mission=1000)
    assert (result["F"].estimate, codes(result)) == (approx(value, rel=1e-8), warnings)
    assert set(warnings) <= set(codes(assert_simulates(model, values(result), histories=20_000)))


def test_a_dynamic_module_beside_a_repaired_event(tmp_path):
    found = solved(tmp_path, tree("t and s c", "s csp a b", "c lambda=1e-3 repair=0.009"))

    def both(t):
        return (1 - (1 + t / 1000) * math.exp(-t / 1000)) * (1 - math.exp(-t / 100)) / 10

    mean = reference.mean_over(both, 1000)
    assert [found[name] for name in ("Q_end", "Q_avg", "W")] == approx(
        [both(1000), mean, both(1000) / 1000 + 0.009 * mean]
    )


def test_many_modules_and_one_supply_need_no_common_chain(tmp_path):
    pairs = [f"s{i} csp p{i} q{i}" for i in range(30)] + [
        f"{n}{i} lambda=1e-4 dorm=0" for n in "pqx" for i in range(30)
    ]
    every = " ".join(f"x{i}" for i in range(30))
    text = tree("t or g " + " ".join(f"s{i}" for i in range(30)), f"g and {every}", f"f fdep a {every}", *pairs)
    survives = (1.1 * math.exp(-0.1)) ** 30 * (1 - Q) * (1 - (1 - math.exp(-0.1)) ** 30)
    result = petrisim.solve(loaded(tmp_path, text), mission=1000, max_states=100)
    assert result["F"].estimate == approx(1 - survives, rel=1e-9)


def test_a_dynamic_module_that_ages_can_only_be_simulated(tmp_path):
    model = loaded(tmp_path, tree("t pand a b", "a shape=2 rate=1000", "b shape=2 rate=1000"))
    with pytest.raises(petrisim.NotSolvableError, match=r"(?s)no constant rate: a and b.*simulate"):
        petrisim.solve(model, mission=1000)
    assert_simulates(model, {"F": Q**2 / 2})


def test_text_as_people_type_it(tmp_path):
    text = '/* a;\n"b */ toplevel “top event” ; // x\n"top event"\n  or "P-1/A" P[2];;\nP-1/A lambda=1E-3;P[2] prob=.5;'
    model = loaded(tmp_path, text)
    assert [each.events for each in petrisim.cutsets(model, mission=1000).cut_sets] == [("P-1/A",), ("P[2]",)]
    assert values(petrisim.solve(model, mission=1, params={"P-1/A.rate": 0}))["F"] == 0.5
    for mission in ("1 y", "1e2 d", "2 * 6 mo"):
        assert codes(petrisim.solve(model, mission=mission)) == ["units"]
    assert codes(petrisim.solve(model, mission="1000 h")) == []


REFUSED = [
    *((tree("t or a", f"a lambda=1e-3 {key}=1"), 3, key) for key in ("cov", "res", "interval")),
    (tree("t or a", "a lamda=1e-3"), 3, "did you mean lambda"),
    (tree("t or a", "a lambda=1e-3 repl=2"), 3, "repl"),
    (tree("t or a", "a lambda=1e-3 lambda=1"), 3, "twice"),
    (tree("t or a", "a lambda=1e-3 prob=0.1"), 3, "give no law"),
    (tree("t or a", "a shape=2 rate=5 repair=1"), 3, "give no law"),
    (tree("t or a", "a lambda=0,001"), 3, "decimal point"),
    (tree("t or a", "a lambda=1 /y"), 3, "cannot have a unit"),
    (tree("t or a", "a lambda=-1"), 3, "its lambda is -1"),
    (tree("t or a", "a prob=5"), 3, "its prob is 5"),
    (tree("t or a", "a lambda=1 dorm=2"), 3, "its dorm is 2"),
    (tree("t or a", "a lambda=1 phases=1.5"), 3, "whole number"),
    (tree("t or a", "param x"), 3, "parameters"),
    (tree("t or a", "r rdep=2 a b"), 3, "rate dependencies"),
    (tree("t or a", "i 2insp5 a"), 3, "inspections"),
    (tree("t pand-excl a b"), 2, "pand-excl is not supported"),
    (tree("t por< a b"), 2, "not supported"),
    (tree("t 1oo3 a b c"), 2, "fails as 3of3"),
    (tree("t 2of4 a b c"), 2, "vote of 4 inputs, but it has 3"),
    (tree("t vot3 a b"), 2, "1 to 2 failures"),
    (tree("t or a a"), 2, "twice"),
    (tree("t or a", "g"), 3, "needs a type and inputs"),
    (tree("t or a", '"" or b'), 3, "name is empty"),
    (tree("t or"), 2, "has no input"),
    (tree("t or a", "f fdep a"), 3, "a trigger and a dependent"),
    (tree("t or f", "f fdep a b"), 2, "none of its inputs has an output"),
    (tree("t or a", "t or b"), 3, "defined twice"),
    (tree("t or a\ng and b c"), 3, "semicolon may be missing"),
    (tree("t or g", "g and t a"), None, "input of itself"),
    (tree("t or g", "g and a b", "f fdep c g"), 4, "only a basic event"),
    (tree("t or a", "f pdep=30 c a"), 3, "from 0 to 1"),
    (tree("t fdep a b"), 1, "no output"),
    (tree("t and g h", "g wsp a b", "h wsp a c"), None, "first input a"),
    (tree("t and g h", "g wsp a b", "h wsp b c"), None, "first input b"),
    (tree("t wsp a g h", "g and b c", "h and c d"), 2, "must not overlap"),
    (tree("t pand a b", "a lambda=1 repair=1"), 3, "a repair below"),
    (tree("t or a", "a lambda=1 repair=1", "f fdep b a"), 3, "a repair below"),
    (tree("t or a", "b lambda=1 repair=1", "f fdep b a"), 3, "a repair below"),
    (tree("t csp a b", "b lambda=1 phases=2 dorm=0"), 3, "dormant spare"),
    (tree("t csp a b", "b shape=2 rate=5"), 3, "dormant spare"),
    (tree("t and a b", "s seq a b", "b shape=2 rate=5"), 3, "holds back b"),
    ("toplevel t;\nt lambda=1.5", 2, "does not end with ;"),
    ("toplevel t;\ntoplevel a;", 2, "two top events"),
    ('toplevel t;\nt or "a;\n', 2, "quote has no end"),
    ("toplevel t;\n/* t or a;\n", 2, "comment has no end"),
    ("t lambda=1;", 1, "no top event"),
]


@pytest.mark.parametrize(("text", "line", "words"), REFUSED, ids=[words for _, _, words in REFUSED])
def test_a_refusal_has_its_line_and_its_reason(tmp_path, text, line, words):
    with pytest.raises(petrisim.ModelError, match=words) as caught:
        loaded(tmp_path, text)
    assert caught.value.faults[0].line == line if line else caught.value.faults[0].line > 1


def test_the_list_of_errors_is_limited(tmp_path):
    most = petrisim.limits.TREE_ERRORS
    with pytest.raises(petrisim.ModelError) as caught:
        loaded(tmp_path, tree(*(f"e{i} lambda=-1" for i in range(most + 5))))
    assert len(caught.value.faults) == most
