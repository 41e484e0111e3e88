"""`petrisim.sweep`: many cases of one model, in one table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from petrisim.errors import Interrupted, OptionError, short_traceback
from petrisim.files import FilePath
from petrisim.model.flat.net import Model, Quantity
from petrisim.model.options import read_count
from petrisim.notice import Notice
from petrisim.option_names import option, option_item
from petrisim.results.result import Estimate
from petrisim.simulation.parallel.tasks import CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import StoppingRule, read_options
from petrisim.studies.cases.case_table import read_cases
from petrisim.studies.cases.grid import read_axis
from petrisim.studies.cases.model_adapter import keyed
from petrisim.studies.cases.sweep_cases import SweepCases
from petrisim.studies.common_random_numbers import FEW_DIFFERENCES, difference
from petrisim.studies.evaluation import CaseRequest
from petrisim.studies.outcomes import Outcomes
from petrisim.studies.study import STUDY_METHODS, Study


@short_traceback
def sweep(
    model: Model,
    vary: Mapping[str, Iterable[Any] | Quantity] | None = None,
    *,
    cases: FilePath | pd.DataFrame | Iterable[Mapping[str, Any]] | None = None,
    sheet: str | None = None,
    baseline: int | str | None = None,
    method: str = "plain",
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
    histories: float | str | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    seed: int | str | None = None,
    confidence: float | str = 0.95,
    rare_transitions: Sequence[str] | None = None,
    importance: str | None = None,
    max_firings: float | str | None = None,
    max_states: float | str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Evaluates many cases of a model, and returns a table with one row for each case.

    A case that fails has its reason in the column `error`, and `attrs["warnings"]` has the full warnings. Ctrl-C raises
    `Interrupted`, with the table so far.

    Args:
        model: A net, a safety function or a fault tree.
        vary: A list for each parameter, or a range such as `"log(1e-7, 1e-5, 5)"`. Every combination is a case.
        cases: A CSV or xlsx file, a DataFrame or a list of dicts. Each row is a case, and is combined with `vary`.
        sheet: The sheet to read, if `cases` is an xlsx file.
        baseline: A row, counting from 1. The table then has each measure's difference from that case.
        method: `"plain"`, `"rare"` or `"auto"` to simulate each case, or `"exact"` to solve it.
        params: New values of parameters, by name, for every case.
        mission: A new mission time. A number without a unit is in hours.
        measures: Additional measures, by name, as in `{"U": "average(#down)"}`.
        histories: How many histories to run in each case; a million by default, unless another limit is given.
        precision: Stop a case when each of its intervals is within this fraction of its estimate.
        time_limit: Stop a case after this many seconds of real time.
        seed: The seed of the random numbers, which all cases share. By default it is chosen at random.
        confidence: The level of the confidence intervals.
        rare_transitions: Importance sampling forces only the transitions with these names.
        importance: An importance function: an expression that rises by 1 with each step towards failure.
        max_firings: More firings than this in one history are an error, or end its `mean_time_to`; 1e8 by default.
        max_states: The most states that the exact solver may explore in one case; a million by default.
        workers: How many threads to use; all usable cores by default.
        scheduler: The address of a Dask scheduler, whose workers are used instead of threads.
        executor: A Dask client or a `concurrent.futures` executor, which is used instead of threads.
        checkpoint: A file in which finished work is saved. If it exists, the work continues from it.
        progress: Whether to show a progress bar on standard error.
    """
    study = Study("sweep", read_options(model, locals(), STUDY_METHODS))
    adapter = study.adapter
    axes = {name: read_axis(adapter, name, values) for name, values in keyed(adapter, vary, option("vary")).items()}
    if cases is None and not axes:
        raise OptionError(f"a sweep needs {option_item('vary', 'NAME', 'VALUES')}, or a table in {option('cases')}")
    if cases is None and sheet is not None:
        raise OptionError(f"{option('sheet')} needs {option('cases')}")
    table = None if cases is None else read_cases(adapter, cases, sheet, {*study.shared, *axes})
    if table:
        study.notes += table.notes
        if both := [name for name in axes if name in table.columns]:
            raise OptionError(f"{both[0]} is in {option('vary')}, and has a column in {option('cases')} too")
    plan = SweepCases(table, axes)
    row = None if baseline is None else read_count(baseline, f"{option('baseline')}, a row of the result,", len(plan))
    with study.opened() as common_seed:
        study.check(plan)
        comparison = None if row is None else _Comparison(study, row - 1)
        with study.running() as pool:
            study.run_cases(pool, lambda _: common_seed)
            if comparison:
                comparison.run(pool)
        frame = study.frame([common_seed] * len(plan), plan.carried(), comparison.found() if comparison else None)
        frame.attrs |= {"baseline": row, "logarithmic": [name for name, axis in axes.items() if axis.is_logarithmic]}
        if study.was_interrupted:
            raise Interrupted(frame)
    return frame


class _Comparison:
    """Each case minus the baseline. The pairs are run separately, so that the cases keep the digits of `simulate`."""

    def __init__(self, study: Study, baseline: int) -> None:
        self.study, self.baseline, self.outcomes = study, baseline, study.outcomes
        self.differences = Outcomes(self.outcomes.count, (), study.noun)

    def found(self) -> Outcomes:
        for measure in self.outcomes.measures:
            if measure not in self.differences.estimates:
                self.differences.put(0, measure, Estimate.exact(math.nan))
        return self.differences

    def run(self, workers: Workers) -> None:
        study, outcomes, cases = self.study, self.outcomes, self.study.cases
        if outcomes.errors[self.baseline]:
            study.notes.append(Notice("no-baseline", "the baseline failed, so there are no differences"))
            return
        base, paired = cases.settings(self.baseline), []
        for number in (number for number in range(len(cases)) if not outcomes.errors[number]):
            if all(values[number] == values[self.baseline] for values in study.values.values()):
                for measure in outcomes.measures:
                    self.differences.put(number, measure, Estimate.exact(0 * outcomes.get(number, measure).estimate))
            elif study.is_exact:
                self._record(number, {})
            else:
                paired.append(number)
        requests = ((n, CaseRequest(cases.settings(n), study.job.seed, base), self._rule(n)) for n in paired)
        study.run(workers, requests, len(paired), "differences", self._take)

    def _rule(self, number: int) -> StoppingRule:
        histories = int(self.outcomes.histories[[number, self.baseline]].min())
        return StoppingRule(histories, confidence=self.study.rule.confidence)

    def _take(self, status: CaseStatus) -> None:
        number, result = status.case.number, status.result
        if result is None:
            self.outcomes.fail(number, f"its difference from the baseline could not be computed: {status.error}")
            return
        self._record(number, result.measures)
        for notice in result.warnings:
            if notice.code != FEW_DIFFERENCES:
                self.outcomes.warn(number, [notice])
            elif (found := self.differences.get(number, str(notice.measure))).low != found.high:
                text = (
                    f"{notice.measure} differs from the baseline in only {notice.message} paired histories, "
                    "so the interval of the difference covers every value that the two separate intervals allow"
                )
                self.outcomes.warn(number, [Notice(FEW_DIFFERENCES, text, notice.measure)])

    def _record(self, number: int, paired: Mapping[str, Estimate]) -> None:
        for measure in self.outcomes.measures:
            own, other = (self.outcomes.get(case, measure) for case in (number, self.baseline))
            self.differences.put(number, measure, difference(own, other, paired.get(measure)))
