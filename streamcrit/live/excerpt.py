"""A copy of some nodes and links at one moment, which any thread may read.

Taking it is all that the thread which owns the graph does for an analysis, a snapshot or a
checkpoint. Names are unpacked, sorted and numbered later, by whoever reads it.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from streamcrit.kernels.jit import Bools, Bytes, Floats, Ints, Longs, Records, inner, kernel
from streamcrit.kernels.memory import claim, zeros
from streamcrit.kernels.texts import Texts
from streamcrit.live.arrays import DOWN, FREE, NONE, UP, Tables, texts_at
from streamcrit.live.integrals import integral_of
from streamcrit.live.records import ends
from streamcrit.live.risk_sets import RiskSet
from streamcrit.live.service import is_served, lost_at, served_time_of


class NodeColumns(NamedTuple):
    """Those from `root` on stay zero in a graph without attributes, and then take no memory."""

    record: Ints
    name: Longs
    # The same number for the nodes of one component, and its size. Both are 0 while down.
    component: Ints
    size: Ints
    since: Floats
    reported: Floats
    integral: Floats
    # With these a checkpoint is restored without a search.
    fragment: Ints
    rank: Floats
    root: Bools
    weighted: Bools
    weight: Floats
    risks: Ints
    served: Bools
    served_time: Floats
    # When it last lost service, or 0.
    lost: Floats


class LinkColumns(NamedTuple):
    """Most graphs leave those from `key` on at zero, and then they take no memory."""

    u: Ints
    v: Ints
    up: Bools
    reported: Floats
    first_seen: Floats
    downtime: Floats
    key: Longs
    has_p: Bools
    p: Floats
    deadline: Floats
    risks: Ints


class ExcerptBuffer(NamedTuple):
    """Columns of zeros for one excerpt."""

    nodes: NodeColumns
    links: LinkColumns

    @classmethod
    def blank(cls, nodes: int, links: int) -> "ExcerptBuffer":
        types: dict[Any, str] = {Bools: "?", Ints: "i4", Longs: "i8", Floats: "f8"}
        return cls(
            NodeColumns._make(zeros(nodes, types[t]) for t in NodeColumns.__annotations__.values()),
            LinkColumns._make(zeros(links, types[t]) for t in LinkColumns.__annotations__.values()),
        )

    @classmethod
    def ready(cls, nodes: int, links: int) -> "ExcerptBuffer":
        """For a graph that may yet grow by a quarter. The memory for its present size is taken now.

        Getting memory from the system can take several times as long as the copy itself.
        """
        buffer = cls.blank(nodes + nodes // 4, links + links // 4)
        for columns, count in ((buffer.nodes[:-7], nodes), (buffer.links[:-5], links)):
            for column in columns:
                claim(column[:count])
        return buffer


Room = ExcerptBuffer


@dataclass(frozen=True)
class Excerpt:
    """Both ends of each of `links` are among `nodes`."""

    at: float
    text: Bytes
    # What the numbers in the columns `risks` stand for.
    risk_sets: Sequence[RiskSet]
    nodes: NodeColumns
    links: LinkColumns

    @classmethod
    def take(
        cls, tables: Tables, risk_sets: Sequence[RiskSet], nodes: Ints, links: Ints
    ) -> "Excerpt":
        """Copy the records with these numbers."""
        buffer = ExcerptBuffer.blank(len(nodes), len(links))
        buffer.nodes.record[:] = nodes
        _copy_nodes(tables, buffer.nodes, False)
        _copy_links(tables, links, buffer.links, False)
        return cls(float(tables.state[0].time), tables.text, risk_sets, *buffer)

    @classmethod
    def take_all(
        cls, tables: Tables, risk_sets: Sequence[RiskSet], buffer: ExcerptBuffer | None = None
    ) -> "Excerpt":
        """Copy every record, on two threads, and into `buffer` if that is large enough."""
        state = tables.state[0]
        if (
            buffer is None
            or len(buffer.nodes.name) < state.nodes
            or len(buffer.links.u) < state.links
        ):
            buffer = ExcerptBuffer.blank(state.nodes, state.links)
        nodes = NodeColumns._make(column[: state.nodes] for column in buffer.nodes)
        links = LinkColumns._make(column[: state.links] for column in buffer.links)
        with ThreadPoolExecutor(1) as beside:
            copied = beside.submit(_copy_nodes, tables, nodes, True)
            _copy_links(tables, np.zeros(0, np.int32), links, True)
            copied.result()
        return cls(float(state.time), tables.text, risk_sets, nodes, links)

    @cached_property
    def names(self) -> Texts:
        return texts_at(self.text, self.nodes.name)

    @cached_property
    def keys(self) -> Texts:
        return texts_at(self.text, self.links.key)

    @cached_property
    def means(self) -> Floats:
        span = self.at - self.nodes.since
        means: Floats = self.nodes.size.astype(np.float64)
        return np.divide(self.nodes.integral, span, out=means, where=span > 0)

    @cached_property
    def weights(self) -> Floats:
        return np.where(self.nodes.weighted, self.nodes.weight, 1.0)

    @cached_property
    def unserved_since(self) -> Floats:
        """When each node that is not served lost service, or appeared without it."""
        return np.maximum(self.nodes.lost, self.nodes.since)

    def ends(self, order: Longs | None = None) -> tuple[Ints, Ints]:
        """Each link's ends, the lesser first, as places among the nodes or in an order of them."""
        records = self.nodes.record if order is None else self.nodes.record[order]
        places = np.empty(records.max(initial=0) + 1, np.int32)
        places[records] = np.arange(len(records), dtype=np.int32)
        u, v = places[self.links.u], places[self.links.v]
        return np.minimum(u, v), np.maximum(u, v)

    def sorted_links(self, order: Longs) -> tuple[Longs, Ints, Ints]:
        """The links' order by their `ends` and then their key, and the ends in that order."""
        u, v = self.ends(order)
        pairs = u.astype(np.int64) * len(order) + v
        if self.links.key.any():
            by_key = self.keys.argsort()
            links = by_key[np.argsort(pairs[by_key], kind="stable")]
        else:
            links = np.argsort(pairs)
        return links, u[links], v[links]


def walk(tables: Tables, seeds: Ints, limit: int, *, working: bool) -> tuple[Ints, Ints]:
    """The `limit` nodes nearest to `seeds` and the links among them, or only the `working` ones."""
    nodes = np.empty(limit, np.int32)
    links = np.empty(tables.state[0].links, np.int32)
    node_count, link_count = _walk(tables, seeds, working, nodes, links)
    return nodes[:node_count], links[:link_count]


def around_unserved(tables: Tables) -> tuple[Ints, Ints]:
    """The nodes that are not served, all their links, and the other ends of those."""
    state = tables.state[0]
    nodes, links = np.empty(state.nodes, np.int32), np.empty(state.links, np.int32)
    node_count, link_count = _around_unserved(tables, nodes, links)
    return nodes[:node_count], links[:link_count]


@kernel
def _around_unserved(tables: Tables, found: Ints, links: Ints) -> tuple[int, int]:
    """Search from the fragments that are not served, and then look for down nodes if any remain."""
    state, nodes, halves = tables.state[0], tables.nodes, tables.halves
    done = count = link_count = scanned = 0
    for number in range(state.fragment_end):
        fragment = tables.fragments[number]
        if fragment.members and not tables.fragment_service[number].served:
            count = _add_once(nodes, found, count, fragment.anchor)
    missing = state.nodes - state.served
    while missing:
        while done == count:
            if nodes[scanned].state == DOWN:
                count = _add_once(nodes, found, count, scanned)
            scanned += 1
        node, done = found[done], done + 1
        if is_served(tables, node):
            continue
        missing -= 1
        half = nodes[node].first_half
        while half != NONE:
            count = _add_once(nodes, found, count, halves[half].far)
            if half & 1 == 0 or is_served(tables, halves[half].far):
                links[link_count] = half >> 1
                link_count += 1
            half = halves[half].next
    for place in range(count):
        nodes[found[place]].mark = 0
    return count, link_count


@inner
def _add_once(nodes: Records, found: Ints, count: int, node: int) -> int:
    if nodes[node].mark:
        return count
    nodes[node].mark, found[count] = 1, node
    return count + 1


@kernel
def _walk(tables: Tables, seeds: Ints, working: bool, queue: Ints, links: Ints) -> tuple[int, int]:
    nodes, halves = tables.nodes, tables.halves
    done = count = link_count = 0
    for seed in seeds:
        if count < len(queue):
            count = _add_once(nodes, queue, count, seed)
    while done < count:
        half = nodes[queue[done]].first_half
        done += 1
        while half != NONE:
            if not working or halves[half].stable or tables.links[half >> 1].working:
                far = halves[half].far
                if count < len(queue):
                    count = _add_once(nodes, queue, count, far)
                if half & 1 == 0 and nodes[far].mark:
                    links[link_count] = half >> 1
                    link_count += 1
            half = halves[half].next
    for place in range(count):
        nodes[queue[place]].mark = 0
    return count, link_count


@kernel
def _copy_nodes(tables: Tables, nodes: NodeColumns, every: bool) -> None:
    """Copy the nodes in `nodes.record`, or `every` node, which that then lists."""
    number = NONE
    for place in range(len(nodes.record)):
        number = _next_in_use(tables.nodes, number) if every else nodes.record[place]
        node = tables.nodes[number]
        nodes.record[place] = number
        nodes.name[place] = node.name
        nodes.since[place] = node.since
        nodes.reported[place] = node.reported
        nodes.integral[place] = integral_of(node, tables.fragments, tables.state[0].time)
        nodes.fragment[place] = node.fragment
        nodes.rank[place] = node.rank
        if node.fragment != NONE:
            nodes.component[place] = tables.fragments[node.fragment].leader + 1
            nodes.size[place] = tables.fragments[node.fragment].reach
        if tables.state[0].described:
            _copy_service(tables, number, nodes, place)


@inner
def _copy_service(tables: Tables, number: int, nodes: NodeColumns, place: int) -> None:
    own, fragment = tables.node_service[number], tables.nodes[number].fragment
    nodes.root[place] = own.root
    nodes.weighted[place] = own.weighted
    nodes.weight[place] = own.weight
    nodes.risks[place] = own.risks
    nodes.served[place] = is_served(tables, number)
    nodes.served_time[place] = served_time_of(tables, number)
    nodes.lost[place] = own.lost
    if fragment != NONE:
        nodes.lost[place] = lost_at(own, tables.fragment_service[fragment])


@kernel
def _copy_links(tables: Tables, chosen: Ints, links: LinkColumns, every: bool) -> None:
    """Copy the `chosen` links, or `every` link."""
    number = NONE
    for place in range(len(links.u)):
        number = _next_in_use(tables.links, number) if every else chosen[place]
        link = tables.links[number]
        links.u[place], links.v[place] = ends(tables.halves, number)
        links.up[place] = link.state == UP
        links.reported[place] = link.reported
        links.first_seen[place] = link.first_seen
        links.downtime[place] = link.downtime
        if link.key:
            links.key[place] = link.key
        if tables.own_p[number].given:
            links.has_p[place] = True
            links.p[place] = tables.own_p[number].p
        if tables.state[0].described and tables.link_risks[number]:
            links.risks[place] = tables.link_risks[number]
        if tables.deadline_places[number]:
            links.deadline[place] = tables.deadlines[tables.deadline_places[number]].key


@inner
def _next_in_use(records: Records, number: int) -> int:
    number += 1
    while records[number].state == FREE:
        number += 1
    return number
