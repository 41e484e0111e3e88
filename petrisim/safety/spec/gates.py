"""The condition `fails_when`, as a tree of gates over the groups."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import TypeAlias

from petrisim import limits
from petrisim.errors import ModelError, did_you_mean
from petrisim.fault_trees.diagrams.structure import Structure
from petrisim.language import syntax
from petrisim.language.expression_parser import parse_expression
from petrisim.language.tokens import canonical
from petrisim.safety.spec.values import BadValueError

_TOO_MANY = f"has more than {limits.CUT_SETS:,} cut sets"


@dataclass(frozen=True)
class Gate:
    """An OR gate (`|`, blocks in series) or an AND gate (`&`, blocks in parallel). A true input is a failed block."""

    sign: str
    inputs: tuple[Block, ...]


Block: TypeAlias = Gate | int  # a number is a group, counted from 0
NEVER, ALWAYS = Gate("|", ()), Gate("&", ())


def gate(sign: str, inputs: Iterable[Block]) -> Block:
    """The gate in its simplest form."""
    flat: list[Block] = []
    for block in inputs:
        if block == (ALWAYS if sign == "|" else NEVER):
            return block
        flat += block.inputs if isinstance(block, Gate) and block.sign == sign else [block]
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else Gate(sign, distinct)


def members(block: Block) -> list[int]:
    return [block] if isinstance(block, int) else sorted({group for inner in block.inputs for group in members(inner)})


def given(block: Block, group: int, down: bool) -> Block:
    """The condition that remains when the state of one group is known (its Shannon cofactor)."""
    if isinstance(block, Gate):
        return gate(block.sign, (given(inner, group, down) for inner in block.inputs))
    return block if block != group else ALWAYS if down else NEVER


def text_of(block: Block, name: Callable[[int], str]) -> str:
    if isinstance(block, int):
        return name(block)
    parts = (name(inner) if isinstance(inner, int) else f"({text_of(inner, name)})" for inner in block.inputs)
    return f" {block.sign} ".join(parts) or ("true" if block == ALWAYS else "false")


def structure_of(block: Block, size: int) -> Structure:
    if isinstance(block, int):
        return Structure(size, ((block,),))
    families = [structure_of(inner, size).cut_sets for inner in block.inputs]
    if (sum if block.sign == "|" else math.prod)(map(len, families)) > limits.CUT_SETS:
        raise BadValueError(_TOO_MANY)
    if block.sign == "|":
        return Structure.of(size, (cut_set for family in families for cut_set in family))
    return Structure.of(size, (sum(choice, ()) for choice in product(*families)))


def read_condition(text: str, names: Sequence[str]) -> Block:
    """Parses `sis & relief`, or a vote such as `a + b + c >= 2`. Group names never need backticks here."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    quoted = re.sub(
        rf"`(?:[^`]|``)+`|(?<!\w)({known})(?!\w)",
        lambda match: f"`{match[1].replace('`', '``')}`" if match[1] else match[0],
        canonical(" ".join(text.split())),
    )
    try:
        return _block(parse_expression(quoted, "fails_when"), names)
    except ModelError as error:
        words = [word for word in re.findall(r"\w+", re.sub("`[^`]*`", "", quoted)) if word not in ("and", "or")]
        hint = did_you_mean(words[0], names) if words else ""
        raise BadValueError(f"cannot be read: {error.faults[0].message}", hint or _usage(names)) from None


def _usage(names: Sequence[str]) -> str:
    return f"join the groups ({', '.join(names)}) with & if all of them must fail, or with | if one failure is enough"


def _block(node: syntax.Node, names: Sequence[str]) -> Block:
    match node:
        case syntax.Name(indices=()) if node.base in names:
            return names.index(node.base)
        case syntax.Name():
            raise BadValueError(f"names an unknown group, {node.base}", did_you_mean(node.base, names) or _usage(names))
        case syntax.Chain() if node.signs[0] in ("&", "|"):
            return gate(node.signs[0], [_block(operand, names) for operand in node.operands])
        case syntax.Call(function="all" | "any") if node.arguments and not node.options:
            return gate("&" if node.function == "all" else "|", [_block(item, names) for item in node.arguments])
        case syntax.Chain(signs=(">=" | ">",), operands=(syntax.Chain() as total, syntax.Number() as bound)):
            if set(total.signs) == {"+"} and 0 <= bound.value <= len(total.operands):
                least = math.ceil(bound.value) if node.signs[0] == ">=" else math.floor(bound.value) + 1
                if math.comb(len(total.operands), least) > limits.CUT_SETS:
                    raise BadValueError(_TOO_MANY)
                inputs = [_block(operand, names) for operand in total.operands]
                if 1 <= least <= len(inputs):
                    return gate("|", (gate("&", chosen) for chosen in combinations(inputs, least)))
    raise BadValueError("may contain only group names, &, | and votes such as a + b + c >= 2", _usage(names))
