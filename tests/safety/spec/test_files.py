"""Other encodings, other spellings and settings give the same function as a clean file."""

import pickle

import numpy as np
import pytest
from pytest import approx

import petrisim
from petrisim.safety.reading import parse_function
from tests.safety.samples import by, function, group

CLEAN = """# Prüfintervall: 1 Jahr
mission = "10 y"
[[group]]
name = "Ventile_Süd"
vote = "1oo2"
lambda_du = 2.5e-6
beta = "10%"
mttr = 0
test = [{ interval = "1 y" }]
"""
PFD = (0.9 * 2.5e-6 * 8760) ** 2 / 3 + 0.1 * 2.5e-6 * 8760 / 2


def assert_reads(path):
    found = by("iec61508", petrisim.load(path))
    assert found["PFDavg"].estimate == approx(PFD, rel=1e-12)
    assert list(found.groups) == ["Ventile_Süd"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "f.TOML").write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert_reads(tmp_path / "f.TOML")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(('"1oo2"', vote) for vote in ('"1OO2"', '"1oo2 "', '"1 oo 2"', '"1oo2\u00a0"', "“1oo2”", "'1oo2'")),
        *(
            ("2.5e-6", rate)
            for rate in (
                '"2,5e-6"',
                '"2.5E-06"',
                '"2.5e−6"',
                "2.5e−6",
                '"2.5e–6"',
                '"2500 FIT"',
                '"2500fit"',
                '"2500\u00a0FIT"',
                '"2.5e-6 /h"',
                '"2.5e-6/h"',
                '"2.5e-6 per hour"',
                '"2.5e-6 h⁻¹"',
                '"2.5e-6 1/h"',
                '"0,0219 /y"',
                '"2.5 × 10^-6"',
                '"2.5×10⁻⁶"',
                '"2.5 x 10-6"',
                '"2.5 µ/h"',
                '"2.5 μ/h"',
                '"2\u202f500 FIT"',
                '"1 / 400000 h"',
                '"2.5 FPMH"',
                '[2.5e-6, "2500 FIT"]',
            )
        ),
        *(('"10%"', fraction) for fraction in ("0.1", '"0,1"', '"10 %"', '"10\u202f%"', '"10,0%"', '"10％"')),
        *(('"10%"', fraction) for fraction in ('"1e-1"', '"1,0E-1"', '"1 × 10⁻¹"')),
        *(('"1 y"', time) for time in ("8760", '"8760"', '"1y"', '"1 Year"', '"12 months"', '"365 d"', '"8 760 h"')),
        (" = ", "\u00a0=\u00a0"),
        ("\n", " \t\n\n"),
        ("ü", "u\u0308"),
        ('test = [{ interval = "1 y" }]', '[[group.test]]\ninterval = "1 y"'),
        ('[{ interval = "1 y" }]', '{ interval = "1 y" }'),
        ("[[group]]", "[group]"),
    ],
)
def test_spellings(tmp_path, clean, typed):
    (tmp_path / "f.toml").write_text(CLEAN.replace(clean, typed), encoding="utf-8")
    assert_reads(tmp_path / "f.toml")


def test_another_alphabet_in_its_code_page(tmp_path):
    text = CLEAN.replace("Ventile_Süd", "отсечные клапаны").replace("Prüfintervall", "Интервал между проверками")
    (tmp_path / "f.toml").write_bytes(text.encode("cp1251"))
    assert by("iec61508", petrisim.load(tmp_path / "f.toml")).groups["отсечные клапаны"]["PFDavg"].estimate == approx(
        PFD
    )


@pytest.mark.parametrize("name", ["PT-101 A/B", "1", "time", "a`b", "x // y", "λ & µ", "g.beta", "down"])
def test_any_name_works_in_the_condition_the_settings_and_the_net(name):
    model = function(group(name), group("other"), fails_when=f"{name} & other")
    params = {f"{name}.lambda_du": 2e-6}
    assert by("iec61508", model, params=params)["PFDavg"].estimate == approx(2e-6 * 1e-5 * 4380**2)
    assert len(petrisim.parse(model.to_net(params).to_text()).flatten().places) == 4


def test_a_function_from_python_survives_saving_and_pickling():
    model = function(group(vote="1oo2", lambda_du=np.array([2.5e-6] * 2), beta=np.float64(0.1)), demand={"rate": 1e-5})
    for copy in (parse_function(model.to_text()), pickle.loads(pickle.dumps(model))):
        assert by("iec61508", copy)["PFDavg"].estimate == approx(PFD)
        assert copy.describe().demand.rate == 1e-5


TWO_TESTS = [{"interval": "3 mo", "coverage": 0.5}, {"interval": "1 y"}]


@pytest.mark.parametrize(
    ("params", "changes"),
    [
        ({"g.beta": "5%"}, {"beta": 0.05}),
        ({"g.vote": "2oo3"}, {"vote": "2oo3"}),
        ({"g.cut_sets": "[[1, 2], [3]]"}, {"vote": None, "cut_sets": [[1, 2], [3]]}),
        ({"g.lambda_ccf": "100 FIT"}, {"beta": None, "lambda_ccf": 1e-7}),
        ({"g.lambda_du[2]": "2e-5"}, {"lambda_du": [1e-5, 2e-5]}),
        ({"g.lambda_du": '[1e-6, "2000 FIT"]'}, {"lambda_du": [1e-6, 2e-6]}),
        ({"g.dc": "25%"}, {"lambda_du": 7.5e-6, "lambda_dd": 2.5e-6}),
        ({"g.detected_trips": "true"}, {"detected_trips": True}),
        ({"g.test[2].interval": "2 y"}, {"test": [TWO_TESTS[0], {"interval": "2 y"}]}),
        ({"g.test[2].stagger": "true"}, {"test": [TWO_TESTS[0], {"interval": "1 y", "stagger": True}]}),
        ({"g.test": '[{ interval = "2 y" }]'}, {"test": [{"interval": "2 y"}]}),
    ],
)
def test_a_setting_is_an_edit_of_the_file(params, changes):
    keys = group(vote="1oo2", beta=0.1, mttr=8, test=TWO_TESTS)
    assert function(keys).describe(params).groups == function(keys | changes).describe().groups


def test_settings_of_the_function_and_what_follows_from_them():
    model = function(group(vote="1oo2", beta=0.1, mttr=8))
    found = model.describe({"demand.rate": "2 /y", "target_sil": "3", "g.beta": 0.2, "g.mttr": 24}, mission="3 y")
    assert (found.mode, found.target_sil, found.mission) == ("high", 3, 26280)
    assert (found.groups[0].beta_d, found.groups[0].mrt) == (0.1, (24, 24))
    assert model.describe().groups[0].beta == 0.1


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"g.betta": 0.1}, "did you mean g.beta?"),
        ({"beta": 0.1}, "did you mean g.beta?"),
        ({"g.test[0].interval": "1 y"}, "counted from 1"),
        ({"g.test[3].interval": "1 y"}, "has 2 tests"),
        ({"g.test.interval": "1 y"}, "no such key"),
        ({"g.lambda_du[3]": 1e-6}, "has 2 channels"),
        ({"g.lambda_du": "[1e-6,"}, "cannot be read"),
        ({"g.beta": "10"}, "as set, g.beta"),
    ],
)
def test_bad_settings(params, words):
    with pytest.raises(petrisim.PetrisimError, match=words):
        function(group(vote="1oo2", beta=0.1, test=TWO_TESTS)).describe(params)


TYPED = """Mission = "2 y"  # It's {short}
[[Group]]
name = "True Valves"
Vote = "1oo2"
Lambda_DU = 1E-6
beta = "10%"
MTTR = "8 h"
test = [{
  interval = "1 y",  # yearly }
  stagger = True,
}]
[[group]]
name = '''Logic'''
pfd = 1e-5
"""


def test_capital_letters_and_an_inline_table_over_several_lines(tmp_path):
    (path := tmp_path / "a.toml").write_text(TYPED)
    valves, logic = petrisim.load(path).describe().groups
    assert (valves.name, valves.lambda_du, valves.mttr) == ("True Valves", (1e-6, 1e-6), (8, 8))
    assert (valves.tests[0].first, logic.name, logic.pfd) == ((4380, 8760), "Logic", 1e-5)
    for old, new, line in [('"8 h"', '"8 FIT"', 7), ("pfd = 1e-5", "pfd = 1e-5 per", 14), ("beta", "mttr", 7)]:
        path.write_text(TYPED.replace(old, new))
        with pytest.raises(petrisim.ModelError, match=f"a.toml:{line}:"):
            petrisim.load(path)


@pytest.mark.parametrize(
    ("keys", "params", "expected"),
    [
        (
            {"lambda_du": None, "lambda_d": 1e-5, "dc": 0.6},
            {"g.lambda_du": 1e-6},
            {"lambda_du": 1e-6, "lambda_dd": 6e-6},
        ),
        ({}, {"g.mrt[2]": 24}, {"mrt[1]": 8, "mrt[2]": 24}),
        ({}, {"g.test[1].first[2]": 100}, {"test[1].first[1]": 8760, "test[1].first[2]": 100}),
        ({"test": [{"interval": 8760, "stagger": True}]}, {"g.test[1].first[2]": 100}, {"test[1].first[1]": 4380}),
        (
            {"test": [{"name": "proof", "interval": 8760}]},
            {"g.test[Proof].interval": "2 y"},
            {"test[1].interval": 17520},
        ),
    ],
)
def test_a_setting_keeps_the_values_that_it_does_not_name(keys, params, expected):
    found = by("fault-tree", function(group(vote="1oo2", beta=0.1, mttr=8) | keys), params=params).parameters
    assert {key: found[f"g.{key}"] for key in expected} == approx(expected, rel=1e-12)
