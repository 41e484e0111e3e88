"""The cases among which a search chooses. A point has the index of each choice, and the value of each range."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

from petrisim.errors import OptionError, PetrisimError, shortened
from petrisim.language.writer import number_text
from petrisim.model.quantities import quantity_text
from petrisim.option_names import option, option_item
from petrisim.studies.cases.grid import read_axis, read_ends
from petrisim.studies.cases.model_adapter import UNITS, ModelAdapter, keyed
from petrisim.studies.cases.sweep_cases import described
from petrisim.studies.study import Study

Point: TypeAlias = tuple[float, ...]
_DIGITS = 6  # of a value from a range, beyond those that its two ends share
_INSIDE = 0.382  # a place in a range at which the value is not a round number


@dataclass(frozen=True)
class Choices:
    name: str
    values: Sequence[Any]

    def at(self, fraction: float) -> float:
        return min(int(fraction * len(self.values)), len(self.values) - 1)

    def setting(self, x: float) -> Any:
        return self.values[int(x)]


@dataclass(frozen=True)
class Range:
    """It is searched on a logarithmic scale if it is above zero."""

    name: str
    low: float
    high: float
    dimension: float  # of the unit of its ends

    def at(self, fraction: float) -> float:
        if not 0 < fraction < 1:
            return self.low if fraction <= 0 else self.high
        low, high = self.low, self.high
        value = low * (high / low) ** fraction if low > 0 else low + (high - low) * fraction
        shared = max(int(math.log10(max(abs(low), abs(high)) / (high - low))), 0)
        return min(max(float(f"{value:.{_DIGITS + shared}g}"), low), high)

    def setting(self, x: float) -> Any:
        return f"{number_text(x)} {UNITS[self.dimension]}" if self.dimension in UNITS else x

    def fraction_of(self, value: float) -> float:
        low, high = self.low, self.high
        return math.log(value / low) / math.log(high / low) if low > 0 else (value - low) / (high - low)


class Space:
    def __init__(self, study: Study, vary: object, ranges: object) -> None:
        self.study, adapter = study, study.adapter
        choices, spans = keyed(adapter, vary, option("vary")), keyed(adapter, ranges, option("range"))
        if not choices and not spans:
            lists, spanned = option_item("vary", "NAME", "VALUES"), option_item("range", "NAME", "'A..B'")
            raise OptionError(f"a search needs choices, as in {lists}, or a range, as in {spanned}")
        if both := [name for name in choices if name in spans]:
            raise OptionError(f"{both[0]} is in {option('vary')}, and in {option('range')} too")
        self.axes: list[Choices | Range] = [_read_choices(adapter, name, given) for name, given in choices.items()]
        self.axes += [_read_range(adapter, name, given) for name, given in spans.items()]
        self.names = [axis.name for axis in self.axes]
        self.size = None if spans else math.prod(len(axis.values) for axis in self.axes if isinstance(axis, Choices))
        study.require_free(self.names)

    def at(self, fractions: Iterable[float]) -> Point:
        return tuple(axis.at(fraction) for axis, fraction in zip(self.axes, fractions, strict=True))

    def points(self) -> Iterator[Point]:
        """All of them, if there is no range."""
        return product(*(range(len(axis.values)) for axis in self.axes if isinstance(axis, Choices)))

    def settings(self, point: Point) -> dict[str, Any]:
        return {axis.name: axis.setting(x) for axis, x in zip(self.axes, point, strict=True)}

    def distances(self, one: Point, other: Point) -> list[float]:
        """Along each axis: a fraction of a range, or a number of choices."""
        triples = zip(self.axes, one, other, strict=True)
        return [abs(a.fraction_of(x) - a.fraction_of(y) if isinstance(a, Range) else x - y) for a, x, y in triples]

    def check(self) -> Point:
        """Refuses a value that fits none of the other values tried with it. Returns a valid point.

        Some combinations may be invalid, such as a partial test that is less frequent than the full one.
        """
        fractions = [[fraction] * len(self.axes) for fraction in (_INSIDE, 0.0, 1.0)]
        # The first multiples of an irrational number mix the low and the high values of all axes.
        fractions += [[n * math.sqrt(2 + 3 * i) % 1 for i in range(len(self.axes))] for n in range(1, 14)]
        errors, valid = dict[Point, str](), list[Point]()
        for point in map(self.at, fractions):
            if not valid and not errors.setdefault(point, self._error(point)):
                valid.append(point)
        if not valid:
            raise OptionError(self._refusal(self.at(fractions[1]), errors))
        for position, axis in enumerate(self.axes):
            for x in _probes(axis):
                points = (moved(point, position, x) for point in (*valid, *map(self.at, fractions)))
                if all(errors[p] if p in errors else errors.setdefault(p, self._error(p)) for p in points):
                    raise OptionError(self._refusal(moved(valid[0], position, x), errors))
        return valid[0]

    def _error(self, point: Point) -> str:
        try:
            self.study.adapter.check(self.study.shared | self.settings(point), self.names, self.study.is_exact)
        except PetrisimError as error:
            return str(error)
        return ""

    def _refusal(self, point: Point, errors: Mapping[Point, str]) -> str:
        text = f"with {described(self.settings(point))}: {errors[point]}"
        whole = [
            a.name for a in self.axes if isinstance(a, Range) and a.low == round(a.low) and a.high == round(a.high)
        ]
        if whole and "whole" in errors[point]:
            return (
                f"{text}\nFor whole numbers, use {option_item('vary', whole[0], '1..4')} in place of {option('range')}."
            )
        return text


def moved(point: Point, position: int, x: float) -> Point:
    return (*point[:position], x, *point[position + 1 :])


def _probes(axis: Choices | Range) -> Iterable[float]:
    if isinstance(axis, Range):
        return axis.low, axis.high, axis.at(_INSIDE)
    count = len(axis.values)
    return range(count) if count <= 100 else dict.fromkeys(axis.at(step / 20) for step in range(21))


def _read_choices(adapter: ModelAdapter, name: str, given: object) -> Choices:
    try:
        return Choices(name, read_axis(adapter, name, given).values)
    except OptionError as error:
        if ".." not in str(given):
            raise
        raise OptionError(f"{error}. For all values between two ends, use {option('range')}") from None


def _read_range(adapter: ModelAdapter, name: str, given: object) -> Range:
    what = option_item("range", name)
    ends = given.split("..") if isinstance(given, str) else list(given) if isinstance(given, tuple | list) else []
    texts = [quantity_text(end, what).strip() for end in ends]
    if len(texts) != 2 or not all(texts) or texts[1].startswith("."):
        raise OptionError(f"{what} takes two ends, as in '100 h..2000 h', not {shortened(repr(given))}")
    if not adapter.is_quantity(name):
        raise OptionError(f"{what}: {name} is not a quantity; list its choices with {option('vary')}")
    low, high, dimension = read_ends(texts, what)
    if not low < high:
        raise OptionError(f"{what}: the range from {texts[0]} to {texts[1]} is empty; its first end must be the lower")
    return Range(name, low, high, dimension)
