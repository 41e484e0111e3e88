"""The event queue. A transition waits in a heap until its delay runs out, and then in a pool until it fires."""

import math

from petrisim.engine.jit.compiling import cold, inlined
from petrisim.engine.kernel.conflicts import become_due, cease_due, take_alone
from petrisim.engine.kernel.groups import closed_group, wait_for
from petrisim.engine.kernel.machine import NONE, ONE_INSTANT, Machine
from petrisim.engine.kernel.timing.heaps import join_main_heap, leave_main_heap, next_fixed_time
from petrisim.engine.kernel.timing.time_bases import first_in, join_base, leave_base, residue_of, run_out, time_left


@inlined
def schedule(m: Machine, t: int, time: float, residue: float) -> None:
    """Sets the time at which the delay of `t` runs out."""
    clock = m.clocks[t]
    clock.time, clock.residue = time, residue
    if m.details[t].base != NONE:
        # A speed is read only at the end of the instant, and it may be 0.
        if time_left(m, t, clock) > (0.0 if m.details[t].has_speed else m.now * m.tolerance):
            join_base(m, m.details[t].base, t, time)
            return
    elif time > m.now * (1 + m.tolerance):
        join_main_heap(m, t, time)
        return
    become_due(m, t, m.details[t].rank)


@inlined
def withdraw(m: Machine, t: int) -> None:
    """Takes `t` out of its heap or pool."""
    if m.conflict_states[t].pool != NONE:
        cease_due(m, t)
    elif m.details[t].base == NONE:
        leave_main_heap(m, t)
    else:
        leave_base(m, m.details[t].base, t)
    m.clocks[t].time = math.inf


@inlined
def next_in_queue(m: Machine) -> int:
    """The transition whose delay runs out first. The main heap must not be empty."""
    return first_in(m, m.heap[0].transition)


@inlined
def open_instant(m: Machine, time: float, residue: float, tolerance: float) -> None:
    m.now, m.now_residue, m.tolerance = time, residue, tolerance
    m.instant += 1
    m.instant_start = m.firings


@inlined
def open_random_instant(m: Machine, time: float) -> None:
    """An exponential firing is never merged with a fixed time close to it."""
    open_instant(m, time, 0.0, 0.0)


@cold
def _misses_its_time(m: Machine, t: int) -> bool:
    """A periodic transition stays in the heap while its group pauses, and is stopped only if its time comes."""
    closed = closed_group(m, t)
    if closed != NONE:
        m.clocks[t].time = math.inf
        wait_for(m, t, closed)
    return closed != NONE


@inlined
def open_fixed_instant(m: Machine, may_skip_pool: bool) -> int:
    """Moves to the next time in the heap. All the transitions with that time become due.

    If there is only one, and `may_skip_pool`, it may be returned instead, ready to be fired. Else the result is NONE.
    """
    open_instant(m, min(m.heap[0].time, m.mission), residue_of(m, m.heap[0].transition), ONE_INSTANT)
    while True:
        entry = m.heap[0].transition
        leave_main_heap(m, entry)
        is_last = next_fixed_time(m) > m.now * (1 + ONE_INSTANT)
        if entry >= len(m.clocks):
            entry = run_out(m, entry - len(m.details))
        elif m.details[entry].is_pausable and _misses_its_time(m, entry):
            if is_last:
                return NONE
            continue
        if may_skip_pool and is_last and m.due_count == 0 and not m.details[entry].has_weight:
            take_alone(m, entry)
            return entry
        become_due(m, entry, m.details[entry].rank)
        if is_last:
            return NONE
