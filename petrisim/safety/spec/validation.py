"""Turns the keys of a safety function into a `Description`, or lists all the errors in them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from petrisim import limits
from petrisim.errors import ModelError, shortened
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.notice import listed
from petrisim.safety.spec import keys
from petrisim.safety.spec.bands import TARGET_MEASURES
from petrisim.safety.spec.common_causes import read_common_causes
from petrisim.safety.spec.costs import cost_warnings
from petrisim.safety.spec.description import Certified, Demand, Description, Group
from petrisim.safety.spec.devices import Devices
from petrisim.safety.spec.gates import Block, gate, members, read_condition, structure_of
from petrisim.safety.spec.groups import read_group
from petrisim.safety.spec.hints import hint_for_key
from petrisim.safety.spec.idle_settings import idle_settings
from petrisim.safety.spec.lint import lint_warnings
from petrisim.safety.spec.sheet import Sheet, group_name
from petrisim.safety.spec.tables import TableReader, ValidationState
from petrisim.safety.spec.values import BadValueError


def describe(sheet: Sheet, settings: frozenset[str]) -> Description:
    """`sheet` has been `expanded`. `settings` are the paths whose values do not come from the file."""
    state = ValidationState(sheet.top.place.source.file, settings, sheet.label)
    top = TableReader(state, sheet.top, keys.FUNCTION, inner=keys.OF_FUNCTION)
    mission = top.require("mission", 'for example, write mission = "10 y"')
    demand, about = _demand(top), read_about(top)
    _check_defaults(top)
    frequent = demand is not None and demand.is_frequent
    mode = top.get("mode", "high" if frequent else "low", "high (over one demand a year)" if frequent else "low")
    written = sheet.groups if top.tables("group", limits.GROUPS) else []
    if not top.content.get("group") and not top.is_misspelt("group"):
        header = "[[function.group]]" if sheet.label else "[[group]]"
        top.error("group", f"is missing: a safety function needs at least one {header}")
    names = [group_name(group.content, number) for number, group in enumerate(written, 1)]
    tables = [TableReader(state, t, keys.GROUP, f"{name}.", ("test",)) for t, name in zip(written, names, strict=True)]
    for position, table in enumerate(tables):
        if names[position] in names[:position]:
            table.error("name", "is already the name of an earlier group")
    devices = Devices(state, sheet.library, sheet.changed["device"])
    groups = [read_group(table, mode, mission or 0.0, devices) for table in tables]
    route, fails_when = _route(top, tables, groups, devices), _fails_when(top, names)
    causes, targets = read_common_causes(top, dict(zip(names, groups, strict=True))), _targets(top)
    trip_cost = top.get("trip_cost", None)
    if state.errors:
        only_mission = len(state.errors) == 1 and "mission" not in top and not top.is_misspelt("mission")
        raise (MissingValueError if only_mission else ModelError)(state.errors)
    description = Description(
        name=top.get("name", sheet.default_name), mission=mission, groups=tuple(filter(None, groups)),
        fails_when=fails_when, mode=mode, route=route, targets=targets, demand=demand, common_causes=causes,
        trip_cost=trip_cost, about=about, texts=top.texts(), numbers=state.numbers, defaults=state.defaults,
    )  # fmt: skip
    _require_parallel_pfds(description, tables)
    _require_target_measures(description, top)
    if state.errors:
        raise ModelError(state.errors)
    idle = idle_settings(sheet, settings, description)
    found = (*sheet.library.warnings, *state.warnings, *idle, *lint_warnings(description), *cost_warnings(description))
    return replace(description, warnings=tuple(dict.fromkeys(found)))


def _demand(top: TableReader) -> Demand | None:
    if (written := top.inner("demand", 'rate = "0.1 /y"')) is None:
        return None
    table = TableReader(top.state, written, keys.DEMAND, "demand.")
    rate = table.require("rate", 'for example, write rate = "0.1 /y"')
    if rate == 0:
        table.error("rate", "must be above zero", "if there are no demands, remove the [demand] table")
    return Demand(rate or 0.0, table.get("duration", 0.0, "0 h"))


def read_about(top: TableReader) -> dict[str, str]:
    """Any key is text, except one that has a meaning elsewhere: it stands under [about] only by mistake."""
    if (written := top.inner("about", 'project = "Unit 100"')) is None:
        return {}
    misplaced = {*keys.FUNCTION, "include"} - {"name", *keys.TEXTS}
    known = {key: keys.TEXTS["description"] for key in written.content if key not in misplaced}
    table = TableReader(top.state, written, known, "about.", tuple(misplaced))
    for key in (key for key in written.content if key in misplaced):
        table.error(key, "would be only text here", hint_for_key(key, {}, ()))
    return {shortened(key, limits.VALUE_LENGTH): text for key, text in table.values.items()}


def _check_defaults(top: TableReader) -> None:
    """An error in a default is reported once, and not for each group that takes it."""
    if (written := top.inner("defaults", 'mttr = "8 h"')) is not None:
        state = ValidationState(top.state.file, top.state.settings, top.state.label)
        TableReader(state, written, keys.DEFAULTS, "defaults.", ("test",))
        if state.errors:
            raise ModelError([*top.state.errors, *state.errors])


def _route(
    top: TableReader, tables: list[TableReader], groups: Sequence[Group | Certified | None], devices: Devices
) -> str | None:
    typed = [table for table in (*tables, *devices.readers.values()) if "type" in table]
    assumed = f"1H (a {'group' if typed[0] in tables else 'device'} has a type)" if typed else ""
    route: str | None = top.get("route", "1H" if typed else None, assumed)
    if route == "1H":
        untyped = {d.name: None for group in groups if isinstance(group, Group) for d in group.devices if not d.type}
        enough = ("type", "pfd", "pfh", "channel", "channels", "use")
        own = [table for table in tables if not any(key in table for key in enough)]
        for table in (*own, *(devices.readers[name] for name in untyped)):
            if not table.is_misspelt(*enough):
                table.error("type", "is missing, and route 1H needs it", 'write type = "A" or type = "B"')
    return route


def _targets(top: TableReader) -> Mapping[str, float]:
    targets = {key: top.get(key, 0) for key in keys.TARGETS if key in top.values}
    for key in (key for key, value in targets.items() if value == 0):
        top.error(key, "must be above zero")
    return targets


def _require_target_measures(description: Description, top: TableReader) -> None:
    for target, measure in TARGET_MEASURES.items():
        if target in description.targets and measure not in description.measures_of(description.fails_when):
            certified = [
                g for i in members(description.fails_when) if isinstance(g := description.groups[i], Certified)
            ]
            key = keys.CERTIFIED_MEASURES[measure]
            lacking = [group.name for group in certified if getattr(group, key) is None]
            needed = f"the {key} of {listed(lacking)}" if lacking else "the pfd of each certified group in parallel"
            top.error(target, f"needs the {measure} of the function, which cannot be computed without {needed}")


def _fails_when(top: TableReader, names: list[str]) -> Block:
    text = top.get("fails_when", None, "any group" if len(names) > 1 else "")
    try:
        if text is not None and names:
            if len(text) > limits.CONDITION_LENGTH:
                raise BadValueError(f"is longer than {limits.CONDITION_LENGTH:,} characters")
            block = read_condition(text, names)
            if not structure_of(block, len(names)).fits(limits.DECISIONS):
                hint = "put groups that must fail together next to each other in the file"
                raise BadValueError(f"needs a binary decision diagram of more than {limits.DECISIONS:,} nodes", hint)
            return block
    except BadValueError as error:
        top.error("fails_when", error.message, error.hint)
    return gate("|", range(len(names)))


def _require_parallel_pfds(description: Description, tables: list[TableReader]) -> None:
    for block in description.blocks:
        if not description.deciding_measures(block) <= set(description.measures_of(block)):
            cut_sets = structure_of(block, len(tables)).cut_sets
            for position in members(block):
                group = description.groups[position]
                if isinstance(group, Certified) and group.pfd is None and (position,) not in cut_sets:
                    tables[position].error("pfd", "is missing, and the PFH of groups in parallel depends on it")
