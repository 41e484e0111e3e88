"""Solves a flat net exactly, and builds the result."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from petrisim.engine.lowering.run_warnings import run_notices
from petrisim.errors import NotSolvableError
from petrisim.exact.cancellation import with_complements
from petrisim.exact.measure_warnings import lost_digits, value_warnings
from petrisim.exact.state_space.alike_statistics import with_one_of_each
from petrisim.exact.state_space.applicability import summarized
from petrisim.exact.state_space.budget import DEFAULT_MAX_STATES
from petrisim.exact.state_space.measure_reasons import measure_reasons
from petrisim.exact.state_space.precheck import reasons_against
from petrisim.exact.statistics import Solution
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.tree import ONE, Expr, statistics_of, with_statistics
from petrisim.model.flat.curves import NO_CURVES, NO_JUMPS, curve_measures, even_times, require_few_values
from petrisim.model.flat.net import FlatNet
from petrisim.results.result import Curve, Estimate, Result

if TYPE_CHECKING:
    from petrisim.exact.long_run.statistics import LongRun


def solve_flat(
    net: FlatNet, points: int = 0, max_states: int = DEFAULT_MAX_STATES, start: float | None = None
) -> Result:
    start = time.perf_counter() if start is None else start
    if reasons := measure_reasons(net):
        more = reasons_against(net)
        raise NotSolvableError(net.name, [*reasons, *map(str, more)], summary=[*reasons, *summarized(net, more)])
    net = with_one_of_each(replace(net, measures=with_complements(net.measures)))
    curved = curve_measures(net) if points else {}
    averages = statistics_of(*curved.values())
    require_few_values(points, len(averages))
    solution, long_run = _explored(net, max_states)
    parts, prepared = [part for part in (solution, long_run) if part], time.perf_counter()
    if solution:
        solution.solve(averages, even_times(net.mission, points) if curved else [])
    if long_run:
        long_run.solve()
    found = {statistic: value for part in parts for statistic, value in part.values.items()}
    never = {statistic: value for part in parts for statistic, value in part.never.items()}
    sizes = {statistic: size for part in parts for statistic, size in part.sizes().items()}
    values = {name: value_of(measure, found) for name, measure in net.measures.items()}
    warnings = [*net.warnings, *run_notices({warning for part in parts for warning in part.run_warnings}, net)]
    for name, measure in net.measures.items():
        warnings += value_warnings(name, measure, values[name], never)
    warnings += lost_digits(net, found, sizes, max_states)
    if points and not curved:
        warnings.append(NO_CURVES)
    if curved and solution and not solution.shows_jumps:
        warnings.append(NO_JUMPS)
    return Result(
        name=net.name,
        sha256=net.sha256,
        method="exact",
        mission=net.reported_mission,
        parameters=dict(net.parameters),
        measures={name: Estimate.exact(value) for name, value in values.items()},
        curves=_curves(curved, solution) if solution else {},
        warnings=tuple(warnings),
        states=max(part.states for part in parts),
        seconds={"prepare": prepared - start, "run": time.perf_counter() - prepared},
    )


def _explored(net: FlatNet, max_states: int) -> "tuple[Solution | None, LongRun | None]":
    """The solvers for the statistics over the mission, and for the others."""
    if all(statistic.needs_mission for statistic in net.statistics):
        return Solution(net, max_states), None
    from petrisim.exact.long_run.statistics import LongRun  # it imports scipy, which takes time

    def part(needs_mission: bool) -> FlatNet:
        measures = with_statistics(net.measures.values(), lambda s: s.leaf if s.needs_mission == needs_mission else ONE)
        return replace(net, measures=dict(zip(net.measures, measures, strict=True)))

    within = part(True)
    return Solution(within, max_states) if within.statistics else None, LongRun(part(False), max_states)


def _curves(measures: Mapping[str, Expr], solution: Solution) -> dict[str, Curve]:
    times, curves = tuple(at for at, _ in solution.curve), {}
    for name, measure in measures.items():
        profile = tuple(value_of(measure, point) for _, point in solution.curve)
        curves[name] = Curve(times, profile, profile, profile)
    return curves
