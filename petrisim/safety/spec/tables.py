"""Reads one TOML table of a safety function, and collects its values, errors and defaults."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from petrisim import limits
from petrisim.errors import Fault, ModelError, shortened
from petrisim.notice import Notice, counted, listed
from petrisim.safety.spec import keys, values
from petrisim.safety.spec.hints import hint_for_key, hint_for_value
from petrisim.safety.spec.layout import Table
from petrisim.safety.spec.values import BadValueError, shown

T = TypeVar("T")
_MAX_ERRORS = 200


@dataclass
class ValidationState:
    file: str
    settings: frozenset[str]  # the paths whose values do not come from the file
    label: str = ""  # in a register, this names the function at the start of each error
    errors: list[Fault] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    numbers: dict[str, float] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)


class TableReader:
    """`path` is the prefix of the table's keys, such as `valves.`. `inner` are the keys that hold tables."""

    def __init__(
        self, state: ValidationState, table: Table, known: keys.Keys, path: str = "", inner: Sequence[str] = ()
    ) -> None:
        self.state, self.table, self.content, self.known, self.path = state, table, table.content, known, path
        self.values: dict[str, Any] = {}
        self._errors_before, self._hints = len(state.errors), list[str]()
        for key, value in self.content.items():
            if key in known:
                self._read(key, value)
            elif key not in inner:
                name = shortened(key, 100)
                self._hints.append(hint_for_key(name, known, inner))
                self.error(name, "is not a known key here", self._hints[-1])
        for one, other in keys.ALTERNATIVES:
            if one in self.values and self.values.get(other, False) is not False:
                self.error(other, f"cannot be given together with {one}", "give only one of the two")

    def _read(self, key: str, value: object) -> None:
        read, channel = self.known[key].read, ""
        try:
            if keys.is_per_channel(self.known, key) and isinstance(value, list):
                if len(value) > limits.CHANNELS:
                    raise BadValueError(f"has {len(value)} values; a group has at most {limits.CHANNELS} channels")
                items = []
                for number, item in enumerate(value, 1):
                    channel = f"of channel {number} "
                    items.append(read(item))
                self.values[key] = items
            else:
                self.values[key] = read(value)
        except BadValueError as error:
            self.error(key, channel + error.message, hint_for_value(key, value) or error.hint)
            return
        rates = (value if isinstance(value, list) else [value]) if read is values.rate else []
        if warning := next(filter(None, map(values.rate_warning, rates)), None):
            self.warn("units", key, warning)

    @property
    def is_valid(self) -> bool:
        return len(self.state.errors) == self._errors_before

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def is_own(self, key: str) -> bool:
        """Whether the table gives the key, and does not take it from `[defaults]`."""
        return key in self and self.table.place_of(key).path != "defaults."

    def error(self, key: str, message: str, hint: str = "") -> None:
        state, place = self.state, self.table.place_of(key)
        message = f"{self.path}{key} {message}"
        paths = {self.path + key, *([place.path + key] if place.path else [])}
        if any(re.sub(r"(?<=\.coverage)\..*", "", path) in paths for path in state.settings):
            # Studies look for "as set" to name the case with the error.
            state.errors.append(Fault(state.file, f"{state.label}as set, {message}", hint=hint))
        else:
            state.errors.append(place.error(key if key in self else None, state.label + message, hint))
        if len(state.errors) >= _MAX_ERRORS:
            raise ModelError(state.errors)

    def warn(self, code: str, key: str, message: str) -> None:
        self.state.warnings.append(Notice(code, f"{self.path}{key} {message}"))

    def is_misspelt(self, *wanted: str) -> bool:
        """Whether the error on an unknown key has suggested one of these, which is then not reported as missing."""
        return any(f"did you mean {key}?" in self._hints for key in wanted if key not in self)

    def require(self, key: str, hint: str = "", instead: Sequence[str] = ()) -> Any:
        """`instead` are the keys that would serve as well."""
        if key not in self and not self.is_misspelt(key, *instead):
            self.error(key, "is missing", hint)
        return self.get(key, None)

    def get(self, key: str, default: T, assumed: str = "") -> Any | T:
        """If the key is missing, `assumed` is listed among the defaults. It is empty if the default has no effect."""
        if key not in self and assumed:
            self.state.defaults[self.path + key] = assumed
        value = self.values.get(key, default)
        self.record(key, value)
        return value

    def per_channel(self, key: str, size: int, default: Any = 0.0, assumed: str = "") -> tuple[Any, ...]:
        value = self.get(key, default, assumed)
        if not isinstance(value, list):
            return (value,) * size
        if len(value) != size:
            message = f"lists {counted(len(value), 'value')}, but the group has {counted(size, 'channel')}"
            self.error(key, message, "give one value for all channels, or one value for each channel")
            return (0.0,) * size
        return tuple(value)

    def record(self, key: str, value: object) -> None:
        if isinstance(value, list) and key in keys.PER_CHANNEL:
            items = enumerate(value, 1)
            self.state.numbers |= {f"{self.path}{key}[{i}]": item for i, item in items if isinstance(item, float)}
        elif isinstance(value, float | int):
            self.state.numbers[self.path + key] = float(value)

    def texts(self) -> dict[str, str]:
        """A source does not vouch for a value that a setting has replaced."""
        texts = {key: self.values[key] for key in keys.TEXTS if self.values.get(key)}
        if "source" not in texts:
            return texts
        prefixes = {self.path, self.table.place.path} - {""}
        changed = {path.removeprefix(p) for path in self.state.settings for p in prefixes if path.startswith(p)}
        if changed := changed - set(keys.TEXTS):
            texts["source"] += f"; but this run overrides {listed(sorted(changed))}"
        return texts

    def tables(self, key: str, most: int) -> list[Table]:
        """The list of tables under a key."""
        listed = self.content.get(key, [])
        if not isinstance(listed, list) or not all(isinstance(item, Mapping) for item in listed):
            example = '[{ interval = "1 y" }]' if key == "test" else f"[[{key}]] on a line of its own"
            self.error(key, f"must be a list of tables, not {shown(listed)}", f"write {example}")
            return []
        if len(listed) > most:
            self.error(key, f"is given {len(listed)} times; the limit is {most}")
            return []
        return self.table.items_of(key)

    def inner(self, key: str, example: str) -> Table | None:
        """The one table under a key."""
        if key in self and not isinstance(self.content[key], Mapping):
            self.error(key, "must be a table", f"write a line [{key}], and below it {example}")
        elif key in self:
            return self.table.inner(key)
        return None


def one_or_list(items: Sequence[T]) -> T | list[T]:
    """A value for each channel, as a file would give it."""
    return items[0] if len(set(items)) == 1 else list(items)
