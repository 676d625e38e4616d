"""All components as one graph, and the way between its node numbers and theirs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Component, adjacency_of
from streamcrit.kernels.jit import Hashes, Longs
from streamcrit.kernels.texts import Texts
from streamcrit.measures.critical.search.parts import REMOVED, Graph, Indices, Parts

# A place in the list of components, and a node's number there.
Pick = tuple[int, int]


class Problem(NamedTuple):
    """Remove at most `k` nodes. Every node has a neighbour. `by_degree` omits the protected."""

    graph: Graph
    k: int
    by_degree: Indices

    def removed_by_degree(self, parts: Parts) -> Indices:
        removed: Indices = self.by_degree[parts.part[self.by_degree] == REMOVED]
        return removed


class Union:
    """Component after component, each with its nodes in its own order."""

    def __init__(self, components: Sequence[Component]) -> None:
        self._components = components
        self._firsts = np.cumsum([0, *(each.size for each in components)])

    def problem(self, k: int, protected: Sequence[Pick] = ()) -> Problem:
        components, size = self._components, int(self._firsts[-1])
        shift = np.repeat(self._firsts[:-1].astype(np.int32), [len(each.u) for each in components])
        u = np.concatenate([each.u for each in components]) + shift
        v = np.concatenate([each.v for each in components]) + shift
        starts, neighbours, _ = adjacency_of(size, u, v, False)
        graph = Graph(starts.view(np.uint32), neighbours.view(np.uint32), np.zeros(size, np.bool_))
        graph.protected[self.nodes(protected)] = True
        by_degree = np.argsort(np.diff(starts), kind="stable").astype(np.uint32)
        by_degree = by_degree[~graph.protected[by_degree]]
        return Problem(graph, min(k, len(by_degree)), by_degree)

    def nodes(self, picks: Sequence[Pick]) -> Longs:
        places, numbers = np.array(picks, np.int64).reshape(-1, 2).T
        nodes: Longs = self._firsts[places] + numbers
        return nodes

    def picks(self, nodes: Indices) -> list[Pick]:
        places = np.searchsorted(self._firsts, nodes, side="right") - 1
        return list(zip(places.tolist(), (nodes - self._firsts[places]).tolist(), strict=True))

    def name_hashes(self) -> Hashes:
        names = [each.names for each in self._components]
        data = np.concatenate([each.data for each in names])
        return Texts.from_lengths(data, np.concatenate([each.lengths for each in names])).hashes()
