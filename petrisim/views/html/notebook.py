"""How a notebook shows petrisim's objects."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

from petrisim.errors import PetrisimError, shortened
from petrisim.fault_trees.model import FaultTree
from petrisim.model.net import Net
from petrisim.notice import counted
from petrisim.results.cut_sets import CutSets
from petrisim.results.numbers import mission_text
from petrisim.results.result import Result
from petrisim.results.trace import Trace
from petrisim.safety.assessment.register_verdict import RegisterVerdict, distinct_errors
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.function import SafetyFunction
from petrisim.views.html.markup import Listing, PagePart, diagram, filled
from petrisim.views.html.tree_report import tree_diagram
from petrisim.views.text.batches import uncertainty_parts
from petrisim.views.text.cut_sets import cut_sets_parts
from petrisim.views.text.explanations import explanations
from petrisim.views.text.optimum import optimum_parts
from petrisim.views.text.parts import Part, Remarks, TextTable
from petrisim.views.text.register import register_parts
from petrisim.views.text.result import headline, measure_rows
from petrisim.views.text.sensitivity import sensitivity_parts
from petrisim.views.text.trace import trace_parts
from petrisim.views.text.verdict import verdict_sections

if TYPE_CHECKING:
    from petrisim.studies.optimization.result import Optimum
    from petrisim.studies.sensitivity.result import Sensitivity
    from petrisim.studies.spread import Uncertainty

    Study: TypeAlias = Uncertainty | Sensitivity | Optimum

_MAX_ROWS = 100
_MAX_CHARACTERS = 5_000  # of a model's text


def html(shown: Net | SafetyFunction | Result | Verdict | RegisterVerdict | CutSets | Trace | Study) -> str:
    if isinstance(shown, FaultTree):
        return filled("notebook.html", parts=tree_diagram(shown.tree))
    if isinstance(shown, Net | SafetyFunction):
        return filled("notebook.html", parts=_model(shown))
    if isinstance(shown, Result):
        parts: list[PagePart] = [headline(shown), TextTable(measure_rows(shown)), *explanations(shown)]
    elif isinstance(shown, Verdict):
        parts = [*chain(*verdict_sections(shown).values())]
    elif isinstance(shown, RegisterVerdict):
        parts = [f"{shown.name}: {shown.headline}", *register_parts(shown)]
        parts += map(Listing, distinct_errors(shown.errors))
    elif isinstance(shown, CutSets):
        parts = [*cut_sets_parts(shown)]
    elif isinstance(shown, Trace):
        parts = [*trace_parts(shown), *filter(None, [shown.error])]
    else:
        parts = [*_study_parts(shown)]
    if warnings := shown.warnings:
        parts.append(Remarks([f"Warning: {warning.message}" for warning in warnings[:_MAX_ROWS]], "Warnings"))
    if len(warnings) > _MAX_ROWS:
        parts.append(f"and {counted(len(warnings) - _MAX_ROWS, 'more warning')}")
    return filled("notebook.html", parts=chain(*map(_cut, parts)))


def _study_parts(study: Study) -> list[Part]:
    from petrisim.studies.sensitivity.result import Sensitivity
    from petrisim.studies.spread import Uncertainty

    if isinstance(study, Uncertainty):
        return uncertainty_parts(study)
    return sensitivity_parts(study) if isinstance(study, Sensitivity) else optimum_parts(study)


def _model(model: Net | SafetyFunction) -> list[PagePart]:
    """A net that is still being built may have errors. It is then shown as text, with the errors."""
    listing: list[PagePart] = []
    try:
        listing.append(Listing(shortened(model.to_text(), _MAX_CHARACTERS)))
        net = model.flatten()
    except PetrisimError as error:
        return [f"{model.name} cannot be drawn yet:", Listing(str(error)), *listing]
    size = f"{counted(len(net.places), 'place')}, {counted(len(net.transitions), 'transition')}"
    drawn = diagram(net, caption := f"{net.name}: {mission_text(net.reported_mission)}; {size}")
    return [caption, *drawn, *listing] if isinstance(drawn[0], str) else drawn


def _cut(part: PagePart) -> Iterator[PagePart]:
    if isinstance(part, TextTable) and len(part.rows) > _MAX_ROWS + 1:
        yield part._replace(rows=part.rows[: _MAX_ROWS + 1])
        yield f"and {counted(len(part.rows) - _MAX_ROWS - 1, 'more row')}"
    else:
        yield part
