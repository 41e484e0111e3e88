"""The speeds, and their ratios with the targets, as Markdown."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from speed.timing import Run

OURS, LIMIT = "petrisim", "C limit"
ONE_WORKER, TWO_WORKERS, TWO_LIMITS = "petrisim, one worker", "petrisim, two workers", "C limit, two copies"
PEERS = ("RePyability", "rebop", "SimPy")

FRACTION_OF_LIMIT = {
    "1oo2": 0.5,
    "paper-style": 0.33,
    "fleet-10": 0.33,
    "fleet-500": 0.2,
    "workshop": 0.35,
    "workshop-1000": 0.35,
    "interlocks": 0.35,
    **{f"{net}-{size}": 0.2 for net in ("line", "ageing-line", "load-sharing") for size in (100, 1000)},
}
TIMES_THE_PEERS = {"1oo2": 15, "fleet-10": 2, "fleet-500": 2, "workshop": 2.5, "interlocks": 2.5}
FRACTION_OF_FLEET_10 = {"function": 0.2, "workshop": 0.2, "interlocks": 0.2}
# Of a firing's cost, from a small net to a large one.
MAX_GROWTH = {
    ("fleet-50", "fleet-5000"): 2,
    **{
        (f"{net}-20", f"{net}-500"): 3 for net in ("line", "ageing-line", "load-sharing", "weather", "trains", "shifts")
    },
}
GAIN_OF_TWO = 1.8

Results = Mapping[str, Mapping[str, Run]]  # by workload and contestant


@dataclass(frozen=True)
class Ratio:
    what: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def missed(self) -> bool:
        return not (self.least or 0) <= self.value <= (self.most or float("inf"))

    def row(self) -> list[str]:
        target = f"≥ {self.least}" if self.least else f"≤ {self.most}" if self.most else ""
        return [self.what, f"{self.value:.3g}", target, target and ("**missed**" if self.missed else "met")]


def ratios(results: Results) -> Iterator[Ratio]:
    for name, runs in results.items():
        if LIMIT in runs:
            yield Ratio(f"{name}: against the C limit", runs[OURS].speed / runs[LIMIT].speed, FRACTION_OF_LIMIT[name])
    for name, runs in results.items():
        if peers := {peer: runs[peer].speed for peer in PEERS if peer in runs}:
            fastest = max(peers, key=peers.__getitem__)
            # A peer that did not run may be the fastest.
            target = TIMES_THE_PEERS.get(name) if _all_ran(results) else None
            yield Ratio(f"{name}: against the fastest peer, {fastest}", runs[OURS].speed / peers[fastest], target)
    pace = {name: _firings_a_second(runs[OURS]) for name, runs in results.items()}
    for (small, large), most in MAX_GROWTH.items():
        if {small, large} <= pace.keys():
            yield Ratio(f"{large}: cost of a firing against {small}", pace[small] / pace[large], most=most)
    for name, least in FRACTION_OF_FLEET_10.items():
        if {name, "fleet-10"} <= pace.keys():
            yield Ratio(f"{name}: firings a second against fleet-10", pace[name] / pace["fleet-10"], least)
    for name, runs in results.items():
        if TWO_WORKERS in runs:
            limit_gain = 2 * runs[TWO_LIMITS].speed / runs[LIMIT].speed if TWO_LIMITS in runs else None
            # The target holds only on a machine that has two full cores available.
            target = GAIN_OF_TWO if limit_gain is None or limit_gain >= GAIN_OF_TWO else None
            yield Ratio(f"{name}: two workers against one", runs[TWO_WORKERS].speed / runs[ONE_WORKER].speed, target)
            if limit_gain:
                yield Ratio(f"{name}: two copies of the C limit against one", limit_gain)


def markdown(results: Results) -> str:
    columns = [name for name in (OURS, LIMIT, *PEERS) if any(name in runs for runs in results.values())]
    speeds = [
        [
            workload,
            *(_figure(runs[name].speed) if name in runs else "–" for name in columns),
            _figure(_firings_a_second(runs[OURS])),
        ]
        for workload, runs in results.items()
    ]
    tools = [f"{name} {version(name)}" for name in ("numba", *PEERS) if name == "numba" or name in columns]
    return "\n\n".join(
        [
            f"{_processor()}, {os.cpu_count()} logical cores, {platform.system()}; "
            f"Python {platform.python_version()}, {', '.join(tools)}.",
            _table(["histories a second, on one core", *columns, "petrisim's firings a second"], speeds),
            _table(["ratio", "measured", "target", ""], (ratio.row() for ratio in ratios(results))),
        ]
    )


def _all_ran(results: Results) -> bool:
    ran = {name for runs in results.values() for name in runs}
    has_fleet = bool({"fleet-10", "fleet-500"} & results.keys())
    return all(peer in ran for peer in PEERS if has_fleet or peer != "rebop")


def _firings_a_second(run: Run) -> float:
    return run.firings / run.seconds


def _figure(value: float) -> str:
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{value:.3g}" if value < 100 else f"{mantissa}e{int(exponent)}"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---", *["---:"] * (len(head) - 1)], *rows))


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
