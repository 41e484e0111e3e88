"""Puts the groups of a function into one net, and writes the measures of its failures, trips and cost."""

from collections.abc import Callable, Iterable

from petrisim import limits
from petrisim.errors import PetrisimError
from petrisim.language.writer import comment, number_text
from petrisim.model.net import Net, read_net
from petrisim.notice import Notice
from petrisim.safety.spec.costs import planned_cost
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import ALWAYS, NEVER, Block, given, members, text_of
from petrisim.safety.spec.keys import CERTIFIED_MEASURES
from petrisim.safety.spec.values import rate_text, time_text
from petrisim.safety.translation.group_net import GroupNet, can_pool
from petrisim.safety.translation.library_group import IMPORT, LibraryGroup, fits_library
from petrisim.safety.translation.net_text import NetText
from petrisim.safety.translation.shared_causes import write_common_cause
from petrisim.safety.translation.trips import SafeNet, TripCounter, has_alike_safe_failures, trips_by_vote


def block_measure(function: Description, block: Block, measure: str) -> str:
    """The name in the net of a measure of one of the function's blocks."""
    return measure if block == function.fails_when else f"{measure}_block{function.blocks.index(block) + 1}"


def given_certified(function: Description, constants: Iterable[int]) -> Block:
    """`fails_when`, given that these certified groups work, unless they are bypassed."""
    block = function.fails_when
    for position in constants:
        block = given(block, position, isinstance(group := function.groups[position], Certified) and group.is_bypassed)
    return block


class NetWriter:
    def __init__(self, function: Description, pooling: bool = False, counts_trips: bool = False) -> None:
        self.function, self.pooling, self.counts_trips = function, pooling, counts_trips
        # The shares of devices that are replaced at different times are numbers, and would not follow such parameters.
        has_shares = any(group.has_unlike_replacements for group in function.modelled)
        self.text, self.cases, self.nets = NetText(not has_shares), 0, dict[str, GroupNet]()
        self.text.add([comment(function.name), "", f"mission {time_text(function.mission)}"])
        self.certified = {i: group for i, group in enumerate(function.groups) if isinstance(group, Certified)}
        self.named: dict[Block, str] = {}

    def net(self, warnings: Iterable[Notice] = ()) -> Net:
        name = self.function.name
        return read_net(self.text.text(), name, f"the net of {name}", warnings, sections=self.text.sections)

    def heading(self, group: Group, role: str) -> None:
        self.text.heading(f"{group.name}, {group.vote_text}{role}", is_part=True)

    def channels(self, group: Group, prefix: str = "") -> GroupNet:
        counts, clause = self.counts_trips and not prefix, ""
        if counts and (group.detected_trips or group.detected_changes_vote):
            clause = TripCounter(self.text, group, "tripped" if group.detected_trips else "spurious").clause
        # The safe failures of a channel count only while it is in the vote, so both must have the same index.
        is_paired = counts and group.changes_vote and any(group.lambda_s)
        pooled = self.pooling and can_pool(group) and not is_paired
        net = GroupNet(self.text, group, self.function.causes_of(group), prefix, pooled)
        self.heading(group, ": exposed to demands" if prefix else "")
        net.write(clause)
        return net

    def failures(self, groups: Iterable[Group] | None = None) -> None:
        self.nets = self.linked(self.function.modelled if groups is None else groups)

    def linked(self, groups: Iterable[Group], prefix: str = "") -> dict[str, GroupNet]:
        """Writes the groups and the common causes between them."""
        nets = {group.name: self.channels(group, prefix) for group in groups}
        for cause in self.function.common_causes:
            if struck := [nets[name] for name in cause.groups if name in nets]:
                write_common_cause(self.text, cause, struck, prefix)
        return nets

    def readable_failures(self) -> None:
        fitting = [group for group in self.function.modelled if fits_library(self.function, group)]
        if fitting:
            self.text.add([IMPORT])
        for group in fitting:
            self.heading(group, "")
            LibraryGroup(self.text, group).write()
        self.failures(group for group in self.function.modelled if group not in fitting)

    def condition(self, block: Block, prefix: str = "") -> str:
        return text_of(block, lambda position: self.text.name(self.function.groups[position].name, "down", prefix))

    def certified_param(self, position: int, key: str) -> str:
        group = self.certified[position]
        name = self.text.name(group.name, key)
        if self.text.is_new(name):
            value = rate_text(group.trip_rate or 0.0) if key == "str" else number_text(getattr(group, key))
            self.text.add([f"param {name} = {value}"])
        return name

    def function_measures(self) -> None:
        function = self.function
        blocks = dict.fromkeys([function.fails_when, *function.blocks])
        constants = sorted(self.certified.keys() & members(function.fails_when))
        remark = ". Certified groups are constants, which enter its measures." if constants else ""
        self.text.heading(f"The function{remark}")
        for position in constants:
            for measure, key in CERTIFIED_MEASURES.items():
                if any(measure in function.measures_of(block) for block in blocks if position in members(block)):
                    self.certified_param(position, key)
        if (down := given_certified(function, constants)) != NEVER:
            self.text.add([f"let down = {self.condition(down)}"])
            self.named[down] = "down"
        for block in blocks:
            if block != function.fails_when:
                self.text.add([comment(text_of(block, lambda position: function.groups[position].name))])
            self.measures(block, block_measure(function, block, ""))

    def measures(self, block: Block, suffix: str) -> None:
        for measure in self.function.measures_of(block):
            value = self.probability(block, self.average) if measure == "PFDavg" else self.frequency(block)
            self.text.add([f"measure {measure}{suffix} = {value}"])

    def average(self, block: Block) -> str:
        return f"average({self.named.get(block) or self.condition(block)})"

    def first_constant(self, block: Block, among: Iterable[int]) -> int | None:
        self.cases += 1
        if self.cases > limits.CERTIFIED_CASES:
            name = self.function.name
            raise PetrisimError(f"{name} has too many certified groups in parallel to be written as a net")
        return min(set(among).intersection(members(block)), default=None)

    def weighted(self, position: int, if_down: str, if_up: str) -> str:
        if self.certified[position].pfd is None or if_down == if_up:
            return if_up
        pfd = self.certified_param(position, "pfd")
        return sum_text(product_text(pfd, if_down), product_text(f"(1 - {pfd})", if_up))

    def probability(self, block: Block, leaf: Callable[[Block], str], constants: Iterable[int] | None = None) -> str:
        """An expression for the probability that a block is down, by Shannon decomposition on its certified groups."""
        if block in (NEVER, ALWAYS):
            return "1" if block == ALWAYS else "0"
        position = self.first_constant(block, self.certified if constants is None else constants)
        if position is None:
            return leaf(block)
        if_down, if_up = (self.probability(given(block, position, down), leaf, constants) for down in (True, False))
        return self.weighted(position, if_down, if_up)

    def frequency(self, block: Block) -> str:
        if block in (NEVER, ALWAYS):
            return "0"
        position = self.first_constant(block, self.certified)
        if position is None:
            return f"frequency({self.named.get(block) or self.condition(block)})"
        if_down, if_up = given(block, position, True), given(block, position, False)
        worse, better = self.probability(if_down, self.average), self.probability(if_up, self.average)
        critical = worse if better == "0" else f"{worse} - {_bracketed(better)}"
        others = self.weighted(position, self.frequency(if_down), self.frequency(if_up))
        return sum_text(product_text(self.certified_param(position, "pfh"), critical), others)

    def trips(self, by_group: bool = False) -> None:
        rates = {position: self.trip_rate(position) for position in range(len(self.function.groups))}
        if by_group:
            self.text.add(
                [f"measure STR_{i} = {rate}" for i, rate in rates.items() if i not in self.certified and rate]
            )
        elif self.function.has_trip_rate:
            self.text.add(["", f"measure STR = {' + '.join(filter(None, rates.values())) or 0}"])

    def cost(self) -> None:
        function = self.function
        if function.has_costs:
            trips = (
                f" + {number_text(function.trip_cost)} * STR * 1 y"
                if function.trip_cost and function.has_trip_rate
                else ""
            )
            note = comment("The cost per year. Its first term is for the equipment and the tests of the data sheet.")
            self.text.add(["", note, f"measure cost = {number_text(planned_cost(function))}{trips}"])

    def trip_rate(self, position: int) -> str:
        group, terms = self.function.groups[position], []
        if isinstance(group, Certified):
            return self.certified_param(position, "str") if group.has_trip_rate else ""
        if trips_by_vote(group):
            counter = TripCounter(self.text, group, "spurious")
            self.heading(group, ": safe failures" if any(group.lambda_s) else ": trips")
            pooled = self.pooling and has_alike_safe_failures(group) and not group.changes_vote
            safe = SafeNet(self.text, group, pooled=pooled)
            safe.write(self.nets[group.name] if group.changes_vote else None, counter.clause)
            terms.append(counter.write())
        if group.detected_trips:
            terms.append(TripCounter(self.text, group, "tripped").write())
        return " + ".join(terms)


def _bracketed(term: str) -> str:
    depth = 0
    for character in term:
        depth += (character == "(") - (character == ")")
        if depth == 0 and character == " ":
            return f"({term})"
    return term


def product_text(factor: str, term: str) -> str:
    return "0" if term == "0" else factor if term == "1" else f"{factor} * {_bracketed(term)}"


def sum_text(*terms: str) -> str:
    return " + ".join(term for term in terms if term != "0") or "0"
