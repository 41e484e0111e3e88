"""Spreads blocks over the threads of this process."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from petrisim.simulation.sampler import Sampler
from petrisim.simulation.tally import Tally

_PATIENCE = 0.05  # seconds


def threaded_blocks(sampler: Sampler, first: int, end: int, workers: int) -> Generator[Tally | None, None, None]:
    """The blocks from history `first` up to `end`, in order. While it waits it yields None, to let the caller look at
    the clock. Closing it stops the threads, and the sampler for good."""
    starts = iter(range(first, end, sampler.block_size))
    running: deque[Future[Tally]] = deque()
    with ThreadPoolExecutor(workers, "petrisim") as pool:
        try:
            while True:
                while len(running) < 3 * workers and (start := next(starts, None)) is not None:
                    running.append(pool.submit(sampler.run_block, start, min(sampler.block_size, end - start)))
                if not running:
                    return
                yield running.popleft().result() if wait([running[0]], _PATIENCE).done else None
        except BaseException:
            sampler.stop.request()
            pool.shutdown(cancel_futures=True)
            raise
