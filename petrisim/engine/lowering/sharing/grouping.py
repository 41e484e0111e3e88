"""Finds the guards and factors that transitions share, and arranges them as nested groups. See `kernel/groups`."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from petrisim.engine.kernel.machine import NONE
from petrisim.engine.lowering.dependency_graph import DependencyGraph
from petrisim.engine.lowering.sharing.channels import channels
from petrisim.engine.lowering.sharing.factors import Factoring, Product
from petrisim.engine.lowering.sharing.guards import Guards
from petrisim.model.expressions.tree import ONE, Expr, constant
from petrisim.model.flat.net import FlatNet, Transition

SHARED_FROM = 8  # transitions; fewer are faster one by one
_DEEPEST = 8  # groups inside each other


class Part(NamedTuple):
    """A guard or a factor. Two conditions that test one range of one cell have the same key."""

    is_guard: bool
    key: Hashable


class SharedParts(NamedTuple):
    parent: int
    guards: tuple[Expr, ...]
    factor: Expr
    has_clocks: bool


@dataclass
class Member:
    """A transition, and what of it no group has taken over."""

    transition: Transition
    owner: int  # the transition that fires; it is another one for a channel
    next_channel: int = NONE
    parts: dict[Part, Expr] = field(default_factory=dict)
    number: float = 1.0  # the constant factor of its rate
    group: int = NONE
    shares_guards: bool = False  # then `guards` stand for its input arcs too

    @property
    def base(self) -> int:
        return NONE if self.transition.law.name in ("exp", "periodic") else self.group

    @property
    def guards(self) -> Sequence[Expr]:
        if not self.shares_guards:
            return self.transition.guards
        return [expr for part, expr in self.parts.items() if part.is_guard]

    @property
    def factor(self) -> Expr:
        return Product(1.0, tuple(expr for part, expr in self.parts.items() if not part.is_guard)).expr


class Sharing:
    """A parent comes before the groups inside it. Every clock with a speed is in a group, if only by itself."""

    def __init__(
        self,
        net: FlatNet,
        transitions: Sequence[Transition],
        graph: DependencyGraph,
        crowded: Collection[str],
        is_on: bool,
    ) -> None:
        """`members` are the transitions, and then their further channels. A `crowded` one is checked as a whole."""
        self._graph, self._guards = graph, Guards(net)
        self.factoring = Factoring(self._guards.span)
        self.groups: list[SharedParts] = []
        self.members = [Member(transition, t) for t, transition in enumerate(transitions)]
        whole = {t: transition for t, transition in enumerate(transitions) if is_on and transition.name not in crowded}
        for t, (first, *others) in channels(whole, self.factoring, self._guards, SHARED_FROM).items():
            self.members[t].transition, last = first, self.members[t]
            for channel in others:
                last.next_channel, last = len(self.members), Member(channel, t)
                self.members.append(last)
        self._last_groups: dict[SharedParts, int] = {}
        racing = [member for member in self.members if member.transition.law.name == "exp"]
        timed = [member for member in self.members if member.transition.law.name != "exp"]
        for has_clocks, members in (
            (True, [m for m in timed if m.transition.has_speed or _outlasts_pause(m.transition)]),
            (False, racing),
        ):
            if is_on and len(members) >= SHARED_FROM:
                needs = Counter(place for member in members for place in member.transition.inputs)
                for member in members:
                    self._list_parts(member, needs)
                self._divide(members, NONE, has_clocks, _DEEPEST)
            for member in members:
                self._finish(member, has_clocks)

    def add_plain_group(self, members: Sequence[Member]) -> None:
        """For constant rates that share nothing, since the pools of a group can hold unlike rates."""
        self.groups.append(SharedParts(NONE, (), ONE, False))
        for member in members:
            member.group, member.number = len(self.groups) - 1, member.transition.law.arguments["rate"].value

    def _list_parts(self, member: Member, needs: Counter[str]) -> None:
        t = member.transition
        is_exponential = t.law.name == "exp"
        has_conditions = bool(t.guards) or any(needs[place] >= SHARED_FROM for place in t.inputs)
        if is_exponential and t.law.is_constant and not has_conditions:
            return
        member.number, factors = self.factoring(t.law.arguments["rate"] if is_exponential else t.speed or ONE)
        if not is_exponential and member.number != 1:
            factors += (constant(member.number),)
        member.parts = {Part(False, factor): factor for factor in factors}
        if has_conditions and (is_exponential or _outlasts_pause(t)) and self._guards.are_safe(t):
            conditions = self._guards.conditions(t)
            member.parts |= {Part(True, self._graph.test(each) or each): each for each in conditions}

    def _divide(self, members: list[Member], parent: int, has_clocks: bool, depth: int) -> None:
        """The part with the most users makes a group of them, together with all other parts that they all have."""
        users = defaultdict[Part, list[Member]](list)
        for member in members:
            for part in member.parts:
                users[part].append(member)
        for candidates in sorted((each for each in users.values() if len(each) >= SHARED_FROM), key=len, reverse=True):
            inside = [member for member in candidates if member.group == parent]
            if len(inside) < SHARED_FROM:
                continue
            common = {part: expr for part, expr in inside[0].parts.items() if all(part in m.parts for m in inside)}
            shared = replace(inside[0], parts=common, shares_guards=True)
            self.groups.append(SharedParts(parent, tuple(shared.guards), shared.factor, has_clocks))
            for member in inside:
                member.parts = {part: expr for part, expr in member.parts.items() if part not in common}
                member.group = len(self.groups) - 1
                member.shares_guards |= bool(self.groups[-1].guards)
            if depth > 1:
                self._divide(inside, len(self.groups) - 1, has_clocks, depth - 1)

    def _finish(self, member: Member, has_clocks: bool) -> None:
        """The factors that are left make a last group, however small."""
        factor = member.factor if member.group != NONE else member.transition.speed or ONE
        if factor != ONE:
            group = SharedParts(member.group, (), factor, has_clocks)
            if group not in self._last_groups:
                self._last_groups[group] = len(self.groups)
                self.groups.append(group)
            member.group = self._last_groups[group]


def _outlasts_pause(t: Transition) -> bool:
    """Any other clock must start again after each pause, so a group would save nothing."""
    return t.law.is_constant if t.law.name == "periodic" else t.memory and not t.law.is_immediate
