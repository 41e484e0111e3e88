"""Reads XML into elements that keep their line and column. Entities and external references are disabled."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from petrisim import limits
from petrisim.errors import Fault, ModelError, OptionError, did_you_mean, shortened, with_hint
from petrisim.files import decode
from petrisim.notice import listed
from petrisim.option_names import option

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_DECLARATION = re.compile(r"\s*(?:<\?xml\s[^>]*>)?")
_BARE_DOCTYPE = re.compile(r"<!DOCTYPE[^<>\[]{0,1000}>")


@dataclass(slots=True, eq=False)
class Element:
    tag: str  # without its namespace
    attributes: Mapping[str, str]
    line: int
    column: int
    children: list[Element]
    text: str = ""

    def get(self, key: str, default: str = "") -> str:
        """An attribute. A blank one counts as absent."""
        return self.attributes.get(key, "").strip() or default

    def all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def first(self, *tags: str) -> Element | None:
        return next((child for child in self.children if child.tag in tags), None)

    def descendants(self) -> Iterator[Element]:
        waiting = self.children[::-1]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children)

    def error(self, file: str, message: str, hint: str = "") -> ModelError:
        return ModelError([Fault(file, message, self.line, self.column, hint=hint)])


class _Builder:
    def __init__(self, file: str) -> None:
        self.file = file
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self.top = Element("", {}, 0, 0, [])
        self.open: list[tuple[Element, list[str]]] = [(self.top, [])]
        self.count = 0

    def position(self) -> tuple[int, int]:
        return self.parser.parser.CurrentLineNumber, self.parser.parser.CurrentColumnNumber + 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition("}")[2], attributes, *self.position(), [])
        self.count += 1
        if self.count > limits.XML_ELEMENTS or len(self.open) > limits.XML_DEPTH:
            size = f"more than {limits.XML_ELEMENTS:,} elements, or is nested more than {limits.XML_DEPTH} deep"
            raise element.error(self.file, f"the XML has {size}")
        self.open[-1][0].children.append(element)
        self.open.append((element, []))

    def data(self, text: str) -> None:
        self.open[-1][1].append(text)

    def end(self, tag: str) -> None:
        element, pieces = self.open.pop()
        element.text = "".join(pieces)


def read_xml(data: bytes, file: str) -> Element:
    """The root element."""
    text = _decode(data, file)
    # Blank out the encoding, which is already applied, and a DOCTYPE that declares nothing. Positions are kept.
    text = _BARE_DOCTYPE.sub(_blank, _DECLARATION.sub(_blank, text, count=1), count=1)
    builder = _Builder(file)
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except ParseError as error:
        line, column = error.position
        message = f"this is not well-formed XML: {ErrorString(error.code)}"
        has_ampersand = re.search(r"&(?!#?\w+;)", text.split("\n")[line - 1][: column + 1])
        hint = "write & as &amp;" if has_ampersand else ""
        raise ModelError([Fault(file, message, line, column + 1, hint=hint)]) from None
    except DefusedXmlException:
        message = "XML entities and external references are not read, because they can read other files"
        hint = "delete the <!DOCTYPE ...> declaration, and replace each entity by its text"
        raise ModelError([Fault(file, message, *builder.position(), hint=hint)]) from None
    return builder.top.children[0]


def _blank(match: re.Match[str]) -> str:
    return "\n".join(" " * len(line) for line in match[0].split("\n"))


def _decode(data: bytes, file: str) -> str:
    """Valid UTF-8 overrides the declared encoding, because editors convert a file without updating its declaration."""
    if declared := _DECLARED_ENCODING.match(data):
        try:
            data.decode()
        except UnicodeDecodeError:
            with suppress(LookupError, ValueError):
                encoding = codecs.lookup(declared[1].decode()).name
                if not encoding.startswith(("utf", "punycode", "idna")):
                    data = data.decode("cp1252" if encoding == "iso8859-1" else encoding).encode()
    return decode(data, file)


def choose_net(file: str, nets: Sequence[tuple[str, Element]], page: str | None) -> tuple[str, Element]:
    """The net whose name or id is `page`. Without `page`, the file must hold only one net."""
    names = [name for name, _ in nets]
    choices = listed([f"'{shortened(name, 100)}'" for name in names], 200)
    if not nets:
        raise ModelError([Fault(file, "the file holds no net")])
    if page is None:
        if len(nets) > 1:
            raise OptionError(f"{file} holds {len(nets)} nets; choose one with {option('page')}: {choices}")
        return nets[0]
    if not isinstance(page, str):
        raise OptionError(f"{option('page')} must be a name, not {page!r}")
    chosen = [net for net in nets if net[0] == page.strip()] or [net for net in nets if net[1].get("id") == page]
    if not chosen:
        hint = did_you_mean(page, names[:2000])
        raise OptionError(with_hint(f"{option('page')}: {file} has no net '{page}'; it has {choices}", hint))
    if len(chosen) > 1:
        raise OptionError(f"{option('page')}: {file} has {len(chosen)} nets called '{page}'; rename all but one")
    return chosen[0]
