"""Finds the component that each `use` means, and checks what does not depend on any value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from petrisim import limits
from petrisim.errors import Fault, ModelError, did_you_mean
from petrisim.language import syntax
from petrisim.language.syntax import STANDARD, Statement
from petrisim.notice import listed


@dataclass(eq=False)
class Blueprint:
    """A component, with the names that its body sees."""

    component: syntax.Component
    names: frozenset[str]
    file_prefix: str
    file_parameters: frozenset[str]
    inner: list[syntax.Use] = field(default_factory=list)


class Components:
    """The components of a net and of its libraries. `errors` lists what is wrong with them."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self.errors: list[Fault] = []
        self.of_use: dict[syntax.Use, Blueprint] = {}
        self.of_library: dict[syntax.Library, dict[str, Blueprint]] = {}
        self.depths: dict[Blueprint, int] = {}
        self._open: list[syntax.Library] = []
        self.own = self._read(statements, None)
        if not self.errors:
            for blueprint in (b for defined in (self.own, *self.of_library.values()) for b in defined.values()):
                self._check_nesting(blueprint, [])

    def _read(self, statements: Sequence[Statement], library: syntax.Library | None) -> dict[str, Blueprint]:
        components = [s for s in statements if isinstance(s, syntax.Component)]
        parameters = _parameter_names(statements) if components else frozenset()
        own: dict[str, Blueprint] = {}
        for component in components:
            name = component.name
            if first := own.get(name.base):
                text = f"the component {name.base} is defined twice, also on line {first.component.name.at.line}"
                self.errors.append(name.at.error_record(text))
            for statement in syntax.declarations(component.body):
                if (base := statement.name.base) in component.arguments:
                    self.errors.append(statement.name.at.error_record(f"{base} is already an argument of {name.base}"))
            names = syntax.declared_names(component.body).union(component.arguments)
            own[name.base] = Blueprint(component, names, prefix_of(library) if library else "", parameters)
        imported = {s.library: self._library(s) for s in statements if isinstance(s, syntax.Import) and s.library}
        for blueprint in own.values():
            blueprint.inner = list(_uses(blueprint.component.body))
        # An imported file may be a model too. Only its components count.
        for use in [*(() if library else _uses(statements)), *(use for b in own.values() for use in b.inner)]:
            try:
                self.of_use[use] = self._find(use.component, own, imported)
                self.errors += _argument_errors(use, self.of_use[use].component)
            except ModelError as error:
                self.errors += error.faults
            if len(self.errors) > limits.ERRORS:
                break
        return own

    def _library(self, statement: syntax.Import) -> dict[str, Blueprint]:
        library = statement.library
        assert library
        if library in self._open:  # only `library` blocks: the linker has refused a circle of files
            circle = [*self._open[self._open.index(library) :], library]
            raise statement.source.at.error(f"these imports are circular: {' -> '.join(x.name for x in circle)}")
        if library not in self.of_library:
            if len(self._open) > limits.NESTING:
                raise statement.source.at.error(f"the imports are nested more than {limits.NESTING} levels deep")
            self._open.append(library)
            self.of_library[library] = self._read(library.body, library)
            self._open.pop()
        return self.of_library[library]

    def _find(
        self, name: syntax.Name, own: dict[str, Blueprint], imported: dict[syntax.Library, dict[str, Blueprint]]
    ) -> Blueprint:
        files = [own, *(defined for library, defined in imported.items() if library.name != STANDARD)]
        found = [defined[name.base] for defined in files if name.base in defined]
        if len(found) > 1:
            places = listed([b.component.name.at.file_and_line for b in found])
            raise name.at.error(f"the component {name.base} is defined more than once, in {places}", "rename one")
        # The standard library comes last, so that a component that is added to it later changes no net.
        if found := found or [defined[name.base] for defined in imported.values() if name.base in defined]:
            return found[0]
        known = [other for defined in (own, *imported.values()) for other in defined]
        hint = did_you_mean(name.base, known[:500]) if len(self.errors) < 50 else ""
        if not hint and any(name.base in defined for defined in self.of_library.values()):
            hint = "an import does not pass on the imports of its file; import the component's own file here too"
        elif not hint and all(library.name != STANDARD for library in imported):
            hint = "define it, import its file, or for a component of the standard library write: import standard"
        raise name.at.error(f"unknown component {name.base}", hint or f"the components are {listed(known, 20)}")

    def _check_nesting(self, blueprint: Blueprint, outer: list[Blueprint]) -> int:
        """How many levels of components it has. It refuses recursion, even under an `if` that would end it."""
        if blueprint not in self.depths:
            path, depth = [*outer, blueprint], 0
            for use in blueprint.inner:
                if (inner := self.of_use[use]) in path:
                    circle = " -> ".join(b.component.name.base for b in (*path[path.index(inner) :], inner))
                    raise use.name.at.error(f"a component cannot hold itself, but this use is recursive: {circle}")
                if (
                    len(path) == limits.NESTING
                    or (depth := max(depth, self._check_nesting(inner, path))) >= limits.NESTING
                ):
                    raise use.name.at.error(f"the components are nested more than {limits.NESTING} levels deep")
            self.depths[blueprint] = depth + 1
        return self.depths[blueprint]


def prefix_of(library: syntax.Library) -> str:
    """No name that a net writes without backticks starts like this."""
    return f"{library.name}:"


def definitions_in(statements: Sequence[Statement]) -> tuple[Statement, ...]:
    """The statements of a library that its components may need: parameters and what those use or must meet."""
    kept: list[Statement] = []
    known = {s.name.base for s in statements if isinstance(s, syntax.Declaration) and s.kind == "param" and s.value}
    for statement in statements:
        if isinstance(statement, syntax.Loop) and (body := definitions_in(statement.body)):
            kept.append(replace(statement, body=body))
        elif isinstance(statement, syntax.If):
            body, otherwise = definitions_in(statement.body), definitions_in(statement.otherwise)
            kept += [replace(statement, body=body, otherwise=otherwise)] if body or otherwise else []
        elif (isinstance(statement, syntax.Named) and statement.kind in ("param", "let", "table")) or (
            isinstance(statement, syntax.Require) and known.issuperset(n.base for n in syntax.names_in([statement]))
        ):
            kept.append(statement)
    return tuple(kept)


def _parameter_names(statements: Sequence[Statement]) -> frozenset[str]:
    declared = [(s.name.base, s.kind in ("param", "table")) for s in syntax.declarations(statements)]
    return frozenset(name for name, _ in declared) - {name for name, is_parameter in declared if not is_parameter}


def _uses(statements: Sequence[Statement]) -> Iterator[syntax.Use]:
    return (statement for statement in syntax.all_statements(statements) if isinstance(statement, syntax.Use))


def _argument_errors(use: syntax.Use, component: syntax.Component) -> list[Fault]:
    name, wanted, errors = component.name.base, component.arguments, []
    for key in (key for key in use.arguments if key not in wanted):
        hint = did_you_mean(key, list(wanted)[:200]) or f"its arguments are {listed(list(wanted), 30) or 'none'}"
        errors.append(use.arguments[key].name.at.error_record(f"{name} has no argument {key}", hint))
    missing = [key for key, argument in wanted.items() if argument.value is None and key not in use.arguments]
    if missing and not errors:
        message = f"the instance {use.name.base} of {name} needs a value for {listed(missing)}"
        errors.append(use.component.at.error_record(message, f"write {name}({missing[0]} = ...)"))
    return errors
