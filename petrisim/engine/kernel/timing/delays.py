"""The compiled side of `laws.LAWS`: checks of arguments, random delays and hazard rates.

An argument `server` is a position in `servers`, or NONE for the clock of a transition that has only one.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.compiling import cold, compiled, inlined, switch
from petrisim.engine.kernel import rng
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.machine import BAD_AGE, BAD_LAW, BAD_VALUE, NONE, PERIODIC, RUNNING, Arguments, Machine
from petrisim.laws import EMPIRICAL, EXPONENTIAL, GAMMA, LAWS, NORMAL, ONE_INSTANT, UNIFORM, VARIATE_RANGES, Argument
from petrisim.limits import RATE


def _by_argument(field: Callable[[Argument], float], absent: float) -> NDArray[np.float64]:
    return np.array([[*map(field, law.arguments), absent, absent][:3] for law in LAWS], float)


_LOWEST = _by_argument(lambda argument: argument.lowest, -math.inf)
_IS_WHOLE = _by_argument(lambda argument: argument.is_whole, False)
_ORDERED = np.array([len(law.arguments) if law.is_ordered else 0 for law in LAWS])
_VARIATES = np.array([law.variate for law in LAWS])
_RANGES = np.array(VARIATE_RANGES)
_IS_TRUNCATED = np.array([law.is_truncated for law in LAWS])
_RANDOM = {number: law for number, law in enumerate(LAWS) if number > PERIODIC and not law.takes_list}
_delay = switch({number: (law.delay, 1 + len(law.arguments)) for number, law in _RANDOM.items()})
hazard_of = switch({number: (law.hazard, 1 + len(law.arguments)) for number, law in _RANDOM.items() if law.hazard})
cumulative_hazard_of = switch(
    {n: (law.cumulative_hazard, 1 + len(law.arguments)) for n, law in _RANDOM.items() if law.cumulative_hazard}
)
_variate_at = switch({n: (law.variate_at, 1 + len(law.arguments)) for n, law in _RANDOM.items() if law.variate_at})
_PLAIN_DRAWS, _BISECTIONS = 8, 64


@inlined
def _is_allowed(law: int, position: int, value: float, previous: float) -> bool:
    if _IS_WHOLE[law, position] and value != np.floor(value):
        return False
    return bool(value >= _LOWEST[law, position]) and (position >= _ORDERED[law] or value >= previous)


@inlined
def kept_arguments(m: Machine, t: int, server: int) -> Arguments:
    return m.drawn_with[m.details[t].drawn_with] if server == NONE else m.servers[server].drawn_with


@inlined
def keep_arguments(m: Machine, t: int, server: int) -> bool:
    """Reads arguments that vary, and returns whether they are valid. `LawDefinition.error` has the same rules."""
    detail, kept, law = m.details[t], kept_arguments(m, t, server), m.details[t].law
    a, b, c = read(m, detail.a, t), read(m, detail.b, t), read(m, detail.c, t)
    kept.a, kept.b, kept.c, kept.age, kept.time = a, b, c, read(m, detail.age, t), m.now
    if not (_is_allowed(law, 0, a, a) and _is_allowed(law, 1, b, a) and _is_allowed(law, 2, c, b)):
        _refuse(m, BAD_LAW, t, a, b, c)
    if law == EMPIRICAL:
        for index in range(int(b)):
            value = _listed(m, t, a, index)
            if value < 0:
                _refuse(m, BAD_VALUE, t, value, float(index + 1), 0.0)
    if kept.age < 0:
        fail(m, BAD_AGE, t, kept.age)
    return m.status == RUNNING


@cold
def _refuse(m: Machine, status: int, t: int, a: float, b: float, c: float) -> None:
    if m.status == RUNNING:
        m.bad_values[1], m.bad_values[2] = b, c
        fail(m, status, t, a)


@inlined
def arguments(m: Machine, t: int, server: int) -> tuple[float, float, float]:
    """Of the last delay that was drawn."""
    detail = m.details[t]
    if detail.varies:
        kept = kept_arguments(m, t, server)
        return kept.a, kept.b, kept.c
    return m.cells[detail.a], m.cells[detail.b], m.cells[detail.c]


@inlined
def next_calendar_time(m: Machine, t: int, every: float, first: float) -> float:
    # Each time is computed from the first, so that rounding errors do not add up.
    periods = max(0.0, float(np.ceil((m.now * (1 - m.tolerance) - first) / every)))
    time = first + periods * every
    if m.conflict_states[t].fired_in == m.instant and time <= m.now * (1 + ONE_INSTANT):
        return first + (periods + 1) * every
    return time


@inlined
def _listed(m: Machine, t: int, start: float, index: int) -> float:
    return read(m, m.lists[int(start) + index], t)


@inlined
def random_life(m: Machine, t: int, a: float, b: float, c: float) -> float:
    law = m.details[t].law
    variate = _VARIATES[law]
    while True:
        if variate == EXPONENTIAL:
            x = rng.exponential(m)
        elif variate == GAMMA:
            x = rng.gamma(m, a)
        elif variate == NORMAL:
            x = rng.normal(m)
        elif law == EMPIRICAL:
            return _listed(m, t, a, rng.below(m, int(b)))
        else:
            x = rng.uniform(m)
        life = _delay(law, x, a, b, c)
        if not life < 0 or not _IS_TRUNCATED[law]:
            return life


@cold
def life_above(m: Machine, t: int, server: int, age: float) -> float:
    """A random life, given that it is above `age`. It is NONE if the law does not reach that age."""
    law, variate = m.details[t].law, _VARIATES[m.details[t].law]
    a, b, c = arguments(m, t, server)
    if law == EMPIRICAL:
        return _listed_above(m, t, a, int(b), age + ONE_INSTANT * max(age, m.now * (age > 0)))
    low, top = _RANGES[variate, 0], _RANGES[variate, 1]
    high = _variate_at(law, age, a, b, c)
    if math.isnan(high):
        if not _delay(law, top, a, b, c) > age * (1 + ONE_INSTANT):
            return NONE
        for _ in range(_PLAIN_DRAWS):
            life = random_life(m, t, a, b, c)
            if life > age:
                return life
        high = 1.0
        while _delay(law, high, a, b, c) <= age:
            low, high = high, 2 * high
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if _delay(law, middle, a, b, c) > age else (middle, high)
    elif high >= top:
        return NONE
    if variate == UNIFORM:
        x = high + (1 - high) * rng.uniform(m)
    elif variate == EXPONENTIAL:
        x = high + rng.exponential(m)
    else:
        x = rng.normal_above(m, high) if variate == NORMAL else rng.gamma_above(m, a, high)
    return max(_delay(law, x, a, b, c), age)


@inlined
def _listed_above(m: Machine, t: int, start: float, count: int, age: float) -> float:
    """Each value above `age` replaces the choice so far with the probability that makes all equally likely."""
    life, longer = float(NONE), 0
    for index in range(count):
        value = _listed(m, t, start, index)
        if value > age:
            longer += 1
            life = value if rng.below(m, longer) == 0 else life
    return life


@compiled
def hazard(m: Machine, t: int, server: int, age: float) -> float:
    """The rate at which a running delay ends, or 0 if that is not known. Importance sampling then does not force it."""
    if age <= 0:
        return 0.0
    a, b, c = arguments(m, t, server)
    rate = hazard_of(m.details[t].law, age, a, b, c)
    return rate if 0 < rate < RATE else 0.0
