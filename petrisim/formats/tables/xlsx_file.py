"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from petrisim import limits
from petrisim.errors import OptionError, PetrisimError
from petrisim.formats.tables.table import IsHeading, Percent, Row, Table, Unsolved, filled_rows, find_header, table_of
from petrisim.model.notice import listed

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(rb"<(\w{1,20}:)?f[ >/]")
_QUOTED = re.compile(r'"[^"]*"|\\.')  # in a number format, where a % then scales nothing


def read_xlsx(data: bytes, file: str, is_heading: IsHeading, sheet: str | None) -> Table:
    """The sheet of that name, or else the only one that has a header."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of each feature that it would lose on saving, and we save nothing.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(data, file, is_heading, sheet)
    except (PetrisimError, MemoryError):
        raise
    except Exception as error:  # openpyxl names no errors, and a damaged file raises nearly any
        raise OptionError(f"{file} cannot be read as an xlsx workbook: {str(error)[:200]}") from None


def _read(data: bytes, file: str, is_heading: IsHeading, wanted: str | None) -> Table:
    has_formulas = _inspect(data, file)
    with closing(_opened(data, data_only=True)) as book:
        names = [sheet.title for sheet in book.worksheets if wanted is not None or sheet.sheet_state == "visible"]
        if wanted is not None:
            matching = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
            if not matching:
                raise OptionError(f"{file} has no sheet {wanted}; it has {listed(names)}")
            names = matching
        sheets = {name: filled_rows(_rows(book[name]), f"{file}, sheet {name}") for name in names}
    headed = [name for name, rows in sheets.items() if find_header(rows, is_heading)[1][0]]
    if len(headed) > 1:
        raise OptionError(f"{file} has cases on the sheets {listed(headed)}; choose one with --sheet")
    name = headed[0] if headed else max(names, key=lambda name: bool(sheets[name]))
    source = f"{file}, sheet {name}"
    rows = filled_rows(_with_unsolved(data, name), source) if has_formulas else sheets[name]
    return table_of(source, rows, is_heading)


def _inspect(data: bytes, file: str) -> bool:
    """Refuses a workbook that unpacks to too much, and says whether it has formulas."""
    has_formulas, tags = False, {limits.XLSX_TAGS: 0, limits.XLSX_OTHER_TAGS: 0}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.XLSX_BYTES:
            raise OptionError(f"{file} unpacks to more than {limits.XLSX_BYTES // 10**6} MB; save the cases as CSV")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is packed in a way that no spreadsheet uses")
            # Read by its stated size, a part that understates it costs no more than that, and fails its checksum.
            with archive.open(part) as unpacked:
                content = unpacked.read(part.file_size + 1)
            if part.filename.endswith((".xml", ".rels")):
                is_data = any(word in part.filename for word in ("worksheets/", "sharedStrings", "calcChain"))
                most = limits.XLSX_TAGS if is_data else limits.XLSX_OTHER_TAGS
                tags[most] += content.count(b"<") - content.count(b"</")
                if tags[most] > most:
                    raise OptionError(f"{file} has more than {most:,} XML elements; save the cases as CSV")
                has_formulas = has_formulas or bool(_FORMULA.search(content))
    return has_formulas


def _opened(data: bytes, data_only: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs state a sheet's size wrongly, and rows past it would be dropped.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), 1)


def _rows(sheet: Any) -> Iterator[Row]:
    return (Row(number, [_value(cell) for cell in cells]) for number, cells in _cells(sheet))


def _value(cell: Any) -> object:
    if cell.value is None:
        # A formula whose value is the empty text has this type, and is not one that lacks its value.
        return "" if cell.data_type == "str" else None
    is_percent = cell.data_type == "n" and "%" in _QUOTED.sub("", cell.number_format or "")
    return Percent(cell.value) if is_percent else cell.value


def _with_unsolved(data: bytes, name: str) -> Iterator[Row]:
    """Marks the formulas that have no saved value, which would otherwise pass for empty cells."""
    with closing(_opened(data, data_only=True)) as solved, closing(_opened(data, data_only=False)) as written:
        for row, (_, cells) in zip(_rows(solved[name]), _cells(written[name]), strict=True):
            values = list(row.cells)
            for column, cell in enumerate(cells):
                if cell.data_type == "f" and values[column] is None:
                    values[column] = Unsolved(getattr(cell.value, "text", cell.value))
            yield Row(row.number, values)


def xlsx_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """One sheet, whose first row stays in view. None is an empty cell."""
    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("petrisim")
    sheet.freeze_panes = "A2"
    for row in rows:
        if len(row) > (most := limits.XLSX_COLUMNS):
            raise OptionError(f"the table has {len(row):,} columns, and a workbook holds {most:,}; write CSV")
        sheet.append([_written(sheet, value) for value in row])
    book.save(out)
    return out.getvalue()


def _written(sheet: Any, value: object) -> object:
    if value is None or isinstance(value, bool) or (isinstance(value, int) and abs(value) < 10**15):
        return value
    # Left to itself, openpyxl rounds a number to 16 digits, and takes a text that starts with = for a formula.
    is_number = isinstance(value, float) and math.isfinite(value)
    cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", str(value)))
    cell.data_type = "n" if is_number else "s"
    if str(value).startswith(("=", "+", "-", "@")) and not is_number:
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell
