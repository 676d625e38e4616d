"""The whole graph in one numbering, since a risk or a new link can span components.

Its elements are the nodes of the components, then the lone nodes, and then the links.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from streamcrit.compute.component import adjacency_of
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import NO_ELEMENTS, Layout
from streamcrit.kernels.jit import Bools, Floats, Ints, Longs
from streamcrit.protocol.values import link_fields


@dataclass(frozen=True)
class WholeGraph:
    u: Ints
    v: Ints
    # Under the pairs objective no node is a root, and each weighs 1.
    by_pairs: bool
    root: Bools
    weight: Floats
    # The elements that name each risk, in name order.
    risks: Mapping[str, Longs]

    @property
    def size(self) -> int:
        return len(self.root)

    @property
    def elements(self) -> int:
        return self.size + len(self.u)

    def with_links(self, links: Sequence[tuple[int, int, Iterable[str]]]) -> "WholeGraph":
        """With more links, each given by its ends and its risks."""
        risks = dict(self.risks)
        for element, (_, _, names) in enumerate(links, self.elements):
            for name in names:
                risks[name] = np.append(risks.get(name, NO_ELEMENTS), element)
        u, v = np.array([(u, v) for u, v, _ in links], np.int32).reshape(-1, 2).T
        return replace(self, u=np.append(self.u, u), v=np.append(self.v, v), risks=risks)

    def layout(self, parts: Longs | None = None) -> Layout:
        """`parts` has a rising number for each node. A part can be searched by itself."""
        adjacency = adjacency_of(self.size, self.u, self.v, True)
        # To start from hubs keeps the subtrees that are cut off small.
        keys = [-np.diff(adjacency.starts), ~self.root, *([] if parts is None else [parts])]
        return Layout(adjacency, self.root, self.weight, self.by_pairs, np.lexsort(keys))


class Numbering:
    """Between a frozen graph's names and the numbers of its `WholeGraph`."""

    def __init__(self, graph: FrozenGraph) -> None:
        self._graph, self._union = graph, DisjointUnion(graph.components)
        self._names = [*(each.names for each in graph.components), graph.lone]
        # Where each component's elements start. The lone nodes come last, as if they were one.
        size, links = self._union.size + len(graph.lone), self._union.link_starts
        self.node_starts: list[int] = [*self._union.node_starts.tolist(), size]
        self.link_starts: list[int] = (size + np.append(links, links[-1])).tolist()

    def network(self, objective: str) -> WholeGraph:
        """Under the service objective, a node that is not served has no weight to lose."""
        components, size = self._graph.components, self.node_starts[-1]
        given = [*(each.attributes for each in components), self._graph.lone_attributes]
        u, v = self._union.ends()
        members: defaultdict[str, list[Longs]] = defaultdict(list)
        for each, node, link in zip(given, self.node_starts, self.link_starts, strict=False):
            for name, (nodes, links) in each.risks.items():
                members[name] += [nodes + np.int64(node), links + np.int64(link)]
        risks = {name: np.concatenate(members[name]) for name in sorted(members)}
        if objective == "pairs":
            return WholeGraph(u, v, True, np.zeros(size, np.bool_), np.ones(size), risks)
        served: list[bool | Bools] = [*(each.served for each in components), given[-1].root]
        weights = [each.weight * kept for each, kept in zip(given, served, strict=True)]
        root = np.concatenate([each.root for each in given])
        return WholeGraph(u, v, False, root, np.concatenate(weights), risks)

    def node(self, name: str) -> int | None:
        """The number of a node that the request names, or None if it is down."""
        if name not in self._graph.places:
            return None
        if (place := self._graph.places[name]) is None:
            place = len(self._graph.components)
        return self.node_starts[place] + bisect_left(self._names[place], name)

    def nodes(self, names: Iterable[str]) -> Longs:
        """The numbers of those that are up."""
        return np.array([each for each in map(self.node, names) if each is not None], np.int64)

    def link(self, u: str, v: str, key: str) -> int | None:
        """The element of a link that the request names, or None if it does not work."""
        one, other = self._graph.locate(u), self._graph.locate(v)
        if not (one and other and one.place == other.place):
            return None
        component, (near, far) = self._graph.components[one.place], sorted((one.node, other.node))
        start, end = np.searchsorted(component.u, np.array([near, near + 1], np.int32))
        twins = (start + np.flatnonzero(component.v[start:end] == far)).tolist()
        first = self.link_starts[one.place]
        return next((first + link for link in twins if component.keys[link] == key), None)

    def components(self) -> Longs:
        """For each node, a rising number that it shares with its component."""
        sizes = np.append(np.diff(self.node_starts)[:-1], np.ones(len(self._graph.lone), np.int64))
        return np.repeat(np.arange(len(sizes)), sizes)

    def name(self, node: int) -> str:
        place = bisect_right(self.node_starts, node) - 1
        return self._names[place][node - self.node_starts[place]]

    def names(self, chosen: Bools | None = None) -> list[str]:
        """Those of the `chosen` nodes or of all, by number."""
        listed = []
        for names, (start, end) in zip(self._names, pairwise(self.node_starts), strict=True):
            part = names if chosen is None else names.take(np.flatnonzero(chosen[start:end]))
            listed += part.tolist()
        return listed

    def failure(self, element: int) -> dict[str, Any]:
        """An element as a reply names it."""
        if element < self.link_starts[0]:
            return {"node": self.name(element)}
        place = bisect_right(self.link_starts, element) - 1
        name = self._graph.components[place].link_name(element - self.link_starts[place])
        return link_fields(name)
