"""What users saved with the first release must keep its meaning."""

import math
from pathlib import Path

import pytest

from petrisim import load, simulate

RATE, PERIOD = 1 / 240, 48
FAILED = 1 - math.exp(-RATE * PERIOD)
PFD = 1 - (2 * FAILED - (1 - math.exp(-2 * RATE * PERIOD)) / 2) / (RATE * PERIOD)
DELAYS = [3 * math.gamma(1.5), 6, 3, math.exp(1.125), 2, 2.5, 4]
RANDOM = {"PFDavg": PFD, "PFH": FAILED**2 / PERIOD, "RRF": 1 / PFD} | {
    f"delay[{k}]": mean for k, mean in enumerate(DELAYS, 1)
}
FIXED = {"ended_at": 13, "wait": 13, "done": 1, "pauses": 1, "most": 3, "least": -1, "fired": 2, "formula": 9.100001}


@pytest.mark.parametrize("file", ["net.pn", "net.pnml"])
def test_a_stored_net_gives_its_closed_forms(file):
    result = simulate(load(Path(__file__).with_name(file)), histories=100_000, seed=1, workers=1)
    assert set(result.measures) == {*RANDOM, *FIXED}
    assert {name: result[name].estimate for name in FIXED} == pytest.approx(FIXED, rel=1e-12)
    for name, expected in RANDOM.items():
        assert abs(result[name].estimate - expected) < 4 * result[name].std_error < 0.1 * expected, name
