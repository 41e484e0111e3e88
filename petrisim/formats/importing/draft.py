"""A net during its import: its elements, their errors and warnings, and the `.pn` text that results.

That text is stored data, comments included: its hash identifies the model in results and checkpoints. Only the clauses
that state a default are left out of the hash.
"""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from petrisim import limits
from petrisim.errors import Fault, ModelError, shortened
from petrisim.formats.importing import terms
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.imported import ImportedNet, SourceElement, labels_text
from petrisim.formats.importing.terms import ONE, ZERO, ElementError, Term
from petrisim.language.tokens import canonical
from petrisim.language.writer import arc_text, comment, quote
from petrisim.model.net import text_hash
from petrisim.notice import Notice
from petrisim.option_names import option_item

_MOST_ERRORS = 200
_MARKING = re.compile(r"#((?:`(?:[^`]|``)+`|\w+)(?:\[[-0-9,]+\])?)")

# The codes of warnings.
ASSUMED = "import-assumed"  # the tool's rule is unknown or inconsistent, and the message states the rule that is used
IGNORED = "import-ignored"  # the file has a setting that its own tool ignores, so petrisim ignores it too


@dataclass
class DraftTransition:
    name: str
    source: SourceElement
    inputs: dict[str, list[Term]] = field(default_factory=dict)  # several arcs may join the same two nodes
    outputs: dict[str, list[Term]] = field(default_factory=dict)
    law: str = ""
    guards: list[Term] = field(default_factory=list)
    priority: Term | None = None
    weight: Term | None = None
    memory: bool = False

    @property
    def input_weights(self) -> dict[str, Term]:
        return {place: terms.total(weights) for place, weights in self.inputs.items()}

    @property
    def output_weights(self) -> dict[str, Term]:
        return {place: terms.total(weights) for place, weights in self.outputs.items()}

    def add_arc(self, place: str, weight: Term, *, is_input: bool) -> None:
        (self.inputs if is_input else self.outputs).setdefault(place, []).append(weight)

    def inhibit(self, place: str, threshold: Term) -> None:
        sign, limit = ("==", ZERO) if threshold == ONE else ("<", threshold)
        self.guards.append(terms.join(sign, terms.marking(place), limit))

    def make_immediate(self, priority: Term | None, weight: Term | None) -> None:
        if priority and priority.value is not None and priority.value < 0:
            raise ElementError(f"its priority is {priority.text}, but cannot be negative")
        self.law, self.priority, self.weight = "drc 0", priority, weight

    def enabling_degrees(self, at_zero: Term) -> list[Term]:
        """For each input place, the number of firings that its tokens allow. An arc of weight 0 gives `at_zero`."""
        degrees = []
        for place, weight in self.input_weights.items():
            degree = terms.marking(place)
            if weight != ONE:
                degree = terms.call("floor", terms.join("/", degree, weight))
            if weight.value is None:
                degree = terms.call("ite", terms.join(">", weight, ZERO), degree, at_zero)
            degrees.append(at_zero if weight == ZERO else degree)
        return degrees

    def text(self, priority: Term | None) -> str:
        arcs = f"{_side(self.input_weights)} -> {_side(self.output_weights)}".strip()
        parts = [self.law] if arcs == "->" else [arcs, self.law]
        if self.guards:
            parts.append("?? " + ", ".join(guard.text for guard in self.guards))
        parts += [f"{word} {term.text}" for word, term in (("priority", priority), ("weight", self.weight)) if term]
        return f"transition {quote(self.name)}: " + "  ".join([*parts, "memory"] if self.memory else parts)

    def stated_defaults(self) -> str:
        """The clauses that change nothing, but say that the other tool's rules are intended."""
        is_exp, markings = self.law.startswith("exp "), set(_MARKING.findall(self.law))
        counts_tokens = is_exp and not markings.isdisjoint(map(quote, self.inputs))
        clauses = {
            "servers 1": self.inputs and self.law != "drc 0" and not counts_tokens,
            "restart": not is_exp and not self.law.startswith("drc ") and not self.memory,
            "speed 1": not is_exp and markings,
        }
        return "".join(f"  {clause}" for clause, applies in clauses.items() if applies)


def _side(weights: dict[str, Term]) -> str:
    return " + ".join(arc_text(quote(place), weight.text) for place, weight in weights.items())


class Draft:
    def __init__(self, file: str) -> None:
        self.file = file
        self.parameters: list[tuple[str, SourceElement]] = []
        self.places: list[tuple[str, SourceElement]] = []
        self.transitions: list[DraftTransition] = []
        self.errors: list[Fault] = []
        self.notes: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)  # see `warn`
        self.source = SourceElement("", 0, 0)
        self.names: set[str] = set()
        self.suffixes = Counter[str]()
        self.characters = 0

    @contextmanager
    def reading(self, element: Element, label: str) -> Iterator[None]:
        """Records an `ElementError` at the position of `element` and continues, so that all errors are listed."""
        self.source = SourceElement(plain_label(label)[:200], element.line, element.column)
        try:
            yield
        except ElementError as error:
            self.errors.append(self.source.error_record(self.file, str(error), error.hint))
            if len(self.errors) >= _MOST_ERRORS:
                self.require_no_errors()

    def require_no_errors(self) -> None:
        if self.errors:
            raise ModelError(sorted(self.errors, key=lambda entry: (entry.line, entry.column))) from None

    def warn(self, code: str, note: str, about: str | None = None, *, message: str = "") -> None:
        """Adds a warning about an element, by default the current one. Elements with the same note share a warning.

        `note` is written into the net's text, so it must never change. To reword the warning, give `message`.
        """
        self.notes[code, note, message or note][self.source.label if about is None else about] = None

    def count_characters(self, formula: str) -> None:
        self.characters += len(formula)
        if self.characters > limits.FORMULA_CHARACTERS:
            message = f"the net's translated expressions have more than {limits.FORMULA_CHARACTERS:,} characters"
            raise ModelError([self.source.error_record(self.file, message)])

    def name_all(self, *kinds: tuple[str, Sequence[str]]) -> list[list[str]]:
        """Unique names for the labels of each kind of element. If two kinds use a label, the earlier kind keeps it."""
        cleaned = [
            [canonical(plain_label(label))[: limits.NAME_LENGTH - 20] for label in labels] for _, labels in kinds
        ]
        self.names.update(*cleaned)
        named, earlier = [], set[str]()
        for (kind, _), labels in zip(kinds, cleaned, strict=True):
            counts, names = Counter(labels), []
            for label in labels:
                # All elements with a repeated label are renamed, so that a measure cannot read the wrong one.
                names.append(self.numbered(label) if counts[label] > 1 or label in earlier else label)
                if names[-1] != label:
                    note, about = "renamed, since a name can stand for one thing only", f"{kind} {label} to {names[-1]}"
                    self.warn("renamed", note, about, message="the name is changed, because names must be unique")
            earlier.update(labels)
            named.append(names)
        return named

    def numbered(self, label: str) -> str:
        while True:
            self.suffixes[label] += 1
            if (name := f"{label}_{self.suffixes[label]}") not in self.names:
                self.names.add(name)
                return name

    def add_parameter(self, name: str, value: Term | None, hint: str = "") -> None:
        """If `value` is None, the user must give one, and `hint` explains how."""
        word = "let" if value and value.reads_state else "param"
        text = f"{word} {quote(name)}" + (f" = {value.text}" if value else "")
        self.parameters.append((text, self.source._replace(value_hint=hint)))

    def add_place(self, name: str, tokens: Term) -> None:
        self.places.append((f"place {quote(name)}" + ("" if tokens == ZERO else f" = {tokens.text}"), self.source))

    def add_transition(self, name: str) -> DraftTransition:
        self.transitions.append(DraftTransition(name, self.source))
        return self.transitions[-1]

    def leave_untimed(self, transition: DraftTransition) -> None:
        rate = f"rate_{transition.name}".replace("[", "_").replace("]", "")
        rate = self.numbered(rate) if rate in self.names else rate
        self.names.add(rate)
        source = self.source._replace(value_hint=f"give {option_item('params', rate, 'VALUE')}", is_untimed=True)
        self.parameters.append((f"param {quote(rate)}", source))
        transition.law = f"exp {quote(rate)}"
        note = "the file gives no timing, so each has an exponential law whose rate is a parameter to fill in"
        self.warn("no-timing", note)

    def behaviour(self) -> list[str]:
        """Statements that are equal for two drafts with the same behaviour. Priorities are replaced by their ranks."""
        priorities = sorted({t.priority.value or 0 for t in self.transitions if t.priority})
        ranks = {value: terms.number(rank) for rank, value in enumerate(priorities)}
        transitions = [t.text(ranks[t.priority.value or 0] if t.priority else ZERO) for t in self.transitions]
        return [text for text, _ in self.parameters + self.places] + transitions

    def to_net(self, name: str, origin: str) -> ImportedNet:
        """`origin` describes the net in the comment at the top of its text."""
        self.require_no_errors()
        if not self.places and not self.transitions:
            raise ModelError([Fault(self.file, "the net is empty: it has no place and no transition")])
        warnings, notes = [], [f"From {plain_label(Path(self.file).name)}: {plain_label(origin)}. Time is in hours."]
        for code, note, message in sorted(self.notes, key=lambda key: key[0] != "dialect"):
            about = labels_text(list(filter(None, self.notes[code, note, message])))
            warnings.append(Notice(code, f"{about}: {message}" if about else message))
            notes.append(f"Note: {about}: {note}" if about else f"Note: {note}")
        lines = [comment(line) for note in notes for line in textwrap.wrap(note[:2000], 110, subsequent_indent="  ")]
        sources = {}
        for section in (self.parameters, self.places, self.transition_lines()):
            for count, (text, source) in enumerate(section):
                lines += [text] if count else ["", text]
                sources[len(lines)] = source
        sha256 = text_hash("\n".join(lines) + "\n")
        for line, transition in enumerate(self.transitions, len(lines) - len(self.transitions)):
            lines[line] += transition.stated_defaults()
        return ImportedNet("\n".join(lines) + "\n", name, self.file, warnings, sources, sha256)

    def transition_lines(self) -> Iterator[tuple[str, SourceElement]]:
        size = 0
        for transition in self.transitions:
            try:
                text = transition.text(transition.priority)
                if (size := size + len(text)) > limits.FILE_BYTES:
                    raise ElementError(f"the translated net is larger than {limits.FILE_BYTES // 10**6} MB")
            except ElementError as error:
                raise ModelError([transition.source.error_record(self.file, str(error))]) from None
            yield text, transition.source


def require_within_limits(elements: Sequence[Element], file: str) -> None:
    """Refuses a net that is too large before any work is spent on it."""
    limit = {"place": limits.PLACES, "transition": limits.TRANSITIONS, "arc": limits.XML_ARCS}
    for tag, count in Counter(element.tag for element in elements).items():
        if count > (most := limit.get(tag, limits.XML_OTHER_NODES)):
            raise ModelError([Fault(file, f"the net has more than {most:,} <{shortened(tag)}> elements")])


def plain_label(label: str) -> str:
    """The label on one line, with single spaces and no control characters."""
    return " ".join((label if label.isprintable() else "".join(c if c.isprintable() else " " for c in label)).split())
