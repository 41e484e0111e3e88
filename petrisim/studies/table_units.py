"""Units that a table of cases states outside its headings: in a row above or below them, or in a column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from petrisim.formats.tables.table import Row, Table, is_empty
from petrisim.language.notation import NO_UNIT, UNIT_HINT, StatedUnit, read_unit
from petrisim.studies.cell_values import is_bare, is_value, text_of
from petrisim.studies.faults import Faults
from petrisim.studies.headings import Headings

_UNIT_WORD = re.compile(r"(?i)(?<![^\W_])(?:units?|uom|dimensions?|einheit(?:en)?|unités?|unidad)(?![^\W_])")
_IN_TEXT = re.compile(r"\(([^()]+)\)|\[([^\[\]]+)\]|\b[Ii]n ([^,;()]+?)(?=[,;]|\.?$| and\b)|\b([Pp]er \w+)")
# They are not read, but must not pass for a title.
_FOREIGN_UNITS = frozenset((
    "stunden", "std", "tage", "tagen", "wochen", "monate", "monaten", "jahre", "jahren", "heures", "jours", "semaines",
    "mois", "ans", "années", "horas", "días", "dias", "semanas", "meses", "años", "anos", "ore", "giorni", "mesi",
    "anni", "uur", "dagen", "maanden", "jaar", "timer", "dager", "år",
))  # fmt: skip


class TableUnits:
    """`table` is without its row of units, and `of_columns` has the unit of each parameter's column."""

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, int],
        units: Mapping[str, StatedUnit],
        headings: Headings,
        faults: Faults,
    ) -> None:
        self.table, self.columns, self.headings, self.faults = table, columns, headings, faults
        self.of_columns = dict(units)
        self.unit_columns: dict[str, int] = {}  # of the parameters that have a unit in each row
        if table.rows and self._is_row_of_units(table.rows[0]):
            self._take_row(table.rows[0])
            self.table = replace(table, rows=table.rows[1:])
        self._find_unit_columns()
        titles = [row for row in table.above if not self._take_row_above(row)]
        self.table = replace(self.table, above=titles)
        for row in titles:
            self._refuse_units_in_title(row)

    def at(self, row: Row, name: str) -> StatedUnit:
        """The unit of one cell."""
        text = text_of(row.cell(self.unit_columns[name])) if name in self.unit_columns else ""
        unit = self._merged(name, text, self.table.place(row, self.unit_columns[name])) if text else None
        return unit or self.of_columns[name]

    def _merged(self, name: str, text: str, place: str) -> StatedUnit | None:
        unit, own = read_unit(text), self.of_columns[name]
        if unit is None:
            self.faults.add(f"{place}: {text[:60]} is no unit for {name}; {UNIT_HINT}")
        elif NO_UNIT not in (unit, own) and not unit.is_same(own):
            self.faults.add(f"{place}: this gives {name} the unit {unit}, but its column has {own} already")
        return unit if own == NO_UNIT else own

    def _texts(self, row: Row) -> dict[str, str]:
        """What stands in the columns of the parameters. A merged heading repeats itself."""
        texts = {name: text_of(row.cell(column)) for name, column in self.columns.items()}
        return {
            n: text for n, text in texts.items() if text and text != text_of(self.table.header.cell(self.columns[n]))
        }

    def _take_row(self, row: Row) -> None:
        for name, text in self._texts(row).items():
            unit = self._merged(name, text, self.table.place(row, self.columns[name]))
            self.of_columns[name] = unit or self.of_columns[name]

    def _is_row_of_units(self, row: Row) -> bool:
        texts, names = self._texts(row), self.headings.subject.net_names or ()
        units = {name: unit for name, text in texts.items() if text not in names and (unit := read_unit(text))}
        if any(is_value(text) and name not in units for name, text in texts.items()):
            return False
        if any(unit != NO_UNIT and not texts[name][0].isdigit() for name, unit in units.items()):
            return True
        # 1/y and 1e-6/h are values too. They can be units only above bare numbers of a fitting size.
        rates = [name for name, unit in units.items() if unit.dimension == -1 and self._may_be_in(name, unit)]
        if not rates or any(unit.dimension == 1 for unit in units.values()):
            return False
        others = set(range(len(self.table.header.cells))) - set(self.columns.values())
        labelled = [c for c in others if any(not is_empty(other.cell(c)) for other in self.table.rows[1:])]
        own_labels = [text for c in labelled if (text := text_of(row.cell(c))) != text_of(self.table.header.cell(c))]
        if labelled and all(text in ("", "-", "[-]") or _UNIT_WORD.search(text) for text in own_labels):
            return True
        if all(units[name].size == 1 for name in rates) and not labelled:
            return True
        place, text = self.table.place(row, self.columns[rates[0]]), texts[rates[0]]
        self.faults.add(f"{place}: {text} may be a value or the unit of its column; write a unit in brackets: [{text}]")
        return False

    def _may_be_in(self, name: str, unit: StatedUnit) -> bool:
        bare = [text_of(cell) for row in self.table.rows[1:] if is_bare(cell := row.cell(self.columns[name]))]
        if unit.factor == 1:
            return bool(bare)
        return any(not re.fullmatch(r".*[eE]-\d+|0([.,]000\d*)?", text) for text in bare)

    def _take_row_above(self, row: Row) -> bool:
        """A row of units, or of descriptions such as `Repair time (days)`."""
        texts = self._texts(row)
        if any(_is_plain_unit(text) or text.lower().strip("()[]") in _FOREIGN_UNITS for text in texts.values()):
            self._take_row(row)
            return True
        filled = [column for column, cell in enumerate(row.cells) if not is_empty(cell)]
        first = next(column for column, cell in enumerate(self.table.header.cells) if not is_empty(cell))
        if (
            row is not self.table.above[-1]
            or max(filled) <= first
            or len({text_of(row.cell(c)) for c in filled}) < len(filled)
        ):
            return False
        stated = {name: found[-1] for name, text in texts.items() if (found := _units_in(text, shortest=1))}
        for name, text in stated.items():
            unit = self._merged(name, text, self.table.place(row, self.columns[name]))
            self.of_columns[name] = unit or self.of_columns[name]
        return bool(stated)

    def _refuse_units_in_title(self, row: Row) -> None:
        """`All times in days` cannot be tied to columns, so it is neither applied nor passed over."""
        for column, cell in enumerate(row.cells):
            text = text_of(cell)
            for word in [text] if len(text) > 1 and _is_plain_unit(text) else _units_in(text, shortest=2):
                unit = read_unit(word)
                if unit and (unit.size == 1 or any(map(unit.is_same, self.of_columns.values()))):
                    continue
                if names := [name for name in self.columns if self._could_take(name, unit)]:
                    self.faults.add(
                        f"{self.table.place(row, column)}: this speaks of the unit {word}, but it is not clear for "
                        f"which columns; write the unit in each heading, as in {names[0]} ({word})"
                    )

    def _could_take(self, name: str, unit: StatedUnit | None) -> bool:
        if self.of_columns[name] != NO_UNIT or name in self.unit_columns:
            return False
        has_bare = any(is_bare(row.cell(self.columns[name])) for row in self.table.rows)
        return has_bare and self.headings.subject.dimension(name) in (None, unit.dimension if unit else 1)

    def _find_unit_columns(self) -> None:
        by_column = {column: name for name, column in self.columns.items()}
        for column, cell in enumerate(self.table.header.cells):
            heading = text_of(cell)
            if column in by_column or (heading and not _UNIT_WORD.search(heading)):
                continue
            # A plant has units too, with names such as A and D.
            texts = [text for row in self.table.rows if (text := text_of(row.cell(column)))]
            if 2 * sum(_is_plain_unit(t) or t.lower() in _FOREIGN_UNITS for t in texts) < max(len(texts), 1):
                continue
            named = self.headings.read(_UNIT_WORD.sub("", heading).replace(" of ", " ").strip(" _-()"))
            name = named.parameters[0] if named else by_column.get(column - 1)
            if name is not None and name in self.columns:
                self.unit_columns[name] = column
            elif name is None and column + 1 in by_column:
                self.faults.add(
                    f"{self.table.place(self.table.header, column)}: this column holds units; "
                    "put it directly after the column of its parameter"
                )


def _is_plain_unit(text: str) -> bool:
    """Not a number, a dash or a capital letter, which are labels as often."""
    is_label = (len(text) == 1 and text.isupper()) or (text[:1].isdigit() and "/" not in text and "h" not in text)
    return not is_label and read_unit(text) not in (None, NO_UNIT)


def _units_in(text: str, shortest: int) -> list[str]:
    found = ["".join(groups).strip() for groups in _IN_TEXT.findall(text[:1000])]
    return [t for t in found if (len(t) >= shortest or t == "%") and (_is_plain_unit(t) or t.lower() in _FOREIGN_UNITS)]
