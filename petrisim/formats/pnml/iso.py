"""The dialects of PNML that have the standard's layout: untimed nets, and nets timed by pm4py or ProM."""

import math
from collections import Counter

from petrisim.formats.importing import terms
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.draft import ASSUMED, IGNORED, Draft, DraftTransition
from petrisim.formats.importing.terms import ONE, ZERO, ElementError, Term, join, quoted, read_count, read_number
from petrisim.formats.pnml.graph import Graph, PnmlArc, add_transitions, blocks_of, label, name_of, require_known
from petrisim.language.writer import number_text
from petrisim.notice import counted

DIALECTS = ("pm4py", "prom", "iso")
LABELS = {
    "net": ("variables",),
    "place": ("initialMarking", "finalMarking"),
    "transition": (),
    "arc": ("inscription", "type", "arctype"),
}
_TOOL = "StochasticPetriNet"
_TRANSITION_KEYS = ("distributionType", "distributionParameters", "priority", "weight", "invisible", "trainingData")
# How many parameters each law has, in pm4py and in ProM.
_PARAMETERS = {
    "IMMEDIATE": (0, 0), "DETERMINISTIC": (1, 1), "EXPONENTIAL": (1, 1), "UNIFORM": (2, 2),
    "NORMAL": (2, 2), "LOGNORMAL": (3, 2), "GAMMA": (3, 2),
}  # fmt: skip
# For each time unit of the file: a unit of the net language, and how many units of the file it contains.
_UNITS = {
    "nanoseconds": (" s", 1e9), "microseconds": (" s", 1e6), "milliseconds": (" s", 1e3), "seconds": (" s", 1.0),
    "minutes": (" min", 1.0), "hours": ("", 1.0), "days": (" d", 1.0), "weeks": (" wk", 1.0), "years": (" y", 1.0),
    "unspecified": ("", 1.0),
}  # fmt: skip
_ENABLING, _AGE, _RESAMPLING = "race (enabling memory)", "race (age memory)", "race (resampling)"


def has_timing(graph: Graph) -> bool:
    return any(blocks_of(transition, _TOOL) for transition in graph.transitions)


def likely_dialects(graph: Graph) -> tuple[str, ...]:
    """The tools that may have written a file with timing. No field names the tool, so typical details are used."""
    blocks = [block for transition in graph.transitions for block in blocks_of(transition, _TOOL)]
    laws = [dict(_entries([block])) for block in blocks]
    counts = {
        len(_parameters(law)) for law in laws if law.get("distributionType", "").upper() in ("LOGNORMAL", "GAMMA")
    }
    of_prom = 2 in counts or bool(blocks_of(graph, _TOOL)) or any(block.get("version") == "0.1" for block in blocks)
    of_pm4py = 3 in counts or (not of_prom and graph.net.get("type").endswith("pnmlcoremodel"))
    return ("pm4py", "prom") if of_prom == of_pm4py else ("prom",) if of_prom else ("pm4py",)


def marking_of(place: Element) -> Term:
    return read_count(label(place, "initialMarking") or "0", "its marking")


def weight_of(arc: PnmlArc) -> Term:
    return read_count(label(arc.element, "inscription") or "1", "its weight")


def _entries(blocks: list[Element]) -> list[tuple[str, str]]:
    return [(entry.get("key", entry.tag), entry.text.strip()) for block in blocks for entry in block.children]


def _properties(blocks: list[Element], known: tuple[str, ...]) -> dict[str, str]:
    properties: dict[str, str] = {}
    for key, text in _entries(blocks):
        if key not in known:
            raise ElementError(f"its property {quoted(key)} is not supported, and may change what the net does")
        if properties.setdefault(key, text) != text:
            raise ElementError(f"its property {key} is given twice")
    return properties


def _parameters(properties: dict[str, str]) -> list[str]:
    text = properties.get("distributionParameters", "").removesuffix(";")
    return text.split(";") if text else []


class IsoReader:
    def __init__(self, graph: Graph, draft: Draft, dialect: str) -> None:
        require_known(graph, draft, LABELS)
        self.graph, self.draft, self.dialect = graph, draft, dialect
        self.unit, self.per_unit = _UNITS["hours"]
        self.policy = _ENABLING
        self.resets: dict[Element, dict[str, None]] = {}
        places, transitions = draft.name_all(
            ("place", [name_of(place) for place in graph.places]),
            ("transition", [name_of(transition) for transition in graph.transitions]),
        )
        self.places = dict(zip(graph.places, places, strict=True))
        self.transitions = add_transitions(graph, draft, transitions)

    def read(self) -> None:
        if has_timing(self.graph):
            with self.draft.reading(self.graph.net, f"net {name_of(self.graph.net)}"):
                self.settings()
        for place, name in self.places.items():
            with self.draft.reading(place, f"place {name}"):
                self.draft.add_place(name, marking_of(place))
        for arc in self.graph.arcs:
            with self.draft.reading(arc.element, arc.label):
                self.arc(arc)
        for element, transition in self.transitions.items():
            with self.draft.reading(element, transition.source.label):
                for place_name in self.resets.get(element, ()):
                    _add_reset(transition, place_name)
                self.timing(_properties(blocks_of(element, _TOOL), _TRANSITION_KEYS), transition)
        if self.dialect == "pm4py":
            self.warn_of_races()

    def settings(self) -> None:
        properties = _properties(blocks_of(self.graph, _TOOL), ("timeUnit", "executionPolicy"))
        unit = properties.get("timeUnit", "").lower()
        if unit and unit not in _UNITS:
            raise ElementError(f"its time unit {quoted(unit)} is not one of {', '.join(_UNITS)}")
        if not unit and self.dialect == "prom":
            self.draft.warn(ASSUMED, "the file has no time unit, so it is read in hours; ProM assumes minutes", "")
        self.unit, self.per_unit = _UNITS[unit or "hours"]
        self.policy = properties.get("executionPolicy", "").lower() or _ENABLING
        if self.policy not in (_ENABLING, _AGE, _RESAMPLING):
            raise ElementError(f"its execution policy {quoted(self.policy)} is not supported; only race policies are")

    def arc(self, arc: PnmlArc) -> None:
        place, transition = self.places[arc.place], self.transitions[arc.transition]
        weight = weight_of(arc)
        if arc.kind == "normal":
            if weight != ONE and self.dialect == "prom":
                self.draft.warn(IGNORED, "the weight is 1, since ProM does not apply inscriptions")
                weight = ONE
            transition.add_arc(place, weight, is_input=arc.is_input)
        elif arc.kind not in ("inhibitor", "reset"):
            raise ElementError(f"its type is {quoted(arc.kind)}, and this dialect has only normal, inhibitor and reset")
        elif self.dialect == "prom":
            raise ElementError(f"ProM does not read the type {arc.kind}, so it is not clear what the arc does")
        elif not arc.is_input:
            raise ElementError(f"an arc of the type {arc.kind} must lead from a place to a transition")
        elif arc.kind == "reset":
            self.resets.setdefault(arc.transition, {})[place] = None
        elif self.dialect == "pm4py" and label(arc.element, "arctype") == "inhibitor":
            if weight != ONE:
                self.draft.warn(IGNORED, "the inhibitor's weight is not applied: in pm4py any token blocks")
            transition.inhibit(place, ONE)
        elif weight == ZERO:
            raise ElementError("the inhibitor's weight is 0, so it is not clear when it blocks")
        else:
            transition.inhibit(place, weight)

    def timing(self, properties: dict[str, str], transition: DraftTransition) -> None:
        kind, priority, weight = (properties.get(key) for key in ("distributionType", "priority", "weight"))
        if kind and not priority and self.dialect == "prom":
            self.draft.warn(IGNORED, "the law is not applied, since ProM drops a block that has no priority")
            kind = None
        if not kind:
            self.draft.leave_untimed(transition)
            return
        if not weight and self.dialect == "prom":
            raise ElementError("it has no weight, which ProM requires")
        kind = kind.upper()
        if kind not in _PARAMETERS:
            hint = f"the supported laws are {', '.join(_PARAMETERS)}"
            raise ElementError(f"its law {quoted(kind)} is not supported", hint)
        conflict_weight = terms.number(read_number(weight, "its weight")) if weight else None
        if kind == "IMMEDIATE":
            if not priority:
                self.draft.warn(ASSUMED, "an immediate transition with no priority has priority 0")
            transition.make_immediate(read_count(priority or "0", "its priority"), conflict_weight)
            return
        values = [read_number(text, "a parameter of its law") for text in _parameters(properties)]
        in_pm4py, in_prom = _PARAMETERS[kind]
        if len(values) != (count := in_prom if self.dialect == "prom" else in_pm4py):
            raise ElementError(f"in this dialect {kind} has {counted(count, 'parameter')}, not {len(values)}")
        transition.law = self.prom_law(kind, values) if self.dialect == "prom" else self.pm4py_law(kind, values)
        transition.weight = conflict_weight if kind == "DETERMINISTIC" else None
        if kind != "EXPONENTIAL":
            transition.memory = self.policy == _AGE
            if self.policy == _RESAMPLING:
                raise ElementError(f"under '{_RESAMPLING}' only exponential and immediate laws are supported")

    def time(self, value: float) -> str:
        return terms.number(value / self.per_unit).text + self.unit

    def prom_law(self, kind: str, values: list[float]) -> str:
        first, last = values[0], values[-1]
        match kind:
            case "EXPONENTIAL":
                return f"exp 1 / {self.time(first)}"
            case "UNIFORM":
                return f"uniform(low = {self.time(first)}, high = {self.time(last)})"
            case "NORMAL":
                self.draft.warn(ASSUMED, "a normal delay below 0 is drawn again; the other tool's rule is not known")
                return f"normal(mean = {self.time(first)}, sd = {self.time(last)})"
            case "GAMMA":
                return f"gamma(shape = {number_text(first)}, scale = {self.time(last)})"
            case "LOGNORMAL":
                shift = f" + log({self.time(1)})" if self.unit else ""
                return f"lognormal(mu = {number_text(first)}{shift}, sigma = {number_text(last)})"
        return f"drc {self.time(first)}"

    def pm4py_law(self, kind: str, values: list[float]) -> str:
        """pm4py follows SciPy: a shape first, then a shift and a scale."""
        first, last = values[0], values[-1]
        if kind == "EXPONENTIAL":
            return f"exp {number_text(first)}" + (f" / {self.time(1)}" if self.unit else "")
        if len(values) == 3 and values[1] != 0:
            raise ElementError(f"its {kind} law is shifted by {values[1]:g}, and shifted laws are not supported")
        if kind == "LOGNORMAL":
            if last <= 0:
                raise ElementError(f"the scale of its law is {last:g}, but must be above zero")
            return self.prom_law(kind, [math.log(last), first])
        return self.prom_law(kind, [first, first + last] if kind == "UNIFORM" else values)

    def warn_of_races(self) -> None:
        consumers = Counter(place for transition in self.transitions.values() for place in transition.inputs)
        for element, transition in self.transitions.items():
            is_timed = transition.law != "drc 0" and blocks_of(element, _TOOL)
            if is_timed and any(consumers[place] > 1 for place in transition.inputs):
                note = "in a conflict the shortest delay wins; pm4py's own simulator draws lots by weight instead"
                message = note.replace("draws lots", "chooses at random")
                self.draft.warn(ASSUMED, note, transition.source.label, message=message)


def _add_reset(transition: DraftTransition, place: str) -> None:
    """Makes the transition take all the tokens of `place`."""
    if place in transition.inputs:
        transition.guards.append(join(">=", terms.marking(place), terms.total(transition.inputs[place])))
    transition.inputs[place] = [terms.marking(place)]
