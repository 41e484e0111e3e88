"""An infinite value is null in JSON, and infinite again wherever a result is read back."""

import json
from dataclasses import replace
from math import inf, isnan, nan

import pytest
from distributed import Client

import petrisim
from petrisim.results.numbers import rounded
from petrisim.results.result import Curve, Estimate

MORTAL = "mission 1\nparam L = 1\nplace up = 1, lost\ntransition fails: up -> exp L\n"
NEVER = petrisim.parse(f"{MORTAL}measure T = mean_time_to(#lost > 0), nothing = T - mean_time_to(#lost > 1)")
UNBOUNDED = petrisim.parse("""mission 1
param L = 1
place p
transition t: -> p exp L
measure stopped = mean_time_to(#p > 500), extreme = quantile(mean_time_to(#p > 0), 99.9%)
""")
RUN = {"histories": 100, "seed": 1, "max_firings": 100}


def read_back(result):
    return petrisim.Result.from_json(result.to_json())


@pytest.mark.parametrize("analyse", [petrisim.solve, lambda net: petrisim.simulate(net, **RUN)])
def test_an_infinite_time_differs_from_an_undefined_value(analyse):
    result = analyse(NEVER)
    assert set(json.loads(result.to_json())["measures"]["T"].values()) == {None}
    time, nothing = read_back(result).measures.values()
    assert (time.estimate, time.low, time.high) == (inf, inf, inf)
    assert isnan(nothing.estimate) and isnan(nothing.low) and isnan(nothing.high)


def test_an_interval_with_no_upper_end():
    result = petrisim.simulate(UNBOUNDED, **RUN)
    assert [found["high"] for found in json.loads(result.to_json())["measures"].values()] == [None, None]
    assert [found.high for found in read_back(result).measures.values()] == [inf, inf]


def test_the_interval_of_a_curve():
    curve = Curve((0.0, 1.0), (nan, 2.0), (nan, -inf), (nan, inf))
    found = read_back(replace(petrisim.solve(NEVER), curves={"T": curve})).curves["T"]
    assert (found.low[1], found.high[1]) == (-inf, inf) and isnan(found.low[0]) and isnan(found.high[0])


@pytest.mark.parametrize(("net", "name"), [(NEVER, "T"), (UNBOUNDED, "stopped"), (UNBOUNDED, "extreme")])
def test_a_checkpoint_keeps_infinity(tmp_path, net, name):
    for histories in (100, 100, 200):
        assert petrisim.simulate(net, **RUN | {"histories": histories}, checkpoint=tmp_path / "db")[name].high == inf


def test_dask_keeps_infinity():
    local = {"processes": False, "n_workers": 1, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp://"}
    with Client(**local, set_as_default=False) as client:
        assert petrisim.simulate(UNBOUNDED, **RUN, executor=client)["stopped"].high == inf
        assert list(petrisim.sweep(NEVER, {"L": [1, 2]}, method="exact", executor=client)["T"]) == [inf, inf]


def test_the_only_end_of_an_interval_is_rounded_outwards():
    assert rounded(Estimate(19_046, 19, 18_990, inf)) == ("19000", "18000", "inf")
    assert rounded(Estimate(0.121, 0.001, -inf, 0.123)) == ("0.12", "-inf", "0.13")


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not a petrisim result"), ('{"format": 1}', "not a petrisim result"), ('{"format": 2}', "upgrade petrisim")],
)
def test_what_is_not_a_result_is_refused(text, message):
    with pytest.raises(petrisim.PetrisimError, match=message):
        petrisim.Result.from_json(text)


def test_a_result_prints_as_a_table_with_its_warnings():
    result = petrisim.solve(petrisim.parse("param unseen = 5\nplace a\nmeasure MTTF = mean_time_to(#a > unseen)"))
    assert str(result).splitlines()[2].split()[:2] == ["MTTF", "inf"]
    assert "warning: MTTF is infinite" in str(result) and "unseen" not in str(result).partition("warning")[0]
