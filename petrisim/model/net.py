"""A net as its author wrote it: in a file, or call by call in Python."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from textwrap import dedent, indent
from typing import Any, Self

from petrisim import display
from petrisim.errors import OptionError, short_traceback, shortened
from petrisim.files import FilePath, require_path
from petrisim.language import syntax
from petrisim.language.law_parser import parse_law
from petrisim.language.parser import parse_statements
from petrisim.language.source import Position, Source
from petrisim.language.tokens import canonical
from petrisim.language.writer import law_text, reference, text_literal
from petrisim.model.builder_text import Arcs, arcs_text, as_list, checked_name, name_text, value_text
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.elaboration.flattening import Flattener, flatten
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.flat.net import FlatNet, Model, Quantity
from petrisim.model.garbage import rare_collections
from petrisim.model.given_names import measure_key, parameter_key
from petrisim.model.linking.given_tables import given_table, given_tables
from petrisim.model.linking.linker import Inputs, link, open_file, read_files
from petrisim.model.linking.whole_text import whole_text
from petrisim.model.quantities import as_pairs, quantity_node, quantity_text, read_mapping, setting_node
from petrisim.notice import Notice
from petrisim.option_names import option, option_item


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
        self._inputs = Inputs()
        self._sections: Mapping[int, str] = {}
        self._whole_text: str | None = None
        self._imported: list[syntax.Library] = []
        self._statements: tuple[syntax.Statement, ...] | None = None
        self._last: tuple[object, FlatNet] | None = None
        if mission is not None:
            self._add(f"mission {value_text(mission, 'mission')}")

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
        return self._add(f"place {name_text(name)}") if is_empty else self._declare("place", name, tokens)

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
        """Adds a transition.

        Args:
            name: Its name.
            inputs: The places that it takes tokens from: one place, a list, or a dict of places and arc weights.
            outputs: The places that it gives tokens to, in the same form.
            law: The distribution of the delay, such as `"exp 1e-4"` or `"drc 8 h"`.
            guards: One or more conditions, which must all hold for the transition to be enabled.
            assignments: Variables and their new values. They are assigned in order, after the tokens have moved.
            priority: Of the transitions that are due at the same time, the highest fires first. By default 0.
            weight: Its relative probability in a conflict between transitions of equal priority. By default 1.
            memory: Whether it keeps the rest of its delay while it is disabled.
            restart: Says that it is meant to forget its delay when it is disabled, as it does without `memory`.
            reset: One or more transitions. When one of them fires, this one drops its clock and starts again.
            speed: How many hours of its delay pass in one hour. It may depend on the state. By default 1.
            servers: How many firings it can work on at the same time, such as `"#ordered"`. By default 1.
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
        if (arcs := f"{arcs_text(inputs, what)} -> {arcs_text(outputs, what)}".strip()) != "->":
            parts.append(arcs)
        parts.append(law_text(parse_law(law, what)))
        if conditions := as_list(guards):
            parts.append("?? " + ", ".join(value_text(guard, what) for guard in conditions))
        if pairs := as_pairs(assignments, f"{what}: assignments"):
            parts.append("!! " + ", ".join(f"{name_text(key)} = {value_text(value, what)}" for key, value in pairs))
        if resetting := as_list(reset):
            parts.append("reset " + ", ".join(map(name_text, resetting)))
        clauses = {"priority": priority, "weight": weight, "speed": speed, "servers": servers}
        parts += [f"{word} {value_text(v, f'the {word} of {what}')}" for word, v in clauses.items() if v is not None]
        return self._add(
            f"transition {name_text(name)}: " + "  ".join([*parts, *(word for word, flag in flags.items() if flag)])
        )

    @short_traceback
    def add(self, text: str) -> Self:
        """Adds `text`, which holds any statements in the net language, such as a loop over a table or an `if`."""
        if not isinstance(text, str):
            raise OptionError(f"add takes statements as text, not {shortened(repr(text))}")
        text = dedent(_with_plain_lines(text)).strip("\n")
        read_files(parse_statements(Source("the added text", text)), self._inputs)
        return self._add(text)

    @short_traceback
    def component(self, name: str, arguments: str | Sequence[str], body: "str | Net") -> Self:
        """Defines a component.

        Args:
            name: Its name.
            arguments: As they are written in a net, such as `"mtbf, mttr = 8 h, place crew"`, or a list of them.
            body: Its statements, as text or as a `Net` with no mission.
        """
        if not isinstance(body, str | Net):
            raise OptionError(f"component {name}: the body must be text or a Net, not {shortened(repr(body))}")
        lines = dedent(_with_plain_lines(body if isinstance(body, str) else body.to_text())).strip("\n")
        return self.add(
            f"component {name_text(name)}({', '.join(map(str, as_list(arguments)))}) {{\n{indent(lines, '  ')}\n}}"
        )

    @short_traceback
    def use(self, name: str, component: str, /, **arguments: Quantity | None) -> Self:
        """Adds the instance `name` of `component`, such as "A" or "P[P-101A]".

        Each of the `arguments` is a number, or text in the net language: "8 h", "fitters" or "!A.ok". None is `none`.
        """
        values = {key: "none" if value is None else value for key, value in arguments.items()}
        given = (f"{name_text(key)} = {value_text(value, f'use {name}: {key}')}" for key, value in values.items())
        written = reference(parameter_key(checked_name(name)))
        own = written if re.fullmatch(r"[^.]*(\[.*\])?", written) and "]." not in written else name_text(name)
        return self._add(f"use {own}: {name_text(component)}({', '.join(given)})")

    @short_traceback
    def import_(self, source: FilePath) -> Self:
        """Takes the components of the `.pn` file `source`, which is read now, or of the library `"standard"`."""
        require_path(source)
        if source == syntax.STANDARD:
            return self._add(f"import {syntax.STANDARD}")
        file = open_file(os.fspath(source))
        self._inputs.files["", file.path] = file
        return self.add(f"import {text_literal(file.path)}")

    @short_traceback
    def table(self, name: str, source: Any, *, sheet: str | None = None) -> Self:
        """Adds a table.

        Args:
            name: Its name in the net.
            source: A CSV or xlsx file, a DataFrame or a list of dicts. It is read now. Its first column, or the index
                of a DataFrame unless that only numbers the rows, holds the keys.
            sheet: The sheet to read, if an xlsx file has several.
        """
        name = checked_name(name)
        self._inputs.tables[canonical(name)] = given_table(name, source, sheet)
        return self._add(f"table {name_text(name)}")

    @short_traceback
    def parameters(self, params: Mapping[str, Quantity] | None = None) -> dict[str, float | None]:
        """The parameters that `params` can set, with their values in hours and fractions.

        They include the arguments of instances and the numbers in tables. One that must still be given is None.

        Args:
            params: Values that override those in the net. They may change other values, and which parameters there are.
        """
        flattener = Flattener(self._start(), overrides_of(self, settings_of(params)))
        with rare_collections(), flattener.stopping_at_limits():
            return flattener.listed_parameters(statements_of(self))

    @short_traceback
    def to_text(self) -> str:
        """The net as the text of one `.pn` file, with its comments, the files that it imports, and its tables."""
        text = "".join(self._lines)
        if self._inputs.is_empty:
            return text
        if self._whole_text is None:
            self._whole_text = whole_text(text, statements_of(self), self._imported, self._inputs.tables)
        return self._whole_text

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        """Checks the net and expands it, with `params` and `mission` overridden and `measures` added. Internal."""
        settings, added = settings_of(params, mission), added_measures(measures)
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
        flat = flatten(tuple(statements), overrides, self._start(), self.name, net_hash(self))
        return replace(flat, warnings=self._warnings + flat.warnings, sections=self._sections)

    def _start(self) -> Position:
        return Position(Source(self._file, "".join(self._lines)), 0)

    def _declare(self, kind: str, name: str, value: Quantity) -> Self:
        return self._add(f"{kind} {name_text(name)} = {value_text(value, f'{kind} {name}')}")

    def _add(self, line: str) -> Self:
        ended = not self._lines or self._lines[-1].endswith("\n")
        self._lines.append(f"{line}\n" if ended else f"\n{line}\n")
        self._statements = self._last = self._sha256 = self._whole_text = None
        return self

    def __getstate__(self) -> dict[str, Any]:
        # The syntax trees are large, and can be rebuilt from the text. A copy needs its own list of lines.
        own = {"_lines": list(self._lines), "_inputs": self._inputs.copy()}
        return {**self.__dict__, **own, "_statements": None, "_imported": [], "_last": None}

    def __repr__(self) -> str:
        return f"<Net {self.name}>"


def read_net(
    text: str,
    name: str,
    file: str,
    warnings: Iterable[Notice] = (),
    *,
    inputs: Inputs | None = None,
    sections: Mapping[int, str] | None = None,
) -> Net:
    """A net from its text, with only the syntax checked. `warnings`, such as an importer's, go into every result.

    Without `inputs`, it may open no file.
    """
    net = Net(name)
    net._file, net._warnings, net._lines = file, tuple(warnings), [_with_plain_lines(text)]
    net._inputs, net._sections = inputs or Inputs(), sections or {}
    statements_of(net)
    return net


def _with_plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def self_contained(net: Net) -> Net:
    """The same net, with statements whose positions are those in `to_text()`."""
    return net if net._inputs.is_empty else read_net(net.to_text(), net.name, net.name)


def files_read(model: object) -> list[str]:
    """The files that a net imports and those of its tables, or the files of a safety function or a fault tree."""
    own = [file.path for file in getattr(model, "files", ())]
    return [*own, *model._inputs.paths] if isinstance(model, Net) else own


def statements_of(net: Net) -> tuple[syntax.Statement, ...]:
    if net._statements is None:
        with rare_collections():
            statements = parse_statements(net._start().source)
            net._imported, net._statements = link(statements, net._inputs), statements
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


def settings_of(params: Mapping[str, Quantity] | None, mission: Quantity | None = None) -> dict[str, str]:
    """The text of each value, with the mission under the key `MISSION`."""
    settings = _texts_by_name(params, "params", parameter_key)
    if mission is not None:
        settings[MISSION] = quantity_text(mission, option("mission"))
    return settings


def added_measures(measures: Mapping[str, str] | None) -> dict[str, str]:
    return _texts_by_name(measures, "measures", measure_key)


def _texts_by_name(given: object, keyword: str, name_of: Callable[[object], str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for key, value in read_mapping(given, keyword).items():
        if (name := name_of(key)) in texts:
            raise OptionError(f"{option(keyword)} gives {name} twice")
        texts[name] = quantity_text(value, option_item(keyword, key))
    return texts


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


@short_traceback
def parse(
    text: str, name: str = "net", *, folder: FilePath | None = None, tables: Mapping[str, Any] | None = None
) -> Net:
    """Reads a net from text in the net language.

    Raises `ModelError` if the net is not valid. The mission and the values of parameters may be given later.

    Args:
        text: The statements of the net.
        name: The name of the net in results and messages.
        folder: Where the files are that the text imports or reads as tables. Without it, no file is opened.
        tables: Tables that take the place of those in the net, by name: each a DataFrame, a list of dicts, or the path
            of a CSV or xlsx file.
    """
    if not isinstance(text, str):
        raise OptionError(f"parse takes the text of a net, not a {type(text).__name__}; use load to read a file")
    if folder is not None:
        require_path(folder)
    inputs = Inputs(None if folder is None else os.fspath(folder), tables=given_tables(tables))
    net = read_net(text, name, name, inputs=inputs)
    require_valid_model(net)
    return net
