"""Results as plain text."""

import math
from collections.abc import Mapping, Sequence

from petrisim.notice import counted, listed
from petrisim.results.numbers import EXACT_DIGITS, duration, estimate_text, level_text, mission_text, number, rounded
from petrisim.results.result import Curve, Estimate, Result
from petrisim.views.text.layout import aligned, one_line, printable

# How tables and plots name each value of the option `method`.
METHOD_NAMES = {
    "plain": "crude Monte Carlo",
    "rare": "importance sampling",
    "auto": "simulation method chosen automatically",
    "exact": "solved exactly",
}


def histories_text(result: Result) -> str:
    return counted(result.histories or 0, "history", "histories")


def over_mission(result: Result) -> str:
    return f", over a mission of {duration(result.mission)}" if math.isfinite(result.mission) else ""


def headline(result: Result) -> str:
    if result.method == "exact":
        sizes = [counted(result.states or 0, "state")]
        if (nodes := result.extras.get("diagram_nodes")) is not None:
            sizes = [counted(nodes, "diagram node"), *(sizes if result.states else ())]
        how = f"solved exactly, {listed(sizes)}"
    else:
        method = "" if result.method == "plain" else f" by {METHOD_NAMES[result.method]}"
        how = f"{histories_text(result)}{method}, seed {result.seed}"
    return printable(f"{result.name}: {mission_text(result.mission)}, {how}, {result.seconds.get('run', 0):.2f} s")


def estimate_cells(value: Estimate, may_be_exact: bool = True) -> tuple[str, str]:
    """The estimate and its interval. The interval of a quantile may be a single value, although it is not certain."""
    estimate, low, high = rounded(value)
    is_exact = may_be_exact and value.low == value.high
    return estimate, "" if math.isnan(value.estimate) else "exact" if is_exact else f"{low} to {high}"


def measure_rows(result: Result) -> list[list[str]]:
    """The table of a result, with the header as its first row."""
    if result.method == "exact":
        return [["measure", "value"], *([name, number(value.estimate)] for name, value in result.measures.items())]
    rows = [["measure", "estimate", f"{level_text(result.confidence)} interval", "+/-"]]
    for name, value in result.measures.items():
        relative = (value.high - value.low) / 2 / abs(value.estimate) if value.estimate else math.nan
        cells = estimate_cells(value, name not in result.extras.get("distributions", ()))
        rows.append([name, *cells, f"{number(100 * relative, 2)}%" if 0 < relative < math.inf else ""])
    return rows


def curve_rows(curves: Mapping[str, Curve], digits: int) -> list[list[str]]:
    rows = [["time (h)", *curves]]
    for point, time in enumerate(next(iter(curves.values())).time):
        values = (Estimate(c.estimate[point], 0, c.low[point], c.high[point]) for c in curves.values())
        rows.append([number(time), *(estimate_text(value, digits) for value in values)])
    return rows


def rare_text(result: Result) -> str:
    """The transitions that importance sampling forced, and the speed-up that this gave."""
    chosen = result.extras["rare"]
    if not chosen["forced"]:
        return "No transition was forced, because that would not help. This run is crude Monte Carlo."
    gains = [f"{number(gain, 2)} for {name}" for name, gain in chosen["gain"].items() if gain is not None]
    lines = [f"Forced transitions: {listed(chosen['forced'], 12)}."]
    lines += [f"Importance function: {chosen['importance']}."] if chosen["importance"] else []
    lines += [f"Estimated speed-up over crude Monte Carlo: {listed(gains)}."] if gains else []
    return "\n".join(map(one_line, lines))


def result_text(result: Result, curves: bool = False) -> str:
    rare = [rare_text(result)] if "rare" in result.extras else []
    return with_headline(result, [aligned(measure_rows(result)), *rare], curves)


def with_headline(result: Result, parts: Sequence[str], curves: bool) -> str:
    """The headline, the `parts`, and then the table of the curves if that is wanted."""
    table = [aligned(curve_rows(result.curves, EXACT_DIGITS))] if curves and result.curves else []
    return "\n\n".join([headline(result), *parts, *table])
