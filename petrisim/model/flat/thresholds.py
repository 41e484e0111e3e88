"""Finds the constants that are compared with a count. A small change of one has no effect, or that of a whole step."""

from collections.abc import Collection, Iterable, Mapping

from petrisim.model.expressions.tree import COMPARISONS, Expr
from petrisim.model.flat.net import Transition

_KEEP_WHOLE = frozenset(("+", "neg", "*", "min", "max", "abs", "mod", "ite"))


def whole_variables(initial: Mapping[str, float], transitions: Iterable[Transition]) -> set[str]:
    """The places and variables that hold only whole numbers."""
    whole = {name for name, value in initial.items() if value == round(value)}
    assignments = [assignment for transition in transitions for assignment in transition.assignments]
    while real := {name for name, value in assignments if name in whole and not _is_whole(value, whole, {})}:
        whole -= real
    return whole


def _is_whole(expr: Expr, whole: Collection[str], known: dict[Expr, bool]) -> bool:
    if not expr.args:
        return bool(expr.value == round(expr.value)) if expr.is_constant else expr.value in whole
    if expr not in known:
        is_rounded = expr.is_condition or expr.op in ("floor", "ceil")
        known[expr] = is_rounded or (expr.op in _KEEP_WHOLE and all(_is_whole(a, whole, known) for a in expr.args))
    return known[expr]


def moves_threshold(old: Expr, new: Expr, whole: Collection[str]) -> bool:
    """Whether `new` differs from `old` in a constant that is compared with a whole number."""
    waiting, seen = [(old, new)], set[tuple[Expr, Expr]]()
    while waiting:
        one, other = pair = waiting.pop()
        if one == other or pair in seen or (one.op, len(one.args)) != (other.op, len(other.args)):
            continue
        seen.add(pair)
        operands = list(zip(one.args, other.args, strict=True))
        is_limit = one.op in COMPARISONS and any(operand.is_constant for operand in one.args)
        if is_limit and any(a == b and not a.is_constant and _is_whole(a, whole, {}) for a, b in operands):
            return True
        waiting += operands
    return False
