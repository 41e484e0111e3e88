"""The data sheet of one function as it was written, with the devices and shared groups that it can name."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from petrisim import limits
from petrisim.safety.spec import values
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.library import Entry, Library, devices_named, with_defaults, with_shared
from petrisim.safety.spec.values import BadValueError, lookup_key

Content = dict[str, Any]
_DEFAULTS = "defaults."


def group_name(content: Mapping[Any, object], number: int) -> str:
    with suppress(BadValueError):
        return values.name(content.get("name", content.get("use")))
    return f"group{number}"


def tables_in(content: Mapping[str, Any], key: str, most: int) -> list[Content]:
    """The list of tables under a key, or none if it is anything else. Validation reports that."""
    listed = content.get(key)
    return (
        listed if isinstance(listed, list) and len(listed) <= most and all(isinstance(t, dict) for t in listed) else []
    )


@dataclass(frozen=True)
class Sheet:
    top: Table
    default_name: str
    library: Library = field(default_factory=Library)
    label: str = ""  # in a register, this names the function at the start of each error
    groups: tuple[Table, ...] = ()  # once it is `expanded`
    changed: Mapping[str, Content] = field(default_factory=lambda: {"device": {}, "shared": {}})  # entries, by settings

    def copy(self) -> Sheet:
        """A sheet whose keys can be set."""
        top = replace(self.top, content=copy.deepcopy(self.top.content))
        return replace(self, top=top, changed=copy.deepcopy(self.changed))

    def entry(self, kind: str, name: object) -> Entry | None:
        """A device or a shared group, with its settings."""
        found = self.library.entries(kind).get(lookup_key(name)) if isinstance(name, str) else None
        if found and lookup_key(name) in self.changed[kind]:
            return found._replace(table=replace(found.table, content=self.changed[kind][lookup_key(name)]))
        return found

    def expanded(self) -> Sheet:
        """The same function, with `groups` that have taken their keys from shared groups and from the defaults."""
        groups = self.top.items_of("group") if tables_in(self.top.content, "group", limits.GROUPS) else []
        for position, group in enumerate(groups):
            if shared := self.entry("shared", group.content.get("use")):
                groups[position] = with_shared(group, shared)
        return replace(self, groups=tuple(map(self._with_defaults, groups)))

    def with_own_key(self, position: int, name: str) -> Sheet:
        """After a key of a group was set. A new vote may allow or exclude the default rule for detected failures."""
        group = self.groups[position]
        origins = {key: place for key, place in group.origins.items() if key != name and key in group.content}
        taken = [key for key in ("on_detected", "detected_trips") if key in origins and origins[key].path == _DEFAULTS]
        own = Table(
            {key: value for key, value in group.content.items() if key not in taken},
            group.place,
            {key: place for key, place in origins.items() if key not in taken},
        )
        return replace(self, groups=(*self.groups[:position], self._with_defaults(own), *self.groups[position + 1 :]))

    def _with_defaults(self, group: Table) -> Table:
        if isinstance(self.top.content.get("defaults"), dict):
            group = with_defaults(group, self.top.inner("defaults").with_path(_DEFAULTS))
        return replace(group, content=copy.deepcopy(group.content)) if group.origins else group

    def used(self, kind: str) -> list[Entry]:
        """The devices or the shared groups that an expanded sheet names."""
        if kind == "device":
            names = [name for group in self.groups for name in devices_named(group.content)]
        else:
            names = [group.get("use", "") for group in tables_in(self.top.content, "group", limits.GROUPS)]
        return list({entry.name: entry for name in names if (entry := self.entry(kind, name))}.values())
