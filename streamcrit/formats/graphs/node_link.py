"""Node-link JSON, as networkx, D3 and our own snapshots have it, read a node or link at a time.

A link names its ends by their ids or, in the older form, by their places in the list of nodes.
While it could be either, the links wait in memory.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats import unread
from streamcrit.formats.context import Reading
from streamcrit.formats.export.snapshot import FORMAT
from streamcrit.formats.graphs.elements import EDGE_ATTRIBUTES, Elements, in_batches
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol import values
from streamcrit.protocol.events import Event

_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_LISTS = ("nodes", "edges", "links", "inactive_edges")


@in_batches
def parse(texts: Iterable[str], reading: Reading) -> Iterator[Event]:
    stream, document = JsonStream(texts, reading), _Document(reading)
    for key in stream.keys():  # noqa: SIM118
        if key not in _LISTS:
            document.add_setting(key, stream.value())
            continue
        document.lists.add(key)
        add = document.add_node if key == "nodes" else document.add_link
        for line, item in stream.items():
            if isinstance(item, dict):
                yield from add(item, line)
            elif key != "nodes" and isinstance(item, list) and len(item) == 2:
                yield from add({"source": item[0], "target": item[1]}, line)
            elif key == "nodes" and isinstance(item, str | int):
                yield from add({"id": item}, line)
            else:
                reading.reject(line, f"an item of {key} must be an object, got {values.show(item)}")
                document.keep_place(key)
    stream.end()
    if not document.lists - {"nodes"}:
        cause = 'it has no list of "edges" or "links", so it is no node-link data'
        raise reading.error(None, document.other_format or cause)
    yield from document.finish()


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.elements = Elements(reading)
        self.elements.parallel = False
        self.lists: set[str] = set()
        self.other_format: str | None = None
        self._reading = reading
        self._names: list[Any] = []
        self._have_ids = self._ids_are_places = True
        # The links whose ends are two whole numbers: line, source, target and attributes.
        self._waiting: list[tuple[int, Any, Any, dict[str, Any]]] = []
        # The line of the first link with a number at just one end.
        self._half_numbered: int | None = None

    def add_setting(self, key: str, value: Any) -> None:
        if key == "multigraph":
            self.elements.parallel = value is True
        elif key == "directed":
            self.elements.directed = value is True
        elif key == "generator" and value == "streamcrit":
            self.elements.exact = values.text
        elif key == "graph" and self.elements.exact and isinstance(value, dict):
            version = value.get("format")
            if isinstance(version, int) and version > FORMAT:
                raise self._reading.error(None, "the snapshot is of a newer format; upgrade")
        elif key == "graph" and isinstance(value, dict) and "edges" in value:
            self.other_format = unread.json("graphs")
        else:
            self.other_format = self.other_format or unread.json(key)

    def add_node(self, node: dict[str, Any], line: int) -> list[Event]:
        self._have_ids &= "id" in node
        name = node.get("id", node.get("name", node.get("label")))
        if not self.elements.exact:
            self._ids_are_places &= _place(name) == len(self._names)
            self._names.append(name)
        return self.elements.node(name, node, line)

    def keep_place(self, key: str) -> None:
        """An item that is left out does not move the nodes after it."""
        if key == "nodes":
            self._names.append(None)

    def add_link(self, link: dict[str, Any], line: int) -> list[Event]:
        ends = link.get("source", link.get("from")), link.get("target", link.get("to"))
        source, target = (end.get("id") if isinstance(end, dict) else end for end in ends)
        settled = self.elements.exact or (self._names and self._ids_are_places)
        if not settled and None not in map(_place, ends):
            kept = {key: value for key, value in link.items() if key.lower() in EDGE_ATTRIBUTES}
            self._waiting.append((line, ends[0], ends[1], kept))
            return []
        if not settled and int in map(type, ends):
            self._half_numbered = self._half_numbered or line
        return self.elements.edge(source, target, link, line)

    def finish(self) -> Iterator[Event]:
        places: dict[int | None, Any] | None
        places = dict(enumerate(self._names)) if self._ends_are_places() else None
        if places and self._half_numbered:
            text = "a link's ends were read as names, though others are places in the list of nodes"
            self._reading.note("mixed", self._half_numbered, text)
        for line, source, target, attributes in self._waiting:
            u, v = (places.get(_place(end)) if places else end for end in (source, target))
            yield from self.elements.edge(u, v, attributes, line)

    def _ends_are_places(self) -> bool:
        if not self._waiting or not self._names:
            return False
        ends = {end for link in self._waiting for end in link[1:3]}
        places, ids = set(map(_place, ends)), set(map(_place, self._names))
        if (not self._have_ids or ids == {None}) and str not in map(type, ends):
            return True
        if places <= ids or not places <= set(range(len(self._names))):
            return False
        text = "some ends are no node's id, so all were read as places in the list of nodes, from 0"
        self._reading.note("places", None, text)
        return True


def _place(end: Any) -> int | None:
    """The whole number that an end is, however it is written."""
    if isinstance(end, str):
        return int(end) if _NUMBER.fullmatch(end) else None
    return int(end) if type(end) is int or (type(end) is float and end.is_integer()) else None
