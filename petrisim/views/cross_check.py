"""A simulation beside the exact solution."""

from __future__ import annotations

import math
from dataclasses import replace

from petrisim.model.notice import Notice
from petrisim.model.result import Estimate, Result, strict
from petrisim.views.table import measure_rows, number

_TOO_FAR = 4.5  # standard errors


def with_cross_check(simulated: Result, exact: Result) -> Result:
    """`simulated`, with each exact value and the distance from it in standard errors."""
    values = {name: found.estimate for name, found in exact.measures.items()}
    distances = {name: _distance(simulated[name], value) for name, value in values.items()}
    warnings = [
        Notice("cross-check", f"{name} lies {abs(distance):.3g} standard errors from its exact value", name)
        for name, distance in distances.items()
        if abs(distance) > _TOO_FAR and not simulated[name].low <= values[name] <= simulated[name].high
    ]
    check = {name: {"exact": values[name], "distance": distances[name]} for name in values}
    extras = {**simulated.extras, "cross_check": strict({"states": exact.states, "measures": check})}
    return replace(simulated, warnings=(*simulated.warnings, *warnings), extras=extras)


def _distance(found: Estimate, exact: float) -> float:
    if found.std_error > 0:
        return (found.estimate - exact) / found.std_error
    if math.isclose(found.estimate, exact, rel_tol=1e-8):
        return 0.0
    return math.nan if math.isnan(exact - found.estimate) or found.low <= exact <= found.high else math.inf


def cross_check_rows(result: Result) -> list[list[str]]:
    header, *rows = measure_rows(result)
    for row, check in zip(rows, result.extras["cross_check"]["measures"].values(), strict=True):
        distance = "" if check["distance"] is None else f"{check['distance']:+.1f}"
        row += ["-" if check["exact"] is None else number(check["exact"]), distance]
    return [[*header, "exact", "standard errors off"], *rows]
