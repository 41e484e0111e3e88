"""`mean`, `stdev` and `quantile`, against closed forms."""

import math

import pytest
from scipy import stats

import petrisim
from tests.studies.helpers import digits

NET = petrisim.parse("""
mission 2000
param RATE = 0.02
place life = 1, worn = 1, coin = 1, heads, up = 1, down, clock = 1
transition dies: life ->  exp RATE
transition wears: worn ->  weibull(shape = 2.5, scale = 300)
transition tossed: coin -> heads  exp 2e-4
transition calls: exp 4.5e-3
transition fails: up -> down  exp 1e-4
transition fixed: down -> up  drc 8.1
transition rings: clock ->  drc 700
measure T = time_to(#life == 0), W = time_to(#worn == 0), N = firings(calls)
""")
LIFE, WEAR, CALLS, HEADS = stats.expon(scale=50), stats.weibull_min(2.5, scale=300), stats.poisson(9), -math.expm1(-0.4)
EXPECTED = {
    "quantile(T, 10%)": LIFE.ppf(0.1),
    "quantile(-T, 10%)": -LIFE.ppf(0.9),
    "quantile(min(T, 20), 90%)": 20,
    "quantile(N, 90%)": CALLS.ppf(0.9),
    "quantile(W, 90%) - quantile(W, 10%)": WEAR.ppf(0.9) - WEAR.ppf(0.1),
    "quantile(T, 50%) / T": math.log(2),
    "stdev(T)": 50,
    "stdev(T + N)": math.hypot(50, 3),
    "stdev(1e9 + N)": 3,
    "stdev(W) / W": WEAR.std() / WEAR.mean(),
    "stdev(ever(#heads))": math.sqrt(HEADS * (1 - HEADS)),
    "mean(N > 11)": CALLS.sf(11),
    "mean(T^2)": 5000,
    "mean(T * N)": 450,
    "mean(max(0, T - 60))": 50 * LIFE.sf(60),
    "mean(ite(N > 0, 1 / N, 0))": sum(CALLS.pmf(n) / n for n in range(1, 80)),
    "mean(firings(calls, to = 1000) > firings(calls, from = 1000))": stats.skellam.sf(0, 4.5, 4.5),
    # One repair lasts 8.1 h, whatever the rounding of its start and its end.
    "mean(integral(#down) > 8.1)": stats.poisson.sf(1, 1e-4 * (2000 - 8.1)),
}


def run(text, **options):
    return petrisim.simulate(NET, measures={"m": text}, **({"histories": 50_000, "seed": 1} | options))


def codes(result):
    return {warning.code for warning in result.warnings if warning.measure == "m"}


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_the_closed_forms(method):
    measures = {f"m{index}": text for index, text in enumerate(EXPECTED)}
    result = petrisim.simulate(NET, measures=measures, histories=50_000, seed=1, method=method)
    for name, text in measures.items():
        found = result[name]
        assert abs(found.estimate - EXPECTED[text]) <= 4.5 * found.std_error, text
        assert found.low <= found.estimate <= found.high, text
        assert found.std_error <= 0.05 * abs(EXPECTED[text]), text
    forced = {warning.measure for warning in result.warnings if warning.code == "not-forced"}
    assert forced == (set(measures) if method == "rare" else set())


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("quantile(T, 50%)", 0.5 / LIFE.pdf(LIFE.median())),
        ("stdev(T)", 50 * math.sqrt(2)),  # an exponential law has a kurtosis of 9
        ("mean(N > 11)", math.sqrt(CALLS.sf(11) * CALLS.cdf(11))),
    ],
)
def test_the_standard_error_is_that_of_the_theory(text, error):
    assert run(text, histories=1e6)["m"].std_error == pytest.approx(error / 1e3, rel=0.1)


def test_what_no_chance_affects_is_exact():
    for text, value in (("quantile(average(#clock), 10%)", 0.35), ("stdev(average(#clock))", 0)):
        found = run(text, histories=100)["m"]
        assert (found.low, found.high) == pytest.approx((value, value))


def test_a_quantile_beyond_the_histories_is_doubted_and_its_interval_covers():
    result = run("quantile(T, 99.99%)", histories=100)
    assert "few-events" in codes(result)
    assert result["m"].high >= LIFE.ppf(0.9999)


def test_a_quantile_of_a_wait_is_doubted_only_if_the_mission_cuts_it():
    assert codes(run("quantile(time_to(#heads), 10%)")) == set()
    assert "never-reached" in codes(run("quantile(time_to(#heads), 50%)"))


def test_a_division_by_zero_in_one_history_is_an_error():
    with pytest.raises(
        petrisim.RunError, match=r"in measure m, the argument of mean gives .*division.* in history \d+"
    ):
        run("mean(integral(#down) / firings(fails))")


@pytest.mark.parametrize("text", ["quantile(T, 50%)", "stdev(N)", "mean(N > 11)"])
def test_solve_refuses_what_is_not_linear(text):
    net = petrisim.parse(
        "mission 9\nplace a = 1\ntransition t: a -> exp 1\nmeasure T = time_to(#a == 0), N = firings(t)"
    )
    with pytest.raises(petrisim.NotSolvableError, match=text.split("(")[0]):
        petrisim.solve(net, measures={"m": text})
    assert petrisim.solve(net, measures={"m": "mean(2 * N + 1)"})["m"].estimate == pytest.approx(3 - 2 * math.exp(-9))


def test_precision_stops_a_run_with_a_quantile():
    result = run("quantile(T, 10%)", histories=1e8, precision="2%")
    assert result.histories < 1e7
    assert result["m"].high - result["m"].low <= 0.04 * result["m"].estimate


def test_the_distribution_behind_a_quantile_is_that_of_the_law():
    shown = run("quantile(T, 10%)").extras["distributions"]["m"]
    assert LIFE.cdf(shown["value"]) == pytest.approx(shown["probability"], abs=0.02)
    assert [mark["p"] for mark in shown["quantiles"]] == [0.1]


ALL = {"q": "quantile(T, 10%)", "s": "stdev(W) / W", "p": "mean(N > 11)", "w": "integral(#down, from = 1000)"}
ALL |= {"U": "longrun(average(#down))", "MTTF": "mean_time_to(#heads)"}


def test_workers_and_checkpoints_change_no_digit(tmp_path):
    options = {"measures": ALL, "seed": 1}
    whole = petrisim.simulate(NET, histories=300_000, workers=1, **options)
    assert digits(petrisim.simulate(NET, histories=300_000, workers=3, **options)) == digits(whole)
    for histories in (1000, 70_001, 300_000):
        resumed = petrisim.simulate(NET, histories=histories, checkpoint=tmp_path / "work.db", **options)
    assert digits(resumed) == digits(whole)


def test_a_sweep_has_a_quantile_for_each_case():
    frame = petrisim.sweep(NET, {"RATE": [0.02, 0.04]}, measures=ALL, histories=20_000, seed=1, baseline=1)
    assert (abs(frame.q - [LIFE.ppf(0.1), LIFE.ppf(0.1) / 2]) <= 4.5 * frame.q_std_error).all()
    assert frame.q_diff_low[1] <= -LIFE.ppf(0.1) / 2 <= frame.q_diff_high[1] < 0


@pytest.mark.parametrize(
    "text",
    [
        "floor(REPAIR / 8.1) == 1",
        "ceil(REPAIR / 8.1) == 1",
        "mod(REPAIR, 8.1) == 0",
        "abs(-REPAIR) + 1 == 9.1",
        "ite(REPAIR > 0, REPAIR, 0) + (REPAIR > 0) + floor(REPAIR) == 17.1",
        "REPAIR >= 8.1 & REPAIR <= 8.1 | 1 / (REPAIR - REPAIR) > 0",
    ],
)
def test_no_step_is_decided_by_the_rounding_of_a_duration(text):
    net = petrisim.parse("""mission 2000
        place up = 1, down
        transition fails: up -> down  uniform(low = 0, high = 1900)
        transition fixed: down ->  drc 8.1""")
    measure = f"mean({text.replace('REPAIR', 'integral(#down)')})"
    assert petrisim.simulate(net, measures={"m": measure}, histories=500, seed=1)["m"].estimate == 1


def test_a_deviation_that_was_not_seen_has_the_bound_of_clopper_and_pearson():
    found = run("stdev(ever(#life == 0))", histories=1000)["m"]
    assert (found.estimate, found.high) == (0, pytest.approx(math.sqrt(stats.beta.ppf(0.975, 1, 1000))))


def test_a_sum_of_many_statistics_has_the_interval_of_its_total():
    found = run(" + ".join(f"firings(calls, from = {200 * i}, to = {200 * i + 200})" for i in range(10)))["m"]
    assert (found.high - found.low) / 2 == pytest.approx(1.96 * math.sqrt(9 / 50_000), rel=0.02)


def test_a_divisor_that_may_be_zero_leaves_no_bounds():
    found = run("1 / (N - 9)", confidence=0.999999)["m"]
    assert (found.low, found.high) == (-math.inf, math.inf)
