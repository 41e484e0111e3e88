"""Paths such as `valves.test[2].interval`, which name the keys of a safety function, and settings by path."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from petrisim import limits
from petrisim.errors import OptionError, did_you_mean, shortened
from petrisim.formats.toml_text import read_toml
from petrisim.language.tokens import canonical
from petrisim.notice import counted
from petrisim.safety.spec import keys, values
from petrisim.safety.spec.hints import key_meant
from petrisim.safety.spec.keys import BY_COVERAGE, BY_DETECTION
from petrisim.safety.spec.library import Entry
from petrisim.safety.spec.sheet import Content, Sheet, group_name, tables_in
from petrisim.safety.spec.values import BadValueError, lookup_key, rounded

_LISTS_OF_TABLES = ("group", "test", "function", "common_cause")
_NAMED_TABLES = ("device", "shared", "coverage", "about")  # their keys are the user's own names
_CHANGE_PATHS = ("test", "name", "channel", "channels", "coverage")  # a setting of these may add or remove paths
_DEEPEST = 10


class Address(NamedTuple):
    path: str  # in its canonical spelling
    key: str
    read: Callable[[object], Any]
    owner: tuple[Any, ...] = ()  # such as ("group", 0) or ("device", "valve")
    inner: int | str | None = None  # a test of the owner, or its table "coverage"
    channel: int | None = None

    @property
    def is_inherited(self) -> bool:
        """Whether groups take the key from this table."""
        return self.owner[:1] in (("defaults",), ("shared",))

    @property
    def is_per_channel(self) -> bool:
        return self.key in keys.PER_CHANNEL and self.owner[:1] != ("device",)


def _of_keys(prefix: str, known: keys.Keys, owner: tuple[Any, ...], inner: int | None = None) -> list[Address]:
    fixed = ("name", "use") if owner and inner is None else ()
    return [Address(prefix + name, name, key.read, owner, inner) for name, key in known.items() if name not in fixed]


def _of_group(prefix: str, content: Mapping[str, Any], owner: tuple[Any, ...]) -> Iterator[Address]:
    yield from _of_keys(prefix, keys.GROUP, owner)
    yield Address(f"{prefix}test", "test", values.text, owner)
    for test, _ in enumerate(tables_in(content, "test", limits.TESTS)):
        yield from _of_keys(f"{prefix}test[{test + 1}].", keys.TEST, owner, test)


def _of_device(device: Entry) -> Iterator[Address]:
    prefix, owner, given = f"device.{device.name}.", ("device", lookup_key(device.name)), device.table.content
    yield from _of_keys(prefix, keys.DEVICE, owner)
    for test in map(lookup_key, given["coverage"] if isinstance(given.get("coverage"), dict) else ()):
        yield Address(f"{prefix}coverage.{test}", test, values.fraction, owner, "coverage")


def addresses(sheet: Sheet) -> dict[str, Address]:
    """Every path of an expanded sheet, whether or not it gives the key. Those of single channels are not listed."""
    top = sheet.top.content
    found = [*_of_keys("", keys.FUNCTION, ()), *_of_keys("demand.", keys.DEMAND, ("demand",))]
    if isinstance(top.get("defaults"), dict):
        found += _of_group("defaults.", top["defaults"], ("defaults",))
    for shared in sheet.used("shared"):
        found += _of_group(f"shared.{shared.name}.", shared.table.content, ("shared", lookup_key(shared.name)))
    for position, group in enumerate(sheet.groups):
        found += _of_group(f"{group_name(group.content, position + 1)}.", group.content, ("group", position))
    for device in sheet.used("device"):
        found += _of_device(device)
    for position, _ in enumerate(tables_in(top, "common_cause", limits.COMMON_CAUSES)):
        found += _of_keys(f"common_cause[{position + 1}].", keys.COMMON_CAUSE, ("common_cause", position))
    return {address.path: address for address in found}


def address_of(sheet: Sheet, path: object) -> Address:
    if not isinstance(path, str):
        raise OptionError(f"the name of a key must be text such as 'valves.beta', not {shortened(repr(path))}")
    known = addresses(sheet)
    spelt = re.sub(r"^`(.+)`(?=\.)", r"\1", re.sub(r"\[ ?(\d+) ?\]", r"[\1]", canonical(" ".join(path.split()))))
    if spelt not in known:
        spelt = _with_numbers(sheet, spelt, known)
    if spelt not in known and spelt.lower().startswith(("device.", "shared.")):
        # A device may be in use only after another setting. These names are matched in any letter case.
        named = (entry for key, entry in sheet.library.device.items() if lookup_key(spelt).startswith(f"device.{key}."))
        known |= {address.path: address for device in named for address in _of_device(device)}
        spelt = next((other for other in known if lookup_key(other) == lookup_key(spelt)), spelt)
    if spelt in known:
        return known[spelt]
    indexed = re.fullmatch(r"(.*)\[([1-9][0-9]?)\]", spelt)
    if indexed and indexed[1] in known and known[indexed[1]].is_per_channel:
        return known[indexed[1]]._replace(path=spelt, channel=int(indexed[2]) - 1)
    raise OptionError(f"cannot set {shortened(path, 200)}: the function has no such key; {_hint(spelt, known)}")


def _with_numbers(sheet: Sheet, path: str, known: Mapping[str, Address]) -> str:
    """A test may be given by its name. The only test of a group, and the only common cause, need no number."""
    for position, group in enumerate(sheet.groups):
        prefix = f"{group_name(group.content, position + 1)}.test"
        names = [lookup_key(test.get("name", "")) for test in tables_in(group.content, "test", limits.TESTS)]
        named = re.fullmatch(rf"{re.escape(prefix)}(?:\[(.+?)\]|\.(.+?)(?=\.\w+(?:\[\d+\])?$))(.*)", path)
        if named and names.count(name := lookup_key(named[1] or named[2])) == 1 and not name.isdigit():
            return f"{prefix}[{names.index(name) + 1}]{named[3]}"
    for word in (".test.", "common_cause."):
        first, second = (path.replace(word, f"{word[:-1]}[{number}].") for number in (1, 2))
        if word in path and re.sub(r"\[\d+\]$", "", second) not in known:
            return first
    return path


def _hint(path: str, known: Mapping[str, Address]) -> str:
    if endings := [other for other in known if other.endswith(f".{path}")]:
        return f"did you mean {' or '.join(endings[:4])}?"
    if (test := re.fullmatch(r"(.*\.test)\[(\d+)\]\.(\w+)", path)) and test[1] in known and test[3] in keys.TEST:
        count = sum(other.startswith(f"{test[1]}[") for other in known) // len(keys.TEST)
        return f"that group has {counted(count, 'test')}, and tests are counted from 1"
    if (test := re.fullmatch(r"(.*\.test)\[([^\]]*)\]\.\w+", path)) and test[1] in known and not test[2].isdigit():
        whole = f'{test[1]}=[{{name = "…", interval = "…"}}, …]'
        return f"that group has no test {shortened(test[2])}; to add one, set the list of all its tests: {whole}"
    prefix, dot, last = path.rpartition(".")
    for table in (keys.TEST, keys.GROUP, keys.DEVICE, keys.FUNCTION):
        if (meant := f"{prefix}{dot}{key_meant(last, table)}") in known:
            return f"did you mean {meant}?"
    return did_you_mean(path, known) or "write GROUP.KEY, GROUP.test[K].KEY or device.NAME.KEY"


def toml_value(value: Any, depth: int = 0, parent: object = None) -> Any:
    """Converts a Python value to the types that TOML has. A key whose value is None is left out."""
    if depth > _DEEPEST:
        raise OptionError("a value of the safety function is nested too deeply")
    if isinstance(value, Mapping):
        is_named = parent in _NAMED_TABLES
        items = ((key, item) for key, item in value.items() if item is not None)
        table = {key: toml_value(item, depth + 1, None if is_named else key) for key, item in items}
        single = [] if is_named else [key for key in _LISTS_OF_TABLES if isinstance(table.get(key), dict)]
        return table | {key: [table[key]] for key in single}
    if type(value).__name__ == "timedelta64" and isinstance(value.tolist(), int):
        raise OptionError(f"{value!r} cannot be converted to hours; write text such as '6 mo'")
    value = value.tolist() if hasattr(value, "tolist") else value
    return [toml_value(item, depth + 1) for item in value] if isinstance(value, list | tuple) else value


def with_settings(sheet: Sheet, params: Mapping[str, object]) -> tuple[Sheet, frozenset[str]]:
    """An expanded copy of `sheet` with the settings applied, and the paths that were set."""
    changed, paths, done = sheet.copy().expanded(), set[str](), set[str]()
    # A whole list is set before any item of it, whatever the order of the options.
    ordered = sorted(params, key=lambda path: (not str(path).endswith(".test"), str(path).endswith("]")))
    # The groups take their keys again after each change of a table that they take keys from.
    known: dict[str, Address] = {}
    for path in [path for path in ordered if re.match(r"(?i)\s*`?(defaults|shared)\.", str(path))] + ordered:
        known = known or addresses(changed)
        address = known.get(path) or address_of(changed, path)
        if path in done:
            continue
        _set(changed, address, _setting_value(address, params[path]), paths)
        paths.add(address.path if address.channel is None else address.path.rpartition("[")[0])
        done.add(path)
        known = {} if address.is_inherited or address.key in _CHANGE_PATHS else known
        if address.is_inherited:
            changed = changed.expanded()
        elif address.owner[:1] == ("group",):
            changed = changed.with_own_key(address.owner[1], address.key if address.inner is None else "test")
    return changed, frozenset(paths)


def _setting_value(address: Address, value: object) -> Any:
    if isinstance(value, str) and value.strip().startswith(("[", "{", '"')):
        try:
            value = read_toml(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            hint = 'write a list as in the file: [1e-6, "500 FIT"]'
            raise OptionError(f"cannot set {address.path}: {values.shown(value)} cannot be read; {hint}") from None
    return toml_value({address.key: value}).get(address.key)


def _owner(sheet: Sheet, address: Address) -> Any:
    top: Any = sheet.top.content
    match address.owner:
        case ("group", int(position)):
            return sheet.groups[position].content
        case ("common_cause", int(position)):
            return top["common_cause"][position]
        case (str(kind), str(name)):
            return sheet.changed[kind].setdefault(name, copy.deepcopy(sheet.library.entries(kind)[name].table.content))
        case (str(key),):
            top[key] = top[key] if isinstance(top.get(key), dict) else {}
            return top[key]
    return top


def _set(sheet: Sheet, address: Address, value: Any, earlier: set[str]) -> None:
    key = address.key
    group = table = _owner(sheet, address)
    if address.inner == "coverage":
        table = group["coverage"] = {lookup_key(test): item for test, item in group["coverage"].items()}
    elif address.inner is not None:
        table = group["test"][address.inner]
    prefix = address.path.rpartition(".")[0]
    was_set = {path.removeprefix(f"{prefix}.") for path in earlier}
    if value is None:
        table.pop(key, None)
        return
    with suppress(BadValueError):
        _convert_rates(table, key, was_set)
    if address.channel is not None:
        items = _per_channel(table, key, _size(group))
        if address.channel >= len(items):
            raise OptionError(f"cannot set {address.path}: the group has {counted(len(items), 'channel')}")
        items[address.channel] = value
        value = items
    switched_off = key == "stagger" and values.word(value) in ("false", "0", "0.0")
    for other in keys.SAFE_PARTS if key == "lambda_s" else keys.replaced_by([key]):
        if not switched_off and other not in was_set:
            table.pop(other, None)
    table[key] = value


def _size(group: Content) -> int:
    with suppress(BadValueError):
        if "cut_sets" in group:
            return max(map(max, values.cut_sets(group["cut_sets"])))
        return values.vote(group.get("vote", "1oo1")).size
    return limits.CHANNELS


def _per_channel(table: Content, key: str, size: int) -> list[Any]:
    """The present value of each channel."""
    if key == "first" and key not in table:
        with suppress(BadValueError):
            intervals = [values.period(interval) for interval in _per_channel(table, "interval", size)]
            return list(values.staggered_times(intervals)) if values.boolean(table.get("stagger", False)) else intervals
    if key == "mrt" and key not in table:
        return _per_channel(table, "mttr", size)
    if (key == "coverage" and key not in table and "name" in table) or (key == "type" and key not in table):
        raise OptionError(f"cannot set the {key} of one channel, as the others have none here; set a list for all")
    value = table.get(key, 1 if key == "coverage" else 0)
    return list(value) if isinstance(value, list) else [value] * size


def _convert_rates(group: Content, key: str, was_set: set[str]) -> None:
    """Converts the dangerous rates to the pair of keys that includes `key`, so that the other key keeps its value."""
    old, new = (BY_COVERAGE, BY_DETECTION) if key in BY_DETECTION else (BY_DETECTION, BY_COVERAGE)
    if key not in new or was_set.intersection(old) or group.keys().isdisjoint(old) or group.keys() & new:
        return
    lists = any(isinstance(group.get(name), list) for name in old)
    columns = [[keys.RATES[name].read(item) for item in _per_channel(group, name, _size(group))] for name in old]
    if len(columns[0]) != len(columns[1]):
        return
    given = (item for name in old if name != "dc" for item in _per_channel(group, name, _size(group)))
    had_warning = any(map(values.rate_warning, given))
    if old == BY_COVERAGE:
        rows = [(total * rounded(1 - dc), total * dc) for total, dc in zip(*columns, strict=True)]
    else:
        rows = [(du + dd, dd / (du + dd) if dd else 0.0) for du, dd in zip(*columns, strict=True)]
    for name, column in zip(new, zip(*rows, strict=True), strict=False):
        # A large rate without a unit gets a warning. The conversion must neither add nor remove that warning.
        converted = [f"{rounded(x)!r} /h" if name != "dc" and not had_warning else rounded(x) for x in column]
        group[name] = converted if lists else converted[0]
    for name in old:
        group.pop(name, None)
