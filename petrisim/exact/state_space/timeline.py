"""Divides the mission into phases at its fixed times, and finds the chains of each phase and how they are entered.

No probability is computed here, so an error or a refusal comes before the slow work. Times are whole numbers of very
short ticks, so that sums are exact and a phase that repeats has exactly the same length.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from petrisim import limits
from petrisim.engine.markov.chain_steps import Floats
from petrisim.engine.markov.state_encoding import FRESH, WAS_PAUSED
from petrisim.errors import NotSolvableError
from petrisim.exact.state_space.explorer import Explorer
from petrisim.exact.state_space.phases import Branch, ChainBuilder, Crossing, Jump, MarkovChain, Slot
from petrisim.laws import ONE_INSTANT
from petrisim.notice import listed

Clocks: TypeAlias = dict[Slot, int]  # when each running delay ends, and what is left of each paused one
Calendar: TypeAlias = tuple[float, ...]

_TICK_BITS = 110  # the mission is about 2 ** 110 ticks long
PARTS_IN_INSTANT = round(1 / ONE_INSTANT)
_COMPARED = 12  # an arriving branch is compared with this many cohorts, and with the one that has the same clocks
_WORK_PER_COHORT, _WORK_PER_CALENDAR = 8_000, 150


class Link(NamedTuple):
    """Carries probability from a cohort of the previous phase."""

    cohort: int
    sources: NDArray[Any]
    targets: NDArray[Any]
    probabilities: Floats


class Cohort(NamedTuple):
    """The states whose delays end at the same times. Most nets have only one cohort in each phase."""

    chain: MarkovChain
    links: tuple[Link, ...]


class Phase(NamedTuple):
    time: float
    length: float  # 0 if `time` is the end of the mission
    jumps: tuple[Jump, ...]  # at `time`, one for each cohort of the previous phase
    cohorts: tuple[Cohort, ...]
    begins_anew: bool = False  # like the first phase, it is entered from one certain state and not from the one before


class Timeline:
    def __init__(self, explorer: Explorer, crossings: Sequence[Crossing]) -> None:
        self.builder, self.explorer, self.net = ChainBuilder(explorer, crossings), explorer, explorer.tables.net
        self.exponent = _TICK_BITS - math.frexp(self.net.mission)[1]
        self.end = self.ticks(self.net.mission)
        laws = (t.law for t in self.net.transitions if t.law.name == "periodic" and t.law.is_constant)
        # The next time of each constant calendar, after the last instant.
        self.upcoming = {tuple(argument.value for argument in law.arguments.values()): -1 for law in laws}
        self.jumps: dict[object, Jump] = {}
        self.identity_jump = cache(self.builder.identity_jump)
        self.cohorts: dict[object, Cohort] = {}
        self.ran_out: Counter[int] = Counter()

    def ticks(self, hours: float) -> int:
        # A time after the mission need not be exact, if it stays after the mission.
        return int(math.ldexp(min(hours, 4 * self.net.mission), self.exponent))

    def hours(self, ticks: int) -> float:
        return math.ldexp(ticks, -self.exponent)

    def phases(self) -> list[Phase]:
        found: list[Phase] = []
        now, followed = 0, 0
        jumps, all_clocks = [self.builder.begin()], [Clocks()]
        while True:
            cohorts, all_clocks = self.enter(jumps, all_clocks, now)
            times = [self.next_time(c.chain, clocks, now) for c, clocks in zip(cohorts, all_clocks, strict=True)]
            time = min(*times, self.end)
            found.append(Phase(self.hours(now), self.hours(time - now), tuple(jumps), cohorts))
            if now == self.end or min(times) > _last_of_instant(self.end):
                return found
            followed += len(cohorts)
            if followed > limits.FIXED_TIMES:
                raise self.too_many_times(now, len(cohorts))
            self.explorer.budget.spend(len(cohorts) * _WORK_PER_COHORT + len(self.upcoming) * _WORK_PER_CALENDAR)
            now, jumps = time, self.jumps_at(time, cohorts, all_clocks, times)

    def jumps_at(self, now: int, cohorts: Sequence[Cohort], all_clocks: list[Clocks], times: list[int]) -> list[Jump]:
        """One for each cohort. `times` has the next fixed time of each."""
        due, last = tuple(calendar for calendar in self.upcoming if self.is_due(calendar, now)), _last_of_instant(now)
        return [
            self.jump(cohort.chain, clocks, now, due) if own <= last else self.identity_jump(cohort.chain)
            for cohort, clocks, own in zip(cohorts, all_clocks, times, strict=True)
        ]

    def next_time(self, chain: MarkovChain, clocks: Clocks, now: int) -> int:
        times = [time for (_, paused), time in clocks.items() if not paused]
        times += [self.first_after(calendar, now) for calendar in chain.calendars]
        return min(times, default=2 * self.end)

    def first_after(self, calendar: Calendar, now: int) -> int:
        return self.first_from(calendar, _last_of_instant(now) + 1)

    def first_from(self, calendar: Calendar, earliest: int) -> int:
        if (time := self.upcoming.get(calendar, -1)) < earliest:
            every, first = max(self.ticks(calendar[0]), 1), self.ticks(calendar[1])
            time = first + every * max(0, -((first - earliest) // every))
            if calendar in self.upcoming:
                self.upcoming[calendar] = time
        return time

    def is_due(self, calendar: Calendar, now: int) -> bool:
        return self.first_from(calendar, now - now // PARTS_IN_INSTANT) <= _last_of_instant(now)

    def jump(self, chain: MarkovChain, clocks: Clocks, now: int, due: Sequence[Calendar]) -> Jump:
        last = _last_of_instant(now)
        running_out = sorted(t for (t, paused), time in clocks.items() if not paused and time <= last)
        for t in running_out:
            self.ran_out[t] += 1
        key = chain, due, *running_out
        if (jump := self.jumps.get(key)) is None:
            jump = self.builder.jump(chain, self.hours(now), running_out)
            updated = (how for branch in jump.branches for how in (branch.clock_update or {}).values())
            fresh = (delay for origin, delay in updated if origin == FRESH)
            # A very short delay may count as zero at a later time, so a jump that starts one is not reused.
            if not self.explorer.depends_on_time and min(fresh, default=math.inf) > 2 * ONE_INSTANT * self.net.mission:
                self.jumps[key] = jump
        return jump

    def enter(self, jumps: list[Jump], before: list[Clocks], now: int) -> tuple[tuple[Cohort, ...], list[Clocks]]:
        """Merges the branches of the jumps into as few cohorts as their clocks allow."""
        arrivals: list[list[tuple[int, Branch]]] = []
        all_clocks: list[Clocks] = []
        alike: dict[object, int] = {}
        for source, jump in enumerate(jumps):
            for branch in jump.branches:
                clocks = before[source] if branch.clock_update is None else self.updated(branch, before[source], now)
                key = frozenset(clocks.items())
                if key not in alike:
                    fits = (i for i, other in enumerate(all_clocks[:_COMPARED]) if _agree(clocks, other))
                    alike[key] = index = next(fits, len(arrivals))
                    if index == len(arrivals):
                        arrivals.append([])
                        all_clocks.append({})
                    all_clocks[index] = clocks | all_clocks[index]
                arrivals[alike[key]].append((source, branch))
        return tuple(self.cohort(tuple(group), now) for group in arrivals), all_clocks

    def updated(self, branch: Branch, before: Clocks, now: int) -> Clocks:
        clocks: Clocks = {}
        for (t, paused), (origin, delay) in (branch.clock_update or {}).items():
            if origin == FRESH:
                left = self.ticks(delay)
            elif (known := before.get((t, origin == WAS_PAUSED))) is not None:
                left = known if origin == WAS_PAUSED else known - now
            else:
                # A random firing started this delay. Any value will do: the search only looks for further reasons.
                left = self.end // 8
            clocks[t, paused] = left if paused else now + left
        return clocks

    def cohort(self, arrivals: tuple[tuple[int, Branch], ...], now: int) -> Cohort:
        key = arrivals, now < self.end
        if key not in self.cohorts:
            entries = np.unique(np.concatenate([branch.targets for _, branch in arrivals]))
            chain = self.builder.chain(entries, self.hours(now), lasts=now < self.end)
            links = (Link(i, b.sources, np.searchsorted(chain.states, b.targets), b.probabilities) for i, b in arrivals)
            self.cohorts[key] = Cohort(chain, tuple(links))
            size = sum(len(branch.targets) for _, branch in arrivals)
            self.explorer.budget.spend(30_000 + 100 * size, 1_000 + 8 * size)
        return self.cohorts[key]

    def too_many_times(self, now: int, cohorts: int) -> NotSolvableError:
        transitions = self.explorer.tables.transitions
        counts = Counter({transitions[t].name: count for t, count in self.ran_out.items()})
        for transition in transitions:
            if every := transition.law.arguments.get("every"):
                counts[transition.name] = int(self.hours(now) / every.value) if every.is_constant else 1
        busiest = [name for name, count in counts.most_common() if count >= max(counts.values()) / 10]
        each = f", counted for each of the {cohorts:,} combinations of running delays" if cohorts > 1 else ""
        reason = (
            f"the first {self.hours(now):.6g} h have more than {limits.FIXED_TIMES:,} fixed times{each}; most come "
            f"from {listed(busiest)}; shorten the mission, or use `exp` for a transition that fires so often"
        )
        return NotSolvableError(self.net.name, [reason], too_large=True)


def lengths_by_chain(phases: Iterable[Phase]) -> dict[MarkovChain, Counter[float]]:
    """For each chain, how many phases of each length use it."""
    uses = defaultdict[MarkovChain, Counter[float]](Counter)
    for phase in phases:
        for cohort in phase.cohorts:
            uses[cohort.chain][phase.length] += 1
    return uses


def locate(starts: Floats, times: Floats, tolerance: float) -> tuple[NDArray[Any], Floats]:
    """The phase that each of `times` lies in, and its offset from the start. `tolerance` is relative."""
    phase_of = np.searchsorted(starts, times * (1 + tolerance), side="right") - 1
    return phase_of, np.where(times > starts[phase_of] * (1 + tolerance), times - starts[phase_of], 0.0)


def _last_of_instant(time: int) -> int:
    return time + time // PARTS_IN_INSTANT


def _agree(one: Clocks, other: Clocks) -> bool:
    return all(abs(other.get(slot, value) - value) <= value // (100 * PARTS_IN_INSTANT) for slot, value in one.items())
