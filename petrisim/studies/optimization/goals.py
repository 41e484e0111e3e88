"""The objective and the constraints of a search. A simulated value must meet a constraint with its whole interval."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from petrisim.errors import OptionError, shortened
from petrisim.language import syntax
from petrisim.language.writer import expression_text
from petrisim.model.quantities import quantity_node
from petrisim.option_names import option
from petrisim.results.numbers import estimate_text
from petrisim.results.result import Estimate, Result
from petrisim.safety.assessment.targets import judged_targets, margin, obstacle, required_text
from petrisim.safety.methods.simulated import block_estimates
from petrisim.safety.spec.description import Description
from petrisim.studies.cases.model_adapter import MISSION_KEY, FunctionAdapter, Settings, at_lower_ends, split
from petrisim.studies.optimization.formulas import Formula, FormulaReader, is_unit, set_numbers
from petrisim.studies.study import Study

_ROUNDING = 1e-12  # relative; a sum of costs that equals its limit must not miss it
_FAR = 1e6  # the excess of a constraint that has no value


class Check(NamedTuple):
    text: str
    met: bool
    reason: str  # why it is not met
    excesses: tuple[float, ...]  # above 0 if it is not met; relative to its limit, so that they can be added


@dataclass(frozen=True)
class _Constraint:
    text: str
    lower: Formula
    upper: Formula
    is_strict: bool

    def check(self, result: Result, numbers: Mapping[str, float], is_hopeful: bool) -> Check:
        lower, upper = self.lower.of(result, numbers), self.upper.of(result, numbers)
        value, limit = (upper, lower) if self.upper.measures and not self.lower.measures else (lower, upper)
        scale = abs(limit.estimate) if 0 < abs(limit.estimate) < math.inf else 1.0
        gap = (lower.low - upper.high if is_hopeful else lower.high - upper.low) / scale
        gap += _ROUNDING if self.is_strict else -_ROUNDING
        excess = _FAR if math.isnan(gap) else min(max(gap, -_FAR), _FAR)
        reason = "it has no value" if math.isnan(gap) else f"the value is {estimate_text(value, 6)}"
        return Check(self.text, excess <= 0, "" if excess <= 0 else reason, (excess,))


class Goals:
    def __init__(self, study: Study, valid: Settings, minimize: object, maximize: object, subject_to: object) -> None:
        """`valid` are the settings of one case. The measures that the expressions need are added to the `study`."""
        self.study, reader = study, FormulaReader(study, valid)
        if minimize is not None and maximize is not None:
            raise OptionError(f"give {option('minimize')} or {option('maximize')}, not both")
        self.sign, what = (1, option("minimize")) if maximize is None else (-1, option("maximize"))
        if (given := minimize if maximize is None else maximize) is None:
            given = self._default_objective(valid)
        node = _node(given, what)
        if isinstance(node, syntax.Chain) and node.signs[0] in syntax.COMPARISONS:
            raise OptionError(f"{what} takes a number, but {given} is a condition; give it with {option('subject_to')}")
        self.text, self.objective = expression_text(node), reader.read(node, what)
        if not self.objective.measures and not self.objective.parameters:
            raise OptionError(
                f"{what} {self.text} reads no measure and no parameter, so no case is better than another"
            )
        texts = (
            [subject_to] if isinstance(subject_to, str) or not isinstance(subject_to, Iterable | None) else subject_to
        )
        self.constraints = [c for text in texts or () for c in _constraints(_node(text, option("subject_to")), reader)]
        self.added = list(reader.added)
        study.add_measures({f"`{name}`": text for name, text in reader.added.items()})
        formulas = [self.objective, *(side for c in self.constraints for side in (c.lower, c.upper))]
        self.measures = {name for formula in formulas for name in formula.measures.values()}

    def _default_objective(self, valid: Settings) -> str:
        needed = f"a search needs an objective: give {option('minimize')} or {option('maximize')}"
        if (function := self._function(valid)) is None:
            raise OptionError(needed)
        if not function.has_costs:
            raise OptionError(f"{needed}, or give the data sheet a cost for its tests or groups, or a trip_cost")
        return "cost"

    def _function(self, settings: Settings) -> Description | None:
        adapter = self.study.adapter
        return adapter.model.describe(*split(settings)) if isinstance(adapter, FunctionAdapter) else None

    def _numbers(self, result: Result, settings: Settings) -> dict[str, float]:
        own = set_numbers(self.study, self.study.shared | dict(settings))
        return {**own, **result.parameters, MISSION_KEY: result.mission}

    def value(self, result: Result, settings: Settings) -> Estimate:
        return self.objective.of(result, self._numbers(result, settings))

    def checks(self, result: Result, settings: Settings, is_hopeful: bool = False) -> list[Check]:
        """If it `is_hopeful`, each interval is judged by its better end."""
        function, numbers = self._function(self.study.shared | dict(settings)), self._numbers(result, settings)
        targets = _targets(function, at_lower_ends(result) if is_hopeful else result) if function else ()
        return [*targets, *(constraint.check(result, numbers, is_hopeful) for constraint in self.constraints)]


def _node(text: object, what: str) -> syntax.Node:
    if not isinstance(text, str) or not text.strip():
        raise OptionError(f"{what} takes an expression as text, not {shortened(repr(text))}")
    return quantity_node(text, what)


def _constraints(node: syntax.Node, reader: FormulaReader) -> Iterator[_Constraint]:
    what, text = option("subject_to"), expression_text(node)
    if isinstance(node, syntax.Chain) and set(node.signs) == {"&"}:
        yield from (constraint for operand in node.operands for constraint in _constraints(operand, reader))
    elif isinstance(node, syntax.Chain) and node.signs in (("<",), ("<=",), (">",), (">=",)):
        has_unit = any(is_unit(part) or syntax.has_unit(part) for part in syntax.parts(node))
        if (
            isinstance(reader.study.adapter, FunctionAdapter)
            and has_unit
            and "cost" in map(expression_text, node.operands)
        ):
            raise OptionError(f"{what} {text}: cost is already per year, so write its limit without a unit")
        sides = [reader.read(operand, what) for operand in node.operands]
        lower, upper = sides if node.signs[0][0] == "<" else sides[::-1]
        yield _Constraint(text, lower, upper, "=" not in node.signs[0])
    else:
        raise OptionError(f"{what} takes a comparison with <, <=, > or >=, as in 'PFDavg <= 1e-3', not {text}")


def _targets(function: Description, result: Result) -> Iterator[Check]:
    blocks = [block_estimates(function, block, result) for block in function.blocks]
    for target in judged_targets(function, result.measures, blocks):
        room = margin(function, target.key, result.measures, blocks)
        excesses = min(1 / room - 1, _FAR) if room else _FAR, float(bool(obstacle(function, target.key))) - 0.5
        yield Check(f"the target {required_text(target.key, target.required)}", target.met, target.reason, excesses)
