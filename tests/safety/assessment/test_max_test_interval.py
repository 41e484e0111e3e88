"""The longest test interval that still meets the target."""

import pytest
from pytest import approx

import petrisim
from tests.safety import reference
from tests.safety.samples import YEAR, YEARLY, by, exact, function, group

LEVELS = [{"interval": YEAR / 4, "coverage": 0.5}, YEARLY]


def longest(method, keys, test="g", **more):
    return by(method, function(keys, **{"mission": 10 * YEAR, "target_sil": 2, **more}), longest_interval=test)


@pytest.mark.parametrize(
    ("keys", "test", "interval"),
    [
        (group(), "g", 2000),
        (group(lambda_du=2e-6, test=LEVELS), "g", 20_000 - YEAR / 4),
        (group(lambda_du=2e-6, test=LEVELS[::-1]), "g", 20_000 - YEAR / 4),
        (group(lambda_du=4e-6, test=LEVELS), "g.test[1]", 10_000 - YEAR),
        (group(lambda_du=4e-6, test=[LEVELS[0] | {"name": "stroke"}, YEARLY]), "g.test[stroke]", 10_000 - YEAR),
    ],
)
def test_with_a_formula_the_interval_is_just_below_the_root(keys, test, interval):
    found = longest("iec61508", keys, test)
    assert interval * (1 - 2e-4) < found.longest_interval.interval < interval
    assert found.target_met


@pytest.mark.parametrize("details", [{"stagger": True}, {"duration": 30}])
def test_the_exact_interval_meets_the_target_and_a_longer_one_does_not(details):
    def keys(interval):
        return group(vote="1oo2", beta=0.1, test=[{"interval": interval, **details}])

    interval = longest("exact", keys(YEAR), mission=4 * YEAR).longest_interval.interval
    at, past = (reference.measures([keys(interval * stretch)], 4 * YEAR)["PFDavg"] for stretch in (1, 1.001))
    assert at < 1e-2 < past


def test_a_narrow_range_of_intervals_is_found_between_the_steps_of_the_search():
    """A test that takes time makes PFDavg about λ·T/2 + d/T. The target is just above its minimum."""

    def keys(interval):
        return group(lambda_du=1e-6, test=[{"interval": interval, "duration": 8, "first": 0}])

    def pfd(interval):
        return reference.measures([keys(interval)], 8000)["PFDavg"]

    target = pfd(4000) * 1.0001
    found = longest("exact", keys(YEAR), mission=8000, target_sil=None, target_pfd=target).longest_interval.interval
    assert pfd(found) < target < pfd(found * 1.001)


@pytest.mark.parametrize(
    ("method", "words"), [("cut-sets", "needs a method that computes PFH"), ("simulation", "cannot search by")]
)
def test_a_method_that_cannot_guide_the_search(method, words):
    with pytest.raises(petrisim.OptionError, match=words):
        longest(method, group(), mode="high")


def test_the_search_stops_at_the_length_of_the_mission():
    assert longest("exact", group(lambda_du=1e-8)).longest_interval.interval == approx(10 * YEAR)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (group(test=[YEARLY | {"coverage": 0.5}]), "No interval"),
        (group(lambda_du=1e-8, max_sil=1), "constraints allow only SIL 1"),
    ],
)
def test_there_may_be_no_interval_that_meets_the_target(keys, words):
    found = longest("iec61508", keys)
    assert (found.longest_interval.interval, found.target_met) == (None, False)
    assert words in found.longest_interval.message


@pytest.mark.parametrize(
    ("test", "target", "words"),
    [("h", 2, "no group h"), ("g.test[2]", 2, "no test"), ("logic", 2, "has no test"), ("g", None, "needs a target")],
)
def test_bad_requests(test, target, words):
    with pytest.raises(petrisim.OptionError, match=words):
        exact(function(group(), {"name": "logic", "pfd": 1e-5}, target_sil=target), longest_interval=test)


def test_a_python_caller_is_told_the_keywords_and_not_the_flags():
    with pytest.raises(petrisim.OptionError, match=r"^`longest_interval` needs a target.*params=\{'target_sil': 2\}"):
        exact(function(group()), longest_interval="g")


@pytest.mark.slow
def test_a_simulation_confirms_what_the_fault_tree_finds():
    """The fault tree ignores `leaves_failed`, which adds 0.3% to a PFDavg that must stay below 1%."""

    def keys(interval, **more):
        return group(lambda_dd=1e-7, mttr=8, test=[{"interval": interval, "leaves_failed": 0.003}], **more)

    model = function(keys(YEAR, repair="fixed"), target_sil=2)
    found = petrisim.verify(model, longest_interval="g", histories=200_000, seed=1, workers=1)
    assert (found.basis, found.target_met) == ("simulation", True)
    assert 0.9e-2 < reference.measures([keys(found.longest_interval.interval)], 2 * YEAR)["PFDavg"] < 1e-2
