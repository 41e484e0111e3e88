"""The expressions of Open-PSA that describe a process in time, and the law of a basic event that each gives."""

from petrisim.errors import ModelError
from petrisim.fault_trees.event_laws import EVENT_LAWS
from petrisim.fault_trees.formats.open_psa.definitions import Definition, content
from petrisim.fault_trees.formats.open_psa.expressions import Expressions
from petrisim.fault_trees.formats.open_psa.signatures import SIGNATURES, signature_of
from petrisim.formats.importing.document import Element
from petrisim.laws import RATE, TIME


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
