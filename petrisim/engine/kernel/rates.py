"""The race between exponential transitions, by the direct method of Gillespie (1977).

Those with one constant rate share a pool, where entering, leaving and choosing take constant time. The others are
leaves of a tree of sums. Totals are always summed again and never adjusted, so rounding errors do not add up.
"""

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.machine import BAD_RATE, NONE, Machine
from petrisim.engine.kernel.rng import below_by, uniform_and_spare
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
def update_leaf(m: Machine, t: int) -> None:
    """Reads the rate of a transition in the tree, whose slot says whether it is enabled."""
    detail, tree = m.details[t], m.tree
    rate = read(m, detail.a, t) if m.enabling[t].slot != NONE else 0.0
    if not 0 <= rate < RATE:
        fail(m, BAD_RATE, t, rate)
        return
    node = (len(tree) >> 1) + detail.leaf
    if tree[node] != rate:
        tree[node] = rate
        while node > 1:
            rate += tree[node ^ 1]
            node >>= 1
            tree[node] = rate


@inlined
def rate_of(m: Machine, t: int) -> float:
    """The present rate of an exponential transition, in a tangible marking."""
    if m.transitions[t].pool == NONE:
        return m.tree[(len(m.tree) >> 1) + m.details[t].leaf]
    return m.pools[m.transitions[t].pool].rate if m.enabling[t].slot != NONE else 0.0


@inlined
def total_rate(m: Machine) -> float:
    total, index = m.tree[1], 0
    while index < len(m.pools):
        total += m.pools[index].rate * m.pools[index].count
        index += 1
    return total


@inlined
def pick_exponential(m: Machine, total: float) -> int:
    while True:
        fraction, spare = uniform_and_spare(m)
        rest = fraction * total
        for index in range(len(m.pools)):
            pool = m.pools[index]
            pool_rate = pool.rate * pool.count
            if rest < pool_rate:
                # `rest` could pick the member too, but `spare` is ready sooner, since it does not depend on the total.
                return m.members[pool.start + below_by(spare, pool.count)]
            rest -= pool_rate
        if rest < m.tree[1]:
            return _pick_leaf(m, rest)
        # Rounding put the random number past the last rate, so draw again.


@compiled
def _pick_leaf(m: Machine, rest: float) -> int:
    tree, node = m.tree, 1
    leaves = len(tree) >> 1
    while node < leaves:
        left = tree[2 * node]
        # Arithmetic is faster than an unpredictable `if`. Rounding must not lead into a branch of rate 0.
        goes_right = int((rest >= left) & (tree[2 * node + 1] > 0))
        rest -= left * goes_right
        node = 2 * node + goes_right
    return m.leaf_owners[node - leaves]
