"""Resolves conflicts: which of the transitions that are due at one instant fires first.

Due transitions wait in pools, one for each rank. The rank is the priority; at equal priority, an immediate transition
fires before one whose delay has ended. In the highest pool that is not empty, one is chosen at random, by weight, as in
a GSPN (Ajmone Marsan, Conte and Balbo, 1984). A choice without weights that changes the outcome gives a warning.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.machine import ANY_WEIGHTS, BAD_WEIGHT, NO_WEIGHT, NONE, RUNNING, Machine, Use
from petrisim.engine.kernel.rng import below, uniform


@inlined
def _bit(rank: int) -> Any:
    return np.uint64(1) << np.uint64(rank & 63)


@inlined
def become_due(m: Machine, t: int, rank: int) -> None:
    pool, state = m.due_pools[rank], m.conflict_states[t]
    slot = pool.start + pool.count
    pool.count += 1
    m.due_members[slot] = t
    m.enabling[t].slot = slot
    state.pool, state.joined = rank, m.conflicts
    m.due_ranks[rank >> 6] |= _bit(rank)
    m.due_count += 1


@inlined
def cease_due(m: Machine, t: int) -> None:
    _leave(m, t, m.conflict_states[t].pool, m.enabling[t].slot)


@inlined
def _leave(m: Machine, t: int, rank: int, slot: int) -> None:
    pool = m.due_pools[rank]
    pool.count -= 1
    last = m.due_members[pool.start + pool.count]
    m.due_members[slot] = last
    m.enabling[last].slot = slot
    m.enabling[t].slot = m.conflict_states[t].pool = NONE
    if pool.count == 0:
        m.due_ranks[rank >> 6] &= ~_bit(rank)
    m.due_count -= 1


@inlined
def top_rank(m: Machine) -> int:
    """The highest rank with a due transition. Some transition must be due."""
    word = len(m.due_ranks) - 1
    while m.due_ranks[word] == 0:
        word -= 1
    return 64 * word + 63 - int(np.int64(leading_zeros(m.due_ranks[word])))


@compiled
def weigh(m: Machine, rank: int) -> float:
    """Puts the weights of a pool's members into `scratch`, and returns their sum. A single member always fires."""
    pool, total = m.due_pools[rank], 0.0
    for index in range(pool.count):
        t = m.due_members[pool.start + index]
        weight = read(m, m.details[t].weight, t)
        if not 0 <= weight < 1e300:
            fail(m, BAD_WEIGHT, t, weight)
        m.scratch[index] = weight if pool.count > 1 else 1.0
        total += m.scratch[index]
    if total == 0 and m.status == RUNNING:
        for index in range(pool.count):
            m.findings[m.due_members[pool.start + index]].in_error = 1
        fail(m, NO_WEIGHT, m.due_members[pool.start], 0.0)
    return total


@inlined
def resolve_conflict(m: Machine, rank: int) -> int:
    """The position of the winner in its pool."""
    pool = m.due_pools[rank]
    if pool.weights == ANY_WEIGHTS:
        return _resolve_by_weights(m, rank)
    return 0 if pool.count == 1 else below(m, pool.count)


@compiled
def _resolve_by_weights(m: Machine, rank: int) -> int:
    total, count, winner = weigh(m, rank), m.due_pools[rank].count, 0
    rest = total * uniform(m) if count > 1 else 0.0
    for index in range(count):
        if m.scratch[index] > 0 and rest >= 0:
            winner = index
            rest -= m.scratch[index]
    return winner


@inlined
def take_winner(m: Machine, rank: int, position: int) -> int:
    """Takes the winner out of its pool, for it to be fired."""
    pool = m.due_pools[rank]
    t = m.due_members[pool.start + position]
    m.won_conflict = pool.count > 1
    if m.won_conflict:
        m.conflicts += 1
        pool.last_winner, pool.last_conflict = t, m.conflicts
    m.firing, m.firing_rank = t, rank
    _leave(m, t, rank, pool.start + position)
    return t


@inlined
def take_alone(m: Machine, t: int) -> None:
    """The same for the only transition that is due. It need not enter a pool, unless its weight must be checked."""
    m.firing, m.firing_rank, m.won_conflict = t, m.details[t].rank, 0
    m.conflict_states[t].joined = m.conflicts


@inlined
def _note_conflict(m: Machine, loser: int, winner: int, conflict: int) -> None:
    unweighted = not m.details[loser].has_weight and not m.details[winner].has_weight
    if conflict > m.conflict_states[loser].joined and unweighted and not m.findings[loser].rival:
        m.findings[loser].rival = winner + 1
        m.has_findings = 1


@inlined
def note_disabled(m: Machine, t: int) -> None:
    """Records that `t` lost a conflict: it was due, and the last winner of its pool, or a later firing, disabled it."""
    pool = m.due_pools[m.conflict_states[t].pool]
    _note_conflict(m, t, pool.last_winner, pool.last_conflict)


@inlined
def _note_shared_variable(m: Machine, t: int, use: Use) -> None:
    # Under importance sampling, the use may be that of a copy which has run on to a later time.
    if use.pool == m.firing_rank and use.time == m.now:
        _note_conflict(m, t, use.transition, use.conflict)


@inlined
def _note_use(m: Machine, t: int, use: Use, value: float) -> None:
    use.transition, use.pool, use.conflict, use.value = t, m.firing_rank, m.conflicts, value
    use.time = m.now


@cold
def note_assignments(m: Machine, t: int) -> None:
    """Checks whether the assignments of `t` depend on the order of firing with the transitions that won against it."""
    detail = m.details[t]
    for index in range(detail.first_read, detail.first_reset):
        _note_shared_variable(m, t, m.writers[m.lists[index]])
    for index in range(detail.first_assignment, detail.end_assignment):
        cell = m.actions[index].cell
        _note_shared_variable(m, t, m.readers[cell])
        if m.writers[cell].value != m.cells[cell]:
            _note_shared_variable(m, t, m.writers[cell])
    if m.won_conflict and not detail.has_weight:
        for index in range(detail.first_read, detail.first_reset):
            _note_use(m, t, m.readers[m.lists[index]], 0.0)
        for index in range(detail.first_assignment, detail.end_assignment):
            cell = m.actions[index].cell
            _note_use(m, t, m.writers[cell], m.cells[cell])
