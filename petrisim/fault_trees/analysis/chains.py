"""Solves one module of a tree as a Markov chain, through its net."""

from dataclasses import replace

import numpy as np

from petrisim.errors import NotSolvableError
from petrisim.exact.solve import solve_flat
from petrisim.exact.time_profile import ConditionProfile
from petrisim.fault_trees.analysis.modules import ageing_reason, shown
from petrisim.fault_trees.analysis.processes import Flow, Process
from petrisim.fault_trees.model import Values
from petrisim.fault_trees.quadrature import Floats
from petrisim.fault_trees.translation.net_text import net_text
from petrisim.fault_trees.tree import Parameter, Tree
from petrisim.language.writer import number_text
from petrisim.model.expressions.tree import apply, statistics_of
from petrisim.model.flat.net import FlatNet
from petrisim.model.net import read_net


def _net_of(part: Tree, values: Values) -> FlatNet:
    if reason := ageing_reason(part):
        raise NotSolvableError(shown(part.top), [reason])
    events = {
        name: replace(event, arguments={key: number_text(value) for key, value in values.arguments[name].items()})
        for name, event in part.events.items()
    }
    shares = {e.share: Parameter(number_text(values.parameters[e.share]), e.source) for e in events.values() if e.share}
    text = net_text(replace(part, events=events, parameters=shares, labels={})).text
    return read_net(text, shown(part.top), shown(part.top)).flatten(mission=values.mission)


def first_failure(part: Tree, values: Values, max_states: int) -> tuple[float, int]:
    """F, and the number of states that it took."""
    net = _net_of(part, values)
    result = solve_flat(replace(net, measures={"F": net.measures["F"]}), max_states=max_states)
    return result["F"].estimate, result.states or 0


class DynamicModule(Process):
    def __init__(self, part: Tree, values: Values, max_states: int) -> None:
        net, self.is_constant = _net_of(part, values), False
        self.recovers = any(event.law == "Repaired" for event in part.events.values())
        failed = statistics_of(net.measures["Q_avg"])[0].observed
        assert failed
        if not self.recovers:
            # Once it has failed, further failures would only add states.
            working = apply("!", failed)
            stopped = (t if t.law.is_immediate else replace(t, guards=(*t.guards, working)) for t in net.transitions)
            net = replace(net, transitions=tuple(stopped))
        self._profile = ConditionProfile(net, [failed], max_states)
        self.speed, self.states = self._profile.speed, self._profile.states

    def at(self, times: Floats, offsets: Floats) -> Flow:
        return Flow(*np.asarray(self._profile.at(times, offsets)[0]))
