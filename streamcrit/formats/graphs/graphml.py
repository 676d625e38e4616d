"""GraphML, read an element at a time. Nodes are named by their ids.

yEd keeps a node's label and position within its drawing of the node. Its groups are frames around
nodes, and are nodes themselves only if an edge ends at them.

A DTD that declares entities or attributes is refused, so nothing is ever expanded or fetched.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from streamcrit.formats import unread
from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.export.escapes import NAMESPACE, unescape
from streamcrit.formats.graphs.elements import ATTRIBUTES, LINKED_GROUP, VALUE_CHARS, Elements
from streamcrit.protocol import values
from streamcrit.protocol.events import Event

# expat scans an unfinished tag or comment anew with each chunk. Text between tags has no limit.
_TAG_BYTES = 4 << 20
_DEEPEST = 200
# An export's longest list of risks, with every character escaped.
_TEXT_CHARS = 1 << 17
_YED = "http://www.yworks.com/xml/"


@dataclass(slots=True)
class _Open:
    """An element that has not ended. `text` is what stands before the first element within it."""

    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]
    text: str = ""


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    document = _Document(reading)
    started = False
    for text in texts:
        document.feed(text if started else text.lstrip())
        started = started or bool(text.strip())
        yield document.take()
    document.feed("", final=True)
    document.add_linked_groups()
    yield document.take()


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.elements = Elements(reading)
        self._reading = reading
        self._events: list[Event] = []
        self._path: list[_Open] = []
        self._in_text = self._drawn = False
        self._groups: dict[str | None, _Open] = {}
        self._ends: set[str | None] = set()
        self._fed = self._parsed = 0
        self._titles: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        parser = self._parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = self._open
        parser.EndElementHandler = self._close
        parser.CharacterDataHandler = self._add_text
        parser.StartNamespaceDeclHandler = self._declare
        parser.EntityDeclHandler = parser.AttlistDeclHandler = self._refuse_declaration

    def feed(self, text: str, *, final: bool = False) -> None:
        data = text.encode(errors="surrogatepass")
        try:
            self._parser.Parse(data, final)
        except expat.ExpatError as error:
            cause = "it is cut off" if final else expat.ErrorString(error.code)
            if re.search(r"[\udc80-\udcff]", text):
                cause += "; a byte is not valid in the file's encoding, see --encoding"
            raise self._reading.error(error.lineno, f"not valid XML: {cause}") from None
        self._fed += len(data)
        self._parsed = max(self._parsed, self._parser.CurrentByteIndex)
        if self._fed - self._parsed > _TAG_BYTES:
            raise self._error(f"a tag or comment is longer than {_TAG_BYTES} bytes")

    def take(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def add_linked_groups(self) -> None:
        for name, group in self._groups.items():
            if name in self._ends:
                self._reading.note("group", group.line, LINKED_GROUP)
                self._events += self.elements.node(name, group.data, group.line)

    def _error(self, cause: str) -> FormatError:
        return self._reading.error(self._parser.CurrentLineNumber, cause)

    def _declare(self, prefix: str | None, namespace: str | None) -> None:
        # It is copied into the name of each element.
        if len(namespace or "") > VALUE_CHARS:
            raise self._error(f"a namespace is longer than {VALUE_CHARS} characters")
        self._drawn |= (namespace or "").startswith(_YED)
        if namespace == NAMESPACE:
            self.elements.exact = lambda text: values.text(unescape(text or ""))
            self.elements.parallel = False

    def _refuse_declaration(self, *_: Any) -> None:
        raise self._error("it declares an XML entity or attribute list, which is not safe")

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self._parser.CurrentLineNumber
        if not self._path and tag != "graphml":
            raise self._error(unread.xml(tag) or f"it is XML with the root {tag}, and not GraphML")
        if len(self._path) > _DEEPEST:
            raise self._error("the elements are nested too deeply")
        if tag == "graph":
            # yEd calls every graph directed, but each line that was drawn is a link.
            self.elements.directed = attributes.get("edgedefault") == "directed" and not self._drawn
            if self._drawn and self._path[-1].tag == "node":
                self._groups[self._path[-1].attributes.get("id")] = self._path[-1]
        elif tag == "hyperedge":
            self._reading.reject(line, "a hyperedge is no link between two nodes")
        elif name == f"{NAMESPACE} link":
            ends = attributes.get("source"), attributes.get("target")
            self._events += self.elements.edge(*ends, attributes, line)
        self._path.append(_Open(tag, line, attributes, {}))
        self._in_text = True

    def _add_text(self, text: str) -> None:
        if self._in_text and len(self._path[-1].text) < _TEXT_CHARS:
            self._path[-1].text += text

    def _close(self, name: str) -> None:
        closed = self._path.pop()
        tag, line, attributes, data = closed.tag, closed.line, closed.attributes, closed.data
        self._in_text = False
        parent = self._path[-1] if self._path else None
        if tag == "data" and parent and parent.tag in self._defaults:
            key = attributes.get("key", "")
            parent.data[self._titles.get(key, key)] = closed.text
        elif tag == "default" and parent:
            parent.data["default"] = closed.text[:VALUE_CHARS]
        elif tag == "key":
            self._add_key(attributes, data.get("default"))
        elif tag in ("NodeLabel", "Label.Text", "Label"):
            self._draw(label=attributes.get("Text", closed.text).strip())
        elif tag in ("Geometry", "RectD"):
            self._draw(
                **{axis: attributes.get(axis, attributes.get(axis.upper())) for axis in "xy"}
            )
        elif tag == "node" and parent and parent.tag == "graph":
            if attributes.get("id") not in self._groups:
                given = self._defaults[tag] | data
                self._events += self.elements.node(attributes.get("id"), given, line)
        elif tag == "edge" and parent and parent.tag == "graph":
            ends = attributes.get("source"), attributes.get("target")
            self._ends.update(ends if self._drawn else ())
            self._events += self.elements.edge(*ends, self._defaults[tag] | data, line)

    def _draw(self, **attributes: str | None) -> None:
        """Give the node that is being drawn what it does not have yet."""
        owner = next((each for each in reversed(self._path) if each.tag in ("node", "edge")), None)
        for name, value in attributes.items():
            if value and owner and owner.tag == "node":
                owner.data.setdefault(name, value)

    def _add_key(self, attributes: dict[str, str], default: str | None) -> None:
        key = attributes.get("id", "")
        title = self._titles[key] = attributes.get("attr.name", key).lower()
        if default is None or title not in ATTRIBUTES:
            return
        for scope, defaults in self._defaults.items():
            if attributes.get("for", "all") in (scope, "all"):
                defaults[title] = default
