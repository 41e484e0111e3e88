"""Bare numbers that likely lack their unit. They are read as hours, which makes a test plan look far better."""

from __future__ import annotations

from typing import NamedTuple

from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.language.units import YEAR, find_unit
from petrisim.model.scope import Value

_KINDS = {1: "a time", 0: "a share", -1: "a rate"}
_FEW_HOURS = 100
_MOST_DAYS = 400  # a larger number is not meant as days, months or years
_DAY = 24


class _Written(NamedTuple):
    """A number as it stands in the text. `unit` is empty, or as it follows the digits."""

    digits: float
    unit: str
    value: float
    dimension: int


def doubt_of_setting(name: str, given: Node, declared: Node) -> str | None:
    """Why a value that overrides `declared` does not seem to be of its kind."""
    new, old = _written(given), _written(declared)
    if not (new and old and old.unit):
        return None
    own = f"the net has {old.digits:g}{old.unit}"
    if new.unit:
        is_alike = new.dimension == old.dimension or not {new.dimension, old.dimension} <= _KINDS.keys()
        return None if is_alike else f"{name} is set to {_KINDS[new.dimension]}, but {own}, {_KINDS[old.dimension]}"
    if not _is_nearer_the_digits(new.value, old):
        return None
    bare = f"{new.value:g}"
    read = {1: f"{bare} h", 0: f"{new.value * 100:g}%"}.get(old.dimension, f"{bare} /h")
    return f"{name} = {bare} has no unit and is read as {read}, but {own}; write {bare}{old.unit} or {read}"


def doubt_of_calendar(name: str, every: Value, mission: Value) -> str | None:
    """Why a `periodic` transition and the mission do not seem to be in the same units."""
    interval, length = every.expr.value, mission.expr.value
    if mission.dimension and not every.dimension and interval < _DAY and length >= YEAR:
        return f"the interval of {name} has no unit and is read as {interval:g} h; write its unit"
    if every.dimension and not mission.dimension and length < min(interval, _FEW_HOURS):
        return f"the mission has no unit and is read as {length:g} h, less than the interval of {name}; write its unit"
    return None


def _is_nearer_the_digits(bare: float, old: _Written) -> bool:
    """By ratio. Beside `1 y`, a 2 is nearer to 1 than to 8760, and a 4380 is not."""
    if not old.dimension:
        return old.value <= 1 < bare
    if bare <= 0 or old.value in (0, old.digits):
        return False
    middle = (old.digits * old.value) ** 0.5
    return bare < min(middle, _MOST_DAYS) if old.digits < old.value else bare > middle


def _written(node: Node) -> _Written | None:
    match node:
        case syntax.Number():
            digits = node.text.partition(" ")[0].removesuffix("%")
            return _Written(float(digits), node.text.removeprefix(digits), node.value, node.dimension)
        case syntax.Chain(signs=("/",), operands=(syntax.Number(dimension=0) as number, syntax.Name(base=word))):
            if unit := find_unit(word):
                return _Written(number.value, f" /{word}", number.value / unit.scale(1), -unit.dimension)
    return None
