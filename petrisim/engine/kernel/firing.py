"""The firing rules. Crude Monte Carlo, importance sampling and the exact solver are all made of these steps.

An instant is opened, `fire` is called for its exponential firing if it has one, and then for each `take_winner` until
nothing is due. `conclude_instant` reads the rates and statistics of the tangible marking that results.
"""

import math

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.jit.structs import copy, is_raised
from petrisim.engine.kernel.accumulators import observe, observe_first_time
from petrisim.engine.kernel.bytecode import fail, read
from petrisim.engine.kernel.conflicts import become_due, note_assignments, resolve_conflict, take_winner, top_rank
from petrisim.engine.kernel.groups import closed_group, review_group, wait_for
from petrisim.engine.kernel.machine import (
    BAD_RATE,
    DOUBTFUL,
    ENDLESS_INSTANT,
    FIRINGS,
    FIRST_TIME,
    MORE_EXTRAS,
    NONE,
    ONE_CLOCK_AND_FLAGS,
    ONE_INSTANT,
    RUNNING,
    STOPPED,
    TOO_MANY_FIRINGS,
    TOO_MANY_TOKENS,
    Machine,
    TransitionSummary,
)
from petrisim.engine.kernel.marks import make_stale, mark_group, touch
from petrisim.engine.kernel.propagation import change_cell, change_conditions, move_average, set_cell
from petrisim.engine.kernel.rates import rate_of, switch_pool, update_leaf, update_race
from petrisim.engine.kernel.timing.checks import check_transition, open_checks
from petrisim.engine.kernel.timing.clocks import start_clock, stop_clock
from petrisim.engine.kernel.timing.event_queue import open_instant
from petrisim.engine.kernel.timing.life_scores import score_life
from petrisim.engine.kernel.timing.servers import adjust_servers, first_server, release
from petrisim.engine.kernel.timing.time_bases import update_base
from petrisim.engine.kernel.windows import count_in_window, observe_in_window
from petrisim.limits import FIRINGS_AT_ONE_INSTANT, RATE, TOKENS

_CHECK_EVERY = 512  # firings
_LOOP_SAMPLE = 2 * _CHECK_EVERY  # the last firings of an endless instant, whose transitions are named


@inlined
def fire(m: Machine, t: int) -> None:
    transition = m.transitions[t]
    index, end, extras = transition.first_other, transition.end_other, transition.extras
    if extras == MORE_EXTRAS:
        _read_arc_weights(m, t)
    if not _take_shortcut(m, transition):
        index, end, extras = m.details[t].first_effect, m.details[t].end_effect, m.details[t].extras
    while index < end:
        effect = m.effects[index]
        new = m.cells[effect.target] + effect.change
        if effect.follower == NONE:
            change_cell(m, effect.target, new)
        else:
            m.cells[effect.target] = new
            move_average(m, effect.follower, new)
        index += 1
    if extras == MORE_EXTRAS:
        _complete_firing(m, t)
    elif extras:
        _use_up_clock(m, t)
        m.clocks[t].age = 0.0
        if extras == ONE_CLOCK_AND_FLAGS and _was_in_conflict(m, t):
            note_assignments(m, t)
    m.firings += 1
    _review_touched(m)
    # One comparison covers all the checks: errors, limits, the log, and a request to stop.
    if m.firings >= m.next_check:
        _check(m, t)


@inlined
def _take_shortcut(m: Machine, transition: TransitionSummary) -> bool:
    """See `shortcuts`. If it does not fit, nothing is changed."""
    index = transition.first_flip
    while index < transition.first_condition:
        effect = m.effects[index]
        old = m.cells[effect.target]
        new = old + effect.change
        if old + new != 1:
            while index > transition.first_flip:
                index -= 1
                m.cells[m.effects[index].target] -= m.effects[index].change
            return False
        m.cells[effect.target] = new
        index += 1
    while index < transition.first_other:
        effect = m.effects[index]
        change_conditions(m, effect.target, effect.change, effect.follower)
        index += 1
    return True


@inlined
def _read_arc_weights(m: Machine, t: int) -> None:
    detail, index = m.details[t], m.details[t].first_move
    while index < detail.first_assignment:
        m.scratch[index - detail.first_move] = m.actions[index].sign * read(m, m.actions[index].formula, t)
        index += 1


@inlined
def _use_up_clock(m: Machine, t: int) -> None:
    m.clocks[t].time = math.inf
    m.conflict_states[t].fired_in = m.instant
    if m.enabling[t].unmet == 0:
        touch(m, t)


@inlined
def _was_in_conflict(m: Machine, t: int) -> bool:
    return m.won_conflict != 0 or m.conflicts > m.conflict_states[t].joined


@inlined
def _complete_firing(m: Machine, t: int) -> None:
    detail, index = m.details[t], m.details[t].first_move
    while index < detail.end_assignment:
        cell = m.actions[index].cell
        if index < detail.first_assignment:
            value = m.cells[cell] + m.scratch[index - detail.first_move]
            if value > TOKENS:
                fail(m, TOO_MANY_TOKENS, t, value)
        else:
            value = read(m, m.actions[index].formula, t)
        set_cell(m, cell, value)
        index += 1
    index = detail.first_counter
    while index < detail.first_read:
        column = m.lists[index]
        if m.observers[column].kind == FIRINGS:
            m.accumulators[column].total += 1
        else:
            count_in_window(m, column, 1.0, m.now)
        index += 1
    if t < len(m.clocks):
        _use_up_clock(m, t)
        if detail.station == NONE:
            m.clocks[t].age = 0.0
        else:
            release(m, t, first_server(m, t))
            touch(m, t)
        if detail.first_assignment < detail.end_assignment and _was_in_conflict(m, t):
            note_assignments(m, t)
        if read(m, detail.leftover, t):
            m.findings[t].left_tokens = m.has_findings = 1
    if detail.first_reset < detail.end_reset:
        _reset_clocks(m, t)


@cold
def _reset_clocks(m: Machine, resetting: int) -> None:
    for index in range(m.details[resetting].first_reset, m.details[resetting].end_reset):
        t = m.lists[index]
        if m.details[t].station != NONE:
            adjust_servers(m, t, False)
        elif m.enabling[t].slot != NONE:
            stop_clock(m, t)
        if len(m.scored_lives) and m.clocks[t].left != NONE:
            score_life(m, t, NONE, m.clocks[t].age, False, 1.0, m.score_start)
        m.clocks[t].left, m.clocks[t].age = NONE, 0.0
        touch(m, t)


@compiled
def review_touched(m: Machine) -> None:
    _review_touched(m)


@inlined
def _review_touched(m: Machine) -> None:
    """Enables and disables the transitions whose conditions may have changed."""
    while m.touched_count:
        m.touched_count -= 1
        t = m.touched[m.touched_count]
        m.is_touched[t] = 0
        if t >= len(m.details):
            review_group(m, t - len(m.details))
            continue
        enabling = m.enabling[t]
        m.ready[t >> 5] = m.ready[t >> 5] & ~(1 << (t & 31)) | int(enabling.unmet == 0) << (t & 31)
        enabled = enabling.unmet == 0 and read(m, m.details[t].guard, t) != 0
        was_enabled = enabling.slot != NONE
        if t < len(m.clocks):
            if m.details[t].station != NONE or m.details[t].group != NONE:
                _review_own_clocks(m, t, enabled)
            elif enabled != was_enabled:
                _switch_clock(m, t, enabled)
        elif m.transitions[t].pool == NONE:
            enabling.slot = 0 if enabled else NONE
            make_stale(m, len(m.observers) + t)
        elif enabled != was_enabled:
            switch_pool(m, t, enabled)


@inlined
def _switch_clock(m: Machine, t: int, enabled: bool) -> None:
    if not enabled:
        stop_clock(m, t)
    elif m.details[t].is_immediate and m.clocks[t].left == NONE:
        become_due(m, t, m.details[t].rank + 1)
    else:
        start_clock(m, t)


@compiled
def _review_own_clocks(m: Machine, t: int, enabled: bool) -> None:
    """For groups and servers. The code for a single clock in real time then needs no branches for them."""
    if m.details[t].station != NONE:
        adjust_servers(m, t, enabled)
        return
    is_running = m.enabling[t].slot != NONE
    # A clock in its group's heap pauses with the group. No other may start, or stay due, during the pause.
    if enabled and m.details[t].is_pausable and (not is_running or m.conflict_states[t].pool != NONE):
        closed = closed_group(m, t)
        if closed != NONE:
            wait_for(m, t, closed)
            enabled = False
    if enabled != is_running:
        _switch_clock(m, t, enabled)


@inlined
def next_due(m: Machine) -> int:
    """The transition that fires next at this instant. Some transition must be due."""
    rank = top_rank(m)
    return take_winner(m, rank, resolve_conflict(m, rank))


@inlined
def conclude_instant(m: Machine) -> None:
    while m.stale_count:
        m.stale_count -= 1
        index = m.stale[m.stale_count]
        m.is_stale[index] = 0
        if index < len(m.observers):
            observer = m.observers[index]
            if observer.kind < FIRST_TIME:
                observe(m.accumulators[index], observer.kind, read(m, observer.formula, ~index), m.now)
            elif observer.kind == FIRST_TIME:
                observe_first_time(m, index)
            else:
                observe_in_window(m, index)
        else:
            _refresh(m, index - len(m.observers))
        if m.outer >= DOUBTFUL and not m.stale_count:
            _read_whole_products(m)


@cold
def _read_whole_products(m: Machine) -> None:
    """Finds the error, if a factor in doubt makes the rate or the speed of an enabled transition wrong."""
    for t in range(len(m.details)):
        if m.details[t].group != NONE and m.enabling[t].slot != NONE and closed_group(m, t) == NONE:
            value = read(m, m.details[t].whole, m.details[t].owner)
            if t >= len(m.clocks) and not (0 <= value < RATE and rate_of(m, t) < RATE):
                fail(m, BAD_RATE, m.details[t].owner, value)


@inlined
def _refresh(m: Machine, t: int) -> None:
    if t >= len(m.details):
        g = t - len(m.details)
        if m.groups[g].race.leaf == NONE:
            update_base(m, g)
        else:
            update_race(m, g)
        return
    if m.details[t].leaf != NONE:
        update_leaf(m, t)
    if m.details[t].checks and open_checks(m, t):
        check_transition(m, t)


@compiled
def fire_once(m: Machine, t: int) -> None:
    """`fire` as a call, for loops whose speed does not depend on it."""
    fire(m, t)


@compiled
def settle(m: Machine) -> None:
    """Fires the due transitions until the marking is tangible, and concludes the instant."""
    while m.due_count and m.status == RUNNING:
        fire_once(m, next_due(m))
    if m.status == RUNNING:
        conclude_instant(m)


@compiled
def open_history(m: Machine) -> None:
    """Puts the net at time 0, with its first instant open."""
    copy(m.whole_state, 0, m.initial_state, 0, len(m.whole_state))
    open_instant(m, 0.0, 0.0, ONE_INSTANT)
    touch_starters(m)
    for column in range(len(m.observers)):
        if m.observers[column].kind < FIRINGS:
            make_stale(m, column)
    review_touched(m)


@inlined
def touch_starters(m: Machine) -> None:
    """Marks what the initial marking already enables, since no change of a cell will."""
    for index in range(len(m.starters)):
        touch(m, m.starters[index])
    for g in range(len(m.groups)):
        mark_group(m, g)
    for index in range(len(m.first_checks)):
        make_stale(m, len(m.observers) + m.first_checks[index])


@inlined
def schedule_check(m: Machine) -> None:
    """Call it whenever `firings` has been set back."""
    m.next_check = 0 if len(m.log) or m.status != RUNNING else min(m.firings + _CHECK_EVERY, m.max_firings + 1)


@cold
def _check(m: Machine, t: int) -> None:
    if m.firings <= len(m.log):
        m.log[m.firings - 1].time, m.log[m.firings - 1].transition = m.now, t
    schedule_check(m)
    at_this_instant = m.firings - m.instant_start
    if at_this_instant > FIRINGS_AT_ONE_INSTANT - _LOOP_SAMPLE:
        m.next_check = 0
        m.findings[t].in_error = 1
    if at_this_instant > FIRINGS_AT_ONE_INSTANT:
        fail(m, ENDLESS_INSTANT, t, 0.0)
    elif m.firings > m.max_firings and m.is_in_overtime:
        m.mission = m.now  # the history ends with this instant
    elif m.firings > m.max_firings:
        fail(m, TOO_MANY_FIRINGS, t, 0.0)
    elif is_raised(m.stop):
        fail(m, STOPPED, t, 0.0)
