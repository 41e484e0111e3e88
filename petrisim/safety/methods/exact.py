"""The method `exact`."""

from __future__ import annotations

from petrisim.safety.description import Description
from petrisim.safety.methods.outcome import DoesNotApplyError, MethodResult

STATES = 30_000


def by_exact(function: Description, max_states: int, points: int | None, whole: bool) -> MethodResult:
    raise DoesNotApplyError("this version has no solver")
