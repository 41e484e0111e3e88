"""The race between exponential transitions, by the direct method of Gillespie (1977).

Those with one constant rate share a pool, where entering, leaving and choosing take constant time. The others are
leaves of a tree of sums. Its totals are always summed again and never adjusted, so rounding errors do not add up.

A group is one leaf. It has pools, and a tree for the groups inside it. The rates in one of its pools may differ by a
factor of two, and a member is chosen by rejection (Slepoy, Thompson and Plimpton, 2008).
"""

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.groups import scale_of, update_group
from petrisim.engine.kernel.machine import BAD_RATE, NONE, Machine
from petrisim.engine.kernel.marks import mark_group
from petrisim.engine.kernel.rng import below_and_rest, below_by, uniform, uniform_and_spare
from petrisim.limits import RATE


@inlined
def join_pool(m: Machine, t: int, index: int) -> None:
    pool = m.pools[index]
    slot = pool.start + pool.count
    pool.count += 1
    m.members[slot] = t
    m.enabling[t].slot = slot


@inlined
def leave_pool(m: Machine, t: int, index: int) -> None:
    pool, slot = m.pools[index], m.enabling[t].slot
    pool.count -= 1
    last = m.members[pool.start + pool.count]
    m.members[slot] = last
    m.enabling[last].slot = slot
    m.enabling[t].slot = NONE


@inlined
def switch_pool(m: Machine, t: int, joins: bool) -> None:
    """Joins or leaves, for a transition that may be in a group."""
    index = m.transitions[t].pool
    if joins:
        join_pool(m, t, index)
    else:
        leave_pool(m, t, index)
    if index >= m.outer_pools:
        m.pools[index].shares += m.shares[t] if joins else -m.shares[t]
        mark_group(m, m.pools[index].group)


@inlined
def _set_leaf(m: Machine, start: int, node: int, rate: float) -> None:
    """All trees share one array. The root of this one is at `start + 1`."""
    m.tree[start + node] = rate
    while node > 1:
        rate += m.tree[start + (node ^ 1)]
        node >>= 1
        m.tree[start + node] = rate


@inlined
def update_leaf(m: Machine, t: int) -> None:
    """Reads the rate of a transition in the tree, whose slot says whether it is enabled."""
    detail = m.details[t]
    rate = read(m, detail.a, detail.owner) if m.enabling[t].slot != NONE else 0.0
    if not 0 <= rate < RATE:
        fail(m, BAD_RATE, detail.owner, rate)
    elif m.tree[detail.leaf] != rate:
        _set_leaf(m, 0, detail.leaf, rate)


@inlined
def update_race(m: Machine, g: int) -> None:
    """Gives the leaf of a group the total rate of its members."""
    race = m.groups[g].race
    total, count, index = m.tree[race.start + 1], 0, race.first_pool
    while index < race.end_pool:
        total += m.pools[index].rate * m.pools[index].shares
        count += m.pools[index].count
        index += 1
    race.total, scale = total, update_group(m, g, count > 0)
    _set_leaf(m, race.parent_start, race.leaf, scale * total if scale else 0.0)


@inlined
def rate_of(m: Machine, t: int) -> float:
    """The present rate of an exponential transition, in a tangible marking."""
    rate = 0.0
    while t != NONE:
        rate += _rate_of_channel(m, t)
        t = m.details[t].next_channel
    return rate


@inlined
def _rate_of_channel(m: Machine, t: int) -> float:
    pool = m.transitions[t].pool
    if pool == NONE:
        return m.tree[m.details[t].leaf]
    if m.enabling[t].slot == NONE:
        return 0.0
    if pool < m.outer_pools:
        return m.pools[pool].rate
    return m.pools[pool].rate * m.shares[t] * scale_of(m, m.pools[pool].group)


@inlined
def total_rate(m: Machine) -> float:
    total, index = m.tree[1], 0
    while index < m.outer_pools:
        total += m.pools[index].rate * m.pools[index].count
        index += 1
    return total


@inlined
def pick_exponential(m: Machine, total: float) -> int:
    while True:
        fraction, spare = uniform_and_spare(m)
        rest = fraction * total
        for index in range(m.outer_pools):
            pool = m.pools[index]
            pool_rate = pool.rate * pool.count
            if rest < pool_rate:
                # `rest` could pick the member too, but `spare` is ready sooner, since it does not depend on the total.
                return m.members[pool.start + below_by(spare, pool.count)]
            rest -= pool_rate
        if rest < m.tree[1]:
            t = _pick_from_tree(m, rest)
            return t if t < m.first_channel else m.details[t].owner
        # Rounding put the random number past the last rate, so draw again.


@inlined
def _pick_leaf(m: Machine, start: int, leaves: int, rest: float) -> int:
    """Returns the owner of the leaf: a transition, or a group after the transitions."""
    node = 1
    while node < leaves:
        left = m.tree[start + 2 * node]
        # Arithmetic is faster than an unpredictable `if`. Rounding must not lead into a branch of rate 0.
        goes_right = int((rest >= left) & (m.tree[start + 2 * node + 1] > 0))
        rest -= left * goes_right
        node = 2 * node + goes_right
    return m.leaf_owners[start + node]


@compiled
def _pick_from_tree(m: Machine, rest: float) -> int:
    start, leaves = 0, m.outer_leaves
    while True:
        owner = _pick_leaf(m, start, leaves, rest)
        if owner < len(m.details):
            return owner
        race = m.groups[owner - len(m.details)].race
        start, leaves = race.start, race.leaves
        if leaves == 0 and race.end_pool == race.first_pool + 1:
            return _pick_member(m, race.first_pool)
        while True:
            rest = uniform(m) * race.total
            for index in range(race.first_pool, race.end_pool):
                pool_rate = m.pools[index].rate * m.pools[index].shares
                if rest < pool_rate:
                    return _pick_member(m, index)
                rest -= pool_rate
            if rest < m.tree[start + 1]:
                break


@inlined
def _pick_member(m: Machine, index: int) -> int:
    pool = m.pools[index]
    while True:
        position, rest = below_and_rest(m, pool.count)
        t = m.members[pool.start + position]
        if rest < m.shares[t]:
            return t
