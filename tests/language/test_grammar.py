"""The grammar in the manual describes the texts that the parser accepts."""

import re
from functools import cache
from pathlib import Path

from petrisim import ModelError
from petrisim.language import tokens
from petrisim.language.parser import parse_statements
from petrisim.language.source import Source
from petrisim.language.syntax import RESERVED
from petrisim.language.units import find_unit
from tests.fuzzing import rounds

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "grammar.md").read_text(encoding="utf-8")
EXAMPLES = {"NAME": ["a"], "QUOTED": ["`a b`"], "NUMBER": ["2.5", "3"], "INTEGER": ["1"], "UNIT": ["h", "%"]}
EXAMPLES["TEXT"] = ['"a"']
CLOSING = {"(": ")", "[": "]", "{": "}"}
# The checks that the page gives in words.
NOT_IN_THE_GRAMMAR = re.compile(
    "cannot be chained|given twice|expected a law|does not take|needs .* too|by name|cannot hold|in a set"
)


def alternatives(words, closing):
    """Reads EBNF up to `closing`. A part is a word, or an opening bracket with the alternatives inside it."""
    found = [[]]
    while (word := next(words)) != closing:
        if word == "|":
            found.append([])
        else:
            found[-1].append((word, alternatives(words, CLOSING[word])) if word in CLOSING else word)
    return tuple(map(tuple, found))


def read_rules():
    words = iter(re.findall(r'"[^"]+"|\w+|[^\s=]', PAGE.partition("```ebnf")[2].partition("```")[0]))
    return {name: ("(", alternatives(words, ";")) for name in words}


RULES = read_rules()


def generate(part, rng, depth=0):
    if part == "NEWLINE":
        return ["\n"]
    if isinstance(part, str) and part not in RULES:
        return [rng.choice(EXAMPLES.get(part, [part.strip('"')]))]
    bracket, choices = RULES.get(part, part)
    count = 1 if bracket == "(" else int(rng.random() < 0.9 / (1 + depth / 3))
    if bracket == "{" and count and rng.random() < 0.2:
        count = 2
    return [word for _ in range(count) for inner in rng.choice(choices) for word in generate(inner, rng, depth + 1)]


def is_terminal(word, token):
    if word == "UNIT":
        return token.kind in (tokens.NAME, "%") and find_unit(token.text) is not None
    if word == "INTEGER":
        return token.kind == tokens.NUMBER and token.text.isdigit()
    if word.isupper():
        return token.kind == getattr(tokens, word)
    return word.strip('"') == (token.text if token.kind == tokens.NAME else token.kind)


def grammar_accepts(text):
    found = tokens.tokenize(Source("", text))[1:]

    @cache
    def ends(part, start):
        if isinstance(part, str) and part not in RULES:
            is_member = part == "NAME" and start and found[start - 1].kind == "." and found[start].text in RESERVED
            return {start + 1} if is_member or is_terminal(part, found[start]) else set()
        bracket, choices = RULES.get(part, part)
        reached = set() if bracket == "(" else {start}
        for choice in choices:
            positions = {start}
            for inner in choice:
                positions = {end for position in positions for end in ends(inner, position)}
            reached |= {end for position in positions for end in ends(part, position)} if bracket == "{" else positions
        return reached

    return len(found) - 1 in ends("file", 0)


def parser_error(text):
    try:
        parse_statements(Source("", text))
    except ModelError as error:
        return error.faults[0].message
    return ""


def test_the_parser_and_the_grammar_agree():
    accepted = refused = 0
    for rng in rounds(2000):
        words = generate("top", rng)
        if rng.random() < 0.5:
            words[rng.randrange(len(words))] = rng.choice(["", *words])
        text = " ".join(words).replace("a ( a =", "periodic ( every =")
        error = parser_error(text)
        if not NOT_IN_THE_GRAMMAR.search(error) or not grammar_accepts(text):
            assert grammar_accepts(text) == (not error), (text, error)
            accepted, refused = accepted + (not error), refused + bool(error)
    assert accepted > 300 and refused > 200
