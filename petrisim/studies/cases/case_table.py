"""Reads the `cases` of a sweep: a table with one case in each row."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from petrisim.errors import OptionError, shortened
from petrisim.files import read_bytes
from petrisim.language.notation import UNIT_HINT, StatedUnit
from petrisim.language.numerals import decimal_mark
from petrisim.model.tables.cell_values import (
    KEEP,
    BadCellError,
    fits_header,
    is_bare,
    is_value,
    label,
    percent_warning,
    setting,
    text_of,
    uncalculated_text,
)
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.files import frame_table, read_table
from petrisim.model.tables.table import RawTable, Sought, Uncalculated, column_letters, is_empty, width_of
from petrisim.model.tables.table_units import TableUnits
from petrisim.notice import Notice, listed
from petrisim.option_names import option
from petrisim.studies.cases import table_layout
from petrisim.studies.cases.headings import Headings
from petrisim.studies.cases.model_adapter import FunctionAdapter, ModelAdapter


@dataclass
class CaseTable:
    table: RawTable
    columns: dict[str, int] = field(default_factory=dict)  # the column of each parameter
    values: dict[str, list[Any]] = field(default_factory=dict)  # by row; None keeps the model's value
    carried: list[tuple[str, list[Any]]] = field(default_factory=list)  # other columns, copied to the results
    notes: list[Notice] = field(default_factory=list)

    def place(self, row: int, parameter: str | None = None) -> str:
        table = self.table
        if parameter in self.columns:
            return table.place(table.rows[row], self.columns[parameter])
        return f"{table.source}, row {table.rows[row].number}"


def read_cases(adapter: ModelAdapter, given: object, sheet: str | None, set_otherwise: Collection[str]) -> CaseTable:
    """`given` is a path, a DataFrame or a list of dicts. `set_otherwise` lists the parameters that options set."""
    headings, errors = Headings(adapter), CollectedErrors()
    if isinstance(given, str | os.PathLike):
        table = read_table(read_bytes(given), str(given), Sought(headings.is_heading, sheet, "cases", option("sheet")))
        table_layout.refuse_transposed(table, headings, errors)
        table = table_layout.with_stacked_headings(table, headings)
    else:
        table = _from_python(given, headings)
        table_layout.refuse_transposed(table, headings, errors)
    cases = CaseTable(table)
    of_headings, others = _read_header(cases, headings, errors)
    table_layout.refuse_settings_above(table, headings, {*cases.columns, *set_otherwise}, errors)
    errors.refuse()
    units = TableUnits(table, cases.columns, of_headings, headings, errors)
    table = cases.table = units.table
    table_layout.refuse_totals(table, cases.columns, errors)
    if not table.rows:
        raise OptionError(f"{table.source} has a header in row {table.header.number}, but no case under it")
    _read_values(cases, adapter, units, errors)
    cases.notes += _fractions_as_percent(cases, units.of_columns)
    for column, heading in others.items():
        cells = [label(row.cell(column)) for row in table.rows]
        if column not in units.unit_columns.values() and (heading or any(cell is not None for cell in cells)):
            cases.carried.append((heading or f"column {column_letters(column)}", cells))
    cases.notes += _unread_notices(cases)
    return cases


def _read_values(cases: CaseTable, adapter: ModelAdapter, units: TableUnits, errors: CollectedErrors) -> None:
    table = cases.table
    texts = (cell for row in table.rows for c in cases.columns.values() if isinstance(cell := row.cell(c), str))
    mark = decimal_mark(texts, table.delimiter)
    cases.values = {name: [] for name in cases.columns}
    for row in table.rows:
        if not fits_header(table, row, errors):
            continue
        for name, column in cases.columns.items():
            cell = row.cell(column)
            try:
                if name == "name" and isinstance(adapter, FunctionAdapter) and not is_empty(cell) and cell != KEEP:
                    cases.values[name].append(str(label(cell)))
                else:
                    cases.values[name].append(setting(cell, units.at(row, name), mark, adapter.net_names))
            except BadCellError as error:
                errors.add(f"{table.place(row, column)} ({name}): {error}")
    errors.refuse()


def _unread_notices(cases: CaseTable) -> Iterator[Notice]:
    table = cases.table
    if cases.carried:
        names = listed([name for name, _ in cases.carried], 30)
        yield Notice("carried-columns", f"these columns are not parameters, and are copied to the results: {names}")
    if table.above:
        text = f"the header of {table.source} is in row {table.header.number}, and the rows above it are not read"
        yield Notice("title-rows", text)
    if table.hidden_sheets:
        text = f"the cases come from {table.source}; the hidden sheet {listed(table.hidden_sheets)} has cases too"
        yield Notice("hidden-sheet", f"{text}, which are read only with {option('sheet')}")


def _fractions_as_percent(cases: CaseTable, units: Mapping[str, StatedUnit]) -> Iterator[Notice]:
    for name, column in cases.columns.items():
        if units[name].suffix != "%":
            continue
        settings = zip(cases.table.rows, cases.values[name], strict=True)
        found = (re.fullmatch(r"(\d*\.?\d+) %", str(value)) for row, value in settings if is_bare(row.cell(column)))
        if warning := percent_warning(name, [float(match[1]) for match in found if match]):
            yield Notice("units", f"{cases.table.place(cases.table.header, column)}: {warning}")


def _from_python(given: Any, headings: Headings) -> RawTable:
    if isinstance(given, Iterable) and not isinstance(given, pd.DataFrame | Mapping | bytes):
        given = list(given)
        if all(isinstance(case, Mapping | pd.Series) for case in given):
            keys = dict.fromkeys(key for case in given for key in dict(case))
            left_out = {key: KEEP if headings.is_heading(str(key)) else None for key in keys}
            given = pd.DataFrame([left_out | dict(case) for case in given], dtype=object)
    if not isinstance(given, pd.DataFrame):
        raise OptionError(f"cases must be a path, a DataFrame or a list of dicts, not {shortened(repr(given))}")
    return frame_table(given, "the table of cases")


def _read_header(
    cases: CaseTable, headings: Headings, errors: CollectedErrors
) -> tuple[dict[str, StatedUnit], dict[int, str]]:
    """Fills `cases.columns`, and returns their units and the headings of the other columns."""
    table, units, others = cases.table, {}, {}
    for column in range(width_of(table.header)):
        cell, place = table.header.cells[column], table.place(table.header, column)
        text = text_of(cell)
        if isinstance(cell, Uncalculated):
            errors.add(f"{place}: {uncalculated_text(cell)}")
        elif (heading := headings.read(text)) is None:
            others[column] = text
        elif len(heading.parameters) > 1:
            errors.add(f"{place}: {text} may be {' or '.join(heading.parameters)}; spell it as the model does")
        elif heading.ambiguity:
            errors.add(f"{place}: {text} is unclear: {heading.ambiguity}")
        elif (name := heading.parameters[0]) in cases.columns:
            errors.add(f"{place}: {name} is already in column {column_letters(cases.columns[name])}")
        else:
            cases.columns[name], units[name] = column, heading.unit
    for column, text in others.items():
        place, meant = table.place(table.header, column), headings.likely_meant(text, cases.columns)
        if not meant and any(is_value(row.cell(column)) for row in table.rows):
            meant = headings.mentioned(text, cases.columns)
        if unit := headings.unknown_unit(text, cases.columns):
            hint = f"{UNIT_HINT}; if it is only a label, rename it"
            errors.add(f"{place}: in {text}, {unit} is not a unit; {hint}")
        elif any(not headings.may_be_label(text, name) for name in meant):
            hint = f"did you mean {' or '.join(meant[:4])}? If it is only a label, give it a clearly different name"
            errors.add(f"{place}: {text} is not a parameter; {hint}")
        elif keys := [name for name in meant if headings.changes_results(name)]:
            hint = f"to use its values, name it {' or '.join(keys[:4])}"
            message = f"{place}: the column {text} is only copied to the results; {hint}"
            cases.notes.append(Notice("unread-column", message))
    if not cases.columns and not errors:
        known = listed(headings.adapter.names, 20)
        errors.add(f"{table.source}: no column heading names a parameter; the model has {known}")
    return units, others
