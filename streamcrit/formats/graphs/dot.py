"""Graphviz's DOT. Nodes are named by their ids, and `a:eth0 -- b:eth3` is a cable with its ports.

Any statement may add to a node, so the graph is held in memory. pydot is not used: the time that it
takes doubles with each level of braces.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple

from streamcrit.formats.context import FormatError, Reading
from streamcrit.formats.graphs.elements import ATTRIBUTES, VALUE_CHARS, Elements, in_batches
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import NAME_BYTES, show

Attributes = dict[str, str]
# A node, and its port or "".
End = tuple[str, str]

# Before Python 3.11.5, `*+` can lose its place in a group that is not atomic.
_BLANK = r"(?>\s|(?://|#|```)[^\n]*+|/\*(?>[^*]|\*(?!/))*+\*/)*+"
_STRING = r'"((?>[^"\\]|\\.)*+)"'
# Graphviz would take `core-1` for the two nodes `core` and `-1`, which nobody means.
_NUMBER = r"(?<!\w)-?(?:\.\d++|\d++(?:\.\d*+)?)(?![\w.])"
_NAME = rf"[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+|{_NUMBER}"
START = re.compile(
    rf"{_BLANK}(?:strict\s+)?(?:di)?graph\b{_BLANK}(?:{_STRING}|[\w.-]+)?{_BLANK}\{{", re.IGNORECASE
)
_TOKEN = re.compile(rf"{_BLANK}(?:{_STRING}|({_NAME})|(--|->|[^\s\w.]|[\w.]+|\Z))", re.DOTALL)
_ANGLE = re.compile("[<>]")
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_COMPASS = {"n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_"}
_KEPT = {*ATTRIBUTES, "pos", "style", "tailport", "headport"}
_TEXT_CHARS, _DEEPEST = 1 << 26, 32
# `{a b} -- {c d}` is four links, so a short text could ask for very many.
_IMPLIED_LINKS = 100_000


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    graph = _Graph(_tokens(_whole(texts, reading), reading), reading)
    graph.read()
    elements = graph.elements
    for name, (line, attributes) in graph.nodes.items():
        yield from elements.node(name, _node_attributes(name, attributes), line)
    for line, (u, near), (v, far), attributes in graph.edges:
        if "invis" in attributes.get("style", ""):
            reading.note("invisible", line, "an invisible edge only shapes the drawing; left out")
            reading.tally.skipped += 1
            continue
        ports = {
            "source_port": near or _port(attributes.get("tailport", "")),
            "target_port": far or _port(attributes.get("headport", "")),
        }
        yield from elements.edge(u, v, ports | attributes, line)


class _Token(NamedTuple):
    """`kind` is "id", a keyword, a sign, or "" at the end."""

    kind: str
    text: str
    line: int


@dataclass
class _Subgraph:
    defaults: dict[str, Attributes]
    members: dict[End, None] = field(default_factory=dict)
    children: dict[str, "_Subgraph"] = field(default_factory=dict)


class _Graph:
    """A method for each rule of the grammar."""

    def __init__(self, tokens: Iterator[_Token], reading: Reading) -> None:
        self.elements = Elements(reading)
        self.nodes: dict[str, tuple[int, Attributes]] = {}
        self.edges: list[tuple[int, End, End, Attributes]] = []
        self._reading = reading
        self._tokens = tokens
        self._next = next(tokens)
        self._path = [_Subgraph({"graph": {}, "node": {}, "edge": {}})]
        self._implied = 0

    def read(self) -> None:
        self.elements.parallel = not self._accept("strict")
        self.elements.directed = self._accept("digraph")
        if not self.elements.directed:
            self._expect("graph")
        if self._next.kind == "id":
            self._id()
        self._statements()
        self._accept(";")
        if self._next.kind:
            raise self._error("more follows the end of the graph; a file may hold only one")

    def _statements(self) -> None:
        self._expect("{")
        while not self._accept("}"):
            defaults, kind = self._path[-1].defaults, self._next.kind
            if kind in defaults:
                self._accept(kind)
                defaults[kind] = defaults[kind] | self._attributes()
            elif not self._accept(";"):
                self._statement()

    def _statement(self) -> None:
        line, first = self._next.line, self._id() if self._next.kind == "id" else None
        if first is not None and self._accept("="):
            self._id()
            return
        chain = [self._ends(first)]
        while self._accept("--") or self._accept("->"):
            chain.append(self._ends(self._id() if self._next.kind == "id" else None))
        attributes = self._attributes()
        if len(chain) == 1 and first is not None:
            for name, _ in chain[0]:
                self.nodes[name][1].update(attributes)
        attributes = self._path[-1].defaults["edge"] | attributes
        for tails, heads in pairwise(chain):
            self._implied += max(len(tails) * len(heads) - 1, 0)
            if self._implied > _IMPLIED_LINKS:
                raise self._error(f"edges between groups stand for over {_IMPLIED_LINKS} links")
            if tails and heads:
                self.edges += ((line, *ends, attributes) for ends in product(tails, heads))

    def _ends(self, first: str | None) -> Collection[End]:
        if first is None:
            return self._subgraph().members
        ends = [self._node(first)]
        while self._accept(","):
            ends.append(self._node(self._id()))
        return ends

    def _node(self, name: str) -> End:
        if name not in self.nodes:
            self.nodes[name] = self._next.line, dict(self._path[-1].defaults["node"])
        for subgraph in self._path[1:]:
            subgraph.members[name, ""] = None
        parts = []
        while self._accept(":"):
            parts.append(self._id())
        return name, _port(":".join(parts))

    def _subgraph(self) -> _Subgraph:
        if self._next.kind not in ("subgraph", "{"):
            raise self._unexpected("a name")
        if len(self._path) > _DEEPEST:
            raise self._error("the subgraphs are nested too deeply")
        subgraph = _Subgraph(dict(self._path[-1].defaults))
        if self._accept("subgraph") and self._next.kind == "id":
            subgraph = self._path[-1].children.setdefault(self._id(), subgraph)
        self._path.append(subgraph)
        self._statements()
        return self._path.pop()

    def _attributes(self) -> Attributes:
        attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                name = self._id().lower()
                self._expect("=")
                value = self._id()
                if name in _KEPT:
                    attributes[name] = value[:VALUE_CHARS]
                if not self._accept(","):
                    self._accept(";")
        return attributes

    def _id(self) -> str:
        parts = [self._expect("id")]
        while self._accept("+"):
            parts.append(self._expect("id"))
        return "".join(parts)

    def _accept(self, kind: str) -> bool:
        if found := self._next.kind == kind:
            self._next = next(self._tokens)
        return found

    def _expect(self, kind: str) -> str:
        text = self._next.text
        if not self._accept(kind):
            raise self._unexpected("a name" if kind == "id" else kind)
        return text

    def _unexpected(self, expected: str) -> FormatError:
        kind, text, _ = self._next
        if kind in ("", '"'):
            return self._error("a quote is not closed" if kind else "the file is cut off")
        hint = "; a name with signs in it needs quotes" if "." in text or text == "-" else ""
        return self._error(f"not valid DOT: expected {expected}, got {show(text)}{hint}")

    def _error(self, cause: str) -> FormatError:
        return self._reading.error(self._next.line, cause)


def _whole(texts: Iterable[str], reading: Reading) -> str:
    parts, size = [], 0
    for text in texts:
        parts.append(text)
        if (size := size + len(text)) > _TEXT_CHARS:
            raise reading.error(None, f"a DOT file may have at most {_TEXT_CHARS} characters")
    return "".join(parts)


def _tokens(text: str, reading: Reading) -> Iterator[_Token]:
    """The tokens, and then the end for ever."""
    at, line, counted = 0, 1, 0
    while found := _TOKEN.match(text, at):
        quoted, name, sign = found.groups()
        start, at = found.start(found.lastindex or 0), found.end()
        line, counted = line + text.count("\n", counted, start), start
        if quoted is not None:
            yield _Token("id", quoted.replace("\\\n", "").replace('\\"', '"'), line)
        elif name is not None:
            yield _Token(name.lower() if name.lower() in _KEYWORDS else "id", name, line)
        elif sign == "<":
            if (at := _end_of_html(text, start)) < 0:
                raise reading.error(line, "a < is not closed")
            yield _Token(
                "id", " ".join(re.sub("<[^<>]*>", " ", text[start + 1 : at - 1]).split()), line
            )
        else:
            yield _Token(sign, sign, line)


def _end_of_html(text: str, start: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        if not (depth := depth + (1 if angle[0] == "<" else -1)):
            return angle.end()
    return -1


def _port(text: str) -> str:
    """Without the point of the compass, which only says where the line is drawn."""
    port, _, last = text.rpartition(":")
    return port if last in _COMPASS else text


def _node_attributes(name: str, attributes: Attributes) -> dict[str, Any]:
    label = re.sub(r"\\[nlr]", " ", attributes.get("label", "")[:NAME_BYTES])
    label = label.replace("\\N", name[:NAME_BYTES])
    return {**attributes, "label": label, "pos": attributes.get("pos", "").rstrip("!").split(",")}
