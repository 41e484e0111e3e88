"""Writes a fault tree as a diagram or as Open-PSA."""

from collections.abc import Mapping
from pathlib import Path

from petrisim.errors import OptionError
from petrisim.fault_trees.formats.open_psa.writing import open_psa_text
from petrisim.fault_trees.model import FaultTree
from petrisim.files import FilePath, write_atomically
from petrisim.language.writer import number_text
from petrisim.model.flat.net import Quantity
from petrisim.model.net import Net
from petrisim.notice import Notice
from petrisim.option_names import option
from petrisim.safety.function import SafetyFunction
from petrisim.safety.methods.function_tree import FunctionTree
from petrisim.views.diagrams.drawing import in_one_picture
from petrisim.views.diagrams.fault_tree import tree_dot, tree_figures


def save_tree(
    model: Net | SafetyFunction,
    path: FilePath,
    params: Mapping[str, Quantity] | None,
    mission: Quantity | None,
    measures: Mapping[str, str] | None,
) -> tuple[Notice, ...]:
    suffix = Path(path).suffix.lower()
    if isinstance(model, Net) and not isinstance(model, FaultTree):
        raise OptionError(f"cannot write {path}: .xml is an Open-PSA fault tree, and a net is not one; use .pnml")
    if measures:
        raise OptionError(f"cannot write {path}: a fault tree cannot hold {option('measures')}; write a .pn net")
    if isinstance(model, FaultTree):
        tree, values = model.tree, model.values(params, mission, needs_mission=False)
        if suffix != ".xml":
            write_atomically(path, tree_dot(tree) if suffix == ".dot" else in_one_picture(tree_figures(tree)))
            return tree.warnings
        if model.is_open_psa:
            raise OptionError(f"cannot write {path}: the model is in Open-PSA already; write a .pn net, or a diagram")
        arguments, hours, warnings = values.arguments, values.mission, values.warnings
    else:
        function = model.describe(params, mission)
        tree, own = FunctionTree(function).with_laws()
        arguments = {n: {key: float(text) for key, text in e.arguments.items()} for n, e in tree.events.items()}
        hours, warnings = function.mission, (*function.warnings, *own)
    remarks = [f"{model.name}. Times are in hours."]
    remarks += [f"The mission is {number_text(hours)} h, which this format cannot hold."] if hours else []
    remarks += [f"Warning: {warning.message}." for warning in warnings]
    write_atomically(path, open_psa_text(tree, arguments, model.name, " ".join(remarks)))
    return warnings
