"""Lowers expressions to cells that a dependency graph keeps up to date.

A whole-number sum of tokens and conditions is exact under any order of additions, so it can be updated by
difference. A comparison of such a sum with a constant is a test for a range. `&` and `|` are comparisons
of a count of conditions. Together these cover most guards and measures, at a cost that does not grow with their size.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from petrisim.engine.kernel.machine import CHECKS, COUNTS, SIGNALS, SUMS, WAKES
from petrisim.model.expressions.tree import COMPARISONS, Expr

_LARGEST_FACTOR = 1000  # keeps every sum far below 2^53, and fits the step of a dependency
_LARGEST_OFFSET = 1e12
_COPIED_UP_TO = 8  # terms that one sum copies from another; a longer sum is read from its cell
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class CellRange(NamedTuple):
    """The condition that a cell lies from `low` to `high`."""

    cell: int
    low: float
    high: float


class RangeTest(NamedTuple):
    range: CellRange
    inside: bool


Term: TypeAlias = int | CellRange  # a cell, or a condition that counts as 0 or 1
DependencyRow: TypeAlias = tuple[float, float, int, int, int]  # low, high, target, step and kind


class Sum(NamedTuple):
    offset: float
    terms: Mapping[Term, int]


class DependencyGraph:
    def __init__(self, initial: Mapping[str, float], whole: Iterable[str]) -> None:
        """`whole` names the cells that only ever hold small whole numbers."""
        self.cell_of = {name: cell for cell, name in enumerate(initial)}
        self.values = [float(value) for value in initial.values()]
        self._whole = set(whole)
        self._sums: dict[Expr, Sum | None] = {}
        self._tests: dict[Expr, RangeTest | None] = {}
        self._copied: set[Expr] = set()
        self._cells: dict[object, int] = {}
        self._on_range: dict[CellRange, list[tuple[int, int, int]]] = defaultdict(list)
        self._on_change: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self._checks = defaultdict[tuple[int, float, int, int], int](int)

    def new_cell(self, value: float = 0.0) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def constant(self, value: float) -> int:
        return self._cell_of_sum(Sum(value, {}))

    def watch_range(self, watched: CellRange, kind: int, target: int, step: int) -> None:
        self._on_range[watched].append((target, step, kind))

    def watch_change(self, cell: int, kind: int, target: int, step: int = 1) -> None:
        self._on_change[cell].append((target, step, kind))

    def watch_for_check(self, cell: int, t: int, lowest: float, only_if_ready: bool) -> None:
        """`t` is checked when the cell changes to at least `lowest`."""
        self._checks[cell, lowest, t >> 5, 0 if only_if_ready else -1] |= 1 << (t & 31)

    def signal(self, cells: Iterable[int]) -> int:
        """A cell that changes whenever one of `cells` does."""
        signal = self.new_cell()
        for cell in cells:
            self.watch_change(cell, SIGNALS, signal)
        return signal

    def holds(self, watched: CellRange) -> bool:
        return watched.low <= self.values[watched.cell] <= watched.high

    def cell(self, expr: Expr) -> int | None:
        """A cell that always holds the value of `expr`, if the graph can keep one up to date."""
        if expr.op in ("tokens", "variable"):
            return self.cell_of[expr.value]
        if expr.is_constant:
            return self.constant(expr.value)
        total = self._sum(expr)
        return None if total is None else self._cell_of_sum(total)

    def test(self, condition: Expr) -> RangeTest | None:
        if condition not in self._tests:
            self._tests[condition] = self._build_test(condition)
        return self._tests[condition]

    def dependencies(self) -> list[list[DependencyRow]]:
        """Those of each cell. Call it last."""
        on_cell: dict[int, list[DependencyRow]] = defaultdict(list)
        for watched, dependencies in self._on_range.items():
            on_cell[watched.cell] += [(watched.low, watched.high, *dependency) for dependency in dependencies]
        for cell, dependencies in self._on_change.items():
            blocked = defaultdict[int, int](int)
            for t in (target for target, _, kind in dependencies if kind == WAKES):
                blocked[t >> 5] |= 1 << (t & 31)
            on_cell[cell] += [(0.0, 0.0, *dependency) for dependency in dependencies if dependency[-1] != WAKES]
            on_cell[cell] += [(float(bits), 0.0, word, 0, WAKES) for word, bits in blocked.items()]
        for (cell, lowest, word, step), bits in self._checks.items():
            on_cell[cell].append((float(bits), lowest, word, step, CHECKS))
        return [on_cell.get(cell, []) for cell in range(len(self.values))]

    def _cell_of_sum(self, total: Sum) -> int:
        if total.offset == 0 and len(total.terms) == 1:
            ((term, factor),) = total.terms.items()
            if factor == 1 and isinstance(term, int):
                return term
        key = total.offset, frozenset(total.terms.items())
        if key not in self._cells:
            cell = self._cells[key] = self.new_cell(total.offset)
            for term, factor in total.terms.items():
                if isinstance(term, CellRange):
                    self.values[cell] += factor * self.holds(term)
                    self.watch_range(term, COUNTS, cell, factor)
                else:
                    self.values[cell] += factor * self.values[term]
                    self.watch_change(term, SUMS, cell, factor)
        return self._cells[key]

    def _sum(self, expr: Expr) -> Sum | None:
        if expr not in self._sums:
            self._sums[expr] = self._build_sum(expr)
        return self._sums[expr]

    def _build_sum(self, expr: Expr) -> Sum | None:
        if expr.is_constant:
            return Sum(expr.value, {}) if expr.value % 1 == 0 and abs(expr.value) <= _LARGEST_OFFSET else None
        if expr.op in ("tokens", "variable"):
            return Sum(0, {self.cell_of[expr.value]: 1}) if expr.value in self._whole else None
        if expr.is_condition:
            test = self.test(expr)
            return test and (Sum(0, {test.range: 1}) if test.inside else Sum(1, {test.range: -1}))
        if expr.op in ("+", "neg"):
            return self._combine([(arg, 1 if expr.op == "+" else -1) for arg in expr.args])
        if expr.op == "*" and len(expr.args) == 2:
            factor, other = expr.args if expr.args[0].is_constant else expr.args[::-1]
            if factor.is_constant and factor.value % 1 == 0 and abs(factor.value) <= _LARGEST_FACTOR:
                return self._combine([(other, int(factor.value))])
        return None

    def _combine(self, parts: list[tuple[Expr, int]]) -> Sum | None:
        offset, terms = 0.0, defaultdict[Term, int](int)
        for expr, factor in parts:
            part = self._sum(expr)
            if part is None:
                return None
            if len(part.terms) > _COPIED_UP_TO:
                if abs(factor) > 1:
                    return None
                # `N - sum(...)` is common, and a copy saves each firing a step. One copy of a sum costs little room.
                if expr in self._copied or len(parts) > 2 or sum(not other.is_constant for other, _ in parts) > 1:
                    part = Sum(0, {self._cell_of_sum(part): 1})
                self._copied.add(expr)
            offset += factor * part.offset
            for term, inner in part.terms.items():
                terms[term] += factor * inner
        if abs(offset) > _LARGEST_OFFSET or any(abs(factor) > _LARGEST_FACTOR for factor in terms.values()):
            return None
        return Sum(offset, {term: factor for term, factor in terms.items() if factor})

    def _build_test(self, condition: Expr) -> RangeTest | None:
        op, args = condition.op, condition.args
        if condition.is_constant:
            return RangeTest(CellRange(self.constant(condition.value), 1, 1), True)
        if op == "!":
            test = self.test(args[0])
            return test and RangeTest(test.range, not test.inside)
        if op in ("&", "|"):
            count = self._combine([(arg, 1) for arg in args])
            return count and _compare(self._cell_of_sum(count), ">=", len(args) if op == "&" else 1)
        assert op in COMPARISONS
        if args[0].is_constant:
            op, args = _MIRRORED[op], args[::-1]
        if args[1].is_constant:
            cell = self.cell(args[0])
            return None if cell is None else _compare(cell, op, args[1].value)
        difference = self._combine([(args[0], 1), (args[1], -1)])
        return difference and _compare(self._cell_of_sum(difference), op, 0)


def _compare(cell: int, op: str, bound: float) -> RangeTest:
    """Each comparison as one of three ranges or its outside, so that opposite ones share a test."""
    if op in ("==", "!="):
        return RangeTest(CellRange(cell, bound, bound), op == "==")
    if op in (">=", "<"):
        return RangeTest(CellRange(cell, bound, math.inf), op == ">=")
    return RangeTest(CellRange(cell, -math.inf, bound), op == "<=")
