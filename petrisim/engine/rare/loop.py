"""The event loop of importance sampling. Each history runs with the true rates, and grows a tree of copies."""

import math

from petrisim.engine.jit.compiling import compiled, entry, inlined
from petrisim.engine.jit.structs import is_raised
from petrisim.engine.kernel.bytecode import fail
from petrisim.engine.kernel.conflicts import top_rank, weigh
from petrisim.engine.kernel.firing import conclude_instant, next_due, open_history, schedule_check
from petrisim.engine.kernel.machine import NONE, ONE_INSTANT, PERIODIC, RUNNING, STOPPED, Machine
from petrisim.engine.kernel.rates import pick_exponential, total_rate
from petrisim.engine.kernel.rng import below, exponential, start_stream, uniform
from petrisim.engine.kernel.score_function import open_scores
from petrisim.engine.kernel.timing.event_queue import next_in_queue, open_fixed_instant, open_random_instant
from petrisim.engine.kernel.timing.heaps import next_fixed_time
from petrisim.engine.rare.importance_function import level
from petrisim.engine.rare.paths import STEP_WORK, end_copy, enter, fire_on_path, force, leave
from petrisim.engine.rare.random_delays import had_rate, rate_after
from petrisim.engine.rare.records import hashed, is_full, record_stay
from petrisim.engine.rare.scores import score_instant, score_probes, score_stay, settle_stay
from petrisim.engine.rare.tree import FIRST_KIND, OTHER, START, STAY, Path, PathTree
from petrisim.engine.rare.zones import zone_key


@entry
def grow_trees(m: Machine, tree: PathTree, key: int, first: int, count: int) -> int:
    """Writes a row of scores for each history, and returns how many.

    It stops at an error or a full pilot round. At the `work_limit` it stops too, and the tree cannot be used again.
    """
    m.row_start = m.total_firings = m.work = 0
    for done in range(count):
        m.history, tree.product_start = first + done, done * m.width * m.score_count
        start_stream(m, key, m.history)
        if uniform(m) < tree.probability:
            _open_tree(m, tree)
            _grow(m, tree)
        if is_raised(m.stop):
            fail(m, STOPPED, NONE, 0.0)
        if m.status != RUNNING or m.work > tree.work_limit:
            return done
        for index in range(m.width):
            m.rows[m.row_start + index], tree.columns[index].score = tree.columns[index].score, 0.0
        m.row_start += m.width
        if 0 < tree.round_budget < m.work or (tree.is_learning and is_full(tree)):
            return done + 1
    return count


@inlined
def _open_tree(m: Machine, tree: PathTree) -> None:
    open_scores(m)
    open_history(m)
    schedule_check(m)
    m.hazard, tree.start_work = exponential(m), m.work
    if tree.stamp == 0:
        level(m, tree)
    for index in range(len(m.observers)):
        tree.totals[index] = 0.0
    path = tree.paths[0]
    path.importance, path.zone, path.band, path.causes, path.may_rise = 1.0, START, 0, 0, False
    path.choice, path.last, path.factor, path.changed_at, path.outcomes = NONE, NONE, 1.0, 0.0, 0
    leave(tree, path, OTHER)


@inlined
def _grow(m: Machine, tree: PathTree) -> None:
    while m.status == RUNNING and m.work <= tree.work_limit:
        path = tree.paths[tree.depth]
        if m.due_count:
            _fire_due(m, tree, path)
            continue
        conclude_instant(m)
        score_instant(m, tree)
        if path.exit != NONE:
            enter(m, tree, zone_key(m, tree, path, 0))
        elif not _advance(m, tree, path):
            score_probes(m, tree, math.inf)
            if tree.is_learning:
                tree.records[path.zone * len(tree.kinds) + STAY].hits += 1
            if tree.depth == 0:
                return
            end_copy(m, tree)


@inlined
def _advance(m: Machine, tree: PathTree, path: Path) -> bool:
    """Goes to the next firing, forcing attempt or deadline. Returns whether there is one within the mission."""
    fixed, natural = next_fixed_time(m), total_rate(m)
    forcing = tree.zones[path.zone].attempt_rate if path.may_rise else 0.0
    is_deadline = path.deadline * (1 + 2 * ONE_INSTANT) < min(fixed, m.mission)
    to_end = max((path.deadline if is_deadline else min(fixed, m.mission)) - m.now, 0.0)
    to_firing = m.hazard / natural if m.hazard < natural * to_end else math.inf
    to_attempt = path.phase / forcing if path.phase < forcing * to_end else math.inf
    hours = min(to_end, to_firing, to_attempt)
    m.hazard, path.phase = max(m.hazard - natural * hours, 0.0), max(path.phase - forcing * hours, 0.0)
    m.work += STEP_WORK
    if tree.is_learning:
        record_stay(m, tree, path, hours)
    score_stay(m, tree, hours)
    score_probes(m, tree, m.now + hours)
    if min(to_firing, to_attempt) == math.inf and not is_deadline and fixed > m.mission * (1 + ONE_INSTANT):
        return False
    settle_stay(m, tree, hours)
    if to_firing < math.inf and to_firing <= to_attempt:
        open_random_instant(m, m.now + hours)
        m.hazard = exponential(m)
        fire_on_path(m, tree, pick_exponential(m, natural), True)
    elif to_attempt < math.inf:
        open_random_instant(m, m.now + hours)
        # Evenly spaced attempts have less variance than a Poisson process, and the same mean.
        path.phase = 1.0
        _attempt_forcing(m, tree, path.zone)
    elif is_deadline:
        open_random_instant(m, max(path.deadline, m.now))
        leave(tree, path, OTHER)
        path.last = path.timer
    else:
        t = next_in_queue(m)
        open_fixed_instant(m, False)
        if m.due_count == 1 and m.details[t].law > PERIODIC:
            fire_on_path(m, tree, next_due(m), had_rate(m, t))
    return True


@compiled
def _attempt_forcing(m: Machine, tree: PathTree, zone: int) -> None:
    rest, index, row = uniform(m) * tree.zones[zone].attempt_rate, FIRST_KIND, zone * len(tree.kinds)
    while index + 1 < len(tree.kinds) and rest >= tree.exits[row + index].attempt_rate:
        rest -= tree.exits[row + index].attempt_rate
        index += 1
    kind, attempt_rate = tree.kinds[index], tree.exits[row + index].attempt_rate
    if attempt_rate > 0:
        t = tree.members[kind.first + below(m, kind.count)]
        force(m, tree, t, rate_after(m, t, 0.0) * kind.count / attempt_rate)


@inlined
def _fire_due(m: Machine, tree: PathTree, path: Path) -> None:
    """A conflict with weights is a zone of its own. Each member is forced in turn, and then one wins at random."""
    rank = top_rank(m)
    pool, members = m.due_pools[rank], 0
    for position in range(pool.count if pool.weights and pool.count > 1 else 0):
        t = m.due_members[pool.start + position]
        members += hashed(5, tree.kind_of[t]) if tree.kind_of[t] >= FIRST_KIND else 0
    if not members:
        fire_on_path(m, tree, next_due(m), False)
    elif path.choice == NONE:
        if path.exit == NONE:
            leave(tree, path, OTHER)
        path.choice = 0
        enter(m, tree, zone_key(m, tree, path, members))
    elif path.choice < pool.count:
        t, total = m.due_members[pool.start + path.choice], weigh(m, rank)
        probability = m.scratch[path.choice] / total
        path.choice += 1
        if tree.kind_of[t] >= FIRST_KIND and m.status == RUNNING:
            if tree.is_learning:
                tree.records[path.zone * len(tree.kinds) + tree.kind_of[t]].hazard += probability
            force(m, tree, t, probability)
    else:
        t = next_due(m)
        if tree.kind_of[t] == NONE:
            leave(tree, path, OTHER)
        fire_on_path(m, tree, t, True)
