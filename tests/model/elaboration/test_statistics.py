"""How windows, statistics over histories and the long run are read, and what is refused."""

import pytest

import petrisim
from tests.small_nets import assert_refused, flat


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("average(#P, from = 5, to = ▸5)", "from 5 h to 5 h is empty"),
        ("average(#P, from = 6, to = ▸2)", "`from` must be earlier than `to`"),
        ("average(#P, from = ▸10)", "is empty"),
        ("average(#P, to = ▸0)", "is empty"),
        ("average(#P, to = ▸11)", "outside the mission"),
        ("ever(#P > 0, from = ▸-1)", "outside the mission"),
        ("at(#P, 2, from = ▸1)", "at does not take from"),
        ("average(#P, until = ▸x)", "use integral"),
        ("frequency(#P, until = ▸x)", "use count"),
        ("time_to(#P, until = ▸x)", "time_to does not take until"),
        ("integral(#P, until = ▸5)", "write to = TIME"),
        ("mean(average(#P), from = ▸1)", "put it in the inner statistic"),
        ("mean_time_to(#P, from = ▸1)", "mean_time_to does not take from"),
        ("mean(▸#P)", "for the mean over time, write average(E)"),
        ("quantile(▸#P, 10%)", "write quantile(average(E), 10%)"),
        ("quantile(average(#P), ▸90)", "write 90% or 0.9"),
        ("quantile(average(#P), ▸0)", "above 0 and below 1"),
        ("quantile(average(#P), ▸100%)", "above 0 and below 1"),
        ("stdev(▸mean(average(#P)))", "mean has no value in one history"),
        ("mean(▸longrun(average(#P)))", "longrun has no value in one history"),
        ("longrun(▸stdev(average(#P)))", "stdev has no value in one history"),
        ("longrun(▸#P)", "write longrun(average(E))"),
        ("longrun(▸integral(#P))", "has no limit"),
        ("longrun(▸count(#P))", "longrun does not take count"),
        ("longrun(▸ever(#P))", "longrun does not take ever"),
        ("longrun(▸average(#P, from = 1))", "the long run has no window"),
        ("longrun(▸firings(P) * 2)", "firings must stand alone"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(marked, words):
    assert_refused(f"transition t: Q -> P exp 1\nmeasure m = {marked}", words)


def test_a_named_measure_cannot_hide_a_nested_statistic():
    assert_refused("measure s = stdev(average(#P))\nmeasure m = quantile(▸s, 50%)", "stdev has no value in one history")


def test_a_window_over_the_whole_mission_is_the_plain_statistic():
    net = flat("measure a = average(#P), b = average(#P, to = mission), c = mean(average(#P))")
    assert len(net.statistics) == 1


def test_a_constant_is_the_same_in_every_history():
    measures = flat("measure a = mean(3), b = stdev(3), c = quantile(3, 10%)").measures
    assert [measure.value for measure in measures.values()] == [3, 0, 3]


def test_a_statistic_over_histories_needs_a_mission_only_if_its_argument_does():
    assert not petrisim.parse("place p\nmeasure m = stdev(mean_time_to(#p))").flatten().has_mission
    with pytest.raises(petrisim.ModelError, match="no mission"):
        petrisim.parse("place p\nmeasure m = stdev(time_to(#p))").flatten()


@pytest.mark.parametrize(
    "word", ["mean", "stdev", "quantile", "integral", "longrun", "mean_time_to", "from", "to", "until"]
)
def test_no_word_is_reserved(word):
    text = f"""mission 10
        param {word} = 4
        place up = 1
        transition stops: up ->  drc {word}
        measure a = {word} * average(#up), b = integral(#up, from = {word} / 2, to = 2 * {word})
        measure c = average(#up * ({word} == 4))"""
    assert [found.estimate for found in petrisim.solve(petrisim.parse(text)).measures.values()] == pytest.approx(
        [1.6, 2, 0.4]
    )


NO_MISSION = "place up = 1, down\ntransition fails: up -> down exp 0.01\ntransition fixed: down -> up exp 0.1\n"


def test_only_the_long_run_needs_no_mission():
    net = petrisim.parse(NO_MISSION + "measure U = longrun(average(#down)), MTTF = mean_time_to(#down)")
    found = petrisim.solve(net)
    assert (found["U"].estimate, found["MTTF"].estimate) == pytest.approx((1 / 11, 100))
    assert found.to_dict()["mission"] is None
    for refused in (lambda: petrisim.solve(net, measures={"A": "average(#up)"}), lambda: petrisim.simulate(net)):
        with pytest.raises(petrisim.PetrisimError, match="mission"):
            refused()


@pytest.mark.parametrize(
    ("mission", "text", "doubted"),
    [
        ("10 y", "average(#p, from = 2, to = 3)", ["`from`", "`to`"]),
        ("10 y", "average(#p, from = 2, to = 3 y)", ["`from`"]),
        ("1 wk", "average(#p, from = 2, to = 5 d)", ["`from`"]),
        ("10 y", "at(#p, 5)", ["the time in at()"]),
        ("10 y", "average(#p, from = 0, to = 3 h)", []),
        ("10 y", "average(#p, from = 8760, to = 2 y)", []),
        ("87600", "average(#p, from = 2, to = 3)", []),
    ],
)
def test_a_time_that_seems_to_lack_its_unit(mission, text, doubted):
    flat = petrisim.parse(f"mission {mission}\nplace p\nmeasure m = {text}").flatten()
    assert [w.message.partition(": ")[2].partition(" has no unit")[0] for w in flat.warnings] == doubted


def test_the_measure_that_needs_a_mission_is_named():
    with pytest.raises(petrisim.ModelError, match="no mission, which the measure F needs"):
        petrisim.parse("place p\nmeasure MTTF = mean_time_to(#p), F = ever(#p)").flatten()
