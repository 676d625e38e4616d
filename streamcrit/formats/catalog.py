"""The formats that can be read, by their names for --format.

A new one is a parser, a row here and its name in `context.FORMATS`. To be known without --format,
it needs a sign in `detect`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import (
    adjlist,
    dimacs,
    dot,
    gml,
    graphml,
    matrix_market,
    node_link,
    pajek,
)
from streamcrit.formats.monitoring import (
    alertmanager,
    lldp,
    meshviewer,
    neighbors,
    netjson,
    ospf,
    prometheus,
    syslog,
    traps,
)
from streamcrit.formats.monitoring.netbox import export
from streamcrit.formats.tables import delimited, jsonl, xlsx
from streamcrit.protocol.events import Event


class Text(NamedTuple):
    """Events in text. If it `streams`, those from an open pipe are used before the pipe ends.

    With `both_ways`, the format lists a link from each of its ends, so a repeat is no news.
    """

    parse: Callable[[Iterable[str], Reading], Iterator[list[Event]]]
    streams: bool = False
    both_ways: bool = False


class Binary(NamedTuple):
    parse: Callable[[IO[bytes], Reading], Iterator[list[Event]]]
    streams: bool = False


class Reports(NamedTuple):
    """What a monitoring system sees. It can be `polled` if each answer replaces the last."""

    parse: Callable[[Iterable[str], Reading], Iterator[list[Event]]]
    streams: bool = True
    polled: bool = True


FORMATS: Mapping[str, Text | Binary | Reports] = {
    "csv": Text(delimited.parse, streams=True),
    "edgelist": Text(delimited.parse, streams=True),
    "xlsx": Binary(xlsx.parse),
    "jsonl": Text(jsonl.parse, streams=True),
    "node-link": Text(node_link.parse),
    "gml": Text(gml.parse),
    "graphml": Text(graphml.parse),
    "dot": Text(dot.parse),
    "pajek": Text(pajek.parse),
    "dimacs": Text(dimacs.parse, both_ways=True),
    "adjacency": Text(adjlist.parse, both_ways=True),
    "matrix": Text(delimited.parse),
    "matrix-market": Text(matrix_market.parse, both_ways=True),
    "netjson": Reports(netjson.parse),
    "meshviewer": Reports(meshviewer.parse),
    "ospf": Reports(ospf.parse),
    "lldp": Reports(lldp.parse),
    "syslog": Reports(syslog.parse, polled=False),
    "alertmanager": Reports(alertmanager.parse),
    "netbox": Reports(export.parse, streams=False),
    "prometheus": Reports(prometheus.parse),
    "traps": Reports(traps.parse, polled=False),
    "neighbors": Reports(neighbors.parse),
}
POLLED = tuple(name for name, row in FORMATS.items() if isinstance(row, Reports) and row.polled)
