"""The reasons against `solve` that lie in the measures of a net."""

from petrisim.model.expressions.tree import Expr, statistics_of
from petrisim.model.flat.net import FlatNet
from petrisim.notice import listed

_SUBJECTS = {"quantile": "quantile", "stdev": "stdev", "mean": "the mean of an expression that is not linear"}


def measure_reasons(net: FlatNet) -> list[str]:
    """One line for each kind of statistic over histories."""
    names: dict[str, list[str]] = {}
    for name, measure in net.measures.items():
        for kind in _kinds(measure):
            names.setdefault(kind, []).append(name)
    return [
        _reason(f"measure {own[0]} uses" if len(own) == 1 else f"the measures {listed(own)} use", kind)
        for kind, own in names.items()
    ]


def reason_of_each_measure(net: FlatNet) -> dict[str, str]:
    """The first reason of each measure that has one, for a message that has already named the measure."""
    return {name: _reason("it uses", kinds[0]) for name, measure in net.measures.items() if (kinds := _kinds(measure))}


def _kinds(measure: Expr) -> list[str]:
    return list(dict.fromkeys(s.kind for s in statistics_of(measure) if s.per_history))


def _reason(who_uses: str, kind: str) -> str:
    return (
        f"{who_uses} {_SUBJECTS[kind]}, which needs the result of each history, "
        "but the solver has only the probabilities of the states"
    )
