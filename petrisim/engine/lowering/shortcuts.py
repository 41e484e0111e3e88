"""Computes in advance what the dependencies will do when a transition fires.

Most places hold one token or none, and most variables are flags. If those that a firing changes are 0 or 1 as expected,
its effect on conditions and sums is known, and no dependency needs to run. Otherwise it uses the dependency graph.
"""

from collections.abc import Collection, Sequence
from typing import TypeAlias

from petrisim.engine.kernel.machine import AVERAGES, CHECKS, COUNTS, CROSSES, ENABLES, JOIN_GROUP, NONE, SIGNALS, SUMS
from petrisim.engine.lowering.dependency_graph import DependencyRow
from petrisim.model.expressions.tree import ONE, ZERO
from petrisim.model.flat.net import FlatNet

EffectRow: TypeAlias = tuple[int, int, int]

_MOST_DEPENDENCIES = 24  # of one place; each transition that changes it would repeat them all
LARGEST_FIELD = 30_000  # fits an effect


def single_places(net: FlatNet) -> set[str]:
    """The places that probably never hold two tokens. A wrong guess only costs time."""
    crowded = {place for place, count in net.places.items() if count > 1}
    for transition in net.transitions:
        if not transition.inputs:
            crowded.update(transition.outputs)
    moves = [(t.inputs.keys() - t.outputs.keys(), t.outputs.keys() - t.inputs.keys()) for t in net.transitions]
    for _ in range(3):
        crowded.update(*(given for taken, given in moves if taken and taken <= crowded))
    return net.places.keys() - crowded


def flag_changes(net: FlatNet) -> dict[str, tuple[str, int]]:
    """For transitions that only set one variable to true or to false: the change that this probably is."""
    assigned = {assignment for transition in net.transitions for assignment in transition.assignments}
    found = {}
    for transition in net.transitions:
        match transition.assignments:
            case [(name, value)] if value in (ZERO, ONE) and {(name, ZERO), (name, ONE)} <= assigned:
                found[transition.name] = name, 1 if value == ONE else -1
    return found


class EffectTable:
    """Adds to `rows` the effects of shortcuts, and those of a cell that enters or leaves a range."""

    def __init__(
        self,
        rows: list[EffectRow],
        dependencies: Sequence[Sequence[DependencyRow]],
        followers: Sequence[int],
        single: Collection[int],
    ) -> None:
        """`single` are the cells that probably hold only 0 or 1."""
        self._rows, self._dependencies, self._followers = rows, dependencies, followers
        self._acting = {
            cell: [row for row in dependencies[cell] if row[-1] != CHECKS or row[1] <= 1] for cell in single
        }
        self._predictable = {cell for cell, acting in self._acting.items() if _is_predictable(acting)}
        self.most_changes = sum(map(len, dependencies))  # that can wait at one time

    def is_predictable(self, cell: int) -> bool:
        return cell in self._predictable

    def add_shortcut(self, effects: Sequence[EffectRow]) -> tuple[int, int, int, int]:
        """Returns where its flips, its effects on conditions and those on other cells start, and where these end."""
        flips, conditions, changes = [], dict[int, int](), dict[int, int]()
        for cell, change, _ in effects:
            if abs(change) != 1 or cell not in self._predictable:
                changes[cell] = changes.get(cell, 0) + change
                continue
            flips.append((cell, change, NONE))
            new = int(change > 0)
            for low, high, target, step, kind in self._acting[cell]:
                amount = step * (change if kind == SUMS else (low <= new <= high) - (low <= 1 - new <= high))
                totals = conditions if kind == ENABLES else changes
                totals[target] = totals.get(target, 0) + (1 if kind == SIGNALS else amount)
        self._rows += flips
        return len(self._rows) - len(flips), *self._add(conditions, changes)

    def add_dependencies(self, cell: int) -> list[tuple[float, float, int, int, int, int]]:
        """The rows of `Dependency` for a cell."""
        ranges, others = dict[tuple[float, float], tuple[dict[int, int], dict[int, int]]](), []
        for low, high, target, step, kind in self._dependencies[cell]:
            if kind in (ENABLES, COUNTS):
                totals = ranges.setdefault((low, high), ({}, {}))[kind == COUNTS]
                totals[target] = totals.get(target, 0) + step
            else:
                others.append((low, high, target, step, 0, kind))
        return [(*limits, *self._add(*effects), CROSSES) for limits, effects in ranges.items()] + others

    def _add(self, conditions: dict[int, int], changes: dict[int, int]) -> tuple[int, int, int]:
        rows, followers, first = self._rows, self._followers, len(self._rows)
        ordered = [
            (followers[t] < 0 and followers[t] != JOIN_GROUP, step > 0, t, step)
            for t, step in conditions.items()
            if step
        ]
        # In one order for all transitions, so that the processor can predict the branches.
        for _, _, t, step in sorted(ordered):
            for part in _in_fields(step):
                rows.append((t, part, followers[t]))
        middle = len(rows)
        for cell, change in changes.items():
            rows += [(cell, part, _only_average(self._dependencies[cell])) for part in _in_fields(change)]
        return first, middle, len(rows)


def _in_fields(change: int) -> list[int]:
    """The change, in parts that fit an effect."""
    if abs(change) <= LARGEST_FIELD:
        return [change] if change else []
    part = LARGEST_FIELD if change > 0 else -LARGEST_FIELD
    return [part] * (change // part) + _in_fields(change % part)


def _only_average(dependencies: Sequence[DependencyRow]) -> int:
    match dependencies:
        case [(_, _, column, _, kind)] if kind == AVERAGES and column <= LARGEST_FIELD:
            return column
    return NONE


def _is_predictable(dependencies: Sequence[DependencyRow]) -> bool:
    return len(dependencies) <= _MOST_DEPENDENCIES and all(dependency[-1] <= SIGNALS for dependency in dependencies)
