"""Writes names, numbers and syntax trees as text that the parser reads back unchanged."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import TypeAlias

from petrisim.language import syntax
from petrisim.language.source import Source
from petrisim.language.syntax import NEGATION, NOT, POWER, PRECEDENCE, RESERVED, Node
from petrisim.language.table import TableRow
from petrisim.language.tokens import NAME, tokenize
from petrisim.laws import LAWS, law_number

_INDEXED = re.compile(r"(.+)(\[(?:0|-?[1-9][0-9]{0,14})(?:,(?:0|-?[1-9][0-9]{0,14}))*\])")
_SEGMENT = re.compile(r"([^.\[\]]+)(?:\[(.*?)\])?(?:\.(?=.)|\Z)")
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,11}")
# What to write in place of a name: the value of a counter, or the full name of something in an instance.
Replacements: TypeAlias = Mapping[str, int | TableRow | str]
_NO_COUNTERS: Replacements = MappingProxyType({})


def quote(name: str) -> str:
    """`name` as it is written in a net, in backticks if it needs them. A line break becomes a space."""
    indexed = _INDEXED.fullmatch(name)
    return quote_whole(indexed[1]) + indexed[2] if indexed else quote_whole(name)


def reference(name: str) -> str:
    """A full name as it is written outside all components: `P[P-101A].up` becomes `P["P-101A"].up`."""
    segments, end = [], 0
    while end < len(name) and (found := _SEGMENT.match(name, end)):
        items = [] if found[2] is None else found[2].split(",")
        if any(item != item.strip() or not item for item in items):
            items = [found[2]]
        indices = ", ".join(item if _WHOLE.fullmatch(item) else text_literal(item) for item in items)
        segments.append(quote_whole(found[1]) + (f"[{indices}]" if indices else ""))
        end = found.end()
    return ".".join(segments) if end == len(name) else quote(name)


def text_literal(text: str) -> str:
    """Any text in double quotes. A line break becomes a space."""
    return '"' + " ".join(text.replace('"', '""').splitlines()) + '"'


def quote_whole(name: str) -> str:
    """As `quote`, but brackets in it are not indices."""
    if name.isascii() and name.isidentifier():
        return f"`{name}`" if name in RESERVED else name
    tokens = tokenize(Source("", name))
    if len(tokens) == 4 and tokens[1].kind == NAME and tokens[1].end - tokens[1].start == len(name):
        return name
    return "`" + " ".join(name.replace("`", "``").splitlines()) + "`"


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(float(value)).removesuffix(".0"))


def comment(text: str) -> str:
    """Any text as comment lines."""
    return "\n".join(f"// {line}".rstrip() for line in text.splitlines() or [""])


def expression_text(node: Node, counters: Replacements = _NO_COUNTERS, min_precedence: int = 0) -> str:
    """`node` as text, with the values of `counters` filled in. Below `min_precedence`, it is put in brackets."""
    level = POWER + 1
    match node:
        case syntax.Number():
            text = node.text
        case syntax.Keyword():
            text = node.word
        case syntax.Text():
            text = text_literal(node.value)
        case syntax.Name():
            text = _name_text(node, counters)
            level = NEGATION if text[0] == "-" else level
        case syntax.Marking():
            is_numbered = re.fullmatch("[0-9]+", node.place.base) and not node.place.indices
            is_numbered = is_numbered and not node.place.members and node.place.base not in counters
            text = "#" + (node.place.base if is_numbered else expression_text(node.place, counters))
        case syntax.Unary(sign="+"):
            text = f"({expression_text(node.operand, counters)})"
        case syntax.Unary():
            level = NOT if node.sign == "!" else NEGATION
            # No brackets are added to `!a * b`, so that it still causes its warning.
            operand_level = NOT if syntax.negates_arithmetic(node) else POWER
            text = node.sign + expression_text(node.operand, counters, operand_level)
        case syntax.Chain():
            level = PRECEDENCE[node.signs[0]]
            first, *others = (expression_text(operand, counters, level + 1) for operand in node.operands)
            text = first + "".join(f" {sign} {other}" for sign, other in zip(node.signs, others, strict=True))
        case syntax.Call():
            items = [expression_text(item, counters) for item in node.arguments]
            items += [f"{word} = {expression_text(value, counters)}" for word, value in node.options.items()]
            text = f"{node.function}({', '.join(items)})"
        case syntax.Comprehension():
            text = " ".join([expression_text(node.item, counters), *(range_text(r, counters) for r in node.ranges)])
    return f"({text})" if level < min_precedence else text


def _name_text(name: syntax.Name, counters: Replacements) -> str:
    def indices(part: syntax.Name) -> str:
        return f"[{', '.join(expression_text(index, counters) for index in part.indices)}]" if part.indices else ""

    members = "".join(f".{quote_whole(member.base)}{indices(member)}" for member in name.members)
    value = counters.get(name.base)
    if isinstance(value, TableRow):
        return f"{reference(value.table)}{members}[{text_literal(value.key)}]" if members else text_literal(value.key)
    is_replaced = isinstance(value, str) or (value is not None and not name.indices)
    return (str(value) if is_replaced else quote_whole(name.base)) + indices(name) + members


def range_text(loop: syntax.Range, counters: Replacements = _NO_COUNTERS) -> str:
    last = f"..{expression_text(loop.last, counters)}" if loop.last else ""
    condition = f" if {expression_text(loop.condition, counters)}" if loop.condition else ""
    return f"for {loop.counter} in {expression_text(loop.first, counters)}{last}{condition}"


def arc_text(place: str, weight: str) -> str:
    """One arc, from the texts of its place and its weight."""
    return place if weight == "1" else f"{weight}*{place}" if re.fullmatch("[0-9]+", weight) else f"({weight})*{place}"


def law_text(law: syntax.Law, counters: Replacements = _NO_COUNTERS) -> str:
    texts = [expression_text(node, counters) for node in law.arguments.values()]
    if law.name in ("exp", "drc"):
        return f"{law.name} {texts[0]}"
    if not LAWS[law_number(law.name, law.arguments)].takes_list:
        texts = [f"{key} = {text}" for key, text in zip(law.arguments, texts, strict=True)]
    age = [f"age = {expression_text(law.age, counters)}"] if law.age else []
    return f"{law.name}({', '.join([*texts, *age])})"
