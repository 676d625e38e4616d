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
from streamcrit.compute.dominators import Dominators, dominators
from streamcrit.compute.frozen_graph import FrozenGraph
from streamcrit.compute.ranking import Ranked
from streamcrit.compute.rounding import Rounding
from streamcrit.compute.served_tree import breadth_first
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Bools, Ints
from streamcrit.measures.critical.separators import separator


class Network:
    """The components that have a root, as one graph."""

    def __init__(self, graph: FrozenGraph, protected: Collection[str]) -> None:
        self._places = [place for place, each in enumerate(graph.components) if each.served]
        self.components = parts = [graph.components[place] for place in self._places]
        self._firsts = np.cumsum([0, *(each.size for each in parts)])
        firsts = dict(zip(self._places, self._firsts.tolist(), strict=False))
        none = np.zeros(0, np.int32)
        u, v = (
            np.concatenate(
                [none, *(getattr(graph.components[at], end) + firsts[at] for at in firsts)]
            )
            for end in "uv"
        )
        self.adjacency = adjacency_of(int(self._firsts[-1]), u, v, False)
        self.root = np.concatenate([none > 0, *(each.attributes.root for each in parts)])
        self.weight = np.concatenate([np.zeros(0), *(each.attributes.weight for each in parts)])
        self.rounding = Rounding.of(self.weight)
        self.pickable = ~self.root
        for place, node in filter(None, map(graph.locate, protected)):
            if place in firsts:
                self.pickable[firsts[place] + node] = False
        lone = graph.lone_attributes
        self._lone_weight = float(lone.weight[lone.root].sum())

    def without(self, picks: Collection[int]) -> Dominators:
        return dominators(self.adjacency, self.root, self.weight, self.mask(picks))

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
        part = int(np.searchsorted(self._firsts, node, "right")) - 1
        number = node - int(self._firsts[part])
        return Ranked(self.components[part].names[number], self._places[part], number)

    def first_by_name(self, nodes: Ints) -> int:
        """Of ascending `nodes`. Those of one component are in name order already."""
        firsts = np.unique(np.searchsorted(self._firsts, nodes, "right"), return_index=True)[1]
        return min(map(int, nodes[firsts]), key=self.ranked)


def greedy(
    network: Network, k: int, work: Work, start: Collection[int] = (), among: Bools | None = None
) -> tuple[list[int], list[float]]:
    """`start` and further picks, up to `k`, and the served weight before each and after the last.

    It ends when no pick would end any service, unless the picks are all to come from `among`.
    """
    picks, weights = list(start), []
    allowed = (network.pickable if among is None else among) & ~network.mask(picks)
    degree = np.diff(network.adjacency.starts)
    for node in picks:
        degree[network.neighbours(node)] -= 1
    while True:
        work.check()
        work.progress(len(picks), k)
        found = network.without(picks)
        weights.append(network.served_weight(found.served))
        gain = np.where(allowed, (found.node_loss + network.weight) * found.served, -1.0)
        best = gain.max(initial=-1.0)
        if len(picks) == k or best < 0 or (best == 0 and among is None):
            return picks, weights
        tied = np.flatnonzero(gain >= best * (1 - network.rounding.tolerance)).astype(np.int32)
        picks.append(network.first_by_name(tied[degree[tied] == degree[tied].max()]))
        allowed[picks[-1]] = False
        degree[network.neighbours(picks[-1])] -= 1


def search(
    network: Network, k: int, seconds: float, seed: int, work: Work
) -> tuple[list[int], list[float]]:
    """As `greedy`, and no worse. It ends once only the roots are served, or after `seconds`.

    The first attempt is made whatever the time.
    """
    started, quiet = time.monotonic(), Work(work.check)
    first = best, weights = greedy(network, k, quiet)
    least, floor = weights[-1], network.served_weight(network.root)
    # Putting the picks in order takes as long as greedy did.
    deadline = started + seconds - (time.monotonic() - started)
    random, attempts = np.random.default_rng(seed % 2**64), 0

    def go_on() -> bool:
        work.check()
        if seconds:
            work.progress(min(time.monotonic() - started, seconds), seconds)
        return not attempts or time.monotonic() < deadline

    most = min(k, int(network.pickable.sum()))
    while most > 1 and least > floor and go_on():
        freed = min(round(math.exp(random.uniform(0.4, math.log(2 * most)))), most)
        kept = random.permutation(best)[: most - freed].tolist()
        gone = network.mask(kept)
        targets = _targets(network, kept, random)
        shape = network.adjacency, network.root, network.pickable
        cut = separator(*shape, gone, targets, most - len(kept), go_on).tolist()
        picks, weights = greedy(network, most, quiet, _bordering(network, kept + cut))
        attempts += 1
        if weights[-1] <= least:
            best, least = picks, weights[-1]
    if least == first[1][-1]:
        return first
    return greedy(network, k, quiet, among=network.mask(_bordering(network, best)))


def _targets(network: Network, picks: list[int], random: np.random.Generator) -> Ints:
    """The served nodes that are no roots: the heavy more often first, or outward from one."""
    nodes = np.flatnonzero(network.without(picks).served & ~network.root).astype(np.int32)
    weight = network.weight[nodes]
    nodes = nodes[np.argsort(-(weight + 1e-300) / (random.exponential(size=len(nodes)) + 1e-9))]
    if random.random() < 0.5:
        return nodes
    return breadth_first(network.adjacency, nodes[:1], network.mask(picks) | network.root)[0]


def _bordering(network: Network, picks: list[int]) -> list[int]:
    """The picks that have a served neighbour. The others lie behind them, and are wasted."""
    served = network.without(picks).served
    return [node for node in picks if served[network.neighbours(node)].any()]
