"""The state of a basic event at any time, in closed form."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from petrisim.fault_trees.diagrams.pairs import Value
from petrisim.fault_trees.event_laws import BEFORE_THE_END
from petrisim.fault_trees.quadrature import Floats, last_jump, periodic_times
from petrisim.laws import ONE_INSTANT

_OK, _HIDDEN, _REPAIR, _OK_IN_TEST, _FAILED_IN_TEST = range(5)
_HAZARDS = np.array([1e-4, 0.3, 3.0, 40.0])


class Flow(NamedTuple):
    """The probabilities of the two states, and the frequencies of the changes between them.

    At a jump, the states are those before it, and the changes are probabilities.
    """

    down: Value
    up: Value
    failing: Value = 0.0
    recovering: Value = 0.0


class Process:
    """By itself, an event whose state is drawn at time 0."""

    times: Floats = np.zeros(1)  # at which the state may jump or bend
    speed = 0.0  # an upper bound on the decay rates of its transients
    is_constant, recovers, fails_at_jumps, recovers_at_jumps = True, False, False, False

    def __init__(self, probability: float) -> None:
        self.probability = probability

    def at(self, times: Floats, offsets: Floats) -> Flow:
        """The state at `times` + `offsets`. No jump may lie between the two."""
        return Flow(self.probability, 1 - self.probability)

    def jump(self, before: Floats, times: Floats) -> Flow:
        """At each of `times`. There is no jump between it and the time `before` it."""
        return Flow(*self.at(before, times - before)[:2])

    def ever(self, mission: float) -> float:
        """The probability that it is down at some time."""
        return float(at_end(self, mission).down)


def last_phase(jumps: Floats, mission: float) -> tuple[Floats, Floats]:
    """The time and the offset that give the state at the end, before a test that is due then."""
    start = jumps[jumps < mission * (1 - BEFORE_THE_END)][-1:]
    return start, mission - start


def at_end(process: Process, mission: float) -> Flow:
    return Flow(*(float(np.ravel(value)[0]) for value in process.at(*last_phase(process.times, mission))))


class _Repaired(Process):
    def __init__(self, rate: float, repair_rate: float = 0.0, at_start: float = 0.0) -> None:
        self.rate, self.repair_rate, self.at_start, self.speed = rate, repair_rate, at_start, rate + repair_rate
        self.is_constant, self.recovers = False, repair_rate > 0

    def at(self, times: Floats, offsets: Floats) -> Flow:
        left, spent = np.exp(-self.speed * (times + offsets)), exposure(self.speed, times + offsets)
        down, up = self.at_start * left + self.rate * spent, (1 - self.at_start) * left + self.repair_rate * spent
        return Flow(down, up, self.rate * up, self.repair_rate * down)

    def ever(self, mission: float) -> float:
        return self.at_start - (1 - self.at_start) * math.expm1(-self.rate * mission)


def exposure(rate: float, times: Value) -> Value:
    """The integral of exp(-rate · t) up to each time."""
    return -np.expm1(-rate * times) / rate if rate else times


class _Lifetime(Process):
    def __init__(self, law: str, values: Mapping[str, float]) -> None:
        self.law, self.values, self.is_constant = law, values, False
        self.shift = values.get("shift", 0.0)
        # The whole life may be a small part of the mission, so the quadrature is told where it lies.
        with np.errstate(all="ignore"):
            self.times = np.concatenate([[0.0, self.shift], self.shift + self._ages_at(_HAZARDS)])

    def _ages_at(self, hazards: Floats) -> Floats:
        """The ages at which the cumulative hazard has these values."""
        if self.law == "Weibull":
            return self.values["scale"] * hazards ** (1 / self.values["shape"])
        from scipy import special

        if self.law == "Lognormal":
            return np.asarray(np.exp(self.values["mu"] - self.values["sigma"] * special.ndtri_exp(-hazards)))
        return np.asarray(special.gammainccinv(self.values["stages"], np.exp(-hazards)) / self.values["rate"])

    def at(self, times: Floats, offsets: Floats) -> Flow:
        values, shift = self.values, self.shift
        ages = np.where(times * (1 + 2 * ONE_INSTANT) >= shift, (times - shift).clip(0) + offsets, 0.0)
        with np.errstate(all="ignore"):
            if self.law == "Weibull":
                hazard = np.minimum((ages / values["scale"]) ** values["shape"], 1e6)
                down, up = -np.expm1(-hazard), np.exp(-hazard)
                density = values["shape"] * hazard * up / ages
            else:
                down, up, density = self._special(ages)
        # The density may be infinite at the age 0, which has no weight in an integral.
        return Flow(down, up, np.where(ages > 0, density, 0.0))

    def _special(self, ages: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy import special

        if self.law == "Lognormal":
            z = (np.log(ages) - self.values["mu"]) / (sigma := self.values["sigma"])
            return special.ndtr(z), special.ndtr(-z), np.exp(-z * z / 2) / (ages * sigma * math.sqrt(2 * math.pi))
        stages, x = self.values["stages"], self.values["rate"] * ages
        density = self.values["rate"] * np.exp(special.xlogy(stages - 1, x) - x - math.lgamma(stages))
        return special.gammainc(stages, x), special.gammaincc(stages, x), density


class _Tested(Process):
    """A multi-phase Markov chain of five states. With no repair rate, a repair takes no time."""

    def __init__(self, values: Mapping[str, float], mission: float) -> None:
        self.rate, self.rate_in_test = values["rate"], values.get("rate_in_test", 0.0)
        self.repair_rate, self.bad_repair = values.get("repair_rate", 0.0), values.get("bad_repair", 0.0)
        self.breaks, self.duration = values.get("test_failure", 0.0), values.get("duration", 0.0)
        self.speed, self.is_constant, self.recovers = self.rate + self.rate_in_test + self.repair_rate, False, True
        self.is_down = np.array([False, True, True, not values.get("available", 1), True])
        begin, end, detection = np.eye(5), np.eye(5), values.get("detection", 1.0)
        begin[[_OK, _HIDDEN]] = end[[_OK_IN_TEST, _FAILED_IN_TEST]] = 0
        begin[_OK, _OK_IN_TEST], begin[_OK, _FAILED_IN_TEST] = 1 - self.breaks, self.breaks
        begin[_HIDDEN, _FAILED_IN_TEST] = end[_OK_IN_TEST, _OK] = 1
        end[_FAILED_IN_TEST, _HIDDEN] = 1 - detection
        end[_FAILED_IN_TEST, _REPAIR if "repair_rate" in values else _OK] = detection
        interval, first = values["interval"], values["first"]
        self.tests = periodic_times(first, interval, mission)
        self._follow(begin, end, first, interval)

    def _follow(self, begin: Floats, end: Floats, first: float, interval: float) -> None:
        """Finds the state after each jump, and the probability of each change at it."""
        identity = np.eye(5)
        during, between = (self._later(identity, np.full(5, t)) for t in (self.duration, interval - self.duration))
        ready, power = self._later(identity[:1], np.array([first])), begin @ during @ end @ between
        while len(ready) < len(self.tests):
            ready, power = np.concatenate([ready, ready @ power]), power @ power
        ready = ready[: len(self.tests)]
        tested, ends = ready @ begin @ during, self.tests + self.duration
        if self.duration <= ONE_INSTANT * interval:
            jumps = [(self.tests, ready, begin @ end)]
        elif self.duration >= interval * (1 - ONE_INSTANT):
            jumps = [(self.tests[:1], ready[:1], begin), (self.tests[1:], tested[:-1], end @ begin)]
        else:
            jumps = [(self.tests, ready, begin), (ends, tested, end)]
        jumps.insert(0, (np.zeros(1), identity[:1], identity))
        order = np.argsort(times := np.concatenate([times for times, _, _ in jumps]), kind="stable")
        down, up = self.is_down, ~self.is_down
        self.times = times[order]
        self.starts = np.concatenate([before @ move for _, before, move in jumps])[order]
        self.failing = np.concatenate([before * up @ move @ down for _, before, move in jumps])[order]
        self.recovering = np.concatenate([before * down @ move @ up for _, before, move in jumps])[order]
        self.fails_at_jumps, self.recovers_at_jumps = bool(self.failing.any()), bool(self.recovering.any())

    def _later(self, states: Floats, times: Floats) -> Floats:
        ok, hidden, repair, ok_in_test, failed_in_test = states.T
        rate, mu, good = self.rate, self.repair_rate, 1 - self.bad_repair
        fails, fails_in_test = -np.expm1(-rate * times), -np.expm1(-self.rate_in_test * times)
        both = np.exp(-min(rate, mu) * times) * exposure(abs(mu - rate), times)
        fails_again = good * (fails - rate * both).clip(0) * (mu > 0) - self.bad_repair * np.expm1(-mu * times)
        return np.column_stack(
            [
                ok * np.exp(-rate * times) + repair * good * mu * both,
                hidden + ok * fails + repair * fails_again,
                repair * np.exp(-mu * times),
                ok_in_test * np.exp(-self.rate_in_test * times),
                failed_in_test + ok_in_test * fails_in_test,
            ]
        )

    def at(self, times: Floats, offsets: Floats) -> Flow:
        last = last_jump(self.times, times)
        states = self._later(self.starts[last], (times - self.times[last]).clip(0) + offsets)
        in_test = 0.0 if self.is_down[_OK_IN_TEST] else self.rate_in_test
        failing = self.rate * states[:, _OK] + in_test * states[:, _OK_IN_TEST]
        recovering = self.repair_rate * (1 - self.bad_repair) * states[:, _REPAIR]
        return Flow(states @ self.is_down, states @ ~self.is_down, failing, recovering)

    def jump(self, before: Floats, times: Floats) -> Flow:
        last = last_jump(self.times, times)
        is_own = last > last_jump(self.times, before)
        return Flow(*super().jump(before, times)[:2], self.failing[last] * is_own, self.recovering[last] * is_own)

    def ever(self, mission: float) -> float:
        if len(self.tests) and self.duration and self.is_down[_OK_IN_TEST]:
            return 1.0
        testing = float(np.minimum((mission - self.tests).clip(0), self.duration).sum())
        with np.errstate(divide="ignore"):
            tests = len(self.tests) * np.log1p(-self.breaks) if len(self.tests) else 0.0
        return -math.expm1(tests - self.rate * (mission - testing) - self.rate_in_test * testing)


class _Shared(Process):
    """A common-cause event: a process that is possible only with the probability `share`."""

    def __init__(self, process: Process, share: float) -> None:
        self.process, self.share, self.times, self.speed = process, share, process.times, process.speed
        self.is_constant, self.recovers = process.is_constant, process.recovers
        self.fails_at_jumps, self.recovers_at_jumps = process.fails_at_jumps, process.recovers_at_jumps

    def at(self, times: Floats, offsets: Floats) -> Flow:
        return self._scaled(self.process.at(times, offsets))

    def jump(self, before: Floats, times: Floats) -> Flow:
        return self._scaled(self.process.jump(before, times))

    def _scaled(self, state: Flow) -> Flow:
        share = self.share
        return Flow(share * state.down, 1 - share + share * state.up, share * state.failing, share * state.recovering)

    def ever(self, mission: float) -> float:
        return self.share * self.process.ever(mission)


def with_share(process: Process, share: str, parameters: Mapping[str, float]) -> Process:
    """`share` names the parameter of a common-cause event. It is empty for any other event."""
    return _Shared(process, parameters[share]) if share else process


def process_of(law: str, values: Mapping[str, float], mission: float) -> Process:
    """Of an event that nothing else acts on."""
    if law == "Fixed":
        return Process(values["probability"])
    if law in ("Exponential", "Repaired"):
        return _Repaired(**values)
    return _Tested(values, mission) if "interval" in values else _Lifetime(law, values)
