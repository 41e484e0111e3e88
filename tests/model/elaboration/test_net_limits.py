"""Past a limit a net is refused, and well below the limits no shape of net is."""

import pytest

from petrisim import limits
from petrisim.model.flat.lint import likely_mistakes
from tests.small_nets import at, faults, flat, transition, value


def lets(first, step, count):
    """From the last to the first, so that each needs one that is not yet known."""
    return "".join(f"let a{i} = {step.replace('@', f'a{i - 1}')}\n" for i in range(count, 0, -1)) + f"let a0 = {first}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("for i in 1..1e12 { place p[i] }", "loops have more than"),
        ("for i in 1..1e12 { }", "loops have more than"),
        ("let a = sum(i for i in 1..1e12)", "loops have more than"),
        ("for i in 1..1e300 { }", "the limit is"),
        ("let a = " + "(" * 10_000, "nested more than"),
        ("let a = " + "-" * 10_000 + "1", "nested more than"),
        ("let a = " + "2^" * 10_000 + "1", "nested more than"),
        ("let a = " + "x | x & x == x + x * abs(" * 60 + "1" + ")" * 60, "nested"),
        ("let a = " + "b[" * 10_000, "nested more than"),
        ("for i in 1..1 {\n" * 10_000, "nested more than"),
        (lets("#P", "@ + @", 40), "with each let expanded"),
        (lets("#P", "abs(@)", 1000), "nested more than"),
        ("param a = 9^9^9", "too large"),
        ("transition t: periodic(every = 1e-6 s)", "times in the mission"),
        ("transition t: exp 1e308\ntransition u: exp 1e308", "must be below"),
        ("place a = 1e13", "from 0 to"),
        ("place " + "a" * 1001, "longer than"),
        ("let a = b" + ".c" * 100, "nested more than"),
        ("let a = sum(1" + " for i in 1..1" * 100 + ")", "nested more than"),
        ("".join(f"library l{i} {{ import l{i + 1} }}\n" for i in range(99)) + "library l99 {}\nimport l0", "nested"),
    ],
    ids=range(20),
)
def test_past_a_limit(text, words):
    assert words in faults(text)[0].message


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("LINES", "lines"),
        ("WORDS", "words"),
        ("EXPANDED_TERMS", "terms"),
        ("DEFINITIONS", "params"),
        ("ERRORS", "errors"),
    ],
)
def test_limits_of_size(monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 30)
    assert f"more than 30 {words}" in faults("".join(f"param a{i} = b\n" for i in range(40)))[0].message


def test_a_sum_written_out_with_5000_terms():
    rate = transition("exp " + " + ".join(f"{i} * #P" for i in range(1, 5001))).law.arguments["rate"]
    assert at(rate, P=2) == 5000 * 5001


def test_long_chains_of_definitions():
    assert value("a3000", lets("0", "@ + 1", 3000)) == 3000
    assert "p[300]" in flat("place p[a300]\n" + lets("0", "@ + 1", 300)).places
    assert value("a40", lets("1", "@ + @", 40)) == 2**40
    assert at(transition("exp a3000", lets("0", "@ + #P", 3000)).law.arguments["rate"], P=2) == 6000


def test_the_deepest_nesting_that_is_allowed():
    depth = limits.NESTING - 1
    assert value("1 + abs(" * depth + "1" + ")" * depth) == depth + 1
    assert likely_mistakes(flat("transition t: P -> Q exp a190 !! x = 1\n" + lets("#P", "abs(@)", 190))) == []


def test_a_sum_that_each_machine_repeats_is_evaluated_once():
    text = "for i in 1..2000 {\n  place a[i]\n  transition t[i]: exp 1 ?? sum(#a[j] for j in 1..2000) < i\n}"
    assert len(flat(text).transitions) == 2000
