"""The data of the importance sampling loop, for one way to fail: its zones, and the tree of paths of one history."""

from __future__ import annotations

from petrisim.engine.jit.structs import Array, Int32, Struct
from petrisim.engine.kernel.machine import Server

# The kinds of node in the importance graph: and, or, a comparison, and the user's own importance function.
ALL, ANY, GAP, GIVEN = range(4)

START, UNKNOWN, FIRST_ZONE = range(3)  # zones: before time 0, and all that the pilot run did not find
# A zone has a row of exits. STAY is the end of the mission, and OTHER is all that cannot be forced.
STAY, OTHER, FIRST_KIND = range(3)
SLOT_BITS = 24  # the key of a tally is an exit, then the zone that it led to or the complement of a column
CAUSES, CAUSE_BITS = 3, 21


class Node(Struct):
    """A condition. A GAP holds when `factor` times its formula has reached `bound`; an ALL is scaled by `factor`."""

    kind: Int32
    formula: Int32
    first_child: Int32
    end_child: Int32
    factor: float
    bound: float
    first_gap: float  # in the initial marking


class Visit(Struct):
    """The working state of a node during one evaluation of the importance function."""

    stamp: int
    parent: Int32
    child: Int32
    partial: float
    gap: float
    value: float


class Target(Struct):
    node: int
    at_start: float  # its importance in the initial marking


class Feature(Struct):
    """A place or variable that is part of a zone's key. Those with one `salt` are interchangeable."""

    cell: int
    salt: int
    is_duration: int  # then only its rough size counts


class Comparison(Struct):
    """A comparison on a time stamp. It is part of a zone's key, since the time stamp cannot be."""

    formula: int
    transition: int  # before whose firings it is read, or NONE if it is read in each zone
    salt: int


class Timer(Struct):
    """A transition whose progress is part of a zone's key."""

    transition: int
    salt: int
    typical: float  # its typical life if that is random, in its own hours; otherwise 0
    late_rate: float  # the hazard rate of such a delay when it is late
    wear_step: float  # the hours of one stage of its wear, or 0 if that is not a part of the key
    usual_speed: float  # only the wear beyond that of this speed counts
    family: int  # only the most worn of its members counts; they stand together


class Band(Struct):
    """A part of the mission. Bands with one `label` are alike, such as the last week before each proof test."""

    end: float
    label: int


class Kind(Struct):
    """Transitions that share an exit. Those that have a rate are listed in `members`."""

    first: int
    count: int


class Zone(Struct):
    importance: float  # each path in the zone has the weight 1 / importance; 0 leaves the weight as it is
    attempt_rate: float  # the sum over its exits


class Exit(Struct):
    boost: float  # the factor by which the importance rises on this exit; at least 1
    attempt_rate: float


class ZoneRecord(Struct):
    """What the pilot run observed of a zone. The visits are those of the histories themselves."""

    hours: float
    visits: float
    squares: float  # the sum of the squared visits of each history
    history: int  # the last one that came here, and its visits so far
    its_visits: float
    late_ends: float  # the stays that lasted until a delay reached its next stage
    late_chances: float  # the sum of the probabilities of that, over `late_steps` steps
    late_steps: float


class ExitRecord(Struct):
    """What the pilot run observed of an exit. For OTHER, `hazard` / `squares` is the chance to reach the deadline."""

    hits: float  # paths that took it, forced or not
    hazard: float  # the integral of its rate over the time spent in the zone, or the sum of its probabilities
    squares: float  # the same for the squared rates of its members


class Path(Struct):
    """The history itself, or a copy. It ends when the importance falls to its `threshold`."""

    threshold: float
    importance: float
    factor: float  # the number of copies that it stands for; it is 1 unless they were too many to make
    may_rise: int  # decided on entering a zone, so that forced and natural firings follow one rule
    zone: int
    exit: int  # the index of the exit that it has taken, or NONE while it is in the zone
    band: int
    deadline: float  # when time alone takes it out of the zone
    phase: float  # the cumulative attempt rate until its next forcing attempt
    choice: int  # the next member of the pending conflict to be forced, or NONE
    last: int  # the transition by which it left its last zone
    timer: int  # the transition whose delay sets the deadline, or NONE
    is_staged: int  # whether the deadline is the end of a stage, and not of a band
    changed_at: float  # the time of its last firing
    outcomes: int  # a bit for each unusual outcome that a comparison on a time stamp has had
    causes: int  # the last transitions that raised its importance, each plus one, packed

    saved_from: int  # where it may save the busy servers

    # The copies that it is making. They fire `forced`, unless that is NONE.
    forced: int
    copies: int
    copies_left: int
    copies_factor: float
    low: float
    high: float


class Column(Struct):
    """One number in the row of a history. Only the part of a value outside the range `low` to `high` is scored."""

    usual: float  # values are taken as differences from this
    low: float
    high: float
    owner: int  # a formula: whether a score belongs to this way to fail
    is_met: int  # whether the pilot run has seen such a score, inside the range or not
    score: float
    squares: float  # estimates the sum of the squared values of crude histories


class PathTree(Struct):
    # Shared between threads. Only the pilot run writes them.
    features: Array[Feature]
    comparisons: Array[Comparison]
    has_durations: int
    timers: Array[Timer]
    bands: Array[Band]
    surveyed: Array[int]  # the codes that the first histories of the pilot run met
    surveyed_slots: Array[Int32]
    kind_of: Array[Int32]  # NONE for a transition that has no effect on this way to fail
    kinds: Array[Kind]
    members: Array[Int32]
    nodes: Array[Node]
    children: Array[Int32]
    zone_keys: Array[int]
    zone_slots: Array[Int32]
    zones: Array[Zone]
    exits: Array[Exit]
    zone_count: int
    shortest: float  # the shortest typical delay
    probability: float  # that a history grows this tree
    work_budget: int  # for one history; after it, no more copies are made

    # Used only in the pilot run.
    is_surveying: int
    surveyed_count: int
    is_learning: int
    records: Array[ExitRecord]
    zone_records: Array[ZoneRecord]
    tally_keys: Array[int]
    tally_slots: Array[Int32]
    tallies: Array[float]
    tally_count: int
    fired: Array[int]
    outcomes_met: Array[int]  # for each comparison, a bit for false and a bit for true
    round_budget: int
    blame: Array[float]  # if it has room: for each column and transition, the scores that the transition led to

    # Used only with the score function.
    rate_slopes: Array[Int32]  # for each parameter, a formula
    products: Array[float]  # for each history, column and parameter: the sum of each amount times the score so far
    product_start: int

    # The evaluation of the importance function.
    targets: Array[Target]
    visits: Array[Visit]
    stamp: int
    progress: float  # the most steps by which a long gap has closed

    # The present path and those that it was copied from.
    columns: Array[Column]
    paths: Array[Path]
    depth: int
    start_work: int
    work_limit: float  # above it, the loop stops even within a history; firings raise it, and long scans lower it
    totals: Array[float]  # of the statistics along each path
    state: Array[int]  # of the machine
    saved_states: Array[int]
    saved_servers: Array[Server]
