"""The scope in which an expression is resolved, and the value that results."""

from dataclasses import dataclass

from petrisim.errors import ModelError
from petrisim.language.table import Column, TableRow
from petrisim.model.expressions.tree import Expr
from petrisim.model.flat.origins import Counters, Instance

MISSION = "\nmission"  # the mission's key among the names; no declared name can contain a line break

# They are never changed. Frozen classes or named tuples would take twice as long to build.


@dataclass(slots=True)
class Scope:
    counters: Counters
    instance: Instance | None = None  # None outside all components
    reads_time: bool = False
    reads_statistics: bool = False

    def reading(self, *, time: bool = False) -> "Scope":
        """The same names, but no statistics, and `time` only if that is asked for."""
        return Scope(self.counters, self.instance, time)


@dataclass(slots=True)
class Value:
    expr: Expr
    dimension: float = 0  # the power of hours in its unit: 1 for a time, -1 for a rate


@dataclass(slots=True)
class Datum(Value):
    """A text, or a cell of a table. Its `expr` has a meaning only if it `is_number`."""

    text: str = ""  # empty if there is no value
    is_number: bool = False
    row: TableRow | None = None
    column: Column | None = None

    @property
    def is_key(self) -> bool:
        return self.row is not None and self.column is self.row.data.columns[0]


class UnknownNameError(ModelError):
    """A name is not declared. A loop that has not been expanded yet may still declare it."""


class TooLargeError(ModelError):
    """The net exceeds a limit. The search for further errors stops."""
