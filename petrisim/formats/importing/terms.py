"""Builds the text of expressions in the net language, with only the brackets that are needed."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import shortened
from petrisim.language.syntax import NEGATION, NOT, POWER, PRECEDENCE
from petrisim.language.units import find_unit
from petrisim.language.writer import number_text, quote

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
SIGNED_NUMBER = re.compile(f"[-+]?{NUMBER}")
_ATOM = POWER + 1


class ElementError(Exception):
    """An error in the element that is being read. `Draft.reading` adds the element's name and position."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


class Term(NamedTuple):
    text: str
    level: int = _ATOM  # the precedence of its outermost operator
    value: float | None = None  # set only if the term is a number
    may_be_negative: bool = True
    reads_state: bool = False

    def bracketed(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def number(value: float) -> Term:
    if not math.isfinite(value):
        raise ElementError("a number is too large")
    return Term(number_text(value + 0.0), NEGATION if value < 0 else _ATOM, value, value < 0)


ZERO, ONE = number(0), number(1)


def plain_signs(text: str) -> str:
    """`text` stripped of spaces at its ends, and with typographic minus signs replaced by `-`."""
    return text.strip().replace("−", "-").replace("–", "-")


def is_number(text: str) -> bool:
    return SIGNED_NUMBER.fullmatch(plain_signs(text)) is not None


def read_number(text: str, what: str) -> float:
    if not is_number(text):
        hint = "write a decimal point" if is_number(text.replace(",", ".")) else ""
        raise ElementError(f"{what} must be a number, not {quoted(text)}", hint)
    value = float(plain_signs(text))
    if not math.isfinite(value):
        raise ElementError(f"{what} is too large")
    return value


def read_count(text: str, what: str) -> Term:
    value = read_number(text, what)
    if value < 0 or value != round(value):
        raise ElementError(f"{what} must be a whole number, 0 or more, not {quoted(text)}")
    return number(value)


def quoted(text: str) -> str:
    """A user's text as a message quotes it."""
    return repr(shortened(text))


def named(name: str, *, reads_state: bool = False) -> Term:
    return Term(quote(name), reads_state=reads_state)


def marking(place: str) -> Term:
    return Term(f"#{quote(place)}", may_be_negative=False, reads_state=True)


def _compound(text: str, level: int, parts: Sequence[Term], may_be_negative: bool) -> Term:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise ElementError(f"a translated expression is longer than {limits.FORMULA_CHARACTERS:,} characters")
    return Term(text, level, None, may_be_negative, any(part.reads_state for part in parts))


def chain(operands: Sequence[Term], signs: Sequence[str]) -> Term:
    """Joins `operands` by the operators `signs`, which all have the same precedence."""
    if not signs:
        return operands[0]
    level = PRECEDENCE[signs[0]]
    arithmetic = signs[0] in ("+", "-", "*", "/", "^")
    is_left_associative = arithmetic and level != POWER
    pieces = [operands[0].bracketed(level if is_left_associative else level + 1)]
    for before, sign, operand in zip(operands, signs, operands[1:], strict=False):
        if sign == "/" and before.value is not None and find_unit(operand.text):
            pieces[-1] = f"({pieces[-1]})"  # `2 / d` would be read as 2 per day
        pieces += (sign, operand.bracketed(level + 1))
    may_be_negative = arithmetic and ("-" in signs or any(operand.may_be_negative for operand in operands))
    return _compound(" ".join(pieces), level, operands, may_be_negative)


def join(sign: str, *operands: Term) -> Term:
    return chain(operands, [sign] * (len(operands) - 1))


def total(terms: Sequence[Term]) -> Term:
    if len(terms) == 1:
        return terms[0]
    values = [term.value for term in terms if term.value is not None]
    return number(sum(values)) if len(values) == len(terms) else join("+", *terms)


def times(a: Term, b: Term) -> Term:
    return a if b == ONE else b if a == ONE else join("*", a, b)


def unary(sign: str, operand: Term) -> Term:
    if sign == "-" and operand.value is not None:
        return number(-operand.value)
    return _compound(sign + operand.bracketed(POWER), NOT if sign == "!" else NEGATION, [operand], sign == "-")


def call(function: str, *arguments: Term) -> Term:
    if function in ("min", "max") and len(arguments) == 1:
        return arguments[0]
    may_be_negative = function == "log" or (
        function != "abs" and any(argument.may_be_negative for argument in arguments)
    )
    return _compound(
        f"{function}({', '.join(argument.text for argument in arguments)})", _ATOM, arguments, may_be_negative
    )
