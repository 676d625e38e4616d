"""The live graph as named columns of little-endian bytes, and back.

The columns say what is true of each node and link, and nothing of how the tables are laid out, so
that the tables can change while stored graphs stay readable. A column of zeros is left out.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from streamcrit.jit import Bools, Floats, Longs, kernel
from streamcrit.live import heap, index
from streamcrit.live.excerpt import Excerpt, LinkColumns
from streamcrit.live.graph import LiveGraph
from streamcrit.live.pieces import new_piece, relabel, resize, set_steady
from streamcrit.live.records import hang, link_tag, node_tag
from streamcrit.live.tables import DOWN, NONE, UP, Tables, spans_of
from streamcrit.texts import Texts

Buffer = bytes | bytearray | memoryview

_TOTALS = ("clock", "reach_integral", "reach_integral_low", "late", "stale")
_NODE_COLUMNS = {"length": "<u2", "up": "?", "since": "<f8", "reported": "<f8", "integral": "<f8"}
_LINK_COLUMNS = {
    "length": "<u2",
    "u": "<i4",
    "v": "<i4",
    "up": "?",
    "reported": "<f8",
    "first_seen": "<f8",
    "downtime": "<f8",
    "has_p": "?",
    "p": "<f8",
    "deadline": "<f8",
}
# The piece of a node that is up and has not been reached yet.
_UNPLACED = -2


def capture(graph: LiveGraph) -> tuple[dict[str, Any], Excerpt]:
    """The graph at its clock: its plain values, and the rest for `columns`."""
    graph.show(0.0)
    header = {name: graph.state[name].item() for name in (*_TOTALS, "nodes", "links")}
    whole = graph.excerpt(graph.all_nodes(), graph.all_links())
    return header | {"looks": dict(graph.looks)}, whole


def columns(whole: Excerpt) -> Iterator[tuple[str, memoryview]]:
    u, v = whole.ends()
    nodes = whole.nodes._asdict() | {"length": whole.names.lengths, "up": whole.nodes.size > 0}
    links = whole.links._asdict() | {"u": u, "v": v}
    yield "node.text", whole.names.data.data
    links["length"] = links["key"]
    if whole.links.key.any():
        links["length"] = whole.keys.lengths
        yield "link.text", whole.keys.data.data
    for table, kinds, arrays in (("node", _NODE_COLUMNS, nodes), ("link", _LINK_COLUMNS, links)):
        for name, kind in kinds.items():
            if arrays[name].any():
                yield f"{table}.{name}", arrays[name].astype(kind, copy=False).view(np.uint8).data


def restore(header: Mapping[str, Any], stored: Mapping[str, Buffer]) -> LiveGraph:
    names, nodes = _table(stored, "node", _NODE_COLUMNS, header["nodes"])
    keys, links = _table(stored, "link", _LINK_COLUMNS, header["links"])
    for end in (links["u"], links["v"]):
        if len(end) and not 0 <= end.min() <= end.max() < len(names):
            raise ValueError("a stored link ends at no node")

    graph = LiveGraph()
    graph.looks = {
        name: {key: tuple(value) if key == "pos" else value for key, value in look.items()}
        for name, look in header["looks"].items()
    }
    text_bytes = len(names.data) + len(keys.data)
    # With room to spare, which takes no memory, so that the next batch need not copy the tables.
    graph.reserve(len(names), len(keys), text_bytes, spare=2)
    graph.tables.text[:text_bytes] = np.concatenate((names.data, keys.data))
    for name in _TOTALS:
        graph.state[name] = header[name]
    graph.state.time = header["clock"]
    graph.state.text_end = text_bytes

    links["key"] = spans_of(keys, len(names.data)) if len(keys.data) else np.zeros(len(keys), "i8")
    link_columns = LinkColumns(*(links[name] for name in LinkColumns._fields))
    node_columns = (nodes[name] for name in ("up", "since", "reported", "integral"))
    _fill_nodes(graph.tables, spans_of(names, 0), *node_columns)
    _fill_links(graph.tables, link_columns)
    return graph


def _table(
    stored: Mapping[str, Buffer], table: str, kinds: Mapping[str, str], count: int
) -> tuple[Texts, dict[str, Any]]:
    arrays = {}
    for name, kind in kinds.items():
        buffer = stored.get(f"{table}.{name}")
        arrays[name] = np.zeros(count, kind) if buffer is None else _array(buffer, kind)
        if len(arrays[name]) != count:
            raise ValueError(f"the stored column {table}.{name} has the wrong length")
    texts = Texts.from_lengths(_array(stored.get(f"{table}.text", b""), "u1"), arrays["length"])
    if texts.starts[-1] != len(texts.data):
        raise ValueError(f"the stored column {table}.text has the wrong length")
    return texts, arrays


def _array(buffer: Buffer, kind: str) -> Any:
    # Any other sort of array would have the kernels compiled a second time.
    return np.require(np.frombuffer(buffer, kind), np.dtype(kind).type, ["W", "A"])


@kernel
def _fill_nodes(
    tables: Tables, name: Longs, up: Bools, since: Floats, reported: Floats, integral: Floats
) -> None:
    state = tables.state[0]
    state.nodes = state.node_end = len(name)
    for number in range(len(name)):
        node = tables.nodes[number]
        node.name = name[number]
        node.since = since[number]
        node.reported = reported[number]
        node.delta = integral[number]
        node.first_half = NONE
        node.state = UP if up[number] else DOWN
        node.piece = _UNPLACED if up[number] else NONE
        state.up_nodes += up[number]
        index.insert(tables.node_index, node_tag(tables, number), number)


@kernel
def _fill_links(tables: Tables, links: LinkColumns) -> None:
    """Add the links, and then find the pieces."""
    state, nodes = tables.state[0], tables.nodes
    state.links = state.link_end = len(links.u)
    for number in range(len(links.u)):
        link, u, v = tables.links[number], links.u[number], links.v[number]
        link.key = links.key[number]
        link.reported = links.reported[number]
        link.first_seen = links.first_seen[number]
        link.downtime = links.downtime[number]
        link.state = UP if links.up[number] else DOWN
        link.working = links.up[number] and nodes[u].state == UP and nodes[v].state == UP
        state.working_links += link.working
        hang(nodes, tables.halves, number, u, v)
        set_steady(tables.halves, number, link.working)
        index.insert(tables.link_index, link_tag(tables, number), number)
        if links.has_p[number]:
            tables.own_p[number].given = True
            tables.own_p[number].p = links.p[number]
        if links.deadline[number]:
            heap.put(tables.deadlines, tables.deadline_places, number, links.deadline[number])
    for number in range(state.nodes):
        if nodes[number].piece == _UNPLACED:
            piece = new_piece(tables, number)
            members = relabel(nodes, tables.halves, tables.visits, number, piece, 0.0, (0.0, 0.0))
            resize(tables, piece, members)
