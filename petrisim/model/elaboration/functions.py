"""Resolves calls: the functions, and the statistics of a measure."""

from collections.abc import Callable
from functools import partial

from petrisim.errors import did_you_mean, shortened
from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.laws import ONE_INSTANT
from petrisim.model.elaboration.data import Data
from petrisim.model.elaboration.names import Names, refuse_undefined
from petrisim.model.elaboration.operators import connective
from petrisim.model.elaboration.scope import MISSION, Datum, Scope, Value
from petrisim.model.elaboration.syntax_lint import shared_dimension
from petrisim.model.expressions.operators import FUNCTIONS
from petrisim.model.expressions.tree import ZERO, Expr, Statistic, apply, condition
from petrisim.notice import counted

STATISTICS = {"average": 1, "count": 1, "frequency": 1, "ever": 1, "time_to": 1, "at": 2, "maximum": 1, "minimum": 1}
_ARITY = {name: entry.arity for name, entry in FUNCTIONS.items() if not entry.takes_list} | STATISTICS | {"given": 1}
_OF_LISTS = ("sum", "any", "all", "firings", *(name for name, entry in FUNCTIONS.items() if entry.takes_list))
_OTHER_NAMES = {
    "if": "write ite(CONDITION, A, B)", "ln": "write log(x)", "log10": "write log(x) / log(10)",
    "pow": "write a ^ b", "round": "write floor(x + 0.5)", "mean": "write average(E)", "avg": "write average(E)",
}  # fmt: skip


def require_known(names: Names, node: syntax.Call, scope: Scope) -> None:
    """Refuses a call that is wrong whatever the values of its arguments are."""
    function = node.function
    if function not in _ARITY and function not in _OF_LISTS:
        hint = (
            "indices go in square brackets"
            if names.is_declared(function, scope)
            else _OTHER_NAMES.get(function.lower())
        )
        raise node.at.error(
            f"unknown function {shortened(function)}", hint or did_you_mean(function, [*_ARITY, *_OF_LISTS])
        )
    if (function in STATISTICS or function == "firings") and not scope.reads_statistics:
        raise node.at.error(
            f"{function}() is a statistic: it can be used only in a measure, and not inside another statistic"
        )
    count = _ARITY.get(function, len(node.arguments))
    if len(node.arguments) != count:
        raise node.at.error(f"{function} takes {counted(count, 'argument')}, not {len(node.arguments)}")


def call(names: Data, node: syntax.Call, scope: Scope) -> Value:
    require_known(names, node, scope)
    function = node.function
    if function in STATISTICS:
        return _statistic(names, node, scope.reading())
    if function == "firings":
        fired = names.for_each(partial(_fired, names), spread(names, node.arguments, scope.reading()))
        return Value(Expr("statistic", value=Statistic(function, transitions=frozenset[str]().union(*fired))))
    if function in _OF_LISTS:
        return _fold(names, node, scope)
    if function == "ite":
        return choice(names, node, scope, names.resolve)
    if function == "given":
        return names.is_given(node.arguments[0], scope)
    values = names.resolve_all([(argument, scope) for argument in node.arguments])
    dimension = values[0].dimension * FUNCTIONS[function].unit_power
    return Value(apply(function, *(value.expr for value in values)), dimension)


def spread(names: Names, arguments: tuple[Node, ...], scope: Scope) -> list[tuple[Node, Scope]]:
    """The arguments of a call, with their loops written out."""
    items: list[tuple[Node, Scope]] = []
    for argument in arguments:
        scopes = [scope]
        if isinstance(argument, syntax.Comprehension):
            for loop in argument.ranges:
                scopes = [inner for outer in scopes for inner in names.iteration_scopes(loop, outer)]
            if not scopes:
                names.check_names(argument, scope)
            argument = argument.item
        items += [(argument, inner) for inner in scopes]
    return items


def _fold(names: Data, node: syntax.Call, scope: Scope) -> Value:
    function, items = node.function, spread(names, node.arguments, scope)
    if function in ("any", "all"):
        return connective(names, "|" if function == "any" else "&", items)
    if not items and function != "sum":
        raise node.at.error(f"{function} of an empty list has no value")
    values = names.resolve_all(items) or [Value(ZERO)]
    expr = apply("+" if function == "sum" else function, *(value.expr for value in values))
    loops = (loop for item in node.arguments if isinstance(item, syntax.Comprehension) for loop in item.ranges)
    if function == "sum" and not all(loop.last for loop in loops):
        names.thresholds.table_sums.add(expr)
    return Value(expr, shared_dimension(names, values, node.at))


def choice(names: Data, node: syntax.Call, scope: Scope, resolve: Callable[[Node, Scope], Value]) -> Value:
    """`ite`. A branch that a constant rules out is only checked for its spelling."""
    test, yes, no = node.arguments
    values: dict[Node, Value] = {}

    def take(argument: Node, within: Scope) -> None:
        decided = values[test].expr if test in values else None
        is_ruled_out = decided is None or (decided.is_constant and bool(decided.value) != (argument is yes))
        if argument is not test and is_ruled_out:
            names.check_names(argument, within)
        else:
            values[argument] = (names.resolve if argument is test else resolve)(argument, within)

    names.for_each(take, [(argument, scope) for argument in node.arguments])
    if values[test].expr.is_constant:
        return values[yes if values[test].expr.value else no]
    branches = [names.as_number(v, branch) if isinstance(v := values[branch], Datum) else v for branch in (yes, no)]
    expr = apply("ite", values[test].expr, *(branch.expr for branch in branches))
    return Value(expr, shared_dimension(names, branches, node.at))


def _statistic(names: Names, node: syntax.Call, scope: Scope) -> Value:
    kind = node.function

    def take(argument: Node, within: Scope) -> Expr:
        if argument is not node.arguments[0]:
            return _time_of_at(names, argument, within)
        expr = names.resolve(argument, within).expr
        refuse_undefined(expr, argument.at, f"the argument of {kind}")
        return condition(expr) if kind in ("count", "frequency", "ever", "time_to") else expr

    observed, *times = names.for_each(take, [(argument, scope) for argument in node.arguments])
    statistic = Statistic("count" if kind == "frequency" else kind, observed, times[0].value if times else 0.0)
    leaf = Expr("statistic", value=statistic)
    return Value(apply("/", leaf, names.definition(MISSION, node.at).expr) if kind == "frequency" else leaf)


def _time_of_at(names: Names, node: Node, scope: Scope) -> Expr:
    time, mission = names.number(node, scope, "the time in at()"), names.definition(MISSION, node.at).expr
    names.warn_unless_time(time, node.at, "the time in at()")
    if not 0 <= time.expr.value <= mission.value * (1 + ONE_INSTANT):
        raise node.at.error(f"the time {time.expr.value:.12g} h is outside the mission, 0 to {mission.value:.12g} h")
    return apply("min", time.expr, mission)


def _fired(names: Names, node: Node, scope: Scope) -> list[str]:
    if isinstance(node, syntax.Number) and node.text.isdigit():
        node = syntax.Name(node.at, node.text)
    if not isinstance(node, syntax.Name):
        raise node.at.error("firings takes the names of transitions and places", "write a place without #")
    name = names.lookup(node, scope, "transition", "place")
    fired = names.input_transitions(name) if names.origins[name].statement.kind == "place" else [name]
    names.count_terms(1 + len(fired), node.at)
    return fired
