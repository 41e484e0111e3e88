"""Every command on a tree, as a user runs it."""

import csv
import json
import math
import pickle
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import petrisim
from petrisim.cli.main import build_app
from tests.fault_trees.samples import T, event, gate, loaded, model, parameter, read, single, tag

APP, ROOT = build_app(), Path(__file__).parents[2]
Q = 1 - math.exp(-1)
ODD = "<b>&amp;</b> =1+1"


@pytest.fixture(autouse=True)
def in_a_folder_with_trees(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logic.xml").write_text(model(gate("both", "and", "a b"), gate("either", "or", "a b")))
    law = tag("exponential", read("rate"), T)
    Path("data.xml").write_text(model(event("a", law), event("b", law), parameter("rate", 1e-3)))
    Path("odd.dft").write_text(f'toplevel t; t and "{ODD}" b; "{ODD}" lambda=1e-3; b prob=0.5;')
    Path("spare.dft").write_text("toplevel t; t csp a b; a lambda=1e-3; b lambda=1e-3 dorm=0; f fdep c a; c lambda=0;")


def command(*words, status=0):
    done = CliRunner().invoke(APP, words, catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


BOTH = ("logic.xml", "data.xml", "--top", "both", "--mission", "1000")


def test_each_command_takes_several_files_and_a_top():
    def printed(*words):
        return json.loads(command(words[0], *BOTH, *words[1:], "--json").stdout)

    assert printed("solve")["measures"]["F"]["estimate"] == approx(Q**2)
    checked = printed("run", "-n", "2000", "--seed", "1", "--cross-check")["cross_check"]["measures"]
    assert checked["Q_end"]["exact"] == approx(Q**2) and abs(checked["Q_end"]["distance"]) < 4.5
    assert printed("check")["size"] == {"gates": 1, "basic_events": 2}
    assert printed("cutsets")["cut_sets"] == [{"events": ["a", "b"], "probability": approx(Q**2)}]
    assert printed("cutsets")["importance"]["a"]["rrw"] is None
    assert "a.fails" in command("trace", *BOTH, "--until", "both", "--seed", "1").stdout
    command("sweep", *BOTH, "--vary", "rate=0,1e-3", "--method", "exact", "-o", "out.csv")
    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["Q_end"]) for row in rows] == approx([0, Q**2])
    command("convert", "logic.xml", "data.xml", "net.pnml", *BOTH[2:])
    assert petrisim.solve(petrisim.load("net.pnml"))["Q_end"].estimate == approx(Q**2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve odd.dft", "give --mission"),
        ("run odd.dft", "give --mission"),
        ("solve logic.xml data.xml", "choose one with --top: both and either"),
        ("solve logic.xml data.xml --top bth", "did you mean both"),
        ("solve odd.dft spare.dft", "only an Open-PSA model can have several files"),
        ("solve logic.xml logic.xml", "named twice"),
        ("cutsets spare.dft --mission 1", "spare.dft:1:13: gate t: it makes the tree dynamic"),
        ("convert spare.dft out.xml", "no dynamic gate"),
        ("convert logic.xml data.xml data.xml --top both", "the model itself"),
        ("convert logic.xml data.xml new.xml --top both", "in Open-PSA already"),
        (f"cutsets {ROOT}/nets/1oo2.pn", "is a net"),
        (f"solve {ROOT}/nets/1oo2.pn --top a", "--top is for fault trees"),
        (f"convert {ROOT}/nets/1oo2.pn out.xml", "use .pnml"),
        ("uncertainty odd.dft --mission 1", "give a law"),
    ],
)
def test_a_request_that_is_refused(words, message):
    assert message in command(*words.split(), status=2).stderr


def test_added_measures_and_the_curve():
    tree = petrisim.load("spare.dft")
    added = {"ratio": "Q_end / W", "MTTF": "mean_time_to(t)", "first": "ever(a.failed)"}
    result = petrisim.solve(tree, mission=1000, measures=added, points=3)
    assert [result[name].estimate for name in added] == approx([1000, 2000, Q])
    assert result.curves["Q_avg"].estimate == approx([0, 1 - 1.5 * math.exp(-0.5), 1 - 2 / math.e])
    assert petrisim.Result.from_json(result.to_json()).extras == result.extras


def test_a_curve_has_both_sides_of_each_test(tmp_path):
    curve = petrisim.solve(loaded(tmp_path, single(tag("periodic-test", 1e-2, 100, 100, T))), mission=200, points=2)
    assert curve.curves["Q_avg"].time == (0, 100, 100, 200, 200)
    assert curve.curves["Q_avg"].estimate == approx([0, Q, 0, Q, 0])


def test_a_tree_cannot_be_changed_but_its_net_can():
    tree = pickle.loads(pickle.dumps(petrisim.load("spare.dft")))
    with pytest.raises(petrisim.OptionError, match="to_net"):
        tree.transition("more", "a.up", "a.down", law="exp 1")
    net = tree.to_net().transition("more", "a.up", "a.down", law="exp 1e6")
    assert petrisim.solve(net, mission=1000)["F"].estimate == approx(Q)


def test_a_tree_that_does_not_depend_on_time_reaches_a_precision(tmp_path):
    result = petrisim.simulate(loaded(tmp_path, single(0.5)), precision=0.05, seed=1, time_limit=20)
    assert (result["W"].high, result.warnings) == (0, ())


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("uniform-deviate", -0.2, 0.4), stats.uniform(-0.2, 0.6)),
        (tag("normal-deviate", 0.05, 0.1), stats.norm(0.05, 0.1)),
        (tag("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (tag("beta-deviate", 2, 38), stats.beta(2, 38)),
        (tag("lognormal-deviate", -5, 0.5), stats.lognorm(0.5, scale=math.exp(-5))),
        (
            tag("lognormal-deviate", 0.01, math.e, stats.norm.cdf(2).item()),
            stats.lognorm(0.5, scale=0.01 / math.exp(1 / 8)),
        ),
    ],
)
def test_a_deviate_is_drawn_once_for_all_its_uses(tmp_path, deviate, law):
    size = tag("abs", read("p"))
    tree = loaded(
        tmp_path, model(gate("top", "and", "a b"), event("a", size), event("b", size), parameter("p", deviate))
    )
    assert tree.parameters()["p"] == approx(law.mean())
    frame = petrisim.uncertainty(tree, samples=64, method="exact", seed=1).to_frame()
    assert list(frame["Q_end"]) == approx(list(frame["p"] ** 2))
    # Sobol points put one sample into each of 64 equally likely intervals.
    assert sorted(int(64 * share) for share in law.cdf(frame["p"])) == list(range(64))


def test_a_setting_or_a_draw_takes_the_place_of_a_deviate(tmp_path):
    deviate = tag("uniform-deviate", 0.1, 0.2)
    tree = loaded(tmp_path, model(gate("top", "and", "a b c"), *(event(name, deviate) for name in "abc")))
    given = {"draw": {"a_deviate": "uniform(low = 0.3, high = 0.4)"}, "params": {"b_deviate": 1}}
    found = petrisim.uncertainty(tree, **given, samples=8, method="exact", seed=1)
    assert list(found.draws) == ["a_deviate", "c_deviate"] and found.to_frame()["a_deviate"].min() >= 0.3


def test_the_argument_of_a_deviate_cannot_be_drawn(tmp_path):
    text = single(tag("uniform-deviate", 0, read("high")), parameter("high", read("h-0")), parameter("h-0", 0.5))
    with pytest.raises(petrisim.OptionError, match="h-0 cannot be drawn"):
        petrisim.uncertainty(loaded(tmp_path, text), {"h-0": "uniform(low = 0.9, high = 1)"}, method="exact")


def test_a_name_stays_text_in_the_drawing_the_report_and_the_table():
    command("convert", "odd.dft", "tree.svg")
    texts = [text.text for text in ElementTree.parse("tree.svg").iter("{http://www.w3.org/2000/svg}text")]
    assert "AND" in texts and ODD.replace(" ", "") in "".join(texts).replace(" ", "")
    command("report", "odd.dft", "--mission", "1000", "-n", "1000", "-o", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "<b>" not in page and all(f'id="{name}"' in page for name in ("tree", "cut-sets", "events"))
    command("convert", "odd.dft", "tree.xml")
    assert petrisim.solve(petrisim.load("tree.xml"), mission=1000)["F"].estimate == approx(Q / 2)
    command("cutsets", "odd.dft", "--mission", "1000", "-o", "sets.csv")
    assert [*csv.reader(Path("sets.csv").read_text(encoding="utf-8-sig").splitlines())][1][1:] == ["2", f"{ODD} & b"]


def test_a_large_tree_is_drawn_whole_in_panels_that_fit_a_page(tmp_path):
    wide = gate("top", "or", " ".join(f"g{i}" for i in range(20)))
    gates = [gate(f"g{i}", "and", f"e{i} e{i + 1} shared") for i in range(20)]
    tree = loaded(
        tmp_path,
        model(wide, *gates, gate("shared", "or", "e0 x"), event("x", 0.1), *(event(f"e{i}", 0.1) for i in range(21))),
    )
    petrisim.save(tree, "tree.svg")
    root = ElementTree.parse("tree.svg").getroot()
    texts = [text.text for text in root.iter("{http://www.w3.org/2000/svg}text")]
    assert (texts.count("AND"), texts.count("x"), texts.count("e7")) == (20, 1, 2)
    assert float(root.get("width").removesuffix("pt")) < 720
    assert "<svg" in tree._repr_html_() and "Birnbaum" in petrisim.cutsets(tree)._repr_html_()


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_reads_the_dot_file():
    command("convert", "spare.dft", "tree.dot")
    assert "SPARE" in subprocess.run(["dot", "-Tsvg", "tree.dot"], capture_output=True, text=True, check=True).stdout


def test_the_workbook_of_cut_sets_has_the_importance(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.dft").write_text("toplevel t; t and a b; a prob=0.5; b prob=0.25;")
    command("cutsets", "t.dft", "-o", "sets.xlsx")
    header, *rows = openpyxl.load_workbook("sets.xlsx")["importance"].values
    assert {row[0]: row[header.index("birnbaum")] for row in rows} == {"a": 0.25, "b": 0.5}


def test_the_report_gives_the_fraction_of_a_common_cause_and_repeats_the_top(tmp_path):
    members = tag("members", '<basic-event name="a"/><basic-event name="b"/>')
    ccf = tag("define-CCF-group", members, tag("distribution", 0.1), tag("factor", 0.05), name="g", model="beta-factor")
    petrisim.report(loaded(tmp_path, model(gate("top", "and", "a b"), ccf)), tmp_path / "a.html", methods="exact")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert [page.count(f"Q(t) is multiplied by {share},") for share in (0.95, 0.05)] == [2, 1]
    assert "--top top" in page
