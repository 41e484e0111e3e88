"""`sil`, `check` and `report` on a register, and the same from Python."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import petrisim
from petrisim.safety import register_runs
from tests.safety.samples import YEAR, codes, mean_up
from tests.views.samples import command, saved

PARTS = Path(__file__).parents[1] / "conformance" / "devices" / "parts"
TOP = """mission = "2 y"
target_rrf = 100
[defaults]
mttr = 0
test = [{ interval = "1 y" }]
"""


def entry(name, rate, more=""):
    return f"[[function]]\nname = '{name}'\n{more}\n[[function.group]]\nname = 'g'\nlambda_du = {rate}\n"


def register(folder, *entries):
    return saved(folder, "r.toml", TOP + "".join(entries))


def pfds(document):
    return {own["model"]["name"]: own["measures"]["PFDavg"]["estimate"] for own in document["functions"]}


def test_two_functions_from_a_library():
    done = command("sil", PARTS / "register.toml", "--json")
    document = json.loads(done.stdout)
    assert pfds(document) == approx({"SIF-101": 3.612329e-2, "SIF-102": 8.644175e-4}, rel=1e-6)
    assert [own["target_met"] for own in document["functions"]] == [False, True]
    assert [list(own["methods"]) for own in document["functions"]] == [["exact"]] * 2
    assert (done.exit_code, document["target_met"]) == (1, False)


def test_a_function_overrides_the_keys_at_the_top(tmp_path):
    assert command("sil", register(tmp_path, entry("a", 1e-6), entry("b", 1e-5))).exit_code == 1
    assert command("sil", register(tmp_path, entry("a", 1e-6), entry("b", 1e-5, "target_rrf = 20"))).exit_code == 0


def test_one_bad_function_does_not_stop_the_others(tmp_path):
    path = register(tmp_path, entry("a", 1e-6), entry("b", "'often'"), entry("c", 2e-6), entry("a", 3e-6))
    done = command("sil", path, "--json")
    document = json.loads(done.stdout)
    assert pfds(document) == approx({"a": 1 - mean_up(1e-6, YEAR), "c": 1 - mean_up(2e-6, YEAR)}, rel=1e-9)
    assert (done.exit_code, document["target_met"], [e["name"] for e in document["errors"]]) == (2, False, ["b", "a"])
    for stderr in (done.stderr, command("check", path).stderr):
        assert "r.toml:17:1: b: g.lambda_du" in stderr and "already the name" in stderr


@pytest.mark.parametrize("name", ["sil", "check"])
def test_an_error_in_a_device_is_printed_once(tmp_path, name):
    entries = (f"[[function]]\nname = '{own}'\ngroup = [{{ channel = 'v' }}]\n" for own in "abc")
    done = command(name, register(tmp_path, "[device.v]\nlamda_du = 1e-6\n", *entries))
    assert done.exit_code == 2 and done.stderr.count("device.v.") == 1
    assert "a, b and c: device.v.lamda_du is not a known key" in done.stderr


def test_several_files_make_one_table(tmp_path):
    single = saved(tmp_path, "one.toml", TOP + "[[group]]\nlambda_du = 2e-6\n")
    files = register(tmp_path, entry("a", 1e-6)), single, PARTS / "library.toml"
    done = command("sil", *files, "--json")
    assert (done.exit_code, list(pfds(json.loads(done.stdout)))) == (0, ["a", "one"])
    assert "is a library" in done.stderr
    broken = command("sil", *files, saved(tmp_path, "bad.toml", "mission ="), "--json")
    assert (broken.exit_code, list(pfds(json.loads(broken.stdout)))) == (2, ["a", "one"])


@pytest.mark.parametrize("name", ["sil", "solve", "run", "sweep", "trace", "check"])
def test_every_command_takes_one_function(tmp_path, name):
    path = register(tmp_path, entry("first", 1e-6), entry("second", 1e-5, "target_rrf = 2"))
    words = {"run": ["-n", "100"], "sil": ["--method", "exact"], "sweep": ["--vary", "g.mttr=0,1", "--method", "exact"]}
    done = command(name, path, "--function", "second", *words.get(name, []))
    assert done.exit_code == 0 and done.stdout.startswith("second")
    assert "did you mean second" in command(name, path, "--function", "secnd", *words.get(name, [])).stderr


def test_a_register_is_refused_where_one_function_is_needed(tmp_path):
    path = register(tmp_path, entry("a", 1e-6), entry("b", 1e-6))
    for words in (
        ["solve"],
        ["sil", "--longest-interval", "g"],
        ["sil", "--plot", tmp_path / "a.png"],
        ["check", "--measure", "m=1"],
    ):
        done = command(words[0], path, *words[1:])
        assert done.exit_code == 2 and "--function" in done.stderr


@pytest.mark.parametrize("words", [[], ["--function", "a", "--method", "exact"]])
def test_the_table_records_what_was_changed(tmp_path, words):
    path, output = register(tmp_path, entry("a", 1e-5)), tmp_path / "out.csv"
    command("sil", path, "--set", "g.lambda_du=1 FIT", "--mission", "3 y", "-o", output, *words)
    (line,) = csv.DictReader(output.read_text(encoding="utf-8-sig").splitlines())
    assert (line["target_met"], line["settings"]) == ("True", "g.lambda_du = 1 FIT; mission = 3 y")


def test_the_table_records_the_longest_interval_and_json_is_the_whole_verdict(tmp_path):
    words = "sil", register(tmp_path, entry("a", 1e-5)), "--function", "a", "--method", "exact"
    command(*words, "--longest-interval", "g", "-o", tmp_path / "out.csv")
    (line,) = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    key, hours = line["settings"].removesuffix(" h").split(" = ")
    # PFDavg is about half the rate times the interval, and must be below 0.01.
    assert (key, float(hours)) == ("g.test[1].interval", approx(2000, rel=0.1))
    printed = command(*words, "--json", "-o", tmp_path / "out.json").stdout
    assert (tmp_path / "out.json").read_text() == printed


def test_the_remarks_say_what_was_left_out(tmp_path):
    logic = "lambda_s = 1e-6\nmttr = 8\n[[function.group]]\nname = 'logic'\npfd = 1e-5\n"
    path = register(tmp_path, entry("a", 1e-6) + logic, entry("b", 1e-6) + "sc = 2\n")
    found = petrisim.verify(petrisim.load(path))
    for shown in (command("sil", path).stdout, found._repr_html_()):
        assert "A partial STR leaves out" in shown and "capability was not assessed, or only in part, for a." in shown


def test_text_stays_text_in_the_tables(tmp_path):
    path = register(tmp_path, entry("=1+1", 1e-6, "description = '@SUM(A1)'"))
    for name in ("out.xlsx", "out.csv"):
        assert command("sil", path, "-o", tmp_path / name).exit_code == 0
    header, row = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    cells = {heading.value: cell for heading, cell in zip(header, row, strict=True)}
    assert [(cells[key].value, cells[key].data_type) for key in ("function", "description")] == [
        ("=1+1", "s"),
        ("@SUM(A1)", "s"),
    ]
    assert cells["RRF"].value == approx(1 / (1 - mean_up(1e-6, YEAR)), rel=1e-9)
    (line,) = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (line["function"], line["target_met"]) == ("'=1+1", "True")


def test_the_table_never_overwrites_an_included_library(tmp_path):
    library = saved(tmp_path, "lib.csv", "device,lambda_du\nvalve,1e-6\n")
    path = saved(tmp_path, "r.toml", 'include = ["lib.csv"]\n' + TOP + entry("a", 1e-6))
    assert command("sil", path, "-o", library).exit_code == 2
    assert library.read_text() == "device,lambda_du\nvalve,1e-6\n"


def test_a_setting_reaches_each_function_that_has_the_path(tmp_path):
    model = petrisim.load(register(tmp_path, entry("a", 1e-6), entry("b", 1e-6).replace("'g'", "'h'")))
    found = petrisim.verify(model, params={"g.lambda_du": 2e-6})
    assert list(found.to_frame()["PFDavg"]) == approx([1 - mean_up(rate, YEAR) for rate in (2e-6, 1e-6)], rel=1e-9)
    assert codes(found) == {"partly-set"}
    with pytest.raises(petrisim.OptionError, match=r"did you mean g\.lambda_du"):
        petrisim.verify(model, params={"g.lamda_du": 2e-6})


def test_simulation_stands_in_where_exact_does_not_apply(tmp_path):
    fixed = entry("b", 1e-5) + "lambda_dd = 1e-4\nmttr = 8\nrepair = 'fixed'\n"
    found = petrisim.verify(petrisim.load(register(tmp_path, entry("a", 1e-6), fixed)), histories=2000, seed=1)
    assert [found[name].basis for name in found] == ["exact", "simulation"]


def test_processes_give_the_same_rows_in_the_same_order(tmp_path, monkeypatch):
    monkeypatch.setattr(register_runs, "_WORTH_PROCESSES", 0.0)
    monkeypatch.setattr(register_runs, "_TIMED_FIRST", 0.0)
    rates = [number * 1e-7 for number in range(1, 7)]
    path = register(tmp_path, *(entry(rate, rate) for rate in rates), entry("bad", -1))
    found = petrisim.verify(petrisim.load(path), workers=2)
    assert [found[name]["PFDavg"].estimate for name in found] == approx([1 - mean_up(r, YEAR) for r in rates], rel=1e-9)
    assert [error.name for error in found.errors] == ["bad"]


def test_ctrl_c_keeps_the_rows_so_far_and_writes_no_file(tmp_path, monkeypatch):
    attempt = register_runs._attempt

    def until_b(work, name, *rest):
        if name == "b":
            raise KeyboardInterrupt
        return attempt(work, name, *rest)

    monkeypatch.setattr(register_runs, "_attempt", until_b)
    done = command("sil", register(tmp_path, entry("a", 1e-6), entry("b", 1e-6)), "--json", "-o", tmp_path / "a.csv")
    document = json.loads(done.stdout)
    assert (done.exit_code, list(pfds(document)), document["target_met"]) == (130, ["a"], False)
    assert not (tmp_path / "a.csv").exists()


def test_the_bundled_register_is_the_same_as_one_text_and_as_files(tmp_path):
    assert command("example", "register", "-o", tmp_path / "files").exit_code == 0
    text = saved(tmp_path, "text.toml", command("example", "register").stdout)
    found = [
        pfds(json.loads(command("sil", path, "--json").stdout)) for path in (text, tmp_path / "files/register.toml")
    ]
    assert len(found[0]) == 6 and found[0] == found[1]
