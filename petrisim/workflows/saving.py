"""Writes a model in the format that the file's extension selects."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from petrisim.errors import Fault, ModelError, short_traceback
from petrisim.fault_trees.model import FaultTree
from petrisim.files import FilePath, require_extension, require_writable, write_atomically
from petrisim.formats.importing.imported import ImportedNet
from petrisim.formats.pnml.export import write_pnml
from petrisim.model.editing import text_with
from petrisim.model.elaboration.definitions import MissingValueError
from petrisim.model.flat.net import Quantity
from petrisim.model.net import Net, files_read, read_net
from petrisim.model.quantities import read_mapping
from petrisim.model.skeleton import sketch_of
from petrisim.notice import Notice

if TYPE_CHECKING:
    from petrisim.safety.function import SafetyFunction

_SUFFIXES = (".pn", ".pnml", ".xml", ".dot", ".svg")


@short_traceback
def save(
    model: Net | SafetyFunction,
    path: FilePath,
    *,
    params: Mapping[str, Quantity] | None = None,
    mission: Quantity | None = None,
    measures: Mapping[str, str] | None = None,
) -> tuple[Notice, ...]:
    """Writes a model to a file, and returns the warnings, such as what other tools will not see in a PNML file.

    Args:
        model: A net, a safety function or a fault tree. The last two are written as their equivalent nets, except
            in Open-PSA and in the diagram of a tree.
        path: The file to write. Its extension selects the format: `.pn`, `.pnml`, an Open-PSA fault tree (`.xml`),
            or a diagram (`.dot`, `.svg`).
        params: Parameter values to write in place of the model's own, such as `{"T1": "6 mo"}`.
        mission: The mission to write in place of the model's own: hours, or text such as `"10 y"`.
        measures: Measures to add, as names and expressions, such as `{"U": "average(#down)"}`.
    """
    suffix = require_extension(path, _SUFFIXES)
    require_writable(path, files_read(model))
    if suffix == ".xml" or (isinstance(model, FaultTree) and suffix in (".dot", ".svg")):
        from petrisim.workflows.tree_saving import save_tree

        return save_tree(model, path, params, mission, measures)
    if not isinstance(model, Net):
        model, params, mission = model.to_net(params, mission), None, None
    flat, left_open = None, tuple[Fault, ...]()
    try:
        flat = model.flatten(params, mission, measures)
    except MissingValueError as error:
        # The written net may leave the mission and parameters without a value.
        left_open = error.faults
    warnings = flat.warnings if flat else model.import_warnings if isinstance(model, ImportedNet) else ()
    text = text_with(
        model.to_net() if isinstance(model, FaultTree) else model,
        read_mapping(params, "params"),
        mission,
        measures or {},
    )
    written = read_net(text, model.name, model.name)
    if suffix == ".pn":
        write_atomically(path, written.to_text())
    elif suffix == ".pnml":
        warnings += _save_pnml(written, path, left_open)
    else:
        from petrisim.views.diagrams.drawing import write_diagram

        try:
            flat = flat or sketch_of(written)
        except ModelError:
            raise MissingValueError(left_open) from None
        write_diagram(flat, path)
    return warnings


def _save_pnml(net: Net, path: FilePath, left_open: tuple[Fault, ...]) -> tuple[Notice, ...]:
    try:
        xml, warnings = write_pnml(net, net.name)
    except MissingValueError as error:
        # The marking or the arcs need a missing value. `left_open` has the same errors, located in the user's file.
        needed = tuple(entry.message for entry in error.faults)
        raise MissingValueError([entry for entry in left_open if entry.message.endswith(needed)] or left_open) from None
    write_atomically(path, xml)
    return tuple(warnings)
