"""SimPy: a process for each part. A model here is one history, and gives its measures."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from random import Random
from statistics import fmean

import simpy

from speed.systems import AgeingLine, Fleet, Function, Group, Interlocks, Line, LoadSharing, Part, Workshop
from speed.timing import Run, Runner
from speed.workloads import Workload

Process = Iterator[simpy.Event]
Draw = Callable[[], float]


def runner(workload: Workload) -> Runner | None:
    model = {
        Fleet: fleet,
        Workshop: workshop,
        Function: function,
        Interlocks: interlocks,
        Line: line,
        AgeingLine: ageing_line,
        LoadSharing: load_sharing,
    }[type(workload.system)]

    def run(histories: int, seed: int) -> Run:
        start, random = time.perf_counter(), Random(seed)
        rows = [model(workload.system, random) for _ in range(histories)]
        seconds = time.perf_counter() - start
        return Run(histories, seconds, {name: fmean(row[name] for row in rows) for name in workload.answers})

    return run


def fleet(system: Fleet, random: Random) -> dict[str, float]:
    env, down = simpy.Environment(), 0.0
    failure_rate, repair_rate = 1 / system.machine.mttf, 1 / system.machine.mttr

    def machine() -> Process:
        nonlocal down
        while True:
            yield env.timeout(random.expovariate(failure_rate))
            repair = random.expovariate(repair_rate)
            down += min(repair, system.mission - env.now)
            yield env.timeout(repair)

    for _ in range(system.size):
        env.process(machine())
    env.run(system.mission)
    return {"failed": down / system.mission}


def workshop(system: Workshop, random: Random) -> dict[str, float]:
    """Crews serve in order of arrival here, and at random in the net. The machines are alike, so the counts agree."""
    env, down, waiting = simpy.Environment(), 0.0, 0.0
    crews = simpy.Resource(env, system.crews)

    def machine() -> Process:
        # When a period starts, the time to the end of the mission is added. When it ends, the rest is subtracted.
        nonlocal down, waiting
        while True:
            yield env.timeout(random.weibullvariate(system.scale, system.shape))
            down += system.mission - env.now
            waiting += system.mission - env.now
            with crews.request() as crew:
                yield crew
                waiting -= system.mission - env.now
                yield env.timeout(system.repair)
            down -= system.mission - env.now

    for _ in range(system.size):
        env.process(machine())
    env.run(system.mission)
    return {"failed": down / system.mission, "queue": waiting / system.mission}


def line(system: Line, random: Random) -> dict[str, float]:
    lives = [partial(random.expovariate, rate) for rate in system.rates]
    return _in_series(lives, partial(random.expovariate, 1 / system.mttr), system.mission)


def ageing_line(system: AgeingLine, random: Random) -> dict[str, float]:
    lives = [partial(random.weibullvariate, scale, system.shape) for scale in system.scales]
    repair = system.repair
    return _in_series(lives, lambda: repair, system.mission)


def _in_series(lives: Sequence[Draw], repair: Draw, mission: float) -> dict[str, float]:
    """SimPy's clock counts the hours of running, so a stop does not have to interrupt every unit."""
    env, stopped = simpy.Environment(), 0.0

    def unit(life: Draw) -> Process:
        nonlocal stopped
        while True:
            yield env.timeout(life())
            stopped += min(repair(), mission - env.now - stopped)

    for life in lives:
        env.process(unit(life))
    while env.peek() + stopped < mission:
        env.step()
    return {"failed": stopped / mission}


def load_sharing(system: LoadSharing, random: Random) -> dict[str, float]:
    """Shocks fail the machines that they find working. Each failed machine adds a stream of them, so no delay has to
    be drawn again when the load changes.
    """
    env, down, failed = simpy.Environment(), 0.0, set()
    machines, summed_rates = range(system.size), list(accumulate(system.rates))

    def shocks(rate: float, end: float) -> Process:
        while (wait := random.expovariate(rate)) < end - env.now:
            yield env.timeout(wait)
            if (machine := random.choices(machines, cum_weights=summed_rates)[0]) not in failed:
                failed.add(machine)
                env.process(outage(machine))

    def outage(machine: int) -> Process:
        nonlocal down
        end = min(env.now + random.expovariate(1 / system.mttr), system.mission)
        down += end - env.now
        yield from shocks(summed_rates[-1] * system.strain, end)
        yield env.timeout(end - env.now)
        failed.remove(machine)

    env.process(shocks(summed_rates[-1], system.mission))
    env.run(system.mission)
    return {"failed": down / system.mission}


class Outages:
    """The outages of votes in series: the system is down while any vote is lost."""

    def __init__(self, env: simpy.Environment, mission: float) -> None:
        self.env, self.mission = env, mission
        self.lost, self.count, self.hours = 0, 0, 0.0

    def lose(self) -> None:
        if not self.lost:
            self.count += 1
            self.hours += self.mission - self.env.now
        self.lost += 1

    def regain(self) -> None:
        self.lost -= 1
        if not self.lost:
            self.hours -= self.mission - self.env.now


class Vote:
    def __init__(self, outages: Outages, needed: int, parts: int) -> None:
        self.outages, self.spare = outages, parts - needed

    def fail(self) -> None:
        self.spare -= 1
        if self.spare == -1:
            self.outages.lose()

    def repair(self) -> None:
        self.spare += 1
        if self.spare == 0:
            self.outages.regain()


def interlocks(system: Interlocks, random: Random) -> dict[str, float]:
    env = simpy.Environment()
    outages = Outages(env, system.mission)

    def life(part: Part, vote: Vote) -> Process:
        while True:
            yield env.timeout(random.expovariate(1 / part.mttf))
            vote.fail()
            yield env.timeout(random.expovariate(1 / part.mttr))
            vote.repair()

    for part, needed, parts in [(system.utility, 2, 2), *[(system.sensor, 2, 3), (system.pump, 1, 2)] * system.units]:
        vote = Vote(outages, needed, parts)
        for _ in range(parts):
            env.process(life(part, vote))
    env.run(system.mission)
    return {"stopped_share": outages.hours / system.mission, "stop_rate": outages.count / system.mission}


def function(system: Function, random: Random) -> dict[str, float]:
    env = simpy.Environment()
    outages = Outages(env, system.mission)
    for group in system.groups:
        env.process(_failures(env, group, Vote(outages, group.needed, group.channels), random))
    env.run(system.mission)
    return {"PFDavg": outages.hours / system.mission, "PFH": outages.count / system.mission}


def _failures(env: simpy.Environment, group: Group, vote: Vote, random: Random) -> Process:
    """One stream of shocks for the whole group; a shock fails those of its channels that work."""
    channels = range(group.channels)
    shocks = [(rate, level, [channel]) for rate, level in group.modes(common=False) for channel in channels]
    shocks += [(rate, level, channels) for rate, level in group.modes(common=True)]
    rates = [shock[0] for shock in shocks]
    total, failed = sum(rates), set()

    def restoration(channel: int, level: int | None) -> Process:
        if level is not None:
            yield env.timeout(
                min((test.first(channel, group.channels) - env.now) % test.interval for test in group.tests[level:])
            )
        yield env.timeout(random.expovariate(1 / group.mttr))
        failed.remove(channel)
        vote.repair()

    while True:
        yield env.timeout(random.expovariate(total))
        _, level, struck = random.choices(shocks, rates)[0]
        for channel in struck:
            if channel not in failed:
                failed.add(channel)
                vote.fail()
                env.process(restoration(channel, level))
