"""Transitions that share guards, or factors of their rates or speeds, form a group. Groups can be nested.

A change of what they share then costs the same for any number of members. A member is *enabled by itself* when its own
conditions hold, and its slot says only that. It is enabled if the guards of all groups around it hold too.

A factor is read even when no member is enabled, so a wrong value is no error yet. It only makes the group doubtful.
If that doubt reaches the top, some enabled transition uses the value, and `firing` reads the whole rates and speeds.
"""

import math

from petrisim.engine.jit.compiling import cold, inlined
from petrisim.engine.kernel.bytecode import read, read_quietly
from petrisim.engine.kernel.machine import ACTIVE, DOUBTFUL, IDLE, NONE, NOT_WAITING, UNREAD, Machine
from petrisim.engine.kernel.marks import make_stale, mark_group, touch

_LARGEST_FACTOR = 1e11  # with larger ones, the product along the deepest nest might pass the limit of a speed


@inlined
def is_open(m: Machine, g: int) -> bool:
    """Whether the group's own guards hold. They cannot be undefined."""
    return m.enabling[len(m.details) + g].unmet == 0 and read(m, m.groups[g].guard, NONE) != 0


@inlined
def closed_group(m: Machine, t: int) -> int:
    """A group around `t` whose guards do not hold, or NONE."""
    g = m.details[t].group
    while g != NONE and is_open(m, g):
        g = m.groups[g].parent
    return g


@inlined
def group_without_rate(m: Machine, t: int) -> int:
    """A group around `t` whose factor is 0, or NONE."""
    g = m.details[t].group
    while g != NONE and read_quietly(m, m.groups[g].formula) != 0:
        g = m.groups[g].parent
    return g


@inlined
def wait_for(m: Machine, t: int, g: int) -> None:
    """`t` is looked at again when the group's guards hold. It needs every group around it, so one list is enough."""
    if m.next_waiting[t] == NOT_WAITING:
        m.next_waiting[t], m.groups[g].first_waiting = m.groups[g].first_waiting, t


@inlined
def regroup(m: Machine, g: int) -> None:
    """Its guards or its factor may have changed."""
    group = m.groups[g]
    group.if_used = UNREAD
    mark_group(m, g)
    if group.first_waiting != NONE or (m.due_count and group.pauses_clocks):
        touch(m, len(m.details) + g)


@cold
def review_group(m: Machine, g: int) -> None:
    group = m.groups[g]
    if is_open(m, g):
        while group.first_waiting != NONE:
            t = group.first_waiting
            group.first_waiting, m.next_waiting[t] = m.next_waiting[t], NOT_WAITING
            touch(m, t)
            if m.details[t].checks:
                make_stale(m, len(m.observers) + t)
    elif group.pauses_clocks:
        # A clock that has run out has left its group's heap, so it must be stopped by itself.
        for rank in range(len(m.due_pools)):
            pool = m.due_pools[rank]
            for slot in range(pool.start, pool.start + pool.count):
                if m.details[m.due_members[slot]].is_pausable:
                    touch(m, m.due_members[slot])


@inlined
def update_group(m: Machine, g: int, has_own_members: bool) -> float:
    """Tells the parent whether any member is enabled. Returns the factor, or 0 if none is."""
    group = m.groups[g]
    if group.if_used == UNREAD:
        group.if_used = IDLE
        if is_open(m, g):
            factor = m.cells[group.formula] if group.formula >= 0 else read_quietly(m, group.formula)
            group.if_used = ACTIVE if 0 <= factor < _LARGEST_FACTOR else DOUBTFUL
            # If the whole product turns out to be valid, it has two negative factors, or one that is 0.
            group.factor = abs(factor) if factor > -math.inf else 0.0
    status = IDLE
    if group.if_used != IDLE and (has_own_members or group.inner != IDLE):
        status = DOUBTFUL if group.inner >= DOUBTFUL else group.if_used
    if group.parent == NONE:
        m.outer += status - group.status
    else:
        m.groups[group.parent].inner += status - group.status
        mark_group(m, group.parent)
    group.status = status
    group.scale = group.factor if status != IDLE else 0.0
    return group.scale


@inlined
def scale_of(m: Machine, g: int) -> float:
    """The product of the factors of a group and of all around it, as they were at the end of the last instant."""
    scale = 1.0
    while g != NONE:
        scale *= m.groups[g].scale
        g = m.groups[g].parent
    return scale
