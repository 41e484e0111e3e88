"""The deviates of an Open-PSA model, as the draws of an uncertainty study."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from petrisim.errors import OptionError
from petrisim.fault_trees.model import FaultTree
from petrisim.fault_trees.tree import Deviate, inputs_first
from petrisim.language import syntax
from petrisim.language.expression_parser import parse_expression
from petrisim.model.elaboration.scope import Scope
from petrisim.simulation.statistics.per_history import Floats
from petrisim.studies.cases.model_adapter import ModelAdapter, Settings, split
from petrisim.studies.cases.parameter_sampling import Draw


@dataclass(frozen=True)
class _DeviateDraw(Draw):
    """Unlike the law of a delay, a deviate may be negative, and its error factor may have any level."""

    def quantiles(self, probabilities: Floats) -> Floats:
        a, b, *level = self.arguments.values()
        normal: Floats = special.ndtri(probabilities)
        if level:
            b = math.log(b) / special.ndtri(level[0])
            a = math.log(a) - b * b / 2
        if self.law == "gamma":
            return np.asarray(b * special.gammaincinv(a, probabilities))
        if self.law == "beta":
            return np.asarray(special.betaincinv(a, b, probabilities))
        if self.law == "uniform":
            return a + (b - a) * probabilities
        return np.exp(a + b * normal) if self.law == "lognormal" else a + b * normal


def _names_in(text: str) -> list[str]:
    return [part.base for part in syntax.parts(parse_expression(text, "a deviate")) if isinstance(part, syntax.Name)]


def deviates_of(model: object, shared: Settings) -> dict[str, Deviate]:
    """A parameter that is set has no uncertainty."""
    parameters = model.tree.parameters if isinstance(model, FaultTree) else {}
    return {name: each.deviate for name, each in parameters.items() if each.deviate and name not in shared}


def deviate_draws(
    adapter: ModelAdapter, deviates: Mapping[str, Deviate], shared: Settings, drawn: Collection[str]
) -> dict[str, Draw]:
    """`drawn` are the parameters that have a law from the caller."""
    if not deviates or not isinstance(adapter.model, FaultTree):
        return {}
    adapter.model.values(*split(shared))  # it checks their arguments
    parameters = adapter.model.tree.parameters
    for name, deviate in deviates.items() if drawn else ():
        first = [each for text in deviate.arguments.values() for each in _names_in(text)]
        read = inputs_first(first, lambda own: _names_in(parameters[own].value) if own in parameters else ())
        if both := [each for each in read if each in drawn]:
            problem = f"{both[0]} cannot be drawn, because it is an argument of the deviate {name}"
            raise OptionError(f"{problem}, and all parameters are drawn independently; give a law for {name} instead")
    definitions = adapter.definitions(shared)

    def value(text: str) -> float:
        node = parse_expression(text, "a deviate")
        return float(definitions.complete(definitions.number, node, Scope({}), "an argument").expr.value)

    return {
        name: _DeviateDraw(kind, {key: value(text) for key, text in arguments.items()}, 0.0)
        for name, (kind, arguments) in deviates.items()
    }
