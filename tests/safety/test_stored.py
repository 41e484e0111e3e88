"""A file written for the first release keeps its meaning."""

from pathlib import Path

from pytest import approx

import petrisim
from tests.safety import reference
from tests.safety.samples import YEAR, exact

SENSORS = {
    "vote": "1oo2", "lambda_du": 5e-7, "lambda_dd": 1.5e-6, "beta": 0.1, "beta_d": 0.04, "mttr": 8, "mrt": 24,
    "detected_trips": True, "test": [{"interval": YEAR, "stagger": True, "check_others": True, "misses": 0.05}],
}  # fmt: skip
VALVES = {
    "vote": "1oo2", "lambda_du": [2e-6, 3e-6], "lambda_dd": 0.01 / YEAR, "lambda_ccf": 2e-7, "mttr": 72,
    "test": [
        {"interval": YEAR / 2, "coverage": [0.5, 0.6], "first": [YEAR / 4, YEAR / 2]},
        {"interval": YEAR, "coverage": 0.9, "duration": 4, "offline": True,
         "causes_failure": 0.01, "leaves_failed": 0.005},
    ],
}  # fmt: skip


def test_the_stored_function():
    model = petrisim.load(Path(__file__).parents[1] / "stored" / "function.toml")
    found = exact(model, max_states=1000)
    sensors, both = (reference.measures(groups, 2 * YEAR)["PFDavg"] for groups in ([SENSORS], [SENSORS, VALVES]))
    assert found["PFDavg"].estimate == approx(1e-4 + (1 - 1e-4) * (0.01 * both + 0.99 * sensors), rel=1e-7)
    # The sensors are of type B, tolerate one fault, and have an SFF of 83%.
    assert (found.sil_by_figures, found.sil, found.target_met) == (3, 2, True)
    assert (found.demand["rate"], found.demand["duration"]) == approx((0.5 / YEAR, 2))
    assert found.parameters["sensors.beta_s"] == 0.02
