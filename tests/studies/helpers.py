"""Models whose measures have closed forms, and ways to run the command."""

import math
import os
import time
from pathlib import Path

from typer.testing import CliRunner

import petrisim
from petrisim.cli.main import build_app

ROOT = Path(__file__).parents[2]
ONE_OF_TWO, STAGGERED, REBOILER = (ROOT / "nets" / name for name in ("1oo2.pn", "staggered.pn", "reboiler.toml"))
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}

VALVE_TEXT = """
mission 2 y
param LAMBDA = 2e-5, DC = 0, T1 = 1 y
place ok = 1, hidden
transition fails: ok -> hidden  exp LAMBDA * (1 - DC)
transition found: hidden -> ok  periodic(every = T1)
measure PFDavg = average(#hidden)
measure RRF = 1 / PFDavg
"""
VALVE = petrisim.parse(VALVE_TEXT, "valve")
CHANNEL = petrisim.SafetyFunction(
    mission="2 y", target_sil=2, group=[{"name": "valve", "lambda_du": 1e-6, "mttr": 0, "test": [{"interval": "1 y"}]}]
)


def pfd(rate, interval):
    """Of one channel that each test renews at once."""
    return 1 + math.expm1(-rate * interval) / (rate * interval)


def digits(result):
    return result.to_dict() | {"seconds": None}


def command(*words):
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def until(condition, seconds=180):
    """What `condition` returns, once that is true. The time only ends a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
