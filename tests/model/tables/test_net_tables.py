"""The tables that a net reads, as people save them."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import petrisim
from petrisim import limits
from petrisim.model.flat.lint import likely_mistakes
from petrisim.model.tables.files import write_table
from tests.small_nets import at
from tests.views.samples import command, needs_graphviz, svg_texts

NET = """mission 1 y
table eq = "eq.csv"
for e in eq if e.kind == "pump" { param life[e] = e.mtbf, work[e] = e.repair_time }
"""
CLEAN = "tag,kind,mtbf (y),repair time (d)\nP-1,pump,0.5,2\n101,pump,1.25,1.5\nV-3,vessel,,\n"
VALUES = {"life[P-1]": 4380, "work[P-1]": 48, "life[101]": 10950, "work[101]": 36}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(table=CLEAN, net=NET, **keywords):
    with open("eq.csv", "wb") as file:
        file.write(table if isinstance(table, bytes) else table.encode())
    with open("net.pn", "w", encoding="utf-8") as file:
        file.write(net)
    return petrisim.load("net.pn", **keywords)


def own_values(net):
    flat = net.flatten()
    assert flat.warnings == ()
    assert petrisim.parse(net.to_text(), net.name).flatten() == flat
    return {name: value for name, value in flat.parameters.items() if "." not in name}


def workbook(*sheets, merged=None, formats=()):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    for cell, number_format in formats:
        sheet[cell].number_format = number_format
    book.save(out)
    return out.getvalue()


HEADER, ROWS = ["tag", "kind", "mtbf (y)", "repair time (d)"], [["P-1", "pump", 0.5, 2], [101, "pump", 1.25, 1.5]]
SAVED = {
    "clean": CLEAN,
    "German": "Anlage 1, Liste;;;\n\ntag;kind;mtbf (y);repair time (d)\nP-1;pump;0,5;2\n101;pump;1,25;1,5\n".encode(
        "cp1252"
    ),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "title of two cells": "Project:,Unit 100\n" + CLEAN,
    "other spellings": CLEAN.replace("mtbf (y),repair time (d)", "MTBF in years,Repair_Time [days]"),
    "units after underscores": CLEAN.replace("mtbf (y),repair time (d)", "mtbf_years,repair_time_days"),
    "row of units": CLEAN.replace(" (y),repair time (d)", ",repair time\n,,y,d"),
    "row of units with kW": "tag,kind,mtbf,repair time,power\n,,y,d,kW\nP-1,pump,0.5,2,7\n101,pump,1.25,1.5,9",
    "column of units": "tag,kind,mtbf (y),repair time,unit\nP-1,pump,0.5,48,h\n101,pump,1.25,1.5,d",
    "units in the cells": 'tag,kind,mtbf,repair time\nP-1,pump,6 mo,2 days\n101,pump,"1,25 a",36 h',
    "from pandas": ",tag,kind,mtbf (y),repair time (d)\n0,P-1,pump,0.5,2.0\n1,101.0,pump,1.25,1.5",
    "spaces and an empty column": ",tag , kind,mtbf (y),repair time (d),\n"
    ", P-1\u00a0,pump ,0.5,2,\n\n,101,pump,1.25,1.5,",
    "notes that are no numbers": "tag,kind,mtbf (y),repair time (d),note,note\n"
    "P-1,pump,0.5,2,5-10,n/a\n101,pump,1.25,1.5,1/2/2024,",
    "xlsx": workbook([["Read me"]], [["Unit 100"], HEADER, *ROWS], merged="A1:D1"),
    "xlsx with number formats": workbook(
        [[*HEADER[:3], "repair time"], *ROWS], formats=[(c, '0.0" d"') for c in ("D2", "D3")]
    ),
}


@pytest.mark.parametrize("table", SAVED.values(), ids=SAVED)
def test_a_table_gives_the_same_net_however_it_was_saved(table):
    assert own_values(load(table)) == VALUES


def test_a_frame_replaces_the_file():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    frame.to_csv("other.csv", index=False)
    for given in (frame, frame.set_index("tag"), frame.to_dict("records"), "other.csv"):
        assert own_values(load("", tables={"eq": given})) == VALUES
    with pytest.raises(petrisim.OptionError, match="did you mean eq"):
        load(tables={"eqq": frame})


def test_with_no_field_to_look_for_the_header_is_the_first_row_of_two_cells():
    net = 'mission 1\ntable eq = "eq.csv"\nfor e in eq { place p[e] }'
    assert list(load("Unit 100, list\ntag;mtbf\nA;0,5\nB;1,5\n", net).flatten().places) == ["p[A]", "p[B]"]


def test_a_sheet_must_be_chosen_if_two_have_the_table():
    book = workbook([HEADER, ["X", "pump", 9, 9]], [HEADER, *ROWS])
    with pytest.raises(petrisim.ModelError, match='S1 and S2; choose one with sheet "NAME"'):
        load(book)
    assert own_values(load(book, NET.replace('.csv"', '.csv" sheet "S2"'))) == VALUES


def test_each_number_is_a_parameter():
    net = load(net=NET + 'param spare = given(eq.mtbf["V-3"])')
    assert net.parameters()["eq.mtbf[P-1]"] == 4380
    changed = net.flatten({"eq.mtbf[P-1]": "2 * eq.mtbf[101]", 'eq.mtbf["V-3"]': "1 y"}).parameters
    assert (changed["life[P-1]"], changed["eq.mtbf[P-1]"], changed["spare"]) == (21900, 21900, 1)
    assert [warning.code for warning in net.flatten({"eq.mtbf[P-1]": 2}).warnings] == ["units"]
    with pytest.raises(petrisim.OptionError, match=r"did you mean eq.mtbf\[P-1\]"):
        net.flatten({"eq.mtbf[P1]": 1})


def test_a_sweep_takes_cells_and_arguments_as_columns():
    text = "import standard\nfor e in eq if given(e.mtbf) { use E[e]: Repairable(mtbf = e.mtbf, mttr = 1e15) }\n"
    net = load(net=NET + text + 'measure F = ever(!E["P-1"].ok), G = ever(!E[101].ok)')
    cases = [{'eq.mtbf["P-1"] (y)': 1, "E[101].mtbf (mo)": 6}]
    frame = petrisim.sweep(net, cases=cases, method="exact")
    assert [frame["F"][0], frame["G"][0]] == pytest.approx([0.6321205588, 0.8646647168])


LINKED = "tag,partner,stage,weight,spare\nA,B,1,2,yes\nB,007,2,3,no\n007,,1,5,no\n"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum(eq.weight[e.partner] for e in eq if given(e.partner))", 8),
        ("sum(e.weight * s.weight for e in eq for s in eq if given(s.partner) & s.partner == e)", 21),
        ("sum(e.weight * s.weight for e in eq for s in eq if s.stage == e.stage & s != e)", 20),
        ("sum(e.weight for e in eq if e.stage == 1)", 7),
        ('sum(e.weight for e in eq if e.stage == "2")', 3),
        ('sum(e.weight for e in eq if e.spare) + sum(10 for e in eq if e.spare == "no")', 22),
        ('sum(e.weight for e in eq if e.tag != "A")', 8),
        ("sum(e.weight for e in eq if e == 7)", 5),
    ],
)
def test_cells_are_compared_and_used_as_indices(expression, expected):
    net = load(LINKED, f'mission 1\ntable eq = "eq.csv"\nparam it = {expression}')
    assert own_values(net) == {"it": expected}


def test_a_filter_follows_an_overridden_cell():
    net = load(LINKED, 'mission 1\ntable eq = "eq.csv"\nparam it = sum(e.weight for e in eq if e.stage == 1)')
    assert net.flatten({"eq.stage[B]": 1}).parameters["it"] == 10


def test_an_empirical_law_over_the_rows():
    net = 'mission 1\ntable eq = "eq.csv"\ntransition t: empirical(r.took for r in eq)'
    law = load("job;took (d)\n1;0,5\n2;2\n3;2\n", net).flatten().transitions[0].law
    assert [value.value for value in law.arguments.values()] == [12, 48, 48]


def test_the_partners_of_many_rows_are_found_within_the_limits():
    table = "tag,pair\n" + "".join(f"P{i},G{i // 2}\n" for i in range(2000))
    net = 'mission 1\ntable eq = "eq.csv"\nparam n = sum(1 for e in eq for s in eq if s.pair == e.pair)'
    assert load(table, net).flatten().parameters["n"] == 4000


def test_the_limits_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(limits, "DEFINITIONS", 3)
    with pytest.raises(petrisim.ModelError, match="more than 3 params"):
        load()
    monkeypatch.setattr(limits, "ROWS_WITHIN_LIMITS", 2)
    assert own_values(load()) == VALUES


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.5,2", ",2", r"eq.csv, cell C2: eq.mtbf\[P-1\] is empty, but net.pn:3"),
        ("0.5,2", "n/a,2", 'cell C2: .* is the text "n/a", but net.pn:3 needs a number'),
        ("0.5,2", "1-2,2", "(?s)cell C2: .*a range"),
        ("0.5,2", '"8,760",2', "(?s)cell C2: .*8.760 or 8760"),
        ("0.5,2", "5 FIT,2", "(?s)cell C2: .*another kind of unit"),
        ("0.5,2", "0,5,2", "cell E2: this cell has no heading"),
        ("0.5,2", "mission,2", 'is the text "mission"'),
        ("P-1,pump", "P-1,", "cell B2: .* is empty"),
        ("V-3", "P-1", "cell A4: the key P-1 is a duplicate of that in cell A2"),
        ("V-3", "", "cell A4: this row has no key"),
        ("V-3", "Total", "cell A4: this row is a total"),
        ("V-3,vessel,,", "Average,,0.9,2", "cell A4: this row is a total"),
        ("V-3,vessel,,", "Tag,kind,repair time (h),mtbf (d)", "cell A4: this row repeats the header"),
        ("(d)\n", "\n[text],-,y,days\n", "cell A2: this row seems to give units"),
        ("V-3,vessel,,", CLEAN.partition("\n")[0], "cell A4: this row repeats the header"),
        ("(y)", "(Jahre)", "(?s)cell C2: .*Jahre is not a unit"),
        ("mtbf (y)", "mtbf/y", "may be a time or a rate"),
        ("mtbf (y)", "mttf (y)", "(?s)net.pn:3.* has no field mtbf.*did you mean mttf"),
        ("repair time (d)", "MTBF (d)", "the columns C and D have the same name"),
        ("tag,kind,mtbf (y)", "All times in years\ntag,kind,mtbf", "mentions the unit years"),
        (CLEAN.partition("\n")[2], "", "no row under it"),
        ("V-3,vessel,,", "see note 1,,,", "if it is a note or a title, delete it"),
        pytest.param("V-3", "V" * 1001, "cell A4: this key is longer", id="long key"),
        pytest.param("V-3", '"' + "V" * 200_000, "row 4: a cell is too long", id="long cell"),
        pytest.param("V-3,vessel,,", "P-1,pump,1,1\n" * 30, "and there are more errors", id="many errors"),
    ],
)
def test_a_bad_table_is_refused_with_its_cell(old, new, words):
    with pytest.raises(petrisim.ModelError, match=words):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("table", "sheet", "words"),
    [
        (CLEAN, ' sheet "S1"', "is for xlsx workbooks"),
        (SAVED["xlsx"], ' sheet "S3"', "has no sheet S3; it has S1 and S2"),
        (b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "", "is an OpenDocument file"),
        (workbook([HEADER, ["=A9", "pump", 1, 1]]), "", "cell A2: the formula =A9 has no saved value"),
    ],
    ids=range(4),
)
def test_a_bad_file_is_refused(table, sheet, words):
    with pytest.raises(petrisim.ModelError, match=words):
        load(table, NET.replace('.csv"', f'.csv"{sheet}'))


@pytest.mark.parametrize(
    ("statement", "words"),
    [("param a[e] = e.weight.x", "has only fields"), ("place a[e.partner]", "cell B4: .* uses it as an index")],
)
def test_a_wrong_use_of_a_row_is_refused(statement, words):
    with pytest.raises(petrisim.ModelError, match=words):
        table_of(LINKED, f"for e in eq {{ {statement} }}")


@pytest.mark.parametrize(
    ("limit", "words"), [("XLSX_ROWS", "more than 1 rows"), ("XLSX_COLUMNS", "has 2 columns, but the xlsx limit is 1")]
)
def test_a_table_that_is_too_large_for_xlsx_is_not_written(monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(petrisim.OptionError, match=words):
        write_table("a.xlsx", [[1, 2], [3, 4]])


def test_a_text_among_numbers_is_not_left_out_by_a_filter():
    with pytest.raises(petrisim.ModelError, match=r'cell C3: .* the text "two"'):
        load(LINKED.replace("007,2", "007,two"), 'mission 1\ntable eq = "eq.csv"\nfor e in eq if e.stage == 2 {}')


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        ("P-1,pump", "P-1,Pump", "text-mismatch", 'cell B2: "Pump" is not equal to "pump"'),
        ("P-1,pump", "P-1,pmup", "text-mismatch", 'cell B2: "pmup" is not equal to "pump"'),
        ("pump", "centrifugal", "text-mismatch", 'no row of eq.csv has "pump"'),
        (
            "mtbf (y),repair time (d)\nP-1,pump,0.5",
            "mtbf,repair time (d)\nP-1,pump,0.5 y",
            "units",
            "cell C3: it has no unit",
        ),
        ("(y)", "(m)", "units", "m is not a unit that petrisim knows"),
        ("(y)", "(J)", "units", "J is not a unit that petrisim knows"),
        ("(d)", "[T]", "units", "T is not a unit that petrisim knows"),
        ("P-1,pump", "P-1,pumps", "text-mismatch", '"pumps" is not equal to "pump"'),
        ("tag,kind,mtbf (y)", "Times in years unless stated\ntag,kind,mtbf", "units", "row 1 says"),
        (
            "mtbf (y),repair time (d)\nP-1,pump,0.5,2\n101,pump,1.25",
            "mtbf (%),repair time (d)\nP-1,pump,0.5,2\n101,pump,0.25",
            "units",
            "is read as 0.5%",
        ),
    ],
)
def test_a_doubtful_table_gets_a_warning(old, new, code, words):
    (warning,) = load(CLEAN.replace(old, new)).flatten().warnings
    assert (warning.code, words in warning.message) == (code, True)


def test_a_unit_that_is_part_of_the_field_is_not_applied_in_silence():
    flat = load(CLEAN.replace("mtbf (y)", "mtbf_years"), NET.replace("e.mtbf", "e.mtbf_years")).flatten()
    assert (flat.parameters["life[P-1]"], [warning.code for warning in flat.warnings]) == (0.5, ["units"])


def test_a_partner_that_does_not_exist_gets_a_warning():
    pairs = "param n = sum(1 for e in eq for s in eq if given(s.partner) & s.partner == e)"
    (warning,) = table_of(LINKED.replace("A,B", "A,C"), pairs).flatten().warnings
    assert 'cell B2: "C" is compared with the keys' in warning.message


def table_of(table, statements):
    return load(table, f'mission 1\ntable eq = "eq.csv"\n{statements}')


@pytest.mark.parametrize("unit", ["#/y", "no./year", "count per year", "1/y"])
def test_a_count_per_year_is_a_rate(unit):
    assert own_values(table_of(f"tag,x ({unit})\nA,876", 'param it = eq.x["A"]')) == {"it": pytest.approx(0.1)}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("tag,x\n,#/y\nA,876", 0.1),
        ("tag,x (kW)\nA,7.5", 7.5),
        (workbook([["tag", "x"], ["A", 7.5]], formats=[("B2", '0.0" kW"')]), 7.5),
        (workbook([["tag", "x (d)"], ["A", "2"]], formats=[("B2", '0" d"')]), 48),
        (workbook([["tag", "x"], ["A", True]]), 1),
    ],
    ids=range(5),
)
def test_the_number_of_a_cell(table, expected):
    assert own_values(table_of(table, 'param it = eq.x["A"]')) == {"it": pytest.approx(expected)}


def test_a_duration_of_numpy_is_not_read_as_hours():
    with pytest.raises(petrisim.ModelError, match=r"use datetime\.timedelta"):
        load(tables={"eq": [dict(zip(HEADER, ["A", "pump", 1, np.timedelta64(2, "D")], strict=True))]})


def test_a_column_of_units_that_belongs_to_no_field_gets_a_warning():
    (warning,) = table_of("tag,x,note,basis\nA,2,new,years", 'param it = eq.x["A"]').flatten().warnings
    assert "column D holds units" in warning.message


def test_a_hidden_sheet_with_the_same_table_gets_a_warning():
    book, out = openpyxl.load_workbook(io.BytesIO(workbook([HEADER, *ROWS], [HEADER, *ROWS]))), io.BytesIO()
    book["S2"].sheet_state = "hidden"
    book.save(out)
    (warning,) = load(out.getvalue()).flatten().warnings
    assert (warning.code, "hidden sheet S2" in warning.message) == ("hidden-sheet", True)


def test_a_first_row_that_looks_like_a_word_for_units_is_an_item():
    assert own_values(table_of("tag,x\nUnit1,1 y\nUnit2,2 y", "param it = sum(e.x for e in eq)")) == {"it": 26280}


def test_a_column_of_codes_does_not_decide_the_decimal_mark():
    with pytest.raises(petrisim.ModelError, match=r"8\.760 or 8760"):
        table_of("tag;x;s\nA;8.760;1.1\nB;17.520;1.2", 'param it = sum(e.x for e in eq if e.s == "1.1")')


@pytest.mark.parametrize(
    ("cells", "condition", "code"),
    [
        (("1.1", "1.10"), "s.x == e.x", "text-mismatch"),
        (("Pumping", "Pumpng"), "s.x == e.x", "text-mismatch"),
        (("50%", "20%"), "s.x == 50", "units"),
        (("1 y", "3 y"), "s.x > 2", "units"),
        (("50%", "50"), "s.x > 0", "units"),
    ],
)
def test_a_doubtful_comparison_gets_a_warning(cells, condition, code):
    net = table_of("tag,x\nA,{}\nB,{}".format(*cells), f"param n = sum(1 for e in eq for s in eq if {condition})")
    assert [warning.code for warning in net.flatten().warnings] == [code]


def test_any_spelling_of_a_truth_value_is_equal_and_can_be_set():
    net = table_of("tag,on\nA,TRUE\nB,Yes\nC,nein", 'param n = sum(1 for e in eq if e.on == "yes")')
    assert own_values(net) == {"n": 2}
    assert [net.flatten({"eq.on[C]": value}).parameters["n"] for value in ("yes", True, 1, "no")] == [3, 3, 3, 2]


def test_a_text_can_be_varied():
    net = load(net=NET + 'measure n = sum(e.kind == "pump" for e in eq)')
    frame = petrisim.sweep(net, {"eq.kind[101]": "pump,vessel"}, method="exact")
    assert (list(frame["eq.kind[101]"]), list(frame["n"])) == (["pump", "vessel"], [2, 1])
    petrisim.save(net, "out.pn", params={"eq.kind[101]": "vessel"})
    assert petrisim.solve(petrisim.load("out.pn"))["n"].estimate == 1


def test_a_setting_that_nothing_reads_or_that_lacks_its_unit_gets_a_warning():
    net = load()
    assert [warning.code for warning in net.flatten({"eq.mtbf[V-3]": "1 y"}).warnings] == ["unread-setting"]
    assert [warning.code for warning in net.flatten({"eq.mtbf[V-3]": 1}).warnings] == ["units", "unread-setting"]


def test_a_row_that_is_struck_through_gets_a_warning():
    book, out = openpyxl.load_workbook(io.BytesIO(workbook([HEADER, *ROWS]))), io.BytesIO()
    book.active["A3"].font = openpyxl.styles.Font(strike=True)
    book.save(out)
    (warning,) = load(out.getvalue()).flatten().warnings
    assert (warning.code, "as for 101" in warning.message) == ("struck-row", True)


@pytest.mark.parametrize("shares", [(70, 20, 10, 5), (10, 20, 70, 5), (33.3, 33.3, 33.4, 0.1)])
def test_the_order_of_the_rows_does_not_decide_a_threshold(shares):
    net = table_of(
        "tag,share (%)\n" + "".join(f"P{i},{share}\n" for i, share in enumerate(shares)),
        """for e in eq { place up[e] = 1 }
        transition last_fails: up["P3"] -> drc 0.25
        transition first_fails: up["P0"] -> drc 0.5
        measure short = average(min(100%, sum(e.share * #up[e] for e in eq)) < 100%)""",
    )
    assert petrisim.solve(net)["short"].estimate == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("shares", "total"), [((70, 20, 10), "100%"), ((10, 20, 70), "100%"), ((11.1, 11.1, 11.1), "33.3%")]
)
def test_a_sum_that_reads_no_state_is_compared_in_exact_decimals_too(shares, total):
    table = "tag,share (%),on\n" + "".join(f"P{i},{share},yes\n" for i, share in enumerate(shares))
    text = f'let on = sum(e.share * (e.on == "yes") for e in eq)\nparam same = on == {total}, less = on < {total}'
    assert own_values(table_of(table, text)) == {"same": 1, "less": 0}


@pytest.mark.parametrize(("limit", "expected"), [("#one", 1), ("v", 1), ("2 * #one", 0)])
def test_a_sum_over_a_table_is_compared_with_the_state(limit, expected):
    text = f"place one = 1\nvar v = 1\nmeasure m = at(sum(e.x * #one for e in eq) >= {limit}, 0)"
    assert at(table_of("tag,x\nA,0.75\nB,0.25", text).flatten().statistics[0].observed, one=1, v=1) == expected


def test_another_sum_that_rounding_decides_gets_a_warning():
    net = petrisim.parse("mission 1\nplace a = 1\nmeasure short = average(0.7 * #a + 0.2 * #a + 0.1 * #a < 1)")
    assert [warning.code for warning in net.flatten().warnings] == ["rounding"]


def test_check_lists_the_rows_that_no_loop_takes():
    found = [notice.message for notice in likely_mistakes(load().flatten()) if notice.code == "unused-row"]
    assert found == ["eq.csv: V-3 is a row that no loop takes"]


ODD_KEYS = ["=1+1", 'a"b', "a`b", "x] = 1 }", "a, b", "// c", "<script>alert(1)</script>", "\\N", "mission", "A.B[2]"]


@needs_graphviz
def test_the_text_of_a_table_stays_text():
    out = io.StringIO()
    csv.writer(out).writerows([["tag", "note", "mtbf"], *([key, key + "\nmission 5", 10] for key in ODD_KEYS)])
    text = 'mission 100\nimport standard\ntable eq = "eq.csv"\n'
    text += "for e in eq { use E[e]: Repairable(mtbf = e.mtbf, mttr = 1) }\n"
    net = load(out.getvalue(), text + "for e in eq { measure U[e] = average(!E[e].ok) }")
    settings = {f"E[{key}].mttr": number for number, key in enumerate(ODD_KEYS, 2)}
    for suffix in ("pn", "pnml"):
        petrisim.save(net, f"out.{suffix}", params=settings)
        saved, wanted = petrisim.load(f"out.{suffix}").flatten(), net.flatten(settings)
        assert (saved.transitions, saved.parameters, saved.mission) == (wanted.transitions, wanted.parameters, 100)
    assert list(wanted.measures) == [f"U[{key}]" for key in ODD_KEYS]
    assert command("convert", "net.pn", "out.svg", "--set", "E[=1+1].mttr=2").exit_code == 0
    with open("out.svg", "rb") as file:
        assert any("<script>" in line for line in svg_texts(file.read()))
    assert list(petrisim.trace(net, seed=1).initial_conditions)[1] == '!E["a""b"].ok'
    petrisim.report(net, "out.html", methods="plain", histories=100, seed=1, points=2)
    with open("out.html", encoding="utf-8") as file:
        assert "<script" not in file.read()


@pytest.mark.parametrize("words", [["sweep", "--vary", "life[101]=1,2"], ["trace"]])
def test_no_output_replaces_a_table(words):
    load()
    done = command(words[0], "net.pn", *words[1:], "-o", "eq.csv")
    assert done.exit_code == 2 and "reads that file" in done.stderr
