"""GraphML, read an element at a time. Nodes are named by their ids.

A DTD that declares entities or attributes is refused, so nothing is ever expanded or fetched.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.export.escapes import NAMESPACE, unescape
from streamcrit.formats.graphs.elements import ATTRIBUTES, VALUE_CHARS, Elements
from streamcrit.protocol import values
from streamcrit.protocol.events import Event

# expat scans an unfinished tag or comment anew with each chunk. Text between tags has no limit.
_TAG_BYTES = 4 << 20
_DEEPEST = 200


class _Open(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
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

    def _error(self, cause: str) -> FormatError:
        return self._reading.error(self._parser.CurrentLineNumber, cause)

    def _declare(self, prefix: str | None, namespace: str | None) -> None:
        # It is copied into the name of each element.
        if len(namespace or "") > VALUE_CHARS:
            raise self._error(f"a namespace is longer than {VALUE_CHARS} characters")
        if namespace == NAMESPACE:
            self.elements.exact = lambda text: values.text(unescape(text or ""))
            self.elements.parallel = False

    def _refuse_declaration(self, *_: Any) -> None:
        raise self._error("it declares an XML entity or attribute list, which is not safe")

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self._parser.CurrentLineNumber
        if not self._path and tag != "graphml":
            raise self._error(f"it is XML with the root {tag}, and not GraphML")
        if len(self._path) > _DEEPEST:
            raise self._error("the elements are nested too deeply")
        if tag == "graph":
            self.elements.directed = attributes.get("edgedefault") == "directed"
        elif tag == "hyperedge":
            self._reading.reject(line, "a hyperedge is no link between two nodes")
        elif name == f"{NAMESPACE} link":
            self.elements.edge(attributes.get("source"), attributes.get("target"), attributes, line)
        self._path.append(_Open(tag, line, attributes, {}))
        self._text = ""

    def _add_text(self, text: str) -> None:
        if len(self._text) < VALUE_CHARS:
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
        title = self._titles[key] = attributes.get("attr.name", key).lower()
        if default is None or title not in ATTRIBUTES:
            return
        for scope, defaults in self._defaults.items():
            if attributes.get("for", "all") in (scope, "all"):
                defaults[title] = default
