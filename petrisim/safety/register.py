"""A register: the safety functions of a plant, from one file or from several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from petrisim.errors import OptionError, PetrisimError, did_you_mean
from petrisim.files import SourceFile
from petrisim.model.net import text_hash
from petrisim.notice import Notice, counted, listed
from petrisim.option_names import option
from petrisim.safety.assessment.register_verdict import Failure
from petrisim.safety.function import SafetyFunction, Settings
from petrisim.safety.spec.values import lookup_key


@dataclass(frozen=True, eq=False, repr=False)
class Register(Mapping[str, SafetyFunction]):
    """The safety functions of a register, by name. Each is checked when it is used."""

    name: str
    about: Mapping[str, str]
    _functions: Mapping[str, SafetyFunction]
    files: Sequence[SourceFile]  # all that were read. This and the fields below are for internal use.
    _text: str = ""  # one file with the same meaning
    failures: Sequence[Failure] = ()
    warnings: Sequence[Notice] = ()

    def __getitem__(self, name: str) -> SafetyFunction:
        """The function with this name."""
        return self._functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._functions)

    def __len__(self) -> int:
        return len(self._functions)

    def to_text(self) -> str:
        """The register as the text of one `.toml` file, which includes no other."""
        return self._text

    def __repr__(self) -> str:
        return f"<Register {self.name}: {counted(len(self), 'function')}>"


def register_hash(register: Register) -> str:
    return text_hash("\n".join(text_hash(file.text) for file in register.files))


def by_name(functions: Sequence[SafetyFunction]) -> dict[str, SafetyFunction]:
    """Functions of different files may have the same name. They are then told apart by their files."""
    counts = Counter(function.name for function in functions)
    return {f.name if counts[f.name] == 1 else f"{f.name} ({f.file})": f for f in functions}


def chosen(register: Register, name: object) -> SafetyFunction:
    """The function with this name. Without a name, the only one."""
    names = list(register)
    for failure in register.failures:  # the name is ambiguous, or the function may be in a file that has an error
        if (
            name is None
            or lookup_key(failure.name) == lookup_key(name)
            or lookup_key(name) not in map(lookup_key, names)
        ):
            raise PetrisimError(failure.message)
    if name is None and len(names) == 1:
        return register[names[0]]
    if name is None:
        choice = f"choose one with {option('function')}: {listed(names)}"
        raise OptionError(f"{register.name} is a register of {counted(len(names), 'function')}; {choice}")
    found = [key for key in names if key == name] or [key for key in names if lookup_key(key) == lookup_key(name)]
    if len(found) != 1:
        hint = did_you_mean(str(name), names) or f"it has {listed(names)}"
        raise OptionError(f"{register.name} has no function {name}; {hint}")
    return register[found[0]]


def as_register(model: SafetyFunction | Register | Sequence[SafetyFunction]) -> Register:
    if isinstance(model, Register):
        return model
    functions = [model] if isinstance(model, SafetyFunction) else model
    if len(named := by_name(functions)) < len(functions):
        raise OptionError("two of the functions have the same name; give each a name of its own")
    name = functions[0].name if len(functions) == 1 else "register"
    return Register(name, {}, named, list(dict.fromkeys(file for function in functions for file in function.files)))


def settings_by_function(register: Register, params: Settings) -> tuple[dict[str, dict[str, Any]], list[Notice]]:
    """A setting applies to each function that has its path."""
    settings, notices = {name: dict[str, Any]() for name in register}, []
    for path, value in params.items() if register else ():
        having = []
        for name, function in register.items():
            with suppress(OptionError):
                if not (known := function.path(path)).startswith("device.") or known in function.paths():
                    having.append(name)
        if not having:
            if named := next((name for name in register if path.startswith(f"{name}.")), None):
                rest = f"choose it with {option('function')}, and set {path.removeprefix(f'{named}.')}"
                raise OptionError(f"cannot set {path}: a path does not start with the name of a function; {rest}")
            for function in register.values():
                function.path(path)
            raise OptionError(f"cannot set {path}: no function uses that device")
        for name in having:
            settings[name][path] = value
        if len(having) < len(register) and not path.lower().startswith(("device.", "shared.")):
            message = (
                f"only {len(having):,} of the {len(register):,} functions have {path}, so the others are unchanged"
            )
            notices.append(Notice("partly-set", message))
    return settings, notices
