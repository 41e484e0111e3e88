"""The four measures of a fault tree, without a state space wherever that is possible."""

import math
from contextlib import suppress

import numpy as np

from petrisim import limits
from petrisim.errors import NotSolvableError
from petrisim.fault_trees.analysis.evaluation import Evaluation
from petrisim.fault_trees.analysis.modules import shown
from petrisim.fault_trees.analysis.processes import last_phase
from petrisim.fault_trees.diagrams.pairs import TooLargeError
from petrisim.fault_trees.model import Values
from petrisim.fault_trees.quadrature import Floats, curve_times, distinct_times, refined_integrals, spaced_times
from petrisim.fault_trees.tree import inputs_first
from petrisim.option_names import option
from petrisim.progress import current_progress
from petrisim.results.result import Curve

_POINTS_IN_A_PHASE = 36  # at least
_MOST_EVENTS_IN_CHAIN = 200
_SMALLEST_RISE = 1e-6  # as a fraction of Q_end; a smaller difference has too few digits


class Measures:
    """`found` has the values, and `missing` has the reason for each measure that has none."""

    def __init__(self, evaluation: Evaluation, values: Values, max_states: int, with_ever: bool) -> None:
        self.evaluation, self.values, self.max_states = evaluation, values, max_states
        self.top, self.mission, self.states = evaluation.parts.top, values.mission, 0
        processes = dict.fromkeys(evaluation.processes.values())  # a fixed order, so the sum repeats exactly
        self.jumps = distinct_times((process.times for process in processes), self.mission)
        self.speed = sum(process.speed for process in processes)
        states = evaluation.states(*last_phase(self.jumps, self.mission))
        self.at_end = {name: float(np.ravel(state.down)[0]) for name, state in states.items()}
        self.found, self.missing = {"Q_end": self.at_end[self.top]}, dict[str, str]()
        if self.top in evaluation.varying:
            self._means()
        else:
            self.found |= {"Q_avg": self.at_end[self.top], "W": 0.0}
        try:
            self.found |= {"F": self._ever()} if with_ever else {}
        except NotSolvableError as error:
            self.missing["F"] = error.summary[0]

    def _means(self) -> None:
        evaluation = self.evaluation
        start = float(evaluation.down(np.zeros(1), np.zeros(1))[0, 0])
        rise = self.at_end[self.top] - start
        if self.top not in evaluation.recovering and rise >= _SMALLEST_RISE * start:
            self.found["W"] = rise / self.mission
        else:
            with suppress(TooLargeError):
                at_jumps = evaluation.failures_at_jumps(self.jumps)
                down, failing = self._integrals(with_frequency=True)
                self.found |= {"Q_avg": down / self.mission, "W": (failing + at_jumps) / self.mission}
                return
            self.missing["W"] = "the tree is too large for it, or has too many different test times"
        try:
            self.found["Q_avg"] = self._integrals(with_frequency=False)[0] / self.mission
        except TooLargeError:
            self.missing["Q_avg"] = "the tree is too large for so many different test times"

    def _integrals(self, with_frequency: bool) -> list[float]:
        evaluation = self.evaluation
        work = 4 * evaluation.work + 2 * evaluation.pairs() if with_frequency else evaluation.work
        points_left = limits.TREE_WORK // work
        if _POINTS_IN_A_PHASE * len(self.jumps) > min(points_left, _POINTS_IN_A_PHASE * limits.FOLLOWED_TIMES):
            raise TooLargeError
        current_progress().begin("averaging", _POINTS_IN_A_PHASE * len(self.jumps))

        def function(times: Floats, offsets: Floats) -> Floats:
            nonlocal points_left
            if (points_left := points_left - len(times)) < 0 or len(times) > limits.RESULT_CELLS:
                raise TooLargeError
            return (evaluation.down_and_failing if with_frequency else evaluation.down)(times, offsets)

        if (found := refined_integrals(function, self.jumps, self.mission, self.speed)) is None:
            raise TooLargeError
        return list(map(float, found))

    def _ever(self) -> float:
        """An OR of independent modules has been down if one of them has. Other repaired modules need a chain."""
        evaluation, modules = self.evaluation, self.evaluation.parts.modules

        def alternatives(name: str) -> tuple[str, ...]:
            is_or = name in modules and all(operation.kind == "or" for operation in modules[name].circuit)
            return modules[name].variables if is_or and name in evaluation.recovering else ()

        parts = [self._ever_of(name) for name in inputs_first([self.top], alternatives) if not alternatives(name)]
        if len(parts) == 1 or max(parts) >= 1:
            return max(parts)
        return -math.expm1(sum(math.log1p(-part) for part in parts))

    def _ever_of(self, name: str) -> float:
        evaluation, tree = self.evaluation, self.evaluation.parts.tree
        if name not in evaluation.recovering:
            return self.at_end[name]
        if name in tree.events and not evaluation.parts.is_dynamic(name):
            return evaluation.processes[name].ever(self.mission)
        part = tree.part(name)
        too_large = f"the gate {shown(name)} can recover, and its {len(part.events):,} events have too many states"
        if len(part.events) > _MOST_EVENTS_IN_CHAIN:
            raise NotSolvableError(name, [too_large])
        from petrisim.fault_trees.analysis.chains import first_failure  # only this needs numba

        try:
            value, states = first_failure(part, self.values, self.max_states)
        except NotSolvableError as error:
            limit = option("max_states", self.max_states)
            raise NotSolvableError(name, [f"{too_large} for {limit}"] if error.too_large else error.summary) from None
        self.states += states
        return value

    def curve(self, points: int) -> tuple[Curve, bool]:
        """Q(t), and whether it shows both sides of each jump."""
        shows_jumps = 2 * len(self.jumps) <= min(limits.CURVE_VALUES, limits.TREE_WORK // self.evaluation.work)
        if shows_jumps:
            times, starts = curve_times(self.mission, self.jumps, points)
        else:
            times = starts = spaced_times(self.mission, points)
        values = tuple(self.evaluation.down(starts, times - starts)[0].tolist())
        return Curve(tuple(times.tolist()), values, values, values), shows_jumps
