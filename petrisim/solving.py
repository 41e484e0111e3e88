"""`petrisim.solve`: chooses the exact solver for a net, a safety function or a fault tree."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from petrisim.errors import NotSolvableError, short_traceback
from petrisim.exact.state_space.budget import QUICK_STATES, read_max_states
from petrisim.exact.state_space.measure_reasons import reason_of_each_measure
from petrisim.fault_trees.model import FaultTree
from petrisim.model.expressions.tree import looks_past_mission
from petrisim.model.flat.dependencies import with_only
from petrisim.model.flat.net import Model, Quantity, not_a_model
from petrisim.model.given_names import measure_key
from petrisim.model.net import Net
from petrisim.model.options import read_points
from petrisim.model.quantities import read_mapping
from petrisim.notice import Notice
from petrisim.progress import Progress
from petrisim.results.result import Result

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction
    from petrisim.safety.methods.exact import Solver


@short_traceback
def solve(
    model: Model,
    *,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    points: int | str | None = None,
    max_states: float | str | None = None,
    progress: bool = False,
) -> Result:
    """Computes the exact measures of a model, as a multi-phase Markov chain.

    A fault tree is solved by decision diagrams. A measure of its own that has no exact value is left out, and gets a
    warning. If a net is not a multi-phase Markov chain, or is too large, `NotSolvableError` lists every reason.

    Args:
        model: A net, a safety function or a fault tree.
        params: New values of parameters, by name, as in `{"T1": "6 mo"}`.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        points: Also compute curves, at this many evenly spaced times and on both sides of each fixed time.
        max_states: The most states to explore; a million by default. The time and memory allowed grow with it.
        progress: Whether to show a progress bar on standard error, if the work lasts more than a second.
    """
    start = time.perf_counter()
    if not hasattr(model, "flatten"):
        raise not_a_model(model)
    count, most = read_points(points), read_max_states(max_states)
    settings = {"params": params, "mission": mission, "measures": measures}
    with Progress(bool(progress)):
        if isinstance(model, FaultTree):
            return _solve_tree(model, settings, points, max_states)
        from petrisim.exact.solve import solve_flat  # a static tree does not wait for numba

        if not isinstance(model, Net):  # a net does not wait for these imports
            from petrisim.safety.function import SafetyFunction
            from petrisim.safety.methods.exact import Solver

            if isinstance(model, SafetyFunction):
                return solve_function(model, settings, count, Solver(most))
        return solve_flat(model.flatten(params, mission, measures), count, most, start)


def solve_function(
    model: SafetyFunction, settings: Mapping[str, Any], points: int, solver: Solver, skips_accidents: bool = False
) -> Result:
    """The states of a function are the product of those of its groups, so each group is solved separately."""
    from petrisim.safety.methods.net_measures import solve_by_groups

    function = model.describe(settings["params"], settings["mission"])
    function = replace(function, demand=None) if skips_accidents else function
    return solve_by_groups(function, model.digest(settings["params"]), settings["measures"], points, solver)


def _solve_tree(
    tree: FaultTree, settings: Mapping[str, Any], points: object, max_states: object, is_lenient: bool = False
) -> Result:
    from petrisim.fault_trees.solving import solve_tree

    most = read_max_states(max_states), read_max_states(QUICK_STATES if max_states is None else max_states)
    return solve_tree(tree, **settings, points=read_points(points), max_states=most, is_lenient=is_lenient)


def solve_for_comparison(
    model: Model, settings: Mapping[str, Any], points: int | None, max_states: float | str | None, progress: bool
) -> Result:
    """As `solve`, but a measure that cannot be solved is left out with a warning, unless that leaves none.

    `settings` has the keywords `params`, `mission` and `measures`.
    """
    if isinstance(model, FaultTree):
        with Progress(progress):
            return _solve_tree(model, settings, points, max_states, is_lenient=True)
    from petrisim.exact.solve import solve_flat

    flat = model.flatten(**settings)

    def without(reasons: Mapping[str, str]) -> Result:
        if isinstance(model, Net) and reasons:
            solvable = with_only(flat, flat.measures.keys() - reasons.keys())
            with Progress(progress):
                found = solve_flat(solvable, read_points(points), read_max_states(max_states))
        else:
            given = read_mapping(settings["measures"], "measures")
            added = {key: text for key, text in given.items() if measure_key(key) not in reasons}
            found = solve(
                model, **{**settings, "measures": added}, points=points, max_states=max_states, progress=progress
            )
        notices = (Notice("not-solved", f"{name} has no exact value: {why}", name) for name, why in reasons.items())
        return replace(found, warnings=(*found.warnings, *notices))

    left_out = reason_of_each_measure(flat)
    if len(left_out) == len(flat.measures):
        return without({})
    try:
        return without(left_out)
    except NotSolvableError as refusal:
        # The long run has obstacles of its own, such as fixed times with no common period.
        rest = {name: measure for name, measure in flat.measures.items() if name not in left_out}
        endless = [name for name, measure in rest.items() if looks_past_mission(measure)]
        if refusal.too_large or len(endless) in (0, len(rest)):
            raise
        return without(left_out | dict.fromkeys(endless, refusal.summary[0]))
