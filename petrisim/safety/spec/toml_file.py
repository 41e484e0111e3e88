"""Reads a data sheet as TOML, with hints for common syntax errors, and writes one."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError, shortened
from petrisim.formats.toml_text import read_toml
from petrisim.language.source import Source
from petrisim.safety.spec.keys import NAMED
from petrisim.safety.spec.layout import Place, Table
from petrisim.safety.spec.paths import toml_value
from petrisim.safety.spec.values import Unreadable

_LISTS, _TABLES = ("function", "group", "common_cause"), ("about", "demand", "defaults")


def parse_table(text: str, file: str) -> Table:
    if len(text) > limits.FUNCTION_CHARACTERS:
        raise ModelError([Fault(file, f"a data sheet may have at most {limits.FUNCTION_CHARACTERS:,} characters")])
    source = Source(file, text)
    try:
        return Table(toml_value(read_toml(text)), Place.of_file(source))
    except ValueError as error:
        raise ModelError([_syntax_error(source, str(error))]) from None
    except (RecursionError, OptionError):
        raise ModelError([Fault(file, "the lists or tables in this file are nested too deeply")]) from None


def _syntax_error(source: Source, message: str) -> Fault:
    place = re.search(r" \(at line (\d+), column (\d+)\)$", message)
    if not place:
        return Fault(source.file, f"this is not valid TOML: {shortened(message, 200)}")
    line, column = int(place[1]), int(place[2])
    excerpt = source.text.split("\n")[line - 1]
    reason, hint = shortened(message[: place.start()], 200), ""
    before, after = excerpt[: column - 1][-100:], excerpt[column - 1 :]
    if named := re.match(r"(?i)\s*\[\s*(device|shared)\s*\.(.*)\]", excerpt):
        quotes = f'put a name with spaces or accents in quotes: [{named[1]}."{shortened(named[2])}"]'
        is_twice = "twice" in reason or "overwrite" in reason
        hint = "this name is defined twice; letter case does not matter" if is_twice else quotes
    elif "overwrite" in reason or "twice" in reason:
        hint = "a key may appear only once in a table; start each group with a line [[group]]"
    elif "'\\'" in reason:
        hint = "put text with a backslash in single quotes; if you typed no backslash, save the file as UTF-8"
    elif after.startswith("```"):
        hint = "remove the ``` lines around the text"
    elif after.startswith("//"):
        hint = "a comment starts with #"
    elif re.search(r"=\s*\d+,?$", before) and re.match(r",?\d", after):
        hint = 'write a decimal point, or put the value in quotes: "2,5e-6"'
    elif re.search(r"=\s*[-+.\w]*\s*$", before):
        hint = 'put quotes around text, and around a number with a unit: "2oo3", "8 h", "10%"'
    return Fault(source.file, f"this is not valid TOML: {reason[:1].lower()}{reason[1:]}", line, column, excerpt, hint)


def toml_text(content: Mapping[str, Any]) -> str:
    return "\n".join(filter(None, _sections(content, "")))


def _sections(content: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """First the keys of the table itself, and then each table in it, under its header."""
    inner: list[tuple[str, str, Mapping[str, Any]]] = []
    own = dict(content)
    for key in (*_TABLES, *NAMED, *_LISTS):
        value = own.get(key)
        if key in _LISTS and isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            inner += [(f"[[{prefix}{key}]]", f"{prefix}{key}.", item) for item in own.pop(key)]
        elif key in _TABLES and isinstance(value, dict):
            inner.append((f"[{prefix}{key}]", f"{prefix}{key}.", own.pop(key)))
        elif key in NAMED and isinstance(value, dict) and all(isinstance(item, dict) for item in value.values()):
            names = [f"{key}.{_key(name)}" for name in value]
            inner += [(f"[{name}]", f"{name}.", item) for name, item in zip(names, own.pop(key).values(), strict=True)]
    yield "".join(f"{_key(key)} = {inline(value)}\n" for key, value in own.items())
    for header, path, table in inner:
        first, *rest = _sections(table, path)
        yield from (f"{header}\n{first}", *rest)


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[a-z0-9_-]+", str(name)) else inline(str(name))


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {inline(item)}' for key, item in value.items())} }}"
    if isinstance(value, Unreadable):
        return inline(value.message)
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return json.dumps(value, ensure_ascii=False, default=float).replace("\x7f", "\\u007f")
    return str(float(value)) if hasattr(value, "__float__") else str(value)
