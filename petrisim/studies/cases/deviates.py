"""The deviates of an Open-PSA model, as the draws of an uncertainty study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from petrisim.fault_trees.model import FaultTree
from petrisim.fault_trees.tree import Deviate
from petrisim.language.expression_parser import parse_expression
from petrisim.model.elaboration.scope import Scope
from petrisim.studies.cases.model_adapter import ModelAdapter, Settings, split
from petrisim.studies.cases.parameter_sampling import Draw, Floats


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


def deviates_of(model: object, shared: Settings) -> dict[str, Deviate]:
    """A parameter that is set has no uncertainty."""
    parameters = model.tree.parameters if isinstance(model, FaultTree) else {}
    return {name: each.deviate for name, each in parameters.items() if each.deviate and name not in shared}


def deviate_draws(adapter: ModelAdapter, deviates: Mapping[str, Deviate], shared: Settings) -> dict[str, Draw]:
    if not deviates or not isinstance(adapter.model, FaultTree):
        return {}
    adapter.model.values(*split(shared))  # it checks their arguments
    definitions = adapter.definitions(shared)

    def value(text: str) -> float:
        node = parse_expression(text, "a deviate")
        return float(definitions.complete(definitions.number, node, Scope({}), "an argument").expr.value)

    return {
        name: _DeviateDraw(kind, {key: value(text) for key, text in arguments.items()}, 0.0)
        for name, (kind, arguments) in deviates.items()
    }
