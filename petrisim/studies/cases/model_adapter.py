"""One interface to the model of a study. It hides how nets and safety functions differ in their parameters."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from petrisim.errors import OptionError, PetrisimError, shortened
from petrisim.fault_trees.model import FaultTree
from petrisim.fault_trees.tree import MEASURES
from petrisim.language import syntax
from petrisim.language.source import Position, Source
from petrisim.language.writer import number_text
from petrisim.model.elaboration.expansion import Expansion
from petrisim.model.elaboration.scope import Value
from petrisim.model.flat.net import FlatNet, Quantity, not_a_model
from petrisim.model.given_names import parameter_key
from petrisim.model.net import Net, names_in_values, net_hash, overrides_of, statements_of
from petrisim.model.quantities import read_mapping, read_quantity
from petrisim.results.result import Estimate, Result
from petrisim.safety.function import SafetyFunction
from petrisim.safety.translation.function_net import own_measures

Settings: TypeAlias = Mapping[str, Any]  # parameters and the mission, by name
MISSION_KEY = "mission"
UNITS = {1.0: "h", -1.0: "/h"}  # by the power of hours


@dataclass(frozen=True)
class CheckedCase:
    """A valid case."""

    values: Mapping[str, Any]  # of the parameters that were asked for, in hours and fractions
    measures: tuple[str, ...]  # empty if they are not known before it runs
    goes_on: bool = False  # as in `FlatNet`


def split(settings: Settings) -> tuple[dict[str, Any], Quantity | None]:
    """Splits the settings into the values of the keywords `params` and `mission`."""
    return {name: value for name, value in settings.items() if name != MISSION_KEY}, settings.get(MISSION_KEY)


class NetAdapter:
    def __init__(self, model: Net, measures: Mapping[str, str]) -> None:
        self.model, self.measures, self.sha256 = model, measures, net_hash(model)
        self._declared = list(syntax.declarations(statements_of(model)))
        self._owners = {s.name.base for s in self._declared if s.kind in ("instance", "table")}
        self.net_names: frozenset[str] | None = names_in_values(model)  # the names that a value may use
        self._dimensions: dict[str, float | None] = {MISSION_KEY: 1}

    @cached_property
    def names(self) -> list[str]:
        """Those of its own parameters have no indices. Those of instances and tables are full names."""
        names = [s.name.base for s in self._declared if s.kind == "param"]
        if self._owners:
            with suppress(PetrisimError):
                names += [name for name in self.model.parameters() if "." in name or ":" in name]
        return [*dict.fromkeys(names), MISSION_KEY]

    def is_member(self, name: str) -> bool:
        """Whether it names something in an instance or a table, which may exist only in some cases."""
        found = re.fullmatch(r"([^.\[]+)(?:\[.*\])?\.\w+(?:\[[^\[\]]*\])?", name)
        return bool(found and found[1] in self._owners)

    def key(self, name: str) -> str:
        """The canonical spelling of a parameter's name."""
        return parameter_key(name)

    def check(self, settings: Settings, wanted: list[str], is_exact: bool) -> CheckedCase:
        net = flat_net(self, settings)
        values: dict[str, Any] = {
            n: net.reported_mission if n == MISSION_KEY else net.parameters.get(n) for n in wanted
        }
        # A cell or an argument may be set to a text.
        values |= {n: str(settings[n]).strip('"') for n in wanted if values[n] is None and n in settings}
        return CheckedCase(values, tuple(net.measures), net.goes_on)

    def computed(self, number: float, dimension: float) -> Quantity:
        """A value from a range or a law, as a setting."""
        return number

    def setting(self, name: str, number: float) -> Quantity:
        """A value in hours and fractions, as a setting."""
        return number

    def numbers(self, settings: Settings) -> dict[str, float]:
        """The value of each numeric parameter, and of the mission."""
        net = flat_net(self, settings)
        return {**net.parameters, **({MISSION_KEY: net.mission} if net.has_mission else {})}

    def measure_names(self, settings: Settings) -> list[str]:
        return list(flat_net(self, settings).measures)

    def elements(self, settings: Settings, is_exact: bool) -> dict[object, object]:
        """All that decides the results, in parts that can be compared with those under other settings."""
        return _elements_of(flat_net(self, settings))

    def derived_numbers(self, settings: Settings) -> set[str]:
        """Those that follow from the devices of a group. A setting of one would replace the values of these."""
        return set()

    def is_quantity(self, name: str) -> bool:
        """False if the parameter is known to take only separate values. In a net, only its use shows that."""
        return True

    def definitions(self, settings: Settings) -> Expansion:
        """The definitions that the arguments of a law may use."""
        overrides = overrides_of(self.model, split(settings)[0])
        definitions = Expansion(Position(Source(self.model.name, self.model.to_text()), 0), overrides)
        definitions.declare_all(statements_of(self.model))
        return definitions

    def unit(self, name: str, example: object) -> str:
        """A parameter's unit, from its value in the study, or else from its value in the net."""
        dimension = float(name == MISSION_KEY)
        with suppress(PetrisimError):
            dimension = dimension or read_quantity(example, name)[1]
        if not dimension and (value := _own_value(self.definitions({}), name)):
            dimension = value.dimension
        return UNITS.get(dimension, "")

    def dimension(self, name: str) -> float | None:
        """1 for a time, -1 for a rate, 0 for a pure number, None if unknown. From the value or its use in the net."""
        if name not in self._dimensions:
            self._dimensions[name] = self._find_dimension(name)
        return self._dimensions[name]

    def _find_dimension(self, name: str) -> float | None:
        definitions = self.definitions({})
        value, origin = _own_value(definitions, name), definitions.origins.get(name)
        if value and value.dimension:
            return value.dimension
        if origin and any(map(syntax.has_unit, syntax.nodes_read(origin.statement))):
            return 0  # a percentage
        number, unit_warnings = number_text(value.expr.value if value else 1), {}
        for dimension, unit in UNITS.items():
            with suppress(PetrisimError):
                # The net may have no mission, and any value will do here.
                flat = self.model.flatten({name: f"{number} {unit}"}, None if definitions.mission else 1, self.measures)
                unit_warnings[dimension] = sum(notice.code == "units" for notice in flat.warnings)
        if len(unit_warnings) < len(UNITS):
            return None
        if len(set(unit_warnings.values())) == 1:
            return 0 if all(unit_warnings.values()) else None
        return min(unit_warnings, key=unit_warnings.__getitem__)


def _elements_of(net: FlatNet) -> dict[object, object]:
    kinds: dict[str, Mapping[str, object]] = {
        "transition": net.by_name,
        "measure": net.measures,
        "state": net.initial_state,
    }
    return {MISSION_KEY: net.mission} | {(kind, name): x for kind, own in kinds.items() for name, x in own.items()}


def _own_value(definitions: Expansion, name: str) -> Value | None:
    if name in definitions.origins:
        return definitions.attempt(definitions.definition, name, definitions.start)
    return next((table.value(*cell) for table in definitions.tables.values() if (cell := table.cell_named(name))), None)


class TreeAdapter(NetAdapter):
    model: FaultTree

    def check(self, settings: Settings, wanted: list[str], is_exact: bool) -> CheckedCase:
        if self.measures or not is_exact:
            return super().check(settings, wanted, is_exact)
        numbers = self.numbers(settings)  # a tree is solved without its net
        return CheckedCase({name: numbers.get(name) for name in wanted}, ())

    def numbers(self, settings: Settings) -> dict[str, float]:
        found = self.model.values(*split(settings))
        return {**found.parameters, MISSION_KEY: found.mission}

    def measure_names(self, settings: Settings) -> list[str]:
        return super().measure_names(settings) if self.measures else list(MEASURES)

    def elements(self, settings: Settings, is_exact: bool) -> dict[object, object]:
        if self.measures or not is_exact:
            return super().elements(settings, is_exact)
        found = self.model.values(*split(settings))
        shares = {name: e.share and found.parameters[e.share] for name, e in self.model.tree.events.items()}
        return {MISSION_KEY: found.mission} | {("event", n): (own, shares[n]) for n, own in found.arguments.items()}

    def is_quantity(self, name: str) -> bool:
        return name not in (self.model.tree.rate_switch, *self.model.tree.houses.values())

    def _find_dimension(self, name: str) -> float | None:
        known = self.model.dimension(name)
        return super()._find_dimension(name) if known is None else known


class FunctionAdapter:
    def __init__(self, model: SafetyFunction, measures: Mapping[str, str]) -> None:
        self.model, self.measures, self.sha256 = model, measures, model.digest()
        self.names = model.paths()
        self.net_names: frozenset[str] | None = None

    def is_member(self, name: str) -> bool:
        return False

    def key(self, name: str) -> str:
        return self.model.path(name)

    def check(self, settings: Settings, wanted: list[str], is_exact: bool) -> CheckedCase:
        numbers = self.model.describe(*split(settings)).numbers
        values = {n: self.model.plain_value(n, settings[n]) if n in settings else numbers.get(n) for n in wanted}
        # A function is solved group by group, so it does not need its whole net, which may exceed the limits.
        if is_exact and not self.measures:
            return CheckedCase(values, ())
        net = flat_net(self, settings)
        return CheckedCase(values, tuple(net.measures), net.goes_on)

    def computed(self, number: float, dimension: float) -> Quantity:
        """Keeps the unit, if there was one: the function checks units, and requires one if a value is ambiguous."""
        return f"{number_text(number)} {UNITS[dimension]}" if dimension in UNITS else number

    def setting(self, name: str, number: float) -> Quantity:
        return self.model.setting(name, number) if self.unit(name, 0) else number

    def numbers(self, settings: Settings) -> dict[str, float]:
        return dict(self.model.describe(*split(settings)).numbers)

    def measure_names(self, settings: Settings) -> list[str]:
        if self.measures:
            return list(flat_net(self, settings).measures)
        return own_measures(self.model.describe(*split(settings)))

    def elements(self, settings: Settings, is_exact: bool) -> dict[object, object]:
        if is_exact:
            return dict(self.numbers(settings).items())
        return _elements_of(flat_net(self, settings))

    def derived_numbers(self, settings: Settings) -> set[str]:
        function = self.model.describe(*split(settings))
        keys = tuple(
            f"{g.name}.test[{t.number}].coverage" for g in function.modelled for t in g.tests if t.is_by_device
        )
        keys += tuple(f"{group.name}.lambda_{kind}" for group in function.modelled if group.channels for kind in "ds")
        return {name for name in function.numbers if name.startswith(keys)}

    def is_quantity(self, name: str) -> bool:
        return self.model.is_quantity(name)

    def definitions(self, settings: Settings) -> Expansion:
        return Expansion(Position(Source(self.model.name, ""), 0), {})

    def unit(self, name: str, example: object) -> str:
        return re.sub(r"^1 ?", "", self.model.setting(name, 1))

    def dimension(self, name: str) -> float | None:
        return next((dimension for dimension, unit in UNITS.items() if unit == self.unit(name, 0)), 0)

    def verdict(self, result: Result, settings: Settings) -> list[tuple[int | None, bool | None]]:
        """The SIL and whether the targets are met; and then the best of both that the intervals allow."""
        from petrisim.safety.verification import judge_result

        return [judge_result(self.model, found, *split(settings)) for found in (result, at_lower_ends(result))]


ModelAdapter: TypeAlias = NetAdapter | FunctionAdapter


def flat_net(adapter: ModelAdapter, settings: Settings) -> FlatNet:
    return adapter.model.flatten(*split(settings), adapter.measures)


def at_lower_ends(result: Result) -> Result:
    """The best result of a safety function that the intervals allow."""
    return replace(result, measures={name: Estimate.exact(found.low) for name, found in result.measures.items()})


def adapter_of(model: object, measures: Mapping[str, str]) -> ModelAdapter:
    if isinstance(model, Net):
        return (TreeAdapter if isinstance(model, FaultTree) else NetAdapter)(model, measures)
    if isinstance(model, SafetyFunction):
        return FunctionAdapter(model, measures)
    raise not_a_model(model)


def keyed(adapter: ModelAdapter, given: object, what: str) -> dict[str, Any]:
    """A user's dict, with each parameter's name in its canonical spelling."""
    if given is not None and not hasattr(given, "items"):
        raise OptionError(f"{what} takes a dict with the names of parameters as its keys, not {shortened(repr(given))}")
    found: dict[str, Any] = {}
    for name, value in read_mapping(given, what).items():
        if adapter.key(name) in found:
            raise OptionError(f"{what} gives {adapter.key(name)} twice")
        found[adapter.key(name)] = value
    return found
