"""Divides a file into the data sheets of its functions."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.notice import Notice
from petrisim.safety.spec import keys, values
from petrisim.safety.spec.includes import library_of
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.library import Library
from petrisim.safety.spec.sheet import Sheet
from petrisim.safety.spec.tables import TableReader, ValidationState
from petrisim.safety.spec.validation import read_about


class Contents(NamedTuple):
    sheets: list[Sheet]
    library: Library
    is_register: bool = False
    name: str = ""
    about: dict[str, str] | None = None


def contents_of(file: Table, name: str, path: str | None) -> Contents:
    """Only what all functions depend on is checked here. A file that has only a library has no sheets."""
    library = library_of(file, path)
    top = replace(file, content={key: value for key, value in file.content.items() if key not in keys.OF_FILE})
    if "function" not in file.content:
        is_library = (library.device or library.shared) and top.content.keys() <= {"name", "about", "defaults"}
        return Contents([] if is_library else [Sheet(top, name, library)], library)
    state = ValidationState(file.place.source.file, frozenset())
    reader = TableReader(state, file, keys.FUNCTION, inner=(*keys.OF_FUNCTION, *keys.OF_FILE))
    functions, about = reader.tables("function", limits.REGISTER_FUNCTIONS), read_about(reader)
    if "group" in file.content:
        hint = "write [[function.group]] for a group of the function above it, or [shared.NAME] for one to use"
        at = next(iter(file.place.inner("group")), None)
        problem = "a file with [[function]] cannot have a [[group]] of its own"
        state.errors.append(at.error_at_start(problem, hint) if at else file.place.error("group", problem, hint))
    if not functions and reader.is_valid:
        reader.error("function", "is empty")
    if state.errors:
        raise ModelError(state.errors)
    library = replace(library, warnings=(*library.warnings, *_late_defaults(file)))
    sheets = [_sheet(function, number, top, library) for number, function in enumerate(functions, 1)]
    return Contents(sheets, library, True, reader.get("name", name), about)


def _sheet(function: Table, number: int, top: Table, library: Library) -> Sheet:
    name = f"function{number}"
    with suppress(values.BadValueError):
        name = values.name(function.content.get("name"))
    merged = function.with_keys_of(top, [key for key in top.content if key not in function.content and key != "name"])
    for key in ("defaults", "about", "demand"):
        if isinstance(own := function.content.get(key), dict) and isinstance(common := top.content.get(key), dict):
            replaced = keys.replaced_by(own)
            kept = {name: value for name, value in common.items() if name not in replaced}
            merged = replace(merged, content={**merged.content, key: kept | own})
    return Sheet(merged, name, library, label=f"{name}: ")


def _late_defaults(file: Table) -> Iterator[Notice]:
    """A table that follows a [[function]] looks like a part of it."""
    first = min((place.start for place in file.place.inner("function")), default=file.place.end)
    for key, header in (("demand", "[function.demand]"), ("common_cause", "[[function.common_cause]]")):
        if any(place.start > first for place in file.place.inner(key)):
            problem = f"{header.replace('function.', '')} applies to every function of {file.place.source.file}"
            yield Notice(
                "applies-to-all", f"{problem}; write {header} for one, or else move it above the first function"
            )
