"""Declares the names of a net, in any order, and evaluates their definitions."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from petrisim import limits
from petrisim.errors import Fault, ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.model.elaboration.names import ERROR_COST, refuse_undefined
from petrisim.model.elaboration.resolver import Resolver
from petrisim.model.elaboration.scope import MISSION, Scope, TooLargeError, UnknownNameError, Value
from petrisim.model.elaboration.unit_lint import is_literal, refuse_unclear_fraction, setting_warning
from petrisim.model.expressions.tree import READS_STATE
from petrisim.model.flat.net import Origin
from petrisim.option_names import option, option_item

T = TypeVar("T")
_Item: TypeAlias = tuple[syntax.Statement, Scope]
_MAX_COUNTS = {"place": limits.PLACES, "transition": limits.TRANSITIONS, "measure": limits.STATISTICS}
MAX_FAILED_ITERATIONS = 100  # of one statement in a loop; its remaining iterations are then skipped
_MAX_RECURSION = 30  # of `resolve`, where one definition leads to the next


class MissingValueError(ModelError):
    """The mission or a parameter has no value, so the caller must give one."""


class _TooDeepError(Exception):
    """Unwinds the stack to evaluate one definition first, so that a long chain of definitions needs no recursion."""

    def __init__(self, name: str, at: Position) -> None:
        self.chain = [(name, at)]  # that definition, then those that depend on it


class Definitions(Resolver):
    def __init__(self, start: Position, overrides: Mapping[str, syntax.Node]) -> None:
        super().__init__()
        self.start = start
        self.overrides = overrides  # by the name of a parameter, or MISSION
        self.mission: tuple[syntax.Mission, Scope] | None = None
        self.values: dict[str, Value] = {}
        self.failures: dict[str, ModelError] = {}
        self.in_progress: dict[str, None] = {}
        self.errors: dict[tuple[str, int, int], Fault] = {}
        self.missing_values: set[Fault] = set()
        self.override_warnings: dict[str, Fault] = {}  # shown with the errors, which they may explain
        self.mission_has_unit = False
        self.counts = defaultdict[str, int](int)
        self.empty_loops: set[syntax.Loop] = set()  # loops with no iterations
        self.error_count = 0  # repeats of the same error count too

    def attempt(self, step: Callable[..., T], *arguments: object) -> T | None:
        """The result of `step`, or None if it fails. Its errors are recorded."""
        try:
            try:
                return step(*arguments)
            except _TooDeepError as deeper:
                chain = deeper.chain
            return self.resume(chain, step, arguments)
        except TooLargeError:
            raise
        except ModelError as error:
            self.record(error)
            return None

    def record(self, error: ModelError) -> None:
        self.error_count += 1
        self.count_terms(ERROR_COST + len(error.faults), self.start)
        for entry in error.faults:  # an error inside a loop is shown only once
            self.errors.setdefault((entry.file, entry.line, entry.column), entry)
        if len(self.errors) - len(self.missing_values) > limits.ERRORS:
            raise TooLargeError([Fault(self.start.source.file, f"there are more than {limits.ERRORS:,} errors")])

    def complete(self, step: Callable[..., T], *arguments: object) -> T:
        try:
            return step(*arguments)
        except _TooDeepError as deeper:
            chain = deeper.chain
        return self.resume(chain, step, arguments)

    def resume(self, chain: list[tuple[str, Position]], step: Callable[..., T], arguments: tuple[object, ...]) -> T:
        """Evaluates the definitions that were too deep for `step`, and then repeats it."""
        waiting = chain[::-1]  # each definition waits for the next
        self.in_progress.update((name, None) for name, _ in waiting)
        while True:
            deferred = waiting.pop() if waiting else None
            try:
                if deferred is None:
                    return step(*arguments)
                del self.in_progress[deferred[0]]
                self.definition(*deferred)
            except _TooDeepError as deeper:
                waiting += reversed(deeper.chain)
                self.in_progress.update((name, None) for name, _ in reversed(deeper.chain))
            except ModelError as error:
                # The definitions that depend on a failed one will raise its error again.
                if deferred is None or isinstance(error, TooLargeError):
                    raise

    def definition(self, name: str, at: Position) -> Value:
        if name in self.values:
            return self.values[name]
        if name in self.failures:
            raise self.failures[name].with_traceback(None)
        if name in self.in_progress:
            self.count_terms(len(self.in_progress) // 50, at)
            cycle = [*list(self.in_progress)[list(self.in_progress).index(name) :], name]
            shown = " -> ".join(cycle if len(cycle) < 12 else [*cycle[:10], "...", name])
            raise at.error(f"these definitions are circular: {shown}".replace(MISSION, "mission"))
        if self.depth > _MAX_RECURSION:
            raise _TooDeepError(name, at)
        self.in_progress[name] = None
        try:
            self.values[name] = self.define_mission() if name == MISSION else self.define(name)
        except _TooDeepError as deeper:
            deeper.chain.append((name, at))
            raise
        except ModelError as error:
            self.failures[name] = error
            raise
        finally:
            del self.in_progress[name]
        return self.values[name]

    def missing_value(self, entry: Fault) -> ModelError:
        self.missing_values.add(entry)
        return ModelError([entry])

    def define_mission(self) -> Value:
        node, scope = (self.mission[0].value, self.mission[1]) if self.mission else (None, Scope({}))
        if node and MISSION in self.overrides:
            self.check_override(MISSION, node, scope)
        node = self.overrides.get(MISSION, node)
        if node is None:
            hint = f"add a line such as: mission 10 y, or give {option('mission')}"
            raise self.missing_value(Fault(self.start.source.file, "the net has no mission", 1, 1, hint=hint))
        value = self.number(node, scope, "the mission")
        self.warn_unless_time(value, node.at, "the mission")
        if not value.expr.value > 0:
            raise node.at.error(f"the mission must be above zero, but is {value.expr.value:g}")
        self.mission_has_unit = bool(value.dimension)
        return Value(value.expr, 1)

    def check_override(self, name: str, declared: syntax.Node, scope: Scope) -> None:
        self.check_names(declared, scope)
        given = self.overrides[name]
        refuse_unclear_fraction(given, declared)
        if not is_literal(given, self.bases):
            return
        if warning := setting_warning(name.strip(), given, self.number(given, scope, "the value"), declared):
            self.warn(given.at, "units", warning)
            self.override_warnings[name] = given.at.error_record(warning)

    def define(self, name: str) -> Value:
        statement, counters = self.origins[name].statement, self.origins[name].counters
        assert isinstance(statement, syntax.Declaration)
        node, scope = statement.value, Scope(counters, reads_statistics=statement.kind == "measure")
        if statement.kind == "param" and name in self.overrides:
            if node:
                self.check_override(name, node, scope)
            node = self.overrides[name]
        if node is None:
            hint = f"write param {name} = VALUE, or give {option_item('params', name, 'VALUE')}"
            raise self.missing_value(statement.name.at.error_record(f"the parameter {name} has no value", hint))
        if statement.kind in ("param", "var", "place"):
            return self.number(node, scope, f"{statement.kind} {name}")
        value = self.resolve(node, scope)
        if statement.kind == "measure":
            if value.expr.flags & READS_STATE:
                hint = "put it inside a statistic, such as average(...), ever(...) or at(..., TIME)"
                raise node.at.error(f"the measure {name} reads the state of the net directly", hint)
            refuse_undefined(value.expr, node.at, f"the measure {name}")
        return value

    def declare_all(self, statements: tuple[syntax.Statement, ...]) -> bool:
        """Declares all names, expands the loops, and returns whether that worked. A bound may be declared later."""
        self.bases.update(syntax.declared_names(statements))
        outermost = Scope({})
        waiting = [(statement, outermost) for statement in statements]
        # Loops go last. Their bounds are nearly always declared outside loops, so one pass is usually enough.
        waiting.sort(key=lambda item: isinstance(item[0], syntax.Loop))
        all_declared = True
        while waiting:
            declared = len(self.origins)
            waiting, unknown, succeeded = self.declare_pass(waiting)
            all_declared &= succeeded
            self.failures.clear()
            if len(self.origins) == declared and unknown:
                for error in unknown:
                    self.record(error)
                return False
        return all_declared

    def declare_pass(self, items: list[_Item]) -> tuple[list[_Item], list[ModelError], bool]:
        """Returns the items that need an unknown name, their errors, and whether all other items were declared."""
        blocked, unknown, succeeded = list[_Item](), list[ModelError](), True
        waits, failures, stack = Counter[syntax.Statement](), Counter[syntax.Statement](), items[::-1]
        while stack:
            statement, scope = item = stack.pop()
            if waits and waits[statement] > MAX_FAILED_ITERATIONS:
                self.count_terms(1, self.start)
                blocked.append(item)
            elif failures and failures[statement] > MAX_FAILED_ITERATIONS:
                succeeded = False
            else:
                error_count = self.error_count
                try:
                    stack += self.complete(self.declare, statement, scope)[::-1]
                except TooLargeError:
                    raise
                except UnknownNameError as error:
                    self.count_terms(ERROR_COST, self.start)
                    waits[statement] += 1
                    blocked.append(item)
                    unknown.append(error.with_traceback(None))
                except ModelError as error:
                    self.record(error)
                    succeeded = False
                if self.error_count > error_count:
                    failures[statement] += 1
        return blocked, unknown, succeeded

    def declare(self, statement: syntax.Statement, scope: Scope) -> list[_Item]:
        """Declares one statement's name, or returns the statements that a loop expands to."""
        if isinstance(statement, syntax.Loop):
            scopes = list(self.iteration_scopes(statement.range, scope))
            self.count_terms(len(scopes) * len(statement.body), statement.range.at)
            if not scopes:
                self.empty_loops.add(statement)
            return [(inner, within) for within in scopes for inner in statement.body]
        if isinstance(statement, syntax.Mission):
            if self.mission:
                self.record(statement.at.error(f"the mission is given twice, first on line {self.mission[0].at.line}"))
            self.mission = self.mission or (statement, scope)
            return []
        name, at = self.full_name(statement.name, scope), statement.name.at
        if name in self.origins:
            first = self.origins[name].statement
            hint = f"inside a loop a name needs an index, as in {name}[i]" if first is statement else ""
            self.record(
                at.error(f"{name} is declared twice, also as a {first.kind} on line {first.name.at.line}", hint)
            )
            return []
        self.origins[name] = Origin(statement, scope.counters)
        self.families.setdefault(statement.name.base, []).append(name)
        self.counts[statement.kind] += 1
        if self.counts[statement.kind] > (limit := _MAX_COUNTS.get(statement.kind, limits.DEFINITIONS)):
            raise TooLargeError([at.error_record(f"the net has more than {limit:,} {statement.kind}s")])
        return []
