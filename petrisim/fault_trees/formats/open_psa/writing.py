"""Writes a static tree as Open-PSA, with only what SCRAM 0.16 reads."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from petrisim.errors import ModelError
from petrisim.fault_trees.analysis.simplifying import without_constants
from petrisim.fault_trees.event_laws import EVENT_LAWS
from petrisim.fault_trees.formats.open_psa.definitions import ROOT
from petrisim.fault_trees.formats.open_psa.signatures import SIGNATURES
from petrisim.fault_trees.tree import Gate, Names, Tree, fault
from petrisim.language.writer import number_text

_TAGS = {law: tag for tag, laws in SIGNATURES.items() for law in laws}
# Every version of XML allows these letters in a name.
_NOT_IN_NAME = re.compile("[^0-9A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я一-龥]+")


def open_psa_text(tree: Tree, arguments: Mapping[str, Mapping[str, float]], name: str, remark: str) -> str:
    """`arguments` has the numbers of each basic event. The `remark` becomes the label of the model."""
    faults = [fault(source, "Open-PSA has no dynamic gate") for source in tree.dynamic_elements()]
    unknown = (event for event in tree.events.values() if event.law in ("Erlang", "Lognormal"))
    if faults := faults + [fault(event.source, f"Open-PSA has no {event.law} law") for event in unknown]:
        raise ModelError(faults)
    tree, taken = without_constants(tree, {}), Names()
    names = {own: taken.take(_xml_name(own)) for own in [*tree.gates, *tree.events]}
    root = Element(ROOT)
    _label(root, remark)
    gates, data = SubElement(root, "define-fault-tree", name=_xml_name(name)), SubElement(root, "model-data")
    own_gates = tree.gates or {"": Gate("or", (tree.top,), tree.events[tree.top].source)}
    for own, gate in own_gates.items():
        element = SubElement(gates, "define-gate", name=names.get(own) or taken.take("top"))
        _label(element, own if own and own != names[own] else "")
        formula = _formula(element, gate)
        for each in gate.inputs:
            SubElement(formula, "gate" if each in tree.gates else "basic-event", name=names[each])
    for own, event in tree.events.items():
        element = SubElement(data, "define-basic-event", name=names[own])
        _label(element, own if own != names[own] else "")
        _expression(element, event.law, arguments[own])
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _xml_name(name: str) -> str:
    plain = _NOT_IN_NAME.sub("_", name).strip("_")[:150] or "event"
    return f"_{plain}" if plain[0].isdigit() else plain


def _label(element: Element, text: str) -> None:
    if text := "".join(character for character in " ".join(text.split()) if character.isprintable()):
        SubElement(element, "label").text = text


def _formula(element: Element, gate: Gate) -> Element:
    """What takes the inputs. SCRAM refuses a gate of one input, and a vote that is an AND or an OR."""
    if not gate.inputs:
        return SubElement(element, "constant", value=str(gate.kind == "and").lower())
    if len(gate.inputs) == 1:
        return element
    if gate.kind != "atleast":
        return SubElement(element, gate.kind)
    if gate.least in (1, len(gate.inputs)):
        return SubElement(element, "or" if gate.least == 1 else "and")
    return SubElement(element, "atleast", min=str(gate.least))


def _expression(element: Element, law: str, values: Mapping[str, float]) -> None:
    if law == "Fixed" or values.get("rate") == 0:  # SCRAM refuses some laws with the rate 0
        SubElement(element, "float", value=number_text(values.get("probability", 0)))
        return
    call = SubElement(element, _TAGS[law])
    for key in EVENT_LAWS[law].arguments:
        SubElement(call, "float", value=number_text(values[key]))
    SubElement(call, "system-mission-time")
