"""Notices when a clock follows the rules, but probably not as the author of the net intended."""

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.bytecode import read_quietly
from petrisim.engine.kernel.groups import closed_group, group_without_rate, wait_for
from petrisim.engine.kernel.machine import NONE, ONE_AT_A_TIME, STALE_DELAY, WATCHED, Arguments, Machine
from petrisim.limits import TOKENS


@inlined
def open_checks(m: Machine, t: int) -> int:
    return m.details[t].checks & WATCHED & ~m.findings[t].warnings


@cold
def note_warning(m: Machine, t: int, warning: int) -> None:
    m.findings[t].warnings |= warning
    m.has_findings = 1
    if not open_checks(m, t):
        m.warned[t >> 5] |= 1 << (t & 31)


@cold
def check_transition(m: Machine, t: int) -> None:
    """In a tangible marking. At the end of the mission, that lasts no time."""
    if m.enabling[t].slot == NONE or m.now >= m.mission:
        return
    is_exponential, stopped = t >= len(m.clocks), closed_group(m, t)
    if stopped == NONE and is_exponential:
        stopped = group_without_rate(m, t)
    if stopped != NONE:
        wait_for(m, t, stopped)
        return
    check_delay(m, t)
    pool = m.transitions[t].pool
    has_rate = not is_exponential or (m.tree[m.details[t].leaf] if pool == NONE else m.pools[pool].rate) > 0
    if open_checks(m, t) & ONE_AT_A_TIME and has_rate and 2 <= read_quietly(m, m.details[t].degree) <= TOKENS:
        note_warning(m, t, ONE_AT_A_TIME)


@compiled
def check_delay(m: Machine, t: int) -> None:
    """Whether the running clocks of `t` would still get the arguments that they were drawn with."""
    if open_checks(m, t) & STALE_DELAY:
        if m.details[t].station == NONE:
            one = other = m.drawn_with[m.details[t].drawn_with]
        else:
            # Those in between were checked while they were the youngest.
            station = m.stations[m.details[t].station]
            one, other = m.servers[station.oldest].drawn_with, m.servers[station.youngest].drawn_with
        if _has_changed(m, t, one) or (m.details[t].station != NONE and _has_changed(m, t, other)):
            note_warning(m, t, STALE_DELAY)


@compiled
def _has_changed(m: Machine, t: int, kept: Arguments) -> bool:
    detail, now = m.details[t], m.now
    m.now = kept.time
    is_same = read_quietly(m, detail.a) == kept.a and read_quietly(m, detail.b) == kept.b
    is_same = is_same and read_quietly(m, detail.c) == kept.c and read_quietly(m, detail.age) == kept.age
    m.now = now
    return not is_same


@compiled
def assume_unchanged(m: Machine, t: int) -> None:
    """For a clock whose start is not known: takes the present values for those that it was drawn with."""
    detail, kept = m.details[t], m.drawn_with[m.details[t].drawn_with]
    kept.a, kept.b, kept.c = read_quietly(m, detail.a), read_quietly(m, detail.b), read_quietly(m, detail.c)
    kept.age, kept.time = read_quietly(m, detail.age), m.now
