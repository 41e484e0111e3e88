"""Passes the change of a cell on to all that depends on it."""

from numba.cpython.unsafe.numbers import trailing_zeros

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.machine import AVERAGES, CHECKS, COUNTS, ENABLES, NONE, OBSERVES, SUMS, WAKES, Machine
from petrisim.engine.kernel.marks import make_stale, touch
from petrisim.engine.kernel.rates import join_pool, leave_pool


@cold
def _make_all_stale(m: Machine, first: int, bits: int) -> None:
    while bits:
        make_stale(m, first + trailing_zeros(bits))
        bits &= bits - 1


@inlined
def change_conditions(m: Machine, t: int, step: int, pool: int) -> None:
    """`step` more of the watched conditions of `t` hold."""
    before = m.enabling[t].unmet
    m.enabling[t].unmet = before - step
    if pool == NONE:
        if before == 0 or before == step:
            touch(m, t)
    # An exponential delay has no memory, so it may be disabled and enabled within a firing.
    elif before == 0:
        leave_pool(m, t, pool)
    elif before == step:
        join_pool(m, t, pool)


@inlined
def move_average(m: Machine, column: int, new: float) -> None:
    """A state that lasts no time adds nothing, so an average need not wait for the end of the instant."""
    accumulator = m.accumulators[column]
    accumulator.total += accumulator.seen * (m.now - accumulator.since)
    accumulator.seen, accumulator.since = new, m.now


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
            if kind <= COUNTS:
                inside = (dependency.low <= new) & (new <= dependency.high)
                if inside == (dependency.low <= old) & (old <= dependency.high):
                    continue
                step = dependency.step if inside else -dependency.step
                if kind == COUNTS:
                    m.changes[waiting].cell, m.changes[waiting].amount = target, step
                    waiting += 1
                    continue
                change_conditions(m, target, step, NONE if kind == ENABLES else m.transitions[target].pool)
            elif kind == AVERAGES:
                move_average(m, target, new)
            elif kind == OBSERVES:
                make_stale(m, target)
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
