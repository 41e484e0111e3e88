"""The mode of operation by each rule, and the accident frequency by Innal et al. (2010), Proc. IMechE Part O."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from petrisim.notice import Notice, listed
from petrisim.safety.formulas import demand as formulas
from petrisim.safety.methods.outcome import Measures
from petrisim.safety.spec.description import Certified, Description, Group, measure_of


def demand_results(
    function: Description, measures: Measures, evaluate: Callable[[Description], Measures]
) -> dict[str, Any]:
    """The `demand` part of a verdict. `evaluate` computes the measures of a modified function."""
    assert function.demand is not None
    rate, duration = function.demand.rate, function.demand.duration
    undetected = evaluate(_undetected_only(function))
    mdt = undetected["MDT"].estimate if "MDT" in undetected else math.nan
    pfd, pfh = (measures[name].estimate if name in measures else math.nan for name in ("PFDavg", "PFH"))
    # The first edition of IEC 61508 also compares the demand rate with the proof test interval. The longest is used.
    intervals = [g.tests[-1].interval if g.tests else function.mission for g in function.modelled if any(g.lambda_du)]
    frequent = function.demand.is_frequent
    return {
        "rate": rate,
        "duration": duration,
        "undetected_mdt": mdt,
        "criterion": rate * mdt,
        "mode_by_criterion": None if math.isnan(mdt) else formulas.mode_by_criterion(rate, mdt),
        "mode_by_standard": "high" if frequent else "low",
        "mode_by_standard_2000": "high" if frequent or rate * max(intervals, default=0) > 2 + 1e-12 else "low",
        "accident_frequency_eq2": formulas.unchecked_eq2(rate, pfd, pfh),
        "accident_frequency_eq13": formulas.unchecked_eq13(rate, duration, pfd, pfh if duration else 0.0),
    }


def disagreements(function: Description, results: Mapping[str, Any]) -> Iterator[Notice]:
    rules = {
        f"Innal's criterion (demand rate × MDT = {results['criterion']:.3g})": results["mode_by_criterion"],
        "IEC 61508:2010": results["mode_by_standard"],
        "the first edition of IEC 61508": results["mode_by_standard_2000"],
    }
    known = {rule: mode for rule, mode in rules.items() if mode}
    if len({measure_of(mode) for mode in (function.mode, *known.values())}) > 1:
        modes = listed([f"{mode} by {rule}" for rule, mode in known.items()])
        message = f"the rules disagree on the demand mode: it is {modes}; the verdict uses the mode {function.mode}"
        yield Notice("modes-disagree", message)


def _undetected_only(function: Description) -> Description:
    """The function without detected failures and test outages, as Innal's eq. 6 requires."""

    def reduced(position: int, group: Group | Certified) -> Group | Certified:
        if isinstance(group, Group):
            none = (0.0,) * group.size
            tests = tuple(replace(test, duration=0.0, causes_failure=0.0) for test in group.tests)
            # Only the mean repair time matters here.
            return replace(group, lambda_dd=none, lambda_s=none, tests=tests, fixed_repair=False)
        if group.pfd is not None and group.pfh is not None:
            return group
        # The mean down time of a group is unknown unless both its pfd and its pfh are given.
        return replace(group, pfd=0.0 if (position,) in function.structure.cut_sets else group.pfd, pfh=0.0)

    groups = tuple(reduced(position, group) for position, group in enumerate(function.groups))
    return replace(function, groups=groups, demand=None)
