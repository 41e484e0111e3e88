"""A net as its author wrote it: in a file, or call by call in Python."""

import hashlib
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

from petrisim import display, limits
from petrisim.errors import OptionError, short_traceback, shortened
from petrisim.language import syntax
from petrisim.language.law_parser import parse_law
from petrisim.language.parser import parse_statements
from petrisim.language.source import Position, Source
from petrisim.language.tokens import canonical
from petrisim.language.writer import arc_text, expression_text, law_text, quote
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.elaboration.flattening import flatten
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.flat.net import FlatNet, Model, Quantity
from petrisim.model.garbage import rare_collections
from petrisim.model.quantities import quantity_node, quantity_text, read_mapping, setting_node
from petrisim.notice import Notice
from petrisim.option_names import option, option_item

Arcs: TypeAlias = str | Sequence[str] | Mapping[str, Quantity]


class Net(display.ShownInNotebook):
    """A stochastic Petri net. Each builder method adds one statement and returns the net.

    `name` labels the net in results and messages. `mission` is the length of a history, in hours or with a unit.
    Names need no backticks. Values, laws and conditions are numbers, or text in the net language:

        net = Net("pump", mission="1 y").place("up", 1).place("down")
        net.transition("fails", "up", "down", law="exp 1e-4").measure("U", "average(#down)")

    The net is stored as text, so it can be saved, and its errors give line numbers in `to_text()`.
    """

    @short_traceback
    def __init__(self, name: str = "net", mission: Quantity | None = None) -> None:
        if not isinstance(name, str):
            raise OptionError(f"the name of a net must be a string, not {shortened(repr(name))}")
        self.name = name
        self._file = name
        self._lines: list[str] = []
        self._warnings: tuple[Notice, ...] = ()
        self._sha256: str | None = None  # if it is not that of the text
        self._statements: tuple[syntax.Statement, ...] | None = None
        self._last: tuple[object, FlatNet] | None = None
        if mission is not None:
            self._add(f"mission {_value_text(mission, 'mission')}")

    @short_traceback
    def param(self, name: str, value: Quantity) -> Self:
        """Adds the constant `name`. The `params` of an analysis can override its `value`."""
        return self._declare("param", name, value)

    @short_traceback
    def var(self, name: str, value: Quantity) -> Self:
        """Adds the variable `name` with its initial `value`, a number or a Boolean. Transitions can assign to it."""
        return self._declare("var", name, value)

    @short_traceback
    def place(self, name: str, tokens: Quantity = 0) -> Self:
        """Adds the place `name` with its initial number of `tokens`."""
        is_empty = quantity_text(tokens, f"place {name}") == "0"
        return self._add(f"place {_name(name)}") if is_empty else self._declare("place", name, tokens)

    @short_traceback
    def let(self, name: str, value: Quantity) -> Self:
        """Gives a `name` to the expression `value`, such as "#up == 0". It follows the state of the net."""
        return self._declare("let", name, value)

    @short_traceback
    def measure(self, name: str, value: str) -> Self:
        """Adds the measure `name`. Its `value` is an expression of statistics, such as "average(#down)"."""
        return self._declare("measure", name, value)

    @short_traceback
    def transition(
        self,
        name: str,
        inputs: Arcs = (),
        outputs: Arcs = (),
        *,
        law: str,
        guards: str | Sequence[str] = (),
        assignments: Mapping[str, Quantity] | Sequence[tuple[str, Quantity]] = (),
        priority: Quantity | None = None,
        weight: Quantity | None = None,
        memory: bool = False,
        restart: bool = False,
        reset: str | Sequence[str] = (),
        speed: Quantity | None = None,
        servers: Quantity | None = None,
    ) -> Self:
        """Adds the transition `name`.

        inputs, outputs: a place, a list of places, or a dict of places and arc weights.
        law: the distribution of the delay, such as "exp 1e-4" or "drc 8 h".
        guards: one or more conditions, which must all hold for the transition to be enabled.
        assignments: variables and their new values. They are assigned in order, after the tokens have moved.
        priority: of the transitions that are due at the same time, the highest fires first. By default 0.
        weight: its relative probability in a conflict between transitions of equal priority. By default 1.
        memory: whether it keeps the rest of its delay while it is disabled.
        restart: says that it is meant to forget its delay when it is disabled, as it does without `memory`.
        reset: one or more transitions. When one of them fires, this one drops its clock and starts again.
        speed: how many hours of its delay pass in one hour. It may depend on the state. By default 1.
        servers: how many firings it can work on at the same time, such as "#ordered". By default 1.
        """
        what = f"transition {name}"
        if not isinstance(law, str):
            raise OptionError(f"{what}: the law must be a string such as 'exp 1e-4' or 'drc 8 h', not {law!r}")
        flags = {"memory": memory, "restart": restart}
        for word, flag in flags.items():
            if flag not in (True, False):
                raise OptionError(f"{what}: {word} must be True or False, not {flag!r}")
        if isinstance(reset, bool):
            raise OptionError(f"{what}: reset takes the names of the transitions that renew it, not {reset}")
        parts = []
        if (arcs := f"{_arcs_text(inputs, what)} -> {_arcs_text(outputs, what)}".strip()) != "->":
            parts.append(arcs)
        parts.append(law_text(parse_law(law, what)))
        if conditions := _as_list(guards):
            parts.append("?? " + ", ".join(_value_text(guard, what) for guard in conditions))
        if pairs := _pairs(assignments, f"{what}: assignments"):
            parts.append("!! " + ", ".join(f"{_name(key)} = {_value_text(value, what)}" for key, value in pairs))
        if resetting := _as_list(reset):
            parts.append("reset " + ", ".join(map(_name, resetting)))
        clauses = {"priority": priority, "weight": weight, "speed": speed, "servers": servers}
        parts += [f"{word} {_value_text(v, f'the {word} of {what}')}" for word, v in clauses.items() if v is not None]
        return self._add(
            f"transition {_name(name)}: " + "  ".join([*parts, *(word for word, flag in flags.items() if flag)])
        )

    def to_text(self) -> str:
        """The net as the text of a `.pn` file. A net that was read from text keeps its comments."""
        return "".join(self._lines)

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        """Checks the net and expands it, with `params` and `mission` overridden and `measures` added. Internal."""
        settings: dict[str, str] = {}
        for key, value in read_mapping(params, "params").items():
            if parameter_key(key) in settings:
                raise OptionError(f"{option('params')} gives {parameter_key(key)} twice")
            settings[parameter_key(key)] = quantity_text(value, option_item("params", key))
        pairs = _pairs(measures, "measures")
        added = {measure_key(key): quantity_text(text, option_item("measures", key)) for key, text in pairs}
        if mission is not None:
            settings[MISSION] = quantity_text(mission, option("mission"))
        request, last = (self.name, settings, list(added.items())), self._last
        if last is None or last[0] != request:
            self._last = last = request, self._flatten(settings, added)
        return last[1]

    @rare_collections()
    def _flatten(self, settings: Mapping[str, str], measures: Mapping[str, str]) -> FlatNet:
        statements = list(statements_of(self))
        for name, text in measures.items():
            node = quantity_node(text, option_item("measures", name))
            statements.append(syntax.Declaration("measure", syntax.Name(node.at, name), node))
        overrides = overrides_of(self, settings)
        source = Source(self._file, self.to_text())
        flat = flatten(tuple(statements), overrides, Position(source, 0), self.name, net_hash(self))
        return replace(flat, warnings=self._warnings + flat.warnings) if self._warnings else flat

    def _declare(self, kind: str, name: str, value: Quantity) -> Self:
        return self._add(f"{kind} {_name(name)} = {_value_text(value, f'{kind} {name}')}")

    def _add(self, line: str) -> Self:
        ended = not self._lines or self._lines[-1].endswith("\n")
        self._lines.append(f"{line}\n" if ended else f"\n{line}\n")
        self._statements = self._last = self._sha256 = None
        return self

    def __getstate__(self) -> dict[str, Any]:
        # The syntax trees are large, and can be rebuilt from the text. A copy needs its own list of lines.
        return {**self.__dict__, "_lines": list(self._lines), "_statements": None, "_last": None}

    def __repr__(self) -> str:
        return f"<Net {self.name}>"


def read_net(text: str, name: str, file: str, warnings: Iterable[Notice] = ()) -> Net:
    """A net from its text, with only the syntax checked. `warnings`, such as an importer's, go into every result."""
    net = Net(name)
    net._file, net._warnings = file, tuple(warnings)
    net._lines = [text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")]
    statements_of(net)
    return net


def statements_of(net: Net) -> tuple[syntax.Statement, ...]:
    if net._statements is None:
        with rare_collections():
            net._statements = parse_statements(Source(net._file, net.to_text()))
    return net._statements


def names_in_values(net: Net) -> frozenset[str]:
    """The names that hide a unit in a setting. `let a = #up` is not a constant, so `0.1 /a` still means per year."""
    return _names_in_values(statements_of(net))


@lru_cache(maxsize=1)  # a sweep calls this with the same statements for each case
def _names_in_values(statements: tuple[syntax.Statement, ...]) -> frozenset[str]:
    names = syntax.declared_names(statements)
    if "a" not in names:
        return names
    values = (s.value for s in syntax.all_statements(statements) if isinstance(s, syntax.Declaration)
              and s.name.base == "a" and s.kind in ("param", "let"))  # fmt: skip
    is_constant = any(not v or not any(isinstance(part, syntax.Marking) for part in syntax.parts(v)) for v in values)
    return names if is_constant else names - {"a"}


def overrides_of(net: Net, settings: Mapping[str, Quantity]) -> dict[str, syntax.Node]:
    """Parses the values that override parameters, and the mission under the key `MISSION`."""
    names = names_in_values(net) if settings else frozenset()
    return {
        key: setting_node(value, option("mission") if key == MISSION else option_item("params", key), names)
        for key, value in settings.items()
    }


def require_valid_model(model: Model) -> None:
    """Raises the semantic errors of a model. A missing mission or parameter value is allowed: a caller may set it."""
    with suppress(MissingValueError):
        model.flatten()


def net_hash(net: Net) -> str:
    """What identifies the net in results and checkpoints."""
    return net._sha256 or text_hash(net.to_text())


def text_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def parameter_key(name: object) -> str:
    """A parameter's name as it appears in results: `rate[1, 2]` becomes `rate[1,2]`, and backticks are removed."""
    if not isinstance(name, str):
        raise OptionError(f"the name of a parameter must be a string, not {name!r}")
    base, bracket, indices = canonical(name.strip()).partition("[")
    return _unquoted(base) + bracket + indices.replace(" ", "")


def measure_key(name: object) -> str:
    """The name of a measure that is added from outside the net. Backticks around it are removed."""
    return _unquoted(canonical(_checked_name(name)))


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "`" else name


def _value_text(value: Quantity, what: str) -> str:
    # The value is parsed and written again, so that a comma or a comment in it cannot change the statement.
    return expression_text(quantity_node(value, what))


def _name(name: object) -> str:
    return quote(_checked_name(name))


def _checked_name(name: object) -> str:
    text = str(name) if isinstance(name, str | numbers.Integral) else ""
    if text.splitlines() != [text] or len(text) > limits.NAME_LENGTH:
        shown = shortened(repr(name))
        raise OptionError(f"a name must be one line of 1 to {limits.NAME_LENGTH:,} characters, not {shown}")
    return text


def _as_list(items: Any) -> list[Any]:
    """One item, several, or none. A set is sorted, so that the net's text is the same in every run."""
    if isinstance(items, str):
        return [items] if items else []
    if isinstance(items, Iterable):
        return sorted(items, key=str) if isinstance(items, Set) else list(items)
    return [] if items is None else [items]


def _pairs(items: Any, what: str) -> list[tuple[Any, Any]]:
    pairs = list(items.items()) if hasattr(items, "items") else _as_list(items)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise OptionError(f"{what} must be a dict of names and values, not {shortened(repr(items))}")
    return pairs


def _arcs_text(arcs: Arcs, what: str) -> str:
    if not hasattr(arcs, "items"):
        return " + ".join(map(_name, _as_list(arcs)))
    weights = {place: _value_text(weight, what) for place, weight in arcs.items()}
    return " + ".join(arc_text(_name(place), weight) for place, weight in weights.items())


@short_traceback
def parse(text: str, name: str = "net") -> Net:
    """Reads a net from `text` in the net language. `name` labels the net in results and messages.

    Raises `ModelError` if the net is not valid. The mission and the values of parameters may be given later.
    """
    if not isinstance(text, str):
        raise OptionError(f"parse takes the text of a net, not a {type(text).__name__}; use load to read a file")
    net = read_net(text, name, name)
    require_valid_model(net)
    return net
