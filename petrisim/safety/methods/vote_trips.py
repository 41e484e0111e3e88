"""The spurious trip rate of a KooN group whose vote changes, from two small Markov chains instead of their product.

Safe failures are independent of dangerous ones. If they are alike in all channels, every set of channels of one size
is equally likely to have failed safe. It is then enough to follow how many channels have failed safe, and how many
vote to trip or have left the vote.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from petrisim.exact.time_profile import ConditionProfile
from petrisim.fault_trees.quadrature import Floats, panels
from petrisim.model.expressions.tree import apply, constant, statistics_of
from petrisim.model.net import Net
from petrisim.safety.methods.schedules import merged
from petrisim.safety.spec.description import Description, Group
from petrisim.safety.translation.function_net import counting_net
from petrisim.safety.translation.trips import has_alike_safe_failures


def can_separate(group: Group) -> bool:
    return group.changes_vote and any(group.lambda_s) and has_alike_safe_failures(group)


def vote_trip_rate(function: Description, group: Group, max_states: int) -> float:
    alone, mission = function.part([group]), function.mission
    outages, out_counts = _counts(counting_net(alone, safe=False), ("trip", "remove"), group.size, max_states)
    safe, safe_counts = _counts(counting_net(alone, safe=True), ("safe",), group.size, max_states)
    by_safe, by_detected = _chances(group, out_counts, [count for (count,) in safe_counts])
    trips, times = 0.0, merged([outages.times, safe.times], mission)
    for batch in panels(times, mission, outages.speed + safe.speed, len(out_counts) ** 2 + len(safe_counts) ** 2):
        out, failed = (profile.classes_at(batch.times, batch.offsets) for profile in (outages, safe))
        trips += batch.integral(np.einsum("aa...,st...,ast->...", out, failed, by_safe, optimize=True))
        trips += batch.integral(np.einsum("ss...,ab...,sab->...", failed, out, by_detected, optimize=True))
    return trips / mission


def _counts(
    net: Net, names: Sequence[str], size: int, max_states: int
) -> tuple[ConditionProfile, list[tuple[int, ...]]]:
    """Follows the numbers of channels that the measures with these names observe. A missing one is always 0."""
    flat = net.flatten()
    observed = {name: seen for name, measure in flat.measures.items() if (seen := statistics_of(measure)[0].observed)}
    values = (range(size + 1) if name in observed else [0] for name in names)
    counts = [own for own in product(*values) if sum(own) <= size]
    facts = (
        [apply("==", observed[n], constant(k)) for n, k in zip(names, own, strict=True) if n in observed]
        for own in counts
    )
    return ConditionProfile(flat, [], max_states, [reduce(partial(apply, "&"), own) for own in facts]), counts


def _chances(group: Group, outages: Sequence[tuple[int, ...]], safe: Sequence[int]) -> tuple[Floats, Floats]:
    """The probability that a change of one chain's counts completes the trip, given the counts of the other."""
    size, needed = group.size, group.structure.needed or 0
    by_safe, by_detected = (
        np.zeros((len(outages), len(safe), len(safe))),
        np.zeros((len(safe), len(outages), len(outages))),
    )
    for (a, (voting, removed)), before in product(enumerate(outages), safe):
        normal, lacking = size - voting - removed, min(needed, size - removed) - voting
        # Only the safe failures of channels that are in service add votes.
        for votes, chance in ((k, p) for k, p in _drawn(size, normal, before) if k < lacking):
            for after in safe[before + 1 :]:
                more = _drawn(size - before, normal - votes, after - before)
                by_safe[a, before, after] += chance * sum(p for new, p in more if votes + new >= lacking)
            for b, (then_voting, then_removed) in enumerate(outages):
                if (failing := then_voting + then_removed - voting - removed) > 0:
                    lost, then_lacking = _drawn(normal, votes, failing), min(needed, size - then_removed) - then_voting
                    by_detected[before, a, b] += chance * sum(p for gone, p in lost if votes - gone >= then_lacking)
    return by_safe, by_detected


def _drawn(size: int, marked: int, draws: int) -> Iterator[tuple[int, float]]:
    """The hypergeometric law: how many marked channels are among those drawn, and with which probability."""
    for count in range(max(0, draws - size + marked), min(marked, draws) + 1):
        yield count, math.comb(marked, count) * math.comb(size - marked, draws - count) / math.comb(size, draws)
