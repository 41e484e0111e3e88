"""Reads the quantities in options, arguments, table cells and data sheets, all by the same rules."""

import math
import numbers
import re
from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import Any

from petrisim.errors import OptionError, shortened
from petrisim.language import syntax
from petrisim.language.expression_parser import parse_expression
from petrisim.language.notation import StatedUnit, in_net_language, refuse_date_or_range
from petrisim.language.numerals import UnclearNumberError
from petrisim.language.source import Position, Source
from petrisim.language.units import MIN_FIT, SYMBOLS
from petrisim.language.writer import number_text
from petrisim.model.elaboration.definitions import Definitions
from petrisim.model.elaboration.scope import Scope


def quantity_text(value: object, what: str) -> str:
    """A number, a Boolean or an expression from Python, as text in the net language."""
    if isinstance(value, str):
        return value
    if type(value).__name__ == "bool":  # numpy's too
        return "true" if value else "false"
    if isinstance(value, timedelta):
        return f"{number_text(value / timedelta(hours=1))} h"
    # numpy's timedelta64 is a kind of integer, but its unit is not the hour.
    if isinstance(value, numbers.Real | Decimal) and type(value).__name__ != "timedelta64":
        with suppress(OverflowError, ValueError):
            if math.isfinite(value):
                return number_text(float(value))
    shown = "such a large number" if isinstance(value, int) else shortened(repr(value))
    raise OptionError(f"{what} must be a finite number or text such as '6 mo', not {shown}")


def quantity_node(value: object, what: str) -> syntax.Node:
    """Parses a value that becomes part of a net. It must be in the net language."""
    return parse_expression(quantity_text(value, what), what)


def setting_node(value: object, what: str, names: Collection[str] | None = None) -> syntax.Node:
    """Parses a value in any of the accepted notations. A value for a net may use the net's `names`."""
    text = quantity_text(value, what)
    try:
        return parse_expression(in_net_language(text, names) if isinstance(value, str) else text, what, is_value=True)
    except UnclearNumberError as error:
        cause, _, hint = str(error).partition("; ")
        raise Position(Source(what, text), 0).error(f"{shortened(text)} is unclear: {cause}", hint) from None


def read_quantity(value: object, what: str) -> tuple[float, float]:
    """The value of `6 mo`, `10%`, `0.5 /y` or a number, and its dimension: 1 for a time, -1 for a rate."""
    return read_node(setting_node(value, what, ()))


def read_node(node: syntax.Node) -> tuple[float, float]:
    """Like `read_quantity`, for a parsed value. No result can carry a warning here, so a unit warning is an error."""
    number, dimension, warnings = evaluated(node)
    if warnings:
        raise node.at.error(warnings[0])
    return number, dimension


def read_stated(text: str) -> tuple[float, float, bool]:
    """A data sheet's value, its dimension, and whether it has a unit. A unit warning raises an error."""
    plain = in_net_language(text)
    refuse_date_or_range(plain)
    node = parse_expression(plain, "value", is_value=True)
    number, dimension, warnings = evaluated(node)
    if warnings:
        raise UnclearNumberError(warnings[0])
    return number, dimension, bool(dimension) or "%" in plain


def with_unit(value: object, unit: StatedUnit, names: Collection[str] | None = None) -> str:
    """The text of a cell with the `unit` of its heading or number format applied, unless it has its own unit."""
    text = quantity_text(value, "the value")
    node = setting_node(value, "the value", names)
    parts = list(syntax.parts(node))
    if any(isinstance(p, syntax.Keyword) or (isinstance(p, syntax.Name) and p.base in (names or ())) for p in parts):
        if unit.size == 1:
            return text
        raise UnclearNumberError(f"{shortened(text)} is not a number, so it cannot have the column's unit, {unit}")
    number, dimension, _ = evaluated(node)
    has_own = any(syntax.has_unit(part) or isinstance(part, syntax.Name) for part in parts)
    # 2% in a column of 1/y is a rate per year.
    if has_own and not (dimension == 0 and unit.dimension == -1):
        if dimension != unit.dimension:
            raise UnclearNumberError(f"{shortened(text)} has another kind of unit than the column's unit, {unit}")
        if unit.factor != 1 and not any(isinstance(p, syntax.Number) and p.dimension < 0 for p in parts):
            _require_scaled(text, number, unit)
        return text
    digits = text if re.fullmatch(r"[-−]?[\d.]+([eE][-+−]?\d+)?", text) else number_text(number)
    if unit.factor != 1:
        if unit.dimension == -1 and 0 < number * unit.size < SYMBOLS["FIT"].scale(MIN_FIT * 100):
            raise UnclearNumberError(f"{shortened(text)} is too small for a rate in {unit}; write it with its unit")
        digits = number_text(float(f"{number * unit.factor:.15g}"))
    # The net may declare a name with the same spelling as the unit.
    is_shadowed = unit.suffix.startswith("/") and unit.suffix[1:] in (names or ())
    return f"{digits} / 1 {unit.suffix[1:]}" if is_shadowed else f"{digits} {unit.suffix}".strip()


def _require_scaled(text: str, number: float, unit: StatedUnit) -> None:
    """Refuses a cell such as `5 /h` in a column of `1e-6/h`, where the factor seems to be missing from the cell."""
    unscaled = number / (unit.size / unit.factor)
    if unscaled > 0 and abs(math.log(unscaled)) < abs(math.log(unscaled / unit.factor)):
        cause = f"it is not clear whether the factor in {unit} applies to {shortened(text)}"
        raise UnclearNumberError(f"{cause}; write the number without a unit")


def evaluated(node: syntax.Node) -> tuple[float, float, list[str]]:
    """The value of `node`, its dimension, and the warnings about its units."""
    resolver = Definitions(Position(Source("value", ""), 0), {})
    result = resolver.number(node, Scope({}), "the value")
    warnings = [notice.message.partition(": ")[2] for notice in resolver.warnings.values() if notice.code == "units"]
    return result.expr.value, result.dimension, warnings


def as_pairs(given: object, what: str) -> list[tuple[Any, Any]]:
    """Names and their values in their order, from a dict, a pandas Series or a list of pairs. A name may repeat."""
    if given is None:
        return []
    pairs = given.items() if hasattr(given, "items") else given
    if getattr(given, "ndim", 1) == 1 and isinstance(pairs, Iterable):
        # A set has no order, and the net must be the same in every run.
        found = sorted(pairs, key=str) if isinstance(pairs, set | frozenset) else list(pairs)
        if all(isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Hashable) for pair in found):
            return found
    raise OptionError(f"{what} must be a dict of names and values, or a pandas Series, not {shortened(repr(given))}")


def read_mapping(given: object, what: str) -> dict[Any, Any]:
    """As `as_pairs`, but each name may be given only once."""
    found = {}
    for name, value in as_pairs(given, what):
        if name in found:
            raise OptionError(f"{what} gives {name} twice")
        found[name] = value
    return found
