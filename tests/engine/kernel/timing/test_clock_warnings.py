"""The warnings about spellings that mislead, and what silences each."""

import re
from pathlib import Path

import pytest

import petrisim
from tests.engine.helpers import messages, run
from tests.formats.samples import great_step, imported, pipe_step, timed_step

ROOT = Path(__file__).parents[4]
CODES = {"age-lost", "one-at-a-time", "stale-delay", "mean-compared", "age-mismatch", "counted-twice", "units"}
PLANT = """
mission 10
var on = 1, load = 1
place one = 1, three = 3
let waiting = #three
transition stops: periodic(every = 4, first = 2) !! on = 0, load = load + 1
transition starts: periodic(every = 4, first = 3) !! on = 1
transition t: """
LIFE = "weibull(shape = 2, scale = 20)"
USED, MINIMAL = (f"weibull(shape = 2, scale = 20, age = {age})" for age in ("ite(time == 0, 9, 0)", "time"))


def traps(result):
    return sorted(warning.code for warning in result.warnings if warning.code in CODES)


@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.parametrize(
    ("body", "codes"),
    [
        (f"one -> {LIFE} ?? on", ["age-lost"]),
        (f"one -> {LIFE} ?? on reset starts", []),
        (f"one -> {LIFE} ?? on reset stops", []),
        (f"one -> {LIFE} ?? on reset t", ["age-lost"]),
        (f"one -> {LIFE} ?? on memory", []),
        (f"one -> {LIFE} ?? on restart", []),
        (f"one -> {LIFE} ?? load == 1", []),
        (f"three -> {LIFE} servers 1 + on", ["age-lost"]),
        ("one -> weibull(shape = 2, scale = 20, age = time) ?? on", []),
        ("one -> drc 5 ?? on", []),
        (f"one -> {USED} ?? !on memory", ["age-lost"]),
        (f"one -> {USED} ?? on memory", []),
        (f"one -> {USED} ?? !on memory reset stops", []),
        (f"one -> {MINIMAL} reset stops", ["age-mismatch"]),
        (f"one -> {MINIMAL} speed on", ["age-mismatch"]),
        (f"one -> {MINIMAL} speed 2", ["age-mismatch"]),
        ("one -> weibull(shape = 2, scale = 20, age = 5 + 2 * time) speed 2", []),
        ("three -> exp waiting / 100 servers 2", ["counted-twice"]),
        ("three -> exp 0.1 / waiting servers waiting", []),
        ("three -> exp waiting / 100 servers 1", []),
        ("one -> empirical(2, 3, 7 d)", ["units"]),
        ("one -> empirical(2, 3, 7 h)", []),
        ("one -> weibull(shape = 2, scale = 4 y, age = 5)", ["units"]),
        ("one -> weibull(shape = 2, scale = 4 y, age = 0)", []),
        (f"three -> {LIFE}", ["one-at-a-time"]),
        ("three -> exp 0.1", ["one-at-a-time"]),
        ("three -> drc 5", ["one-at-a-time"]),
        ("three -> drc 5 servers 1", []),
        ("three -> exp 0.1 * waiting", []),
        ("2*three -> drc 5", []),
        ("three + one -> drc 5", []),
        ("three -> drc 0", []),
        ("one -> drc 20 / load", ["stale-delay"]),
        ("one -> empirical(20, 30 * load)", ["stale-delay"]),
        ("one -> drc 20 + on memory ?? load != 2", ["stale-delay"]),
        ("one -> drc 20 + on memory ?? on", []),
        ("one -> drc 20 / load speed 1", []),
        ("one -> drc 20 / load reset stops", []),
        ("one -> drc 20 + time", []),
        ("one -> exp 0.1 * load", []),
    ],
)
def test_each_trap_warns_until_the_net_says_what_is_meant(body, codes, method):
    assert traps(run(PLANT + body, 200, method=method)) == codes


def test_every_block_of_histories_is_checked_again():
    """A machine stops to check what has warned. A second run on the same net must not inherit that."""
    net = petrisim.parse(PLANT + "three -> exp 0.1")
    assert [traps(petrisim.simulate(net, histories=50_000, seed=seed)) for seed in (1, 2)] == [["one-at-a-time"]] * 2


def test_a_family_gets_one_message():
    text = "mission 9\nfor i in 1..50 {\nplace p[i] = 2\ntransition t[i]: p[i] -> drc 1\n}"
    (message,) = messages(run(text, 10), "one-at-a-time")
    assert message.startswith("t[1] ") and "t[2]" in message


@pytest.mark.parametrize("measure", ["firings(t) >= 2", "max(firings(t) - 2, 0)", "ite(ever(#three == 0) > 0.5, 1, 2)"])
def test_a_compared_mean_warns_and_is_not_shown_as_exact(measure):
    result = run(PLANT + "three -> exp 0.05 servers 1", 1000, measures={"m": measure})
    assert [w.measure for w in result.warnings if w.code == "mean-compared"] == ["m"]
    assert result["m"].low < result["m"].high


def test_a_comparison_inside_a_statistic_does_not_warn():
    measures = {"m": "average(#three >= 2) / max(mission, 1)"}
    assert traps(run(PLANT + "three -> exp 0.05 servers 1", 1000, measures=measures)) == []


def shipped_nets():
    """Each text, with the tables beside it."""
    for folder in ("nets", "experiments", "scripts"):
        for path in (ROOT / folder).rglob("*.pn"):
            tables = [(table.name, table.read_text("utf-8")) for table in path.parent.glob("*.csv")]
            yield pytest.param(path.read_text("utf-8"), tables, id=path.name)
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        tables = re.findall(r"```csv (\S+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        for name, text in re.findall(r"```pn (\S+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            if name not in ("typo.pn", "tested.pn"):
                yield pytest.param(text, tables, id=f"{page.stem}-{name}")


@pytest.mark.parametrize(("text", "tables"), sorted(shipped_nets(), key=lambda param: param.id))
def test_a_shipped_net_has_none(text, tables, tmp_path):
    for name, content in tables:
        (tmp_path / name).write_text(content, encoding="utf-8")
    if 'import "cooling.pn"' in text:  # the manual converts it from this tree
        petrisim.save(petrisim.load(ROOT / "nets" / "cooling.xml"), tmp_path / "cooling.pn")
    assert traps(run(petrisim.parse(text, folder=tmp_path).to_text(), 300)) == []


@pytest.mark.parametrize(
    "xml",
    [
        pipe_step(rate=1, timed="true"),
        great_step(type="EXP", delay=1, nservers=1),
        great_step(type="EXP", delay=1, nservers=2),
        great_step(type="GEN", delay="Uniform[1, 1 + #P]"),
        timed_step("GAMMA", "2;0;3"),
    ],
    ids=range(5),
)
def test_an_imported_net_has_none(xml):
    assert traps(petrisim.simulate(imported(xml), mission=10, histories=100, seed=1)) == []
