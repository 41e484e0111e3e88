"""Turns statements into a `FlatNet`, and collects all semantic errors."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar

from petrisim import limits
from petrisim.errors import ModelError, OptionError, did_you_mean
from petrisim.language import syntax
from petrisim.language.misprints import misprints_in_net
from petrisim.language.source import Position
from petrisim.model.elaboration.definitions import MAX_FAILED_ITERATIONS, MissingValueError
from petrisim.model.elaboration.names import whole_tokens
from petrisim.model.elaboration.scope import MISSION, Scope, TooLargeError
from petrisim.model.elaboration.syntax_lint import check_comments, compared_means
from petrisim.model.elaboration.timing import Timing
from petrisim.model.expressions.tree import ONE, ZERO, Expr, Statistic, apply, condition, constant, tokens
from petrisim.model.flat.net import FlatNet, Transition
from petrisim.option_names import option

T = TypeVar("T")
_TRANSITION_COST = 5  # counted as terms, in addition to those of its arcs and expressions


def flatten(
    statements: tuple[syntax.Statement, ...],
    overrides: Mapping[str, syntax.Node],
    start: Position,
    name: str,
    sha256: str,
) -> FlatNet:
    flattener = _Flattener(start, overrides)
    try:
        return flattener.flatten(statements, name, sha256)
    except TooLargeError as error:
        found = [entry for _, entry in sorted(flattener.errors.items()) if entry not in flattener.missing_values]
        raise TooLargeError([*error.faults, *found]) from None


class _Flattener(Timing):
    def flatten(self, statements: tuple[syntax.Statement, ...], name: str, sha256: str) -> FlatNet:
        self.producers: dict[str, list[str]] = defaultdict(list)
        self.constant_laws = {}
        self.failed_iterations = Counter[syntax.Statement]()
        if not self.declare_all(statements):
            # The names of a loop that failed are missing, and each use of them would be reported as an error.
            self.raise_errors()
        kinds: dict[str, list[str]] = defaultdict(list)
        for declared, origin in self.origins.items():
            kinds[origin.statement.kind].append(declared)
        self.require_parameters(kinds["param"])
        mission = self.defined(MISSION).value
        parameters = {key: expr.value for key, expr in self.all_of(self.defined, kinds["param"]).items()}
        variables = {key: expr.value for key, expr in self.all_of(self.defined, kinds["var"]).items()}
        places = self.all_of(lambda key: self.attempt(self.initial_tokens, key) or 0, kinds["place"])
        self.initial_state = {**places, **variables}
        self.all_of(self.defined, kinds["let"])
        transitions = tuple(filter(None, self.all_of(self.transition, kinds["transition"]).values()))
        measures = self.all_of(self.defined, kinds["measure"])
        if self.errors:
            self.raise_errors()
        for statement in syntax.all_statements(self.empty_loops):
            read = syntax.parts(*syntax.nodes_read(statement))
            self.names_used.update(node.base for node in read if isinstance(node, syntax.Name))
        for offset, message in misprints_in_net(self.start.source.text):
            self.warn(Position(self.start.source, offset), "units", message)
        check_comments(self, self.start.source, statements, {self.origins[key].statement.name.base for key in places})
        warnings, used = (*self.warnings.values(), *compared_means(measures)), frozenset(self.names_used)
        measures = measures or default_measures(places, transitions)
        return FlatNet(
            name, sha256, mission, parameters, places, variables, transitions, measures, warnings, self.origins, used
        )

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

    def require_parameters(self, parameters: list[str]) -> None:
        for key in sorted(self.overrides.keys() - {MISSION, *parameters}):
            if key in self.origins:
                raise OptionError(f"cannot set {key}: it is a {self.origins[key].statement.kind}, not a param")
            hint = f"give {option('mission')}" if key == "mission" else did_you_mean(key, parameters)
            hint = hint or (
                f"its parameters are {', '.join(parameters[:20])}" if parameters else "it has no parameters"
            )
            raise OptionError(f"cannot set {key}: {self.start.source.file} has no such parameter; {hint}")

    def input_transitions(self, place: str) -> list[str]:
        return self.producers[place]

    def defined(self, name: str) -> Expr:
        value = self.attempt(self.definition, name, self.start)
        return value.expr if value else ONE

    def initial_tokens(self, place: str) -> int:
        statement = self.origins[place].statement
        assert isinstance(statement, syntax.Declaration)
        if statement.value is None:
            return 0
        return self.tokens_of(self.definition(place, self.start).expr, statement.value.at, f"the tokens in {place}")

    def tokens_of(self, expr: Expr, at: Position, what: str) -> int:
        count = whole_tokens(expr.value)
        if count is None:
            raise at.error(f"{what} must be a whole number from 0 to {limits.TOKENS:.0e}, not {expr.value:.12g}")
        return count

    def transition(self, name: str) -> Transition | None:
        statement, scope = self.origins[name].statement, Scope(self.origins[name].counters)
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
            variable, timed = self.attempt(self.lookup, target, scope, "var"), Scope(scope.counters, reads_time=True)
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
    return {name: Expr("statistic", (), statistic) for name, statistic in statistics.items()}
