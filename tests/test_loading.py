import pytest

from petrisim import ModelError, OptionError, load
from tests.formats.samples import great_step, pipe_step

GREAT, PIPE, OURS = great_step(type="EXP"), pipe_step(timed="true", rate=1), "place P = 3, Q"


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.PNPRO", GREAT), ("a.pnpro", GREAT), ("a.xml", GREAT), ("a.xml", PIPE), ("a.PNML", PIPE), ("a", PIPE),
     ("a.pn", PIPE), ("a.PN", OURS)],
    ids=range(8),
)  # fmt: skip
def test_xml_is_recognised_by_its_content(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    net = load(tmp_path / name)
    assert (net.name, net.flatten(mission=1).places) == ("a", {"P": 3, "Q": 0})


@pytest.mark.parametrize(
    ("name", "text", "option"),
    [("a.pn", OURS, "page"), ("a.pn", OURS, "dialect"), ("a.toml", "", "page"), ("a.PNPRO", GREAT, "dialect"),
     ("a.pn", OURS, "function"), ("a.dft", "", "tables"), ("a.xml", PIPE, "tables")],
    ids=range(7),
)  # fmt: skip
def test_an_option_that_does_not_apply_to_the_file_is_an_error(tmp_path, name, text, option):
    (tmp_path / name).write_text(text)
    with pytest.raises(OptionError, match=f"`{option}` is for"):
        load(tmp_path / name, **{option: {"E": [{"tag": "A"}]} if option == "tables" else "prom"})


@pytest.mark.parametrize(("text", "words"), [("", "empty"), (OURS, "not XML")])
def test_a_pnml_file_must_be_xml(tmp_path, text, words):
    (tmp_path / "a.pnml").write_text(text)
    with pytest.raises(ModelError, match=words):
        load(tmp_path / "a.pnml")


def test_an_imported_net_asks_for_its_mission(tmp_path):
    (tmp_path / "a.xml").write_text(PIPE)
    with pytest.raises(ModelError, match=r"a\.xml: the net has no mission\n  hint: give `mission`"):
        load(tmp_path / "a.xml").flatten()


def test_a_top_is_a_name(tmp_path):
    (tmp_path / "a.dft").write_text("toplevel t; t prob=0.5;")
    with pytest.raises(OptionError, match="`top` must be a name, not 1"):
        load(tmp_path / "a.dft", top=1)
