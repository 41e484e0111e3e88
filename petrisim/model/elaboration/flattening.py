"""Turns statements into a `FlatNet`, and collects all semantic errors."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.elaboration.expansion import MAX_FAILED_ITERATIONS
from petrisim.model.elaboration.names import whole_tokens
from petrisim.model.elaboration.parameters import parameter_values, require_parameters
from petrisim.model.elaboration.scope import MISSION, Scope, TooLargeError
from petrisim.model.elaboration.statistics import with_plain_means
from petrisim.model.elaboration.syntax_lint import compared_means
from petrisim.model.elaboration.text_checks import all_names_used, check_texts
from petrisim.model.elaboration.text_lint import text_mismatches
from petrisim.model.elaboration.timing import Timing
from petrisim.model.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Statistic,
    apply,
    condition,
    constant,
    statistics_of,
    tokens,
)
from petrisim.model.flat.net import FlatNet, Transition

T = TypeVar("T")
_TRANSITION_COST = 5  # counted as terms, in addition to those of its arcs and expressions


def flatten(
    statements: tuple[syntax.Statement, ...],
    overrides: Mapping[str, syntax.Node],
    start: Position,
    name: str,
    sha256: str,
) -> FlatNet:
    flattener = Flattener(start, overrides)
    with flattener.stopping_at_limits():
        return flattener.flatten(statements, name, sha256)


class Flattener(Timing):
    @contextmanager
    def stopping_at_limits(self) -> Iterator[None]:
        try:
            yield
        except TooLargeError as error:
            found = [entry for _, entry in sorted(self.errors.items()) if entry not in self.missing_values]
            raise TooLargeError([*error.faults, *found]) from None

    def names_by_kind(self, statements: tuple[syntax.Statement, ...]) -> dict[str, list[str]]:
        """Expands the net. A definition in a library is left out, since it counts only if something reads it."""
        self.producers: dict[str, list[str]] = defaultdict(list)
        self.constant_laws = {}
        self.failed_iterations = Counter[syntax.Statement]()
        if not self.declare_all(statements):
            # The names of a loop that failed are missing, and each use of them would be reported as an error.
            self.raise_errors()
        kinds: dict[str, list[str]] = defaultdict(list)
        for declared, origin in self.origins.items():
            kinds["in library" if origin.is_in_library else origin.statement.kind].append(declared)
        require_parameters(self)
        return kinds

    def flatten(self, statements: tuple[syntax.Statement, ...], name: str, sha256: str) -> FlatNet:
        kinds = self.names_by_kind(statements)
        mission = self.defined(MISSION).value
        self.all_of(self.defined, kinds["param"] + kinds["alias"])
        self.check_requirements()
        variables = {key: expr.value for key, expr in self.all_of(self.defined, kinds["var"]).items()}
        places = self.initial_marking(kinds["place"])
        self.initial_state = {**places, **variables}
        self.all_of(self.defined, kinds["let"])
        transitions = tuple(filter(None, self.all_of(self.transition, kinds["transition"]).values()))
        measures = self.all_of(self.defined, kinds["measure"])
        if not self.has_mission and self.needs_mission(measures):
            self.context = Scope({})
            needing = [name for name, measure in measures.items() if self.needs_mission({name: measure})]
            is_some = 0 < len(needing) < len(measures) and not self.errors
            self.record(self.no_mission(f", which the measure {needing[0]} needs" if is_some else ""))
        if self.errors:
            self.raise_errors()
        self.context = Scope({})
        check_texts(self, statements, {self.origins[key].statement.name.base for key in places})
        for at, message in self.thresholds.decided_by_rounding(self.initial_state):
            self.warn(at, "rounding", message)
        of_tables = (*dict.fromkeys(text_mismatches(self.compared)), *self.unread_settings())
        warnings = (*self.warnings.values(), *of_tables, *compared_means(measures))
        parameters = {key: value for key, value in parameter_values(self).items() if value is not None}
        measures = with_plain_means(measures) or default_measures(places, transitions)
        return FlatNet(
            name,
            sha256,
            mission,
            parameters,
            places,
            variables,
            transitions,
            measures,
            warnings,
            self.origins,
            all_names_used(self, statements),
            instances=self.instances,
            reached=self.reached,
            unused_rows=tuple(self.unused_rows()),
            has_mission=self.has_mission,
            written_statistics=self.written_statistics,
        )

    def needs_mission(self, measures: Mapping[str, Expr]) -> bool:
        if statistics := statistics_of(*measures.values()):
            return any(statistic.needs_mission for statistic in statistics)
        return not (measures and self.errors)  # a measure with an error may be one that needs none

    def listed_parameters(self, statements: tuple[syntax.Statement, ...]) -> dict[str, float | None]:
        """The parameters with their numbers, or None where a value must still be given."""
        kinds = self.names_by_kind(statements)
        of_libraries = [name for name in kinds["in library"] if self.origins[name].statement.kind == "param"]
        self.all_of(self.defined, kinds["param"])
        if not self.missing_values.issuperset(self.errors.values()):
            self.raise_errors()
        self.all_of(self.defined, of_libraries)
        numbers = {name: value for name, value in parameter_values(self).items() if value is not None}
        names = (name for name in kinds["param"] + of_libraries if name in numbers or name not in self.values)
        return dict.fromkeys(names) | numbers

    def check_requirements(self) -> None:
        failed = set()
        for statement, scope in self.requirements:
            self.context = scope
            if statement not in failed:
                holds = self.attempt(self.number, statement.condition, scope, "the condition of require")
                if holds and not holds.expr.value:
                    self.record(statement.at.error(statement.message))
                    failed.add(statement)
        if failed:
            # What a component makes of such a value would only give more errors, which are harder to understand.
            self.raise_errors()

    def all_of(self, step: Callable[[str], T], names: list[str]) -> dict[str, T]:
        results = {}
        for name in names:
            statement, error_count = self.origins[name].statement, self.error_count
            if not error_count or self.failed_iterations[statement] <= MAX_FAILED_ITERATIONS:
                results[name] = step(name)
                if self.error_count > error_count:
                    self.failed_iterations[statement] += 1
        return results

    def raise_errors(self) -> None:
        errors = [self.errors[location] for location in sorted(self.errors)]
        if self.missing_values.issuperset(errors):
            raise MissingValueError(errors)
        raise ModelError([*self.override_warnings.values(), *errors])

    def input_transitions(self, place: str) -> list[str]:
        return self.producers[place]

    def defined(self, name: str) -> Expr:
        value = self.attempt(self.definition, name, self.start)
        return value.expr if value else ONE

    def scope_of(self, name: str) -> Scope:
        """The scope of its statement, which the messages from now on refer to."""
        self.context = Scope(self.origins[name].counters, self.origins[name].instance)
        return self.context

    def initial_marking(self, places: list[str]) -> dict[str, int]:
        return self.all_of(lambda place: self.attempt(self.initial_tokens, place) or 0, places)

    def initial_tokens(self, place: str) -> int:
        statement = self.origins[place].statement
        assert isinstance(statement, syntax.Declaration)
        if statement.value is None:
            return 0
        self.scope_of(place)
        return self.tokens_of(self.definition(place, self.start).expr, statement.value.at, f"the tokens in {place}")

    def tokens_of(self, expr: Expr, at: Position, what: str) -> int:
        count = whole_tokens(expr.value)
        if count is None:
            raise at.error(f"{what} must be a whole number from 0 to {limits.TOKENS:.0e}, not {expr.value:.12g}")
        return count

    def transition(self, name: str) -> Transition | None:
        statement, scope = self.origins[name].statement, self.scope_of(name)
        assert isinstance(statement, syntax.Transition)
        self.count_terms(_TRANSITION_COST, statement.name.at)
        guards = self.guards(name, statement.guards, scope)
        # A guard that the parameters make false may protect an undefined law, as in `exp 1 / T ?? T > 0`.
        checked = ZERO not in guards[-1:]
        inputs = self.arcs(name, statement.inputs, scope, checked)
        outputs = self.arcs(name, statement.outputs, scope, checked)
        for place in outputs:
            self.producers[place].append(name)
        law = self.attempt(self.law, name, statement, scope, checked)
        assignments = []
        for target, node in statement.assignments:
            variable, timed = self.attempt(self.lookup, target, scope, "var"), scope.reading(time=True)
            value = self.attempt(self.value, node, timed, f"an assignment of {name}", checked)
            assignments.append((variable or "", value or ONE))
        priority = statement.priority and self.attempt(self.number, statement.priority, scope, "a priority")
        weight = self.attempt(self.weight, name, statement.weight, scope, checked) if statement.weight else None
        if law is None:
            return None
        rank = priority.expr.value if priority else 0.0
        transition = Transition(name, inputs, outputs, law, guards, tuple(assignments), rank, weight, statement.memory)
        return self.with_clock_clauses(transition, statement, scope, checked)

    def guards(self, name: str, nodes: tuple[syntax.Node, ...], scope: Scope) -> tuple[Expr, ...]:
        guards: list[Expr] = []
        what, is_false = f"a guard of {name}", False
        for node in nodes:
            if is_false:
                self.attempt(self.check_names, node, scope)
            elif guard := self.attempt(self.value, node, scope, what, True):
                if not guard.is_constant:
                    guards.append(condition(guard))
                elif is_false := not guard.value:
                    guards.append(ZERO)
        return tuple(guards)

    def arcs(self, name: str, arcs: tuple[syntax.Arc, ...], scope: Scope, checked: bool) -> dict[str, Expr]:
        weights: dict[str, Expr] = {}
        repeated: dict[str, list[Expr]] = {}
        for arc in arcs:
            self.count_terms(1, arc.place.at)
            place = self.attempt(self.lookup, arc.place, scope, "place")
            weight = self.attempt(self.arc_weight, name, arc.weight, scope, checked) if arc.weight else ONE
            if place and weight:
                if place in weights:
                    repeated.setdefault(place, [weights[place]]).append(weight)
                else:
                    weights[place] = weight
        for place, terms in repeated.items():
            weights[place] = apply("+", *terms)
        return weights

    def arc_weight(self, name: str, node: syntax.Node, scope: Scope, checked: bool) -> Expr:
        what = f"an arc weight of {name}"
        weight = self.value(node, scope, what, checked)
        if checked and weight.is_constant:
            return constant(self.tokens_of(weight, node.at, what))
        return weight

    def weight(self, name: str, node: syntax.Node, scope: Scope, checked: bool) -> Expr:
        weight = self.value(node, scope, f"the weight of {name}", checked)
        if checked and weight.is_constant and weight.value < 0:
            raise node.at.error(f"the weight of {name} is {weight.value:.12g}, but cannot be negative")
        return weight


def default_measures(places: Mapping[str, int], transitions: tuple[Transition, ...]) -> dict[str, Expr]:
    statistics = {f"average(#{place})": Statistic("average", tokens(place)) for place in places}
    statistics |= {f"firings({t.name})": Statistic("firings", transitions=frozenset([t.name])) for t in transitions}
    return {name: statistic.leaf for name, statistic in statistics.items()}
