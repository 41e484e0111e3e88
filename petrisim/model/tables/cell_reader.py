"""Reads one cell of a net's table: its text, and its number if it has one."""

import datetime
import numbers
import re

from petrisim.errors import PetrisimError
from petrisim.language.notation import NO_UNIT, StatedUnit, read_unit
from petrisim.language.numerals import with_decimal_points
from petrisim.language.table import Cell
from petrisim.language.tokens import plain_text
from petrisim.language.units import SYMBOLS, digits_warning
from petrisim.language.writer import expression_text, number_text
from petrisim.model.quantities import evaluated, setting_node
from petrisim.model.tables import cell_values
from petrisim.model.tables.cell_values import BadCellError, is_value
from petrisim.model.tables.fields import is_other_unit
from petrisim.model.tables.table import Formatted, Uncalculated, is_empty

PLAIN_QUANTITY = re.compile(
    r"((?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?)(?: (/?(?:h|d|wk|mo|y)|FIT|%))?"
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\b")
_WHOLE = re.compile(r"(-?[0-9]+)\.(?!000$)0+")


def cell_text(cell: object) -> str:
    """The same text whether a spreadsheet stored 101, 101.0 or "101"."""
    value = cell.value if isinstance(cell, Formatted) else cell
    if isinstance(value, bool):
        return str(value).upper()
    text = number_text(value) if isinstance(value, float) else plain_text(str(cell_values.label(value)))
    return "" if is_empty(value) else whole[1] if (whole := _WHOLE.fullmatch(text)) else text


class CellReader:
    def __init__(self, mark: str | None) -> None:
        self.mark = mark
        self.known: dict[tuple[str, StatedUnit], Cell] = {}

    def read(self, cell: object, unit: StatedUnit = NO_UNIT) -> Cell | None:
        if is_empty(cell):
            return None
        key = repr(cell) + type(cell).__name__, unit
        if (found := self.known.get(key)) is None:
            found = self.known[key] = self._plain(cell, unit) or self._any(cell, unit)
        return found

    def _plain(self, cell: object, unit: StatedUnit) -> Cell | None:
        """Most cells are plain numbers. They get the same value as from `_any`, but need no parser."""
        if type(cell) is str:
            if _AMBIGUOUS.match(cell) and (self.mark != "." or "," in cell):
                return None
            text = cell.replace(",", ".")
        elif type(cell) in (int, float):
            text = cell_text(cell)
        else:
            return None
        if not (found := PLAIN_QUANTITY.fullmatch(text)) or unit.factor != 1 or (found[2] and unit.suffix):
            return None
        digits, suffix = found[1], found[2] or unit.suffix
        if not suffix:
            return Cell(cell_text(digits), float(digits))
        if not (scale := SYMBOLS.get(suffix.removeprefix("/"))):
            return None
        digits = number_text(float(digits))
        if suffix[0] == "/":
            return Cell(f"{digits} {suffix}", float(digits) / scale.scale(1), -scale.dimension)
        return Cell(
            f"{digits} {suffix}", scale.scale(float(digits)), scale.dimension, digits_warning(digits, suffix) or ""
        )

    def _any(self, cell: object, unit: StatedUnit) -> Cell:
        if type(cell).__name__ == "timedelta64":
            return Cell(str(cell), remark="use datetime.timedelta or pandas.Timedelta")
        text = cell_text(cell)
        is_stored = not isinstance(cell, str | Formatted) and isinstance(cell, numbers.Real | datetime.timedelta)
        if not (
            is_stored or isinstance(cell, Uncalculated) or is_value(text.lstrip("'−")) or cell_values.is_truth(cell)
        ):
            return Cell(text)
        if isinstance(cell, Formatted) and cell.is_shown and is_other_unit(cell.text) and not read_unit(cell.text):
            cell = cell.value
        try:
            node = setting_node(cell_values.setting(cell, unit, self.mark, ()), "the value", ())
            number, dimension, warnings = evaluated(node)
        except BadCellError as error:
            return Cell(text, remark=str(error).replace(f", or write {cell_values.KEEP} to keep the model's value", ""))
        except PetrisimError:
            return Cell(text)
        if unit != NO_UNIT or not isinstance(cell, str | int | float):
            text = expression_text(node)
        elif isinstance(cell, str):
            text = cell_text(with_decimal_points(text, self.mark))
        return Cell(text, number, dimension, warnings[0] if warnings else "")
