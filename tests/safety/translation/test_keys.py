"""Checks every key against a value computed without the net: a closed form, or the Markov chain of reference.py."""

import math
import random

import pytest
from pytest import approx
from scipy.integrate import quad

import petrisim
from tests.safety import reference
from tests.safety.samples import YEAR, YEARLY, exact, function, group, mean_up

RATE = 1e-5
LOST = -math.expm1(-RATE * YEAR)  # the probability of a failure within one interval


def assert_gives(model, rel=1e-7, **expected):
    """Both with the groups solved separately, and as the one net that `convert` writes."""
    for found in (exact(model), petrisim.solve(petrisim.parse(model.to_net().to_text()))):
        assert {name: found[name].estimate for name in expected} == approx(expected, rel=rel, abs=1e-25)


def assert_as_reference(*groups, mission=2 * YEAR, fails=any, **keys):
    right = reference.measures(groups, mission, fails)
    names = ["PFDavg", "PFH", "STR"] if any(each.get("detected_trips") for each in groups) else ["PFDavg", "PFH"]
    assert_gives(function(*groups, mission=mission, **keys), **{name: right[name] for name in names})


def average(curve, end=YEAR):
    return quad(curve, 0, end, epsabs=0, epsrel=1e-11)[0] / end


def q(time, rate=RATE):
    return -math.expm1(-rate * time)


def test_lambda_du_and_interval():
    assert_gives(function(group()), PFDavg=1 - mean_up(RATE, YEAR), PFH=LOST / YEAR)


def test_mission_ends_within_an_interval():
    down = YEAR * (1 - mean_up(RATE, YEAR)) + 1000 * (1 - mean_up(RATE, 1000))
    assert_gives(function(group(), mission=YEAR + 1000), PFDavg=down / (YEAR + 1000))


def test_without_a_test_a_failure_stays():
    assert_gives(function(group(test=None)), PFDavg=1 - mean_up(RATE, 2 * YEAR), PFH=q(2 * YEAR) / (2 * YEAR))


def repairable(rate, mttr, mission=2 * YEAR):
    return rate / (rate + 1 / mttr) * (1 - mean_up(rate + 1 / mttr, mission))


def test_lambda_dd_and_mttr():
    down = repairable(1e-4, 24)
    assert_gives(function(group(lambda_du=None, lambda_dd=1e-4, mttr="1 d")), PFDavg=down, PFH=1e-4 * (1 - down))


def test_lambda_d_and_dc():
    right = reference.measures([group(lambda_du=4e-6, lambda_dd=6e-6, mttr=8)], 2 * YEAR)
    assert_gives(function(group(lambda_du=None, lambda_d=1e-5, dc="60%", mttr=8)), PFDavg=right["PFDavg"])


@pytest.mark.parametrize(("needed", "size"), [(1, 2), (2, 2), (2, 3), (3, 4), (1, 5), (4, 7)])
def test_vote_counts_working_channels(needed, size):
    def probability(working, time):
        return math.comb(size, working) * (1 - q(time)) ** working * q(time) ** (size - working)

    assert_gives(
        function(group(vote=f"{needed}oo{size}", beta=0)),
        PFDavg=average(lambda t: sum(probability(working, t) for working in range(needed))),
        PFH=average(lambda t: probability(needed, t) * needed * RATE),
    )


def test_sixteen_channels_keep_the_digits_of_a_tiny_result():
    found = exact(function(group(vote="1oo16", beta=0)))
    assert found["PFDavg"].estimate == approx(average(lambda t: q(t) ** 16), rel=1e-6, abs=0)
    assert found["PFH"].estimate == approx(LOST**16 / YEAR, rel=1e-6, abs=0)


def test_cut_sets_with_a_rate_for_each_channel():
    a, b, c = rates = [1e-5, 2e-5, 3e-6]
    assert_gives(
        function(group(cut_sets=[[1, 2], [3]], lambda_du=rates, beta=0)),
        PFDavg=average(lambda t: 1 - (1 - q(t, a) * q(t, b)) * (1 - q(t, c))),
    )


@pytest.mark.parametrize("common", [{"beta": "20%"}, {"lambda_ccf": 2e-6}])
def test_the_common_cause_comes_out_of_each_rate(common):
    assert_gives(
        function(group(vote="1oo2", lambda_du=[1e-5, 2e-5], **common)),
        PFDavg=average(lambda t: 1 - (1 - q(t, 2e-6)) * (1 - q(t, 8e-6) * q(t, 18e-6))),
    )


def test_beta_d_of_one_makes_a_pair_fail_as_one():
    pair = group(vote="1oo2", lambda_du=None, lambda_dd=1e-7, beta=0, beta_d=1, mttr=8)
    assert_gives(function(pair), rel=1e-5, PFH=1e-7)


def test_fixed_mrt():
    down = YEAR * (1 - mean_up(RATE, YEAR)) * (2 - LOST) + LOST * (500 + (YEAR - 500) * (1 - mean_up(RATE, YEAR - 500)))
    assert_gives(function(group(mrt=500, repair="fixed")), PFDavg=down / (2 * YEAR))


def test_a_trip_that_ends_on_a_failed_group_counts_in_pfh():
    # Channel 1 fails in the first year, and its repair trips the 2oo2. Channel 2 has no test, and fails undetected.
    test = {**YEARLY, "first": [YEAR, 5 * YEAR]}
    model = function(group(vote="2oo2", mrt=500, repair="fixed", detected_trips=True, test=[test]), mission=YEAR + 600)
    late = (1 - q(YEAR + 500)) * q(100, 2 * RATE) * LOST + (1 - LOST) ** 2 * q(600, 2 * RATE)
    assert_gives(model, PFH=(q(YEAR, 2 * RATE) + LOST * q(YEAR + 500) + late) / (YEAR + 600), STR=0)


def test_fixed_mttr_is_simulated():
    # Within the first repair time nothing comes back, whereas exponential repairs would give 0.26.
    model = function(group(lambda_du=None, lambda_dd=1e-3, mttr=1000, repair="fixed", test=None), mission=1000)
    found = petrisim.verify(model, methods=["exact", "simulation"], histories=40_000, seed=1, workers=1)
    assert found.basis == "simulation"
    assert abs(found["PFDavg"].estimate - math.exp(-1)) < 4 * found["PFDavg"].std_error < 0.02


def test_first():
    down = sum(time * (1 - mean_up(RATE, time)) for time in (1000, YEAR, YEAR - 1000))
    assert_gives(function(group(test=[{**YEARLY, "first": 1000}])), PFDavg=down / (2 * YEAR))


@pytest.mark.parametrize("times", [{"stagger": True}, {"first": ["6 mo", "1 y"]}])
def test_stagger(times):
    half = YEAR / 2
    down = average(lambda t: q(t) ** 2, half) + 3 * average(lambda t: q(t) * q(t + half), half)
    assert_gives(function(group(vote="1oo2", beta=0, test=[YEARLY | times])), PFDavg=down / 4)


def test_coverage():
    # In the second year it is up if it was up at the test, or held a failure that the test covers.
    up = mean_up(RATE, YEAR) * (1 + (1 - 0.3 * LOST)) / 2
    assert_gives(function(group(test=[{**YEARLY, "coverage": 0.7}])), PFDavg=1 - up)


def test_duration_is_an_outage_in_which_nothing_fails():
    up = YEAR * mean_up(RATE, YEAR) + 1000 * mean_up(RATE, 1000)
    model = function(group(test=[{**YEARLY, "duration": 100}]), mission=YEAR + 1100)
    assert_gives(model, PFDavg=1 - up / (YEAR + 1100), PFH=(1 + q(1000)) / (YEAR + 1100))


def test_a_working_channel_is_not_down_in_an_offline_test():
    up = YEAR * mean_up(RATE, YEAR) + 100 * (1 - LOST) + 1000 * mean_up(RATE, 1000)
    model = function(group(test=[{**YEARLY, "duration": 100, "offline": True}]), mission=YEAR + 1100)
    assert_gives(model, PFDavg=1 - up / (YEAR + 1100), PFH=(LOST + q(1000)) / (YEAR + 1100))


def test_causes_failure():
    model = function(group(lambda_du=0, mrt=50, test=[{**YEARLY, "causes_failure": 0.1}]), mission=YEAR + 100)
    assert_gives(model, PFDavg=0.1 * 100 * mean_up(1 / 50, 100) / (YEAR + 100), PFH=0.1 / (YEAR + 100))


def test_leaves_failed():
    # Only a channel that was working is left failed, so the third year is lost with 0.1 · 0.9.
    model = function(group(lambda_du=0, test=[{**YEARLY, "leaves_failed": 0.1}]), mission=3 * YEAR)
    assert_gives(model, PFDavg=(0.1 + 0.09) / 3)


def test_misses():
    up = mean_up(RATE, YEAR) * (1 + (1 - 0.2 * LOST)) / 2
    assert_gives(function(group(test=[{**YEARLY, "misses": 0.2}])), PFDavg=1 - up)


def test_check_others():
    # At half a year a failure of channel 1 has channel 2 tested too, so 2 stays failed only beside a working 1.
    half, test = YEAR / 2, {**YEARLY, "stagger": True, "check_others": True}
    left = q(half) * (1 - q(half))
    down = average(lambda t: q(t) ** 2, half) + average(lambda t: q(t) * (left + (1 - left) * q(t)), half)
    assert_gives(function(group(vote="1oo2", beta=0, test=[test]), mission=YEAR), PFDavg=down / 2)


def test_detected_trips():
    model = function(group(lambda_du=None, lambda_dd=1e-4, mttr=24, detected_trips=True))
    assert_gives(model, PFDavg=0, PFH=0, STR=1e-4 * (1 - repairable(1e-4, 24)))


@pytest.mark.parametrize(
    ("structure", "trips"),
    [
        ({"vote": "1oo2"}, lambda s: 2 * (1 - s) ** 2),
        ({"vote": "2oo3"}, lambda s: 6 * s * (1 - s) ** 2),
        ({"cut_sets": [[1, 2], [3]]}, lambda s: 2 * s * (1 - s) ** 2 + (1 - (1 - s) ** 2) * (1 - s)),
    ],
)
def test_lambda_s(structure, trips):
    plain = group(**structure, beta=0, mttr=200)
    right = reference.measures([plain], 2 * YEAR)
    rate = average(lambda t: 1e-4 * trips(1e-4 / 51e-4 * q(t, 51e-4)), 2 * YEAR)
    assert_gives(function(plain | {"lambda_s": 1e-4}), STR=rate, PFDavg=right["PFDavg"], PFH=right["PFH"])


@pytest.mark.parametrize("betas", [{"beta": 0, "beta_s": 0.3}, {"beta": 0, "beta_d": 0.3}, {"beta": 0.6}])
def test_beta_s_and_its_defaults(betas):
    assert_gives(function(group(vote="2oo3", lambda_s=1e-8, mttr=1, **betas)), rel=1e-5, STR=3e-9)


def test_certified_groups_in_series():
    up = mean_up(RATE, YEAR)
    model = function(group(), {"name": "logic", "pfd": 0.01, "pfh": 1e-6})
    assert_gives(model, PFDavg=1 - 0.99 * up, PFH=(0.99 * RATE + 1e-6) * up)


def test_certified_groups_in_parallel():
    up = mean_up(RATE, YEAR)
    model = function(group(), {"name": "logic", "pfd": 0.01, "pfh": 1e-6}, fails_when="g & logic")
    assert_gives(model, PFDavg=0.01 * (1 - up), PFH=0.01 * RATE * up + 1e-6 * (1 - up))


def test_demand_rate():
    # A failure at t is an accident unless the test comes before a demand; the accident renews the channel.
    speed = RATE + 1e-3
    model = function(group(), demand={"rate": 1e-3})
    assert_gives(model, accident_frequency=1e-3 * RATE / speed * (1 - mean_up(speed, YEAR)), PFH=LOST / YEAR)


FULL = {"lambda_dd": 4e-5, "mttr": 100, "mrt": 300}
PARTIAL = {"interval": YEAR / 2, "coverage": 0.6}
IMPERFECT = {**YEARLY, "duration": 200, "causes_failure": 0.05, "leaves_failed": 0.1, "misses": 0.2}
GROUPS = {
    "beta_d is half of beta": group(vote="1oo2", beta=0.2, **FULL),
    "beta_d": group(vote="2oo3", beta=0.2, beta_d=0.5, **FULL),
    "beta_d from lambda_ccf": group(vote="1oo2", lambda_ccf=3e-6, **FULL),
    "repairs outlast the interval": group(mttr=2 * YEAR, test=[{"interval": YEAR / 4}]),
    "a common cause without redundancy": group(vote="2oo2", beta=0.3, **FULL),
    "diverse coverages": group(
        vote="1oo2",
        lambda_du=[1e-5, 2e-5],
        beta=0.3,
        test=[PARTIAL | {"coverage": [0, 0.7]}, YEARLY | {"coverage": [0.8, 1]}],
    ),
    "intervals that never meet": group(mttr=50, test=[PARTIAL | {"interval": 3000}, {"interval": 7001}]),
    "only the strongest runs": group(mttr=50, test=[PARTIAL | {"duration": 300, "misses": 0.5}, YEARLY]),
    "only the strongest overlooks": group(test=[PARTIAL, YEARLY | {"misses": 0.5}]),
    "a test skips a channel in another": group(test=[PARTIAL | {"first": 4400}, YEARLY | {"duration": 200}]),
    "a weak test leaves a weak failure": group(test=[PARTIAL | {"leaves_failed": 0.1}, YEARLY | {"coverage": 0.9}]),
    "an imperfect test": group(vote="1oo2", beta=0.1, **FULL, test=[IMPERFECT]),
    "an imperfect test, staggered": group(vote="1oo2", beta=0.1, mttr=100, test=[IMPERFECT | {"stagger": True}]),
    "an imperfect test, offline": group(vote="1oo2", beta=0.1, mttr=100, test=[IMPERFECT | {"offline": True}]),
    "an imperfect test that checks the others": group(
        vote="1oo2", beta=0.1, mttr=100, test=[IMPERFECT | {"stagger": True, "check_others": True}]
    ),
    "a test at time zero": group(mttr=100, test=[IMPERFECT | {"first": 0}]),
    "trips": group(vote="2oo3", beta=0.1, detected_trips=True, **FULL),
    "trips at a test": group(vote="2oo2", detected_trips=True, **FULL, test=[YEARLY | {"causes_failure": 0.1}]),
    "trips of cut sets": group(cut_sets=[[1, 2], [2, 3]], beta=0.1, detected_trips=True, **FULL),
}


@pytest.mark.parametrize("keys", GROUPS.values(), ids=GROUPS)
def test_keys_together(keys):
    assert_as_reference(keys)


@pytest.mark.parametrize(
    ("condition", "fails"),
    [
        (None, any),
        ("a & b & c", all),
        ("a | b & c", lambda down: down[0] or (down[1] and down[2])),
        ("a + b + c >= 2", lambda down: sum(down) >= 2),
    ],
)
def test_fails_when_joins_groups_that_change_at_the_same_time(condition, fails):
    a = group("a", test=[YEARLY | {"duration": 100}])
    b = group("b", mttr=500, test=[{"interval": YEAR / 2, "causes_failure": 0.2}])
    c = group("c", lambda_du=1e-4, test=[YEARLY | {"leaves_failed": 0.3}])
    assert_as_reference(a, b, c, fails=fails, fails_when=condition)


@pytest.mark.parametrize("duration", [0, 400])
@pytest.mark.parametrize("fails", [any, all])
def test_demand_duration_and_the_renewal_of_every_group(duration, fails):
    groups = [group("a", vote="1oo2", beta=0.1, mttr=50), group("b", lambda_du=5e-5, test=[YEARLY | {"duration": 99}])]
    right = reference.measures(groups, 2 * YEAR, fails, (1e-3, duration))["accident_frequency"]
    model = function(*groups, fails_when="a & b" if fails is all else None, demand={"rate": 1e-3, "duration": duration})
    assert exact(model)["accident_frequency"].estimate == approx(right, rel=1e-7, abs=0)


def drawn_group(seed):
    draw = random.Random(seed)

    def some(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.4}

    def test(interval, coverage):
        details = some(stagger=True, duration=150, offline=True, causes_failure=0.1, leaves_failed=0.05, misses=0.3)
        return {"interval": interval, "coverage": coverage, **details, **some(check_others=True)}

    keys = some(lambda_du=[2e-5, 4e-5], lambda_dd=5e-5, mrt=draw.choice([0, 400]), detected_trips=True)
    tests = [test(YEAR / 2, draw.choice([0.5, [0.2, 0.6]])), test(YEAR, draw.choice([0.8, 1]))]
    return group(vote=draw.choice(["1oo2", "2oo2"]), beta=0.2, mttr=100, test=tests, **keys)


@pytest.mark.parametrize("seed", range(12))
def test_keys_drawn_at_random(seed):
    assert_as_reference(drawn_group(seed), mission=1.6 * YEAR)


@pytest.mark.parametrize(
    "keys",
    [
        {"vote": "1oo2", "beta": 0.1, "mrt": [0, 100]},
        {"lambda_du": 0, "lambda_dd": 1e-4, "test": [YEARLY | {"misses": 0.1}]},
    ],
    ids=["one repair takes no time", "the test has nothing to find"],
)
def test_a_step_that_some_channels_do_not_need(keys):
    assert_as_reference(group(mttr=50) | keys)


def test_a_redundant_group_of_devices_is_one_with_their_rates():
    keys = group(vote="1oo2", beta=0.1, beta_d=0.05, mttr=50, test=[YEARLY | {"coverage": 0.9}])
    rates = {"lambda_du": RATE, "lambda_dd": 1e-4}
    right = reference.measures([keys | rates], 2 * YEAR)
    model = function(keys | {"lambda_du": None, "channel": ["valve"]}, device={"valve": rates})
    assert_gives(model, PFDavg=right["PFDavg"], PFH=right["PFH"])


def test_groups_whose_names_differ_only_in_punctuation_stay_apart():
    model = function(group("a b"), group("a-b"), fails_when="all(a b, a-b)")
    assert_gives(model, PFDavg=1 - 2 * mean_up(RATE, YEAR) + mean_up(2 * RATE, YEAR))
