"""Finds zones by their keys, and records for the pilot run how paths leave them."""

import math

import numpy as np

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.jit.structs import Array, Int32
from petrisim.engine.kernel.machine import ONE_INSTANT, PERIODIC, Machine
from petrisim.engine.kernel.rng import below, mix, uniform
from petrisim.engine.kernel.timing.event_queue import next_in_queue
from petrisim.engine.kernel.timing.heaps import next_fixed_time
from petrisim.engine.rare.random_delays import rate_after
from petrisim.engine.rare.tree import FIRST_KIND, OTHER, SLOT_BITS, UNKNOWN, Path, PathTree

_SAMPLED_MEMBERS = 8  # of one kind, in each step of the pilot run


@inlined
def hashed(salt: int, value: float) -> int:
    """Sums of these are keys. Two keys that collide only merge two zones, which cannot bias the estimate."""
    return int(np.int64(mix(np.uint64(salt) + mix(np.float64(value + 0.0).view(np.uint64)))))


@inlined
def _slot_of(slots: Array[Int32], keys: Array[int], key: int) -> int:
    """The slot of a hash table that holds the position of `key` plus one, or else a free slot."""
    slot = int(np.int64(mix(np.uint64(key)))) & (len(slots) - 1)
    while slots[slot] and keys[slots[slot] - 1] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@inlined
def _add(slots: Array[Int32], keys: Array[int], count: int, slot: int, key: int) -> int:
    """Adds `key` if its `slot` is free and the table has room. Returns the new `count` of keys."""
    if slots[slot] or count == len(keys):
        return count
    keys[count], slots[slot] = key, count + 1
    return count + 1


@inlined
def zone_of(tree: PathTree, key: int) -> int:
    slot = _slot_of(tree.zone_slots, tree.zone_keys, key)
    if tree.is_learning:
        tree.zone_count = _add(tree.zone_slots, tree.zone_keys, tree.zone_count, slot, key)
    return tree.zone_slots[slot] - 1 if tree.zone_slots[slot] else UNKNOWN


@compiled
def was_surveyed(tree: PathTree, code: int) -> bool:
    """Whether the first histories of the pilot run met this code."""
    slot = _slot_of(tree.surveyed_slots, tree.surveyed, code)
    if tree.is_surveying:
        tree.surveyed_count = _add(tree.surveyed_slots, tree.surveyed, tree.surveyed_count, slot, code)
    return tree.surveyed_slots[slot] != 0


@compiled
def tally(tree: PathTree, exit_index: int, what: int, amount: float) -> None:
    key = exit_index << SLOT_BITS | what & ((1 << SLOT_BITS) - 1)
    slot = _slot_of(tree.tally_slots, tree.tally_keys, key)
    tree.tally_count = _add(tree.tally_slots, tree.tally_keys, tree.tally_count, slot, key)
    if tree.tally_slots[slot]:
        tree.tallies[tree.tally_slots[slot] - 1] += amount


@inlined
def is_full(tree: PathTree) -> bool:
    return tree.zone_count == len(tree.zone_keys) or tree.tally_count == len(tree.tally_keys)


@inlined
def record_visit(m: Machine, tree: PathTree, zone: int) -> None:
    record = tree.zone_records[zone]
    before = record.its_visits if record.history == m.history else 0.0
    record.history, record.its_visits = m.history, before + 1
    record.visits += 1
    record.squares += 2 * before + 1


@compiled
def record_stay(m: Machine, tree: PathTree, path: Path, hours: float) -> None:
    """Integrates the rates of the exits, so that the probability of an exit is known before any path has taken it."""
    tree.zone_records[path.zone].hours += hours
    if path.deadline < m.now * (1 + 8 * ONE_INSTANT):
        return
    row, wait, total = path.zone * len(tree.kinds), hours * uniform(m), 0.0
    for index in range(FIRST_KIND, len(tree.kinds)):
        kind, record = tree.kinds[index], tree.records[row + index]
        stride = 1 + kind.count // _SAMPLED_MEMBERS
        member = below(m, stride) if stride > 1 else 0
        while member < kind.count:
            rate = rate_after(m, tree.members[kind.first + member], wait)
            record.hazard += rate * hours * stride
            record.squares += rate * rate * hours * stride
            member += stride
            total += rate * stride
    chance = math.exp(-total * (min(path.deadline, m.mission) - m.now))
    is_cut_short = next_fixed_time(m) * (1 + 4 * ONE_INSTANT) < path.deadline and m.heap_size > 0
    if path.is_staged and not (is_cut_short and m.details[next_in_queue(m)].law <= PERIODIC):
        seen = tree.zone_records[path.zone]
        seen.late_ends += (m.now + hours) * (1 + 4 * ONE_INSTANT) >= path.deadline
        seen.late_chances += chance
        seen.late_steps += 1
    tree.records[row + OTHER].hazard += chance
    tree.records[row + OTHER].squares += 1
    m.work += len(tree.kinds) >> 1
