"""The names that a net declares, and hints for a name that is unknown or of the wrong kind."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from petrisim.errors import ModelError, did_you_mean
from petrisim.language import syntax
from petrisim.language.syntax import Node
from petrisim.language.table import TableRow
from petrisim.language.writer import text_literal
from petrisim.model.elaboration.scope import Scope
from petrisim.model.elaboration.spelling import Speller
from petrisim.model.flat.origins import Instance, Origin
from petrisim.notice import listed

_LIKE_A_KEY = re.compile(r"(?=[\w -]{0,60}[A-Z])\w(?:[\w-]| - ){1,60}(?=[\],])")
# The key is the declared kind of a name, and the kind that is needed.
WRONG_KIND = {
    ("place", "value"): "write #{} for its tokens",
    ("place", "var"): "use arcs to move tokens: P -> Q",
    ("param", "var"): "declare it with var to assign it",
    ("let", "var"): "a let always equals its expression; declare it with var to assign it",
    ("transition", "value"): "a measure can count firings({})",
    ("measure", "value"): "a measure is known only after the run, so only another measure can read it",
    ("instance", "value"): "write {}.NAME for one of its names",
    ("table", "value"): "write for e in {}, and then e.FIELD",
    ("param", "table"): "write a loop over numbers as: for i in 1..{}",
    **{(kind, "place"): "only a place has tokens: read {} without #" for kind in ("param", "var", "let")},
}


class Symbols:
    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        self.bases: set[str] = set()  # the names that are declared outside all components, without their indices
        self.instances: dict[str, Instance] = {}
        self.families: dict[str, list[str]] = {}  # the full names of each base

    def is_declared(self, base: str, scope: Scope) -> bool:
        """Whether a statement in `scope` sees this name."""
        if base in scope.counters or not (instance := scope.instance):
            return base in scope.counters or base in self.bases
        return base in instance.names or base in instance.file_parameters

    def hint_for(self, name: syntax.Name, scope: Scope, full: str = "") -> str:
        base, instance = name.base, scope.instance
        if isinstance(scope.counters.get(base), TableRow):
            field = name.members[0].base if name.members else "FIELD"
            return f"a cell is not a name, but it can be an index, as in P[{base}.{field}]"
        if instance and not self.is_declared(base, scope):
            hidden = "a component sees only its arguments, its own names and the parameters of its own file"
            if base in self.bases:
                return f"{hidden}; pass {base} as an argument"
            return did_you_mean(base, [*instance.names, *instance.file_parameters][:500]) or hidden
        # The longest start of the name that is an instance shows which of its parts is unknown.
        part = name
        for member, end in zip(name.members[::-1], _owner_ends(full, name), strict=False):
            if owner := self.instances.get(full[:end]):
                instance, part = owner, member
                break
        if part is not name and instance and part.base not in instance.names:
            known = sorted(instance.names)
            return did_you_mean(part.base, known[:500]) or f"{instance.name} has {listed(known, 20)}"
        stem = instance.prefix + part.base if instance and part.base in instance.names else part.base
        if (origin := self.origins.get(stem)) and part is name and name.members and not name.indices:
            return f"{stem} is {kind_text(origin.statement.kind)}, so it has no {name.members[0].base}"
        if declared := self.families.get(stem) or ([stem] if origin else []):
            return f"the net declares {declared[0]}" + (f" to {declared[-1]}" if len(declared) > 1 else "")
        if instance or base in self.bases:
            where = "in a loop that has no iterations or is not expanded yet, or under an if that does not hold"
            return f"{part.base} is declared only {where}"
        return self.speller.hint(base)

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.bases)


def kind_text(kind: str) -> str:
    return f"an {kind}" if kind[0] in "ai" else f"a {kind}"


def _owner_ends(full: str, name: syntax.Name) -> Iterator[int]:
    """For each member from the last to the first, where the name of its owner ends in `full`."""
    end = len(full)
    for member in reversed(name.members):
        yield (end := max(full.rfind(f".{member.base}", 0, end), 0))


def with_hint_on_keys(error: ModelError, index: Node) -> ModelError:
    """A key prints as `P[P-101A]`, and is easily copied like that."""
    written = _LIKE_A_KEY.match(index.at.source.text, index.at.offset)
    if not written or not all(entry.message.startswith("unknown name") for entry in error.faults):
        return error
    first = error.faults[0]
    if first.hint.startswith("did you mean") and not re.search(r"\d", written[0]):
        return error
    key = written[0].replace(" ", "")
    return type(error)([replace(first, hint=f"if {key} is a key, write {text_literal(key)}")])
