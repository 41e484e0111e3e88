"""Integrates functions that jump at fixed times and are sums of decaying exponentials between the jumps.

Each phase between two jumps is divided into panels. The first are short, because repairs cause fast transients there.
A Gauss-Lobatto rule on each panel is accurate to about 12 digits, and its end points give both sides of every jump.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from petrisim.laws import ONE_INSTANT

Floats: TypeAlias = NDArray[np.float64]

_ORDER, _FIRST_PANEL, _GROWTH = 12, 6.0, 4.0
_VALUES_AT_ONCE = 2_000_000
_HALVINGS = 400
_OF_PANEL, _OF_WHOLE, _NEGLIGIBLE = 1e-9, 1e-12, 1e-290  # the change that a halving may still make

_POLYNOMIAL = legendre.Legendre.basis(_ORDER - 1)
# The roots are real, but from numpy 2.5 on they come as complex numbers.
_POINTS = np.concatenate([[-1.0], _POLYNOMIAL.deriv().roots().real, [1.0]])
NODES: Floats = (_POINTS + 1) / 2
_WEIGHTS = 1 / (_ORDER * (_ORDER - 1) * _POLYNOMIAL(_POINTS) ** 2)


def interpolation(fractions: Floats) -> Floats:
    """The matrix that maps a panel's values at `NODES` to its values at these fractions of its length."""
    to_series = np.linalg.inv(legendre.legvander(_POINTS, _ORDER - 1))
    return np.asarray((legendre.legvander(2 * fractions - 1, _ORDER - 1) @ to_series).T, dtype=np.float64)


def periodic_times(first: float, interval: float, mission: float) -> Floats:
    """The times of a calendar, including one that is due at the end of the mission."""
    count = math.floor((mission * (1 + ONE_INSTANT) - first) / interval) + 1
    return first + interval * np.arange(max(count, 0), dtype=np.float64)


def distinct_times(schedules: Iterable[Floats], mission: float) -> Floats:
    """The distinct times of all the schedules up to the end of the mission. Time 0 is always included."""
    times = np.sort(np.concatenate([[0.0], *schedules]))
    times = np.minimum(times[times <= mission * (1 + ONE_INSTANT)], mission)
    distinct: Floats = times[np.diff(times, prepend=-1.0) > ONE_INSTANT * times]
    return distinct


def last_jump(jumps: Floats, times: Floats) -> NDArray[np.intp]:
    """For each time, the position of the last of `jumps` that is not after it."""
    return np.searchsorted(jumps, times * (1 + 2 * ONE_INSTANT), side="right") - 1


class Panels(NamedTuple):
    """One row for each panel. A time is stored as a jump time and an offset, to keep both sides of a jump distinct."""

    times: Floats  # one column
    offsets: Floats  # a column for each node
    lengths: Floats

    def integral(self, values: Floats | float) -> float:
        return float(self.lengths @ (np.broadcast_to(values, self.offsets.shape) @ _WEIGHTS))


def panels(times: Floats, mission: float, speed: float, arrays: int) -> Iterator[Panels]:
    """The panels in batches. `speed` bounds the decay rates. The caller keeps about `arrays` arrays for each batch."""
    phases = np.diff(times, append=mission)
    first = _FIRST_PANEL / speed if speed * mission > _FIRST_PANEL else mission
    ends = first * _GROWTH ** np.arange(math.ceil(math.log(mission / first, _GROWTH)) + 2)
    starts = np.concatenate([[0.0], ends[:-1]])
    counts = np.searchsorted(ends, phases) + 1
    phase = np.repeat(np.arange(len(times)), counts)
    rank = np.arange(len(phase)) - np.repeat(np.cumsum(counts) - counts, counts)
    lengths = np.minimum(ends[rank], phases[phase]) - starts[rank]
    step = max(8, _VALUES_AT_ONCE // (_ORDER * arrays))
    for at in range(0, len(phase), step):
        rows = slice(at, at + step)
        yield Panels(times[phase[rows], None], starts[rank[rows], None] + lengths[rows, None] * NODES, lengths[rows])


def spaced_times(mission: float, points: int) -> Floats:
    """From 0 to the mission, both included. A single point lies at the end."""
    return np.linspace(0, mission, points) if points > 1 else np.array([mission])


def curve_times(mission: float, jumps: Floats, points: int) -> tuple[Floats, Floats]:
    """The times of a curve, and the start of the phase of each. A jump comes twice: as an end, and as a start."""
    times = spaced_times(mission, points)
    starts = jumps[last_jump(jumps, times)]
    between = times - starts > 2 * ONE_INSTANT * times
    times = np.concatenate([jumps[1:], jumps, times[between]])
    starts = np.concatenate([jumps[:-1], jumps, starts[between]])
    order = np.lexsort((starts, times))
    return times[order], starts[order]


def refined_integrals(
    function: Callable[[Floats, Floats], Floats], jumps: Floats, mission: float, speed: float
) -> Floats | None:
    """For any laws: each panel is halved until that changes nothing. None if this does not end.

    `function` maps times and offsets to a row of values for each integral.
    """

    def on(times: Floats, starts: Floats, lengths: Floats) -> Floats:
        values = function(np.repeat(times, _ORDER), (starts[:, None] + lengths[:, None] * NODES).ravel())
        integrals: Floats = values.reshape(len(values), len(times), _ORDER) @ _WEIGHTS * lengths
        return integrals

    first = [(batch.times[:, 0], batch.offsets[:, 0], batch.lengths) for batch in panels(jumps, mission, speed, 1)]
    times, starts, lengths = map(np.concatenate, zip(*first, strict=True))
    rough = on(times, starts, lengths)
    total = np.zeros(len(rough))
    for _ in range(_HALVINGS):
        times, lengths = np.repeat(times, 2), np.repeat(lengths / 2, 2)
        starts = np.column_stack([starts, starts + lengths[::2]]).ravel()
        halves = on(times, starts, lengths)
        fine = halves[:, ::2] + halves[:, 1::2]
        allowed = _OF_PANEL * abs(fine) + _OF_WHOLE * abs(total + fine.sum(axis=1))[:, None] + _NEGLIGIBLE
        is_done = (abs(fine - rough) <= allowed).all(axis=0)
        total += fine[:, is_done].sum(axis=1)
        if is_done.all():
            return total
        rest = np.repeat(~is_done, 2)
        times, starts, lengths, rough = times[rest], starts[rest], lengths[rest], halves[:, rest]
    return None
