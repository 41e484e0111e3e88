"""A source text with its file name, and positions in that text."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from petrisim.errors import Fault, ModelError


@dataclass(frozen=True)
class Source:
    file: str
    text: str
    is_value: bool = False  # from a cell, a key or an option, where unclear text is an error and not a warning

    @cached_property
    def lines(self) -> list[str]:
        """Cached, so that many errors in one long line share one copy of it."""
        return self.text.split("\n")

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.lines)]


@dataclass(slots=True, unsafe_hash=True)
class Position:
    """It is never changed. A frozen class or a named tuple would take twice as long to build."""

    source: Source
    offset: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.offset)

    @property
    def file_and_line(self) -> str:
        return f"{self.source.file}:{self.line}"

    @property
    def place(self) -> str:
        return self.error_record("").place

    def error_record(self, message: str, hint: str = "") -> Fault:
        line, source = self.line, self.source
        column = self.offset - source.line_starts[line - 1] + 1
        return Fault(source.file, message, line, column, source.lines[line - 1], hint)

    def error(self, message: str, hint: str = "") -> ModelError:
        return ModelError([self.error_record(message, hint)])
