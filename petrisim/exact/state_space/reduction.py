"""State space reductions that change no result: omit cells that nothing reads, and equivalent orders of firing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from petrisim.model.expressions.tree import CAN_FAIL, Expr, names_read
from petrisim.model.flat.net import FlatNet, Transition

_MOST_ENTRIES = 200_000  # priorities times transitions, beyond which all priorities share one grouping


def names_that_matter(net: FlatNet, observed: Iterable[Expr]) -> set[str]:
    """The places and variables that change, and that can affect a firing or an observed expression."""
    roots, assigned = list(observed), defaultdict[str, list[Expr]](list)
    names = {place for transition in net.transitions for place in transition.inputs}
    for t in net.transitions:
        roots += [*t.inputs.values(), *t.outputs.values(), *t.timing, *t.guards]
        roots += [t.weight] if t.weight else []
        for variable, value in t.assignments:
            (roots if value.flags & CAN_FAIL else assigned[variable]).append(value)
    while True:
        read = names_read(*roots)
        names.update(read)
        roots = [value for name in read for value in assigned.pop(name, ())]
        if not roots:
            return names & {name for transition in net.transitions for name in transition.changes}


def independent_groups(transitions: Sequence[Transition]) -> list[int]:
    """For each priority from the lowest, a group number for each timed transition. These come first in `transitions`.

    Among firings at that priority, the order between different groups does not change the result.
    """
    timed = [transition for transition in transitions if transition.law.name != "exp"]
    priorities = sorted({transition.priority for transition in timed})
    if len(priorities) * len(transitions) > _MOST_ENTRIES:
        priorities = priorities[:1]
    # A clock that is reset counts as a name, which the resetting transitions change.
    changes = {t.name: t.changes for t in transitions}
    for transition in timed:
        for name in transition.reset_by or ():
            changes[name].append(transition.name)
    touched = [{t.name, *t.inputs, *changes[t.name], *names_read(*t.expressions)} for t in timed]
    watched = [_watched(transition) for transition in transitions]
    groups: list[int] = []
    for priority in priorities:
        active = [t for t, transition in enumerate(timed) if transition.priority >= priority]
        writer = {name: t for t in active for name in changes[timed[t].name]}
        parent = list(range(len(timed)))
        for names in [*(touched[t] for t in active), *watched]:
            _unite(parent, [writer[name] for name in names if name in writer])
        for t in active:
            _unite(parent, [t, *(writer[name] for name in touched[t] if name in writer)])
        groups += [_root(parent, t) for t in range(len(timed))]
    return groups


def _watched(transition: Transition) -> set[str]:
    """The names whose values in vanishing markings affect a transition, even while a higher priority fires."""
    law, conditions = transition.law, [*transition.guards, *transition.inputs.values()]
    forgets_nothing = law.is_immediate or (law.name == "periodic" and law.is_constant)
    if law.name != "exp" and (transition.memory or not forgets_nothing):
        return {transition.name, *transition.inputs, *names_read(*conditions, *transition.timing)}
    can_fail = any(condition.flags & CAN_FAIL for condition in conditions)
    return {*transition.inputs, *names_read(*conditions)} if can_fail else set()


def _root(parent: list[int], t: int) -> int:
    while parent[t] != t:
        parent[t] = parent[parent[t]]
        t = parent[t]
    return t


def _unite(parent: list[int], members: list[int]) -> None:
    for t in members[1:]:
        parent[_root(parent, t)] = _root(parent, members[0])
