"""The inputs that the formulas share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from petrisim.errors import OptionError


def require(most: float, **numbers: float | None) -> None:
    for name, value in numbers.items():
        if value is not None and not 0 <= value <= most:
            raise OptionError(f"{name} must be {'a share from 0 to 1' if most == 1 else 'zero or more'}, not {value}")


def from_one(cut_sets: Iterable[Iterable[int]], size: int) -> list[list[int]]:
    """Cut sets whose members count from 1, as sets that count from 0."""
    sets = [[member - 1 for member in members] for members in cut_sets]
    if not sets or not all(members and 0 <= min(members) <= max(members) < size for members in sets):
        raise OptionError(f"each cut set must name some of the members 1 to {size}")
    return sets


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One of a group's equal channels.

    `interval` is that of the full test, or the mission if there is none. `partial_tests` are pairs of an interval
    and a coverage, from the weakest. Unless said, `beta_d` is half of `beta`, and `mrt` is `mttr`.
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
        for interval, share in self.levels:
            require(math.inf, interval=interval, **{"the rise in coverage from one test to the next": share})

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Each interval, and the share of undetected failures that wait for it."""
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
        """c·T1/(i + 1) + (1 − c)·T2/(i + 1) + MRT."""
        waiting = sum(share * interval for interval, share in self.levels) / (i + 1)
        return waiting + (self.mttr if self.mrt is None else self.mrt)

    def down_time(self, i: int) -> float:
        """t_i: t_1 is the standard's t_CE, t_2 its t_GE."""
        return (self.lambda_du * self.hidden_time(i) + self.lambda_dd * self.mttr) / (self.lambda_d or 1.0)

    def down_times(self, count: int) -> float:
        """t_1 · … · t_count."""
        return math.prod(self.down_time(i) for i in range(1, count + 1))

    @property
    def common_cause_pfd(self) -> float:
        return self.common_dd * self.mttr + self.common_du * self.hidden_time(1)
