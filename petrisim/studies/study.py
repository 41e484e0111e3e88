"""What all studies share: check every case, run them all, and make the table."""

import hashlib
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from petrisim import limits
from petrisim.errors import ModelError, OptionError, PetrisimError
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import option, option_item
from petrisim.progress import Progress
from petrisim.results.result import Result
from petrisim.simulation.parallel.backend import open_workers
from petrisim.simulation.parallel.batch import Batch
from petrisim.simulation.parallel.checkpoint import Checkpoint, identity_of, open_checkpoint, with_stored_seed
from petrisim.simulation.parallel.tasks import Case, CaseStatus
from petrisim.simulation.parallel.workers import Workers
from petrisim.simulation.sampling.job import DEFAULT_HISTORIES, METHODS, RunOptions, StoppingRule
from petrisim.simulation.source import sampler_for
from petrisim.studies.cases.model_adapter import MISSION_KEY, FunctionAdapter, adapter_of, keyed, split
from petrisim.studies.cases.sweep_cases import Cases
from petrisim.studies.evaluation import CaseRequest, Evaluation
from petrisim.studies.outcomes import Outcomes
from petrisim.version import __version__

STUDY_METHODS = (*METHODS, "exact")
SUFFIXES = ("", "_std_error", "_low", "_high")


class Study:
    def __init__(self, kind: str, options: RunOptions) -> None:
        self.kind, self.options, self.job = kind, options, options.job
        self.noun = "sample" if kind == "uncertainty" else "case"
        self.adapter = adapter_of(self.job.model, self.job.measures)
        self.is_exact = self.job.method == "exact"
        self.rule = StoppingRule(0) if self.is_exact else options.rule
        self.shared = keyed(self.adapter, self.job.params, option("params"))
        if self.job.mission is not None:
            if MISSION_KEY in self.shared:
                raise OptionError(f"{option('params')} and {option('mission')} both give the mission")
            self.shared[MISSION_KEY] = self.job.mission
        self.notes = self._unused_options()
        self.checkpoint: Checkpoint | None = None
        self.was_interrupted = self._goes_on = False
        self.values: dict[str, list[Any]] = {}
        self.outcomes = Outcomes(0, (), self.noun)

    @property
    def uses_seed(self) -> bool:
        return not self.is_exact or self.kind == "uncertainty"

    @contextmanager
    def opened(self) -> Iterator[int]:
        """Keeps the checkpoint open, and yields the seed."""
        with open_checkpoint(self.options.checkpoint) as self.checkpoint:
            self.job = with_stored_seed(self.options, self.checkpoint)
            yield self.job.seed

    def check(self, cases: Cases) -> None:
        """Refuses the study unless every case is valid."""
        self.require_free(cases.names)
        self.cases, self.values = cases, {name: [] for name in cases.names}
        measures, errors = dict[str, None](), CollectedErrors()
        with closing(Progress(self.options.progress, len(cases), f"{self.noun}s checked")) as bar:
            for number in range(len(cases)):
                try:
                    checked = self.adapter.check(self.settings(number), cases.names, self.is_exact)
                except PetrisimError as error:
                    errors.add(_located(cases, number, error), cause=str(error))
                    continue
                for name, value in checked.values.items():
                    self.values[name].append(value)
                measures.update(dict.fromkeys(checked.measures))
                self._goes_on |= checked.goes_on and not self.is_exact
                if len(cases) * (len(cases.names) + len(SUFFIXES) * len(measures)) > limits.RESULT_CELLS:
                    size = f"{counted(len(cases), self.noun)} of {counted(len(measures), 'measure')}"
                    raise OptionError(f"{size} make a table of more than {limits.RESULT_CELLS:,} cells")
                bar.show(number)
        errors.refuse()
        self.outcomes = Outcomes(len(cases), measures, self.noun)
        self.verdicts = np.full((2, len(cases)), math.nan)  # the SIL, and 1 if the targets are met

    def add_measures(self, measures: Mapping[str, str]) -> None:
        self.job = replace(self.job, measures={**self.job.measures, **measures})
        self.options, self.adapter = replace(self.options, job=self.job), adapter_of(self.job.model, self.job.measures)

    def can_skip_accidents(self, wanted: Collection[str]) -> bool:
        """Whether the `wanted` measures can be solved without the accident frequency. An added one may read it."""
        return self.is_exact and not self.job.measures and "accident_frequency" not in wanted

    def require_free(self, names: Iterable[str]) -> None:
        if both := [name for name in names if name in self.shared]:
            fixing = f"{option('params')} or {option('mission')}"
            raise OptionError(f"{listed(both)} cannot both vary between cases and be fixed by {fixing}")

    def histories_for(self, blocks: float, settings: Mapping[str, Any], least: int) -> int:
        """How many histories take the work of so many blocks. Work is counted, not timed, so the digits repeat."""
        params, mission = split({**self.shared, **settings})
        sampler = sampler_for(replace(self.job, params=params, mission=mission))
        sampler.calibrate()
        return max(min(int(blocks * sampler.block_size), DEFAULT_HISTORIES), least)

    def settings(self, number: int) -> dict[str, Any]:
        return self.shared | self.cases.settings(number)

    @contextmanager
    def running(self) -> Iterator[Workers]:
        """Ctrl-C ends this block without an exception, and `outcomes` then shows which cases are left."""
        if self.checkpoint:
            fixed = {name: str(value).strip() for name, value in sorted(self.shared.items())}
            job = {"command": self.kind, "model": self.adapter.sha256, "--set": fixed}
            job |= identity_of(self.job, self._goes_on)
            if not self.uses_seed:
                del job["seed"]
            self.checkpoint.claim(job)
        try:
            with open_workers(Evaluation(self.job, self.shared, self.options.max_states), self.options) as workers:
                yield workers
        except KeyboardInterrupt:
            self.was_interrupted = True
        except PetrisimError as error:
            # If the cluster fails, the cases that have finished must not be lost.
            if all(self.outcomes.errors):
                raise
            if not self.outcomes.fail_rest(str(error)):
                self.notes.append(Notice("failed-cases", f"not all differences were computed: {error}"))

    def run_cases(self, workers: Workers, seed_of: Callable[[int], int]) -> None:
        requests = ((n, CaseRequest(self.cases.settings(n), seed_of(n)), self.rule) for n in range(len(self.cases)))
        self.run(
            workers, requests, len(self.cases), f"{self.noun}s", lambda status: self.take(status, status.case.number)
        )

    def run(
        self,
        workers: Workers,
        requests: Iterable[tuple[int, CaseRequest, StoppingRule]],
        count: int,
        unit: str,
        on_end: Callable[[CaseStatus], None],
    ) -> None:
        batch = self.batch(workers, requests, count, on_end)
        with closing(Progress(self.options.progress, count, unit)) as bar:
            batch.run(lambda: bar.show(count - batch.unfinished))

    def batch(
        self,
        workers: Workers,
        requests: Iterable[tuple[int, CaseRequest, StoppingRule]],
        count: int,
        on_end: Callable[[CaseStatus], None],
    ) -> Batch:
        cases = (Case(number, self._key(request), request, rule) for number, request, rule in requests)
        return Batch(cases, count, workers, self.checkpoint, on_end)

    def notices(self) -> list[Notice]:
        notices = [*self.notes, *self.outcomes.notices()]
        if self.was_interrupted and all(notice.code != "interrupted" for notice in notices):
            notices.append(Notice("interrupted", "interrupted before all differences were computed"))
        return notices

    def frame(
        self,
        seeds: Sequence[int],
        carried: Sequence[tuple[str, Sequence[Any]]] = (),
        differences: Outcomes | None = None,
    ) -> pd.DataFrame:
        """A row for each case. If column names clash, the model's name is kept and the other gets a suffix."""
        outcomes, columns = self.outcomes, dict[str, Any]()
        own = {*self.values, *outcomes.measures}

        def add(name: str, values: Any) -> None:
            while name in own or name in columns:
                name += "_"
            columns[name] = values

        for measure in outcomes.measures:
            columns[measure] = outcomes.estimates[measure][0]
            for suffix, values in zip(SUFFIXES[1:], outcomes.estimates[measure][1:], strict=True):
                add(measure + suffix, values)
            if differences:
                for suffix, values in zip(SUFFIXES, differences.estimates[measure], strict=True):
                    add(f"{measure}_diff{suffix}", values)
        if isinstance(self.adapter, FunctionAdapter):
            sil, met = (pd.Series(row).astype("Int64") for row in self.verdicts)
            add("SIL", sil)
            if not met.isna().all():
                add("meets_target", met == 1)
        if not self.is_exact:
            add("histories", outcomes.histories)
            add("seed", seeds)
        add("warnings", outcomes.warnings)
        add("error", outcomes.errors)
        labels = dict[str, Any]()
        for name, values in carried:
            while name in own or name in columns or name in labels:
                name += " (given)"
            labels[name] = pd.Series(values, dtype=object).infer_objects()
        frame = pd.DataFrame(labels | self.values | columns)
        first = self.cases.settings(0)
        frame.attrs = {
            "study": self.kind,
            "model": {"name": self.adapter.model.name, "sha256": self.adapter.sha256},
            "method": self.job.method,
            "seed": self.job.seed if self.uses_seed else None,
            "confidence": None if self.is_exact else self.rule.confidence,
            "parameters": list(self.values),
            "carried": list(labels),
            "measures": outcomes.measures,
            "units": {name: self.adapter.unit(name, first.get(name, 0)) for name in self.values},
            "logarithmic": [],
            "baseline": None,
            "warnings": [asdict(notice) for notice in self.notices()],
        }
        return frame

    def take(self, status: CaseStatus, number: int) -> None:
        if status.result is None:
            self.outcomes.fail(number, str(status.error))
            return
        if changed := self._read_differently(number, status.result):
            stored = f"the checkpoint holds a result of petrisim {status.result.version}"
            self.outcomes.fail(number, f"{stored}, which read {listed(changed)} as another value; name another file")
            return
        self.outcomes.add(number, status.result)
        if isinstance(self.adapter, FunctionAdapter):
            (sil, met), (best, may_be_met) = self.adapter.verdict(status.result, self.settings(number))
            self.verdicts[:, number] = [math.nan if level is None else level for level in (sil, met)]
            if best != sil:
                text = f"the intervals span SIL {sil} to SIL {best}; the verdict is the lower SIL"
                self.outcomes.warn(number, [Notice("spans-two-sils", text)])
            elif may_be_met != met:
                text = "the intervals include a target, which therefore counts as not met"
                self.outcomes.warn(number, [Notice("spans-target", text)])

    def _read_differently(self, number: int, result: Result) -> list[str]:
        """A checkpoint identifies a case by the text of its settings, which another version may read differently."""
        if result.version == __version__:
            return []
        stored = {**result.parameters, MISSION_KEY: result.mission}
        values = self.adapter.check(self.settings(number), list(stored), self.is_exact).values
        return [name for name, now in values.items() if isinstance(now, float) and not math.isclose(now, stored[name])]

    def _key(self, request: CaseRequest) -> str:
        """Based on the settings and not the row number, so that a checkpoint also works when cases are added."""
        sides = [
            sorted((name, str(value)) for name, value in side.items())
            for side in (request.settings, request.baseline or {})
        ]
        text = repr([sides, request.baseline is None, None if self.is_exact else request.seed])
        text += str(request.source or "") + (" without accidents" if request.skips_accidents else "")
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]

    def _unused_options(self) -> list[Notice]:
        names = ("histories", "precision", "time_limit", "max_firings") if self.is_exact else ("max_states",)
        used = ("time_limit",) if self.kind == "optimize" else ()
        unused = listed([option(name) for name in names if name in self.options.given and name not in used])
        return [Notice("unused-option", f"{option('method', self.job.method)} does not use {unused}")] if unused else []


def _located(cases: Cases, number: int, error: PetrisimError) -> str:
    """The error's message, after the place where the user gave the wrong value (or the case, if that is unclear)."""
    message = str(error)
    if isinstance(error, ModelError) and (first := error.faults[0]).line:
        for name in cases.names:
            if first.file == (option("mission") if name == MISSION_KEY else option_item("params", name)):
                reason = message.removeprefix(f"{first.place}: ")
                return f"{cases.place(number, name)}: in the value of {name}, {reason}"
    named = [name for name in cases.names if f"as set, {name} " in message.partition("\n")[0]]
    return f"{cases.place(number, named[0] if named else None)}: {message}"
