"""Included files, libraries in spreadsheets, and the JSON Schema."""

import json
import math
import tomllib
from pathlib import Path

import jsonschema
import openpyxl
import pytest
from pytest import approx

import petrisim
from petrisim.safety.assessment.register_verdict import distinct_errors
from petrisim.safety.spec.schema import SCHEMA_FILE, schema_text
from tests.safety.samples import YEAR, codes, exact, function, group, mean_up

ROOT = Path(__file__).parents[3]
FUNCTION = """mission = "2 y"
[[group]]
channel = ["Válvula"]
mttr = "8 h"
mrt = 0
test = [{ name = "proof", interval = "1 y" }]
"""
TOML = '[device."Válvula"]\nlambda_du = "1200.5 FIT"\ncoverage = { proof = "100%" }\n'
PFD = 1 - mean_up(1200.5e-9, YEAR)


def including(folder, name, content=None):
    if content is not None:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "f.toml").write_text(f"include = [{name!r}]\n{FUNCTION}", encoding="utf-8")
    return petrisim.load(folder / "f.toml")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("lib/a.toml", TOML),
        ("a.toml", TOML.replace("\n", "\r\n").encode("utf-16")),
        ("a.toml", TOML.encode("utf-8-sig")),
        ("a.csv", "device,lambda_du,coverage.proof\nVálvula,1.2005e-6,1\n"),
        ("a.csv", "Device;Lambda DU (FIT);Proof coverage (%);Maker\r\nVálvula;1200,5;100;Acme\r\n".encode("cp1252")),
        ("a.csv", "Our library,,\n,,\nname,lambda_du,coverage proof\nVálvula,1200.5 FIT,100%\n,,\n"),
        ("a.csv", "lambda_du (FIT),Maker,Device,coverage proof\n1200.5,Acme,Válvula,1\n"),
    ],
)
def test_a_library_gives_the_same_result_however_it_was_saved(tmp_path, name, content):
    found = exact(including(tmp_path, name, content))
    assert found["PFDavg"].estimate == approx(PFD, rel=1e-9)
    assert not codes(found) - {"title-rows"}


def test_a_library_in_a_sheet_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for title, rate in (("Old", 9), ("New", 1200.5)):
        sheet = book.create_sheet(title)
        sheet.append(["device", "lambda_du (FIT)", "coverage proof"])
        sheet.append(["Válvula", rate, 1])
        sheet["C2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    assert exact(including(tmp_path, "a.xlsx#New"))["PFDavg"].estimate == approx(PFD, rel=1e-9)
    with pytest.raises(petrisim.ModelError, match="#"):
        including(tmp_path, "a.xlsx")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("device,lambda_du,ptc\nVálvula,1e-6,0.9\n", "coverage proof"),
        ("device,lambda_du,lamda_dd\nVálvula,1e-6,1e-6\n", "did you mean lambda_dd"),
        ("device,lambda_du,lambda_dd\nVálvula,,1e-6\n", "is empty"),
        ("device,lambda_dd\nVálvula,1e-6\n", "lambda_du is missing"),
        ("device,lambda_d,lambda_dd\nVálvula,,1e-6\n", "lambda_du is missing"),
        ("device,lambda_du,HW type\nVálvula,1e-6,B\n", "did you mean type"),
        ("device,lambda_du,Typ\nVálvula,1e-6,B\n", "did you mean type"),
        ("device,lambda_du,SIL capability\nVálvula,1e-6,SIL 2\n", "did you mean sc"),
        ('device,lambda_du (FIT),lambda_dd (FIT)\nVálvula,2.600,"60,5"\n', "may be 2.600 or 2600"),
        ("", "a.csv: this file is empty"),
        ("device,lambda_du\nVálvula,n/a\n", "cannot be read"),
        ("device,lambda_du,coverage proof\nVálvula,1e-6,90\n", "90%"),
        ("device,lambda_du\nVálvula,1e-6\nválvula,2e-6\n", "twice"),
        ("lambda_du,lambda_dd\n1e-6,2e-6\n", "the first column must hold the names"),
        ("device,lambda_du,coverage proof,proof coverage\nVálvula,1e-6,1,1\n", "two columns give the coverage"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, content, words):
    with pytest.raises(petrisim.ModelError, match=words) as caught:
        exact(including(tmp_path, "a.csv", content))
    assert "a.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("heading", "cell", "warns"),
    [("price", "900", True), ("Bauart", "B", True), ("Certificate", "ABC 1/2", True), ("valve type", "ball", False)],
)
def test_a_column_that_is_not_read_gets_a_warning_if_it_may_hold_data(tmp_path, heading, cell, warns):
    found = exact(including(tmp_path, "a.csv", f"device,lambda_du,{heading}\nVálvula,1e-6,{cell}\n"))
    assert codes(found) == ({"unread-column"} if warns else set())


@pytest.mark.parametrize(("cell", "code"), [("", "coverage-assumed"), ("n/a", "coverage-assumed"), ("0.85", "units")])
def test_a_doubtful_cell_for_a_coverage_gets_a_warning(tmp_path, cell, code):
    content = f"device,lambda_du,coverage proof (%)\nother,1e-6,90\nVálvula,1e-6,{cell}\n"
    assert codes(exact(including(tmp_path, "a.csv", content))) == {code}


def test_included_files_enter_the_hash_and_the_text(tmp_path):
    models = [including(tmp_path, "a.toml", text) for text in (TOML, TOML + "# checked\n")]
    assert exact(models[0]).sha256 != exact(models[1]).sha256
    (tmp_path / "a.toml").unlink()
    (tmp_path / "one.toml").write_text(models[0].to_text(), encoding="utf-8")
    assert exact(petrisim.load(tmp_path / "one.toml"))["PFDavg"].estimate == approx(PFD, rel=1e-9)


def test_files_that_include_each_other_are_read_once(tmp_path):
    (tmp_path / "b.toml").write_text('include = ["a.toml"]\n' + TOML, encoding="utf-8")
    found = exact(including(tmp_path, "a.toml", 'include = ["b.toml", "b.toml"]\n'))
    assert found["PFDavg"].estimate == approx(PFD, rel=1e-9)


def test_errors_name_the_included_file_and_line(tmp_path):
    with pytest.raises(petrisim.ModelError, match=r"a\.toml:4:1: device\.Válvula\.ptc is not a known key"):
        exact(including(tmp_path, "a.toml", TOML + "ptc = 0.9\n"))
    (tmp_path / "b.toml").write_text(TOML, encoding="utf-8")
    with pytest.raises(petrisim.ModelError, match=r"defined twice; the first is in .*b\.toml:1"):
        including(tmp_path, "a.toml", 'include = ["b.toml"]\n' + TOML)
    with pytest.raises(petrisim.ModelError, match=r"f\.toml:1:1: cannot include .*none\.toml"):
        including(tmp_path, "none.toml")


def test_the_defaults_of_a_library_apply_only_to_its_own_shared_groups(tmp_path):
    library = "mission = '9 y'\n[defaults]\nlambda_du = 1e-6\n[shared.a]\nmttr = 0\ntest = [{ interval = '1 y' }]\n"
    (tmp_path / "a.toml").write_text(library, encoding="utf-8")
    found = exact(
        function({"use": "a"}, group(lambda_du=None), include=[str(tmp_path / "a.toml")], defaults={"lambda_du": 4e-6})
    )
    assert found["PFDavg"].estimate == approx(1 - mean_up(5e-6, YEAR), rel=1e-9)
    assert codes(found) == {"not-included"}


def test_a_function_of_a_register_adds_to_the_tables_at_the_top(tmp_path):
    text = """mission = "2 y"
    defaults = { vote = "2oo2", lambda_du = 1e-6, mttr = 0, test = [{ interval = "1 y" }] }
    [[function]]
    defaults = { cut_sets = [[1], [2], [3]] }
    group = [{ name = "g" }]
    [demand]
    rate = "0.1 /y"
    """
    (tmp_path / "r.toml").write_text(text, encoding="utf-8")
    found = exact(petrisim.load(tmp_path / "r.toml", function="function1"))
    assert found["PFDavg"].estimate == approx(1 - mean_up(3e-6, YEAR), rel=1e-9)
    assert codes(found) == {"applies-to-all"}


def test_a_function_whose_name_is_used_twice_cannot_be_chosen(tmp_path):
    entry = "[[function]]\nname = '{}'\ngroup = [{{ pfd = {} }}]\n"
    path = tmp_path / "r.toml"
    path.write_text("mission = '2 y'\n" + "".join(map(entry.format, "aba", (0.1, 0.2, 0.3))), encoding="utf-8")
    assert exact(petrisim.load(path, function="b"))["PFDavg"].estimate == approx(0.2)
    with pytest.raises(petrisim.PetrisimError, match="already the name of an earlier function"):
        petrisim.load(path, function="a")
    with pytest.raises(petrisim.OptionError, match="the same name"):
        petrisim.verify([function(group()), function(group())])


def test_an_error_in_a_device_is_listed_once_for_all_functions_of_a_register(tmp_path):
    (tmp_path / "a.toml").write_text(TOML + "ptc = 0.9\n", encoding="utf-8")
    entry = "[[function]]\nname = '{}'\n[[function.group]]\nchannel = ['Válvula']\nmttr = {}\n"
    text = "include = ['a.toml']\nmission = '2 y'\n" + "".join(map(entry.format, "abca", (8, -8, 8, 8)))
    (tmp_path / "r.toml").write_text(text, encoding="utf-8")
    found = petrisim.verify(petrisim.load(tmp_path / "r.toml"))
    shared, own, repeated_name = distinct_errors(found.errors)
    assert "a.toml:4:1: a, b and c: device.Válvula.ptc is not a known key" in shared
    assert shared.endswith("hint: did you mean coverage?")
    assert "r.toml:12:1: b: group1.mttr is -8" in own and repeated_name == found.errors[-1].message


def test_the_published_schema_is_made_from_the_keys():
    assert SCHEMA_FILE.read_text(encoding="utf-8") == schema_text(), "run python -m petrisim.safety.spec.schema"


def schema_errors(text):
    schema = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
    jsonschema.Draft7Validator.check_schema(schema)
    return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(tomllib.loads(text))]


def test_the_schema_accepts_the_examples():
    paths = [*(ROOT / "nets").rglob("*.toml"), *(ROOT / "tests/conformance/devices").rglob("*.toml")]
    assert len(paths) > 15
    assert {path.name: errors for path in paths if (errors := schema_errors(path.read_text(encoding="utf-8")))} == {}


@pytest.mark.parametrize(
    "text", ["target_sil = 5", "[device.a]\nptc = 0.9", "[[function]]\n[[function.group]]\non_detected = 'stop'"]
)
def test_the_schema_marks_mistakes(text):
    assert len(schema_errors(text)) == 1


@pytest.mark.parametrize("heading", ["Proof test coverage", "coverage of proof test (%)"])
@pytest.mark.parametrize("coverage", [0, 0.6])
def test_the_word_test_may_follow_the_name_of_a_test(tmp_path, heading, coverage):
    model = including(tmp_path, "a.csv", f"device,lambda_du (FIT),{heading}\nVálvula,1200.5,{coverage:.0%}\n")
    # In the second year, the channel works at the start unless an uncovered failure came first.
    failed = -math.expm1(-1200.5e-9 * YEAR)
    expected = 1 - mean_up(1200.5e-9, YEAR) * (2 - failed * (1 - coverage)) / 2
    found = exact(model)
    assert found["PFDavg"].estimate == approx(expected, rel=1e-7)
    assert petrisim.solve(model.to_net())["PFDavg"].estimate == approx(expected, rel=1e-7)
    assert "coverage-assumed" not in codes(found)


@pytest.mark.parametrize(("cells", "is_warned"), [("0,", True), (",100", False), ("0,0", False)])
def test_an_empty_cell_for_the_undetected_safe_failures(tmp_path, cells, is_warned):
    table = f"device,lambda_du (FIT),lambda_sd (FIT),lambda_su (FIT)\nVálvula,1200.5,{cells}\n"
    model = including(tmp_path, "a.csv", table)
    assert ("safe-rate-assumed" in codes(exact(model))) == is_warned


def test_the_report_names_the_product_and_does_not_credit_its_source_with_a_setting(tmp_path):
    table = "No.,device,Manufacturer,Model,SFF,lambda_du (FIT),source\n1,Válvula,Acme,300,60%,1200.5,C-8\n"
    model, page = including(tmp_path, "a.csv", table), tmp_path / "a.html"
    assert codes(petrisim.report(model, page, methods="exact", params={"device.Válvula.lambda_du": "3 FIT"})) == set()
    text = page.read_text(encoding="utf-8")
    assert "<td>Acme 300</td>" in text and "<td>C-8; but this run overrides lambda_du</td>" in text


@pytest.mark.parametrize(
    ("heading", "hint"),
    [("?DD (FIT)", "a λ was probably lost"), ("Replacement interval (y)", "replace_every"), ("PFDavg", "shared.NAME")],
)
def test_a_column_that_cannot_be_read_gets_advice(tmp_path, heading, hint):
    with pytest.raises(petrisim.ModelError, match=hint):
        including(tmp_path, "a.csv", f"device,lambda_du (FIT),{heading}\nVálvula,1200.5,5\n")


@pytest.mark.parametrize(
    ("path", "hint"),
    [("SIF-102.LT.vote", "and set LT.vote"), ("pump.test[stroke].interval", "set the list of all its tests")],
)
def test_a_wrong_path_does_not_lead_to_another_group_or_test(path, hint):
    register = petrisim.load(ROOT / "nets" / "register" / "register.toml")
    with pytest.raises(petrisim.OptionError, match=hint):
        petrisim.verify(register if "SIF" in path else register["SIF-102"], params={path: "1oo1"})
