"""Writes a PNML place/transition net with the `.pn` text in a tool-specific block, and reads such a file back."""

import base64
import math
import re
from collections import Counter
from typing import NamedTuple
from xml.sax.saxutils import escape

from petrisim import limits
from petrisim.errors import Fault, ModelError
from petrisim.formats.importing.document import Element
from petrisim.formats.importing.draft import Draft, plain_label
from petrisim.formats.importing.terms import quoted
from petrisim.formats.pnml import iso
from petrisim.formats.pnml.graph import Graph, name_of, require_known
from petrisim.language import syntax
from petrisim.language.tokens import canonical
from petrisim.model.elaboration.names import whole_tokens
from petrisim.model.net import Net, read_net
from petrisim.model.skeleton import skeleton_of
from petrisim.notice import Notice, listed
from petrisim.option_names import option

TOOL, _VERSION = "petrisim", "1"
_GRAMMAR = "http://www.pnml.org/version-2009/grammar"
_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_SPACING = 80


class _PlainNet(NamedTuple):
    """The part of a net that other tools can read."""

    places: dict[str, int]
    transitions: list[str]
    arcs: dict[tuple[str, str], int]
    varying: list[str]  # the transitions with an arc whose weight is not constant, and is written as 1
    statements: list[syntax.Named]  # that it was made from


def _plain_net_of(net: Net, file: str) -> _PlainNet:
    flat = skeleton_of(net, file)
    arcs, varying = {}, dict[str, None]()
    for transition in flat.transitions:
        ends = [((place, transition.name), weight) for place, weight in transition.inputs.items()]
        ends += [((transition.name, place), weight) for place, weight in transition.outputs.items()]
        for pair, weight in ends:
            if not weight.is_constant:
                arcs[pair], varying[transition.name] = 1, None
            elif count := whole_tokens(weight.value):
                arcs[pair] = count
    statements = list(dict.fromkeys(origin.statement for origin in flat.origins.values()))
    return _PlainNet(dict(flat.places), [t.name for t in flat.transitions], arcs, list(varying), statements)


def _label_of(name: str) -> str:
    return canonical(plain_label(name)) or "_"


def write_pnml(net: Net, file: str) -> tuple[str, list[Notice]]:
    """Returns the XML, and warnings about what other tools will not see. `file` names the net in messages."""
    plain, text = _plain_net_of(net, file), net.to_text()
    ids = _ids([*plain.places, *plain.transitions])
    # The ids of the net, the page and the arcs contain a dot, so they cannot equal the id of a node.
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<pnml xmlns="{_GRAMMAR}/pnml">',
        f'  <net id="net.1" type="{_GRAMMAR}/ptnet">',
        f"    {_text_label('name', _label_of(net.name))}",
        f'    <toolspecific tool="{TOOL}" version="{_VERSION}">',
        f"      {_source(text)}",
        "    </toolspecific>",
        '    <page id="page.1">',
    ]
    columns = max(8, math.isqrt(len(ids)))
    for tag, names, offset in (("place", list(plain.places), 1), ("transition", plain.transitions, 2)):
        for count, name in enumerate(names):
            x, y = (count % columns + 1) * _SPACING, (count // columns * 2 + offset) * _SPACING
            inner = _text_label("name", _label_of(name)) + f'<graphics><position x="{x}" y="{y}"/></graphics>'
            if tag == "place" and plain.places[name]:
                inner += _text_label("initialMarking", str(plain.places[name]))
            lines.append(f'      <{tag} id="{ids[name]}">{inner}</{tag}>')
    for count, ((source, target), weight) in enumerate(plain.arcs.items(), 1):
        end = "/>" if weight == 1 else f">{_text_label('inscription', str(weight))}</arc>"
        lines.append(f'      <arc id="arc.{count}" source="{ids[source]}" target="{ids[target]}"{end}')
    xml = "\n".join([*lines, "    </page>", "  </net>", "</pnml>", ""])
    warnings = _export_warnings(plain)
    if len(xml.encode()) > limits.FILE_BYTES or xml.count("<") - xml.count("</") > limits.XML_ELEMENTS:
        warnings.append(Notice("export-too-large", "the PNML file is too large for petrisim to read back"))
    return xml, warnings


def _text_label(tag: str, text: str) -> str:
    return f"<{tag}><text>{escape(text)}</text></{tag}>"


def _source(text: str) -> str:
    if _NOT_IN_XML.search(text):
        return f'<source encoding="base64">{base64.b64encode(text.encode(errors="replace")).decode()}</source>'
    return f'<source xml:space="preserve">{escape(text)}</source>'


def _ids(names: list[str]) -> dict[str, str]:
    """Some tools show ids in place of names, so each id is its name, as far as XML allows."""
    ids = {name: name for name in names if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)}
    counts = Counter(ids.keys())
    for name in names:
        if name not in ids:
            stem = re.sub(r"^(?![A-Za-z_])|\W", "_", name.removesuffix("]"), flags=re.ASCII)
            counts[stem] += 1
            ids[name] = stem if counts[stem] == 1 else f"{stem}-{counts[stem]}"
    return ids


def _export_warnings(plain: _PlainNet) -> list[Notice]:
    transitions = [statement for statement in plain.statements if isinstance(statement, syntax.Transition)]
    kinds = {statement.kind for statement in plain.statements}
    features = {
        "timing": transitions,
        "priorities and weights": any(t.priority or t.weight for t in transitions),
        "guards": any(t.guards for t in transitions),
        "variables and assignments": "var" in kinds,
        "parameters": "param" in kinds,
        "measures": "measure" in kinds,
    }
    effects = []
    if lost := ", ".join(feature for feature, present in features.items() if present):
        effects.append(f"see places, transitions and arcs; only petrisim reads back the rest: {lost}")
    if guarded := list(dict.fromkeys(t.name.base for t in transitions if t.guards)):
        effects.append(f"let {listed(guarded)} fire where a guard forbids it")
    if plain.varying:
        effects.append(f"see a weight of 1 where an arc of {listed(plain.varying)} depends on the state")
    return [Notice("export-unseen", f"other tools will {effect}") for effect in effects]


def read_own(graph: Graph, block: Element, name: str, file: str) -> Net:
    """Reads the net in petrisim's block. The file's places, transitions and arcs must still match that net."""
    hint = (
        f"make the change in the .pn net and export it again; or give {option('dialect')} (iso, if it has no timing) "
        "to read the file as other tools do, without petrisim's timing, guards and measures"
    )
    source = block.first("source")
    if block.get("version") != _VERSION or source is None:
        message = f"petrisim's block is damaged, or has a newer format version ({quoted(block.get('version'))})"
        raise block.error(file, message)
    text = source.text
    if source.get("encoding") == "base64":
        try:
            text = base64.b64decode(text).decode()
        except ValueError:
            raise source.error(file, "petrisim's block is damaged") from None
    inside = f"{file} (petrisim's block)"
    net = read_net(text, name, inside)
    if changes := _changes(graph, _plain_net_of(net, inside), file):
        raise ModelError([Fault(file, f"the net was edited after petrisim wrote it: {listed(changes)}", hint=hint)])
    return net


def _changes(graph: Graph, plain: _PlainNet, file: str) -> list[str]:
    draft = Draft(file)
    try:
        require_known(graph, draft, iso.LABELS)
    except ModelError as error:
        return [entry.message for entry in error.faults]
    if iso.has_timing(graph):
        return ["its transitions now have another tool's timing"]
    written = Counter[str]()
    written.update(f"place {_label_of(name)} with {tokens} tokens" for name, tokens in plain.places.items())
    written.update(f"transition {_label_of(name)}" for name in plain.transitions)
    for (source, target), weight in plain.arcs.items():
        written[f"the normal arc from {_label_of(source)} to {_label_of(target)} of weight {weight}"] += 1
    names = {node: _label_of(name_of(node)) for node in graph.places + graph.transitions}
    found = Counter(f"transition {names[transition]}" for transition in graph.transitions)
    for place in graph.places:
        with draft.reading(place, f"place {name_of(place)}"):
            tokens = iso.marking_of(place).value
            found[f"place {names[place]} with {tokens:.0f} tokens"] += 1
    for arc in graph.arcs:
        with draft.reading(arc.element, arc.label):
            start, end = (arc.place, arc.transition) if arc.is_input else (arc.transition, arc.place)
            count = iso.weight_of(arc).value
            found[f"the {plain_label(arc.kind)} arc from {names[start]} to {names[end]} of weight {count:.0f}"] += 1
    draft.require_no_errors()
    return [f"{item} is new" for item in found - written] + [f"{item} was removed" for item in written - found]
