"""Reads the tables that a Python caller gives to a net."""

import os
from collections.abc import Mapping
from typing import Any

from petrisim.errors import OptionError, shortened
from petrisim.files import require_path
from petrisim.language.tokens import canonical
from petrisim.model.linking.linker import GivenTable, open_file
from petrisim.model.tables.files import frame_table


def given_table(name: str, source: Any, sheet: str | None = None) -> GivenTable:
    """`source` is a path, a DataFrame or a list of dicts. It is copied, so a later change of it has no effect."""
    if isinstance(source, str | os.PathLike):
        require_path(source)
        return GivenTable(open_file(os.fspath(source)), sheet)
    import pandas as pd

    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        source = pd.DataFrame(list(source), dtype=object)
    if not isinstance(source, pd.DataFrame):
        raise OptionError(
            f"the table {name} must be a path, a DataFrame or a list of dicts, not {shortened(repr(source))}"
        )
    if sheet is not None:
        raise OptionError(f"a sheet is a part of an xlsx file, and the table {name} is not a file")
    if not any(source.index.names) and not pd.api.types.is_numeric_dtype(source.index) and len(source):
        source = source.rename_axis("key") if source.index.nlevels == 1 and "key" not in source else source
    return GivenTable(frame_table(source, f"the given table {name}"))


def given_tables(tables: object) -> dict[str, GivenTable]:
    if tables is None:
        return {}
    if not isinstance(tables, Mapping) or not all(isinstance(name, str) for name in tables):
        raise OptionError(f'`tables` must be a dict such as {{"eq": frame}}, not {shortened(repr(tables))}')
    return {canonical(name): given_table(name, source) for name, source in tables.items()}
