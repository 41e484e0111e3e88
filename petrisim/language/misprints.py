"""Finds printed forms of a number, such as `2.5*10-6`, that the grammar would read as arithmetic with another value."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice

from petrisim import limits
from petrisim.language.numerals import DIGITS, START
from petrisim.language.tokens import DASHES

_MINUS = f"[-{DASHES}]"
# When a power of ten is pasted from a document, the superscript often becomes normal text.
LOST_MINUS_POWER = re.compile(rf"{START}(?P<digits>{DIGITS}) ?(?P<sign>[xX×*·⋅]) ?10 ?{_MINUS}(?P<power>\d+)(?![\d.])")
MISPRINT_HINT = "write the plain number, or use brackets if arithmetic is meant"
_QUOTED_OR_COMMENT = re.compile(r'`[^`\n]*`|"[^"\n]*"|//.*|^[^\S\n]*#.*', re.MULTILINE)
# A fast filter: every misprint contains one of these, but a name such as `pump10` does not. The r is that of `per`.
_SUSPECT = re.compile(rf"[·⋅±]|[ xX×*./r]10|\.\d\d0|\+/?{_MINUS}")
_MISPRINTS = [
    (re.compile(pattern), meaning)
    for pattern, meaning in (
        (rf"{START}(\d+)[·⋅](?!10 ?(?:[\^*]|{_MINUS}))(\d+)(?![\d.])", r"\1.\2"),
        (rf"{START}(\d+)\.10 ?(?:\^ ?{_MINUS}|{_MINUS})(\d+)(?![\d.])", r"\1e-\2"),
        (rf"{START}({DIGITS}) ?[xX×*·⋅] ?10[eE]({_MINUS}\d+)", r"\1e\2"),
        (rf"{START}({DIGITS}) ?[xX×·⋅] ?10([2-9])(?![\d.])", r"\1e\2"),
        (rf"{START}({DIGITS}) ?\* ?10([4-9])(?= ?h)", r"\1e\2"),
        (r"(?:/|\bper) ?10([69])(?= ?h)", r"/ 1e\1"),
        (r"/ ?([1-9]\d{0,2})\.(\d\d0)(?![\deE])", r"/ \1\2"),
        (rf"(?: \+/?{_MINUS}|±) ?\d+", "a tolerance"),
    )
]


def misprints(text: str) -> Iterator[tuple[re.Match[str], str]]:
    """Each misprint in `text`, with its likely meaning."""
    if _SUSPECT.search(text):
        for pattern, meaning in _MISPRINTS:
            yield from ((found, found.expand(meaning)) for found in pattern.finditer(text))


@lru_cache(maxsize=1)  # a sweep calls this with the same text for each case
def misprints_in_net(text: str) -> list[tuple[int, str]]:
    """The offset and the warning of each misprint in the text of a net."""
    messages, offset = list[tuple[int, str]](), 0
    for line in _QUOTED_OR_COMMENT.sub(lambda found: " " * len(found[0]), text).split("\n"):
        if _SUSPECT.search(line) and len(messages) < limits.ERRORS:
            lost = ((found, f"{found['digits']}e-{found['power']}") for found in LOST_MINUS_POWER.finditer(line))
            for found, meaning in islice(chain(lost, misprints(line)), limits.ERRORS):
                message = f"{found[0].strip()} is read as arithmetic, but may mean {meaning}; {MISPRINT_HINT}"
                messages.append((offset + found.start(), message))
        offset += len(line) + 1
    return messages
