"""Refuses a table that does not have one column for each parameter and one row for each case."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from petrisim.model.tables.cell_values import is_total, is_value, text_of
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.table import RawTable, Row, Total, is_empty, width_of
from petrisim.option_names import option
from petrisim.studies.cases.headings import Headings


def with_stacked_headings(table: RawTable, headings: Headings) -> RawTable:
    """In a header of two rows, a heading may stand above or below an empty cell, or above its unit."""
    cells = list(table.header.cells)
    neighbours = [*table.above[-1:], *(row for row in table.rows[:1] if not any(map(is_value, row.cells)))]
    for row in (row for row in neighbours if not _settings_in(row, headings)):
        for column, cell in enumerate(row.cells):
            own, text = text_of(table.header.cell(column)), text_of(cell)
            joined = f"{text} ({own.strip('()[]')})" if own else text
            is_above = row.number < table.header.number
            if text and (is_above or not own) and not headings.is_heading(own) and headings.is_heading(joined):
                cells += [None] * (column + 1 - len(cells))
                cells[column] = joined
    return replace(table, header=Row(table.header.number, cells))


def _settings_in(row: Row, headings: Headings) -> list[int]:
    """The columns in which a parameter's name has a value to its right."""
    last = max((column for column, cell in enumerate(row.cells) if is_value(cell)), default=0)
    return [column for column in range(last) if headings.is_heading(text_of(row.cells[column]))]


def refuse_transposed(table: RawTable, headings: Headings, errors: CollectedErrors) -> None:
    header, near = table.header, [*table.above, table.header, *table.rows[:100]]
    for column in (c for c, cell in enumerate(header.cells) if headings.is_heading(text_of(cell))):
        named = [row for row in near if column in _settings_in(row, headings)]
        has_values = any(is_value(row.cell(column)) for row in table.rows)
        if named and not has_values and (header in named or len(named) > 1):
            errors.add(
                f"{table.place(named[0], column)}: the parameters are in rows here, but a table of cases has a "
                "column for each parameter and a row for each case; transpose it"
            )
            errors.refuse()


def refuse_settings_above(table: RawTable, headings: Headings, given: Collection[str], errors: CollectedErrors) -> None:
    """Refuses a row such as `T1, 2 y` above the header, which would be ignored, unless the parameter is `given`."""
    for row in table.above:
        for column, cell in enumerate(row.cells):
            name, _, value = re.sub(r" ?[:=] ?", "=", text_of(cell), count=1).partition("=")
            heading = headings.read(name)
            following = value or next((other for other in row.cells[column + 1 :] if not is_empty(other)), None)
            if heading and is_value(following) and not {*given, "name"}.intersection(heading.parameters):
                errors.add(
                    f"{table.place(row, column)}: {name} has a value above the header, where nothing is read; "
                    f"give it a column, or use {option('params')}"
                )


def refuse_totals(table: RawTable, columns: Mapping[str, int], errors: CollectedErrors) -> None:
    for column in range(width_of(table.header)):
        is_label = column not in columns.values() or columns.get("name") == column
        cells = [(row, row.cell(column)) for row in table.rows]
        totals = [row for row, c in cells if is_total(c)]
        totals += [row for row, cell in cells if isinstance(cell, Total) and not is_label]
        # A word in most of the rows is a label: Total is also the name of a company.
        if 2 * len(totals) > len(cells):
            continue
        for row in totals:
            errors.add(f"{table.source}, row {row.number}: this is a total, not a case; delete the row, or rename it")
    errors.refuse()
