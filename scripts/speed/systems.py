"""The systems of scripts/workloads/ as plain numbers, for the peers and the closed forms. Times are in hours."""

from __future__ import annotations

from dataclasses import dataclass

YEAR = 8760.0


@dataclass(frozen=True)
class Part:
    """It fails and is repaired at constant rates, whatever the others do."""

    mttf: float
    mttr: float


@dataclass(frozen=True)
class Fleet:
    size: int
    machine: Part = Part(1000, 10)
    mission: float = 10 * YEAR


@dataclass(frozen=True)
class Test:
    interval: float
    fraction: float = 1.0  # of the dangerous undetected failures: those that it finds and no weaker test does
    stagger: bool = False

    def first(self, channel: int, channels: int) -> float:
        return self.interval * (channel + 1) / channels if self.stagger else self.interval


@dataclass(frozen=True)
class Group:
    needed: int
    channels: int
    lambda_du: float
    lambda_dd: float
    beta: float
    mttr: float
    tests: tuple[Test, ...]  # the weakest first

    def modes(self, common: bool) -> list[tuple[float, int | None]]:
        """Each failure mode: its rate, and the index of the weakest test that finds it, or None if it is detected."""
        undetected, detected = (self.beta, self.beta / 2) if common else (1 - self.beta, 1 - self.beta / 2)
        by_test = [(undetected * self.lambda_du * test.fraction, level) for level, test in enumerate(self.tests)]
        return [(detected * self.lambda_dd, None), *by_test]


@dataclass(frozen=True)
class Function:
    groups: tuple[Group, ...]
    mission: float


@dataclass(frozen=True)
class Workshop:
    size: int = 100
    crews: int = 3
    shape: float = 2
    scale: float = 2000
    repair: float = 36
    mission: float = 10 * YEAR


@dataclass(frozen=True)
class Interlocks:
    """It runs while both utilities are there, and each unit has two of its three sensors and one of its two pumps."""

    units: int = 8
    sensor: Part = Part(1000, 50)
    pump: Part = Part(800, 60)
    utility: Part = Part(4000, 10)
    mission: float = 10 * YEAR


@dataclass(frozen=True)
class Line:
    """Units in series that fail at constant rates, and only while the line runs."""

    size: int
    mttr: float = 10
    mission: float = 10 * YEAR

    @property
    def rates(self) -> list[float]:
        return unlike(0.01 / self.size, self.size)


@dataclass(frozen=True)
class AgeingLine:
    """Units in series with Weibull lives, which age only while the line runs."""

    size: int
    shape: float = 2
    mission: float = 10 * YEAR

    @property
    def scales(self) -> list[float]:
        return unlike(5000, self.size)

    @property
    def repair(self) -> float:
        return 1000 / self.size


@dataclass(frozen=True)
class LoadSharing:
    size: int
    mttr: float = 200
    mission: float = 10 * YEAR

    @property
    def rates(self) -> list[float]:
        """The failure rates while no machine is down."""
        return unlike(1e-4, self.size)

    @property
    def strain(self) -> float:
        """The fraction of those rates that each failed machine adds."""
        return 5 / self.size


def unlike(base: float, size: int) -> list[float]:
    """A different value for each part, from just above `base` to twice that."""
    return [base * (1 + i / size) for i in range(1, size + 1)]


System = Fleet | Function | Workshop | Interlocks | Line | AgeingLine | LoadSharing

PAIR = Function((Group(1, 2, 1e-6, 1.5e-6, 0.1, 8, (Test(YEAR),)),), 10 * YEAR)
TRIP = Function(
    (
        Group(2, 3, 600e-9, 2400e-9, 0.1, 8, (Test(YEAR, stagger=True),)),
        Group(1, 2, 100e-9, 4900e-9, 0.02, 8, (Test(2 * YEAR),)),
        Group(1, 2, 3000e-9, 500e-9, 0.1, 72, (Test(YEAR / 4, 0.6, True), Test(2 * YEAR, 0.4, True))),
    ),
    20 * YEAR,
)
