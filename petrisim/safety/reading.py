"""Reads safety functions and registers from TOML files. Their values are checked when they are first used."""

import os
from collections.abc import Sequence
from pathlib import Path

from petrisim.errors import Fault, ModelError, PetrisimError
from petrisim.files import FilePath, SourceFile, read_text
from petrisim.notice import Notice, counted
from petrisim.safety.assessment.register_verdict import Failure
from petrisim.safety.function import SafetyFunction, from_sheet
from petrisim.safety.register import Register, as_register, by_name
from petrisim.safety.spec import keys
from petrisim.safety.spec.contents import contents_of
from petrisim.safety.spec.toml_file import parse_table, toml_text


class OnlyLibraryError(ModelError):
    """The file has devices or shared groups, but no function."""


def parse_function(text: str, name: str = "function", file: str = "function") -> SafetyFunction | Register:
    """A register if the text has `[[function]]`."""
    table = parse_table(text, file)
    contents = contents_of(table, name, file)
    if not contents.sheets:
        hint = f'in the file of a function, write include = ["{Path(file).name}"]'
        raise OnlyLibraryError([Fault(file, "this is a library, with no [[function]] and no [[group]]", hint=hint)])
    functions = [from_sheet(sheet) for sheet in contents.sheets]
    if not contents.is_register:
        return functions[0]
    first: dict[str, SafetyFunction] = {}
    failures = []
    for function, sheet in zip(functions, contents.sheets, strict=True):
        if first.setdefault(function.name, function) is not function:
            error = sheet.top.place.error("name", f"{function.name} is already the name of an earlier function")
            failures.append(Failure(function.name, file, str(error)))
    library = contents.library
    if library.files:
        entries = {kind: {e.name: e.table.content for e in library.entries(kind).values()} for kind in keys.NAMED}
        text = toml_text({key: value for key, value in table.content.items() if key != "include"} | entries)
    files = [SourceFile(file, table.place.source.text), *library.files]
    return Register(contents.name, contents.about or {}, first, files, text, failures)


def read_register(paths: Sequence[FilePath]) -> Register:
    """The functions of several files. A file that cannot be read does not stop the others."""
    parts, failures, notices = list[Register](), list[Failure](), list[Notice]()
    for path in {os.path.realpath(path): str(path) for path in paths}.values():
        try:
            parts.append(as_register(parse_function(read_text(path), Path(path).stem, path)))
        except OnlyLibraryError:
            notices.append(Notice("only-library", f"{path} is a library with no function, so it has no row"))
        except PetrisimError as error:
            failures.append(Failure(Path(path).name, path, str(error)))
    if not parts and not failures:
        raise PetrisimError("these files are libraries of devices, and none of them has a function")
    functions = by_name([function for part in parts for function in part.values()])
    files = list({os.path.realpath(file.path): file for part in parts for file in part.files}.values())
    failures += [failure for part in parts for failure in part.failures]
    abouts = [part.about for part in parts if part.about]
    about = {key: text for key, text in (abouts or [{}])[0].items() if all(other.get(key) == text for other in abouts)}
    name = parts[0].name if len(parts) == 1 and not failures else counted(len(parts) + len(failures), "file")
    return Register(name, about, functions, files, "", failures, notices)
