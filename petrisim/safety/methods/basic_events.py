"""The independent basic events of a fault tree. Each is one kind of failure of one channel, or one common cause."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from petrisim.fault_trees.analysis.processes import exposure
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.fault_trees.quadrature import Floats, last_jump, periodic_times
from petrisim.laws import ONE_INSTANT
from petrisim.safety.methods.joining import State
from petrisim.safety.methods.schedules import check_time_count, merged
from petrisim.safety.spec.description import Group, Replacement, Test
from petrisim.safety.spec.replacement import together

_NEGLIGIBLE = 1e-18  # as a fraction of the probability of an undetected failure


class Detected:
    def __init__(self, rate: float, mttr: float) -> None:
        self.rate, self.speed, self.times = rate, rate + 1 / mttr, np.zeros(1)
        self.repair_rate, self.steady_up = 1 / mttr, 1 / mttr / self.speed

    def at(self, times: Floats, offsets: Floats) -> State:
        progress = -np.expm1(-self.speed * (times + offsets))
        up = self.steady_up + self.rate / self.speed * (1 - progress)
        return State(self.rate / self.speed * progress, up, self.rate * up)


class Undetected:
    """A dangerous undetected failure of `channels`. It lasts until the vote in `structure` is restored.

    `channels` has the replacement that removes the failure from each. `tests` has those that find it.
    """

    def __init__(
        self,
        rate: float,
        mrt: float,
        tests: Sequence[Test],
        channels: Mapping[int, Replacement],
        structure: Structure,
        end: float,
    ) -> None:
        self.rate, self.mu = rate, 1 / mrt if mrt else 0.0
        self.speed = self.rate + self.mu
        schedules = [(t, i, _times(t.first[i], t.intervals[i], end)) for t in tests for i in channels]
        renewals = [(i, _times(every, every, end)) for i, replacement in channels.items() for every in replacement]
        self.times = merged([*(own[-1] for own in schedules), *(own[-1] for own in renewals)], end)
        replaced: list[set[int]] = [set() for _ in self.times]
        for channel, times in renewals:
            for position in last_jump(self.times, times).tolist():
                replaced[position].add(channel)
        # The strongest test of each channel at each test time.
        taken: list[dict[int, Test]] = [{} for _ in self.times]
        for test, channel, times in schedules:
            for position in last_jump(self.times, times).tolist():
                taken[position][channel] = test
        self.starts = np.array(list(self._after_tests(taken, replaced, frozenset(channels), structure)))

    def _after_tests(
        self, taken: list[dict[int, Test]], replaced: list[set[int]], channels: frozenset[int], structure: Structure
    ) -> Iterator[tuple[float, float, float]]:
        """After each test time, the probabilities that the failure is absent, undetected and under repair."""
        ok, repair = 1.0, 0.0
        undetected: dict[frozenset[int], float] = {}  # the key is the set of channels not tested since the failure
        steps = zip(*(part.tolist() for part in self._transitions(np.diff(self.times, prepend=0.0))), strict=True)
        for tests, new, (stays, fails, returns, waits) in zip(taken, replaced, steps, strict=True):
            undetected[channels] = undetected.get(channels, 0.0) + ok * fails + repair * max(0.0, 1 - waits - returns)
            ok, repair = ok * stays + repair * returns, repair * waits
            missed = max((test.misses for test in tests.values()), default=0.0)
            later: dict[frozenset[int], float] = defaultdict(float)
            found, floor = 0.0, _NEGLIGIBLE * sum(undetected.values())
            for before, probability in undetected.items():
                waiting = before - new
                left = waiting.difference(tests)
                if waiting != before and not structure.fails(waiting):
                    ok += probability
                elif left == waiting or structure.fails(left):
                    later[left] += probability
                elif probability * missed > floor:
                    later[waiting] += probability * missed
                    found += probability * (1 - missed)
                else:
                    found += probability
            undetected = later
            ok, repair = (ok, repair + found) if self.mu else (ok + found, 0.0)
            yield ok, sum(undetected.values()), repair

    def _transitions(self, times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The probabilities of absent → absent, absent → undetected, repair → absent and repair → repair."""
        gap, slower = abs(self.mu - self.rate), min(self.mu, self.rate)
        returns = self.mu * np.exp(-slower * times) * exposure(gap, times)
        return np.exp(-self.rate * times), -np.expm1(-self.rate * times), returns, np.exp(-self.mu * times)

    def at(self, times: Floats, offsets: Floats) -> State:
        last = last_jump(self.times, times)
        ok, undetected, repair = np.moveaxis(self.starts[last], -1, 0)
        stays, fails, returns, _ = self._transitions((times - self.times[last]).clip(0) + offsets)
        up = ok * stays + repair * returns
        return State(undetected + ok * fails + repair * (1 - returns), up, self.rate * up)


Event = Detected | Undetected


def _times(first: float, interval: float, mission: float) -> Floats:
    check_time_count((mission * (1 + ONE_INSTANT) - first) / interval)
    return periodic_times(first, interval, mission)


def events_of(group: Group, channel: int | None, mission: float) -> dict[str, Event]:
    """The events of one channel, or the common causes if `channel` is None. The key names the kind of failure."""
    beta, beta_d = (group.beta, group.beta_d) if group.size > 1 else (0.0, 0.0)
    undetected, detected = beta * min(group.lambda_du), beta_d * min(group.lambda_dd)
    channels, structure = list(range(group.size)), group.structure
    if channel is not None:
        undetected, detected = group.lambda_du[channel] - undetected, group.lambda_dd[channel] - detected
        channels, structure = [channel], Structure(group.size, ((channel,),))
    # If the channels have different repair times, a common cause takes the longest.
    mttr, mrt = (max(hours[i] for i in channels) for hours in (group.mttr, group.mrt))
    events: dict[str, Event] = {"detected": Detected(detected, mttr)} if detected else {}
    kinds = [*(f"found by test[{test.number}]" for test in group.tests), "found by no test"]
    for level, (kind, fraction) in enumerate(zip(kinds, group.fractions(channel), strict=True)):
        ways = list(together([group.shares_of(i, level) for i in channels]))
        for number, (low, high, replacements) in enumerate(ways, 1):
            if (rate := undetected * fraction * (high - low)) > 0:
                failed = dict(zip(channels, replacements, strict=True))
                name = f"part {number} {kind}" if ways[1:] else kind
                events[name] = Undetected(rate, mrt, group.tests[level:], failed, structure, mission)
    return events
