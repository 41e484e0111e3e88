"""Produces the blocks of a run, and turns their moments into a result."""

import time
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.crude.building import Stop
from petrisim.engine.crude.moments import MEAN
from petrisim.engine.lowering.run_warnings import run_notices
from petrisim.model.flat.curves import NO_CURVES
from petrisim.model.garbage import rare_collections
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import option
from petrisim.results.documents import strict
from petrisim.results.result import Result
from petrisim.simulation.hidden_ways import HiddenWays
from petrisim.simulation.sampling.job import Job, StoppingRule
from petrisim.simulation.sampling.sampler import Sampler
from petrisim.simulation.statistics.moments import Moments
from petrisim.simulation.statistics.time_warnings import Waits

_PATIENCE = 2**29  # firings; a run continues for this long to meet a way to fail that it has missed
_MANY_STOPPED = 0.1  # of the histories


class BlockSource(Protocol):
    """Block k holds the histories that start at k times `block_size`. Any thread may run any of them."""

    block_size: int
    pairs: NDArray[np.int64]
    pilot_seconds: float

    def run_block(self, first: int, count: int, deadline: float) -> Moments:
        """If `time.perf_counter` passes the `deadline`, the block may have fewer histories, and the run ends."""

    def is_precise(self, moments: Moments, rule: StoppingRule) -> bool:
        """Whether the run has met the precision of the rule, or has found that it cannot."""

    def result(self, moments: Moments, rule: StoppingRule) -> Result: ...


class Simulation:
    """The block source of one job. Creating it runs the pilot, a short trial run that sets the block size."""

    def __init__(self, job: Job, stop: Stop, is_in_batch: bool = False) -> None:
        self.sampler = sampler_for(job, stop)
        self.hidden_ways = HiddenWays(self.sampler, is_in_batch)
        start = time.perf_counter()
        self.sampler.calibrate()
        self.pilot_seconds = time.perf_counter() - start
        self.block_size, self.pairs = self.sampler.block_size, self.sampler.columns.pairs

    def run_block(self, first: int, count: int, deadline: float) -> Moments:
        return self.sampler.run_block(first, count, deadline)

    def is_precise(self, moments: Moments, rule: StoppingRule) -> bool:
        if self._waits_in_vain(moments, rule):
            return True
        if not self._meets(moments, rule):
            return False
        moments = replace(moments, unseen=self.hidden_ways.find(moments).unseen)
        return self._meets(moments, rule) or self._is_hopeless(moments, rule)

    def _meets(self, moments: Moments, rule: StoppingRule) -> bool:
        return rule.precision is not None and self.sampler.is_precise(moments, rule.confidence, rule.precision)

    def _waits_in_vain(self, moments: Moments, rule: StoppingRule) -> bool:
        """Whether further histories would only repeat, at a high cost, that a `mean_time_to` has no upper bound."""
        columns, estimator = self.sampler.columns, self.sampler.estimator
        waits = Waits(columns, estimator.ranges, moments)
        if not (stopped := max(map(waits.fraction, columns.of_stop), default=0.0)):
            return False
        if stopped >= _MANY_STOPPED and moments.firings >= _PATIENCE:
            return True
        if rule.precision is None:
            return False
        unbounded = [name for name in estimator.parts if estimator.is_cut_short(name, moments, rule.confidence)]
        others = (name for name in estimator.parts if name not in unbounded)
        is_precise = all(estimator.is_precise(name, moments, rule.confidence, rule.precision) for name in others)
        return bool(unbounded) and is_precise and moments.count * rule.precision**2 >= 1

    def _early_end(self, moments: Moments, rule: StoppingRule) -> list[Notice]:
        if moments.count >= rule.histories or not self._waits_in_vain(moments, rule):
            return []
        text = f"the run ended after {counted(moments.count, 'history', 'histories')}"
        return [Notice("lower-bound", f"{text}, because more would give no upper bound on mean_time_to either")]

    def _is_hopeless(self, moments: Moments, rule: StoppingRule) -> bool:
        """Whether the ways to fail that the run has missed are too rare to wait for."""
        for column, unseen in moments.unseen.items():
            error = (rule.precision or 0) / 2 * abs(moments.columns[MEAN, column] + unseen.amount)
            patience = max(_PATIENCE / (self.sampler.history_work + 1), 16 * moments.count)
            if abs(unseen.amount) > error and unseen.mean_square > patience * error * error:
                return True
        return False

    @rare_collections()
    def result(self, moments: Moments, rule: StoppingRule) -> Result:
        sampler, confidence = self.sampler, rule.confidence
        net, columns, estimator = sampler.net, sampler.columns, sampler.estimator
        hidden = self.hidden_ways.find(moments)
        moments = replace(moments, unseen=hidden.unseen)
        measures = estimator.measures(moments, confidence)
        jumps = estimator.curves(moments, confidence, range(columns.points, len(columns.times)))
        warnings = [*net.warnings, *run_notices(moments.run_warnings, net)]
        warnings += [*sampler.warnings(moments, measures, confidence), *hidden.notices, *self._early_end(moments, rule)]
        warnings += list(self.hidden_ways.unchecked(moments, hidden, warnings))
        if sampler.job.points and not columns.curves:
            warnings.append(NO_CURVES)
        extras = {"jumps": {n: vars(c) for n, c in jumps.items()}, "distributions": estimator.distributions(moments)}
        return Result(
            name=net.name,
            sha256=net.sha256,
            method=sampler.method,
            mission=net.reported_mission,
            parameters=dict(net.parameters),
            measures=measures,
            curves=estimator.curves(moments, confidence, range(columns.points)),
            warnings=(*warnings, *self._precision_warnings(moments, rule)),
            seed=sampler.job.seed,
            histories=moments.count,
            firings=moments.firings,
            confidence=confidence,
            extras=strict(sampler.extras() | {key: value for key, value in extras.items() if value}),
        )

    def _precision_warnings(self, moments: Moments, rule: StoppingRule) -> list[Notice]:
        if rule.precision is None or self._meets(moments, rule):
            return []
        estimator, done = self.sampler.estimator, f"{moments.count:,} histories"
        rough = [n for n in estimator.parts if not estimator.is_precise(n, moments, rule.confidence, rule.precision)]
        limit = option("histories" if moments.count >= rule.histories else "time_limit")
        text = f"{listed(rough) or 'the run'} did not reach a precision of {100 * rule.precision:g}% in {done}"
        is_hopeless = self._is_hopeless(moments, rule)
        advice = f"crude Monte Carlo would need far more, so use {option('method', 'rare')}" if is_hopeless else None
        advice = "more histories would not help" if self._waits_in_vain(moments, rule) else advice
        return [
            Notice("precision-missed", f"{text}; {advice or f'raise {limit}'}", rough[0] if len(rough) == 1 else None)
        ]


def sampler_for(job: Job, stop: Stop | None = None) -> Sampler:
    if job.method == "plain":
        return Sampler(job, stop)
    from petrisim.simulation.rare.sampler import RareSampler

    return RareSampler(job, stop)
