"""Reads the name of a parameter or a measure that a caller gives, in any spelling that a net or a result has."""

import re

from petrisim.errors import OptionError
from petrisim.language.tokens import canonical, plain_text
from petrisim.model.builder_text import checked_name

_INDEX = r"""\s*(?:"(?:[^"]|"")*"|'[^']*'|-?\s*\d+)\s*"""
_NAME_PART = re.compile(
    rf"\[(?P<items>{_INDEX}(?:,{_INDEX})*)\]|\[(?P<key>.*?)\](?=\.|\Z)|(?<![^.])`(?P<quoted>.+?)`(?![^.\[])"
)


def parameter_key(name: object) -> str:
    """A parameter's name as it appears in results: `rate[1, 2]` becomes `rate[1,2]`, and quotes are removed."""
    if not isinstance(name, str):
        raise OptionError(f"the name of a parameter must be a string, not {name!r}")
    return _NAME_PART.sub(_plain_part, canonical(name.strip()))


def _plain_part(found: re.Match[str]) -> str:
    if found["quoted"]:
        return found["quoted"]
    if not found["items"]:
        return f"[{found['key'].strip()}]"
    items = (item.strip() for item in re.findall(_INDEX, found["items"]))
    plain = (plain_text(i[1:-1].replace('""', '"')) if i[0] in "\"'" else i.replace(" ", "") for i in items)
    return f"[{','.join(plain)}]"


def measure_key(name: object) -> str:
    """The name of a measure that is added from outside the net. Backticks around it are removed."""
    return _unquoted(canonical(checked_name(name)))


def _unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == "`" else name
