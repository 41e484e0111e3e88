"""Decides which formulas of a sheet have a saved value that can be trusted.

A script that writes a workbook does not calculate it: a formula gets no value, 0, or an old value. The file requests
a calculation when it is opened, but LibreOffice drops that request and keeps the 0.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from openpyxl.utils import column_index_from_string

from petrisim.errors import PetrisimError
from petrisim.language.expression_parser import parse_expression
from petrisim.model.quantities import evaluated
from petrisim.model.tables.table import Formatted, Row, Total, Uncalculated, column_letters

CellAddress: TypeAlias = tuple[int, int]  # a row's number, and a column counted from 0
_REFERENCE = re.compile(r"(?<![\w.])\$?([A-Z]{1,3})\$?(\d{1,7})(?![\w(])")
_ARITHMETIC = re.compile(r"(?!.*//)[-+*/^%() \d.Ee]{1,2000}")
_TOTAL = re.compile(r"=(?:SUM\(|AVERAGE\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\1\$?(\d+)\)")


def with_formulas_checked(
    rows: Sequence[Row], formulas: Mapping[CellAddress, str], needs_calculation: bool, has_calculation_chain: bool
) -> list[Row]:
    """The rows, with `Uncalculated` for each value that cannot be trusted, and `Total` for the sum of a column."""
    by_number = {row.number: row for row in rows}

    def saved(address: CellAddress) -> object:
        cell = by_number[address[0]].cell(address[1]) if address[0] in by_number else None
        return cell.value if isinstance(cell, Formatted) else cell

    def agrees(address: CellAddress) -> bool | None:
        """Whether the saved value follows from the cells that it reads. None unless the formula is only arithmetic."""
        inputs = [saved(other) for other in _read_by(formulas[address])]
        computed, value = _computed(formulas[address], inputs), saved(address)
        return None if computed is None else isinstance(value, int | float) and math.isclose(value, computed)

    zeros = [address for address in formulas if saved(address) == 0 and saved(address) is not False]
    checks = [] if needs_calculation else [agrees(address) for address in zeros]
    # Excel saves a calculation chain after every calculation.
    is_all_zero = len(zeros) == len(formulas) and None in checks and not has_calculation_chain
    trusted = {address for address in formulas if saved(address) is not None}
    if needs_calculation or is_all_zero or False in checks:
        trusted = _without_dependents({address for address in trusted if agrees(address)}, formulas)
    cells = {row.number: list(row.cells) for row in rows}
    for (number, column), formula in formulas.items():
        total = _TOTAL.fullmatch(formula)
        is_total = total and total[1] == column_letters(column) and int(total[2]) < number
        if is_total or (number, column) not in trusted:
            row = cells.setdefault(number, [])
            row += [None] * (column + 1 - len(row))
            row[column] = Total(formula) if is_total else Uncalculated(formula)
    return [Row(number, cells[number]) for number in sorted(cells)]


def _read_by(formula: str) -> list[CellAddress]:
    return [(int(row), column_index_from_string(column) - 1) for column, row in _REFERENCE.findall(formula)]


def _computed(formula: str, inputs: Sequence[object]) -> float | None:
    if not all(type(value) in (int, float) for value in inputs):
        return None
    remaining = iter(inputs)
    text = _REFERENCE.sub(lambda _: f"({next(remaining)!r})", formula.removeprefix("="))
    try:
        return evaluated(parse_expression(text, "formula"))[0] if _ARITHMETIC.fullmatch(text) else None
    except PetrisimError:
        return None


def _without_dependents(agreeing: set[CellAddress], formulas: Mapping[CellAddress, str]) -> set[CellAddress]:
    """`agreeing` without the formulas that depend on an untrusted formula, directly or indirectly."""
    readers: dict[CellAddress, list[CellAddress]] = {}
    for address in agreeing:
        for other in _read_by(formulas[address]):
            readers.setdefault(other, []).append(address)
    untrusted = list(formulas.keys() - agreeing)
    while untrusted:
        lost = agreeing.intersection(readers.get(untrusted.pop(), ()))
        agreeing -= lost
        untrusted += lost
    return agreeing
