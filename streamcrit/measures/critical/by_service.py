"""Critical sets under the objective `service`: k nodes whose loss leaves little weight served.

Greedy takes, k times, the node that ends most service, with ties as for pairs. It is blind to a
site with two uplinks, since neither matters alone. So the search drops some of the picks, spends
them on a separator around random nodes, and keeps the result unless it is worse.
"""

import math
import time
from collections.abc import Collection

import numpy as np

from streamcrit.compute.component import adjacency_of
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.lowpoints import Layout, Search
from streamcrit.compute.ranking import Ranked
from streamcrit.compute.rounding import Rounding
from streamcrit.compute.served_tree import breadth_first
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Ints
from streamcrit.measures.critical.separators import separator


class ServedGraph:
    """The components that have a root, as one graph."""

    def __init__(self, frozen: FrozenGraph, protected: Collection[str]) -> None:
        self._places = [place for place, each in enumerate(frozen.components) if each.served]
        served = frozen.only_served()
        self.union = union = DisjointUnion(served.components)
        (u, v), (self.root, self.weight) = union.ends(), union.roots_and_weights()
        self.adjacency = adjacency_of(union.size, u, v, False)
        self.search = Search(
            Layout.of(adjacency_of(union.size, u, v, True), self.root, self.weight, False)
        )
        self.rounding = Rounding.of(self.weight)
        self.pickable = ~self.root
        self.pickable[union.numbers(list(filter(None, map(served.locate, protected))))] = False
        lone = frozen.lone_attributes
        self._lone_weight = float(lone.weight[lone.root].sum())

    def served_without(self, picks: list[int]) -> Bools:
        self.search.run(np.array(picks, np.int64))
        return self.search.served()

    def mask(self, picks: Collection[int]) -> Bools:
        gone = np.zeros(len(self.root), np.bool_)
        gone[list(picks)] = True
        return gone

    def served_weight(self, served: Bools) -> float:
        return float(self.weight[served].sum()) + self._lone_weight

    def neighbours(self, node: int) -> Ints:
        return self.adjacency.neighbours[
            self.adjacency.starts[node] : self.adjacency.starts[node + 1]
        ]

    def ranked(self, node: int) -> Ranked:
        place, number = self.union.locate(node)
        return Ranked(self.union.components[place].names[number], self._places[place], number)

    def first_by_name(self, nodes: Ints) -> int:
        """Of ascending `nodes`. Those of one component are in name order already."""
        places = np.searchsorted(self.union.node_starts, nodes, "right")
        return min(map(int, nodes[np.unique(places, return_index=True)[1]]), key=self.ranked)


def greedy(
    graph: ServedGraph, k: int, work: Work, start: Collection[int] = (), among: Bools | None = None
) -> tuple[list[int], list[float]]:
    """`start` and further picks, up to `k`, and the served weight before each and after the last.

    It ends when no pick would end any service, unless the picks are all to come from `among`.
    """
    picks, weights = list(start), []
    allowed = (graph.pickable if among is None else among) & ~graph.mask(picks)
    degree = np.diff(graph.adjacency.starts)
    for node in picks:
        degree[graph.neighbours(node)] -= 1
    while True:
        work.check()
        work.progress(len(picks), k)
        served = graph.served_without(picks)
        weights.append(graph.served_weight(served))
        gain = np.where(allowed, (graph.search.forest.severed + graph.weight) * served, -1.0)
        best = gain.max(initial=-1.0)
        if len(picks) == k or best < 0 or (best == 0 and among is None):
            return picks, weights
        tied = np.flatnonzero(gain >= best * (1 - graph.rounding.tolerance)).astype(np.int32)
        picks.append(graph.first_by_name(tied[degree[tied] == degree[tied].max()]))
        allowed[picks[-1]] = False
        degree[graph.neighbours(picks[-1])] -= 1


def search(
    graph: ServedGraph, k: int, seconds: float, seed: int, work: Work
) -> tuple[list[int], list[float]]:
    """As `greedy`, and no worse. It ends once only the roots are served, or after `seconds`.

    The first attempt is made whatever the time.
    """
    started, quiet = time.monotonic(), Work(work.check)
    greedy_picks, greedy_weights = greedy(graph, k, quiet)
    best, least, floor = greedy_picks, greedy_weights[-1], graph.served_weight(graph.root)
    # Putting the picks in order takes as long as greedy did.
    deadline = started + seconds - (time.monotonic() - started)
    random, attempts = np.random.default_rng(seed % 2**64), 0

    def go_on() -> bool:
        work.check()
        if seconds:
            work.progress(min(time.monotonic() - started, seconds), seconds)
        return not attempts or time.monotonic() < deadline

    most = min(k, int(graph.pickable.sum()))
    while most > 1 and least > floor and go_on():
        freed = min(round(math.exp(random.uniform(0.4, math.log(2 * most)))), most)
        kept = random.permutation(best)[: most - freed].tolist()
        gone = graph.mask(kept)
        targets = _targets(graph, kept, random)
        shape = graph.adjacency, graph.root, graph.pickable
        cut = separator(*shape, gone, targets, most - len(kept), go_on).tolist()
        picks, weights = greedy(graph, most, quiet, _bordering(graph, kept + cut))
        attempts += 1
        if weights[-1] <= least:
            best, least = picks, weights[-1]
    if least == greedy_weights[-1]:
        return greedy_picks, greedy_weights
    return greedy(graph, k, quiet, among=graph.mask(_bordering(graph, best)))


def _targets(graph: ServedGraph, picks: list[int], random: np.random.Generator) -> Ints:
    """The served nodes that are no roots: the heavy more often first, or outward from one."""
    nodes = np.flatnonzero(graph.served_without(picks) & ~graph.root).astype(np.int32)
    weight = graph.weight[nodes]
    nodes = nodes[np.argsort(-(weight + 1e-300) / (random.exponential(size=len(nodes)) + 1e-9))]
    if random.random() < 0.5:
        return nodes
    return breadth_first(graph.adjacency, nodes[:1], graph.mask(picks) | graph.root)[0]


def _bordering(graph: ServedGraph, picks: list[int]) -> list[int]:
    """The picks that have a served neighbour. The others lie behind them, and are wasted."""
    served = graph.served_without(picks)
    return [node for node in picks if served[graph.neighbours(node)].any()]
