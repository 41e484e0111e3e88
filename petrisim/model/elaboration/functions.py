"""Resolves the calls of functions."""

from collections.abc import Callable

from petrisim.errors import did_you_mean, shortened
from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.model.elaboration import statistics
from petrisim.model.elaboration.data import Data
from petrisim.model.elaboration.names import Names
from petrisim.model.elaboration.operators import connective
from petrisim.model.elaboration.scope import Datum, Scope, Value
from petrisim.model.elaboration.statistics import STATISTICS
from petrisim.model.elaboration.syntax_lint import shared_dimension
from petrisim.model.expressions.operators import FUNCTIONS
from petrisim.model.expressions.tree import ZERO, apply
from petrisim.notice import counted

_ARITY = {name: entry.arity for name, entry in FUNCTIONS.items() if not entry.takes_list} | STATISTICS | {"given": 1}
_OF_LISTS = ("sum", "any", "all", "firings", *(name for name, entry in FUNCTIONS.items() if entry.takes_list))
_OTHER_NAMES = {
    "if": "write ite(CONDITION, A, B)", "ln": "write log(x)", "log10": "write log(x) / log(10)",
    "pow": "write a ^ b", "round": "write floor(x + 0.5)", "avg": "write average(E)",
    **dict.fromkeys(("std", "sd", "stddev"), "write stdev(X)"), "variance": "write stdev(X) ^ 2",
    "median": "write quantile(X, 50%)", "percentile": "write quantile(X, 10%)", "mttf": "write mean_time_to(CONDITION)",
    **dict.fromkeys(("steady", "steady_state"), "write longrun(average(E))"),
}  # fmt: skip
_ARGUMENT_HINTS = {
    "quantile": "write quantile(X, 10%)",
    "mean": "it is the mean over histories; for the mean of two values, write (a + b) / 2",
    **{name: f"for a window, write {name}(E, from = A, to = B)" for name in ("average", "integral")},
}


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
        hint = _ARGUMENT_HINTS.get(function, "")
        raise node.at.error(f"{function} takes {counted(count, 'argument')}, not {len(node.arguments)}", hint)
    statistics.require_known_options(node)


def call(names: Data, node: syntax.Call, scope: Scope) -> Value:
    require_known(names, node, scope)
    function = node.function
    if function in STATISTICS:
        return statistics.statistic(names, node, scope)
    if function == "firings":
        return statistics.firings(names, node, scope.reading(), spread(names, node.arguments, scope.reading()))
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
    terms = [value.expr for value in values]
    loops = (loop for item in node.arguments if isinstance(item, syntax.Comprehension) for loop in item.ranges)
    if function == "sum" and not all(loop.last for loop in loops):
        expr = names.thresholds.table_sum(terms)
    else:
        expr = apply("+" if function == "sum" else function, *terms)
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
