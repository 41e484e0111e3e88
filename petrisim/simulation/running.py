"""Merges blocks in order until the goal is met, and makes the result."""

from __future__ import annotations

import time
from collections.abc import Generator
from contextlib import closing

from petrisim import limits
from petrisim.engine.reports import remark_notices
from petrisim.errors import PetrisimError
from petrisim.model.notice import Notice, listed
from petrisim.model.result import Result, strict
from petrisim.simulation.job import Goal
from petrisim.simulation.progress import Progress
from petrisim.simulation.sampler import Sampler
from petrisim.simulation.tally import Tally, merge

_GRACE = 1.0  # seconds past the time limit that the first block may take


class Run:
    """One job on its way to its goal. Its clock starts when it is made."""

    def __init__(self, sampler: Sampler, goal: Goal, tally: Tally | None = None) -> None:
        self.sampler, self.goal, self.tally = sampler, goal, tally
        self.start = time.perf_counter()

    @property
    def histories(self) -> int:
        return self.tally.count if self.tally else 0

    def add(self, block: Tally) -> None:
        self.tally = merge(self.tally, block, self.sampler.columns.pairs)

    def is_precise(self) -> bool:
        goal = self.goal
        return bool(
            self.tally and goal.precision and self.sampler.is_precise(self.tally, goal.confidence, goal.precision)
        )

    def is_complete(self) -> bool:
        """Call it after each block. Precision is judged after the same blocks in every run, ever more seldom."""
        blocks = self.histories // self.sampler.block_size
        is_checked = blocks % (1 << max(blocks.bit_length() - 5, 0)) == 0
        return self.histories >= self.goal.histories or (is_checked and self.is_precise())

    def is_out_of_time(self) -> bool:
        limit = self.goal.time_limit
        return limit is not None and time.perf_counter() - self.start > limit + (0 if self.tally else _GRACE)

    def consume(self, blocks: Generator[Tally | None, None, None], progress: bool = False) -> None:
        known = self.goal.histories < limits.HISTORIES
        with closing(Progress(progress, self.goal.histories if known else None, "histories")) as bar, closing(blocks):
            for block in blocks:
                if block is not None:
                    self.add(block)
                    if self.is_complete():
                        return
                if self.is_out_of_time():
                    return
                bar.show(self.histories)

    def result(self, prepare_seconds: float, interrupted: bool = False) -> Result:
        seconds = {"prepare": prepare_seconds, "run": time.perf_counter() - self.start}
        sampler, tally, confidence = self.sampler, self.tally, self.goal.confidence
        if tally is None:
            raise PetrisimError(f"{sampler.net.name}: no block of histories ended within the time limit; allow more")
        net, columns, estimator = sampler.net, sampler.columns, sampler.estimator
        measures = estimator.measures(tally, confidence)
        jumps = estimator.curves(tally, confidence, range(columns.points, len(columns.dates)))
        warnings = [*net.warnings, *remark_notices(tally.remarks), *sampler.warnings(tally, measures)]
        if sampler.job.points and not columns.curves:
            warnings.append(Notice("no-curves", "no measure is made only of averages, so there is no curve"))
        return Result(
            name=net.name,
            sha256=net.sha256,
            method=sampler.method,
            mission=net.mission,
            parameters=dict(net.parameters),
            measures=measures,
            curves=estimator.curves(tally, confidence, range(columns.points)),
            warnings=(*warnings, *self._shortfall(tally, interrupted)),
            seed=sampler.job.seed,
            histories=tally.count,
            firings=tally.firings,
            confidence=confidence,
            seconds=seconds,
            extras=strict(sampler.extras(tally) | ({"jumps": {n: vars(c) for n, c in jumps.items()}} if jumps else {})),
        )

    def _shortfall(self, tally: Tally, interrupted: bool) -> list[Notice]:
        goal, done = self.goal, f"{tally.count:,} histories"
        if interrupted:
            return [Notice("interrupted", f"interrupted after {done}; this is the result so far")]
        if goal.precision is None or self.is_precise():
            return []
        estimator = self.sampler.estimator
        rough = [n for n in estimator.parts if not estimator.is_precise(n, tally, goal.confidence, goal.precision)]
        limit = "--histories" if tally.count >= goal.histories else "--time-limit"
        text = f"{listed(rough) or 'the run'} did not reach a precision of {100 * goal.precision:g}% in {done}"
        return [Notice("precision-missed", f"{text}; raise {limit}", rough[0] if len(rough) == 1 else None)]
