"""Treats the running random delays of a transition as not yet drawn: only their ages are known."""

import math

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.kernel.conflicts import become_due
from petrisim.engine.kernel.machine import NONE, Machine
from petrisim.engine.kernel.rates import rate_of
from petrisim.engine.kernel.rng import uniform
from petrisim.engine.kernel.timing.clocks import age_of, capped, clock_of
from petrisim.engine.kernel.timing.delays import hazard, life_above
from petrisim.engine.kernel.timing.event_queue import schedule, withdraw
from petrisim.engine.kernel.timing.servers import first_server, move_server, next_younger, oldest_server, queue_first
from petrisim.engine.kernel.timing.time_bases import own_time, speed_of
from petrisim.laws import EMPIRICAL


@compiled
def rate_after(m: Machine, t: int, wait: float) -> float:
    """The rate of a transition after `wait` more hours in this marking. It is 0 if it is disabled or not known."""
    if t >= len(m.clocks):
        return rate_of(m, t)
    if m.enabling[t].slot == NONE:
        return 0.0
    server, speed, total = oldest_server(m, t), speed_of(m, t), 0.0
    while True:
        total += hazard(m, t, server, age_of(m, t, server) + wait * speed)
        server = next_younger(m, server)
        if server == NONE:
            return total * speed
        m.work += 1


@inlined
def had_rate(m: Machine, t: int) -> bool:
    """Whether the delay of `t` that has just run out could also have been forced to end."""
    server = first_server(m, t)
    return hazard(m, t, server, clock_of(m, t, server).drawn) > 0


@compiled
def end_now(m: Machine, t: int) -> None:
    """Makes `t` due. Of several servers, one is chosen by its hazard rate."""
    server = oldest_server(m, t)
    if server != NONE:
        rest = uniform(m) * rate_after(m, t, 0.0) / speed_of(m, t)
        while next_younger(m, server) != NONE:
            rest -= hazard(m, t, server, age_of(m, t, server))
            if rest < 0:
                break
            server = next_younger(m, server)
        move_server(m, t, server, -math.inf)
    withdraw(m, t)
    become_due(m, t, m.details[t].rank)


@compiled
def redraw(m: Machine, t: int) -> int:
    """Draws the rest of each running delay again, and returns their number."""
    detail, server, count = m.details[t], oldest_server(m, t), 0
    # The values of a list are not kept, so they cannot be read again if they vary.
    if m.enabling[t].slot == NONE or m.conflict_states[t].pool != NONE or (detail.law == EMPIRICAL and detail.varies):
        return 0
    while count == 0 or server != NONE:
        age = age_of(m, t, server)
        life = life_above(m, t, server, age)
        if life != NONE:
            left = capped(m, t, life - age)
            clock_of(m, t, server).drawn, time = age + left, own_time(m, t)[0] + left
            if server == NONE:
                withdraw(m, t)
                schedule(m, t, time, 0.0)
            else:
                move_server(m, t, server, time)
        server, count = next_younger(m, server), count + 1
    if detail.station != NONE:
        queue_first(m, t)
    return count
