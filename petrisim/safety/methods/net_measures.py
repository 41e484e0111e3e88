"""`solve` on a safety function: computes the measures of its net by solving each independent group separately."""

import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from petrisim.errors import NotSolvableError, PetrisimError
from petrisim.exact.solve import solve_flat
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.tree import statistics_of
from petrisim.model.flat.curves import NO_CURVES, curve_measures
from petrisim.model.flat.dependencies import Dependencies, part_for
from petrisim.model.flat.net import FlatNet
from petrisim.model.net import Net
from petrisim.notice import Notice, listed
from petrisim.results.result import Curve, Result
from petrisim.safety.methods.exact import Solver
from petrisim.safety.methods.outcome import DoesNotApplyError, cost_measure
from petrisim.safety.spec.description import Description
from petrisim.safety.translation.accidents import accident_warnings
from petrisim.safety.translation.function_net import flat_net_of
from petrisim.safety.translation.net_writer import block_measure


def solve_by_groups(
    function: Description, sha256: str, measures: Mapping[str, str] | None, points: int, solver: Solver
) -> Result:
    """Only those added `measures` that are more than arithmetic on PFDavg, PFH and so on need the whole net."""
    started = time.perf_counter()
    # An error in a measure is reported before the slow work.
    whole = flat_net_of(function, measures) if measures else None
    result = _own_measures(function, sha256, points, solver)
    if whole and measures:
        if derived := _arithmetic(function, result, whole.parameters, measures):
            result = _merged(result, solve_flat(derived), {**result.curves, **_derived_curves(derived, result)})
        others = [name for name in whole.measures if name not in result and name not in _unsolved(result)]
        for names in _by_dependence(whole, others, points):
            found = _from_net(whole, names, points, solver.max_states)
            result = _merged(result, found, found.curves or result.curves)
            result = replace(result, states=(result.states or 0) + (found.states or 0))
        result = replace(result, measures={name: result[name] for name in whole.measures if name in result})
    warnings = (*result.warnings, NO_CURVES) if points and not result.curves else result.warnings
    return replace(result, warnings=warnings, seconds={"prepare": 0.0, "run": time.perf_counter() - started})


def _own_measures(function: Description, sha256: str, points: int, solver: Solver) -> Result:
    try:
        found = solver.solve(function, points, all_measures=True)
    except DoesNotApplyError as reason:
        raise NotSolvableError(function.name, [str(reason)], reason.too_large) from None
    measures = {name: value for name, value in found.measures.items() if name not in ("RRF", "MDT")}
    for block, values in zip(function.blocks, found.blocks, strict=True):
        measures |= {block_measure(function, block, name): value for name, value in values.items()}
    measures |= cost_measure(function, measures)
    unsolved = [Notice("not-solved", "cost cannot be solved exactly, because it needs STR", "cost")]
    unsolved = unsolved if function.has_costs and "cost" not in measures else []
    return Result(
        name=function.name,
        sha256=sha256,
        method="exact",
        mission=function.mission,
        parameters=function.numbers,
        measures=measures,
        curves={block_measure(function, block, "PFDavg"): curve for block, curve in found.block_curves.items()},
        warnings=(*function.warnings, *accident_warnings(function), *found.warnings, *unsolved),
        states=found.states or 0,
    )


def _unsolved(own: Result) -> list[str | None]:
    return [warning.measure for warning in own.warnings if warning.code == "not-solved"]


def _merged(result: Result, more: Result, curves: Mapping[str, Curve]) -> Result:
    warnings = tuple(dict.fromkeys(result.warnings + more.warnings))
    return replace(result, measures={**more.measures, **result.measures}, curves=curves, warnings=warnings)


def _arithmetic(
    function: Description, own: Result, parameters: Mapping[str, float], measures: Mapping[str, str]
) -> FlatNet | None:
    """A net that holds only the `own` values, with those of `measures` that read nothing else but parameters."""
    net = Net(function.name, function.mission)
    for name, value in parameters.items():
        net.param(name, value)
    for name, known in own.measures.items():
        net.var(f"known_{name}", known.estimate)
        net.measure(name, f"at(known_{name}, 0)")
    means, found, taken = set(net.flatten().statistics), None, dict[str, str]()
    for name, text in measures.items():
        with suppress(PetrisimError):
            flat = net.flatten(measures=taken | {name: text})
            # Only the means are known. A statistic such as stdev(PFDavg) would take them for the value of each history.
            if means.issuperset(flat.statistics):
                found, taken[name] = flat, text
    return found


def _derived_curves(derived: FlatNet, own: Result) -> dict[str, Curve]:
    known = {statistics_of(derived.measures[name])[0]: curve for name, curve in own.curves.items()}
    curves = {}
    for name, measure in derived.measures.items():
        if (read := statistics_of(measure)) and all(statistic in known for statistic in read):
            points = zip(*(known[statistic].estimate for statistic in read), strict=True)
            values = tuple(value_of(measure, dict(zip(read, point, strict=True))) for point in points)
            curves[name] = Curve(known[read[0]].time, values, values, values)
    return curves


def _by_dependence(whole: FlatNet, names: list[str], points: int) -> list[list[str]]:
    """Measures of different parts of the net are solved apart, since their numbers of states would multiply."""
    curved, dependencies = curve_measures(whole) if points else {}, Dependencies(whole)
    together = defaultdict[frozenset[str] | None, list[str]](list)
    for name in names:
        needed = frozenset(transition.name for transition in dependencies.on(statistics_of(whole.measures[name])))
        together[None if name in curved else needed].append(name)
    return list(together.values())


def _from_net(whole: FlatNet, names: list[str], points: int, max_states: int) -> Result:
    """Solves the part of the net that has an effect on the measures with these `names`."""
    curved = curve_measures(whole) if points else {}
    # All curves of a result have the same times, so they come from one solution.
    curved = curved if curved.keys() & names else {}
    try:
        return solve_flat(part_for(whole, {*names, *curved}), points if curved else 0, max_states)
    except NotSolvableError as error:
        if not error.too_large:
            raise
        why = f"the groups cannot be solved separately for {listed(names)}, as they are for the function's own measures"
        raise NotSolvableError(error.name, [*error.reasons, why], True, [*error.summary, why]) from None
