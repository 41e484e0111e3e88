"""Lays out the pools and the trees of sums in which exponential transitions race. See `kernel/rates`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.structs import table
from petrisim.engine.kernel import machine as mc
from petrisim.engine.kernel.machine import NONE
from petrisim.engine.lowering.sharing.grouping import Member, Sharing

_MOST_POOLS = 12  # outside the groups; each costs a little at every firing
_MOST_CONSTANT_LEAVES = 32  # more are faster in the pools of a group
_SHARE_STEP = 2.0**-36  # the sum of up to 2**17 shares is then exact
NO_RACE = (0, 0, 0, 0, 0, 0, NONE)


class RateTables:
    def __init__(self, sharing: Sharing, for_simulation: bool) -> None:
        members, count = sharing.members, len(sharing.members)
        self.pool_of, self.leaf_of, self.shares = [NONE] * count, [NONE] * count, np.ones(count)
        self.leaf_owners: list[int] = []
        self.races: dict[int, tuple[float, ...]] = {}
        self._pools: list[tuple[float, float, int, int, int]] = []
        self._room = 0
        racing = [t for t, member in enumerate(members) if member.transition.law.name == "exp"]
        fixed = {t: rate for t in racing if members[t].group == NONE and (rate := _fixed_rate(members[t]))}
        # Only a choice from the tree asks for the owner of a channel.
        self.outer_pools = self._add_outer_pools({t: rate for t, rate in fixed.items() if members[t].owner == t})
        unlike = [members[t] for t in fixed if self.pool_of[t] == NONE]
        if for_simulation and len(unlike) > _MOST_CONSTANT_LEAVES:
            sharing.add_plain_group(unlike)
        self.outer_leaves = self._add_races(sharing, [t for t in racing if self.pool_of[t] == NONE])

    def _add_outer_pools(self, rates: dict[int, float]) -> int:
        """One for each of the most common `rates`. Returns their number."""
        counts = Counter(rates.values())
        pooled = sorted(sorted(counts, key=lambda rate: (counts[rate], rate))[-_MOST_POOLS:], reverse=True)
        for rate in pooled:
            self._add_pool(NONE, [(rate, t) for t in rates if rates[t] == rate])
        return len(pooled)

    def _add_races(self, sharing: Sharing, unpooled: list[int]) -> int:
        """The outer tree, and then the pools and the tree of each group. Returns the leaves of the outer tree."""
        members, count = sharing.members, len(sharing.members)
        rates, leaves = defaultdict[int, list[tuple[float, int]]](list), defaultdict[int, list[int]](list)
        for t in unpooled:
            if members[t].group == NONE:
                leaves[NONE].append(t)
            else:
                rates[members[t].group].append((members[t].number, t))
        groups = {g: group for g, group in enumerate(sharing.groups) if not group.has_clocks}
        for g, group in groups.items():
            leaves[group.parent].append(count + g)
        self.leaf_of += [NONE] * len(sharing.groups)
        starts, outer_leaves = {NONE: 0}, self._add_tree(leaves[NONE])
        for g, group in groups.items():
            first_pool, starts[g] = len(self._pools), len(self.leaf_owners)
            for similar in _within_factor_two(rates[g]):
                self._add_pool(g, similar)
            tree = starts[g], self._add_tree(leaves[g])
            self.races[g] = (0, first_pool, len(self._pools), *tree, starts[group.parent], self.leaf_of[count + g])
        return outer_leaves

    def _add_pool(self, group: int, rates: list[tuple[float, int]]) -> None:
        """The highest rate comes first."""
        highest = rates[0][0]
        for rate, t in rates:
            self.pool_of[t] = len(self._pools)
            if rate != highest:
                self.shares[t] = round(rate / highest / _SHARE_STEP) * _SHARE_STEP
        self._pools.append((highest, 0, self._room, 0, group))
        self._room += len(rates)

    def _add_tree(self, owners: list[int]) -> int:
        """Returns the number of its leaves. Even a tree without any has a root."""
        leaves = 1 << max(len(owners) - 1, 0).bit_length()
        for node, owner in enumerate(owners, leaves):
            self.leaf_of[owner] = node
        self.leaf_owners += [NONE] * leaves + owners + [NONE] * (leaves - len(owners))
        return leaves if owners else 0

    def state(self, pooled: Iterable[int], enabling: NDArray[Any]) -> dict[str, int | NDArray[Any]]:
        """The arrays of a history's state at its start, when the transitions `pooled` are in their pools."""
        pools, members = [list(pool) for pool in self._pools], np.zeros(self._room, np.int32)
        slots = enabling["slot"]
        for t in pooled:
            pool = pools[self.pool_of[t]]
            slots[t] = slot = int(pool[2] + pool[3])
            members[slot] = t
            pool[1] += self.shares[t]
            pool[3] += 1
        return {"pools": table(mc.RatePool, pools), "members": members, "tree": len(self.leaf_owners)}


def _fixed_rate(member: Member) -> float:
    law = member.transition.law
    return max(float(law.arguments["rate"].value), 0.0) if law.is_constant else 0.0


def _within_factor_two(rates: list[tuple[float, int]]) -> Iterator[list[tuple[float, int]]]:
    similar: list[tuple[float, int]] = []
    for rate, t in sorted(rates, key=lambda entry: -entry[0]):
        if similar and 2 * rate < similar[0][0]:
            yield similar
            similar = []
        similar.append((rate, t))
    if similar:
        yield similar
