"""The parts of a report that describe one safety function."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from petrisim.notice import listed
from petrisim.results.numbers import DIGITS, duration, number
from petrisim.safety.assessment.register_verdict import not_assessed
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.spec.description import Description
from petrisim.views.diagrams.blocks import MOST_BLOCKS, block_count, block_diagram
from petrisim.views.html.markup import PagePart, drawing, plot_drawing
from petrisim.views.plots import results as plots
from petrisim.views.plots.canvas import styled
from petrisim.views.text.inputs import input_parts
from petrisim.views.text.parts import TextTable
from petrisim.views.text.verdict import deciding_text, targets_table, verdict_sections

Section: TypeAlias = tuple[str, str, Sequence[PagePart]]  # its anchor, its title and its content
_BLOCKS = (
    "Block diagram, from the demand to the safe state. A dashed block is a common cause, which fails all channels."
)
_SHARES = "The contribution of each group. Groups in series add up to 100%; each parallel layer contributes 100%."


class PfdSplit(NamedTuple):
    parts: Mapping[str, float]
    method: str


class FunctionPart(NamedTuple):
    banner: list[PagePart]
    sections: list[Section]
    assumptions: Sequence[PagePart]


def about_table(about: Mapping[str, str]) -> list[PagePart]:
    return (
        [TextTable([[key.replace("_", " "), text] for key, text in about.items()], has_header=False)] if about else []
    )


def function_part(verdict: Verdict, function: Description, split: PfdSplit | str, is_brief: bool) -> FunctionPart:
    """`split` may say why there is none. In a register, each function `is_brief`: it has fewer plots."""
    parts, key, has_several = verdict_sections(verdict), verdict.sha256[:8], len(verdict.methods) > 1
    with styled():
        curve = plots.sawtooth_figure(verdict)
        sawtooth = plot_drawing(curve, f"pfd-{key}", "The probability of failure on demand at each time.")
        figure = plots.methods_figure(verdict) if has_several and not is_brief else None
        methods = plot_drawing(figure, f"methods-{key}", "The result of each method that applies.")
        figure = plots.shares_figure(verdict) if len(verdict.shares) > 1 and not is_brief else None
        shares = plot_drawing(figure, f"shares-{key}", _SHARES)
    basis = f"The verdict is based on the method {verdict.basis}, over {duration(verdict.mission)}"
    banner: list[PagePart] = [
        verdict.headline,
        f"{basis}: {deciding_text(verdict)}." if verdict.blocks else f"{basis}.",
    ]
    if left := not_assessed(verdict):
        banner.append(f"Not assessed: {'; '.join(left)}.")
    sections: list[Section] = [
        ("about", "About", about_table(verdict.about)),
        ("targets", "Targets", [targets_table(verdict) if verdict.targets else "The function has no target."]),
        ("results", "Results", [*parts["measures"], *parts["demands"]]),
        ("blocks", "Block diagram", _blocks(function, key)),
        ("inputs", "Inputs", [*input_parts(function)]),
        ("groups", "Groups", [*parts["groups"], *shares, *parts["importance"]]),
        ("causes", "What PFDavg is made of", _split(split)),
        ("curves", "PFD over time", sawtooth),
        ("methods", "Comparison of methods", [*methods, *parts["methods"]] if has_several or not is_brief else []),
    ]
    return FunctionPart(banner, sections, parts["assumptions"])


def _blocks(function: Description, key: str) -> list[PagePart]:
    if block_count(function.fails_when) > MOST_BLOCKS:
        return [f"There is no block diagram, because it would have more than {MOST_BLOCKS} groups."]
    by_sets = [group.name for group in function.modelled if group.structure.needed is None]
    note = f" The channels of {listed(by_sets)} are only listed; the inputs give the cut sets." if by_sets else ""
    return [drawing(block_diagram(function), f"blocks-{key}", _BLOCKS + note, "diagram")]


def _split(split: PfdSplit | str) -> list[PagePart]:
    if isinstance(split, str):
        return [split] if split else []
    total = sum(split.parts.values())
    digits = 2 if split.method == "simulation" else DIGITS
    rows = [[name, number(part, digits), f"{part / total:.1%}" if total else "-"] for name, part in split.parts.items()]
    note = (
        f"The causes are taken away in this order, by the method {split.method}. Each part is the fall in PFDavg that "
        "this brings, so a failure with two causes counts for the first."
    )
    if split.method == "simulation":
        note += " Each part has the sampling error of the whole, so a small part may be only noise."
    elif min(split.parts.values()) < 0:
        note += " A part below zero lowers PFDavg, as a channel does that votes to trip while it is tested."
    return [TextTable([["cause", "PFDavg", "fraction"], *rows]), note]
