"""Writes what a Python caller gives to `Net` as text of the net language."""

import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

from petrisim import limits
from petrisim.errors import OptionError, shortened
from petrisim.language.writer import arc_text, expression_text, quote
from petrisim.model.flat.net import Quantity
from petrisim.model.quantities import quantity_node

Arcs: TypeAlias = str | Sequence[str] | Mapping[str, Quantity]


def value_text(value: Quantity, what: str) -> str:
    # The value is parsed and written again, so that a comma or a comment in it cannot change the statement.
    return expression_text(quantity_node(value, what))


def name_text(name: object) -> str:
    return quote(checked_name(name))


def checked_name(name: object) -> str:
    text = str(name) if isinstance(name, str | numbers.Integral) else ""
    if text.splitlines() != [text] or len(text) > limits.NAME_LENGTH:
        shown = shortened(repr(name))
        raise OptionError(f"a name must be one line of 1 to {limits.NAME_LENGTH:,} characters, not {shown}")
    return text


def as_list(items: Any) -> list[Any]:
    """One item, several, or none. A set is sorted, so that the net's text is the same in every run."""
    if isinstance(items, str):
        return [items] if items else []
    if isinstance(items, Iterable):
        return sorted(items, key=str) if isinstance(items, Set) else list(items)
    return [] if items is None else [items]


def arcs_text(arcs: Arcs, what: str) -> str:
    if not hasattr(arcs, "items"):
        return " + ".join(map(name_text, as_list(arcs)))
    weights = {place: value_text(weight, what) for place, weight in arcs.items()}
    return " + ".join(arc_text(name_text(place), weight) for place, weight in weights.items())
