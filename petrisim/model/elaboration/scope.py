"""The scope in which an expression is resolved, and the value that results."""

from collections.abc import Mapping
from dataclasses import dataclass

from petrisim.errors import ModelError
from petrisim.model.expressions.tree import Expr

MISSION = "\nmission"  # the mission's key among the names; no declared name can contain a line break

# They are never changed. Frozen classes or named tuples would take twice as long to build.


@dataclass(slots=True)
class Scope:
    counters: Mapping[str, int]
    reads_time: bool = False
    reads_statistics: bool = False


@dataclass(slots=True)
class Value:
    expr: Expr
    dimension: float = 0  # the power of hours in its unit: 1 for a time, -1 for a rate


class UnknownNameError(ModelError):
    """A name is not declared. A loop that has not been expanded yet may still declare it."""


class TooLargeError(ModelError):
    """The net exceeds a limit. The search for further errors stops."""
