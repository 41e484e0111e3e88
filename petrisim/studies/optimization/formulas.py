"""An expression of measures and parameters, which gets its value from the result of a case."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from petrisim.errors import ModelError, OptionError, PetrisimError, did_you_mean, with_hint
from petrisim.language import syntax
from petrisim.language.units import find_unit
from petrisim.language.writer import expression_text, reference
from petrisim.model.expressions.interval_arithmetic import ANY
from petrisim.model.expressions.operators import FUNCTIONS
from petrisim.model.expressions.tree import Expr, Statistic, statistics_of
from petrisim.model.given_names import parameter_key
from petrisim.model.net import Net
from petrisim.model.quantities import quantity_node
from petrisim.notice import listed
from petrisim.option_names import option_item
from petrisim.results.result import Estimate, Result
from petrisim.simulation.statistics.intervals import UNDEFINED, combine
from petrisim.studies.cases.model_adapter import MISSION_KEY, FunctionAdapter, Settings, adapter_of
from petrisim.studies.study import Study


def is_unit(node: syntax.Node) -> bool:
    """In a rate such as `0.1 /y`, the unit is a name."""
    return isinstance(node, syntax.Name) and not (node.members or node.indices) and find_unit(node.base) is not None


@dataclass(frozen=True)
class Formula:
    expr: Expr
    measures: Mapping[Statistic, str]  # what each leaf stands for
    parameters: Mapping[Statistic, str]

    def of(self, result: Result, numbers: Mapping[str, float]) -> Estimate:
        """The covariance of two measures is not known here, so it is taken at its worst."""
        parts = {leaf: result.measures.get(name, UNDEFINED) for leaf, name in self.measures.items()}
        parts |= {leaf: Estimate.exact(numbers.get(name, math.nan)) for leaf, name in self.parameters.items()}
        if self.expr.op == "statistic":
            return parts[self.expr.value]
        if any(math.isnan(part.estimate) for part in parts.values()):
            return UNDEFINED
        return combine(self.expr, parts, lambda *_: math.nan, lambda _: ANY)


def set_numbers(study: Study, settings: Settings) -> dict[str, float]:
    """A result of a data sheet has no number for a path such as `defaults.beta`, but only for the keys that it sets."""
    if not isinstance(adapter := study.adapter, FunctionAdapter):
        return {}
    values = {name: adapter.model.plain_value(name, value) for name, value in settings.items()}
    return {name: value for name, value in values.items() if isinstance(value, float)}


class FormulaReader:
    """An expression that needs the net, such as one with a statistic, is `added` to the measures of the model."""

    def __init__(self, study: Study, settings: Settings) -> None:
        """`settings` are those of a valid case."""
        self.study, self.settings, self.added = study, settings, dict[str, str]()
        self._is_function = isinstance(study.adapter, FunctionAdapter)
        self._measures = study.adapter.measure_names(settings)
        self._numbers = study.adapter.numbers(settings) | set_numbers(study, settings)

    def read(self, node: syntax.Node, what: str) -> Formula:
        text = expression_text(node)
        copy = quantity_node(text, what)
        names = self._names_in(copy, what)
        # The run itself knows the covariances of its measures.
        needs_run = sum(name in self._measures for _, name in names or ()) > 1 and not self.study.is_exact
        if names is None or (needs_run and not self._is_function):
            copy = syntax.Name(copy.at, "added")
            names = [(copy, self._add(text, what))]
        net = Net("formula", 1)
        for index, (name, _) in enumerate(names):
            name.base, name.indices, name.members = f"x{index}", (), ()
            net.var(f"v{index}", 1).measure(name.base, f"at(v{index}, 0)")
        missions = [part for part in syntax.parts(copy) if isinstance(part, syntax.Keyword) and part.word == "mission"]
        net.var("duration", 1).measure("mission_time", "at(duration, 0)")
        for part in missions:
            part.word = "mission_time"
        try:
            flat = net.flatten(measures={"whole": expression_text(copy)})
        except ModelError as error:
            raise OptionError(f"{what} {text} has no value: {error.faults[0].message}") from None
        leaves = {statistics_of(flat.measures[node.base])[0]: name for node, name in names}
        leaves |= {statistics_of(flat.measures["mission_time"])[0]: MISSION_KEY} if missions else {}
        measures = {leaf: name for leaf, name in leaves.items() if name in self._measures or name in self.added}
        return Formula(flat.measures["whole"], measures, {k: name for k, name in leaves.items() if k not in measures})

    def _names_in(self, node: syntax.Node, what: str) -> list[tuple[syntax.Name, str]] | None:
        """None if the expression reads more than measures and parameters."""
        if isinstance(node, syntax.Name):
            if self._is_function and is_unit(node) and node.base not in self._measures:
                return []
            return [(node, name)] if (name := self._known(node, what)) else None
        is_statistic = isinstance(node, syntax.Call) and node.function not in FUNCTIONS
        if is_statistic or isinstance(node, syntax.Comprehension | syntax.Marking):
            return None
        found = [self._names_in(child, what) for child in syntax.children(node)]
        return None if None in found else [name for own in found for name in own or ()]

    def _known(self, node: syntax.Name, what: str) -> str | None:
        name = parameter_key(expression_text(node))
        if name in self._measures or name in self._numbers:
            return name
        if not self._is_function:
            return None
        with suppress(PetrisimError):
            if (name := self.study.adapter.key(name)) in self._numbers:
                return name
        known = [*self._measures, *map(reference, self._numbers)]
        hint = did_you_mean(name, known) or f"the measures are {listed(self._measures, 12)}"
        if any(other.startswith(f"{name}{sign}") for other in self._numbers for sign in "- "):
            hint = "put a name with a hyphen in backticks, as in device.`ball-valve`.lambda_du"
        elif name.upper() in ("SIL", "RRF", "MTTFS"):
            hint = f"give it as a target, with {option_item('params', f'target_{name.lower()}', 'VALUE')}"
        raise OptionError(with_hint(f"{what}: {name} is not a measure, or a key with a number", hint))

    def _add(self, text: str, what: str) -> str:
        name, job = (
            f"({text})" if len(text) < 100 and "`" not in text else f"({what} {len(self.added) + 1})",
            self.study.job,
        )
        try:
            adapter_of(job.model, {**job.measures, f"`{name}`": text}).measure_names(self.settings)
        except ModelError as error:
            own = option_item("measures", name)
            raise ModelError(
                [replace(fault, file=what) if fault.file == own else fault for fault in error.faults]
            ) from None
        self.added[name] = text
        return name
