"""What is worked out once for a law or a sum is not used where it does not hold."""

from tests.small_nets import assert_refused, faults, flat, transition, values


def test_each_transition_has_the_law_that_it_would_have_alone():
    laws = [
        "exp 2", "drc 2", "exp 3", "exp #P", "exp #Q", "periodic(every = 2)", "periodic(every = 2, first = 3)",
        "weibull(shape = 2, scale = 3)", "weibull(shape = 3, scale = 2)", "weibull(shape = 2, scale = 3, age = 1)",
        "lognormal(mu = 2, sigma = 3)", "lognormal(mean = 2, error_factor = 3)", "empirical(2, 3)", "exp 2 speed 5",
    ] * 2  # fmt: skip
    net = flat("\n".join(f"transition t{index}: {law}" for index, law in enumerate(laws)))
    assert [t.law for t in net.transitions] == [transition(law).law for law in laws]


def test_a_law_follows_its_counter_and_its_parameter():
    for factor in (1, 2):
        net = flat("param k = 1\nfor i in 1..3 { transition t[i]: exp k * i }", params={"k": factor})
        assert [values(t.law.arguments)["rate"] for t in net.transitions] == [factor, 2 * factor, 3 * factor]


def test_a_repeated_law_has_its_own_errors_and_warnings():
    assert_refused("transition a: exp -1 ?? false\ntransition b: ▸exp -1", "the law of b")
    for law in ("exp -1", "periodic(every = 1e-9)"):
        assert [fault.line for fault in faults(f"transition a: {law}\ntransition b: {law}")] == [1, 2]
    warnings = flat("transition a: exp 2\ntransition b: exp 2 h\ntransition c: exp 2 h").warnings
    assert [warning.message.split(":")[1] for warning in warnings] == ["2", "3"]


def test_the_units_of_a_sum_are_checked_in_each_iteration():
    # 1 - 10% is a complement, until a term with a dimension is added to it.
    text = "for i in 0..{} {{ let a[i] = 1 - 10% + ite(i, 2 h, 0) }}"
    assert [len(flat(text.format(last)).warnings) for last in (0, 1)] == [0, 1]
