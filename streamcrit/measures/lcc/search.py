"""Every node's score in one outage, from a lowpoint search that is tuned for sampling.

Two extra nodes keep special cases out of the search. An arc that failed leads to the first, which
counts as found last of all and so joins nothing. Under the service objective each root has an arc
to the second, which counts as found before all, so that no subtree with a root in it is cut off.
"""

from typing import NamedTuple, Self

import numpy as np

from streamcrit.compute.component import adjacency_of
from streamcrit.compute.disjoint_union import DisjointUnion
from streamcrit.compute.sampling import Links
from streamcrit.kernels.jit import Bools, Floats, Ints, inner, subroutine

NO_DEMAND = np.empty(0, np.bool_), np.empty(0)


class Arcs(NamedTuple):
    """Each link from both its ends: node `v` has the arcs from `starts[v]` to `starts[v + 1]`."""

    starts: Ints
    ends: Ints
    # By arc: its link. A root's extra arc has the number after the last link, and never fails.
    links: Ints
    # By node under the service objective, and empty under pairs.
    root: Bools
    weight: Floats

    @classmethod
    def of(cls, links: Links, root: Bools, weight: Floats) -> Self:
        size, roots = links.size, np.flatnonzero(root).astype(np.int32)
        u, v = np.append(links.u, roots), np.append(links.v, np.full_like(roots, size + 1))
        starts, ends, which = adjacency_of(size + 2, u, v, True)
        count = starts[size]
        return cls(
            starts[: size + 1], ends[:count], which[:count].clip(max=len(links.u)), root, weight
        )

    @property
    def size(self) -> int:
        return len(self.starts) - 1


def demand_of(union: DisjointUnion, objective: str) -> tuple[Bools, Floats]:
    """The `root` and `weight` of `Arcs`."""
    return NO_DEMAND if objective == "pairs" else union.roots_and_weights()


class Scratch(NamedTuple):
    """The arrays that one thread's searches work in."""

    # By arc: its end in this outage.
    ends: Ints
    # By node: its turn in the search from 1 or 0 until then, the nodes it cuts off, its score.
    discovered: Ints
    severed: Ints
    score: Floats
    # Rows of a node on the path, its next arc and the earliest turn that its subtree reaches.
    path: Ints
    # Rows of a node, the size of a piece that it cuts off and the last turn in that piece.
    cuts: Ints
    # Rows by turn: the weight found up to then, and what rounding took off that sum.
    weight_found: Floats

    @classmethod
    def of(cls, arcs: Arcs) -> Self:
        size = arcs.size
        discovered, severed = np.empty((2, size + 2), np.int32)
        discovered[size:] = size + 1, -1
        path, cuts = np.empty((2, size, 3), np.int32)
        ends, weight_found = np.empty_like(arcs.ends), np.zeros((len(arcs.weight) + 1, 2))
        return cls(ends, discovered, severed, np.empty(size), path, cuts, weight_found)


@subroutine
def score_outage(arcs: Arcs, scratch: Scratch, first: int, end: int) -> None:
    """Score the nodes from `first` to `end`, which are whole components, given `scratch.ends`."""
    for node in range(first, end):
        scratch.discovered[np.uint32(node)] = scratch.severed[np.uint32(node)] = 0
        scratch.score[np.uint32(node)] = 0.0
    by_pairs = len(arcs.root) == 0
    found = cuts = 0
    for origin in range(first, end):
        if scratch.discovered[np.uint32(origin)] == 0 and (by_pairs or arcs.root[origin]):
            reached, cuts = _explore(arcs.starts, scratch, origin, found, cuts)
            if by_pairs:
                _score_pairs(scratch, cuts, reached - found)
                cuts = 0
            found = reached
    if not by_pairs:
        for node in range(first, end):
            if scratch.discovered[node]:
                scratch.weight_found[scratch.discovered[node], 0] = arcs.weight[node]
        _score_weight(scratch, cuts, found)


@inner
def _explore(
    starts: Ints, scratch: Scratch, origin: int, found: int, count: int
) -> tuple[int, int]:
    """Search all that `origin` reaches. Return how many nodes and how many cuts are found now."""
    discovered, path, cuts = scratch.discovered, scratch.path, scratch.cuts
    depth = 0
    found += 1
    node, arc, low = np.uint32(origin), np.uint32(starts[origin]), found
    discovered[node] = found
    while True:
        stop = np.uint32(starts[node + 1])
        while arc < stop:
            end = np.uint32(scratch.ends[arc])
            arc = np.uint32(arc + 1)
            turn = discovered[end]
            if turn:
                low = min(low, turn)
                continue
            path[depth, 0], path[depth, 1], path[depth, 2] = node, arc, low
            depth += 1
            found += 1
            discovered[end] = low = found
            node, arc, stop = end, np.uint32(starts[end]), np.uint32(starts[end + 1])
        if depth == 0:
            return found, count
        depth -= 1
        below = found - discovered[node] + 1
        node, arc = np.uint32(path[depth, 0]), np.uint32(path[depth, 1])
        row = np.uint32(count)
        cuts[row, 0], cuts[row, 1], cuts[row, 2] = node, below, found
        count += low >= discovered[node]
        low = min(low, path[depth, 2])


@inner
def _score_pairs(scratch: Scratch, count: int, size: int) -> None:
    """Credit each cut with the pairs between its piece and the rest that no earlier cut has."""
    for cut in range(count):
        node, piece = np.uint32(scratch.cuts[cut, 0]), scratch.cuts[cut, 1]
        scratch.severed[node] += piece
        scratch.score[node] += 2.0 * piece * (size - 1 - scratch.severed[node])


@inner
def _score_weight(scratch: Scratch, count: int, found: int) -> None:
    """Credit each cut with the weight of its piece, whose nodes were found one after another."""
    cuts, weight_found = scratch.cuts, scratch.weight_found
    total = error = 0.0
    for turn in range(np.uint32(1), np.uint32(found + 1)):
        earlier, weight = total, weight_found[turn, 0]
        total += weight
        added = total - earlier
        error += (earlier - (total - added)) + (weight - added)  # Knuth's two-sum.
        weight_found[turn, 0], weight_found[turn, 1] = total, error
    for cut in range(count):
        node, piece, last = cuts[cut, 0], cuts[cut, 1], cuts[cut, 2]
        rounded = weight_found[last, 0] - weight_found[last - piece, 0]
        scratch.score[node] += rounded + (weight_found[last, 1] - weight_found[last - piece, 1])
