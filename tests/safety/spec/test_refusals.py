"""A bad value is refused with the file, the group and the key."""

import pytest

import petrisim
from petrisim import ModelError, limits
from petrisim.safety.reading import parse_function
from tests.safety.samples import codes, function, group

GOOD = {"vote": '"1oo2"', "lambda_du": "1e-6", "beta": "0.1", "mttr": "8", "test": '[{ interval = "1 y" }]'}


def text(top='mission = "10 y"', **changes):
    lines = (f"{key} = {value}" for key, value in (GOOD | changes).items() if value is not None)
    return "\n".join([top, "[[group]]", 'name = "valves"', *lines, ""])


def refusal(content):
    with pytest.raises(ModelError) as caught:
        parse_function(content, file="plant.toml").describe()
    assert str(caught.value).startswith("plant.toml")
    return str(caught.value)


def yearly(more):
    return {"test": f'[{{ interval = "1 y", {more} }}]'}


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"betta": "0.1"}, "betta", "did you mean beta?"),
        ({"interval": '"1 y"'}, "interval", "belongs in a group's test"),
        ({"target_sil": "2"}, "target_sil", "top of the file"),
        ({"beta": "10"}, "beta", '"10%"'),
        ({"beta": '"110%"'}, "beta", "above 1"),
        ({"beta": '"8 h"'}, "beta", "is a time"),
        ({"beta": "true"}, "beta", "must be a fraction"),
        ({"beta": None}, "beta", "is missing"),
        ({"beta": "[0.1, 0.1]"}, "beta", "must be a fraction"),
        ({"lambda_ccf": "1e-7"}, "lambda_ccf", "together with beta"),
        ({"beta": None, "lambda_ccf": "2e-6"}, "lambda_ccf", "above the smallest"),
        ({"lambda_du": "-1e-6"}, "lambda_du", "negative"),
        ({"lambda_du": '"−1e-6"'}, "lambda_du", "negative"),
        ({"lambda_du": '"50 y"'}, "lambda_du", "is a time"),
        ({"lambda_du": '"5%"'}, "lambda_du", "is a fraction"),
        ({"lambda_du": "500"}, "lambda_du", '"500 FIT"'),
        ({"lambda_du": "nan"}, "lambda_du", "finite"),
        ({"lambda_du": "inf"}, "lambda_du", "finite"),
        ({"lambda_du": '"1,500 FIT"'}, "lambda_du", "thousands"),
        ({"lambda_du": '"1.500 FIT"'}, "lambda_du", "write 1.5 or 1500"),
        ({"lambda_du": '"900e-9 FIT"'}, "lambda_du", "900e-9 /h"),
        ({"mttr": '"8.760 h"'}, "mttr", "write 8.76 or 8760"),
        ({"mttr": '"3 m"'}, "mttr", "m is not one of the units s min h"),
        ({"vote": '"1oo2D"', "detected_trips": "true"}, "detected_trips", "1oo2D"),
        ({"lambda_du": '"10-6 /h"'}, "lambda_du", "range"),
        ({"mttr": '"24–8 h"'}, "mttr", "range"),
        ({"beta": '"1-5%"'}, "beta", "range"),
        ({"lambda_du": '"sum(1e-12 for i in 1..400000)"'}, "lambda_du", "cannot be read"),
        ({"lambda_du": '"many"'}, "lambda_du", "cannot be read"),
        ({"lambda_du": '""'}, "lambda_du", "cannot be read"),
        ({"lambda_du": "2020-01-01"}, "lambda_du", "must be a rate"),
        ({"lambda_du": "[1e-6, 1e-6, 1e-6]"}, "lambda_du", "lists 3 values, but the group has 2"),
        ({"lambda_du": "[]"}, "lambda_du", "lists 0 values"),
        ({"lambda_du": "[1e-6, -1e-6]"}, "lambda_du", "of channel 2"),
        ({"lambda_du": None}, "lambda_du", "is missing"),
        ({"lambda_d": "1e-6"}, "lambda_d", "together with lambda_du"),
        ({"dc": "0.6"}, "dc", "together with lambda_du"),
        ({"lambda_du": None, "dc": "0.6"}, "lambda_d", "is missing"),
        ({"lambda_du": None, "lambda_d": "1e-6", "dc": "60"}, "dc", '"60%"'),
        ({"mttr": None}, "mttr", "is missing"),
        ({"mttr": '"500 FIT"'}, "mttr", "is a rate"),
        ({"mttr": "0", "lambda_dd": "1e-6"}, "mttr", "would be ignored"),
        ({"mttr": "0", "lambda_s": "1e-6"}, "mttr", "would be ignored"),
        ({"mrt": "-1"}, "mrt", "negative"),
        ({"repair": '"fixd"'}, "repair", "did you mean fixed?"),
        ({"detected_trips": '"perhaps"'}, "detected_trips", "true or false"),
        ({"vote": '"3oo2"'}, "vote", "K ≤ N"),
        ({"vote": '"0oo2"'}, "vote", "1 ≤ K"),
        ({"vote": '"1002"'}, "vote", "letter o"),
        ({"vote": '"2oo3D"'}, "vote", "2oo3"),
        ({"vote": '"1oo17"'}, "vote", "limit is 16"),
        ({"cut_sets": "[[1, 2]]"}, "cut_sets", "together with vote"),
        ({"vote": None, "cut_sets": "[[1, 2], []]"}, "cut_sets", "an empty cut set"),
        ({"vote": None, "cut_sets": "[[0, 1]]"}, "cut_sets", "not a channel number"),
        ({"vote": None, "cut_sets": "[1, 2]"}, "cut_sets", "list of lists"),
        ({"vote": None, "cut_sets": "[[1, 1]]"}, "cut_sets", "twice"),
        ({"vote": None, "cut_sets": "[[1, 3]]"}, "cut_sets", "not channel 2"),
        ({"vote": None, "cut_sets": "[[1, 2], [3]]", "lambda_du": "[1e-6, 1e-6]"}, "cut_sets", "only 2 channels"),
        ({"type": '"C"'}, "type", '"A" or "B"'),
        ({"max_sil": "5"}, "max_sil", "1, 2, 3 or 4"),
        ({"mode": '"rare"'}, "mode", '"low"'),
        ({"pfd": "1e-3"}, "lambda_du", "together with pfd"),
        ({**dict.fromkeys(GOOD), "pfh": "1e-8"}, "pfd", "low demand mode"),
        ({**dict.fromkeys(GOOD), "pfd": "1e-3", "mode": '"high"'}, "pfh", "high demand mode"),
        ({**dict.fromkeys(GOOD), "pfd": "1.5"}, "pfd", "above 1"),
        ({"test": '"1 y"'}, "test", "list of tables"),
        ({"test": "[{}]"}, "test[1].interval", "is missing"),
        ({"test": "[{ interval = 1 }]"}, "test[1].interval", "needs its unit"),
        ({"test": '[{ interval = "12" }]'}, "test[1].interval", "needs its unit"),
        ({"test": '[{ interval = "0 h" }]'}, "test[1].interval", "above zero"),
        ({"test": '[{ interval = "1 s" }]'}, "test[1].interval", "limit"),
        (yearly("covrage = 0.9"), "test[1].covrage", "did you mean coverage?"),
        (yearly("coverage = 90"), "test[1].coverage", '"90%"'),
        (yearly("coverage = [0.9]"), "test[1].coverage", "lists 1 value"),
        (yearly('duration = "1 y"'), "test[1].duration", "shorter than the interval"),
        (yearly("first = 100, stagger = true"), "test[1].stagger", "together with first"),
        (yearly("causes_failure = 0.6, leaves_failed = 0.6"), "test[1].leaves_failed", "more than 100%"),
        (yearly("misses = 2"), "test[1].misses", "above 1"),
        (yearly('coverage = 0.9 }, { interval = "1 mo"'), "test[2].coverage", "above the 90% of test[1]"),
        (yearly('coverage = [0.5, 0.9] }, { interval = "2 y", coverage = 0.8'), "test[1].coverage", "channel 2"),
        ({"mttr": '"8.760"'}, "mttr", "8760"),
        ({"mttr": f'"{"1" * (limits.VALUE_LENGTH + 1)}"'}, "mttr", "is longer than"),
        ({"tag": f'"{"a" * (limits.REMARK_LENGTH + 1)}"'}, "tag", "is longer than"),
        ({"lambda_du": str([1e-6] * (limits.CHANNELS + 1))}, "lambda_du", "at most 16 channels"),
        ({"lambda_du": None, "channel": str(["a"] * (limits.DEVICES_IN_CHANNEL + 1))}, "channel", "the limit is"),
        ({"replace_every": '"1 s"'}, "replace_every", "replacements; the limit is"),
        ({"use": '"logic"'}, "use", "unknown shared group"),
        ({"pti": '"1 y"'}, "pti", "did you mean interval? It belongs in a group's test"),
        ({"include": '"a.toml"'}, "include", "top of the file"),
        (
            {"vote": None, "cut_sets": "[[1, 2]]", **yearly('duration = 4, stagger = true, bypass = "remove"')},
            "test[1].bypass",
            "only a KooN vote",
        ),
        (
            yearly('duration = 4, stagger = true, check_others = true, bypass = "remove"'),
            "test[1].check_others",
            "bypass all channels at once",
        ),
    ],
)
def test_a_bad_key_of_a_group(changes, key, words):
    message = refusal(text(**changes))
    assert f"valves.{key} " in message
    assert words in message


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ("", "mission is missing"),
        ("mission = 10", "mission is 10, and needs its unit"),
        ("mision = 87600", "did you mean mission?"),
        ('mission = 87600\nfails_when = "valve"', "unknown group, valve"),
        ('mission = 87600\nfails_when = "valves &"', "fails_when cannot be read"),
        ('mission = 87600\nfails_when = "!valves"', "fails_when may contain only"),
        ("mission = 87600\ntarget_sil = 2.5", "target_sil must be 1, 2, 3 or 4"),
        ('mission = 87600\nroute = "3H"', "route must be"),
        ('mission = 87600\nroute = "1H"', "valves.type is missing"),
        ("mission = 87600\ndemand = 0.1", "demand must be a table"),
        ("mission = 87600\n[demand]\nduration = 4", "demand.rate is missing"),
        ("mission = 87600\n[demand]\nrate = 0", "demand.rate must be above zero"),
        ('mission = 87600\n[demand]\nrate = "10 y"', "demand.rate must be a rate"),
        ('mission = 87600\n[[group]]\nname = "valves"\npfd = 1e-3', "already the name of an earlier group"),
        ("mission = 10 y", "put quotes around"),
        ('name = "C:\\plant"', "single quotes"),
        ("```toml", "remove the ```"),
        ("mission = 87600,5", "decimal point"),
        ("mission = 87600 // ten years", "starts with #"),
        ("mission = 87600\nmission = 87600", "only once in a table"),
        ("mission = 87600\ntarget_pfd = 0", "target_pfd must be above zero"),
        ("mission = 87600\ntarget_rrf = 1.001", "write 1001, or round it to fewer decimals"),
        ("mission = 87600\ntarget_pfh = 1e-7\n[[group]]\nname = 'a'\npfd = 1e-3", "without the pfh of a"),
        ("mission = 87600\n[about]\ntarget_sil = 2", "about.target_sil would be only text here"),
        ("mission = 87600\n[defaults]\nmrt = -1", "defaults.mrt is -1"),
        ("mission = 87600\n[[common_cause]]\ngroups = ['valves', 'valve']\nbeta = 0.1", "unknown group, valve"),
        ("include = 1", "include must be a list of file names"),
        ("device = 1", "each device needs a table with its name"),
        ("[device.ball valve]", '[device."ball valve"]'),
        ("[[function]]", "cannot have a [[group]] of its own"),
    ],
)
def test_a_bad_key_of_the_function(top, words):
    assert words in refusal(text(top))


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ("pfd = 1e-3", "a device has failure rates"),
        ("sil = 2", "write sc"),
        ("name = 'b'", "is in its header"),
        ("coverage = 0.9", "the coverage of each test by its name"),
        ("coverage = { 'a b' = 0.9, 'a  b' = 0.8 }", "names the test a  b twice"),
    ],
)
def test_a_bad_key_of_a_device(device, words):
    top = f"mission = 87600\n[device.a]\nlambda_du = 1e-6\n{device}"
    assert words in refusal(text(top, lambda_du=None, channel='["a"]'))


def test_a_device_and_a_shared_group_are_not_confused():
    top = "mission = 87600\n[device.a]\nlambda_du = 1e-6\n[shared.b]\npfd = 1e-3"
    assert 'it is a device, so write channel = ["a"]' in refusal(text(top, use='"a"'))
    assert 'with use = "b"' in refusal(text(top, lambda_du=None, channel='["b"]'))


@pytest.mark.parametrize(
    "condition",
    [
        " & ".join(f"(g{n} | g{n + 1})" for n in range(0, 32, 2)),
        " + ".join(f"g{n}" for n in range(32)) + " >= 16",
    ],
    ids=["gates", "vote"],
)
def test_a_condition_with_too_many_cut_sets(condition):
    with pytest.raises(ModelError, match=r"fails_when has more than .* cut sets"):
        function(*(group(f"g{number}") for number in range(32)), fails_when=condition)


def test_a_certificate_does_not_replace_the_type_that_route_1h_needs():
    assert "valves.type is missing" in refusal(text('mission = 87600\nroute = "1H"', max_sil="3"))


def test_the_pfh_of_parallel_layers_needs_their_pfd():
    with pytest.raises(ModelError, match=r"logic\.pfd is missing"):
        function(group(), {"name": "logic", "pfh": 1e-8}, mode="high", fails_when="g & logic")


def test_all_errors_are_reported_together_with_their_lines():
    message = refusal(text(lambda_du="-1", beta="10"))
    assert "plant.toml:5:1: valves.lambda_du" in message
    assert "plant.toml:6:1: valves.beta" in message


@pytest.mark.parametrize(
    ("content", "meant"),
    [
        (text("mision = 87600"), "mission"),
        (text().replace("[[group]]", "[[groups]]"), "group"),
        (text(lambda_du=None, lamda_du="1e-6"), "lambda_du"),
        (text(lambda_du=None, devices='["valve"]'), "channel"),
        (text(mttr=None, repair_time="8"), "mttr"),
        (text(beta=None, lamda_ccf="1e-7"), "lambda_ccf"),
        (text(test='[{ every = "1 y" }]'), "interval"),
        (text(**dict.fromkeys(GOOD), pfd_avg="1e-3"), "pfd"),
        (text(**dict.fromkeys(GOOD), pfd_avg="1e-3", pfh="1e-8"), "pfd"),
        (text(**dict.fromkeys(GOOD), uses='"logic"'), "use"),
        (text('mission = 87600\nroute = "1H"', device_type='"A"'), "type"),
        (text("mission = 87600\n[demand]\nfrequency = 1e-5"), "rate"),
        (text("mission = 87600\n[device.a]\ndu = 1e-6", lambda_du=None, channel='["a"]'), "lambda_du"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_misspelt_key_is_not_also_reported_as_missing(content, meant):
    with pytest.raises(ModelError) as caught:
        parse_function(content).describe()
    assert type(caught.value) is ModelError
    assert [fault.hint for fault in caught.value.faults] == [f"did you mean {meant}?"]


def test_a_misspelt_key_does_not_hide_another_that_is_missing():
    assert "valves.mttr is missing" in refusal(text(mttr=None, beta=None, betta="0.1"))


def test_an_empty_file_has_no_group():
    assert "at least one [[group]]" in refusal("")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("#" * (limits.FUNCTION_CHARACTERS + 1), "at most"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("a." * 100_000 + "a = 1", "nested too deeply"),
        ("mission = " + "9" * 5000, "not valid TOML"),
        ("mission = 87600\n" + "[[group]]\npfd = 1e-5\n" * (limits.GROUPS + 1), "the limit is"),
        (text(test="[" + "{ interval = 8760 }," * (limits.TESTS + 1) + "]"), "the limit is"),
    ],
    ids=["length", "brackets", "dots", "digits", "groups", "tests"],
)
def test_past_a_limit(content, words):
    assert words in refusal(content)


def test_a_condition_whose_decision_diagram_is_too_large():
    groups = [group(f"g{number}") for number in range(32)]
    assert (
        len(function(*groups, fails_when="|".join(f"g{n} & g{n + 1}" for n in range(0, 32, 2))).describe().groups) == 32
    )
    with pytest.raises(ModelError, match="next to each other"):
        function(*groups, fails_when="|".join(f"g{n} & g{n + 16}" for n in range(16)))


def warned(*groups, **keys):
    return codes(function(*groups, **keys).describe())


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, set()),
        ({"test": None}, {"no-test"}),
        ({"test": [{"interval": "5 y"}]}, {"no-test"}),
        ({"test": [{"interval": "1 y", "coverage": [0.9, 0]}]}, {"no-test"}),
        ({"test": None, "lambda_du": None, "lambda_dd": 1e-6, "mttr": 8}, set()),
        ({"test": [{"interval": "3 mo"}, {"interval": "1 y"}]}, {"idle-test"}),
        ({"test": [{"interval": "3 mo", "coverage": 0.6}, {"interval": "1 y"}]}, set()),
        ({"test": [{"interval": "3 mo", "misses": 0.1}, {"interval": "1 y"}]}, set()),
        ({"test": [{"interval": "1 y", "in_turn": True}]}, {"no-effect"}),
        ({"lambda_du": [1e-6, 3e-6]}, set()),
        ({"lambda_du": [1e-6, 4e-6]}, {"diverse-rates"}),
        ({"test": [{"interval": "1 y", "duration": 4}]}, {"test-outage"}),
        ({"test": [{"interval": "1 y", "duration": 4, "offline": True}]}, set()),
        ({"test": [{"interval": "1 y", "duration": 4, "stagger": True}]}, set()),
        ({"test": [{"interval": "1 y", "duration": 4, "first": [8000, 8003]}]}, {"test-outage"}),
        ({"test": [{"interval": "1 y", "duration": 4, "first": [8000, 8004]}]}, set()),
        ({"test": [{"interval": "1 y", "duration": 4, "stagger": True, "check_others": True}]}, {"test-outage"}),
    ],
)
def test_warnings_on_a_group(keys, expected):
    assert warned(group(vote="1oo2", beta=0.1, **keys)) == expected


def test_warnings_on_the_structure():
    logic = {"name": "logic", "pfd": 1e-3}
    assert warned(group(), logic) == set()
    assert warned(group(), logic, fails_when="g & logic") == {"certified-in-parallel"}
    assert warned(group(), logic, fails_when="g") == {"unused-group"}
    assert warned(group(), target_pfh=1e-7) == {"target-mode"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": ["iec"]}, "no method iec"),
        ({"methods": ["faulttree"]}, "did you mean fault-tree?"),
        ({"max_states": 0}, "`max_states`"),
        ({"params": ["g.beta"]}, "must be a dict"),
        ({"precision": "lots"}, "`precision`"),
        ({"params": {1: 2}}, "must be text"),
        ({"params": {"g.type[1]": "A"}}, "cannot set the type of one channel"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(petrisim.OptionError, match=words):
        petrisim.verify(function(group()), **options)


def test_a_net_is_not_a_safety_function():
    with pytest.raises(petrisim.OptionError, match="takes a safety function"):
        petrisim.verify(petrisim.parse("mission 1\nplace p"))
