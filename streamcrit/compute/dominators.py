"""What each node and link alone keeps served, from one depth-first search.

All roots count as linked to one virtual node, where the search starts. A node or link then serves
the weight below it in the dominator tree, which in an undirected graph follows from Tarjan's lows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Adjacency, Component
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.ranking import Scores
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Floats, Ints, Longs, kernel

NOTHING = -1


class Dominators(NamedTuple):
    served: Bools
    # The weight of other nodes that is served through each node alone.
    node_loss: Floats
    # The nearest failure that would cut each node off: a link, or else a node, or else NOTHING.
    nearest_link: Ints
    nearest_node: Ints
    # The weight that is served through each link alone.
    link_loss: Floats


@dataclass(frozen=True)
class SingleFailures:
    """`Dominators` as the rankings need them. `bridges` lose some weight, and come worst first."""

    cuts: Scores
    cut_count: int
    bridges: Longs
    bridge_losses: Floats
    nearest_link: Ints
    nearest_node: Ints

    @property
    def nbytes(self) -> int:
        parts = (self.cuts, self.bridges, self.bridge_losses, self.nearest_link, self.nearest_node)
        return sum(part.nbytes for part in parts)


def single_failures(graph: FrozenGraph, work: Work) -> list[SingleFailures]:
    def compute(components: Sequence[Component]) -> list[SingleFailures]:
        return [_of(component, work) for component in components]

    return graph.per_component("dominators", compute, uses=lambda given: given.service_key)[0]


def _of(component: Component, work: Work) -> SingleFailures:
    work.check()
    given = component.attributes
    found = dominators(component.adjacency(), given.root, given.weight)
    bridges = np.flatnonzero(found.link_loss)
    bridges = bridges[np.argsort(-found.link_loss[bridges], kind="stable")]
    return SingleFailures(
        Scores(found.node_loss),
        int(np.count_nonzero(found.node_loss)),
        bridges,
        found.link_loss[bridges],
        found.nearest_link,
        found.nearest_node,
    )


def dominators(
    adjacency: Adjacency, root: Bools, weight: Floats, gone: Bools | None = None
) -> Dominators:
    """Those of a graph without the nodes that are `gone`."""
    size, links = len(root), int(adjacency.links.max(initial=-1)) + 1
    nearest = (np.full(size, NOTHING, np.int32) for _ in range(2))
    found = Dominators._make((np.zeros(size, np.bool_), np.zeros(size), *nearest, np.zeros(links)))
    _search(adjacency, root, weight, np.zeros(size, np.bool_) if gone is None else gone, found)
    return found


@kernel
def _search(
    adjacency: Adjacency, root: Bools, weight: Floats, gone: Bools, found: Dominators
) -> None:
    starts, neighbours, links = adjacency
    discovered, low, parent, came_by, cursor, preorder = np.zeros((6, len(root) + 1), np.int32)
    below, time = weight.copy(), 0
    for first in range(len(root)):
        if not root[first] or gone[first] or discovered[first]:
            continue
        time += 1
        discovered[first], preorder[time], parent[first] = time, first, NOTHING
        node = first
        while node != NOTHING:
            at = starts[node] + cursor[node]
            if at < starts[node + 1]:
                cursor[node] += 1
                far = neighbours[at]
                if discovered[far]:
                    if links[at] != came_by[node]:
                        low[node] = min(low[node], discovered[far])
                elif not gone[far]:
                    time += 1
                    discovered[far], low[far], preorder[time] = time, 0 if root[far] else time, far
                    parent[far], came_by[far], node = node, links[at], far
                continue
            above = parent[node]
            if above != NOTHING:
                below[above] += below[node]
                low[above] = min(low[above], low[node])
            node = above
    for node in preorder[1 : time + 1]:
        found.served[node], above = True, parent[node]
        if above == NOTHING:
            continue
        if low[node] < discovered[above]:
            found.nearest_node[node] = found.nearest_node[above]
            continue
        found.nearest_node[node] = above
        found.node_loss[above] += below[node]
        if low[node] > discovered[above]:
            found.nearest_link[node] = came_by[node]
            found.link_loss[came_by[node]] = below[node]
