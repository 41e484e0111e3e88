"""`petrisim solve`."""

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import say, shows_progress, warn
from petrisim.fault_trees.model import FaultTree
from petrisim.loading import open_model
from petrisim.model.net import Net
from petrisim.views.plots.request import points_for
from petrisim.views.text.result import result_text


def solve(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    points: opt.Points = None,
    max_states: opt.MaxStates = None,
    plot: opt.Plot = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """Compute a model's measures exactly, by Markov chains or decision diagrams."""
    net = open_model(model, page=page, dialect=dialect, function=function, top=top)
    settings = opt.settings(set_, mission, measure)
    # An error in the model is shown before the slow import of numba. A safety function is solved without its net.
    if isinstance(net, FaultTree) and not measure and plot is None:
        curve_points: int | str | None = points
    elif isinstance(net, Net) or measure or plot is not None:
        curve_points = points_for(net.flatten(**settings), points, plot)
    else:
        net.describe(settings["params"], mission)
        curve_points = points
    from petrisim.solving import solve as solve_model

    result = solve_model(net, **settings, points=curve_points, max_states=max_states, progress=shows_progress())
    say(result.to_json() if json else result_text(result, curves=points is not None))
    warn(result.warnings)
    if plot is not None:
        result.plot(plot)
