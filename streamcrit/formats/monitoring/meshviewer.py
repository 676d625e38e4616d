"""Meshviewer. Links are told apart by the addresses of their ends. An offline node is down."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import elements
from streamcrit.formats.monitoring.mesh import Entry, Survey, check_lists, convert, name_at
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.formats.text.times import Times
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue


def parse(texts: Iterable[str], reading: Reading) -> Iterator[Survey]:
    for line, document in JsonStream(texts, reading).values():
        check_lists(document, "meshviewer data", line, reading)
        nodes = convert(document.get("nodes", []), "node", _node, reading)
        report = Survey(convert(document["links"], "link", _link, reading), nodes)
        with suppress(BadValue):
            report.t = Times(reading).parse(document.get("timestamp"), None)
        yield report


def _node(entry: Entry) -> Event:
    name = name_at(entry, "node_id")
    if entry.get("is_online") is False:
        return {"op": "node_down", "u": name}
    return {"op": "node_up", "u": name, **elements.appearance(entry, name)}


def _link(entry: Entry) -> Event:
    u, v = name_at(entry, "source"), name_at(entry, "target")
    near, far = (str(entry.get(key) or "").lower() for key in ("source_addr", "target_addr"))
    key = cells.cable_key(u, near, v, far) if near or far else entry.get("type") or ""
    return {"op": "up", "u": u, "v": v, "key": elements.field("the key", cells.text, key)}
