"""Makes and ends the copies of a path, by RESTART (Villén-Altamirano and Villén-Altamirano, 2011).

Every path runs with the true rates, and has the weight 1 / importance. When the importance rises from a to b, the path
gets (b - a) / a copies, each with a threshold between a and b. A copy ends when the importance falls to its threshold.
So a state of importance I holds I times as many paths as it would in crude Monte Carlo, and there is no bias.
"""

from petrisim.engine.jit.compiling import compiled, inlined
from petrisim.engine.jit.structs import copy, is_raised
from petrisim.engine.kernel.bytecode import fail
from petrisim.engine.kernel.conflicts import take_winner
from petrisim.engine.kernel.firing import fire_once, schedule_check
from petrisim.engine.kernel.machine import NONE, STOPPED, Machine
from petrisim.engine.kernel.rng import exponential, uniform
from petrisim.engine.kernel.score_function import before_firing
from petrisim.engine.rare.random_delays import end_now, redraw
from petrisim.engine.rare.records import record_visit, tally, zone_of
from petrisim.engine.rare.scores import score_firing, with_cause
from petrisim.engine.rare.tree import OTHER, Path, PathTree
from petrisim.engine.rare.zones import note_comparisons

FIRING_WORK, STEP_WORK = 8, 3  # the unit of work is one visit to a node, which takes about as long as copying 32 words
_USUAL_WORK = 128  # per firing, with the keys of its zones: enough for a small net, and not counted against a limit
_LARGEST_SPLIT = 4096.0  # a larger rise is spread over the following zones
_MOST_COPIES = 2.0**14  # at one time, or in one stay in a zone


@inlined
def _may_rise(m: Machine, tree: PathTree) -> bool:
    has_room = tree.paths[tree.depth].saved_from + len(m.servers) <= len(tree.saved_servers)
    return has_room and tree.depth + 1 < len(tree.paths) and m.work - tree.start_work < tree.work_budget


@compiled
def enter(m: Machine, tree: PathTree, key: int) -> None:
    """Takes the path into a zone, where it may end or be split."""
    path, zone = tree.paths[tree.depth], zone_of(tree, key)
    if tree.is_learning:
        tally(tree, path.exit, zone, 1.0)
        if tree.depth == 0:
            record_visit(m, tree, zone)
    before, wanted = path.importance, tree.zones[zone].importance or path.importance
    if wanted <= path.threshold:
        end_copy(m, tree)
        return
    path.zone, path.exit, path.phase, path.may_rise = zone, NONE, uniform(m), _may_rise(m, tree)
    path.importance = min(wanted, before * _LARGEST_SPLIT if path.may_rise else before)
    if path.may_rise and tree.zones[zone].attempt_rate * (path.deadline - m.now) > _MOST_COPIES:
        # A stay may be far longer than those in the pilot run. The path then enters again, which checks its work.
        path.deadline, path.timer = m.now + _MOST_COPIES / tree.zones[zone].attempt_rate, NONE
        path.is_staged = False
    if len(tree.blame):
        path.causes = with_cause(path, path.last) if wanted > before else 0 if wanted == 1 else path.causes
    if path.importance > before:
        make_copies(m, tree, NONE, path.importance / before - 1, before, path.importance)


@inlined
def leave(tree: PathTree, path: Path, kind: int) -> None:
    path.exit = path.zone * len(tree.kinds) + kind
    if path.may_rise:
        path.importance *= tree.exits[path.exit].boost
    if tree.is_learning:
        tree.records[path.exit].hits += 1


@compiled
def fire_on_path(m: Machine, tree: PathTree, t: int, is_forceable: bool) -> None:
    """`is_forceable` says whether this firing could also have been forced, so that it takes the exit of its kind."""
    path = tree.paths[tree.depth]
    if tree.kind_of[t] != NONE:
        if path.exit == NONE:
            before = path.importance
            leave(tree, path, tree.kind_of[t] if is_forceable else OTHER)
            if len(tree.blame) and path.importance > before:
                path.causes = with_cause(path, t)
        path.last, path.changed_at = t, m.now
        if len(tree.comparisons):
            note_comparisons(m, tree, path, t)
        if tree.is_learning:
            tree.fired[t] += 1
    if len(tree.products):
        before_firing(m, t)
    score_firing(m, tree, t)
    fire_once(m, t)
    path.choice = NONE
    m.total_firings += 1
    m.work += FIRING_WORK
    tree.work_limit += _USUAL_WORK


@inlined
def force(m: Machine, tree: PathTree, t: int, expected: float) -> None:
    """Makes the copies that firings of `t` would need, without waiting for them. `expected` is their mean number."""
    path = tree.paths[tree.depth]
    boost = tree.exits[path.zone * len(tree.kinds) + tree.kind_of[t]].boost
    # One stay may have thousands of attempts with thousands of copies each. The pilot run enters no estimate.
    is_runaway = tree.is_learning and m.work - tree.start_work > 4 * tree.work_budget
    if path.may_rise and expected * (boost - 1) > 0 and not is_runaway:
        make_copies(m, tree, t, expected * (boost - 1), path.importance, path.importance * boost)


@compiled
def make_copies(m: Machine, tree: PathTree, forced: int, mean: float, low: float, high: float) -> None:
    """Starts the first copy. The others follow when it has ended, and then the path itself continues."""
    path, copies = tree.paths[tree.depth], int(min(mean, _MOST_COPIES) + uniform(m))
    if copies:
        path.copies_factor = max(mean / _MOST_COPIES, 1.0)
        path.forced, path.copies, path.copies_left, path.low, path.high = forced, copies, copies, low, high
        copy(tree.saved_states, tree.depth * len(tree.state), tree.state, 0, len(tree.state))
        copy(tree.saved_servers, path.saved_from, m.servers, 0, m.used_servers)
        _start_copy(m, tree)


@compiled
def _start_copy(m: Machine, tree: PathTree) -> None:
    parent, path, width = tree.paths[tree.depth], tree.paths[tree.depth + 1], len(m.observers)
    parent.copies_left -= 1
    copy(tree.paths, tree.depth + 1, tree.paths, tree.depth, 1)
    copy(tree.totals, (tree.depth + 1) * width, tree.totals, tree.depth * width, width)
    if m.score_count:
        copy(m.scores, m.score_start + m.score_count, m.scores, m.score_start, m.score_count)
        m.score_start += m.score_count
    tree.depth += 1
    path.threshold = parent.low + (parent.high - parent.low) * (parent.copies_left + uniform(m)) / parent.copies
    path.factor *= parent.copies_factor
    path.saved_from += m.used_servers
    m.work += FIRING_WORK + (len(tree.state) >> 4) + m.used_servers
    t = parent.forced
    if t == NONE:
        path.phase, path.may_rise = uniform(m), _may_rise(m, tree)
        # A split is of no use if all copies wait for the same end of a random delay.
        for index in range(len(tree.timers)):
            if tree.timers[index].typical:
                m.work += FIRING_WORK * redraw(m, tree.timers[index].transition)
        return
    if t < len(m.clocks):
        if m.conflict_states[t].pool == NONE:
            end_now(m, t)
        rank = m.conflict_states[t].pool
        take_winner(m, rank, m.enabling[t].slot - m.due_pools[rank].start)
    fire_on_path(m, tree, t, True)


@compiled
def end_copy(m: Machine, tree: PathTree) -> None:
    """Continues with the next copy of the same path, or else with that path."""
    conflicts = m.conflicts
    tree.depth -= 1
    m.score_start -= m.score_count
    copy(tree.state, 0, tree.saved_states, tree.depth * len(tree.state), len(tree.state))
    copy(m.servers, 0, tree.saved_servers, tree.paths[tree.depth].saved_from, m.used_servers)
    m.conflicts, m.hazard = conflicts, exponential(m)
    schedule_check(m)
    if is_raised(m.stop):
        fail(m, STOPPED, NONE, 0.0)
    elif tree.paths[tree.depth].copies_left:
        _start_copy(m, tree)
