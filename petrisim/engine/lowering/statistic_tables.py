"""Lowers the statistics, their windows and the points of curves. See `kernel/accumulators` and `kernel/windows`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from petrisim.engine.jit.structs import table
from petrisim.engine.kernel import machine as mc
from petrisim.engine.kernel.machine import NONE, ONE_INSTANT
from petrisim.engine.lowering.assembler import Assembler
from petrisim.model.expressions.tree import ZERO, Expr, Statistic, Window

# The kind and the initial accumulator of each statistic. `count` does not count a condition that is true at time 0.
_ACCUMULATORS = {
    "average": (mc.AVERAGE, 0, 0), "count": (mc.COUNT, 0, 1), "ever": (mc.MAXIMUM, 0, 0),
    "maximum": (mc.MAXIMUM, -math.inf, 0), "minimum": (mc.MINIMUM, math.inf, 0),
    "time_to": (mc.TIME_TO, math.inf, 0), "firings": (mc.FIRINGS, 0, 0), "at": (mc.PROBED, 0, 0),
    "mean_time_to": (mc.FIRST_TIME, math.inf, 0),
}  # fmt: skip


class StatisticTables:
    def __init__(
        self,
        statistics: Sequence[Statistic],
        assembler: Assembler,
        incremental: Callable[[Expr], Expr],
        mission: float,
        for_simulation: bool,
    ) -> None:
        """`incremental` rewrites an averaged value, so that the dependency graph can keep it up to date."""
        self._assembler, self._count = assembler, len(statistics)
        self._observers: list[tuple[int, int]] = []
        self._accumulators: list[tuple[float, ...]] = []
        self._watches: list[tuple[float, ...]] = []  # the accumulators of the conditions of `until`
        self._windows: list[tuple[float, ...]] = []
        self._probes: list[tuple[float, int, int]] = []
        # The exact solver applies the windows itself.
        has_windows = for_simulation and any(statistic.window for statistic in statistics)
        for column, statistic in enumerate(statistics):
            kind, total, seen = _ACCUMULATORS[statistic.kind]
            observed = statistic.observed or ZERO
            if kind == mc.AVERAGE:
                observed = incremental(observed)
            if has_windows:
                self._add_window(column, kind, statistic.window or Window(None, mission))
                kind = mc.WINDOWED if statistic.window else kind
            is_cell = kind == mc.AVERAGE and assembler.formula(observed).number >= 0
            dependency = mc.AVERAGES if is_cell else mc.OBSERVES
            formula = assembler.watched_formula(observed, dependency, column) if kind < mc.FIRINGS else 0
            self._observers.append((kind, formula))
            self._accumulators.append((total, seen, math.inf if kind == mc.WINDOWED else 0))
            if kind == mc.PROBED:
                self.add_probe(column, observed, statistic.time)

    def add_probe(self, column: int, observed: Expr, time: float, before: bool = False) -> None:
        after = time * (1 - 2 * ONE_INSTANT if before else 1 + ONE_INSTANT)
        self._probes.append((after, self._assembler.formula(observed).number, column))

    def _add_window(self, column: int, kind: int, window: Window) -> None:
        opens = -1.0 if window.start is None else window.start * (1 + ONE_INSTANT)
        condition, watch = self._assembler.watched_formula(window.until or ZERO, mc.OBSERVES, column), NONE
        if window.until:
            watch = self._count + len(self._watches)
            self._watches.append((math.inf, 0, 0))
        self._windows.append((window.start or 0.0, window.end, opens, kind, condition, watch))

    def shared(self) -> dict[str, NDArray[Any]]:
        return {
            "observers": table(mc.Observer, self._observers),
            "windows": table(mc.Window, self._windows),
            "probes": table(mc.Probe, [*sorted(self._probes), (math.inf, 0, 0)]),
        }

    def state(self) -> dict[str, NDArray[Any]]:
        """The arrays of a history's state at its start."""
        return {"accumulators": table(mc.Accumulator, self._accumulators + self._watches)}
