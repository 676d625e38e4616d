"""GraphML, read an element at a time. Nodes are named by their ids.

A file that declares entities is refused, so nothing is ever expanded or fetched.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from streamcrit.formats.context import Reading
from streamcrit.formats.export.escapes import NAMESPACE, unescape
from streamcrit.formats.graphs.elements import Elements
from streamcrit.protocol import values
from streamcrit.protocol.events import Event

# No attribute that we use is longer, and others may hold whole images.
_VALUE_CHARS = 4096
_DEEPEST = 200


class _Open(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]


def read(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    document = _Document(reading)
    started = False
    for text in texts:
        document.feed(text if started else text.lstrip())
        started = started or bool(text.strip())
        yield document.elements.take()
    document.feed("", final=True)
    yield document.elements.take()


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.elements = Elements(reading)
        self._reading = reading
        self._path: list[_Open] = []
        self._text = ""
        self._titles: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        parser = self._parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = self._open
        parser.EndElementHandler = self._close
        parser.CharacterDataHandler = self._add_text
        parser.StartNamespaceDeclHandler = self._declare
        parser.EntityDeclHandler = self._refuse_entity

    def feed(self, text: str, *, final: bool = False) -> None:
        try:
            self._parser.Parse(text.encode(errors="surrogatepass"), final)
        except expat.ExpatError as error:
            cause = "it is cut off" if final else expat.ErrorString(error.code)
            if re.search(r"[\udc80-\udcff]", text):
                cause += "; a byte is not valid in the file's encoding, see --encoding"
            raise self._reading.error(error.lineno, f"not valid XML: {cause}") from None

    def _declare(self, prefix: str | None, namespace: str) -> None:
        if namespace == NAMESPACE:
            self.elements.exact = lambda text: values.text(unescape(text or ""))
            self.elements.parallel = False

    def _refuse_entity(self, *_: Any) -> None:
        cause = "it declares an XML entity, which GraphML has no need of and which is not safe"
        raise self._reading.error(self._parser.CurrentLineNumber, cause)

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self._parser.CurrentLineNumber
        if not self._path and tag != "graphml":
            raise self._reading.error(line, f"it is XML with the root {tag}, and not GraphML")
        if len(self._path) > _DEEPEST:
            raise self._reading.error(line, "the elements are nested too deeply")
        if tag == "graph":
            self.elements.directed = attributes.get("edgedefault") == "directed"
        elif tag == "hyperedge":
            self._reading.reject(line, "a hyperedge is no link between two nodes")
        elif name == f"{NAMESPACE} link":
            self.elements.edge(attributes.get("source"), attributes.get("target"), attributes, line)
        self._path.append(_Open(tag, line, attributes, {}))
        self._text = ""

    def _add_text(self, text: str) -> None:
        if len(self._text) < _VALUE_CHARS:
            self._text += text

    def _close(self, name: str) -> None:
        tag, line, attributes, data = self._path.pop()
        parent = self._path[-1] if self._path else None
        if tag == "data" and parent and parent.tag in self._defaults:
            key = attributes.get("key", "")
            parent.data[self._titles.get(key, key)] = self._text
        elif tag == "default" and parent:
            parent.data["default"] = self._text
        elif tag == "key":
            self._add_key(attributes, data.get("default"))
        elif tag == "NodeLabel" and self._text.strip():
            # yEd keeps the label within its drawing of the node.
            for node in [each for each in self._path if each.tag == "node"][-1:]:
                node.data.setdefault("label", self._text)
        elif tag == "node" and parent and parent.tag == "graph":
            self.elements.node(attributes.get("id"), self._defaults[tag] | data, line)
        elif tag == "edge" and parent and parent.tag == "graph":
            ends = attributes.get("source"), attributes.get("target")
            self.elements.edge(*ends, self._defaults[tag] | data, line)

    def _add_key(self, attributes: dict[str, str], default: str | None) -> None:
        key = attributes.get("id", "")
        title = self._titles[key] = attributes.get("attr.name", key)
        for scope, defaults in self._defaults.items():
            if default is not None and attributes.get("for", "all") in (scope, "all"):
                defaults[title] = default
