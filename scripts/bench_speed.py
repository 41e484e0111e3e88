"""Times petrisim, hand-written C and other simulators (the peers), and prints the speeds and their ratios as Markdown.

    python scripts/bench_speed.py [WORKLOAD ...] [--no-peers] [--no-scaling]

A workload may be a pattern, such as 'line-*' or '*-1000'.
The peers come with `pip install --group peers`. A time counts only if its run gave the right answer.
RePyability compiles for a minute the first time.
The status is 1 when a target is missed, and 2 when an answer is wrong.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from fnmatch import fnmatchcase
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from speed import report, with_c, with_petrisim
from speed.timing import Runner, WrongAnswerError, race
from speed.workloads import WORKLOADS, Workload

ON_TWO_CORES = ("1oo2", "fleet-10")
# For a peer, paper-style is the same model as 1oo2; the others only show how petrisim's cost grows.
WITHOUT_PEERS = ("paper-style", *(name for sizes in report.MAX_GROWTH for name in sizes))


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def installed_peers() -> dict[str, ModuleType]:
    peers = {}
    for name in report.PEERS:
        if find_spec(name.lower()):
            peers[name] = import_module(f"speed.with_{name.lower()}")
        else:
            say(f"{name} is not installed, so it is skipped, and so are the targets against the peers.")
    return peers


def contestants(
    workload: Workload, limit: Path | None, peers: dict[str, ModuleType], scaling: bool
) -> dict[str, Runner]:
    runners = {report.OURS: with_petrisim.runner(workload)}
    if limit and workload.name in report.FRACTION_OF_LIMIT:
        runners[report.LIMIT] = with_c.runner(workload, limit)
    if workload.name not in WITHOUT_PEERS:
        runners |= {name: peer.runner(workload) for name, peer in peers.items()}
    if scaling and workload.name in ON_TWO_CORES:
        runners[report.ONE_WORKER] = with_petrisim.runner(workload, workers=1, whole_call=True)
        runners[report.TWO_WORKERS] = with_petrisim.runner(workload, workers=2, whole_call=True)
        if limit:
            runners[report.TWO_LIMITS] = with_c.runner(workload, limit, copies=2)
    return {name: runner for name, runner in runners.items() if runner}


def matching(patterns: list[str]) -> list[str]:
    return [name for name in WORKLOADS if any(fnmatchcase(name, pattern) for pattern in patterns)]


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"by default all: {', '.join(WORKLOADS)}")
    parser.add_argument("--no-peers", action="store_true", help="leave out RePyability, rebop and SimPy")
    parser.add_argument("--no-scaling", action="store_true", help="leave out the runs on two cores")
    parser.add_argument("--seconds", type=float, default=0.8, help="about how long one run lasts (%(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="take the best of this many runs (%(default)s)")
    options = parser.parse_args()
    if unknown := [name for name in options.workloads if not matching([name])]:
        parser.error(f"there is no workload {unknown[0]}; there are {', '.join(WORKLOADS)}")
    if options.repeats < 1 or not 0 < options.seconds < float("inf"):
        parser.error("--seconds and --repeats must be above 0")
    return options


def main() -> int:
    options, results = read_options(), {}
    peers = {} if options.no_peers else installed_peers()
    with tempfile.TemporaryDirectory() as folder:
        if not (limit := with_c.build(Path(folder))):
            say("There is no C compiler named cc: the C limit is skipped.")
        for name in matching(options.workloads or ["*"]):
            runners = contestants(WORKLOADS[name], limit, peers, not options.no_scaling)
            say(f"{name}: {'; '.join(runners)}")
            try:
                results[name] = race(WORKLOADS[name], runners, options.seconds, options.repeats)
            except WrongAnswerError as error:
                say(str(error))
                return 2
    print(report.markdown(results))
    return int(any(ratio.missed for ratio in report.ratios(results)))


if __name__ == "__main__":
    sys.exit(main())
