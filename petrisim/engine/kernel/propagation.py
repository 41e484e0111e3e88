"""Passes the change of a cell on to all that depends on it."""

from numba.cpython.unsafe.numbers import trailing_zeros

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.conflicts import become_due
from petrisim.engine.kernel.groups import regroup
from petrisim.engine.kernel.machine import (
    AVERAGES,
    CHECKS,
    CROSSES,
    DUE,
    JOIN_GROUP,
    NONE,
    OBSERVES,
    REGROUP,
    REGROUPS,
    REVIEW,
    SUMS,
    WAKES,
    Dependency,
    Machine,
)
from petrisim.engine.kernel.marks import make_stale, touch
from petrisim.engine.kernel.rates import join_pool, leave_pool, switch_pool


@cold
def _make_all_stale(m: Machine, first: int, bits: int) -> None:
    while bits:
        make_stale(m, first + trailing_zeros(bits))
        bits &= bits - 1


@inlined
def change_conditions(m: Machine, t: int, step: int, follower: int) -> None:
    """`step` more of the watched conditions of `t` hold."""
    enabling = m.enabling[t]
    before = enabling.unmet
    enabling.unmet = before - step
    # An exponential delay has no memory, so it may be disabled and enabled within a firing.
    if follower >= 0:
        if before == 0:
            leave_pool(m, t, follower)
        elif before == step:
            join_pool(m, t, follower)
    elif before == 0 or before == step:
        if follower == JOIN_GROUP:
            switch_pool(m, t, before != 0)
        elif follower == REGROUP:
            regroup(m, t - len(m.details))
        elif enabling.slot != NONE or (before != 0 and (follower == REVIEW or t == m.firing)):
            touch(m, t)
        elif before != 0:
            # If the same firing disables it again, it has lost no conflict, so it need not wait for the review.
            become_due(m, t, DUE - follower)


@inlined
def move_average(m: Machine, column: int, new: float) -> None:
    """A state that lasts no time adds nothing, so an average need not wait for the end of the instant."""
    accumulator = m.accumulators[column]
    accumulator.total += accumulator.seen * (m.now - accumulator.since)
    accumulator.seen, accumulator.since = new, m.now


@inlined
def _cross(m: Machine, dependency: Dependency, sign: int, waiting: int) -> int:
    """Returns the new number of changes that wait."""
    index = dependency.target
    while index < dependency.step:
        effect = m.effects[index]
        change_conditions(m, effect.target, sign * effect.change, effect.follower)
        index += 1
    while index < dependency.end:
        effect = m.effects[index]
        if effect.follower == NONE:
            m.changes[waiting].cell, m.changes[waiting].amount = effect.target, sign * effect.change
            waiting += 1
        else:
            m.cells[effect.target] += sign * effect.change
            move_average(m, effect.follower, m.cells[effect.target])
        index += 1
    return waiting


@inlined
def change_cell(m: Machine, cell: int, new: float) -> None:
    waiting = 0
    while True:
        old = m.cells[cell]
        m.cells[cell] = new
        index, end = m.first_dependency[cell], m.end_dependency[cell]
        while index < end:
            dependency = m.dependencies[index]
            index += 1
            kind, target = dependency.kind, dependency.target
            if kind == CROSSES:
                is_inside = (dependency.low <= new) & (new <= dependency.high)
                if is_inside != (dependency.low <= old) & (old <= dependency.high):
                    waiting = _cross(m, dependency, 1 if is_inside else -1, waiting)
            elif kind == AVERAGES:
                move_average(m, target, new)
            elif kind == OBSERVES:
                make_stale(m, target)
            elif kind == REGROUPS:
                regroup(m, target)
            elif kind == WAKES:
                blocked = m.ready[target] & int(dependency.low)
                while blocked:
                    touch(m, 32 * target + trailing_zeros(blocked))
                    blocked &= blocked - 1
            elif kind == CHECKS:
                unchecked = int(dependency.low) & ~m.warned[target]
                if not unchecked:
                    m.end_dependency[cell] -= index == end
                elif new >= dependency.high and unchecked & (m.ready[target] | dependency.step):
                    unchecked &= m.ready[target] | dependency.step
                    _make_all_stale(m, len(m.observers) + 32 * target, unchecked)
            else:
                m.changes[waiting].cell = target
                m.changes[waiting].amount = (new - old) * dependency.step if kind == SUMS else 1.0
                waiting += 1
        if waiting == 0:
            return
        waiting -= 1
        cell = m.changes[waiting].cell
        new = m.cells[cell] + m.changes[waiting].amount


@compiled
def set_cell(m: Machine, cell: int, value: float) -> None:
    if value != m.cells[cell]:
        change_cell(m, cell, value)
