import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from petrisim import ModelError, Net, OptionError, PetrisimError, load, parse
from petrisim.language.tokens import canonical
from petrisim.language.writer import quote
from petrisim.workflows.saving import save
from tests.formats.samples import block, great_step, imported, iso_step, tag

# A net that names a file comes back with that file written into it, which tests/model/linking checks.
CONFORMING = [
    path
    for path in sorted((Path(__file__).parents[1] / "conformance").glob("*.pn"))
    if not re.search(r'^(// refused|import "|table \w+ =)', path.read_text(encoding="utf-8"), re.MULTILINE)
]
PUMPS = """// Two pumps.

mission 1 y  // a year
param N = (2) * 1, LAMBDA = 1e-4  // per hour
place up = N, down
transition fails: up -> down  exp #up * LAMBDA
transition fixed: 2*down -> 2*up  drc 8  ?? #up == 0
measure U = average(#up == 0)
"""
LAWS = [
    "exp 0.1 /y", "exp p * 3", "drc 0", "drc 8 h", "periodic(every = 6 mo, first = p)", "weibull(shape = 2, scale = 9)",
    "gamma(shape = p, scale = 2)", "erlang(k = 2, mean = 5)", "lognormal(mean = 3, error_factor = 2)",
    "uniform(low = 0, high = p)", "triangular(low = 1, mode = 2, high = 4)",
]  # fmt: skip
NAMES = st.one_of(
    st.sampled_from(["exp", "1", "8h", "ok[1]", "ok_1", "ok_1-2", "a b", "a  b", " ", "<&>", "]]>", "`", "net.1"]),
    st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=4),
).filter(
    lambda name: (
        name.splitlines() == [name] == [canonical(name)] and name not in ("p", "v", "m", "y") and "\0" not in name
    )
)


@st.composite
def nets(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=8, unique=True))
    places, transitions = names[::2], names[1::2]
    markings = st.sampled_from(places).map(lambda place: f"#{quote(place)}")
    sides = st.dictionaries(st.sampled_from(places), st.one_of(st.integers(0, 3), markings), max_size=3)
    net = Net("net", mission=draw(st.floats(0.1, 1e5))).param("p", draw(st.floats(1e-9, 1e3))).var("v", 0)
    for place in places:
        net.place(place, draw(st.integers(0, 10**12)))
    for name in transitions:
        law = draw(st.sampled_from(LAWS))
        net.transition(
            name, draw(sides), draw(sides), law=law,
            guards=draw(st.lists(markings.map(lambda marking: f"{marking} < 2 & !v"), max_size=2)),
            assignments=draw(st.sampled_from([{}, {"v": "v + time"}])),
            priority=draw(st.none() | st.integers(-2, 2)), weight=draw(st.none() | markings),
            memory=not law.startswith("periodic") and draw(st.booleans()),
        )  # fmt: skip
    return net.measure("m", f"average({draw(markings)}) / 2")


def saved(model, path, **options):
    save(model, path, **options)
    return load(path)


def meaning(flat):
    return replace(flat, name="", sha256="", warnings=())


def drawn(path):
    """What a reader that knows only plain PNML finds."""
    page = ElementTree.parse(path).find("{*}net/{*}page")
    names = {node.get("id"): node.findtext("{*}name/{*}text") for node in page}
    assert len(names) == len(page)
    places = {names[p.get("id")]: int(p.findtext("{*}initialMarking/{*}text", "0")) for p in page.findall("{*}place")}
    arcs = {
        (names[arc.get("source")], names[arc.get("target")]): int(arc.findtext("{*}inscription/{*}text", "1"))
        for arc in page.findall("{*}arc")
    }
    return places, [names[t.get("id")] for t in page.findall("{*}transition")], arcs


@settings(max_examples=100, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(nets())
def test_a_random_net_comes_back_unchanged(tmp_path, net):
    back = net
    for name in ("net.pn", "net.pnml", "net.pn"):
        back = saved(back, tmp_path / name)
        assert (back.to_text(), meaning(back.flatten())) == (net.to_text(), meaning(net.flatten()))
        # A warning starts with the name of its file.
        assert [w.message.partition(":")[2] for w in back.flatten().warnings] == [
            w.message.partition(":")[2] for w in net.flatten().warnings
        ]


@pytest.mark.parametrize("path", CONFORMING, ids=lambda path: path.stem)
def test_loops_and_comments_come_back_from_pnml(tmp_path, path):
    assert saved(load(path), tmp_path / "a.pnml").to_text() == path.read_text(encoding="utf-8")


def test_other_tools_see_a_place_transition_net_and_the_user_is_told_what_they_miss(tmp_path):
    net = parse(PUMPS + "transition flush: (#down)*down + 0*up ->  drc 1")
    messages = " ".join(warning.message for warning in save(net, tmp_path / "a.pnml", params={"N": 3}))
    arcs = {("up", "fails"): 1, ("fails", "down"): 1, ("down", "fixed"): 2, ("fixed", "up"): 2, ("down", "flush"): 1}
    assert drawn(tmp_path / "a.pnml") == ({"up": 3, "down": 0}, ["fails", "fixed", "flush"], arcs)
    assert all(
        words in messages for words in ("timing, guards, parameters, measures", "let fixed fire", "arc of flush")
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<initialMarking><text>2", "<initialMarking><text>3", "place up with 3 tokens is new"),
        ('target="fails"/>', 'target="fixed"/>', "arc from up to fixed"),
        ('target="fails"/>', 'target="fails"><type value="inhibitor"/></arc>', "inhibitor arc from up to fails"),
        ("<text>down</text>", "<text>broken</text>", "place down with 0 tokens was removed"),
        ("</page>", '<transition id="spare"/></page>', "transition spare is new"),
        ("</place>", "<capacity><value>1</value></capacity></place>", "<capacity>"),
        ("</transition>", block(distributionType="IMMEDIATE") + "</transition>", "another tool's timing"),
    ],
    ids=range(7),
)
def test_an_edited_export_does_not_come_back_as_the_unedited_net(tmp_path, old, new, words):
    save(parse(PUMPS), path := tmp_path / "a.pnml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ModelError, match="edited after petrisim wrote it") as caught:
        load(path)
    assert words in str(caught.value)


def test_an_edited_export_can_be_read_as_other_tools_see_it(tmp_path):
    save(parse(PUMPS), path := tmp_path / "a.pnml")
    path.write_text(path.read_text().replace("<initialMarking><text>2", "<initialMarking><text>3"))
    flat = load(path, dialect="iso").flatten({"rate_fails": 1, "rate_fixed": 1}, 1)
    assert flat.places == {"up": 3, "down": 0}
    assert any("own block are not read" in warning.message for warning in flat.warnings)


def test_moving_nodes_and_changing_ids_is_not_an_edit(tmp_path):
    save(parse(PUMPS), path := tmp_path / "a.pnml")
    path.write_text(path.read_text().replace('"up"', '"n7"').replace('x="80"', 'x="5"'))
    assert load(path).to_text() == PUMPS


def test_settings_are_written_into_the_text_and_comments_stay(tmp_path):
    options = {"params": {"N": 3, "LAMBDA": "500 FIT"}, "mission": "6 mo", "measures": {"F": "ever(#up == 0)"}}
    expected = PUMPS.replace("(2) * 1", "3").replace("1e-4", "500 FIT").replace("1 y", "6 mo")
    assert saved(parse(PUMPS), tmp_path / "a.pn", **options).to_text() == expected + "\nmeasure F = ever(#up == 0)\n"


@pytest.mark.parametrize("suffix", [".pn", ".PNML"])
@pytest.mark.parametrize(
    ("text", "params"),
    [
        ("param N\nfor i in 1..N { place P[i] = i }", {"N": 3}),
        ("param N = 1\nfor i in 1..N { for j in 1..2 { param r[i, j] = i + j } }", {"N": 2, "r[2, 1]": 9}),
        ("for i in -1..1 { param r[i] = 1 }\nfor k in 1..1 { mission 3 }", {"r[-1]": "2 d", "r[1]": -4}),
        ("for i in 1..2 { param r[i] }", {"r[1]": 5, "r[2]": 6}),
        ("param `a b` = 1 +\n 2, on = false // end", {"a b": "0.5 /y", "on": True}),
        ("param N = 1\nplace P = mission\ntransition T: (N - 1)*P ->  exp 1 / N  ?? N > 0", {"N": 0}),
    ],
)
def test_what_is_written_means_what_the_settings_did(tmp_path, text, params, suffix):
    net = parse(text)
    written = saved(net, tmp_path / f"a{suffix}", params=params, mission=7)
    assert meaning(written.flatten()) == meaning(net.flatten(params, 7))


@pytest.mark.parametrize("suffix", [".pn", ".pnml"])
def test_a_net_with_no_timing_is_written_with_a_warning_and_rates_to_fill_in(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    assert "no-timing" in [warning.code for warning in save(imported(iso_step()), path)]
    with pytest.raises(ModelError, match="rate_T has no value"):
        load(path).flatten(mission=1)


def test_pnml_needs_the_values_that_its_tokens_and_arcs_depend_on(tmp_path):
    templates = [tag("template", name=name, type="INTEGER") for name in "KL"]
    net = imported(great_step(*templates, type="EXP", mult="K", delay="L"))
    with pytest.raises(ModelError, match=r"plant\.xml:4:1: template K") as caught:
        save(net, tmp_path / "a.pnml")
    assert len(caught.value.faults) == 1
    save(net, tmp_path / "a.pnml", params={"K": 2})
    assert drawn(tmp_path / "a.pnml")[2]["P", "T"] == 2


@pytest.mark.parametrize(
    "options", [{"params": {"M": 1}}, {"params": {"N": 1.5}}, {"measures": {"U": "1"}}, {"mission": -1}]
)
def test_bad_settings_leave_the_file_as_it_was(tmp_path, options):
    (path := tmp_path / "a.pn").write_text("before")
    with pytest.raises(PetrisimError):
        save(parse(PUMPS), path, **options)
    assert path.read_text() == "before"


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(OptionError, match=r"\.pn, \.pnml, \.xml, \.dot, \.svg"):
        save(parse(PUMPS), tmp_path / "a.PNPRO")


def test_decomposing_the_accents_of_an_export_is_not_an_edit(tmp_path):
    save(parse("mission 1\nplace défaut = 1\ntransition réparé: défaut -> exp 1"), path := tmp_path / "a.pnml")
    path.write_bytes(path.read_bytes().replace("é".encode(), "e\u0301".encode()))
    assert load(path).flatten().places == {"défaut": 1}


def test_a_damaged_block_is_refused(tmp_path):
    save(parse(PUMPS), path := tmp_path / "a.pnml")
    path.write_text(re.sub("<source .*</source>", '<source encoding="base64">a</source>', path.read_text(), flags=re.S))
    with pytest.raises(ModelError, match="block is damaged"):
        load(path)


def test_an_export_that_cannot_be_read_back_warns(tmp_path, monkeypatch):
    monkeypatch.setattr("petrisim.limits.XML_ELEMENTS", 10)
    assert "export-too-large" in [warning.code for warning in save(parse(PUMPS), tmp_path / "a.pnml")]


def test_a_diagram_needs_the_values_that_decide_what_is_in_the_net(tmp_path):
    with pytest.raises(ModelError, match="N has no value"):
        save(parse("mission 1\nparam N\nfor i in 1..N { place p[i] }"), tmp_path / "a.dot")
