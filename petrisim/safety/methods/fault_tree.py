"""The two methods that evaluate a fault tree of independent basic events at each time.

`fault-tree` follows Innal et al. (2010), Proc. IMechE Part O, eq. 35. `cut-sets-in-time` follows Barnert et al. (2010),
"The operation modes of E/E/PE system and their influence on determining and verifying the safety integrity level".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from petrisim import limits
from petrisim.fault_trees.diagrams.pairs import Value
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.fault_trees.quadrature import Floats, Panels, panels
from petrisim.safety.formulas.cut_sets_in_time import Sums
from petrisim.safety.methods.basic_events import Event, events_of
from petrisim.safety.methods.joining import ConstantState, State, block_structures, join, system_state
from petrisim.safety.methods.outcome import DoesNotApplyError, MethodResult, ignored, result_from
from petrisim.safety.methods.schedules import merged
from petrisim.safety.methods.simplified_equations import range_warnings
from petrisim.safety.spec.description import Certified, Description, Group

IGNORED_KEYS = ("duration", "causes_failure", "leaves_failed", "check_others", "detected_trips", "repair")


class TreeGate:
    """A gate of the fault tree. Its named inputs have no basic event in common."""

    def __init__(self, parts: Mapping[str, Part], mission: float, structure: Structure | None = None) -> None:
        self.parts = parts or {"": ConstantState(Certified(name="", mode="low", pfd=0.0, pfh=0.0))}
        self.structure = structure or Structure.vote(len(self.parts), len(self.parts))
        self.times: Floats = merged((part.times for part in self.parts.values()), mission)
        self.speed: float = sum(part.speed for part in self.parts.values())
        inner = (part.arrays if isinstance(part, TreeGate) else 3 for part in self.parts.values())
        self.arrays: int = self.structure.complexity + sum(inner)

    def at(self, times: Floats, offsets: Floats) -> State:
        return self.factors(times, offsets)[0]

    def jumps(self, times: Floats) -> None:
        return None

    def factors(self, times: Floats, offsets: Floats) -> tuple[State, dict[str, Value]]:
        """The state of the gate, and the Birnbaum importance of each basic event below it."""
        inner = [
            part.factors(times, offsets) if isinstance(part, TreeGate) else (part.at(times, offsets), {"": 1.0})
            for part in self.parts.values()
        ]
        state, factors = system_state(self.structure, [state for state, _ in inner])
        return state, {
            ", ".join(filter(None, (name, event))): factor * below
            for name, factor, (_, events) in zip(self.parts, factors, inner, strict=True)
            for event, below in events.items()
            if name or event
        }


Part = TreeGate | Event | ConstantState


def _tree_of(group: Group | Certified, mission: float) -> TreeGate | ConstantState:
    if isinstance(group, Certified):
        return ConstantState(group)
    channels = {f"channel {i + 1}": TreeGate(events_of(group, i, mission), mission) for i in range(group.size)}
    common = {f"common cause, {kind}": event for kind, event in events_of(group, None, mission).items()}
    return TreeGate({"": TreeGate(channels, mission, group.structure), **common}, mission)


def require_few_times(function: Description) -> None:
    schedules = {own for g in function.modelled for t in g.tests for own in zip(t.intervals, t.first, strict=True)}
    schedules |= {(interval, 0.0) for group in function.modelled for interval in group.replacement_intervals}
    events = sum((group.size + 1) * (len(group.tests) + 2) for group in function.modelled)
    if events * sum(function.mission / interval for interval, _ in schedules) > limits.EVENT_TIMES:
        raise DoesNotApplyError(f"the number of basic events multiplied by test times exceeds {limits.EVENT_TIMES:,}")


def _build(function: Description) -> tuple[list[TreeGate | ConstantState], TreeGate]:
    """The tree of each group, and the top gate above them."""
    require_few_times(function)
    groups = {group.name: _tree_of(group, function.mission) for group in function.groups}
    return list(groups.values()), TreeGate(groups, function.mission, function.structure)


def by_fault_tree(function: Description, points: int | None = None) -> MethodResult:
    groups, top = _build(function)
    result = join(function, groups, "fault-tree", points, top.arrays, ignores=ignored(function, *IGNORED_KEYS))
    if "PFDavg" not in result.measures:
        return result
    factors: dict[str, float] = defaultdict(float)
    for batch in panels(top.times, function.mission, top.speed, top.arrays):
        for name, factor in top.factors(batch.times, batch.offsets)[1].items():
            factors[name] += batch.integral(factor) / function.mission
    return replace(result, birnbaum=dict(factors))


def _sums(part: Part, batch: Panels) -> Sums:
    if isinstance(part, TreeGate):
        return Sums.of(part.structure, [_sums(inner, batch) for inner in part.parts.values()])
    state = part.at(batch.times, batch.offsets)
    return Sums.of_event(state.down, state.failure_frequency)


def by_cut_sets_in_time(function: Description) -> MethodResult:
    (groups, top), structures = _build(function), block_structures(function)
    totals = {block: np.zeros(2) for block in structures}
    for batch in panels(top.times, function.mission, top.speed, top.arrays):
        parts = [_sums(group, batch) for group in groups]
        for block, structure in structures.items():
            sums = parts[block] if isinstance(block, int) else Sums.of(structure, parts)
            if np.max(sums.q) >= 1:
                raise DoesNotApplyError("it needs small probabilities, but the sum over the cut sets reaches 1")
            totals[block] += np.divide((batch.integral(sums.q), batch.integral(sums.pfh)), function.mission)
    return result_from(function, totals, ignores=ignored(function, *IGNORED_KEYS), warnings=range_warnings(function))
