"""Quantities as data sheets print them, such as `2,5 × 10⁻⁶ h⁻¹`, rewritten in the net language."""

from __future__ import annotations

import re
import unicodedata

from petrisim.language.tokens import DASHES

_PASTED = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("\u200b\u2060\ufeff", ""))
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"(?<![\d.,])(?<!e-)\d{1,3}(?: \d{3})+(?!\d)", lambda digits: digits[0].replace(" ", "")),
        (r"(?<=\d),(?=\d)", "."),
        # A power of ten that is pasted from a page often loses its raised position.
        (r"(?<=\d) ?[x×*·⋅] ?10 ?(?:\^ ?|(?=-))([-+]?\d+)(?![\d.])", r"e\1"),
        (r"\bper\b", "/"),
        (r"(?<=\d) ?(?:FPMH|/ ?million hours)$", " / 1000000 h"),
        (r"(?<=\d) ?μ(?= ?/)", "e-6"),
        # As in h-1; but the e of 1e-1 is no unit.
        (r"(?<=\d) ?(?!e-)([a-z]+)\^?-1$", r" /\1"),
        (r"(?<=\d) (?:1 ?/ ?([a-z]+)|\[1?/([a-z]+)\])$", r" /\1\2"),
    )
]


def in_net_language(text: str) -> str:
    raised = re.sub("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    plain = " ".join(unicodedata.normalize("NFKC", raised).translate(_PASTED).split())
    for pattern, replacement in _REWRITES:
        plain = pattern.sub(replacement, plain)
    return plain
