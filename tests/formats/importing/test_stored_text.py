"""The hash of an imported net's text, notes included, identifies the model in results and checkpoints."""

import pytest

from petrisim import option_names
from petrisim.cli.shared.flags import Flags
from petrisim.formats.pnml.export import write_pnml
from petrisim.model.net import net_hash, parse
from tests.formats.samples import great_step, imported, iso_step, pipe_arc, pipe_step, tag, texts, timed_step

BINDING = tag("assignment", varname="K", bind_model="SINGLE_VALUE", single_val=2)
TEMPLATE = great_step(tag("template", name="K", type="INTEGER"), type="EXP", delay="-1 + Log[9] * K").replace(
    "</project>", tag("measures", BINDING, gspn_name="net") + "</project>"
)
INHIBITOR = tag("arc", tail="Q", head="T", kind="INHIBITOR", mult="#P/2")
OLD_ARC = tag("arc", tail="Q", head="T", kind="INPUT", multiplicity=2)
SOURCE = tag("transition", name="U", type="EXP")
OTHER = tag("transition", "<timed><value>true</value></timed><priority><value>5</value></priority>", id="U")
RIVAL = tag("transition", id="U") + tag("arc", source="P", target="U") + tag("place", texts(name="P"), id="R")
# Each has a file, a dialect, and the start of the text's hash.
CASES = {
    "template": (TEMPLATE, None, "1d76aafc9aa0"),
    "general": (great_step(SOURCE, arcs=[INHIBITOR, OLD_ARC], type="GEN", delay="I[#P/2]"), None, "4eaf243ece34"),
    "zero weight": (great_step(type="IMM", weight="0"), None, "cca9a18f1de0"),
    "two tools": (pipe_step(timed="true", rate=1), None, "b1d77c275301"),
    "pipe4": (pipe_step(OTHER, weight=None, timed="true", infiniteServer="true"), "pipe4", "8ed88272e4c4"),
    "pipe5": (pipe_step(pipe_arc("Q", "T", "2", "inhibitor"), rate=1, infiniteServer="true"), "pipe5", "97fc06b25c14"),
    "storm": (pipe_step(capacity="2", timed="true", rate=1, infiniteServer="true"), "storm", "d3ab3ba8723e"),
    "pm4py": (timed_step("EXPONENTIAL", "1", RIVAL, kind="pnmlcoremodel"), None, "716baee8be66"),
    "prom": (timed_step("EXPONENTIAL", "1", on_arc=texts(inscription=2), priority=None), "prom", "d4e65055734b"),
    "other tool": (iso_step(inside=tag("toolspecific", tool="x" * 70)), None, "faf3ac67cb41"),
    "own export": (write_pnml(parse("place P\ntransition T: P -> exp 1"), "net")[0], "iso", "0b0231d9913f"),
}


@pytest.mark.parametrize("names", [option_names.OptionNames(), Flags()], ids=["python", "command line"])
@pytest.mark.parametrize("case", CASES)
def test_the_hash_never_changes(monkeypatch, case, names):
    monkeypatch.setattr(option_names, "_names", names)
    xml, dialect, expected = CASES[case]
    net = imported(xml, dialect=dialect)
    assert net_hash(net)[:12] == expected, net.to_text()


def test_a_warning_names_an_option_as_the_caller_spells_it(monkeypatch):
    assert "unless `params` gives another value" in imported(TEMPLATE).import_warnings[0].message
    monkeypatch.setattr(option_names, "_names", Flags())
    assert "unless --set gives another value" in imported(TEMPLATE).import_warnings[0].message
