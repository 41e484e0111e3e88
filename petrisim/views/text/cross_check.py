"""A simulation compared with the exact solution."""

from petrisim.results.numbers import number
from petrisim.results.result import Result
from petrisim.views.text.layout import aligned
from petrisim.views.text.result import measure_rows, with_headline


def cross_check_rows(result: Result) -> list[list[str]]:
    header, *rows = measure_rows(result)
    for row, check in zip(rows, result.extras["cross_check"]["measures"].values(), strict=True):
        distance = "-" if check["distance"] is None else f"{check['distance']:+.1f}"
        row += ["-" if check["exact"] is None else number(check["exact"]), distance]
    return [[*header, "exact", "difference in standard errors"], *rows]


def cross_check_text(result: Result, curves: bool = False) -> str:
    return with_headline(result, [aligned(cross_check_rows(result))], curves)
