"""The nodes and links whose loss alone splits a component, from one depth-first search (Tarjan)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamcrit.compute.component import Adjacency, Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.ranking import Scores
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Longs, kernel


@dataclass(frozen=True)
class Articulations:
    # For each node, the pairs of other nodes that only it joins; and how many nodes have any.
    cuts: Scores
    cut_count: int
    # The bridges, worst first and then in name order, and the pairs that each joins.
    bridges: Longs
    pairs: Longs

    @property
    def nbytes(self) -> int:
        return self.cuts.nbytes + self.bridges.nbytes + self.pairs.nbytes


def articulations(graph: FrozenGraph, work: Work) -> list[Articulations]:
    def compute(components: Sequence[Component]) -> list[Articulations]:
        return [_of(component, work) for component in components]

    return graph.per_component("articulations", compute)[0]


def _of(component: Component, work: Work) -> Articulations:
    work.check()
    by_node, by_link = np.zeros(component.size), np.zeros(len(component.u), np.int64)
    _search(component.adjacency(), by_node, by_link)
    bridges = np.flatnonzero(by_link)
    bridges = bridges[np.argsort(-by_link[bridges], kind="stable")]
    return Articulations(Scores(by_node), int(np.count_nonzero(by_node)), bridges, by_link[bridges])


@kernel
def _search(adjacency: Adjacency, by_node: Floats, by_link: Longs) -> None:
    starts, neighbours, links = adjacency
    size = len(by_node)
    discovered, low, subtree_size, severed, path, came_by, cursor = np.zeros((7, size), np.int64)
    discovered[0] = low[0] = subtree_size[0] = time = 1
    came_by[0], depth = -1, 0
    while depth >= 0:
        node = path[depth]
        at = starts[node] + cursor[node]
        if at < starts[node + 1]:
            cursor[node] += 1
            far = neighbours[at]
            if not discovered[far]:
                time, depth = time + 1, depth + 1
                discovered[far] = low[far] = time
                subtree_size[far], came_by[far], path[depth] = 1, links[at], far
            elif links[at] != came_by[node]:
                low[node] = min(low[node], discovered[far])
            continue
        depth -= 1
        if depth >= 0:
            parent, below = path[depth], subtree_size[node]
            subtree_size[parent] += below
            low[parent] = min(low[parent], low[node])
            if low[node] >= discovered[parent]:
                severed[parent] += below
                by_node[parent] += below * (size - 1 - severed[parent])
            if low[node] > discovered[parent]:
                by_link[came_by[node]] = below * (size - below)
