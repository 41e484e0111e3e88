"""Explores the whole mission, or refuses with every reason."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from petrisim.errors import RunError
from petrisim.exact.applicability import NotSolvableError, distinct, has_other_law, law_reasons
from petrisim.exact.budget import OverBudgetError
from petrisim.exact.explorer import Explorer, Prepared
from petrisim.exact.first_firings import reasons_against
from petrisim.exact.phases import Phases, Turn
from petrisim.exact.timeline import Stretch, stretches
from petrisim.model.expressions import ONE, READS_TIME, Expr, constant
from petrisim.model.flat import FlatNet, Transition
from petrisim.model.laws import Law

_DEAD_ENDS = (OverBudgetError, NotSolvableError, RunError)
_MOST_SEARCHES = 8  # past transitions that read `time`


def explorable(net: FlatNet) -> FlatNet:
    """The net with `exp` for each other random law, in which the further reasons against solving can be found."""
    stand_in = Law("exp", {"rate": ONE})
    if not any(map(has_other_law, net.transitions)):
        return net
    transitions = (replace(t, law=stand_in, memory=False) if has_other_law(t) else t for t in net.transitions)
    return replace(net, transitions=tuple(transitions))


def plan(net: FlatNet, explorer: Explorer, turns: Sequence[Turn] = ()) -> list[Stretch]:
    try:
        found = stretches(Phases(explorer, turns))
    except _DEAD_ENDS as error:
        # What lies past a reason for refusal need not be true of the net itself.
        _refuse_for_any_reason(net, explorer)
        if not isinstance(error, OverBudgetError):
            raise
        reason = "; ".join(filter(None, [str(error), explorer.growth(), "if it is bounded, raise --max-states"]))
        raise NotSolvableError(net.name, [reason], too_large=True) from None
    _refuse_for_any_reason(net, explorer)
    return found


def _refuse_for_any_reason(net: FlatNet, explorer: Explorer) -> None:
    reasons = law_reasons(net) + explorer.offences()
    if not reasons:
        return
    for _ in range(_MOST_SEARCHES):
        if not (readers := explorer.time_readers()):
            break
        last = explorer.tables.net
        transitions = tuple(_at_date(t, net.mission / 2) if t.name in readers else t for t in last.transitions)
        explorer = Explorer(Prepared(replace(last, transitions=transitions), []), [], 0, explorer.budget)
        with suppress(*_DEAD_ENDS):
            stretches(Phases(explorer, []))
        reasons += explorer.offences()
    raise NotSolvableError(net.name, distinct(reasons + reasons_against(net))) from None


def _at_date(t: Transition, date: float) -> Transition:
    """The transition with a number for `time`."""

    @cache
    def fixed(expr: Expr) -> Expr:
        if expr.op == "time":
            return constant(date)
        return Expr(expr.op, tuple(map(fixed, expr.args))) if expr.flags & READS_TIME else expr

    law = Law(t.law.name, {key: fixed(value) for key, value in t.law.arguments.items()})
    return replace(t, law=law, assignments=tuple((variable, fixed(value)) for variable, value in t.assignments))
