"""The event loop of crude Monte Carlo simulation."""

from petrisim.engine.crude.nominal_path import is_on_path, skip_ahead, start_on_path
from petrisim.engine.crude.overtime import begin_overtime, end_overtime
from petrisim.engine.jit.compiling import entry, inlined
from petrisim.engine.jit.structs import copy, is_raised
from petrisim.engine.kernel.accumulators import close_accumulators, pass_probes, total_until
from petrisim.engine.kernel.bytecode import fail
from petrisim.engine.kernel.firing import conclude_instant, fire, next_due, open_history, schedule_check
from petrisim.engine.kernel.machine import AVERAGE, NONE, ONE_INSTANT, RUNNING, STOPPED, Machine
from petrisim.engine.kernel.rates import pick_exponential, total_rate
from petrisim.engine.kernel.rng import exponential, start_stream
from petrisim.engine.kernel.score_function import before_firing, open_scores, read_scores
from petrisim.engine.kernel.timing.event_queue import open_fixed_instant, open_random_instant
from petrisim.engine.kernel.timing.heaps import next_fixed_time


@entry
def run_histories(m: Machine, key: int, first: int, count: int, fold_free: bool) -> int:
    """Writes a row for each history, and returns how many it wrote.

    With `fold_free`, a history that never leaves the failure-free path gets none: its row is `path_row`.
    """
    return _run(m, key, first, count, fold_free, False)


@entry
def run_scored_histories(m: Machine, key: int, first: int, count: int, fold_free: bool) -> int:
    """The same histories, with the score of each parameter. It is compiled apart, so that other runs do not pay."""
    return _run(m, key, first, count, fold_free, True)


@inlined
def _run(m: Machine, key: int, first: int, count: int, fold_free: bool, is_scored: bool) -> int:
    m.row_start = m.total_firings = m.work = written = 0
    shares_path, mission = len(m.segments) > 0, m.mission
    for history in range(first, first + count):
        m.history = history
        start_stream(m, key, history)
        m.hazard = exponential(m)
        if shares_path and m.hazard >= m.segments[len(m.segments) - 1].hazard and not len(m.log):
            m.total_firings += m.segments[len(m.segments) - 2].firings
            if fold_free:
                continue
            copy(m.rows, m.row_start, m.path_row, 0, m.width)
        else:
            if is_scored:
                open_scores(m)
            if shares_path:
                start_on_path(m)
            else:
                open_history(m)
            m.work -= m.firings
            schedule_check(m)
            _finish_history(m, shares_path, mission, is_scored)
            m.total_firings += m.firings
            m.work += m.firings
            if is_raised(m.stop):
                fail(m, STOPPED, NONE, 0.0)
            if m.status != RUNNING:
                break
        m.row_start += m.width
        written += 1
    return written


@inlined
def _finish_history(m: Machine, shares_path: bool, mission: float, is_scored: bool) -> None:
    if m.skips_mission:
        begin_overtime(m)
    while _reaches_end(m, shares_path, is_scored):
        if not m.is_in_overtime:
            close_accumulators(m)
        if is_scored:
            _close_scores(m)
        if not m.goes_on:
            return
        if not begin_overtime(m):
            end_overtime(m, mission)
            return


@inlined
def _close_scores(m: Machine) -> None:
    """The last statistics observe the slope of the total rate for each parameter. The scores take their columns."""
    read_scores(m, m.mission - m.now)
    for parameter in range(m.score_count):
        column = len(m.observers) - m.score_count + parameter
        m.rows[m.row_start + column] = m.scores[parameter] - total_until(m.accumulators[column], AVERAGE, m.mission)


@inlined
def _reaches_end(m: Machine, shares_path: bool, is_scored: bool) -> bool:
    """Runs the history up to `m.mission`, unless an error stops it."""
    while m.status == RUNNING:
        if m.due_count:
            t = next_due(m)
        else:
            conclude_instant(m)
            rate, fixed = total_rate(m), next_fixed_time(m)
            # The cumulative hazard is drawn once and used up across fixed times, so a test needs no random number.
            needed = rate * (min(fixed, m.mission) - m.now)
            if m.hazard < needed:
                time = m.now + m.hazard / rate
                pass_probes(m, time)
                open_random_instant(m, time)
                t = pick_exponential(m, rate)
                m.hazard = exponential(m)
            elif fixed > m.mission * (1 + ONE_INSTANT):
                return True
            else:
                m.hazard -= needed
                if shares_path and is_on_path(m, rate, fixed):
                    if skip_ahead(m):
                        return True
                    continue
                pass_probes(m, fixed)
                t = open_fixed_instant(m, True)
                if t == NONE:
                    continue
        if is_scored:
            before_firing(m, t)
        fire(m, t)
    return False
