"""Splits PFDavg by its causes. They are taken away one after the other, and each part is the fall that this brings.

The order matters where causes overlap: a common cause failure that no test covers counts as a common cause.
"""

from collections.abc import Callable
from dataclasses import replace

from petrisim.safety.spec.description import Certified, Description, Group

Evaluate = Callable[[Description], float]
_REST = "independent failures that tests or diagnostics find"


def pfd_parts(function: Description, total: float, evaluate: Evaluate) -> dict[str, float]:
    """The parts add up to `total`. That of the bypass is below zero if channels under test vote to trip."""
    steps: dict[str, Callable[[Description, Group], Group]] = {
        "bypass during tests": _without_bypass,
        "common cause failures, covered by a test or not": _without_common_causes,
        "other failures that no test covers": _without_uncovered,
    }
    parts = {}
    for name, step in steps.items():
        changed = replace(
            function, groups=tuple(step(function, g) if isinstance(g, Group) else g for g in function.groups)
        )
        changed = replace(changed, common_causes=()) if step is _without_common_causes else changed
        rest = total if changed == function else evaluate(changed)
        parts[name], function, total = total - rest, changed, rest
    if any(isinstance(group, Certified) and 0 < (group.pfd or 0) < 1 for group in function.groups):
        groups = (replace(g, pfd=0.0) if isinstance(g, Certified) and not g.is_bypassed else g for g in function.groups)
        rest = evaluate(replace(function, groups=tuple(groups)))
        parts["certified groups"], total = total - rest, rest
    return parts | {_REST: total}


def _without_bypass(function: Description, group: Group) -> Group:
    return replace(group, tests=tuple(test if test.offline else replace(test, duration=0.0) for test in group.tests))


def _by_own_rates(group: Group, **changes: object) -> Group:
    """The net must no longer take the rates and coverages from the devices."""
    changed = replace(group, **changes)  # type: ignore[arg-type]
    if changed == group:
        return group
    return replace(changed, channels=(), tests=tuple(replace(test, is_by_device=False) for test in changed.tests))


def _without_common_causes(function: Description, group: Group) -> Group:
    shared, common, common_detected = sum(cause.rate for cause in function.causes_of(group)), 0.0, 0.0
    if group.size > 1:
        common = group.beta * max(0.0, min(group.lambda_du) - shared) if group.lambda_ccf is None else group.lambda_ccf
        common_detected = group.beta_d * min(group.lambda_dd)
    if not (shared or common or common_detected):
        return group
    undetected = tuple(max(0.0, rate - shared - common) for rate in group.lambda_du)
    detected = tuple(rate - common_detected for rate in group.lambda_dd)
    return _by_own_rates(group, lambda_du=undetected, lambda_dd=detected, beta=0.0, beta_d=0.0, lambda_ccf=None)


def _without_uncovered(function: Description, group: Group) -> Group:
    covered = group.tests[-1].coverage if group.tests else (0.0,) * group.size

    def of_covered(coverage: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(part / whole if whole else 1.0 for part, whole in zip(coverage, covered, strict=True))

    tests = tuple(replace(test, coverage=of_covered(test.coverage)) for test in group.tests)
    return _by_own_rates(group, tests=tests, lambda_du=tuple(map(float.__mul__, group.lambda_du, covered)))
