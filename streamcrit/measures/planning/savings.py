"""What a new link would save of the exposure, given how each failure splits the network.

A failure leaves a main piece (the served nodes, under the service objective) and cuts off others. A
link saves something where its ends lie in two pieces: the product of their sizes, or the weight of
the one that it joins to the main piece. The nodes stand in a line in which a piece is one run of
nodes, or a few. So the savings of all links from one node are a running sum over the runs.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from streamcrit.kernels.jit import Floats, Longs

MAIN, FAILED = -1, -2


class Runs(NamedTuple):
    """After `failure`, the nodes from `start` to `end` in the line lie in `piece`, or FAILED."""

    start: Longs
    end: Longs
    # A number for each failure and each component that it splits. The risk's number, or -1.
    failure: Longs
    risk: Longs
    piece: Longs
    # The weight of the piece, which is 0 for failed nodes. That of the failure's main piece, which
    # counts as 1 under the service objective.
    size: Floats
    main: Floats


class Savings:
    """`place` has each node's place in the line, or -1. `group` is that of `Splits`."""

    def __init__(self, runs: Runs, place: Longs, group: Longs, by_pairs: bool) -> None:
        _, firsts, failure = np.unique(runs.failure, return_index=True, return_inverse=True)
        self._runs = runs._replace(failure=failure)
        self._main, self._risk = runs.main[firsts], runs.risk[firsts]
        self._place = place
        self._group = group
        self._by_pairs = by_pairs

    def among(self, nodes: Longs) -> "Savings":
        """The same for fewer nodes, which is quicker. They are numbered anew, as listed."""
        line = np.sort(self._place[nodes])
        start, end = np.searchsorted(line, self._runs.start), np.searchsorted(line, self._runs.end)
        runs = Runs._make(each[start < end] for each in self._runs._replace(start=start, end=end))
        place = np.searchsorted(line, self._place[nodes])
        return Savings(runs, place, self._group[nodes], self._by_pairs)

    def of_links_from(self, node: int, risks: Collection[int] = ()) -> Floats:
        """By far end: what a link from `node` with the risks of these numbers would save."""
        runs, at, group = self._runs, self._place[node], self._group
        own = np.flatnonzero((runs.start <= at) & (at < runs.end))
        # By failure: the piece that `node` is in.
        size, piece = self._main.copy(), np.full(len(self._main), MAIN)
        size[runs.failure[own]], piece[runs.failure[own]] = runs.size[own], runs.piece[own]
        for risk in risks:
            size[self._risk == risk] = 0
        to_main = size * self._main * (piece != MAIN)
        near = piece[runs.failure]
        joins = near != runs.piece if self._by_pairs else near == MAIN
        to_run = size[runs.failure] * runs.size * joins
        saved = to_main.sum() + self._sum_by_node(to_run - to_main[runs.failure])
        return np.where((group == group[node]) & (group >= 0), saved, 0.0)

    def bounds(self) -> Floats:
        """By node. No link saves more than the sum of these at its two ends."""
        runs, other = self._runs, self._runs.main
        if self._by_pairs:
            # Where both ends are cut off, each accounts for half of what is saved.
            largest, total = np.zeros((2, len(self._main)))
            np.maximum.at(largest, runs.failure, runs.size)
            np.add.at(total, runs.failure, runs.size)
            rest = np.minimum(largest[runs.failure], total[runs.failure] - runs.size)
            other = np.maximum(other, rest / 2)
        return self._sum_by_node(runs.size * other)

    def _sum_by_node(self, values: Floats) -> Floats:
        """The sum of the values of the runs that each node lies in."""
        start, end, length = self._runs.start, self._runs.end, len(self._place) + 2
        steps = np.bincount(start + 1, values, length) - np.bincount(end + 1, values, length)
        return np.cumsum(steps, dtype=np.float64)[self._place + 1]
