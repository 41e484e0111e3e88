"""The measure `cost` of a data sheet, against sums by hand."""

import pytest

import petrisim

TESTS = [{"interval": "3 mo", "coverage": "60%", "cost": 50}, {"interval": "2 y", "cost": 1000}]
VALVES = {"name": "v", "vote": "1oo2", "lambda_du": 1e-6, "lambda_s": 2e-5, "beta": 0, "mttr": 1e-3, "cost": 6000}
LOGIC = {"name": "logic", "pfd": 1e-5, "pfh": 1e-9, "str": "0.01 /y", "cost": "24 000"}
FUNCTION = petrisim.SafetyFunction(mission="12 y", trip_cost=1e4, group=[VALVES | {"test": TESTS}, LOGIC])
TRIPS = 1e4 * (2 * 2e-5 * 8760 + 0.01)
PLANNED = 2 * (4 * 50 + 1000 / 2) + (2 * 6000 + 24000) / 12


def test_every_method_has_the_cost_per_year():
    assert petrisim.solve(FUNCTION)["cost"].estimate == pytest.approx(PLANNED + TRIPS, rel=1e-6)
    assert petrisim.verify(FUNCTION, methods="exact")["cost"] == petrisim.solve(FUNCTION)["cost"]
    runs = (
        petrisim.simulate(FUNCTION, histories=20_000, seed=1),
        petrisim.verify(FUNCTION, methods="simulation", histories=5000, seed=1),
    )
    for run in runs:
        assert abs(run["cost"].estimate - (PLANNED + TRIPS)) < 4.5 * run["cost"].std_error < 150


@pytest.mark.parametrize(
    ("params", "change"),
    [
        ({"v.test[2].stagger": True}, 0),
        ({"v.test[2].interval": "5 y"}, 2 * 1000 * (1 / 5 - 1 / 2)),
        ({"v.test[2].interval": "13 y"}, -1000),  # it never takes place
        ({"v.test[2].interval": ["1 y", "2 y"]}, 500),
        ({"v.vote": "1oo3"}, 700 + 500),
        ({"v.replace_every": "6 y"}, 1000),
        ({"v.replace_every": "5 y"}, 2000),
        ({"logic.cost": 0}, -2000),
    ],
)
def test_what_a_setting_costs(params, change):
    found = petrisim.solve(FUNCTION, params={"trip_cost": 0, **params})
    assert found["cost"].estimate == pytest.approx(PLANNED + change, rel=1e-12)


def test_without_costs_there_is_no_such_measure_and_a_user_may_have_one():
    function = petrisim.SafetyFunction(mission="1 y", group=[{"name": "g", "lambda_du": 1e-6, "mttr": 8}])
    assert "cost" not in petrisim.solve(function) and "cost" in petrisim.solve(function, measures={"cost": "PFH"})


def test_trips_that_are_left_out_are_named():
    found = petrisim.solve(FUNCTION, params={"logic.str": None})
    assert [(w.code, "trips of logic" in w.message) for w in found.warnings if w.measure == "cost"] == [
        ("partial-cost", True)
    ]


@pytest.mark.parametrize("value", ["1.500", "1,500", "€1500", "1500 EUR", "5%", "8 h", -1, True, [1, 2]])
def test_an_unclear_cost_is_refused(value):
    with pytest.raises(petrisim.PetrisimError, match=r"v\.cost"):
        petrisim.solve(FUNCTION, params={"v.cost": value})


def test_the_replacement_of_a_device_is_not_free_in_silence():
    group = {"name": "g", "channel": ["valve"], "mttr": 8, "cost": 100}
    function = petrisim.SafetyFunction(mission="10 y", device={"valve": {"lambda_du": 1e-6}}, group=[group])
    found = petrisim.solve(function, params={"device.valve.replace_every": "1 y"})
    assert "partial-cost" in [warning.code for warning in found.warnings]
    assert "partial-cost" not in [warning.code for warning in petrisim.solve(function).warnings]
