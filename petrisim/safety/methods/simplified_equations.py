"""The simplified equations: one formula for each group, then sums in series and products in parallel.

The sources are IEC 61508-6 Annex B; Gabriel et al. (2016), "PFD Calculation Considering Imperfect Proof Tests"; and
Thiemthummawong et al. (2017), "PFDavg Calculation based on Minimal Cut Set with Safety Condition".
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from petrisim.notice import Notice
from petrisim.safety.formulas import cut_sets, iec61508, imperfect_tests
from petrisim.safety.methods.joining import block_structures
from petrisim.safety.methods.outcome import DoesNotApplyError, MethodResult, ignored, is_replaced_late, result_from
from petrisim.safety.spec.description import Certified, Description, Group

_VALID_UP_TO = 0.1  # the largest λ·T for which the formulas are accurate
_TEST_DETAILS = ("stagger", "first", "duration", "in_turn", "causes_failure", "leaves_failed", "misses", "check_others")


def by_iec61508(function: Description) -> MethodResult:
    note = "its PFH assumes that a detected failure of the last channel stops the process, so it may be much too low"
    return _annex_b(function, iec61508.pfh, (note,) if any(any(g.lambda_dd) for g in function.modelled) else ())


def by_iec61508_2000(function: Description) -> MethodResult:
    omits = any(any(group.lambda_dd) and not group.structure.is_redundant for group in function.modelled)
    note = "its PFH does not count the detected failures of groups without redundancy"
    return _annex_b(function, iec61508.pfh_2000, (note,) if omits else ())


def _annex_b(function: Description, pfh: Callable[..., float], notes: tuple[str, ...]) -> MethodResult:
    def formula(group: Group) -> tuple[float, float]:
        channel, needed = _channel(group, function.mission), group.structure.needed
        if needed is None:
            raise DoesNotApplyError(f"it needs a KooN vote, but the cut sets of the group {group.name} do not form one")
        return iec61508.pfd_avg(needed, group.size, **channel), pfh(needed, group.size, **channel)

    return _combined(function, formula, has_pfh=True, notes=notes)


def by_cut_sets(function: Description) -> MethodResult:
    def formula(group: Group) -> tuple[float, float]:
        sets = [[channel + 1 for channel in members] for members in group.structure.cut_sets]
        return cut_sets.pfd_avg(sets, **_channel(group, function.mission)), 0.0

    return _combined(function, formula)


def by_imperfect_tests(function: Description) -> MethodResult:
    return _combined(function, lambda g: (_imperfect_tests_pfd(g, function.mission), 0.0), "lambda_dd", "mrt")


def _imperfect_tests_pfd(group: Group, mission: float) -> float:
    vote = group.structure.needed, group.size
    if vote not in ((1, 1), (1, 2), (2, 3)):
        raise DoesNotApplyError(f"it needs a 1oo1, 1oo2 or 2oo3 vote, but the group {group.name} has none of these")
    if any(len(set(test.intervals)) > 1 for test in group.tests):
        raise DoesNotApplyError(f"it needs the same test intervals in all channels, but those of {group.name} differ")
    levels = _levels(group, mission)
    last = "the mission" if levels[-1][0] == mission else "the mean time to a replacement"
    note = (
        f" ({last} counts as a test interval, because no test finds every failure)" if group.has_uncovered_part else ""
    )
    if len(levels) > 3:
        raise DoesNotApplyError(f"it allows three test intervals, but the group {group.name} has {len(levels)}{note}")
    levels = [(levels[0][0], (0.0,) * group.size)] * (3 - len(levels)) + levels
    intervals, (a, b, _) = zip(*levels, strict=True)
    if any(abs(round(longer / shorter) * shorter - longer) > 1e-9 * longer for shorter, longer in pairwise(intervals)):
        raise DoesNotApplyError(f"the test intervals of {group.name} are not whole multiples of each other{note}")
    if vote == (1, 1):
        return imperfect_tests.pfd_1oo1(group.lambda_du[0], a[0], b[0], intervals)
    if vote == (1, 2):
        return imperfect_tests.pfd_1oo2(group.lambda_du, a, b, intervals, group.beta)
    return imperfect_tests.pfd_2oo3(group.lambda_du, a, b, intervals, group.beta / imperfect_tests.VOTING_FACTOR_2OO3)


def _levels(group: Group, mission: float) -> list[tuple[float, tuple[float, ...]]]:
    """Each test interval with its coverages. If no test has full coverage, the time in service is the last level."""
    tests = [(test.interval, test.coverage) for test in group.tests]
    return [*tests, (_service_time(group, mission), (1.0,) * group.size)] if group.has_uncovered_part else tests


def _service_time(group: Group, mission: float) -> float:
    """The time to a replacement, weighted by the devices' failures that no test covers, in the worst channel."""
    if not is_replaced_late(group):
        return mission
    shares = (group.shares_of(channel, len(group.tests)) for channel in range(group.size))
    return max(sum(share * min([mission, *replacement]) for replacement, share in own) for own in shares)


def _channel(group: Group, mission: float) -> dict[str, Any]:
    if not group.has_equal_channels:
        times = (group.mttr, group.mrt, *(test.intervals for test in group.tests))
        what = "repair times or test intervals" if any(len(set(own)) > 1 for own in times) else "rates or coverages"
        raise DoesNotApplyError(f"it needs identical channels, but the {what} in {group.name} differ")
    *partial, (interval, _) = _levels(group, mission)
    return {
        "lambda_du": group.lambda_du[0], "lambda_dd": group.lambda_dd[0], "beta": group.beta, "beta_d": group.beta_d,
        "mttr": group.mttr[0], "mrt": group.mrt[0], "interval": interval,
        "partial_tests": [(every, coverage[0]) for every, coverage in partial],
    }  # fmt: skip


def _combined(
    function: Description,
    formula: Callable[[Group], tuple[float, float]],
    *ignores: str,
    has_pfh: bool = False,
    notes: tuple[str, ...] = (),
) -> MethodResult:
    try:
        values = [(g.pfd or 0.0, g.pfh or 0.0) if isinstance(g, Certified) else formula(g) for g in function.groups]
    except OverflowError:
        raise DoesNotApplyError("the terms of its formula are too large to compute") from None
    pfd, pfh = zip(*values, strict=True)
    sums = {block: structure.sum_of_products(pfd, pfh) for block, structure in block_structures(function).items()}
    if function.structure.is_redundant:
        notes += ("it multiplies the time averages of parallel layers, which is an approximation",)
    left_out = ignored(function, *_TEST_DETAILS, "detected_trips", "replace_every", *ignores)
    return result_from(function, sums, has_pfh, ignores=left_out, notes=notes, warnings=range_warnings(function))


def range_warnings(function: Description) -> tuple[Notice, ...]:
    """The formulas approximate 1 − exp(−λ·t) by λ·t, which is accurate only while λ·t is small."""
    warnings = []
    for group in function.modelled:
        intervals = [interval for interval, _ in _levels(group, function.mission)]
        product = max(
            group.lambda_dd[channel] * group.mttr[channel]
            + rate * sum(part * interval for part, interval in zip(group.fractions(channel), intervals, strict=False))
            for channel, rate in enumerate(group.lambda_du)
        )
        if product > _VALID_UP_TO * (1 + 1e-12):
            found = f"λ·T (failure rate × test interval) is {product:.3g} for the group {group.name}"
            warnings.append(Notice("formula-range", f"{found}; the formulas are valid only up to {_VALID_UP_TO}"))
    return tuple(warnings)
