"""Opens a model of any kind."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from petrisim.errors import Fault, ModelError, OptionError, short_traceback
from petrisim.files import FilePath, decode, read_bytes
from petrisim.model.linking.given_tables import given_tables
from petrisim.model.linking.linker import Inputs
from petrisim.model.net import Net, read_net, require_valid_model
from petrisim.option_names import option

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction
    from petrisim.safety.register import Register

XML_SUFFIXES = (".pnml", ".pnpro", ".xml")


@short_traceback
def load(
    path: FilePath,
    *,
    page: str | None = None,
    dialect: str | None = None,
    tables: Mapping[str, Any] | None = None,
    function: str | None = None,
) -> Net | SafetyFunction | Register:
    """Reads a `Net`, a `SafetyFunction` or a `Register` from a file. Raises `ModelError` with all the errors in it.

    Args:
        path: A net (`.pn`), a safety function (`.toml`), a GreatSPN project or a PNML file. XML is recognised by
            its content. A net may leave its mission and parameters without a value, to be given when it is run.
        page: The name or id of the net to read, if a GreatSPN or PNML file holds several nets.
        dialect: The tool whose rules apply to a PNML file: "pipe4", "pipe5", "storm", "pm4py", "prom" or "iso".
            By default it is detected. `OptionError` asks for it if the possible tools read the file differently.
        tables: Tables that take the place of those in a `.pn` net, by name: each a DataFrame, a list of dicts, or the
            path of a CSV or xlsx file.
        function: The name of the function to read from a register. By default, a file with `[[function]]` gives a
            `Register`, whose functions are checked only when they are used.
    """
    model = open_file(path, page=page, dialect=dialect, tables=tables, function=function)
    if not isinstance(model, Mapping):
        require_valid_model(model)
    return model


def open_model(
    path: FilePath, *, page: str | None = None, dialect: str | None = None, function: str | None = None
) -> Net | SafetyFunction:
    """For a command that takes one model. A register must have only one function, unless `function` names one."""
    model = open_file(path, page=page, dialect=dialect, function=function)
    if isinstance(model, Mapping):
        from petrisim.safety.register import chosen

        return chosen(model, None)
    return model


def open_file(
    path: FilePath,
    *,
    page: str | None = None,
    dialect: str | None = None,
    tables: Mapping[str, Any] | None = None,
    function: str | None = None,
) -> Net | SafetyFunction | Register:
    """Reads a file without checking its values, because the caller's settings may change them."""
    data, file, suffix = read_bytes(path), str(path), Path(path).suffix.lower()
    text, given = decode(data, file), given_tables(tables)
    if given and (suffix == ".toml" or text.lstrip().startswith("<")):
        raise OptionError(f"{option('tables')} is for .pn nets, and {file} is not one")
    if function is not None and suffix != ".toml":
        raise OptionError(f"{option('function')} is for .toml files of safety functions, and {file} is not one")
    if text.lstrip().startswith("<"):
        from petrisim.formats.xml_nets import import_net

        return import_net(data, file, page, dialect)
    if re.match(r"\s*\|(?:0\||256\b)", text):
        problem = "this is a .net or .def file of GreatSPN's solvers, and that format is not supported"
        raise ModelError([Fault(file, problem, hint="open the net in the GreatSPN editor, and save it as .PNPRO")])
    if suffix in XML_SUFFIXES:
        problem = "this is not XML" if text.strip() else "the file is empty"
        raise ModelError([Fault(file, problem, hint="for a net in petrisim's own language, use the extension .pn")])
    for keyword, value, formats in (("page", page, "GreatSPN and PNML"), ("dialect", dialect, "PNML")):
        if value is not None:
            raise OptionError(f"{option(keyword)} is for {formats} files, and {file} is not one")
    if suffix == ".toml":
        from petrisim.safety.reading import parse_function
        from petrisim.safety.register import as_register, chosen

        found = parse_function(text, Path(path).stem, file)
        return found if function is None else chosen(as_register(found), function)
    inputs = Inputs(os.path.dirname(file), os.path.realpath(file), tables=given)
    return read_net(text, Path(path).stem, file, inputs=inputs)
