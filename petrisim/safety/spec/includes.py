"""Collects the devices and shared groups of a file, and of the files that it includes."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from petrisim import limits
from petrisim.errors import Fault, ModelError, shortened
from petrisim.files import SourceFile, decode, read_bytes
from petrisim.notice import Notice, listed
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.library import Entry, Library, with_defaults
from petrisim.safety.spec.toml_file import parse_table, toml_text
from petrisim.safety.spec.values import lookup_key, shown

_NOUNS = {"device": "device", "shared": "shared group"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_SHEET = re.compile(r"(?i)(.+\.xls[xm])#(.+)")


def library_of(file: Table, path: str | None) -> Library:
    """`path` is None if the data sheet is not in a file. It then includes files relative to the working folder."""
    collector = _Collector()
    collector.seen |= {(os.path.realpath(path), None)} if path else set()
    collector.add_file(file, os.path.dirname(path or ""), is_included=False)
    if collector.errors:
        raise ModelError(collector.errors)
    return Library(
        collector.entries["device"], collector.entries["shared"], tuple(collector.files), tuple(collector.warnings)
    )


class _Collector:
    def __init__(self) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in _NOUNS}
        self.seen: set[tuple[str, str | None]] = set()
        self.files: list[SourceFile] = []
        self.errors: list[Fault] = []
        self.warnings: list[Notice] = []

    def add_file(self, file: Table, folder: str, is_included: bool) -> None:
        names = file.content.get("include", [])
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list) or not all(isinstance(name, str) and name.strip() for name in names):
            problem = f"include must be a list of file names, not {shown(names)}"
            self.errors.append(file.place.error("include", problem, 'for example, write include = ["devices.toml"]'))
            names = []
        for name in names:
            self._include(file, folder, name)
        for kind in _NOUNS:
            for entry in self._entries_of(file, kind):
                # A shared group means the same in every file that uses it.
                if kind == "shared" and is_included and isinstance(file.content.get("defaults"), dict):
                    defaults = file.inner("defaults").with_path(entry.table.place.path)
                    entry = entry._replace(table=with_defaults(entry.table, defaults))
                self._add(kind, entry)

    def _include(self, file: Table, folder: str, name: str) -> None:
        name, sheet = found.groups() if (found := _SHEET.fullmatch(name.strip())) else (name.strip(), None)
        path = os.path.normpath(os.path.join(folder, name.replace("\\", "/")))
        try:
            data = read_bytes(path.replace("\0", "\\0"))
        except ModelError as error:
            (cause,) = error.faults
            self.errors.append(file.place.error("include", f"cannot include {path}: {cause.message}", cause.hint))
            return
        if (os.path.realpath(path), sheet) in self.seen:
            return
        self.seen.add((os.path.realpath(path), sheet))
        if len(self.seen) > limits.INCLUDED_FILES:
            raise ModelError([file.place.error("include", f"more than {limits.INCLUDED_FILES} files are included")])
        if Path(path).suffix.lower() in _TABLE_SUFFIXES:
            from petrisim.safety.spec.device_table import read_device_table

            devices = read_device_table(data, path, sheet)
            text = toml_text({"device": {entry.name: entry.table.content for entry in devices}})
            self.files.append(SourceFile(path, text))
            for entry in devices:
                self._add("device", entry)
            return
        included = parse_table(text := decode(data, path), path)
        self.files.append(SourceFile(path, text))
        self._warn_of_unused_keys(included, path)
        self.add_file(included, os.path.dirname(path), is_included=True)

    def _warn_of_unused_keys(self, included: Table, path: str) -> None:
        taken = {"include", "about", "name", *_NOUNS, *(["defaults"] if "shared" in included.content else [])}
        if "function" not in included.content and (left := [key for key in included.content if key not in taken]):
            problem = f"include takes only devices and shared groups, so it leaves out {listed(left)} of {path}"
            self.warnings.append(Notice("not-included", f"{problem}; write that in the file of the function"))

    def _entries_of(self, file: Table, kind: str) -> Iterator[Entry]:
        tables, places = file.content.get(kind, {}), file.place.named(kind)
        if not isinstance(tables, Mapping) or not all(isinstance(table, Mapping) for table in tables.values()):
            problem, hint = (
                f"each {_NOUNS[kind]} needs a table with its name",
                f"write a line [{kind}.NAME] above its keys",
            )
            self.errors.append(file.place.error(kind, problem, hint))
            return
        spellings = {lookup_key(name): name for name in places}
        for key, content in tables.items():
            name = spellings.get(lookup_key(key), " ".join(str(key).split()))
            place = places.get(name) or next(iter(file.place.inner(kind)), file.place.without_headers())
            if len(name) > limits.VALUE_LENGTH:
                self.errors.append(Fault(place.source.file, f"the name {shortened(name)} is too long"))
            yield Entry(name, Table(content, replace(place, path=f"{kind}.{name}.")))

    def _add(self, kind: str, entry: Entry) -> None:
        if (first := self.entries[kind].setdefault(lookup_key(entry.name), entry)) is not entry:
            problem = f"the {_NOUNS[kind]} {entry.name} is defined twice; the first is in {first.table.place.label}"
            self.errors.append(Fault(entry.table.place.label, problem, hint="rename or remove one of them"))
