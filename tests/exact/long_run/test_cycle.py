"""Finding the common period of the fixed times."""

import math

import pytest

from petrisim import limits
from petrisim.exact.long_run import cycle, period, period_limits
from tests.exact.helpers import TESTED, exactly, refusal, values

DOWN = "longrun(average(#ok == 0))"
# The token is taken only if both calendars meet. No tangible marking waits for the second one.
PASSING = """
var gap = 30
place offered
transition offers: -> offered periodic(every = 10) priority 2
transition takes: offered -> periodic(every = EVERY) priority 1
transition lapses: offered -> drc 0
transition changes: drc 95 ?? gap == 30 !! gap = NEW
"""


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(limits, "FIXED_TIMES", 1_000)
    monkeypatch.setattr(cycle, "_MOST_WITHOUT_PERIOD", 50)


def unavailability(interval):
    return 1 + math.expm1(-0.02 * interval) / (0.02 * interval)


def test_a_period_that_depends_on_the_state():
    net = TESTED.replace("every = 10", "every = gap")
    net += "var gap = 5\ntransition relaxes: drc 50 ?? gap < 9 !! gap = 4 * gap"
    assert values(net, DOWN) == exactly(unavailability(20))


@pytest.mark.parametrize("every", ["gap", "ite(gap > 30, 70, 30)", "10 + 60 * (gap > 30)"])
def test_a_calendar_that_only_a_vanishing_marking_waits_for(every):
    net = PASSING.replace("EVERY", every).replace("NEW", "70")
    assert values(net, "longrun(firings(takes))") == exactly(1 / 70)


@pytest.mark.parametrize(
    ("every", "new"), [("gap", "gap + 40"), ("30 * #offered", "70"), ("sum(2 ^ i * (gap > i) for i in 1..9)", "70")]
)
def test_such_a_calendar_is_refused_if_its_values_are_not_known(every, new):
    net = PASSING.replace("EVERY", every).replace("NEW", new)
    assert "`every` and `first` in takes" in refusal(net, "longrun(firings(takes))").reasons[0]


@pytest.mark.parametrize("every", ["10 * sqrt(2)", "10.0000001", "1e300"])
def test_periods_with_no_common_multiple_are_refused(every):
    net = TESTED + f"transition also: hidden -> ok periodic(every = {every})"
    assert "found and also neither repeat nor end" in refusal(net, DOWN).reasons[0]


@pytest.mark.parametrize("delay", [2e12, 1e300])
def test_a_fixed_time_beyond_the_longest_time_is_refused(delay):
    net = f"place ok = 1\ntransition ends: ok -> drc {delay}"
    assert "within 1e+12 h" in refusal(net, DOWN).reasons[0]


@pytest.mark.parametrize("law", ["drc GAP", "periodic(every = GAP)"])
def test_a_fixed_time_keeps_its_digits_or_is_refused_as_too_short(law):
    net, measure = f"param GAP = 1e-30\ntransition ticks: {law}", "longrun(firings(ticks))"
    assert values(net, measure) == exactly(1e30)
    for gap in (1e-45, 1e-60):
        assert f"is {gap:g} h, and the shortest" in refusal(net, measure, params={"GAP": gap}).reasons[0]


def test_time_may_be_read_only_if_the_fixed_times_end():
    once = "var at_time = 0\ntransition notes: drc 7 ?? at_time == 0 !! at_time = time"
    assert values(once, "longrun(average(at_time))") == [7]
    assert "reads `time` in notes" in refusal(TESTED + once, DOWN).reasons[0]


def test_a_counter_of_tests_has_a_time_to_a_bound_but_no_limit():
    net = TESTED + "var tests = 0\ntransition counts: periodic(every = 10) !! tests = tests + 1"
    assert values(net, "mean_time_to(tests == 20)", DOWN) == exactly(200, unavailability(10))
    assert "still growing: tests" in refusal(net, "longrun(average(tests))", max_states=100).reasons[0]


def test_delays_may_stay_paused_for_ever():
    net = """
    var stopped = false
    place new = 1, ready, ageing
    transition matures: new -> ready exp 0.1
    transition starts: ready -> ageing periodic(every = 5) ?? !stopped
    transition ends: ageing -> drc 100 memory ?? !stopped
    transition stops: drc 12 ?? !stopped !! stopped = true
    """
    assert values(net, "longrun(average(#ageing))") == exactly(-math.expm1(-1))


def test_a_delay_that_starts_at_a_random_time_ends_the_search():
    net = TESTED + "transition fixed: hidden -> ok drc 3\ntransition other: periodic(every = sqrt(2))"
    assert "can start at a random time" in refusal(net, DOWN).reasons[0]


def test_work_beyond_the_limits_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(period_limits, "_MOST_STATES", 0)
        patch.setattr(period, "_MOST_ARCS", 0)
        assert refusal(TESTED, DOWN).too_large
    monkeypatch.setattr(limits, "SOLVING_SECONDS", 0)
    assert "the long run of 2 states" in refusal(TESTED, DOWN).reasons[0]
