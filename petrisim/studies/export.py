"""A study's table as plain data, and as a file."""

import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from petrisim.files import FilePath
from petrisim.model.tables.files import write_table
from petrisim.results.documents import header, json_text


def plain_rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    """Rows of Python values. A missing value is None."""
    for row in frame.itertuples(index=False, name=None):
        cells = (cell.item() if hasattr(cell, "item") else cell for cell in row)
        yield [None if cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)) else cell for cell in cells]


def sweep_json(frame: pd.DataFrame) -> str:
    about = {key: frame.attrs[key] for key in ("method", "seed", "confidence", "baseline", "warnings")}
    rows = [dict(zip(frame.columns, row, strict=True)) for row in plain_rows(frame)]
    return json_text({**header(**frame.attrs["model"]), **about, "rows": rows})


def is_json(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".json"


def save_frame(frame: pd.DataFrame, path: FilePath) -> None:
    write_table(path, chain([list(frame.columns)], plain_rows(frame)))
