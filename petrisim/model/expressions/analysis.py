"""Bounds and derivatives of a whole expression, from those of its operators."""

from collections import defaultdict
from collections.abc import Callable
from functools import reduce

from petrisim.model.expressions.interval_arithmetic import ANY, Span
from petrisim.model.expressions.operators import OPERATORS
from petrisim.model.expressions.tree import Expr, evaluate, walk


def span(expr: Expr, leaf: Callable[[Expr], Span], known: dict[Expr, Span] | None = None) -> Span:
    """The range in which `expr` must lie, where `leaf` gives the range of each leaf that is not a constant."""
    known = {} if known is None else known
    if expr.is_constant:
        return Span(expr.value, expr.value)
    if (found := known.get(expr)) is None:
        parts = [span(arg, leaf, known) for arg in expr.args] if expr.args else None
        try:
            found = _bounds(expr.op, parts) if parts else leaf(expr)
        except (ArithmeticError, ValueError):
            found = ANY
        found = known[expr] = found if found.low <= found.high else ANY
    return found


def _bounds(op: str, parts: list[Span]) -> Span:
    entry = OPERATORS[op]
    return reduce(entry.bounds, parts) if entry.takes_list else entry.bounds(*parts)


def derivatives(expr: Expr, read: Callable[[Expr], float]) -> dict[Expr, float]:
    """The derivative of `expr` with respect to each of its nodes, by reverse-mode automatic differentiation."""
    found, known = defaultdict[Expr, float](float, {expr: 1.0}), dict[Expr, float]()
    for node in sorted(walk(expr), key=lambda node: -node.depth):
        if not found[node] or not node.args:
            continue
        if node.op == "ite":
            found[node.args[1 if evaluate(node.args[0], read, known) else 2]] += found[node]
        elif derivative := OPERATORS[node.op].derivative:
            partials = derivative(*(evaluate(part, read, known) for part in (node, *node.args)))
            for arg, partial in zip(node.args, partials, strict=True):
                found[arg] += found[node] * partial if partial else 0.0
    return found
