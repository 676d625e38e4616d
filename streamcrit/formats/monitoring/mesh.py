"""What NetJSON and meshviewer documents say about a network.

They come from running systems and are often a little wrong, so an entry that makes no sense is left
out and counted. A document that is not what it should be is refused as a whole.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import elements
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.formats.text.times import Times
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue, show

Entry = dict[str, Any]


@dataclass
class Survey:
    """One report, as events. If it is `complete`, links that it lacks are down.

    `reporter` is the host whose view it is, and `t` the time that it states.
    """

    links: list[Event]
    nodes: list[Event] = field(default_factory=list)
    complete: bool = True
    reporter: str | None = None
    t: float | None = None

    def events(self) -> list[Event]:
        stamp = {} if self.t is None else {"t": self.t}
        return [event | stamp for event in self.nodes + self.links]


def read_netjson(texts: Iterable[str], reading: Reading) -> Iterator[Survey]:
    """A pair of nodes has one link, however often and by whichever addresses it is listed."""
    for line, document in JsonStream(texts, reading).values():
        graphs = document.get("collection", [document]) if isinstance(document, dict) else None
        survey = Survey([])
        for graph in graphs if isinstance(graphs, list) else [{}]:
            _check_lists(graph, "a NetJSON NetworkGraph", line, reading)
            _add_netjson(graph, survey, reading)
        yield survey


def read_meshviewer(texts: Iterable[str], reading: Reading) -> Iterator[Survey]:
    """Links are told apart by the addresses of their ends. A node that is offline is down."""
    for line, document in JsonStream(texts, reading).values():
        _check_lists(document, "meshviewer data", line, reading)
        nodes = convert(document.get("nodes", []), "node", _mesh_node, reading)
        survey = Survey(convert(document["links"], "link", _mesh_link, reading), nodes)
        with suppress(BadValue):
            survey.t = Times(reading).parse(document.get("timestamp"), None)
        yield survey


def convert(
    entries: list[Any], noun: str, to_event: Callable[[Entry], Event], reading: Reading
) -> list[Event]:
    """The event of each entry that makes sense."""
    events = []
    for number, entry in enumerate(entries, 1):
        try:
            if not isinstance(entry, dict):
                raise BadValue(f"it must be an object, got {show(entry)}")
            events.append(to_event(entry))
        except BadValue as error:
            reading.leave_out(None, f"{noun} {number}: {error}")
    reading.tally.used += len(events)
    return events


def _check_lists(document: Any, kind: str, line: int, reading: Reading) -> None:
    if not isinstance(document, dict) or not isinstance(document.get("links"), list):
        raise reading.error(line, f'it has no list of "links", so it is not {kind}')
    if not isinstance(document.get("nodes", []), list):
        raise reading.error(line, f'its "nodes" are no list, so it is not {kind}')


def _add_netjson(graph: Entry, survey: Survey, reading: Reading) -> None:
    owners: dict[str, str] = {}

    def node(entry: Entry) -> Event:
        name = _name(entry, "id")
        addresses = entry.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            with suppress(BadValue):
                owners.setdefault(cells.name(address), name)
        owners[name] = name
        properties = entry.get("properties")
        attributes = properties | entry if isinstance(properties, dict) else entry
        return {"op": "node_up", "u": name, **elements.looks(attributes, name)}

    def link(entry: Entry) -> Event:
        u, v = _name(entry, "source"), _name(entry, "target")
        return {"op": "up", "u": owners.get(u, u), "v": owners.get(v, v)}

    survey.nodes += convert(graph.get("nodes", []), "node", node, reading)
    links = convert(graph["links"], "link", link, reading)
    survey.links += {frozenset((each["u"], each["v"])): each for each in links}.values()


def _mesh_node(entry: Entry) -> Event:
    name = _name(entry, "node_id")
    if entry.get("is_online") is False:
        return {"op": "node_down", "u": name}
    return {"op": "node_up", "u": name, **elements.looks(entry, name)}


def _mesh_link(entry: Entry) -> Event:
    u, v = _name(entry, "source"), _name(entry, "target")
    near, far = (str(entry.get(key) or "").lower() for key in ("source_addr", "target_addr"))
    key = cells.cable_key(u, near, v, far) if near or far else entry.get("type") or ""
    return {"op": "up", "u": u, "v": v, "key": elements.field("the key", cells.text, key)}


def _name(entry: Entry, key: str) -> str:
    return str(elements.field(key, cells.name, entry.get(key)))
