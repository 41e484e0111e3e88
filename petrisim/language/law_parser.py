"""Parses the law of a delay."""

from petrisim.errors import did_you_mean, shortened
from petrisim.language import syntax
from petrisim.language.expression_parser import ExpressionParser
from petrisim.language.source import Position, Source
from petrisim.language.syntax import Node
from petrisim.language.tokens import NAME, NEWLINE
from petrisim.language.units import find_unit
from petrisim.laws import AGE, LAW_FORMS, LAWS, law_number, list_keys

_OTHER_LAWS = {
    **dict.fromkeys(("exponential", "rate"), "write exp RATE"),
    **dict.fromkeys(("det", "deterministic", "dirac", "fixed", "delay"), "write drc DELAY"),
    **dict.fromkeys(("imm", "immediate"), "write drc 0"),
    **dict.fromkeys(("gauss", "gaussian"), "write normal(mean = ..., sd = ...)"),
}


def parse_law(text: str, origin: str) -> syntax.Law:
    """Parses a single law, such as `uniform(low = 1, high = 2)`."""
    parser = LawParser(Source(origin, text), inside_statement=True)
    law = parser.law()
    parser.finish()
    return law


class LawParser(ExpressionParser):
    def law(self) -> syntax.Law:
        at, name = self.here(), self.token.text
        if self.token.kind in ("exp", "drc"):
            self.advance()
            key = LAW_FORMS[name][0][0]
            if "=" in (self.token.kind, self.peek().kind) or (self.token.kind == "(" and self.peek(2).kind == "="):
                raise self.here().error(f"{name} takes its {key} with no name", f"write {name} {key.upper()}")
            return syntax.Law(at, name, {key: self.expression()})
        if self.token.kind != NAME or name not in LAW_FORMS:
            hint = _OTHER_LAWS.get(name.lower()) or did_you_mean(name, LAW_FORMS)
            if self.token.kind == NEWLINE:
                hint = "write the law on the same line as the arcs: P -> Q  exp RATE"
            hint = hint or f"the laws are {', '.join(LAW_FORMS)}"
            raise self.unexpected("a law, such as exp RATE or drc DELAY", hint)
        self.advance()
        definition = LAWS[law_number(name, LAW_FORMS[name][0])]
        opened, arguments, values = self.here(), dict[str, Node](), list[Node]()
        self.expect("(", _usage(name))
        if self.token.kind == "[":
            raise self.here().error(f"the arguments of {name} have no square brackets", _usage(name))
        while not (arguments or values) or self.comma():
            if self.token.kind == NAME and self.peek().kind == "=":
                if self.token.text in arguments:
                    raise self.here().error(f"{self.token.text} is given twice")
                key = self.advance().text
                self.advance()
                arguments[key] = self.nested()
            elif definition.takes_list:
                values.append(self.item())
            else:
                raise self.here().error(f"{name} takes its arguments by name", _usage(name))
        self.close(")", opened)
        if self.token.kind == NAME and find_unit(self.token.text):
            raise self.here().error("a unit cannot follow a law", "write it after each number, as in 4 h")
        age = arguments.pop(AGE.name, None) if definition.takes_age else None
        if not definition.takes_list:
            return syntax.Law(at, name, _in_order(at, name, arguments), age)
        if arguments or not values:
            raise at.error(f"{name} takes a list of values, with no names", _usage(name))
        return syntax.Law(at, name, dict(zip(list_keys(len(values)), values, strict=True)), age)


def _usage(name: str) -> str:
    if LAWS[law_number(name, LAW_FORMS[name][0])].takes_list:
        return f"write {name}(4 h, 6 h, 20 h)"
    return "write " + " or ".join(f"{name}({', '.join(f'{key} = ...' for key in form)})" for form in LAW_FORMS[name])


def _in_order(at: Position, name: str, arguments: dict[str, Node]) -> dict[str, Node]:
    """The arguments in the order of the form that they match."""
    forms = LAW_FORMS[name]
    for form in forms:
        if set(form) == set(arguments):
            return {key: arguments[key] for key in form}
    for form in forms:
        if set(arguments) < set(form):
            raise at.error(
                f"{name} needs {' and '.join(key for key in form if key not in arguments)} too", _usage(name)
            )
    unknown = [key for key in arguments if not any(key in form for form in forms)]
    what = shortened(unknown[0], 40) if unknown else f"{' and '.join(arguments)} together"
    raise at.error(f"{name} does not take {what}", _usage(name))
