"""Imports, the net as one text, and the same from Python."""

import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import petrisim
from petrisim import limits

FILES = {
    "plant/net.pn": """mission 1 y
import "parts/pump.pn"
import "parts\\valve.pn"
table eq = "data/eq.csv"
param MTTR = 1 h, y = 5
for e in eq { use P[e]: Pump(mtbf = e.mtbf) }
use V: Valve
measure U = average(any(!P[e].ok for e in eq) | !V.item.ok)
""",
    "plant/data/eq.csv": "tag,mtbf (d)\nA,10\nB,20\n",
    "plant/parts/item.pn": """component Item(rate, mttr) {
  place up = 1, down
  let ok = #up == 1
  transition fails: up -> down  exp rate
  transition fixed: down -> up  exp 1 / mttr
}""",
    "plant/parts/pump.pn": """import "item.pn"
mission 7 h
param MTTR = 2 * 4 h, unset
place demo = 1
use example: Pump(mtbf = unset)
component Pump(mtbf) {
  use item: Item(rate = 1 / mtbf, mttr = MTTR)
  let ok = item.ok
}""",
    "plant/parts/valve.pn": """import "../parts/item.pn"
table data = "valve.csv"
component Valve { use item: Item(rate = 2 /y, mttr = data.mttr["V"]) }""",
    "plant/parts/valve.csv": "tag;mttr\nV;1,5\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        write(name, text)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def content(net, **settings):
    flat = net.flatten(**settings)
    return flat.mission, flat.parameters, flat.places, flat.transitions, flat.measures


def test_each_file_keeps_its_own_names():
    flat = petrisim.load("plant/net.pn").flatten()
    found = [flat.parameters[name] for name in ("MTTR", "pump:MTTR", "P[A].item.mttr", "V.item.rate", "V.item.mttr")]
    assert found == [1, 8, 8, 2 / 8760, 1.5]
    assert (flat.mission, "demo" in flat.places, flat.warnings) == (8760, False, ())


@pytest.mark.parametrize("suffix", [".pn", ".pnml"])
def test_a_converted_net_needs_no_other_file(suffix):
    net = petrisim.load("plant/net.pn")
    params = {"pump:MTTR": "3 * MTTR", "P[B].item.rate": 0.5, "eq.mtbf[A]": "1 y", "valve:data.mttr[V]": 4, "MTTR": 2}
    petrisim.save(net, f"whole{suffix}", params=params)
    petrisim.save(net, f"plain{suffix}")
    shutil.rmtree("plant")
    assert content(petrisim.load(f"whole{suffix}")) == content(net, params=params)
    assert petrisim.load(f"plain{suffix}").flatten().sha256 == net.flatten().sha256
    petrisim.save(petrisim.load(f"whole{suffix}"), "again.pn", params={"eq.mtbf[A]": "2 y"})
    assert content(petrisim.load("again.pn")) == content(net, params=params | {"eq.mtbf[A]": "2 y"})


def test_a_converted_file_can_be_imported_and_converted_again():
    petrisim.save(petrisim.load("plant/net.pn"), "pump.pn")
    net = petrisim.parse('mission 1\nimport "pump.pn"\nimport "plant/parts/pump.pn"\nuse A: Pump(mtbf = 5)', folder=".")
    assert content(petrisim.parse(net.to_text())) == content(net)


@pytest.mark.parametrize("name", ["plant/data/eq.csv", "plant/parts/item.pn", "plant/parts/valve.csv"])
def test_a_checkpoint_notices_a_change_in_any_file(name):
    petrisim.simulate(petrisim.load("plant/net.pn"), histories=10, checkpoint="run.db")
    write(name, FILES[name].replace("1", "3", 1))
    with pytest.raises(petrisim.PetrisimError, match="model"):
        petrisim.simulate(petrisim.load("plant/net.pn"), histories=20, checkpoint="run.db")


def test_the_hash_does_not_depend_on_the_folder():
    shutil.copytree("plant", "other")
    assert (
        petrisim.load("plant/net.pn").flatten().sha256
        == petrisim.load(os.path.abspath("other/net.pn")).flatten().sha256
    )


def test_a_worker_needs_no_file():
    net = petrisim.load("plant/net.pn")
    shutil.rmtree("plant")
    assert content(pickle.loads(pickle.dumps(net))) == content(net)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = petrisim.sweep(net, {"eq.mtbf[A]": ["5 d"]}, histories=100, seed=1, executor=pool)
    assert there["U"][0] == petrisim.simulate(net, params={"eq.mtbf[A]": "5 d"}, histories=100, seed=1)["U"].estimate


def test_parse_opens_no_file_without_a_folder():
    with pytest.raises(petrisim.ModelError, match="may open no file"):
        petrisim.parse(FILES["plant/net.pn"])
    assert content(petrisim.parse(FILES["plant/net.pn"], folder="plant")) == content(petrisim.load("plant/net.pn"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "plant/parts/item.pn",
            'import "pump.pn"',
            "item.pn:1:8: these imports are circular: pump.pn -> item.pn -> pump.pn",
        ),
        ("plant/net.pn", 'import "net.pn"', "circular: net.pn -> net.pn"),
        ("plant/net.pn", '\nimport "parts/pmup.pn"', "(?s)net.pn:2:8: .*no such file.*did you mean pump.pn"),
        ("plant/net.pn", 'table t = "none.csv"', "net.pn:1:11: .*none.csv: there is no such file"),
        ("plant/net.pn", 'import "parts"', "not a file"),
        ("plant/net.pn", 'import "data/eq.csv"', "is a table"),
        ("plant/net.pn", 'import "parts/pump.pn"\nuse A: Item(rate = 1, mttr = 1)', "does not pass on"),
        ("plant/net.pn", 'import "parts/pump.pn"\nparam a = MTTR', "unknown name MTTR"),
        ("plant/net.pn", 'import "parts/pump.pn"\ncomponent Pump {}\nuse A: Pump', "defined more than once"),
        ("plant/net.pn", "library a { import b }\nlibrary b { import a }\nimport a", "circular: a -> b -> a"),
        (
            "plant/parts/item.pn",
            "component Item(rate, mttr) {\n let ok = MTTR }",
            r"item.pn:2:11: unknown name MTTR \(in the instance P\[A\].item, from plant.net.pn:6; for A, row 2",
        ),
    ],
)
def test_an_error_names_its_file_and_line(name, text, words):
    write(name, text)
    with pytest.raises(petrisim.ModelError, match=words):
        petrisim.load("plant/net.pn")


@pytest.mark.parametrize(
    ("limit", "most", "words"),
    [
        ("NAMED_FILES", 2, "name more than 2 files"),
        ("NAMED_BYTES", 100, "MB together"),
        ("TABLE_CELLS", 3, "valve.csv has more than 3 cells"),
        ("TABLE_CELLS", 7, "tables have more than 7 cells"),
    ],
)
def test_the_limits_on_files(monkeypatch, limit, most, words):
    write("plant/parts/valve.csv", "tag;mttr\nV;1,5\nW;2\n")
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(petrisim.ModelError, match=words):
        petrisim.load("plant/net.pn")


def test_a_long_chain_of_imports_is_refused():
    for number in range(limits.NESTING + 2):
        write(f"{number}.pn", f'import "{number + 1}.pn"')
    with pytest.raises(petrisim.ModelError, match="imports are nested more than"):
        petrisim.load("0.pn")


def test_an_imported_file_keeps_what_it_requires_of_its_parameters():
    write("l.pn", "param DC = 0.9\nrequire DC <= 1\nplace p\ncomponent C { param a = DC }")
    net = petrisim.parse('mission 1\nimport "l.pn"\nuse A: C', folder=".")
    with pytest.raises(petrisim.ModelError, match="DC <= 1 is required"):
        net.flatten({"l:DC": 90})
    with pytest.raises(petrisim.OptionError, match="did you mean l:DC"):
        petrisim.sweep(net, cases=[{"A.a": 1, "DC": 0.5}], method="exact")


def test_an_own_component_takes_precedence_over_the_standard_library():
    assert petrisim.parse("import standard\ncomponent Stock { param a = 1 }\nuse S: Stock").parameters() == {"S.a": 1}


def test_the_same_net_from_python():
    net = petrisim.Net("net", "1 y").import_("plant/parts/pump.pn").import_(Path("plant/parts/valve.pn"))
    frame = pd.DataFrame({"mtbf (d)": [10, 20]}, index=["A", "B"])
    net.table("eq", frame).param("MTTR", "1 h").param("y", 5)
    net.use("P[A]", "Pump", mtbf='eq.mtbf["A"]').use('P["B"]', "Pump", mtbf="20 d").use("V", "Valve")
    net.add("measure U = average(any(!P[e].ok for e in eq) | !V.item.ok)")
    wanted = petrisim.load("plant/net.pn").flatten()
    frame.loc["A"] = 99
    shutil.rmtree("plant")
    for built in (net, petrisim.parse(net.to_text())):
        flat = built.flatten()
        assert (flat.by_name, flat.parameters, flat.measures) == (wanted.by_name, wanted.parameters, wanted.measures)


def test_a_component_from_python():
    body = petrisim.Net().place("up", 1).transition("fails", ["up", "crew"], law="exp rate")
    net = petrisim.Net(mission=1).component("C", ["rate", "place crew"], body).place("fitters", 1)
    net.use("A", "C", rate=2, crew="fitters").transition("back", outputs=["A.up", "A.crew"], law="exp 0")
    assert list(net.flatten().by_name["back"].outputs) == ["A.up", "fitters"]
    assert petrisim.solve(net)["firings(A.fails)"].estimate == pytest.approx(0.8646647168)


def test_parameters_are_listed_even_if_some_have_no_value():
    net = petrisim.parse(
        'param N = 1, open\ncomponent C(a, kind = "x", pm = none) {}\nfor i in 1..N { use I[i]: C(a = 2 d) }'
    )
    assert net.parameters() == {"N": 1, "open": None, "I[1].a": 48}
    assert "I[2].a" in net.parameters({"N": 2})
