"""The condition under which each element of a tree has failed, as an expression of a net."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from petrisim.fault_trees.tree import Gate, Names, Tree
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.tokens import canonical
from petrisim.language.writer import quote_whole

# Beyond these, with its inputs written out, a gate becomes a variable. A net has limits on each expression.
_MOST_TERMS, _DEEPEST = 20_000, 40
_DEEPEST_INLINED = 3


class Statement(NamedTuple):
    text: str
    source: SourceElement
    element: str = ""  # whose label belongs beside it


class Conditions:
    def __init__(self, tree: Tree, names: Names, instances: Mapping[str, str]) -> None:
        self.tree, self.names, self.instances = tree, names, instances
        self._order = [name for name in tree.below(*tree.gates) if name in tree.gates]
        self._variables, self._inlined = self._layout()
        named = sorted(tree.gates.keys() - self._inlined, key=lambda name: (not tree.gates[name].is_named, name))
        given = {name: names.take(name, "_gate") for name in named}
        self._lets = {name: quote_whole(own) for name, own in given.items()}
        self.renamed = {
            name: own for name, own in given.items() if own != canonical(name) and tree.gates[name].is_named
        }
        self.choices = {name: self.new(f"{instances[name]}_chosen") for name, e in tree.events.items() if e.share}
        ordered = (name for name, gate in tree.gates.items() if gate.kind in ("pand", "por"))
        self.broken = {name: self.new(f"{name}_out_of_order") for name in ordered}
        pairs = ((gate, spare) for spare, gates in tree.claimants.items() for gate in gates)
        self.claims = {(gate, spare): self.new(f"{gate}_has_{spare}") for gate, spare in pairs}

    def new(self, wanted: str) -> str:
        """A free name, as it is written in the net."""
        return quote_whole(self.names.take(wanted))

    def _layout(self) -> tuple[set[str], set[str]]:
        """The gates that are variables, and those that are written inside another."""
        sizes, variables, inlined = dict[str, tuple[int, int]](), set[str](), dict[str, int]()
        for name in self._order:
            gate = self.tree.gates[name]
            inner = [sizes.get(each, (3, 1)) for each in gate.inputs]
            terms, depth = 2 * len(inner) + sum(t for t, _ in inner), 1 + max((d for _, d in inner), default=0)
            terms *= 2 if gate.kind == "cardinality" else 1
            nesting = 1 + max((inlined.get(each, 0) for each in gate.inputs), default=0)
            if (terms > _MOST_TERMS or depth > _DEEPEST) and name != self.tree.top:
                variables.add(name)
                continue
            sizes[name] = terms, depth
            if not gate.is_named and nesting <= _DEEPEST_INLINED and len(self.tree.parents.get(name, ())) == 1:
                inlined[name] = nesting
        return variables, set(inlined)

    def of(self, name: str) -> str:
        """It needs no brackets around it."""
        if name in self._inlined:
            return f"({self.formula(name, self.of)})" if self.tree.gates[name].inputs else self.formula(name, self.of)
        if name in self._lets:
            return self._lets[name]
        if name in self.tree.houses:
            return quote_whole(self.tree.houses[name])
        failed = f"{quote_whole(self.instances[name])}.failed"
        return f"({self.choices[name]}.failed & {failed})" if name in self.choices else failed

    def unusable(self, gate: str, unit: str, failed: str) -> str:
        """An input of a spare gate has failed, or belongs to another gate."""
        others = [self.claims[other, unit] for other in self.tree.claimants.get(unit, ()) if other != gate]
        return f"({' | '.join([failed, *others])})" if others else failed

    def formula(self, name: str, of: Callable[[str], str]) -> str:
        """The gate over the conditions `of` its inputs."""
        gate = self.tree.gates[name]
        inputs = list(map(of, gate.inputs))
        if gate.kind == "spare":
            return " & ".join(self.unusable(name, *pair) for pair in zip(gate.inputs, inputs, strict=True))
        if name in self.broken:
            return " & ".join([*(inputs if gate.kind == "pand" else inputs[:1]), f"!{self.broken[name]}"])
        return _static_formula(gate, inputs)

    def definitions(self) -> Iterator[Statement]:
        """From the top down. The variables are updated from the bottom up, before anything else reads them."""
        for rank, name in enumerate(reversed(self._order)):
            if name not in self._inlined:
                own, formula, source = self._lets[name], self.formula(name, self.of), self.tree.gates[name].source
                if name in self._variables:
                    yield Statement(f"var {own} = false", source, name)
                    clauses = f"?? {own} != ({formula})  !! {own} = !{own}  priority {10 + rank}"
                    yield Statement(f"transition {self.new(f'{name}_changes')}: drc 0  {clauses}", source)
                else:
                    yield Statement(f"let {own} = {formula}", source, name)


def _static_formula(gate: Gate, inputs: list[str]) -> str:
    every, some, count = " & ".join(inputs) or "true", " | ".join(inputs) or "false", " + ".join(inputs)
    match gate.kind:
        case "and" | "or":
            return every if gate.kind == "and" else some
        case "not":
            return f"!{inputs[0]}"
        case "nand" | "nor":
            return f"!({every if gate.kind == 'nand' else some})"
        case "xor":
            return f"mod({count}, 2) == 1"
        case "iff":
            return f"{inputs[0]} == {inputs[1]}"
        case "imply":
            return f"!{inputs[0]} | {inputs[1]}"
        case "atleast":
            return f"{count} >= {gate.least}"
    return f"{count} >= {gate.least} & {count} <= {gate.most}"
