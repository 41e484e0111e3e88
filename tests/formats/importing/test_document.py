import pytest

from petrisim import ModelError, limits
from petrisim.formats.importing import document
from petrisim.formats.importing.document import read_xml
from petrisim.formats.xml_nets import import_net
from tests.formats.samples import flat, great_step, iso, refusal, tag, texts

NET = iso(tag("place", texts(name="fermée", initialMarking="\u00a02 "), id="P"))


@pytest.mark.parametrize("declared", ["UTF-8", "iso-8859-1", "UTF-16", "no-such"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_real_encoding_counts_whatever_is_declared(declared, encoding):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>\n{NET}'.replace("\n", "\r\n")
    assert import_net(read_xml(text.encode(encoding), "a.xml"), "a.xml").flatten(mission=1).places == {"fermée": 2}


def test_a_declared_code_page_is_used():
    text = '<?xml version="1.0" encoding="iso-8859-2"?>' + iso(tag("place", id="zawór_ł"))
    assert import_net(read_xml(text.encode("iso-8859-2"), "a.xml"), "a.xml").flatten(mission=1).places == {"zawór_ł": 0}


def test_entities_are_refused_and_no_other_file_is_read(tmp_path):
    (other := tmp_path / "other.txt").write_text("elsewhere")
    for entity in ('"2"', f'SYSTEM "{other.as_uri()}"'):
        message = refusal(f"<!DOCTYPE pnml [<!ENTITY n {entity}>]>" + NET.replace("fermée", "&n;"))
        assert "entities and external references are not read" in message
        assert "elsewhere" not in message


def test_a_bare_document_type_is_ignored_but_defines_no_entity():
    doctype = '<!DOCTYPE pnml SYSTEM "pnml.dtd">'
    assert flat(doctype + NET).places == {"fermée": 2}
    assert "undefined entity" in refusal(doctype + great_step(type="EXP", mult="X").replace('"X"', '"&n;"'))


@pytest.mark.parametrize(
    ("xml", "words"),
    [("<pnml>\n<net>\n</pnml>", "plant.xml:3:3: this is not well-formed XML"), ("<html/>", "root is <html>"),
     ('<net netclass="eDSPN"/>', "TimeNET"), ("<pnml/>", "holds no net"), ("<page>" * 10_000, "nested more than")],
    ids=range(5),
)  # fmt: skip
def test_xml_that_is_not_a_net_is_refused(xml, words):
    assert words in refusal(xml)


def test_the_number_of_elements_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "XML_ELEMENTS", 10)
    with pytest.raises(ModelError, match="more than 10 elements"):
        document.read_xml(b"<a>" + b"<b/>" * 10 + b"</a>", "a.xml")
