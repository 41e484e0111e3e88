"""The key of the zone that a path is in: its marking, its band of time, and the progress of its running delays.

A key must not depend on when a random delay will end, which the machine has already drawn. It may depend on its age.
"""

import math

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.kernel.bytecode import read
from petrisim.engine.kernel.machine import NONE, ONE_INSTANT, Machine
from petrisim.engine.kernel.rates import rate_of, total_rate
from petrisim.engine.kernel.timing.clocks import age_of
from petrisim.engine.kernel.timing.delays import arguments, kept_arguments
from petrisim.engine.kernel.timing.servers import oldest_server
from petrisim.engine.kernel.timing.time_bases import own_time, speed_of
from petrisim.engine.rare.importance_function import level
from petrisim.engine.rare.records import hashed, was_surveyed
from petrisim.engine.rare.tree import Path, PathTree, Timer

BAND_FACTOR = 4.0  # towards a fixed time, each band is this many times shorter than the one before
_HAZARD_PER_STAGE = 2.0  # a path survives one stage of a delay with the probability exp(-2)
_STAGES, _PAUSED_STAGES = 32, 16
WEAR_STAGES = 16  # in a life or in the mission; later ones get longer
_TIME_STEPS = 987_654_321_987  # in the mission; no round time is at the edge of one


@compiled
def zone_key(m: Machine, tree: PathTree, path: Path, key: int) -> int:
    """Adds to `key`, and sets the deadline of the path.

    A rare firing may only shift a cycle of tests, or use a spare early. Its paths then have a usual marking at an
    unusual time, and need a zone of their own.
    """
    key += _marking_key(m, tree) + _time_key(m, tree, path)
    if tree.has_durations:
        key += _durations_key(m, tree, path)
    is_usual = was_surveyed(tree, key)
    return key + (is_usual and not was_surveyed(tree, hashed(key, math.floor(m.now / m.mission * _TIME_STEPS))))


@inlined
def _marking_key(m: Machine, tree: PathTree) -> int:
    key = 0
    for index in range(len(tree.features)):
        feature = tree.features[index]
        value = m.cells[feature.cell]
        key += hashed(
            feature.salt, math.floor(math.log2(abs(value) / tree.shortest + 1)) if feature.is_duration else value
        )
    m.work += len(tree.features) >> 2
    if len(tree.targets):
        key += hashed(1, level(m, tree)) + hashed(2, tree.progress)
    if not len(tree.features):
        # The size of the total rate tells a failure that is being repaired from one that lasts.
        key += hashed(3, math.floor(math.log2(total_rate(m) + 1e-300) / 4))
    return key


@inlined
def _time_key(m: Machine, tree: PathTree, path: Path) -> int:
    while tree.bands[path.band].end <= m.now * (1 + ONE_INSTANT):
        path.band += 1
    path.deadline, path.timer, path.is_staged = tree.bands[path.band].end, NONE, False
    return hashed(4, tree.bands[path.band].label) + (
        _timers_key(m, tree, path) + _wear_key(m, tree) if len(tree.timers) else 0
    )


@compiled
def _durations_key(m: Machine, tree: PathTree, path: Path) -> int:
    """A net that measures durations may fail when a marking lasts long. So that time has stages too."""
    length = _HAZARD_PER_STAGE / _rival_rate(m, tree, math.inf)
    stage = math.floor(min((m.now - path.changed_at) / length + 0.01, _STAGES))
    end = path.changed_at + (stage + 1) * length
    if stage < _STAGES and m.now * (1 + 4 * ONE_INSTANT) < end < path.deadline:
        path.deadline, path.timer, path.is_staged = end, NONE, True
    key = hashed(6, stage) + hashed(7, path.outcomes)
    for index in range(len(tree.comparisons)):
        if tree.comparisons[index].transition == NONE:
            key += hashed(tree.comparisons[index].salt, _outcome(m, tree, index))
    return key


@compiled
def note_comparisons(m: Machine, tree: PathTree, path: Path, t: int) -> None:
    """Call it before `t` fires. An unusual outcome stays in the key, since the marking may not show its effect."""
    for index in range(len(tree.comparisons)):
        if tree.comparisons[index].transition == t:
            code = hashed(tree.comparisons[index].salt, _outcome(m, tree, index))
            path.outcomes |= 0 if was_surveyed(tree, code) else 1 << (code & 31)


@inlined
def _outcome(m: Machine, tree: PathTree, index: int) -> int:
    outcome = int(read(m, tree.comparisons[index].formula, ~len(m.observers)) != 0)
    if tree.is_learning:
        tree.outcomes_met[index] |= 1 << outcome
    return outcome


@compiled
def _timers_key(m: Machine, tree: PathTree, path: Path) -> int:
    """In a large net, where markings share zones, only the delay that ends first is used."""
    key, first, least = 0, NONE, math.inf
    for index in range(len(tree.timers)):
        timer = tree.timers[index]
        left = _time_left(m, timer)
        if timer.typical and m.details[timer.transition].varies and not len(tree.targets):
            key += _arguments_key(m, timer)
        if left <= 0 or m.now + left / max(speed_of(m, timer.transition), 1.0) > m.mission:
            continue
        if not len(tree.targets):
            key += _timer_key(m, tree, path, timer, left)
        elif left < least:
            first, least = index, left
    m.work += 1 + (len(tree.timers) >> 1)
    return key if first == NONE else _timer_key(m, tree, path, tree.timers[first], least)


@inlined
def _wear_key(m: Machine, tree: PathTree) -> int:
    """Renewals that are missed, or hours at a high speed, add up in a clock while the marking does not show them."""
    key, most = 0, 0.0
    for index in range(len(tree.timers)):
        timer, t = tree.timers[index], tree.timers[index].transition
        if timer.wear_step and (m.enabling[t].slot != NONE or m.clocks[t].left != NONE):
            wear = (timer.typical or m.clocks[t].drawn) - _time_left(m, timer)
            if timer.usual_speed:
                start = kept_arguments(m, t, oldest_server(m, t))
                wear -= start.age + timer.usual_speed * (m.now - start.time)
            most = max(most, wear / timer.wear_step + 0.01)
        if most >= 1 and (index + 1 == len(tree.timers) or tree.timers[index + 1].family != timer.family):
            stage = most if most < WEAR_STAGES else WEAR_STAGES * (1 + math.log(most / WEAR_STAGES))
            key, most = key + hashed(~timer.family, math.floor(stage)), 0.0
    return key


@inlined
def _arguments_key(m: Machine, timer: Timer) -> int:
    """The rough size of the arguments of a running delay, since the marking that they read may have gone."""
    t, size = timer.transition, 0.0
    if m.enabling[t].slot != NONE or m.clocks[t].left != NONE:
        for value in arguments(m, t, oldest_server(m, t)):
            size = 64 * size + math.floor(math.log2(abs(value) + 1e-9) + 0.1)
    return hashed(timer.salt, size) if size else 0


@inlined
def _time_left(m: Machine, timer: Timer) -> float:
    """Of a running or paused delay, in its own hours. For a random delay, it is the time until its typical end."""
    t, clock = timer.transition, m.clocks[timer.transition]
    if m.enabling[t].slot == NONE:
        return timer.typical - clock.age if timer.typical and clock.left != NONE else clock.left
    return timer.typical - age_of(m, t, oldest_server(m, t)) if timer.typical else clock.time - own_time(m, t)[0]


@compiled
def _timer_key(m: Machine, tree: PathTree, path: Path, timer: Timer, left: float) -> int:
    t, speed = timer.transition, speed_of(m, timer.transition)
    if m.enabling[t].slot == NONE or speed == 0:
        return hashed(~timer.salt, math.floor(_PAUSED_STAGES * left / (timer.typical or m.clocks[t].drawn)))
    left /= speed
    band, wait, edge = 0, math.inf if timer.typical else left, tree.shortest
    while not timer.typical and left > 1.01 * edge:
        band, wait, edge = band + 1, left - edge, edge * BAND_FACTOR
    # The delay ends only if its rivals are late. That becomes likely in small stages, where the path is split.
    length = _HAZARD_PER_STAGE / _rival_rate(m, tree, (timer.typical or 1.5 * m.clocks[t].drawn) / speed)
    stage = math.floor(min(max(left / length - 0.01, 0), _STAGES))
    if stage:
        wait = min(wait, left - stage * length)
    if m.now * (1 + 4 * ONE_INSTANT) < m.now + wait < path.deadline:
        path.deadline, path.timer, path.is_staged = m.now + wait, t, True
    is_on_schedule = not timer.typical and was_surveyed(tree, hashed(t, _end_key(m, t, left)))
    progress = band + 100 * stage + 0.5 * is_on_schedule
    return hashed(timer.salt, progress) if progress or not timer.typical else 0


@inlined
def _end_key(m: Machine, t: int, left: float) -> float:
    """When a fixed delay will end. The time of a group would not show that a pause has shifted it."""
    if m.details[t].is_pausable and m.details[t].base != NONE:
        return float(math.floor((m.now + left) / m.mission * _TIME_STEPS))
    return m.clocks[t].time


@inlined
def _rival_rate(m: Machine, tree: PathTree, delay: float) -> float:
    """The total rate of the enabled transitions that usually fire within this time."""
    total = 0.0
    for index in range(len(tree.members)):
        if tree.members[index] >= len(m.clocks):
            total += rate_of(m, tree.members[index])
    for index in range(len(tree.timers)):
        rival, t = tree.timers[index], tree.timers[index].transition
        if m.enabling[t].slot != NONE and rival.typical < delay * speed_of(m, t):
            clocks = 1 if m.details[t].station == NONE else m.stations[m.details[t].station].count
            total += rival.late_rate * speed_of(m, t) * clocks
    m.work += len(tree.members) >> 2
    # Each running timer may ask for this scan, so it can be most of the time of a step.
    tree.work_limit -= len(tree.timers) >> 2
    return total
