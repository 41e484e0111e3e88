"""Reads the gates of an Open-PSA model, and builds the tree of one top event."""

from collections import defaultdict
from collections.abc import Sequence

from petrisim.errors import Fault, ModelError, did_you_mean, shortened
from petrisim.fault_trees.formats.common import chosen_top, number_of, require_distinct
from petrisim.fault_trees.formats.open_psa.common_causes import expanded
from petrisim.fault_trees.formats.open_psa.definitions import EVENT_KINDS, Definition, Definitions, content
from petrisim.fault_trees.formats.open_psa.expressions import Expressions, truth_of
from petrisim.fault_trees.formats.open_psa.processes import law_of
from petrisim.fault_trees.tree import BasicEvent, Gate, Requirement, Tree, cycle_in, cycle_text, inputs_first, refusal
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.draft import IGNORED
from petrisim.formats.importing.imported import ImportedNet
from petrisim.language.source import Source
from petrisim.language.tokens import NAME, QUOTED, tokenize
from petrisim.language.writer import quote_whole, text_literal
from petrisim.notice import Notice, listed

_REFERENCES = ("event", *EVENT_KINDS)
_VOTES = ("atleast", "cardinality")
_INPUTS = {"not": 1, "iff": 2, "imply": 2}  # the other connectives take any number
_CONNECTIVES = ("and", "or", "nand", "nor", "xor", *_VOTES, *_INPUTS)


def read_open_psa(documents: Sequence[tuple[str, Element]], top: str | None) -> Tree:
    """`documents` has the name and the root of each file."""
    return _Reader(Definitions(documents), documents[0][0]).tree(top)


class _Reader:
    def __init__(self, definitions: Definitions, file: str) -> None:
        self.definitions, self.file, self.errors = definitions, file, definitions.errors
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, BasicEvent] = {}
        self.houses: dict[str, str] = {}
        self.taken, self.numbers = set(definitions.events), defaultdict[str, int](int)

    def tree(self, top: str | None) -> Tree:
        defined = self.definitions.events
        for name, owner in defined.items():
            if owner.kind == "gate":
                with self.errors.collecting():
                    self.gates[name] = self.formula(owner.only(owner.element, "formula"), owner, is_named=True)
        self.errors.refuse()
        if cycle := cycle_in({name: gate.inputs for name, gate in self.gates.items()}):
            named = [name for name in cycle[1:] if name in defined]
            raise refusal(self.gates[named[0]].source, f"it is an input of itself: {cycle_text([*named, named[0]])}")
        if not self.gates:
            raise ModelError([Fault(self.file, "the model has no gate", hint="if it has more files, name them all")])
        used = {name for gate in self.gates.values() for name in gate.inputs}
        chosen = chosen_top(top, [name for name in self.gates if name not in used], defined, self.file)
        reached = inputs_first([chosen], lambda name: self.gates[name].inputs if name in self.gates else ())
        expressions = Expressions(self.definitions)
        self.read_events([defined[name] for name in reached if name not in self.gates], expressions)
        self.errors.refuse()
        whole = Tree(top=chosen, gates=self.gates, events=self.events)
        kept = whole.below(chosen)
        warnings = list(dict.fromkeys(expressions.warnings))
        unused = [n for n, d in defined.items() if d.kind == "basic-event" and n not in used and not d.group]
        if unused and top is None:
            text = f"these basic events are left out, because no gate uses them: {listed(unused)}"
            warnings.append(Notice(IGNORED, text))
        return Tree(
            top=chosen,
            gates={name: self.gates[name] for name in reversed(kept) if name in self.gates},
            events={name: self.events[name] for name in kept if name in self.events},
            houses=self.houses,
            parameters=expressions.parameters,
            requirements=_still_open(list(dict.fromkeys(expressions.requirements))),
            labels={name: label for name in reached if name in defined and (label := defined[name].label)},
            rate_switch=expressions.rate_switch,
            warnings=tuple(warnings),
        )

    def free(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def formula(self, element: Element, owner: Definition, is_named: bool) -> Gate:
        tag, source = element.tag, owner.at(None if is_named else element)
        if tag in _REFERENCES:
            return Gate("or", (self.definitions.find(element, owner).name,), source)
        if tag == "constant":
            return Gate("and" if truth_of(element, owner) == "true" else "or", (), source, is_named=is_named)
        if tag not in _CONNECTIVES:
            hint = did_you_mean(tag, [*_CONNECTIVES, *_REFERENCES]) or "spare and priority gates need Galileo (.dft)"
            raise owner.error(element, f"<{shortened(tag)}> is not a formula of a gate", hint)
        inputs = tuple(self.input(part, owner) for part in content(element))
        if not inputs or len(inputs) != _INPUTS.get(tag, len(inputs)):
            wanted = _INPUTS.get(tag, "at least 1")
            raise owner.error(element, f"the number of inputs of <{tag}> must be {wanted}, not {len(inputs)}")
        require_distinct(inputs, owner.at(element))
        least = _bound(element, owner, "min", int(tag == "atleast"), len(inputs)) if tag in _VOTES else 0
        most = _bound(element, owner, "max", least, len(inputs)) if tag == "cardinality" else 0
        return Gate(tag, inputs, source, least, most, is_named)

    def input(self, element: Element, owner: Definition) -> str:
        if element.tag in _REFERENCES:
            return self.definitions.find(element, owner).name
        self.numbers[owner.name] += 1
        name = self.free(f"{owner.name}_{self.numbers[owner.name]}")
        self.gates[name] = self.formula(element, owner, is_named=False)
        return name

    def read_events(self, owners: list[Definition], expressions: Expressions) -> None:
        members = defaultdict[Definition, list[str]](list)
        for name, each in self.definitions.events.items():
            if each.group:
                members[each.group].append(name)
        for owner in dict.fromkeys(owner.group or owner for owner in owners):
            with self.errors.collecting():
                if owner.kind == "CCF-group":
                    self.common_cause(owner, members[owner], expressions)
                elif owner.kind == "house-event":
                    self.house(owner, expressions)
                elif not owner.body:
                    raise owner.error(owner.element, "it has no expression, so its probability is not known")
                else:
                    law, arguments = law_of(expressions, owner.only(owner.element, "expression"), owner)
                    self.events[owner.name] = BasicEvent(law, arguments, owner.at())

    def house(self, owner: Definition, expressions: Expressions) -> None:
        constant = owner.only(owner.element, "<constant>") if owner.body else None
        if constant and constant.tag not in ("constant", "bool"):
            raise owner.error(constant, 'a house event holds only <constant value="true"/>, or false')
        name = expressions.define(owner.name, truth_of(constant, owner) if constant else "false", owner)
        expressions.note_name(owner, name)
        self.houses[owner.name], own = name, quote_whole(name)
        expressions.requirements.append(Requirement(f"{own} == 0 | {own} == 1", "it must be true or false", owner.at()))

    def common_cause(self, group: Definition, members: list[str], expressions: Expressions) -> None:
        causes = defaultdict[str, list[str]](list)
        for subset, event in expanded(group, members, expressions).items():
            whole = len(subset) == len(members) > 4
            name = self.free(f"{group.name}[{'all' if whole else shortened(','.join(subset), 400)}]")
            self.events[name] = event
            for member in subset:
                causes[member].append(name)
        for member, inputs in causes.items():
            self.gates[member] = Gate("or", tuple(inputs), self.definitions.events[member].at())


def _still_open(requirements: list[Requirement]) -> tuple[Requirement, ...]:
    """Those on plain numbers are checked now, so that the net needs no line for them."""
    plain = dict.fromkeys(filter(_reads_no_name, requirements))
    if sources := {number: each.source for number, each in enumerate(plain, 1)}:
        text = "".join(f"require {each.condition}, {text_literal(each.message)}\n" for each in plain)
        ImportedNet(text, "", sources[1].file, (), sources, "").flatten(mission=1)
    return tuple(each for each in requirements if each not in plain)


def _reads_no_name(requirement: Requirement) -> bool:
    return all(token.kind not in (NAME, QUOTED) for token in tokenize(Source("", requirement.condition)))


def _bound(element: Element, owner: Definition, key: str, least: int, most: int) -> int:
    value = number_of(element.get(key), owner.at(element), f"the attribute {key}")
    if value not in range(least, most + 1):
        problem = f"{key} must be a whole number from {least} to {most}, the number of inputs, not {value:g}"
        raise owner.error(element, problem, "it counts the inputs that have failed")
    return int(value)
