"""Clocks that share a speed run in a time of their own. A change of the speed then moves none of them.

A time base has one entry in the main heap: the real time at which its first clock runs out. It is set at the end of an
instant, when the speed is read.
"""

from petrisim.engine.jit.compiling import cold, inlined
from petrisim.engine.kernel.bytecode import read
from petrisim.engine.kernel.conflicts import become_due
from petrisim.engine.kernel.machine import NONE, Clock, Machine, TimeBase
from petrisim.engine.kernel.propagation import make_stale
from petrisim.engine.kernel.timing.heaps import join_main_heap, leave_main_heap, remove, rise


@inlined
def later(time: float, residue: float, delay: float) -> tuple[float, float]:
    """Knuth's two-sum keeps the rounding error, so that a million steps of 0.1 still end at the right time."""
    rounded = time + delay
    part = rounded - time
    residue += (time - (rounded - part)) + (delay - part)
    total = rounded + residue
    return total, residue - (total - rounded)


@cold
def _advance(m: Machine, base: TimeBase) -> None:
    if base.since != m.now:
        passed = (m.now - base.since) + (m.now_residue - base.since_residue)
        base.time, base.residue = later(base.time, base.residue, base.speed * passed)
        base.since, base.since_residue = m.now, m.now_residue


@inlined
def own_time(m: Machine, t: int) -> tuple[float, float]:
    """The present time for the clocks of `t`, and its rounding error."""
    if m.details[t].base == NONE:
        return m.now, m.now_residue
    base = m.bases[m.details[t].base]
    _advance(m, base)
    return base.time, base.residue


@inlined
def time_left(m: Machine, t: int, clock: Clock) -> float:
    """Of a running clock of `t`, in its own hours."""
    now, residue = own_time(m, t)
    return max(0.0, (clock.time - now) + (clock.residue - residue))


@inlined
def speed_of(m: Machine, t: int) -> float:
    """The speed of the running clocks of `t`, as it was read at the end of the last instant."""
    return 1.0 if m.details[t].base == NONE else m.bases[m.details[t].base].speed


@inlined
def has_run_out(m: Machine, t: int, clock: Clock) -> bool:
    """For a clock that ran before this instant."""
    return time_left(m, t, clock) <= speed_of(m, t) * m.now * m.tolerance


@inlined
def _mark(m: Machine, t: int) -> TimeBase:
    make_stale(m, len(m.observers) + len(m.details) + m.details[t].base)
    return m.bases[m.details[t].base]


@cold
def join_base(m: Machine, t: int) -> None:
    base = _mark(m, t)
    base.count += 1
    rise(m, base.start, base.count - 1, t, m.clocks[t].time)


@cold
def leave_base(m: Machine, t: int) -> None:
    base = _mark(m, t)
    base.count -= 1
    remove(m, base.start, base.count, t)


@inlined
def base_of_entry(m: Machine, entry: int) -> TimeBase:
    return m.bases[entry - len(m.details)]


@cold
def update_base(m: Machine, entry: int) -> None:
    """Reads the speed, if a clock runs."""
    base = base_of_entry(m, entry)
    if m.enabling[entry].slot != NONE:
        leave_main_heap(m, entry)
    if base.count == 0:
        base.speed = base.time = base.residue = base.since = base.since_residue = 0.0
        return
    t = m.heap[base.start].transition
    left = time_left(m, t, m.clocks[t])
    base.speed = read(m, base.formula, t)
    if left < 2 * m.mission * base.speed or left == 0:
        time, base.due_residue = later(m.now, m.now_residue, left / base.speed if left else 0.0)
        join_main_heap(m, entry, time)


@cold
def run_out(m: Machine, entry: int) -> None:
    """The time of a base in the main heap has come. Its clocks with that time become due."""
    base, is_first = base_of_entry(m, entry), True
    while base.count:
        t = m.heap[base.start].transition
        if not is_first and not has_run_out(m, t, m.clocks[t]):
            break
        leave_base(m, t)
        become_due(m, t, m.details[t].rank)
        is_first = False
