"""How the random laws and the weights of a net depend on one parameter, for the score function."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from petrisim.laws import NORMAL
from petrisim.model.expressions.operators import VALID_SPEED
from petrisim.model.expressions.tree import ONE, ZERO, Expr, Statistic, apply, constant, tokens
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.model.flat.ranges import NetRanges

STEP = 1e-6  # of the logarithm of the parameter
_SAME_SLOPE = 1e-3  # the relative difference of the two sides above which a constant has a kink
_LEAST_SPREAD = 1.02  # of a law, as the ratio of two quantiles; the variance of a score grows as it approaches 1
_SMOOTH = frozenset(("+", "neg", "*", "/", "^", "sqrt", "exp", "log", "log10", "expm1", VALID_SPEED))
_KEEP_ZEROS = frozenset(("neg", "*", "/", "sqrt", VALID_SPEED))

Sides: TypeAlias = tuple[Expr, Expr, Expr]  # with the parameter lowered, as it is, and raised


class ScoreTerm(NamedTuple):
    """A slope is a derivative with respect to the logarithm of the parameter."""

    transition: str
    kind: str  # rate, weight or life
    slope: Expr = ZERO  # of a rate or a weight
    argument_slopes: tuple[float, ...] = ()  # of a life: a factor of each argument, and an amount to add to that


class _NotScoredError(Exception):
    pass


def score_terms(
    net: FlatNet, below: Mapping[str, Transition], above: Mapping[str, Transition]
) -> tuple[ScoreTerm, ...] | None:
    """From the transitions that change if the parameter does by `STEP`. None if the score function does not apply."""
    ranges, terms = NetRanges(net), list[ScoreTerm]()
    try:
        for t in map(net.by_name.__getitem__, below.keys() | above.keys()):
            terms += _terms_of((below.get(t.name, t), t, above.get(t.name, t)), ranges)
    except _NotScoredError:
        return None
    return tuple(sorted(terms, key=lambda term: term[:2]))


def total_rate_slope(terms: Sequence[ScoreTerm], net: FlatNet) -> Expr:
    """The slope of the sum of the rates of the enabled transitions."""
    own = [(term.slope, net.by_name[term.transition]) for term in terms if term.kind == "rate"]
    products = (
        apply("*", slope, _is_enabled(t)) if slope.is_constant else apply("ite", _is_enabled(t), slope, ZERO)
        for slope, t in own
    )
    return apply("+", *products) if own else ZERO


def _is_enabled(t: Transition) -> Expr:
    return apply("&", *(apply(">=", tokens(place), weight) for place, weight in t.inputs.items()), *t.guards)


def _terms_of(sides: tuple[Transition, Transition, Transition], ranges: NetRanges) -> Iterator[ScoreTerm]:
    below, t, above = sides
    for other in (below, above):
        is_same_law = other.law.definition is t.law.definition and other.law.age == t.law.age
        if not is_same_law or replace(other, law=t.law, weight=t.weight) != t:
            raise _NotScoredError
    weights = below.weight or ONE, t.weight or ONE, above.weight or ONE
    if not _is_fixed(weights):
        yield ScoreTerm(t.name, "weight", _slope(weights, ranges))
    if below.law == t.law == above.law:
        return
    if len({len(each.law.arguments) for each in sides}) > 1:
        raise _NotScoredError
    arguments: list[Sides] = [(below.law.arguments[k], v, above.law.arguments[k]) for k, v in t.law.arguments.items()]
    if t.law.name == "exp":
        yield ScoreTerm(t.name, "rate", _slope(arguments[0], ranges))
    elif t.law.definition.cumulative_hazard and _has_spread(t):
        yield ScoreTerm(t.name, "life", argument_slopes=tuple(x for each in arguments for x in _argument_slope(each)))
    else:
        raise _NotScoredError  # the parameter moves a fixed time, or an end of the range of a delay


def _has_spread(t: Transition) -> bool:
    law, values = t.law.definition, list(t.law.arguments.values())
    if law.variate != NORMAL:
        return True
    if not t.law.is_constant:
        return False
    numbers = [value.value for value in values]
    return bool(law.delay(1.0, *numbers) > _LEAST_SPREAD * law.delay(0.0, *numbers))


def _argument_slope(sides: Sides) -> tuple[float, float]:
    if all(side.is_constant for side in sides):
        return 0.0, _constant_slope(sides)
    if (factor := _factor(sides)) is None:
        raise _NotScoredError
    return factor, 0.0


def _slope(sides: Sides, ranges: NetRanges) -> Expr:
    """Of a rate or a weight. One that is 0 in some state must stay 0 there, or no history would show its effect."""
    below, value, above = sides
    if (factor := _factor(sides)) is not None:
        return apply("*", constant(factor), value)
    if not _is_smooth(sides) or not _keeps_zeros(sides, ranges):
        raise _NotScoredError
    return apply("/", apply("+", above, apply("neg", below)), constant(2 * STEP))


def _is_fixed(sides: Sides) -> bool:
    return sides[0] == sides[1] == sides[2]


def _operands(sides: Sides) -> list[Sides]:
    if len({(side.op, len(side.args)) for side in sides}) > 1:
        raise _NotScoredError
    return list(zip(sides[0].args, sides[1].args, sides[2].args, strict=True))


def _constant_slope(sides: Sides) -> float:
    below, value, above = (float(side.value) for side in sides)
    if abs((above - value) - (value - below)) > _SAME_SLOPE * abs(above - below) + 1e-14 * abs(value):
        raise _NotScoredError
    return (above - below) / (2 * STEP)


def _factor(sides: Sides) -> float | None:
    """The ratio of the slope to the value, if it is the same in every state."""
    if _is_fixed(sides):
        return 0.0
    value, operands = sides[1], _operands(sides)
    if value.is_constant:
        return _constant_slope(sides) / float(value.value) if value.value else None
    if value.op not in ("*", "/", VALID_SPEED):
        return None
    total = 0.0
    for position, operand in enumerate(operands):
        if (factor := _factor(operand)) is None:
            return None
        total += -factor if value.op == "/" and position else factor
    return total


def _is_smooth(sides: Sides) -> bool:
    if _is_fixed(sides):
        return True
    value, operands = sides[1], _operands(sides)
    if value.is_constant:
        _constant_slope(sides)
        return True
    if value.op == "ite":
        return _is_fixed(operands[0]) and all(map(_is_smooth, operands[1:]))
    return value.op in _SMOOTH and all(map(_is_smooth, operands))


def _keeps_zeros(sides: Sides, ranges: NetRanges) -> bool:
    value = sides[1]
    if _is_fixed(sides) or value.op == "exp" or ranges.certain(Statistic("at", value)).low > 0:
        return True
    if value.is_constant:
        return bool(value.value)
    operands = _operands(sides)
    if value.op == "+" and any(ranges.certain(Statistic("at", term)).low < 0 for term in value.args):
        return False
    deciding = {"ite": operands[1:], "^": operands[:1], "+": operands} | dict.fromkeys(_KEEP_ZEROS, operands)
    return value.op in deciding and all(_keeps_zeros(operand, ranges) for operand in deciding[value.op])
