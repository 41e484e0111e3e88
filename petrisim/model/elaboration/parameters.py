"""Lists the parameters of an expanded net, and refuses a setting that names none of them."""

from petrisim.errors import OptionError, with_hint
from petrisim.model.elaboration.expansion import Expansion
from petrisim.model.elaboration.scope import MISSION, Datum
from petrisim.model.elaboration.spelling import Speller
from petrisim.model.elaboration.symbols import kind_text
from petrisim.notice import listed
from petrisim.option_names import option


def parameter_values(net: Expansion) -> dict[str, float | None]:
    """The parameters that have been evaluated, then the cells of the tables. None where there is no number."""
    found: dict[str, float | None] = {}
    for name, origin in net.origins.items():
        if origin.statement.kind == "param" and (value := net.values.get(name)):
            found[name] = None if isinstance(value, Datum) and not value.is_number else value.expr.value
    return {**found, **dict(net.table_parameters()), **found}


def require_parameters(net: Expansion) -> None:
    for key in sorted({*net.overrides, *net.settings} - {MISSION}):
        if not (origin := net.origins.get(key)):
            message, hint = f"cannot set {key}: {net.start.source.file} has no such parameter", _hint_for(key, net)
        elif (kind := net.aliases.get(key, origin.statement.kind)) != "param":
            message, hint = f"cannot set {key}: it is {kind_text(kind)}, not a param", "only a constant can be set"
        else:
            continue
        if key in net.overrides:
            raise OptionError(with_hint(message, hint))
        raise net.settings[key][0].name.at.error(message, hint)


def _hint_for(key: str, net: Expansion) -> str:
    known = [name for name, origin in net.origins.items() if origin.statement.kind == "param"]
    known += [name for name, number in net.table_parameters() if number is not None]
    hint = f"give {option('mission')}" if key == "mission" else Speller(known).similar(key)
    return hint or (f"its parameters are {listed(known, 20)}" if known else "it has no parameters")
