"""Looks up names, with their indices and loop counters, and limits the size of the expanded net."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import NoReturn, TypeVar

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.language.syntax import Node
from petrisim.language.table import TableRow
from petrisim.language.writer import expression_text
from petrisim.model.elaboration.scope import Datum, Scope, TooLargeError, UnknownNameError, Value
from petrisim.model.elaboration.symbols import WRONG_KIND, Symbols, kind_text, with_hint_on_keys
from petrisim.model.expressions.operators import whole_up_to
from petrisim.model.expressions.tree import READS_STATE, Expr, evaluate
from petrisim.model.flat.net import Written
from petrisim.model.flat.origins import context_text
from petrisim.notice import Notice

T = TypeVar("T")
ERROR_COST = 10  # counted as terms, so that a net with errors takes no longer to check than a valid net
ROUNDING = 1e-9  # the tolerance for a whole number, so that `0.1 * 30` is 3
_MAX_ERRORS_PER_LIST = 50
UNIT_PRECEDENCE = "a unit is applied before any operator, so 1/2 y is a rate"


class Names(Symbols):
    """What `operators` and `functions` use. Subclasses implement the abstract methods."""

    def __init__(self) -> None:
        super().__init__()
        self.aliases: dict[str, str] = {}  # the arguments that stand for another name, with the kind that it must have
        self.context = Scope({})  # of the statement that is being read, for messages
        self.names_used: set[str] = set()
        self.reached: set[tuple[syntax.Name, syntax.Named]] = set()
        self.rows_used: set[object] = set()
        self.warnings: dict[object, Notice] = {}
        self.may_lack_unit: dict[syntax.Chain, bool] = {}  # for each sum, so that a loop examines its text once
        self.written_statistics: dict[Expr, Written] = {}
        self.terms = self.iterations = self.depth = 0
        self.max_terms, self.room = limits.EXPANDED_TERMS, 1.0
        self.mission_has_unit = False

    def resolve(self, node: Node, scope: Scope) -> Value:
        raise NotImplementedError

    def resolve_any(self, node: Node, scope: Scope) -> Value:
        """Like `resolve`, but the value may be a text, or be missing."""
        raise NotImplementedError

    def as_key(self, value: Datum, node: Node) -> str:
        raise NotImplementedError

    def rows_of(self, loop: syntax.Range, scope: Scope) -> Sequence[TableRow]:
        """The rows of its table that may pass its filter."""
        raise NotImplementedError

    def check_names(self, node: Node, scope: Scope) -> None:
        """Checks only the names in a branch that a constant excludes. Its indices may be out of range."""
        raise NotImplementedError

    def definition(self, name: str, at: Position) -> Value:
        raise NotImplementedError

    def input_transitions(self, place: str) -> list[str]:
        """The transitions with an output arc to `place`."""
        raise NotImplementedError

    def warn(self, at: Position, code: str, message: str) -> None:
        if at not in self.warnings:
            context = context_text(self.context.counters, self.context.instance)
            self.warnings[at] = Notice(code, f"{at.place}: {message}{context}")

    def warn_unless_time(self, value: Value, at: Position, what: str) -> None:
        if value.dimension < 0:
            self.warn(at, "units", f"{what} has the unit of a rate, not of a time; {UNIT_PRECEDENCE}")

    def count_terms(self, terms: int, at: Position) -> None:
        self.terms += terms
        if self.terms > self.max_terms:
            raise TooLargeError([at.error_record(f"the expanded net has more than {self.max_terms:,} terms")])

    def resolve_all(self, items: Iterable[tuple[Node, Scope]]) -> list[Value]:
        return self.for_each(self.resolve, items)

    def resolve_in(self, nodes: Iterable[Node], scope: Scope) -> list[Value]:
        """A faster `resolve_all`, for nodes that have one scope."""
        values: list[Value] = []
        failed: list[ModelError] = []
        for node in nodes:
            try:
                values.append(self.resolve(node, scope))
            except ModelError as error:
                if not self.goes_on_after(error, node, failed):
                    break
        if failed:
            raise _joined(failed)
        return values

    def for_each(self, step: Callable[[Node, Scope], T], items: Iterable[tuple[Node, Scope]]) -> list[T]:
        """Applies `step` to each item. It continues after an error, so that all errors in a line are reported."""
        results: list[T] = []
        failed: list[ModelError] = []
        for node, scope in items:
            try:
                results.append(step(node, scope))
            except ModelError as error:
                if not self.goes_on_after(error, node, failed):
                    break
        if failed:
            raise _joined(failed)
        return results

    def goes_on_after(self, error: ModelError, node: Node, failed: list[ModelError]) -> bool:
        """Adds the error of one item to `failed`, and returns whether to try the next item."""
        if isinstance(error, TooLargeError):
            raise error
        self.count_terms(ERROR_COST, node.at)
        failed.append(error)
        return len(failed) < _MAX_ERRORS_PER_LIST

    def number(self, node: Node, scope: Scope, what: str) -> Value:
        """A value that must be known before the run."""
        return self.require_constant(self.resolve(node, scope), node, what)

    def require_constant(self, value: Value, node: Node, what: str) -> Value:
        if value.expr.flags & READS_STATE:
            hint = _IN_PLACE_OF_CONSTANT.get(what.partition(" ")[0], "") or _IN_PLACE_OF_CONSTANT.get(what, "")
            raise node.at.error(f"{what} must be a constant, but reads the state of the net", hint)
        refuse_undefined(value.expr, node.at, what)
        return value

    def holds(self, condition: Node, scope: Scope) -> bool:
        return bool(self.number(condition, scope.reading(), "the condition of if").expr.value)

    def whole_number(self, node: Node, found: Value, what: str) -> int:
        value = float(self.require_constant(found, node, what).expr.value)
        if abs(value - round(value)) > ROUNDING:
            raise node.at.error(f"{what} must be a whole number, but is {value:.12g}")
        if abs(value) > limits.INDEX:
            raise node.at.error(f"{what} is {value:.12g}; the limit is {limits.INDEX:.0e}")
        return round(value)

    def iteration_scopes(self, loop: syntax.Range, scope: Scope) -> Iterator[Scope]:
        values: Sequence[int | TableRow]
        if loop.last is None:
            values = self.rows_of(loop, scope.reading())
        else:
            bounds = ((bound, self.resolve(bound, scope.reading())) for bound in (loop.first, loop.last))
            first, last = (self.whole_number(*bound, "a loop bound") for bound in bounds)
            values = range(first, last + 1)
        if loop.counter in scope.counters or loop.counter in (scope.instance.names if scope.instance else self.bases):
            raise loop.at.error(f"the name {loop.counter} is already in use", "give the counter another name")
        self.iterations += len(values)
        if self.iterations > limits.LOOP_ROUNDS:
            message = f"the net's loops have more than {limits.LOOP_ROUNDS:,} iterations"
            raise TooLargeError([loop.at.error_record(message)])
        self.count_terms(len(values) * (len(scope.counters) // 4), loop.at)
        counters = ({**scope.counters, loop.counter: value} for value in values)
        scopes = (Scope(inner, scope.instance, scope.reads_time, scope.reads_statistics) for inner in counters)
        if not (condition := loop.condition):
            self.rows_used.update(() if loop.last else values)
            return scopes
        tried = list(scopes)
        if not tried:
            self.check_names(condition, Scope({**scope.counters, loop.counter: 0}, scope.instance))
        passed = self.for_each(self.holds, ((condition, inner) for inner in tried))
        self.rows_used.update(() if loop.last else compress(values, passed))
        return compress(tried, passed)

    def stem(self, name: syntax.Name, scope: Scope) -> str:
        """The full name of its base."""
        if not (instance := scope.instance):
            return name.base
        if name.base in instance.names:
            return instance.prefix + name.base
        if name.base in instance.file_parameters:
            return instance.file_prefix + name.base
        raise name.at.error(f"unknown name {name.base}", self.hint_for(name, scope))

    def full_name(self, name: syntax.Name, scope: Scope, *, may_be_missing: bool = False) -> str:
        """An argument that stands for another name gives that name, or with `may_be_missing` an empty one."""
        full = self.stem(name, scope) if scope.instance else name.base
        if full in self.aliases:
            full = self.target_of(full, name, may_be_missing and not name.indices and not name.members)
        if name.indices:
            full += self.indices(name, scope)
        for member in name.members:
            full = f"{full}.{member.base}"
            if full in self.aliases:
                full = self.target_of(
                    full, member, may_be_missing and member is name.members[-1] and not member.indices
                )
            if member.indices:
                full += self.indices(member, scope)
        return full

    def target_of(self, alias: str, name: syntax.Name, may_be_missing: bool) -> str:
        self.depth += 1
        try:
            target = self.definition(alias, name.at)
        finally:
            self.depth -= 1
        assert isinstance(target, Datum)
        if not (target.text or may_be_missing):
            raise name.at.error(f"the argument {alias} is not given", f"give it, or test it with given({name.base})")
        return target.text

    def indices(self, name: syntax.Name, scope: Scope) -> str:
        if terms := len(name.indices) - 1 + len(name.base) // 200:
            self.count_terms(terms, name.at)
        if len(name.indices) == 1:
            return f"[{self.index(name.indices[0], scope)}]"
        return f"[{','.join([self.index(index, scope) for index in name.indices])}]"

    def index(self, node: Node, scope: Scope) -> str:
        if isinstance(node, syntax.Name) and node.base in scope.counters and not node.indices and not node.members:
            return str(scope.counters[node.base])
        try:
            value = self.resolve_any(node, scope.reading())
        except ModelError as error:
            raise with_hint_on_keys(error, node) from None
        return self.as_key(value, node) if isinstance(value, Datum) else str(self.whole_number(node, value, "an index"))

    def lookup(self, name: syntax.Name, scope: Scope, *kinds: str) -> str:
        """The full name, which must be declared as one of `kinds`."""
        if not (scope.instance or name.members):
            # Most names of a large net are of this form, and it is worth the two calls that this saves.
            origin = self.origins.get(full := name.base + self.indices(name, scope) if name.indices else name.base)
            if origin and origin.statement.kind in kinds:
                self.names_used.add(name.base)
                return full
        return self.require_kind(self.full_name(name, scope), name, scope, kinds)

    def require_kind(self, full: str, name: syntax.Name, scope: Scope, kinds: Sequence[str]) -> str:
        if not scope.instance:
            self.names_used.add(name.base)
        if (origin := self.origins.get(full)) is None:
            raise UnknownNameError([name.at.error_record(f"unknown name {full}", self.hint_for(name, scope, full))])
        kind = origin.statement.kind
        if not scope.instance and (name.members or kind == "instance"):
            self.reached.add((name, origin.outermost_statement))
        if kind in kinds:
            return full
        wanted = "value" if "let" in kinds else " or a ".join(kinds)
        hint = WRONG_KIND.get((kind, wanted), "").format(expression_text(name))
        raise name.at.error(f"{full} is {kind_text(kind)}, but {kind_text(wanted)} is needed here", hint)


_IN_PLACE_OF_CONSTANT = {
    **dict.fromkeys(("param", "var"), "for a value that changes with the state, use let"),
    "argument": "if it should change with the state, declare the argument with let",
    "the condition of if": "for a condition that changes with the state, use a guard or ite",
}


def _joined(failed: list[ModelError]) -> ModelError:
    # The errors of a `let` that is used twice must be listed only once.
    entries = list({id(entry): entry for error in failed for entry in error.faults}.values())
    return type(failed[0])(entries[: limits.ERRORS])


def whole_tokens(value: float) -> int | None:
    """`value` as a number of tokens, or None if it is not a valid number of tokens."""
    count = whole_up_to(value, limits.TOKENS)
    return None if math.isnan(count) else int(count)


def refuse_undefined(expr: Expr, at: Position, what: str) -> None:
    """Refuses a constant expression whose value is undefined, such as `1 / 0`."""
    if expr.args and not expr.flags & READS_STATE:
        try:
            evaluate(expr, _unknown)
        except ArithmeticError as error:
            raise at.error(f"{what} results in {error}") from None
        except LookupError:
            pass


def _unknown(leaf: Expr) -> NoReturn:
    raise LookupError
