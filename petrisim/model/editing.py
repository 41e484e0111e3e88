"""Writes parameter values, a mission and added measures into a net's text, and leaves the rest unchanged."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping

from petrisim.errors import OptionError
from petrisim.language import syntax
from petrisim.language.source import Position, Source
from petrisim.language.tokens import NEWLINE, tokenize
from petrisim.language.writer import expression_text, quote, reference
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.elaboration.expansion import Expansion
from petrisim.model.elaboration.scope import MISSION
from petrisim.model.flat.net import Quantity
from petrisim.model.linking.whole_text import with_edits
from petrisim.model.net import Net, added_measures, overrides_of, self_contained, settings_of, statements_of
from petrisim.model.quantities import quantity_node
from petrisim.option_names import option_item


def text_with(net: Net, params: Mapping[str, Quantity], mission: Quantity | None, measures: Mapping[str, str]) -> str:
    """The text of `net` with these settings written into it."""
    text = net.to_text()
    if overrides := overrides_of(net, settings_of(params, mission)):
        text = _Editor(net, overrides).edited()
    nodes = {
        name: quantity_node(value, option_item("measures", name)) for name, value in added_measures(measures).items()
    }
    added = [f"measure {quote(name)} = {expression_text(node)}\n" for name, node in nodes.items()]
    return text.rstrip("\n") + "\n\n" + "".join(added) if added else text


class _Editor:
    def __init__(self, net: Net, overrides: Mapping[str, syntax.Node]) -> None:
        self.text, self.overrides = net.to_text(), overrides
        self.statements = statements_of(self_contained(net))
        self.source = Source(net.name, self.text)
        self.tokens = tokenize(self.source)[1:]

    def edited(self) -> str:
        expansion = Expansion(Position(self.source, 0), self.overrides)
        is_expanded = expansion.declare_all(self.statements)
        edits = self.parameter_edits(expansion)
        if MISSION in self.overrides:
            edits += self.mission_edits(expansion, is_expanded)
        return with_edits(self.text, edits)

    def find(self, offset: int, *kinds: str) -> int:
        """The index of the first token of one of `kinds` at or after `offset`."""
        index = bisect_left(self.tokens, offset, key=lambda token: token.start)
        while self.tokens[index].kind not in kinds:
            index += 1
        return index

    def mission_edits(self, expansion: Expansion, is_expanded: bool) -> list[tuple[int, int, str]]:
        """Each branch of an `if` may have its own mission, or none."""
        new = f"mission {expression_text(self.overrides[MISSION])}"
        starts = (s.at.offset for s in syntax.all_statements(self.statements) if isinstance(s, syntax.Mission))
        edits = [(start, self.tokens[self.find(start, NEWLINE, "}") - 1].end, new) for start in starts]
        if expansion.mission or (edits and not is_expanded):
            return edits
        # Insert it after the header comments of the file, and before the comments of the first statement.
        blank = self.text.find("\n\n", 0, self.tokens[0].start)
        offset = 0 if blank < 0 else blank + 2
        return [*edits, (offset, offset, f"{new}\n\n")]

    def parameter_edits(self, definitions: Expansion) -> list[tuple[int, int, str]]:
        # A statement in a loop declares many parameters, and each of them may be set.
        cases: dict[syntax.Declaration, dict[str, str]] = {}
        counts = Counter[object](origin.statement for origin in definitions.origins.values())
        edits, added = [], []
        for name, origin in definitions.origins.items():
            statement = origin.statement
            if name in self.overrides and isinstance(statement, syntax.Declaration) and statement.kind == "param":
                is_inside = origin.instance or origin.argument_of or name in definitions.set_cells
                has_rows = not all(isinstance(value, int) for value in origin.counters.values())
                value = expression_text(self.overrides[name], origin.counters if not origin.instance else {})
                if name in definitions.settings and not definitions.settings[name][1].instance:
                    edits.append(self.value_edit(definitions.settings[name][0], {"": value}, 1))
                elif is_inside or has_rows:
                    added.append(f"set {reference(name)} = {value}\n")
                else:
                    condition = " & ".join(f"{counter} == {value}" for counter, value in origin.counters.items())
                    cases.setdefault(statement, {})[condition] = expression_text(self.overrides[name])
        if sum(map(len, cases.values())) + len(edits) + len(added) < len(self.overrides.keys() - {MISSION}):
            if definitions.errors:
                raise MissingValueError(list(definitions.errors.values()))
            raise OptionError(
                f"cannot set {', '.join(self.overrides.keys() - {MISSION})}: not all of them are parameters"
            )
        edits += [(len(self.text), len(self.text), "\n" + "".join(added))] if added else []
        return edits + [self.value_edit(statement, values, counts[statement]) for statement, values in cases.items()]

    def value_edit(self, statement: syntax.Declaration, cases: dict[str, str], count: int) -> tuple[int, int, str]:
        if "" in cases:
            value = cases[""]
        elif statement.value is None and len(cases) < count:
            raise OptionError(f"the parameters {statement.name.base}[...] have no value: set all of them, or none")
        else:
            # Use a sum, because one nested `ite` for each case would soon pass the nesting limit.
            value = " + ".join(f"ite({condition}, {new}, 0)" for condition, new in cases.items())
            if statement.value is not None:
                new = value if len(cases) > 1 else next(iter(cases.values()))
                value = f"ite({' | '.join(cases)}, {new}, {expression_text(statement.value)})"
        if statement.value is None:
            return statement.value_end, statement.value_end, f" = {value}"
        return self.tokens[self.find(statement.name.at.offset, "=") + 1].start, statement.value_end, value
