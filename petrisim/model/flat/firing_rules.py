"""The reference for enabling and firing, in plain Python. Tests hold every compiled loop to it.

A state maps each place to its tokens and each variable to its value. `engine/kernel` has the compiled rules.
"""

from collections import ChainMap
from collections.abc import Mapping

from petrisim.model.expressions.tree import Expr, evaluate
from petrisim.model.flat.net import Transition


class ReadsTimeError(ArithmeticError):
    """An expression reads `time`, which is not part of a state."""


def is_enabled(transition: Transition, state: Mapping[str, float]) -> bool:
    """An exponential transition whose rate is 0, and one with no server, count as disabled."""
    return (
        all(state[place] >= value_in(weight, state) for place, weight in transition.inputs.items())
        and all(value_in(guard, state) for guard in transition.guards)
        and (transition.law.name != "exp" or value_in(transition.law.arguments["rate"], state) > 0)
        and (transition.servers is None or value_in(transition.servers, state) > 0)
    )


def state_after(transition: Transition, state: dict[str, float]) -> Mapping[str, float]:
    """Arc weights are read before the firing. The tokens move, and then the assignments run from left to right."""
    after = ChainMap({}, state)
    for sign, arcs in ((-1, transition.inputs), (1, transition.outputs)):
        for place, weight in arcs.items():
            after[place] += sign * value_in(weight, state)
    for variable, value in transition.assignments:
        after[variable] = value_in(value, after)
    return after


def value_in(expr: Expr, state: Mapping[str, float]) -> float:
    if expr.is_constant:  # as most arc weights are
        return float(expr.value)

    def read(leaf: Expr) -> float:
        if leaf.op == "time":
            raise ReadsTimeError
        return state[leaf.value]

    return evaluate(expr, read)
