"""A net with its parameters fixed and its loops written out: what is simulated, solved and drawn."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, TypeAlias

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError
from petrisim.language import syntax
from petrisim.language.writer import expression_text
from petrisim.model.expressions.tree import (
    ONE,
    READS_TIME,
    Expr,
    Statistic,
    history_statistics,
    looks_past_mission,
    statistics_of,
)
from petrisim.model.flat.laws import Law
from petrisim.model.flat.origins import Counters, Instance, Origin, replacements
from petrisim.notice import Notice
from petrisim.option_names import option

Quantity: TypeAlias = float | str  # a number in hours, or text such as "6 mo"
Written: TypeAlias = tuple[syntax.Node, Counters, Instance | None]  # an expression, and where it stands


@dataclass(frozen=True)
class Transition:
    name: str
    inputs: Mapping[str, Expr]  # the weight of the arc from each place
    outputs: Mapping[str, Expr]
    law: Law
    guards: tuple[Expr, ...]
    assignments: tuple[tuple[str, Expr], ...]
    priority: float
    weight: Expr | None  # None when the net gives none
    memory: bool
    restart: bool = False  # the net says that it is meant to lose its delay when it is disabled
    reset_by: tuple[str, ...] | None = None  # the transitions whose firing drops its clocks
    # These are None when the net gives none, and ONE when they have become a part of the law or of the guards.
    speed: Expr | None = None
    servers: Expr | None = None  # how many clocks run while it is enabled; it includes the enabling degree

    @property
    def has_speed(self) -> bool:
        return self.speed is not None and self.speed != ONE

    @property
    def has_servers(self) -> bool:
        return self.servers is not None and self.servers != ONE

    @property
    def timing(self) -> list[Expr]:
        """What decides when it is due, once it is enabled."""
        return [*self.law.expressions, *filter(None, (self.speed, self.servers))]

    def as_exponential(self) -> "Transition":
        """The same arcs, guards and assignments, with the rate 1."""
        law = Law("exp", {"rate": ONE})
        return replace(self, law=law, memory=False, reset_by=None, speed=None, servers=ONE)

    @property
    def expressions(self) -> list[Expr]:
        """Everything that it evaluates."""
        weight = [self.weight] if self.weight else []
        arcs = [*self.inputs.values(), *self.outputs.values()]
        return [*arcs, *self.timing, *self.guards, *(value for _, value in self.assignments), *weight]

    @property
    def changes(self) -> list[str]:
        """The places and variables that a firing can change."""
        places = [p for p in {**self.inputs, **self.outputs} if self.inputs.get(p) != self.outputs.get(p)]
        return places + [variable for variable, _ in self.assignments]


@dataclass(frozen=True)
class FlatNet:
    name: str
    sha256: str  # of the model's text
    mission: float  # `limits.LONGEST_TIME` unless the net `has_mission`
    parameters: Mapping[str, float]
    places: Mapping[str, int]  # the initial tokens
    variables: Mapping[str, float]  # the initial values
    transitions: tuple[Transition, ...]
    measures: Mapping[str, Expr]  # over `statistic` leaves
    warnings: tuple[Notice, ...]  # to be carried into every result
    origins: Mapping[str, Origin] = field(compare=False, repr=False)
    names_used: frozenset[str] = field(compare=False, repr=False)  # without their indices
    instances: Mapping[str, Instance] = field(default_factory=dict, compare=False, repr=False)
    # For a net that is generated in parts: the title of each, by its first line. One with no title is in the overview.
    sections: Mapping[int, str] = field(default_factory=dict, compare=False, repr=False)
    # Which `use` statements each name outside the components was found to mean.
    reached: Set[tuple[syntax.Name, syntax.Named]] = field(default=frozenset(), compare=False, repr=False)
    unused_rows: tuple[Notice, ...] = field(default=(), compare=False, repr=False)
    has_mission: bool = True  # it may have none if no statistic `needs_mission`
    # Each statistic of one history, with its factor, and each argument of a statistic over histories.
    written_statistics: Mapping[Expr, Written] = field(default_factory=dict, compare=False, repr=False)

    @property
    def reported_mission(self) -> float:
        return self.mission if self.has_mission else math.inf

    @cached_property
    def horizon(self) -> float:
        """No firing after this time has an effect on a measure."""
        return max(self.mission, limits.LONGEST_TIME) if looks_past_mission(*self.measures.values()) else self.mission

    @cached_property
    def goes_on(self) -> bool:
        """Whether a simulated history goes on past the mission."""
        return any(statistic.kind == "mean_time_to" for statistic in history_statistics(*self.measures.values()))

    def text_of(self, expr: Expr) -> str:
        """One of the `written_statistics`, as it would be written outside all loops and components."""
        node, counters, instance = self.written_statistics[expr]
        return expression_text(node, replacements(counters, instance))

    def require_mission(self, purpose: str) -> None:
        if not self.has_mission:
            raise ModelError([no_mission(self.name, f", which {purpose} needs", line=0)])

    def initial_age(self, t: Transition) -> float:
        """The age that the law of `t` gives to a used part only at time 0, or else 0."""
        if not t.law.age or not t.law.age.flags & READS_TIME:
            return 0.0
        first, later = (t.law.age_at(time, self.initial_state) for time in (0, self.mission))
        return first if first > later else 0.0

    @cached_property
    def by_name(self) -> Mapping[str, Transition]:
        return {t.name: t for t in self.transitions}

    @cached_property
    def initial_state(self) -> dict[str, float]:
        return {**self.places, **self.variables}

    @cached_property
    def statistics(self) -> tuple[Statistic, ...]:
        return tuple(statistics_of(*self.measures.values()))


class Model(Protocol):
    """Anything that can be flattened to a net: a `Net` itself, or a safety function."""

    @property
    def name(self) -> str: ...

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        """The net with `params` and `mission` overridden and `measures` added, or a `PetrisimError`."""


def no_mission(file: str, why: str = "", line: int = 1) -> Fault:
    hint = f"add a line such as: mission 10 y, or give {option('mission')}"
    return Fault(file, f"the net has no mission{why}", line, line, hint=hint)


def not_a_model(given: object) -> OptionError:
    if type(given).__name__ == "Register":
        return OptionError("expected one model, not a register; take one of its functions, as in register['NAME']")
    return OptionError(f"expected a net, not {type(given).__name__}; open a file with petrisim.load")
