"""Writes a fault tree as the text of a net: an instance for each basic event, and a `let` for each gate."""

import re
import textwrap
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from petrisim.errors import shortened
from petrisim.fault_trees.event_laws import EVENT_LAWS
from petrisim.fault_trees.translation.conditions import Conditions
from petrisim.fault_trees.translation.dynamic_gates import DynamicParts
from petrisim.fault_trees.tree import MEASURES, BasicEvent, Names, Tree
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.writer import comment, quote_whole, text_literal

RESERVED_NAMES = (*MEASURES, *EVENT_LAWS, "Restoring", "mission", "none")
BEFORE_THE_END = 1e-11  # as a fraction of the mission; this is ten times the length of one instant
_WIDTH = 116
_BREAK = re.compile(r"`[^`]*`|(?<=[,&|+]) ")


class NetText(NamedTuple):
    text: str
    sources: Mapping[int, SourceElement]  # by the number of the line
    instances: Mapping[str, str]  # by the name of the basic event


@cache
def _components() -> dict[str, str]:
    blocks = Path(__file__).with_name("components.pn").read_text(encoding="utf-8").strip().split("\n\n")
    return {re.findall(r"^component (\w+)", block, re.MULTILINE)[0]: block for block in blocks}


def depends_on_time(tree: Tree) -> bool:
    return any(event.law not in ("Fixed", "HeldBack") for event in tree.events.values())


def net_text(tree: Tree) -> NetText:
    return _Writer(tree).written()


class _Writer:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.lines, self.sources = tree, list[str](), dict[int, SourceElement]()
        # The argument `rate` of the instance `a` is called a.rate, as a private parameter may be.
        owners = (name.rpartition(".")[0] for name in tree.parameters if "." in name)
        self.names = Names([*RESERVED_NAMES, *tree.parameters, *owners])
        # The names of events and gates are kept where that is possible, so they are given out first.
        self.instances = {name: self.names.take(bare_name(name), "_event") for name in tree.events}
        self.conditions = Conditions(tree, self.names, self.instances)
        self.dynamic = DynamicParts(tree, self.conditions)
        self.choices = 0

    def written(self) -> NetText:
        tree = self.tree
        self.lines += comment(f"The fault tree of {shortened(tree.top, 80)}, as a net. Times are in hours.").split("\n")
        for warning in tree.warnings:
            self.lines += comment(textwrap.fill(f"Warning: {warning.message}.", _WIDTH - 3)).split("\n")
        if not depends_on_time(tree):
            self.heading("Nothing depends on time, so any mission gives the same probabilities.")
            self.add("mission 1 h")
        self.parameters()
        self.heading("Basic events")
        for name, event in tree.events.items():
            self.event(name, event)
        for title, statements in (("Gates", self.conditions.definitions()), *self.dynamic.sections()):
            for number, (text, source, name) in enumerate(statements):
                if not number:
                    self.heading(title)
                self.add(text, source, tree.labels.get(name, ""))
        self.measures()
        for block in self.components():
            self.lines += ["", *block.split("\n")]
        return NetText("\n".join([*self.lines, ""]), self.sources, self.instances)

    def heading(self, title: str) -> None:
        self.lines += ["", comment(title)]

    def add(self, statement: str, source: SourceElement | None = None, remark: str = "") -> None:
        lines = _wrapped(statement)
        if remark:
            lines[-1] += "  " + comment(shortened(" ".join(remark.split()), 200))
        for line in lines:
            self.lines.append(line)
            if source:
                self.sources[len(self.lines)] = source

    def parameters(self) -> None:
        if self.tree.parameters:
            self.heading("Parameters and house events" if self.tree.houses else "Parameters")
        for name, parameter in self.tree.parameters.items():
            remark = f"the mean of {parameter.deviate}" if parameter.deviate else ""
            self.add(f"param {quote_whole(name)} = {parameter.value}", parameter.source, remark)
        for condition, message, source in self.tree.requirements:
            self.add(f"require {condition}, {text_literal(message)}", source)

    def event(self, name: str, event: BasicEvent) -> None:
        arguments = {**event.arguments, **self.dynamic.arguments(name)}
        if EVENT_LAWS[event.law].is_drawn and arguments.get("at_start") != "0":
            arguments["rank"] = self.next_rank()
        listed = ", ".join(f"{key} = {value}" for key, value in arguments.items())
        self.add(f"use {quote_whole(self.instances[name])}: {event.law}({listed})", event.source, self.label(name))
        if event.share:
            chosen = f"Fixed(probability = {quote_whole(event.share)}, rank = {self.next_rank()})"
            self.add(f"use {self.conditions.choices[name]}: {chosen}", event.source)

    def label(self, name: str) -> str:
        return self.tree.labels.get(name, "")

    def next_rank(self) -> str:
        self.choices += 1
        return str(self.choices)

    def measures(self) -> None:
        top, end = self.conditions.of(self.tree.top), "mission"
        self.heading("Measures")
        if any("interval" in event.arguments for event in self.tree.events.values()):
            self.lines.append(comment("Q_end is read just before the end, and so before a test that is due then."))
            end = f"mission * (1 - {BEFORE_THE_END})"
        statistics = (f"at({top}, {end})", f"average({top})", f"ever({top})", f"frequency({top})")
        for name, statistic in zip(MEASURES, statistics, strict=True):
            self.add(f"measure {name} = {statistic}")

    def components(self) -> list[str]:
        used = {event.law for event in self.tree.events.values()}
        used |= {"Fixed"} if any(event.share for event in self.tree.events.values()) else set()
        used |= {inner for law in used for inner in re.findall(r"use \w+: (\w+)", _components()[law])}
        return [block for name, block in _components().items() if name in used]


def bare_name(name: str) -> str:
    """An option finds a parameter by its name without quotes, in which brackets stand for indices."""
    return re.sub(r"[\[\]`\s]+$", "", re.sub(r"[\[`]", "_", name)).replace("]", "_").strip() or "_"


def _wrapped(statement: str) -> list[str]:
    """A statement may go on after a comma or an operator."""
    if len(statement) <= _WIDTH or statement.startswith("require"):
        return [statement]
    lines, start, last = list[str](), 0, 0
    for end in [*(found.start() for found in _BREAK.finditer(statement) if found[0] == " "), len(statement)]:
        if end - start > _WIDTH - 4 and last > start:
            lines.append(statement[start:last])
            start = last + 1
        last = end
    return [line if not number else f"    {line}" for number, line in enumerate([*lines, statement[start:]])]
