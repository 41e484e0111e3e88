"""First-order Sobol indices, estimated by an additive regression: which parameters cause the spread of a measure.

The indices are defined in Sobol' (2001), Mathematics and Computers in Simulation 55, 271-280.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.stats import rankdata

_DEGREE = 4
_SAMPLES_PER_TERM = 8
_MOST_CELLS = 20_000_000  # of the regression


@dataclass(frozen=True)
class Driver:
    """The influence of one uncertain parameter on one measure.

    Attributes:
        share: The first-order Sobol index: the fraction of the variance that this parameter alone explains.
        rank_correlation: Spearman's coefficient. It is positive if the measure rises with the parameter.
    """

    share: float
    rank_correlation: float


def drivers_of(
    names: Sequence[str], values: NDArray[np.float64], cumulative: NDArray[np.float64], measure: NDArray[np.float64]
) -> dict[str, Driver]:
    """The parameters, strongest first. Empty if the measure does not vary, or if there are too few samples.

    The measure is fitted by a sum of one curve for each parameter, and each index comes from its curve's variance.
    A curve is linear in the value (to fit a long tail), plus a polynomial in the cumulative probability.
    """
    varying = [column for column in range(len(names)) if np.ptp(values[:, column]) > 0] if len(measure) else []
    terms = min(1 + _DEGREE, len(measure) // (_SAMPLES_PER_TERM * max(len(varying), 1)))
    if not (varying and terms and np.isfinite(measure).all() and np.ptp(measure) > 1e-12 * abs(measure).max()):
        return {}
    used = slice(_MOST_CELLS // (terms * len(varying)))
    polynomials = (legvander(2 * cumulative[used, c] - 1, terms - 1)[:, 1:] for c in varying)
    curves = [_standardized(np.column_stack([values[used, c], p])) for c, p in zip(varying, polynomials, strict=True)]
    target = _standardized(measure[used])
    weights = np.linalg.lstsq(np.hstack(curves), target, rcond=1e-9)[0].reshape(len(varying), terms)
    fitted = [curve @ weight for curve, weight in zip(curves, weights, strict=True)]
    # The parameters are independent, so the random correlation of their samples is left out of the total.
    total = sum(map(np.var, fitted)) + np.var(target - sum(fitted))
    found, ranks = {name: Driver(0.0, math.nan) for name in names}, _standardized(rankdata(measure))
    for column, part in zip(varying, fitted, strict=True):
        correlation = float(np.mean(ranks * _standardized(rankdata(values[:, column]))))
        found[names[column]] = Driver(float(np.var(part) / total), min(max(correlation, -1.0), 1.0))
    return dict(sorted(found.items(), key=lambda item: -item[1].share))


def _standardized(values: NDArray[np.float64]) -> NDArray[np.float64]:
    centred = values - values.mean(axis=0)
    centred = centred / abs(centred).max(axis=0)
    return np.asarray(centred / centred.std(axis=0))
