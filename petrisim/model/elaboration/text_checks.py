"""What only the whole text of a net shows: misprints, lines that became comments, and the names that it uses."""

from petrisim.language import syntax
from petrisim.language.misprints import misprints_in_net
from petrisim.language.source import Position
from petrisim.model.elaboration.expansion import Expansion
from petrisim.model.elaboration.syntax_lint import check_comments


def check_texts(net: Expansion, statements: tuple[syntax.Statement, ...], places: set[str]) -> None:
    """Looks for likely mistakes in the text of the net, and in that of each file that it imports."""
    files = {net.start.source: list(statements)}
    for library in (library for library in net.components.of_library if library.name != syntax.STANDARD):
        files.setdefault(library.at.source, []).extend(library.body)
    for source, inside in files.items():
        for offset, message in misprints_in_net(source.text):
            net.warn(Position(source, offset), "units", message)
        check_comments(net, source, inside, places)


def all_names_used(net: Expansion, statements: tuple[syntax.Statement, ...]) -> frozenset[str]:
    """A name in a component is listed as `Component.name`, and one that is read from outside as `.name`."""
    used = {*net.names_used}
    skipped = (s for s in syntax.all_statements(statements) if s in net.skipped) if net.skipped else ()
    used.update(name.base for name in syntax.names_in(syntax.all_statements(skipped)))
    if net.instances or net.components.own:
        for name in syntax.names_in(syntax.all_statements(statements, in_components=True)):
            used.update(f".{member.base}" for member in name.members)
        for blueprint in {*net.components.of_use.values(), *net.components.own.values()}:
            for name in syntax.names_in(syntax.all_statements([blueprint.component], in_components=True)):
                is_outer = name.base not in blueprint.names and not blueprint.file_prefix
                used.add(name.base if is_outer else f"{blueprint.component.name.base}.{name.base}")
                used.update(f".{member.base}" for member in name.members)
    return frozenset(used)
