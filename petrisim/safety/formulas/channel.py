"""The inputs that the formulas share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from petrisim.errors import OptionError
from petrisim.fault_trees.diagrams.pairs import Value


def require(most: float, **numbers: float | None) -> None:
    for name, value in numbers.items():
        if value is not None and not 0 <= value <= most:
            raise OptionError(
                f"{name} must be {'a fraction from 0 to 1' if most == 1 else 'zero or more'}, not {value}"
            )


def require_events(q: Sequence[Value], **rates: Sequence[Value]) -> None:
    """Each of these has a number, or an array over time, for each basic event."""
    for name, values in {"q": q, **rates}.items():
        if len(values) != len(q):
            raise OptionError(f"q and {name} must list the same number of basic events, not {len(q)} and {len(values)}")
        for numbers in (np.asarray(value, float) for value in values):
            for extreme in (numbers.min(initial=0), numbers.max(initial=0)):
                require(1 if name == "q" else math.inf, **{name: extreme})


def from_one(cut_sets: Iterable[Iterable[int]], size: int) -> list[list[int]]:
    """Takes cut sets whose members are counted from 1, and counts them from 0."""
    sets = [[member - 1 for member in members] for members in cut_sets]
    if not sets or not all(members and 0 <= min(members) <= max(members) < size for members in sets):
        raise OptionError(f"each cut set must name one or more of the members 1 to {size}")
    return sets


@dataclass(frozen=True, kw_only=True)
class Channel:
    """The data of one channel, in a group of identical channels.

    Args:
        lambda_du: The rate of dangerous undetected failures, per hour.
        interval: The interval of the full proof test in hours, or the mission if there is none.
        lambda_dd: The rate of dangerous detected failures, per hour.
        beta: The beta factor of undetected failures.
        beta_d: The beta factor of detected failures; half of `beta` by default.
        mttr: The mean repair time of a detected failure, in hours.
        mrt: The mean repair time of a failure that a test finds; `mttr` by default.
        partial_tests: Pairs of an interval and a coverage, with the weakest test first.
    """

    lambda_du: float
    interval: float
    lambda_dd: float = 0.0
    beta: float = 0.0
    beta_d: float | None = None
    mttr: float = 0.0
    mrt: float | None = None
    partial_tests: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        require(math.inf, lambda_du=self.lambda_du, lambda_dd=self.lambda_dd, mttr=self.mttr, mrt=self.mrt)
        require(1, beta=self.beta, beta_d=self.beta_d)
        for interval, fraction in self.levels:
            require(math.inf, interval=interval, **{"the increase in coverage from one test to the next": fraction})

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Each test interval, with the fraction of the undetected failures that this test adds to the coverage."""
        tests = [(0.0, 0.0), *self.partial_tests, (self.interval, 1.0)]
        return [(interval, coverage - tests[i][1]) for i, (interval, coverage) in enumerate(tests[1:])]

    @property
    def lambda_d(self) -> float:
        return self.lambda_du + self.lambda_dd

    @property
    def common_du(self) -> float:
        return self.beta * self.lambda_du

    @property
    def common_dd(self) -> float:
        return (self.beta / 2 if self.beta_d is None else self.beta_d) * self.lambda_dd

    @property
    def independent(self) -> float:
        """λI = (1 − β)·λDU + (1 − βD)·λDD."""
        return (self.lambda_du - self.common_du) + (self.lambda_dd - self.common_dd)

    def hidden_time(self, i: int) -> float:
        """The mean time that an undetected failure number `i` lasts: c·T1/(i + 1) + (1 − c)·T2/(i + 1) + MRT."""
        waiting = sum(fraction * interval for interval, fraction in self.levels) / (i + 1)
        return waiting + (self.mttr if self.mrt is None else self.mrt)

    def down_time(self, i: int) -> float:
        """The equivalent mean down time t_i of failure number `i`. IEC 61508-6 calls t_1 t_CE, and t_2 t_GE."""
        return (self.lambda_du * self.hidden_time(i) + self.lambda_dd * self.mttr) / (self.lambda_d or 1.0)

    def down_times(self, count: int) -> float:
        """The product of the first `count` equivalent mean down times."""
        return math.prod(self.down_time(i) for i in range(1, count + 1))

    @property
    def common_cause_pfd(self) -> float:
        return self.common_dd * self.mttr + self.common_du * self.hidden_time(1)
