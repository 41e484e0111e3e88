"""Resolves operators, and computes the dimension of each result."""

import math
from collections.abc import Sequence

from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.language.units import SYMBOLS, find_unit
from petrisim.model.elaboration.data import Data
from petrisim.model.elaboration.names import Names
from petrisim.model.elaboration.scope import Datum, Scope, Value
from petrisim.model.elaboration.syntax_lint import check_power, check_sum, shared_dimension
from petrisim.model.expressions.tree import ONE, ZERO, Expr, apply, condition


def unary(names: Names, node: syntax.Unary, scope: Scope) -> Value:
    value = names.resolve(node.operand, scope)
    if node.sign == "+":
        return value
    if node.sign == "-":
        return Value(apply("neg", value.expr), value.dimension)
    if syntax.negates_arithmetic(node):  # unlike in C, `RATE * !down * 2` negates `down * 2`
        message = "this ! negates the whole sum or product that follows it; write (!a) * b or !(a * b)"
        names.warn(node.at, "precedence", message)
    return Value(apply("!", value.expr))


def chain(names: Data, node: syntax.Chain, scope: Scope) -> Value:
    sign = node.signs[0]
    if sign in ("*", "/"):
        return _product(names, node, scope)
    if sign in ("&", "|"):
        return connective(names, sign, [(operand, scope) for operand in node.operands])
    if sign in ("==", "!="):
        values = names.for_each(names.resolve_any, [(operand, scope) for operand in node.operands])
        has_text = isinstance(values[0], Datum) or isinstance(values[1], Datum)
        if has_text and (are_equal := names.texts_are_equal(values, node.operands)) is not None:
            return Value(ONE if are_equal == (sign == "==") else ZERO)
    else:
        values = names.resolve_in(node.operands, scope)
    if sign in ("+", "-"):
        check_sum(names, node, values, scope)
        terms = [values[0].expr]
        for position, sign in enumerate(node.signs, 1):
            terms.append(values[position].expr if sign == "+" else apply("neg", values[position].expr))
        return Value(apply("+", *terms), shared_dimension(names, values, node.at))
    left, right = values
    if sign != "^":
        if left.dimension and right.dimension:
            shared_dimension(names, values, node.at)
        if isinstance(left, Datum) or isinstance(right, Datum):
            names.check_compared_unit(left, node.operands[1])
            names.check_compared_unit(right, node.operands[0])
        return Value(names.thresholds.compared(sign, left.expr, right.expr, node.at))
    power = right.expr.value if right.expr.is_constant else 0
    check_power(node.operands[0], node.operands[1], power)
    return Value(apply(sign, left.expr, right.expr), left.dimension * power)


def connective(names: Names, sign: str, items: Sequence[tuple[Node, Scope]]) -> Value:
    """`&` or `|`. After a constant that decides the result, only the names in the operands are checked."""
    deciding = ZERO if sign == "&" else ONE
    exprs: list[Expr] = []

    def take(node: Node, scope: Scope) -> None:
        if exprs and exprs[-1] == deciding:
            names.check_names(node, scope)
        else:
            exprs.append(condition(names.resolve(node, scope).expr))

    names.for_each(take, items)
    return Value(apply(sign, *exprs))


def _product(names: Names, node: syntax.Chain, scope: Scope) -> Value:
    if "/" in node.signs:
        for operand in node.operands:
            if isinstance(operand, syntax.Name) and not operand.members and find_unit(operand.base):
                node = _with_units(names, node, scope)
                break
    values = names.resolve_in(node.operands, scope)
    factors, dimension = [values[0].expr], 0.0 + values[0].dimension
    for position, sign in enumerate(node.signs, 1):
        value = values[position]
        if sign == "*":
            factors.append(value.expr)
            dimension += value.dimension
        else:
            factors = [apply("/", apply("*", *factors) if len(factors) > 1 else factors[0], value.expr)]
            dimension -= value.dimension
    return Value(apply("*", *factors) if len(factors) > 1 else factors[0], dimension)


def _with_units(names: Names, node: syntax.Chain, scope: Scope) -> syntax.Chain:
    """The product, with a number in place of each divisor that names a unit."""
    signs: list[str] = []
    operands: list[Node] = []
    for sign, operand in zip(("*", *node.signs), node.operands, strict=True):
        per = _per_unit(names, operand, operands[-1], scope) if sign == "/" else None
        if per and isinstance(number := operands[-1], syntax.Number):
            # `0.5 /y` is one quantity, as `8 h` is.
            if math.isinf(quantity := number.value / per.value):
                raise number.at.error("this number is too large")
            operands[-1] = syntax.Number(number.at, quantity, number.dimension - per.dimension, "")
        else:
            signs.append(sign)
            operands.append(per or operand)
    return syntax.Chain(node.at, tuple(operands), tuple(signs[1:]))


def _per_unit(names: Names, divisor: Node, dividend: Node, scope: Scope) -> syntax.Number | None:
    """The unit that `divisor` names, unless the net declares the same name."""
    if (
        not isinstance(divisor, syntax.Name)
        or divisor.indices
        or divisor.members
        or not (unit := find_unit(word := divisor.base))
    ):
        return None
    if names.is_declared(word, scope):
        if isinstance(dividend, syntax.Number) and (word in SYMBOLS or len(word) > 2):
            reading = f"/{word} divides by the net's own {word}, not by the unit"
            origin = None if word in scope.counters else names.origins.get(names.stem(divisor, scope))
            kind = origin.statement.kind if origin else ""
            if kind in ("place", "transition") or (kind == "measure" and not scope.reads_statistics):
                tokens = f"; for its tokens write #{word}" if kind == "place" else ""
                raise divisor.at.error(f"{reading}, but {word} is a {kind}", f"for the unit write / 1 {word}{tokens}")
            names.warn(divisor.at, "unit-shadowed", f"{reading}; for the unit write / 1 {word}")
        return None
    if len(word) == 1 and word not in SYMBOLS:
        # In `1 / D`, D is probably a parameter that the author forgot to declare.
        reading = f"the net declares no {word}, so /{word} is read as the unit {word.lower()}"
        names.warn(divisor.at, "unit-assumed", f"{reading}; if that is intended, write /{word.lower()}")
    return syntax.Number(divisor.at, unit.scale(1), unit.dimension, "")
