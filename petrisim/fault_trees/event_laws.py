"""The laws of basic events, one record each. Each has a component of the same name in translation/components.pn."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from petrisim import limits
from petrisim.laws import ABOVE_ZERO, RATE, TIME

BEFORE_THE_END = 1e-11  # as a fraction of the mission; this is ten times the length of one instant


class Argument(NamedTuple):
    rule: str
    lowest: float = 0.0
    highest: float = 1e100
    dimension: int = 0
    is_whole: bool = False


class EventLaw(NamedTuple):
    arguments: Mapping[str, Argument]
    is_repaired: bool = False
    is_drawn: bool = False  # it makes a random choice at time 0


_PROBABILITY = Argument("must be from 0 to 1", highest=1.0)
_RATE = Argument("must be from 0 to 1e100", dimension=RATE)
_TIME = Argument("must be from 0 to 1e100", dimension=TIME)
_POSITIVE = Argument("must be above 0, and at most 1e100", ABOVE_ZERO)
_LENGTH = _POSITIVE._replace(dimension=TIME)
_CALENDAR = {"interval": _LENGTH, "first": _TIME}

EVENT_LAWS = {
    "Fixed": EventLaw({"probability": _PROBABILITY}, is_drawn=True),
    "HeldBack": EventLaw({"probability": _PROBABILITY}, is_drawn=True),
    "Exponential": EventLaw({"rate": _RATE}),
    "Spare": EventLaw({"rate": _RATE, "dormancy": _PROBABILITY}),
    "Erlang": EventLaw(
        {"rate": _RATE, "stages": Argument("must be a whole number from 1 to 1e6", 1, 1e6, is_whole=True)}
    ),
    "Weibull": EventLaw({"scale": _LENGTH, "shape": _POSITIVE, "shift": _TIME}),
    "Lognormal": EventLaw({"mu": Argument("must be from -600 to 600", -600, 600), "sigma": _POSITIVE}),
    "Repaired": EventLaw({"at_start": _PROBABILITY, "rate": _RATE, "repair_rate": _RATE}, True, is_drawn=True),
    "Tested": EventLaw({"rate": _RATE, **_CALENDAR}, True),
    "TestedAndRepaired": EventLaw({"rate": _RATE, "repair_rate": _RATE, **_CALENDAR}, True),
    "ImperfectlyTested": EventLaw(
        {
            "rate": _RATE,
            "rate_in_test": _RATE,
            "repair_rate": _RATE,
            **_CALENDAR,
            "test_failure": _PROBABILITY,
            "duration": _TIME,
            "available": Argument("must be true or false", highest=1.0, is_whole=True),
            "detection": _PROBABILITY,
            "bad_repair": _PROBABILITY,
        },
        True,
    ),
}


def broken_rule(law: str, values: Mapping[str, float], mission: float = 0.0) -> str:
    """What is wrong with the arguments of a law, if anything."""
    for key, value in values.items():
        argument = EVENT_LAWS[law].arguments[key]
        if not argument.lowest <= value <= argument.highest or (argument.is_whole and value != round(value)):
            return f"its {key} is {value:.12g}, but {argument.rule}"
    if values.get("duration", 0) > values.get("interval", 0):
        return f"its tests last {values['duration']:.12g} h, which is longer than their interval"
    if mission > limits.TEST_TIMES * values.get("interval", math.inf):
        return f"it has more than {limits.TEST_TIMES:,} tests in the mission"
    return ""
