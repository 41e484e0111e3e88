"""When a crude Monte Carlo run stops, and what its digits depend on."""

from pathlib import Path

import pytest

import petrisim
from tests.engine.helpers import assert_near, messages

NETS = Path(__file__).parents[2] / "nets"
# Clocks with memory, conflicts, and rates in a tree: all the state that could leak from one history to the next.
MIXED = petrisim.parse("""
    mission 50
    place up = 3, down, crew = 1, away
    transition fails: up -> down exp 0.013 * #up ^ 1.1
    transition fixed: down -> up gamma(shape = 2.2, scale = 1.7) memory ?? #crew > 0
    transition leaves: crew -> away periodic(every = 0.7) weight 1
    transition stays: crew -> crew periodic(every = 0.7) weight 2
    transition returns: away -> crew lognormal(mu = 0, sigma = 1)
    measure U = average(#down), MDT = U / frequency(#down > 0)""")
UNIT = petrisim.parse("""
    mission 1
    param RATE = 0.1
    place up = 1
    transition fails: up -> exp RATE
    measure F = ever(#up == 0)""")


def half_width(found):
    return max(found.high - found.estimate, found.estimate - found.low) / found.estimate


@pytest.mark.parametrize(
    ("net", "options"),
    [
        (MIXED, {"histories": 30_001, "points": 4}),
        (MIXED, {"precision": 0.01}),
        (petrisim.load(NETS / "1oo2.pn"), {"histories": 1_234_567, "points": 4}),
    ],
)
def test_one_seed_gives_the_same_digits_with_any_workers(net, options):
    first, *others = (petrisim.simulate(net, seed=7, workers=workers, **options) for workers in (1, 2, 7))
    assert others == [first, first]


def test_a_seed_is_drawn_and_reported():
    first, second = (petrisim.simulate(MIXED, histories=500) for _ in range(2))
    assert first.seed != second.seed
    assert first["U"] != second["U"]
    assert petrisim.simulate(MIXED, histories=500, seed=first.seed) == first


def test_seeds_that_differ_in_high_bits_alone_differ():
    assert len({petrisim.simulate(MIXED, histories=50, seed=seed)["U"] for seed in (0, 2**32, 2**64, 2**128)}) == 4


def test_more_measures_and_points_change_no_history():
    plain = petrisim.simulate(MIXED, histories=5_000, seed=1)
    watched = petrisim.simulate(MIXED, histories=5_000, seed=1, points=9, measures={"most": "maximum(#down)"})
    assert watched.firings == plain.firings
    assert watched["U"].estimate == pytest.approx(plain["U"].estimate, rel=1e-12)


@pytest.mark.parametrize(("asked", "count"), [(None, 10**6), (1, 1), ("1e3", 1_000), ("300_001", 300_001)])
def test_it_runs_as_many_histories_as_asked(asked, count):
    result = petrisim.simulate(UNIT, histories=asked, seed=1, params={"RATE": 1e3})
    assert (result.histories, result.firings) == (count, count)


def test_precision_stops_soon_after_it_is_reached():
    result = petrisim.simulate(UNIT, precision="0.3%", seed=1)
    assert_near(result["F"], 0.09516258196)
    assert 0.0025 < half_width(result["F"]) <= 0.003
    assert result.warnings == ()


def test_precision_holds_for_every_measure():
    result = petrisim.simulate(UNIT, precision=0.02, seed=1, measures={"early": "at(#up == 0, 0.05)"})
    assert half_width(result["early"]) <= 0.02


def test_precision_never_stops_on_a_few_events():
    result = petrisim.simulate(UNIT, precision=0.9, seed=1, params={"RATE": 5e-6})
    assert round(result["F"].estimate * result.histories) >= 30


@pytest.mark.parametrize(("rate", "advice"), [(0.1, "raise `histories`"), (1e-15, "use `method='rare'`")])
def test_histories_cap_a_precision_that_is_out_of_reach(rate, advice):
    result = petrisim.simulate(UNIT, precision=1e-4, histories=2 * 10**6, seed=1, params={"RATE": rate})
    (message,) = messages(result, "precision-missed")
    assert result.histories == 2 * 10**6
    assert advice in message


def test_a_time_limit_ends_a_run_that_nothing_else_would():
    result = petrisim.simulate(UNIT, time_limit=0.3, seed=1)
    assert result.warnings == ()
    assert result == petrisim.simulate(UNIT, histories=result.histories, seed=1)


def test_a_time_limit_ends_a_precision_that_is_out_of_reach():
    (message,) = messages(petrisim.simulate(UNIT, precision=1e-9, time_limit="0.2 s", seed=1), "precision-missed")
    assert "raise `time_limit`" in message


def test_histories_cap_a_time_limit():
    assert petrisim.simulate(UNIT, histories=1_000, time_limit="1 h", seed=1).histories == 1_000


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("histories", 0),
        ("histories", 1.5),
        ("histories", "many"),
        ("histories", float("nan")),
        ("precision", 0),
        ("precision", "-1%"),
        ("time_limit", -1),
        ("seed", -1),
        ("seed", 0.5),
        ("confidence", 95),
        ("confidence", 1),
        ("points", -2),
        ("workers", 0),
        ("max_firings", 0),
        ("method", "fast"),
    ],
)
def test_a_bad_option_is_refused_by_name(option, value):
    with pytest.raises(petrisim.OptionError, match=f"^`{option}` "):
        petrisim.simulate(UNIT, **{option: value})


def test_the_library_prints_nothing(capfd):
    assert petrisim.simulate(UNIT, histories=10, seed=1).warnings
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_gives_the_result_so_far(monkeypatch):
    def show(bar, done):
        if done and bar.unit == "histories":
            raise KeyboardInterrupt

    monkeypatch.setattr("petrisim.progress.Progress.show", show)
    net = petrisim.parse("mission 1\ntransition t: exp 2\nmeasure N = firings(t)")
    with pytest.raises(petrisim.Interrupted) as raised:
        petrisim.simulate(net, histories=1e14, seed=1)
    assert_near(raised.value.result["N"], 2)
    assert messages(raised.value.result, "interrupted")
    with pytest.raises(petrisim.Interrupted) as raised:
        petrisim.sensitivity(petrisim.load(NETS / "1oo2.pn"), histories=1e14, seed=1)
    assert messages(raised.value.result, "interrupted") == ["interrupted before all elasticities were computed"]
