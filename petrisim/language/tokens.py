"""Splits a net's text into tokens, and decides where each statement ends."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from petrisim import limits
from petrisim.errors import Fault, ModelError
from petrisim.language.source import Position, Source
from petrisim.language.syntax import PRECEDENCE, RESERVED
from petrisim.language.units import is_attached_unit

NAME, QUOTED, NUMBER, NEWLINE, END, STRAY = "a name", "a quoted name", "a number", "a new line", "the end", "stray"
TEXT = "a text"


@dataclass(slots=True)
class Token:
    kind: str  # one of the constants above, or the symbol or reserved word itself
    text: str
    start: int
    end: int


# A word processor may replace a hyphen by these: the minus sign, the en dash, and three other hyphens.
DASHES = "\u2212\u2013\u2010\u2011\u2012"
_PLAIN_DASHES = str.maketrans(dict.fromkeys(DASHES, "-"))
# Every kind of space, and the zero-width characters that pasted text often contains.
_BLANK = r"[\t\v\f\r \x85\xa0\u1680\u2000-\u200b\u200e\u200f\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]"
_NUMBER = rf"(?:[0-9]+(?:(?:_[0-9]{{3}}){{1,100}}|)(?:\.(?!\.)[0-9]*|)|\.[0-9]+)(?:[eE][-+{DASHES}]?[0-9]+|)"
_WORD = r"[\w\u0300-\u036f]"
# It matches at every offset. An optional part is written `(?:x|)`, which is faster than `(?:x)?`.
_TOKEN = re.compile(
    rf"{_BLANK}*(?://[^\n]*|)(?:"
    rf"(?P<sign>[-{DASHES}]>|\?\?|!!|==|!=|<=|>=|&&|\|\||\.\.|\.(?![0-9])|[-+*/^&|!<>=,:#%()\[\]{{}}{DASHES}×·⋅÷≤≥≠→])"
    rf"|(?P<number>{_NUMBER})(?:(?P<tail>{_WORD}+)|)"
    rf"|(?P<word>{_WORD}+)"
    r"|(?P<newline>\n)"
    r"|`(?P<quoted>(?:[^`\n]|``){1,10000})`"
    r'|"(?P<text>(?:[^"\n]|""){0,10000})"|[“„](?P<pasted>[^“”"\n]{0,10000})[”“]'
    r"|(?P<stray>.)|\Z)"
)
_SYNONYMS = {
    "&&": "&", "and": "&", "||": "|", "or": "|", "not": "!",
    "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->",
    **dict.fromkeys(DASHES, "-"), **{f"{dash}>": "->" for dash in DASHES},
}  # fmt: skip
_BRACKETS = {"(": 1, "[": 1, ")": -1, "]": -1}
_CONTINUES_AFTER = frozenset((*PRECEDENCE, ",", "??", "!!"))
_CONTINUES_BEFORE = frozenset(("??", "!!", "&", "|"))


def canonical(name: str) -> str:
    """One spelling for names that look the same: composed accents, and the micro sign as the Greek letter."""
    if name.isascii() or len(name) > 4 * limits.NAME_LENGTH:  # refused later, and slow to normalize
        return name
    return unicodedata.normalize("NFC", name).replace("\u00b5", "\u03bc")


def plain_text(text: str) -> str:
    """One spelling for the texts and keys that look the same, whatever spaces they have."""
    return canonical(" ".join(text.replace("\u200b", "").replace("\ufeff", "").split()))


def tokenize(source: Source, *, inside_statement: bool = False) -> list[Token]:
    """The tokens, after one dummy token. With `inside_statement`, a `#` at the start does not begin a comment."""
    text, tokens = source.text, [Token("," if inside_statement else NEWLINE, "", 0, 0)]
    if text.count("\n") > limits.LINES:
        raise ModelError([Fault(source.file, f"the text has more than {limits.LINES:,} lines")])
    depth, matches = 0, _TOKEN.finditer(text)
    while group := (match := next(matches)).lastgroup:
        word, offset = match[group], match.end()
        start = offset - len(word)
        if len(tokens) > limits.WORDS:
            raise Position(source, offset).error(f"the text has more than {limits.WORDS:,} words and symbols")
        if group == "word" and word not in RESERVED:
            tokens.append(Token(NAME, word if word.isascii() else canonical(word), start, offset))
        elif group == "sign" or group == "word":
            kind = _SYNONYMS.get(word, word)
            if kind in _BRACKETS:
                depth = max(0, depth + _BRACKETS[kind])
            elif kind == "#" and tokens[-1].kind == NEWLINE:
                line_end = text.find("\n", offset)
                matches = _TOKEN.finditer(text, len(text) if line_end < 0 else line_end)
                continue
            elif kind in _CONTINUES_BEFORE and tokens[-1].kind == NEWLINE and len(tokens) > 1:
                tokens.pop()
            tokens.append(Token(kind, word, start, offset))
        elif (group == "number" or group == "tail") and _starts_member(tokens[-1], match):
            tokens.append(Token(".", ".", tokens[-1].end, tokens[-1].end + 1))
            matches = _TOKEN.finditer(text, tokens[-1].end)
        elif group == "number":
            tokens.append(Token(NUMBER, word if word.isascii() else word.translate(_PLAIN_DASHES), start, offset))
        elif group == "newline":
            if depth == 0 and tokens[-1].kind != NEWLINE and tokens[-1].kind not in _CONTINUES_AFTER:
                tokens.append(Token(NEWLINE, "", start, offset))
        elif group == "tail":
            tokens += _number_or_name(match)
        elif group == "quoted":
            tokens.append(Token(QUOTED, canonical(word.replace("``", "`")), start - 2, offset))
        elif group == "text" or group == "pasted":
            tokens.append(Token(TEXT, word.replace('""', '"'), start - 2, offset))
        else:
            tokens.append(Token(STRAY, canonical(word), start, offset))
    tokens += (Token(NEWLINE, "", len(text), len(text)), Token(END, "", len(text), len(text)))
    return tokens


def _starts_member(before: Token, match: re.Match[str]) -> bool:
    """In `A.1oo2`, the point is not a decimal point. In `speed.5` it is."""
    is_attached = match["number"][0] == "." and before.end == match.start("number")
    return is_attached and before.kind in (NAME, QUOTED, "]") and before.text not in ("speed", "servers")


def _number_or_name(match: re.Match[str]) -> list[Token]:
    number, tail, start, end = match["number"], match["tail"], match.start("number"), match.end()
    if not is_attached_unit(tail) and re.fullmatch(r"\w+", number):
        return [Token(NAME, canonical(number + tail), start, end)]
    middle = start + len(number)
    return [Token(NUMBER, number.translate(_PLAIN_DASHES), start, middle), Token(NAME, tail, middle, end)]
