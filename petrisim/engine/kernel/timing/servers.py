"""The clocks of a transition with several servers. Only the first to run out is in the event queue.

The servers of a station form a skew heap. It needs no array of its own, so all stations
share one store. A delay of zero has the time -inf there, since it goes before a delay that has run out.
"""

import math

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.conflicts import become_due, note_disabled
from petrisim.engine.kernel.machine import AGE_LOST, NONE, RUNNING, TOO_MANY_SERVERS, Machine, Station
from petrisim.engine.kernel.timing.clocks import age_of, new_delay
from petrisim.engine.kernel.timing.event_queue import schedule, withdraw
from petrisim.engine.kernel.timing.life_scores import score_life
from petrisim.engine.kernel.timing.time_bases import has_run_out, later, own_time


@inlined
def first_server(m: Machine, t: int) -> int:
    """The one whose delay ends first. Like `oldest_server`, it is NONE for a transition with a single clock."""
    return NONE if m.details[t].station == NONE else m.stations[m.details[t].station].first


@inlined
def oldest_server(m: Machine, t: int) -> int:
    return NONE if m.details[t].station == NONE else m.stations[m.details[t].station].oldest


@inlined
def next_younger(m: Machine, server: int) -> int:
    return NONE if server == NONE else m.servers[server].younger


@compiled
def _merge(m: Machine, one: int, other: int, parent: int) -> int:
    """Merges two heaps below `parent`, and returns the top. Of two servers with one time, the older comes first."""
    top = last = NONE
    while one != NONE or other != NONE:
        if one != NONE and other != NONE:
            a, b = m.servers[one], m.servers[other]
            if b.clock.time < a.clock.time or (b.clock.time == a.clock.time and b.number < a.number):
                one, other = other, one
        elif one == NONE:
            one, other = other, NONE
        server = m.servers[one]
        server.parent = parent if last == NONE else last
        if last == NONE:
            top = one
        else:
            m.servers[last].left = one
        if other == NONE:
            break
        last, one = one, server.right
        server.right = server.left
    return top


@inlined
def _join_heap(m: Machine, station: Station, index: int) -> None:
    m.servers[index].left = m.servers[index].right = NONE
    station.first = _merge(m, station.first, index, NONE)


@compiled
def _leave_heap(m: Machine, station: Station, index: int) -> None:
    server = m.servers[index]
    rest = _merge(m, server.left, server.right, server.parent)
    if server.parent == NONE:
        station.first = rest
    elif m.servers[server.parent].left == index:
        m.servers[server.parent].left = rest
    else:
        m.servers[server.parent].right = rest


@cold
def release(m: Machine, t: int, index: int) -> None:
    station, server = m.stations[m.details[t].station], m.servers[index]
    _leave_heap(m, station, index)
    if server.older == NONE:
        station.oldest = server.younger
    else:
        m.servers[server.older].younger = server.younger
    if server.younger == NONE:
        station.youngest = server.older
    else:
        m.servers[server.younger].older = server.older
    station.count -= 1
    server.younger, m.idle_server = m.idle_server - 1, index + 1


@inlined
def _start(m: Machine, t: int, station: Station) -> None:
    index = m.idle_server - 1
    if index == NONE:
        index = m.used_servers
        m.used_servers += 1
    else:
        m.idle_server = m.servers[index].younger + 1
    server, delay = m.servers[index], new_delay(m, t, index)
    now, residue = own_time(m, t)
    server.clock.age -= now
    server.clock.time, server.clock.residue = later(now, residue, delay) if delay > 0 else (-math.inf, 0.0)
    server.number, server.older, server.younger = m.server_starts, station.youngest, NONE
    server.drawn_with.time = m.now
    m.server_starts += 1
    if station.count:
        m.servers[station.youngest].younger = index
    else:
        station.oldest = index
    station.youngest = index
    station.count += 1
    _join_heap(m, station, index)


@inlined
def _is_due(m: Machine, t: int, index: int) -> bool:
    server = m.servers[index]
    return server.clock.time == -math.inf or (server.drawn_with.time < m.now and has_run_out(m, t, server.clock))


@compiled
def queue_first(m: Machine, t: int) -> None:
    """Puts `t` into the event queue, with the clock of its first server."""
    if m.enabling[t].slot != NONE:
        withdraw(m, t)
    index = first_server(m, t)
    if index != NONE:
        clock = m.servers[index].clock
        m.clocks[t].drawn = clock.drawn
        if _is_due(m, t, index):
            m.clocks[t].time, m.clocks[t].residue = own_time(m, t)
            become_due(m, t, m.details[t].rank + (clock.time == -math.inf))
        else:
            schedule(m, t, clock.time, clock.residue)


@cold
def adjust_servers(m: Machine, t: int, enabled: bool) -> None:
    """Starts new clocks, or cancels the youngest, until as many run as should."""
    detail, station = m.details[t], m.stations[m.details[t].station]
    wanted = read(m, detail.degree, t) if enabled else 0.0
    queued = station.first if m.enabling[t].slot != NONE else NONE
    while station.count > wanted:
        if m.conflict_states[t].pool != NONE and _is_due(m, t, station.youngest):
            note_disabled(m, t)
        if detail.checks & AGE_LOST:
            m.clocks[t].age = max(m.clocks[t].age, age_of(m, t, station.youngest))
        if len(m.scored_lives):
            score_life(m, t, station.youngest, age_of(m, t, station.youngest), False, 1.0, m.score_start)
        release(m, t, station.youngest)
    while station.count < wanted and m.status == RUNNING:
        if m.idle_server == 0 and m.used_servers == len(m.servers):
            fail(m, TOO_MANY_SERVERS, t, wanted)
        else:
            _start(m, t, station)
    if station.first != queued:
        queue_first(m, t)


@compiled
def move_server(m: Machine, t: int, index: int, time: float) -> None:
    """Gives a server's clock another end. `queue_first` must follow."""
    station, clock = m.stations[m.details[t].station], m.servers[index].clock
    _leave_heap(m, station, index)
    clock.time, clock.residue = time, 0.0
    _join_heap(m, station, index)
