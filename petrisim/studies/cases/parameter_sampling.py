"""Samples of uncertain parameters from the laws of the net language, by Sobol points or a Latin hypercube."""

import hashlib
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from petrisim import laws, limits
from petrisim.errors import OptionError, shortened
from petrisim.language.law_parser import parse_law
from petrisim.language.writer import expression_text
from petrisim.model.elaboration.scope import Scope
from petrisim.model.elaboration.timing import law_items
from petrisim.model.elaboration.unit_lint import is_literal
from petrisim.model.quantities import read_node, setting_node
from petrisim.option_names import option_item
from petrisim.simulation.statistics.per_history import Floats
from petrisim.studies.cases.grid import require_units, split_items
from petrisim.studies.cases.model_adapter import ModelAdapter, Settings
from petrisim.studies.cases.sweep_cases import described

SAMPLINGS = ("sobol", "lhs")
_EDGE = 2.0**-40  # keeps a probability away from 0 and 1, where a quantile may be infinite


# The quantile function of each standard variate.
_QUANTILES: dict[int, Callable[[Floats, float], Any]] = {
    laws.NOT_RANDOM: lambda p, _: p,
    laws.EXPONENTIAL: lambda p, _: -np.log1p(-p),
    laws.GAMMA: lambda p, shape: special.gammaincinv(shape, p),
    laws.NORMAL: lambda p, _: special.ndtri(p),
    laws.UNIFORM: lambda p, _: p,
}


@dataclass(frozen=True)
class Draw:
    law: str
    arguments: Mapping[str, float]
    dimension: float  # the power of hours of its values, where its arguments have units

    def quantiles(self, probabilities: Floats) -> Floats:
        law, arguments = laws.LAWS[laws.law_number(self.law, self.arguments)], list(self.arguments.values())
        if law.takes_list:
            return np.take(np.sort(np.array(arguments, float)), (probabilities * len(arguments)).astype(int))
        if law.is_truncated and law.variate_at:
            below = special.ndtr(law.variate_at(0.0, *arguments)) if law.mean(*arguments) else 0.0
            probabilities = below + (1 - below) * probabilities
        variates = _QUANTILES[law.variate](probabilities, arguments[0])
        if law.array_delay:
            return np.full_like(probabilities, law.array_delay(np, variates, *arguments))
        return np.array([law.delay(variate, *arguments) for variate in variates], float)


def read_draw(adapter: ModelAdapter, name: str, text: object, shared: Settings) -> Draw:
    """The arguments may read a net's parameters, as they are before any is drawn."""
    what, example = option_item("draw", name), "'lognormal(mean = 5e-6, error_factor = 3)'"
    if not isinstance(text, str):
        raise OptionError(f"{what} takes a law as text, such as {example}, not {shortened(repr(text))}")
    law, definitions = parse_law(_in_net_language(text, what, adapter), what), adapter.definitions(shared)
    if law.name == "periodic":
        raise OptionError(f"{what}: periodic is a calendar and not a distribution; use a law such as {example}")
    if law.age:
        raise OptionError(f"{what}: the law of a parameter cannot have an age")
    items = definitions.complete(law_items, definitions, law, Scope({}))
    values = {key: definitions.complete(definitions.number, *item, f"the {key}") for key, item in items.items()}
    arguments = {key: value.expr.value for key, value in values.items()}
    definition = laws.LAWS[laws.law_number(law.name, arguments)]
    if error := definition.error(arguments) or ("rate must be above zero" if arguments.get("rate") == 0 else None):
        raise OptionError(f"{what}: {error}")
    powers = {key: definition.argument(key).dimension for key in items}
    require_units([expression_text(node) for key, (node, _) in items.items() if powers[key] == laws.TIME], what)
    dimensions = {powers[key] * value.dimension for key, value in values.items()} - {0}
    if len(dimensions) > 1:
        raise OptionError(f"{what}: its arguments do not have the same kind of unit")
    dimension = dimensions.pop() if dimensions else 0.0
    if law.name == "exp" and dimension and adapter.dimension(name) == -dimension:
        raise OptionError(f"{what}: exp takes the inverse of the mean; write exp 1 / MEAN")
    return Draw(law.name, arguments, dimension)


def _in_net_language(law: str, what: str, adapter: ModelAdapter) -> str:
    """The law, with each argument read like the value of a parameter."""
    if not (call := re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", law, re.DOTALL)):
        return law
    matches = [re.fullmatch(r"(\s*\w+\s*=(?!=))?(.*)", item, re.DOTALL) for item in split_items(call[2])]
    arguments = [(match[1] or "", match[2]) for match in matches if match]
    is_list = call[1] == laws.LAWS[laws.EMPIRICAL].name
    if any(bool(key) == is_list or re.search(r"\bfor\b", value) for key, value in arguments):
        return law
    nodes = [(key, setting_node(value, what, adapter.net_names or ())) for key, value in arguments]
    for _, node in nodes:
        if is_literal(node, adapter.net_names or ()):
            read_node(node)  # refuses what is unclear
    return f"{call[1]}({', '.join(f'{key} {expression_text(node)}' for key, node in nodes)})"


class Samples:
    """The cases of an uncertainty study. With Sobol's points, more samples start with the same ones."""

    def __init__(self, adapter: ModelAdapter, draws: Mapping[str, Draw], count: int, sampling: str, seed: int) -> None:
        if count * len(draws) > limits.RESULT_CELLS:
            raise OptionError(
                f"{count:,} samples of {len(draws)} parameters are more than {limits.RESULT_CELLS:,} values"
            )
        self.adapter, self.draws, self.names, self.seed = adapter, draws, list(draws), seed
        generator = np.random.default_rng(seed)
        with warnings.catch_warnings():
            # Sobol's points are best balanced at a power of two, but valid at any count.
            warnings.filterwarnings("ignore", "The balance properties")
            engine = qmc.Sobol if sampling == "sobol" else qmc.LatinHypercube
            self.probabilities = np.clip(engine(len(draws), rng=generator).random(count), _EDGE, 1 - _EDGE)
        with np.errstate(over="ignore"):
            self.values = np.column_stack(
                [d.quantiles(c) for d, c in zip(draws.values(), self.probabilities.T, strict=True)]
            )
        for name, values in zip(self.names, self.values.T, strict=True):
            if not np.isfinite(values).all():
                raise OptionError(f"{option_item('draw', name)} gives values that are too large for a number")

    def __len__(self) -> int:
        return len(self.values)

    def settings(self, number: int) -> dict[str, Any]:
        drawn = zip(self.draws.items(), self.values[number].tolist(), strict=True)
        return {name: self.adapter.computed(value, draw.dimension) for (name, draw), value in drawn}

    def place(self, number: int, parameter: str | None = None) -> str:
        return f"sample {number + 1} ({described(self.settings(number))})"

    def seed_of(self, number: int) -> int:
        """Each sample has its own seed, so that the noise averages out. It is short enough for a spreadsheet's cell."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{number}".encode()).digest()[:6])
