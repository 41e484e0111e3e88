"""What the parts of a net that model the channels of a group share: names, places, failures and repairs."""

from collections.abc import Sequence

from petrisim.safety.spec.description import CommonCause, Group
from petrisim.safety.spec.values import time_text
from petrisim.safety.translation.group_parameters import GroupParameters
from petrisim.safety.translation.net_text import NetText, transition


class Channels:
    """`prefix` names a second copy of the group. If `pooled`, all channels are tokens in the same places."""

    def __init__(
        self, text: NetText, group: Group, causes: Sequence[CommonCause] = (), prefix: str = "", pooled: bool = False
    ) -> None:
        self.text, self.group, self.prefix, self.pooled = text, group, prefix, pooled
        self.copies = 1 if pooled else group.size
        self.index = "[i]" if self.copies > 1 else ""
        self.params = GroupParameters(text, group, causes, self.copies)
        self.places: list[str] = []  # of one channel, without their index
        self.transitions: list[str] = []
        self.common_causes: list[str] = []
        self.stages = text.priorities(2 * len(group.tests) + 3, self.copies)

    def name(self, suffix: str) -> str:
        return self.text.name(self.group.name, suffix, self.prefix)

    def place(self, suffix: str) -> str:
        if self.name(suffix) not in self.places:
            self.places.append(self.name(suffix))
        return self.name(suffix) + self.index

    def existing(self, *suffixes: str) -> list[str]:
        """The names of those of these places that the group has."""
        return [self.name(suffix) for suffix in suffixes if self.name(suffix) in self.places]

    def each(self, name: str) -> list[str]:
        return [f"{name}[{channel + 1}]" for channel in range(self.copies)] if self.index else [name]

    def marks(self, names: Sequence[str]) -> str:
        """The tokens of one channel in these places."""
        return " + ".join(f"#{name}{self.index}" for name in names)

    def over_channels(self, term: str) -> str:
        return f"sum({term} for i in 1..{self.copies})" if self.index else term

    def total(self, names: Sequence[str]) -> str:
        return self.over_channels(self.marks(names))

    def ranked(self, start: int) -> str:
        return f"priority {start}" + (" + i" if self.index else "")

    def priority(self, stage: int) -> str:
        return self.ranked(self.stages[stage])

    def add(self, suffix: str, arcs: str, law: str, *clauses: str) -> None:
        self.transitions.append(transition(self.name(suffix) + self.index, arcs, law, *clauses))

    def declare(self) -> None:
        working, *others = (name + self.index for name in self.places)
        places = ", ".join([f"{working} = {self.group.size // self.copies}", *others])
        self.text.add([f"place {places}", *self.transitions], self.copies)
        if self.common_causes:
            self.text.add(["// A common cause strikes every channel that still works.", *self.common_causes])

    def own_failure(self, suffix: str, source: str, target: str, rate: str, *clauses: str) -> None:
        start = self.place(source)
        law = f"exp #{start} * {rate}" if self.pooled else f"exp {rate}"
        self.add(suffix, f"{start} -> {self.place(target)}", law, *clauses)

    def moves_of_all(self, source: str, targets: Sequence[str]) -> list[tuple[str, str]]:
        """The two arcs that move each channel from `source` to its own target, if it is there."""
        starts = self.each(self.name(source))
        ends = (self.each(self.name(target))[channel] for channel, target in enumerate(targets))
        return [(f"(#{start})*{start}", f"(#{start})*{end}") for start, end in zip(starts, ends, strict=True)]

    def common_failure(self, suffix: str, source: str, targets: Sequence[str], rate: str, *clauses: str) -> None:
        arcs, guard = joined_arcs(self.moves_of_all(source, targets)), f"?? {self.total([self.name(source)])} > 0"
        self.common_causes.append(transition(self.name(suffix), arcs, f"exp {rate}", guard, *clauses))

    def failure(self, kind: str, source: str, target: str, rates: tuple[str, str], *clauses: str) -> None:
        """`rates` are those of one channel and of the common cause."""
        self.own_failure(f"fails_{kind}", source, target, rates[0], *clauses)
        if rates[1]:
            self.common_failure(f"common_cause_{kind}", source, [target] * self.copies, rates[1], *clauses)

    def restoration(self, suffix: str, source: str, target: str, key: str) -> None:
        """`key` is mttr or mrt."""
        hours, arcs = getattr(self.group, key), f"{source} -> {target}"
        time = self.params.param(key, hours, time_text)
        if self.group.fixed_repair:
            self.add(suffix, arcs, f"drc {time}", self.priority(-1))
        elif min(hours):
            self.add(suffix, arcs, f"exp {f'#{source}' if self.pooled else 1} / {time}")
        else:
            name = self.name(suffix) + self.index
            random, instant = transition(name, arcs, f"exp 1 / {time}"), transition(name, arcs, "drc 0")
            self.transitions += [f"if {time} > 0 {{", f"  {random}", "} else {", f"  {instant}", "}"]


def joined_arcs(moves: Sequence[tuple[str, str]]) -> str:
    return " -> ".join(" + ".join(side) for side in zip(*moves, strict=True))
