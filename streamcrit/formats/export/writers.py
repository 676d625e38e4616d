"""A snapshot as node-link JSON, CSV and GraphML, written a row at a time.

The edges of JSON and GraphML are the working links alone, so that other programs see the true
connectivity. The rest are kept beside them, so that feeding an export back in restores the graph.
"""

import csv
import html
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

from streamcrit.formats.export.escapes import NAMESPACE, escape, escape_cell, join_names
from streamcrit.formats.export.snapshot import LINK_COLUMNS, NODE_COLUMNS, Snapshot
from streamcrit.protocol.attributes import ATTRIBUTES, OF_LINKS, OF_NODES

Row = Mapping[str, Any]

_TYPES = {"flag": "boolean", "number": "double", "probability": "double"}
_DATA = {name: _TYPES.get(row.kind, "string") for name, row in ATTRIBUTES.items()}
_NODE_DATA = {
    **dict.fromkeys(("up", "root", "served"), "boolean"),
    **dict.fromkeys(("label", "risks"), "string"),
    **dict.fromkeys(("component", "size", "critical"), "long"),
    **dict.fromkeys(("x", "y", "since", "integral", "mean", "lcc", "lcc_stderr"), "double"),
    **dict.fromkeys(("weight", "served_time"), "double"),
    **{name: _DATA[name] for name in OF_NODES if name != "pos"},
}
_EDGE_DATA = {
    **dict.fromkeys(("key", "risks"), "string"),
    **dict.fromkeys(("p", "ttl", "expires"), "double"),
    **{name: _DATA[name] for name in OF_LINKS},
}
_XML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def node_link(snapshot: Snapshot, out: TextIO) -> None:
    encode = json.JSONEncoder(allow_nan=False).encode
    out.write('{"generator": "streamcrit", "directed": false, "multigraph": true,\n')
    out.write(f'"graph": {encode(snapshot.graph)}')
    lists = {
        "nodes": snapshot.nodes(),
        "edges": (link for link in _links(snapshot) if link["working"]),
        "inactive_edges": (link for link in _links(snapshot) if not link["working"]),
    }
    for name, rows in lists.items():
        out.write(f',\n"{name}": [')
        for index, row in enumerate(rows):
            out.write((",\n" if index else "\n") + encode(row))
        out.write("\n]")
    out.write("}\n")


def node_table(snapshot: Snapshot, out: TextIO) -> None:
    _table(NODE_COLUMNS, ({"node": node["id"], **node} for node in _flat_nodes(snapshot)), out)


def link_table(snapshot: Snapshot, out: TextIO) -> None:
    _table(LINK_COLUMNS, _links(snapshot), out)


def graphml(snapshot: Snapshot, out: TextIO) -> None:
    summary = {name: each for name, each in snapshot.graph.items() if type(each) in _XML_TYPES}
    graph_data = {name: _XML_TYPES[type(each)] for name, each in summary.items()}
    out.write('<?xml version="1.0" encoding="UTF-8"?>\n')
    out.write(f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:sc="{NAMESPACE}">\n')
    for scope, data in (("graph", graph_data), ("node", _NODE_DATA), ("edge", _EDGE_DATA)):
        for name, kind in data.items():
            out.write(
                f'<key id="{scope}_{name}" for="{scope}" attr.name="{name}" attr.type="{kind}"/>\n'
            )
    out.write('<key id="inactive" for="graph" attr.name="inactive_edges" attr.type="string"/>\n')
    out.write(f'<graph edgedefault="undirected">\n{_data("graph", graph_data, summary)}\n')
    for node in _flat_nodes(snapshot):
        out.write(f'<node id="{_xml(node["id"])}">{_data("node", _NODE_DATA, node)}</node>\n')
    for link in _links(snapshot):
        if link["working"]:
            ends = _attributes(("source", "target"), link)
            out.write(f"<edge {ends}>{_data('edge', _EDGE_DATA, link)}</edge>\n")
    out.write('<data key="inactive">')
    for link in _links(snapshot):
        if not link["working"]:
            out.write(f"<sc:link {_attributes(('source', 'target', 'up', *_EDGE_DATA), link)}/>\n")
    out.write("</data>\n</graph>\n</graphml>\n")


def _links(snapshot: Snapshot) -> Iterator[Row]:
    """A link that expires also gets `ttl`, the seconds it has left."""
    at = snapshot.graph["at"]
    for link in snapshot.links():
        yield {**link, "ttl": link["expires"] - at} if link.get("expires", at) > at else link


def _flat_nodes(snapshot: Snapshot) -> Iterator[Row]:
    """Nodes with `x` and `y` for `pos`, and `critical`, their place in the critical set."""
    picks = snapshot.graph["critical"]["nodes"]
    places = {pick["node"]: place for place, pick in enumerate(picks, 1)}
    for node in snapshot.nodes():
        x, y = node.get("pos", (None, None))
        yield {**node, "x": x, "y": y, "critical": places.get(node["id"])}


def _table(columns: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    out.write("\ufeff" + ",".join(columns) + "\r\n")
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = map({**row, "state": "up" if row["up"] else "down"}.get, columns)
        writer.writerow(map(_cell, cells))


def _cell(value: object) -> object:
    if isinstance(value, str | list | tuple):
        return escape_cell(value)
    return int(value) if isinstance(value, bool) else value


def _data(scope: str, names: Iterable[str], row: Row) -> str:
    return "".join(
        f'<data key="{scope}_{name}">{_xml(row[name])}</data>'
        for name in names
        if row.get(name) not in (None, "")
    )


def _attributes(names: Iterable[str], row: Row) -> str:
    return " ".join(f'{name}="{_xml(row[name])}"' for name in names if name in row)


def _xml(value: object) -> str:
    if isinstance(value, list | tuple):
        return html.escape(join_names(value))
    return html.escape(escape(value)) if isinstance(value, str) else repr(value).lower()
