"""Small files in each tool's layout, and functions to inspect the imported nets."""

from dataclasses import replace
from xml.sax.saxutils import escape, quoteattr

import pytest

from petrisim import PetrisimError, parse
from petrisim.formats.importing.document import read_xml
from petrisim.formats.xml_nets import import_net
from petrisim.model.expressions.tree import evaluate

GRAMMAR = "http://www.pnml.org/version-2009/grammar"


def tag(_name, *children, **attributes):
    written = "".join(f" {key.rstrip('_').replace('_', '-')}={quoteattr(str(v))}" for key, v in attributes.items())
    return f"<{_name}{written}>{''.join(children)}</{_name}>\n"


def gspn(nodes, arcs=(), name="net"):
    return tag("gspn", tag("nodes", *nodes), tag("edges", *arcs), name=name)


def project(*pages, version=121, name="plant"):
    return tag("project", *pages, name=name, version=version)


def great_step(*more, arcs=(), mult="1", **transition):
    """P, with three tokens, leads through T to Q."""
    nodes = [
        tag("place", name="P", marking=3),
        tag("place", name="Q"),
        tag("transition", name="T", **transition),
        *more,
    ]
    path = [tag("arc", tail="P", head="T", kind="INPUT", mult=mult), tag("arc", tail="T", head="Q", kind="OUTPUT")]
    return project(gspn(nodes, [*path, *arcs]))


def values(**labels):
    return "".join(tag(key, tag("value", escape(str(value)))) for key, value in labels.items() if value is not None)


def texts(**labels):
    return "".join(tag(key, tag("text", escape(str(value)))) for key, value in labels.items() if value is not None)


def pipe_arc(source, target, weight="Default,1", kind="normal"):
    return tag("arc", values(inscription=weight), tag("type", value=kind), source=source, target=target)


def pipe_step(*more, weight="Default,1", tokens="Default,3", capacity=None, inside="", of_pipe=True, **transition):
    nodes = [
        tag("place", values(initialMarking=tokens), id="P"),
        tag("place", values(capacity=capacity), id="Q"),
        tag("transition", values(**transition), inside, id="T"),
    ]
    kind = {"type": "P/T net"} if of_pipe else {}
    return tag("pnml", tag("net", *nodes, pipe_arc("P", "T", weight), pipe_arc("T", "Q"), *more, id="n", **kind))


def block(version="0.2", **properties):
    entries = [tag("property", str(value), key=key) for key, value in properties.items() if value is not None]
    return tag("toolspecific", *entries, tool="StochasticPetriNet", version=version)


def iso(*contents, head="", kind="ptnet"):
    net = tag("net", head, tag("page", *contents, id="top"), id="n", type=f"{GRAMMAR}/{kind}")
    return tag("pnml", net, xmlns=f"{GRAMMAR}/pnml")


def iso_step(*more, inside="", on_arc="", **net):
    nodes = [tag("place", texts(initialMarking=3), id="P"), tag("place", id="Q"), tag("transition", inside, id="T")]
    return iso(*nodes, tag("arc", on_arc, source="P", target="T"), tag("arc", source="T", target="Q"), *more, **net)


def timed_step(law, parameters=None, *more, priority=0, weight=1, version="0.2", **net):
    inside = block(version, distributionType=law, distributionParameters=parameters, priority=priority, weight=weight)
    return iso_step(*more, inside=inside, **net)


def imported(xml, page=None, dialect=None):
    return import_net(read_xml(xml.encode(), "plant.xml"), "plant.xml", page, dialect)


def flat(xml, page=None, dialect=None, **params):
    return imported(xml, page, dialect).flatten(params, mission=1)


def step(xml, **options):
    """The transition T, without the clauses that only state a default."""
    found = next(transition for transition in flat(xml, **options).transitions if transition.name == "T")
    assert not found.has_speed and not found.has_servers
    return replace(found, restart=False, speed=None, servers=None)


def like(statement):
    """The transition T that this statement of the net language defines."""
    return parse(f"mission 1\nplace P, Q, R\ntransition T: {statement}").flatten().transitions[0]


def at(expr, **marking):
    return evaluate(expr, lambda leaf: marking.get(leaf.value, 0))


def rate(xml, dialect=None, **marking):
    return at(step(xml, dialect=dialect).law.arguments["rate"], **marking)


def allowed(xml, dialect=None, **marking):
    return all(at(guard, **marking) for guard in step(xml, dialect=dialect).guards)


def warnings(xml, **options):
    return "\n".join(f"{warning.code}: {warning.message}" for warning in flat(xml, **options).warnings)


def refusal(xml, **options):
    with pytest.raises(PetrisimError) as caught:
        flat(xml, **options)
    return str(caught.value)
