"""Reads the lists and ranges of values that a sweep's `vary` gives."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from petrisim import limits
from petrisim.errors import OptionError, PetrisimError, shortened
from petrisim.language.notation import in_net_language
from petrisim.language.numerals import UnclearNumberError
from petrisim.language.units import SYMBOLS, find_unit
from petrisim.model.options import read_count
from petrisim.model.quantities import read_quantity
from petrisim.option_names import option_item
from petrisim.studies.cases.model_adapter import ModelAdapter

_FORMS = "write A,B,C or lin(A, B, N) or log(A, B, N), or 1..4 for whole numbers"
_WITH_UNIT = re.compile(r"([\d.]+(?:[eE][-+]?\d+)?)\s*(/?)\s*([^\W\d]+|%)")
_BARE_HOURS = 100  # a smaller number next to one in years or months was probably meant to have that unit too


@dataclass(frozen=True)
class Axis:
    values: Sequence[Any]
    is_logarithmic: bool = False
    dimension: float = 0.0  # the power of hours in the unit of a range's ends


def read_axis(adapter: ModelAdapter, name: str, given: object) -> Axis:
    """`given` is a Python list, a single value, or text such as `1,2,3` or `log(1e-7, 1e-5, 5)`."""
    what = option_item("vary", name)
    if isinstance(given, str):
        return _from_text(adapter, given.strip(), what)
    if isinstance(given, Mapping) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return Axis([given])
    values: list[Any] = []
    for value in sorted(given, key=str) if isinstance(given, Set) else given:
        values.append(value.tolist() if hasattr(value, "tolist") else value)
        if len(values) > limits.CASES:
            raise OptionError(f"{what} has more than {limits.CASES:,} values")
    if not values or any(value is None for value in values):
        raise OptionError(f"{what} needs at least one value, and no value may be None")
    return Axis(values)


def _from_text(adapter: ModelAdapter, text: str, what: str) -> Axis:
    if whole := re.fullmatch(r"(-?\d{1,15})\s*\.\.\s*(-?\d{1,15})", text):
        low, high = int(whole[1]), int(whole[2])
        if not 0 <= high - low < limits.CASES:
            raise OptionError(f"{what}={text} must be an increasing range of at most {limits.CASES:,} values")
        return Axis(range(low, high + 1))
    items = split_items(text)
    call = re.fullmatch(r"(lin|log)\s*\((.*)\)", text, re.IGNORECASE | re.DOTALL) if len(items) == 1 else None
    if call and len(arguments := split_items(call[2])) == 3:
        return _range(adapter, arguments, call[1].lower() == "log", what)
    if not all(items) or any(re.search(r"\.\.|:|^lin\w*\(|^log\w*\(.*,", item, re.IGNORECASE) for item in items):
        raise OptionError(f"{what}={shortened(text, 200)} cannot be read; {_FORMS}")
    if re.fullmatch(r"\d+( \d+)+", text):
        hint = "separate values by commas, and put no space inside a value"
        raise OptionError(f"{what}={shortened(text, 200)} may be one value or several; {hint}")
    require_units(items, what)
    return Axis(items)


def split_items(text: str) -> list[str]:
    """Splits at the commas outside brackets. If there are semicolons, splits at them and allows decimal commas."""
    mark, items, depth = ";" if ";" in text else ",", [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == mark and depth == 0:
            items.append("")
        else:
            items[-1] += character
    if mark == ";":
        items = [re.sub(r"^(\s*-?\d+),(?!\d{3}\b)|^(\s*-?0),", r"\1\2.", item) for item in items]
    return [item.strip() for item in items]


def require_units(items: Sequence[str], what: str) -> None:
    """Refuses a list such as `1,2,3 y`, which would mean one hour, two hours and three years."""
    plain = list(map(_as_number, items))
    last = _WITH_UNIT.fullmatch(plain[-1]) if items else None
    if not last or (unit := find_unit(last[3])) is None or unit == SYMBOLS["h"]:
        return
    for item, number in zip(items[:-1], plain, strict=False):
        with suppress(ValueError):
            bare, stated = float(number), float(last[1])
            if unit.dimension == 1 and not last[2]:
                is_ambiguous = 0 < bare <= max(stated, _BARE_HOURS)
            else:
                # A fraction is at most 1, and a rate per hour is far smaller than the same rate in FIT or per year.
                is_ambiguous = bare >= (1 if last[3] == "%" else stated / 100) and bare > 0
            if is_ambiguous:
                raise OptionError(f"{what}: {item} has no unit, but {items[-1]} has one; give each value a unit")


def _as_number(item: str) -> str:
    """The item in the notation of the net language. A fraction or product without a unit is evaluated."""
    with suppress(UnclearNumberError, PetrisimError):
        item = in_net_language(item)
        if re.fullmatch(r"[-+*/() \d.]+", item):
            return str(read_quantity(item, "")[0])
    return item


def read_ends(ends: Sequence[str], what: str) -> tuple[float, float, float]:
    """The two ends of a range, and their dimension."""
    require_units(ends, what)
    try:
        (first, of_first), (last, of_last) = (read_quantity(end, what) for end in ends)
    except PetrisimError as error:
        raise OptionError(f"the ends of a range must be numbers, with or without units:\n{error}") from None
    if of_first and of_last and of_first != of_last:
        raise OptionError(f"{what}: the ends {ends[0]} and {ends[1]} are different kinds of quantity")
    return first, last, of_first or of_last


def _range(adapter: ModelAdapter, arguments: list[str], is_logarithmic: bool, what: str) -> Axis:
    first, last, dimension = read_ends(arguments[:2], what)
    count = read_count(arguments[2], f"the number of values in {what}", limits.CASES, least=2)
    if is_logarithmic and not (first > 0 and last > 0):
        raise OptionError(f"{what}: the ends of a logarithmic range must be above zero")
    low, high = (math.log10(first), math.log10(last)) if is_logarithmic else (first, last)
    inner = ((low * (count - 1 - step) + high * step) / (count - 1) for step in range(1, count - 1))
    # Rounding gives 0.1 and not 0.10000000000000002, so a case equals a single run with the typed value.
    values = [first, *(float(f"{10**value if is_logarithmic else value:.13g}") for value in inner), last]
    return Axis([adapter.computed(value, dimension) for value in values], is_logarithmic, dimension)
