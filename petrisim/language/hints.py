"""Hints for syntax errors: what the author may have meant by a token that the grammar does not allow."""

from petrisim.errors import shortened
from petrisim.language.tokens import NAME, NEWLINE, NUMBER, STRAY, TEXT, Token
from petrisim.language.units import SYMBOLS, find_unit

_QUOTES = 'a text has a double quote at each end, "pump"; quote a name with backticks: `Valve open`'
_BY_PAIR = {
    "**": "write a power as a ^ b",
    "/*": "a comment starts with // and runs to the end of the line",
    "=<": "write <=",
    "<>": "write != for not equal",
    ":=": "write = without the colon",
}
# These hints apply no matter which token was expected.
_BY_SIGN = {
    "#": "a comment after a statement starts with //",
    "%": "% is a unit and follows a number; for a remainder write mod(a, b)",
    ";": "write one statement per line",
    "`": "a quoted name ends with a second backtick on the same line",
    "?": "guards start with ??",
    **dict.fromkeys(("per", "⁻"), "write a rate as 2.5e-6 /h"),
    **{word.upper(): f"write {word}" for word in ("and", "or", "not")},
    **dict.fromkeys("\"'“”„‘’", _QUOTES),
}


def decimal_comma(before: Token, token: Token, after: Token) -> str:
    """The hint for a comma directly between two digits. It is empty for any other token."""
    has_no_space = before.end == token.start and token.end == after.start
    if token.kind == "," and before.kind == NUMBER and has_no_space and after.text[:1].isdigit():
        whole, rest = shortened(before.text, 40), shortened(after.text, 40)
        thousands = f" or {whole}{rest}" if len(rest) == 3 and rest.isdigit() and whole != "0" else ""
        return f"write {whole}.{rest}{thousands}, or put a space after the comma between two items"
    return ""


def hint_at(before: Token, token: Token, after: Token, parser_hint: str) -> str:
    """The best hint for the unexpected `token`. `parser_hint` describes what the parser expected."""
    if token.kind == TEXT:
        return parser_hint or _QUOTES
    for first, second in ((before, token), (token, after)):
        if first.end == second.start and (hint := _BY_PAIR.get(first.text + second.text)):
            return hint
    if token.kind == STRAY and not token.text.isascii() and token.text not in _BY_SIGN:
        return "a name with this character needs backticks; if your editor shows another character, save as UTF-8"
    if hint := _BY_SIGN.get(token.text) or decimal_comma(before, token, after) or parser_hint:
        return hint
    if token.kind == "=":
        return "write >=" if after.kind == ">" else "write == to compare"
    if token.kind == NUMBER and before.kind == "%":
        return _BY_SIGN["%"]
    if token.kind == NUMBER and before.kind == NUMBER:
        return "a number cannot contain spaces: write 1000 or 1_000"
    if token.kind == NAME and before.kind == NUMBER and token.text.upper() == "FPMH":
        return f"FPMH is a unit in options and tables, but not in a net; write ({before.text} / 1e6 h)"
    if token.kind == NAME and before.kind == NUMBER:
        return f"{shortened(token.text, 40)} is not a unit; the units are {' '.join(SYMBOLS)}"
    if token.kind == NAME and find_unit(token.text):
        return f"a unit can only follow a number: write * 1 {token.text}"
    if token.kind == NEWLINE:
        return "a statement continues on the next line after a comma or an operator, and inside brackets"
    return ""
