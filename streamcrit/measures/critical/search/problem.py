"""What the search is asked, with all components as one graph."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import adjacency_of
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import Location
from streamcrit.measures.critical.search.parts import REMOVED, Graph, Indices, Parts


class Problem(NamedTuple):
    """Remove at most `k` nodes. Every node has a neighbour. `by_degree` omits the protected."""

    graph: Graph
    k: int
    by_degree: Indices

    @classmethod
    def of(cls, union: DisjointUnion, k: int, protected: Sequence[Location] = ()) -> Self:
        starts, neighbours, _ = adjacency_of(union.size, *union.ends(), False)
        spared = np.zeros(union.size, np.bool_)
        spared[union.numbers(protected)] = True
        graph = Graph(starts.view(np.uint32), neighbours.view(np.uint32), spared)
        by_degree = np.argsort(np.diff(starts), kind="stable").astype(np.uint32)
        by_degree = by_degree[~spared[by_degree]]
        return cls(graph, min(k, len(by_degree)), by_degree)

    def removed_by_degree(self, parts: Parts) -> Indices:
        removed: Indices = self.by_degree[parts.part[self.by_degree] == REMOVED]
        return removed
