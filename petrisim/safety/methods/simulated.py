"""The method `simulation`: crude Monte Carlo on the function's net, or importance sampling if failures are rare."""

import math
from collections.abc import Mapping
from dataclasses import replace

from petrisim import limits
from petrisim.errors import PetrisimError
from petrisim.model.net import Net
from petrisim.notice import Notice, without_advice_to_solve
from petrisim.results.result import Estimate, Result
from petrisim.safety.methods.outcome import DoesNotApplyError, Measures, MethodResult, with_group_measure
from petrisim.safety.spec.description import Certified, Description, Group
from petrisim.safety.spec.gates import Block
from petrisim.safety.translation import function_net as translation
from petrisim.safety.translation.accidents import why_no_accidents
from petrisim.safety.translation.net_writer import block_measure
from petrisim.simulation.sampling.job import Job, RunOptions, StoppingRule

PRECISION, TIME_LIMIT = 0.01, 10.0  # the defaults
_GROUP_PRECISION = 0.05  # enough to show which group contributes most
_SIDE_RUN = 0.15  # the fraction of the time limit for each run that does not decide the SIL


def with_default_rule(options: RunOptions) -> RunOptions:
    """Without `histories` or `precision`, a verification simulates to `PRECISION`, for at most `TIME_LIMIT` seconds."""
    if "histories" in options.given or "precision" in options.given:
        return options
    seconds = options.rule.time_limit or TIME_LIMIT
    return replace(options, rule=StoppingRule(limits.HISTORIES, PRECISION, seconds, options.rule.confidence))


def _run(options: RunOptions, net: Net, seconds: float | None, roughest: float = 0.0, points: int = 0) -> Result:
    from petrisim.simulation.simulate import run_simulation

    rule, job = options.rule, Job(net, options.job.seed, method="auto", points=points)
    rule = replace(rule, precision=rule.precision and max(rule.precision, roughest), time_limit=seconds)
    return run_simulation(replace(options, job=job, rule=rule))


def by_simulation(function: Description, options: RunOptions, trips_by_group: bool = True) -> MethodResult:
    """Simulates STR and accidents in separate nets, so that they do not slow down the estimate of PFDavg and PFH."""
    tripping = [group for group in function.modelled if group.can_trip]
    try:
        main = translation.failure_net(function)
        by_group = len(function.groups) > 1 and function.modelled
        nets = {"groups": translation.failure_net(function, by_group=True)} if by_group else {}
        if tripping:
            nets["STR"] = translation.trip_net(function)
        if trips_by_group and tripping[1:]:
            nets["group trips"] = translation.trip_net(function, by_group=True)
        if function.demand and not why_no_accidents(function):
            nets["accident_frequency"] = translation.accident_net(function, pooling=False)
        if {"PFDavg", "PFH"} <= set(function.measures_of(function.fails_when)):
            main.measure("MDT", "PFDavg / PFH")
        for net in (main, *nets.values()):
            net.flatten()
    except PetrisimError as error:
        raise DoesNotApplyError(
            f"the Petri net of the function cannot be built: {str(error).splitlines()[0]}"
        ) from None
    limit = options.rule.time_limit
    sides = {
        name: _run(options, net, limit and limit * _SIDE_RUN, _GROUP_PRECISION if name.startswith("group") else 0.0)
        for name, net in nets.items()
    }
    spent = sum(result.seconds["run"] for result in sides.values())
    whole = _run(options, main, limit and max(limit - spent, limit / 2), points=options.job.points)

    def of_group(position: int) -> Measures:
        group = function.groups[position]
        if isinstance(group, Certified):
            certified = {"PFDavg": group.pfd, "PFH": group.pfh}
            return {name: Estimate.exact(value) for name, value in certified.items() if value is not None}
        return {n: sides["groups"][f"{n}_{position}"] if "groups" in sides else whole[n] for n in ("PFDavg", "PFH")}

    measures = block_estimates(function, function.fails_when, whole)
    if "PFDavg" in measures:
        measures["RRF"] = _inverse(measures["PFDavg"])
    runs = {"MDT": whole, **sides}
    measures |= {name: run[name] for name, run in runs.items() if name in run}
    notices = [notice for name, run in runs.items() if not name.startswith("group") for notice in run.warnings]
    trips = _trips_by_group(function, sides)
    if function.has_trip_rate and not tripping:
        measures["STR"] = Estimate.exact(sum(rate.estimate for rate in trips.values()))
    result = MethodResult(
        measures=measures,
        groups={group.name: of_group(position) for position, group in enumerate(function.groups)},
        blocks=[block_estimates(function, block, whole) for block in function.blocks],
        curves={name: curve for name, curve in whole.curves.items() if name == "PFDavg"},
        warnings=tuple(_relabelled(n, options) for n in notices if n.measure != "MDT" and n.code != "no-curves"),
        result=whole,
    )
    return with_group_measure(result, "STR", trips)


def simulated_pfd(function: Description, options: RunOptions) -> float:
    limit = options.rule.time_limit
    return _run(options, translation.failure_net(function), limit and limit / 2)["PFDavg"].estimate


def _trips_by_group(function: Description, sides: Mapping[str, Result]) -> dict[str, Estimate]:
    found = {
        group.name: Estimate.exact(getattr(group, "trip_rate", 0.0))
        for group in function.groups
        if function.has_trip_rate and group.has_trip_rate and not getattr(group, "can_trip", False)
    }
    tripping = {i: group.name for i, group in enumerate(function.groups) if isinstance(group, Group) and group.can_trip}
    if "group trips" in sides:
        return found | {name: sides["group trips"][f"STR_{i}"] for i, name in tripping.items()}
    if len(tripping) == 1:
        whole, others = sides["STR"]["STR"], sum(rate.estimate for rate in found.values())
        own = (max(value - others, 0.0) for value in (whole.estimate, whole.low, whole.high))
        found[next(iter(tripping.values()))] = Estimate(next(own), whole.std_error, *own)
    return found


def block_estimates(function: Description, block: Block, result: Result) -> dict[str, Estimate]:
    """The PFDavg and PFH of a block, taken from a result of the function's net."""
    return {name: result[block_measure(function, block, name)] for name in function.measures_of(block)}


def _inverse(found: Estimate) -> Estimate:
    estimate, low, high = (1 / value if value > 0 else math.inf for value in (found.estimate, found.high, found.low))
    return Estimate(estimate, found.std_error * estimate * estimate, low, high)


def _relabelled(notice: Notice, options: RunOptions) -> Notice:
    # The default precision is not the user's target, so missing it must not change the exit status.
    if notice.code == "precision-missed" and "precision" not in options.given:
        notice = Notice("rough-simulation", notice.message, notice.measure)
    return without_advice_to_solve(replace(notice, message=f"simulation: {notice.message}"))
