"""Runs any number of cases on any kind of workers, each case until it meets its stopping rule."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing

from petrisim import limits
from petrisim.errors import PetrisimError
from petrisim.progress import Progress
from petrisim.results.result import Result
from petrisim.simulation.parallel.checkpoint import Checkpoint
from petrisim.simulation.parallel.sharing import SharedCase
from petrisim.simulation.parallel.tasks import BlockTask, Case, CaseStatus, CaseTask, Reply
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import StoppingRule

_MOST_CASES_PER_TASK = 256


class Batch:
    """While there are enough cases, each has one worker at a time. The last few are shared among all workers.

    The blocks of a case are always merged in order, so its digits do not depend on which worker ran them.
    """

    def __init__(
        self,
        cases: Iterable[Case],
        count: int,
        workers: Workers,
        checkpoint: Checkpoint | None,
        on_end: Callable[[CaseStatus], None],
    ) -> None:
        """`cases` is read lazily. `on_end` is called for each case when it ends, in any order."""
        self.workers, self.checkpoint, self.on_end = workers, checkpoint, on_end
        self.count = self.unfinished = count
        self.shared: dict[int, SharedCase] = {}
        self._fresh, self._waiting = iter(cases), deque[Case]()
        self._cases_per_task = 1.0

    def run(self, on_tick: Callable[[], None]) -> None:
        try:
            while self.unfinished:
                self._hand_out()
                replies = self.workers.replies() if self.unfinished else []
                for task, reply in replies:
                    if isinstance(task, CaseTask):
                        self._take_case_reply(task, reply)
                    elif task.number in self.shared:
                        self.shared[task.number].take(task, reply)
                self._end_shared()
                if self.checkpoint and self.checkpoint.is_due():
                    self._save()
                on_tick()
        finally:
            self._save()

    def run_alone(self, rule: StoppingRule, shows_progress: bool) -> None:
        """For a batch of one simulation, whose progress is counted in histories."""
        total = rule.histories if rule.histories < limits.HISTORIES else None
        with closing(Progress(shows_progress, total, "histories")) as bar:
            self.run(lambda: bar.show(sum(shared.run.histories for shared in self.shared.values())))

    def _hand_out(self) -> None:
        while self.workers.has_room and (task := self._next_case_task() or self._next_block_task()):
            self.workers.submit(task)

    def _next_block_task(self) -> BlockTask | None:
        return next(filter(None, (shared.next_block_task() for shared in self.shared.values())), None)

    def _next_case_task(self) -> CaseTask | None:
        pool_size, cases = self.workers.pool_size, list[Case]()
        most = max(1, min(int(self._cases_per_task), self.unfinished // (4 * pool_size), _MOST_CASES_PER_TASK))
        while len(cases) < most and (case := self._next_case()):
            if self._is_worth_sharing(case):
                self._share(case)
            else:
                cases.append(case)
                if case.spent:
                    break
        is_saved = self.checkpoint is not None
        return CaseTask(tuple(cases), self.workers.task_seconds, pool_size, is_saved) if cases else None

    def _next_case(self) -> Case | None:
        if self._waiting:
            return self._waiting.popleft()
        for case in self._fresh:
            found = self.checkpoint.load(case) if self.checkpoint else case
            if isinstance(found, Case):
                return found
            self._end(found)
        return None

    def _is_worth_sharing(self, case: Case) -> bool:
        is_long = case.spent > 0
        return (self.count == 1 and case.rule.histories > 0) or (is_long and self.unfinished < self.workers.pool_size)

    def _share(self, case: Case) -> None:
        try:
            source = self.workers.context.source(case)
        except PetrisimError as error:
            self._end(CaseStatus(case, error=error))
            return
        assert not isinstance(source, Result)
        self.shared[case.number] = SharedCase(case, source, self.workers, is_alone=self.count == 1)

    def _take_case_reply(self, task: CaseTask, reply: Reply) -> None:
        pace = len(reply.statuses) * task.seconds / max(reply.seconds, 1e-6)
        self._cases_per_task = min(pace, 2 * self._cases_per_task + 1)
        self._waiting.extend(task.cases[len(reply.statuses) :])
        for status in reply.statuses:
            if self.checkpoint:
                self.checkpoint.store(status)
            if status.has_ended:
                self._end(status)
            else:
                self._waiting.appendleft(status.case)

    def _end_shared(self) -> None:
        for shared in list(self.shared.values()):
            shared.tick()
            if shared.has_ended:
                status = shared.status()
                if self.checkpoint:
                    self.checkpoint.store(status)
                self._end(status)
                del self.shared[shared.case.number]
                self.workers.context.forget(shared.case)

    def _end(self, status: CaseStatus) -> None:
        self.unfinished -= 1
        self.on_end(status)

    def _save(self) -> None:
        if self.checkpoint:
            self.checkpoint.commit(shared.status() for shared in self.shared.values())
