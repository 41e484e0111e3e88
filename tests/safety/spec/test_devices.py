"""Devices, shared groups and defaults: how a channel gets its rates, and what is refused."""

import pytest
from pytest import approx

import petrisim
from tests.safety.samples import YEAR, YEARLY, by, codes, exact, function, group, mean_up

SOLENOID = {"type": "A", "lambda_du": 2e-6, "lambda_su": 2e-5, "coverage": {"stroke": 0.9, "proof": 1}}
VALVE = {"type": "A", "lambda_du": 6e-6, "lambda_s": 0, "coverage": {"stroke": 0.5, "proof": 1}}
DEVICES = {"solenoid": SOLENOID, "valve": VALVE}
PROOF, STROKE = {"name": "proof", "interval": YEAR}, {"name": "stroke", "interval": YEAR / 4}


def valves(**keys):
    return {"name": "XV", "channel": ["solenoid", "valve"], "mttr": 8, "mrt": 0, "test": [PROOF], **keys}


def plant(*groups, devices=DEVICES, **keys):
    return function(*groups or [valves()], device=devices, **keys)


def pfd(model, **options):
    return exact(model, **options)["PFDavg"].estimate


def test_the_rates_of_devices_in_series_add_up():
    assert pfd(plant()) == approx(1 - mean_up(8e-6, YEAR), rel=1e-9)


def test_a_coverage_is_weighted_by_the_rates_unless_the_test_gives_one():
    found = exact(plant(valves(test=[STROKE, PROOF])))
    assert found.parameters["XV.test[1].coverage"] == approx((2 * 0.9 + 6 * 0.5) / 8)
    summed = group(lambda_du=8e-6, test=[{"interval": YEAR / 4, "coverage": 0.6}, YEARLY])
    assert found["PFDavg"].estimate == approx(pfd(function(summed)), rel=1e-9)
    assert exact(plant(valves(test=[STROKE | {"coverage": 0.3}, PROOF]))).parameters["XV.test[1].coverage"] == 0.3


def test_a_test_that_no_device_names_finds_everything_with_a_warning():
    found = exact(plant(valves(test=[PROOF | {"name": "prof"}])))
    assert found["PFDavg"].estimate == approx(1 - mean_up(8e-6, YEAR), rel=1e-9)
    assert [w.code for w in found.warnings if "did you mean proof" in w.message] == ["coverage-assumed"]


def test_safe_failures_of_one_device_do_not_hide_the_sff_of_another():
    # Summed, the SFF is 20/28, which allows SIL 2. That of the valve is 0.
    assert exact(function(group(lambda_du=8e-6, lambda_s=2e-5, mttr=8, type="A"))).architecture.limit == 2
    assert exact(plant()).architecture.limit == 1
    assert exact(plant(valves(vote="1oo2", beta=0.1))).architecture.limit == 2


def test_diverse_channels_keep_the_fault_tolerance_of_their_vote():
    # Type B with an SFF of 50% allows SIL 1 at a fault tolerance of 1, and type A allows SIL 2.
    pair = group(vote="1oo2", beta=0, lambda_s=1e-5, mttr=[8, 24], mrt=0)
    assert [exact(function(pair | {"type": kind})).architecture.limit for kind in (["A", "B"], ["A", "A"])] == [1, 2]


def test_each_channel_has_its_own_interval():
    rate, half = 1e-5, YEAR / 2
    pair = group(vote="1oo2", beta=0, test=[{"interval": [YEAR, half]}])
    # Over one year, the mean of (1 - a)(1 - b), where a is the reliability of channel 1, and b that of channel 2.
    both = mean_up(2 * rate, half) * (2 - rate * half * mean_up(rate, half)) / 2
    assert pfd(function(pair)) == approx(1 - mean_up(rate, YEAR) - mean_up(rate, half) + both, rel=1e-7)


def test_each_channel_has_its_own_repair_time():
    pair = group(vote="1oo2", beta=0, lambda_du=0, lambda_dd=1e-3, mttr=[8, 24], test=None)
    steady = 8e-3 / (1 + 8e-3) * 24e-3 / (1 + 24e-3)
    assert pfd(function(pair, mission=100 * YEAR)) == approx(steady, rel=1e-4)


@pytest.mark.parametrize("method", ["exact", "fault-tree", "iec61508"])
def test_a_replacement_removes_what_no_test_finds(method):
    devices = {"valve": {"lambda_du": 1e-7, "coverage": {"proof": 0.5}, "replace_every": 5 * YEAR}}
    found = by(method, plant(valves(channel=["valve"]), devices=devices, mission=20 * YEAR))
    assert found["PFDavg"].estimate == approx(1e-7 * (0.5 * YEAR + 0.5 * 5 * YEAR) / 2, rel=2e-3)


def test_a_replacement_leaves_the_failures_of_other_devices():
    devices = {"a": {"lambda_du": 1e-8, "replace_every": 2 * YEAR}, "b": {"lambda_du": 3e-8}}
    found = pfd(plant(valves(channel=["a", "b"], test=None), devices=devices, mission=10 * YEAR))
    assert found == approx((1e-8 * 2 + 3e-8 * 10) * YEAR / 2, rel=2e-3)


@pytest.mark.parametrize(("replace_every", "warns"), [(None, True), ("6 y", True), ("5 y", False)])
def test_service_beyond_the_useful_life(replace_every, warns):
    model = function(group(useful_life="5 y", replace_every=replace_every), mission="20 y")
    assert ("past-useful-life" in codes(exact(model))) == warns


def test_a_setting_changes_every_channel_with_the_device():
    model = plant(valves(), valves(name="XV2", channel=["valve"]))
    found = pfd(model, params={"device.Valve.lambda_du": 1e-6})
    assert found == approx(1 - mean_up(4e-6, YEAR), rel=1e-9)


@pytest.mark.parametrize(
    ("params", "rate", "logic"),
    [
        ({}, 1e-5, 1e-3),
        ({"defaults.lambda_du": 2e-5}, 2e-5, 1e-3),
        ({"defaults.lambda_du": 2e-5, "g.lambda_du": 3e-5}, 3e-5, 1e-3),
        ({"shared.plc.pfd": 2e-3}, 1e-5, 2e-3),
        ({"plc.pfd": 3e-3}, 1e-5, 3e-3),
    ],
)
def test_defaults_and_shared_groups_and_their_settings(params, rate, logic):
    defaults = {"lambda_du": 1e-5, "mttr": 0, "test": [YEARLY]}
    model = function({"name": "g"}, {"use": "plc"}, defaults=defaults, shared={"plc": {"pfd": 1e-3}})
    assert pfd(model, params=params) == approx(1 - (1 - logic) * mean_up(rate, YEAR), rel=1e-9)


@pytest.mark.parametrize("default", [{"lambda_d": 1e-5, "dc": 0.5}, {"channel": ["valve"]}])
def test_a_group_that_cannot_take_the_default_rate_is_refused(default):
    with pytest.raises(petrisim.ModelError, match=r"g\.lambda_du is missing"):
        plant(group(lambda_du=None, lambda_dd=1e-6, mttr=8), defaults=default)


def test_a_setting_cannot_remove_the_default_rate_of_a_group():
    model = function(group(lambda_du=None, lambda_dd=1e-6, mttr=8), defaults={"lambda_du": 1e-5})
    with pytest.raises(petrisim.ModelError, match=r"g\.lambda_du is missing"):
        exact(model, params={"defaults.dc": 0.5})


def test_a_device_needs_its_undetected_rate():
    with pytest.raises(petrisim.ModelError, match=r"device\.valve\.lambda_du is missing"):
        plant(devices=DEVICES | {"valve": {"type": "A", "lambda_dd": 1e-6}})


@pytest.mark.parametrize(("written", "wanted"), [("1oo2D", "2oo3"), ("2oo3", "1oo2D")])
def test_setting_a_vote_gives_the_same_as_writing_it(written, wanted):
    def voted(vote):
        return function(group(vote=vote, beta=0.1, lambda_dd=1e-3, mttr=24), defaults={"on_detected": "trip"})

    assert pfd(voted(written), params={"g.vote": wanted}) == pfd(voted(wanted))


@pytest.mark.parametrize(
    ("path", "value", "is_idle"),
    [
        ("defaults.mttr", 24, True),
        ("defaults.beta", 0.2, False),
        ("defaults.type", "B", True),
        ("defaults.test[1].interval", "2 y", True),
        ("shared.plc.pfd", 1e-2, True),
        ("shared.plc.max_sil", 1, False),
        ("device.valve.coverage.stroke", 0.1, True),
        ("device.valve.coverage.proof", 0.9, False),
        ("device.spare.lambda_du", 1e-5, True),
    ],
)
def test_a_setting_that_reaches_no_group_gets_a_warning(path, value, is_idle):
    groups = valves(vote="1oo2", test=[STROKE | {"coverage": 0.5}, PROOF]), {"use": "plc", "pfd": 1e-4}
    tables = {"defaults": {"beta": 0.1, "test": [YEARLY]}, "shared": {"plc": {"pfd": 1e-3}}}
    model = plant(*groups, devices=DEVICES | {"spare": VALVE}, **tables)
    before, after = exact(model), exact(model, params={path: value})
    assert ((after.sil, after["PFDavg"]) == (before.sil, before["PFDavg"])) == is_idle
    assert ("no-effect" in codes(after)) == is_idle


@pytest.mark.parametrize("replace_every", [None, "1 y"])
def test_a_device_parameter_of_the_net_has_its_whole_effect(replace_every):
    model = plant(valves(test=[]), devices=DEVICES | {"valve": VALVE | {"replace_every": replace_every}})
    net, params = model.to_net(), {"device_valve_lambda_du": "6e-5 /h"}
    if replace_every:
        with pytest.raises(petrisim.OptionError, match="device_valve_lambda_du"):
            petrisim.solve(net, params=params)
    else:
        assert petrisim.solve(net, params=params)["PFDavg"].estimate == approx(1 - mean_up(6.2e-5, 2 * YEAR), rel=1e-3)


def test_bypasses_that_first_overlap_late_in_the_mission_are_refused():
    # Channel 1 starts its daily test at 10 h of the day, and channel 2 its overhaul at 9 h of day 3000.
    daily = {"interval": "1 d", "first": ["10 h", "22 h"], "duration": 1, "bypass": "remove", "coverage": 0.5}
    overhaul = {"interval": "30 y", "first": [72_002, 72_009], "duration": 2, "bypass": "remove"}
    pair = group(vote="1oo2", beta=0.1, test=[daily, overhaul])
    assert function(pair, mission=72_000).name
    with pytest.raises(petrisim.ModelError, match="alone trips the process, first at 72010 h"):
        function(pair, mission="10 y")


@pytest.mark.parametrize(
    ("keys", "ignored"),
    [
        ({"on_detected": "trip"}, "on_detected of g"),
        ({"vote": "1oo2D"}, "the D in the vote of g"),
        ({"test": [YEARLY | {"duration": 2, "in_turn": True, "bypass": "remove"}]}, "bypass of g"),
    ],
)
def test_each_formula_says_that_it_ignores_a_rule_for_the_vote(keys, ignored):
    names = ["fault-tree", "iec61508", "iec61508-2000", "imperfect-tests", "cut-sets", "cut-sets-in-time"]
    pair = group(vote="1oo2", beta=0.1, lambda_dd=1e-5, mttr=8) | keys
    cause = {"groups": ["g", "h"], "beta": 0.1}
    found = petrisim.verify(function(pair, group("h"), common_cause=[cause]), methods=names)
    for name in names:
        assert {ignored, "common_cause of g and h"} <= set(found.methods[name].ignores), name


BYPASS = PROOF | {"duration": 2, "bypass": "trip"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"channel": ["valv"]}, "unknown device, valv | did you mean valve"),
        ({"lambda_du": 1e-6}, "XV.lambda_du cannot be given together with channel"),
        ({"channel": None, "channels": [["valve"], ["valve"]]}, "lists 2 channels | 1oo2"),
        ({"type": "B"}, "differs from the type of the device solenoid"),
        ({"test": [PROOF | {"ptc": 0.9}]}, "ptc is not a known key | did you mean coverage?"),
        ({"mttfs": "150 y"}, "write its inverse"),
        ({"voting": "1oo2"}, "did you mean vote?"),
        ({"sff": 0.9}, "computed from the failure rates"),
        ({"test": [PROOF | {"bypass": "2 h"}]}, "write duration"),
        ({"str": 1e-6}, "only beside a certified"),
        ({"replace_every": 10}, "needs its unit"),
        ({"test": [BYPASS]}, "alone trips the process, first at 1 y"),
        ({"vote": "2oo3", "beta": 0, "test": [BYPASS]}, "alone trips the process | in_turn = true"),
        ({"test": [BYPASS | {"offline": True}]}, "offline test"),
        ({"cut_sets": [[1, 2]], "beta": 0, "on_detected": "remove"}, "cut_sets"),
        ({"on_detected": "trip", "detected_trips": True}, "cannot be given together with on_detected"),
        ({"vote": "1oo2D", "beta": 0, "on_detected": "trip"}, 'must be "remove"'),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(petrisim.ModelError) as caught:
        plant(valves(**keys))
    assert [part for part in words.split(" | ") if part not in str(caught.value)] == []


def test_a_test_with_a_wrong_name_is_given_as_the_cause_of_its_high_coverage():
    devices = DEVICES | {"valve": VALVE | {"coverage": {"stroke": 0.5, "proof": 0.9}}}
    with pytest.raises(petrisim.ModelError, match=r"(?s)above the 92\.5% of test.*only for stroke and proof"):
        plant(valves(test=[STROKE | {"name": "partial"}, PROOF]), devices=devices)


@pytest.mark.parametrize(("lambda_s", "warns"), [(None, True), (0, False)])
def test_a_target_for_trips_gets_a_warning_if_a_device_has_no_safe_rate(lambda_s, warns):
    found = exact(plant(devices=DEVICES | {"valve": VALVE | {"lambda_s": lambda_s}}, target_mttfs="1 y"))
    assert ("safe-rate-assumed" in codes(found)) == warns


def test_a_coverage_that_only_some_devices_give_is_refused():
    with pytest.raises(petrisim.ModelError, match="there is none for valve"):
        plant(valves(test=[STROKE, PROOF]), devices=DEVICES | {"valve": VALVE | {"coverage": {"proof": 1}}})


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        ({"groups": ["g", "h"], "rate": 2e-5}, "above the lambda_du"),
        ({"groups": ["g", "plc"], "beta": 0.1}, "given by a certified pfd"),
        ({"groups": ["g", "g"], "beta": 0.1}, "two or more different groups"),
        ({"groups": ["g", "h"]}, "beta is missing"),
    ],
)
def test_refused_common_causes(cause, words):
    with pytest.raises(petrisim.ModelError, match=words):
        function(group(), group("h"), {"name": "plc", "pfd": 1e-4}, common_cause=[cause])


@pytest.mark.parametrize(("vote", "says_stagger"), [("1oo1", False), ("2oo2", False), ("1oo2", True)])
def test_only_a_redundant_group_is_told_to_stagger_its_tests(vote, says_stagger):
    found = exact(function(group(vote=vote, beta=0, test=[YEARLY | {"duration": 2}])))
    (message,) = (warning.message for warning in found.warnings if warning.code == "test-outage")
    assert ("stagger" in message) == says_stagger


@pytest.mark.parametrize(
    ("tests", "replace_every", "words"),
    [
        ([STROKE, {"name": "leak", "interval": YEAR}], None, "90% for the device solenoid, above the 80% of test[2]"),
        ([STROKE, YEARLY | {"coverage": 0.8}], YEAR, "below that of test[1] for some of the devices"),
    ],
)
def test_a_stronger_test_must_cover_as_much_of_each_device(tests, replace_every, words):
    solenoid = SOLENOID | {"coverage": {"stroke": 0.9, "leak": 0.8}, "replace_every": replace_every}
    devices = {"solenoid": solenoid, "valve": VALVE | {"coverage": {"stroke": 0.5, "leak": 1}}}
    with pytest.raises(petrisim.ModelError) as caught:
        plant(valves(test=tests), devices=devices)
    assert words in str(caught.value)
