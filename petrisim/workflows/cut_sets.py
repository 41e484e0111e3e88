"""`petrisim.cutsets`: the minimal cut sets and the importance measures of a fault tree or a safety function."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING

from petrisim import limits
from petrisim.errors import ModelError, NotSolvableError, PetrisimError, short_traceback
from petrisim.fault_trees.analysis.cut_sets import CutSetAnalysis
from petrisim.fault_trees.analysis.modules import Decomposition, decomposition_of
from petrisim.fault_trees.analysis.processes import at_end, process_of, with_share
from petrisim.fault_trees.analysis.simplifying import simplified
from petrisim.fault_trees.diagrams.pairs import TooLargeError
from petrisim.fault_trees.model import FaultTree, Values
from petrisim.fault_trees.tree import fault
from petrisim.model.flat.net import Quantity, not_a_model
from petrisim.model.garbage import rare_collections
from petrisim.model.net import Net, net_hash
from petrisim.model.options import read_count
from petrisim.notice import Notice, listed
from petrisim.option_names import command, option
from petrisim.results.cut_sets import CutSets, Importance

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction

DEFAULT_LIMIT = 100


@short_traceback
@rare_collections()
def cutsets(
    model: FaultTree | SafetyFunction,
    *,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    limit: int | str = DEFAULT_LIMIT,
) -> CutSets:
    """Finds the minimal cut sets of a model, and the importance of each basic event.

    All probabilities are those at the end of the mission, before a test that is due then.

    Args:
        model: A static fault tree or a safety function.
        params: New values of parameters, by name, as in `{"T1": "6 mo"}`.
        mission: The mission time. A tree needs it if it depends on time.
        limit: How many of the likeliest cut sets to list. All of them are counted.
    """
    most = read_count(limit, option("limit"), limits.LISTED_CUT_SETS, least=0)
    if isinstance(model, FaultTree):
        if dynamic := next(model.tree.dynamic_elements(), None):
            problem = "it makes the tree dynamic, and only a static tree has minimal cut sets"
            hint = f"{command('solve')} gives its probability, and {option('top')} can choose a static part of it"
            raise ModelError([fault(dynamic, problem, hint)])
        values, sha256 = model.values(params, mission), net_hash(model)
        parts, states = decomposition_of(model, values), dict(_states(model, values))
        hours, numbers, warnings = values.mission, values.parameters, [w for w in values.warnings if not w.measure]
    else:
        function = _function(model).describe(params, mission)
        from petrisim.safety.methods.function_tree import FunctionTree

        own, sha256 = FunctionTree(function), model.digest(params)
        parts, states = Decomposition(simplified(own.tree, {})), own.states_at_end()
        hours, numbers, warnings = function.mission, function.numbers, [*function.warnings, *own.warnings]
    parts.nodes(model.name)
    try:
        analysis = CutSetAnalysis(parts, states)
    except TooLargeError as error:
        raise NotSolvableError(model.name, [f"the diagram of its minimal cut sets {error}"], too_large=True) from None
    by_order, importance = analysis.by_order(), analysis.importance()
    likeliest = sorted(islice(analysis.likeliest(), most), key=lambda s: (-s.probability, len(s.events), s.events))
    return CutSets(
        name=model.name,
        sha256=sha256,
        mission=hours,
        parameters=numbers,
        probability=analysis.probability,
        count=sum(by_order.values()),
        by_order=by_order,
        cut_sets=tuple(likeliest),
        importance=dict(sorted(importance.items(), key=lambda item: (-_rank(item[1]), item[0]))),
        warnings=(*warnings, *_warnings(analysis, importance)),
    )


def _function(model: object) -> SafetyFunction:
    if isinstance(model, Net):
        causes = f"{command('simulate')} with {option('causes')} CONDITION lists the ways in which a net fails"
        raise PetrisimError(f"{model.name} is a net, but only a fault tree or a safety function has cut sets; {causes}")
    from petrisim.safety.function import SafetyFunction

    if not isinstance(model, SafetyFunction):
        raise not_a_model(model)
    return model


def _states(model: FaultTree, values: Values) -> Iterator[tuple[str, tuple[float, float]]]:
    for name, event in model.tree.events.items():
        process = process_of(event.law, values.arguments[name], values.mission)
        state = at_end(with_share(process, event.share, values.parameters), values.mission)
        yield name, (state.down, state.up)


def _rank(importance: Importance) -> float:
    """Events that differ only by rounding are listed by their names."""
    return float(f"{importance.birnbaum * importance.probability:.10g}")


def _warnings(analysis: CutSetAnalysis, importance: Mapping[str, Importance]) -> Iterator[Notice]:
    if not analysis.is_coherent:
        text = "the tree has negations, and a cut set lists only the events that fail, not those that must work"
        effect = "the probability of a cut set and the Fussell-Vesely importance may therefore be too high"
        yield Notice("not-coherent", f"{text}; {effect}")
    if not analysis.probability:
        yield Notice("undefined", "the top event has the probability 0, so only the Birnbaum importance has a value")
    elif missing := [name for name, found in importance.items() if math.isnan(found.fussell_vesely)]:
        text = f"the union of the cut sets is too large to give the Fussell-Vesely importance of {listed(missing)}"
        yield Notice("not-solved", f"{text}; the criticality is a lower bound on it")
