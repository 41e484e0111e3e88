"""The four built-in laws of Open-PSA: their arguments, and their values at a time that is a constant."""

from collections.abc import Mapping

from petrisim.errors import ModelError
from petrisim.fault_trees.event_laws import BEFORE_THE_END, EVENT_LAWS, broken_rule
from petrisim.fault_trees.formats.open_psa.definitions import Definition, content
from petrisim.fault_trees.tree import Names, Parameter, Requirement, refusal
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.imported import SourceElement
from petrisim.language.writer import number_text, quote_whole
from petrisim.model.net import read_net

# The arguments of each law in `EVENT_LAWS` have the order of the standard. The time follows them.
SIGNATURES = {
    "exponential": ("Exponential",),
    "GLM": ("Repaired",),
    "Weibull": ("Weibull",),
    "periodic-test": ("Tested", "TestedAndRepaired", "ImperfectlyTested"),
}
_AT_FIXED_TIME = {
    "Exponential": "(-expm1(-{rate} * {t}))",
    "Repaired": "ite({rate} + {repair_rate} == 0, {at_start}, {at_start} * exp(-({rate} + {repair_rate}) * {t})"
    " - {rate} / ({rate} + {repair_rate}) * expm1(-({rate} + {repair_rate}) * {t}))",
    "Weibull": "ite({t} <= {shift}, 0, -expm1(-exp(min({shape} * log(({t} - {shift}) / {scale}), 700))))",
    "Tested": "(-expm1(-{rate} * ({t} - ite({t} <= {first}, 0,"
    " {first} + {interval} * (ceil(({t} * (1 - " + str(BEFORE_THE_END) + ") - {first}) / {interval}) - 1)))))",
}


def signature_of(element: Element, owner: Definition) -> str:
    laws = {len(EVENT_LAWS[law].arguments) + 1: law for law in SIGNATURES[element.tag]}
    if (count := len(content(element))) not in laws:
        raise owner.error(element, f"<{element.tag}> takes {' or '.join(map(str, laws))} arguments, not {count}")
    return laws[count]


def at_fixed_time(
    element: Element, owner: Definition, texts: list[str], parameters: Mapping[str, Parameter]
) -> tuple[str, list[Requirement]]:
    """The probability that the process gives at a time that is a constant, and what its arguments must satisfy."""
    law = signature_of(element, owner)
    rules = EVENT_LAWS[law].arguments
    named = dict(zip([*rules, "t"], texts, strict=True))
    if law not in _AT_FIXED_TIME:
        return _computed(law, named, parameters, owner.at(element))
    requirements = []
    for key, text in named.items():
        rule = rules.get(key, EVENT_LAWS["Tested"].arguments["first"])
        condition = f"{text} {'>' if rule.lowest else '>='} 0 & {text} <= {number_text(rule.highest)}"
        message = f"the {'time' if key == 't' else key} of <{element.tag}> {rule.rule}"
        requirements.append(Requirement(condition, message, owner.at(element)))
    return _AT_FIXED_TIME[law].format_map(named), requirements


def _computed(
    law: str, texts: dict[str, str], parameters: Mapping[str, Parameter], source: SourceElement
) -> tuple[str, list[Requirement]]:
    """These laws have no formula, so the value is computed now, and its arguments cannot be changed later."""
    from petrisim.fault_trees.analysis.processes import at_end, process_of

    taken = Names(parameters)
    names = {key: taken.take(f"argument_{key}") for key in texts}
    defined = {name: each.value for name, each in parameters.items()} | {names[key]: texts[key] for key in texts}
    try:
        lines = (f"param {quote_whole(name)} = {value}\n" for name, value in defined.items())
        found = read_net("".join(lines), source.file, source.file).parameters()
    except ModelError as error:
        raise refusal(source, error.faults[0].message) from None
    values = {key: found[name] or 0.0 for key, name in names.items()}
    condition = " & ".join(f"{text} == {number_text(values[key])}" for key, text in texts.items())
    message = "the arguments of a <periodic-test> with a repair cannot be changed if its time is a constant"
    time = values.pop("t")
    if problem := broken_rule(law, values, time) or (time < 0 and "its time cannot be negative"):
        raise refusal(source, problem)
    value = at_end(process_of(law, values, time), time).down if time else 0.0
    return number_text(value), [Requirement(condition, message, source)]
