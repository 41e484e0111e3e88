"""The causes of a condition, by how often and for how long they make it true. They come from a crude run.

The intervals are those of Wilson (1927), Journal of the American Statistical Association 22, 209-212.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from petrisim import limits
from petrisim.model.expressions.tree import Statistic
from petrisim.model.watched import condition_measure
from petrisim.notice import Notice, counted
from petrisim.option_names import option
from petrisim.results.result import Result
from petrisim.simulation.histories.cause_replay import CauseReplay, HistoryCauses, Way
from petrisim.simulation.histories.cause_weights import weighted_hours
from petrisim.simulation.histories.firing_logs import HistoryLogger
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.statistics.estimates import FEW
from petrisim.simulation.statistics.intervals import t_quantile

# The analysis ends at enough entries or enough work (a few seconds), but only once it has enough histories.
_ENOUGH_ENTRIES, _ENOUGH_WORK, _ENOUGH_HISTORIES = 10_000, 3_000_000, 200
_MOST_WORK = 10 * _ENOUGH_WORK
_MAX_WAYS = 200


class CauseFinder:
    def __init__(self, job: Job, text: str, workers: int) -> None:
        """Raises an error for an invalid condition, so create it before the run."""
        added, self._condition = condition_measure(job.model, job.params, job.mission, option("causes"), "ever", text)
        ((name, ever),) = added.items()
        with_time = {name: f"{ever} + average({ever.removeprefix('ever')} != 0)"}
        self._job, self._text, self._workers = replace(job, measures=with_time), text, workers

    def explain(self, result: Result) -> Result:
        """Returns `result` with the causes that were found in its first histories."""
        logger, histories = HistoryLogger(self._job, limits.FOLLOWED_FIRINGS), result.histories or 0
        replay, found, entries = CauseReplay(logger, self._condition), list[HistoryCauses](), 0
        for history in logger.matches(Statistic("ever", self._condition), histories):
            found.append(replay.of(history))
            entries += found[-1].entries.total()
            is_enough = len(found) >= _ENOUGH_HISTORIES and (entries >= _ENOUGH_ENTRIES or replay.work >= _ENOUGH_WORK)
            if is_enough or replay.work >= _MOST_WORK:
                histories = history + 1
                break
        confidence, stays = result.confidence or 0.95, sum(own.stays for own in found)
        ways = _fractions([own.entries for own in found], "entries", entries, confidence)
        hours = weighted_hours(logger, replay, found, histories, result.histories or 0, self._workers)
        by_time = _fractions(hours, "hours", stays + len(hours) - len(found), confidence)
        causes = {
            "condition": self._text, "histories": histories, "entries": entries, "distinct_ways": len(ways),
            "ways": ways[:_MAX_WAYS], "hours": sum(way["hours"] for way in by_time), "by_time": by_time[:_MAX_WAYS],
            "planned": dict(sum((own.planned for own in found), Counter[str]()).most_common()),
        }  # fmt: skip
        warnings = (
            *result.warnings,
            *self._doubts(entries, len(found), histories, histories < (result.histories or 0)),
        )
        return replace(result, warnings=warnings, extras={**result.extras, "causes": causes})

    def _doubts(self, entries: int, with_condition: int, histories: int, is_cut: bool) -> list[Notice]:
        if entries < FEW:
            how_often = f"became true only {counted(entries, 'time')}" if entries else "never became true"
            text = f"{self._text} {how_often} in {counted(histories, 'history', 'histories')}"
            return [Notice("few-causes", f"{text}, so little is known about its causes; run more histories")]
        if with_condition < FEW:
            text = f"the causes of {self._text} come from only {counted(with_condition, 'history', 'histories')}"
            advice = "shorten the mission, so that more of them can be followed" if is_cut else "run more histories"
            return [Notice("few-causes", f"{text}, so their intervals are rough; {advice}")]
        return []


def _fractions(
    histories: Sequence[Mapping[Way, float]], key: str, events: int, confidence: float
) -> list[dict[str, Any]]:
    """The share of each cause. The `events` of one history are correlated, so an effective sample size is used."""
    sizes = [sum(ways.values()) for ways in histories]
    total, squared_sizes = sum(sizes), sum(size * size for size in sizes)
    sums: dict[Way, list[float]] = defaultdict(lambda: [0, 0, 0])
    for ways, size in zip(histories, sizes, strict=True):
        for way, count in ways.items():
            sums[way] = [a + b for a, b in zip(sums[way], (count, count * count, count * size), strict=True)]
    z, rows = t_quantile(confidence, max(len(histories) - 1, 1)), []
    for way, (count, squares, products) in sorted(sums.items(), key=lambda item: (-item[1][0], item[0])):
        fraction = count / total
        variance = (squares - 2 * fraction * products + fraction * fraction * squared_sizes) / total**2
        effective_size = min(fraction * (1 - fraction) / variance, events) if variance > 1e-18 else len(histories)
        correction = z * z / effective_size
        half = math.sqrt(correction * fraction * (1 - fraction) + correction * correction / 4)
        low, high = ((fraction + correction / 2 + side * half) / (1 + correction) for side in (-1, 1))
        ends = {"low": min(max(low, 0.0), fraction), "high": max(min(high, 1.0), fraction)}
        rows.append({"firings": list(way), key: count, "share": fraction, **ends})
    return rows
