"""Runs blocks of a job's histories, on any thread."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import Stop, failure_free_path, new_machine
from petrisim.engine.crude.loop import run_histories, run_scored_histories
from petrisim.engine.kernel.machine import RUNNING, STOPPED, Machine
from petrisim.engine.kernel.rng import stream_key
from petrisim.engine.lowering.diagnostics import run_error
from petrisim.engine.lowering.run_warnings import take_run_warnings
from petrisim.engine.lowering.tables import lower
from petrisim.model.expressions.tree import Statistic
from petrisim.model.flat.curves import curve_measures
from petrisim.model.flat.score_terms import total_rate_slope
from petrisim.model.garbage import rare_collections
from petrisim.notice import Notice
from petrisim.results.result import Estimate
from petrisim.simulation.sampling.derived_columns import DerivedColumns
from petrisim.simulation.sampling.fixed_times import fixed_times
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.sampling.long_run import with_long_run_windows
from petrisim.simulation.sampling.long_trials import LongTrials
from petrisim.simulation.sampling.score_products import ScoreProducts
from petrisim.simulation.statistics.columns import Columns
from petrisim.simulation.statistics.distributions import FIRST_HISTORIES, block_distributions
from petrisim.simulation.statistics.estimates import Estimator
from petrisim.simulation.statistics.moments import Moments, sum_block

BLOCK_WORK = 2**19  # in firings: enough to make Python's overhead small, yet little is lost at a stop
_BLOCK_VALUES = 2**20  # the most values in the rows of one block
_LARGEST_BLOCK = 2**18
_PILOT_WORK = 2**16
_PILOT_HISTORIES, _CENTRING_HISTORIES = 256, 32
_PIECE_SECONDS, _PIECE_GROWTH = 0.1, 16  # a block is run in pieces, and the deadline is checked between them


class StoppedError(Exception):
    """The block was abandoned because a stop was requested."""


class Sampler:
    """Crude Monte Carlo. Block k always holds the histories that start at k times `block_size`.

    The constructor flattens the model and compiles it. `calibrate` runs the pilot, and must be called before any block.
    """

    method = "plain"

    @rare_collections()
    def __init__(self, job: Job, stop: Stop | None = None) -> None:
        self.job, self.key, self.stop = job, stream_key(job.seed), Stop() if stop is None else stop
        self.net, long_runs = with_long_run_windows(job.flatten(), self.stop)
        jumps = fixed_times(self.net, self.stop) if job.points and curve_measures(self.net) else ()
        self.columns = columns = Columns(self.net, job.points, jumps, long_runs, len(job.scored))
        self.products = ScoreProducts(self.net, columns, job.scored) if job.scored else None
        self.estimator = Estimator(self.net, columns)
        self._long_trials = LongTrials(self.estimator, self.stop)
        self.derived = DerivedColumns(self.net, columns, self.estimator.ranges)
        slopes = (Statistic("average", total_rate_slope(terms, self.net)) for terms in job.scored)
        tables = lower(self.net, (*columns.statistics, *slopes), columns.samples, scored=job.scored)
        self.tables = replace(tables, spare_columns=columns.width - tables.width)
        # The path ends with the mission, but a history may go on for `mean_time_to`.
        self.path = {} if columns.of_stop else failure_free_path(self.tables, job.max_firings, self.stop)
        if self.path:
            self.derived.fill(self.path["path_row"][None])
            # On the path, the score comes only from the time in which no exponential transition has fired.
            self.path["path_row"][columns.simulated_width : tables.width] *= -self.net.mission
        self.block_size, self.history_work, self.has_long_histories = 1, 0.0, False
        self.is_weighted = np.zeros(self.columns.width, bool)  # the columns that importance sampling estimates
        self._idle: list[Machine] = []
        self._piece = 1  # histories
        run_histories(Machine(), 0, 0, 0, False)
        if job.scored:
            run_scored_histories(Machine(), 0, 0, 0, False)
        sum_block(np.zeros((1, 0)), np.zeros((0, 2), np.int64))

    def machine(self, rows: int = 1, max_firings: int | None = None) -> Machine:
        m = new_machine(self.tables, max_firings or self.job.max_firings, self.stop, rows)
        for name, array in self.path.items():
            m.bind(name, array)
        m.horizon, m.goes_on = self.columns.horizon, bool(self.columns.of_stop)
        m.skips_mission = 0 < len(self.columns.of_stop) == len(self.columns.statistics)
        return m

    def calibrate(self) -> None:
        """Sets the block size from the work of a few histories. Work is counted, not timed, so digits repeat."""
        most = min(_PILOT_HISTORIES, self.largest_block())
        m = self.machine(most, _PILOT_WORK + (int(self.path["segments"]["firings"].max()) if self.path else 0))
        histories = work = 0
        while histories < most and work < _PILOT_WORK and m.status == RUNNING:
            count = min(max(histories, 1), most - histories)
            written = run_histories(m, 0, histories, count, True)
            work += m.work + written * (1 + (len(m.whole_state) + m.width) // 32)
            histories += count if m.status == RUNNING else 1
        self.has_long_histories = m.status != RUNNING or m.firings > m.max_firings
        self.history_work = work / histories * (4 if self.has_long_histories else 1)
        self.size_blocks(self.history_work)
        if self.products:
            self._centre_products()

    def _centre_products(self) -> None:
        """The trial has histories of its own, so that the centres add no bias."""
        assert self.products
        count = min(max(self.block_size // 16, _CENTRING_HISTORIES), _PILOT_HISTORIES)
        m = self.machine(count)
        written = run_histories(m, ~self.key, 0, count, False)
        rows = m.array("rows").reshape(count, m.width)[:written]
        self.derived.fill(rows)
        self.products.centre(rows, self.is_weighted)
        if self.path:
            self.products.fill(self.path["path_row"][None])

    def largest_block(self) -> int:
        return max(1, min(_LARGEST_BLOCK, _BLOCK_VALUES // max(self.columns.width, 1)))

    def size_blocks(self, work_per_history: float) -> None:
        self.block_size = 2 ** int(math.log2(max(1, min(BLOCK_WORK / (work_per_history + 1), self.largest_block()))))

    def run_block(self, first: int, count: int, deadline: float = math.inf) -> Moments:
        """The moments of `count` histories, at most one block. Histories count from 0 here, and from 1 for users.

        If `time.perf_counter` passes the `deadline`, only the histories that have ended are included.
        """
        m = self._take()
        conflicts, pieces, done, firings = m.conflicts, list[NDArray[np.float64]](), 0, 0
        # Correlations are estimated from the first histories, so each of these needs its row.
        folds = first >= FIRST_HISTORIES or not self.columns.correlated
        while True:
            size, start = min(count - done, self._piece if deadline < math.inf else count), time.perf_counter()
            written = self.run(m, first + done, size, fold_free=folds)
            self._require_sound(m)
            rows = m.array("rows")[: written * m.width].reshape(written, m.width)
            done, firings, now = done + size, firings + m.total_firings, time.perf_counter()
            self._piece = max(1, int(size * min(_PIECE_SECONDS / max(now - start, 1e-9), _PIECE_GROWTH)))
            if done == count or now >= deadline:
                break
            pieces.append(rows.copy())
        # The rows are summed at once, so the digits do not depend on the pieces.
        rows = np.concatenate([*pieces, rows]) if pieces else rows
        usual, repeats = self.path.get("path_row"), done - len(rows)
        if self.derived.has_gaps(rows) or (usual is not None and repeats and self.derived.has_gaps(usual[None])):
            self.rows(first, done)  # this finds the history, and raises its error
        moments = sum_block(rows, self.columns.pairs, usual, repeats)
        moments = replace(moments, distributions=block_distributions(self.columns, first, rows, usual, repeats))
        had_conflicts, warnings = m.conflicts > conflicts, take_run_warnings(m, self.tables)
        self._idle.append(m)
        return replace(moments, firings=firings, had_conflicts=had_conflicts, run_warnings=warnings)

    def rows(self, first: int, count: int) -> NDArray[np.float64]:
        """One row of statistics for each of `count` histories, at most one block."""
        m = self._take()
        self.run(m, first, count, fold_free=False)
        self._require_sound(m)
        rows = m.array("rows")[: count * m.width].reshape(count, m.width).copy()
        take_run_warnings(m, self.tables)
        self._idle.append(m)
        self.derived.require_values(rows, first)
        return rows

    def run(self, m: Machine, first: int, count: int, fold_free: bool) -> int:
        written = (run_scored_histories if self.products else run_histories)(m, self.key, first, count, fold_free)
        rows = m.array("rows")[: written * m.width].reshape(written, m.width)
        self.derived.fill(rows)
        if self.products:
            self.products.fill(rows)
        return written

    def is_precise(self, moments: Moments, confidence: float, precision: float) -> bool:
        return all(self.estimator.is_precise(name, moments, confidence, precision) for name in self.net.measures)

    def warnings(self, moments: Moments, measures: Mapping[str, Estimate], confidence: float) -> list[Notice]:
        doubts = dict(self._long_trials.doubts(moments, self.is_weighted))
        return self.estimator.warnings(moments, measures, confidence, doubts)

    def extras(self) -> dict[str, Any]:
        """What the method adds to a result."""
        return {}

    def _take(self) -> Machine:
        try:
            return self._idle.pop()
        except IndexError:
            return self.machine(self.block_size)

    def _require_sound(self, m: Machine) -> None:
        if m.status == STOPPED:
            raise StoppedError
        if m.status != RUNNING:
            raise run_error(m, self.tables, m.history + 1)
