"""`solve` on a fault tree."""

import time
from collections.abc import Mapping
from dataclasses import replace

from petrisim.errors import NotSolvableError
from petrisim.fault_trees.analysis.evaluation import Evaluation, leaf_processes
from petrisim.fault_trees.analysis.measures import Measures
from petrisim.fault_trees.analysis.modules import decomposition_of
from petrisim.fault_trees.model import NO_PROCESS, FaultTree
from petrisim.fault_trees.tree import MEASURES
from petrisim.model.expressions.infinite_times import value_of
from petrisim.model.expressions.tree import statistics_of
from petrisim.model.flat.curves import NO_JUMPS
from petrisim.model.flat.dependencies import part_for
from petrisim.model.flat.net import FlatNet, Quantity
from petrisim.model.net import net_hash
from petrisim.notice import Notice
from petrisim.option_names import command
from petrisim.results.result import Estimate, Result


def solve_tree(
    tree: FaultTree,
    params: Mapping[str, Quantity] | None,
    mission: Quantity | None,
    measures: Mapping[str, str] | None,
    points: int,
    max_states: tuple[int, int],
    is_lenient: bool = False,
) -> Result:
    """`max_states` is the limit for a chain that is needed, and then for one that only gives F.

    If it `is_lenient`, an added measure that cannot be solved is left out, as the tree's own measures are.
    """
    started, values = time.perf_counter(), tree.values(params, mission)
    flat = tree.flatten(params, mission, measures) if measures else None  # its errors come before the slow work
    parts = decomposition_of(tree, values)
    nodes, prepared = parts.nodes(tree.name), time.perf_counter()
    processes = leaf_processes(parts, values, tree.name, max_states[0])
    own = Measures(
        Evaluation(parts, processes), values, max_states[1], not any(w.code == NO_PROCESS for w in values.warnings)
    )
    missing = [_not_solved(name, why) for name, why in own.missing.items()]
    curve, shows_jumps = own.curve(points) if points else (None, True)
    result = Result(
        name=tree.name,
        sha256=net_hash(tree),
        method="exact",
        mission=values.mission,
        parameters=values.parameters,
        measures={name: Estimate.exact(own.found[name]) for name in MEASURES if name in own.found},
        curves={"Q_avg": curve} if curve else {},
        warnings=(*(flat or values).warnings, *missing, *([] if shows_jumps else [NO_JUMPS])),
        states=own.states + sum(getattr(process, "states", 0) for process in processes.values()),
        extras={"diagram_nodes": nodes},
    )
    result = _with_added(result, flat, max_states[0], is_lenient) if flat else result
    return replace(result, seconds={"prepare": prepared - started, "run": time.perf_counter() - prepared})


def _not_solved(name: str, why: str) -> Notice:
    return Notice("not-solved", f"{name} has no exact value: {why}; {command('simulate')} can estimate it", name)


def _with_added(result: Result, flat: FlatNet, max_states: int, is_lenient: bool) -> Result:
    """Arithmetic on the tree's own measures needs no chain."""
    from petrisim.exact.measure_warnings import value_warnings
    from petrisim.exact.solve import solve_flat

    known = {
        statistic: found.estimate * (flat.mission if name == "W" else 1)
        for name, found in result.measures.items()
        for statistic in statistics_of(flat.measures[name])
    }
    measures, warnings, states = dict(result.measures), list(result.warnings), result.states or 0
    for name, measure in flat.measures.items():
        if name in MEASURES:
            continue
        if all(statistic in known for statistic in statistics_of(measure)):
            measures[name] = Estimate.exact(value_of(measure, known))
            warnings += value_warnings(name, measure, measures[name].estimate, {})
            continue
        try:
            solved = solve_flat(part_for(flat, [name]), max_states=max_states)
        except NotSolvableError as error:
            if not is_lenient:
                why = f"the measure {name} needs the Markov chain of the net, unlike the tree's own measures"
                reasons, summary = [*error.reasons, why], [*error.summary, why]
                raise NotSolvableError(flat.name, reasons, error.too_large, summary) from None
            warnings.append(_not_solved(name, error.summary[0]))
            continue
        measures[name], states = solved[name], states + (solved.states or 0)
        warnings += solved.warnings
    return replace(result, measures=measures, warnings=tuple(dict.fromkeys(warnings)), states=states)
