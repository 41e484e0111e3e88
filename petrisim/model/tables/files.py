"""Opens and saves a table in the format of its file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from petrisim.errors import OptionError
from petrisim.files import FilePath, decode, read_bytes, write_atomically
from petrisim.model.tables.csv_file import csv_text, read_csv
from petrisim.model.tables.table import IsHeading, RawTable
from petrisim.option_names import option

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(path: FilePath, is_heading: IsHeading, sheet: str | None = None) -> RawTable:
    """`is_heading` recognises the texts of the header row."""
    data, file = read_bytes(path), str(path)
    if data.startswith(_OLD_OFFICE):
        raise OptionError(f"{file} is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    if data.startswith(_ZIP):
        if b"opendocument" in data[:200]:
            raise OptionError(f"{file} is an OpenDocument file; save it as xlsx or CSV")
        from petrisim.model.tables.xlsx_file import read_xlsx

        return read_xlsx(data, file, is_heading, sheet)
    if sheet is not None:
        raise OptionError(f"{option('sheet')} is for xlsx workbooks, and {file} is not one")
    return read_csv(decode(data, file), file, is_heading)


def write_table(path: FilePath, rows: Iterable[Sequence[object]]) -> None:
    """Writes xlsx if that is the extension, and otherwise CSV."""
    if Path(path).suffix.lower() == ".xlsx":
        from petrisim.model.tables.xlsx_file import xlsx_bytes

        write_atomically(path, xlsx_bytes(rows))
    else:
        write_atomically(path, csv_text(rows))
