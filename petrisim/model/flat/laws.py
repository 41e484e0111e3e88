"""The law of one transition, with its arguments."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from petrisim.laws import LAWS, NOT_RANDOM, LawDefinition, law_number
from petrisim.model.expressions.tree import ZERO, Expr, evaluate


@dataclass(frozen=True)
class Law:
    """`arguments` are in the order of the definition, and `periodic` always has its `first`."""

    name: str
    arguments: Mapping[str, Expr]
    age: Expr | None = None

    @property
    def expressions(self) -> list[Expr]:
        return [*self.arguments.values(), *([self.age] if self.age else [])]

    @property
    def definition(self) -> LawDefinition:
        return LAWS[law_number(self.name, self.arguments)]

    @cached_property
    def earliest(self) -> Expr:
        """No delay is shorter than this, unless the law has an age."""
        return next((self.arguments[a.name] for a in self.definition.arguments if a.is_earliest), ZERO)

    def age_at(self, time: float, state: Mapping[str, float]) -> float:
        """It is 0 where the age is not given or not defined."""
        try:
            return evaluate(self.age or ZERO, lambda leaf: time if leaf.op == "time" else state[leaf.value])
        except ArithmeticError:
            return 0.0

    @cached_property
    def is_random(self) -> bool:
        return self.definition.variate != NOT_RANDOM

    @cached_property
    def is_constant(self) -> bool:
        return all(argument.is_constant for argument in self.expressions)

    @cached_property
    def is_immediate(self) -> bool:
        return self.name == "drc" and self.is_constant and self.arguments["delay"].value == 0
