"""Node-link JSON, as networkx, D3 and our own snapshots have it, read a node or link at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.export.snapshot import FORMAT
from streamcrit.formats.graphs.elements import BATCH, Elements
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol import values
from streamcrit.protocol.events import Event

_LISTS = ("nodes", "edges", "links", "inactive_edges")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    stream, document = JsonStream(texts, reading), _Document(reading)
    for key in stream.keys():  # noqa: SIM118
        if key not in _LISTS:
            document.add_setting(key, stream.value())
            continue
        document.lists.add(key)
        add = document.add_node if key == "nodes" else document.add_link
        for line, item in stream.items():
            if isinstance(item, dict):
                add(item, line)
            elif key != "nodes" and isinstance(item, list) and len(item) == 2:
                add({"source": item[0], "target": item[1]}, line)
            elif key == "nodes" and isinstance(item, str | int):
                add({"id": item}, line)
            else:
                reading.reject(line, f"an item of {key} must be an object, got {values.show(item)}")
            if len(document.elements.events) >= BATCH:
                yield document.elements.take()
    stream.end()
    if not document.lists - {"nodes"}:
        raise reading.error(
            None, 'it has no list of "edges" or "links", so it is no node-link data'
        )
    yield document.elements.take()


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.elements = Elements(reading)
        self.elements.parallel = False
        self.lists: set[str] = set()
        self._reading = reading
        # In D3's older form nodes have no id, and links give their place in the list.
        self._by_place: list[Any] = []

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

    def add_node(self, node: dict[str, Any], line: int) -> None:
        if "id" in node:
            self.elements.node(node["id"], node, line)
        elif self.lists != {"nodes"}:
            raise self._reading.error(line, "nodes without an id must come before the links")
        else:
            self._by_place.append(node.get("name", node.get("label")))
            self.elements.node(self._by_place[-1], node, line)

    def add_link(self, link: dict[str, Any], line: int) -> None:
        source, target = link.get("source", link.get("from")), link.get("target", link.get("to"))
        self.elements.edge(self._end(source), self._end(target), link, line)

    def _end(self, end: Any) -> Any:
        if self._by_place and type(end) is int:
            return self._by_place[end] if 0 <= end < len(self._by_place) else None
        return end.get("id") if isinstance(end, dict) else end
