"""A plant and a safety function are drawn as an overview and a panel for each kind of part."""

import re

import pytest

import petrisim
from petrisim.views.diagrams import drawing
from tests.views.samples import NETS, needs_graphviz, svg_texts

pytestmark = needs_graphviz
PUMPS = """mission 1 y
component Pump(mtbf, place crew, let wanted = true) {
  place up = 1, down
  let ok = #up == 1
  transition fails: up + crew -> down  exp 1 / mtbf  ?? wanted
}
place fitters = 1
for i in 1..1000 { use P[i]: Pump(mtbf = i, crew = fitters) }
use A: Pump(mtbf = 1, crew = fitters)
use B: Pump(mtbf = 1, crew = fitters, wanted = !A.ok)
use C: Pump(mtbf = 2, crew = fitters)
"""


def test_each_kind_of_component_is_drawn_once():
    overview, pump = drawing.figures(petrisim.parse(PUMPS).flatten())
    assert svg_texts(pump.svg).count("fails") == 1
    texts = svg_texts(overview.svg)
    # C is joined to the same things as the thousand, so it shares their box.
    assert (texts.count("Pump"), texts.count("crew"), texts.count("wanted")) == (3, 3, 1)
    assert {"fitters", "A", "B", "and 985 more"} <= set(texts)


def test_components_are_drawn_even_if_values_are_missing(tmp_path):
    petrisim.save(
        petrisim.parse(PUMPS.replace("mission 1 y", "param X").replace("mtbf = 2", "mtbf = X")), tmp_path / "a.svg"
    )
    assert "exp 1 / mtbf; ?? wanted" in svg_texts((tmp_path / "a.svg").read_bytes())


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("plant/plant.pn", ["overview", "Shifts", "Stock", "Repairable", "Repair", "Ageing", "Standby"]),
        ("../scripts/workloads/function.toml", ["overview", "2oo3", "1oo2", "1oo2"]),
    ],
)
def test_on_a_page_no_label_is_smaller_than_six_points(name, titles):
    figures = drawing.figures(petrisim.load(NETS / name).flatten())
    assert [figure.title.split()[-1] for figure in figures] == titles
    for figure in figures:
        assert figure.scale * min(map(float, re.findall(r'font-size="([\d.]+)"', figure.svg))) >= 6, figure.title
