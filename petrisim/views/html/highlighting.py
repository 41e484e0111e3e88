"""Colours the text of a net. Pygments finds `NetLexer` under the name `pn`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from markupsafe import Markup, escape
from pygments import token
from pygments.lexer import Lexer

from petrisim.errors import ModelError
from petrisim.language import tokens
from petrisim.language.source import Source
from petrisim.language.syntax import RESERVED, STRUCTURE_WORDS
from petrisim.language.units import find_unit

if TYPE_CHECKING:
    from pygments.token import _TokenType

_MAX_CHARACTERS = 200_000  # above this, a browser would be slow with a span for each word
_STATEMENTS = frozenset((*STRUCTURE_WORDS, "else"))
_CLAUSES = frozenset(("reset", "restart", "servers", "speed", "sheet", "if"))
_OPERAND_ENDS = frozenset((tokens.NAME, tokens.QUOTED, tokens.NUMBER, tokens.TEXT, *")]%", "true", "false", "memory"))
_KINDS = {
    tokens.NUMBER: token.Number,
    tokens.TEXT: token.String,
    tokens.QUOTED: token.Name,
    tokens.STRAY: token.Error,
    **dict.fromkeys("()[]{},:.", token.Punctuation),
    **dict.fromkeys(("??", "!!"), token.Keyword),
    **dict.fromkeys(("exp", "drc"), token.Name.Builtin),
}
_COLOURED = frozenset((token.Keyword, token.Comment, token.Name.Builtin, token.Number, token.String))


class NetLexer(Lexer):
    """It uses the parser's own tokens, so it agrees with the parser on what a comment is."""

    name = "petrisim net"
    aliases = ("pn", "petrisim")
    filenames = ("*.pn",)

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, "_TokenType", str]]:
        try:
            found = tokens.tokenize(Source("", text))
        except ModelError:  # it exceeds a limit
            yield 0, token.Text, text
            return
        end = 0
        for index, word in enumerate(found):
            if word.start > end:
                between = text[end : word.start]
                yield end, token.Comment if "//" in between or "#" in between else token.Whitespace, between
            if word.end > word.start:
                yield word.start, _kind(*found[index - 1 : index + 2]), text[word.start : word.end]
            end = word.end


def _kind(before: tokens.Token, word: tokens.Token, after: tokens.Token) -> "_TokenType":
    if word.kind == tokens.NEWLINE:
        return token.Whitespace
    if before.kind == tokens.NUMBER and word.kind in (tokens.NAME, "%") and find_unit(word.text):
        return token.Number
    if word.kind != tokens.NAME:
        return _KINDS.get(word.kind, token.Keyword if word.text in RESERVED else token.Operator)
    # These words are not reserved, so only their position tells them from a name.
    if word.text in _STATEMENTS and before.kind in (tokens.NEWLINE, "{", "}"):
        return token.Keyword
    if word.text in _CLAUSES and before.kind in _OPERAND_ENDS:
        return token.Keyword
    return token.Name.Builtin if after.kind == "(" else token.Name


def highlighted(text: str) -> Markup:
    """The same characters as HTML, in spans with the CSS classes of Pygments."""
    if len(text) > _MAX_CHARACTERS:
        return escape(text)
    return Markup().join(
        Markup('<span class="{}">{}</span>').format(token.STANDARD_TYPES[kind], part) if kind in _COLOURED else part
        for _, kind, part in NetLexer().get_tokens_unprocessed(text)
    )
