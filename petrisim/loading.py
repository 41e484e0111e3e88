"""Opens a model of any kind."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from petrisim.errors import Fault, ModelError, OptionError, short_traceback, shortened
from petrisim.fault_trees.model import FaultTree
from petrisim.files import FilePath, SourceFile, decode, read_bytes
from petrisim.model.linking.given_tables import given_tables
from petrisim.model.linking.linker import Inputs
from petrisim.model.net import Net, read_net, require_valid_model
from petrisim.option_names import option

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction
    from petrisim.safety.register import Register

Files: TypeAlias = FilePath | Sequence[FilePath]
XML_SUFFIXES = (".pnml", ".pnpro", ".xml")
_TOPLEVEL = re.compile(r'^[ \t]*toplevel[ \t]+(?:"[^"\n]*"|\w+)[ \t]*;', re.MULTILINE)


@short_traceback
def load(
    path: Files,
    *,
    page: str | None = None,
    dialect: str | None = None,
    tables: Mapping[str, Any] | None = None,
    function: str | None = None,
    top: str | None = None,
) -> Net | SafetyFunction | Register:
    """Reads a `Net`, a `FaultTree`, a `SafetyFunction` or a `Register`. Raises `ModelError` with all its errors.

    Args:
        path: A net (`.pn`), a safety function (`.toml`), a GreatSPN project, a PNML file, or a fault tree in Galileo
            (`.dft`) or Open-PSA. XML is recognised by its content. An Open-PSA model may be a list of files.
            A net may leave its mission and parameters without a value, to be given when it is run.
        page: The name or id of the net to read, if a GreatSPN or PNML file holds several nets.
        dialect: The tool whose rules apply to a PNML file: "pipe4", "pipe5", "storm", "pm4py", "prom" or "iso".
            By default it is detected. `OptionError` asks for it if the possible tools read the file differently.
        tables: Tables that take the place of those in a `.pn` net, by name: each a DataFrame, a list of dicts, or the
            path of a CSV or xlsx file.
        function: The name of the function to read from a register. By default, a file with `[[function]]` gives a
            `Register`, whose functions are checked only when they are used.
        top: The gate of a fault tree to take as its top event. It is needed if the tree has several tops.
    """
    model = open_file(path, page=page, dialect=dialect, tables=tables, function=function, top=top)
    if isinstance(model, FaultTree):
        model.values(needs_mission=False)
    elif not isinstance(model, Mapping):
        require_valid_model(model)
    return model


def open_model(path: Files, **choices: Any) -> Net | SafetyFunction:
    """As `open_file`, for a command that takes one model. A register must have one function, or one must be chosen."""
    model = open_file(path, **choices)
    if isinstance(model, Mapping):
        from petrisim.safety.register import chosen

        return chosen(model, None)
    return model


def open_file(
    path: Files,
    *,
    page: str | None = None,
    dialect: str | None = None,
    tables: Mapping[str, Any] | None = None,
    function: str | None = None,
    top: str | None = None,
) -> Net | SafetyFunction | Register:
    """Reads a file without checking its values, because the caller's settings may change them."""
    paths: Sequence[Any] = path if isinstance(path, list | tuple) and path else [path]
    first, *others = paths
    data, file, suffix = read_bytes(first), str(first), Path(first).suffix.lower()
    text, given = decode(data, file), given_tables(tables)
    if given and (suffix in (".toml", ".dft") or text.lstrip().startswith("<")):
        raise OptionError(f"{option('tables')} is for .pn nets, and {file} is not one")
    if function is not None and suffix != ".toml":
        raise OptionError(f"{option('function')} is for .toml files of safety functions, and {file} is not one")
    root = None
    if text.lstrip().startswith("<"):
        from petrisim.formats.importing.document import read_xml

        root = read_xml(data, file)
    is_open_psa = root is not None and root.tag == "opsa-mef"
    is_galileo = root is None and (suffix == ".dft" or (suffix != ".pn" and bool(_TOPLEVEL.search(text))))
    if others and not is_open_psa:
        extra = f"give one model, or see whether {shortened(str(others[0]))} is the value of an option that was misread"
        raise OptionError(f"only an Open-PSA model can have several files, and {file} is not one; {extra}")
    if top is not None and not (is_open_psa or is_galileo):
        raise OptionError(f"{option('top')} is for fault trees, and {file} is not one")
    if root is not None and not is_open_psa:
        from petrisim.formats.xml_nets import import_net

        return import_net(root, file, page, dialect)
    if re.match(r"\s*\|(?:0\||256\b)", text):
        problem = "this is a .net or .def file of GreatSPN's solvers, and that format is not supported"
        raise ModelError([Fault(file, problem, hint="open the net in the GreatSPN editor, and save it as .PNPRO")])
    if suffix in XML_SUFFIXES and root is None:
        problem = "this is not XML" if text.strip() else "the file is empty"
        raise ModelError([Fault(file, problem, hint="for a net in petrisim's own language, use the extension .pn")])
    for keyword, value, formats in (("page", page, "GreatSPN and PNML"), ("dialect", dialect, "PNML")):
        if value is not None:
            raise OptionError(f"{option(keyword)} is for {formats} files, and {file} is not one")
    if root is not None or is_galileo:
        from petrisim.fault_trees.reading import read_tree

        return read_tree(SourceFile(file, text), root, others, top)
    if suffix == ".toml":
        from petrisim.safety.reading import parse_function
        from petrisim.safety.register import as_register, chosen

        found = parse_function(text, Path(first).stem, file)
        return found if function is None else chosen(as_register(found), function)
    inputs = Inputs(os.path.dirname(file), os.path.realpath(file), tables=given)
    return read_net(text, Path(first).stem, file, inputs=inputs)
