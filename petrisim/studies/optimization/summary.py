"""Says what a search has found, what it has searched, and what it has not shown."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from petrisim.errors import OptionError
from petrisim.model.quantities import quantity_text
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import option
from petrisim.results.numbers import estimate_text
from petrisim.safety.spec.toml_file import inline
from petrisim.simulation.statistics.intervals import longer_side
from petrisim.studies.cases.sweep_cases import described
from petrisim.studies.optimization.result import BestCase, Optimum
from petrisim.studies.optimization.selection import Selection, is_hopeful
from petrisim.studies.optimization.space import Point, Range, Space
from petrisim.studies.optimization.trials import Trial, Trials, best_of

_CLEARLY_BETTER = 0.02  # relative


class _TriedCases:
    def __init__(self, space: Space, trials: Sequence[Trial]) -> None:
        self.space, self.trials, self.names = space, trials, space.names

    def __len__(self) -> int:
        return len(self.trials)

    def settings(self, number: int) -> dict[str, Any]:
        return self.space.settings(self.trials[number].point)

    def place(self, number: int, parameter: str | None = None) -> str:
        return described(self.settings(number))


class Summary:
    def __init__(self, trials: Trials, is_listed: bool) -> None:
        self.trials, self.is_listed = trials, is_listed
        self.study, self.space, self.goals = trials.study, trials.space, trials.goals
        self.limit = ""  # the keyword of the limit that has ended the search
        self.selection: Selection | None = None  # None if it was interrupted

    def require_values(self) -> None:
        tried = list(self.trials.found.values())
        if any(trial.has_value for trial in tried):
            return
        if not (result := next(filter(None, (trial.status.result for trial in tried)), None)):
            raise next(t.status.error for t in sorted(tried, key=lambda t: t.is_invalid) if t.status.error)
        why = [warning.message for warning in result.warnings if warning.measure in self.goals.measures]
        raise OptionError(
            "; ".join([f"the objective {self.goals.text} has no value in any case that was tried", *why[:1]])
        )

    def optimum(self) -> Optimum:
        study, found = self.study, self.trials.found
        selection = self.selection
        winner = selection.winner if selection else None
        valid = (trial for trial in self._latest().values() if not trial.is_invalid)
        ranked = sorted(valid, key=lambda trial: (trial is not winner, trial.rank, trial.point))
        frame = self._frame(ranked)
        if selection is None and study.is_exact and ranked and ranked[0].is_feasible:
            winner = ranked[0]
        others = [trial for trial in ranked if trial.has_value]
        unmet = [trial for trial in others if not trial.is_feasible] if selection else others
        closest = None if winner or not others else best_of(unmet or others)
        shown, is_complete = winner or closest, len(found) == self.space.size
        is_global = is_complete and study.is_exact and all(trial.has_value for trial in ranked)
        warnings = tuple(self._warnings(winner, shown, ranked))
        frame.attrs["warnings"] = [asdict(warning) for warning in warnings]
        return Optimum(
            name=study.adapter.model.name, sha256=study.adapter.sha256, method=study.job.method,
            seed=frame.attrs["seed"], confidence=frame.attrs["confidence"],
            goal="minimize" if self.goals.sign > 0 else "maximize", objective=self.goals.text,
            constraints=[check.text for check in shown.checks] if shown else [],
            best=self._case(winner) if winner else None, closest=self._case(closest) if closest else None,
            evaluations=len(found), cases=self.space.size, is_global=is_global,
            search=self._search_text(winner, is_complete, is_global), warnings=warnings, _frame=frame,
        )  # fmt: skip

    def _latest(self) -> dict[Point, Trial]:
        """The last run of each case."""
        selection = self.selection or Selection(None)
        again = [*selection.finalists, *selection.rejected, *filter(None, [selection.winner])]
        return self.trials.found | {trial.point: trial for trial in again}

    def _frame(self, ranked: Sequence[Trial]) -> pd.DataFrame:
        study = self.study
        study.check(_TriedCases(self.space, ranked))
        for number, trial in enumerate(ranked):
            study.take(trial.status, number)
        seeds = [study.job.seed if t.status.result is None else t.status.result.seed or 0 for t in ranked]
        objectives, feasible = [t.objective.estimate for t in ranked], [t.is_feasible for t in ranked]
        frame = study.frame(seeds, [("objective", objectives), ("feasible", feasible)])
        frame.attrs["logarithmic"] = [
            a.name for a in self.space.axes if isinstance(a, Range) and 0 < 10 * a.low <= a.high
        ]
        return frame

    def _case(self, trial: Trial) -> BestCase:
        study, result, settings = self.study, trial.status.result, self.space.settings(trial.point)
        assert result
        return BestCase(
            parameters=study.adapter.check(study.shared | settings, self.space.names, study.is_exact).values,
            settings={n: inline(v) if isinstance(v, list | dict) else quantity_text(v, n) for n, v in settings.items()},
            objective=trial.objective.estimate, objective_low=trial.objective.low, objective_high=trial.objective.high,
            measures={name: found for name, found in result.measures.items() if name not in self.goals.added},
            unmet={check.text: check.reason for check in trial.checks if not check.met},
            histories=result.histories, seed=result.seed,
        )  # fmt: skip

    def _search_text(self, winner: Trial | None, is_complete: bool, is_global: bool) -> str:
        found, size, selection = self.trials.found, self.space.size, self.selection
        invalid = sum(trial.is_invalid for trial in found.values())
        ranges = [axis.name for axis in self.space.axes if isinstance(axis, Range)]
        within = f"with {listed(ranges)} within {'their ranges' if ranges[1:] else 'its range'}"
        among = f"{len(found):,} of {counted(size, 'case')}" if size else f"{counted(len(found), 'case')}, {within}"
        how = "" if self.is_listed else ", by differential evolution and then a local search"
        whole = f"all {len(found):,} cases" if size != 1 else "the only case"
        sentences = [f"It tried {whole if is_complete else among + how}."]
        if is_global:
            sentences.append("So none is better than this one." if winner else "So none meets the constraints.")
        elif not is_complete:
            kind = "better" if winner or not selection else "feasible"
            sentences.append(f"A {kind} case may exist among those that were not tried.")
        if invalid:
            sentences.append(f"It left out {counted(invalid, 'case')} with values that do not fit together.")
        if winner and selection and winner.status.result and not self.study.is_exact:
            histories = counted(winner.status.result.histories or 0, "history", "histories")
            last = f"a third run of the winner, with {histories} on new random numbers"
            sentences.append(f"The leading cases ran again, and the figures are from {last}.")
            sentences += (
                [f"{counted(len(selection.rejected), 'earlier winner')} missed a constraint in such a run."]
                if selection.rejected
                else []
            )
            sentences.append("A case that differs from it by less than the sampling error may be better.")
        return " ".join(sentences)

    def _warnings(self, winner: Trial | None, shown: Trial | None, ranked: Sequence[Trial]) -> Iterator[Notice]:
        yield from self.study.notes
        yield from shown.status.result.warnings if shown and shown.status.result else ()
        if failed := [trial for trial in ranked if not trial.has_value]:
            reason = failed[0].status.error or f"the objective {self.goals.text} has no value"
            first = f"the first: {described(self.space.settings(failed[0].point))}: {reason}"
            yield Notice(
                "failed-cases", f"{counted(len(failed), 'case')} failed, and one of them may be the best; {first}"
            )
        if winner and winner.status.result and (precision := self.study.rule.precision):
            used = [e for name, e in winner.status.result.measures.items() if name in self.goals.measures]
            if any(longer_side(e) > precision * abs(e.estimate) for e in used or [winner.objective]):
                text = f"the best case did not reach a precision of {100 * precision:g}%"
                yield Notice("precision-missed", f"{text}; raise {option('time_limit')} or {option('histories')}")
        if self.limit:
            yield Notice(
                "search-cut", f"the search ended at its limit, so a better case is likely; raise {option(self.limit)}"
            )
        if self.study.was_interrupted:
            unconfirmed = "" if self.study.is_exact else ", so no case was confirmed"
            yield Notice("interrupted", f"interrupted after {counted(len(self.trials.found), 'case')}{unconfirmed}")
        elif winner is None:
            yield Notice("infeasible", "no case that was tried is shown to meet all the constraints")
        if self.selection and not self.study.is_exact:
            yield from self._undecided(winner)
        for axis, x in zip(self.space.axes, winner.point, strict=True) if winner else ():
            if isinstance(axis, Range) and not 1e-4 < axis.fraction_of(x) < 1 - 1e-4:
                yield Notice(
                    "range-end",
                    f"the best {axis.name} is at an end of its range, so a wider range may give a better case",
                )

    def _undecided(self, winner: Trial | None) -> Iterator[Notice]:
        """Near the limit of a range there is always such a case, so only a clearly better one counts."""
        latest, least = self._latest(), 0.0 if self.space.size else _CLEARLY_BETTER
        gain = 0.0 if winner is None else max(winner.objective.high - winner.objective.low, least * abs(winner.loss))
        better = (trial for trial in latest.values() if winner is None or trial.loss < winner.loss - gain)
        if hopeful := [trial for trial in better if is_hopeful(self.trials, trial)]:
            first = min(hopeful, key=lambda trial: trial.loss)
            case = (
                f"{described(self.space.settings(first.point))}, with an objective of {estimate_text(first.objective)}"
            )
            text = f"the case {case}, may meet the constraints, but its interval includes a limit; run more histories"
            yield Notice("spans-target", text)
