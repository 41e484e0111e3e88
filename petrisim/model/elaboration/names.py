"""Looks up names, with their indices and loop counters, and limits the size of the expanded net."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NoReturn, TypeVar

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.language.syntax import Node
from petrisim.model.elaboration.scope import Scope, TooLargeError, UnknownNameError, Value
from petrisim.model.elaboration.spelling import Speller
from petrisim.model.expressions.tree import READS_STATE, Expr, evaluate
from petrisim.model.flat.net import Origin
from petrisim.notice import Notice

T = TypeVar("T")
ERROR_COST = 10  # counted as terms, so that a net with errors takes no longer to check than a valid net
ROUNDING = 1e-9  # the tolerance for a whole number, so that `0.1 * 30` is 3
_MAX_ERRORS_PER_LIST = 50
UNIT_PRECEDENCE = "a unit is applied before any operator, so 1/2 y is a rate"


class Names:
    """The symbol table that `operators` and `functions` use. Subclasses implement the abstract methods."""

    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        self.bases: set[str] = set()  # the declared names without their indices
        self.families: dict[str, list[str]] = {}  # the full names of each base
        self.names_used: set[str] = set()
        self.warnings: dict[Position, Notice] = {}
        self.may_lack_unit: dict[syntax.Chain, bool] = {}  # for each sum, so that a loop examines its text once
        self.terms = self.iterations = 0

    def resolve(self, node: Node, scope: Scope) -> Value:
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
            self.warnings[at] = Notice(code, f"{at.error_record(message).place}: {message}")

    def warn_unless_time(self, value: Value, at: Position, what: str) -> None:
        if value.dimension < 0:
            self.warn(at, "units", f"{what} has the unit of a rate, not of a time; {UNIT_PRECEDENCE}")

    def count_terms(self, terms: int, at: Position) -> None:
        self.terms += terms
        if self.terms > limits.EXPANDED_TERMS:
            raise too_many_terms(at)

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
        value = self.resolve(node, scope)
        if value.expr.flags & READS_STATE:
            hint = "for a value that changes with the state, use let" if what.startswith(("param", "var")) else ""
            raise node.at.error(f"{what} must be a constant, but reads the state of the net", hint)
        refuse_undefined(value.expr, node.at, what)
        return value

    def whole_number(self, node: Node, scope: Scope, what: str) -> int:
        value = float(self.number(node, Scope(scope.counters), what).expr.value)
        if abs(value - round(value)) > ROUNDING:
            raise node.at.error(f"{what} must be a whole number, but is {value:.12g}")
        if abs(value) > limits.INDEX:
            raise node.at.error(f"{what} is {value:.12g}; the limit is {limits.INDEX:.0e}")
        return round(value)

    def iteration_scopes(self, loop: syntax.Range, scope: Scope) -> Iterator[Scope]:
        first, last = (self.whole_number(bound, scope, "a loop bound") for bound in (loop.first, loop.last))
        if loop.counter in scope.counters or loop.counter in self.bases:
            raise loop.at.error(f"the name {loop.counter} is already in use", "give the counter another name")
        count = max(0, last - first + 1)
        self.iterations += count
        if self.iterations > limits.LOOP_ROUNDS:
            message = f"the net's loops have more than {limits.LOOP_ROUNDS:,} iterations"
            raise TooLargeError([loop.at.error_record(message)])
        self.count_terms(count * (len(scope.counters) // 4), loop.at)
        counters = ({**scope.counters, loop.counter: i} for i in range(first, last + 1))
        return (Scope(inner, scope.reads_time, scope.reads_statistics) for inner in counters)

    def full_name(self, name: syntax.Name, scope: Scope) -> str:
        if not name.indices:
            return name.base
        self.count_terms(len(name.indices) - 1 + len(name.base) // 200, name.at)
        if len(name.indices) == 1:
            return f"{name.base}[{self.index(name.indices[0], scope)}]"
        return f"{name.base}[{','.join([self.index(index, scope) for index in name.indices])}]"

    def index(self, node: Node, scope: Scope) -> str:
        if isinstance(node, syntax.Name) and node.base in scope.counters and not node.indices:
            return str(scope.counters[node.base])
        return str(self.whole_number(node, scope, "an index"))

    def lookup(self, name: syntax.Name, scope: Scope, *kinds: str) -> str:
        """The full name, which must be declared as one of `kinds`."""
        full = self.full_name(name, scope) if name.indices else name.base
        self.names_used.add(name.base)
        if (origin := self.origins.get(full)) is None:
            raise UnknownNameError([name.at.error_record(f"unknown name {full}", self.hint_for(name.base))])
        kind = origin.statement.kind
        if kind in kinds:
            return full
        wanted = "value" if "let" in kinds else " or a ".join(kinds)
        hint = _WRONG_KIND.get((kind, wanted), "").format(full)
        raise name.at.error(f"{full} is a {kind}, but a {wanted} is needed here", hint)

    def hint_for(self, base: str) -> str:
        if declared := self.families.get(base):
            return f"the net declares {declared[0]}" + (f" to {declared[-1]}" if len(declared) > 1 else "")
        if base in self.bases:
            return f"{base} is declared only in a loop that has no iterations or is not expanded yet"
        return self.speller.hint(base)

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.bases)


# The key is the declared kind of a name, and the kind that is needed.
_WRONG_KIND = {
    ("place", "value"): "write #{} for its tokens",
    ("place", "var"): "use arcs to move tokens: P -> Q",
    ("param", "var"): "declare it with var to assign it",
    ("let", "var"): "a let always equals its expression; declare it with var to assign it",
    ("transition", "value"): "a measure can count firings({})",
    ("measure", "value"): "a measure is known only after the run, so only another measure can read it",
    **{(kind, "place"): "only a place has tokens: read {} without #" for kind in ("param", "var", "let")},
}


def _joined(failed: list[ModelError]) -> ModelError:
    # The errors of a `let` that is used twice must be listed only once.
    entries = list({id(entry): entry for error in failed for entry in error.faults}.values())
    return type(failed[0])(entries[: limits.ERRORS])


def too_many_terms(at: Position) -> TooLargeError:
    return TooLargeError([at.error_record(f"the expanded net has more than {limits.EXPANDED_TERMS:,} terms")])


def whole_tokens(value: float) -> int | None:
    """`value` as a number of tokens, or None if it is not a valid number of tokens."""
    count = round(value)
    return count if 0 <= count <= limits.TOKENS and abs(value - count) <= ROUNDING else None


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
