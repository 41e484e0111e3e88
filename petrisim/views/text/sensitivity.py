"""A study of sensitivities as text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from petrisim.notice import counted, listed
from petrisim.results.numbers import DIGITS, estimate_text, level_text, number
from petrisim.views.text.layout import one_line
from petrisim.views.text.parts import Part, Remarks, TextTable, plain_text
from petrisim.views.text.result import METHOD_NAMES, estimate_cells

if TYPE_CHECKING:
    from petrisim.studies.sensitivity.result import Elasticity, Sensitivity

MEANING = "An elasticity of 0.5 means that the measure rises by 0.5% if the parameter rises by 1%."
_MOST_ROWS, _MOST_MEASURES = 20, 12
_METHODS = {"score": "score function", "paired": "paired histories", "separate": "separate runs", "exact": "no effect"}
_SIDES = {"both": "", "above": "only if it rises", "below": "only if it falls"}


def sensitivity_text(study: Sensitivity) -> str:
    return plain_text(sensitivity_parts(study))


def source_text(study: Sensitivity) -> str:
    return METHOD_NAMES[study.method] + ("" if study.seed is None else f", seed {study.seed}")


def shown_elasticities(study: Sensitivity, measure: str) -> dict[str, Elasticity]:
    """Without the parameters that repeat another one, or that have no effect."""
    own = study[measure].items()
    return {name: e for name, e in own if name not in study.same_as and (e.low or e.high) and e.estimate == e.estimate}


def sensitivity_parts(study: Sensitivity) -> list[Part]:
    parts: list[Part] = [one_line(f"{study.name}: {counted(len(study.parameters), 'parameter')}, {source_text(study)}")]
    for measure in list(study.sensitivities)[:_MOST_MEASURES]:
        parts += _of_measure(study, measure)
    reasons = defaultdict[str, list[str]](list)
    for name, reason in study.skipped.items():
        reasons[reason].append(name)
    notes = [MEANING, *(f"Skipped, because {reason}: {listed(names, 4)}." for reason, names in reasons.items())]
    if same := [f"{name} (as {other})" for name, other in study.same_as.items()]:
        notes.append(f"Not shown, because another parameter has the same effect: {listed(same, 2)}.")
    if (more := len(study.sensitivities) - _MOST_MEASURES) > 0:
        notes.append(f"The JSON and the table of all results also have {counted(more, 'other measure')}.")
    return [*parts, Remarks(list(map(one_line, notes)))]


def _kink(below: float, above: float) -> str:
    return f"kink: the mean of {number(below, 2)} below and {number(above, 2)} above"


def _of_measure(study: Sensitivity, measure: str) -> Iterator[Part]:
    yield one_line(f"{measure} = {estimate_text(study.measures[measure])}")
    shown, is_exact = shown_elasticities(study, measure), study.method == "exact"
    rows = [
        [
            "parameter",
            "value",
            "elasticity",
            *(() if is_exact else (f"{level_text(study.confidence)} interval", "method")),
            "side",
        ]
    ]
    for name, found in list(shown.items())[:_MOST_ROWS]:
        cells = [number(found.estimate, DIGITS)] if is_exact else [*estimate_cells(found), _METHODS[found.method]]
        side = _SIDES[found.side] if found.below is None else _kink(found.below, found.above or 0.0)
        rows.append([name, number(study.parameters[name], 6), *cells, side])
    rows = rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]
    yield from [TextTable(rows)] if shown else []
    idle = [name for name, e in study[measure].items() if e.low == e.high == 0 and name not in study.same_as]
    notes = [f"No effect: {listed(idle, 4)}."] if idle else []
    if len(shown) > _MOST_ROWS:
        notes.insert(
            0, f"And {len(shown) - _MOST_ROWS:,} smaller ones, which the JSON and the table of all results have."
        )
    yield from [Remarks([one_line(" ".join(notes))])] if notes else []
