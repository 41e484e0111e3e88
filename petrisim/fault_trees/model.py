"""A fault tree as a model: a net for simulation, with the tree that it was made from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from petrisim.errors import Fault, ModelError, OptionError, did_you_mean, short_traceback, with_hint
from petrisim.fault_trees.event_laws import EVENT_LAWS, broken_rule
from petrisim.fault_trees.translation.net_text import net_text
from petrisim.fault_trees.tree import Tree, fault
from petrisim.files import SourceFile
from petrisim.formats.importing.imported import ImportedNet
from petrisim.language.units import find_unit
from petrisim.laws import RATE, TIME
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.elaboration.flattening import Flattener
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.flat.net import FlatNet, Quantity
from petrisim.model.garbage import rare_collections
from petrisim.model.net import Net, overrides_of, read_net, settings_of, statements_of, text_hash
from petrisim.model.quantities import as_pairs
from petrisim.notice import Notice
from petrisim.option_names import option, option_item

NO_PROCESS = "common-cause-repaired"
_KINDS = {RATE: "a rate", TIME: "a time", 0: "a pure number"}


class Values(NamedTuple):
    """The numbers of a tree under some settings."""

    mission: float  # 0 if it is needed, but not given
    parameters: Mapping[str, float]
    arguments: Mapping[str, Mapping[str, float]]  # of each basic event
    warnings: tuple[Notice, ...]


class FaultTree(ImportedNet):
    """What `load` returns for an Open-PSA or a Galileo file. It can be used wherever a net can.

    Its measures are `Q_end`, `Q_avg`, `F` and `W`. `parameters()` lists what `params` can set.
    """

    def __init__(self, tree: Tree, files: Sequence[SourceFile], is_open_psa: bool) -> None:
        self.tree, self.files, self.is_open_psa = tree, tuple(files), is_open_psa
        text, sources, self._instances, self._renamed_gates = net_text(tree)
        super().__init__(text, Path(files[0].path).stem, files[0].path, tree.warnings, sources, text_hash(text))
        self._last_values: tuple[object, Values] | None = None
        self.solver_cache: dict[object, Any] = {}

    @property
    def top(self) -> str:
        """The name of its top event."""
        return self.tree.top

    @short_traceback
    def to_net(self) -> Net:
        """The tree as an ordinary net, to which statements can be added."""
        return read_net(net_text(self.tree, is_for_editing=True).text, self.name, self.name, self.tree.warnings)

    @short_traceback
    def parameters(self, params: Mapping[str, Quantity] | None = None) -> dict[str, float | None]:
        """The parameters of the file and the arguments of the basic events, with their values in hours and fractions.

        Args:
            params: Values that override those in the file.
        """
        return {name: value for name, value in super().parameters(params).items() if name in self._own_parameters}

    @cached_property
    def _own_parameters(self) -> set[str]:
        """The net has more. Only a simulation would read them, so a setting of one would be ignored by `solve`."""
        events = self.tree.events.items()
        return {*self.tree.parameters, *(f"{self._instances[name]}.{key}" for name, e in events for key in e.arguments)}

    def _add(self, line: str) -> Self:
        raise OptionError("a fault tree cannot be changed; its method to_net() gives a net that can")

    def values(
        self, params: Mapping[str, Quantity] | None = None, mission: Quantity | None = None, needs_mission: bool = True
    ) -> Values:
        """Checks the tree with these settings. It needs no flat net, which is slow for a large tree. Internal."""
        settings, last = settings_of(params, mission), self._last_values
        if last is None or last[0] != settings:
            try:
                found = self._evaluated(settings)
            except ModelError as error:
                raise self._relocated(error) from None
            if faults := [*self._broken_rules(found)]:
                raise ModelError(list(dict.fromkeys(faults)))
            self._last_values = last = settings, found
        if needs_mission and not last[1].mission:
            problem = "the tree depends on time, and its file cannot hold a mission"
            raise MissingValueError([Fault(self._file, problem, hint=f"give {option('mission')}")])
        return last[1]

    @rare_collections()
    def _evaluated(self, settings: Mapping[str, str]) -> Values:
        flattener = Flattener(self._start(), overrides_of(self, settings))
        with flattener.stopping_at_limits():
            found = {name: value or 0.0 for name, value in flattener.listed_parameters(statements_of(self)).items()}
            mission = flattener.defined(MISSION).value if flattener.has_mission else 0.0
            flattener.check_requirements()
        if flattener.errors:
            flattener.raise_errors()
        if inner := [name for name in settings if name in found and name not in self._own_parameters]:
            hint = did_you_mean(inner[0], self._own_parameters)
            raise OptionError(with_hint(f"cannot set {inner[0]}: it is only a part of the net of the tree", hint))
        found = {name: value for name, value in found.items() if name in self._own_parameters}
        arguments, warnings = {}, list(flattener.warnings.values())
        for name, event in self.tree.events.items():
            keys = {key: f"{self._instances[name]}.{key}" for key in event.arguments}
            arguments[name] = {key: found[own] for key, own in keys.items()}
            for key, own in keys.items():
                given, wanted = flattener.values[own].dimension, EVENT_LAWS[event.law].arguments[key].dimension
                if given not in (0, wanted):
                    warnings.append(Notice("units", f"{own} is {_KINDS[wanted]}, but its value has another unit"))
        if not self.is_open_psa and _has_other_unit(settings.get(MISSION, "")):
            text = f"Galileo has no unit of time, so the rates are read per hour, and the mission is {mission:g} h"
            warnings.append(Notice("units", f"{text}; if the rates have another unit, give a mission with no unit"))
        if (switch := self.tree.rate_switch) and not found[switch]:
            text = "F, a time to failure and the effect of a shared crew can be many times too optimistic"
            why = "a CCF group is repaired or tested, and Open-PSA gives only its probability Q(t)"
            advice = f"to split its failure rate instead, give {option_item('params', switch, 'true')}"
            warnings.append(Notice(NO_PROCESS, f"{why}, so {text}; {advice}", "F"))
        return Values(mission, found, arguments, (*self.tree.warnings, *warnings))

    def _broken_rules(self, found: Values) -> list[Fault]:
        problems = ((e, broken_rule(e.law, found.arguments[n], found.mission)) for n, e in self.tree.events.items())
        return [fault(event.source, problem) for event, problem in problems if problem]

    def flatten(
        self,
        params: Mapping[str, Quantity] | None = None,
        mission: Quantity | None = None,
        measures: Mapping[str, str] | None = None,
    ) -> FlatNet:
        own = self.values(params, mission).warnings
        added = " ".join(str(text) for _, text in as_pairs(measures, "measures"))
        for name, new in self._renamed_gates.items():
            if re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", added):
                own += (Notice("renamed", f"in a measure, the gate {name} is called {new}; {name} is something else"),)
        flat = super().flatten(params, mission, measures)
        if missing := tuple(warning for warning in own if warning not in flat.warnings):
            # The user cannot see the generated text, to which the net's own warnings on the same values refer.
            kept = (w for w in flat.warnings if w in own or not w.message.startswith(f"{self._file}:"))
            return replace(flat, warnings=(*kept, *missing))
        return flat

    def dimension(self, parameter: str) -> int | None:
        """The power of hours of an argument of a basic event, or of a parameter that is one. Internal."""
        for name, event in self.tree.events.items():
            for key, text in event.arguments.items():
                if parameter in (f"{self._instances[name]}.{key}", text.strip("`")):
                    return EVENT_LAWS[event.law].arguments[key].dimension
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_last_values": None, "solver_cache": {}}

    def __repr__(self) -> str:
        return f"<FaultTree {self.name}>"


def _has_other_unit(mission: str) -> bool:
    return any(find_unit(word) not in (None, find_unit("h")) for word in re.findall(r"[^\W\d]+", mission))
