"""The score of a history: the derivative of its log-likelihood with respect to the logarithm of each parameter.

The derivative of the mean of a statistic is the mean of its product with the score. See Glynn (1990), "Likelihood
ratio gradient estimation for stochastic systems", Communications of the ACM 33(10). A random life counts only up to
the age that it has reached, since the rest of it has no effect and would only add variance.

`scores` holds what is settled. The time spent under each exponential rate is added by the loops.
"""

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.jit.structs import copy
from petrisim.engine.kernel.bytecode import read
from petrisim.engine.kernel.machine import NONE, OF_RATE, OF_WEIGHT, ONE_INSTANT, Machine
from petrisim.engine.kernel.timing.clocks import age_of, clock_of
from petrisim.engine.kernel.timing.life_scores import score_life
from petrisim.engine.kernel.timing.servers import first_server, next_younger, oldest_server
from petrisim.engine.kernel.timing.time_bases import speed_of


@inlined
def open_scores(m: Machine) -> None:
    m.score_start = m.score_count
    for parameter in range(m.score_count):
        m.scores[m.score_start + parameter] = 0.0


@inlined
def before_firing(m: Machine, t: int) -> None:
    if t >= len(m.clocks):
        _score_rate(m, t)
        return
    if m.won_conflict:
        _score_conflict(m, t)
    if m.details[t].is_random and m.first_term[t] < m.first_term[t + 1]:
        server = first_server(m, t)
        age, drawn = age_of(m, t, server), clock_of(m, t, server).drawn
        # They differ by more than rounding only if importance sampling has forced the firing.
        is_natural = abs(age - drawn) <= ONE_INSTANT * (drawn + abs(clock_of(m, t, server).age))
        score_life(m, t, server, drawn if is_natural else age, True, 1.0, m.score_start)


@compiled
def read_scores(m: Machine, wait: float) -> None:
    """Puts first in `scores` what is settled, with the lives that still run after `wait` more hours."""
    copy(m.scores, 0, m.scores, m.score_start, m.score_count)
    for index in range(len(m.scored_lives)):
        t = m.scored_lives[index]
        if m.enabling[t].slot != NONE:
            server, speed = oldest_server(m, t), speed_of(m, t)
            while True:
                score_life(m, t, server, age_of(m, t, server) + wait * speed, False, 1.0, 0)
                server = next_younger(m, server)
                if server == NONE:
                    break
        elif m.clocks[t].left != NONE:
            score_life(m, t, NONE, m.clocks[t].age, False, 1.0, 0)


@compiled
def _score_rate(m: Machine, t: int) -> None:
    """For an exponential transition that is about to fire."""
    for index in range(m.first_term[t], m.first_term[t + 1]):
        term = m.terms[index]
        if term.kind == OF_RATE:
            m.scores[m.score_start + term.parameter] += read(m, term.slope, t) / read(m, term.value, t)


@compiled
def _score_conflict(m: Machine, winner: int) -> None:
    """For a transition that has just been taken from its pool."""
    pool, total = m.due_pools[m.firing_rank], -1.0
    for position in range(pool.count + 1):
        t = m.due_members[pool.start + position] if position < pool.count else winner
        for index in range(m.first_term[t], m.first_term[t + 1]):
            term = m.terms[index]
            if term.kind == OF_WEIGHT:
                total = _total_weight(m, winner) if total == NONE else total
                own = 1 / read(m, term.value, t) if t == winner else 0.0
                m.scores[m.score_start + term.parameter] += read(m, term.slope, t) * (own - 1 / total)


@inlined
def _total_weight(m: Machine, winner: int) -> float:
    pool, total = m.due_pools[m.firing_rank], read(m, m.details[winner].weight, winner)
    for slot in range(pool.start, pool.start + pool.count):
        total += read(m, m.details[m.due_members[slot]].weight, m.due_members[slot])
    return total
