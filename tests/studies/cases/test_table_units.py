"""Units in headings, rows, columns and number formats, and workbooks as scripts and people save them."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import petrisim
from petrisim import OptionError, sweep
from tests.studies.helpers import CHANNEL, ONE_OF_TWO

NET = petrisim.load(ONE_OF_TWO)


@pytest.fixture
def read(tmp_path):
    def last_case(content, model=NET, **more):
        if isinstance(content, str):
            (path := tmp_path / "cases.csv").write_text(content, encoding="utf-8")
        else:
            path = content
        frame = sweep(model, cases=path, histories=1, **more)
        return {name: frame[name].iloc[-1] for name in frame.attrs["parameters"]}

    return last_case


@pytest.fixture
def xlsx(tmp_path):
    def saved(*rows, formats=(), merged=(), edits=(), change=None):
        """`edits` are replacements in its XML. Like every file from openpyxl, it asks for a calculation on opening."""
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for place, number_format in dict(formats).items():
            book.active[place].number_format = number_format
        for cells in merged:
            book.active.merge_cells(cells)
        if change:
            change(book)
        book.save(tmp_path / "first.xlsx")
        with zipfile.ZipFile(tmp_path / "first.xlsx") as first, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as edited:
            for name in first.namelist():
                text = first.read(name).decode()
                for old, new in edits:
                    text = re.sub(old, new, text)
                edited.writestr(name, text)
        return tmp_path / "a.xlsx"

    return saved


@pytest.mark.parametrize(
    ("heading", "cell", "name", "meant"),
    [
        ("MTTR (d)", "1/2", "MTTR", 12),
        ("MTTR (d)", "1 + 2", "MTTR", 72),
        ("MTTR (d)", "36 h", "MTTR", 36),
        ("MTTR in d", "2", "MTTR", 48),
        ("MTTR (h)", "T1 / 1000", "MTTR", 8.76),
        ("LAMBDA (FIT)", "2*250", "LAMBDA", 5e-7),
        ("LAMBDA (FIT)", "500 + 30", "LAMBDA", 5.3e-7),
        ("LAMBDA (FIT)", "2 × 10³", "LAMBDA", 2e-6),
        ("LAMBDA (1/y)", "1/50", "LAMBDA", 0.02 / 8760),
        ("LAMBDA (1/y)", "2%", "LAMBDA", 0.02 / 8760),
        ("LAMBDA/y", "0.02", "LAMBDA", 0.02 / 8760),
        ("LAMBDA / a", "0.02", "LAMBDA", 0.02 / 8760),
        ("LAMBDA per year", "0.02", "LAMBDA", 0.02 / 8760),
        ("LAMBDA/FIT", "500", "LAMBDA", 5e-7),
        ("Lambda (failures/h)", "5e-6", "LAMBDA", 5e-6),
        ("Lambda (1e-6/h)", "500 FIT", "LAMBDA", 5e-7),
        *(
            (f"Lambda {unit}", "5", "LAMBDA", 5e-6)
            for unit in (
                "(1e-6/h)", "[10⁻⁶ h⁻¹]", "(×10^-6 /h)", "(E-06/h)", "(10-6/h)", "(per million hours)", "(FPMH)",
                "(failures/10^6 h)", "/ 10⁶ h", "x 1e-6",
            )
        ),
        *((heading, "2", "T1", 17520) for heading in ("T1/y", "T1 /y", "T1 / a", "T1 [a]", "T1 (yrs.)", "T1 in years")),
        ("T1 (1000 h)", "8.76", "T1", 8760),
        ("T1 (wks)", "52", "T1", 8736),
        ("BETA/%", "2 * 2.5", "BETA", 0.05),
    ],
)  # fmt: skip
def test_the_unit_of_a_heading_applies_to_the_whole_cell(read, heading, cell, name, meant):
    assert read(f"Tag,{heading}\nA,{cell}\n") == {name: approx(meant, rel=1e-12)}


@pytest.mark.parametrize(
    "content",
    [
        "Tag,LAMBDA,T1,BETA\n,FIT,y,%\nA,500,2,5\n",
        "Tag,LAMBDA,T1,BETA\nUnit,[FIT],(years),[-]\nA,500,2,0.05\n",
        "Tag;LAMBDA;T1 (y);BETA\n;1e-6/h;a;\nA;0,5;2;0,05\n",
        "Tag,LAMBDA,T1,BETA\n,1e-9/h,,\nA,500,2 y,5%\n",
        "Plant 4\n,FIT,years,%\nTag,LAMBDA,T1,BETA\nA,500,2,5\n",
        "Unit,FIT,year(s),-\nTag,LAMBDA,T1,BETA\n,-,-,-\nA,500,2,0.05\n",
        *(
            f"{title}\nTag,LAMBDA,T1,BETA\nA,5e-7,17520,0.05\n"
            for title in (
                "Demand rate,1/y\n", "Demand rate,1/y", "Initiating event,0.1,per year", "Design life,25,years",
                "Shutdown,,1000 h", "Revision,,a", ",,Option (a)", "Target PFH,1e-7/h", "Demands: 0.1 per year",
            )
        ),
        "Tag,Failure data,,T1 (y)\n,LAMBDA (FIT),BETA,\nA,500,0.05,2\n",
        "Tag,Failure data,,T1\n,LAMBDA (FIT),BETA,y\nA,500,0.05,2\n",
        "Tag,LAMBDA,Unit,T1,T1 unit,BETA\nB,1e-6,1/h,6,mo,0.1\nA,500,FIT,2,y,0.05\n",
        "Rates in FIT\nTag,LAMBDA (FIT),T1,BETA,Unit\nA,500,17520,0.05,D\n",
    ],
)  # fmt: skip
def test_units_in_rows_and_columns(read, content):
    assert read(content) == approx({"LAMBDA": 5e-7, "T1": 17520, "BETA": 0.05})


def test_a_first_case_that_looks_like_a_unit(read, tmp_path):
    (path := tmp_path / "a.csv").write_text("Tag,LAMBDA\nA,1e-6/h\nB,2e-6\nC,1/y\n")
    assert list(sweep(NET, cases=path, histories=1).LAMBDA) == approx([1e-6, 2e-6, 1 / 8760])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Tag,T1 (y)\nA,500 FIT\n", "cell B2.*another kind"),
        ("Tag,T1 (y)\nA,2 * MTTR\n", "cell B2.*is not a number"),
        ("Tag,LAMBDA (1e-6/h)\nA,5e-6\n", "cell B2.*too small"),
        ("Tag,LAMBDA (1e-6/h)\nA,5 /h\n", "cell B2.*factor"),
        ("Tag,LAMBDA (x10^6/h)\nA,5\n", "cell B1.*not a unit"),
        ("Tag,LAMBDA (per 106 h)\nA,5\n", "cell B1.*not a unit"),
        ("Tag,T1 (y)\n,mo\nA,2\n", "cell B2.*already has y"),
        ("Tag,T1,LAMBDA\n,Jahre,FIT\nA,2,500\n", "cell B2.*Jahre is not a unit"),
        (",Tage\nTag,MTTR\nA,2\n", "cell B1.*Tage is not a unit"),
        ("Tag,LAMBDA\nA,1/y\nB,0.02\n", "cell B2.*a value or the unit"),
        ("All times in days\nTag,MTTR\nA,2\n", "cell A1.*days"),
        ("Item,Repair time (d),\nTag,MTTR,T1\nA,2,365\n", "cell B1.*unit d"),
        ("Time unit,days\n\nTag,MTTR (d),T1\nA,2,365\n", "cell B1.*days.*T1"),
        ("Units: days\nTag,MTTR\nA,2\n", "cell A1.*days"),
        ("Tag,MTTR,T1,Time unit\nA,3,365,d\n", "cell D1.*apply to MTTR"),
        ("Tag,MTTR,Source,Unit\nA,3,OREDA,days\n", "cell D1.*apply to MTTR"),
        ("Tag,MTTR,Unit\nA,3,D\nB,8,H\n", "cell C1.*apply to MTTR"),
        ("Tag,MTTR,Unit\nA,3,working days\n", "cell C2.*not a unit"),
        ("Tag,MTTR,Unit\nA,3,d\nB,4,\n", "cell C3.*empty"),
        ("Tag;MTTR (min);MTTR (max)\nA;8;24\n", "cell B1.*minimum"),
        ("T1,2 y\n\nTag,MTTR,DC\nA,2,0.5\n", "cell A1.*above the header"),
        ("Parameter,Case A,Case B\nT1,1 y,2 y\nBETA,10%,5%\n", "the parameters are in rows"),
        ("Parameter,Unit,Value\nT1,y,2\nBETA,%,5\n", "the parameters are in rows"),
        ("T1,4380,8760\n", "the parameters are in rows"),
        ("Tag,LAMBDA\nA,1e-6\nB,2e-6\nTotal,3e-6\n", "row 4.*total"),
        ("Tag,LAMBDA,T1\nA,1e-6,1 y\nSum:,1e-6,\n", "row 3.*total"),
        *(
            (f"Tag,{heading},DC\nA,0.02,0.9\n", f"cell B1.*did you mean {meant}")
            for heading, meant in [
                ("Beta factor", "BETA"), ("β-factor", "BETA"), ("BetaFactor", "BETA"), ("CCF (%)", "BETA"),
                ("Proof test interval (y)", "T1"), ("Mean time to repair", "MTTR"), ("mission time", "mission"),
            ]
        ),
    ],
)  # fmt: skip
def test_what_is_unclear_is_refused_with_its_cell(read, content, message):
    with pytest.raises(OptionError, match=message):
        read(content)


def test_a_slash_needs_to_know_the_kind_of_its_parameter(read):
    net = petrisim.parse("mission 1\nparam X = 1, R = 1, d = 2\nplace p = 1\ntransition t: p -> exp R")
    assert read("R/d\n48\n", net) == {"R": 2}
    with pytest.raises(OptionError, match="a time in y, or a rate"):
        read("X/y\n2\n", net)


def test_the_columns_of_a_safety_function(read):
    assert read("valve.lambda_du/y,valve.test.interval/y\n0.0876,1/2\n", CHANNEL) == approx(
        {"valve.lambda_du": 1e-5, "valve.test[1].interval": 4380}
    )
    assert read('valve.lambda_du (FIT),Target PFD\n"[500]",0.01\n', CHANNEL) == {"valve.lambda_du": '["500 FIT"]'}
    with pytest.raises(OptionError, match=r"did you mean valve\.test"):
        read("valve.lambda_du,Proof test interval\n1e-6,2\n", CHANNEL)


@pytest.mark.parametrize(
    ("heading", "cell", "key"),
    [
        ("Target PFD", "n/a", "target_pfd"),
        ("Target RRF", "100", "target_rrf"),
        ("SC", "3", "valve.sc"),
        ("Valve STR", "0.01", "valve.str"),
        ("Useful life (y)", "10", "valve.useful_life"),
        ("Bypass", "yes", "valve.test[1].bypass"),
        ("Valve test name", "", "valve.test[1].name"),
        ("description", "", None),
        ("Source", "default", None),
        ("Tags", "7", None),
        ("Valve tag", "7", None),
    ],
)
def test_a_label_of_the_first_release_is_still_a_label(tmp_path, heading, cell, key):
    (path := tmp_path / "a.csv").write_text(f"Source:,a handbook\nvalve.lambda_du,{heading}\n1e-6,{cell}\n")
    frame = sweep(CHANNEL, cases=path, method="exact")
    assert (frame.columns[0], list(frame.attrs["parameters"])) == (heading, ["valve.lambda_du"])
    warned = [warning["message"] for warning in frame.attrs["warnings"] if warning["code"] == "unread-column"]
    assert [message.rpartition("name it ")[2] for message in warned] == ([key] if key else [])


def test_a_path_sets_a_key_of_devices_and_targets(read):
    found = read("target_rrf,Valve.Useful life (y),valve.sc\n100,10,3\n", CHANNEL)
    assert found == {"target_rrf": 100, "valve.useful_life": 87600, "valve.sc": "3"}


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "meant"),
    [
        ("T1", 365, '0" d"', 8760),
        ("T1", 365, r"0\ \d", 8760),
        ("T1", 2, 'General" years"', 17520),
        ("T1", 2, '#,##0.0 "y";[Red]-0.0 "y";"-"', 17520),
        ("T1", 2, '[=1]0" month";0" months"', 1460),
        ("T1", "365", '@" d"', 8760),
        ("T1", 4380, '_-* #,##0.00\\ [$€-407]_-;\\-* #,##0.00_-;_-* "-"??_-;_-@_-', 4380),
        ("T1 (y)", 0.5, "# ?/?", 4380),
        ("BETA", 0.5, r"0.0\%", 0.005),
        ("BETA (%)", 0.5, '0.0" %"', 0.005),
        ("BETA (%)", 0.05, "0.0%", 0.05),
        ("LAMBDA", 500, '0 "FIT"', 5e-7),
        ("LAMBDA", 0.02, '0.0E+00" /yr"', 0.02 / 8760),
        ("LAMBDA", 0.02, '0%" per year"', 0.02 / 8760),
        ("LAMBDA (1/y)", 0.02, "0%", 0.02 / 8760),
        ("LAMBDA", 2.5, '0.0"E-06"', 2.5e-6),
    ],
)
def test_a_cell_means_what_its_number_format_shows(read, xlsx, heading, value, number_format, meant):
    found = read(xlsx([heading], [value], formats={"A2": number_format}))
    assert list(found.values()) == [approx(meant, rel=1e-12)]


@pytest.mark.parametrize(("value", "number_format"), [(365, '0" Tage"'), (8760, '0.0," h"'), ("365", '0" d"')])
def test_a_number_format_that_is_unclear(read, xlsx, value, number_format):
    with pytest.raises(OptionError, match=r"cell A2.*format"):
        read(xlsx(["T1"], [value], formats={"A2": number_format}))


def test_a_number_format_that_contradicts_its_heading(read, xlsx):
    with pytest.raises(OptionError, match=r"cell A2.*format has the unit h"):
        read(xlsx(["MTTR (d)"], [3], formats={"A2": '0" h"'}))


def test_raised_and_struck_out_parts_of_a_text(read, xlsx):
    def with_runs(*runs):
        xml = "".join(f'<r><rPr>{style}</rPr><t xml:space="preserve">{text}</t></r>' for text, style in runs)
        return xlsx(["T1"], ["styled"], edits=[("<t>styled</t>", xml)])

    raised = '<vertAlign val="superscript"/><sz val="11"/>'
    assert read(with_runs(("10", ""), ("4", raised), (" h", ""))) == {"T1": 10_000}
    for runs in [("24", ""), ("2", raised)], [("8", "<strike/>"), ("24", "")]:
        with pytest.raises(OptionError, match="cell A2"):
            read(with_runs(*runs))


def saved_as(value):
    return r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>"


CALCULATED = 'fullCalcOnLoad="1"', ""


@pytest.mark.parametrize(
    ("formula", "edits", "meant"),
    [
        ("=A2*2", [saved_as(0)], None),
        ("=A2*2", [saved_as(0.3)], None),
        ("=A2*2", [saved_as(0.4)], 0.4),
        ("=MAX(A2,0)", [saved_as(0.3)], None),
        ("=MAX(A2,0)", [saved_as(0.2), CALCULATED], 0.2),
        ("=A2*2", [saved_as(0), CALCULATED], None),
        ("=MAX(A2,0)", [saved_as(0), CALCULATED], None),
        ("=$A$2-20%", [saved_as(0), CALCULATED], 0),
    ],
)
def test_a_formula_is_read_only_if_it_was_calculated(read, xlsx, formula, edits, meant):
    path = xlsx(["DC"], [0.2], [formula], edits=edits)
    if meant is None:
        with pytest.raises(OptionError, match=r"cell A3.*never calculated"):
            read(path)
    else:
        assert read(path) == {"DC": meant}


def test_a_formula_that_reads_one_that_was_never_calculated(read, xlsx):
    with pytest.raises(OptionError, match=r"cell B2.*never calculated"):
        read(xlsx(["Helper", "DC"], ["=1/2", "=A2"], edits=[saved_as(0)]))
    with pytest.raises(OptionError, match=r"cell A1.*never calculated"):
        read(xlsx(['="T"&1', "DC"], [4380, 0.5], edits=[saved_as(0)]))


def test_a_sum_under_the_cases_is_not_a_case(read, xlsx):
    with pytest.raises(OptionError, match=r"row 4.*total"):
        read(xlsx(["DC"], [0.25], [0.5], ["=SUM(A2:A3)"], edits=[saved_as(0.75), CALCULATED]))


def test_merged_cells(xlsx):
    rows = [None, "days"], ["Tag", "T1", "MTTR", "DC"], ["A", 365, 1, 0.5], [None, None, 2, 0.6], ["B", 730, 3, 0.7]
    frame = sweep(NET, cases=xlsx(*rows, merged=["B1:C1", "A3:A4", "B3:B4"]), histories=1)
    assert frame[["Tag", "T1", "MTTR"]].to_numpy().tolist() == [["A", 8760, 24], ["A", 8760, 48], ["B", 17520, 72]]
    rows = ["Tag", "DC", "T1"], [None, None, "y"], ["A", 0.5, 2]
    frame = sweep(NET, cases=xlsx(*rows, merged=["A1:A2", "B1:B2"]), histories=1)
    assert frame[["Tag", "DC", "T1"]].to_numpy().tolist() == [["A", 0.5, 17520]]


def test_a_hidden_sheet_of_cases_is_named(read, xlsx):
    def hide(book):
        (sheet := book.create_sheet("Old")).append(["DC"])
        sheet.append([0.9])
        sheet.sheet_state = "hidden"

    with pytest.raises(OptionError, match="hidden sheet Old"):
        read(path := xlsx(["Cover page"], change=hide))
    assert read(path, sheet="Old") == {"DC": 0.9}
    frame = sweep(NET, cases=xlsx(["DC"], [0.5], change=hide), histories=1)
    assert (frame.DC[0], frame.attrs["warnings"][0]["code"]) == (0.5, "hidden-sheet")


def test_strict_open_xml(read, xlsx):
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    parts = {"spreadsheetml/2006/main": "spreadsheetml/main", "officeDocument/2006/rel": "officeDocument/rel"}
    edits = [(usual + old, strict + new) for old, new in parts.items()]
    edits.append(("<workbook ", '<workbook conformance="strict" '))
    assert read(xlsx(["T1"], [365], formats={"A2": '0" d"'}, edits=edits)) == {"T1": 8760}


def test_a_key_that_a_case_leaves_out_keeps_the_model_s_value():
    cases = [{}, {"Tag": "a", "T1 (y)": 2}, pd.Series({"MTTR": "1 d"})]
    frame = sweep(NET, cases=cases, histories=1)
    assert frame[["T1", "MTTR"]].to_numpy().tolist() == [[8760, 8], [17520, 8], [8760, 24]]
    with pytest.raises(OptionError, match="empty"):
        sweep(NET, cases=[{"T1": 4380, "DC": None}], histories=1)
