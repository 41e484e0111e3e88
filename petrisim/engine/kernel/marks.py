"""Lists of what must be looked at again: when a firing is complete, or at the end of the instant."""

from petrisim.engine.jit.compiling import inlined
from petrisim.engine.kernel.machine import Machine


@inlined
def touch(m: Machine, t: int) -> None:
    """Marks `t` for review when the firing is complete, so that a state in the middle of a firing disables nothing."""
    if not m.is_touched[t]:
        m.is_touched[t] = 1
        m.touched[m.touched_count] = t
        m.touched_count += 1


@inlined
def make_stale(m: Machine, index: int) -> None:
    """Marks a statistic, a transition or a group to be read again at the end of the instant."""
    if not m.is_stale[index]:
        m.is_stale[index] = 1
        m.stale[m.stale_count] = index
        m.stale_count += 1


@inlined
def mark_group(m: Machine, g: int) -> None:
    make_stale(m, len(m.observers) + len(m.details) + g)
