"""How each single failure splits a network, as runs of nodes in the order of a search.

A piece that a node or a link cuts off is a subtree, and so one run. One of a risk is a few.
"""

from collections.abc import Iterator

import numpy as np

from streamcrit.compute.lowpoints import Forest, Search
from streamcrit.compute.work import Work
from streamcrit.kernels.jit import Floats, Longs
from streamcrit.measures.planning.network import WholeGraph
from streamcrit.measures.planning.savings import FAILED, MAIN, Runs, Savings


class Splits:
    """`exposure` is the sum of all single losses, but for a failed node's own pairs or weight.

    `group` has a number for each node. A new link can save something only if its ends have the same
    one, and that is not -1: they share a component, or under the service objective both are served.
    """

    def __init__(self, network: WholeGraph, work: Work) -> None:
        layout = network.layout()
        search = Search(layout)
        intact, forest = search.run(), search.forest
        self._network, self._forest = network, forest
        self._order = forest.order[: forest.turn.max(initial=0)]
        self.group = forest.origin.astype(np.int64)
        if not network.by_pairs:
            self.group = np.where(search.served(), 0, -1)
        own = forest.below[forest.origin] - 1 if network.by_pairs else network.weight
        by_node = (forest.loss[: network.size] - own)[self.group >= 0]
        self.exposure = float(by_node.sum() + forest.loss[network.size :].sum())

        runs, search = list(self._of_elements()), Search(layout)
        for risk, members in enumerate(network.risks.values()):
            work.check()
            if len(members) > 1 or members[0] < network.size or self._is_bridge(members[0]):
                self.exposure += search.run(members) - intact
                runs += self._of_risk(risk, search.forest)
        joined = Runs._make(np.concatenate(column) for column in zip(*runs, strict=True))
        self.savings = Savings(joined, forest.turn - np.int64(1), self.group, network.by_pairs)

    def _is_bridge(self, element: int) -> bool:
        link, forest = element - self._network.size, self._forest
        ends = self._network.u[link], self._network.v[link]
        return any(forest.link[end] == link and forest.low[end] == forest.turn[end] for end in ends)

    def _of_elements(self) -> Iterator[Runs]:
        network, forest = self._network, self._forest
        child = np.flatnonzero((self.group >= 0) & (forest.parent >= 0))
        child = child[forest.low[child] >= forest.turn[forest.parent[child]]]
        parent = forest.parent[child].astype(np.int64)
        cut, turn = np.unique(parent), forest.turn.astype(np.int64)
        bridged = child[forest.low[child] == forest.turn[child]]
        total = forest.below[forest.origin]
        without_node = total - 1 - forest.severed if network.by_pairs else np.ones(network.size)
        without_link = total - forest.below if network.by_pairs else without_node

        def subtrees(top: Longs, failure: Longs, main: Floats) -> Runs:
            start, end = turn[top] - 1, forest.last[top].astype(np.int64)
            return Runs(start, end, failure, np.full(len(top), -1), top, forest.below[top], main)

        yield subtrees(child, parent, without_node[parent])
        yield subtrees(bridged, network.size + forest.link[bridged], without_link[bridged])
        yield subtrees(cut, cut, without_node[cut])._replace(
            end=turn[cut], piece=np.full(len(cut), FAILED), size=np.zeros(len(cut))
        )

    def _of_risk(self, risk: int, after: Forest) -> list[Runs]:
        network, group = self._network, self.group
        origins = np.flatnonzero((after.origin == np.arange(network.size)) & (group >= 0))
        # By a piece's first node; the last place is for -1, which stands for failed nodes.
        piece, main = np.append(np.arange(network.size), FAILED), np.ones(network.size)
        if network.by_pairs:
            falling = origins[np.argsort(-after.below[origins], kind="stable")]
            mains = falling[np.unique(group[falling], return_index=True)[1]]
            main[group[mains]] = after.below[mains]
        else:
            mains = origins[network.root[origins]]
        if len(mains) == len(origins):
            return []
        piece[mains] = MAIN
        groups = group[self._order]
        pieces = np.where(groups >= 0, piece[after.origin[self._order]], MAIN)
        edges = np.flatnonzero((np.diff(pieces) != 0) | (np.diff(groups) != 0)) + 1
        start, end = np.append(0, edges), np.append(edges, len(pieces))
        start, end = start[pieces[start] != MAIN], end[pieces[start] != MAIN]
        pieces, groups = pieces[start], groups[start]
        failure = network.elements + risk * network.size + groups
        size = after.below[pieces.clip(0)] * (pieces != FAILED)
        return [Runs(start, end, failure, np.full(len(start), risk), pieces, size, main[groups])]
