"""The formats that can be read, by their names for --format.

A new one is a parser, a row here and its name in `context.FORMATS`. To be known without --format,
it needs a sign in `detect`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, NamedTuple

from streamcrit.formats.context import Reading
from streamcrit.formats.graphs import adjlist, dimacs, gml, graphml, node_link
from streamcrit.formats.monitoring import lldp, meshviewer, netjson
from streamcrit.formats.monitoring.mesh import Survey
from streamcrit.formats.tables import delimited, jsonl, xlsx
from streamcrit.protocol.events import Event


class Text(NamedTuple):
    """Events in text. If it `streams`, those from an open pipe are used before the pipe ends."""

    parse: Callable[[Iterable[str], Reading], Iterator[list[Event]]]
    streams: bool = False


class Binary(NamedTuple):
    parse: Callable[[IO[bytes], Reading], Iterator[list[Event]]]
    streams: bool = False


class Reports(NamedTuple):
    """A monitoring system's reports of a topology, of which each may replace the last."""

    parse: Callable[[Iterable[str], Reading], Iterator[Survey]]
    streams: bool = True


FORMATS: Mapping[str, Text | Binary | Reports] = {
    "csv": Text(delimited.parse, streams=True),
    "edgelist": Text(delimited.parse, streams=True),
    "xlsx": Binary(xlsx.parse),
    "jsonl": Text(jsonl.parse, streams=True),
    "node-link": Text(node_link.parse),
    "gml": Text(gml.parse),
    "graphml": Text(graphml.parse),
    "dimacs": Text(dimacs.parse),
    "adjacency": Text(adjlist.parse),
    "netjson": Reports(netjson.parse),
    "meshviewer": Reports(meshviewer.parse),
    "lldp": Reports(lldp.parse),
}
