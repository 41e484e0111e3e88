"""Reads the statements of a Galileo file (`.dft`), with the meanings that Storm gives them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from petrisim import limits
from petrisim.errors import did_you_mean, shortened
from petrisim.fault_trees.event_laws import broken_rule
from petrisim.fault_trees.formats.common import Errors, chosen_top, number_of, require_distinct
from petrisim.fault_trees.formats.galileo_rules import SpareSettings, with_rules
from petrisim.fault_trees.tree import (
    BasicEvent,
    Dependency,
    Gate,
    Restriction,
    Tree,
    cycle_in,
    cycle_text,
    refusal,
)
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.writer import number_text

_TOKEN = re.compile(
    r"""(?P<blank>[\s\u200b\ufeff]+|//[^\n]*|/\*.*?\*/)|["“”„](?P<quoted>[^"“”„\n]*)["“”]|(?P<end>;)
    |(?P<word>\w+<=|(?:[^\s"“”„;/=]|/(?![/*]))+(?:[^\S\n]*=[^\S\n]*(?:[^\s"“”„;/=]|/(?![/*]))*)?)|(?P<other>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_SPARES = ("csp", "wsp", "hsp", "spare")
_GATES = ("and", "or", "pand", "por")
_TYPES = (*_GATES, *_SPARES, "seq", "mutex", "fdep")
_STARTS_STATEMENT = re.compile(rf"{'|'.join(_TYPES)}|vot\d+|\d+of\d+|.*=.*")  # after its name
# The keys of each law, as they are called in the file and in `EVENT_LAWS`.
_LAWS = {
    "Fixed": {"prob": "probability"},
    "Exponential": {"lambda": "rate"},
    "Erlang": {"lambda": "rate", "phases": "stages"},
    "Repaired": {"lambda": "rate", "repair": "repair_rate"},
    "Weibull": {"rate": "scale", "shape": "shape"},
    "Lognormal": {"mean": "mu", "stddev": "sigma"},
}
_KEYS = {"dorm", "repl", *(key for keys in _LAWS.values() for key in keys)}
_KEYS_HINT = f"the keys are {', '.join(sorted(_KEYS))}; repair is a rate, 1 / MTTR; a periodic test needs Open-PSA"
_UNSUPPORTED_KEYS = {
    "cov": "coverage is not supported, and Storm ignores it; delete the key, or model the uncovered failures as events",
    "res": "restoration is not supported, and Storm ignores it; delete the key",
    "interval": "inspections are not supported, and Storm ignores them; use periodic-test in Open-PSA, or a net",
}


class _Word(NamedTuple):
    text: str
    is_quoted: bool
    line: int
    column: int


def read_galileo(text: str, file: str, top: str | None) -> Tree:
    return _Reader(file).read(text, top)


class _Reader:
    def __init__(self, file: str) -> None:
        self.file, self.errors = file, Errors()
        self.top: _Word | None = None
        self.sources: dict[str, SourceElement] = {}
        self.inputs: dict[str, list[_Word]] = {}
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, BasicEvent] = {}
        self.dependencies: dict[str, Dependency] = {}
        self.restrictions: dict[str, Restriction] = {}
        self.choices: dict[str, float] = {}  # of each pdep
        self.spares = SpareSettings({}, {})

    def at(self, word: _Word, label: str) -> SourceElement:
        return SourceElement(label, word.line, word.column, file=self.file)

    def statements(self, text: str) -> Iterator[list[_Word]]:
        words, line, line_start = list[_Word](), 1, 0
        for count, token in enumerate(_TOKEN.finditer(text)):
            kind = token.lastgroup or ""
            word = _Word(token[kind], kind == "quoted", line, token.start() - line_start + 1)
            if kind == "other" or count > 2 * limits.WORDS or (kind != "blank" and len(word.text) > limits.NAME_LENGTH):
                problems = {"/*": "this comment has no end", "=": "this sign needs a key before it"}
                problem = problems.get(word.text, "this quote has no end") if kind == "other" else "it is too long"
                raise refusal(self.at(word, "the file"), problem)
            if kind == "blank" and "\n" in word.text:
                line, line_start = line + word.text.count("\n"), token.start() + word.text.rindex("\n") + 1
            elif kind == "end" and words:
                yield words
                words = []
            elif kind in ("word", "quoted"):
                words.append(word)
        if words:
            hint = "a file that was cut short looks like this; if it is complete, add the semicolon"
            raise refusal(self.at(words[0], shortened(words[0].text)), "the statement does not end with ;", hint)

    def read(self, text: str, top: str | None) -> Tree:
        for words in self.statements(text):
            with self.errors.collecting():
                self.statement(words)
        self.errors.refuse()
        if self.top is None:
            start = SourceElement("the file", 1, 1, file=self.file)
            raise refusal(start, "it names no top event", 'add a line such as: toplevel "system";')
        for name, words in [*self.inputs.items(), ("", [self.top])]:
            with self.errors.collecting():
                self.connect(name, words)
        self.errors.refuse()
        if cycle := cycle_in({name: gate.inputs for name, gate in self.gates.items()}):
            raise refusal(self.sources[cycle[0]], f"it is an input of itself: {cycle_text(cycle)}")
        chosen = chosen_top(top, [self.top.text], [*self.gates, *self.events], self.file)
        for name, probability in self.choices.items():
            self.add_choice(name, probability)
        tree = Tree(
            top=self.top.text, gates=self.gates, events=self.events, dependencies=self.dependencies,
            restrictions=self.restrictions,
        )  # fmt: skip
        return with_rules(tree, self.spares, chosen)

    def statement(self, words: list[_Word]) -> None:
        first, *rest = words
        name, keyword = first.text, "" if first.is_quoted else first.text.lower()
        if keyword == "toplevel":
            if self.top or len(rest) != 1:
                problem = "the file has two top events" if self.top else "it takes one name, and then a semicolon"
                raise refusal(self.at(first, "toplevel"), problem)
            self.top = rest[0]
            return
        source = self.at(first, shortened(name))
        if keyword == "param":
            raise refusal(source, "parameters are not supported", "write a number, and change it later by its event")
        if not name.strip() or not rest:
            problem = "it needs a type and inputs, or keys such as lambda=1e-6" if rest == [] else "its name is empty"
            raise refusal(source, problem)
        if name in self.sources:
            raise refusal(source, f"it is defined twice, first on line {self.sources[name].line}")
        kind = rest[0].text.lower().replace(" ", "")
        if rest[0].is_quoted:
            raise refusal(source, "its type is missing, or is in quotes", 'write it as: "pumps" and "p1" "p2";')
        if "=" in kind and not kind.startswith(("pdep=", "rdep=")) and not kind.endswith("<="):
            self.sources[name] = source = source._replace(label=f"basic event {source.label}")
            self.event(name, rest, source)
        else:
            self.sources[name] = source = source._replace(label=f"gate {source.label}")
            self.gate(name, kind, rest[1:], source)

    def gate(self, name: str, kind: str, words: list[_Word], source: SourceElement) -> None:
        kind, inputs = re.sub(r"^(pand|por)(-incl|<=)$", r"\1", kind), tuple(word.text for word in words)
        vote, is_dependency = re.fullmatch(r"vot(\d{1,9})|(\d{1,9})of(\d{1,9})", kind), re.match("fdep$|pdep=", kind)
        if not (vote or is_dependency or kind in _TYPES):
            raise refusal(source, *_unknown_type(kind))
        if len(inputs) < (2 if is_dependency else 1):
            raise refusal(source, "it needs a trigger and a dependent event" if is_dependency else "it has no input")
        require_distinct(inputs, source)
        self.inputs[name] = words
        if vote:
            self.gates[name] = Gate("atleast", inputs, source, int(vote[1] or vote[2]), int(vote[3] or 0))
        elif is_dependency:
            self.dependencies[name] = Dependency(inputs[0], inputs[1:], source)
            if kind != "fdep":
                self.choices[name] = number_of(kind.removeprefix("pdep="), source, "its probability")
                if problem := broken_rule("Fixed", {"probability": self.choices[name]}):
                    raise refusal(source, problem)
        elif kind in ("seq", "mutex"):
            self.restrictions[name] = Restriction(kind, inputs, source)
        else:
            self.gates[name] = Gate("spare" if kind in _SPARES else kind, inputs, source)
            self.spares.keywords[name] = kind

    def event(self, name: str, words: list[_Word], source: SourceElement) -> None:
        values: dict[str, float] = {}
        for word in words:
            key, sign, text = (part.strip() for part in word.text.partition("="))
            key, place = key.lower(), self.at(word, source.label)
            if not sign or word.is_quoted:
                problem = f"KEY=VALUE is expected here, not {shortened(word.text)}"
                raise refusal(place, problem, "a semicolon may be missing before it; a number cannot have a unit")
            if key not in _KEYS:
                problem = _UNSUPPORTED_KEYS.get(key, "this key is not known")
                hint = "" if key in _UNSUPPORTED_KEYS else did_you_mean(key, _KEYS) or _KEYS_HINT
                raise refusal(place, f"{shortened(key)}: {problem}", hint)
            if key in values:
                raise refusal(place, f"it has the key {key} twice")
            values[key] = number_of(text, place, key)
        if values.pop("repl", 1) != 1:
            raise refusal(source, "repl other than 1 is not supported", "write each copy as an event of its own")
        if "dorm" in values:
            self.spares.dormancies[name] = values.pop("dorm")
            if problem := broken_rule("Spare", {"dormancy": self.spares.dormancies[name]}):
                raise refusal(source, problem.replace("dormancy", "dorm"))
        values = {key: value for key, value in values.items() if (key, value) not in (("repair", 0), ("phases", 1))}
        law = next((law for law, keys in _LAWS.items() if keys.keys() == values.keys()), None)
        if law is None:
            forms = "; ".join(" with ".join(keys) for keys in _LAWS.values())
            raise refusal(source, f"its keys give no law: {', '.join(values) or 'none'}", f"give one of these: {forms}")
        for key, value in values.items():
            if problem := broken_rule(law, {_LAWS[law][key]: value}):
                raise refusal(source, problem.replace(f"its {_LAWS[law][key]}", f"its {key}"))
        arguments = {own: number_text(values[key]) for key, own in _LAWS[law].items()}
        unused = {"Repaired": {"at_start": "0"}, "Weibull": {"shift": "0"}}.get(law, {})
        self.events[name] = BasicEvent(law, arguments | unused, source)

    def connect(self, name: str, words: list[_Word]) -> None:
        """Checks the inputs of an element, or the top event if the name is empty."""
        label = self.sources[name].label if name else "toplevel"
        for position, word in enumerate(words):
            place, shown = self.at(word, label), shortened(word.text)
            if word.text not in self.sources:
                later = (each.text for each in words[position : position + 2] if not each.is_quoted)
                hint = "a semicolon may be missing before it" if any(map(_STARTS_STATEMENT.fullmatch, later)) else ""
                raise refusal(place, f"{shown} is not defined", hint or did_you_mean(word.text, [*self.sources][:2000]))
            has_output = word.text in self.gates or word.text in self.events
            if not has_output and (name not in self.gates or self.gates[name].kind == "spare"):
                raise refusal(place, f"{shown} has no output, so it cannot be used here")
            if name in self.dependencies and position and word.text not in self.events:
                raise refusal(place, f"its dependent {shown} is a gate, but only a basic event can be a dependent")
        if gate := self.gates.get(name):
            inputs = tuple(each for each in gate.inputs if each in self.gates or each in self.events)
            if gate.most not in (0, len(inputs), len(gate.inputs)):
                raise refusal(gate.source, f"it is a vote of {gate.most} inputs, but it has {len(inputs)}")
            if not inputs:
                raise refusal(gate.source, "none of its inputs has an output")
            if gate.kind == "atleast" and not 1 <= gate.least <= len(inputs):
                raise refusal(gate.source, f"its vote must count 1 to {len(inputs)} failures, not {gate.least}")
            self.gates[name] = replace(gate, inputs=inputs, most=0)

    def free(self, name: str) -> str:
        while name in self.sources:
            name += "_"
        return name

    def add_choice(self, name: str, probability: float) -> None:
        """A pdep is an fdep whose trigger also needs one random choice. That choice takes over its name."""
        dependency, own, trigger = self.dependencies.pop(name), self.free(f"{name}_pdep"), self.free(f"{name}_trigger")
        self.events[name] = BasicEvent("Fixed", {"probability": number_text(probability)}, dependency.source)
        self.gates[trigger] = Gate("and", (dependency.trigger, name), dependency.source, is_named=False)
        self.dependencies[own] = dependency._replace(trigger=trigger)


def _unknown_type(kind: str) -> tuple[str, str]:
    if re.fullmatch(r"(pand|por)(-excl|<)", kind):
        return f"{kind} is not supported", "without the ending, inputs that fail together count as in order"
    if found := re.fullmatch(r"(\d{1,9})oo(\d{1,9})", kind):
        vote = f"{int(found[2]) - int(found[1]) + 1}of{found[2]}"
        return f"{kind} is not a type of gate", f"KofN counts failed inputs, so a {kind} system fails as {vote}"
    if kind.startswith("rdep") or "insp" in kind:
        what = "rate dependencies" if kind.startswith("rdep") else "inspections"
        return f"{what} are not supported", "convert the rest of the tree to a net, and add them there"
    return f"{shortened(kind)} is not a type of gate", did_you_mean(kind, [*_TYPES, "pdep=0.5"])
