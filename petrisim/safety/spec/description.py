"""A safety function with every value checked and every default filled in. Times are in hours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.language.units import YEAR
from petrisim.notice import Notice
from petrisim.safety.spec.gates import ALWAYS, Block, Gate, gate, given, members, structure_of
from petrisim.safety.spec.values import lookup_key

PerChannel = tuple[float, ...]
Texts = Mapping[str, str]  # the description, the tag and the source
Replacement = tuple[float, ...]  # the intervals at which a device is replaced within the mission; none if it never is
Shares = tuple[tuple[Replacement, float], ...]  # the fraction of some undetected failures that each replacement removes


def measure_of(mode: str) -> str:
    """The measure that gives the SIL in this mode."""
    return "PFDavg" if mode == "low" else "PFH"


@dataclass(frozen=True)
class Device:
    name: str
    lambda_du: float
    lambda_dd: float
    lambda_s: float
    gives_lambda_s: bool
    type: str | None
    coverage: Mapping[str, float] = field(hash=False)  # by the name of the test
    sc: int | str | None = None
    useful_life: float | None = None
    replace_every: float | None = None
    texts: Texts = field(default_factory=dict, compare=False)
    empty_coverages: tuple[str, ...] = ()  # the tests for which its table has a column, but it has no value

    def coverage_of(self, test: str) -> float | None:
        """A test named `proof` also takes the coverage of a `proof test`, and the reverse."""
        short = (name := lookup_key(test)).removesuffix(" test")
        return next((self.coverage[key] for key in (name, short, f"{short} test") if key in self.coverage), None)


@dataclass(frozen=True)
class Test:
    number: int  # its position in the file, counted from 1
    intervals: PerChannel
    coverage: PerChannel
    first: PerChannel
    duration: float = 0.0
    offline: bool = False
    causes_failure: float = 0.0
    leaves_failed: float = 0.0
    misses: float = 0.0
    check_others: bool = False
    bypass: str = "failed"
    in_turn: bool = False  # `first` includes it
    name: str = ""
    is_by_device: bool = False  # whether `coverage` is the weighted mean of the coverages of the devices
    cost: float | None = field(default=None, compare=False)  # equal groups are solved only once, whatever they cost

    @property
    def interval(self) -> float:
        """The longest interval of any channel."""
        return max(self.intervals)

    @property
    def is_staggered(self) -> bool:
        return len(set(zip(self.first, self.intervals, strict=True))) > 1

    @property
    def changes_vote(self) -> bool:
        """Whether a channel under test votes to trip or leaves the vote."""
        return bool(self.duration) and self.bypass != "failed"

    @property
    def affects_working(self) -> bool:
        """Whether the test can take a working channel out of service, or make it fail."""
        return bool(self.duration or self.causes_failure or self.leaves_failed)


@dataclass(frozen=True, kw_only=True)
class Subsystem:
    name: str
    mode: str
    max_sil: int | None = None
    sc: int | str | None = None
    cost: float | None = field(default=None, compare=False)
    texts: Texts = field(default_factory=dict, compare=False)


@dataclass(frozen=True, kw_only=True)
class Certified(Subsystem):
    """A group that is given only by the PFDavg and PFH of its certificate."""

    pfd: float | None
    pfh: float | None
    trip_rate: float | None = None

    @property
    def has_trip_rate(self) -> bool:
        return self.trip_rate is not None

    has_all_trips = has_trip_rate

    @property
    def is_bypassed(self) -> bool:
        return self.pfd == 1


@dataclass(frozen=True, kw_only=True)
class Group(Subsystem):
    structure: Structure
    lambda_du: PerChannel
    lambda_dd: PerChannel
    lambda_s: PerChannel
    beta: float  # if the file gives `lambda_ccf`, this is lambda_ccf divided by the smallest lambda_du
    beta_d: float
    beta_s: float
    mttr: PerChannel
    mrt: PerChannel
    tests: tuple[Test, ...]  # from the weakest to the strongest
    lambda_ccf: float | None = None
    fixed_repair: bool = False
    detected_trips: bool = False
    on_detected: str = "failed"
    is_1oo2d: bool = False
    gives_lambda_s: bool = False
    types: tuple[str, ...] = ()  # of each channel, if the group gives its own rates and a type
    channels: tuple[tuple[Device, ...], ...] = ()  # empty if the group gives its own rates
    useful_life: float | None = None
    replace_every: float | None = None
    shares: tuple[tuple[Shares, ...], ...] = ()  # by channel and class of coverage; empty if nothing is replaced

    @property
    def devices(self) -> list[Device]:
        return list(dict.fromkeys(device for channel in self.channels for device in channel))

    @property
    def vote_text(self) -> str:
        needed = self.structure.needed
        return "1oo2D" if self.is_1oo2d else f"{needed}oo{self.size}" if needed else f"{self.size} channels"

    @property
    def size(self) -> int:
        return self.structure.size

    @property
    def has_uncovered_part(self) -> bool:
        """Whether there are undetected failures that no test covers."""
        return not self.tests or min(self.tests[-1].coverage) < 1

    @property
    def has_equal_channels(self) -> bool:
        """Whether all channels have the same dangerous rates, repair times and tests. Their first tests may differ."""
        tests = (values for test in self.tests for values in (test.coverage, test.intervals))
        return all(len(set(values)) == 1 for values in (self.lambda_du, self.lambda_dd, self.mttr, self.mrt, *tests))

    @property
    def detected_changes_vote(self) -> bool:
        """Whether a channel with a detected failure votes to trip or leaves the vote."""
        return self.on_detected != "failed" and any(self.lambda_dd)

    @property
    def changes_vote(self) -> bool:
        return self.detected_changes_vote or any(test.changes_vote for test in self.tests)

    @property
    def can_trip(self) -> bool:
        return any(self.lambda_s) or self.detected_trips or self.detected_changes_vote

    @property
    def has_trip_rate(self) -> bool:
        """Whether STR has a term for the group. A rate of safe failures that is given as 0 counts."""
        return self.can_trip or self.gives_lambda_s

    @property
    def has_all_trips(self) -> bool:
        """Whether that term is complete. It is not if only some channels give a rate of safe failures."""
        by_detected = any(self.lambda_dd) and (self.detected_trips or self.detected_changes_vote)
        return self.gives_lambda_s or (by_detected and not any(self.lambda_s))

    @property
    def can_fail_at_fixed_time(self) -> bool:
        """Whether the group can go down at a scheduled time: at a test, or when a fixed repair ends."""
        by_repair = self.fixed_repair and (self.detected_trips or self.changes_vote)
        # A channel that votes to trip counts as failed once a test has passed it on to repair.
        return by_repair or any(test.affects_working for test in self.tests)

    @property
    def replacement_intervals(self) -> list[float]:
        return sorted({every for own in self.shares for shares in own for kind, _ in shares for every in kind})

    @property
    def has_unlike_replacements(self) -> bool:
        """Whether the devices of one channel are replaced at different times."""
        return any(len({kind for shares in own for kind, _ in shares}) > 1 for own in self.shares)

    def shares_of(self, channel: int, level: int) -> Shares:
        """Which replacements remove the failures of a channel that the test at `level` is the first to cover."""
        return self.shares[channel][level] if self.shares else (((), 1.0),)

    def fractions(self, channel: int | None = None) -> list[float]:
        """The fraction of a channel's undetected failures that each test adds, then the fraction that no test covers.

        If `channel` is None, these are the fractions of the common-cause failures.
        """
        covered = [sum(t.coverage) / self.size if channel is None else t.coverage[channel] for t in self.tests]
        return [stronger - weaker for weaker, stronger in pairwise([0.0, *covered, 1.0])]


@dataclass(frozen=True)
class CommonCause:
    """One event that fails all working channels of several groups."""

    name: str
    groups: tuple[str, ...]
    rate: float
    beta: float | None = None  # if the file gives the rate as this fraction
    texts: Texts = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Demand:
    rate: float
    duration: float

    @property
    def is_frequent(self) -> bool:
        """Whether there is more than one demand a year, which IEC 61508 calls high demand."""
        return self.rate * YEAR > 1 + 1e-12


@dataclass(frozen=True, kw_only=True)
class Description:
    name: str
    mission: float
    groups: tuple[Group | Certified, ...]
    fails_when: Block
    mode: str
    route: str | None = None
    targets: Mapping[str, float] = field(default_factory=dict)  # by their keys
    demand: Demand | None = None
    trip_cost: float | None = None
    common_causes: tuple[CommonCause, ...] = ()
    about: Texts = field(default_factory=dict)
    texts: Texts = field(default_factory=dict)
    numbers: Mapping[str, float] = field(default_factory=dict)  # every number, given or assumed, by its path
    defaults: Mapping[str, str] = field(default_factory=dict)  # the defaults that were used, by path
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.fails_when, len(self.groups))

    @property
    def modelled(self) -> list[Group]:
        return [group for group in self.groups if isinstance(group, Group)]

    @property
    def target_sil(self) -> int | None:
        return int(self.targets["target_sil"]) if "target_sil" in self.targets else None

    @property
    def has_costs(self) -> bool:
        tests = (test for group in self.modelled for test in group.tests)
        return any(
            cost is not None for cost in (self.trip_cost, *(g.cost for g in self.groups), *(t.cost for t in tests))
        )

    @property
    def has_trip_rate(self) -> bool:
        """Whether STR is computed. A rate of 0 alone does not ask for it, unless there is a target."""
        rated = [group for group in self.groups if group.has_trip_rate]
        can_trip = any(isinstance(group, Certified) or group.can_trip for group in rated)
        return can_trip or (bool(rated) and "target_mttfs" in self.targets)

    def is_always_down(self, block: Block) -> bool:
        """Whether bypassed layers alone fail the block. It then has a PFH of 0, but gives no protection."""
        for position, group in enumerate(self.groups):
            if isinstance(group, Certified) and group.is_bypassed:
                block = given(block, position, True)
        return block == ALWAYS

    def causes_of(self, group: Group) -> list[CommonCause]:
        return [cause for cause in self.common_causes if group.name in cause.groups]

    @cached_property
    def clusters(self) -> list[tuple[int, ...]]:
        """The positions of the groups, in sets that are independent of each other."""
        names, sets = [group.name for group in self.groups], [{i} for i in range(len(self.groups))]
        for cause in self.common_causes:
            linked = set(map(names.index, cause.groups))
            sets = [*(s for s in sets if not s & linked), linked.union(*(s for s in sets if s & linked))]
        return sorted(tuple(sorted(positions)) for positions in sets)

    def part(self, groups: Sequence[Group]) -> Description:
        """These groups alone, in series. A common cause with other groups still fails them."""
        names = [group.name for group in groups]
        causes = (replace(c, groups=tuple(n for n in c.groups if n in names)) for c in self.common_causes)
        return Description(
            name=self.name, mission=self.mission, groups=tuple(groups), fails_when=gate("|", range(len(groups))),
            mode=self.mode, common_causes=tuple(replace(cause, beta=None) for cause in causes if cause.groups),
        )  # fmt: skip

    def deciding_measures(self, block: Block) -> set[str]:
        return {measure_of(self.groups[group].mode) for group in members(block)}

    @cached_property
    def by_mode(self) -> Block:
        """`fails_when`, regrouped: the inputs of a gate whose SIL depends on the same measure form one block."""
        return self._regrouped(self.fails_when)

    def _regrouped(self, block: Block) -> Block:
        if isinstance(block, int) or len(self.deciding_measures(block)) == 1:
            return block
        pure = [[b for b in block.inputs if self.deciding_measures(b) == {name}] for name in ("PFDavg", "PFH")]
        mixed = [self._regrouped(inner) for inner in block.inputs if len(self.deciding_measures(inner)) > 1]
        return Gate(block.sign, (*(gate(block.sign, inputs) for inputs in pure if inputs), *mixed))

    @cached_property
    def blocks(self) -> list[Block]:
        """The parts that each get a SIL by their own measure. Unless modes are mixed, the whole function is one."""

        def within(block: Block) -> list[Block]:
            if isinstance(block, int) or len(self.deciding_measures(block)) == 1:
                return [block]
            return [pure for inner in block.inputs for pure in within(inner)]

        return list(dict.fromkeys(within(self.by_mode)))

    def measures_of(self, block: Block) -> list[str]:
        """Which of PFDavg and PFH can be computed for a block. A certified group may give only one of them."""
        certified = {i: g for i in members(block) if isinstance(g := self.groups[i], Certified)}
        no_pfd = {i for i, group in certified.items() if group.pfd is None}
        # The PFH depends on the PFD of a group only if that group is in parallel with another.
        cut_sets = structure_of(block, len(self.groups)).cut_sets if no_pfd else ()
        in_parallel = any(len(cut_set) > 1 and no_pfd.intersection(cut_set) for cut_set in cut_sets)
        no_pfh = in_parallel or any(group.pfh is None for group in certified.values())
        return [measure for measure, missing in (("PFDavg", no_pfd), ("PFH", no_pfh)) if not missing]
