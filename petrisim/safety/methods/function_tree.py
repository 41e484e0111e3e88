"""A safety function as an ordinary fault tree, with the basic events of the method `fault-tree`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from petrisim.errors import PetrisimError
from petrisim.fault_trees.analysis.processes import last_phase, process_of
from petrisim.fault_trees.quadrature import Floats, distinct_times, panels
from petrisim.fault_trees.tree import BasicEvent, Gate, Names, Tree
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.writer import number_text
from petrisim.notice import Notice, listed
from petrisim.safety.methods.basic_events import Detected, Event, Undetected, events_of
from petrisim.safety.methods.fault_tree import IGNORED_KEYS, require_few_times
from petrisim.safety.methods.outcome import DoesNotApplyError, ignored
from petrisim.safety.spec.description import Certified, CommonCause, Description, Group
from petrisim.safety.spec.gates import Block

_Law = tuple[str, dict[str, float]]
_NOWHERE = SourceElement("", 0, 0)
_NEVER: _Law = ("Exponential", {"rate": 0.0})
_SCALINGS = 100
_MOMENT = 1e-4  # hours: in Open-PSA, a test that can miss a failure must have a length
_SAME = 1e-6  # the relative difference below which a law of Open-PSA describes an event


class FunctionTree:
    def __init__(self, function: Description) -> None:
        self.function, self._names = function, Names()
        self._gates, self._events = dict[str, Gate](), dict[str, Event | float]()
        self._owners: dict[str, Group] = {}
        ignores = [key for key in ignored(function, *IGNORED_KEYS) if not key.startswith("common_cause")]
        text = f"the fault tree ignores {listed(ignores, 20)}, so it may be too optimistic"
        self.warnings = [Notice("not-in-tree", text)] if ignores else []
        try:
            require_few_times(function)
            top = self._names.take(function.name)
            self._causes = {cause.name: self._cause(cause) for cause in function.common_causes}
            self._groups = [self._group(group) for group in function.groups]
        except DoesNotApplyError as reason:
            raise PetrisimError(f"{function.name} has no fault tree: {reason}") from None
        block = self._block(function.fails_when)
        self._gates[top] = Gate("or", (block,), _NOWHERE) if block in self._groups else self._gates.pop(block)
        events = dict.fromkeys(self._events, BasicEvent("Fixed", {}, _NOWHERE))
        self.tree = Tree(top=top, gates=self._gates, events=events).part(top)

    def _gate(self, name: str, kind: str, inputs: list[str], least: int = 0) -> str:
        self._gates[name := self._names.take(name)] = Gate(kind, tuple(inputs), _NOWHERE, least)
        return name

    def _event(self, name: str, event: Event | float) -> str:
        self._events[name := self._names.take(name)] = event
        return name

    def _block(self, block: Block) -> str:
        if isinstance(block, int):
            return self._groups[block]
        kind, name = ("or", "groups in series") if block.sign == "|" else ("and", "groups in parallel")
        return self._gate(name, kind, [self._block(inner) for inner in block.inputs])

    def _group(self, group: Group | Certified) -> str:
        if isinstance(group, Certified):
            if group.pfd is None:
                raise DoesNotApplyError(f"the certified group {group.name} has no pfd")
            return self._event(group.name, group.pfd)
        causes, size = self.function.causes_of(group), group.size
        left = tuple(max(rate - sum(cause.rate for cause in causes), 0.0) for rate in group.lambda_du)
        beta = group.lambda_ccf / min(left) if causes and group.lambda_ccf and size > 1 else group.beta
        own = replace(group, lambda_du=left, beta=beta)
        titles = [f"{group.name}, channel {i + 1}" if size > 1 else group.name for i in range(size)]
        events = [self._events_of(own, i, title) for i, title in enumerate(titles)]
        shared = [self._causes[cause.name] for cause in causes]
        if size == 1:
            return self._gate(group.name, "or", [*events[0], *shared])
        channels = [self._gate(title, "or", inputs) for title, inputs in zip(titles, events, strict=True)]
        if needed := group.structure.needed:
            vote = self._gate(f"{group.name}, {group.vote_text}", "atleast", channels, size - needed + 1)
        else:
            sets = [[channels[i] for i in members] for members in group.structure.cut_sets]
            ways = [self._gate(f"{group.name}, cut set {n}", "and", inputs) for n, inputs in enumerate(sets, 1)]
            vote = self._gate(f"{group.name}, channels", "or", ways)
        return self._gate(group.name, "or", [vote, *self._events_of(own, None, f"{group.name}, common cause"), *shared])

    def _events_of(self, group: Group, channel: int | None, title: str) -> list[str]:
        events = events_of(group, channel, self.function.mission)
        names = [self._event(f"{title}, {kind}", event) for kind, event in events.items()]
        self._owners |= dict.fromkeys(names, group)
        return names

    def _cause(self, cause: CommonCause) -> str:
        """An event has one state, so it lasts in all groups as long as it does in the slowest one."""
        mission, choices = self.function.mission, []
        for group in (group for group in self.function.modelled if group.name in cause.groups):
            alone = replace(group, lambda_du=(cause.rate,) * group.size, lambda_dd=(0.0,) * group.size, beta=1.0)
            channel = None if group.size > 1 else 0
            events = events_of(alone, channel, mission).values()
            choices.append((sum(_compared(event, _NEVER, mission)[0] for event in events), alone, channel))
        longest, group, channel = max(choices, key=lambda choice: choice[0])
        if not all(math.isclose(mean, longest, rel_tol=_SAME) for mean, _, _ in choices):
            text = (
                f"in the fault tree, the common cause {cause.name} lasts in all its groups as long as in {group.name}"
            )
            self.warnings.append(Notice("not-in-tree", f"{text}, although the tests of the others find it sooner"))
        return self._gate(cause.name, "or", self._events_of(group, channel, cause.name))

    def states_at_end(self) -> dict[str, tuple[float, float]]:
        states = {}
        for name in self.tree.events:
            if isinstance(event := self._events[name], Detected | Undetected):
                state = event.at(*last_phase(event.times, self.function.mission))
                states[name] = float(state.down[0]), float(state.up[0])
            else:
                states[name] = event, 1 - event
        return states

    def with_laws(self) -> tuple[Tree, list[Notice]]:
        """The tree with the laws of Open-PSA, whose events have only one calendar of tests each."""
        events, changed = {}, []
        for name in self.tree.events:
            if isinstance(event := self._events[name], Undetected):
                (law, values), is_same = _closest_law(event, self._owners[name], self.function.mission)
                changed += [] if is_same else [f"'{name}'"]
            elif isinstance(event, Detected):
                law, values = "Repaired", {"at_start": 0.0, "rate": event.rate, "repair_rate": event.repair_rate}
            else:
                law, values = "Fixed", {"probability": event}
            events[name] = BasicEvent(law, {key: number_text(value) for key, value in values.items()}, _NOWHERE)
        text = f"no calendar of Open-PSA describes the tests and replacements of {listed(changed)}"
        kept = "a rate that keeps its mean unavailability, but not its value at each time or its frequency"
        note = Notice("not-in-tree", f"{text}; each has the nearest one, with {kept}")
        return replace(self.tree, events=events), [*self.warnings, *([note] if changed else [])]


def _compared(event: Event, law: _Law, mission: float) -> Floats:
    """The mean unavailability of the event, that of the law, and their mean distance."""
    process, totals = process_of(*law, mission), np.zeros(3)
    for batch in panels(distinct_times([event.times, process.times], mission), mission, event.speed + process.speed, 9):
        times = np.broadcast_to(batch.times, batch.offsets.shape).ravel()
        own, other = event.at(batch.times, batch.offsets).down, process.at(times, batch.offsets.ravel()).down
        other = other.reshape(own.shape)
        totals += [batch.integral(values) for values in (own, other, abs(own - other))]
    return totals / mission


def _candidates(event: Undetected, group: Group) -> Iterator[_Law]:
    """The calendars of the group that start at a test of the event, and that whole calendar if it is even."""
    rate = {"rate": event.rate}
    calendars = {(t.intervals[i], t.first[i], t.misses): event.mu for t in group.tests for i in range(group.size)}
    for first, second in pairwise(event.times[1:3].tolist()):
        if math.isclose(second - first, (event.times[-1] - first) / (len(event.times) - 2)):
            calendars |= {(second - first, first, test.misses): event.mu for test in group.tests}
    calendars = {(every, every, 0.0): 0.0 for every in group.replacement_intervals} | calendars
    yield "Exponential", rate
    for (interval, first, misses), mu in calendars.items():
        if np.isclose(event.times, first, rtol=1e-9, atol=0).any():
            calendar = {"interval": interval, "first": first}
            if misses:
                test = {"test_failure": 0.0, "duration": _MOMENT, "available": 1.0, "detection": 1 - misses}
                rates = {**rate, "rate_in_test": event.rate, "repair_rate": mu or 1 / _MOMENT}
                yield "ImperfectlyTested", {**rates, **calendar, **test, "bad_repair": 0.0}
            else:
                yield (
                    ("TestedAndRepaired", {**rate, "repair_rate": mu, **calendar})
                    if mu
                    else ("Tested", rate | calendar)
                )


def _closest_law(event: Undetected, group: Group, mission: float) -> tuple[_Law, bool]:
    """The law, and whether it describes the event as it is."""
    compared = ((_compared(event, law, mission), law) for law in _candidates(event, group))
    (wanted, mean, distance), (law, values) = min(compared, key=lambda item: item[0][2])
    if distance <= _SAME * wanted:
        return (law, values), True
    for _ in range(_SCALINGS):
        if math.isclose(mean, wanted, rel_tol=_SAME):
            return (law, values), False
        values = {**values, "rate": values["rate"] * wanted / mean}
        mean = _compared(event, (law, values), mission)[1]
    raise PetrisimError(f"no law of Open-PSA is near to the tests and replacements of the group {group.name}")
