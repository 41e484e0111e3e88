"""Chooses by how much paired histories change a parameter. A larger step has less noise, but may cross a kink."""

from bisect import bisect
from functools import cached_property
from typing import NamedTuple

from petrisim.engine.crude.building import Stop
from petrisim.errors import PetrisimError
from petrisim.laws import ONE_INSTANT
from petrisim.model.expressions.tree import history_statistics
from petrisim.model.flat.net import FlatNet
from petrisim.simulation.sampling.fixed_times import fixed_times
from petrisim.studies.cases.model_adapter import flat_net
from petrisim.studies.sensitivity.paired_runs import Steps
from petrisim.studies.sensitivity.parameters import Parameter, Parameters

_STEPS = (0.05, 0.025, 0.0125, 0.00625)  # of the logarithm of the parameter
_LARGEST_SHIFT = 0.16  # of the last fixed time, as a fraction of the distance between two


class ChosenSteps(NamedTuple):
    steps: Steps
    crosses_fixed_time: bool  # a fixed time passes another one, the end of the mission, or a time of a statistic


class StepChooser:
    def __init__(self, parameters: Parameters, net: FlatNet) -> None:
        self.parameters, self.net = parameters, net

    def choose(self, parameter: Parameter) -> ChosenSteps | None:
        """None if no step is valid."""
        name, crossing = parameter.name, None
        for step in _STEPS if parameter.below is not None and parameter.above is not None else ():
            if (below := self._net(name, -step)) and (above := self._net(name, step)):
                moved = [self._moved_times(net) for net in (below, above)]
                if None in moved:
                    crossing = crossing or ChosenSteps(Steps(-step, step), True)
                elif step * (count := max(filter(None, moved), default=0)) <= _LARGEST_SHIFT or step == _STEPS[-1]:
                    return ChosenSteps(Steps(-step, step, count), False)
        if crossing:
            return crossing
        for step in (sign * step for step in _STEPS for sign in (-1, 1)):
            if self._net(name, step) and self._net(name, step / 2):
                return ChosenSteps(Steps(step / 2, step), False)
        return None

    def _net(self, name: str, step: float) -> FlatNet | None:
        study = self.parameters.study
        try:
            return flat_net(study.adapter, study.shared | self.parameters.moved(name, step))
        except PetrisimError:
            return None

    @cached_property
    def _times(self) -> list[float]:
        return fixed_times(self.net, Stop()) if self.net.has_mission else []

    def _moved_times(self, net: FlatNet) -> int | None:
        """How many fixed times move. None if one passes another, the end of the mission, or a time of a statistic."""
        if not self._times:
            return 0
        times = fixed_times(net, Stop())
        if _order(times, net) != _order(self._times, self.net):
            return None
        moved = sum(new != old for new, old in zip(times, self._times, strict=True))
        return moved if net.mission == self.net.mission else len(times)


def _order(times: list[float], net: FlatNet) -> list[int]:
    """Times that coincide count as one, so this also changes if a step separates them."""
    statistics = history_statistics(*net.measures.values())
    marks = [
        time for s in statistics for time in (s.time, *((s.window.start, s.window.end) if s.window else ())) if time
    ]
    return [len(times), *(bisect(times, mark * (1 + ONE_INSTANT)) for mark in marks)]
