"""Detects the format of an XML file from its content, and imports the net."""

from petrisim.errors import OptionError, shortened
from petrisim.formats.greatspn.reading import pages_of, read_project
from petrisim.formats.importing.document import Element, read_xml
from petrisim.formats.pnml.graph import nets_of
from petrisim.formats.pnml.reading import read_pnml
from petrisim.model.net import Net
from petrisim.option_names import option


def import_net(root: Element, file: str, page: str | None = None, dialect: str | None = None) -> Net:
    if root.tag == "pnml":
        return read_pnml(root, file, page, dialect)
    if root.tag == "project":
        if dialect is not None:
            raise OptionError(f"{option('dialect')} is for PNML files, and {file} is a GreatSPN project")
        return read_project(root, file, page)
    found = "a TimeNET net" if root.get("netclass") else f"XML whose root is <{shortened(root.tag)}>"
    raise root.error(file, f"this is {found}; petrisim reads PNML, GreatSPN projects and Open-PSA")


def page_names(data: bytes, file: str) -> list[str]:
    """The names of the nets in the file, which are the valid values of `page`."""
    root = read_xml(data, file)
    return [name for name, _ in (pages_of(root) if root.tag == "project" else nets_of(root))]
