"""Seeded fuzzing. PETRISIM_FUZZ_SECONDS=120 makes each test that uses `rounds` go on for that long."""

import os
import random
import re
import time
from itertools import count

NUMBERS = (
    "0", "1", "-1", "2", "0.5", "1,5", "17", "1e3", "1e9", "1e30", "1e308", "1e999", "1e-30", "1e-320", "9" * 400,
    "9" * 5000, "nan", "inf", "-0", "", "٣", "²", "1_0", "0x1F", "1e", "9^9^9", "10%", "8 h",
)  # fmt: skip
SIGNS = (*"()[]{}<>,;:=#%^*/+-&|!`'\".\\@$~ \t\n\r\0\x1b−µ²½é\u0301\u2028\ufeff\u202e😀", "//", "/*", "&#0;", "..")
_WORD = re.compile(r"\d[\d.]*(?:[eE][-+]?\d+)?|[^\W\d][\w-]*|\s+|.", re.DOTALL)
_ELEMENT = re.compile(r"<([\w-]+)[^<>]*/>|<([\w-]+)[^<>]*>(?:(?!<\2[ >]).){0,600}?</\2>", re.DOTALL)


def rounds(quick):
    deadline = time.monotonic() + float(os.environ.get("PETRISIM_FUZZ_SECONDS", "0"))
    for seed in count():
        if seed >= quick and time.monotonic() > deadline:
            return
        yield random.Random(seed)


def mutated(rng, text, other):
    """`text` with one change. `other` is a text of the same kind, which lends its words and lines."""
    change = rng.choice((_number, _number, _alike, _alike, _alike, _sign, _part, _part, _part, _cut, _repeated))
    return change(rng, text, other)


def _replaced(rng, text, is_wanted, new):
    words = _WORD.findall(text) or [""]
    at = rng.choice([index for index, word in enumerate(words) if is_wanted(word)] or [0])
    words[at] = new(words[at])
    return "".join(words)


def _number(rng, text, other):
    return _replaced(rng, text, lambda word: word[:1].isdigit(), lambda _: rng.choice(NUMBERS))


def _alike(rng, text, other):
    names = [word for word in _WORD.findall(rng.choice((text, other))) if word[0].isalpha()] or ["x"]
    return _replaced(rng, text, lambda word: word[:1].isalpha(), lambda _: rng.choice(names))


def _sign(rng, text, other):
    return _replaced(rng, text, bool, lambda word: rng.choice(("", word)) + rng.choice(SIGNS))


def _spans(text):
    """Its XML elements or else its lines, and for a text of one line its words."""
    starts = [found.start() for found in re.finditer(r"<\w", text)][:400]
    found = [element for start in starts if (element := _ELEMENT.match(text, start))]
    return [part.span() for part in found or re.finditer(r".*\n" if "\n" in text else _WORD, text)] or [(0, 0)]


def _part(rng, text, other):
    (start, end), source = rng.choice(_spans(text)), rng.choice((text, other))
    new = source[slice(*rng.choice(_spans(source)))]
    return text[:start] + rng.choice(("", new, new + text[start:end])) + text[end:]


def _cut(rng, text, other):
    start = rng.randrange(len(text) + 1)
    return text[:start] + text[start + rng.choice((1, 2, 10, len(text))) :]


def _repeated(rng, text, other):
    """Long and deep input finds recursion and quadratic work."""
    times, (start, end) = rng.choices((2, 3, 70, 3000), (8, 4, 4, 1))[0], rng.choice(_spans(text))
    if rng.random() < 0.5:
        before, after = rng.choice(("()", "[]", "{}", ("-", ""), ("!", ""), ("<not>", "</not>"), ("<neg>", "</neg>")))
        if before[0] == "<":
            return text[:start] + before * times + text[start:end] + after * times + text[end:]
        return _replaced(rng, text, str.isalnum, lambda word: before * times + word + after * times)
    if rng.random() < 0.5:
        start = rng.randrange(start, end + 1)
        end = start + rng.randint(1, 8)
    return text[:start] + text[start:end][:100] * times + text[end:]
