"""The devices and shared groups that a function can name, and how a group takes keys from other tables."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from petrisim.errors import did_you_mean
from petrisim.files import SourceFile
from petrisim.notice import Notice, listed
from petrisim.safety.spec import keys, values
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.values import BadValueError, lookup_key

_DEVICES, _FIGURES = {"channel", "channels"}, {"pfd", "pfh"}
# No key of one side may stand beside a key of the other.
_EXCLUSIONS: tuple[tuple[set[str], set[str]], ...] = (
    *(({one}, {other}) for one, other in keys.ALTERNATIVES),
    (set(keys.BY_DETECTION), set(keys.BY_COVERAGE)),
    ({"lambda_s"}, set(keys.SAFE_PARTS)),
    (_DEVICES, set(keys.RATES)),
    (_FIGURES, {*keys.CHANNEL, "test", "type"}),
    ({"str"}, {*keys.CHANNEL, "test"}),
)


class Entry(NamedTuple):
    name: str  # as it is spelt
    table: Table
    warnings: tuple[Notice, ...] = ()  # for the functions that use it
    empty_coverages: tuple[str, ...] = ()  # the tests for which its table has a column, but it has no value


@dataclass(frozen=True)
class Library:
    """The entries are found by `lookup_key`."""

    device: Mapping[str, Entry] = field(default_factory=dict)
    shared: Mapping[str, Entry] = field(default_factory=dict)
    files: tuple[SourceFile, ...] = ()
    warnings: tuple[Notice, ...] = ()

    def entries(self, kind: str) -> Mapping[str, Entry]:
        return self.device if kind == "device" else self.shared

    def hint(self, kind: str, name: str) -> str:
        """For a name that is not a device, or not a shared group."""
        names = [entry.name for entry in self.entries(kind).values()]
        if kind == "device" and lookup_key(name) in self.shared:
            return f'it is a shared group, so give it a group of its own, with use = "{name}"'
        if kind == "shared" and lookup_key(name) in self.device:
            return f'it is a device, so write channel = ["{name}"]'
        if names:
            return did_you_mean(name, names) or f"the file has {listed(names)}"
        return f"define it under [{kind}.{name}], or name its file in include"


def devices_named(group: Mapping[str, Any]) -> list[str]:
    with suppress(BadValueError):
        if "channels" in group:
            return [name for channel in values.device_lists(group["channels"]) for name in channel]
        return values.device_names(group.get("channel"))
    return []


def with_shared(group: Table, shared: Entry) -> Table:
    """The group's own keys override those of the shared group."""
    own = {"name": shared.table.content.get("name", shared.name), **group.content}
    del own["use"]
    replaced = keys.replaced_by(own)
    taken = [key for key in shared.table.content if key not in own and key not in replaced]
    return Table(own, group.place).with_keys_of(shared.table, taken)


def with_defaults(group: Table, defaults: Table) -> Table:
    """Adds each default that may stand beside the group's own keys."""
    own = group.content
    merged = group.with_keys_of(defaults, [k for k, value in defaults.content.items() if _may_stand(k, value, own)])
    displaced = [key for key in ("lambda_d", "channel", "channels") if key in defaults.content]
    if displaced and "lambda_dd" in own and merged.content.keys().isdisjoint(("lambda_du", "lambda_d", *_DEVICES)):
        # lambda_du would be 0, although the defaults give a rate.
        hint = f"the group gives lambda_dd, so it cannot take {displaced[0]} from [defaults]"
        missing = Table({"lambda_du": values.Unreadable("is missing", hint)}, defaults.place)
        return merged.with_keys_of(missing, ["lambda_du"])
    return merged


def _may_stand(key: str, value: object, group: Mapping[str, Any]) -> bool:
    def says(other: str, word: str) -> bool:
        return "".join(values.word(group.get(other)).split()) == word

    if key in group or any(key in a and not b.isdisjoint(group) for pair in _EXCLUSIONS for a, b in (pair, pair[::-1])):
        return False
    has_rule = says("vote", "1oo2d") or ("on_detected" in group and not says("on_detected", "failed"))
    if key == "detected_trips":
        return not has_rule
    if key == "on_detected":
        needs_vote = values.word(value) == "remove" and "cut_sets" in group
        return not (has_rule or needs_vote or says("detected_trips", "true") or says("detected_trips", "1"))
    return True
