"""Writes a fault tree as the text of a net: an instance for each basic event, and a `let` for each gate."""

import re
import textwrap
from collections.abc import Container, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from petrisim.errors import shortened
from petrisim.fault_trees.event_laws import BEFORE_THE_END, EVENT_LAWS
from petrisim.fault_trees.translation.conditions import Conditions
from petrisim.fault_trees.translation.dynamic_gates import DynamicParts
from petrisim.fault_trees.tree import MEASURES, BasicEvent, Names, Tree
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.writer import comment, quote_whole, text_literal
from petrisim.model.given_names import parameter_key

RESERVED_NAMES = (*MEASURES, *EVENT_LAWS, "Restoring", "mission", "none")
_SPLIT = """Open-PSA splits the probability Q(t) of a CCF group, so each of its events is either possible or not.
That is right only for Q_end and Q_avg of the tree. Set this to true before you add a crew, or ask for F or an MTTF."""
_WIDTH = 116
_BREAK = re.compile(r"`[^`]*`|(?<=[,&|+]) ")


class NetText(NamedTuple):
    text: str
    sources: Mapping[int, SourceElement]  # by the number of the line
    instances: Mapping[str, str]  # by the name of the basic event
    renamed_gates: Mapping[str, str]


@cache
def _components() -> dict[str, str]:
    blocks = Path(__file__).with_name("components.pn").read_text(encoding="utf-8").strip().split("\n\n")
    return {re.findall(r"^component (\w+)", block, re.MULTILINE)[0]: block for block in blocks}


@cache
def _members() -> re.Pattern[str]:
    """A point, and a word that may be a name inside a component."""
    words = set(re.findall(r"\w+", re.sub("//.*", "", "\n".join(_components().values()))))
    return re.compile(rf"\.(?:{'|'.join(word for word in words if not word.isdigit())})(?=\.|$)")


def net_names(own: Iterable[str], names: Names, suffix: str = "_", avoided: Container[str] = ()) -> dict[str, str]:
    """A name that can be kept is never given to another element."""
    wanted = {name: bare_name(name) + (suffix if name in avoided else "") for name in own}
    order = sorted(wanted, key=lambda name: wanted[name] != name or name in names.taken)
    return {name: names.take(wanted[name], suffix) for name in order}


def depends_on_time(tree: Tree) -> bool:
    return any(event.law not in ("Fixed", "HeldBack") for event in tree.events.values())


def net_text(tree: Tree, is_for_editing: bool = False) -> NetText:
    """A net that `is_for_editing` carries no warnings of its own, so it must not give a number that needs one."""
    return _Writer(tree).written(is_for_editing)


class _Writer:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.lines, self.sources = tree, list[str](), dict[int, SourceElement]()
        # The argument `rate` of the instance `a` is called a.rate, as another element may be.
        dotted = (name for name in (*tree.parameters, *tree.gates, *tree.events) if "." in name)
        owners = (name[: dot.start()] for name in dotted for dot in _members().finditer(name))
        self.names = Names([*RESERVED_NAMES, *tree.parameters])
        self.instances = net_names(tree.events, self.names, "_event", set(owners))
        self.conditions = Conditions(tree, self.names, self.instances)
        self.dynamic = DynamicParts(tree, self.conditions)
        self.choices = 0

    def written(self, is_for_editing: bool) -> NetText:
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
                self.add(text, source, self.label(name))
        self.measures(tree.rate_switch if is_for_editing else "")
        for block in self.components():
            self.lines += ["", *block.split("\n")]
        return NetText("\n".join([*self.lines, ""]), self.sources, self.instances, self.conditions.renamed)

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
            if name == self.tree.rate_switch:
                self.lines += comment(_SPLIT).split("\n")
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

    def measures(self, switch: str) -> None:
        top, end = self.conditions.of(self.tree.top), "mission"
        self.heading("Measures")
        if any("interval" in event.arguments for event in self.tree.events.values()):
            self.lines.append(comment("Q_end is read just before the end, and so before a test that is due then."))
            end = f"mission * (1 - {BEFORE_THE_END})"
        frequency = f"frequency({top})" if depends_on_time(self.tree) else "0"
        statistics = (f"at({top}, {end})", f"average({top})", f"ever({top})", frequency)
        for name, statistic in zip(MEASURES, statistics, strict=True):
            measure = f"measure {name} = {statistic}"
            self.add(f"if {quote_whole(switch)} {{ {measure} }}" if switch and name == "F" else measure)

    def components(self) -> list[str]:
        used = {event.law for event in self.tree.events.values()}
        used |= {"Fixed"} if any(event.share for event in self.tree.events.values()) else set()
        used |= {inner for law in used for inner in re.findall(r"use \w+: (\w+)", _components()[law])}
        return [block for name, block in _components().items() if name in used]


def bare_name(name: str) -> str:
    """An option finds a parameter by its name without quotes, in which brackets stand for indices."""
    if re.fullmatch(r"[^\[\]`]+\[[\w,.-]+\]", name) and parameter_key(name) == name:
        return name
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
