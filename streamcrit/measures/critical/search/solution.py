"""A set of removed nodes with its exact count of pairs, and the best blend of two such sets."""

from dataclasses import dataclass

import numpy as np

from streamcrit.kernels.jit import Bools, Floats, Ints, Longs, kernel
from streamcrit.measures.critical.search.parts import REMOVED, Graph, Indices, label

# How far a blend's count of nodes may stray from its base's while regions are being chosen.
_LEEWAY = 24


@dataclass(frozen=True, eq=False)
class Solution:
    removed: Bools
    # How many other nodes each node still reaches.
    reach: Ints
    pairs: int
    count: int

    @classmethod
    def of(cls, graph: Graph, removed: Bools) -> "Solution":
        return cls.of_parts(label(graph, removed))

    @classmethod
    def of_parts(cls, part: Indices) -> "Solution":
        """`part` numbers true components."""
        others = (np.bincount(part) - 1).astype(np.int32)
        others[REMOVED] = 0
        return cls._counted(part == REMOVED, others[part])

    @classmethod
    def of_nodes(cls, graph: Graph, nodes: Indices | Longs) -> "Solution":
        removed = np.zeros(graph.size, np.bool_)
        removed[nodes] = True
        return cls.of(graph, removed)

    @classmethod
    def _counted(cls, removed: Bools, reach: Ints) -> "Solution":
        pairs = int(reach.sum(dtype=np.int64)) // 2
        return cls(removed, reach, pairs, int(np.count_nonzero(removed)))

    def blend(self, graph: Graph, other: "Solution", k: int) -> "Solution":
        """Follow `other` wherever that leaves fewer pairs, with at most `k` nodes in all.

        The nodes that both remove cut the graph into regions, and what is removed in one region
        has no effect on another. Choosing a side for each region is a knapsack problem.
        """
        region = label(graph, self.removed & other.removed)
        nodes = np.bincount(region, other.removed.view(np.int8) - self.removed.view(np.int8))
        pairs = np.bincount(region, other.reach - self.reach).astype(np.float64)
        offers = np.flatnonzero((nodes < 0) | (pairs < 0))
        chosen = np.zeros(len(nodes), np.bool_)
        chosen[offers] = _choose(nodes[offers].astype(np.int64), pairs[offers], k - self.count)
        taken = chosen[region]
        blend = self._counted(
            np.where(taken, other.removed, self.removed), np.where(taken, other.reach, self.reach)
        )
        return other if other.count <= k and other.pairs < blend.pairs else blend


def _choose(weights: Longs, costs: Floats, capacity: int) -> Bools:
    """The items of least total cost whose weights, of either sign, add up to `capacity` at most."""
    least = np.full((2, 2 * _LEEWAY + 1), np.inf)
    least[0, _LEEWAY] = 0
    chosen = np.zeros(len(weights), np.bool_)
    _knapsack(
        weights, costs, capacity, least, np.zeros((len(weights), least.shape[1]), np.bool_), chosen
    )
    return chosen


@kernel
def _knapsack(
    weights: Longs, costs: Floats, capacity: int, least: Floats, taken: Bools, chosen: Bools
) -> None:
    width = least.shape[1]
    for item in range(len(weights)):
        old, new = item & 1, ~item & 1
        for total in range(width):
            least[new, total] = least[old, total]
            before = total - weights[item]
            if 0 <= before < width and least[old, before] + costs[item] < least[old, total]:
                least[new, total] = least[old, before] + costs[item]
                taken[item, total] = True
    last, best = len(weights) & 1, _LEEWAY
    for total in range(min(_LEEWAY + capacity + 1, width)):
        if least[last, total] < least[last, best]:
            best = total
    for item in range(len(weights) - 1, -1, -1):
        chosen[item] = taken[item, best]
        best -= weights[item] * chosen[item]
