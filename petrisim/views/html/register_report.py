"""The report on a register: the summary first, then a chapter for each function."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from petrisim.files import SourceFile
from petrisim.safety.assessment.register_verdict import RegisterVerdict, distinct_errors
from petrisim.views.html.function_report import FunctionPart, Section, about_table
from petrisim.views.html.markup import Listing, PagePart, filled
from petrisim.views.html.report import (
    background_sections,
    file_listings,
    overrides_note,
    reproduction_table,
    warnings_part,
)
from petrisim.views.text.parts import TextTable
from petrisim.views.text.register import register_parts


class _Chapter(NamedTuple):
    name: str
    banner: Sequence[PagePart]
    missed: bool
    warnings: int
    sections: Sequence[Section]


def _descriptions(found: RegisterVerdict) -> list[PagePart]:
    rows = [[name, text] for name, verdict in found.functions.items() if (text := verdict.about.get("description"))]
    return [TextTable([["function", "description"], *rows])] if rows else []


def register_html(
    found: RegisterVerdict,
    parts: Mapping[str, FunctionPart],
    files: Sequence[SourceFile],
    overrides: Mapping[str, str],
    command: str,
) -> str:
    verdicts, chapters = found.functions.values(), []
    for name, verdict in found.functions.items():
        own_about = {key: text for key, text in verdict.about.items() if found.about.get(key) != text}
        sections: list[Section] = [
            *(
                (anchor, title, about_table(own_about) if anchor == "about" else own)
                for anchor, title, own in parts[name].sections
            ),
            ("assumptions", "Assumptions", parts[name].assumptions),
            ("warnings", "Warnings", warnings_part(verdict.warnings) if verdict.warnings else []),
        ]
        shown = [section for section in sections if section[2]]
        chapters.append(_Chapter(name, parts[name].banner, verdict.target_met is False, len(verdict.warnings), shown))
    gaps = {
        "the architectural constraints": sum(bool(v.architecture.unassessed) for v in verdicts),
        "the systematic capability": sum(bool(v.systematic_capability.unassessed) for v in verdicts),
        "the spurious trips": sum(bool(v.str_leaves_out) or "STR" not in v for v in verdicts),
    }
    banner: list[PagePart] = [found.headline[0].upper() + found.headline[1:]]
    if left := [f"{what} of {count:,} of the functions" for what, count in gaps.items() if count]:
        banner.append(f"Not assessed, or only in part: {'; '.join(left)}.")
    first: list[Section] = [
        ("summary", "Summary", [*register_parts(found), *_descriptions(found)]),
        ("about", "About", about_table(found.about)),
        ("errors", "Functions that could not be verified", [*map(Listing, distinct_errors(found.errors))]),
        ("warnings", "Warnings", warnings_part(found.warnings)),
    ]
    last: list[Section] = [
        *background_sections(verdicts),
        ("model", "The files", file_listings(files)),
        ("repeat", "To repeat this run", [reproduction_table(found.sha256), Listing(command)]),
    ]
    return filled(
        "report.html",
        name=found.name,
        verdict=[*banner, *overrides_note(overrides)],
        missed=found.target_met is False,
        warnings=len(found.warnings),
        sections=[section for section in first if section[2]],
        chapters=chapters,
        appendices=[section for section in last if section[2]],
    )
