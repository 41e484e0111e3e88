"""The result of a search as text."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from petrisim.language.units import YEAR
from petrisim.notice import listed
from petrisim.results.numbers import estimate_text, level_text, number
from petrisim.results.result import Estimate
from petrisim.views.text.layout import one_line
from petrisim.views.text.parts import Part, Remarks, TextTable, plain_text
from petrisim.views.text.result import METHOD_NAMES

if TYPE_CHECKING:
    from petrisim.studies.optimization.result import Optimum

_DIGITS = 6


def optimum_text(found: Optimum) -> str:
    return plain_text(optimum_parts(found))


def question_text(found: Optimum) -> str:
    limits = f", subject to {listed(found.constraints)}" if found.constraints else ""
    return one_line(f"{found.name}: {found.goal} {found.objective}{limits}")


def _in_years(setting: str) -> str:
    found = re.fullmatch(r"([\d.]+) h", setting)
    return f"{setting} ({number(hours / YEAR, 4)} y)" if found and (hours := float(found[1])) >= YEAR / 4 else setting


def optimum_parts(found: Optimum) -> list[Part]:
    how = "" if found.seed is None else f", seed {found.seed}, {level_text(found.confidence)} intervals"
    parts: list[Part] = [f"{question_text(found)}; {METHOD_NAMES[found.method]}{how}"]
    if case := found.best or found.closest:
        objective = estimate_text(Estimate(case.objective, 0.0, case.objective_low, case.objective_high), _DIGITS)
        which = "The best case" if found.is_global else "The best case found"
        which = which if found.best else "No case is shown to meet the constraints. The closest one"
        if not found.best and not case.unmet:
            which = "No case was confirmed. The best one so far, whose figures are too good,"
        parts.append(one_line(f"{which} has {found.objective} = {objective}."))
        parts.append(
            TextTable([["parameter", "value"], *([name, _in_years(text)] for name, text in case.settings.items())])
        )
        parts.append(
            TextTable([["measure", "value"], *([n, estimate_text(e, _DIGITS)] for n, e in case.measures.items())])
        )
        parts += [Remarks([f"{text}: {why}" for text, why in case.unmet.items()], "Not met")] if case.unmet else []
    return [*parts, Remarks([one_line(found.search)])]
