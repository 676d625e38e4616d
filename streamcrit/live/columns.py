"""The live graph as named columns of little-endian bytes, and back.

The columns say what is true of each node and link, and nothing of how the tables are laid out, so
that the tables can change while stored graphs stay readable. A column of zeros is left out.

`piece` is the stored name for a node's fragment, which is -1 while it is down. Apart from that,
`piece` and `rank` only spare a search on loading.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from streamcrit.kernels.jit import Ints, Longs, Records, inner, kernel, prefetch
from streamcrit.kernels.memory import zeros
from streamcrit.kernels.texts import Texts
from streamcrit.live import heap, index, service
from streamcrit.live.arrays import DOWN, NONE, UP, Tables, open_span, spans_of
from streamcrit.live.excerpt import Excerpt, ExcerptBuffer, LinkColumns, NodeColumns
from streamcrit.live.graph import LiveGraph
from streamcrit.live.records import attach, ends_tag, name_tag
from streamcrit.live.risk_sets import RiskSets
from streamcrit.live.union_find import merge, new_fragment, resize, set_stable

Buffer = bytes | bytearray | memoryview

_TOTALS = ("clock", "reach_integral", "reach_integral_low", "late", "stale")
_NODE_COLUMNS = {
    "length": "<u2",
    "piece": "<i4",
    "rank": "<f8",
    "since": "<f8",
    "reported": "<f8",
    "integral": "<f8",
    "root": "?",
    "weighted": "?",
    "weight": "<f8",
    "risks": "<i4",  # A place in the header's `risk_sets`.
    "served_time": "<f8",
    "lost": "<f8",
}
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
    "risks": "<i4",
}
# How many records ahead to prefetch.
_AHEAD = 32


def capture(graph: LiveGraph, buffer: ExcerptBuffer | None) -> tuple[dict[str, Any], Excerpt]:
    """The graph at its clock: its plain values, and the rest for `columns`."""
    graph.show(0.0)
    header = {name: graph.state[name].item() for name in (*_TOTALS, "nodes", "links")}
    header |= {"looks": dict(graph.node_attributes), "risk_sets": list(graph.risk_sets.sets)}
    if graph.link_attributes:
        header["link_attributes"] = list(graph.link_attributes.items())
    return header | {"described": bool(graph.state.described)}, graph.excerpt_all(buffer)


def columns(whole: Excerpt) -> Iterator[tuple[str, memoryview]]:
    u, v = whole.ends()
    nodes: dict[str, Any] = whole.nodes._asdict()
    nodes |= {"length": whole.names.lengths, "piece": whole.nodes.fragment}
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
    graph.node_attributes = dict(header["looks"])
    graph.link_attributes = dict(header.get("link_attributes", ()))
    graph.risk_sets = RiskSets(header.get("risk_sets", [()]))
    for risks in (nodes["risks"], links["risks"]) if header.get("described") else ():
        if len(risks) and not 0 <= risks.min() <= risks.max() < len(graph.risk_sets.sets):
            raise ValueError("a stored set of risks is missing")
    text_bytes = len(names.data) + len(keys.data)
    # With room to spare, which takes no memory, so that the next batch need not copy the tables.
    graph.reserve(len(names), len(keys), text_bytes, spare=2)
    np.concatenate((names.data, keys.data), out=graph.tables.text[:text_bytes])
    for name in _TOTALS:
        graph.state[name] = header[name]
    graph.state.time = header["clock"]
    graph.state.text_end = text_bytes

    links["key"] = spans_of(keys, len(names.data))
    link_columns = LinkColumns(*(links[name] for name in LinkColumns._fields))
    nodes |= dict.fromkeys(("record", "component", "size"), np.zeros(0, np.int32))
    nodes["served"] = np.zeros(0, np.bool_)
    nodes["name"], nodes["fragment"] = spans_of(names, 0), nodes["piece"]
    node_columns = NodeColumns(*(nodes[name] for name in NodeColumns._fields))
    fragments = np.full(node_columns.fragment.max(initial=0) + 1, NONE, np.int32)
    with ThreadPoolExecutor(2) as beside:
        indexed = beside.submit(_fill_indexes, graph.tables, node_columns.name, link_columns)
        linked = beside.submit(_fill_links, graph.tables, link_columns, node_columns.fragment)
        _fill_nodes(graph.tables, node_columns, fragments)
        _attach_links(graph.tables, link_columns)
        indexed.result()
        linked.result()
    if header.get("described"):
        _fill_service(graph.tables, node_columns, link_columns.risks)
    return graph


def _table(
    stored: Mapping[str, Buffer], table: str, kinds: Mapping[str, str], count: int
) -> tuple[Texts, dict[str, Any]]:
    arrays = {}
    for name, kind in kinds.items():
        buffer = stored.get(f"{table}.{name}")
        arrays[name] = zeros(count, kind) if buffer is None else _array(buffer, kind)
        if len(arrays[name]) != count:
            raise ValueError(f"the stored column {table}.{name} has the wrong length")
    text = _array(stored.get(f"{table}.text", b""), "u1")
    texts = Texts(text, zeros(count + 1, np.int64))
    if arrays["length"].any():
        np.cumsum(arrays["length"], out=texts.starts[1:])
    if texts.starts[-1] != len(texts.data):
        raise ValueError(f"the stored column {table}.text has the wrong length")
    return texts, arrays


def _array(buffer: Buffer, kind: str) -> Any:
    # Any other sort of array would have the kernels compiled a second time.
    return np.require(np.frombuffer(buffer, kind), np.dtype(kind).type, ["W", "A"])


@kernel
def _fill_indexes(tables: Tables, names: Longs, links: LinkColumns) -> None:
    salt, text = tables.state[0].salt, tables.text
    tags = np.empty(_AHEAD, np.int64)
    for of_links in (False, True):
        slots, spans = (tables.link_index, links.key) if of_links else (tables.node_index, names)
        for first in range(0, len(spans), _AHEAD):
            block = range(first, min(first + _AHEAD, len(spans)))
            for at in block:
                start, length = open_span(spans[at])
                if of_links:
                    tag = ends_tag(salt, links.u[at], links.v[at], text, start, start + length)
                else:
                    tag = name_tag(salt, text, start, start + length)
                tags[at - first] = tag
                prefetch(slots, tag & (len(slots) - 1))
            for at in block:
                index.insert(slots, tags[at - first], at)


@kernel
def _fill_nodes(tables: Tables, nodes: NodeColumns, fragments: Ints) -> None:
    """`fragments`, all NONE at first, takes the stored numbers of fragments to their new ones."""
    state = tables.state[0]
    state.nodes = state.node_end = len(nodes.name)
    for number in range(len(nodes.name)):
        node, stored = tables.nodes[number], nodes.fragment[number]
        node.name = nodes.name[number]
        node.since = nodes.since[number]
        node.reported = nodes.reported[number]
        node.delta = nodes.integral[number]
        node.rank = nodes.rank[number]
        node.first_half = node.fragment = NONE
        node.state = DOWN if stored == NONE else UP
        if stored != NONE:
            if fragments[stored] == NONE:
                fragments[stored] = new_fragment(tables, number)
            node.fragment = fragments[stored]
            fragment = tables.fragments[node.fragment]
            resize(tables, node.fragment, fragment.members + 1)
            state.up_nodes += 1
            if node.rank < tables.nodes[fragment.anchor].rank:
                fragment.anchor = number


@kernel
def _fill_links(tables: Tables, links: LinkColumns, fragment: Ints) -> None:
    """All but the halves. It reads no node record, so those may be filled meanwhile."""
    count, working = len(links.u), 0
    any_down = fragment.size and fragment.min() == NONE
    for number in range(count):
        link, up = tables.links[number], links.up[number]
        link.key = links.key[number]
        link.reported = links.reported[number]
        link.first_seen = links.first_seen[number]
        link.downtime = links.downtime[number]
        link.state = UP if up else DOWN
        link.working = up and not (
            any_down and min(fragment[links.u[number]], fragment[links.v[number]]) == NONE
        )
        working += link.working
        if links.has_p[number]:
            tables.own_p[number].given = True
            tables.own_p[number].p = links.p[number]
        if links.deadline[number]:
            heap.put(tables.deadlines, tables.deadline_places, number, links.deadline[number])
    state = tables.state[0]
    state.links, state.link_end, state.working_links = count, count, working


@kernel
def _attach_links(tables: Tables, links: LinkColumns) -> None:
    """Fill the halves, once the nodes are there."""
    nodes, halves, count = tables.nodes, tables.halves, len(links.u)
    flapping = []
    for number in range(count):
        far, near = min(number + _AHEAD, count - 1), min(number + _AHEAD // 2, count - 1)
        _prefetch_node(nodes, halves, links.u[far], links.u[near])
        _prefetch_node(nodes, halves, links.v[far], links.v[near])
        u, v = links.u[number], links.v[number]
        attach(nodes, halves, number, u, v)
        if links.up[number] and min(nodes[u].fragment, nodes[v].fragment) != NONE:
            if nodes[u].fragment == nodes[v].fragment:
                set_stable(halves, number, True)
            else:
                flapping.append(number)
    for number in flapping:
        merge(tables, number)


@kernel
def _fill_service(tables: Tables, nodes: NodeColumns, link_risks: Ints) -> None:
    """Fill in the attributes and the served times, once the fragments are complete."""
    tables.state[0].described = True
    for number in range(len(nodes.name)):
        own = tables.node_service[number]
        own.delta, own.lost = nodes.served_time[number], nodes.lost[number]
        own.risks = nodes.risks[number]
        if nodes.weighted[number]:
            service.set_weight(tables, number, nodes.weight[number])
        if nodes.root[number]:
            service.set_root(tables, number, True)
    for number in range(len(link_risks)):
        if link_risks[number]:
            tables.link_risks[number] = link_risks[number]
    service.review(tables)


@inner
def _prefetch_node(nodes: Records, halves: Records, far: int, near: int) -> None:
    prefetch(nodes, far + 1)  # The fields that are needed lie at the end of record `far`.
    prefetch(halves, nodes[near].first_half)
