"""Numbers that come from options and arguments, with their units."""

from __future__ import annotations

import math
import numbers
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from petrisim.errors import OptionError
from petrisim.language import syntax
from petrisim.language.expression_parser import parse_expression
from petrisim.language.source import Position, Source
from petrisim.language.writer import number_text
from petrisim.model.definitions import Definitions
from petrisim.model.scope import Scope


def quantity_text(value: object, what: str) -> str:
    """A number, a truth value or an expression from Python, as text in the net language."""
    if isinstance(value, str):
        return value
    if type(value).__name__ == "bool":  # numpy's too
        return "true" if value else "false"
    if isinstance(value, timedelta):
        return f"{number_text(value / timedelta(hours=1))} h"
    # numpy's timedelta64 passes for an integer, but does not count hours.
    if isinstance(value, numbers.Real | Decimal) and type(value).__name__ != "timedelta64":
        with suppress(OverflowError, ValueError):
            if math.isfinite(value):
                return number_text(float(value))
    shown = "so large a number" if isinstance(value, int) else repr(value)[:60]
    raise OptionError(f"{what} must be a finite number or text such as '6 mo', not {shown}")


def quantity_node(value: object, what: str) -> syntax.Node:
    return parse_expression(quantity_text(value, what), what)


def read_quantity(value: object, what: str) -> tuple[float, float]:
    """The value of `6 mo`, `10%`, `0.5 /y` or a number, and the power of hours that its units come to."""
    resolver = Definitions(Position(Source(what, ""), 0), {})
    result = resolver.number(quantity_node(value, what), Scope({}), "the value")
    return result.expr.value, result.dimension
