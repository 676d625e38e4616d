"""After some elements have failed, the loss of each further one, from one search (Tarjan).

Under the service objective a root counts as joined to something found before all nodes, so that no
subtree with a root in it is cut off.
"""

from typing import NamedTuple

import numpy as np

from streamcrit.compute.component import Adjacency, adjacency_of
from streamcrit.kernels.jit import Bools, Floats, Ints, Longs, inner, kernel
from streamcrit.measures.planning.network import Network

NOTHING = np.empty(0, np.int64)
# A step is an element visited. A search takes this many more, whatever its size.
SEARCH_STEPS = 2000


class Layout(NamedTuple):
    """A network as the search reads it."""

    adjacency: Adjacency
    by_pairs: bool
    root: Bools
    weight: Floats
    # Where to start: roots first, and then hubs, which keeps the subtrees that are cut off small.
    origins: Longs

    @classmethod
    def of(cls, network: Network, parts: Longs | None = None) -> "Layout":
        """`parts` has a rising number for each node. A part can be searched by itself."""
        adjacency = adjacency_of(network.size, network.u, network.v, True)
        keys = [-np.diff(adjacency.starts), ~network.root, *([] if parts is None else [parts])]
        return cls(adjacency, network.by_pairs, network.root, network.weight, np.lexsort(keys))


class Forest(NamedTuple):
    """What a search found. Of a node that failed, only `turn`, `origin` and `loss` hold."""

    # By element: what its failure would now lose.
    loss: Floats
    # By node: the weight of its subtree, and of its children's subtrees that it cuts off.
    below: Floats
    severed: Floats
    # By node: its turn from 1 (0 if it failed), the earliest turn that its subtree reaches by
    # another link, and the last turn in its subtree.
    turn: Ints
    low: Ints
    last: Ints
    # By node: the first node of its piece (-1 if it failed), its parent and the link from there
    # (-1 at the first node), and its next arc.
    origin: Ints
    parent: Ints
    link: Ints
    cursor: Ints
    # The nodes in the order of their turns.
    order: Ints


class Search:
    """Room for searching one network again and again. `forest` is that of the latest search."""

    def __init__(self, layout: Layout) -> None:
        size = len(layout.root)
        elements = size + len(layout.adjacency.links) // 2
        self._layout = layout
        self._failed = np.zeros(elements, np.bool_)
        self.forest = Forest(
            np.zeros(elements), *np.zeros((2, size)), *np.zeros((8, size), np.int32)
        )

    def run(self, failed: Longs | int = NOTHING, part: tuple[int, int] | None = None) -> float:
        """Search without the `failed` elements: everything, or the nodes in the range `part`.

        Return the weight that is not served, or the connected pairs with a minus sign. Either way,
        a loss is a rise in that figure.
        """
        self._failed[failed] = True
        first, end = part or (0, len(self._layout.root))
        damage = _search(self._layout, self._failed, first, end, self.forest)
        self._failed[failed] = False
        return damage


@kernel
def _search(layout: Layout, failed: Bools, first: int, end: int, forest: Forest) -> float:
    size, starts, damage = len(layout.root), layout.adjacency.starts, 0.0
    for link in range(starts[first] // 2, starts[end] // 2):
        forest.loss[np.uint32(size + link)] = 0.0
    for node in range(np.uint32(first), np.uint32(end)):
        forest.turn[node], forest.origin[node], forest.loss[node] = 0, -1, 0.0
        if failed[node] and not layout.by_pairs:
            damage += layout.weight[node]
    found = 0
    for at in range(np.uint32(first), np.uint32(end)):
        origin = np.uint32(layout.origins[at])
        if forest.turn[origin] == 0 and not failed[origin]:
            earlier, found = found, _explore(layout, failed, forest, origin, found)
            _count_losses(layout, forest, origin, earlier, found)
            if layout.by_pairs:
                damage -= forest.below[origin] * (forest.below[origin] - 1) / 2
            elif not layout.root[origin]:
                damage += forest.below[origin]
    return damage


@inner
def _explore(layout: Layout, failed: Bools, forest: Forest, origin: np.uint32, found: int) -> int:
    """Search all that `origin` reaches, and return how many nodes are found then."""
    starts, neighbours, links = layout.adjacency
    size, node = len(layout.root), origin
    found = _enter(layout, forest, origin, -1, -1, found)
    while True:
        arc = np.uint32(forest.cursor[node])
        if arc < starts[node + 1]:
            forest.cursor[node] += 1
            far, link = np.uint32(neighbours[arc]), links[arc]
            if link == forest.link[node] or failed[np.uint32(size + link)] or failed[far]:
                continue
            if forest.turn[far]:
                forest.low[node] = min(forest.low[node], forest.turn[far])
            else:
                found, node = _enter(layout, forest, far, int(node), link, found), far
            continue
        forest.last[node] = found
        if node == origin:
            return found
        parent = np.uint32(forest.parent[node])
        forest.below[parent] += forest.below[node]
        forest.low[parent] = min(forest.low[parent], forest.low[node])
        node = parent


@inner
def _enter(
    layout: Layout, forest: Forest, node: np.uint32, parent: int, link: int, found: int
) -> int:
    forest.order[np.uint32(found)] = node
    forest.turn[node], forest.low[node] = found + 1, 0 if layout.root[node] else found + 1
    forest.parent[node], forest.link[node] = parent, link
    forest.cursor[node] = layout.adjacency.starts[node]
    forest.below[node], forest.severed[node] = layout.weight[node], 0.0
    return found + 1


@inner
def _count_losses(layout: Layout, forest: Forest, origin: np.uint32, first: int, end: int) -> None:
    """Fill in the losses of the piece whose nodes are in that range of `order`."""
    size, total, by_pairs = len(layout.root), forest.below[origin], layout.by_pairs
    for at in range(np.uint32(first), np.uint32(end)):
        node = np.uint32(forest.order[at])
        forest.origin[node] = origin
        if not (by_pairs or layout.root[origin]):
            continue
        forest.loss[node] = total - 1 if by_pairs else layout.weight[node]
        parent, below = np.uint32(forest.parent[node]), forest.below[node]
        if node != origin and forest.low[node] >= forest.turn[parent]:
            forest.severed[parent] += below
            forest.loss[parent] += below * (total - 1 - forest.severed[parent] if by_pairs else 1)
            if forest.low[node] > forest.turn[parent]:
                forest.loss[size + forest.link[node]] = below * (total - below if by_pairs else 1)
