"""Follows the fixed times of a net until they repeat or end, whatever its mission."""

import math
from dataclasses import replace
from typing import NoReturn

from petrisim import limits
from petrisim.errors import NotSolvableError
from petrisim.exact.long_run.calendars import hidden_calendars
from petrisim.exact.state_space.timeline import PARTS_IN_INSTANT, Calendar, Clocks, Cohort, Phase, Timeline
from petrisim.model.expressions.tree import READS_TIME
from petrisim.notice import listed

_TICK_BITS = 160  # an hour is 2 ** 160 ticks long
_WORK_PER_COHORT, _WORK_PER_CALENDAR = 12_000, 1_000
_MOST_AFTER_VIOLATION = 100  # phases, in which the search looks for further reasons
_MOST_WITHOUT_PERIOD = 10_000  # phases of a net in which a period cannot be recognized, so its fixed times must end


class EndlessTimeline(Timeline):
    """After its `phases`, the last `repeated` of them recur for ever. If none does, the last phase has no end."""

    repeated = 0

    def ticks(self, hours: float) -> int:
        if 0 < hours < (least := limits.SHORTEST_TIME):  # a tick would be a noticeable part of it
            self._refuse(f"a fixed delay or interval is {hours:g} h, and the shortest allowed is {least:g} h")
        numerator, denominator = min(hours, 4 * limits.LONGEST_TIME).as_integer_ratio()  # no later time is reached
        return (numerator << _TICK_BITS) // denominator

    def hours(self, ticks: int) -> float:
        return math.ldexp(ticks, -_TICK_BITS)

    def phases(self) -> list[Phase]:
        # With no mission, every jump is reused, however short the delays that it starts.
        self.net, self.end = replace(self.net, mission=0.0), self.ticks(limits.LONGEST_TIME)
        calendars, obstacle = self._calendars()
        found: list[Phase] = []
        seen: dict[object, tuple[int, int, list[int]]] = {}  # the number of phases, the time and the waits
        lengths = dict[str, float]()
        now, followed, jumps, all_clocks = 0, 0, [self.builder.begin()], [Clocks()]
        while True:
            cohorts, all_clocks = self._in_order(*self.enter(jumps, all_clocks, now))
            times = [self.next_time(c.chain, clocks, now) for c, clocks in zip(cohorts, all_clocks, strict=True)]
            time, length = min(times), self.hours(min(times) - now)
            # Lengths that differ only by rounding share one matrix.
            found.append(Phase(self.hours(now), lengths.setdefault(f"{length:.11e}", length), tuple(jumps), cohorts))
            is_running = any(not paused for clocks in all_clocks for _, paused in clocks)
            if not is_running and not any(cohort.chain.calendars for cohort in cohorts):
                return found
            if len(found) % _MOST_AFTER_VIOLATION == 0 and self.explorer.violations():
                return found
            calendars |= {calendar: None for cohort in cohorts for calendar in cohort.chain.calendars}
            waits = [self.first_after(calendar, now) - now for calendar in calendars]
            waits += [end - (0 if paused else now) for clocks in all_clocks for (_, paused), end in clocks.items()]
            rough = hash(tuple(f"{float(wait):.7e}" for wait in waits))
            key = rough, *(cohort.chain for cohort in cohorts), *map(tuple, all_clocks)
            if obstacle and len(found) > _MOST_WITHOUT_PERIOD:
                self._refuse(obstacle)
            if not obstacle and key in seen:
                count, then, earlier = seen[key]
                if all(abs(a - b) * PARTS_IN_INSTANT <= now - then for a, b in zip(waits, earlier, strict=True)):
                    self.repeated = len(found) - count
                    return found
            seen[key], followed = (len(found), now, waits), followed + len(cohorts)
            if followed > limits.FIXED_TIMES or time > self.end:
                self._refuse_endless(now, time)
            work = len(cohorts) * _WORK_PER_COHORT + len(calendars) * _WORK_PER_CALENDAR
            self.explorer.budget.spend(work, 60 * len(waits))
            now, jumps = time, self.jumps_at(time, cohorts, all_clocks, times)

    def _calendars(self) -> tuple[dict[Calendar, None], str]:
        """Those that are known before the search, or else the reason why no period can be recognized."""
        transitions = self.net.transitions
        if readers := [t.name for t in transitions if any(expr.flags & READS_TIME for expr in t.expressions)]:
            return {}, f"the net reads `time` in {listed(readers)}, so its periods need not be alike"
        found = {t.name: hidden_calendars(self.net, t) for t in transitions if t.law.name == "periodic"}
        if unknown := [name for name, calendars in found.items() if calendars is None]:
            return {}, (
                f"the possible values of `every` and `first` in {listed(unknown)} are not known in advance; "
                "choose among constants, with ite(...) or with a variable that is set only to constants"
            )
        return {calendar: None for calendars in found.values() for calendar in calendars or ()}, ""

    @staticmethod
    def _in_order(cohorts: tuple[Cohort, ...], all_clocks: list[Clocks]) -> tuple[tuple[Cohort, ...], list[Clocks]]:
        """Sorts the cohorts by their clocks, so that their order repeats as soon as they do."""
        items = [sorted(clocks.items()) for clocks in all_clocks]
        order = sorted(range(len(cohorts)), key=items.__getitem__)
        return tuple(cohorts[i] for i in order), [dict(items[i]) for i in order]

    def _refuse_endless(self, now: int, time: int) -> NoReturn:
        timed = (t for t in self.net.transitions if not t.law.is_random and not t.law.is_immediate)
        names = listed([t.name for t in timed])
        if time > self.end:
            self._refuse(f"the fixed times of {names} neither repeat nor end within {limits.LONGEST_TIME:g} h")
        self._refuse(
            f"the fixed times of {names} neither repeat nor end within the first {self.hours(now):.6g} h, and at most "
            f"{limits.FIXED_TIMES:,} of them are followed; "
            "for a common period, make each interval a whole multiple of the shorter ones"
        )

    def _refuse(self, problem: str) -> NoReturn:
        way_on = "average(...), frequency(...) and time_to(...) over a long mission need no period"
        raise NotSolvableError(self.net.name, [f"the long run cannot be found: {problem}; {way_on}"])
