"""Splits a rate that is no product of shared factors into channels that are.

A transition with the rate `ite(storm, A, B)` or `A + B * load` races like two transitions with the same effect. For
parts with unlike A and B, each channel can then join a group, although the whole rates share no factor.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from petrisim.engine.lowering.sharing.factors import Factoring, Product
from petrisim.engine.lowering.sharing.guards import Guards
from petrisim.model.expressions.tree import Expr, apply
from petrisim.model.flat.laws import Law
from petrisim.model.flat.net import Transition

_MOST_CHANNELS = 6  # of one transition; each costs a little at every firing


class _Channel(NamedTuple):
    guards: tuple[Expr, ...]
    rate: Product


def channels(
    transitions: Mapping[int, Transition], factoring: Factoring, guards: Guards, shared_from: int
) -> dict[int, list[Transition]]:
    """For the transitions that gain from it. The first channel keeps the name and the effects."""
    varying = {t: each for t, each in transitions.items() if each.law.name == "exp" and not each.law.is_constant}
    rates = {t: factoring(transition.law.arguments["rate"]) for t, transition in varying.items()}
    users = Counter(factor for rate in rates.values() for factor in rate.factors)

    def split(channel: _Channel) -> list[_Channel]:
        number, factors = channel.rate
        for factor in (each for each in factors if users[each] < shared_from):
            rest = Product(number, tuple(other for other in factors if other != factor)).expr
            if terms := _terms(factor, guards):
                return [_Channel(channel.guards + when, factoring(apply("*", rest, term))) for when, term in terms]
        return [channel]

    found, gains = dict[int, list[_Channel]](), dict[int, set[Expr]]()
    for t, rate in rates.items():
        parts = [_Channel((), rate)]
        while len(parts) < len(more := [each for part in parts for each in split(part)]) <= _MOST_CHANNELS:
            parts = more
        if len(parts) > 1 and guards.are_safe(varying[t]):
            found[t] = parts
            gains[t] = {each for part in parts for each in (*part.guards, *part.rate.factors)} - set(rate.factors)
    gainers = Counter(each for gain in gains.values() for each in gain)
    return {
        t: [_transition(varying[t], part, part is parts[0]) for part in parts]
        for t, parts in found.items()
        if any(gainers[each] >= shared_from for each in gains[t])
    }


def _terms(factor: Expr, guards: Guards) -> list[tuple[tuple[Expr, ...], Expr]]:
    """Terms whose sum is `factor`, each with the guards under which it counts."""
    if factor.op == "/" and factor.args[1].op == "ite":
        return [(when, apply("/", factor.args[0], term)) for when, term in _terms(factor.args[1], guards)]
    if factor.op == "ite" and not guards.can_fail(factor.args[0]):
        condition, one, other = factor.args
        return [((condition,), one), ((apply("!", condition),), other)]
    if factor.op == "+" and len(factor.args) <= _MOST_CHANNELS and all(guards.span(a).low >= 0 for a in factor.args):
        return [((), term) for term in factor.args]
    return []


def _transition(whole: Transition, channel: _Channel, is_first: bool) -> Transition:
    t = replace(whole, law=Law("exp", {"rate": channel.rate.expr}), guards=whole.guards + channel.guards)
    return t if is_first else replace(t, name="", outputs=t.inputs, assignments=())
