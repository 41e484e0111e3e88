"""Finds numbers whose unit was probably forgotten. A test interval that is read as hours gives far too low a PFD."""

import math
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.language.units import YEAR, find_unit
from petrisim.model.elaboration.scope import Value

_KINDS = {1: "a time", 0: "a fraction", -1: "a rate"}
_FEW_HOURS = 100
_MAX_DAYS = 400  # a larger number is not meant as days, months or years
_DAY = 24
_OTHER_SCALE = 1e4  # a number above 1 that replaces one so many times smaller is probably in FIT or per year
_HIGH_RATE = 1e-3  # per hour
_FAR_APART = 1000
_MAX_TERMS = 100  # only this many terms of a sum are compared with each other


class _Literal(NamedTuple):
    """A number as it is written. `unit` is the text after the digits, and may be empty."""

    digits: float
    unit: str
    value: float
    dimension: int


def setting_warning(name: str, given: Node, value: Value, declared: Node) -> str | None:
    """A warning if the literal value that overrides `declared` seems to have a missing or wrong unit."""
    new, old = _literal(given), _literal(declared)
    if not new and (units := _units_in(given, lambda _: False)) is not None and (value.dimension or not units):
        new = _Literal(value.expr.value, "".join(units), value.expr.value, round(value.dimension))
    if not (new and old):
        return None
    if not old.unit:
        is_far = not new.unit and 0 < old.value < 1 < new.value and new.value > _OTHER_SCALE * old.value
        return f"{name} = {new.value:g} has no unit, but the net has {old.value:g}; write its unit" if is_far else None
    own = f"the net has {old.digits:g}{old.unit}"
    if new.unit:
        is_alike = new.dimension == old.dimension or not {new.dimension, old.dimension} <= _KINDS.keys()
        return None if is_alike else f"{name} is set to {_KINDS[new.dimension]}, but {own}, {_KINDS[old.dimension]}"
    bare = f"{new.value:g}"
    # A table's rate per million hours has become a rate per hour, so its digits are not known here.
    if old.dimension == -1 and old.digits == old.value > 0 and new.value > max(_FAR_APART * old.value, _HIGH_RATE):
        return (
            f"{name} = {bare} has no unit and is read as {bare} /h, but {own}; write its unit, such as FPMH, FIT or /h"
        )
    if not _is_nearer_the_digits(new.value, old):
        return None
    read = {1: f"{bare} h", 0: f"{new.value * 100:g}%"}.get(old.dimension, f"{bare} /h")
    return f"{name} = {bare} has no unit and is read as {read}, but {own}; write {bare}{old.unit} or {read}"


def refuse_unclear_fraction(given: Node, declared: Node) -> None:
    """A unit is applied first, so `1/2 y` is a rate. If it overrides a time, half a year was intended."""
    old = _literal(declared)
    match given:
        case syntax.Chain(
            signs=("/",), operands=(syntax.Number(dimension=0) as top, syntax.Number(dimension=1) as end)
        ):
            if old and old.dimension == 1:
                digits, _, unit = end.text.partition(" ")
                message = f"{top.text}/{end.text} is a rate, but the net has a time here"
                raise given.at.error(message, f"write ({top.text}/{digits}) {unit}")


class TermWithoutUnit(NamedTuple):
    """A term of a sum that has no unit, and does not seem to be in hours, per hour or a fraction."""

    message: str
    is_added_time: bool  # as in 1 y + 8, where hours are the likeliest meaning


def term_without_unit(
    node: syntax.Chain, values: Sequence[Value], is_name: Callable[[str], bool]
) -> TermWithoutUnit | None:
    """Finds the 100 in `100 + 200 FIT`, which is read as per hour. In `1e-7 + 200 FIT`, that is clearly intended."""
    bare: dict[int, float] = {}
    stated: list[tuple[int, str, Value]] = []
    for position, (term, value) in enumerate(zip(node.operands[:_MAX_TERMS], values, strict=False)):
        if not value.expr.is_constant or not value.expr.value or (units := _units_in(term, is_name)) is None:
            continue
        is_complement = (
            position == 0 and value.expr.value == 1 and not any(other.dimension for other in values)
        )  # 1 - 10%
        if units and (value.dimension or units == ["%"]):
            stated.append((position, units[-1], value))
        elif not units and not is_complement:
            bare[position] = abs(value.expr.value)
    if any(value.dimension for _, _, value in stated) and any(not value.dimension for _, _, value in stated):
        message = "a percentage is added to a time or a rate as a plain number; write * (1 + 20%) for 20% more"
        return TermWithoutUnit(message, False)
    for position, word, value in stated:
        unit, size = find_unit(word.removeprefix("/")), abs(value.expr.value)
        assert unit is not None
        digits = size * unit.scale(1) if word.startswith("/") else size / unit.scale(1)
        for other, number in bare.items():
            to_value, to_digits = (abs(math.log(number) - math.log(max(x, 1e-300))) for x in (size, digits))
            if digits != size and (word == "%" or to_digits < max(to_value, math.log(_FAR_APART))):
                message = f"{number:g} has no unit, and the {word} of the other term does not apply to it"
                return TermWithoutUnit(f"{message}; give each term its unit", value.dimension == 1 and other > position)
    return None


def may_lack_unit(node: syntax.Chain) -> bool:
    """False if the text alone shows that `term_without_unit` finds nothing, whatever the names and values are."""
    terms = [term for term in node.operands[:_MAX_TERMS] if not isinstance(term, syntax.Name | syntax.Marking)]
    return len(terms) > 1 and any(_units_in(term, lambda _: False) for term in terms)


def is_literal(node: Node, names: Container[str]) -> bool:
    return _units_in(node, names.__contains__) is not None


def _units_in(term: Node, is_name: Callable[[str], bool]) -> list[str] | None:
    """The units in a term that contains only numbers, or None for other terms. A declared name is not a unit."""
    units = []
    for part in syntax.parts(term):
        if isinstance(part, syntax.Name) and not part.members and not is_name(part.base) and find_unit(part.base):
            units.append(f"/{part.base}")
        elif isinstance(part, syntax.Number):
            if syntax.has_unit(part):
                units.append(part.text.partition(" ")[2] or "%")
        elif not isinstance(part, syntax.Chain | syntax.Unary):
            return None
    return units


def period_warning(name: str, every: Value, mission: Value) -> str | None:
    """A warning if either the interval of a `periodic` transition or the mission seems to lack its unit."""
    interval, length = every.expr.value, mission.expr.value
    if mission.dimension and not every.dimension and interval < _DAY and length >= YEAR:
        return f"the interval of {name} has no unit and is read as {interval:g} h; write its unit"
    if every.dimension and not mission.dimension and length < min(interval, _FEW_HOURS):
        return f"the mission has no unit and is read as {length:g} h, less than the interval of {name}; write its unit"
    return None


def time_warning(what: str, time: Value, mission: Value, end: Value | None = None) -> str | None:
    """A warning if a time in a statistic seems to lack its unit. `end` is that of the window which it starts."""
    hours = time.expr.value
    may_be_years = mission.dimension and hours <= mission.expr.value / YEAR
    may_share_unit = end and end.dimension and hours < _DAY <= end.expr.value / 2
    if hours and not time.dimension and (may_be_years or may_share_unit):
        return f"{what} has no unit and is read as {hours:g} h; write its unit"
    return None


def _is_nearer_the_digits(bare: float, old: _Literal) -> bool:
    """Compares by ratio. If the net has `1 y`, then 2 is nearer to its digits (1), and 4380 to its value (8760)."""
    if not old.dimension:
        return old.value <= 1 < bare
    if bare <= 0 or old.value in (0, old.digits):
        return False
    middle = (old.digits * old.value) ** 0.5
    return bare < min(middle, _MAX_DAYS) if old.digits < old.value else bare > middle


def _literal(node: Node) -> _Literal | None:
    match node:
        case syntax.Number():
            digits = node.text.partition(" ")[0].removesuffix("%")
            return _Literal(float(digits), node.text.removeprefix(digits), node.value, node.dimension)
        case syntax.Chain(
            signs=("/",), operands=(syntax.Number(dimension=0) as number, syntax.Name(base=word, members=()))
        ):
            if unit := find_unit(word):
                return _Literal(number.value, f" /{word}", number.value / unit.scale(1), -unit.dimension)
    return None
