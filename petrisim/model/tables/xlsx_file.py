"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.worksheet.cell_range import CellRange

from petrisim import limits
from petrisim.errors import OptionError, PetrisimError, shortened
from petrisim.model.tables.table import IsHeading, RawTable, Row, Sought, filled_rows, find_header, table_of
from petrisim.model.tables.xlsx_formats import formatted
from petrisim.model.tables.xlsx_formulas import CellAddress, with_formulas_checked
from petrisim.notice import listed

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(rb"<(\w{1,20}:)?f[ >/]")
_MERGED = re.compile(rb"""<(?:\w{1,20}:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_RUN = re.compile(rb"(?P<style><rPr>(?:<[^<>]*/>|\s){0,200}</rPr>\s*<t(?: [^<>]*)?>)(?P<text>[^<]*)")
_SUPERSCRIPTS = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")
_NEEDS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calc(?:Completed|OnSave)=["'](?:0|false)""")
_TRANSITIONAL = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}


def read_xlsx(data: bytes, file: str, sought: Sought) -> RawTable:
    """Reads the sheet that is sought, or by default the only visible sheet that has a header."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns about each feature that it would lose on saving, but this workbook is never saved.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(data, file, sought)
    except (PetrisimError, MemoryError):
        raise
    except Exception as error:  # a damaged file makes openpyxl raise almost any type of exception
        raise OptionError(f"{file} cannot be read as an xlsx workbook: {shortened(error, 200)}") from None


def _read(data: bytes, file: str, sought: Sought) -> RawTable:
    is_heading, wanted, content, choose = sought
    parts = _inspect(data, file)
    data = _rewritten(data) if parts.is_strict or parts.has_styled_text else data
    with closing(_opened(data, data_only=True)) as book:
        names = [sheet.title for sheet in book.worksheets]
        if wanted is None:
            hidden = [name for name in names if book[name].sheet_state != "visible"]
            names = [name for name in names if name not in hidden]
        else:
            matching = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
            if not matching:
                raise OptionError(f"{file} has no sheet {wanted}; it has {listed(names)}")
            names, hidden = matching, []
        hidden = [name for name in hidden if _has_header(islice(_rows(book[name]), limits.HEADER_ROWS), is_heading)]
        sheets = {name: filled_rows(_rows(book[name]), f"{file}, sheet {name}") for name in names}
        headed = [name for name, rows in sheets.items() if _has_header(rows, is_heading)]
        if len(possible := headed or [name for name, rows in sheets.items() if rows and not hidden]) > 1:
            what = content if headed else "data"
            raise OptionError(f"{file} has {what} on the sheets {listed(possible)}; choose one with {choose}")
        if hidden and not headed:
            raise OptionError(f"{file} has {content} only on the hidden sheet {listed(hidden)}; give {choose}")
        name = headed[0] if headed else max(names, key=lambda name: bool(sheets[name]))
        rows, source = sheets[name], f"{file}, sheet {name}"
        if parts.has_formulas:
            saved, formulas = list(_rows(book[name])), _formulas(data, name)
            checked = with_formulas_checked(saved, formulas, parts.needs_calculation, parts.has_calculation_chain)
            rows = filled_rows(checked, source)
        if parts.has_merged_cells:
            rows = _with_merged_cells(rows, _merged_ranges(book[name]), is_heading)
        struck = {number for number, cells in _cells(book[name]) if _is_struck(cells)} if parts.has_struck_font else ()
    return replace(table_of(source, rows, is_heading), hidden_sheets=hidden, struck_rows=struck)


def _is_struck(cells: Iterable[Any]) -> bool:
    return next((bool(cell.font.strike) for cell in cells if cell.value is not None), False)


def _has_header(rows: Iterable[Row], is_heading: IsHeading) -> bool:
    return find_header(list(rows), is_heading)[1][0] > 0


@dataclass
class _Parts:
    has_formulas: bool = False
    has_merged_cells: bool = False
    has_calculation_chain: bool = False
    needs_calculation: bool = False
    is_strict: bool = False
    has_styled_text: bool = False
    has_struck_font: bool = False


def _inspect(data: bytes, file: str) -> _Parts:
    """Refuses a workbook that is too large when unpacked, and returns the features that it uses."""
    found, tags = _Parts(), {limits.XLSX_TAGS: 0, limits.XLSX_OTHER_TAGS: 0}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.XLSX_BYTES:
            raise OptionError(f"{file} unpacks to more than {limits.XLSX_BYTES // 10**6} MB; save it as CSV")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it uses a compression method that spreadsheets do not use")
            # Read only the stated size. A part that is really larger then uses no more memory, and fails its checksum.
            with archive.open(part) as unpacked:
                content = unpacked.read(part.file_size + 1)
            if part.filename.endswith((".xml", ".rels")):
                is_data = any(word in part.filename for word in ("worksheets/", "sharedStrings", "calcChain"))
                most = limits.XLSX_TAGS if is_data else limits.XLSX_OTHER_TAGS
                tags[most] += content.count(b"<") - content.count(b"</")
                if tags[most] > most:
                    raise OptionError(f"{file} has more than {most:,} XML elements; save it as CSV")
                found.has_formulas |= bool(_FORMULA.search(content))
                found.has_merged_cells |= b"mergeCell" in content
                found.has_calculation_chain |= "calcChain" in part.filename
                found.has_styled_text |= is_data and (b"superscript" in content or b"strike" in content)
                if not is_data:
                    found.has_struck_font |= b"<strike" in content
                    found.needs_calculation |= bool(_NEEDS_CALCULATION.search(content))
                    found.is_strict |= any(namespace in content for namespace in _TRANSITIONAL)
    return found


def _rewritten(data: bytes) -> bytes:
    """The workbook with the usual namespaces in place of Strict ones, and with `_as_plain_run` applied to its text."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as strict, zipfile.ZipFile(out, "w") as archive:
        for name in dict.fromkeys(strict.namelist()):
            content = strict.read(name)
            for own, usual in _TRANSITIONAL.items():
                content = content.replace(own, usual)
            archive.writestr(name, _RUN.sub(_as_plain_run, content) if name.endswith(".xml") else content)
    return out.getvalue()


def _as_plain_run(run: re.Match[bytes]) -> bytes:
    """Turns superscript and strikethrough into characters. Otherwise 10⁴ is read as 104, and a deleted 8 is kept."""
    text = run["text"].decode(errors="replace")
    if b"superscript" in run["style"]:
        text = re.sub(r"(&[^;]*;)|[^&]+", lambda part: part[1] or part[0].translate(_SUPERSCRIPTS), text)
    if re.search(rb"""strike(?! val=["'](?:0|false))""", run["style"]):
        text = re.sub(r"(&[^;]*;|\S)", "\\1\u0336", text)
    return run["style"] + text.encode()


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
        # The type "str" marks a formula whose value is the empty text. That is not a missing value.
        return "" if cell.data_type == "str" else None
    has_format = cell.data_type in ("n", "s") and cell.number_format not in (None, "General")
    return formatted(cell.value, cell.number_format) if has_format else cell.value


def _formulas(data: bytes, name: str) -> dict[CellAddress, str]:
    with closing(_opened(data, data_only=False)) as book:
        return {
            (number, column): str(getattr(cell.value, "text", cell.value))
            for number, cells in _cells(book[name])
            for column, cell in enumerate(cells)
            if cell.data_type == "f"
        }


def _merged_ranges(sheet: Any) -> list[CellRange]:
    # In read-only mode, openpyxl has no public list of merged cells.
    with sheet._get_source() as source:
        return [CellRange(found.decode()) for found in _MERGED.findall(source.read())]


def _with_merged_cells(rows: Sequence[Row], merged: Sequence[CellRange], is_heading: IsHeading) -> list[Row]:
    """Copies the value of a merged cell into all the cells that it covers. A heading stays in its first column."""
    numbers, cells = [row.number for row in rows], [list(row.cells) for row in rows]
    width, budget = max(map(len, cells), default=0), limits.TABLE_CELLS
    for area in merged:
        first, end = bisect_left(numbers, area.min_row), bisect_right(numbers, area.max_row)
        if first == end or numbers[first] != area.min_row:
            continue
        value, left = rows[first].cell(area.min_col - 1), area.min_col - 1
        right = area.min_col if isinstance(value, str) and is_heading(value) else min(area.max_col, width)
        if (budget := budget - (end - first) * max(right - left, 1)) < 0:
            raise ValueError("its merged cells cover too large an area")
        for row in cells[first:end]:
            row += [None] * (right - len(row))
            row[left:right] = [value] * (right - left)
    return list(map(Row, numbers, cells))


def xlsx_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """The rows of each sheet, by its name. The first row stays in view. None is an empty cell."""
    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        _fill(book.create_sheet(name), rows)
    book.save(out)
    return out.getvalue()


def _fill(sheet: Any, rows: Iterable[Sequence[object]]) -> None:
    sheet.freeze_panes = "A2"
    with closing(sheet):  # an open sheet would print a traceback when it is discarded
        for number, row in enumerate(rows, 1):
            if number > limits.XLSX_ROWS:
                raise OptionError(
                    f"the table has more than {limits.XLSX_ROWS:,} rows, which is the xlsx limit; write CSV"
                )
            if len(row) > (most := limits.XLSX_COLUMNS):
                raise OptionError(f"the table has {len(row):,} columns, but the xlsx limit is {most:,}; write CSV")
            sheet.append([_written(sheet, value) for value in row])


def _written(sheet: Any, value: object) -> object:
    if value is None or isinstance(value, bool) or (isinstance(value, int) and abs(value) < 10**15):
        return value
    # By default, openpyxl rounds a number to 16 digits, and treats text that starts with = as a formula.
    is_number = isinstance(value, float) and math.isfinite(value)
    cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", str(value)))
    cell.data_type = "n" if is_number else "s"
    if str(value).startswith(("=", "+", "-", "@")) and not is_number:
        cell.quotePrefix = True  # so that it stays text when it is edited
    return cell
