"""The tasks of a worker, and how it performs them, whether it is a thread or on another machine."""

from __future__ import annotations

import math
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

from petrisim.engine.crude.building import Stop
from petrisim.errors import NO_MEMORY, PetrisimError
from petrisim.results.result import Result
from petrisim.simulation.run import Run, RunState
from petrisim.simulation.sampling.job import StoppingRule
from petrisim.simulation.source import BlockSource
from petrisim.simulation.statistics.moments import Moments

_LONGEST_TASK_SECONDS = 4.0  # this much work is lost if the process is killed
_LEAST_SECONDS = 0.5  # a block gets this much time, even if the pilot has used up the time limit


class Work(Protocol):
    """What the cases of a batch share, mainly the model. It is sent to each worker once."""

    def begin(self, settings: Any, stop: Stop) -> BlockSource | Result:
        """The source of one case, or its result if it needs no histories."""


@dataclass(frozen=True)
class Case:
    number: int
    key: str  # the same for the same settings, in every run
    settings: Any
    rule: StoppingRule  # has 0 histories if the case is solved exactly
    state: RunState | None = None
    spent: float = 0.0  # how much of its time limit is used, in seconds of all workers together

    @property
    def is_out_of_time(self) -> bool:
        return self.rule.time_limit is not None and self.spent >= self.rule.time_limit

    @property
    def seconds_left(self) -> float:
        return math.inf if self.rule.time_limit is None else self.rule.time_limit - self.spent


@dataclass(frozen=True)
class CaseStatus:
    """The progress of a case. Before it has ended, `result` is the result so far, or None."""

    case: Case
    result: Result | None = None
    error: PetrisimError | None = None
    has_ended: bool = True
    was_cut_short: bool = False  # by its time limit

    def required_result(self) -> Result:
        """The result of a case that has ended. If it has failed, its error is raised."""
        if self.error:
            raise self.error
        assert self.result
        return self.result


@dataclass(frozen=True)
class CaseTask:
    """Works on the cases one after the other, for about `seconds`."""

    cases: tuple[Case, ...]
    seconds: float
    pool_size: int
    with_results_so_far: bool


@dataclass(frozen=True)
class BlockTask:
    """Runs the blocks of one case from history `first` up to `end`, for about `seconds` at most."""

    number: int
    key: str
    settings: Any
    first: int
    end: int
    seconds: float


@dataclass
class Reply:
    statuses: list[CaseStatus] = field(default_factory=list)  # from a `CaseTask`: the cases that it worked on
    blocks: list[Moments] = field(default_factory=list)  # from a `BlockTask`; unmerged, as order affects digits
    error: PetrisimError | None = None  # from the block that follows `blocks`
    seconds: float = 0.0


Task: TypeAlias = CaseTask | BlockTask


@dataclass
class _Slot:
    lock: threading.Lock = field(default_factory=threading.Lock)
    source: BlockSource | Result | None = None


class WorkerContext:
    """The state of a batch in one process. It caches recent sources, because creating one runs a pilot."""

    def __init__(self, work: Work, cache_size: int) -> None:
        self.work, self.cache_size, self.stop = work, cache_size, Stop()
        self._slots: OrderedDict[str, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def source(self, case: Case | BlockTask) -> BlockSource | Result:
        with self._lock:
            slot = self._slots[case.key] = self._slots.pop(case.key, _Slot())
            while len(self._slots) > self.cache_size:
                self._slots.popitem(last=False)
        with slot.lock:
            if slot.source is None:
                slot.source = self.work.begin(case.settings, self.stop)
            return slot.source

    def forget(self, case: Case) -> None:
        with self._lock:
            self._slots.pop(case.key, None)

    def perform(self, task: Task) -> Reply:
        return self._run_cases(task) if isinstance(task, CaseTask) else self._run_blocks(task)

    def _run_blocks(self, task: BlockTask) -> Reply:
        reply = Reply()
        try:
            source = self.source(task)
            assert not isinstance(source, Result)
            start = time.perf_counter()
            deadline = start + max(task.seconds, _LEAST_SECONDS)
            for first in range(task.first, task.end, source.block_size):
                reply.blocks.append(source.run_block(first, min(source.block_size, task.end - first), deadline))
                if time.perf_counter() >= deadline:
                    break
            reply.seconds = time.perf_counter() - start
        except PetrisimError as error:
            reply.error = error
        return reply

    def _run_cases(self, task: CaseTask) -> Reply:
        reply, start = Reply(), time.perf_counter()
        for case in task.cases:
            try:
                status = self._advance(case, task, task.seconds - reply.seconds)
            except PetrisimError as error:
                status = CaseStatus(case, error=error.with_traceback(None))
            except MemoryError:
                status = CaseStatus(case, error=PetrisimError(NO_MEMORY))
            if status.has_ended:
                self.forget(case)
            reply.statuses.append(status)
            reply.seconds = time.perf_counter() - start
            if reply.seconds >= task.seconds or self.stop:
                break
        return reply

    def _advance(self, case: Case, task: CaseTask, seconds: float) -> CaseStatus:
        begun = time.perf_counter()
        source = self.source(case)
        if isinstance(source, Result):
            return CaseStatus(case, source)
        run, start = Run(source, case.rule, case.state), time.perf_counter()
        # The case may go to another worker next, so work long enough to justify the cost of the pilot.
        seconds = max(seconds, min(4 * (start - begun), _LONGEST_TASK_SECONDS))
        left = case.seconds_left * task.pool_size
        deadline = start + max(left, _LEAST_SECONDS)
        while not run.is_complete:
            count = min(source.block_size, case.rule.histories - run.histories)
            run.add(source.run_block(run.histories, count, deadline))
            if time.perf_counter() - start >= min(seconds, left):
                break
        spent = (time.perf_counter() - start) / task.pool_size
        run.seconds += spent
        return status_of_run(replace(case, spent=case.spent + spent), run, task.with_results_so_far)


def status_of_run(case: Case, run: Run, with_result_so_far: bool) -> CaseStatus:
    has_ended = run.is_complete or case.is_out_of_time
    result = run.result() if has_ended or with_result_so_far else None
    return CaseStatus(replace(case, state=run.state), result, None, has_ended, has_ended and not run.is_complete)
