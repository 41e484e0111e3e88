"""`causes=` and `details=`. Expected fractions are flows of small Markov chains, worked out in each test."""

import json
import math

import pytest

import petrisim
from petrisim import limits
from tests.views.samples import NETS, TESTED, command, saved


def ways_of(net, condition, histories=150):
    net = petrisim.parse(net) if isinstance(net, str) else net
    causes = petrisim.simulate(net, causes=condition, histories=histories, seed=1, workers=1).extras["causes"]
    assert sum(way["entries"] for way in causes["ways"]) == causes["entries"] > 30
    return {" ".join(way["firings"]): way for way in causes["ways"]}


def assert_shares(ways, flows):
    assert set(ways) == set(flows)
    for name, way in ways.items():
        error = (way["high"] - way["low"]) / 2 / 1.96
        assert abs(way["share"] - flows[name] / sum(flows.values())) < 4 * error < 0.12


# Each component is down for a fraction q of the time, and a pair goes down by 2 q (1 - q) times the rate of repair.
STYLES = {
    "places": """
        place ok[i] = 1, failed[i]
        transition f[i]: ok[i] -> failed[i] exp i / 10
        transition r[i]: failed[i] -> ok[i] exp 1
        let ko[i] = #ok[i] == 0""",
    "variables": """
        var ko[i] = false
        transition f[i]: exp i / 10 ?? !ko[i] !! ko[i] = true
        transition r[i]: exp 1 ?? ko[i] !! ko[i] = false""",
    "variables set up at time 0": """
        var up[i] = false
        place new[i] = 1
        transition s[i]: new[i] -> drc 0 !! up[i] = true
        transition f[i]: exp i / 10 ?? up[i] !! up[i] = false
        transition r[i]: exp 1 ?? !up[i] !! up[i] = true
        let ko[i] = !up[i]""",
    "sinks and sources": """
        place ok[i] = 1
        transition f[i]: ok[i] -> exp i / 10
        transition r[i]: -> ok[i] exp 1 ?? #ok[i] == 0
        let ko[i] = #ok[i] < 1""",
    "a late start": """
        place new[i] = 1, ok[i], failed[i], repair[i]
        transition s[i]: new[i] -> ok[i] drc 0.001
        transition f[i]: ok[i] -> failed[i] exp i / 10
        transition found[i]: failed[i] -> repair[i] drc 0
        transition r[i]: repair[i] -> ok[i] exp 1
        let ko[i] = #repair[i] > 0""",
}


@pytest.mark.parametrize("style", STYLES)
def test_a_2oo3_goes_down_by_its_pairs_however_it_is_written(style):
    net = f"mission 200\nfor i in 1..3 {{{STYLES[style]}\n}}\nlet down = sum(ko[i] for i in 1..3) >= 2"
    # With the third up, the pair i, j is down in proportion to the product of its rates, and leaves at rate 2.
    assert_shares(ways_of(net, "down", 100), {"f[1] f[2]": 2, "f[1] f[3]": 3, "f[2] f[3]": 6})


@pytest.mark.parametrize("condition", ["#ok == 0", "#slow + #quick == 2", "n >= 2", "#alarm"])
def test_pooled_channels_keep_their_own_failures_apart(condition):
    net = """
        mission 200
        var n = 0
        place ok = 2, slow, quick, calm = 1, alarm
        transition a: ok -> slow exp #ok * 0.1 !! n = n + 1
        transition b: ok -> quick exp #ok * 0.4 !! n = n + 1
        transition ra: slow -> ok exp #slow * 1 !! n = n - 1
        transition rb: quick -> ok exp #quick * 4 !! n = n - 1
        transition rings: calm -> alarm drc 0 ?? #ok == 0
        transition stops: alarm -> calm drc 0 ?? #ok > 0
    """
    # The other channel is as likely to be in `slow` as in `quick`, and the last failure is b four times in five.
    assert_shares(ways_of(net, condition, 40), {"a a": 1, "a b": 5, "b b": 4})


def test_a_common_cause_is_one_firing_whether_it_acts_by_arcs_or_by_a_flag():
    settings = {"DC": 0, "BETA": 0.5, "LAMBDA": 2e-5, "MTTR": 0.001}
    # Within one test interval, a channel fails alone at the rate r, and both fail at the same rate.
    x = 5e-6 * 8760
    second = 2 * ((1 - math.exp(-2 * x)) / 2 - (1 - math.exp(-3 * x)) / 3)
    expected = [(1 - math.exp(-3 * x)) / 3, second, second / 2, second / 2]
    for file, condition, names in (
        ("1oo2.pn", "down", ("common_hidden", "fails_hidden[1]", "fails_hidden[2]")),
        ("1oo2-variables.pn", "#22 > 0", ("strike_du", "A_du", "B_du")),
    ):
        result = petrisim.simulate(
            petrisim.load(NETS / file), params=settings, causes=condition, histories=3000, seed=1
        )
        ways = {frozenset(way["firings"]): way for way in result.extras["causes"]["ways"]}
        common, first, other = names
        keys = map(frozenset, ([common], [first, other], [first, common], [other, common]))
        assert_shares(ways, dict(zip(keys, expected, strict=True)))


def test_a_shared_crew_and_its_spares_carry_no_cause_from_one_pump_to_the_next():
    ways = ways_of(petrisim.load(NETS / "shared-crew.pn"), "down", 500)
    assert set(ways) == {f"wears[{i}] wears[{j}]" for i in range(1, 5) for j in range(i + 1, 5)}


def test_stages_conflicts_and_latches():
    net = """
        mission 50
        place ok = 1, worn, broken, asked, lost, tripped
        transition wears: ok -> worn exp 1
        transition breaks: worn -> broken exp 1
        transition mended: broken -> ok exp 1
        transition trips: -> tripped drc 0 ?? #broken, !#tripped
        transition demand: -> asked exp 1
        transition served: asked -> drc 0 weight 3
        transition refused: asked -> lost drc 0 weight 1
        transition forgotten: lost -> drc 0.001
    """
    assert set(ways_of(net, "#ok == 0", 10)) == {"wears"}
    assert set(ways_of(net, "#ok + #worn == 0", 10)) == {"breaks wears"}
    assert set(ways_of(net, "#lost", 10)) == {"demand refused"}
    assert set(ways_of(net, "#tripped & #ok", 50)) == {"breaks wears"}
    assert set(ways_of(net, "#ok == 1", 10)) == {"mended"}


def test_the_entries_are_those_that_count_counts():
    result = petrisim.simulate(
        petrisim.parse(TESTED), measures={"n": "count(down)"}, causes="down", histories=999, seed=2
    )
    assert result.extras["causes"]["entries"] == round(999 * result["n"].estimate)
    assert petrisim.Result.from_json(result.to_json()) == result


def test_a_condition_that_never_becomes_true_is_warned_of():
    result = petrisim.simulate(petrisim.parse(TESTED), causes="#ok > 1", histories=1000, seed=1)
    assert result.extras["causes"]["ways"] == []
    assert "few-causes" in [warning.code for warning in result.warnings]


def test_a_history_too_long_to_follow_does_not_lose_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FOLLOWED_FIRINGS", 1)
    done = command("run", saved(tmp_path, "a.pn", TESTED), "-n", "1000", "--causes", "down")
    assert done.exit_code == 2 and "PFDavg" in done.stdout and "shorten the mission" in done.stderr


def test_details_are_of_the_same_histories_and_change_no_digit():
    net, x = petrisim.parse(TESTED), 1e-5 * 8760
    result = petrisim.simulate(net, precision=0.05, seed=1, details=True)
    assert result.measures == petrisim.simulate(net, precision=0.05, seed=1).measures
    details = result.extras["details"]
    assert details["places"]["hidden"]["estimate"] == pytest.approx(result["PFDavg"].estimate, rel=1e-12)
    assert sum(t["estimate"] for t in details["transitions"].values()) * result.histories == pytest.approx(
        result.firings
    )
    fails = details["transitions"]["fails"]
    assert abs(fails["estimate"] - 4 * -math.expm1(-x)) < 4 * fails["std_error"]


def test_the_command_shows_both(tmp_path):
    words = "run", saved(tmp_path, "a.pn", TESTED), "-n", "1000", "--seed", "1", "--causes", "down", "--details"
    rows = [line.split() for line in command(*words).stdout.splitlines() if line]
    assert [row[-1] for row in rows if row[0] == "100.0%"] == ["fails"]
    assert {"ok", "hidden", "fails", "found"} <= {row[0] for row in rows}
    assert {"causes", "details"} <= set(json.loads(command(*words, "--json").stdout))


@pytest.mark.parametrize("option", [["--causes", "down"], ["--details"]])
@pytest.mark.parametrize("method", ["rare", "auto"])
def test_they_need_crude_monte_carlo(tmp_path, option, method):
    done = command("run", saved(tmp_path, "a.pn", TESTED), "--method", method, *option)
    assert done.exit_code == 2 and "crude Monte Carlo" in done.stderr


MAINTAINED = """
mission 1000
place running = 1, slow, quick, serviced
transition breaks: running -> slow exp 0.01
transition trips: running -> quick exp 0.1
transition mended: slow -> running exp 0.1
transition restarted: quick -> running exp 10
place due = 1
transition service: due -> serviced periodic(every = 100, first = 50)
transition ends: serviced -> due drc 1e-3
let down = #running == 0 | #serviced > 0
measure U = average(down)
"""


def test_the_causes_are_ranked_by_time_too():
    result = petrisim.simulate(petrisim.parse(MAINTAINED), causes="down", histories=150, seed=1)
    causes = result.extras["causes"]
    assert causes["ways"][0]["firings"] == ["trips"]
    # Per hour of running, each cause adds its rate times its repair time.
    assert_shares({" ".join(way["firings"]): way for way in causes["by_time"][:2]}, {"breaks": 0.1, "trips": 0.01})
    assert causes["hours"] == pytest.approx(1000 * result["U"].estimate, rel=1e-9)
    assert list(causes["planned"]) == ["service"]


def test_time_goes_to_the_cause_that_is_in_effect():
    """Only one failure begins the outage. It is repaired, and the other keeps the condition true."""
    net = """
        mission 10
        var on = false
        place a = 1, b = 1, gone
        transition first: a -> uniform(low = 1, high = 1) ?? #gone == 0
        transition second: b -> uniform(low = 2, high = 2) ?? on
        transition back: -> a + gone periodic(every = 100, first = 4)
        transition shift: periodic(every = 0.5, first = 0) !! on = true
    """
    causes = petrisim.simulate(petrisim.parse(net), causes="#a + #b < 2", histories=1, seed=1).extras["causes"]
    hours = {" ".join(way["firings"]): way["hours"] for way in causes["by_time"]}
    assert hours == pytest.approx({"second": 6, "first second": 2, "first": 1}) and causes["entries"] == 1


def test_a_planned_stop_is_explained(tmp_path):
    shown = command("run", saved(tmp_path, "a.pn", MAINTAINED), "-n", "50", "--seed", "1", "--causes", "down").stdout
    assert [line.split()[-1] for line in shown.splitlines() if "% to " in line] == ["breaks", "trips", "(planned)"]
    assert "came from service (100.0%)" in " ".join(shown.split())


def time_shares(text, condition, histories):
    causes = petrisim.simulate(petrisim.parse(text), causes=condition, histories=histories, seed=2).extras["causes"]
    return {" ".join(way["firings"]): way for way in causes["by_time"]}


def test_a_rare_long_outage_gets_its_share_of_the_time():
    net = """
        mission 1e4
        place ok = 1, seen, hidden
        transition quick: ok -> seen exp 5e-3
        transition fixed: seen -> ok exp 1
        transition lasting: ok -> hidden exp 1e-7
    """
    assert_shares(time_shares(net, "#ok == 0", 200_000), {"quick": 5e-3, "lasting": 1e-7 * 1e4 / 2})


def test_the_order_of_an_or_does_not_matter():
    items = (
        f"place {x} = 1, {x}2\ntransition f{x}: {x} -> {x}2 exp 1\ntransition r{x}: {x}2 -> {x} exp 1" for x in "ab"
    )
    assert_shares(time_shares("\n".join(["mission 50", *items]), "#a == 0 | #b == 0", 200), {"fa": 1, "fb": 1})


def test_an_item_that_starts_down():
    net = "mission 1000\nplace up, down = 1\ntransition f: up -> down exp 0.01\ntransition r: down -> up exp 0.1"
    # The first outage lasts 10 h. With it, the item is down for 1/11 of the mission, and 10/11 of 1 / 0.11 h more.
    assert_shares(time_shares(net, "#up == 0", 300), {"": 10, "f": 1000 / 11 + 10 / 11 / 0.11 - 10})
