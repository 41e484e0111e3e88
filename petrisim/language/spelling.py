"""Decides whether two names differ only in their spelling.

Misspellings are found with the four edits of Damerau (1964), Communications of the ACM 7(3), 171-176.
"""

import unicodedata

TRUTH_WORDS = {
    **dict.fromkeys(("true", "yes", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "falsch", "nein", "faux", "non"), False),
}
_SPELT = {"λ": "lambda", "β": "beta", "μ": "mu", "τ": "tau"}


def folded(name: str) -> str:
    """`name` without the differences that people do not mean: letter case, spaces, `_`, `-` and `.`."""
    lower = unicodedata.normalize("NFKC", name).casefold()
    return "".join(
        _SPELT.get(c, c) for c in lower if c not in " _-.`\u200b\ufeff\u2010\u2013\u2212" and not c.isspace()
    )


def is_within(a: str, b: str, edits: int) -> bool:
    """Whether at most `edits` insertions, deletions, substitutions or swaps of adjacent letters turn `a` into `b`."""
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    if a == b or edits == 0:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(is_within(x, y, edits - 1) for x, y in rests)
