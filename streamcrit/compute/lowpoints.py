"""After some nodes and links have failed, the loss of each further one (Tarjan's lowpoints).

An element is a node or a link. Links are numbered after the nodes, so that one array has a place
for each element. Under the service objective a root counts as joined to something found before all
nodes, so that no subtree with a root in it is cut off.
"""

from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import Adjacency
from streamcrit.kernels.jit import Bools, Floats, Ints, Longs, inner, kernel

NONE = -1
NO_ELEMENTS = np.empty(0, np.int64)


class Layout(NamedTuple):
    """A graph as the search reads it, with its parallel links."""

    adjacency: Adjacency
    # Under the pairs objective no node is a root, and each weighs 1.
    root: Bools
    weight: Floats
    by_pairs: bool
    # All nodes, in the order in which to start from them. Roots must come first.
    origins: Longs

    @classmethod
    def of(cls, adjacency: Adjacency, root: Bools, weight: Floats, by_pairs: bool) -> Self:
        return cls(adjacency, root, weight, by_pairs, (~root).argsort(kind="stable"))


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
    # By node: the first node of its piece (NONE if it failed), its parent and the link from there
    # (NONE at the first node), and its next arc.
    origin: Ints
    parent: Ints
    link: Ints
    cursor: Ints
    # By node: the nearest node that alone parts it from the roots (by pairs, from its `origin`).
    dominator: Ints
    # The nodes in the order of their turns.
    order: Ints


class Search:
    """Searches one graph again and again. `forest` is that of the latest search."""

    def __init__(self, layout: Layout) -> None:
        size = len(layout.root)
        elements = size + len(layout.adjacency.links) // 2
        self.layout = layout
        self._failed = np.zeros(elements, np.bool_)
        self.forest = Forest(
            np.zeros(elements), *np.zeros((2, size)), *np.zeros((9, size), np.int32)
        )

    def run(self, failed: Longs | int = NO_ELEMENTS, part: tuple[int, int] | None = None) -> float:
        """Search without the `failed` elements: everything, or the nodes in the range `part`.

        Return the weight that is not served, or the connected pairs with a minus sign. Either way,
        a loss is a rise in that figure.
        """
        self._failed[failed] = True
        first, end = part or (0, len(self.layout.root))
        damage = _search(self.layout, self._failed, first, end, self.forest)
        self._failed[failed] = False
        return damage

    def served(self) -> Bools:
        """By node, after the latest search."""
        served: Bools = (self.forest.origin != NONE) & self.layout.root[self.forest.origin]
        return served


@kernel
def _search(layout: Layout, failed: Bools, first: int, end: int, forest: Forest) -> float:
    size, starts, damage = len(layout.root), layout.adjacency.starts, 0.0
    for link in range(starts[first] // 2, starts[end] // 2):
        forest.loss[np.uint32(size + link)] = 0.0
    for node in range(np.uint32(first), np.uint32(end)):
        forest.turn[node], forest.origin[node], forest.loss[node] = 0, NONE, 0.0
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
    found = _enter(layout, forest, origin, NONE, NONE, found)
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
        forest.origin[node], forest.dominator[node] = origin, NONE
        if not (by_pairs or layout.root[origin]):
            continue
        forest.loss[node] = total - 1 if by_pairs else layout.weight[node]
        if node == origin:
            continue
        parent, below = np.uint32(forest.parent[node]), forest.below[node]
        forest.dominator[node] = forest.dominator[parent]
        if forest.low[node] >= forest.turn[parent]:
            forest.dominator[node] = parent
            forest.severed[parent] += below
            forest.loss[parent] += below * (total - 1 - forest.severed[parent] if by_pairs else 1)
            if forest.low[node] > forest.turn[parent]:
                forest.loss[size + forest.link[node]] = below * (total - below if by_pairs else 1)
