"""What is timed, and the right answer of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

from speed.systems import (
    PAIR,
    TRIP,
    YEAR,
    AgeingLine,
    Fleet,
    Interlocks,
    Line,
    LoadSharing,
    Part,
    System,
    Workshop,
    unlike,
)

FOLDER = Path(__file__).resolve().parent.parent / "workloads"


@dataclass(frozen=True)
class Workload:
    name: str
    file: str
    system: System | None  # None if only petrisim runs it
    answers: Mapping[str, float]
    answer_errors: Mapping[str, float] = field(default_factory=dict)  # standard errors, of answers that were simulated
    params: Mapping[str, float] = field(default_factory=dict)
    spreads: Mapping[str, float] = field(default_factory=dict)  # of one history, if a run is too short to estimate it


def _down(part: Part, time: float) -> float:
    return part.mttr / (part.mttf + part.mttr) * -math.expm1(-time * (1 / part.mttf + 1 / part.mttr))


def _average(curve: Callable[[float], float], mission: float) -> float:
    # The breaks keep the quadrature from stepping over the first hours, in which all is still new.
    return quad(curve, 0, mission, points=[10, 100, 1000])[0] / mission


def _spread(part: Part, mission: float) -> float:
    """The variance of a two-state chain's long time average is 2·p·(1 − p) / ((λ + μ)·T)."""
    down = _down(part, mission)
    return math.sqrt(2 * down * (1 - down) / ((1 / part.mttf + 1 / part.mttr) * mission))


def _sized(net: str, size: int, system: System | None, failed: float, spread: float, error: float = 0) -> Workload:
    """A net with the parameter N and the measure `failed`."""
    answers, errors, spreads = {"failed": failed}, {"failed": error}, {"failed": spread}
    return Workload(f"{net}-{size}", f"{net}.pn", system, answers, errors, {"N": size}, spreads)


def _fleet(size: int) -> Workload:
    fleet = Fleet(size)
    failed = size * _average(lambda time: _down(fleet.machine, time), fleet.mission)
    return _sized("fleet", size, fleet, failed, math.sqrt(size) * _spread(fleet.machine, fleet.mission))


def _line(size: int) -> Workload:
    line = Line(size)
    whole = Part(1 / sum(line.rates), line.mttr)  # at most one unit is down, and all repairs are alike
    failed = _average(lambda time: _down(whole, time), line.mission)
    return _sized("line", size, line, failed, _spread(whole, line.mission))


def _weather(size: int, spread: float) -> Workload:
    """One part and the weather are a Markov chain: up and down in a calm, then up and down in a storm."""
    rises, abates, fixed, mission = 1 / 80, 1 / 20, 1 / 10, 10 * YEAR

    def down(fails: float) -> float:
        rates = np.array([[0, fails, rises, 0], [fixed, 0, 0, rises], [abates, 0, 0, 10 * fails], [0, abates, 0, 0]])
        chain = np.zeros((5, 5))
        chain[:4, :4] = rates - np.diag(rates.sum(axis=1))
        chain[[1, 3], 4] = 1  # the last column adds up the time that the part is down
        return expm(chain * mission)[0, 4] / mission

    return _sized("weather", size, None, sum(map(down, unlike(0.005 / size, size))), spread)


def _interlocks(line: Interlocks) -> Workload:
    def running_and_stopping(time: float) -> tuple[float, float]:
        """The probability that the line runs, and the rate at which it then stops: a last needed part fails."""
        sensor, pump, utility = (_down(part, time) for part in (line.sensor, line.pump, line.utility))
        one_alarm, one_pump = 3 * sensor * (1 - sensor) ** 2, 2 * pump * (1 - pump)
        quiet, cooled = (1 - sensor) ** 3 + one_alarm, 1 - pump**2
        unit_rate = one_alarm / quiet * 2 / line.sensor.mttf + one_pump / cooled / line.pump.mttf
        return (1 - utility) ** 2 * (quiet * cooled) ** line.units, 2 / line.utility.mttf + line.units * unit_rate

    answers = {
        "stopped_share": 1 - _average(lambda time: running_and_stopping(time)[0], line.mission),
        "stop_rate": _average(lambda time: math.prod(running_and_stopping(time)), line.mission),
    }
    return Workload("interlocks", "interlocks.pn", line, answers)


_PAIR_ANSWERS = {"PFDavg": 4.592092e-4, "PFH": 1.931803e-7}  # of its Markov chain

WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("1oo2", "1oo2.pn", PAIR, _PAIR_ANSWERS),
        Workload("paper-style", "paper-style.pn", PAIR, _PAIR_ANSWERS, params={"LAMBDA": 5e-6}),
        *map(_fleet, (10, 50, 500, 5000)),
        # From `petrisim solve`.
        Workload("function", "function.toml", TRIP, {"PFDavg": 1.0564989e-3, "PFH": 6.7787606e-7}),
        # From 2,000 histories of with_simpy.workshop, on random.Random(0).
        Workload(
            "workshop",
            "workshop.pn",
            Workshop(),
            {"failed": 2.36515, "queue": 0.39723},
            {"failed": 8.3e-4, "queue": 6.4e-4},
        ),
        # From 1,000 histories of coupled.c.
        replace(
            _sized("workshop", 1000, Workshop(1000, crews=30), 19.7873, spread=0.047, error=1.5e-3),
            params={"N": 1000, "CREWS": 30},
        ),
        _interlocks(Interlocks()),
        *map(_line, (20, 100, 500, 1000)),
        # From 200,000, 50,000, 10,000 and 5,000 histories of coupled.c, for each of the two nets.
        _sized("ageing-line", 20, AgeingLine(20), 0.129568, spread=4.0e-3, error=9.0e-6),
        _sized("ageing-line", 100, AgeingLine(100), 0.131256, spread=1.8e-3, error=8.1e-6),
        _sized("ageing-line", 500, AgeingLine(500), 0.131594, spread=8.2e-4, error=8.2e-6),
        _sized("ageing-line", 1000, AgeingLine(1000), 0.131640, spread=5.8e-4, error=8.1e-6),
        _sized("load-sharing", 20, LoadSharing(20), 0.681372, spread=0.062, error=1.4e-4),
        _sized("load-sharing", 100, LoadSharing(100), 3.38248, spread=0.14, error=6.2e-4),
        _sized("load-sharing", 500, LoadSharing(500), 16.8919, spread=0.31, error=3.1e-3),
        _sized("load-sharing", 1000, LoadSharing(1000), 33.7686, spread=0.43, error=6.1e-3),
        # The spreads are from petrisim.
        _weather(20, spread=0.032),
        _weather(500, spread=0.037),
        # From 1,000 histories of petrisim with the seed 0, or 300 for trains-500. They catch a change in its results.
        _sized("trains", 20, None, 0.25061, spread=5.5e-3, error=1.7e-4),
        _sized("trains", 500, None, 0.27368, spread=6.6e-3, error=3.8e-4),
        _sized("shifts", 20, None, 0.87976, spread=7.2e-3, error=2.3e-4),
        _sized("shifts", 500, None, 0.91516, spread=7.8e-3, error=2.5e-4),
    )
}
