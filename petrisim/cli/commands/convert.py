"""`petrisim convert`."""

from typing import Annotated

import typer

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import warn
from petrisim.errors import OptionError
from petrisim.files import is_same_file
from petrisim.loading import open_model


def convert(
    model: opt.ModelFile,
    out: Annotated[str, typer.Argument(metavar="OUT", help="The file to write: .pn, .pnml, .xml, .dot or .svg.")],
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
) -> None:
    """Write a model as a .pn net, as PNML, as an Open-PSA fault tree, or as a diagram."""
    from petrisim.workflows.saving import save

    settings = opt.settings(set_, mission, measure)
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    if any(is_same_file(file, out) for file in model):
        raise OptionError(f"cannot write {out}: it is the model itself; give another name")
    warn(save(net, out, **settings))
