"""Divides a net into an overview and a panel for each kind of component, or for each section of a generated net."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import takewhile

from petrisim.errors import shortened
from petrisim.language import syntax
from petrisim.language.writer import expression_text, range_text
from petrisim.model.flat.net import FlatNet
from petrisim.model.flat.origins import Instance
from petrisim.notice import counted, listed
from petrisim.views.diagrams.shapes import Panel
from petrisim.views.diagrams.sheet import Sheet

_EDGES = "A plain line joins what is shared. A dashed arrow leads to what reads it."


def folded_panels(net: FlatNet, width: int) -> list[Panel]:
    """`width` is that of a label, in characters."""
    names = defaultdict[syntax.Named, list[str]](list)
    owners = defaultdict[syntax.Named, set[Instance | None]](set)
    for name, origin in net.origins.items():
        if not (origin.argument_of or origin.is_in_library):
            names[origin.statement].append(name)
            owners[origin.statement].add(origin.instance)
    instances = defaultdict[syntax.Component, list[str]](list)
    components: dict[syntax.Named, syntax.Component] = {}
    for name, instance in net.instances.items():
        assert instance.origin and instance.component
        instances[instance.component].append(name)
        components[instance.origin.statement] = instance.component
    sections = _sections(net, [statement for statement in names if None in owners[statement]])
    outside, sheets = sections.pop("", []), list[tuple[Sheet, str, list[str]]]()
    if len(sections) != 1 or any(statement.kind == "transition" for statement in outside):
        overview = Sheet(components, is_overview=True, reached=net.reached)
        for title, inside in sections.items():
            sizes = ((sum(len(names[s]) for s in inside if s.kind == kind), kind) for kind in ("place", "transition"))
            overview.add_section(title, inside, ", ".join(counted(*size) for size in sizes))
        for statement in outside:
            overview.add(statement, names=names[statement])
        sheets.append((overview, f"{net.name}: overview", [_EDGES]))
    for title, inside in sections.items():
        drawn = [statement for statement in inside if statement.kind != "param"]
        prefix = _common_start([statement.name.base for statement in drawn])
        sheet = Sheet(components, prefix=prefix)
        for statement in drawn:
            sheet.add(statement, names=names[statement])
        sheets.append((sheet, title, [f"In the net, each name starts with {prefix}"] if prefix else []))
    for component, members in instances.items():
        sheet = Sheet(components)
        sheet.add_arguments(component)
        for statement, around in _with_enclosing(component.body, []):
            if statement in names:
                # A condition is worth showing only if it does not hold in all instances.
                is_in_all = len(owners[statement]) == len(members)
                sheet.add(statement, notes=[text for text in around if text.startswith("for") or not is_in_all])
        used = f"{counted(len(members), 'instance')}: {listed(members, 3)}"
        sheets.append((sheet, f"component {component.name.base}", [used]))
    return [sheet.panel(f"n{number}_", title, notes, width) for number, (sheet, title, notes) in enumerate(sheets)]


def _common_start(names: list[str]) -> str:
    """The words that all the names start with, each with its underscore."""
    columns = zip(*(name.split("_")[:-1] for name in names), strict=False)
    return "".join(f"{words[0]}_" for words in takewhile(lambda words: len(set(words)) == 1, columns))


def _sections(net: FlatNet, statements: Iterable[syntax.Named]) -> dict[str, list[syntax.Named]]:
    sections, starts = defaultdict[str, list[syntax.Named]](list), sorted(net.sections)
    for statement in statements:
        section = bisect_right(starts, statement.name.at.line) if starts and statement.kind != "measure" else 0
        sections[net.sections[starts[section - 1]] if section else ""].append(statement)
    return dict(sorted(sections.items(), key=lambda item: item[1][0].name.at.offset))


def _with_enclosing(
    statements: Iterable[syntax.Statement], around: list[str]
) -> Iterator[tuple[syntax.Named, list[str]]]:
    """Each statement, with the loops and conditions that it stands in."""
    for statement in statements:
        if isinstance(statement, syntax.Named):
            yield statement, around
        elif isinstance(statement, syntax.Loop):
            yield from _with_enclosing(statement.body, [*around, shortened(range_text(statement.range))])
        elif isinstance(statement, syntax.If):
            condition = shortened(expression_text(statement.condition))
            yield from _with_enclosing(statement.body, [*around, f"if {condition}"])
            yield from _with_enclosing(statement.otherwise, [*around, f"unless {condition}"])
