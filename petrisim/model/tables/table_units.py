"""Units that a table states outside its headings: in a row above or below them, or in a column.

A unit is applied only where it clearly belongs to one column. Any other unit that could change a value is an error.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Protocol

from petrisim.errors import shortened
from petrisim.language.notation import NO_UNIT, UNIT_HINT, StatedUnit, read_unit
from petrisim.model.tables.cell_values import is_bare, is_value, text_of
from petrisim.model.tables.collected_errors import CollectedErrors
from petrisim.model.tables.table import RawTable, Row, is_empty

UNIT_WORD = re.compile(r"(?i)(?<![^\W_])(?:units?|uom|dimensions?|einheit(?:en)?|unités?|unidad)(?:\.?\d+)?(?![^\W_])")
_IN_TEXT = re.compile(
    r"(?<!\w)\(([^()]+)\)|(?<=\w)\((?!s\))([^()]+)\)|\[([^\[\]]+)\]|\b[Ii]n ([^,;()]+?)(?=[,;]|\.?$| and\b)"
    r"|(?<!\d )\b([Pp]er \w+)|[:,=] ([^\d,;:][^,;:]*)$"
)
# Units in other languages are not supported, but they must not be mistaken for a title and ignored.
FOREIGN_UNITS = frozenset((
    "stunden", "std", "tage", "tagen", "wochen", "monate", "monaten", "jahre", "jahren", "heures", "jours", "semaines",
    "mois", "ans", "années", "horas", "días", "dias", "semanas", "meses", "años", "anos", "ore", "giorni", "mesi",
    "anni", "uur", "dagen", "maanden", "jaar", "timer", "dager", "år",
))  # fmt: skip
_MAXIMUM = re.compile(r"(?i)(?<![a-z])max(?:imum)?(?![a-z])")


class Headings(Protocol):
    """What the model knows about the columns."""

    @property
    def net_names(self) -> Collection[str] | None:
        """The names that a cell may use."""

    def name_of(self, heading: str) -> str | None: ...

    def dimension(self, name: str) -> float | None:
        """The power of hours in its unit, or None if that is unknown."""


class TableUnits:
    """After construction, `table` has no rows of units, and `of_columns` has the unit of each parameter's column."""

    def __init__(
        self,
        table: RawTable,
        columns: Mapping[str, int],
        units: Mapping[str, StatedUnit],
        headings: Headings,
        errors: CollectedErrors,
    ) -> None:
        self.table, self.columns, self.headings, self.errors = table, columns, headings, errors
        self.of_columns = dict(units)
        self.unit_columns: dict[str, int] = {}  # for a parameter with a unit in each row, the column of those units
        taken = [table.header]
        if table.above and self.is_unit_row_above(table.above[-1]):
            taken.append(table.above[-1])
            self.table = replace(self.table, above=table.above[:-1])
            self._take_row(taken[-1])
        while self.table.rows and len(taken) < 4 and self.is_unit_row_below(self.table.rows[0]):
            taken.append(self.table.rows[0])
            self.table = replace(self.table, rows=self.table.rows[1:])
            self._take_row(taken[-1])
        self._refuse_minimum(taken)
        self._find_unit_columns()
        for row in self.table.above:
            self._refuse_units_in_title(row)

    def at(self, row: Row, name: str) -> StatedUnit:
        """The unit of one cell."""
        if name not in self.unit_columns:
            return self.of_columns[name]
        text, place = text_of(row.cell(self.unit_columns[name])), self.table.place(row, self.unit_columns[name])
        if not text and self.of_columns[name] == NO_UNIT and is_bare(row.cell(self.columns[name])):
            self.errors.add(f"{place}: it is empty; give the unit of {name}, or - for none")
        return self.with_column_unit(name, text or "-", place)

    def with_column_unit(self, name: str, text: str, place: str) -> StatedUnit:
        unit, own = read_unit(text), self.of_columns[name]
        if unit is None:
            self.errors.add(f"{place}: {shortened(text)} is not a unit for {name}; {UNIT_HINT}")
        elif NO_UNIT not in (unit, own) and not unit.is_same(own):
            self.errors.add(f"{place}: this gives {name} the unit {unit}, but its column already has {own}")
        return unit if unit and own == NO_UNIT else own

    def own_text(self, row: Row, column: int) -> str:
        """The cell's text, or "" if it only repeats a merged heading."""
        text = text_of(row.cell(column))
        return "" if text == text_of(self.table.header.cell(column)) else text

    def _texts(self, row: Row) -> dict[str, str]:
        return {name: text for name, column in self.columns.items() if (text := self.own_text(row, column))}

    def _take_row(self, row: Row) -> None:
        for name, text in self._texts(row).items():
            self.of_columns[name] = self.with_column_unit(name, text, self.table.place(row, self.columns[name]))

    def _is_unlabelled(self, row: Row) -> bool:
        """Whether the row has no label, such as a case's name or the first cell of `Design life, 25, years`."""
        others = (self.own_text(row, c) for c in range(len(row.cells)) if c not in self.columns.values())
        return all(not text or UNIT_WORD.fullmatch(text.strip("()[]:")) or read_unit(text) for text in others)

    def is_unit_row_above(self, row: Row) -> bool:
        texts = self._texts(row).values()
        if row.number + 1 != self.table.header.number or not self._is_unlabelled(row):
            return False
        return any(map(_is_unit, texts)) and all(read_unit(text) or _is_unit(text) for text in texts)

    def is_unit_row_below(self, row: Row) -> bool:
        texts, names = self._texts(row), self.headings.net_names or ()
        units = {name: unit for name, text in texts.items() if text not in names and (unit := read_unit(text))}
        if any(is_value(text) and name not in units for name, text in texts.items()):
            return False
        if any(unit != NO_UNIT and not texts[name][0].isdigit() for name, unit in units.items()):
            return True
        if texts and all(name in units and not is_value(text) for name, text in texts.items()):
            return self._is_unlabelled(row)  # a row of dashes
        # 1/y and 1e-6/h are values too. They can be units only above bare numbers of a plausible size.
        rates = [name for name, unit in units.items() if unit.dimension == -1 and self._may_be_in(name, unit)]
        if not rates or any(unit.dimension == 1 for unit in units.values()):
            return False
        others = set(range(len(self.table.header.cells))) - set(self.columns.values())
        has_labels = any(not is_empty(case.cell(column)) for case in self.table.rows[1:] for column in others)
        if self._is_unlabelled(row) and (has_labels or all(units[name].size == 1 for name in rates)):
            return True
        place, text = self.table.place(row, self.columns[rates[0]]), texts[rates[0]]
        self.errors.add(f"{place}: {text} may be a value or the unit of its column; write a unit in brackets: [{text}]")
        return False

    def _may_be_in(self, name: str, unit: StatedUnit) -> bool:
        bare = [text_of(cell) for row in self.table.rows[1:] if is_bare(cell := row.cell(self.columns[name]))]
        if unit.factor == 1:
            return bool(bare)
        return any(not re.fullmatch(r".*[eE]-\d+|0([.,]000\d*)?", text) for text in bare)

    def _refuse_minimum(self, rows: list[Row]) -> None:
        if any(_MAXIMUM.search(text_of(cell)) for row in rows for cell in row.cells):
            for name in (name for name, unit in self.of_columns.items() if unit.suffix.lower() == "min"):
                place = self.table.place(self.table.header, self.columns[name])
                self.errors.add(f"{place}: next to max, min may mean minutes or minimum; write the unit in full")

    def _refuse_units_in_title(self, row: Row) -> None:
        """Refuses a title such as `All times in days`: its columns are unclear, but it must not be ignored."""
        texts = [text_of(cell) for cell in row.cells]
        is_next_to_header = row.number + 1 == self.table.header.number
        for column, text in enumerate(texts):
            if is_value(text) or (column and is_value(texts[column - 1])):
                continue  # this unit belongs to a value in the title
            is_marked_as_unit = any(map(UNIT_WORD.search, texts[max(column - 1, 0) : column + 1]))
            found = ["".join(groups).strip() for groups in _IN_TEXT.findall(text[:1000])]
            for word in filter(_is_unit, [text] if _is_unit(text) else found):
                # A single letter is just as often a revision or an option.
                if len(word) == 1 and word != "%" and not (is_marked_as_unit or (is_next_to_header and word != "a")):
                    continue
                if names := self._could_take(read_unit(word)):
                    example = f"{names[0]} ({word if read_unit(word) else 'y'})"
                    self.errors.add(
                        f"{self.table.place(row, column)}: this mentions the unit {word}, but it is not clear for "
                        f"which columns; write the unit in each heading, as in {example}"
                    )

    def _could_take(self, unit: StatedUnit | None) -> list[str]:
        """The columns of bare numbers that this unit would change. An unknown unit is treated as a unit of time."""
        if unit and unit.size == 1:
            return []
        kinds: list[float | None] = [unit.dimension if unit else 1]
        if not (unit and any(map(unit.is_same, self.of_columns.values()))):
            kinds.append(None)
        return [
            name
            for name, column in self.columns.items()
            if self.of_columns[name] == NO_UNIT and name not in self.unit_columns
            and any(is_bare(row.cell(column)) for row in self.table.rows)
            and self.headings.dimension(name) in kinds
        ]  # fmt: skip

    def _find_unit_columns(self) -> None:
        by_column, unnamed = {column: name for name, column in self.columns.items()}, {}
        for column, cell in enumerate(self.table.header.cells):
            heading = text_of(cell)
            if column in by_column or (heading and not UNIT_WORD.search(heading)):
                continue
            texts = [text for row in self.table.rows if (text := text_of(row.cell(column)))]
            words = [text for text in texts if _is_unit(text) or _is_unit(text.rpartition(" ")[2])]
            named = self.headings.name_of(re.sub(r"\bof\b", "", UNIT_WORD.sub("", heading)).strip(" _-()"))
            if named and named in self.columns:
                self.unit_columns[named] = column
            elif words and 2 * len(words) >= len(texts):
                unnamed[column] = words
                if column - 1 in by_column:
                    self.unit_columns.setdefault(by_column[column - 1], column)
            elif len(set(texts)) > 1 and all(map(read_unit, texts)):
                # Capitals such as D and H, which may also name the units of a plant.
                unnamed[column] = texts
        for column, words in unnamed.items():
            if names := [name for word in dict.fromkeys(words) for name in self._could_take(read_unit(word))]:
                self.errors.add(
                    f"{self.table.place(self.table.header, column)}: it is not clear whether the units in this column "
                    f"apply to {names[0]}; give it a unit, or name this column '{names[0]} unit'"
                )


def _is_unit(text: str) -> bool:
    """Numbers, dashes and single capital letters do not count, because they are just as often labels."""
    is_label = (len(text) == 1 and text.isupper()) or (text[:1].isdigit() and "/" not in text and "h" not in text)
    return text.lower().strip("()[]") in FOREIGN_UNITS or (not is_label and read_unit(text) not in (None, NO_UNIT))
