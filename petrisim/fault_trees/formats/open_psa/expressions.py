"""Translates the expressions that do not depend on time into the net language, and makes their parameters."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

from petrisim import limits
from petrisim.errors import did_you_mean, shortened
from petrisim.fault_trees.formats.common import number_of
from petrisim.fault_trees.formats.open_psa.definitions import Definition, Definitions, content, inside
from petrisim.fault_trees.formats.open_psa.signatures import SIGNATURES, at_fixed_time, signature_of
from petrisim.fault_trees.translation.net_text import RESERVED_NAMES, bare_name, net_names
from petrisim.fault_trees.tree import Deviate, Names, Parameter, Requirement, cycle_in, cycle_text, inputs_first
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.draft import ASSUMED
from petrisim.language.tokens import canonical
from petrisim.language.writer import number_text, quote_whole
from petrisim.notice import Notice

TIME = "system-mission-time"
_MANY = limits.XML_ELEMENTS
_UNITS = ("", "bool", "int", "float", "hours", "hours-1", "demands")
_FACTORS = {"years": "multiply it by 8760", "years-1": "divide it by 8760", "fit": "multiply it by 1e-9"}
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|"}
_BINARY_SIGNS = {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">=", "pow": "^"}
_FUNCTIONS = (
    *("abs", "sqrt", "exp", "log", "log10", "ceil", "floor"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)


def bare(text: str) -> str:
    """An operand without its outer brackets. Only a whole operation starts with one."""
    return text[1:-1] if text[0] == "(" else text


def _chain(sign: str, operands: Sequence[str]) -> str:
    return "(" + f" {sign} ".join(operands) + ")"


def _call(function: str, operands: Sequence[str]) -> str:
    return f"{function}({', '.join(map(bare, operands))})"


# The fewest and the most arguments, and the text. Each text can be an operand as it is.
_OPERATIONS: dict[str, tuple[int, int, Callable[[Sequence[str]], str]]] = {
    **{tag: (1 if tag in ("add", "mul") else 2, _MANY, partial(_chain, sign)) for tag, sign in _SIGNS.items()},
    **{tag: (2, 2, partial(_chain, sign)) for tag, sign in _BINARY_SIGNS.items()},
    **{tag: (1, 1, partial(_call, tag)) for tag in _FUNCTIONS},
    **{tag: (1, _MANY, partial(_call, tag)) for tag in ("min", "max")},
    "mean": (1, _MANY, lambda x: f"(({' + '.join(x)}) / {len(x)})"),
    "neg": (1, 1, lambda x: f"(-{x[0]})"),
    "not": (1, 1, lambda x: f"(!{x[0]})"),
    "pi": (0, 0, lambda _: number_text(math.pi)),
    "ite": (3, 3, partial(_call, "ite")),
    # As in SCRAM, both arguments lose their decimals, and the result has the sign of the first.
    "mod": (2, 2, lambda x: f"(ite({x[0]} < 0, -1, 1) * mod(floor(abs({x[0]})), floor(abs({x[1]}))))"),
}
_POSITIVE = "both must be above 0"
# By the tag and the number of arguments: their names, the mean, and what they must satisfy.
_DEVIATES = {
    ("uniform-deviate", 2): (("low", "high"), "({low} + {high}) / 2", "{low} <= {high}", "low is above high"),
    ("normal-deviate", 2): (("mean", "sd"), "{mean}", "{sd} >= 0", "sd is negative"),
    ("gamma-deviate", 2): (("shape", "scale"), "{shape} * {scale}", "{shape} > 0 & {scale} > 0", _POSITIVE),
    ("beta-deviate", 2): (("a", "b"), "{a} / ({a} + {b})", "{a} > 0 & {b} > 0", _POSITIVE),
    ("lognormal-deviate", 2): (("mu", "sigma"), "exp({mu} + {sigma}^2 / 2)", "{sigma} >= 0", "sigma is negative"),
    ("lognormal-deviate", 3): (
        ("mean", "error_factor", "level"),
        "{mean}",
        "{mean} > 0 & {error_factor} >= 1 & 0.5 < {level} & {level} < 1",
        "the mean must be above 0, the error factor at least 1, and the level between 0.5 and 1",
    ),
}
_TRUTHS = {"true": "true", "1": "true", "false": "false", "0": "false"}


def truth_of(element: Element, owner: Definition) -> str:
    if (value := element.get("value").lower()) not in _TRUTHS or content(element):
        raise owner.error(element, f"<{element.tag}> needs the value true or false, not '{shortened(value)}'")
    return _TRUTHS[value]


class Expressions:
    def __init__(self, definitions: Definitions) -> None:
        self.definitions, self.names = definitions, Names(RESERVED_NAMES)
        self.parameters: dict[str, Parameter] = {}
        self.requirements: list[Requirement] = []
        self.warnings: list[Notice] = []
        self._own_names = net_names(definitions.parameters, self.names)
        self._deviates: dict[Element, str] = {}
        self._read: dict[str, list[str]] = {}
        self._timed: set[str] = set()
        self._done: set[str] = set()
        self._characters, self.rate_switch = 0, ""
        self._check_parameters()

    def _check_parameters(self) -> None:
        parameters, errors = self.definitions.parameters, self.definitions.errors
        for name, owner in parameters.items():
            with errors.collecting():
                self._read[name] = self._references(owner.only(owner.element, "expression"), owner)
        errors.refuse()
        if cycle := cycle_in(self._read):
            first = parameters[cycle[0]]
            raise first.error(first.element, f"it is defined by itself: {cycle_text(cycle)}")
        for name in inputs_first(parameters, self._read.__getitem__):
            if self.reads_time(parameters[name].body[0], parameters[name]):
                self._timed.add(name)

    def _references(self, element: Element, owner: Definition) -> list[str]:
        return [self.definitions.find(part, owner).name for part in inside(element) if part.tag == "parameter"]

    def reads_time(self, element: Element, owner: Definition) -> bool:
        is_direct = any(part.tag == TIME for part in inside(element))
        return is_direct or not self._timed.isdisjoint(self._references(element, owner))

    def followed(self, element: Element, owner: Definition) -> tuple[Element, Definition]:
        """What stands behind a parameter that depends on time. Such a parameter is not one of the net."""
        while element.tag == "parameter":
            self.require_hours(element, owner)
            owner = self.definitions.find(element, owner)
            self.require_hours(owner.element, owner)
            element = owner.body[0]
        self.require_hours(element, owner)
        return element, owner

    @staticmethod
    def require_hours(element: Element, owner: Definition) -> None:
        if (unit := element.get("unit")) not in _UNITS:
            problem = f"the unit {shortened(unit)} is refused, because SCRAM ignores a unit and other tools convert it"
            advice = _FACTORS.get(unit, "convert it")
            raise owner.error(element, problem, f"give the value in hours or per hour ({advice}), and delete the unit")

    def define(self, wanted: str, value: str, owner: Definition, element: Element | None = None) -> str:
        """Adds a parameter, and returns its name."""
        self.parameters[name := self.names.take(bare_name(wanted))] = Parameter(value, owner.at(element))
        return name

    def value(self, element: Element, owner: Definition) -> str:
        """The text of a whole expression. The parameters that it needs are defined first."""
        waiting = (name for name in self._references(element, owner) if name not in self._done)
        for name in inputs_first(waiting, lambda each: (n for n in self._read[each] if n not in self._done)):
            self._define_own(self.definitions.parameters[name])
        return bare(self._operand(element, owner))

    def operand(self, element: Element, owner: Definition) -> str:
        text = self.value(element, owner)
        return text if re.fullmatch(r"[\w.]+(e-\d+)?|`[^`]*`", text) else f"({text})"

    def _define_own(self, owner: Definition) -> None:
        element, name = owner.body[0], self._own_names[owner.name]
        self.require_hours(owner.element, owner)
        if element.tag.endswith("-deviate"):
            self._deviate(element, owner, name)
        else:
            self.parameters[name] = Parameter(bare(self._operand(element, owner)), owner.at())
        self._done.add(owner.name)
        self.note_name(owner, name)

    def note_name(self, owner: Definition, name: str) -> None:
        if name != canonical(owner.name):
            text = f"the {owner.at().label} is called {name} in options and results, because its own name is not free"
            self.warnings.append(Notice("renamed", text))

    def _operand(self, element: Element, owner: Definition) -> str:
        self.require_hours(element, owner)
        text = self._translated(element, owner)
        self._characters += len(text)  # some operations repeat their arguments
        if self._characters > limits.FILE_BYTES:
            raise owner.error(element, "the expressions of the model are too long, or nested too deeply")
        return text

    def _translated(self, element: Element, owner: Definition) -> str:
        tag, parts = element.tag, content(element)
        if tag == "parameter":
            return quote_whole(self._own_names[self.definitions.find(element, owner).name])
        if tag == "bool":
            return truth_of(element, owner)
        if tag in ("float", "int") and not parts:
            number = number_of(element.get("value"), owner.at(element), f"the value of <{tag}>")
            if tag == "int" and number != round(number):
                raise owner.error(element, f"the value of <int> must be a whole number, not {number:g}", "use <float>")
            return number_text(number + 0.0) if number >= 0 else f"({number_text(number)})"
        if tag == "switch":
            return self._switch(element, owner)
        if any(tag == known for known, _ in _DEVIATES):
            if element not in self._deviates:
                self._deviate(element, owner, self.names.take(f"{bare_name(owner.name)}_deviate"))
            return quote_whole(self._deviates[element])
        if tag in SIGNATURES:
            signature_of(element, owner)
            text, rules = at_fixed_time(element, owner, [self._operand(part, owner) for part in parts], self.parameters)
            self.requirements += rules
            return text
        if tag not in _OPERATIONS:
            known = [*_OPERATIONS, *SIGNATURES, *(name for name, _ in _DEVIATES), "float", "parameter", TIME]
            raise owner.error(element, f"<{shortened(tag)}> is not an expression here", did_you_mean(tag, known))
        least, most, written = _OPERATIONS[tag]
        if not least <= len(parts) <= most:
            wanted = f"{'at least ' if most > least else ''}{least}"
            raise owner.error(element, f"the number of arguments of <{tag}> must be {wanted}, not {len(parts)}")
        return written([self._operand(part, owner) for part in parts])

    def _switch(self, element: Element, owner: Definition) -> str:
        *cases, default = content(element) or [element]
        if default is element or default.tag == "case":
            raise owner.error(element, "<switch> needs a default value after its cases")
        text = self._operand(default, owner)
        for case in reversed(cases):
            if case.tag != "case" or len(content(case)) != 2:
                raise owner.error(case, "before its default, <switch> holds only <case>, with a condition and a value")
            text = f"ite({', '.join(bare(self._operand(part, owner)) for part in content(case))}, {bare(text)})"
        return text

    def _deviate(self, element: Element, owner: Definition, name: str) -> None:
        if (form := _DEVIATES.get((element.tag, len(parts := content(element))))) is None:
            counts = " or ".join(str(count) for tag, count in _DEVIATES if tag == element.tag)
            problem = f"takes {counts} arguments, not {len(parts)}" if counts else "is not a known deviate"
            raise owner.error(element, f"<{shortened(element.tag)}> {problem}")
        keys, mean, condition, rule = form
        texts = {key: self._operand(part, owner) for key, part in zip(keys, parts, strict=True)}
        deviate = Deviate(element.tag.removesuffix("-deviate"), {key: bare(text) for key, text in texts.items()})
        self._deviates[element] = name
        self.parameters[name] = Parameter(mean.format_map(texts), owner.at(element), deviate)
        message = f"the arguments of <{element.tag}> are not valid: {rule}"
        self.requirements.append(Requirement(condition.format_map(texts), message, owner.at(element)))
        read = inputs_first(self._references(element, owner), self._read.__getitem__)
        bodies = [*parts, *(self.definitions.parameters[each].element for each in read)]
        if any(part.tag.endswith("-deviate") for body in bodies for part in inside(body)):
            text = f"the deviate {name} has another deviate in its arguments; as in SCRAM, only its mean is used"
            self.warnings.append(Notice(ASSUMED, text))
