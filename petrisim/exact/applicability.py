"""When `solve` applies, and what to say when it does not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from petrisim.errors import PetrisimError
from petrisim.model.expressions import ONE, READS_TIME, ZERO, Expr, evaluate
from petrisim.model.flat import FlatNet, Transition

_REASONS_SHOWN = 50


class NotSolvableError(PetrisimError):
    """`solve` does not apply to a net, or the net is `too_large` for it. `reasons` lists all that was found."""

    def __init__(self, name: str, reasons: Sequence[str], too_large: bool = False) -> None:
        self.name, self.reasons, self.too_large = name, tuple(reasons), too_large
        shown = list(self.reasons[:_REASONS_SHOWN])
        if len(self.reasons) > _REASONS_SHOWN:
            shown.append(f"and {len(self.reasons) - _REASONS_SHOWN} more")
        verdict = "is too large to solve" if too_large else "cannot be solved exactly"
        super().__init__("\n  - ".join([f"{name} {verdict}:", *shown]) + "\n`petrisim run` simulates it as it is.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.reasons, self.too_large)


def reasons_against(net: FlatNet) -> list[str]:
    """Those that show without exploring the states. Exploring may find more."""
    reasons = [law_reason(transition) for transition in net.transitions if has_other_law(transition)]
    takers: dict[str, list[Transition]] = defaultdict(list)
    for transition in net.transitions:
        for place in transition.inputs:
            takers[place].append(transition)
    # Only what a first random firing does is sure. An immediate transition could rule that firing out.
    if any(_may_fire_at_once(transition) and _is_enabled_at_start(net, transition) for transition in net.transitions):
        return reasons
    started: dict[str, str] = {}
    for cause in net.transitions:
        if not cause.law.is_random or not _is_enabled_at_start(net, cause):
            continue
        if any(_surely_reads_time(value) for _, value in cause.assignments):
            reasons.append(time_reason(cause, cause))
        for place in [place for place, weight in cause.outputs.items() if weight.is_constant and weight.value]:
            if not net.places[place] and not any(map(_may_fire_at_once, takers.setdefault(place, []))):
                waiting = (taker for taker in takers.pop(place) if _waits_only_for(taker, place))
                started |= {taker.name: start_reason(taker, cause) for taker in waiting}
    return reasons + list(started.values())


def has_other_law(transition: Transition) -> bool:
    return transition.law.is_random and transition.law.name != "exp"


def law_reason(transition: Transition) -> str:
    law = transition.law.name
    like = "a row of `exp` stages is the same" if law == "erlang" else "`exp 1/MEAN` in its place has the same mean"
    return f"transition {transition.name} has the law {law}, and only exp, drc and periodic can be solved; {like}"


def start_reason(transition: Transition, cause: Transition) -> str:
    return (
        f"the fixed delay of transition {transition.name} can start at a random date, when {cause.name} fires; "
        + _same_mean(transition)
    )


def pause_reason(transition: Transition, cause: Transition) -> str:
    return (
        f"the delay of transition {transition.name} has memory, and can be paused at a random date, "
        f"when {cause.name} fires; {_same_mean(transition)}"
    )


def time_reason(transition: Transition, cause: Transition) -> str:
    when = "it" if cause.name == transition.name else cause.name
    return (
        f"transition {transition.name} can read `time` at a random date, when {when} fires; "
        "time_to(...) and average(...) measure times without reading it"
    )


def _same_mean(transition: Transition) -> str:
    delay = transition.law.arguments["delay"]
    shown = f"{delay.value:.12g}" if delay.is_constant else "DELAY"
    return f"`exp 1/{shown}` in place of `drc {shown}` has the same mean"


def _may_fire_at_once(transition: Transition) -> bool:
    law = transition.law
    start = law.arguments.get("delay") or law.arguments.get("first")
    return start is not None and (not start.is_constant or start == ZERO)


def _waits_only_for(transition: Transition, place: str) -> bool:
    return transition.law.name == "drc" and not transition.guards and transition.inputs == {place: ONE}


def _surely_reads_time(expr: Expr) -> bool:
    args = expr.args[:1] if expr.op in ("ite", "&", "|") else expr.args
    return expr.op == "time" or any(_surely_reads_time(arg) for arg in args if arg.flags & READS_TIME)


def _is_enabled_at_start(net: FlatNet, transition: Transition) -> bool:
    def value(expr: Expr) -> float:
        return evaluate(expr, lambda leaf: net.places[leaf.value] if leaf.op == "tokens" else net.variables[leaf.value])

    try:
        return (
            all(net.places[place] >= value(weight) for place, weight in transition.inputs.items())
            and all(map(value, transition.guards))
            and (transition.law.name != "exp" or value(transition.law.arguments["rate"]) > 0)
        )
    except ArithmeticError:
        return False
