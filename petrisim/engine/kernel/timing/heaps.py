"""Binary heaps of firing times. They share one array: first the main heap, then a part for each time base."""

import math

from petrisim.engine.jit.compiling import inlined
from petrisim.engine.kernel.machine import NONE, Machine


@inlined
def _place(m: Machine, start: int, slot: int, t: int, time: float) -> None:
    m.heap[start + slot].time, m.heap[start + slot].transition = time, t
    m.enabling[t].slot = slot


@inlined
def rise(m: Machine, start: int, slot: int, t: int, time: float) -> None:
    """Puts `t` into a free slot, or above it."""
    while slot > 0:
        parent = m.heap[start + ((slot - 1) >> 1)]
        if parent.time <= time:
            break
        _place(m, start, slot, parent.transition, parent.time)
        slot = (slot - 1) >> 1
    _place(m, start, slot, t, time)


@inlined
def remove(m: Machine, start: int, size: int, t: int) -> None:
    """`size` is that of the heap without `t`."""
    slot, last = m.enabling[t].slot, m.heap[start + size]
    if slot < size:
        # The hole sinks to the bottom, which takes no branch that is hard to predict, and the last entry rises from
        # there. That entry is still in its slot, so every hole has two children to compare.
        while 2 * slot + 2 <= size:
            child = 2 * slot + 1
            child += int(m.heap[start + child + 1].time < m.heap[start + child].time)
            if child == size:
                break
            _place(m, start, slot, m.heap[start + child].transition, m.heap[start + child].time)
            slot = child
        rise(m, start, slot, last.transition, last.time)
    m.enabling[t].slot = NONE


@inlined
def join_main_heap(m: Machine, t: int, time: float) -> None:
    m.heap_size += 1
    rise(m, 0, m.heap_size - 1, t, time)


@inlined
def leave_main_heap(m: Machine, t: int) -> None:
    m.heap_size -= 1
    remove(m, 0, m.heap_size, t)


@inlined
def next_fixed_time(m: Machine) -> float:
    return m.heap[0].time if m.heap_size else math.inf
