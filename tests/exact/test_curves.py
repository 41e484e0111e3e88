"""Curves and time profiles."""

from math import exp

import numpy as np
import pytest

import petrisim
from petrisim import limits
from petrisim.exact import time_profile
from petrisim.exact.time_profile import ConditionProfile
from petrisim.exact.transient import probabilities as transient
from petrisim.exact.transient import uniformization
from petrisim.results.result import Curve
from tests.exact.helpers import REPAIRABLE, TESTED, codes, exactly, solved


def failed(age):
    return 1 - exp(-0.02 * age)


def test_a_curve_shows_both_sides_of_each_test():
    curve = solved(TESTED, "2 * average(#hidden)", points=5).curves["m0"]
    assert curve.time == (0, 7.5, 10, 10, 15, 20, 20, 22.5, 30, 30)
    assert list(curve.estimate) == exactly(*(2 * failed(age) for age in (0, 7.5, 10, 0, 5, 10, 0, 2.5, 10, 0)))
    assert curve.low == curve.high == curve.estimate


def test_a_point_on_a_test_time_is_not_shown_a_third_time():
    assert solved(TESTED, "average(#hidden)", points=4).curves["m0"].time == (0, 10, 10, 20, 20, 30, 30)


def test_only_measures_made_of_averages_have_a_curve():
    assert list(solved(REPAIRABLE, "average(#up)", "average(#up) / ever(#up > 0)", points=3).curves) == ["m0"]
    assert codes(solved(REPAIRABLE, "ever(#up > 0)", points=3)) == ["no-curves"]


def test_too_many_fixed_times_are_left_out_with_a_warning(monkeypatch):
    monkeypatch.setattr(limits, "CURVE_VALUES", 8)
    result = solved(TESTED, "average(#hidden)", points=3)
    assert (result.curves["m0"].time, codes(result)) == ((0, 15, 30), ["no-jumps"])
    assert list(result.curves["m0"].estimate) == exactly(0, failed(5), 0)


@pytest.mark.parametrize("costs", [(0, 1), (1, 0)], ids=["squaring", "uniformization"])
def test_the_time_profile_of_a_condition(monkeypatch, costs):
    monkeypatch.setattr(transient, "_costs", lambda *_: costs)
    net = petrisim.parse(TESTED + "measure down = average(#hidden > 0)").flatten()
    profile = ConditionProfile(net, [net.statistics[0].observed])
    assert profile.times.tolist() == [0, 10, 20, 30]
    holds, lacks, enters, leaves = profile.at(np.array([0.0, 10, 14]), np.array([10.0, 0, 3]))[0].tolist()
    ages = 10, 0, 7
    assert holds == exactly(*map(failed, ages)) and lacks == exactly(*(1 - failed(age) for age in ages))
    assert enters == exactly(*(0.02 * (1 - failed(age)) for age in ages)) and leaves == [0, 0, 0]
    at_test, between = profile.jumps(np.array([20.0, 23]))[0].reshape(4, 2).T.tolist()
    assert at_test == exactly(1 - failed(10), 0, failed(10), 0)
    assert between == exactly(1 - failed(3), 0, 0, failed(3))


def test_classes_change_at_a_test_and_stay_at_other_times():
    net = petrisim.parse(TESTED + "measure up = average(#ok)\nmeasure down = average(#hidden)").flatten()
    profile = ConditionProfile(net, [], classes=[statistic.observed for statistic in net.statistics])
    at_test, between = profile.class_jumps(np.array([20.0, 23])).reshape(4, 2).T.tolist()
    assert at_test == exactly(1 - failed(10), 0, failed(10), 0)
    assert between == exactly(1 - failed(3), 0, 0, failed(3))


def test_a_profile_that_is_too_large_to_store_is_refused(monkeypatch):
    monkeypatch.setattr(time_profile, "_KEPT_VALUES", 5)
    with pytest.raises(petrisim.NotSolvableError, match="2 states are too many to store for each of 4 fixed times"):
        ConditionProfile(petrisim.parse(TESTED).flatten(), [])


def test_matrices_that_do_not_fit_the_memory_are_computed_again(monkeypatch):
    monkeypatch.setattr(transient, "_KEPT_VALUES", 0)
    text = TESTED.replace("exp L", "exp L ?? on") + "var on = true\ntransition turns: drc 2 !! on = !on"
    text += "\ntransition other: ok -> hidden exp 2 * L ?? !on"
    assert [solved(text, "at(#hidden, 8)")["m0"].estimate] == exactly(failed(4 + 2 * 4))


@pytest.mark.parametrize("is_backwards", [False, True])
def test_uniformization_reads_a_tiny_probability_in_both_directions(monkeypatch, is_backwards):
    monkeypatch.setattr(transient, "_costs", lambda *_: (1, 0))
    monkeypatch.setattr(uniformization.Uniformization, "_is_cheaper_backwards", lambda *_: is_backwards)
    monkeypatch.setattr(uniformization, "_VALUES_AT_ONCE", 500)
    text = """mission 400
    place ok = 12, hidden
    transition fails: ok -> hidden exp 1e-4 * #ok
    transition found: (#hidden)*hidden -> (#hidden)*ok periodic(every = 100) ?? #hidden > 0
    place calm = 1, storm
    transition starts: calm -> storm exp 0.5
    transition ends: storm -> calm exp 1.5
    measure down = average(#ok == 0 & #storm > 0)"""
    net = petrisim.parse(text).flatten()
    times, ages = np.array([[0.0], [100], [300]]), np.array([0, 1e-3, 0.7, 40, 100])
    holds, lacks, _, leaves = ConditionProfile(net, [net.statistics[0].observed]).at(times, ages)[0]
    expected = (-np.expm1(-1e-4 * ages)) ** 12 * -np.expm1(-2 * (times + ages)) / 4
    for found, right in ((holds, expected), (lacks, 1 - expected), (leaves, 1.5 * expected)):
        assert found.ravel().tolist() == exactly(*right.ravel())


def test_a_curve_as_a_data_frame():
    frame = solved(TESTED, "average(#hidden)", points=3).curves["m0"].to_frame()
    assert (frame.index.name, list(frame.columns)) == ("time", ["estimate", "low", "high"])
    assert frame.loc[10, "estimate"].tolist() == exactly(failed(10), 0)
    assert [frame.loc[15, "high"]] == exactly(failed(5))
    assert Curve((1.0,), (0.5,), (0.4,), (0.7,)).to_frame().loc[1].tolist() == [0.5, 0.4, 0.7]
