"""Results as plain text."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from rich.cells import cell_len

from petrisim.language.units import YEAR
from petrisim.model.notice import listed
from petrisim.model.result import Estimate, Result

EXACT_DIGITS = 8
_WIDE = Context(prec=700)  # holds any float at any place


def printable(text: str) -> str:
    """A user's text with its control characters spelt out, so that a terminal obeys none of them."""
    return "".join(
        c if c.isprintable() or c == "\n" or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )


def one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def number(value: float, digits: int = EXACT_DIGITS) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "inf" if value > 0 else "-inf"
    return _written(Decimal(f"{value:.{digits}g}").normalize(_WIDE))


def _written(value: Decimal) -> str:
    if value == 0:
        return "0"
    whole_digits_known = int(value.as_tuple().exponent) <= 0 or value.adjusted() < 5
    return f"{value:f}" if -3 < value.adjusted() < 12 and whole_digits_known else f"{value:e}".replace("e+", "e")


def rounded(found: Estimate) -> tuple[str, str, str]:
    """The estimate and the ends of its interval, to the digits that the interval supports. The ends move outwards."""
    half = (found.high - found.low) / 2
    if half == 0 or math.isnan(found.estimate):
        return number(found.estimate), number(found.low), number(found.high)
    if not math.isfinite(half):
        return number(found.estimate, 2), number(found.low, 2), number(found.high, 2)
    # The first digit of the half-width is the last one shown, or the second where the first is a 1 or a 2.
    place = math.floor(math.log10(half / 3))

    def text(value: float, rounding: str) -> str:
        last = min(place, math.floor(math.log10(abs(value)))) if value else place
        return _written(Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(last), rounding, _WIDE))

    return text(found.estimate, ROUND_HALF_EVEN), text(found.low, ROUND_FLOOR), text(found.high, ROUND_CEILING)


def duration(hours: float) -> str:
    return f"{hours / YEAR:g} y" if hours >= YEAR and hours % (YEAR / 4) == 0 else f"{number(hours)} h"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows of cells as columns. Nothing is cut or wrapped."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = ("   ".join(c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)) for row in cells)
    return "\n".join(line.rstrip() for line in lines)


def headline(result: Result) -> str:
    if result.method == "exact":
        how = f"solved exactly, {result.states or 0:,} states"
    else:
        method = "" if result.method == "plain" else f" by the {result.method}-event method"
        how = f"{result.histories or 0:,} histories{method}, seed {result.seed}"
    return printable(f"{result.name}: mission {duration(result.mission)}, {how}, {result.seconds.get('run', 0):.2f} s")


def measure_rows(result: Result) -> list[list[str]]:
    """The table of a result, its header first."""
    if result.method == "exact":
        return [["measure", "value"], *([name, number(found.estimate)] for name, found in result.measures.items())]
    rows = [["measure", "estimate", f"{100 * (result.confidence or 0):g}% interval", "+/-"]]
    for name, found in result.measures.items():
        estimate, low, high = rounded(found)
        share = (found.high - found.low) / 2 / abs(found.estimate) if found.estimate else math.nan
        interval = "" if math.isnan(found.estimate) else "exact" if found.low == found.high else f"{low} to {high}"
        rows.append([name, estimate, interval, f"{number(100 * share, 2)}%" if 0 < share < math.inf else ""])
    return rows


def curve_rows(result: Result) -> list[list[str]]:
    curves = list(result.curves.values())
    rows = [["time (h)", *result.curves]]
    for point, date in enumerate(curves[0].time):
        found = (rounded(Estimate(c.estimate[point], 0, c.low[point], c.high[point])) for c in curves)
        rows.append(
            [number(date), *(value if low == high else f"{value} ({low} to {high})" for value, low, high in found)]
        )
    return rows


def rare_text(result: Result) -> str:
    """What the rare-event method chose, and what that gained."""
    chosen = result.extras["rare"]
    if not chosen["forced"]:
        return "Nothing was worth forcing, so these are plain histories."
    gains = [f"{number(gain, 2)} for {name}" for name, gain in chosen["gain"].items() if gain is not None]
    lines = [f"Forced: {listed(chosen['forced'], 12)}."]
    lines += [f"Importance: {chosen['importance']}."] if chosen["importance"] else []
    lines += [f"Times faster than plain simulation, roughly: {listed(gains)}."] if gains else []
    return "\n".join(map(one_line, lines))


def result_text(result: Result, curves: bool = False) -> str:
    parts = [headline(result), aligned(measure_rows(result)), *([rare_text(result)] if "rare" in result.extras else [])]
    return "\n\n".join([*parts, aligned(curve_rows(result))] if curves and result.curves else parts)
