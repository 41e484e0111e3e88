"""Fuzzes the parsers under limits on memory and time. Any input must give a result or a `PetrisimError`.

    python scripts/fuzz.py [PARSER ...] [--seconds 600] [--seed 0] [--out FOLDER]

It runs each parser in turn for that many seconds of CPU. For each different failure it saves the input and the
traceback, and the exit status is then 1. It also saves the slowest input. It needs Linux.
"""

import argparse
import faulthandler
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.fuzz_targets import TARGETS, Search

MEMORY = 4 << 30  # bytes of data
SECONDS_PER_INPUT = 30  # of CPU; twice the longest time that a documented limit allows


class TooSlow(BaseException):
    pass


def too_slow(*_: object) -> None:
    raise TooSlow


def fuzz(name: str, seconds: float, seed: int, out: Path) -> int:
    """Returns the number of different failures."""
    failures, tried, slowest, end = set(), 0, 0.0, time.process_time() + seconds
    with tempfile.TemporaryDirectory() as folder:
        search = Search(name, Path(folder), seed)
        while time.process_time() < end:
            text, tried = search.next_input(), tried + 1
            # Compiled code does not see the signal. If it hangs or crashes, this file has the input.
            (out / f"{name}-last.txt").write_bytes(text.encode())
            faulthandler.dump_traceback_later(20 * SECONDS_PER_INPUT, exit=True)
            signal.setitimer(signal.ITIMER_PROF, SECONDS_PER_INPUT)
            start = time.process_time()
            try:
                search.read(text)
            except (Exception, TooSlow) as error:
                frames = traceback.extract_tb(error.__traceback__)
                frame = next((frame for frame in reversed(frames) if "petrisim" in frame.filename), frames[-1])
                if (kind := f"{type(error).__name__} at {frame.filename}:{frame.lineno}") not in failures:
                    failures.add(kind)
                    file = out / f"{name}-{seed}-{tried}.txt"
                    file.write_bytes(text.encode())
                    file.with_suffix(".log").write_text(traceback.format_exc(), errors="replace")
                    print(f"{file}: {kind}", flush=True)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
            if (spent := time.process_time() - start) > slowest:
                slowest = spent
                (out / f"{name}-slowest.txt").write_bytes(text.encode())
    faulthandler.cancel_dump_traceback_later()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    counts = f"{tried:,} inputs, {search.accepted:,} read, {len(failures)} different failures"
    print(f"{name}: {counts}; the slowest took {slowest:.1f} s; peak memory {peak} MB", flush=True)
    return len(failures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parsers", nargs="*", metavar="PARSER", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="by default a new temporary folder")
    given = parser.parse_args()
    if unknown := set(given.parsers) - set(TARGETS):
        parser.error(f"there is no parser {', '.join(unknown)}")
    out = given.out or Path(tempfile.mkdtemp(prefix="fuzz-"))
    out.mkdir(parents=True, exist_ok=True)
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, too_slow)
    return 1 if sum(fuzz(name, given.seconds, given.seed, out) for name in given.parsers or TARGETS) else 0


if __name__ == "__main__":
    sys.exit(main())
