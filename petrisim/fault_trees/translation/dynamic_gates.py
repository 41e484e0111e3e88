"""The variables and transitions of spare gates, priority gates, dependencies and restrictions.

After a failure, spares are claimed first (priority 2), and then the order of the inputs of priority gates is checked
(1). Only then does the next dependent event fail (0 and below).
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from petrisim import limits
from petrisim.fault_trees.orders import dependencies_in_doubt
from petrisim.fault_trees.translation.conditions import Conditions, Statement
from petrisim.fault_trees.tree import Restriction, Tree, refusal
from petrisim.language.writer import quote_whole


class DynamicParts:
    def __init__(self, tree: Tree, conditions: Conditions) -> None:
        self.tree, self.conditions = tree, conditions
        self._active = {spare: conditions.new(f"{spare}_active") for spare in dict.fromkeys(tree.sleeps_in.values())}
        self._allowed, self._supposed = defaultdict[str, list[str]](list), list[Statement]()
        for restriction in tree.restrictions.values():
            self._restrict(restriction)

    def arguments(self, event: str) -> dict[str, str]:
        active = {"active": self._active[self.tree.sleeps_in[event]]} if self.tree.events[event].law == "Spare" else {}
        return active | ({"allowed": " & ".join(self._allowed[event])} if event in self._allowed else {})

    def sections(self) -> list[tuple[str, Iterator[Statement]]]:
        return [
            ("Spare gates claim the first spare that is neither failed nor claimed.", self._spares()),
            ("A priority gate stays false once its inputs have failed out of order.", self._orders()),
            ("Dependent events fail one by one, after their trigger.", self._dependents()),
            ("For the restrictions: what a gate would be if one more event failed.", iter(self._supposed)),
        ]

    def _spares(self) -> Iterator[Statement]:
        tree, conditions = self.tree, self.conditions
        for (name, spare), has in conditions.claims.items():
            gate = tree.gates[name]
            earlier = gate.inputs[: gate.inputs.index(spare)]
            guards = [conditions.unusable(name, unit, conditions.of(unit)) for unit in earlier]
            guards += [f"!{conditions.unusable(name, spare, conditions.of(spare))}", f"!{has}"]
            clauses = f"?? {', '.join(guards)}  !! {has} = true  priority 2  weight 1"
            yield Statement(f"var {has} = false", gate.source)
            yield Statement(f"transition {conditions.new(f'{name}_claims_{spare}')}: drc 0  {clauses}", gate.source)
        for spare, active in self._active.items():
            ways = (
                conditions.claims[name, spare]
                + (f" & {self._active[tree.sleeps_in[name]]}" if name in tree.sleeps_in else "")
                for name in tree.claimants[spare]
            )
            yield Statement(f"let {active} = {' | '.join(ways)}", tree.gates[tree.claimants[spare][0]].source)

    def _orders(self) -> Iterator[Statement]:
        for name, broken in self.conditions.broken.items():
            gate = self.tree.gates[name]
            inputs = list(map(self.conditions.of, gate.inputs))
            earlier = inputs[:-1] if gate.kind == "pand" else [inputs[0]] * (len(inputs) - 1)
            wrong = " | ".join(f"{late} & !{early}" for early, late in zip(earlier, inputs[1:], strict=True)) or "false"
            clauses = f"?? !{broken}, {wrong}  !! {broken} = true  priority 1"
            yield Statement(f"var {broken} = false", gate.source)
            yield Statement(f"transition {self.conditions.new(f'{name}_breaks')}: drc 0  {clauses}", gate.source)

    def _dependents(self) -> Iterator[Statement]:
        in_doubt = {name for names in dependencies_in_doubt(self.tree).values() for name in names}
        rank = 0
        for name, dependency in self.tree.dependencies.items():
            for event in dependency.dependents:
                # Where the order has no effect, a fixed one saves the solver from following all of them.
                order = "weight 1" if name in in_doubt else f"priority {(rank := rank - 1)}"
                own, instance = self.conditions.new(f"{name}_fails_{event}"), self.conditions.instances[event]
                arcs = f"{quote_whole(instance)}.up -> {quote_whole(instance)}.down"
                guards = ", ".join([self.conditions.of(dependency.trigger), *self._allowed.get(event, ())])
                yield Statement(f"transition {own}: {arcs}  drc 0  ?? {guards}  {order}", dependency.source)

    def _restrict(self, restriction: Restriction) -> None:
        """An event may fail unless the state after that would break the restriction."""
        tree, inputs = self.tree, restriction.inputs
        below = tree.below(*inputs)
        for event in (name for name in tree.below(*inputs[restriction.kind == "seq" :]) if name in tree.events):
            supposed, above = {event: "true"}, tree.above(event)

            def of(name: str, supposed: dict[str, str] = supposed) -> str:
                return supposed.get(name) or self.conditions.of(name)

            for name in (name for name in below if name in above and name != event):
                formula, supposed[name] = self.conditions.formula(name, of), self.conditions.new(f"{name}_if_{event}")
                self._supposed.append(Statement(f"let {supposed[name]} = {formula}", restriction.source))
            if len(self._supposed) > limits.DEFINITIONS:
                raise refusal(restriction.source, "its inputs have too many gates and events below them")
            if restriction.kind == "seq":
                self._allowed[event] += [
                    self.conditions.of(early) if late == event else f"(!{of(late)} | {of(early)})"
                    for early, late in pairwise(inputs)
                    if late in above
                ]
            elif event in inputs:
                self._allowed[event] += [f"!{of(name)}" for name in inputs if name != event]
            else:
                self._allowed[event].append(f"({' + '.join(map(of, inputs))} <= 1)")
            self._allowed[event] = self._allowed[event] or ["true"]
