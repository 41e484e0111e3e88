"""Where the tables and keys of a data sheet stand in its file, so that an error can point at them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from petrisim.errors import Fault
from petrisim.language.source import Position, Source
from petrisim.safety.spec.values import lookup_key

_PART = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_HEADER = re.compile(rf"(?m)^[ \t]*\[\[?[ \t]*([^\W\d]\w*(?:[ \t]*\.[ \t]*{_PART})*)[ \t]*\]\]?[ \t]*(?:#.*)?$")


class Header(NamedTuple):
    keys: tuple[str, ...]  # as they are spelt
    start: int


@dataclass(frozen=True)
class Place:
    """The text of one table, with the tables in it. `depth` is the number of keys in its own header."""

    source: Source
    start: int = 0
    end: int = 0
    headers: tuple[Header, ...] = ()
    depth: int = 0
    path: str = ""  # the prefix of a setting that changes this table, if other tables take its keys
    cells: Mapping[str, str] = field(default_factory=dict)  # in a spreadsheet, the cell of each key

    @classmethod
    def of_file(cls, source: Source) -> Place:
        found = _HEADER.finditer(source.text)
        headers = (Header(tuple(key.strip("\"'") for key in re.findall(_PART, h[1])), h.start()) for h in found)
        return cls(source, 0, len(source.text), tuple(headers))

    def inner(self, *keys: str) -> list[Place]:
        """The tables with these further keys in their headers."""
        wanted, depth, places = tuple(map(lookup_key, keys)), self.depth + len(keys), []
        for index, header in enumerate(self.headers):
            if len(header.keys) == depth and tuple(map(lookup_key, header.keys[self.depth :])) == wanted:
                places.append(self._table_at(index))
        return places

    def named(self, key: str) -> dict[str, Place]:
        """The tables with a header such as `[key.NAME]`, by the names as they are spelt."""
        found = ((i, h.keys) for i, h in enumerate(self.headers) if len(h.keys) == 2 and h.keys[0].lower() == key)
        return {keys[1]: self._table_at(index) for index, keys in found}

    def _table_at(self, index: int) -> Place:
        own, last = self.headers[index], index + 1
        prefix = [key.lower() for key in own.keys]
        while last < len(self.headers):
            keys = [key.lower() for key in self.headers[last].keys]
            if keys[: len(prefix)] != prefix or keys == prefix:
                break
            last += 1
        end = self.headers[last].start if last < len(self.headers) else self.end
        return Place(self.source, own.start, end, self.headers[index + 1 : last], len(prefix))

    def of_list(self, key: str, count: int) -> list[Place]:
        """The place of each table in a list. Those without a header are somewhere in this table."""
        found = self.inner(key)
        return found if len(found) == count else [self.without_headers()] * count

    def without_headers(self) -> Place:
        end = self.headers[0].start if self.headers else self.end
        return Place(self.source, self.start, end, path=self.path, cells=self.cells)

    @property
    def label(self) -> str:
        """The file with the line of the header, or the cell."""
        return self.cells[""] if self.cells else self.error_at_start("").place

    def error_at_start(self, message: str, hint: str = "") -> Fault:
        if not self.depth:
            return Fault(self.source.file, message, hint=hint)
        return Position(self.source, self.start).error_record(message, hint)

    def error(self, key: str | None, message: str, hint: str = "") -> Fault:
        """An error at the key, if that occurs exactly once in the table."""
        if self.cells:
            return Fault(self.cells.get(key or "", self.cells[""]), message, hint=hint)
        if key:
            pattern = re.compile(rf"#.*|(?<![\w\"']){re.escape(key)}(?=[ \t]*=)", re.IGNORECASE)
            own = pattern.finditer(self.source.text, self.start, self.without_headers().end)
            if len(found := [match.start() for match in own if match[0][:1] != "#"]) == 1:
                return Position(self.source, found[0]).error_record(message, hint)
        return Fault(self.source.file, message, hint=hint)


@dataclass(frozen=True)
class Table:
    """Keys and values, as they were written. `origins` has the places of the keys that come from other tables."""

    content: Mapping[Any, Any]
    place: Place
    origins: Mapping[str, Place] = field(default_factory=dict)

    def place_of(self, key: str) -> Place:
        return self.origins.get(key, self.place)

    def inner(self, key: str) -> Table:
        place = self.place_of(key)
        return Table(self.content[key], next(iter(place.inner(key)), place.without_headers()))

    def with_path(self, path: str) -> Table:
        return Table(self.content, replace(self.place, path=path))

    def items_of(self, key: str) -> list[Table]:
        listed = self.content.get(key, [])
        return list(map(Table, listed, self.place_of(key).of_list(key, len(listed))))

    def with_keys_of(self, other: Table, keys: list[str]) -> Table:
        content = {key: other.content[key] for key in keys} | dict(self.content)
        return Table(content, self.place, {key: other.place_of(key) for key in keys} | dict(self.origins))
