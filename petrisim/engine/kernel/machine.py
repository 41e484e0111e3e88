"""The memory that the compiled code works on: a net's tables, and the state of one history.

Places, variables and whatever is derived from them are *cells*. A `Dependency` passes the change of a cell on to
what depends on it, so the cost of a firing depends on what it changes and not on the size of the net. A *formula* is
a number: the index of a cell or, when negative, the complement of an address in the bytecode.
"""

from __future__ import annotations

from petrisim.engine.jit.structs import Array, Bits, FixedStruct, Int16, Int32, Struct
from petrisim.laws import ONE_INSTANT as ONE_INSTANT

NONE = -1

EXP, DRC, PERIODIC = range(3)  # positions in `laws.LAWS`; every later law is random
# What a dependency does. The first two act when the cell enters or leaves their range, the others on any change.
# In the tables, all on one range are the effects of a single CROSSES.
ENABLES, COUNTS, CROSSES, SUMS, SIGNALS, WAKES, OBSERVES, AVERAGES, REGROUPS, CHECKS = range(10)
# What follows when the watched conditions of a transition or a group begin or cease to hold. A number from 0 up is a
# pool outside the groups that it joins. A number from DUE down stands for the rank at which it is then due.
REVIEW, REGROUP, JOIN_GROUP, DUE = -1, -2, -3, -4
# The warnings about a transition's clock, as bits. The first two need a check when something that it reads changes.
ONE_AT_A_TIME, STALE_DELAY, AGE_LOST = 1, 2, 4
WATCHED = ONE_AT_A_TIME | STALE_DELAY

# How a statistic is gathered. `ever` is the MAXIMUM of a condition, and `at` is a probe. FIRST_TIME is a TIME_TO
# that the mission does not end. The kind of a WINDOWED one is in its `Window`.
AVERAGE, COUNT, MAXIMUM, MINIMUM, TIME_TO, FIRST_TIME, WINDOWED, FIRINGS, PROBED = range(9)

# Why a run stopped.
RUNNING, STOPPED, BAD_ARITHMETIC, BAD_ARC, TOO_MANY_TOKENS, BAD_RATE, BAD_LAW = range(7)
BAD_WEIGHT, NO_WEIGHT, ENDLESS_INSTANT, TOO_MANY_FIRINGS, BAD_AGE, BAD_VALUE, TOO_MANY_SERVERS = range(7, 14)
LOST_PRECISION = 14
# What a firing must do besides its effects.
NO_EXTRAS, ONE_CLOCK, ONE_CLOCK_AND_FLAGS, MORE_EXTRAS = range(4)
NO_WEIGHTS, EQUAL_WEIGHTS, ANY_WEIGHTS = range(3)
# The status of a group: whether a member is enabled, and whether its rate or speed may be wrong. These are summed.
IDLE, ACTIVE, DOUBTFUL = 0, 1, 1 << 32
UNREAD = -1
NOT_WAITING = -2
OF_RATE, OF_WEIGHT, OF_LIFE = range(3)  # the kinds of `ScoreTerm`


class TransitionSummary(Struct):
    """The few fields that most firings need, kept apart from `Detail` so that a large net fits the cache."""

    first_flip: Int32  # its shortcut, in `effects`: the places that it should fill or empty,
    first_condition: Int32  # the transitions whose conditions then change,
    first_other: Int32  # and the other cells that change
    end_other: Int32
    pool: Int32  # of an exponential transition, or NONE
    extras: Int32  # if the shortcut fits; it may include assignments


class Detail(FixedStruct):
    law: Int32
    a: Int32  # the law's arguments, as formulas; for a list of values: its start in `lists`, its length, and a checksum
    b: Int32
    c: Int32
    varies: Int32  # whether they are kept in `drawn_with`: they read the state, or the clock has a speed
    has_memory: Int32
    is_immediate: Int32
    is_random: Int32
    keeps_age: Int32  # when it is disabled, for memory or for a warning
    group: Int32  # the innermost one around it, or NONE
    base: Int32  # the group in whose time its clock runs, or NONE; a calendar is always in real time
    is_pausable: Int32  # whether it has a clock, and a group around it has one of its guards
    has_speed: Int32
    whole: Int32  # in a group: a formula for its whole rate or speed
    owner: Int32  # the transition that fires; see `lowering/sharing/channels`
    next_channel: Int32
    station: Int32  # NONE unless it can have several clocks
    checks: Int32  # the warnings that it can cause
    guard: Int32  # a formula for the conditions that no dependency counts
    rank: Int32  # its pool once a delay has run out; the next is for a delay of zero
    weight: Int32  # a formula
    has_weight: Int32
    leaf: Int32  # its node in the tree of rates, or NONE
    leftover: Int32  # a formula: whether a periodic one has left tokens behind
    first_effect: Int32  # the general effects, for when its shortcut does not fit
    end_effect: Int32
    extras: Int32
    first_move: Int32
    first_assignment: Int32
    end_assignment: Int32
    first_counter: Int32  # in `lists`: the statistics that count its firings,
    first_read: Int32  # then the variables that its assignments read,
    first_reset: Int32  # then the transitions that it resets
    end_reset: Int32
    age: Int32  # a formula
    degree: Int32  # a formula: the number of clocks of its station, or else its enabling degree
    drawn_with: Int32  # its position in that array, if its arguments vary


class Effect(Struct):
    """A constant change of a cell, or of how many of a transition's conditions hold."""

    target: Int32
    change: Int16
    follower: Int16  # see REVIEW; for a cell: the average that alone reads it, or NONE


class Action(Struct):
    """An arc whose weight is a formula, or an assignment."""

    cell: Int32
    formula: Int32
    sign: Int32


class Dependency(Struct):
    """The effects of CROSSES are those on conditions from `target` to `step`, and those on cells from there to `end`.

    One that WAKES or CHECKS covers up to 32 transitions: `target` is a word of `ready`, and `low` has their bits.

    CHECKS acts on a value of at least `high`. Its `step` is -1 if it also acts on transitions that are not ready.
    """

    low: float
    high: float
    target: Int32
    step: Int32
    end: Int32
    kind: Int32


class Instruction(Struct):
    op: Int32
    to: Int32
    a: Int32
    b: Int32


class Enabling(Struct):
    unmet: Int32  # how many of a transition's watched conditions do not hold
    slot: Int32  # its place in its pool or in the heap, or NONE


class Clock(Struct):
    """The delay of a transition that is not exponential. Its hours are those of the transition's time base."""

    time: float  # infinite while it is disabled
    residue: float  # the rounding error of `time`
    left: float  # of a delay that memory keeps, or NONE
    drawn: float  # the whole delay, with the age at which it began
    age: float  # of a random delay: while it runs, the age minus the time; else the age at which it was stopped


class Arguments(Struct):
    """What a law read when a clock began."""

    a: float
    b: float
    c: float
    age: float
    time: float


class TimeBase(Struct):
    """The own time of a group of clocks."""

    time: float  # its own time when that of its parent was `since`
    residue: float
    since: float
    since_residue: float
    due_residue: float  # of its time in its parent's heap
    start: Int32  # its part of `heap`
    count: Int32


class Race(Struct):
    """The rates of a group of exponential transitions."""

    total: float  # without the group's factor
    first_pool: Int32
    end_pool: Int32
    start: Int32  # its part of `tree`
    leaves: Int32
    parent_start: Int32
    leaf: Int32  # its node in the parent's tree, or NONE in a group of clocks


class Group(Struct):
    """See `groups`. Its watched conditions and its slot in a heap are in `enabling`, after the transitions."""

    scale: float  # its factor, but 0 while no member is enabled
    factor: float  # as it was last read
    if_used: int  # its status if a member is enabled by itself, or UNREAD
    status: int
    inner: int  # the sum of the statuses of the groups inside it
    parent: Int32
    guard: Int32  # a formula for the conditions that no dependency counts
    formula: Int32  # for its factor
    first_waiting: Int32
    pauses_clocks: int
    base: TimeBase
    race: Race


class Station(Struct):
    """The busy servers of one transition. Each is in a heap by its time, and in a list by its age."""

    count: Int32
    first: Int32  # the next to run out
    oldest: Int32
    youngest: Int32


class Server(Struct):
    clock: Clock
    drawn_with: Arguments
    number: int  # it rises with each start
    parent: Int32
    left: Int32
    right: Int32
    older: Int32
    younger: Int32  # or, while it is not busy, the next such server


class ScheduledEvent(Struct):
    time: float
    transition: int  # the groups are numbered after the transitions


class RatePool(Struct):
    rate: float  # the highest of any member
    shares: float  # in a group: the sum of its members' shares of that rate
    start: Int32
    count: Int32
    group: int


class DuePool(Struct):
    """The transitions of one rank that are due now."""

    start: Int32
    count: Int32
    weights: Int32  # see NO_WEIGHTS
    last_winner: Int32
    last_conflict: int


class ConflictState(Struct):
    """A timed transition's part in the present instant."""

    pool: int  # where it is due, or NONE
    joined: int  # the number of conflicts that were resolved before it became due
    fired_in: int  # the last instant at which it fired


class Use(Struct):
    """The last winner of a conflict that read, or that assigned, one variable."""

    transition: Int32
    pool: Int32
    conflict: int
    value: float
    time: float


class Finding(Struct):
    """What a warning or an error will say about a transition."""

    rival: Int32  # the winner of a conflict with it that changed the outcome, plus one
    warnings: Int32  # about its clock
    left_tokens: Int16
    in_error: Int16  # one of several that caused an error


class Observer(Struct):
    kind: Int32
    formula: Int32


class Window(Struct):
    start: float
    end: float
    opens: float  # the last time whose firings do not count
    kind: Int32
    condition: Int32  # a formula, of `until`
    until: int  # the accumulator that watches this condition, or NONE


class Accumulator(Struct):
    """One statistic so far."""

    total: float
    seen: float  # the value observed in the last tangible marking
    since: float


class Probe(Struct):
    after: float  # it is read before the first instant that comes later than this
    formula: Int32
    column: Int32


class Segment(Struct):
    """A stretch of the failure-free path, from one tangible marking to the next."""

    time: float
    rate: float
    hazard: float  # spent before it
    firings: int
    next_probe: int


class Change(Struct):
    cell: int
    amount: float


class Entry(Struct):
    time: float
    transition: int


class ScoreTerm(Struct):
    """How a transition depends on a parameter. See `model/flat/score_terms`."""

    parameter: Int32
    kind: Int32
    slope: Int32  # formulas, of a rate or a weight
    value: Int32
    factor_a: float  # the slope of an argument of a life is its value times the factor, plus the shift
    shift_a: float
    factor_b: float
    shift_b: float


class Machine(Struct):
    """One thread's copy of a net. Timed transitions come first, as do variables and places among the cells."""

    # The net, shared between threads and never written.
    transitions: Array[TransitionSummary]
    details: Array[Detail]
    effects: Array[Effect]
    actions: Array[Action]
    lists: Array[Int32]
    first_dependency: Array[Int32]
    dependencies: Array[Dependency]
    code: Array[Instruction]
    leaf_owners: Array[Int32]  # for each node of `tree`
    shares: Array[float]  # of each transition: the fraction of its pool's rate that it has
    outer_pools: int  # the first pools and the first tree belong to no group
    outer_leaves: int
    first_channel: int  # further channels are numbered after the transitions
    starters: Array[Int32]  # the transitions that each history must look at when it starts
    first_checks: Array[Int32]  # those that it must check then
    observers: Array[Observer]
    windows: Array[Window]  # one for each observer, if any has a window
    probes: Array[Probe]
    initial_state: Array[int]
    stop: Array[int]
    mission: float
    horizon: float  # later than the mission only if histories go on for `mean_time_to`
    goes_on: int
    skips_mission: int  # no statistic needs it, so each history starts in overtime
    is_in_overtime: int
    max_firings: int
    named_cells: int
    width: int  # of a row: the statistics, the points of curves, and spare columns

    # The failure-free path, also shared. Without segments there is none.
    segments: Array[Segment]
    path_states: Array[int]
    path_cells: Array[float]
    path_clocks: Array[Clock]
    path_groups: Array[Group]
    path_accumulators: Array[Accumulator]
    path_row: Array[float]
    path_log: Array[Entry]
    unsteady: Array[Int32]  # the statistics that change along it
    lasting: Array[Int32]  # the transitions whose clocks can differ between tangible markings
    path_findings: Array[Finding]

    # The outcome.
    rows: Array[float]
    row_start: int
    total_firings: int
    work: int  # firings that were really carried out
    status: int
    error_source: int  # a transition, or the complement of a column
    bad_values: Array[float]  # up to three wrong values, and the time
    bad_op: int
    valid_firings: int  # before the error; the log may hold one more
    history: int
    findings: Array[Finding]
    has_findings: int
    warned: Array[int]  # a bit for each transition that needs no further check
    end_dependency: Array[Int32]  # of each cell; its checks come last, and are left out once they have warned
    log: Array[Entry]  # the first firings of the history, if it has room for any

    # The score function, which only a study of sensitivities needs.
    terms: Array[ScoreTerm]
    first_term: Array[Int32]
    scored_lives: Array[Int32]
    scores: Array[float]  # room to read them, and then those of each path
    score_start: int  # of the present path
    score_count: int

    # Work within one instant. All its lists are empty when the instant has ended.
    random: Bits
    hazard: float  # what is left to spend before the next exponential firing
    next_check: int
    instant: int
    instant_start: int
    tolerance: float
    changes: Array[Change]
    is_touched: Array[Int16]
    touched: Array[Int32]
    touched_count: int
    is_stale: Array[Int16]  # the statistics, then the transitions, then the groups
    stale: Array[Int32]
    stale_count: int
    due_pools: Array[DuePool]
    due_members: Array[Int32]
    due_ranks: Array[Bits]  # a bit for each pool that is not empty
    due_count: int
    conflict_states: Array[ConflictState]
    conflicts: int
    firing: int  # the last transition that was taken from a pool
    won_conflict: int  # whether it won a conflict
    firing_rank: int
    readers: Array[Use]
    writers: Array[Use]
    scratch: Array[float]
    segment: int

    # The state of a history. `state` spans it, from `now` to the end of `tree`; `whole_state` adds `accumulators`.
    state: Array[int]
    whole_state: Array[int]
    cells: Array[float]
    enabling: Array[Enabling]
    ready: Array[int]  # a bit for each transition whose watched conditions held when it was last looked at
    clocks: Array[Clock]
    drawn_with: Array[Arguments]
    groups: Array[Group]
    next_waiting: Array[Int32]  # for each transition, in the list of a group
    stations: Array[Station]
    servers: Array[Server]  # it is large and mostly unused, so it lies outside `state`
    heap: Array[ScheduledEvent]
    pools: Array[RatePool]
    members: Array[Int32]
    tree: Array[float]
    accumulators: Array[Accumulator]  # of the observers, then of the conditions of `until`
    now: float
    now_residue: float
    heap_size: int
    outer: int  # the sum of the statuses of the outermost groups
    used_servers: int  # no later one has been busy
    idle_server: int  # the first of those that are free again, plus one
    server_starts: int
    firings: int
    next_probe: int
