"""`solve` on a safety function: the measures of its net, with the independent groups solved apart."""

from __future__ import annotations

import time

from petrisim.errors import NotSolvableError
from petrisim.exact.budget import read_max_states
from petrisim.model.options import read_points
from petrisim.model.result import Result
from petrisim.safety.description import Description
from petrisim.safety.methods.exact import Solver
from petrisim.safety.methods.outcome import DoesNotApplyError
from petrisim.safety.translation import block_measure


def solve_apart(function: Description, sha256: str, points: object, max_states: object) -> Result:
    started = time.perf_counter()
    try:
        found = Solver(read_max_states(max_states)).solve(function, read_points(points), whole=True)
    except DoesNotApplyError as reason:
        raise NotSolvableError(function.name, [str(reason)], reason.too_large) from None
    measures = {name: value for name, value in found.measures.items() if name not in ("RRF", "MDT")}
    for block, figures in zip(function.blocks, found.blocks, strict=True):
        measures |= {block_measure(function, block, name): value for name, value in figures.items()}
    return Result(
        name=function.name,
        sha256=sha256,
        method="exact",
        mission=function.mission,
        parameters=function.numbers,
        measures=measures,
        curves=found.curves,
        warnings=function.warnings + found.warnings,
        states=found.states or 0,
        seconds={"prepare": 0.0, "run": time.perf_counter() - started},
    )
