"""Chooses by how much paired histories change a parameter. A larger step has less noise, but may cross a kink."""

from functools import cached_property
from typing import NamedTuple

from petrisim.engine.crude.building import Stop
from petrisim.errors import PetrisimError
from petrisim.model.flat.net import FlatNet
from petrisim.simulation.sampling.fixed_times import fixed_times
from petrisim.studies.cases.model_adapter import split
from petrisim.studies.sensitivity.parameters import Parameter, Parameters
from petrisim.studies.sensitivity.sources import Steps

_STEPS = (0.05, 0.025, 0.0125, 0.00625)  # of the logarithm of the parameter


class ChosenSteps(NamedTuple):
    steps: Steps
    crosses_fixed_time: bool  # a fixed time passes another one, or the end of the mission


class StepChooser:
    def __init__(self, parameters: Parameters, net: FlatNet) -> None:
        self.parameters, self.net = parameters, net

    def choose(self, parameter: Parameter) -> ChosenSteps | None:
        """None if no step is valid."""
        name, crossing = parameter.name, None
        for step in _STEPS if parameter.below is not None and parameter.above is not None else ():
            if (below := self._net(name, -step)) and (above := self._net(name, step)):
                if self._keeps_times(below) and self._keeps_times(above):
                    return ChosenSteps(Steps(-step, step), False)
                crossing = crossing or ChosenSteps(Steps(-step, step), True)
        if crossing:
            return crossing
        for step in (sign * step for step in _STEPS for sign in (-1, 1)):
            if self._net(name, step) and self._net(name, step / 2):
                return ChosenSteps(Steps(step / 2, step), False)
        return None

    def _net(self, name: str, step: float) -> FlatNet | None:
        study = self.parameters.study
        try:
            return study.job.model.flatten(*split(study.shared | self.parameters.moved(name, step)), study.job.measures)
        except PetrisimError:
            return None

    @cached_property
    def _count(self) -> int:
        return len(fixed_times(self.net, Stop())) if self.net.has_mission else 0

    def _keeps_times(self, net: FlatNet) -> bool:
        """Times that coincide count as one, so the count also changes if a step separates them."""
        return not self._count or len(fixed_times(net, Stop())) == self._count
