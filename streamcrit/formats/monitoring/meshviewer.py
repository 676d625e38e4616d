"""Meshviewer. Links are told apart by the addresses of their ends. An offline node is down.

A gateway is a root, and a node's clients are its weight.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import elements
from streamcrit.formats.monitoring.entries import (
    Entry,
    Observation,
    check_lists,
    convert,
    name_at,
    present,
    topology,
)
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.formats.text.times import Times
from streamcrit.protocol import values
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue


def parse(texts: Iterable[str], reading: Reading) -> Iterator[list[Event]]:
    for line, document in JsonStream(texts, reading).values():
        check_lists(document, "meshviewer data", line, reading)
        nodes = convert(document.get("nodes", []), "node", _node, reading)
        links = convert(document["links"], "link", _link, reading)
        events = [description for description, _ in nodes]
        # Where no gateway is marked, the roots are left to whoever names them by hand.
        if not any(event.get("root") for event in events):
            for event in events:
                event.pop("root", None)
        events.append(topology(reading, "meshviewer", links, [state for _, state in nodes]))
        with suppress(BadValue):
            t = Times(reading).parse(document.get("timestamp"), None)
            events = [event | {"t": t} for event in events]
        yield events


def _node(entry: Entry) -> tuple[Event, Observation]:
    name, online = name_at(entry, "node_id"), entry.get("is_online") is not False
    description = {"op": "describe", "u": name, **elements.appearance(entry, name)}
    if isinstance(gateway := entry.get("is_gateway"), bool):
        description["root"] = gateway
    # An offline node is listed with no clients, but those that it had are who lost service.
    if online or entry.get("clients"):
        with suppress(BadValue):
            description["weight"] = values.weight(entry.get("clients"))
    return description, {"u": name, "state": "up" if online else "down"}


def _link(entry: Entry) -> Observation:
    u, v = name_at(entry, "source"), name_at(entry, "target")
    near, far = (str(entry.get(key) or "").lower() for key in ("source_addr", "target_addr"))
    key = cells.cable_key(u, near, v, far) if near or far else entry.get("type") or ""
    return present(u=u, v=v, key=elements.field("the key", cells.text, key))
