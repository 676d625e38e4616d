"""NetJSON. Two nodes have one link, however often and by whichever addresses it is listed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import appearance
from streamcrit.formats.monitoring.entries import (
    Entry,
    Observation,
    check_lists,
    convert,
    name_at,
    topology,
)
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue

# What a collection may hold besides graphs and collections.
_OTHER_TYPES = ("NetworkRoutes", "DeviceConfiguration", "DeviceMonitoring")


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, document in JsonStream(texts, reading).values():
        nodes: list[Event] = []
        links: dict[frozenset[str], Observation] = {}
        for graph in _graphs(document):
            check_lists(graph, "a NetJSON NetworkGraph", line, reading)
            described, listed = _translate(graph, reading)
            nodes += described
            for link in listed:
                pair = frozenset(reading.node_name(link[end]) for end in "uv")
                if pair not in links or link["state"] == "up":
                    links[pair] = link
        yield [*nodes, topology(reading, "netjson", list(links.values()))]


def _graphs(document: Any) -> Iterator[Any]:
    waiting = [document]
    while waiting:
        match member := waiting.pop():
            case {"collection": list(members)}:
                waiting += reversed(members)
            case {"type": kind} if kind in _OTHER_TYPES and member is not document:
                pass
            case _:
                yield member


def _translate(graph: Entry, reading: Reading) -> tuple[list[Event], list[Observation]]:
    owners: dict[str, str] = {}

    def node(entry: Entry) -> Event:
        name = name_at(entry, "id")
        addresses = entry.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            with suppress(BadValue):
                owners.setdefault(cells.name(address), name)
        owners[name] = name
        return {"op": "describe", "u": name, **appearance(_with_properties(entry), name)}

    def link(entry: Entry) -> Observation:
        u, v = name_at(entry, "source"), name_at(entry, "target")
        # OpenWISP goes on listing a link that has failed.
        status = _with_properties(entry).get("status")
        down = isinstance(status, str) and status.lower() == "down"
        return {"u": owners.get(u, u), "v": owners.get(v, v), "state": "down" if down else "up"}

    nodes = convert(graph.get("nodes", []), "node", node, reading)
    return nodes, convert(graph["links"], "link", link, reading)


def _with_properties(entry: Entry) -> Entry:
    properties = entry.get("properties")
    return properties | entry if isinstance(properties, dict) else entry
