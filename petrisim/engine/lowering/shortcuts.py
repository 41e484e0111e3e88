"""Computes in advance what the dependencies will do when a transition fires.

Most places hold one token or none. If the places that a firing changes are full or empty as expected, its effect on
conditions and sums is known, and no dependency needs to run. Otherwise the firing uses the dependency graph.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple, TypeAlias

from petrisim.engine.kernel.machine import AVERAGES, CHECKS, COUNTS, ENABLES, NONE, POOLS, SIGNALS, SUMS
from petrisim.model.flat.net import FlatNet

EffectRow: TypeAlias = tuple[int, int, int]
DependencyRow: TypeAlias = tuple[float, float, int, int, int]

_MOST_DEPENDENCIES = 24  # of one place; each transition that changes it would repeat them all
LARGEST_FIELD = 30_000  # fits an effect


class Shortcut(NamedTuple):
    flips: list[EffectRow]
    conditions: list[EffectRow]
    others: list[EffectRow]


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


def shortcut(
    effects: Sequence[EffectRow],
    single: Collection[int],
    dependencies: Sequence[Sequence[DependencyRow]],
    pools: Sequence[int],
) -> Shortcut:
    """`pools` gives the pool that each transition joins as soon as its watched conditions hold, or NONE."""
    flips, conditions, changes = [], Counter[int](), Counter[int]()
    for cell, change, _ in effects:
        acting = [row for row in dependencies[cell] if row[-1] != CHECKS or row[1] <= 1] if cell in single else ()
        if cell not in single or abs(change) != 1 or not _is_predictable(acting):
            changes[cell] += change
            continue
        flips.append((cell, change, NONE))
        new = int(change > 0)
        for low, high, target, step, kind in acting:
            entered = (low <= new <= high) - (low <= 1 - new <= high)
            if kind in (POOLS, ENABLES):
                conditions[target] += step * entered
            else:
                changes[target] += {COUNTS: step * entered, SUMS: step * change, SIGNALS: 1}[kind]
    if any(abs(change) > LARGEST_FIELD for change in (*changes.values(), *conditions.values())):
        return Shortcut([], [], list(effects))
    # In one order for all transitions, so that the processor can predict the branches.
    ordered = sorted((pools[t] == NONE, step > 0, t, step) for t, step in conditions.items() if step)
    others = [(cell, change, _only_average(dependencies[cell])) for cell, change in changes.items() if change]
    return Shortcut(flips, [(t, step, pools[t]) for *_, t, step in ordered], others)


def _only_average(dependencies: Sequence[DependencyRow]) -> int:
    match dependencies:
        case [(_, _, column, _, kind)] if kind == AVERAGES and column <= LARGEST_FIELD:
            return column
    return NONE


def _is_predictable(dependencies: Sequence[DependencyRow]) -> bool:
    return len(dependencies) <= _MOST_DEPENDENCIES and all(dependency[-1] <= SIGNALS for dependency in dependencies)
