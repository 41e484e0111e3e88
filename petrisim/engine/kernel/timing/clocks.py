"""Starts and stops the clock of a transition."""

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.kernel.bytecode import fail
from petrisim.engine.kernel.conflicts import become_due, note_disabled
from petrisim.engine.kernel.machine import (
    AGE_LOST,
    BAD_AGE,
    DRC,
    NONE,
    ONE_INSTANT,
    PERIODIC,
    STALE_DELAY,
    Clock,
    Machine,
)
from petrisim.engine.kernel.marks import make_stale
from petrisim.engine.kernel.timing.checks import note_warning
from petrisim.engine.kernel.timing.delays import (
    arguments,
    keep_arguments,
    kept_arguments,
    life_above,
    next_calendar_time,
    random_life,
)
from petrisim.engine.kernel.timing.event_queue import schedule, withdraw
from petrisim.engine.kernel.timing.life_scores import score_life
from petrisim.engine.kernel.timing.time_bases import later, longest_delay, own_time


@inlined
def clock_of(m: Machine, t: int, server: int) -> Clock:
    return m.clocks[t] if server == NONE else m.servers[server].clock


@inlined
def age_of(m: Machine, t: int, server: int) -> float:
    """Of a random delay that runs."""
    return clock_of(m, t, server).age + own_time(m, t)[0]


@inlined
def capped(m: Machine, t: int, delay: float) -> float:
    return min(delay, longest_delay(m, m.details[t].base))


@inlined
def new_delay(m: Machine, t: int, server: int) -> float:
    """Draws the delay of a law that is not periodic, and sets `drawn` and `age`. It is NONE after an error."""
    detail, clock = m.details[t], clock_of(m, t, server)
    if detail.varies and not keep_arguments(m, t, server):
        return NONE
    a, b, c = arguments(m, t, server)
    if detail.law == DRC:
        clock.drawn = a
        return a
    age = kept_arguments(m, t, server).age if detail.varies else m.cells[detail.age]
    if age > 0:
        life = life_above(m, t, server, age)
        if life == NONE:
            fail(m, BAD_AGE, t, age)
            return NONE
        if len(m.scored_lives):
            score_life(m, t, server, age, False, -1.0, m.score_start)
    else:
        life = random_life(m, t, a, b, c)
    lost = m.clocks[t].age
    if lost > age and lost > age + ONE_INSTANT * (age + own_time(m, t)[0]):
        note_warning(m, t, AGE_LOST)
    delay = capped(m, t, life - age)
    m.clocks[t].age = 0.0
    clock.drawn, clock.age = age + delay, age
    return delay


@compiled
def start_clock(m: Machine, t: int) -> None:
    """For all but a new delay of an immediate transition, which needs no clock."""
    detail, clock = m.details[t], m.clocks[t]
    delay, is_new = clock.left, clock.left == NONE
    if not is_new:
        clock.left = NONE
        if detail.checks & STALE_DELAY:
            make_stale(m, len(m.observers) + t)
    elif detail.law == PERIODIC:
        if not detail.varies or keep_arguments(m, t, NONE):
            every, first, _ = arguments(m, t, NONE)
            schedule(m, t, next_calendar_time(m, t, every, first), 0.0)
        return
    else:
        delay = new_delay(m, t, NONE)
        if delay == NONE:
            return
    now, residue = own_time(m, t)
    clock.age -= now * detail.is_random
    if is_new and delay == 0:
        clock.time, clock.residue = now, residue
        become_due(m, t, detail.rank + 1)
    else:
        time, residue = later(now, residue, delay)
        schedule(m, t, time, residue)


@compiled
def stop_clock(m: Machine, t: int) -> None:
    """`t` is disabled, or reset, before it could fire."""
    detail, clock, is_due = m.details[t], m.clocks[t], m.conflict_states[t].pool != NONE
    if is_due:
        note_disabled(m, t)
    now, residue = own_time(m, t)
    if detail.has_memory:
        clock.left = 0.0 if is_due else max(0.0, (clock.time - now) + (clock.residue - residue))
    elif len(m.scored_lives):
        score_life(m, t, NONE, clock.age + now, False, 1.0, m.score_start)
    clock.age = (clock.age + now) * detail.keeps_age
    withdraw(m, t)
