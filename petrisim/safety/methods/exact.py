"""The method `exact`: each group is a multi-phase Markov chain, and the groups are then combined at each time.

See Innal, Dutuit, Rauzy and Signoret (2010), Proc. IMechE Part O, eq. 36 to 38.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import product

from petrisim import limits
from petrisim.errors import NotSolvableError
from petrisim.exact.solve import solve_flat
from petrisim.exact.time_profile import ConditionProfile
from petrisim.fault_trees.diagrams.pairs import Joint
from petrisim.fault_trees.quadrature import Floats
from petrisim.model.expressions.tree import Expr, apply, statistics_of
from petrisim.model.net import Net
from petrisim.notice import Notice, listed
from petrisim.option_names import option
from petrisim.progress import current_progress
from petrisim.results.result import Estimate
from petrisim.safety.methods.joining import ConstantState, State, StateOverTime, join
from petrisim.safety.methods.linked import Move, Pattern, pattern_classes
from petrisim.safety.methods.outcome import DoesNotApplyError, MethodResult, with_group_measure
from petrisim.safety.methods.vote_trips import can_separate, vote_trip_rate
from petrisim.safety.spec.description import Certified, CommonCause, Description, Group
from petrisim.safety.translation import function_net as translation
from petrisim.safety.translation.accidents import why_no_accidents
from petrisim.safety.translation.trips import trips_by_vote

_KEPT_BYTES, _KEPT_RATES = 200_000_000, 4096
_CHAIN_BYTES = 100_000  # of the smallest chain, with its net and its explorer


class SolvedChain:
    """One group over time, or several that a common cause links. `classes` divide the patterns of several."""

    def __init__(
        self, function: Description, groups: Sequence[Group], classes: Sequence[Sequence[Pattern]], max_states: int
    ) -> None:
        net = translation.groups_net(function, groups).flatten()
        averages = (statistics_of(measure)[0] for name, measure in net.measures.items() if name.startswith("PFDavg"))
        down = [statistic.observed for statistic in averages if statistic.observed is not None]
        with _solving(_subject(groups), max_states, groups):
            self.profile = ConditionProfile(net, down, max_states, [_is_among(own, down) for own in classes])
        self.size = _CHAIN_BYTES + self.profile.size


def _subject(groups: Sequence[Group]) -> str:
    names = listed([group.name for group in groups])
    return f"the groups {names} with their common cause" if groups[1:] else f"the group {names}"


def _is_among(patterns: Sequence[Pattern], down: Sequence[Expr]) -> Expr:
    def joined(sign: str, terms: Sequence[Expr]) -> Expr:
        half = len(terms) // 2
        return apply(sign, joined(sign, terms[:half]), joined(sign, terms[half:])) if half else terms[0]

    facts = ([d if is_down else apply("!", d) for d, is_down in zip(down, p, strict=True)] for p in patterns)
    return joined("|", [reduce(partial(apply, "&"), own) for own in facts])


class MarkovGroup:
    """The state of the group with this `index` in a chain."""

    def __init__(self, chain: SolvedChain, index: int) -> None:
        self._profile, self._index = chain.profile, index
        self.times, self.speed = chain.profile.times, chain.profile.speed if index == 0 else 0.0

    def at(self, times: Floats, offsets: Floats) -> State:
        return State(*self._profile.at(times, offsets)[self._index, :3])

    def jumps(self, times: Floats) -> Joint:
        joint = self._profile.jumps(times)[self._index]
        return [(old, new, joint[int(old), int(new)]) for old, new in product((False, True), repeat=2)]


class LinkedGroups:
    def __init__(self, chain: SolvedChain, positions: Sequence[int], classes: Sequence[Sequence[Pattern]]) -> None:
        self._profile, self._patterns = chain.profile, [dict(zip(positions, own[0], strict=True)) for own in classes]

    def _moves(self, weights: Floats) -> list[Move]:
        pairs = product(enumerate(self._patterns), repeat=2)
        return [Move(old, new, weights[i, j]) for (i, old), (j, new) in pairs if weights[i, j].any()]

    def moves_at(self, times: Floats, offsets: Floats) -> tuple[list[Move], list[Move]]:
        moves = self._moves(self._profile.classes_at(times, offsets))
        return [move for move in moves if move.before == move.after], [m for m in moves if m.before != m.after]

    def jump_moves(self, times: Floats) -> list[Move]:
        return self._moves(self._profile.class_jumps(times))


class Solver:
    """Keeps the groups that it has solved, because the cases of a search share most of them. Threads may share it."""

    def __init__(self, max_states: int) -> None:
        self.max_states, self._lock = max_states, threading.Lock()
        self._chains: OrderedDict[object, SolvedChain] = OrderedDict()  # the last one was used last
        self._trip_rate = lru_cache(_KEPT_RATES)(self._trips_alone)

    def solve(self, function: Description, points: int | None, all_measures: bool) -> MethodResult:
        """STR and the accident frequency are computed only if `all_measures` is true."""
        parts: dict[int, StateOverTime] = {
            position: ConstantState(group)
            for position, group in enumerate(function.groups)
            if isinstance(group, Certified)
        }
        classes = _classes(function)
        chains = self._solve_chains(function, classes)
        for positions, chain in chains.items():
            parts |= {position: MarkovGroup(chain, index) for index, position in enumerate(positions)}
        linked = [LinkedGroups(chains[positions], positions, own) for positions, own in classes.items() if own]
        current_progress().begin("combining the groups")
        states = sum(chain.profile.states for chain in chains.values())
        result = join(function, [parts[i] for i in sorted(parts)], "exact", points, linked=linked, states=states)
        extra = {"STR": self._with_trips} if all_measures and function.has_trip_rate else {}
        if all_measures and function.demand and not why_no_accidents(function):
            extra["accident_frequency"] = self._with_accidents
        for name, add in extra.items():
            try:
                result = add(function, result)
            except DoesNotApplyError as reason:
                notice = Notice("not-solved", f"{name} cannot be solved exactly and must be simulated: {reason}", name)
                result = replace(result, warnings=(*result.warnings, notice))
        return result

    def _solve_chains(
        self, function: Description, classes: dict[tuple[int, ...], list[list[Pattern]]]
    ) -> dict[tuple[int, ...], SolvedChain]:
        groups = {own: [g for i in own if isinstance(g := function.groups[i], Group)] for own in classes}
        keys: dict[tuple[int, ...], object] = {}
        for own, members in groups.items():
            alike = (*members, function.part(members).common_causes) if own[1:] else replace(members[0], name="")
            keys[own] = alike, function.mission, tuple(map(tuple, classes[own]))
        found = self._kept(keys.values())
        # The groups that are most likely to be refused come first, so that no time is wasted on the others.
        for own in sorted(keys, key=lambda own: (not groups[own][0].fixed_repair, -sum(g.size for g in groups[own]))):
            if keys[own] not in found:
                found[keys[own]] = SolvedChain(function, groups[own], classes[own], self.max_states)
                with self._lock:
                    self._chains[keys[own]] = found[keys[own]]
        return {own: found[key] for own, key in keys.items()}

    def _kept(self, wanted: Iterable[object]) -> dict[object, SolvedChain]:
        """Those of the `wanted` chains that are kept. It drops the oldest of the others, if they need much memory."""
        with self._lock:
            found = {key: self._chains.pop(key) for key in wanted if key in self._chains}
            held = sum(chain.size for chain in self._chains.values())
            while held > _KEPT_BYTES:
                held -= self._chains.popitem(last=False)[1].size
            self._chains.update(found)
        return found

    def _with_trips(self, function: Description, result: MethodResult) -> MethodResult:
        rates = {group.name: self._trips(function, group) for group in function.groups if group.has_trip_rate}
        result = with_group_measure(result, "STR", {name: Estimate.exact(rate) for name, rate in rates.items()})
        return replace(result, measures={**result.measures, "STR": Estimate.exact(sum(rates.values()))})

    def _trips(self, function: Description, group: Group | Certified) -> float:
        if isinstance(group, Certified):
            return group.trip_rate or 0.0
        return self._trip_rate(function.name, function.mission, group, tuple(function.part([group]).common_causes))

    def _trips_alone(self, name: str, mission: float, group: Group, causes: tuple[CommonCause, ...]) -> float:
        function = Description(
            name=name, mission=mission, groups=(group,), fails_when=0, mode=group.mode, common_causes=causes
        )
        # These two kinds of trip are solved apart, since their numbers of states would multiply.
        rate, kinds = 0.0, [replace(group, detected_trips=False)] if trips_by_vote(group) else []
        if can_separate(group):
            with _solving(_subject([group]), self.max_states, [group]):
                rate = vote_trip_rate(function, kinds.pop(), self.max_states)
        kinds += [replace(group, lambda_s=(0.0,) * group.size)] if group.detected_trips else []
        nets = (translation.trip_net(function.part([kind]), pooling=True) for kind in kinds)
        return rate + sum(self._measure(net, _subject([group]), [group]) for net in nets)

    def _with_accidents(self, function: Description, result: MethodResult) -> MethodResult:
        net = translation.accident_net(function, pooling=True)
        frequency = self._measure(net, "the function with its demands", function.modelled)
        return replace(result, measures={**result.measures, "accident_frequency": Estimate.exact(frequency)})

    def _measure(self, net: Net, subject: str, groups: Sequence[Group]) -> float:
        with _solving(subject, self.max_states, groups):
            (found,) = solve_flat(net.flatten(), 0, self.max_states).measures.values()
        return found.estimate


def _classes(function: Description) -> dict[tuple[int, ...], list[list[Pattern]]]:
    """For each set of groups that is solved as one chain, the classes of its patterns. One group alone needs none."""
    clusters = [own for own in function.clusters if isinstance(function.groups[own[0]], Group)]
    if any(len(own) > limits.LINKED_GROUPS for own in clusters):
        raise DoesNotApplyError(f"common causes link more than {limits.LINKED_GROUPS} groups", too_large=True)
    classes = {own: pattern_classes(function, own) if own[1:] else [] for own in clusters}
    if math.prod(len(own) or 1 for own in classes.values()) > limits.LINKED_PATTERNS:
        problem = f"the groups with common causes can be down in more than {limits.LINKED_PATTERNS} different ways"
        raise DoesNotApplyError(problem, too_large=True)
    return classes


@contextmanager
def _solving(subject: str, max_states: int, groups: Sequence[Group]) -> Iterator[None]:
    """Names the subject in the progress bar, and in a refusal in place of transitions that the user never saw."""
    current_progress().subject = subject
    try:
        yield
    except NotSolvableError as error:
        if error.too_large:
            too_many, keyword = f"more than {max_states:,} states", option("max_states")
            problem = f"has {too_many}" if too_many in error.reasons[0] else "would take too long to solve"
            hint = f"; try a higher {keyword}" if keyword in error.reasons[0] else ""
            reason = f"the Markov chain of {subject} {problem}{hint}"
        elif fixed := " and ".join(group.name for group in groups if group.fixed_repair):
            reason = f"a Markov chain cannot model the fixed repair time of {fixed}, as a repair can start at any time"
        else:
            reason = f"a Markov chain cannot model the tests of {subject}, because they can be interrupted at any time"
        raise DoesNotApplyError(reason, error.too_large) from None
    finally:
        current_progress().subject = ""
