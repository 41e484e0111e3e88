"""A fault tree as a file gives it. Its values are expressions in the net language, over its parameters."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from petrisim.errors import Fault, ModelError, shortened
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.tokens import canonical
from petrisim.notice import Notice

DYNAMIC_GATES = ("pand", "por", "spare")
MEASURES = ("Q_end", "Q_avg", "F", "W")


@dataclass(frozen=True)
class Gate:
    """An `and` with no input is always true, and an `or` with none is always false."""

    kind: str  # that of an `Operation`, or one of DYNAMIC_GATES
    inputs: tuple[str, ...]
    source: SourceElement
    least: int = 0  # of `atleast` and `cardinality`
    most: int = 0
    is_named: bool = True  # a formula inside another has no name in the file


@dataclass(frozen=True)
class BasicEvent:
    law: str  # a key of `EVENT_LAWS`
    arguments: Mapping[str, str]
    source: SourceElement
    share: str = ""  # of a common-cause event: the parameter by which its Q(t) is multiplied


class Dependency(NamedTuple):
    """When the `trigger` has failed, the basic events `dependents` fail too."""

    trigger: str
    dependents: tuple[str, ...]
    source: SourceElement


class Restriction(NamedTuple):
    kind: str  # seq or mutex
    inputs: tuple[str, ...]
    source: SourceElement


class Deviate(NamedTuple):
    """The uncertainty of a parameter, whose value is the mean."""

    kind: str
    arguments: Mapping[str, str]

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(f'{key} = {text}' for key, text in self.arguments.items())})"


class Parameter(NamedTuple):
    value: str
    source: SourceElement
    deviate: Deviate | None = None


class Requirement(NamedTuple):
    condition: str
    message: str
    source: SourceElement


@dataclass(frozen=True, kw_only=True)
class Tree:
    """Gates, basic events and house events share one set of names. It holds only what has an effect on the `top`."""

    top: str
    gates: Mapping[str, Gate]
    events: Mapping[str, BasicEvent]
    houses: Mapping[str, str] = field(default_factory=dict)  # the parameter of each house event
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    requirements: tuple[Requirement, ...] = ()
    dependencies: Mapping[str, Dependency] = field(default_factory=dict)
    restrictions: Mapping[str, Restriction] = field(default_factory=dict)
    sleeps_in: Mapping[str, str] = field(default_factory=dict)  # for an event or a spare gate: the spare that wakes it
    rate_switch: str = ""  # if a CCF group is repaired: the parameter that makes its factors split the rate
    labels: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    def inputs(self, name: str) -> tuple[str, ...]:
        return self.gates[name].inputs if name in self.gates else ()

    def below(self, *names: str) -> list[str]:
        """These, and all their inputs at any depth. An input comes before its gates."""
        return inputs_first(names, self.inputs)

    @cached_property
    def parents(self) -> Mapping[str, list[str]]:
        found = defaultdict[str, list[str]](list)
        for name, gate in self.gates.items():
            for each in gate.inputs:
                found[each].append(name)
        return found

    def above(self, name: str) -> set[str]:
        """It, and the gates that have it as an input at any depth."""
        return set(inputs_first([name], lambda each: self.parents.get(each, ())))

    @cached_property
    def claimants(self) -> Mapping[str, list[str]]:
        """For each spare, the gates that may claim it."""
        found = defaultdict[str, list[str]](list)
        for name, gate in self.gates.items():
            for spare in gate.inputs[1:] if gate.kind == "spare" else ():
                found[spare].append(name)
        return dict(found)

    @cached_property
    def couplings(self) -> Mapping[str, list[str]]:
        """What else than its inputs decides how an element fails. A dependency or a restriction is an element here."""
        found = defaultdict[str, list[str]](list)
        for name, dependency in self.dependencies.items():
            found[name].append(dependency.trigger)
            for event in dependency.dependents:
                found[event].append(name)
        for name, restriction in self.restrictions.items():
            found[name] += restriction.inputs
            for each in self.below(*restriction.inputs[restriction.kind == "seq" :]):
                if each in self.events:
                    found[each].append(name)
        for name, spare in self.sleeps_in.items():
            found[name] += self.claimants.get(spare, ())
        for gates in self.claimants.values():
            for gate, following in zip(gates, [*gates[1:], gates[0]], strict=True):
                found[gate] += [following] if following != gate else []
        return {name: others for name, others in found.items() if others}

    def influences(self, name: str) -> tuple[str, ...]:
        return (*self.inputs(name), *self.couplings.get(name, ()))

    def part_of(self, names: Iterable[str]) -> list[str]:
        """These, and all that has an effect on them."""
        return inputs_first(names, self.influences)

    def uses(self) -> Counter[str]:
        """For each element that has an effect on the top, the number of times that others read it."""
        return Counter(each for name in self.part_of([self.top]) for each in self.influences(name))

    def part(self, top: str) -> Tree:
        """The tree of one gate. It has all the parameters, but no warnings and no requirements."""
        kept = self.part_of([top])
        dependencies = {name: self.dependencies[name] for name in kept if name in self.dependencies}
        events = {name: self.events[name] for name in kept if name in self.events}
        return Tree(
            top=top,
            gates={name: self.gates[name] for name in reversed(kept) if name in self.gates},
            events=events,
            houses={name: self.houses[name] for name in kept if name in self.houses},
            parameters=self.parameters,
            dependencies={
                name: each._replace(dependents=tuple(event for event in each.dependents if event in events))
                for name, each in dependencies.items()
            },
            restrictions={name: self.restrictions[name] for name in kept if name in self.restrictions},
            sleeps_in={name: self.sleeps_in[name] for name in kept if name in self.sleeps_in},
            labels=self.labels,
        )

    def dynamic_elements(self) -> Iterator[SourceElement]:
        yield from (gate.source for gate in self.gates.values() if gate.kind in DYNAMIC_GATES)
        yield from (each.source for each in self.dependencies.values())
        yield from (each.source for each in self.restrictions.values())


def inputs_first(roots: Iterable[str], inputs: Callable[[str], Iterable[str]]) -> list[str]:
    """All that the roots lead to, in the order in which a depth-first search leaves them. It needs no recursion."""
    seen, order, stack = set[str](), list[str](), [("", iter(roots))]
    while stack:
        for name in stack[-1][1]:
            if name not in seen:
                seen.add(name)
                stack.append((name, iter(inputs(name))))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def cycle_in(inputs: Mapping[str, Iterable[str]]) -> list[str]:
    """The names on a cycle, with the first one again at the end. It is empty if there is none."""
    try:
        TopologicalSorter(inputs).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def cycle_text(cycle: list[str]) -> str:
    return " -> ".join(map(shortened, cycle if len(cycle) < 12 else [*cycle[:10], "...", cycle[0]]))


def fault(source: SourceElement, message: str, hint: str = "") -> Fault:
    return source.error_record(source.file, message, hint)


def refusal(source: SourceElement, message: str, hint: str = "") -> ModelError:
    return ModelError([fault(source, message, hint)])


class Names:
    """Gives out names that differ from each other, also in the spelling that a net has for them."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)

    def take(self, wanted: str, suffix: str = "_") -> str:
        name = first = canonical(" ".join(wanted.splitlines()))
        number = 1
        while name in self.taken:
            name, number = f"{first}{suffix}{number if number > 1 else ''}", number + 1
        self.taken.add(name)
        return name
