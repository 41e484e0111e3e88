"""What a random life adds to the score function. See `kernel/score_function`."""

import math

from petrisim.engine.jit.compiling import cold, inlined
from petrisim.engine.kernel.machine import OF_LIFE, Machine, ScoreTerm
from petrisim.engine.kernel.timing.delays import arguments, cumulative_hazard_of, hazard_of

_STEP = 1e-6  # of the logarithm of a parameter, for the derivatives of a law


@inlined
def _life_slope(m: Machine, t: int, server: int, term: ScoreTerm, age: float, has_ended: bool) -> float:
    """The derivative of the logarithm of the density at `age`, or of the probability to survive it."""
    law, slope = m.details[t].law, 0.0
    a, b, c = arguments(m, t, server)
    for sign in (-1.0, 1.0):
        first = a + sign * _STEP * (a * term.factor_a + term.shift_a)
        second = b + sign * _STEP * (b * term.factor_b + term.shift_b)
        slope -= sign * cumulative_hazard_of(law, age, first, second, c)
        if has_ended:
            slope += sign * math.log(hazard_of(law, age, first, second, c))
    return slope / (2 * _STEP)


@cold
def score_life(m: Machine, t: int, server: int, age: float, has_ended: bool, sign: float, start: int) -> None:
    """Adds to the scores from `start` on that a life has reached `age`, or with the `sign` -1 that it begins there."""
    for index in range(m.first_term[t], m.first_term[t + 1] if age > 0 else 0):
        term = m.terms[index]
        if term.kind == OF_LIFE:
            m.scores[start + term.parameter] += sign * _life_slope(m, t, server, term, age, has_ended)
