"""Turns a syntax tree into an expression."""

from functools import lru_cache

from petrisim import limits
from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.language.units import find_unit
from petrisim.model.elaboration import functions, operators
from petrisim.model.elaboration.data import Data
from petrisim.model.elaboration.scope import MISSION, Datum, Scope, TooLargeError, Value
from petrisim.model.elaboration.syntax_lint import check_number
from petrisim.model.expressions.tree import ONE, ZERO, Expr, constant

_VALUES = ("param", "var", "let")
_IN_MEASURES = (*_VALUES, "measure")


@lru_cache(maxsize=1024)
def _counter_value(count: int) -> Value:
    return Value(constant(count))


class Resolver(Data):
    def __init__(self) -> None:
        super().__init__()
        self.leaves: dict[str, Value] = {}
        self.counters_read: dict[syntax.Call, list[str] | None] = {}
        self.cached_calls: dict[object, Value] = {}

    def resolve(self, node: Node, scope: Scope) -> Value:
        # This runs for every term, so it avoids calls, and `match`, which is slower than `isinstance`.
        self.terms += 1
        if self.terms > self.max_terms:
            self.count_terms(0, node.at)
        if isinstance(node, syntax.Number):
            if node.dimension:
                check_number(self, node, scope)
            return Value(constant(node.value), node.dimension)
        self.depth += 1
        try:
            if isinstance(node, syntax.Chain):
                value = operators.chain(self, node, scope)
            elif isinstance(node, syntax.Marking):
                return self.leaf("tokens", self.lookup(node.place, scope, "place"))
            elif isinstance(node, syntax.Name):
                value = self.named(node, scope)
                return self.as_number(value, node) if isinstance(value, Datum) else value
            elif isinstance(node, syntax.Keyword):
                return self.keyword(node, scope)
            elif isinstance(node, syntax.Unary):
                value = operators.unary(self, node, scope)
            elif isinstance(node, syntax.Call):
                key = self.cache_key(node, scope) if scope.counters else None
                if key in self.cached_calls:
                    return self.cached_calls[key]
                value = functions.call(self, node, scope)
                if key:
                    self.cached_calls[key] = value
            elif isinstance(node, syntax.Text):
                return self.as_number(Datum(ZERO, 0, node.value), node)
            else:
                raise node.at.error("a loop can be used only in sum, any, all, min, max, firings, empirical or reset")
        except RecursionError:
            raise TooLargeError([node.at.error_record("this is nested too deeply", "name a part with let")]) from None
        finally:
            self.depth -= 1
        if value.expr.size < 8:  # too small to count, or to reach a limit
            return value
        if len(value.expr.args) >= 8:
            self.count_terms(len(value.expr.args) // 8, node.at)
        if value.expr.size > limits.EXPRESSION_TERMS:
            size = f"has more than {limits.EXPRESSION_TERMS:,} terms"
        elif value.expr.depth > limits.EXPRESSION_DEPTH:
            size = f"is nested more than {limits.EXPRESSION_DEPTH} levels deep"
        else:
            return value
        raise TooLargeError([node.at.error_record(f"with each let expanded, this expression {size}")])

    def resolve_any(self, node: Node, scope: Scope) -> Value:
        if isinstance(node, syntax.Text):
            return Datum(ZERO, 0, node.value)
        if self.is_none(node, scope):
            return Datum(ZERO)
        is_choice = isinstance(node, syntax.Call) and node.function == "ite"
        if not (is_choice or isinstance(node, syntax.Name)):
            return self.resolve(node, scope)
        self.count_terms(1, node.at)
        self.depth += 1
        try:
            if isinstance(node, syntax.Name):
                return self.named(node, scope)
            assert isinstance(node, syntax.Call)
            functions.require_known(self, node, scope)
            return functions.choice(self, node, scope, self.resolve_any)
        finally:
            self.depth -= 1

    def cache_key(self, node: syntax.Call, scope: Scope) -> object:
        """The cache key of a call with a loop. With the cache, N copies of a sum of N terms cost N, not N²."""
        if node not in self.counters_read:
            has_loop = any(isinstance(argument, syntax.Comprehension) for argument in node.arguments)
            read = (part.base for part in syntax.parts(node) if isinstance(part, syntax.Name))
            self.counters_read[node] = sorted(scope.counters.keys() & read) if has_loop else None
        counters = self.counters_read[node]
        return None if counters is None else (node, scope.instance, *map(scope.counters.get, counters))

    def leaf(self, op: str, name: str) -> Value:
        if (value := self.leaves.get(name)) is None:
            value = self.leaves[name] = Value(Expr(op, (), name))
        return value

    def named(self, node: syntax.Name, scope: Scope) -> Value:
        if (counter := scope.counters.get(node.base)) is not None:
            if not isinstance(counter, int):
                return self.field(counter, node)
            if not node.indices and not node.members:
                return _counter_value(counter)
        name = self.full_name(node, scope)
        if node.members and (name not in self.origins or name in self.set_cells) and (cell := self.cell(node, scope)):
            return cell
        if name in self.set_members:
            self.settings_read.add(name)
        self.require_kind(name, node, scope, _IN_MEASURES if scope.reads_statistics else _VALUES)
        if self.origins[name].statement.kind == "var":
            return self.leaf("variable", name)
        return self.definition(name, node.at)

    def keyword(self, node: syntax.Keyword, scope: Scope) -> Value:
        if node.word == "mission":
            return self.definition(MISSION, node.at)
        if node.word != "time":
            return Value(ONE if node.word == "true" else ZERO)
        if not scope.reads_time:
            raise node.at.error(
                "time can be read only in assignments and in the arguments of laws other than exp",
                "the passing of time would not update this value; use a drc transition to set a variable at that time",
            )
        return Value(Expr("time"), 1)

    def check_names(self, node: Node, scope: Scope) -> None:
        parts = list(syntax.parts(node))
        self.count_terms(len(parts), node.at)
        loops = (loop for part in parts if isinstance(part, syntax.Comprehension) for loop in part.ranges)
        counters = {*scope.counters, *(loop.counter for loop in loops)}

        def check(part: Node, within: Scope) -> None:
            if isinstance(part, syntax.Call):
                functions.require_known(self, part, within)
            elif isinstance(part, syntax.Keyword) and part.word == "time":
                self.keyword(part, within)
            elif isinstance(part, syntax.Name) and part.base not in counters:
                if not within.instance:
                    self.names_used.add(part.base)
                is_full_name = not within.instance and part.base in self.origins
                if not (
                    self.is_declared(part.base, within)
                    or is_full_name
                    or find_unit(part.base)
                    or self.is_none(part, within)
                ):
                    raise part.at.error(f"unknown name {part.base}", self.hint_for(part, within))

        self.for_each(check, ((part, scope) for part in parts))
