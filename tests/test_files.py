import codecs
import locale
import os
import unicodedata

import pytest

from petrisim import ModelError, PetrisimError, limits, load
from petrisim.files import require_writable, write_atomically

NET = """// Vanne de sécurité
mission 10 y
param µ = 1 / 8 h, taux = 2.5e-6
place `vanne fermée` = 1, défaut
transition panne: `vanne fermée` -> défaut  exp taux
transition réparée: défaut -> `vanne fermée`  exp µ
  ?? #défaut > 0
"""
SAVED = {
    "utf-8": NET.encode(),
    "mark": NET.encode("utf-8-sig"),
    "two marks": codecs.BOM_UTF8 + NET.encode("utf-8-sig"),
    "utf-16": NET.encode("utf-16"),
    "utf-16 with no mark": NET.encode("utf-16-le"),
    "big-endian": NET.encode("utf-16-be"),
    "utf-32": NET.encode("utf-32"),
    "windows": NET.replace("\n", "\r\n").replace("e-6", "e–6").encode("cp1252"),
    "one line from another editor": NET.encode() + "// révisé".encode("cp1252"),
    "cr": NET.replace("\n", "\r").encode(),
    "ctrl-z": NET.encode() + b"\x1a",
    "no last line end": NET.rstrip().encode(),
    "tabs": NET.replace("  ", "\t").encode(),
    "pasted": NET.replace(" = ", "\u00a0=\u00a0").replace("-", "−").replace("exp µ", "exp \u03bc").encode(),
    "decomposed": unicodedata.normalize("NFD", NET).encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_net_means_the_same_however_it_was_saved(tmp_path, how):
    path = tmp_path / "Études (copie 2)" / "vanne.PN"
    path.parent.mkdir()
    path.write_bytes(SAVED[how])
    net = load(path).flatten()
    assert (net.mission, net.parameters) == (87600, {"\u03bc": 0.125, "taux": 2.5e-6})
    assert net.places == {"vanne fermée": 1, "défaut": 0}
    assert [(t.name, len(t.guards)) for t in net.transitions] == [("panne", 0), ("réparée", 1)]


@pytest.mark.parametrize(
    ("page", "name"), [("cp1251", "клапан"), ("cp932", "故障"), ("cp936", "阀门"), ("cp1253", "λ"), ("cp1250", "błąd")]
)
def test_any_code_page_keeps_the_numbers_and_the_local_one_keeps_the_names(tmp_path, monkeypatch, page, name):
    (tmp_path / "a.pn").write_bytes(f"// {name}\nparam {name} = 2.5\nmission 2 * {name}".encode(page))
    assert load(tmp_path / "a.pn").flatten().mission == 5
    monkeypatch.setattr(locale, "getencoding", lambda: page)
    assert load(tmp_path / "a.pn").flatten().parameters == {name: 2.5}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PK\x03\x04\x00abcdef", "not a text file"),
        ("ab".encode("utf-16")[:-1], "save it as UTF-8"),
        (b"/" * 101, "larger"),
    ],
)
def test_a_file_that_is_not_text_is_refused(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    (tmp_path / "a.pn").write_bytes(data)
    with pytest.raises(ModelError, match=words):
        load(tmp_path / "a.pn")


def test_a_missing_file_gets_a_hint_and_a_folder_a_reason(tmp_path):
    (tmp_path / "valve.pn").touch()
    with pytest.raises(ModelError, match=r"no such file\n  hint: did you mean valve\.pn"):
        load(tmp_path / "valve")
    with pytest.raises(ModelError, match="cannot be read"):
        load(tmp_path)


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "a.pn", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(PetrisimError, match="No space left"):
        write_atomically(tmp_path / "a.pn", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.pn": "old"}


def test_a_folder_is_not_written(tmp_path):
    with pytest.raises(PetrisimError, match="it is a folder"):
        require_writable(tmp_path)
    with pytest.raises(PetrisimError, match="cannot write"):
        write_atomically(tmp_path, "new")
    assert list(tmp_path.iterdir()) == []
