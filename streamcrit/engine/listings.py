"""The live graph as rows: `integrals`, `topology`, `sources`, and what a snapshot lists.

An op's function copies what it needs, and returns the rest of the work, which any thread may do.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamcrit.kernels.jit import Floats, Ints, Longs
from streamcrit.kernels.texts import Texts
from streamcrit.live.excerpt import Excerpt, walk
from streamcrit.live.graph import LiveGraph
from streamcrit.observations import Observations
from streamcrit.protocol.attributes import ATTRIBUTES
from streamcrit.protocol.ops import Reply, Request

Row = dict[str, Any]

_ROWS_AT_A_TIME = 4096
_LINK_COLUMNS = ("key", "up", "has_p", "p", "deadline", "risks")


def integrals(request: Request, graph: LiveGraph, _: Observations) -> Callable[[], Reply]:
    if request["nodes"] is None:
        nodes, top = graph.all_nodes(), request["top"]
    else:
        nodes, top = np.unique(graph.known_nodes(request["nodes"], "nodes")), None
    found = Integrals.of(graph.excerpt(nodes))
    return lambda: {"nodes": found.by_mean(np.arange(len(nodes)), top, request["order"])}


def topology(request: Request, graph: LiveGraph, _: Observations) -> Callable[[], Reply]:
    total, excerpt = int(graph.state.nodes), graph.excerpt(*drawn(request, graph))
    listing = Listing(graph, excerpt)
    extent = {"total_nodes": total, "truncated": len(excerpt.nodes.record) < total}
    aliases = {node: sorted(own) for node, own in graph.former.of_node.items() if own}

    def finish() -> Reply:
        reply = listing.topology()
        for row in reply["nodes"] if aliases else ():
            row |= {"aliases": aliases[row["node"]]} if row["node"] in aliases else {}
        return reply | extent

    return finish


def drawn(request: Request, graph: LiveGraph) -> tuple[Ints, Ints]:
    """The nodes and links that `topology` lists."""
    seeds = graph.known_nodes(request["around"], "around")
    if graph.state.nodes <= request["limit"]:
        seeds = graph.all_nodes()
    elif not len(seeds):
        components = graph.components()
        seeds = components.anchor[np.argsort(-components.size)[:1]]
    return walk(graph.tables, seeds, request["limit"], working=False)


def sources(request: Request, graph: LiveGraph, observations: Observations) -> Callable[[], Reply]:
    graph.known_nodes(request["nodes"], "nodes")
    return observations.plan_sources(request["top"], request["nodes"])


class Integrals(NamedTuple):
    """Some nodes at the time `at`: when each appeared, its integral, and its component's size."""

    at: float
    names: Texts
    since: Floats
    integral: Floats
    size: NDArray[np.integer]

    @classmethod
    def of(cls, excerpt: Excerpt) -> "Integrals":
        nodes = excerpt.nodes
        return cls(excerpt.at, excerpt.names, nodes.since, nodes.integral, nodes.size)

    def by_mean(self, chosen: Longs, top: int | None, order: str, digits: int = 12) -> list[Row]:
        """The `top` of the chosen nodes by their mean, with ties by name."""
        span = self.at - self.since
        mean = np.divide(self.integral, span, out=self.size.astype(np.float64), where=span > 0)
        # Means over different spans that are equal on paper differ in their last bit or two.
        fraction, exponent = np.frexp(mean)
        rank = np.ldexp(np.round(fraction, digits), exponent) * (-1 if order == "desc" else 1)
        if top is not None and top < len(chosen):
            chosen = chosen[rank[chosen] <= np.partition(rank[chosen], top)[top]]
        chosen = chosen[self.names.take(chosen).argsort()]
        chosen = chosen[np.argsort(rank[chosen], kind="stable")][:top]
        columns = {"size": self.size, "integral": self.integral, "mean": mean, "since": self.since}
        return [{"node": self.names[place], **row} for place, row in _rows(chosen, columns)]


class Listing:
    """The nodes and links of an excerpt in name order, in the form `Snapshot` describes."""

    def __init__(self, graph: LiveGraph, excerpt: Excerpt) -> None:
        self._excerpt = excerpt
        self._of_nodes, self._of_links = dict(graph.node_attributes), dict(graph.link_attributes)
        self._described, self._rooted = bool(graph.state.described), bool(graph.state.roots)

    @cached_property
    def order(self) -> Longs:
        return self._excerpt.names.argsort()

    def nodes(self, **more: Floats) -> Iterator[Row]:
        """`more` are further columns, in the order of the excerpt."""
        excerpt, nodes = self._excerpt, self._excerpt.nodes
        columns = {
            "up": nodes.size > 0,
            "component": self._component_numbers(),
            "size": nodes.size,
            "since": nodes.since,
            "integral": nodes.integral,
            "mean": excerpt.means,
        }
        if self._rooted:
            columns |= {"served": nodes.served, "served_time": nodes.served_time}
        for place, row in _rows(self.order, columns | more):
            name = excerpt.names[place]
            if not row["up"]:
                row["component"] = None
            row = {"id": name, **row, **_as_lists(self._of_nodes.get(name, {}))}
            yield row | self._attributes(place) if self._described else row

    def links(self) -> Iterator[Row]:
        excerpt, links = self._excerpt, self._excerpt.links
        order, *ends = excerpt.sorted_links(self.order)
        u, v = (np.empty(len(order), np.int64) for _ in ends)
        u[order], v[order] = (self.order[end] for end in ends)
        alive = excerpt.nodes.size > 0
        columns = {"u": u, "v": v, "working": links.up & alive[u] & alive[v]}
        columns |= {name: getattr(links, name) for name in _LINK_COLUMNS}
        for place, raw in _rows(order, columns):
            row = {
                "source": excerpt.names[raw["u"]],
                "target": excerpt.names[raw["v"]],
                "key": excerpt.keys[place] if raw["key"] else "",
                "up": raw["up"],
                "working": raw["working"],
            }
            if raw["has_p"]:
                row["p"] = raw["p"]
            if raw["deadline"]:
                row["expires"] = raw["deadline"]
            if raw["risks"]:
                row["risks"] = list(excerpt.risk_sets[raw["risks"]])
            yield row | _as_lists(
                self._of_links.get((row["source"], row["target"], row["key"]), {})
            )

    def topology(self) -> Row:
        listed = (name for name, row in ATTRIBUTES.items() if row.in_topology)
        shown = ("key", "up", "component", "size", *listed, "served")
        return {
            "nodes": [
                {"node": row["id"], **{name: row[name] for name in shown if name in row}}
                for row in self.nodes()
            ],
            "links": [
                {"u": row["source"], "v": row["target"]}
                | {name: row[name] for name in shown if name in row}
                for row in self.links()
            ],
        }

    def _attributes(self, place: int) -> Row:
        """Those that a node has been given."""
        nodes = self._excerpt.nodes
        row: Row = {"root": True} if nodes.root[place] else {}
        if nodes.weighted[place]:
            row["weight"] = nodes.weight.item(place)
        if nodes.risks[place]:
            row["risks"] = list(self._excerpt.risk_sets[nodes.risks[place]])
        return row

    def _component_numbers(self) -> Longs:
        """Components are numbered from the largest down, and then by their first name."""
        nodes = self._excerpt.nodes
        components, firsts = np.unique(nodes.component[self.order], return_index=True)
        numbers = np.argsort(np.lexsort((firsts, -nodes.size[self.order[firsts]])))
        return numbers[np.searchsorted(components, nodes.component)]


def _as_lists(given: Row) -> Row:
    return {name: list(each) if isinstance(each, tuple) else each for name, each in given.items()}


def _rows(places: Longs, columns: Mapping[str, NDArray[Any]]) -> Iterator[tuple[int, Row]]:
    """Each of `places` with its plain values, a few thousand in memory at a time."""
    for start in range(0, len(places), _ROWS_AT_A_TIME):
        some = places[start : start + _ROWS_AT_A_TIME]
        values = zip(*(column[some].tolist() for column in columns.values()), strict=True)
        for place, row in zip(some.tolist(), values, strict=True):
            yield place, dict(zip(columns, row, strict=True))
