"""A text with a name, and places in it."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from petrisim.errors import Fault, ModelError


@dataclass(frozen=True)
class Source:
    file: str
    text: str

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n"):
            starts.append(starts[-1] + len(line) + 1)
        return starts


class Position(NamedTuple):
    source: Source
    offset: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.offset)

    def fault(self, message: str, hint: str = "") -> Fault:
        line, starts = self.line, self.source.line_starts
        excerpt = self.source.text[starts[line - 1] : starts[line] - 1]
        return Fault(self.source.file, message, line, self.offset - starts[line - 1] + 1, excerpt, hint)

    def error(self, message: str, hint: str = "") -> ModelError:
        return ModelError([self.fault(message, hint)])
