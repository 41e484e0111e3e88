"""RePyability's numba engine, on block diagrams.

That engine takes no common-cause groups and no channel that fails in two ways. So in a safety function each way to
fail is a block of its own, and common causes are in series, as in the diagrams of IEC 61508-6. That is close to
the net, not equal to it; it must still pass the same check.

Its blocks depend on each other only through crews, common causes and standby. They go on ageing while the system is
down, and its load-sharing node is for parts that are never repaired. So it runs neither the lines nor load-sharing.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import surpyval
from repyability import AvailabilityResult, PerfectReliability, RepairableRBD

from speed.systems import Fleet, Function, Group, Interlocks, Part, Workshop
from speed.timing import Run, Runner
from speed.workloads import Workload

MIN_HISTORIES = 60  # enough to take longer than the set-up of 500 machines

Block = dict[str, Any]
Stage = tuple[int, Sequence[Sequence[Block]]]  # how many branches must work, and the blocks of each in series
Reading = Callable[[AvailabilityResult, float], dict[str, float]]  # of a result and all the hours simulated


def runner(workload: Workload) -> Runner | None:
    match system := workload.system:
        case Fleet():  # any diagram would do for counting machines, and one that seldom fails is the fastest
            diagram, read = _diagram([_parallel([_block(system.machine)] * system.size)]), _failed
        case Workshop():
            machine = {
                "reliability": surpyval.Weibull.from_params([system.scale, system.shape]),
                "repairability": surpyval.ExactEventTime.from_params(system.repair),
            }
            diagram, read = _diagram([_parallel([machine] * system.size)], repair_crews=system.crews), _failed
        case Function():
            diagram = _diagram([stage for group in system.groups for stage in _stages(group)])
            read = _outages("PFDavg", "PFH")
        case Interlocks():
            unit = [(2, [[_block(system.sensor)]] * 3), _parallel([_block(system.pump)] * 2)]
            diagram = _diagram([_series([_block(system.utility)] * 2), *unit * system.units])
            read = _outages("stopped_share", "stop_rate")
        case _:
            return None

    def call(histories: int, seed: int) -> Run:
        start = time.perf_counter()
        # The last three arguments turn off a curve with a point for each event, and additional exact computations.
        result = diagram.availability(
            system.mission,
            mc_samples=histories,
            seed=seed,
            engine="numba",
            curve_points=1,
            control_variate=False,
            conditional=False,
        )
        return Run(histories, time.perf_counter() - start, read(result, histories * system.mission))

    # Each call has a set-up time, which is long for a large diagram. It is left out, as it is for petrisim.
    preparing = min(call(2, 0).seconds for _ in range(3))

    def run(histories: int, seed: int) -> Run:
        whole = call(max(histories, MIN_HISTORIES), seed)
        return replace(whole, seconds=max(whole.seconds - preparing, whole.seconds / 10))

    return run


def _failed(result: AvailabilityResult, hours: float) -> dict[str, float]:
    return {"failed": sum(result.node_downtime.values()) / hours}


def _outages(downtime: str, rate: str) -> Reading:
    return lambda result, hours: {downtime: result.system_downtime / hours, rate: result.system_failures / hours}


def _block(part: Part) -> Block:
    return {
        "reliability": surpyval.Exponential.from_params([1 / part.mttf]),
        "repairability": surpyval.Exponential.from_params([1 / part.mttr]),
    }


def _series(blocks: Sequence[Block]) -> Stage:
    return 1, [blocks]


def _parallel(blocks: Sequence[Block]) -> Stage:
    return 1, [[block] for block in blocks]


def _stages(group: Group) -> list[Stage]:
    def blocks(channel: int | None) -> list[Block]:
        found = []
        for rate, level in group.modes(common=channel is None):
            found.append(_block(Part(1 / rate, group.mttr)))
            if level is None:
                continue
            test = group.tests[level]
            if channel is None:  # a common cause ends when enough channels have had their test
                inspection = {"interval": test.interval * (group.needed / group.channels if test.stagger else 1)}
            else:
                inspection = {"interval": test.interval, "offset": test.first(channel, group.channels) % test.interval}
            found[-1]["inspection"] = inspection
        return found

    return [(group.needed, [blocks(channel) for channel in range(group.channels)]), _series(blocks(None))]


def _diagram(stages: Sequence[Stage], **options: Any) -> RepairableRBD:
    edges, components, votes, before = [], {}, {}, "in"
    for number, (needed, branches) in enumerate(stages):
        vote = f"vote{number}"
        for branch in branches:
            last = before
            for block in branch:
                name = f"block{len(components)}"
                components[name] = block
                edges.append((last, name))
                last = name
            edges.append((last, vote))
        components[vote], votes[vote], before = PerfectReliability, needed, vote
    return RepairableRBD([*edges, (before, "out")], components, k=votes, **options)
