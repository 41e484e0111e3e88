"""The expressions of Open-PSA that describe a process in time, and the law of a basic event that each gives."""

from __future__ import annotations

from typing import TYPE_CHECKING

from petrisim.errors import ModelError
from petrisim.fault_trees.event_laws import EVENT_LAWS, broken_rule
from petrisim.fault_trees.formats.open_psa.definitions import Definition, content
from petrisim.fault_trees.tree import Requirement
from petrisim.formats.importing.document import Element
from petrisim.language.writer import number_text, quote_whole
from petrisim.laws import RATE, TIME
from petrisim.model.net import Net

if TYPE_CHECKING:
    from petrisim.fault_trees.formats.open_psa.expressions import Expressions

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
    "Weibull": "ite({t} <= {shift}, 0, -expm1(-((({t} - {shift}) / {scale})^{shape})))",
    "Tested": "(-expm1(-{rate} * ({t} - ite({t} <= {first}, 0,"
    " {first} + {interval} * (ceil(({t} * (1 - 1e-11) - {first}) / {interval}) - 1)))))",
}


def signature_of(element: Element, owner: Definition) -> str:
    laws = {len(EVENT_LAWS[law].arguments) + 1: law for law in SIGNATURES[element.tag]}
    if (count := len(content(element))) not in laws:
        raise owner.error(element, f"<{element.tag}> takes {' or '.join(map(str, laws))} arguments, not {count}")
    return laws[count]


def law_of(expressions: Expressions, element: Element, owner: Definition) -> tuple[str, dict[str, str]]:
    """The law of a basic event with this expression, and its arguments."""
    if not expressions.reads_time(element, owner):
        return "Fixed", {"probability": expressions.value(element, owner)}
    element, owner = expressions.followed(element, owner)
    if element.tag not in SIGNATURES:
        raise _other_function(element, owner)
    law, (*parts, time) = signature_of(element, owner), content(element)
    for part in parts:
        if expressions.reads_time(part, owner):
            raise owner.error(part, f"only the last argument of <{element.tag}> can depend on the time")
    speed, arguments = _speed(expressions, time, owner), {}
    for (key, argument), part in zip(EVENT_LAWS[law].arguments.items(), parts, strict=True):
        if speed and argument.dimension in (RATE, TIME):
            sign = "*" if argument.dimension == RATE else "/"
            arguments[key] = f"{expressions.operand(part, owner)} {sign} {speed}"
        else:
            arguments[key] = expressions.value(part, owner)
    return law, arguments


def _other_function(element: Element, owner: Definition) -> ModelError:
    problem = f"<{element.tag}> makes a function of the time that describes no process of failure and repair"
    forms = "exponential, GLM, Weibull or periodic-test"
    return owner.error(element, problem, f"the time, or a multiple of it, can only be the last argument of {forms}")


def _speed(expressions: Expressions, element: Element, owner: Definition) -> str:
    """The factor by which this argument multiplies the time. It is empty for the time itself."""
    factors: list[str] = []
    while True:
        element, owner = expressions.followed(element, owner)
        parts = content(element)
        timed = [part for part in parts if expressions.reads_time(part, owner)]
        if element.tag == "system-mission-time" and not parts:
            text = " ".join(["1", *factors]).removeprefix("1 * ")
            return "" if not factors else text if len(factors) == 1 and factors[0][0] == "*" else f"({text})"
        if len(timed) != 1 or not (element.tag == "mul" or (element.tag == "div" and timed[0] is parts[0])):
            raise _other_function(element, owner)
        sign = "*" if element.tag == "mul" else "/"
        factors += [f"{sign} {expressions.operand(part, owner)}" for part in parts if part is not timed[0]]
        element = timed[0]


def at_fixed_time(expressions: Expressions, element: Element, owner: Definition, texts: list[str]) -> str:
    """The probability that the process gives at a time that is a constant."""
    law = signature_of(element, owner)
    rules = EVENT_LAWS[law].arguments
    named = dict(zip([*rules, "t"], texts, strict=True))
    if law not in _AT_FIXED_TIME:
        return _computed(expressions, law, named, element, owner)
    for key, text in named.items():
        rule = rules.get(key, EVENT_LAWS["Tested"].arguments["first"])
        condition = f"{text} {'>' if rule.lowest else '>='} 0 & {text} <= {number_text(rule.highest)}"
        message = f"the {'time' if key == 't' else key} of <{element.tag}> {rule.rule}"
        expressions.requirements.append(Requirement(condition, message, owner.at(element)))
    return _AT_FIXED_TIME[law].format_map(named)


def _computed(expressions: Expressions, law: str, texts: dict[str, str], element: Element, owner: Definition) -> str:
    """These laws have no formula, so the value is computed now, and its arguments cannot be changed later."""
    from petrisim.fault_trees.analysis.processes import at_end, process_of

    net = Net(owner.file).add(
        "".join(f"param {quote_whole(n)} = {p.value}\n" for n, p in expressions.parameters.items())
    )
    names = {key: expressions.names.take(f"argument_{key}") for key in texts}
    try:
        found = net.add("".join(f"param {names[key]} = {text}\n" for key, text in texts.items())).parameters()
    except ModelError as error:
        raise owner.error(element, error.faults[0].message) from None
    values = {key: found[name] or 0.0 for key, name in names.items()}
    condition = " & ".join(f"{text} == {number_text(values[key])}" for key, text in texts.items())
    message = "the arguments of a <periodic-test> with a repair cannot be changed if its time is a constant"
    expressions.requirements.append(Requirement(condition, message, owner.at(element)))
    time = values.pop("t")
    if problem := broken_rule(law, values, time) or (time < 0 and "its time cannot be negative"):
        raise owner.error(element, problem)
    return number_text(at_end(process_of(law, values, time), time).down) if time else "0"
