"""`petrisim check`."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from petrisim.cli.shared import options as opt
from petrisim.cli.shared.output import say, warn
from petrisim.errors import OptionError, PetrisimError
from petrisim.exact.state_space.applicability import summarized
from petrisim.exact.state_space.measure_reasons import measure_reasons
from petrisim.exact.state_space.precheck import reasons_against
from petrisim.fault_trees.model import FaultTree
from petrisim.loading import open_file
from petrisim.model.flat.lint import likely_mistakes
from petrisim.model.net import Net, net_hash
from petrisim.notice import Notice, counted
from petrisim.results.documents import header, json_text
from petrisim.results.numbers import mission_text

if TYPE_CHECKING:
    from petrisim.safety.register import Register


def check(
    model: opt.ModelFile,
    set_: opt.Set = None,
    mission: opt.Mission = None,
    measure: opt.Measure = None,
    function: opt.Function = None,
    top: opt.Top = None,
    page: opt.Page = None,
    dialect: opt.Dialect = None,
    json: opt.Json = False,
) -> None:
    """List a model's errors, likely mistakes and size, and any reasons why `solve` cannot be used."""
    settings = opt.settings(set_, mission, measure)
    opened = open_file(model, page=page, dialect=dialect, function=function, top=top)
    if isinstance(opened, Mapping):
        _check_register(opened, settings, json)
        return
    if isinstance(opened, FaultTree):
        _check_tree(opened, settings, json)
        return
    net = opened.flatten(**settings)
    # The net of a safety function is generated, so the user can correct nothing in it.
    mistakes = likely_mistakes(net) if isinstance(opened, Net) else []
    warnings, reasons = [*net.warnings, *mistakes], reasons_against(net)
    parts = {"places": net.places, "transitions": net.transitions, "variables": net.variables, "measures": net.measures}
    size = {kind: len(items) for kind, items in parts.items()}
    if json:
        body = {"mission": net.reported_mission, "parameters": net.parameters, "size": size}
        body["reasons_against_solve"] = [*measure_reasons(net), *map(str, reasons)]
        say(_document(net.name, net.sha256, body, warnings))
    else:
        counts = ", ".join(counted(count, kind.removesuffix("s")) for kind, count in size.items())
        say(f"{net.name}: no errors; {mission_text(net.reported_mission)}, {counts}")
        say(_whether_solve_applies([*measure_reasons(net), *summarized(net, reasons)], "did not explore the states"))
    warn(warnings)


def _document(name: str, sha256: str, body: Mapping[str, Any], warnings: Iterable[Notice]) -> str:
    return json_text({**header(name, sha256), **body, "warnings": [asdict(warning) for warning in warnings]})


def _whether_solve_applies(reasons: list[str], left_undone: str) -> str:
    if reasons:
        return "\n  - ".join(["solve does not apply:", *reasons])
    return f"solve may apply: this check found no reason against it, but {left_undone}."


def _check_tree(model: FaultTree, settings: dict[str, Any], json: bool) -> None:
    from petrisim.fault_trees.analysis.modules import ageing_reason, decomposition_of

    tree, values = model.tree, model.values(settings["params"], settings["mission"], needs_mission=False)
    warnings = (model.flatten(**settings) if settings["measures"] else values).warnings
    parts = decomposition_of(model, values)
    dynamic = (parts.tree.part(leaf) for leaf in parts.leaves if parts.is_dynamic(leaf))
    reasons = [reason for part in dynamic if (reason := ageing_reason(part))]
    size = {"gates": sum(gate.is_named for gate in tree.gates.values()), "basic_events": len(tree.events)}
    if json:
        body = {"mission": values.mission or None, "parameters": values.parameters, "size": size, "top": tree.top}
        say(_document(model.name, net_hash(model), {**body, "reasons_against_solve": reasons}, warnings))
    else:
        kind = "dynamic" if next(tree.dynamic_elements(), None) else "static"
        counts = f"{counted(size['gates'], 'gate')} and {counted(len(tree.events), 'basic event')}"
        say(f"{model.name}: no errors; a {kind} fault tree of {counts}, with the top event {tree.top}")
        say(_whether_solve_applies(reasons, "built no diagram and no chain"))
        if not values.mission:
            say("The tree depends on time, so the other commands need --mission.")
    warn(warnings)


def _check_register(register: "Register", settings: dict[str, Any], json: bool) -> None:
    from petrisim.safety.assessment.register_verdict import Failure, distinct_errors, distinct_warnings
    from petrisim.safety.register import register_hash, settings_by_function

    if settings["measures"]:
        raise OptionError("--measure is for one function; choose it with --function")
    own, warnings = settings_by_function(register, settings["params"])
    errors, found = list(register.failures), {}
    for name, function in register.items():
        try:
            found[name] = function.describe(own[name], settings["mission"]).warnings
        except PetrisimError as error:
            errors.append(Failure(name, function.file, str(error)))
    if errors:
        raise PetrisimError("\n".join(distinct_errors(errors)))
    warnings += distinct_warnings(found)
    text = f"{register.name}: no errors; {counted(len(register), 'function')}"
    say(_document(register.name, register_hash(register), {"functions": list(register)}, warnings) if json else text)
    warn(warnings)
