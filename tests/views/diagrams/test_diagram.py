import re
import subprocess
from unittest.mock import Mock

import pytest

import petrisim
from petrisim.views.diagrams import drawing
from tests.views.samples import ODD, ODD_NET, command, needs_graphviz, saved, svg_texts

NET = """
mission 10
var x = 0
place a = 2, b = 70, c
transition now: 2*a -> c drc 0 ?? x < 1 !! x = x + 1
transition later: c -> b drc 3 h
transition sometime: b -> a weibull(shape = 2, scale = 5)
"""
MANY = "mission 1\nfor i in 1..600 {\nplace p[i]\n}"


def test_the_three_kinds_of_transition_have_different_fills():
    text = drawing.dot_text(petrisim.parse(NET).flatten())
    assert len(set(re.findall(r'shape=box, fillcolor="([^"]+)"', text))) == 3
    assert re.findall(r"(\w+) -> (\w+)", text) == [
        ("p0", "t0"), ("t0", "p2"), ("p2", "t1"), ("t1", "p1"), ("p1", "t2"), ("t2", "p0")
    ]  # fmt: skip


@needs_graphviz
def test_tokens_laws_guards_and_assignments_are_labels(tmp_path):
    petrisim.save(petrisim.parse(NET), tmp_path / "a.svg")
    texts = svg_texts((tmp_path / "a.svg").read_bytes())
    assert {"●●", "70 ●", "2", "drc 3 h", "?? x < 1", "!! x = x + 1", "var x = 0"} <= set(texts)


@needs_graphviz
def test_names_stay_text():
    assert {ODD[0], f"={ODD[1]}", ODD[2]} <= set(svg_texts(drawing.svg_text(petrisim.parse(ODD_NET).flatten())))


def test_a_large_net_is_refused_before_any_layout_but_has_a_dot_file(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("Graphviz was started"))
    model = saved(tmp_path, "a.pn", MANY)
    done = command("convert", model, tmp_path / "a.svg")
    assert done.exit_code == 2 and "too large to draw" in done.stderr and not (tmp_path / "a.svg").exists()
    assert "make it smaller with --set" in done.stderr
    assert command("convert", model, tmp_path / "a.dot").exit_code == 0


def test_without_graphviz_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = command("convert", saved(tmp_path, "a.pn", NET), tmp_path / "a.svg")
    assert done.exit_code == 2 and "apt install graphviz" in done.stderr


@needs_graphviz
def test_a_layout_that_takes_too_long_is_stopped(monkeypatch):
    monkeypatch.setattr(petrisim.limits, "LAYOUT_SECONDS", 0)
    with pytest.raises(drawing.NotDrawnError, match="found no layout"):
        drawing.svg_text(petrisim.parse(NET).flatten())


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (OSError(8, "Exec format error"), "reinstall Graphviz"),
        (subprocess.CompletedProcess([], 1, b"", b"no"), "net: no"),
    ],
)
def test_a_broken_graphviz_is_named(monkeypatch, outcome, words):
    monkeypatch.setattr("shutil.which", lambda _: "dot")
    monkeypatch.setattr(subprocess, "run", Mock(side_effect=[outcome]))
    with pytest.raises(drawing.NotDrawnError, match=words):
        drawing.svg_text(petrisim.parse(NET, "net").flatten())


def test_a_transition_outside_all_components_is_joined_to_the_instances_that_it_reads():
    text = "mission 1\ncomponent C { place up = 1 }\nuse A: C\nuse B: C\ntransition t: A.up -> exp 1 ?? #B.up > 0"
    overview = drawing.dot_text(petrisim.parse(text).flatten()).partition("cluster1")[0]
    node = {name: re.search(rf"(n0_\d) \[shape.*>{name}<", overview)[1] for name in "ABt"}
    assert f"{node['A']} -> {node['t']} [label" in overview and f"{node['B']} -> {node['t']} [style=dashed]" in overview
