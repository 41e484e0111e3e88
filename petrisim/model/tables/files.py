"""Opens and saves a table in the format of its file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from petrisim.errors import OptionError
from petrisim.files import FilePath, decode, write_atomically
from petrisim.model.tables.csv_file import csv_text, read_csv
from petrisim.model.tables.table import RawTable, Row, Sought, filled_rows

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(data: bytes, file: str, sought: Sought) -> RawTable:
    if data.startswith(_OLD_OFFICE):
        raise OptionError(f"{file} is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    if data.startswith(_ZIP):
        if b"opendocument" in data[:200]:
            raise OptionError(f"{file} is an OpenDocument file; save it as xlsx or CSV")
        from petrisim.model.tables.xlsx_file import read_xlsx

        return read_xlsx(data, file, sought)
    if sought.sheet is not None:
        raise OptionError(f"{sought.sheet_option} is for xlsx workbooks, and {file} is not one")
    return read_csv(decode(data, file), file, sought.is_heading)


def frame_table(frame: Any, source: str) -> RawTable:
    """A pandas DataFrame. An index with a name is its first column."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = Row(0, [str(name) for name in frame.columns])
    return RawTable(source, header, filled_rows(map(Row._make, enumerate(cells, 1)), source))


def write_table(path: FilePath, rows: Iterable[Sequence[object]], **more: Iterable[Sequence[object]]) -> None:
    """Writes xlsx if that is the extension, and otherwise CSV. Only xlsx has room for the `more` sheets."""
    if Path(path).suffix.lower() == ".xlsx":
        from petrisim.model.tables.xlsx_file import xlsx_bytes

        write_atomically(path, xlsx_bytes({"petrisim": rows, **more}))
    else:
        write_atomically(path, csv_text(rows))
