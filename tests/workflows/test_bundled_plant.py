"""The bundled plant, as a user gets it and looks into it."""

import petrisim
from petrisim.simulation.hidden_ways import Findings, HiddenWays
from tests.views.samples import NETS, command

PLANT = NETS / "plant" / "plant.pn"


def test_its_files_are_written_out_but_replace_nothing(tmp_path):
    assert command("example", "plant", "-o", tmp_path / "new" / "water").exit_code == 0
    assert petrisim.load(tmp_path / "new/water/plant.pn").flatten() == petrisim.load(PLANT).flatten()
    (tmp_path / "spares.csv").write_text("mine")
    done = command("example", "plant", "-o", tmp_path)
    assert done.exit_code == 2 and "spares.csv: it exists already" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "spares.csv"]


def test_printed_it_is_one_text():
    assert petrisim.parse(command("example", "plant").stdout, "plant").flatten() == petrisim.load(PLANT).flatten()
    assert "component Repairable" in command("example", "standard").stdout


def test_causes_name_the_items_by_tag_and_nothing_else(monkeypatch):
    # The search for ways that the run has missed takes long, and has no effect on the causes.
    monkeypatch.setattr(HiddenWays, "find", lambda *_: Findings({}))
    result = petrisim.simulate(petrisim.load(PLANT), histories=200, seed=1, causes="stopped")
    rows = [line.split(",") for line in PLANT.with_name("equipment.csv").read_text().splitlines()[1:]]
    stage_of = {row[0]: row[2] for row in rows}
    ways = [way["firings"] for way in result.extras["causes"]["ways"]]
    assert ["E[A-403].fails"] in ways
    for way in ways:
        assert len({stage_of[name[2 : name.index("]")]] for name in way}) == 1, way
        # A standby item that can fail to start also starts by chance. That counts only if it then fails.
        failures = {name.replace(".starts", ".fails") for name in way}
        assert failures <= set(way), way
        assert {name.partition("].")[2] for name in failures} <= {"fails", "fails_to_start"}, way


def test_a_trace_names_what_a_measure_of_an_instance_observes():
    text = """mission 9
    component C { place up = 1
      let ok = #up > 0
      transition t: up -> drc 1
      measure U = average(!ok) }
    use I["a-1"]: C"""
    (firing,) = petrisim.trace(petrisim.parse(text), seed=1).firings
    assert (firing.transition, firing.conditions) == ("I[a-1].t", {'!I["a-1"].ok': True})
