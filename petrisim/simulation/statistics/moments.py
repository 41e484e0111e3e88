"""The sample moments of a set of histories, from which every estimate and interval is computed.

They are merged as in Chan, Golub and LeVeque (1979), "Updating formulae and a pairwise algorithm for computing sample
variances", and Pébay (2008), Sandia report SAND2008-6212.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.moments import (
    AT_HIGHEST,
    AT_LOWEST,
    FOURTHS,
    HIGHEST,
    LOWEST,
    MEAN,
    SAME,
    SQUARES,
    THIRDS,
    sum_rows,
)
from petrisim.engine.lowering.run_warnings import RunWarning
from petrisim.notice import Notice
from petrisim.simulation.statistics.distributions import Distributions


class Unseen(NamedTuple):
    """What importance sampling found of the histories beyond the most extreme one that a crude run met."""

    amount: float  # by which they change the mean
    error: float  # the standard error of that amount
    mean_square: float  # of the difference between a history and the usual value, with these included
    ways: tuple[str, ...]  # in the net's own names
    is_whole: bool  # the run had few events, so all of its ways to fail were estimated


class Findings(NamedTuple):
    """Of one search for the histories that a crude run never met."""

    unseen: Mapping[int, Unseen]  # by column
    notices: tuple[Notice, ...] = ()
    checked: frozenset[int] = frozenset()  # the columns whose ways to fail were all followed


@dataclass(frozen=True, eq=False)
class Moments:
    count: int
    columns: NDArray[np.float64]  # a row for each sum of `engine.crude.moments`
    products: NDArray[np.float64]  # for each pair of columns, the summed products of deviations from the means
    firings: int = 0
    had_conflicts: bool = False
    run_warnings: frozenset[RunWarning] = frozenset()
    unseen: Mapping[int, Unseen] = field(default_factory=dict)  # by column; it is added last, and is never merged
    distributions: Distributions = field(default_factory=Distributions)

    def differing(self, column: int) -> int:
        """How many histories do not have the usual value, which is the more frequent of the two extremes."""
        return int(self.count - max(self.columns.item(AT_LOWEST, column), self.columns.item(AT_HIGHEST, column)))

    def covariance(self, pair: int) -> float:
        """The covariance of the means of two columns."""
        return float(self.products[pair]) / (self.count - 1) / self.count


def sum_block(
    rows: NDArray[np.float64], pairs: NDArray[np.int64], repeated: NDArray[np.float64] | None = None, repeats: int = 0
) -> Moments:
    """The moments of `rows` together with `repeats` more histories that all have the row `repeated`."""
    columns, products = np.zeros((8, rows.shape[1])), np.zeros(len(pairs))
    sum_rows(rows, rows[0] if repeated is None else repeated, repeats, pairs, columns, products)
    return Moments(len(rows) + repeats, columns, products)


def merge(first: Moments | None, second: Moments, pairs: NDArray[np.int64]) -> Moments:
    """The moments of both sets of histories together. The last digits depend on the order of merging."""
    if first is None:
        return second
    a, b, count = first.columns, second.columns, first.count + second.count
    p, q, both = first.count / count, second.count / count, first.count * second.count / count
    with np.errstate(all="ignore"):
        gap, merged = b[MEAN] - a[MEAN], a + b
        spread = gap * gap
        merged[MEAN] = a[MEAN] + gap * q
        merged[SQUARES] += spread * both
        merged[THIRDS] += gap * (spread * (both * (p - q)) + 3 * (p * b[SQUARES] - q * a[SQUARES]))
        merged[FOURTHS] += spread * (
            spread * (both * (p * p - p * q + q * q)) + 6 * (p * p * b[SQUARES] + q * q * a[SQUARES])
        ) + 4 * gap * (p * b[THIRDS] - q * a[THIRDS])
        for extreme, at, pick in ((LOWEST, AT_LOWEST, np.minimum), (HIGHEST, AT_HIGHEST, np.maximum)):
            end = merged[extreme] = pick(a[extreme], b[extreme])
            near = SAME * abs(end)
            merged[at] = a[at] * (abs(a[extreme] - end) <= near) + b[at] * (abs(b[extreme] - end) <= near)
        products = first.products + second.products + gap[pairs[:, 0]] * gap[pairs[:, 1]] * both
    had_conflicts, run_warnings = first.had_conflicts or second.had_conflicts, first.run_warnings | second.run_warnings
    firings, distributions = first.firings + second.firings, first.distributions.merged(second.distributions)
    return Moments(count, merged, products, firings, had_conflicts, run_warnings, distributions=distributions)
