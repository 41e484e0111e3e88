"""`--cases`: a table with a case a row."""

from __future__ import annotations

import datetime
import math
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from petrisim.errors import OptionError
from petrisim.formats.tables.files import read_table
from petrisim.formats.tables.numerals import UnclearNumberError, decimal_mark, with_points
from petrisim.formats.tables.table import Percent, Row, Table, Unsolved, column_letters, filled_rows, is_empty
from petrisim.language.units import SYMBOLS
from petrisim.language.writer import number_text
from petrisim.model.notice import Notice, listed
from petrisim.studies.faults import Faults
from petrisim.studies.headings import Headings
from petrisim.studies.subject import FunctionSubject, Subject

_KEEP = "default"  # in a cell, for the model's own value
_TRUTHS = dict.fromkeys(("true", "yes", "wahr", "vrai"), "true") | dict.fromkeys(
    ("false", "no", "falsch", "faux"), "false"
)
_NUMBER = re.compile(r"\s*[.,]?\d")
# These would pass for arithmetic.
_DATE_OR_SPAN = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b.*|[\d.]+ ?[-–] ?[\d.]+ ?([^\W\d]+|%)?")


@dataclass
class CaseTable:
    table: Table
    columns: dict[str, int] = field(default_factory=dict)  # of the parameters
    values: dict[str, list[Any]] = field(default_factory=dict)  # their settings; None keeps the model's
    carried: list[tuple[str, list[Any]]] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)

    def place(self, row: int, parameter: str | None = None) -> str:
        table = self.table
        if parameter in self.columns:
            return table.place(table.rows[row], self.columns[parameter])
        return f"{table.source}, row {table.rows[row].number}"


def read_cases(subject: Subject, given: object, sheet: str | None) -> CaseTable:
    """From a file, a DataFrame, or a list of dicts."""
    headings = Headings(subject)
    is_file = isinstance(given, str | os.PathLike)
    table = read_table(given, headings.is_heading, sheet) if is_file else _from_python(given)  # type: ignore[arg-type]
    cases, faults = CaseTable(table), Faults()
    units, others = _read_header(cases, headings, faults)
    faults.refuse()
    if not table.rows:
        raise OptionError(f"{table.source} has a header in row {table.header.number}, but no case under it")
    texts = (cell for row in table.rows for c in cases.columns.values() if isinstance(cell := row.cell(c), str))
    mark = decimal_mark(texts, table.delimiter)
    cases.values = {name: [] for name in cases.columns}
    for row in table.rows:
        if _fits_header(table, row, faults):
            for name, column in cases.columns.items():
                try:
                    cell = row.cell(column)
                    is_label = name == "name" and isinstance(subject, FunctionSubject) and not is_empty(cell)
                    cases.values[name].append(str(_carried(cell)) if is_label else _setting(cell, units[name], mark))
                except (_BadCellError, UnclearNumberError) as error:
                    faults.add(f"{table.place(row, column)} ({name}): {error}")
    faults.refuse()
    cases.notes += _fractions_as_percent(cases, units)
    for column, heading in others.items():
        cells = [_carried(row.cell(column)) for row in table.rows]
        if heading or any(cell is not None for cell in cells):
            cases.carried.append((heading or f"column {column_letters(column)}", cells))
    if cases.carried:
        names = listed([name for name, _ in cases.carried], 30)
        cases.notes.append(Notice("carried-columns", f"no parameter, so only carried along: {names}"))
    if table.above:
        text = f"the header of {table.source} is in row {table.header.number}, and what stands above it is not read"
        cases.notes.append(Notice("title-rows", text))
    return cases


def _fractions_as_percent(cases: CaseTable, units: Mapping[str, str]) -> Iterator[Notice]:
    """Under `BETA (%)`, a column of 0.05 and 0.1 likely holds fractions that have lost their format."""
    for name, column in cases.columns.items():
        settings = zip(cases.table.rows, cases.values[name], strict=True) if units[name] == "%" else ()
        found = (
            re.fullmatch(r"(\d*\.?\d+) %", str(value)) for row, value in settings if "%" not in str(row.cell(column))
        )
        bare = [float(match[1]) for match in found if match]
        if bare and max(bare) <= 1 and (part := next((number for number in bare if 0 < number < 1), None)):
            place = cases.table.place(cases.table.header, column)
            yield Notice(
                "units",
                f"{place}: {name} is in %, so {part:g} is read as {part:g}%, not as {part * 100:g}%; "
                "if the column holds fractions, take the % out of its heading",
            )


def _from_python(given: Any) -> Table:
    if isinstance(given, Iterable) and not isinstance(given, pd.DataFrame | Mapping | bytes):
        rows = list(given)
        given = pd.DataFrame(rows, dtype=object) if all(isinstance(row, Mapping) for row in rows) else rows
    if not isinstance(given, pd.DataFrame):
        raise OptionError(f"cases takes a file's path, a DataFrame or a list of dicts, not {repr(given)[:60]}")
    frame = given.reset_index() if any(given.index.names) else given
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = Row(0, [str(name) for name in frame.columns])
    return Table("the table of cases", header, filled_rows(map(Row._make, enumerate(cells, 1)), "the table of cases"))


def _read_header(cases: CaseTable, headings: Headings, faults: Faults) -> tuple[dict[str, str], dict[int, str]]:
    """Fills `cases.columns`, and returns their units and the headings of the other columns."""
    table, units, others = cases.table, {}, {}
    for column in range(_width(table.header)):
        cell, place = table.header.cells[column], table.place(table.header, column)
        text = "" if is_empty(cell) else " ".join(str(cell).split())
        if (heading := headings.read(text)) is None:
            others[column] = text
        elif len(heading.parameters) > 1:
            faults.add(f"{place}: {text} may be {' or '.join(heading.parameters)}; spell it as the model does")
        elif (name := heading.parameters[0]) in cases.columns:
            faults.add(f"{place}: {name} has a column already, {column_letters(cases.columns[name])}")
        else:
            cases.columns[name], units[name] = column, heading.unit
    for column, text in others.items():
        meant = headings.likely_meant(text, cases.columns)
        if not meant and any(_NUMBER.match(str(row.cell(column))) for row in table.rows):
            meant = headings.mentioned(text, cases.columns)
        if unit := headings.unknown_unit(text, cases.columns):
            hint = f"write one of {' '.join(SYMBOLS)}, or a rate such as 1/y; if it is only a label, rename it"
            faults.add(f"{table.place(table.header, column)}: in {text}, {unit} is no unit; {hint}")
        elif meant:
            hint = f"did you mean {' or '.join(meant[:4])}? If it is only a label, give it a name less like that"
            faults.add(f"{table.place(table.header, column)}: {text} is no parameter; {hint}")
    if not cases.columns and not faults:
        known = listed(headings.subject.names, 20)
        faults.add(f"{table.source}: no column is headed by a parameter; the model has {known}")
    return units, others


def _width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if not is_empty(cell)), default=0)


def _fits_header(table: Table, row: Row, faults: Faults) -> bool:
    # In a file with commas, 0,6 is two cells, and the rest of the row moves to the right.
    has_split_number = table.delimiter == "," and len(row.cells) > len(table.header.cells)
    has_split_number = has_split_number and bool(re.search(r"(^|,) *-?\d+,\d", ",".join(map(str, row.cells))))
    if (width := _width(row)) <= _width(table.header) and not has_split_number:
        return True
    hint = "; is a decimal comma splitting a number? Then save the file with semicolons" * (table.delimiter == ",")
    column = len(table.header.cells) if has_split_number else width - 1
    faults.add(f"{table.place(row, column)}: this cell has no heading{hint}")
    return False


class _BadCellError(Exception):
    pass


def _setting(cell: Any, unit: str, mark: str | None) -> Any:
    if is_empty(cell):
        raise _BadCellError(f"it is empty; give a value, or write {_KEEP} for the model's own")
    if isinstance(cell, Unsolved):
        raise _BadCellError(f"the formula {cell[:60]} has no saved value; open the workbook and save it again")
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise _BadCellError(f"it holds the date or time {cell}; write a number, or text such as '6 mo'")
    if isinstance(cell, Percent):
        return float(cell)
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool) and unit and math.isfinite(cell):
        return f"{number_text(float(cell))} {unit}"
    if not isinstance(cell, str):
        return cell
    text = " ".join(with_points(cell.strip().strip("\u200b\ufeff").removeprefix("'"), mark).split())
    if _DATE_OR_SPAN.fullmatch(text):
        raise _BadCellError(f"{text[:60]} looks like a date or a range; write one value")
    if text.lower() == _KEEP:
        return None
    text = _TRUTHS.get(text.lower(), text).removeprefix("+")
    return f"{text} {unit}" if unit and re.fullmatch(r"[-−]?[\d.]+([eE][-+−]?\d+)?", text) else text


def _carried(cell: object) -> Any:
    if is_empty(cell):
        return None
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, bool | numbers.Integral):
        return cell if isinstance(cell, bool) else int(cell)
    return float(cell) if isinstance(cell, float) else str(cell).strip()
