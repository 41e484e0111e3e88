"""Elasticities from exact solutions, by finite differences.

A first small step on each side shows whether a measure is smooth there. If it may not be, two larger steps tell a
strong curvature from a kink or a jump. A repair time rounds a kink off over a few hours, and the slope within that
range would mislead. So the largest step decides in that case.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from petrisim.results.numbers import number
from petrisim.results.result import Estimate
from petrisim.studies.sensitivity.result import Elasticity, elasticity_of

STEPS = (1e-3, 2e-3, 1e-2)  # of the logarithm of the parameter
_SAME, _STRAIGHT, _NEARBY = 0.01, 0.05, 0.2  # relative differences between two slopes
_JUMP = 3  # the ratio of the slopes over the smallest and the largest step
_ROUNDING, _NOISE = 1e-10, 1e-6  # of an elasticity: what is taken for zero, and what is too small for a warning

Slopes = Mapping[float, float]  # the relative change of the measure divided by the step, for each step with its sign


class Finding(NamedTuple):
    elasticity: Elasticity
    remark: Callable[[str, str], str] | None = None  # the text of a warning, from the measure and the parameter


def is_plainly_smooth(slopes: Slopes) -> bool:
    below, above = slopes.get(-STEPS[0]), slopes.get(STEPS[0])
    return below is not None and above is not None and not abs(above - below) > _SAME * abs(above + below) / 2 + _NOISE


def _exact(value: float, **more: object) -> Elasticity:
    return elasticity_of(Estimate.exact(_rounded(value)), "exact", **more)


def _rounded(value: float) -> float:
    return 0.0 if abs(value) < _ROUNDING else value


def _shown(value: float) -> str:
    return number(round(value, 5), 3)


def finding(slopes: Slopes) -> Finding | None:
    """None if neither side has all the steps that it needs."""
    if is_plainly_smooth(slopes):
        return Finding(_exact((slopes[STEPS[0]] + slopes[-STEPS[0]]) / 2))
    sides = {name: _Side(slopes, sign) for name, sign in (("below", -1), ("above", 1)) if _Side.exists(slopes, sign)}
    if not sides:
        return None
    scale = max(abs(value) for side in sides.values() for value in (side.wide, side.limit))
    if jumping := [name for name, side in sides.items() if side.jumps]:
        return _beside_jump(sides, jumping)
    if len(sides) == 1:
        ((name, side),) = sides.items()
        return Finding(_exact(side.slope, side=name))
    below, above = sides["below"], sides["above"]
    if abs(above.limit - below.limit) <= _SAME * scale + _NOISE:
        return _smooth(below, above, scale)
    is_sharp = all(abs(side.bend) <= _STRAIGHT * scale for side in (below, above))
    falling, rising = (_rounded(side.limit if is_sharp else side.wide) for side in (below, above))

    def remark(measure: str, name: str) -> str:
        both = f"{_shown(falling)} if {name} falls and {_shown(rising)} if it rises{'' if is_sharp else ', by 1%'}"
        return f"{measure} has a kink at this value of {name}: the elasticity is {both}; the result is their mean"

    return Finding(_exact((falling + rising) / 2, below=falling, above=rising), remark)


class _Side:
    def __init__(self, slopes: Slopes, sign: int) -> None:
        self.narrow, self.double = slopes[sign * STEPS[0]], slopes[sign * STEPS[1]]
        self.limit = 2 * self.narrow - self.double  # by Richardson extrapolation to the step 0
        straight = self.limit + (self.double - self.narrow) * STEPS[2] / STEPS[0]
        self.wide = slopes.get(sign * STEPS[2], straight)
        self.bend = self.wide - straight
        self.jump = sign * 2 * (self.narrow - self.double) * STEPS[0]  # relative to the measure

    @staticmethod
    def exists(slopes: Slopes, sign: int) -> bool:
        return all(sign * step in slopes for step in STEPS[:2])

    @property
    def jumps(self) -> bool:
        return abs(self.narrow) > _JUMP * abs(self.wide) + _NOISE and abs(self.bend) > abs(self.limit)

    @property
    def slope(self) -> float:
        """If this side is taken alone. A small jump would spoil the limit."""
        return self.limit if abs(self.bend) <= _STRAIGHT * max(abs(self.limit), abs(self.wide)) else self.wide


def _smooth(below: _Side, above: _Side, scale: float) -> Finding:
    slope = (4 * (below.narrow + above.narrow) - (below.double + above.double)) / 6
    if abs((below.wide + above.wide) / 2 - slope) <= _NEARBY * scale + _NOISE:
        return Finding(_exact(slope))

    def remark(measure: str, name: str) -> str:
        both = f"{_shown(below.wide)} if {name} falls by 1%, and {_shown(above.wide)} if it rises by 1%"
        return f"{measure} has a kink or a jump near this value of {name}: the elasticity becomes {both}"

    return Finding(_exact(slope), remark)


def _beside_jump(sides: Mapping[str, _Side], jumping: list[str]) -> Finding:
    steady = next((name for name in sides if name not in jumping), None)
    verbs = {"below": "falls", "above": "rises"}

    def remark(measure: str, name: str) -> str:
        jumps = " and ".join(f"by {100 * sides[side].jump:+.3g}% if {name} {verbs[side]}" for side in jumping)
        meant = f"the elasticity holds only if it {verbs[steady]}" if steady else "it has no elasticity there"
        return f"{measure} jumps {jumps}; {meant}"

    return Finding(_exact(sides[steady].slope, side=steady) if steady else _exact(math.nan), remark)
