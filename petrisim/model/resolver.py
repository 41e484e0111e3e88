"""Gives the names in an expression their meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple, NoReturn

from petrisim import limits
from petrisim.errors import ModelError, did_you_mean
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.language.syntax import Node
from petrisim.language.units import SYMBOLS, find_unit
from petrisim.model.expressions import ONE, READS_STATE, ZERO, Expr, Statistic, apply, condition, constant, evaluate
from petrisim.model.flat import Origin
from petrisim.model.notice import Notice

MISSION = "\0mission"  # its key among the names, which no text can spell
_ARITY = {"ite": 3, "mod": 2, "abs": 1, "floor": 1, "ceil": 1, "sqrt": 1, "exp": 1, "log": 1}
_FOLDS = {"sum": "+", "any": "|", "all": "&", "min": "min", "max": "max"}
_STATISTICS = ("average", "count", "frequency", "firings", "ever", "time_to", "at", "maximum", "minimum")
_HINTED_FAULTS = 50  # looking for a close name is slow in a large net


class Value(NamedTuple):
    expr: Expr
    dimension: float = 0  # the power of hours that its units come to


class Scope(NamedTuple):
    counters: Mapping[str, int]
    reads_time: bool = False
    reads_statistics: bool = False


class UnknownNameError(ModelError):
    """While loops are still being written out, the name may yet be declared."""


class TooLargeError(ModelError):
    """Past a limit. No further faults are looked for."""


class Resolver:
    """Resolves expressions against `origins`. A subclass says what each name is defined as."""

    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        self.bases: set[str] = set()
        self.leaves: dict[str, Value] = {}
        self.names_used: set[str] = set()
        self.warnings: dict[Position, Notice] = {}
        self.terms = self.rounds = self.hints = self.depth = 0

    def definition(self, name: str, at: Position) -> Value:
        raise NotImplementedError

    def feeders(self, place: str) -> list[str]:
        """The transitions with an output arc to `place`."""
        raise NotImplementedError

    def warn(self, at: Position, code: str, message: str) -> None:
        self.warnings.setdefault(at, Notice(code, f"{at.fault(message).place}: {message}"))

    def spend(self, terms: int, at: Position) -> None:
        self.terms += terms
        if self.terms > limits.EXPANDED_TERMS:
            raise TooLargeError([at.fault(f"written out, the net has more than {limits.EXPANDED_TERMS:,} terms")])

    def resolve(self, node: Node, scope: Scope) -> Value:
        self.spend(1, node.at)
        self.depth += 1
        try:
            match node:
                case syntax.Number():
                    return Value(constant(node.value), node.dimension)
                case syntax.Name():
                    return self.named(node, scope)
                case syntax.Marking():
                    return self.leaf("tokens", self.lookup(node.place, scope, "place"))
                case syntax.Keyword():
                    return self.keyword(node, scope)
                case syntax.Unary():
                    value = self.unary(node, scope)
                case syntax.Chain():
                    value = self.chain(node, scope)
                case syntax.Call():
                    value = self.statistic(node, scope) if node.function in _STATISTICS else self.call(node, scope)
                case syntax.Comprehension():
                    raise node.at.error("a loop can stand only in sum, any, all, min, max or firings")
        finally:
            self.depth -= 1
        if value.expr.size > limits.EXPRESSION_TERMS or value.expr.depth > limits.EXPRESSION_DEPTH:
            size = f"{limits.EXPRESSION_TERMS:,} terms or is nested over {limits.EXPRESSION_DEPTH} deep"
            raise TooLargeError([node.at.fault(f"with each let written out, this has more than {size}")])
        return value

    def number(self, node: Node, scope: Scope, what: str) -> Value:
        """A value that must be known before the run."""
        value = self.resolve(node, scope)
        if value.expr.flags & READS_STATE:
            hint = "for a value that follows the state, use let" if what.startswith(("param", "var")) else ""
            raise node.at.error(f"{what} must be a constant, but reads the state of the net", hint)
        self.refuse_undefined(value.expr, node.at, what)
        return value

    def refuse_undefined(self, expr: Expr, at: Position, what: str) -> None:
        """Refuses an expression of constants that has no value."""

        def unknown(leaf: Expr) -> NoReturn:
            raise LookupError

        if expr.args and not expr.flags & READS_STATE:
            try:
                evaluate(expr, unknown)
            except ArithmeticError as error:
                raise at.error(f"{what} comes to {error}") from None
            except LookupError:
                pass

    def whole(self, node: Node, scope: Scope, what: str) -> int:
        value = self.number(node, Scope(scope.counters), what).expr.value
        if value != round(value):
            raise node.at.error(f"{what} must be a whole number, but is {value:.17g}")
        return int(value)

    def rounds_of(self, loop: syntax.Range, scope: Scope) -> Iterator[Scope]:
        first, last = (self.whole(end, scope, "a loop's bound") for end in (loop.first, loop.last))
        if loop.counter in scope.counters or loop.counter in self.bases:
            raise loop.at.error(f"the counter {loop.counter} is already a name here", "give the counter another name")
        self.rounds += max(0, last - first + 1)
        if self.rounds > limits.LOOP_ROUNDS:
            raise TooLargeError([loop.at.fault(f"the net's loops go round more than {limits.LOOP_ROUNDS:,} times")])
        return (scope._replace(counters={**scope.counters, loop.counter: i}) for i in range(first, last + 1))

    def full_name(self, name: syntax.Name, scope: Scope) -> str:
        if not name.indices:
            return name.base
        return f"{name.base}[{','.join([self.index(index, scope) for index in name.indices])}]"

    def index(self, node: Node, scope: Scope) -> str:
        if isinstance(node, syntax.Name) and node.base in scope.counters and not node.indices:
            return str(scope.counters[node.base])
        return str(self.whole(node, scope, "an index"))

    def lookup(self, name: syntax.Name, scope: Scope, *kinds: str) -> str:
        """The full name, which must be declared as one of `kinds`."""
        full = self.full_name(name, scope)
        self.names_used.add(name.base)
        if full not in self.origins:
            raise UnknownNameError([name.at.fault(f"unknown name {full}", self.hint_for(name, full))])
        kind = self.origins[full].statement.kind
        if kind in kinds:
            return full
        hint = f"write #{full} for its tokens" if kind == "place" and "let" in kinds else ""
        hint = f"write {full} without #" if kinds == ("place",) and kind != "transition" else hint
        wanted = "value" if "let" in kinds else " or a ".join(kinds)
        raise name.at.error(f"{full} is a {kind}, but a {wanted} is needed here", hint)

    def hint_for(self, name: syntax.Name, full: str) -> str:
        self.hints += 1
        if self.hints > _HINTED_FAULTS:
            return ""
        if name.base in self.bases:
            declared = [other for other in self.origins if other.partition("[")[0] == name.base]
            if declared:
                return f"declared: {declared[0]}" + (f" to {declared[-1]}" if len(declared) > 1 else "")
        number = name.base.rstrip("HDSY")
        if number.isdigit() and len(number) == len(name.base) - 1:
            return f"for a number with a unit write {number} {name.base[-1].lower()}"
        return did_you_mean(full, [*list(self.bases - {name.base})[:5000], "true", "false", "mission"])

    def leaf(self, op: str, name: str) -> Value:
        if name not in self.leaves:
            self.leaves[name] = Value(Expr(op, value=name))
        return self.leaves[name]

    def named(self, node: syntax.Name, scope: Scope) -> Value:
        if node.base in scope.counters and not node.indices:
            return Value(constant(scope.counters[node.base]))
        name = self.lookup(node, scope, "param", "var", "let", *(["measure"] if scope.reads_statistics else []))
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
                "nothing would notice it change here; let a drc transition set a variable at that date",
            )
        return Value(Expr("time"), 1)

    def unary(self, node: syntax.Unary, scope: Scope) -> Value:
        value = self.resolve(node.operand, scope)
        if node.sign == "+":
            return value
        return Value(apply("!", value.expr)) if node.sign == "!" else Value(apply("neg", value.expr), value.dimension)

    def chain(self, node: syntax.Chain, scope: Scope) -> Value:
        sign = node.signs[0]
        if sign in ("&", "|"):
            return self.connective(sign, node.operands, scope)
        if sign in ("*", "/"):
            return self.product(node, scope)
        values = self.each([(operand, scope) for operand in node.operands])
        exprs = [value.expr for value in values]
        if sign in ("+", "-"):
            terms = [apply("neg", e) if s == "-" else e for s, e in zip(("+", *node.signs), exprs, strict=True)]
            total = apply("+", *terms)
            self.spend(len(total.args) // 16, node.at)
            return Value(total, _shared_dimension(values))
        power = exprs[1].value if sign == "^" and exprs[1].is_constant else 0
        return Value(apply(sign, *exprs), values[0].dimension * power)

    def each(self, items: list[tuple[Node, Scope]]) -> list[Value]:
        """Resolves all of `items`, so that one line shows all its faults."""
        values, failed = [], list[ModelError]()
        for node, scope in items:
            try:
                values.append(self.resolve(node, scope))
            except TooLargeError:
                raise
            except ModelError as error:
                failed.append(error)
        if failed:
            raise type(failed[0])([fault for error in failed[:_HINTED_FAULTS] for fault in error.faults])
        return values

    def connective(self, sign: str, operands: tuple[Node, ...], scope: Scope) -> Value:
        exprs: list[Expr] = []
        for position, operand in enumerate(operands):
            exprs.append(condition(self.resolve(operand, scope).expr))
            if exprs[-1] == (ZERO if sign == "&" else ONE):
                for skipped in operands[position + 1 :]:
                    self.skip(skipped, frozenset(scope.counters), scope)
                break
        return Value(apply(sign, *exprs))

    def skip(self, node: Node, counters: frozenset[str], scope: Scope) -> None:
        """Checks the spelling in a branch that a constant rules out. Its indices may lie outside their range."""
        self.spend(1, node.at)
        if isinstance(node, syntax.Comprehension):
            counters |= {loop.counter for loop in node.ranges}
        elif isinstance(node, syntax.Keyword) and node.word == "time":
            self.keyword(node, scope)
        elif isinstance(node, syntax.Name) and node.base not in counters and not find_unit(node.base):
            self.names_used.add(node.base)
            if node.base not in self.bases:
                raise node.at.error(f"unknown name {node.base}", self.hint_for(node, node.base))
        for child in syntax.children(node):
            self.skip(child, counters, scope)

    def product(self, node: syntax.Chain, scope: Scope) -> Value:
        signs, operands = list[str](), list[Node]()
        for sign, operand in zip(("*", *node.signs), node.operands, strict=True):
            per = self.per_unit(operand, operands[-1], scope) if sign == "/" else None
            if per and isinstance(number := operands[-1], syntax.Number):
                # `0.5 /y` is one quantity, as `8 h` is.
                operands[-1] = syntax.Number(number.at, number.value / per.value, number.dimension - per.dimension, "")
            else:
                signs.append(sign)
                operands.append(per or operand)
        factors, dimension = list[Expr](), 0.0
        for sign, value in zip(signs, self.each([(operand, scope) for operand in operands]), strict=True):
            factors = [*factors, value.expr] if sign == "*" else [apply("/", apply("*", *factors), value.expr)]
            dimension += value.dimension if sign == "*" else -value.dimension
        return Value(apply("*", *factors), dimension)

    def per_unit(self, divisor: Node, dividend: Node, scope: Scope) -> syntax.Number | None:
        """The unit that `divisor` names, unless the net has a name like it."""
        if not isinstance(divisor, syntax.Name) or divisor.indices or not (unit := find_unit(divisor.base)):
            return None
        if divisor.base not in self.bases and divisor.base not in scope.counters:
            return syntax.Number(divisor.at, unit.scale(1), unit.dimension, "")
        if isinstance(dividend, syntax.Number) and (divisor.base in SYMBOLS or len(divisor.base) > 2):
            meant = f"/{divisor.base} divides by the net's own {divisor.base}, not by the unit"
            self.warn(divisor.at, "unit-shadowed", f"{meant}; for the unit write / 1 {divisor.base}")
        return None

    def spread(self, arguments: tuple[Node, ...], scope: Scope) -> list[tuple[Node, Scope]]:
        """The arguments of a call, with their loops written out."""
        items: list[tuple[Node, Scope]] = []
        for argument in arguments:
            scopes = [scope]
            if isinstance(argument, syntax.Comprehension):
                for loop in argument.ranges:
                    scopes = [inner for outer in scopes for inner in self.rounds_of(loop, outer)]
                argument = argument.item
            items += [(argument, inner) for inner in scopes]
        return items

    def call(self, node: syntax.Call, scope: Scope) -> Value:
        function = node.function
        if function in _FOLDS:
            values = self.each(self.spread(node.arguments, scope))
            if not values and function in ("min", "max"):
                raise node.at.error(f"{function} of nothing has no value")
            exprs = [value.expr for value in values] or [ONE if function == "all" else ZERO]
            return Value(
                apply(_FOLDS[function], *exprs), 0 if function in ("any", "all") else _shared_dimension(values)
            )
        if function not in _ARITY:
            hint = did_you_mean(function, [*_ARITY, *_FOLDS, *_STATISTICS])
            hint = "indices go in square brackets" if function in self.bases else hint
            raise node.at.error(f"unknown function {function}", hint)
        _require_arguments(node, _ARITY[function])
        if function == "ite":
            return self.choice(*node.arguments, scope=scope)
        values = self.each([(argument, scope) for argument in node.arguments])
        dimension = values[0].dimension * {"sqrt": 0.5, "exp": 0, "log": 0}.get(function, 1)
        return Value(apply(function, *(value.expr for value in values)), dimension)

    def choice(self, *arguments: Node, scope: Scope) -> Value:
        test, yes, no = arguments
        decided = self.resolve(test, scope).expr
        if decided.is_constant:
            self.skip(no if decided.value else yes, frozenset(scope.counters), scope)
            return self.resolve(yes if decided.value else no, scope)
        values = self.each([(yes, scope), (no, scope)])
        return Value(apply("ite", decided, values[0].expr, values[1].expr), _shared_dimension(values))

    def statistic(self, node: syntax.Call, scope: Scope) -> Value:
        kind, inner = node.function, Scope(scope.counters)
        if not scope.reads_statistics:
            raise node.at.error(f"{kind}() is a statistic: it can stand only in a measure, and not inside another")
        if kind == "firings":
            names = [name for item, within in self.spread(node.arguments, inner) for name in self.fired(item, within)]
            return Value(Expr("statistic", value=Statistic(kind, transitions=frozenset(names))))
        _require_arguments(node, 2 if kind == "at" else 1)
        observed = self.resolve(node.arguments[0], inner).expr
        self.refuse_undefined(observed, node.arguments[0].at, f"the argument of {kind}")
        if kind in ("count", "frequency", "ever", "time_to"):
            observed = condition(observed)
        date = self.date(node.arguments[1], inner) if kind == "at" else 0.0
        leaf = Expr("statistic", value=Statistic("count" if kind == "frequency" else kind, observed, date))
        return Value(apply("/", leaf, self.definition(MISSION, node.at).expr) if kind == "frequency" else leaf)

    def fired(self, node: Node, scope: Scope) -> list[str]:
        if isinstance(node, syntax.Number) and node.text.isdigit():
            node = syntax.Name(node.at, node.text)
        if not isinstance(node, syntax.Name):
            raise node.at.error("firings takes the names of transitions and places", "write a place without #")
        name = self.lookup(node, scope, "transition", "place")
        return self.feeders(name) if self.origins[name].statement.kind == "place" else [name]

    def date(self, node: Node, scope: Scope) -> float:
        value, mission = self.number(node, scope, "the date of at"), self.definition(MISSION, node.at).expr.value
        self.warn_unless_time(value, node.at, "this date")
        if not 0 <= value.expr.value <= mission * (1 + 1e-12):
            raise node.at.error(f"the date {value.expr.value:g} h lies outside the mission, 0 to {mission:g} h")
        return float(min(value.expr.value, mission))

    def warn_unless_time(self, value: Value, at: Position, what: str) -> None:
        if value.dimension < 0:
            self.warn(at, "units", f"{what} comes out per hour, not as a time; a unit binds tightest: 1/2 y is a rate")


def _require_arguments(node: syntax.Call, count: int) -> None:
    if len(node.arguments) != count:
        raise node.at.error(f"{node.function} takes {count} argument{'s' * (count > 1)}, not {len(node.arguments)}")


def _shared_dimension(values: list[Value]) -> float:
    """The dimension of a sum. A bare number goes with any, and where units disagree nothing is claimed."""
    dimensions = {value.dimension for value in values} - {0}
    return dimensions.pop() if len(dimensions) == 1 else 0
