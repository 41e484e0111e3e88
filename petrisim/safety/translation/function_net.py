"""Writes a safety function as an ordinary net."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from petrisim import limits
from petrisim.errors import PetrisimError
from petrisim.language.writer import comment, number_text
from petrisim.model.builder_text import as_pairs
from petrisim.model.expressions.tree import looks_past_mission
from petrisim.model.flat.net import FlatNet
from petrisim.model.given_names import measure_key
from petrisim.model.net import Net, read_net
from petrisim.notice import Notice, listed
from petrisim.safety.spec.costs import planned_cost
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import ALWAYS, NEVER, Block, given, members, text_of
from petrisim.safety.spec.keys import CERTIFIED_MEASURES
from petrisim.safety.spec.values import rate_text, time_text
from petrisim.safety.translation.group_net import GroupNet, can_pool
from petrisim.safety.translation.library_group import IMPORT, LibraryGroup, fits_library
from petrisim.safety.translation.net_text import NetText, transition
from petrisim.safety.translation.shared_causes import write_common_cause
from petrisim.safety.translation.trips import SafeNet, TripCounter, has_alike_safe_failures, trips_by_vote


def block_measure(function: Description, block: Block, measure: str) -> str:
    """The name in the net of a measure of one of the function's blocks."""
    return measure if block == function.fails_when else f"{measure}_block{function.blocks.index(block) + 1}"


def own_measures(function: Description) -> list[str]:
    """The names of the measures of the complete net, which may be too large to write."""
    blocks = dict.fromkeys([function.fails_when, *function.blocks])
    names = [block_measure(function, block, name) for block in blocks for name in function.measures_of(block)]
    has_accidents = function.demand and not why_no_accidents(function)
    others = {"STR": function.has_trip_rate, "cost": function.has_costs, "accident_frequency": has_accidents}
    return [*names, *(name for name, is_there in others.items() if is_there)]


def why_no_accidents(function: Description) -> str:
    """Why the accident frequency of a function with demands cannot be computed. Empty if it can."""
    assert function.demand is not None
    for group in (function.groups[position] for position in members(function.fails_when)):
        if not isinstance(group, Certified) or _has_two_states(group) or group.is_bypassed:
            continue
        if group.pfd is None or (function.demand.duration and (group.pfd, group.pfh) != (0, 0)):
            return f"the group {group.name} needs both a pfd and a pfh, and both must be above zero"
    return ""


def accident_warnings(function: Description) -> list[Notice]:
    if not function.demand or not (reason := why_no_accidents(function)):
        return []
    return [
        Notice("no-accident-frequency", f"the accident frequency cannot be computed: {reason}", "accident_frequency")
    ]


def net_of(function: Description) -> Net:
    """The complete net, which is used when a safety function is given in place of a net."""
    writer = _NetWriter(function, counts_trips=True)
    writer.readable_failures()
    writer.function_measures()
    writer.trips()
    writer.cost()
    if function.demand and not why_no_accidents(function):
        writer.accidents("exposed_")
    return writer.net([*function.warnings, *accident_warnings(function)])


def flat_net_of(function: Description, measures: Mapping[str, str] | None) -> FlatNet:
    """The complete net with the user's own `measures`."""
    flat = net_of(function).flatten(measures=measures)
    if not measures:
        return flat
    return replace(flat, warnings=(*flat.warnings, *_left_out(function, measures), *_not_renewed(function, flat)))


def _left_out(function: Description, measures: Mapping[str, str]) -> list[Notice]:
    groups = (function.groups[position] for position in members(function.fails_when))
    certified = [g.name for g in groups if isinstance(g, Certified) and (g.pfd or g.pfh) and not g.is_bypassed]
    texts = as_pairs(measures, "measures") if certified else ()
    readers = [measure_key(key) for key, text in texts if re.search(r"\bdown\b", str(text))]
    problem = f"leaves out {listed(certified)}, so it is optimistic: a certified group has no state in `down`"
    advice = "give that group failure rates instead, or use PFDavg and PFH, which include it"
    return [Notice("certified-left-out", f"{name} {problem}; {advice}", name) for name in readers]


def _not_renewed(function: Description, flat: FlatNet) -> list[Notice]:
    """A data sheet renews all equipment at the end of the mission, but its net does not."""
    groups = [g.name for g in function.modelled if g.has_uncovered_part and any(g.lambda_du) and not _is_replaced(g)]
    if not groups:
        return []
    endless = [name for name, measure in flat.measures.items() if looks_past_mission(measure)]
    problem = "looks past the mission, and assumes that the equipment is never renewed"
    effect = f"so the failures of {listed(groups)} that no test reveals stay for ever"
    return [Notice("not-renewed", f"{name} {problem}, {effect}", name) for name in endless]


def _is_replaced(group: Group) -> bool:
    """Whether a replacement removes every failure that no test covers."""
    return all(kind for channel in range(group.size) for kind, _ in group.shares_of(channel, len(group.tests)))


def failure_net(function: Description, *, by_group: bool = False) -> Net:
    """A net of the dangerous failures only. With `by_group`, its measures are PFDavg_K and PFH_K for each group K."""
    writer = _NetWriter(function)
    writer.failures()
    if not by_group:
        writer.function_measures()
    for position, group in enumerate(function.groups):
        if by_group and isinstance(group, Group):
            writer.measures(position, f"_{position}")
    return writer.net()


def groups_net(function: Description, groups: Sequence[Group]) -> Net:
    """These groups alone, with as few states as possible. Its measures are PFDavg_K and PFH_K for each of them."""
    writer = _NetWriter(function.part(groups), pooling=True)
    writer.failures()
    for position in range(len(groups)):
        writer.measures(position, f"_{position}" if groups[1:] else "")
    return writer.net()


def trip_net(function: Description, *, by_group: bool = False, pooling: bool = False) -> Net:
    """A net that measures only the spurious trip rate STR. With `by_group`, it measures STR_K for each group K."""
    writer = _NetWriter(function, pooling, counts_trips=True)
    writer.failures(g for g in function.modelled if g.can_trip and (g.detected_trips or g.changes_vote))
    writer.trips(by_group)
    return writer.net()


def counting_net(function: Description, safe: bool) -> Net:
    """For a function of one group, how many channels have failed `safe`, or else follow the rule `trip` or `remove`."""
    writer, (group,) = _NetWriter(function, pooling=True), function.modelled
    if safe:
        (net := SafeNet(writer.text, group, pooled=True)).write(None, "")
        counts = {"safe": net.total(net.existing("safe"))}
    else:
        writer.failures()
        own = writer.nets[group.name]
        counts = {rule: own.total(places) for rule in ("trip", "remove") if (places := own.out_of_service(rule))}
    writer.text.add([f"measure {name} = average({count})" for name, count in counts.items()])
    return writer.net()


def accident_net(function: Description, *, pooling: bool) -> Net:
    """A net of the function with its demands, which measures only accident_frequency."""
    writer = _NetWriter(function, pooling)
    writer.accidents("")
    return writer.net()


def _without(function: Description, constants: Iterable[int]) -> Block:
    """`fails_when`, given that these certified groups work, unless they are bypassed."""
    block = function.fails_when
    for position in constants:
        block = given(block, position, isinstance(group := function.groups[position], Certified) and group.is_bypassed)
    return block


def _has_two_states(group: Certified) -> bool:
    return bool(group.pfd and group.pfh)


class _NetWriter:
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
        if (down := _without(function, constants)) != NEVER:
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
        return _sum(_product(pfd, if_down), _product(f"(1 - {pfd})", if_up))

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
        return _sum(_product(self.certified_param(position, "pfh"), critical), others)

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

    def accidents(self, prefix: str) -> None:
        function, demand, text = self.function, self.function.demand, self.text
        assert demand is not None
        if prefix and function.modelled:
            text.heading("An accident renews every channel, which PFDavg and PFH must not be credited with.")
            text.add(["// So the demands meet a second copy of each group."])
        emptied, filled, constants = list[str](), list[str](), list[int]()
        groups = {position: function.groups[position] for position in members(function.fails_when)}
        nets = self.linked((group for group in groups.values() if isinstance(group, Group)), prefix)
        for position, group in groups.items():
            if isinstance(group, Group):
                net = nets[group.name]
                emptied += [place for name in net.places for place in net.each(name)]
                filled += [f"{group.size}*{ok}" if group.size > net.copies else ok for ok in net.each(net.name("ok"))]
            elif _has_two_states(group):
                emptied += self.two_states(position, prefix)
                filled.append(emptied[-2])
            else:
                constants.append(position)
        inputs, outputs = " + ".join(f"(#{place})*{place}" for place in emptied), " + ".join(filled)
        text.heading("Demands")
        text.add([f"param demand_rate = {rate_text(demand.rate)}"])
        down = self.condition(_without(function, constants), prefix)
        if demand.duration:
            arcs = f"{_sum('demand', inputs or '0')} -> {_sum('calm', outputs or '0')}"
            text.add([
                f"param demand_duration = {time_text(demand.duration)}",
                "place calm = 1, demand",
                transition("demand_comes", "calm -> demand", "exp demand_rate"),
                transition("demand_ends", "demand -> calm", "exp 1 / demand_duration"),
                transition("accident", arcs, "drc 0", f"?? {down}"),
            ])  # fmt: skip
        else:
            p_down = self.probability(function.fails_when, lambda b: f"({self.condition(b, prefix)})", constants)
            law = [f"exp {_product('demand_rate', p_down)}"] if constants else ["exp demand_rate", f"?? {down}"]
            text.add([transition("accident", inputs and f"{inputs} -> {outputs}", *law)])
        text.add(["measure accident_frequency = firings(accident) / mission"])

    def two_states(self, position: int, prefix: str) -> list[str]:
        """Writes a certified group as a repairable component with two states, which starts in its steady state."""
        name = self.certified[position].name
        new, ok, failed = (self.text.name(name, suffix, prefix) for suffix in ("new", "ok", "failed"))
        self.text.heading(f"{name}, certified", is_part=True)
        pfd, pfh = self.certified_param(position, "pfd"), self.certified_param(position, "pfh")
        first = f"priority {self.text.priorities(1, 1)[0]}"
        moves = {
            "starts_ok": (f"{new} -> {ok}", "drc 0", first, f"weight 1 - {pfd}"),
            "starts_failed": (f"{new} -> {failed}", "drc 0", first, f"weight {pfd}"),
            "fails": (f"{ok} -> {failed}", f"exp {pfh} / (1 - {pfd})"),
            "restored": (f"{failed} -> {ok}", f"exp {pfh} / {pfd}"),
        }
        self.text.add([
            f"place {new} = 1, {ok}, {failed}",
            *(transition(self.text.name(name, verb, prefix), *parts) for verb, parts in moves.items()),
            f"let {self.text.name(name, 'down', prefix)} = #{failed} > 0",
        ])  # fmt: skip
        return [ok, failed]


def _bracketed(term: str) -> str:
    depth = 0
    for character in term:
        depth += (character == "(") - (character == ")")
        if depth == 0 and character == " ":
            return f"({term})"
    return term


def _product(factor: str, term: str) -> str:
    return "0" if term == "0" else factor if term == "1" else f"{factor} * {_bracketed(term)}"


def _sum(*terms: str) -> str:
    return " + ".join(term for term in terms if term != "0") or "0"
