"""The result of one method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from petrisim.language.units import YEAR
from petrisim.notice import Notice, listed
from petrisim.results.result import Curve, Estimate, Result
from petrisim.safety.spec.costs import planned_cost
from petrisim.safety.spec.description import Description, Group, Test
from petrisim.safety.spec.gates import Block
from petrisim.safety.spec.values import rounded

Measures = Mapping[str, Estimate]


def _before_turns(test: Test) -> tuple[float, ...]:
    return tuple(rounded(time - test.in_turn * channel * test.duration) for channel, time in enumerate(test.first))


def is_replaced_late(group: Group) -> bool:
    """Whether no replacement comes more often than the strongest test, so that a formula can treat it as a test."""
    return all(every >= test.interval for every in group.replacement_intervals for test in group.tests)


# The keys that a method may ignore, each with a check of whether a group uses it.
_USES: dict[str, Callable[[Group], object]] = {
    "stagger": lambda g: any(len(set(_before_turns(t))) > 1 and len(set(t.intervals)) == 1 for t in g.tests),
    "first": lambda g: any(
        _before_turns(t) != tuple(map(rounded, t.intervals)) and len(set(_before_turns(t))) == 1 for t in g.tests
    ),
    "in_turn": lambda g: any(t.in_turn for t in g.tests),
    "bypass": lambda g: any(t.changes_vote for t in g.tests),
    "on_detected": lambda g: g.detected_changes_vote and not g.is_1oo2d,
    "the D in the vote": lambda g: g.detected_changes_vote and g.is_1oo2d,
    "replace_every": lambda g: g.shares and not is_replaced_late(g),
    "duration": lambda g: any(t.duration for t in g.tests),
    "causes_failure": lambda g: any(t.causes_failure for t in g.tests),
    "leaves_failed": lambda g: any(t.leaves_failed for t in g.tests),
    "misses": lambda g: any(t.misses for t in g.tests),
    "check_others": lambda g: any(t.check_others and t.is_staggered for t in g.tests),
    "detected_trips": lambda g: g.detected_trips,
    "repair": lambda g: g.fixed_repair and any(g.mttr + g.mrt),
    "lambda_dd": lambda g: any(g.lambda_dd),
    "mrt": lambda g: any(g.mrt) and g.tests,
}


class DoesNotApplyError(Exception):
    """A method cannot evaluate this function. The message says why."""

    def __init__(self, reason: str, too_large: bool = False) -> None:
        super().__init__(reason)
        self.too_large = too_large


@dataclass(frozen=True)
class Profile:
    """PFD(t) over the mission."""

    peak: float
    peak_time: float
    bands: Mapping[int, float]  # for SIL 0 to 4, the fraction of the mission that PFD(t) spends in that band
    method: str


@dataclass(frozen=True, kw_only=True)
class MethodResult:
    skipped: str = ""  # why the method does not apply. Nothing else is then filled in.
    measures: Measures = field(default_factory=dict)
    groups: Mapping[str, Measures] = field(default_factory=dict)
    blocks: Sequence[Measures] = ()  # in the order of `Description.blocks`
    curves: Mapping[str, Curve] = field(default_factory=dict)
    block_curves: Mapping[Block, Curve] = field(default_factory=dict)  # PFD(t) of the function and of its blocks
    profile: Profile | None = None
    birnbaum: Mapping[str, float] = field(default_factory=dict)  # of each basic event, averaged over the mission
    ratios: Mapping[str, float] = field(default_factory=dict)  # to the values of `exact`, else of `simulation`
    optimistic: tuple[str, ...] = ()  # the measures that the method underestimates
    ignores: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    sil: int | None = None  # from PFDavg or PFH alone, without the architectural constraints
    states: int | None = None
    result: Result | None = None  # the full result, if the method is `simulation`

    def to_dict(self) -> dict[str, Any]:
        if self.skipped:
            return {"skipped": self.skipped}
        optional = {
            "curves": {name: vars(curve) for name, curve in self.curves.items()},
            "birnbaum": self.birnbaum,
            "states": self.states,
            **({"estimator": run.method, "histories": run.histories} if (run := self.result) else {}),
        }
        return {
            "sil": self.sil,
            "measures": as_data(self.measures),
            "groups": {name: as_data(measures) for name, measures in self.groups.items()},
            "ratios": self.ratios,
            "optimistic": self.optimistic,
            "ignores": self.ignores,
            "notes": self.notes,
            **{key: value for key, value in optional.items() if value},
        }


def as_data(measures: Measures) -> dict[str, dict[str, float]]:
    return {name: asdict(estimate) for name, estimate in measures.items()}


def result_from(
    function: Description, values: Mapping[Block, Iterable[float]], has_pfh: bool = True, **more: Any
) -> MethodResult:
    """The result of a method without sampling error. `values` holds the PFDavg and the PFH of each block."""

    def of(block: Block) -> dict[str, Estimate]:
        named = dict(zip(("PFDavg", "PFH"), map(float, values[block]), strict=True))
        return {name: Estimate.exact(named[name]) for name in function.measures_of(block) if has_pfh or name != "PFH"}

    measures = of(function.fails_when)
    if "PFDavg" in measures:
        pfd = measures["PFDavg"].estimate
        measures["RRF"] = Estimate.exact(1 / pfd if pfd else math.inf)
        if pfh := measures.get("PFH"):
            measures["MDT"] = Estimate.exact(pfd / pfh.estimate if pfh.estimate else math.nan)
    groups = {group.name: of(position) for position, group in enumerate(function.groups)}
    return MethodResult(measures=measures, groups=groups, blocks=[of(block) for block in function.blocks], **more)


def cost_measure(function: Description, measures: Measures) -> dict[str, Estimate]:
    """The measure `cost`, if the function has costs, and if `measures` has the trip rate that it needs."""
    per_trip_rate = (function.trip_cost or 0.0) * YEAR if function.has_trip_rate else 0.0
    if not function.has_costs or (per_trip_rate and "STR" not in measures):
        return {}
    rate, planned = measures["STR"] if per_trip_rate else Estimate.exact(0.0), planned_cost(function)
    estimate, low, high = (planned + per_trip_rate * value for value in (rate.estimate, rate.low, rate.high))
    return {"cost": Estimate(estimate, per_trip_rate * rate.std_error, low, high)}


def with_group_measure(result: MethodResult, measure: str, values: Measures) -> MethodResult:
    """`values` has the measure of some of the groups, by their names."""
    groups = {
        name: {**own, **({measure: values[name]} if name in values else {})} for name, own in result.groups.items()
    }
    return replace(result, groups=groups)


def ignored(function: Description, *keys: str) -> tuple[str, ...]:
    """The `keys` that the function uses, each with the names of the groups that use it. No formula has a common cause
    between groups, or a rule for the vote.
    """
    keys += ("on_detected", "the D in the vote", "bypass")
    users = {key: [group.name for group in function.modelled if _USES[key](group)] for key in keys}
    users["common_cause"] = [group.name for group in function.modelled if function.causes_of(group)]
    return tuple(f"{key} of {listed(names)}" for key, names in users.items() if names)
