"""The speed limit: scripts/workloads/limit.c, with each model written by hand."""

from __future__ import annotations

import json
import shutil
import subprocess
import time
from pathlib import Path

from speed.systems import PAIR, Fleet
from speed.timing import Run, Runner
from speed.workloads import FOLDER, Workload

FLAGS = ["-O3", "-march=native"]


def build(folder: Path) -> Path | None:
    if not shutil.which("cc"):
        return None
    program = folder / "limit"
    subprocess.run(["cc", *FLAGS, FOLDER / "limit.c", "-lm", "-o", program], check=True)
    return program


def runner(workload: Workload, program: Path, copies: int = 1) -> Runner | None:
    if isinstance(workload.system, Fleet):
        arguments = ["fleet", str(workload.system.size)]
    elif workload.system == PAIR:
        arguments = ["sis"]
    else:
        return None

    def run(histories: int, seed: int) -> Run:
        """The program has one fixed seed, so its copies agree: `histories` is what each of them runs."""
        start = time.perf_counter()
        started = [
            subprocess.Popen([program, *arguments, str(histories)], stdout=subprocess.PIPE) for _ in range(copies)
        ]
        printed = [json.loads(process.communicate()[0]) for process in started]
        seconds = time.perf_counter() - start
        return Run(histories, seconds, {name: printed[0][name] for name in workload.answers})

    return run
