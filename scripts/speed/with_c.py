"""The speed limit: limit.c and coupled.c of scripts/workloads/, with each model written by hand."""

from __future__ import annotations

import json
import shutil
import subprocess
import time
from pathlib import Path

from speed.systems import PAIR, AgeingLine, Fleet, Interlocks, Line, LoadSharing, Workshop
from speed.timing import Run, Runner
from speed.workloads import FOLDER, Workload

FLAGS = ["-O3", "-march=native"]


def build(folder: Path) -> Path | None:
    """The folder, with both programs in it, or None if there is no compiler."""
    if not shutil.which("cc"):
        return None
    for program in ("limit", "coupled"):
        subprocess.run(["cc", *FLAGS, FOLDER / f"{program}.c", "-lm", "-o", folder / program], check=True)
    return folder


def runner(workload: Workload, folder: Path, copies: int = 1) -> Runner | None:
    match workload.system:
        case Fleet(size):
            command = [folder / "limit", "fleet", str(size)]
        case system if system == PAIR:
            command = [folder / "limit", "sis"]
        case Workshop(size) | Interlocks(size) | Line(size) | AgeingLine(size) | LoadSharing(size):
            command = [folder / "coupled", Path(workload.file).stem, str(size)]
        case _:
            return None

    def run(histories: int, seed: int) -> Run:
        """The program has one fixed seed, so its copies agree: `histories` is what each of them runs."""
        start = time.perf_counter()
        started = [subprocess.Popen([*command, str(histories)], stdout=subprocess.PIPE) for _ in range(copies)]
        printed = [json.loads(process.communicate()[0]) for process in started]
        seconds = time.perf_counter() - start
        if "estimate" in printed[0]:  # coupled.c gives only the net's first measure
            return Run(histories, seconds, {next(iter(workload.answers)): printed[0]["estimate"]})
        return Run(histories, seconds, {name: printed[0][name] for name in workload.answers})

    return run
