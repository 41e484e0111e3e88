"""Models and helpers that the tests of pictures share."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from petrisim.cli.main import build_app

NETS = Path(__file__).parents[2] / "nets"
ODD = '<script>alert("x")</script>', "$x^$ [bold]", "a&amp;b \\N \\"
ODD_NET = f"""
// </pre>{ODD[0]}
mission 100 h
param rate = 0.05
place `{ODD[0]}` = 1, `{ODD[2]}`
transition `={ODD[1]}`: `{ODD[0]}` -> `{ODD[2]}` exp rate
transition back: `{ODD[2]}` -> `{ODD[0]}` exp 0.1
measure `{ODD[1]}` = average(#`{ODD[2]}`)
"""
# PFD(t) is 1 - exp(-L t), with t the time since the last test.
TESTED = """
mission 4 y
param L = 1e-5, T1 = 1 y
place ok = 1, hidden
transition fails: ok -> hidden exp L
transition found: hidden -> ok periodic(every = T1)
let down = #hidden > 0
measure PFDavg = average(down)
"""
# PFDavg is about 1e-6 * 8760 / 2 + 1e-4 = 4.5e-3: SIL 2.
FUNCTION = """
name = "Trip"
mission = "4 y"
target_sil = 2

[[group]]
name = "valve"
lambda_du = "1000 FIT"
mttr = "8 h"
test = [{ interval = "1 y" }]

[[group]]
name = "logic"
pfd = 1e-4
pfh = 1e-9
"""

needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz's dot is not on the PATH")


def command(*words):
    words = [str(word) for word in words]
    return CliRunner().invoke(build_app((words[0],)), words, catch_exceptions=False)


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def svg_texts(svg):
    """The lines of text in an SVG, which must be well formed and hold no script."""
    elements = list(ElementTree.fromstring(svg).iter())
    assert not [element for element in elements if element.tag.endswith("script")]
    return ["".join(element.itertext()) for element in elements if element.tag.endswith("}text")]
