"""What each node and link of a component alone keeps connected, or under `service`, served."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from streamcrit.compute.component import Component, adjacency_of
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import NONE, Layout, Search
from streamcrit.compute.ranking import Scores
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Ints, Longs


@dataclass(frozen=True)
class SingleFailures:
    # By node: the pairs or the weight of other nodes that go with it. And how many nodes have any.
    cuts: Scores
    cut_count: int
    # The links that lose something, worst first and then in name order, and what each loses.
    bridges: Longs
    bridge_losses: Floats
    # By node, under `service` only: the nearest node that would cut it off, and its own link if
    # that would. Else NONE.
    nearest_node: Ints
    nearest_link: Ints

    @property
    def nbytes(self) -> int:
        return self.cuts.nbytes + 2 * self.bridges.nbytes + 2 * self.nearest_node.nbytes


def single_failures(graph: FrozenGraph, objective: str, work: Work) -> list[SingleFailures]:
    def compute(components: Sequence[Component]) -> list[SingleFailures]:
        return list(_of(DisjointUnion(components), objective == "pairs", work))

    uses = attrgetter("service_key") if objective == "service" else None
    return graph.per_component(("single failures", objective), compute, uses=uses)[0]


def _of(union: DisjointUnion, by_pairs: bool, work: Work) -> Iterator[SingleFailures]:
    """One search serves all the components, which is quicker where they are many."""
    size = union.size
    unit = np.zeros(size, np.bool_), np.ones(size)
    root, weight = unit if by_pairs else union.roots_and_weights()
    search = Search(Layout.of(adjacency_of(size, *union.ends(), True), root, weight, by_pairs))
    search.run()
    forest, none = search.forest, np.empty(0, np.int32)
    nodes, links = union.node_starts.tolist(), union.link_starts.tolist()
    for (first, end), (start, stop) in zip(pairwise(nodes), pairwise(links), strict=True):
        work.check()
        own, by_link = slice(first, end), forest.loss[size + start : size + stop]
        bridges = np.flatnonzero(by_link)
        bridges = bridges[np.argsort(-by_link[bridges], kind="stable")]
        if by_pairs:
            by_node, node, link = forest.loss[own] - (end - first - 1), none, none
        else:
            by_node = forest.severed[own].copy()
            node = np.maximum(forest.dominator[own] - first, NONE)
            link = np.where(forest.low[own] == forest.turn[own], forest.link[own] - start, NONE)
        cuts = int(np.count_nonzero(by_node))
        yield SingleFailures(Scores(by_node), cuts, bridges, by_link[bridges], node, link)
