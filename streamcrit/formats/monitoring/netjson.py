"""NetJSON. Two nodes have one link, however often and by whichever addresses it is listed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs.elements import appearance
from streamcrit.formats.monitoring.mesh import Entry, Survey, check_lists, convert, name_at
from streamcrit.formats.text import cells
from streamcrit.formats.text.jsonstream import JsonStream
from streamcrit.protocol.events import Event
from streamcrit.protocol.values import BadValue


def parse(texts: Iterable[str], reading: Reading) -> Iterator[Survey]:
    for line, document in JsonStream(texts, reading).values():
        graphs = document.get("collection", [document]) if isinstance(document, dict) else None
        report = Survey([])
        for graph in graphs if isinstance(graphs, list) else [{}]:
            check_lists(graph, "a NetJSON NetworkGraph", line, reading)
            _add_graph(graph, report, reading)
        yield report


def _add_graph(graph: Entry, report: Survey, reading: Reading) -> None:
    owners: dict[str, str] = {}

    def node(entry: Entry) -> Event:
        name = name_at(entry, "id")
        addresses = entry.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            with suppress(BadValue):
                owners.setdefault(cells.name(address), name)
        owners[name] = name
        properties = entry.get("properties")
        attributes = properties | entry if isinstance(properties, dict) else entry
        return {"op": "node_up", "u": name, **appearance(attributes, name)}

    def link(entry: Entry) -> Event:
        u, v = name_at(entry, "source"), name_at(entry, "target")
        return {"op": "up", "u": owners.get(u, u), "v": owners.get(v, v)}

    report.nodes += convert(graph.get("nodes", []), "node", node, reading)
    links = convert(graph["links"], "link", link, reading)
    report.links += {frozenset((each["u"], each["v"])): each for each in links}.values()
