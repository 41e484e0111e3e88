"""Declares the names of a net, in whatever order they stand, and works out what each is defined as."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from petrisim import limits
from petrisim.errors import Fault, ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.model.expressions import READS_STATE
from petrisim.model.flat import Origin
from petrisim.model.resolver import MISSION, Resolver, Scope, TooLargeError, UnknownNameError, Value

T = TypeVar("T")
_MOST = {"place": limits.PLACES, "transition": limits.TRANSITIONS, "measure": limits.STATISTICS}
_DEEPEST_RECURSION = 30  # of `resolve`, where one definition leads to the next


class OpenValueError(ModelError):
    """The net leaves a value to its caller: the mission, or a parameter."""


class _TooDeepError(Exception):
    """Asks that a definition be worked out first, from an empty stack, so that a long chain needs no recursion."""

    def __init__(self, name: str, at: Position, open_names: list[str]) -> None:
        self.name, self.at, self.open_names = name, at, open_names


class Definitions(Resolver):
    def __init__(self, start: Position, overrides: Mapping[str, syntax.Node]) -> None:
        super().__init__()
        self.start = start
        self.overrides = overrides  # by the name of a parameter, or MISSION
        self.mission: tuple[syntax.Mission, Scope] | None = None
        self.values: dict[str, Value] = {}
        self.failures: dict[str, ModelError] = {}
        self.open_names: dict[str, None] = {}
        self.faults: dict[tuple[str, int, int], Fault] = {}
        self.open_faults: set[Fault] = set()
        self.counts = Counter[str]()

    def attempt(self, step: Callable[..., T], *arguments: object) -> T | None:
        """The result of `step`, or None with its faults noted."""
        try:
            return self.complete(step, *arguments)
        except TooLargeError:
            raise
        except ModelError as error:
            self.note(error)
            return None

    def note(self, error: ModelError) -> None:
        for fault in error.faults:
            # A fault inside a loop is shown once, and still costs, so that a faulty loop ends as soon as a sound one.
            self.spend(5, self.start)
            self.faults.setdefault((fault.file, fault.line, fault.column), fault)

    def complete(self, step: Callable[..., T], *arguments: object) -> T:
        waiting: list[_TooDeepError] = []
        while True:
            try:
                if not waiting:
                    return step(*arguments)
                self.definition(waiting[-1].name, waiting[-1].at)
            except _TooDeepError as deeper:
                self.open_names.update(dict.fromkeys(deeper.open_names))
                waiting.append(deeper)
                continue
            except ModelError as error:
                if not waiting or isinstance(error, TooLargeError):
                    raise
            for name in waiting.pop().open_names:
                del self.open_names[name]

    def definition(self, name: str, at: Position) -> Value:
        if name in self.values:
            return self.values[name]
        if name in self.failures:
            raise self.failures[name].with_traceback(None)
        if name in self.open_names:
            circle = [*list(self.open_names)[list(self.open_names).index(name) :], name]
            shown = " -> ".join(circle if len(circle) < 12 else [*circle[:10], "...", name])
            raise at.error(f"these are defined by each other, in a circle: {shown}".replace(MISSION, "mission"))
        if self.depth > _DEEPEST_RECURSION:
            raise _TooDeepError(name, at, [])
        self.open_names[name] = None
        try:
            self.values[name] = self.define_mission() if name == MISSION else self.define(name)
        except _TooDeepError as deeper:
            deeper.open_names.insert(0, name)
            raise
        except ModelError as error:
            self.failures[name] = error
            raise
        finally:
            del self.open_names[name]
        return self.values[name]

    def left_open(self, fault: Fault) -> ModelError:
        self.open_faults.add(fault)
        return ModelError([fault])

    def define_mission(self) -> Value:
        node, scope = (self.mission[0].value, self.mission[1]) if self.mission else (None, Scope({}))
        if node and MISSION in self.overrides:
            self.skip(node, frozenset(scope.counters), scope)
        node = self.overrides.get(MISSION, node)
        if node is None:
            hint = "add a line such as: mission 10 y, or give --mission"
            raise self.left_open(Fault(self.start.source.file, "the net has no mission", 1, 1, hint=hint))
        value = self.number(node, scope, "the mission")
        self.warn_unless_time(value, node.at, "the mission")
        if not value.expr.value > 0:
            raise node.at.error(f"the mission must be above zero, but is {value.expr.value:g}")
        return Value(value.expr, 1)

    def define(self, name: str) -> Value:
        statement, counters = self.origins[name].statement, self.origins[name].counters
        assert isinstance(statement, syntax.Declaration)
        node, scope = statement.value, Scope(counters, reads_statistics=statement.kind == "measure")
        if statement.kind == "param" and name in self.overrides:
            if node:
                self.skip(node, frozenset(counters), scope)
            node = self.overrides[name]
        if node is None:
            hint = f"write param {name} = VALUE, or give --set {name}=VALUE"
            raise self.left_open(statement.name.at.fault(f"the parameter {name} has no value", hint))
        if statement.kind in ("param", "var", "place"):
            return self.number(node, scope, f"{statement.kind} {name}")
        value = self.resolve(node, scope)
        if statement.kind == "measure":
            if value.expr.flags & READS_STATE:
                hint = "put it inside a statistic, such as average(...), ever(...) or at(..., DATE)"
                raise node.at.error(f"the measure {name} reads the state of the net directly", hint)
            self.refuse_undefined(value.expr, node.at, f"the measure {name}")
        return value

    def declare_all(self, statements: tuple[syntax.Statement, ...]) -> bool:
        """Writes the loops out, and says whether all could be. A bound may be declared further down."""
        self.bases.update(_bases(statements))
        waiting = [(statement, Scope({})) for statement in statements]
        # Plain names first: nearly every bound is one, so a single pass is enough.
        waiting.sort(key=lambda item: isinstance(item[0], syntax.Loop))
        whole = True
        while waiting:
            blocked: list[tuple[syntax.Statement, Scope, ModelError]] = []
            declared, stack = len(self.origins), waiting[::-1]
            while stack:
                statement, scope = stack.pop()
                try:
                    stack += reversed(self.complete(self.declare, statement, scope))
                except TooLargeError:
                    raise
                except UnknownNameError as error:
                    self.spend(5, self.start)
                    blocked.append((statement, scope, error))
                except ModelError as error:
                    self.note(error)
                    whole = False
            self.failures.clear()
            if len(self.origins) == declared and blocked:
                for _, _, cause in blocked:
                    self.note(cause)
                return False
            waiting = [(statement, scope) for statement, scope, _ in blocked]
        return whole

    def declare(self, statement: syntax.Statement, scope: Scope) -> list[tuple[syntax.Statement, Scope]]:
        """Declares one statement's name, or returns the statements that a loop stands for."""
        if isinstance(statement, syntax.Loop):
            scopes = list(self.rounds_of(statement.range, scope))
            self.spend(len(scopes) * len(statement.body), statement.range.at)
            return [(inner, within) for within in scopes for inner in statement.body]
        if isinstance(statement, syntax.Mission):
            if self.mission:
                self.note(statement.at.error(f"the mission is given twice, first on line {self.mission[0].at.line}"))
            self.mission = self.mission or (statement, scope)
            return []
        name, at = self.full_name(statement.name, scope), statement.name.at
        if name in self.origins:
            first = self.origins[name].statement
            hint = f"inside a loop a name needs an index, as in {name}[i]" if first is statement else ""
            self.note(at.error(f"{name} is declared twice, also as a {first.kind} on line {first.name.at.line}", hint))
            return []
        self.origins[name] = Origin(statement, scope.counters)
        self.counts[statement.kind] += 1
        if self.counts[statement.kind] > (most := _MOST.get(statement.kind, limits.PLACES)):
            raise TooLargeError([at.fault(f"the net has more than {most:,} {statement.kind}s")])
        return []


def _bases(statements: Iterable[syntax.Statement]) -> Iterable[str]:
    for statement in statements:
        if isinstance(statement, syntax.Loop):
            yield from _bases(statement.body)
        elif not isinstance(statement, syntax.Mission):
            yield statement.name.base
