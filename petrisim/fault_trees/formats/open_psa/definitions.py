"""Collects the definitions of an Open-PSA model from its files, and finds what a reference means."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import ModelError, did_you_mean, shortened
from petrisim.fault_trees.formats.common import Errors
from petrisim.fault_trees.tree import refusal
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.imported import SourceElement

ROOT = "opsa-mef"
EVENT_KINDS = ("gate", "basic-event", "house-event")
_REMARKS = ("label", "attributes")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_KINDS = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter", "CCF-group")}
_ATTRIBUTES = {
    **dict.fromkeys((*_CONTAINERS, *_KINDS), ("name", "role")),
    **dict.fromkeys((ROOT, *EVENT_KINDS), ("name",)),
    **dict.fromkeys(("constant", "float", "int", "bool"), ("value",)),
    "define-parameter": ("name", "role", "unit"),
    "define-CCF-group": ("name", "role", "model"),
    "event": ("name", "type"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
    "factor": ("level",),
}
_UNSUPPORTED = {
    ("event-tree", "initiating-event", "consequence", "sequence", "rule"): "event trees are not supported",
    ("test-",): "event trees are not supported",
    ("substitution",): "substitutions are not supported, since they change the cut sets and not the logic",
    ("alignment",): "alignments are not supported; set the house events of one phase as parameters",
    ("extern",): "external functions and libraries are not supported, because they would run other code",
    ("include",): "other files are not included, for safety; name all the files of the model in the command",
    ("histogram",): "histograms are not supported, because tools disagree on the second number of a bin",
}


@dataclass(frozen=True, eq=False)
class Definition:
    kind: str
    name: str  # its path if it is private
    container: str
    element: Element
    file: str
    group: Definition | None = None  # of a member of a CCF group

    def at(self, element: Element | None = None) -> SourceElement:
        place, label = element or self.element, f"{self.kind.replace('-', ' ')} {shortened(self.name)}"
        return SourceElement(label, place.line, place.column, file=self.file)

    def error(self, element: Element, message: str, hint: str = "") -> ModelError:
        return refusal(self.at(element), message, hint)

    @property
    def body(self) -> list[Element]:
        return content(self.element)

    def only(self, element: Element, what: str) -> Element:
        """The one formula or expression in the element."""
        if len(found := content(element)) != 1:
            raise self.error(element, f"<{element.tag}> must hold one {what}, but has {len(found) or 'none'}")
        return found[0]

    @property
    def label(self) -> str:
        label = self.element.first("label")
        return " ".join(label.text.split()) if label else ""


def content(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def inside(element: Element) -> Iterator[Element]:
    """It, and all that it holds but labels and attributes."""
    waiting = [element]
    while waiting:
        yield (found := waiting.pop())
        waiting += reversed(content(found))


class _Table(NamedTuple):
    by_name: dict[str, Definition]
    by_path: dict[str, Definition]


class Definitions:
    """Events of all three kinds share their names. Parameters have their own, and so have CCF groups."""

    def __init__(self, documents: Sequence[tuple[str, Element]]) -> None:
        self.errors = Errors()
        self._tables = {space: _Table({}, {}) for space in ("event", "parameter", "CCF-group")}
        for file, root in documents:
            self._require_supported(file, root)
            self._read(root, file, "", is_private=False)
        self.errors.refuse()

    @property
    def events(self) -> dict[str, Definition]:
        return self._tables["event"].by_name

    @property
    def parameters(self) -> dict[str, Definition]:
        return self._tables["parameter"].by_name

    def _require_supported(self, file: str, root: Element) -> None:
        for element in inside(root):
            known = _ATTRIBUTES.get(element.tag, ())
            for words, problem in _UNSUPPORTED.items() if element.tag not in _ATTRIBUTES else ():
                if element.tag.removeprefix("define-").startswith(words):
                    raise element.error(file, f"<{shortened(element.tag)}>: {problem}")
            with self.errors.collecting():
                if other := next((key for key in element.attributes if key not in known and "}" not in key), None):
                    problem = f"<{shortened(element.tag)}> cannot have the attribute {shortened(other)}"
                    raise element.error(file, problem, did_you_mean(other, known))
                if text := element.text.strip():
                    problem = f"<{shortened(element.tag)}> cannot hold the text '{shortened(text, 40)}'"
                    raise element.error(file, problem, 'write a number as <float value="0.01"/>, and a text in <label>')

    def _read(self, parent: Element, file: str, path: str, is_private: bool) -> None:
        for element in content(parent):
            with self.errors.collecting():
                tag, role = element.tag, element.get("role")
                if tag not in _KINDS and tag not in _CONTAINERS:
                    hint = did_you_mean(tag, [*_KINDS, *_CONTAINERS])
                    raise element.error(file, f"<{shortened(tag)}> is not a definition that petrisim knows", hint)
                if role not in ("", "private", "public"):
                    raise element.error(file, f"the role must be private or public, not {shortened(role)}")
                own = role == "private" if role else is_private
                if tag == "model-data":
                    self._read(element, file, path, own)
                elif tag in _CONTAINERS:
                    self._read(element, file, _joined(path, _name_of(element, file)), own)
                else:
                    self._define(_KINDS[tag], element, file, path, own)

    def _define(
        self, kind: str, element: Element, file: str, container: str, is_private: bool, group: Definition | None = None
    ) -> None:
        name = _name_of(element, file)
        path, table = _joined(container, name), self._tables["event" if kind in EVENT_KINDS else kind]
        new = Definition(kind, path if is_private else name, container, element, file, group)
        if first := table.by_name.get(new.name) or table.by_path.get(path):
            hint = "a member of a CCF group is defined by that group alone" if group or first.group else ""
            place = f"line {first.element.line}" + (f" of {first.file}" if first.file != file else "")
            raise new.error(element, f"this name is defined twice, first on {place}", hint)
        table.by_name[new.name] = table.by_path[path] = new
        for member in (member for members in element.all("members") for member in content(members)):
            if kind != "CCF-group" or member.tag != "basic-event" or member.children:
                raise new.error(member, 'a member of a CCF group is written as <basic-event name="..."/>')
            self._define("basic-event", member, file, container, is_private, new)

    def find(self, reference: Element, owner: Definition) -> Definition:
        """It looks in the owner's container, then among public names and full paths, then in the outer containers."""
        name, container = _name_of(reference, owner.file), owner.container
        table = self._tables["parameter" if reference.tag == "parameter" else "event"]
        found = table.by_path.get(_joined(container, name)) or table.by_name.get(name) or table.by_path.get(name)
        while not found and (container := container.rpartition(".")[0]):
            found = table.by_path.get(_joined(container, name))
        wanted = reference.get("type", reference.tag)
        if not found:
            private = [path for path in table.by_name if path.endswith(f".{name}")]
            hint = f"it is private; write its path, {private[0]}" if private else ""
            hint = hint or did_you_mean(name, [*table.by_name][:2000]) or "if the model has more files, name them all"
            raise owner.error(reference, f"the {wanted.replace('-', ' ')} {shortened(name)} is not defined", hint)
        if wanted not in ("event", found.kind):
            problem = f"{shortened(name)} is a {found.kind}, but is used as a {shortened(wanted)}"
            raise owner.error(reference, problem.replace("c-event", "c event").replace("e-event", "e event"))
        if content(reference):
            raise owner.error(reference, f"<{reference.tag}> is a reference, and cannot hold other elements")
        return found


def _joined(container: str, name: str) -> str:
    return f"{container}.{name}" if container else name


def _name_of(element: Element, file: str) -> str:
    if not (name := element.get("name")) or len(name) > limits.VALUE_LENGTH:
        raise element.error(file, f"<{element.tag}> needs a name of at most {limits.VALUE_LENGTH} characters")
    return name
