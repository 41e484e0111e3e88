"""Reads a library of devices from a CSV or xlsx file, with a row for each device."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from petrisim.errors import Fault, ModelError, OptionError, did_you_mean
from petrisim.language.source import Source
from petrisim.language.spelling import folded
from petrisim.language.table import Cell, Column, TableData
from petrisim.language.writer import number_text
from petrisim.model.tables.fields import Fields
from petrisim.model.tables.files import read_table
from petrisim.model.tables.keyed_table import keyed_table
from petrisim.model.tables.table import Sought
from petrisim.notice import Notice
from petrisim.safety.spec import keys, values
from petrisim.safety.spec.hints import key_meant
from petrisim.safety.spec.layout import Place, Table
from petrisim.safety.spec.library import Entry

_COVERAGE = re.compile(r"(?i)coverage[ ._:-]+(?:of )?(.+)|(.+?)[ ._-]+coverage")
_NAME_HEADINGS = ("device", "devicename", "name")
# The keys whose values are words, with what a heading for one of them may contain.
_WORD_KEYS = {"type": "typ|class", "sc": "sil|^sc|capab|system"}
_LIKE_A_KEY = re.compile(r"l[a]?m[bd]|cov|ptc|cpt|fail|rate|life|replac|mt[bt]f|pf[dh]")
_PRODUCT = ("manufacturer", "vendor", "model")  # they give the description of a device that has none
_NO_DATA = ("no", "nr", "item", "sff", *_PRODUCT)  # the SFF is computed from the rates
_ADVICE = {
    "replac": "did you mean replace_every?",
    "pf[dh]": "a certified value belongs in a group or in [shared.NAME]",
}
_NOT_GIVEN = re.compile(r"(?i)[-–—]|n/?a|n\.a\.")
_UNITS = {values.rate: (-1, " /h"), values.life: (1, " h"), values.fraction: (0, "")}
_COLUMNS = {name: key for name, key in keys.DEVICE.items() if name != "coverage"}


class _DeviceFields(Fields):
    def __init__(self) -> None:
        super().__init__(_COLUMNS)

    def is_read(self, name: str) -> bool:
        return super().is_read(name) or bool(_test_of(name))


def _test_of(heading: str) -> str:
    """The test whose coverage a column holds, as in `coverage.proof` or `Proof coverage`."""
    found = _COVERAGE.fullmatch(heading)
    test = values.lookup_key(found[1] or found[2]) if found else ""
    return "" if test == "diagnostic" or re.search(r"%|\)$|\]$", heading) else test


def read_device_table(data: bytes, file: str, sheet: str | None) -> list[Entry]:
    fields = _DeviceFields()
    try:
        sought = Sought(fields.is_heading, sheet, "devices", 'its name after a #, as in "devices.xlsx#Valves"')
        table = keyed_table(read_table(data, file, sought), fields, key_names=_NAME_HEADINGS)
    except OptionError as error:
        raise ModelError([_fault(line, file) for line in str(error).split("\n")]) from None
    first, *others = table.columns
    read = [column for column in others if fields.is_read(column.name)]
    if errors := [*_heading_errors(table, fields)]:
        raise ModelError(errors)
    unread = [column.name for column in others if column not in read and _may_be_data(column, table)]
    notices = [Notice("unread-column", f"{table.source}: the column {name} is not read") for name in unread]
    certificates = [column.name for column in others if key_meant(column.name, keys.TEXTS) == "source"]
    if certificates and "source" not in certificates:
        advice = "give it the heading source to show it in the report"
        notices.append(Notice("unread-column", f"{table.source}: the column {certificates[0]} is not read; {advice}"))
    notices += [Notice("units", f"{table.place(column)}: {column.remark}") for column in read if column.remark]
    product = [column for column in table.columns if _word_of(column) in _PRODUCT]
    return [_entry(table, first, read, product, row, [*table.warnings, *notices]) for row in range(len(table.keys))]


def _fault(message: str, file: str) -> Fault:
    place, colon, text = message.partition(": ")
    if colon and (place == file or ", cell " in place):
        return Fault(place, text)
    return Fault(file, "this file" + message.removeprefix(file) if message.startswith(file) else message)


def _word_of(column: Column) -> str:
    return re.sub(r"\W", "", folded(column.name)) or "no"  # as in a column "#"


def _may_be_data(column: Column, table: TableData) -> bool:
    if _word_of(column) in _NO_DATA:
        return False
    return _has_numbers(column) or any(_could_give(key, column, table) for key in _WORD_KEYS)


def _could_give(key: str, column: Column, table: TableData) -> bool:
    """Whether the table lacks this key, and the column has a value of it."""
    for cell in filter(None, column.cells if all(other.name != key for other in table.columns) else ()):
        with suppress(values.BadValueError):
            return bool(_COLUMNS[key].read(cell.text))
    return False


def _has_numbers(column: Column) -> bool:
    return any(cell and (cell.number is not None or cell.remark) for cell in column.cells)


def _heading_errors(table: TableData, fields: Fields) -> Iterator[Fault]:
    first, *others = table.columns
    if fields.is_read(first.name) and first.name != "tag":
        problem = f"the first column must hold the names of the devices, not {first.name}"
        yield Fault(table.place(first), problem, hint="or give the column of the names the heading device")
    tests = [_test_of(column.name) for column in others]
    for column, test in zip(others, tests, strict=True):
        if fields.is_read(column.name):
            if column.error or (test and tests.count(test) > 1):
                yield Fault(table.place(column), column.error or f"two columns give the coverage of {test}")
            continue
        meant = key_meant(column.name, {name: key for name, key in keys.DEVICE.items() if name not in keys.TEXTS})
        alike = (key for key, words in _WORD_KEYS.items() if re.search(words, folded(column.name)))
        meant = meant or next((key for key in alike if _could_give(key, column, table)), None)
        near = did_you_mean(column.name, [name for name in _COLUMNS if len(name) > 4 and name not in keys.TEXTS])
        # A column that is left out in silence would give a wrong number.
        if column.name.startswith("?") and _has_numbers(column):
            hint = "a λ was probably lost when the file was saved; save it as CSV UTF-8 or xlsx, or write lambda"
            yield Fault(table.place(column), f"{column.name} is not a key of a device", hint=hint)
        elif meant or (_has_numbers(column) and (near or _LIKE_A_KEY.search(folded(column.name)))):
            advice = next((text for words, text in _ADVICE.items() if re.search(words, folded(column.name))), "")
            hint = f"did you mean {meant}?" if meant else near or advice or "rename or remove this column"
            if "coverage" in hint or (re.search("cov|ptc|cpt", folded(column.name)) and meant != "dc"):
                hint = "write coverage and the name of the test, as in: coverage proof (%)"
            yield Fault(table.place(column), f"{column.name} is not a key of a device", hint=hint)


def _entry(
    table: TableData, first: Column, columns: list[Column], product: list[Column], row: int, notices: list[Notice]
) -> Entry:
    content: dict[str, Any] = {}
    cells, name = {"": table.place(first, row)}, table.keys[row]
    given = {column.name for column in columns if column.cells[row]}
    for column in columns:
        test, cell, place = _test_of(column.name), column.cells[row], table.place(column, row)
        key = "coverage" if test else column.name
        cells.setdefault(key, place)
        if cell is None and key == "lambda_du" and "lambda_d" not in given:
            content[key] = values.Unreadable("is empty", "give the rate, or write 0")
        elif cell is None and key == "lambda_su" and "lambda_sd" in given:
            text = (
                "the cell is empty, so lambda_su is assumed to be 0 and STR may be too low; give the rate, or write 0"
            )
            notices.append(Notice("safe-rate-assumed", f"{place}: {text}"))
        elif cell is None or (key not in keys.RATES and _NOT_GIVEN.fullmatch(cell.text)):
            continue
        elif test:
            content.setdefault(key, {})[test] = _value(cell, values.fraction)
        else:
            content[key] = _value(cell, _COLUMNS[key].read)
        if cell and cell.number is not None and cell.remark and key not in keys.TEXTS:
            notices.append(Notice("units", f"{place}: {cell.remark}"))
        elif cell and (test or key == "dc") and "%" in cell.text and 0 < (cell.number or 0) <= 0.01:
            notices.append(Notice("units", f"{place}: this is read as {cell.text}, which is a very low coverage"))
    words = (cell.text for column in product if (cell := column.cells[row]))
    if "description" not in content and (description := " ".join(words)):
        content["description"] = description
    empty = (test for column in columns if (test := _test_of(column.name)) and test not in content.get("coverage", {}))
    return Entry(name, Table(content, Place(Source(table.source, ""), cells=cells)), tuple(notices), tuple(empty))


def _value(cell: Cell, read: Any) -> Any:
    """The cell as a data sheet would give it. The table has decided its decimal mark and its unit."""
    if read not in _UNITS:
        return cell.text
    if cell.number is None:
        return values.Unreadable(f"is {values.shown(cell.text)}, which cannot be read", cell.remark or "give a number")
    dimension, unit = _UNITS[read]
    if cell.dimension == dimension != 0:
        texts = {values.rate: values.rate_text, values.life: values.time_text}
        text = texts[read](values.rounded(cell.number))
        return text if " " in text and "." not in text else number_text(values.rounded(cell.number)) + unit
    return cell.text if cell.dimension or ("%" in cell.text and dimension) else values.rounded(cell.number)
