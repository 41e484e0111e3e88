"""What is timed, and the right answer of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from scipy.integrate import quad

from speed.systems import PAIR, TRIP, Fleet, Interlocks, Part, System, Workshop

FOLDER = Path(__file__).resolve().parent.parent / "workloads"


@dataclass(frozen=True)
class Workload:
    name: str
    file: str
    system: System
    answers: Mapping[str, float]
    answer_errors: Mapping[str, float] = field(default_factory=dict)  # standard errors, of answers that were simulated
    params: Mapping[str, float] = field(default_factory=dict)
    spreads: Mapping[str, float] = field(default_factory=dict)  # of one history, if a run is too short to estimate it


def _down(part: Part, time: float) -> float:
    return part.mttr / (part.mttf + part.mttr) * -math.expm1(-time * (1 / part.mttf + 1 / part.mttr))


def _average(curve: Callable[[float], float], mission: float) -> float:
    # The breaks keep the quadrature from stepping over the first hours, in which all is still new.
    return quad(curve, 0, mission, points=[10, 100, 1000])[0] / mission


def _fleet(size: int) -> Workload:
    fleet = Fleet(size)
    failed = size * _average(lambda time: _down(fleet.machine, time), fleet.mission)
    # The variance of a two-state chain's long time average is 2·p·(1 − p) / ((λ + μ)·T).
    down, rates = failed / size, 1 / fleet.machine.mttf + 1 / fleet.machine.mttr
    spread = math.sqrt(size * 2 * down * (1 - down) / (rates * fleet.mission))
    return Workload(
        f"fleet-{size}", "fleet.pn", fleet, {"failed": failed}, params={"N": size}, spreads={"failed": spread}
    )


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
        _interlocks(Interlocks()),
    )
}
