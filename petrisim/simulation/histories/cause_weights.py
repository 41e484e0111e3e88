"""Weights the histories whose causes are followed, so that their hours stand for those of the whole run.

A rare history may hold much of the time. So the histories form two strata: those in which the condition holds no longer
than in one of the first, and the others. The second is sampled systematically, in proportion to its hours.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.model.expressions.tree import statistics_of
from petrisim.option_names import option
from petrisim.simulation.histories.cause_replay import CauseReplay, HistoryCauses, Way
from petrisim.simulation.histories.firing_logs import HistoryLogger

_MOST_LONG = 400  # histories that are followed; fewer if they hold only a small part of the time
_MOST_WORK = 10_000_000


def weighted_hours(
    logger: HistoryLogger, replay: CauseReplay, first: Sequence[HistoryCauses], covered: int, total: int, workers: int
) -> list[dict[Way, float]]:
    """What each followed history adds to the mean hours of each cause. `first` are among the `covered` histories."""
    sampler, sums = logger.sampler, [math.fsum(own.hours.values()) for own in first]
    longest, usual = max(sums, default=0.0) * (1 + 1e-9), math.fsum(sums)
    average = statistics_of(sampler.net.measures[option("causes")])[-1]

    def scan(start: int) -> tuple[float, NDArray[Any], NDArray[Any]]:
        hours = sampler.rows(start, min(sampler.block_size, total - start))[:, logger.column(average)]
        hours = hours * sampler.net.mission
        is_long = hours > longest
        return float(hours[~is_long].sum()), start + np.flatnonzero(is_long), hours[is_long]

    with ThreadPoolExecutor(workers) as threads:
        try:
            blocks = list(threads.map(scan, range(covered, total, sampler.block_size)))
        except KeyboardInterrupt:
            sampler.stop.request()
            raise
    all_usual = usual + math.fsum(block[0] for block in blocks)
    weighted = [(own, all_usual / usual) for own in first if usual]
    histories, hours = (np.concatenate([np.zeros(0), *(block[part] for block in blocks)]) for part in (1, 2))
    if len(hours):
        affordable = _MOST_WORK * len(first) / max(replay.work, 1)
        count = math.ceil(min(_MOST_LONG * hours.sum() / (hours.sum() + all_usual) + 10, affordable))
        step = hours.sum() / count
        hits = np.diff(np.floor(np.cumsum(hours) / step + 0.5), prepend=0)
        weighted += [(replay.of(int(histories[i])), hits[i] * step / hours[i]) for i in np.flatnonzero(hits)]
    return [{way: float(weight * own / total) for way, own in found.hours.items()} for found, weight in weighted]
