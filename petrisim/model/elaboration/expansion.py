"""Declares the names of a net, in any order, and expands its loops, conditions and components."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TypeAlias, TypeGuard

from petrisim import limits
from petrisim.errors import ModelError
from petrisim.language import syntax
from petrisim.language.source import Position
from petrisim.model.elaboration.components import Blueprint, Components, definitions_in, prefix_of
from petrisim.model.elaboration.definitions import Definitions, written_cell
from petrisim.model.elaboration.names import ERROR_COST
from petrisim.model.elaboration.scope import Scope, TooLargeError, UnknownNameError
from petrisim.model.elaboration.symbols import kind_text
from petrisim.model.flat.origins import Instance, Origin

_Item: TypeAlias = tuple[syntax.Statement, Scope]
_MAX_COUNTS = {"place": limits.PLACES, "transition": limits.TRANSITIONS, "measure": limits.STATISTICS}
MAX_FAILED_ITERATIONS = 100  # of one statement in a loop; its remaining iterations are then skipped
_NOT_EXPANDED = (syntax.Component, syntax.Import, syntax.Library)


class Expansion(Definitions):
    def __init__(self, start: Position, overrides: Mapping[str, syntax.Node]) -> None:
        super().__init__(start, overrides)
        self.counts = defaultdict[str, int](int)
        self.skipped: set[syntax.Statement] = set()  # loops and conditions with statements that were not expanded
        self.requirements: list[tuple[syntax.Require, Scope]] = []
        self.arguments: dict[syntax.Use, list[tuple[syntax.Declaration, bool]]] = {}

    def declare_all(self, statements: tuple[syntax.Statement, ...]) -> bool:
        """Declares all names, expands the loops, and returns whether that worked. A bound may be declared later."""
        self.bases.update(syntax.declared_names(statements))
        self.components = Components(statements)
        if self.components.errors:
            raise ModelError(sorted(self.components.errors, key=lambda entry: (entry.file, entry.line, entry.column)))
        waiting = self.with_settings(statements, Scope({}))
        for library in self.components.of_library:
            if kept := definitions_in(library.body):
                within = Scope({}, Instance(prefix_of(library), syntax.declared_names(kept)))
                settings = (s for s in library.body if _is_setting(s) and self.is_declared(s.name.base, within))
                waiting += self.with_settings((*kept, *settings), within)
        self.set_members = {name for name in (*self.overrides, *self.settings) if "." in name}
        tables = syntax.all_statements((*statements, *(item[0] for item in waiting if item[1].instance)))
        rows = sum(len(table.data.keys) for table in tables if isinstance(table, syntax.Table) and table.data)
        self.room = min(max(1, rows / limits.ROWS_WITHIN_LIMITS), limits.ROOM_FOR_TABLES)
        self.max_terms = int(limits.EXPANDED_TERMS * self.room)
        # Loops go last. Their bounds are nearly always declared outside loops, so one pass is usually enough.
        waiting.sort(key=lambda item: isinstance(item[0], syntax.Loop | syntax.If | syntax.Use))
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
        self.context = Scope({})
        return all_declared

    def with_settings(self, statements: tuple[syntax.Statement, ...], scope: Scope) -> list[_Item]:
        """Notes what the `set` statements give, and returns the statements that must be declared."""
        for statement in filter(_is_setting, statements):
            name = self.full_name(statement.name, scope)
            first, within = self.settings.setdefault(name, (statement, scope))
            if first is not statement and within is scope:
                raise statement.name.at.error(f"{name} is set twice")
        return [(s, scope) for s in statements if not isinstance(s, _NOT_EXPANDED) and not _is_setting(s)]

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
                error_count, self.context = self.error_count, scope
                try:
                    stack += self.complete(self.declare, statement, scope)[::-1]
                except TooLargeError:
                    raise
                except UnknownNameError as error:
                    self.count_terms(ERROR_COST, self.start)
                    waits[statement] += 1
                    blocked.append(item)
                    unknown.append(self.in_context(error).with_traceback(None))
                except ModelError as error:
                    self.record(error)
                    succeeded = False
                if self.error_count > error_count:
                    failures[statement] += 1
        return blocked, unknown, succeeded

    def declare(self, statement: syntax.Statement, scope: Scope) -> list[_Item]:
        """Declares one statement's name, and returns the statements that it expands to."""
        if isinstance(statement, syntax.Named):
            name = self.stem(statement.name, scope)
            origin = Origin(statement, scope.counters, scope.instance)
            full = name + self.indices(statement.name, scope) if statement.name.indices else name
            if not self.add(name, full, origin):
                return []
            if isinstance(statement, syntax.Use):
                return self.instantiate(full, statement, origin)
            if isinstance(statement, syntax.Table):
                self.add_table(full, statement)
        elif isinstance(statement, syntax.Loop):
            scopes = list(self.iteration_scopes(statement.range, scope))
            self.count_terms(len(scopes) * len(statement.body), statement.range.at)
            if not scopes:
                self.skipped.add(statement)
            return [(inner, within) for within in scopes for inner in statement.body]
        elif isinstance(statement, syntax.If):
            self.skipped.add(statement)
            body = statement.body if self.holds(statement.condition, scope) else statement.otherwise
            self.count_terms(len(body), statement.at)
            return [(inner, scope) for inner in body]
        elif isinstance(statement, syntax.Require):
            self.requirements.append((statement, scope))
        elif isinstance(statement, syntax.Mission):
            if self.mission:
                self.record(statement.at.error(f"the mission is given twice, first on line {self.mission[0].at.line}"))
            self.mission = self.mission or (statement, scope)
        return []

    def add(self, family: str, name: str, origin: Origin) -> bool:
        statement = origin.statement
        if (first := self.origins.setdefault(name, origin)) is not origin:
            hint = f"inside a loop a name needs an index, as in {statement.name.base}[{[*origin.counters, 'i'][0]}]"
            other = f"{kind_text(first.statement.kind)} on line {first.statement.name.at.line}"
            twice = f"{name} is declared twice, also as {other}"
            self.record(statement.name.at.error(twice, hint if first.statement is statement else ""))
            return False
        if origin.instance is None or family is not name:
            self.families.setdefault(family, []).append(name)
        self.counts[kind := statement.kind] += 1
        if self.counts[kind] > (limit := _MAX_COUNTS.get(kind, limits.DEFINITIONS) * self.room):
            what = "arguments that stand for another name" if kind == "alias" else f"{kind}s"
            raise TooLargeError([statement.name.at.error_record(f"the net has more than {int(limit):,} {what}")])
        return True

    def instantiate(self, name: str, use: syntax.Use, origin: Origin) -> list[_Item]:
        blueprint = self.components.of_use[use]
        component, prefix = blueprint.component, f"{name}."
        self.count_terms((len(component.arguments) + len(component.body)) * (1 + len(name) // 200), use.name.at)
        instance = Instance(
            prefix, blueprint.names, blueprint.file_prefix, blueprint.file_parameters, component, origin
        )
        self.instances[name], within = instance, Scope({}, instance)
        if use not in self.arguments:
            self.arguments[use] = _arguments(use, blueprint)
        for argument, is_given in self.arguments[use]:
            full, reader = prefix + argument.name.base, origin if is_given else within
            if (
                self.add(full, full, Origin(argument, reader.counters, reader.instance, instance))
                and argument.kind == "alias"
            ):
                self.aliases[full] = component.arguments[argument.name.base].kind
        return [(statement, within) for statement in component.body]

    def add_table(self, name: str, statement: syntax.Table) -> None:
        """A cell needs an origin only if its value is overridden."""
        assert statement.data, "the net is not linked"
        table = self.open_table(name, statement.data)
        for key in (*self.overrides, *self.settings):
            if key not in self.origins and (found := table.cell_named(key)):
                cell, at = table.value(*found), statement.name.at
                self.origins[key] = Origin(syntax.Declaration("param", syntax.Name(at, name), written_cell(cell)), {})
                self.set_cells[key] = cell
                table.set_columns.add(found[0])


def _is_setting(statement: syntax.Statement) -> TypeGuard[syntax.Declaration]:
    return isinstance(statement, syntax.Declaration) and statement.kind == "set"


def _arguments(use: syntax.Use, blueprint: Blueprint) -> list[tuple[syntax.Declaration, bool]]:
    """A declaration for each argument of the instances of `use`, and whether its value is the caller's."""
    found, component = [], blueprint.component
    declared = (*component.arguments.values(), *syntax.declarations(component.body))
    parameters = {s.name.base for s in declared if s.kind == "param"} | (blueprint.file_parameters - blueprint.names)
    for key, wanted in component.arguments.items():
        given, kind = use.arguments.get(key), wanted.kind
        # With a default such as `place crew = 1`, the instance has a place of its own.
        default = wanted.value
        is_number = not isinstance(default, syntax.Name) or default.base in parameters
        is_own = not given and kind != "instance" and is_number
        if kind not in ("param", "let") and not is_own:
            kind = "alias"
        found.append((syntax.Declaration(kind, (given or wanted).name, (given or wanted).value), given is not None))
    return found
